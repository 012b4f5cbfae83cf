"""The least-squares fit of (5.6) for many patterns at once.

Patterns lie along the last axis, so each innermost loop is one vector operation across them.
"""

from dataclasses import dataclass

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import random_patterns
from engine.compiled import kernel
from engine.numerics.linear import spectral_radii
from engine.plant import Plant
from engine.work import generator

MAX_WINDOW = 250
#: How much the fastest pattern may grow within a window. The fit cancels numbers of that size.
_GROWTH = 1e4
_LANES = 64


@kernel
def _build(A: Floats, B: Floats, ranks: Ints, joint: Floats) -> None:
    """Fill ``joint``, shape (n, n + m, lanes), with [A_s B_s], row by row in the order of the updates."""
    n, width, lanes = joint.shape
    rows = np.empty((n, width))
    for s in range(lanes):
        for rank in range(n):
            for i in range(n):
                if ranks[s, i] != rank:
                    continue
                for c in range(width):
                    rows[i, c] = B[i, c - n] if c >= n else 0.0
                for j in range(n):
                    if ranks[s, j] < rank:
                        for c in range(width):
                            rows[i, c] += A[i, j] * rows[j, c]
                    else:
                        rows[i, j] += A[i, j]
                for c in range(width):
                    joint[i, c, s] = rows[i, c]


@kernel
def _project(basis: Floats, count: int, vector: Floats, dots: Floats) -> None:
    """Remove the first ``count`` orthonormal columns from the vector, one after another."""
    rows, lanes = vector.shape
    for j in range(count):
        for s in range(lanes):
            dots[s] = 0.0
        for r in range(rows):
            for s in range(lanes):
                dots[s] += basis[j, r, s] * vector[r, s]
        for r in range(rows):
            for s in range(lanes):
                vector[r, s] -= dots[s] * basis[j, r, s]


@kernel
def _add_squares(vector: Floats, sums: Floats) -> None:
    for r in range(vector.shape[0]):
        for s in range(vector.shape[1]):
            sums[s] += vector[r, s] * vector[r, s]


@kernel
def _free_basis(joint: Floats, C: Floats, basis: Floats, ranks: Floats) -> None:
    """Orthonormal columns spanning the observability matrix (5.1). Dependent columns become zero."""
    n, rows, lanes = basis.shape
    p = len(C)
    for r in range(rows):
        for j in range(n):
            for s in range(lanes):
                basis[j, r, s] = C[r, j] if r < p else 0.0
            if r >= p:
                for i in range(n):
                    for s in range(lanes):
                        basis[j, r, s] += basis[i, r - p, s] * joint[i, j, s]
                for s in range(lanes):  # Subnormal numbers are very slow.
                    basis[j, r, s] = 0.0 if abs(basis[j, r, s]) < 1e-120 else basis[j, r, s]
    for j in range(n):
        before, after, scale = np.zeros(lanes), np.zeros(lanes), np.empty(lanes)
        _add_squares(basis[j], before)
        _project(basis, j, basis[j], scale)
        _add_squares(basis[j], after)
        for s in range(lanes):
            independent = after[s] > 1e-26 * before[s]
            scale[s] = 1 / np.sqrt(after[s]) if independent else 0.0
            ranks[s] += independent
        for r in range(rows):
            for s in range(lanes):
                basis[j, r, s] *= scale[s]


@kernel
def _unforced(joint: Floats, C: Floats, inputs: Floats, outputs: Floats, rest: Floats) -> None:
    """The outputs of one window less the response to its inputs from a zero state."""
    n, _, lanes = joint.shape
    x, following = np.zeros((n, lanes)), np.empty((n, lanes))
    for t in range(len(inputs)):
        for k in range(len(C)):
            row, value = t * len(C) + k, outputs[t, k]
            for s in range(lanes):
                rest[row, s] = value
            for j in range(n):
                weight = C[k, j]
                for s in range(lanes):
                    rest[row, s] -= weight * x[j, s]
        for i in range(n):
            for s in range(lanes):
                following[i, s] = 0.0
            for j in range(n):
                for s in range(lanes):
                    following[i, s] += joint[i, j, s] * x[j, s]
            for j in range(inputs.shape[1]):
                weight = inputs[t, j]
                for s in range(lanes):
                    following[i, s] += joint[i, n + j, s] * weight
        x, following = following, x


@kernel
def _fit(A: Floats, B: Floats, C: Floats, patterns: Ints, inputs: Floats, outputs: Floats, out: Floats) -> None:
    """For windows of one length, add to ``out`` the squares after and before the fit, and the unknowns."""
    n, rows = len(A), outputs.shape[1] * len(C)
    for first in range(0, len(patterns), _LANES):
        lanes = min(_LANES, len(patterns) - first)
        joint, basis = np.empty((n, n + B.shape[1], lanes)), np.empty((n, rows, lanes))
        rest, dots, sums = np.empty((rows, lanes)), np.empty(lanes), np.zeros((3, lanes))
        _build(A, B, patterns[first : first + lanes], joint)
        _free_basis(joint, C, basis, sums[2])
        for window in range(len(inputs)):
            _unforced(joint, C, inputs[window], outputs[window], rest)
            _add_squares(rest, sums[1])
            _project(basis, n, rest, dots)
            _add_squares(rest, sums[0])
        for s in range(lanes):
            out[0, first + s] += sums[0, s]
            out[1, first + s] += sums[1, s]
            out[2, first + s] += sums[2, s] * len(inputs)


def safe_window(plant: Plant, clocks: Ints) -> int:
    """The longest window over which a sample of the patterns grows only moderately."""
    drawn = random_patterns(plant.order, 50, generator(0), clocks)
    patterns = np.vstack([0 * clocks, clocks, clocks.max() - clocks, drawn])
    radius = max(spectral_radii(pattern_matrices(plant, patterns)[0]).max(), 1 + 1e-9)
    shortest = plant.order // len(plant.C) + 3
    return int(max(shortest, min(np.log(_GROWTH) / np.log(radius), MAX_WINDOW)))


@dataclass(frozen=True, eq=False)
class Windows:
    """The record cut into windows that each get their own initial state.

    ``outputs`` has the direct term D u removed. ``weights`` is 1 unless a window is so much larger than the
    first that its rounding errors would drown the others.
    """

    inputs: list[Floats]
    outputs: list[Floats]
    weights: Floats

    @classmethod
    def cut(cls, plant: Plant, inputs: Floats, outputs: Floats, window: int, noise: float) -> "Windows":
        """Windows of nearly equal length: at most ``window``, unless that leaves them too short to fit."""
        count = max(1, min(-(-len(inputs) // window), len(inputs) // (plant.order // len(plant.C) + 2)))
        pieces = np.array_split(outputs - inputs @ plant.D.T, count)
        sizes = np.array([np.abs(piece).max() for piece in pieces])
        cap = max(1e3 * sizes[np.argmax(sizes > 0)], 1e9 * noise) or 1.0
        return cls(np.array_split(inputs, count), pieces, cap / np.maximum(sizes, cap))

    def batches(self) -> list[tuple[Floats, Floats]]:
        """The weighted inputs and outputs, stacked by window length."""
        rows = list(zip(self.weights, self.inputs, self.outputs, strict=True))
        groups = [[row for row in rows if len(row[1]) == size] for size in sorted(set(map(len, self.inputs)))]
        return [(np.array([w * u for w, u, _ in group]), np.array([w * y for w, _, y in group])) for group in groups]


def fit_patterns(plant: Plant, batches: list[tuple[Floats, Floats]], patterns: Ints) -> Floats:
    """Three rows: each pattern's residual, the rounding error that it may hold, and the unknowns fitted."""
    out = np.zeros((3, len(patterns)))
    for inputs, outputs in batches:
        _fit(plant.A, plant.B, plant.C, patterns, inputs, outputs, out)
    sizes = np.sqrt(np.where(np.isfinite(out[:2]), out[:2], np.inf))
    # A residual below the last digit of what was cancelled is luck.
    return np.array([np.maximum(sizes[0], 1e-16 * sizes[1]), 1e-14 * sizes[1], out[2]])


def fitted_outputs(plant: Plant, windows: Windows, pattern: Ints) -> Floats:
    """One pattern's best account of the outputs, shape (steps, p), by a separate plain calculation."""
    A, B = pattern_matrices(plant, pattern)
    n, pieces = plant.order, []
    for inputs, outputs in zip(windows.inputs, windows.outputs, strict=True):
        state, seen = np.eye(n, n + 1), np.empty((*outputs.shape, n + 1))
        for t, push in enumerate(inputs @ B.T):
            seen[t], state = plant.C @ state, A @ state
            state[:, n] += push
        free, forced = seen[..., :n].reshape(-1, n), seen[..., n].ravel()
        free = free / np.maximum(np.abs(free).max(axis=0), 1e-300)
        fit = forced + free @ np.linalg.lstsq(free, outputs.ravel() - forced)[0]
        pieces.append(fit.reshape(outputs.shape) + inputs @ plant.D.T)
    return np.vstack(pieces)
