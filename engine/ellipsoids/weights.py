"""Khachiyan's and the Wolfe-Atwood iteration on the dual of the smallest-ellipsoid problem (3.14).

Both move weights u between the lifted points q = (x, 1) to raise log det M, M = sum of u q q'. At the optimum
no lifted distance q' inv(M) q exceeds d + 1.
"""

from collections.abc import Iterator

import numpy as np

from engine.checks import Floats, Ints
from engine.compiled import kernel
from engine.ellipsoids.ellipsoid import lengths
from engine.ellipsoids.frame import BLOCK, Frame, Iterate, blocks
from engine.ellipsoids.sweeps import Progress, sweep

#: Multiplications after which an iteration gives up on its tolerance: about a minute.
WORK_LIMIT = 1e11
#: Rank-one updates between fresh factorisations.
_REFRESH = 500
#: Below this tolerance, Wolfe-Atwood takes the points in turn. Above it, its steps are the textbook's.
_FINE = 1e-6


@kernel
def _advance(
    lifted: Floats, weights: Floats, inverse: Floats, kappa: Floats, steps: int, tol: float, away: bool
) -> int:
    """Take up to ``steps`` steps in place and count them. ``lifted`` has one column per point."""
    size, count = lifted.shape
    image, dots = np.empty(size), np.empty(count)
    for step in range(steps):
        far, near, high, low = 0, 0, -1.0, np.inf
        for i in range(count):
            if kappa[i] > high:
                far, high = i, kappa[i]
            if away and kappa[i] < low and weights[i] > 0:
                near, low = i, kappa[i]
        if high <= size * (1 + tol):
            return step
        j, move, dropped = far, (high - size) / (size * (high - 1)), False
        if size - low > high - size:
            j, move = near, (low - size) / (size * max(low - 1, 1e-300))
            floor = -weights[j] / (1 - weights[j])
            if move <= floor:
                move, dropped = floor, True
        for i in range(count):
            dots[i] = 0.0
        for a in range(size):
            entry = 0.0
            for b in range(size):
                entry += inverse[a, b] * lifted[b, j]
            image[a] = entry
            for i in range(count):
                dots[i] += entry * lifted[a, i]
        grow, shrink = 1 / (1 - move), move / (1 - move + move * kappa[j])
        for a in range(size):
            for b in range(size):
                inverse[a, b] = grow * (inverse[a, b] - shrink * image[a] * image[b])
        for i in range(count):
            kappa[i] = grow * (kappa[i] - shrink * dots[i] * dots[i])
            weights[i] *= 1 - move
        weights[j] = 0.0 if dropped else weights[j] + move
    return steps


def spanning_points(points: Floats) -> Ints:
    """The start of Kumar and Yildirim: both extremes along d directions, each across the earlier chords."""
    across, chosen = np.eye(points.shape[1]), []
    for _ in range(points.shape[1]):
        heights = points @ across[np.argmax(np.diag(across))]
        top, bottom = heights.argmax(), heights.argmin()
        chord = across @ (points[top] - points[bottom])
        across -= np.outer(chord, chord) / (chord @ chord)
        chosen += [top, bottom]
    return np.unique(chosen)


def largest(values: Floats, count: int) -> Ints:
    """The places of the ``count`` largest values, in no order and in linear time."""
    return np.arange(len(values)) if count >= len(values) else np.argpartition(values, -count)[-count:]


class Survey:
    """How far out each point lies, in radii of the latest iterate: exact for the farthest, a bound for the rest."""

    def __init__(self, points: Floats) -> None:
        self.points, self.reach = points, lengths(points)
        self.center, self.factor = np.zeros(points.shape[1]), np.eye(points.shape[1])

    def move_to(self, iterate: Iterate, count: int) -> None:
        """Measure the ``count`` farthest points, and any other whose bound does not rule it out."""
        inverse = np.linalg.inv(iterate.factor)

        def measure(rows: Ints) -> None:
            z = self.points.take(rows, axis=0) @ inverse.T
            z -= inverse @ iterate.center
            self.reach[rows] = lengths(z)

        if len(self.points) <= max(BLOCK, 4 * count):
            measure(np.arange(len(self.points)))
        else:
            # By the triangle inequality, with room for rounding.
            self.reach *= np.linalg.norm(inverse @ self.factor, 2) * (1 + 1e-9)
            self.reach += np.linalg.norm(inverse @ (self.center - iterate.center))
            likely = largest(self.reach, count + count // 2)
            measure(likely)
            doubtful = self.reach >= np.partition(self.reach[likely], -count)[-count]
            doubtful[likely] = False
            for rows in blocks(np.flatnonzero(doubtful)):
                measure(rows)
        self.center, self.factor = iterate.center, iterate.factor


def _batch(iteration: int) -> int:
    """Short batches at first, while the picture changes quickly."""
    return min(1 + iteration // 3, _REFRESH)


def _run(points: Floats, weights: Floats, steps: int, tol: float, away: bool) -> int:
    lifted = np.ones((points.shape[1] + 1, len(points)))
    lifted[:-1] = points.T
    inverse = np.ascontiguousarray(np.linalg.inv(lifted * weights @ lifted.T), dtype=np.float64)
    return _advance(lifted, weights, inverse, (inverse @ lifted * lifted).sum(axis=0), steps, tol, away)


def _iterate(points: Floats, weights: Floats, members: Ints, iteration: int, converged: bool) -> Iterate:
    center = weights @ points
    offsets = points - center
    factor = np.linalg.cholesky(points.shape[1] * (offsets.T * weights) @ offsets)
    return Iterate(center, factor, iteration, converged, True, members[weights > 0.01 * weights.max()])


def khachiyan(frame: Frame, tol: float) -> Iterator[Iterate]:
    """Algorithm 3.3.1 with rank-one updates: from equal weights, always step towards the farthest point."""
    points = frame.coordinates
    members, weights = np.arange(len(points)), np.full(len(points), 1 / len(points))
    iteration, converged = 0, False
    while not converged and iteration * (points.size + 1000) < WORK_LIMIT:
        taken = _run(points, weights, _batch(iteration), tol, False)
        iteration, converged = iteration + taken, taken == 0
        yield _iterate(points, weights, members, iteration, converged)


def _steps(points: Floats, weights: Floats, iteration: int, tol: float) -> Progress:
    steps = _batch(iteration)
    taken = _run(points, weights, steps, tol, True)
    return Progress(taken, (taken + points.shape[1]) * (points.size + 1000), taken < steps)


def _start(points: Floats, outer: Ints, fine: bool) -> Ints:
    """The points that share the first weights. A sweep sheds spare ones cheaply, so any that span will do."""
    if fine and np.linalg.eigvalsh(np.atleast_2d(np.cov(points[outer].T)))[0] > 0.01:
        return outer
    return spanning_points(points)


def wolfe_atwood(frame: Frame, tol: float) -> Iterator[Iterate]:
    """Also step away from the nearest weighted point, and work on the outermost points only.

    The rest of the cloud is visited only when those are settled, to swap in the farthest points or to stop.
    """
    points, d = frame.coordinates, frame.rank
    fresh, fine, survey = 100 + 20 * d, tol < _FINE, Survey(points)
    outer = largest(survey.reach, fresh)
    start = _start(points, outer, fine)
    members = np.union1d(start, outer)
    weights = np.isin(members, start) / len(start)
    # Settling the first working sets precisely would be wasted.
    iteration, work, converged, target = 0, 0.0, False, max(tol, 0.05)
    while not converged and work < WORK_LIMIT:
        working = points[members]
        if fine:  # Sweeps cost little beside a survey, so they aim further.
            progress = sweep(working, weights, max(tol / 4, min(target / 2, 10 * target**2)))
        else:
            progress = _steps(working, weights, iteration, target)
        iteration, work = iteration + progress.steps, work + progress.work
        state = _iterate(working, weights, members, iteration, False)
        if progress.settled:
            held, kept = members[weights > 0], weights[weights > 0]
            survey.move_to(state, fresh + len(held))
            kappa = 1 + d * survey.reach**2
            gap = kappa.max() / (d + 1) - 1
            converged, target, work = bool(gap <= tol), max(0.999 * tol, gap / 20), work + d * points.size
            members = np.union1d(held, largest(kappa, fresh + len(held)))
            weights = np.zeros(len(members))
            weights[np.searchsorted(members, held)] = kept
        yield Iterate(state.center, state.factor, iteration, converged, True, state.support)
