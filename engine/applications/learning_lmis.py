"""The learning-control inequalities (6.16), (A.1) and (A.7), each as a linear map of one vector of unknowns.

Applied to the unit vectors, a map gives the solver its coefficients; applied to a solution, it finds the
violated plants.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from engine.checks import Floats
from engine.ellipsoids.norm_bounds import NormBound
from engine.numerics import lmi


def _symmetric(upper: list[list[Floats]]) -> Floats:
    """`lmi.blocks` for stacks that broadcast against each other."""
    lead = np.broadcast_shapes(*(block.shape[:-2] for row in upper for block in row))
    rows = [[np.broadcast_to(block, lead + block.shape[-2:]) for block in row] for row in upper]
    return np.block([[rows[j][i - j].mT for j in range(i)] + row for i, row in enumerate(rows)])


@dataclass(frozen=True, eq=False)
class LawUnknowns:
    """X = diag(X1, X2), R = [R1 R2] and the multiplier of (A.7), with any leading axes."""

    X: Floats
    R: Floats
    multiplier: Floats

    @classmethod
    def basis(cls, n: int, m: int, p: int) -> "LawUnknowns":
        """One unit for each free entry, along the first axis."""
        i, j = np.triu_indices(n + p)
        i, j = i[(i < n) == (j < n)], j[(i < n) == (j < n)]
        units = np.eye(len(i) + m * (n + p) + 1)
        X = np.zeros((len(units), 1, n + p, n + p))
        X[:, 0, i, j] = X[:, 0, j, i] = units[:, : len(i)]
        return cls(X, units[:, len(i) : -1].reshape(-1, 1, m, n + p), units[:, -1].reshape(-1, 1, 1, 1))

    def at(self, values: Floats) -> "LawUnknowns":
        """The combination of the basis with these coefficients."""
        return LawUnknowns(*(np.tensordot(values, part, 1)[0] for part in (self.X, self.R, self.multiplier)))


def _lift(C: Floats) -> Floats:
    """[I; -C]: a change of the next state, and what it does to the error."""
    return np.vstack([np.eye(C.shape[1]), -C])


def _moves(v: LawUnknowns, plants: Floats, C: Floats) -> Floats:
    """[I; -C] [A X1 + B R1, B R2], which is Phi X without its X2. ``plants`` is a stack of [A B]."""
    return _lift(C) @ plants @ np.concatenate([v.X[..., : C.shape[1], :], v.R], axis=-2)


def _error_rows(C: Floats) -> Floats:
    return (np.arange(sum(C.shape)) >= C.shape[1])[:, None].astype(float)


def at_rate(v: LawUnknowns, plants: Floats, C: Floats, rate: float) -> Floats:
    """(A.1), positive definite when the error's energy shrinks by rate^2 in each trial."""
    X2 = _error_rows(C) * v.X
    return _symmetric([[v.X, _moves(v, plants, C) + X2], [v.X - (1 - rate**2) * X2]])


def reduced(v: LawUnknowns, plants: Floats, C: Floats) -> Floats:
    """(A.1) at rate 1 as X2 grows without bound. It is solvable exactly when (A.1) is, and has a margin.

    With F = (Phi - I) X and F1 its first block column, it is [[-(F + F'), F1], [F1', X1]].
    """
    n = C.shape[1]
    F = _moves(v, plants, C) - (1 - _error_rows(C)) * v.X
    return _symmetric([[-F - F.mT, F[..., :n]], [v.X[..., :n, :n]]])


def norm_bounded(v: LawUnknowns, bound: NormBound, C: Floats, rate: float) -> Floats:
    """(A.7) with its one uncertainty as the single factor [H; -C H]."""
    size, H = sum(C.shape), _lift(C) @ bound.H
    spent = np.zeros((2 * size, 2 * size))
    spent[:size, :size] = H @ H.T
    exposed = bound.E @ np.concatenate([v.X[..., : C.shape[1], :], v.R], axis=-2)
    side = np.concatenate([np.zeros_like(exposed), exposed], axis=-1).mT
    nominal = at_rate(v, bound.center[None], C, rate) - v.multiplier * spent
    return _symmetric([[nominal, side], [v.multiplier * np.eye(len(bound.E))]])


def widest(family: Floats, trace: Floats) -> tuple[float, Floats] | None:
    """The largest t, and the v with trace @ v = 1, that make sum of v_k family[k] >= t I. None on failure.

    ``family`` has shape (unknowns, plants, size, size).
    """
    flat, used = family.reshape(len(family), -1), family.any(axis=(1, 2, 3))
    v, margin = cp.Variable(int(used.sum())), cp.Variable()
    identity = np.tile(np.eye(family.shape[-1]).ravel(), family.shape[1])
    cones = cp.reshape(flat[used].T @ v - margin * identity, family.shape[1:], order="C") >> 0
    if not lmi.solve(cp.Problem(cp.Maximize(margin), [cones, trace[used] @ v == 1])).found:
        return None
    values = np.zeros(len(family))
    values[used] = v.value
    return float(margin.value), values
