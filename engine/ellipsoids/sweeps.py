"""The Wolfe-Atwood steps taken in turn, for fine tolerances.

Finding the best step costs a pass over the points, while taking one costs two passes over a small matrix. Near the
optimum every weighted point has a step to offer, so the search does not pay. The weights need not sum to 1 meanwhile:
the best u of log det M - (d + 1) sum(u) does so by itself, and along one weight its peak has a closed form.
"""

from typing import NamedTuple

import numpy as np

from engine.checks import Floats
from engine.compiled import kernel

#: Small steps overshoot by this factor, as in successive over-relaxation. They still gain; large ones might not.
_OVERSHOOT = 1.3
#: Visits to a point between fresh factorisations.
_VISITS = 20_000


class Progress(NamedTuple):
    """The steps taken on a working set, their multiplications, and whether they met the tolerance."""

    steps: int
    work: float
    settled: bool


@kernel
def _sweep(lifted: Floats, weights: Floats, inverse: Floats, size: int, tol: float) -> tuple[int, int, bool]:
    """Returns the steps, the visits, and whether a whole sweep met no point too far out."""
    count, width = lifted.shape
    image, steps, visits, sweeps = np.empty(width), 0, 0, 0
    while visits < _VISITS:
        high = 0.0
        for j in range(count):
            if weights[j] == 0 and sweeps % 16 > 1:  # Few points come back, so they are seldom asked.
                continue
            visits += 1
            for b in range(width):
                image[b] = 0.0
            for a in range(0, width, 4):
                q0, q1, q2, q3 = lifted[j, a], lifted[j, a + 1], lifted[j, a + 2], lifted[j, a + 3]
                for b in range(width):
                    image[b] += (
                        q0 * inverse[a, b] + q1 * inverse[a + 1, b] + q2 * inverse[a + 2, b] + q3 * inverse[a + 3, b]
                    )
            kappa = 0.0
            for b in range(size):
                kappa += image[b] * lifted[j, b]
            high, move = max(high, kappa), 1 / size - 1 / kappa
            if abs(kappa - size) < 0.2 * size:
                move *= _OVERSHOOT
            move = max(move, -weights[j])
            if move != 0:
                weights[j] += move
                steps += 1
                shrink = move / (1 + move * kappa)
                for a in range(size):
                    entry = shrink * image[a]
                    for b in range(width):
                        inverse[a, b] -= entry * image[b]
        sweeps += 1
        if high * weights.sum() <= size * (1 + tol):
            return steps, visits, True
    return steps, visits, False


def sweep(points: Floats, weights: Floats, tol: float) -> Progress:
    """Improve the weights in place. The tolerance is judged on the move, so the caller must check it afresh."""
    size = points.shape[1] + 1
    width = -(-size // 8) * 8  # Padded with zeros to whole vector registers.
    lifted, inverse = np.zeros((len(points), width)), np.zeros((width, width))
    lifted[:, : size - 1], lifted[:, size - 1] = points, 1
    inverse[:size, :size] = np.linalg.inv((lifted.T * weights @ lifted)[:size, :size])
    steps, visits, settled = _sweep(lifted, weights, inverse, size, tol)
    weights /= weights.sum()
    return Progress(steps, (visits + steps + len(points)) * (width**2 + 100), settled)
