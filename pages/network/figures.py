"""A plane of costs, in which what is left uncoloured is unstable."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.figures.cost import TITLE
from components.view import Figure
from engine.checks import Floats

_SCALE = [[0, "#cfeee3"], [0.3, "#62c3b0"], [0.65, "#2b83d6"], [1, "#4b3a94"]]
_TICKS = np.array([0.1, 0.2, 0.5, 1, 1.5, 2, 3, 5, 10, 20])


def here(x: ArrayLike, y: ArrayLike, name: str) -> fig.Trace:
    """The user's own point, which must show on every colour of the plane."""
    marker = {"size": 13, "color": fig.ORANGE, "line": {"color": "#1a1b1e", "width": 2}}
    return fig.line(x, y, name, fig.ORANGE, width=4, mode="lines+markers", marker=marker, cliponaxis=False)


def cost_plane(
    caption: str, x: Floats, y: Floats, ratios: Floats, marks: Sequence[fig.Trace], axes: Sequence[dict[str, Any]]
) -> Figure:
    """``ratios`` has a row for each x."""
    shown = np.where(np.isfinite(ratios), ratios.clip(1e-3), np.nan).T
    finite = shown[np.isfinite(shown)]
    low, high = (min(finite.min(), 1), np.clip(finite.max(), 1.5, 20)) if finite.size else (1, 20)
    plane = {
        "type": "heatmap",
        "name": "log₁₀ of the cost over the perfect link's",
        "x": x,
        "y": y,
        "z": np.log10(shown).round(4),
        "customdata": shown.round(3),
        "zmin": np.log10(low),
        "zmax": np.log10(high),
        "colorscale": _SCALE,
        "colorbar": {
            "title": {"text": TITLE, "side": "right"},
            "tickvals": np.log10(_TICKS),
            "ticktext": [f"{tick:g}" for tick in _TICKS],
            "thickness": 12,
            "outlinewidth": 0,
        },
        "hoverongaps": False,
        "hovertemplate": "%{x:.3g}, %{y:.3g}: %{customdata} × perfect<extra></extra>",
    }
    key = fig.decoration(fig.points([np.nan], [np.nan], "Unstable", fig.tint(fig.LIMIT, 0.3), symbol="square", size=14))
    ground = fig.shade(0, 1) | {"xref": "paper", "fillcolor": fig.tint(fig.LIMIT, 0.2)}
    across, up = (axis | {"showgrid": False, "zeroline": False} for axis in axes)
    return fig.figure(caption, [plane, *marks, key], across, up, shapes=[ground])
