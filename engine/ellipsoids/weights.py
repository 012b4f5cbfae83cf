"""Khachiyan's and the Wolfe-Atwood iteration on the dual of the smallest-ellipsoid problem (3.14).

Both move weights u between the lifted points q = (x, 1) to raise log det M, M = sum of u q q'. At the optimum
no lifted distance q' inv(M) q exceeds d + 1.
"""

from collections.abc import Iterator

import numpy as np

from engine.checks import Floats, Ints
from engine.compiled import kernel
from engine.ellipsoids.ellipsoid import lengths
from engine.ellipsoids.frame import Frame, Iterate

#: Multiplications after which an iteration gives up on its tolerance: about a minute.
WORK_LIMIT = 1e11
#: Rank-one updates between fresh factorisations.
_REFRESH = 500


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


def wolfe_atwood(frame: Frame, tol: float) -> Iterator[Iterate]:
    """Also step away from the nearest weighted point, and work on the outermost points only.

    The whole cloud is visited only when those are settled, to swap in the farthest points or to stop.
    """
    points, d = frame.coordinates, frame.rank
    fresh = 100 + 20 * d
    start = spanning_points(points)
    members = np.union1d(start, largest(lengths(points), fresh))
    weights = np.isin(members, start) / len(start)
    # Settling the first working sets precisely would be wasted.
    iteration, work, converged, target = 0, 0.0, False, max(tol, 0.05)
    while not converged and work < WORK_LIMIT:
        working, steps = points[members], _batch(iteration)
        taken = _run(working, weights, steps, target, True)
        iteration, work = iteration + taken, work + (taken + d) * (working.size + 1000)
        state = _iterate(working, weights, members, iteration, False)
        if taken < steps:
            inverse = np.linalg.inv(state.factor)
            z = points @ inverse.T
            z -= inverse @ state.center
            kappa = 1 + d * lengths(z) ** 2
            gap = kappa.max() / (d + 1) - 1
            converged, target, work = bool(gap <= tol), max(0.999 * tol, gap / 20), work + d * points.size
            held, kept = members[weights > 0], weights[weights > 0]
            members = np.union1d(held, largest(kappa, fresh + len(held)))
            weights = np.zeros(len(members))
            weights[np.searchsorted(members, held)] = kept
        yield Iterate(state.center, state.factor, iteration, converged, True, state.support)
