"""The baseline for a first visit: a Dash page with one short curve and nothing else."""

import dash
from dash import dcc

app = dash.Dash(__name__)
server = app.server
app.layout = dcc.Graph(figure={"data": [{"y": [0, 30, 100]}]})
