"""Stability when the delay may be anything in a range, and may change at every sample."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.applications.switched_products import proves_growth, search
from engine.applications.switched_sets import MAX_SIZE
from engine.applications.switching import Outcome, decide, framed
from engine.checks import Floats
from engine.network.closed import Arrivals, ClosedLoop, split
from engine.network.controllers import Controller
from engine.network.timed import TimedPlant
from engine.numerics.linear import decays, lyapunov

_GRID, _ROUNDS, _MOST_CELLS = 5, 6, 4096

Loops = Callable[[Floats], ClosedLoop]


@dataclass(frozen=True, eq=False)
class RangeDecision:
    """If "stable", every delay of the range shrinks the loop's state by ``gain`` in the norm of ``lyapunov``, which was
    checked on ``cells`` stretches that cover the range. If "unstable", repeating the ``sequence`` of delays makes it
    grow by ``growth`` a period. Otherwise those two are the worst that was found.
    """

    outcome: Outcome
    sequence: tuple[float, ...] = ()
    growth: float = 0.0
    lyapunov: Floats | None = None
    gain: float = np.inf
    cells: int = 0
    reason: str = ""  # Why it is undecided.


def _bends(loop: ClosedLoop, G: Floats, ends: Floats, widths: Floats) -> Floats:
    """A bound on |M''| in the frame G, on each cell. M'' is A exp(A (h - t)) B times the gap, in the rows of x."""
    plant, (n, m) = loop.plant, loop.plant.sizes
    (units, norm), A, B = plant.balance, plant.matrices.A, plant.matrices.B
    gap = np.linalg.solve(G.T, (loop.due - loop.applied).reshape(m, -1).T).T
    at_end = A @ plant.flow(loop.periods[0] * (1 - ends))[:, :n, :n] @ B @ gap
    drift = np.linalg.norm(G[:, :n] * units, 2) * np.expm1(np.minimum(norm * widths, 200))
    direct, balanced = (np.linalg.norm(part, 2, axis=(1, 2)) for part in (G[:, :n] @ at_end, at_end / units[:, None]))
    return direct + drift * balanced


def _cover(loops: Loops, P: Floats, points: Floats) -> tuple[float, int, float]:
    """A bound on the gain over the whole range, the number of cells behind it, and the worst fraction seen.

    On a cell of width w the gain is at most the larger end value plus w^2 / 8 times the bound on |M''|.
    """
    while True:
        loop = loops(points)
        matrices, G, rounding = framed(loop.steps[0, 0], P)
        gains = np.linalg.norm(matrices, 2, axis=(1, 2)) * (1 + rounding + 1e-10)
        worst = float(points[gains.argmax()])
        if loop.plant.step or len(points) == 1:  # Nothing lies between these delays.
            return float(gains.max()), len(points), worst
        widths = np.diff(points) * loop.periods[0]
        bounds = np.maximum(gains[:-1], gains[1:]) + widths**2 / 8 * _bends(loop, G, points[1:], widths)
        if bounds.max() < 1 or gains.max() >= 1 or len(points) > _MOST_CELLS:
            return float(bounds.max()), len(bounds), worst
        points = np.union1d(points, ((points[:-1] + points[1:]) / 2)[bounds >= 1])


def _mean_square_norm(matrices: Floats) -> Floats:
    """A P in which the mean loop contracts, and the differences between the matrices are small."""
    mean, P = matrices.mean(axis=0), np.eye(matrices.shape[1])
    if not decays(mean):
        return P
    for _ in range(8):
        scatter = ((matrices - mean).mT @ P @ (matrices - mean)).mean(axis=0)
        P = lyapunov(mean.T, scatter / (np.trace(scatter) or 1) + 1e-2 * P / np.trace(P))
    return (P + P.T) / 2 + 1e-9 * np.diag(np.diag(P))


def _within_period(loops: Loops, grid: Floats, delay_of: Callable[[float], float]) -> Iterator[RangeDecision]:
    """For fractions between the ends of this grid."""
    state = RangeDecision("running")
    for _ in range(_ROUNDS):
        matrices = loops(grid).steps[0, 0]
        if not np.abs(matrices).max() < 1e30:
            yield replace(state, outcome="undecided", reason="The plant overflows within one period.")
            return
        P = _mean_square_norm(matrices)
        shaped, G, _ = framed(matrices, P)
        for product in search(shaped, np.arange(len(grid))):
            if product.growth > state.growth * (1 + 1e-9):
                sequence = tuple(delay_of(grid[index]) for index in product.sequence)
                state = replace(state, sequence=sequence, growth=product.growth)
                if product.growth > 1 and proves_growth(matrices, product.sequence):
                    yield replace(state, outcome="unstable")
                    return
        yield state
        if len(P) <= MAX_SIZE:
            P = G.T @ decide(shaped).lyapunov @ G
        gain, cells, worst = _cover(loops, P, grid)
        if gain < 1:
            yield replace(state, outcome="stable", lyapunov=P, gain=gain, cells=cells)
            return
        if worst in grid:
            break
        grid = np.union1d(grid, [worst])
    reason = "Neither one Lyapunov matrix for the whole range nor a growing sequence of delays was found."
    if len(P) > MAX_SIZE:
        reason += f" The loop has {len(P)} states, and above {MAX_SIZE} only one quick candidate matrix is tried."
    yield replace(state, outcome="undecided", reason=reason)


def windows(low: float, high: float, period: float) -> list[tuple[int, float, float]]:
    """The range cut at the samples: whole periods, and the least and the greatest fraction.

    >>> windows(0.5, 2, 1)
    [(0, 0.5, 1.0), (1, 0.0, 1.0)]
    """
    (first, start), (last, end) = split(low, period), split(high, period)
    if last > first and end == 0:
        last, end = last - 1, 1.0
    return [(at, start if at == first else 0.0, end if at == last else 1.0) for at in range(first, last + 1)]


def range_steps(
    plant: TimedPlant, controller: Controller, period: float, low: float, high: float
) -> Iterator[RangeDecision]:
    """Snapshots of the decision; the last is the result. A predictor plans for the middle of the range."""
    parts, worst = windows(low, high, period), RangeDecision("undecided")
    yield RangeDecision("running")
    for whole, start, end in parts[::-1] if controller != "predictor" or len(parts) == 1 else []:
        expected = np.array([0.0 if plant.step else (start + end) / 2])

        def loops(fractions: Floats, whole: int = whole, expected: Floats = expected) -> ClosedLoop:
            arrivals = replace(Arrivals.among(whole, fractions), expected=expected)
            return ClosedLoop(plant, controller, period, arrivals, noisy=False)

        def delay_of(fraction: float, whole: int = whole) -> float:
            return float((whole + fraction) * period)

        for state in _within_period(loops, np.unique(np.linspace(start, end, 2 if plant.step else _GRID)), delay_of):
            yield state if len(parts) == 1 or state.outcome == "unstable" else replace(state, outcome="running")
        if len(parts) == 1 or state.outcome == "unstable":
            return
        worst = max(worst, state, key=lambda decision: decision.growth)
    reason = "The range spans a sampling instant. The proof covers only delays that all end within the same period."
    yield RangeDecision("undecided", worst.sequence, worst.growth, reason=reason)
