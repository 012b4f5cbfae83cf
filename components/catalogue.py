"""The app's pages: every module in `pages`."""

import pkgutil
from functools import cache
from importlib import import_module

import pages
from components.page import SECTIONS, Page
from engine.errors import InputError


@cache
def by_route() -> dict[str, Page]:
    """Every page, in the order of the navigation."""
    found = [import_module(f"pages.{module.name}").PAGE for module in pkgutil.iter_modules(pages.__path__)]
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
