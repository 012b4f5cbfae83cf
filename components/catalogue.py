"""The app's pages: every module below `pages` that declares a PAGE."""

import pkgutil
from functools import cache
from importlib import import_module

from components.page import SECTIONS, Page
from engine.errors import InputError


@cache
def by_route() -> dict[str, Page]:
    """Every page, in the order of the navigation."""
    # Pages build on the components, so they are found by name and never imported by one.
    folders = import_module("pages").__path__
    modules = [import_module(module.name) for module in pkgutil.walk_packages(folders, "pages.")]
    found = [module.PAGE for module in modules if hasattr(module, "PAGE")]
    return {page.route: page for page in sorted(found, key=lambda page: (SECTIONS.index(page.section), page.order))}


def by_section() -> dict[str, list[Page]]:
    """The same pages, grouped."""
    groups: dict[str, list[Page]] = {}
    for page in by_route().values():
        groups.setdefault(page.section, []).append(page)
    return groups


def page_at(route: object) -> Page:
    """The page at a route that a request or a file names."""
    if not isinstance(route, str) or route not in by_route():
        raise InputError(f"There is no page at “{str(route)[:60]}”.")
    return by_route()[route]
