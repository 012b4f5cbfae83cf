"""What the pages on identification and the applications share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from components import figures as fig
from components.view import number
from engine.checks import Floats, Ints

SOURCE = """
Source: M. Przedwojski, *Algorithms for analysis and synthesis of systems with synchronization errors* (PhD thesis,
University of Southampton, 2012), whose numbering is used. Numbers are calculated here unless marked as published.
"""


def thinned(count: int, most: int = 300) -> Ints:
    """Places to draw along a sorted curve: the first few, where the extremes are, and a spread of the rest."""
    spaced = np.concatenate([np.geomspace(1, count, most // 2), np.linspace(1, count, most // 2)])
    return np.arange(count) if count <= most else np.unique(spaced.round().astype(np.int64)) - 1


def decades(title: str, curves: Iterable[Floats], low: float, high: float) -> dict[str, Any]:
    """A logarithmic axis that holds the curves, but ends at these limits so that one runaway hides nothing."""
    values = np.clip(np.nan_to_num(np.concatenate([np.ravel(curve) for curve in curves]), nan=high), low, high)
    room = max(1.3, 10 ** (0.05 * np.ptp(np.log10(values))))
    span = values.min() / room, values.max() * room
    first, last = np.log10(span)
    if last - first > 3:
        return fig.axis(title, span, log=True, dtick=int((last - first) // 7) + 1)
    leads = (1, 2, 5) if last - first > 1 else (1, 1.5, 2, 3, 5, 7)
    ticks = [lead * 10.0**power for power in range(int(np.floor(first)), int(np.ceil(last)) + 1) for lead in leads]
    return fig.axis(title, span, log=True, tickvals=ticks, ticktext=[number(tick) for tick in ticks])
