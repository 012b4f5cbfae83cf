"""Upper bounds on how far bounded signals can push a stable linear system."""

import math
from typing import NamedTuple

import numpy as np

from engine.checks import Floats
from engine.numerics.linear import lyapunov, spectral_radius

_MOST_ENTRIES = 2**17  # Terms are summed one by one up to this many numbers, or until they have all but died out.
_DIED_OUT = 1e-2


class AbsoluteResponse(NamedTuple):
    """|rows F^i columns|: its first terms, and a bound on the sum of the rest."""

    terms: Floats
    rest: Floats

    @property
    def total(self) -> Floats:
        """At least the sum over all i."""
        return self.terms.sum(axis=0) + self.rest

    def peak(self, sizes: Floats) -> Floats:
        """At least the largest, over all i, of the term times ``sizes``."""
        return np.maximum((self.terms @ sizes).max(axis=0), self.rest @ sizes)


def absolute_response(rows: Floats, F: Floats, columns: Floats, units: Floats) -> AbsoluteResponse:
    """For a stable F. ``units`` are typical sizes of its states, in which a power of F is judged to be small.

    >>> one = np.ones((1, 1))
    >>> absolute_response(one, -0.9 * one, one, one[0]).total.round(9)
    array([[10.]])
    """
    rows, F, columns = rows * units, F * units / units[:, None], columns / units[:, None]
    block, power = rows, F
    while np.abs(power).max() > _DIED_OUT and 2 * len(block) * columns.shape[1] <= _MOST_ENTRIES:
        block, power = np.vstack([block, block @ power]), power @ power
    terms = np.abs(block @ columns).reshape(-1, len(rows), columns.shape[1])

    # By Cauchy-Schwarz, sum |h_i| <= sqrt(sum h_i^2 / r^i) / sqrt(1 - r), which is exact for one real pole at r.
    r = max(spectral_radius(F), 0.25)
    later = rows @ power
    energies = lyapunov(F.T / math.sqrt(r), later[:, :, None] * later[:, None, :])
    squares = ((energies @ columns) * columns).sum(axis=1)
    return AbsoluteResponse(terms, np.sqrt(squares.clip(0) / (1 - r)))
