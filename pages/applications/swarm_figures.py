"""Two flights of a swarm, side by side, as a Plotly animation."""

from typing import Any

import numpy as np

from components import figures as fig
from components.view import Figure
from engine.applications.swarm import Flight

_PERIOD_MS = 600
_WIDEST = 12.0


def _place(flight: Flight, frame: int) -> dict[str, Any]:
    x, y = flight.positions[min(frame, len(flight.times) - 1)].round(3).T
    return {"x": x, "y": y}


def _paths(flight: Flight, colour: str, axes: dict[str, Any]) -> fig.Trace:
    """Every vehicle's stops, as one faint line with gaps between the vehicles."""
    stops = flight.moved | (flight.times == 0)[:, None]
    pieces = [np.vstack([flight.positions[mask, index], [np.nan] * 2]) for index, mask in enumerate(stops.T)]
    x, y = np.vstack(pieces).round(3).T
    return fig.line(x, y, "", fig.tint(colour, 0.35), width=1, hoverinfo="skip", **axes)


def animation(caption: str, flights: dict[str, tuple[Flight, str]], events: int) -> Figure:
    """A panel for each titled flight and its colour, with a frame per update event."""
    traces, layout, titles = [], {}, []
    for index, (title, (flight, colour)) in enumerate(flights.items()):
        suffix = str(index + 1) if index else ""  # Plotly's axes are x, x2, x3 and so on.
        reach = 1.1 * min(np.abs(flight.positions).max(), _WIDEST)
        axes: dict[str, Any] = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        count = flight.positions.shape[1]
        labels: dict[str, Any] = {
            "mode": "markers+text",
            "text": list(range(1, count + 1)),
            "textfont": {"color": "#fff", "size": 11},
        }
        vehicles = fig.points(
            **_place(flight, 0), name=title, colour=colour, size=18, showlegend=False, **labels, **axes
        )
        traces += [_paths(flight, colour, axes), vehicles]
        square: dict[str, Any] = {"constrain": "domain", "showgrid": False}
        bare: dict[str, Any] = {"showticklabels": False}  # The scales are equal, and a phone needs the room.
        domain = [0.52, 1] if index else [0, 0.48]
        layout[f"xaxis{suffix}"] = fig.axis("East", (-reach, reach), domain=domain, anchor=f"y{suffix}", **square)
        layout[f"yaxis{suffix}"] = fig.axis(
            "" if index else "North", (-reach, reach), anchor=f"x{suffix}", scaleanchor=f"x{suffix}", **square, **bare
        )
        above = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        titles.append({"text": title, "showarrow": False, "font": {"size": 14}, **above})
    frames = [
        {
            "name": f"Period {frame // events}" + (f", tick {frame % events}" if frame % events else ""),
            "traces": [1, 3],
            "data": [_place(flight, frame) for flight, _ in flights.values()],
        }
        for frame in range(max(len(flight.times) for flight, _ in flights.values()))
    ]
    return fig.figure(caption, traces, None, None, annotations=titles, margin={"t": 26, "l": 30, "r": 6}, **layout) | {
        "frames": frames,
        "pace": max(_PERIOD_MS // events, 60),
    }
