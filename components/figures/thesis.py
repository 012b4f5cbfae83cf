"""What the pages on identification and the applications share."""

import numpy as np

from engine.checks import Ints

SOURCE = """
Source: M. Przedwojski, *Algorithms for analysis and synthesis of systems with synchronization errors* (PhD thesis,
University of Southampton, 2012), whose numbering is used. Numbers are calculated here unless marked as published.
"""


def thinned(count: int, most: int = 300) -> Ints:
    """Places to draw along a sorted curve: the first few, where the extremes are, and a spread of the rest."""
    spaced = np.concatenate([np.geomspace(1, count, most // 2), np.linspace(1, count, most // 2)])
    return np.arange(count) if count <= most else np.unique(spaced.round().astype(np.int64)) - 1
