"""Sharing k bits among the sensors: whole numbers of levels whose product is at most 2^k."""

import math

import numpy as np

from engine.checks import Floats, Ints

MOST_LEVELS = 2**20  # Finer bins would add nothing, and leave the bins' numbers less room before round-off.


def share_levels(k: int, spare: Floats, shares: Floats) -> Ints:
    """About ``spare`` + t ``shares`` levels each, for the largest t that fits; what is left over is then handed out.

    >>> share_levels(7, np.zeros(3), np.ones(3))
    array([5, 5, 5])
    """

    pairs = list(zip(spare.tolist(), shares.tolist(), strict=True))

    def at(t: float) -> list[int]:
        return [min(max(int(least + t * share), 1), MOST_LEVELS) for least, share in pairs]

    low, high = -float((spare / shares).max()), float(MOST_LEVELS / shares.min())
    while high - low > 0.05 / shares.max():
        middle = (low + high) / 2
        low, high = (middle, high) if math.prod(at(middle)) <= 2**k else (low, middle)
    levels = at(low)
    for j in np.argsort(levels, kind="stable"):  # One more level helps the coarsest most.
        if levels[j] < MOST_LEVELS and math.prod(levels) // levels[j] * (levels[j] + 1) <= 2**k:
            levels[j] += 1
    return np.array(levels)
