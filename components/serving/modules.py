"""Serves the browser's ES modules, assets/modules, at an address that changes whenever any of them does.

Dash would mark only the entry with its time stamp, and a browser could then mix it with older modules that it imports.
"""

import hashlib
from pathlib import Path
from typing import Any

import dash
import flask
import plotly
from dash.fingerprint import build_fingerprint

FOLDER = Path(__file__).parents[2] / "assets" / "modules"
YEAR_SECONDS = 365 * 24 * 3600


def _files() -> list[Path]:
    return sorted(FOLDER.rglob("*.js"))


def version() -> str:
    """A digest of all the modules. It is read afresh for each page, so an edit shows on the next reload."""
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in _files())).hexdigest()[:12]


def _plotly_path() -> str:
    """Dash serves the plotly package's script. With a fingerprint in its name, browsers keep it for good."""
    script = "package_data/plotly.min.js"
    modified = int((Path(plotly.__file__).parent / script).stat().st_mtime)
    return f"/_dash-component-suites/plotly/{build_fingerprint(script, plotly.__version__, modified)}"


class DashWithModules(dash.Dash):
    """A Dash app whose pages load assets/modules/main.js before anything is rendered, and Plotly beside it."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, assets_path_ignore=[f"^{FOLDER.name}$"], **options)
        # Modules run just before this event, and the first callback needs them.
        self.renderer = 'addEventListener("DOMContentLoaded", () => new DashRenderer());'
        rule = f"{self.config.routes_pathname_prefix}_modules/<digest>/<path:name>"
        self.server.add_url_rule(rule, view_func=self.serve_module)
        self.digest = version()  # As last read, so that not every module has them all read again.

    def serve_module(self, digest: str, name: str) -> flask.Response:
        """The type is stated because Windows may know .js as plain text, which browsers will not import."""
        max_age = YEAR_SECONDS if digest == self.digest or digest == version() else None
        return flask.send_from_directory(FOLDER, name, mimetype="text/javascript", max_age=max_age)

    def interpolate_index(self, **parts: str) -> str:
        self.digest = version()
        folder = self.get_relative_path(f"/_modules/{self.digest}")
        # Listing them all saves a round trip for each level of imports.
        tags = [
            f'<link rel="modulepreload" href="{folder}/{path.relative_to(FOLDER).as_posix()}">' for path in _files()
        ]
        tags.append(f'<script type="module" src="{folder}/main.js"></script>')
        tags.insert(0, f'<script id="plotly" async src="{self.get_relative_path(_plotly_path())}"></script>')
        # A browser that runs modules needs none of Dash's polyfills, which are slow to start.
        tags += [tag for tag in parts["scripts"].splitlines() if "/deps/polyfill@" not in tag]
        return super().interpolate_index(**parts | {"scripts": "\n".join(tags)})
