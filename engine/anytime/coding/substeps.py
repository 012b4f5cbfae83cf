"""The stack decoder tries all 2^k branches of a node, so a long message is sent as several short ones."""

import math
from typing import NamedTuple

MOST_BRANCH_BITS = 12
_SPLIT_BITS = 8  # Once a message must be split, its parts may as well be quick to search.


class Substeps(NamedTuple):
    """A step as ``pieces`` steps of one code, each with k bits in n channel uses. The exponent per use is the same."""

    pieces: int
    n: int
    k: int


def substeps(n: int, k: int) -> Substeps:
    """Of a few ways to split, the one that wastes least on padding and on uses left over.

    >>> substeps(15, 5), substeps(56, 24)
    (Substeps(pieces=1, n=15, k=5), Substeps(pieces=4, n=14, k=6))
    """
    if k <= MOST_BRANCH_BITS:
        return Substeps(1, n, k)
    fewest = math.ceil(k / _SPLIT_BITS)
    ways = [Substeps(pieces, n // pieces, math.ceil(k / pieces)) for pieces in range(fewest, fewest + 3)]
    return min(ways, key=lambda way: way.k / max(way.n, 0.5))
