"""The coupled Riccati iteration: which scalar to send, and how to use it, at a given SNR.

The source is z = [error; nu], with covariance Pi = blockdiag(Sigma, 1). Sending h'z through noise leaves the
covariance Z = Pi - l h'Pi, and Sigma+ = Ab Z Ab'. Lambda prices the error left for later, so the best h
is the leading eigenvector of W Pi, with W = t t' + Ab' Lambda Ab.

The matrices are tiny, so plain loops into preallocated arrays beat BLAS and LAPACK, and compile faster.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import root

from engine.checks import Floats
from engine.compiled import kernel
from engine.numerics.linear import spectral_radius

_TOLERANCE = 1e-10
_NEWTON_SIZE = 11  # Beyond this, a Jacobian costs more than it saves.
# Multiples of the identity at which Sigma and Lambda start.
_STARTS = ((1.0, 0.0), (1.0, 1.0), (1e-3, 0.0), (1e3, 1e-3), (1e-3, 1e3))


@kernel
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def _apply(matrix: Floats, vector: Floats, out: Floats) -> float:
    """Set out = matrix @ vector, and return vector @ out."""
    form = 0.0
    for i in range(len(out)):
        total = 0.0
        for k in range(len(vector)):
            total += matrix[i, k] * vector[k]
        out[i] = total
        form += total * vector[i]
    return form


@kernel
def _leading_vector(power: Floats, spare: Floats, out: Floats) -> None:
    """Square a matrix with non-negative eigenvalues until it has rank one; return its largest column."""
    size = len(out)
    for _ in range(50):
        _multiply(power, power, spare)
        trace = squares = 0.0
        for i in range(size):
            trace += power[i, i]
            squares += spare[i, i]
        for i in range(size):
            for j in range(size):
                power[i, j] = spare[i, j] / squares
        # The other eigenvalues were below 1e-8 before this squaring.
        if not squares < (1 - 1e-8) * trace * trace:
            break
    column = 0
    for i in range(size):
        if power[i, i] > power[column, column]:
            column = i
    for i in range(size):
        out[i] = power[i, column]


@kernel
def _move_half_way(current: Floats, target: Floats, n: int) -> float:
    """Damp and symmetrise the leading n x n block; full steps can cycle. Returns the relative change."""
    # At a very high SNR the block is tiny, and known only to the rounding error of the unit-sized rest.
    change, size = 0.0, 1e-4
    for i in range(n):
        for j in range(n):
            gap = 0.5 * (target[i, j] + target[j, i]) - current[i, j]
            current[i, j] += 0.5 * gap
            change, size = max(change, abs(gap)), max(size, abs(current[i, j]))
    return change / size


@kernel
def _iterate(
    Ab: Floats,
    Ab_T: Floats,
    t: Floats,
    snr: float,
    limit: int,
    tolerance: float,
    Pi: Floats,
    Lambda: Floats,
    h: Floats,
    gain: Floats,
) -> tuple[int, float]:
    """Update the last four arguments in place. Returns the iterations and the last relative change.

    Ab is padded with a zero row to be square, and Lambda to match.
    """
    size = len(t)
    W, new, spare = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size))
    Pi_h, W_l = np.zeros(size), np.zeros(size)
    count, change = 0, 1.0
    while count < limit and change > tolerance:
        count += 1
        _multiply(Ab_T, Lambda, spare)
        _multiply(spare, Ab, W)
        for i in range(size):
            for j in range(size):
                W[i, j] += t[i] * t[j]
        _multiply(W, Pi, new)
        _leading_vector(new, spare, h)
        scale = np.sqrt(snr / _apply(Pi, h, Pi_h))
        if not 0 < scale < np.inf:
            return count, np.inf
        for i in range(size):
            h[i] *= scale
            gain[i] = Pi_h[i] * scale / (1 + snr)
        price = _apply(W, gain, W_l) * (1 + 1 / snr)
        for i in range(size):
            for j in range(size):
                W[i, j] += price * h[i] * h[j] - h[i] * W_l[j] - W_l[i] * h[j]
                new[i, j] = Pi[i, j] - (1 + snr) * gain[i] * gain[j]
        _multiply(Ab, new, spare)
        _multiply(spare, Ab_T, new)
        change = max(_move_half_way(Pi, new, size - 1), _move_half_way(Lambda, W, size - 1))
    return count, change


@dataclass
class _Iterate:
    """The two matrices being iterated, and the h and l that go with them."""

    Ab: Floats
    t: Floats
    snr: float
    Pi: Floats
    Lambda: Floats
    change: float = np.inf

    def advance(self, limit: int, tolerance: float = _TOLERANCE) -> int:
        self.h, self.gain = np.zeros(len(self.t)), np.zeros(len(self.t))
        problem = self.Ab, self.Ab.T.copy(), self.t, self.snr
        count, self.change = _iterate(*problem, limit, tolerance, self.Pi, self.Lambda, self.h, self.gain)
        return count

    def is_optimal(self) -> bool:
        """A fixed point can be merely a local optimum.

        The problem over all covariances Z is convex, and solved by reverse water-filling on W Pi. So the point
        is global if only one eigenvalue lies above the water level, which is the largest over 1 + snr.
        """
        if not (self.change < 1e-8 and np.isfinite([self.Pi, self.Lambda]).all()):
            return False
        W = np.outer(self.t, self.t) + self.Ab.T @ self.Lambda @ self.Ab
        levels = np.sort(np.linalg.eigvals(W @ self.Pi).real)
        below = (levels[:-1] <= levels[-1] * (1.001 / (1 + self.snr) + 1e-10)).all()
        closed = self.Ab - np.outer(self.Ab @ self.gain, self.h)
        return bool(below) and spectral_radius(closed[:-1, :-1]) < 1

    def newton(self) -> "_Iterate":
        """Jump towards the fixed point. Slow plants, and SNRs near the floor, take too long to creep there."""
        i, j = np.triu_indices(len(self.t) - 1)
        sizes = [np.sqrt(np.abs(M.diagonal()) + 1e-12) for M in (self.Pi, self.Lambda)]
        scale = np.concatenate([size[i] * size[j] for size in sizes])

        def pack(point: _Iterate) -> Floats:
            return np.concatenate([point.Pi[i, j], point.Lambda[i, j]]) / scale

        def unpack(x: Floats) -> _Iterate:
            point = replace(self, Pi=self.Pi.copy(), Lambda=self.Lambda.copy())
            for M, entries in zip((point.Pi, point.Lambda), (x * scale).reshape(2, -1), strict=True):
                M[i, j] = M[j, i] = entries
            return point

        def residual(step: Floats) -> Floats:
            point = unpack(start + step - 1)
            point.advance(20, tolerance=0.0)
            return pack(point) - (start + step - 1)

        # The unknowns start at 1 because the solver's finite differences are relative.
        start = pack(self)
        with np.errstate(all="ignore"):
            found = root(residual, np.ones(len(start)), tol=1e-11, options={"maxfev": 8 * len(start) + 40})
            point = unpack(start + found.x - 1)
        point.advance(200)
        return point


def solve(Ab: Floats, t: Floats, snr: float) -> tuple[Floats, Floats, int] | None:
    """h, l and the number of iterations at the global optimum, for unit quantiser noise; None if not found."""
    size, total = len(t), 0
    Ab, t = np.vstack([Ab, np.zeros(size)]), t / np.linalg.norm(t)
    limit = max(3000, min(100_000, 15_000_000 // size**3))
    for error, price in _STARTS:
        point = _Iterate(Ab, t, float(snr), np.diag([error] * (size - 1) + [1.0]), price * np.eye(size))
        while total < limit:
            total += point.advance(min(max(2 * total, 1500), limit - total))
            creeping = _TOLERANCE < point.change < np.inf
            proposal = point.newton() if creeping and size <= _NEWTON_SIZE else point
            if (proposal.change <= _TOLERANCE or total >= limit) and proposal.is_optimal():
                sign = np.copysign(1, t @ proposal.gain)
                return sign * proposal.h, sign * proposal.gain, total
            if not creeping:
                break
    return None
