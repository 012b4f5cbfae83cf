"""Which clocks read which, and how many update orders therefore differ.

An order matters only through which of the states that a state reads have updated before it. Orders that agree on
that give the same matrices, so a sparse plant has far fewer distinct orders than orders.
"""

from functools import lru_cache

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.patterns import pattern_count
from engine.compiled import inlined, kernel

#: Counting takes 3^clocks steps.
MAX_COUNTED_CLOCKS = 16


def reading(A: Floats, labels: Ints) -> Ints:
    """For each clock, a bit for every other clock whose states its own states read.

    >>> reading(np.array([[1, 0.1, 0.1], [0, 1, 0.1], [0, 0, 1]]), np.arange(3)).tolist()
    [6, 4, 0]
    """
    member = np.eye(labels.max() + 1)[labels]
    reads = member.T @ (A != 0) @ member > 0
    np.fill_diagonal(reads, False)
    return reads @ (1 << np.arange(len(reads), dtype=np.int64))


@inlined
def _reached(links: Ints, start: int, within: int) -> int:
    """The clocks that links inside a set lead to from ``start``. Sets are bit masks."""
    reached, earlier = start, 0
    while reached != earlier:
        earlier = reached
        for clock in range(len(links)):
            if reached >> clock & 1:
                reached |= links[clock] & within
    return reached


@kernel
def _count(reads: Ints, read_by: Ints) -> int:
    """Inclusion and exclusion over the groups that could update first.

    A tie is needed only among clocks that all read each other, directly or through others in the tie. Two such
    groups that do not read each other can go in either order, to the same effect.
    """
    sets = 1 << len(reads)
    # +1 or -1 for a set that is an odd or an even number of unconnected groups, and 0 for any other set.
    sign, count = np.zeros(sets, np.int64), np.zeros(sets, np.int64)
    sign[0], count[0] = -1, 1
    for clocks in range(1, sets):
        group = _reached(reads, clocks & -clocks, clocks)
        if group == _reached(read_by, clocks & -clocks, clocks):
            sign[clocks] = -sign[clocks ^ group]
        first, total = clocks, 0
        while first:
            total += sign[first] * count[clocks ^ first]
            first = (first - 1) & clocks
        count[clocks] = total
    return count[sets - 1]


@lru_cache(maxsize=64)
def _cached_count(reads: tuple[int, ...]) -> int:
    clocks = range(len(reads))
    read_by = [sum((reads[reader] >> clock & 1) << reader for reader in clocks) for clock in clocks]
    return int(_count(np.array(reads, dtype=np.int64), np.array(read_by, dtype=np.int64)))


def distinct_count(A: Floats, labels: Ints) -> int:
    """How many orders differ in what some state reads. Beyond 16 clocks, it takes them all to differ.

    >>> distinct_count(np.ones((3, 3)), np.arange(3)), distinct_count(np.triu(np.ones((3, 3))), np.arange(3))
    (13, 6)
    """
    clocks = int(labels.max()) + 1
    if clocks > MAX_COUNTED_CLOCKS:
        return pattern_count(clocks)
    return _cached_count(tuple(reading(A, labels).tolist()))
