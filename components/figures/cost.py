"""The axis for multiples of the perfect link's cost, on which 1.001 and 100 can both be read.

It is logarithmic in the excess over 1, and its ticks are labelled with the multiple.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.figures.runaway import bounded
from components.view import Figure
from engine.checks import Floats
from engine.studies.verdict import times_text

TITLE = "Cost ÷ perfect link"
_LEAST_EXCESS, _MOST_EXCESS = 1e-4, 1e3  # Of an axis that is fitted to its ratios.
_TICKS = [*(1 + 10.0**power for power in range(-7, 0)), 2, 10, 100, 1000, 10_000]
_FINE_TICKS = [1.0003, 1.003, 1.03, 1.3, 4, 30, 300]
_HEADROOM = 0.13  # The share of the axis that is left for rows of arrows.


def excess(ratios: ArrayLike, least: float = _LEAST_EXCESS) -> Floats:
    """Where ratios lie on the axis."""
    return np.maximum(np.asarray(ratios, dtype=float) - 1, least)


def excess_axis(span: tuple[float, float] | None = None) -> Figure:
    """The axis between two values of ``excess``, or round whatever is drawn."""
    ticks = np.array(_TICKS + (_FINE_TICKS if span and span[1] < 300 * span[0] else []))
    return fig.axis(TITLE, span, log=True, dtick=None, tickvals=ticks - 1, ticktext=[f"{tick:.8g}" for tick in ticks])


def cost_axis(ratios: ArrayLike) -> Figure:
    """The axis, wide enough for the finite ratios."""
    heights = np.ravel(excess(ratios))
    heights = heights[np.isfinite(heights)].clip(max=_MOST_EXCESS)
    if not heights.size:
        return excess_axis((0.01, 10))
    low, most = heights.min() / 1.5, heights.max()
    return excess_axis((low, max(low * (most / low) ** (1 / (1 - _HEADROOM)), 12 * low)))


def placed(ratios: ArrayLike, axis: Figure) -> Floats:
    """Where to mark ratios on that axis. Those above its top lie just under it."""
    return np.minimum(excess(ratios), 10 ** axis["range"][1] / 1.1)


def cost_line(x: ArrayLike, ratios: ArrayLike, axis: Figure, name: str, colour: str | None, **style: Any) -> fig.Trace:
    """A curve on that axis, with arrows at the top edge wherever it goes off the scale or becomes infinite."""
    ratios = np.asarray(ratios, dtype=float)
    words = np.array([f"{name}: {times_text(ratio) if ratio < np.inf else 'no finite bound'}" for ratio in ratios])
    hover: dict[str, Any] = {"hovertemplate": "%{x}<br>%{text}<extra></extra>", "legendgroup": name}
    label = f"{name} (off the scale)" if (excess(ratios) > 10 ** axis["range"][1]).all() else name
    return bounded(fig.exact(fig.line(x, excess(ratios), label, colour, text=words, **hover, **style), y=ratios))
