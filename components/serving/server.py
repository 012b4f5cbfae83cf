"""Builds the Dash app."""

import gc
from functools import cache
from pathlib import Path

import dash
import dash_mantine_components as dmc
import flask

from components.catalogue import by_route
from components.jobs import wiring
from components.layout import missing_layout, page_layout
from components.page import Page
from components.serving import compression, live, transfers, warming
from components.serving.addresses import prefix
from components.serving.guard import guarded
from components.serving.modules import DashWithModules
from components.shell import shell

ROOT = Path(__file__).parents[2]


def _register(page: Page) -> None:
    title = "Lossy Loop" if page.route == "/" else f"{page.name} · Lossy Loop"
    dash.register_page(
        page.name,
        path=page.route,
        title=title,
        description=page.question,
        layout=lambda **query: page_layout(page, query),
    )


@cache
def dashboard() -> dash.Dash:
    """The app, built once."""
    dash._dash_renderer._set_react_version("19.2.4")  # Mantine needs React 19, and Dash would load 18.
    dmc.pre_render_color_scheme()
    server = flask.Flask("app", static_folder=None)
    compression.configure(server)
    app = DashWithModules(
        "app",
        server=server,
        url_base_pathname=prefix(),
        title="Lossy Loop",
        update_title=None,
        use_pages=True,
        pages_folder="",
        assets_folder=str(ROOT / "assets"),
        compress=True,
        suppress_callback_exceptions=True,
        background_callback_manager=wiring.job_manager(),
        # A long address would otherwise travel with every request, and could pass a server's header limit.
        meta_tags=[{"name": "referrer", "content": "strict-origin"}],
    )
    app.index_string = app.index_string.replace("<html>", '<html lang="en">')
    for page in by_route().values():
        _register(page)
    dash.register_page("not_found_404", title="No such page · Lossy Loop", layout=missing_layout())
    app.layout = shell()
    live.connect(app)
    wiring.connect(app)
    transfers.connect(app)
    warming.connect(app)
    server.wsgi_app = guarded(server.wsgi_app)  # type: ignore[method-assign, assignment]
    return app


def warm_up() -> None:
    """Run every page once, so that no visitor waits for kernels to compile or load."""
    dashboard()
    for page in by_route().values():
        page.warm()
    gc.freeze()  # Otherwise each forked job's first collection would copy most of this process.
