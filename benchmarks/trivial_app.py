"""The baseline for slider speed: a bare Dash app whose slider patches one short curve."""

import dash
import dash_mantine_components as dmc
from dash import Input, Output, Patch, dcc

dash._dash_renderer._set_react_version("19.2.4")
app = dash.Dash(__name__)
server = app.server
app.layout = dmc.MantineProvider(
    [
        dmc.Slider(id="slider", value=30, updatemode="drag", thumbLabel="Height"),
        dcc.Graph(id="graph", figure={"data": [{"y": [0, 30, 100]}]}),
    ]
)


@app.callback(Output("graph", "figure"), Input("slider", "value"))
def move(value: int) -> Patch:
    patch = Patch()
    patch["data"][0]["y"] = [0, value, 100]
    return patch
