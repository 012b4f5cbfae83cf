"""A quick local search for the patterns that a candidate serves worst. It finds faults; it proves nothing."""

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.model import descriptor
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis.slack import Slack
from engine.compiled import kernel

#: The most clocks for which the worst pattern for a direction is found exactly, which takes 3^clocks steps.
MAX_EXACT_SEARCH = 11


@kernel
def _cheapest(costs: Floats, ranks: Ints) -> None:
    clocks = len(ranks)
    everyone = (1 << clocks) - 1
    best, last = np.full(everyone + 1, np.inf), np.zeros(everyone + 1, np.int64)
    single, group_cost = np.zeros(everyone + 1), np.zeros(everyone + 1)
    best[0] = 0.0
    for done in range(everyone):
        free = everyone ^ done
        for i in range(clocks):
            if free >> i & 1:
                total = 0.0
                for j in range(clocks):
                    total += costs[i, j] * (done >> j & 1)
                single[1 << i] = total
        group = free & -free
        while group:  # The subsets of the free clocks, in rising order.
            cost = group_cost[group & (group - 1)] + single[group & -group]
            group_cost[group] = cost
            if best[done] + cost < best[done | group]:
                best[done | group], last[done | group] = best[done] + cost, group
            group = (group - free) & free
    # Peel the events off from the end, then shift the ranks to start at 0.
    left, rank = everyone, 0
    while last[left]:
        rank -= 1
        for i in range(clocks):
            if last[left] >> i & 1:
                ranks[i] = rank
        left ^= last[left]
    for i in range(clocks):
        ranks[i] -= rank


def cheapest_pattern(costs: Floats) -> Ints:
    """The ranks that minimise the sum of costs[i, j] over j before i, exactly, in 3^n steps.

    >>> cheapest_pattern(np.array([[0.0, -1.0], [1.0, 0.0]])).tolist()
    [1, 0]
    """
    ranks = np.zeros(len(costs), dtype=np.int64)
    _cheapest(np.ascontiguousarray(costs), ranks)
    return ranks


@kernel
def cheaper_pattern(costs: Floats, start: Ints) -> Ints:
    """Lower the same sum by moving one clock at a time to its best place, until no move helps."""
    clocks, ranks, moved = len(start), start.copy(), True
    least_gain = 1e-12 * np.abs(costs).max()
    while moved:
        moved = False
        for i in range(clocks):
            ranks = 2 * np.searchsorted(np.sort(ranks), ranks) + 1  # The even places lie between the events.
            at_place = np.zeros(2 * clocks + 1)
            for j in range(clocks):
                if j != i:
                    at_place[ranks[j] + 1 :] += costs[i, j]
                    at_place[: ranks[j]] += costs[j, i]
            if at_place.min() < at_place[ranks[i]] - least_gain:
                ranks[i], moved = at_place.argmin(), True
    return ranks


def _worse_patterns(costs: Floats, patterns: Ints, labels: Ints) -> Ints:
    """For each matrix of costs, the cheapest pattern, or with many clocks a cheap one near the given pattern."""
    if labels.max() < MAX_EXACT_SEARCH:
        return np.array([cheapest_pattern(cost)[labels] for cost in costs])
    starts = patterns[:, np.unique(labels, return_index=True)[1]]
    pairs = zip(np.ascontiguousarray(costs), np.ascontiguousarray(starts), strict=True)
    return np.array([as_pattern(cheaper_pattern(cost, start)[labels]) for cost, start in pairs])


def margins(slack: Slack, metric: Floats, patterns: Ints) -> tuple[Floats, Floats]:
    """The least eigenvalue of metric T_s metric' for each pattern, and the direction that attains it."""
    values, vectors = np.linalg.eigh(metric @ slack.at(patterns) @ metric.T)
    return values[:, 0], vectors[:, :, 0] @ metric


def descend(slack: Slack, metric: Floats, labels: Ints, starts: Ints) -> dict[Pattern, float]:
    """The margins of the local minima reached from these patterns.

    Alternates between the worst direction v for a pattern and the worst pattern for v. Where T_s is
    quadratic in E_s it is concave, so minimising its tangent still descends.
    """
    member = np.eye(labels.max() + 1)[labels]
    seen: dict[Pattern, float] = {}
    minima: dict[Pattern, float] = {}
    front = list(dict.fromkeys(map(tuple, starts.tolist())))
    while front:
        patterns = np.array(front)
        values, v = margins(slack, metric, patterns)
        seen.update(zip(front, values.tolist(), strict=True))
        pull = v[:, None, :] @ (descriptor(slack.A, patterns) @ slack.W + slack.V)
        costs = member.T @ (-slack.A * v[:, :, None] * pull) @ member
        following = _worse_patterns(costs, patterns, labels)
        improved = margins(slack, metric, following)[0] < values - 1e-9 * np.abs(values)
        minima.update((pattern, seen[pattern]) for pattern, on in zip(front, improved, strict=True) if not on)
        front = [step for step in dict.fromkeys(map(tuple, following[improved].tolist())) if step not in seen]
    return minima
