"""Laws that every page obeys, checked without a browser."""

import json
import random
import subprocess
import sys
from urllib.parse import parse_qs, urlencode

import pytest

from components.catalogue import by_route
from components.layout import page_layout
from components.serving.live import answer
from components.serving.server import dashboard
from engine.gallery import GALLERY

every_page = pytest.mark.parametrize("page", by_route().values(), ids=list(by_route()))


def view_of(page, values, changes=None):
    """The page's answer. A refusal is fine; a fault, or a figure that the page has no place for, is not."""
    view = json.loads(answer({"route": page.route, "values": values, "changes": changes}))["view"]
    assert view["verdict"]["headline"] != "The calculation failed.", (values, changes)
    assert view["failed"] or view["figures"]
    assert set(view["figures"]) <= set(page.figures)
    assert " nan" not in view["verdict"]["text"]
    return view


@every_page
def test_defaults_and_presets_give_a_view(page):
    values = dict(page.settings.complete())
    assert not view_of(page, values)["failed"]
    for preset in page.presets:
        assert set(preset.changes) <= set(page.settings.specs())
        assert not view_of(page, values, dict(preset.changes))["failed"]


@every_page
def test_every_plant_gives_a_view_or_a_way_out(page):
    for plant in GALLERY if "plant" in page.settings.specs() else ():
        view = view_of(page, dict(page.settings.complete()), {"plant": plant})
        assert not view["failed"] or view["verdict"]["actions"], plant


@every_page
def test_extreme_settings_never_crash(page):
    rng, defaults = random.Random(0), page.settings.complete()
    extremes = [
        (name, value)
        for name, spec in page.settings.specs().items()
        for value in (
            [not getattr(defaults, name)]
            if isinstance(getattr(defaults, name), bool)
            else ["", "1 x", "0"]
            if isinstance(getattr(defaults, name), str) and not spec.options
            else rng.sample(list(spec.options), min(5, len(spec.options)))
            if spec.options
            else [spec.low, spec.high]
        )
    ]
    for name, value in extremes:
        condition = page.settings.specs()[name].when[:1]
        context = {other: values[0] for part in condition for other, values in part.items()}
        view_of(page, dict(page.settings.complete(**{**context, name: value})))


@every_page
def test_the_address_round_trips_and_survives_mangling(page):
    dashboard()
    settings = page.settings.complete()
    query = {name: values[0] for name, values in parse_qs(urlencode(dict(settings)), keep_blank_values=True).items()}
    assert page.settings.from_address(query) == (settings, [])
    for junk in ("", "nan", "-1e999", "9" * 5000, "\x00", ["1", "x"]):
        mangled = dict.fromkeys([*query, "cls", "self"], junk)
        assert page.settings.from_address(mangled)[1]
        assert page_layout(page, mangled)


@every_page
def test_controls_name_settings_once(page):
    names = [*page.controls, *(name for group in page.more.values() for name in group)]
    assert len(names) == len(set(names)) and set(names) <= set(page.settings.specs())


def test_the_engine_never_imports_the_interface():
    script = """
import importlib, pkgutil, sys, engine
for module in pkgutil.walk_packages(engine.__path__, "engine."):
    importlib.import_module(module.name)
print(sorted({"dash", "plotly", "flask", "components", "pages"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
