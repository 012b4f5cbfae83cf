"""The smallest ellipsoid as a conic program: maximise log det S subject to |S x + b| <= 1."""

from collections.abc import Iterator

import numpy as np

from engine.ellipsoids.ellipsoid import lengths
from engine.ellipsoids.frame import Frame, Iterate
from engine.ellipsoids.weights import largest, spanning_points
from engine.errors import InputError

_ROUNDS = 50


def log_det(frame: Frame, tol: float) -> Iterator[Iterate]:
    """Solve on a working set and add the points left outside, until none is more than ``tol`` / 2 out."""
    import cvxpy as cp  # Here, so that the other methods load without it.

    from engine.numerics import lmi

    points, d = frame.coordinates, frame.rank
    fresh = d * (d + 3) // 2  # No optimum rests on more points than this.
    members = np.union1d(spanning_points(points), largest(lengths(points), fresh))
    for iteration in range(1, _ROUNDS + 1):
        S, b = cp.Variable((d, d), symmetric=True), cp.Variable((1, d))
        images = points[members] @ S + np.ones((len(members), 1)) @ b
        problem = cp.Problem(cp.Maximize(cp.log_det(S)), [cp.norm(images, axis=1) <= 1])
        if not any(solve.found and np.linalg.eigvalsh(S.value)[0] > 0 for solve in lmi.attempts(problem)):
            raise InputError("No solver finished the log-det program on this cloud. Use Wolfe-Atwood.")
        reach, factor = lengths(points @ S.value + b.value), np.linalg.inv(S.value)
        outside = np.setdiff1d(np.flatnonzero(reach > 1 + tol / 2), members)
        touching = members[reach[members] > 1 - 1e-5]
        yield Iterate(-factor @ b.value[0], factor, iteration, not outside.size, support=touching)
        if not outside.size:
            return
        members = np.union1d(members, outside[largest(reach[outside], fresh)])
