"""The header, the navigation and the stores that outlive any one page."""

import dash
import dash_mantine_components as dmc
from dash import dcc, html

from components.catalogue import by_section
from components.glossary import marked_terms
from components.view import encode

_STORES = ("mounted", "job-request", "job-progress", "job-result")
_THEME = {"primaryColor": "blue", "primaryShade": 8, "defaultRadius": "sm", "fontSizes": {"xs": "0.8125rem"}}


def _icon(name: str) -> html.Span:
    return html.Span(className=f"icon icon-{name}")


def _navigation() -> html.Nav:
    groups = [
        html.Div([html.P(section), *(html.A(page.name, href=dash.get_relative_path(page.route)) for page in pages)])
        for section, pages in by_section().items()
    ]
    return html.Nav(groups, id="navigation", **{"aria-label": "Pages"})


def shell() -> dmc.MantineProvider:
    """The app's layout."""
    menu = {"aria-label": "Menu", "aria-expanded": "false", "aria-controls": "navigation", "data-menu": ""}
    header = html.Header(
        [
            html.Button(_icon("menu"), className="menu", **menu),
            html.A([_icon("loop"), "Lossy Loop"], href=dash.get_relative_path("/"), className="brand"),
            dmc.ColorSchemeToggle(
                lightIcon=_icon("sun"),
                darkIcon=_icon("moon"),
                color="gray",
                **{"aria-label": "Light or dark theme"},
            ),
        ]
    )
    return dmc.MantineProvider(
        [
            html.Button("Skip to the page", className="skip button", **{"data-command": "skip"}),
            html.Div([header, _navigation()], className="side"),
            html.Main(dash.page_container, tabIndex=-1),
            html.Div(id="glossary", hidden=True, **{"data-terms": encode(marked_terms())}),
            html.Div(id="mathjax-loader", className="unseen", **{"aria-hidden": "true"}),  # See how.js.
            *(dcc.Store(id=name) for name in _STORES),
        ],
        theme=_THEME,
        defaultColorScheme="auto",
    )
