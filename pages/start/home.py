"""A live loop with one slider, and the ways in."""

import dash
from dash import html

from components.catalogue import by_section
from components.figures.loop import SOURCE, state_figure
from components.page import Page
from components.view import View
from engine.studies.start import home


def view(settings: home.HomeSettings) -> View:
    result = home.run(settings)
    return View(result.verdict, {"state": state_figure(result.settings, result.loop)})


def way(page: Page) -> html.A:
    return html.A([html.B(page.name), page.question], href=dash.get_relative_path(page.route), className="way")


def ways() -> html.Div:
    return html.Div(
        [
            html.Section([html.H2(section), *(way(page) for page in pages if page.route != "/")], className="card")
            for section, pages in by_section().items()
        ],
        className="ways",
    )


HOW = r"""
Links fail in three ways: too few bits, lost packets, and clocks out of step. Lossy Loop asks of each whether
your plant can still be controlled, and how well.

The plant above is $x_{t+1} = 2x_t + u_t + w_t$: left alone, it doubles every step. Its sensor sends 5 bits per
step in 15 channel uses, and the link erases each use with probability $\varepsilon$. Sent bare, a sample is
lost with any one of its bits. A **block code** protects each sample on its own, and loses it when fewer than 5 of
the 15 arrive. An **anytime code** keeps mixing every past bit into each new transmission, so
the chance that a bit is still missing falls exponentially with its age. If that is faster than the plant
grows, the loop holds.
"""

PAGE = Page(
    route="/",
    section="Start",
    order=0,
    name="Home",
    question="Can this plant be controlled over this link, and how well?",
    settings=home.HomeSettings,
    view=view,
    controls=("erased",),
    figures={"state": "main"},
    presets=home.PRESETS,
    extra=ways,
    how=HOW + SOURCE,
)
