"""Update orders: the sequence in which the states update within one period, ties allowed.

In code, where a plant's `order` is its number of states, an update order is called a pattern, as in the thesis.
It is a rank vector. Equal ranks update together and lower ranks first. ``clocks`` gives each state the label of its
clock; states with the same label always share a rank, and None means a clock for each state.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Ints
from engine.errors import InputError

Pattern = tuple[int, ...]

#: The most clocks whose patterns are listed in memory (545,835 of them).
MAX_LISTED_CLOCKS = 8


@cache
def _counts(clocks: int) -> tuple[int, ...]:
    counts = [1]
    for size in range(1, clocks + 1):
        counts.append(sum(math.comb(size, first) * counts[size - first] for first in range(1, size + 1)))
    return tuple(counts)


def pattern_count(clocks: int) -> int:
    """The exact number of patterns of this many independent clocks (an ordered Bell number).

    >>> [pattern_count(n) for n in range(1, 7)]
    [1, 3, 13, 75, 541, 4683]
    """
    return _counts(checks.integer("The number of clocks", clocks, 1, 150))[-1]


@dataclass(frozen=True)
class CountEstimates:
    """The columns of Table 2.1, with the asymptotic count n! / (2 (ln 2)^(n+1)), which is far closer."""

    count: int
    thesis_estimate: int
    lower_bound: int
    upper_bound: int
    asymptotic: float


def count_estimates(clocks: int) -> CountEstimates:
    """The pattern count beside the estimate (2.14) and the bounds (2.13)."""
    count, n = pattern_count(clocks), int(clocks)
    orders = math.factorial(n)
    asymptotic = orders / (2 * math.log(2) ** (n + 1))
    return CountEstimates(count, math.isqrt(2**n * orders**2), orders, 2 ** (n - 1) * orders, asymptotic)


def count_text(clocks: int) -> str:
    """The pattern count for use in a sentence."""
    if clocks > 150:
        return "more than 1e+286"
    return large_count_text(pattern_count(clocks))


def large_count_text(count: int) -> str:
    """Every digit of a count, until there are too many to read."""
    return f"{count:,}" if count < 10**12 else f"{count:.3g}"


def _dense(name: str, value: ArrayLike, size: int | None = None) -> Ints:
    """Replace a flat list of numbers by 0, 1, 2, ..., keeping order and ties."""
    array = checks.real_array(name, value)
    if array.ndim != 1 or array.size == 0:
        raise InputError(f"{name} must be a flat, non-empty list, but its shape is {array.shape}.")
    if size is not None and len(array) != size:
        raise InputError(f"{name} must have {size} entries, one per state, but there are {len(array)}.")
    return np.unique(array, return_inverse=True)[1].astype(np.int64)


def clock_labels(order: int, clocks: ArrayLike | None = None) -> Ints:
    """The clock of each state, numbered from 0 without gaps."""
    order = checks.integer("The number of states", order, 1)
    return np.arange(order) if clocks is None else _dense("The clocks", clocks, order)


def as_pattern(ranks: ArrayLike, order: int | None = None) -> Pattern:
    """The rank vector with the same order and no gaps.

    >>> as_pattern([7, 2, 7])
    (1, 0, 1)
    """
    return tuple(_dense("The ranks", ranks, order).tolist())


def from_phases(phases: ArrayLike, clocks: ArrayLike | None = None, tolerance: float = 1e-9) -> Pattern:
    """The pattern of clocks that tick at these fractions of the period, one phase per clock.

    A tick within ``tolerance`` of the one before it joins that event.

    >>> from_phases([0.6, 0.1], clocks=[0, 0, 1])
    (1, 1, 0)
    """
    times = checks.real_array("The phases", phases)
    if times.ndim != 1 or times.size == 0 or times.min() < 0 or times.max() > 1:
        raise InputError(f"The phases must be a flat list between 0 and 1, but they are {times.tolist()}.")
    labels = np.arange(len(times)) if clocks is None else _dense("The clocks", clocks)
    if labels.max() + 1 != len(times):
        raise InputError(f"There are {labels.max() + 1} clocks but {len(times)} phases; give one per clock.")
    ordered = np.argsort(times, kind="stable")
    gaps = np.diff(times[ordered], prepend=times.min()) > checks.number("The tolerance", tolerance, 0)
    ranks = np.empty(len(times), dtype=np.int64)
    ranks[ordered] = np.cumsum(gaps)
    return tuple(ranks[labels].tolist())


def to_phases(ranks: ArrayLike) -> tuple[float, ...]:
    """Evenly spaced phases, one per entry, that give this pattern."""
    pattern = as_pattern(ranks)
    return tuple((rank + 0.5) / (max(pattern) + 1) for rank in pattern)


def events(ranks: ArrayLike) -> tuple[tuple[int, ...], ...]:
    """The groups of states that update together, earliest first.

    >>> events([1, 0, 1])
    ((1,), (0, 2))
    """
    pattern = np.array(as_pattern(ranks))
    return tuple(tuple(np.flatnonzero(pattern == rank).tolist()) for rank in range(pattern.max() + 1))


def all_patterns(order: int, clocks: ArrayLike | None = None) -> Ints:
    """Every pattern, one per row, in lexicographic order. The synchronous pattern is row 0.

    >>> all_patterns(3, clocks=[0, 0, 1]).tolist()
    [[0, 0, 0], [0, 0, 1], [1, 1, 0]]
    """
    labels = clock_labels(order, clocks)
    count = int(labels.max()) + 1
    if count > MAX_LISTED_CLOCKS:
        raise InputError(
            f"{count} clocks have {count_text(count)} update orders, too many to list. "
            f"The limit is {MAX_LISTED_CLOCKS} clocks: let some states share a clock."
        )
    ranks = np.zeros((1, 1), dtype=np.int8)
    for size in range(1, count):
        # The next clock joins an existing event or opens a new one in any gap.
        top, grown = ranks.max(axis=1), []
        for rank in range(size + 1):
            joined, opened = ranks[top >= rank], ranks[top + 1 >= rank]
            for rows in (joined, opened + (opened >= rank)):
                grown.append(np.column_stack([rows, np.full(len(rows), rank, dtype=np.int8)]))
        ranks = np.vstack(grown)
    return ranks[np.lexsort(ranks.T[::-1])][:, labels].astype(np.int64, order="C")


def random_patterns(order: int, count: int, rng: np.random.Generator, clocks: ArrayLike | None = None) -> Ints:
    """Patterns drawn uniformly, with replacement, one per row."""
    labels = clock_labels(order, clocks)
    size = int(labels.max()) + 1
    count = checks.integer("The number of update orders", count, 1)
    # Throwing the clocks into k urns, with k drawn in proportion to k^size / 2^k, is exactly uniform.
    urns = np.arange(1, 4 * size + 100)
    logs = size * np.log(urns) - urns * math.log(2)
    weights = np.exp(logs - logs.max())
    slots = rng.integers(rng.choice(urns, (count, 1), p=weights / weights.sum()), size=(count, size))
    used = np.zeros((count, slots.max() + 1), dtype=bool)
    np.put_along_axis(used, slots, True, axis=1)
    return np.take_along_axis(used.cumsum(axis=1) - 1, slots, axis=1)[:, labels]
