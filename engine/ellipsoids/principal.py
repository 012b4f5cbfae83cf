"""The one-pass methods of section 3.3.3: fix the principal axes, then stretch them point by point."""

from collections.abc import Iterator

import numpy as np

from engine.checks import Floats
from engine.compiled import kernel
from engine.ellipsoids.frame import Frame, Iterate


@kernel
def stretch(points: Floats, lengths: Floats) -> None:
    """Algorithms 3.3.2 and 3.3.3: lengthen the semi-axes in place, by the least volume for each point."""
    d = len(lengths)
    free = np.empty(d, dtype=np.bool_)
    for k in range(len(points)):
        x, reach = points[k], 0.0
        for i in range(d):
            if x[i] != 0:
                reach += (x[i] / lengths[i]) ** 2
        if reach <= 1:
            continue
        for i in range(d):
            free[i] = True
        # The free axes share equally what the others leave. One that would have to shrink stops being free.
        room, count, ratio, changed = 1.0, d, 0.0, True
        while changed and count > 0 and room > 0:
            ratio, changed = np.sqrt(count / room), False
            for i in range(d):
                if free[i] and ratio * abs(x[i]) <= lengths[i]:
                    free[i], changed = False, True
                    count -= 1
                    if x[i] != 0:
                        room -= (x[i] / lengths[i]) ** 2
        for i in range(d):
            if free[i]:
                lengths[i] = ratio * abs(x[i])


def _passes(points: Floats) -> Iterator[tuple[int, Floats]]:
    """The number of points seen and the semi-axes so far, at growing intervals."""
    lengths, seen = np.zeros(points.shape[1]), 0
    while seen < len(points):
        stop = min(seen + 1 + seen // 2, len(points))
        stretch(points[seen:stop], lengths)
        seen = stop
        if lengths.min() > 1e-3:  # Always so by the end, since each coordinate has unit mean square.
            yield seen, lengths.copy()


def pca(frame: Frame, tol: float) -> Iterator[Iterate]:
    """Algorithm 3.3.5. The result depends on the order of the points, and not on ``tol``."""
    for seen, lengths in _passes(frame.coordinates):
        yield Iterate(np.zeros(frame.rank), np.diag(lengths), seen, seen == len(frame.points))


def lifted_pca(frame: Frame, tol: float) -> Iterator[Iterate]:
    """The same on the points (x, 1) about the origin, cut back to the plane of last coordinate 1."""
    d, count = frame.rank, len(frame.points)
    # (x, 1) = lift @ (w, 1) and (w, 1) has unit second moments, so the principal axes are a turn of it.
    lift = np.block([[frame.axes, (frame.anchor + frame.shift)[:, None]], [np.zeros((1, d)), 1.0]])
    turn = np.linalg.svd(lift, full_matrices=False)[2].T
    for seen, lengths in _passes(frame.coordinates @ turn[:d] + turn[d]):
        form = turn / lengths**2 @ turn.T
        center = -np.linalg.solve(form[:d, :d], form[:d, d])
        room = max(1 - form[d, d] - form[d, :d] @ center, 1e-12)
        factor = np.linalg.inv(np.linalg.cholesky(form[:d, :d] / room)).T
        yield Iterate(center, factor, seen, seen == count)
