"""An axis for multiples of the perfect link's cost, on which 1.001 and 100 can both be read."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.view import Figure
from engine.checks import Floats
from engine.studies.verdict import times_text

TITLE = "Cost ÷ perfect link"
_LEAST_EXCESS, _MOST_EXCESS = 1e-4, 1e3


def cost_axis(ratios: ArrayLike, title: str = TITLE) -> Figure:
    """Logarithmic in the excess over 1, and wide enough for the finite ratios."""
    excess = np.ravel(ratios).astype(float) - 1
    excess = np.clip(excess[np.isfinite(excess)], _LEAST_EXCESS, _MOST_EXCESS)
    low, high = (excess.min() / 1.5, excess.max() * 2) if excess.size else (0.01, 10)
    high = max(high, 12 * low)
    fine = [1.0003, 1.003, 1.03, 1.3, 4, 30, 300] if high < 300 * low else []
    ticks = np.array([1.0001, 1.001, 1.01, 1.1, 2, 10, 100, 1000, *fine])
    return fig.axis(title, (low, high), log=True) | {"tickvals": ticks - 1, "ticktext": [f"{tick:g}" for tick in ticks]}


def placed(ratios: ArrayLike, axis: Figure) -> Floats:
    """Where ratios lie on that axis. Those above its top lie just under it."""
    return np.clip(np.asarray(ratios, dtype=float) - 1, _LEAST_EXCESS, 10 ** axis["range"][1] / 1.1)


def cost_line(
    x: ArrayLike, ratios: ArrayLike, axis: Figure, name: str, colour: str | None, **style: Any
) -> list[fig.Trace]:
    """A curve on that axis, and an arrow at the top edge wherever it goes off the scale or becomes infinite."""
    x, ratios = np.asarray(x), np.asarray(ratios, dtype=float)
    heights, off = placed(ratios, axis), ratios - 1 > 10 ** axis["range"][1]
    leaves = off & (np.append(False, ~off[:-1]) | np.append(~off[1:], False))
    words = np.array([f"{name}: {times_text(ratio) if ratio < np.inf else 'no finite bound'}" for ratio in ratios])
    hover: dict[str, Any] = {"hovertemplate": "%{x}<br>%{text}<extra></extra>", "legendgroup": name}
    label = f"{name} (off the scale)" if off.all() else name
    curve = fig.line(x, np.where(off & ~leaves, np.nan, heights), label, colour, text=words, **hover, **style)
    arrows = fig.points(
        x[leaves], heights[leaves], "", colour, symbol="triangle-up", size=13, text=words[leaves], **hover
    )
    return [fig.exact(curve, y=ratios), fig.decoration(arrows | {"cliponaxis": False})]
