"""Index assignments: one fine index becomes k coarse ones. Everything is in units of the fine step."""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from engine import checks
from engine.checks import Floats, Ints
from engine.errors import Action, InputError

MAX_DESCRIPTIONS = 6
MAX_RATIO = 31


def _integers(name: str, value: ArrayLike) -> Ints:
    floats = checks.real_array(name, value)
    if (floats != np.round(floats)).any() or (np.abs(floats) > 2**62).any():
        raise InputError(f"{name} must be whole numbers of magnitude at most 2^62.")
    exact = np.asarray(value)  # Floats cannot hold every 64-bit integer.
    return (exact if exact.dtype.kind in "iu" else floats).astype(np.int64)


def check_descriptions(k: int, least: int = 2) -> int:
    """The number of descriptions, or an error that carries the nearest allowed one."""
    k = checks.integer("The number of packets", k)
    if (nearest := min(max(k, least), MAX_DESCRIPTIONS)) != k:
        raise InputError(
            f"The number of packets must be between {least} and {MAX_DESCRIPTIONS}, but it is {k}. {nearest} works.",
            [Action(f"Use {nearest} packets", {"k": nearest})],
        )
    return k


def _check_ratio(ratio: int) -> int:
    ratio = checks.integer("The nesting ratio", ratio)
    if ratio % 2 == 0 or not 1 <= ratio <= MAX_RATIO:
        near = sorted({min(max(r, 3), MAX_RATIO) for r in (ratio - 1, ratio + 1)})
        raise InputError(
            f"The nesting ratio must be odd and between 1 and {MAX_RATIO}, but it is {ratio}. "
            f"Use {' or '.join(map(str, near))}.",
            [Action(f"Use ratio {r}", {"ratio": r}) for r in near],
        )
    return ratio


@dataclass(frozen=True, init=False, eq=False)
class IndexAssignment:
    """Row i of ``table`` holds the descriptions of ``values[i]``, all multiples of ``ratio``.

    The map repeats with period ratio^2, so it covers every integer.
    """

    ratio: int
    table: Ints

    def __init__(self, ratio: int, table: ArrayLike) -> None:
        ratio, rows = _check_ratio(ratio), _integers("The table's entries", table)
        if rows.ndim != 2 or len(rows) != ratio**2 or (rows % ratio).any():
            raise InputError(f"The table must have {ratio**2} rows, each holding multiples of {ratio}.")
        check_descriptions(rows.shape[1])
        rows.flags.writeable = False
        object.__setattr__(self, "ratio", ratio)
        object.__setattr__(self, "table", rows)
        if len(self._rows) != len(rows):
            raise InputError(f"The table cannot be inverted: two rows are equal modulo {ratio**2}.")

    @property
    def k(self) -> int:
        """The number of descriptions."""
        return self.table.shape[1]

    @property
    def period(self) -> int:
        """ratio^2."""
        return self.ratio**2

    @property
    def values(self) -> Ints:
        """The fine indices of the period around zero."""
        return np.arange(self.period) - self.period // 2

    def _keys(self, tuples: Ints) -> list[tuple[int, ...]]:
        shift = tuples[:, :1] // self.period * self.period
        return [tuple(row) for row in (tuples - shift).tolist()]

    @cached_property
    def _rows(self) -> dict[tuple[int, ...], int]:
        return {key: row for row, key in enumerate(self._keys(self.table))}

    def encode(self, values: ArrayLike) -> Ints:
        """The descriptions of each fine index, with shape (len, k)."""
        b = np.atleast_1d(_integers("The indices", values))
        if b.ndim != 1:
            raise InputError(f"The indices must form a flat list, but their shape is {b.shape}.")
        turns, rows = np.divmod(b + self.period // 2, self.period)
        return self.table[rows] + self.period * turns[:, None]

    def decode(self, tuples: ArrayLike) -> Ints:
        """The fine index of each complete row of k descriptions."""
        a = _integers("The descriptions", tuples)
        a = a.reshape(0, self.k) if a.shape == (0,) else np.atleast_2d(a)
        if a.ndim != 2 or a.shape[1] != self.k:
            raise InputError(f"The descriptions must have {self.k} columns, but their shape is {a.shape}.")
        rows = np.array([self._rows.get(key, -1) for key in self._keys(a)], dtype=np.int64)
        if (rows < 0).any():
            raise InputError(f"No index has the descriptions {a[rows < 0][0].tolist()}.")
        return self.values[rows] + a[:, 0] - self.table[rows, 0]

    def _subset(self, received: ArrayLike) -> checks.Bools:
        mask = checks.bits("received", received, 1)
        if len(mask) != self.k:
            raise InputError(f"received must have one entry per description: {self.k}, not {len(mask)}.")
        return mask

    def reconstruct(self, values: ArrayLike, received: ArrayLike) -> Floats:
        """What is decoded from the flagged descriptions (32): the index, their mean, or zero if none."""
        mask, tuples = self._subset(received), self.encode(values)
        if mask.all():
            return self.decode(tuples).astype(float)
        return tuples[:, mask].sum(axis=1) / max(mask.sum(), 1)

    def subset_noise(self, received: ArrayLike) -> float:
        """The mean squared error from one non-empty subset, for input uniform over a period."""
        if not self._subset(received).any():
            raise InputError("At least one description must be received.")
        return float(1 / 12 + np.mean((self.reconstruct(self.values, received) - self.values) ** 2))

    @cached_property
    def noise(self) -> Floats:
        """Entry j - 1 is ``subset_noise`` averaged over all subsets of j descriptions."""
        k, j = self.k, np.arange(1, self.k)
        offset = np.mean((self.values - self.table.mean(axis=1)) ** 2)
        noise = 1 / 12 + np.append(offset + self.table.var(axis=1).mean() * (k - j) / (j * (k - 1)), 0)
        noise.flags.writeable = False
        return noise

    @property
    def offset_cost(self) -> float:
        """The paper's cost (36) over one period. It ignores how far apart the descriptions lie."""
        return float(np.abs(self.values - self.table.mean(axis=1)).sum())


@cache
def _best_assignment(k: int, r: int) -> IndexAssignment:
    period = r * r
    reach = next(s for s in itertools.count() if (s + 1) ** k - s**k >= r)
    shapes = np.array([(0, *rest) for rest in itertools.product(range(-reach, reach + 1), repeat=k - 1)])
    shapes = shapes[np.ptp(shapes, axis=1) <= reach]
    tuples = r * (shapes + (np.arange(r) - r // 2)[:, None, None]).reshape(-1, k)
    values = (np.arange(period) - period // 2)[:, None]
    turns = np.round((values - tuples.mean(axis=1)) / period).astype(np.int64)
    offsets = values - tuples.mean(axis=1) - period * turns
    # Ties are many. Leaning towards zero from both sides keeps the decoded mean free of bias.
    lean = 1e-7 * np.sign(values) * offsets
    rows, chosen = linear_sum_assignment(offsets**2 + tuples.var(axis=1) - lean)
    return IndexAssignment(r, tuples[chosen] + period * turns[rows, chosen, None])


def index_assignment(k: int, ratio: int) -> IndexAssignment:
    """The map with the least one-description noise, for k descriptions and an odd nesting ratio.

    >>> assignment = index_assignment(3, 7)
    >>> assignment.encode([14])
    array([[14, 14, 14]])
    >>> assignment.decode(assignment.encode([-1000, 5]))
    array([-1000,     5])
    """
    return _best_assignment(check_descriptions(k), _check_ratio(ratio))
