"""The proof: a Cholesky test of T_s for every distinct update order, sharing work between orders that start alike.

Row i of E_s depends only on which of the clocks that clock i reads come before it. The sweep makes that choice for
one clock after another, depth first, and each choice adds the clock's rows to a single LDL' factor. It keeps what the
choices so far imply, and offers only choices that agree with that. So every path ends in a real order, and orders
that give the same E_s are met once.

Sets of clocks are bit masks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from engine.checks import Floats, Ints
from engine.clocks.coupling import MAX_COUNTED_CLOCKS, distinct_count, reading
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis.slack import Slack
from engine.compiled import inlined, kernel
from engine.work import spread

_ORDERS_PER_CHUNK = 1_000_000  # About a tenth of a second.
# The relations that are kept for each clock v, each the set of clocks u that are known to update ...
_BEFORE, _NOT_AFTER, _NOT_BEFORE = range(3)  # ... before v; before or with v; with or after v.


@dataclass(frozen=True)
class Sweep:
    """How many distinct orders have passed so far, and the order that stopped the sweep, if one did."""

    passed: int
    failure: Pattern | None = None


class _Tables(NamedTuple):
    """Entry (i, k) of T_s is a[i, k] + a[k, i] + b[i] @ c[k]. Where T_s is affine in E_s, b and c are left out.

    Row i of [a, b, c] is ``rows[first_row[i] + choice[clock of i, set of earlier clocks]]``.
    """

    rows: Floats
    first_row: Ints
    choice: Ints
    reads: Ints
    first_state: Ints  # The states are sorted by clock. One more entry marks the end.


class _Chunk(NamedTuple):
    """Of the paths that reach this depth, every ``stride``-th one from ``offset``."""

    depth: int
    offset: int
    stride: int


@inlined
def _add_row(rows: Floats, chosen: NDArray[np.uint64], factor: Floats, scratch: Floats, state: int) -> bool:
    """Extend the LDL' factor by one state, and say whether its pivot is positive. The diagonal holds inv(D)."""
    # Unsigned indices spare the inner loops the test for negative ones.
    i, n = np.uint64(state), np.uint64(len(chosen))
    own, quadratic = chosen[i], rows.shape[1] > len(chosen)
    pivot = 2 * rows[own, i]
    if quadratic:
        for j in range(n, n + n):
            pivot += rows[own, j] * rows[own, j + n]
    for k in range(i):
        value = rows[own, k] + rows[chosen[k], i]
        if quadratic:
            for j in range(n, n + n):
                value += rows[own, j] * rows[chosen[k], j + n]
        for j in range(k):
            value -= factor[k, j] * scratch[j]
        scratch[k] = value
        factor[i, k] = value * factor[k, k]
        pivot -= value * factor[i, k]
    factor[i, i] = 1 / pivot
    return pivot > 0


@inlined
def _infer(known: NDArray[np.uint16], clock: int, earlier: np.int64, rest: np.int64) -> None:
    """Fill ``known[clock + 1]``: what follows if ``earlier`` comes before this clock, and ``rest`` with or after it."""
    now, then = np.uint64(clock), np.uint64(clock + 1)
    up_to = earlier | known[now, _NOT_AFTER, now]
    for v in range(MAX_COUNTED_CLOCKS):  # A fixed length and no branches make this a few vector instructions.
        bit, before = 1 << v, known[now, _BEFORE, v]
        follows, precedes = -np.int64(rest & bit != 0), -np.int64(up_to & bit != 0)  # All ones, or none.
        known[then, _BEFORE, v] = before | (up_to if before & rest else earlier & follows)
        known[then, _NOT_AFTER, v] = known[now, _NOT_AFTER, v] | up_to & follows
        known[then, _NOT_BEFORE, v] = known[now, _NOT_BEFORE, v] | rest & precedes


@kernel
def _walk(tables: _Tables, chunk: _Chunk, failure: Ints) -> int:
    """Count the orders that pass, or stop at one that fails and fill ``failure`` with the set before each clock."""
    rows, reads, first_state = tables.rows, tables.reads, tables.first_state
    clocks, n = len(reads), len(tables.first_row)
    chosen, factor, scratch = np.zeros(n, np.uint64), np.zeros((n, n)), np.zeros(n)
    known = np.zeros((clocks + 1, 3, MAX_COUNTED_CLOCKS), np.uint16)  # Before each clock's choice.
    for v in range(clocks):
        known[0, _NOT_AFTER, v] = known[0, _NOT_BEFORE, v] = 1 << v
    postponed = np.zeros((clocks * clocks, 3), np.int64)  # Half-made choices, to come back to.
    waiting = passed = paths = 0
    clock, earlier, rest = 0, np.int64(0), np.int64(1)  # The clocks before this one, and those with or after it.
    while True:
        while reads[clock] & ~(earlier | rest):
            # One that it reads is undecided. Either it is earlier, with all up to it, or not, with all from it on.
            other = np.int64(trailing_zeros(reads[clock] & ~(earlier | rest)))
            postponed[waiting, 0] = clock
            postponed[waiting, 1] = earlier | known[clock, _NOT_AFTER, other]
            postponed[waiting, 2] = rest
            waiting += 1
            rest |= known[clock, _NOT_BEFORE, other]
        paths += clock == chunk.depth
        if clock != chunk.depth or paths % chunk.stride == chunk.offset:
            for state in range(first_state[clock], first_state[clock + 1]):
                chosen[state] = tables.first_row[state] + tables.choice[clock, earlier]
                if not _add_row(rows, chosen, factor, scratch, state):
                    _infer(known, clock, earlier, rest)
                    for v in range(clocks):
                        failure[v] = known[clock + 1, _BEFORE, v]
                    return passed
            if clock < clocks - 1:
                _infer(known, clock, earlier, rest)
                clock += 1
                earlier, rest = np.int64(known[clock, _BEFORE, clock]), np.int64(known[clock, _NOT_BEFORE, clock])
                continue
            passed += 1
        if waiting == 0:
            return passed
        waiting -= 1
        clock, earlier, rest = postponed[waiting, 0], postponed[waiting, 1], postponed[waiting, 2]


def _tables(slack: Slack, labels: Ints, floor: Floats | None) -> _Tables:
    n, clocks = len(labels), int(labels.max()) + 1
    by_clock = np.argsort(labels, kind="stable")
    Z = slack.Z if floor is None else slack.Z - floor
    A, W, V, Z = (matrix[np.ix_(by_clock, by_clock)] for matrix in (slack.A, slack.W, slack.V, Z))
    onto = np.hstack([V.T, W, np.eye(n)]) if W.any() else V.T  # Takes a row of E_s to that row of [a, b, c].
    in_step = onto + np.pad(Z / 2, ((0, 0), (0, onto.shape[1] - n)))
    reads, clock_of = reading(slack.A, labels), labels[by_clock]
    # Of the earlier clocks, only those that a clock reads matter to it.
    options, choice = zip(
        *(np.unique(np.arange(1 << clocks) & read, return_inverse=True) for read in reads), strict=True
    )
    rows = [in_step[i] - (A[i] * (options[clock][:, None] >> clock_of & 1)) @ onto for i, clock in enumerate(clock_of)]
    return _Tables(
        rows=np.vstack(rows),
        first_row=np.cumsum([0, *map(len, rows[:-1])]),
        choice=np.array(choice),
        reads=reads,
        first_state=np.searchsorted(clock_of, np.arange(clocks + 1)),
    )


def _chunks(reads: Ints, total: int) -> list[_Chunk]:
    """Split where there are many paths for each chunk, so that the chunks take about equally long."""
    count = -(-total // _ORDERS_PER_CHUNK)
    most_paths = 2.0 ** np.cumsum(np.bitwise_count(reads), dtype=int)
    depth = min(int(np.searchsorted(most_paths, 50 * count)), len(reads) - 1)
    return [_Chunk(depth, offset, count) for offset in range(count)]


def sweep(slack: Slack, labels: Ints, floor: Floats | None = None) -> Iterator[Sweep]:
    """Test T_s > floor on every distinct order, reporting after each chunk. It ends at the first failure."""
    tables, total = _tables(slack, labels, floor), distinct_count(slack.A, labels)

    def work(chunk: _Chunk) -> Sweep:
        failure = np.full(len(tables.reads), -1, dtype=np.int64)
        count = _walk(tables, chunk, failure)
        # Ranking the clocks by how many come before each agrees with every choice that was made.
        return Sweep(count, as_pattern(np.bitwise_count(failure)[labels]) if failure[0] >= 0 else None)

    passed = 0
    for step in spread(work, _chunks(tables.reads, total)):
        passed += step.passed
        yield Sweep(passed, step.failure)
        if step.failure is not None:
            return
    if passed != total:  # That count comes from a formula which shares nothing with the walk.
        raise AssertionError(f"The sweep met {passed} distinct update orders instead of {total}.")
