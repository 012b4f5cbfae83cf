"""The proof: a Cholesky test of T_s for every pattern, sharing work between patterns that start alike.

Clocks are placed depth first. Each opens a new event or joins the last one, and joins only after clocks with
smaller numbers, so every pattern is met once. A placement adds its states' rows to a single LDL' factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.patterns import Pattern, as_pattern, pattern_count
from engine.clocks.synthesis.slack import Slack
from engine.compiled import kernel
from engine.work import spread

# A chunk fixes all but this many placements: about a tenth of a second of work.
_FREE_PLACEMENTS = 8


@dataclass(frozen=True)
class Sweep:
    """How many patterns have passed so far, and the pattern that stopped the sweep, if one did."""

    passed: int
    failure: Pattern | None = None


@kernel
def _walk(
    linear: Floats, rows: Floats, curved: Floats, starts: Ints, lowest: Ints, allowed: Ints, failure: Ints
) -> int:
    """Count the patterns that pass, or fill ``failure`` with the clocks' ranks and stop.

    A move is a bit: bit c opens an event with clock c, and bit clocks + c joins the last event.
    """
    clocks, n = len(starts) - 1, linear.shape[1]
    everyone, quadratic = (1 << clocks) - 1, len(curved) > 0
    moves, placed = np.zeros(clocks, np.int64), np.zeros(clocks, np.int64)
    before, chosen = np.zeros(clocks, np.int64), np.zeros(clocks, np.int64)
    height = np.zeros(clocks, np.int64)
    # Unsigned indices spare the inner loops the test for negative ones.
    state, entry = np.zeros(n, np.uint64), np.zeros(n, np.uint64)
    factor, reciprocal, solved = np.zeros((n, n)), np.zeros(n), np.zeros(n)
    passed, depth = 0, 0
    moves[0] = everyone & allowed[0]
    while depth >= 0:
        todo = moves[depth]
        if todo == 0:
            depth -= 1
            continue
        moves[depth] = todo & (todo - 1)
        if todo & everyone:
            clock, finished = lowest[todo & everyone], placed[depth]
        else:
            clock, finished = lowest[todo >> clocks], before[depth - 1]
        before[depth], chosen[depth] = finished, clock
        top = height[depth]
        for member in range(starts[clock], starts[clock + 1]):
            i, here, size = np.uint64(member), np.uint64(finished * n + member), np.uint64(top)
            state[size], entry[size] = i, here
            pivot = 2 * linear[here, i]
            for k in range(size):
                solved[k] = linear[here, state[k]] + linear[entry[k], i]
            if quadratic:
                for j in range(np.uint64(n)):
                    pivot += curved[here, j] * rows[here, j]
                    for k in range(size):
                        solved[k] += curved[here, j] * rows[entry[k], j]
            for k in range(size):
                value = solved[k]
                for j in range(k):
                    value -= factor[k, j] * solved[j]
                solved[k] = value
                factor[size, k] = value * reciprocal[k]
                pivot -= value * factor[size, k]
            if not pivot > 0:
                for other in range(clocks):
                    failure[other] = everyone
                for level in range(depth + 1):
                    failure[chosen[level]] = before[level]  # Nested sets: their masks rise with the rank.
                return passed
            reciprocal[size] = 1 / pivot
            top += 1
        if depth == clocks - 1:
            passed += 1
            continue
        taken = placed[depth] | (1 << clock)
        free = everyone ^ taken
        depth += 1
        placed[depth], height[depth] = taken, top
        moves[depth] = (free | (free >> clock << clock << clocks)) & allowed[depth]
    return passed


def _chunks(clocks: int) -> Iterator[Ints]:
    """Masks of allowed moves that split the patterns by their first few placements."""
    prefixes: list[tuple[int, ...]] = [()]
    for _ in range(clocks - _FREE_PLACEMENTS):
        prefixes = [
            (*prefix, move)
            for prefix in prefixes
            for move in range(2 * clocks)
            if all(move % clocks != earlier % clocks for earlier in prefix)
            and (move < clocks or (prefix and move - clocks > prefix[-1] % clocks))
        ]
    for prefix in prefixes:
        yield np.array([1 << move for move in prefix] + [-1] * (clocks - len(prefix)), dtype=np.int64)


def sweep(slack: Slack, labels: Ints, floor: Floats | None = None) -> Iterator[Sweep]:
    """Test T_s > floor on every pattern, reporting after each chunk. It ends at the first failure."""
    n, clocks = len(labels), int(labels.max()) + 1
    order = np.argsort(labels, kind="stable")
    Z = slack.Z if floor is None else slack.Z - floor
    A, W, V, Z = (matrix[np.ix_(order, order)] for matrix in (slack.A, slack.W, slack.V, Z))
    subsets = np.arange(1 << clocks)
    # rows[D, i] is row i of E_s when the clocks in D, and no others, come before state i.
    rows = np.eye(n) - A * (subsets[:, None, None] >> labels[order] & 1)
    linear = (rows @ V.T + Z / 2).reshape(-1, n)
    rows = rows.reshape(-1, n)
    curved = rows @ W if W.any() else np.empty((0, n))
    starts = np.searchsorted(labels[order], np.arange(clocks + 1))
    lowest = np.frexp(subsets & -subsets)[1].astype(np.int64) - 1

    def work(allowed: Ints) -> Sweep:
        failure = np.full(clocks, -1, dtype=np.int64)
        count = _walk(linear, rows, curved, starts, lowest, allowed, failure)
        return Sweep(count, as_pattern(failure[labels]) if failure[0] >= 0 else None)

    passed = 0
    for chunk in spread(work, _chunks(clocks)):
        passed += chunk.passed
        yield Sweep(passed, chunk.failure)
        if chunk.failure is not None:
            return
    if passed != pattern_count(clocks):
        raise AssertionError(f"The sweep met {passed} patterns instead of {pattern_count(clocks)}.")
