"""What redraws any page as its controls move."""

from typing import Any

import flask
from dash import ALL, ClientsideFunction, Dash, Input, Output

from components.catalogue import page_at
from components.controls import dependent_props
from components.view import encode, failure


def answer(request: dict[str, Any]) -> str:
    """The view of the request's values, after its changes (a preset, a remedy or a new plant) if it has any."""
    reply: dict[str, Any] = {}
    try:
        page = page_at(request["route"])
        if request.get("changes"):
            settings = page.settings.changed(request["values"], request["changes"])
            reply["values"] = dict(settings)
        else:
            settings = page.settings.checked(request["values"])
        reply |= {"props": dependent_props(settings), "unused": sorted(settings.unused())}
        return encode({**reply, "view": page.view(settings)})
    except Exception as error:
        return encode({**reply, "view": failure(error)})


def serve_view() -> flask.Response:
    """The answer to the request's JSON."""
    return flask.Response(answer(flask.request.get_json()), mimetype="application/json")


def connect(app: Dash) -> None:
    """Register the callbacks and the route. The browser's side is assets/modules/live.js."""
    app.clientside_callback(
        ClientsideFunction("lossy", "controlsChanged"),
        Output("mounted", "data"),  # Never written; without an output, a new page would not trigger this.
        Input({"page": ALL}, "data"),
        Input({"field": ALL}, "value"),
        Input({"slider": ALL}, "value"),
        Input({"switch": ALL}, "checked"),
    )
    clicks = Input({"figure": ALL}, "clickData")
    app.clientside_callback(ClientsideFunction("lossy", "pointClicked"), clicks, prevent_initial_call=True)
    # A plain route: a server callback would add two passes through Dash's renderer to every slider move.
    app.server.add_url_rule(f"{app.config.routes_pathname_prefix}_view", view_func=serve_view, methods=["POST"])
