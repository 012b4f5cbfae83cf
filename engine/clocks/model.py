"""The plant that one period of out-of-step updates amounts to: x+ = A_s x + B_s u.

With L_s keeping a_ij where state j updates before state i, and E_s = I - L_s,

    A_s = I + inv(E_s) (A - I),    B_s = inv(E_s) B.

Every function takes one rank vector, shape (n,), or a stack of them, shape (..., n).
"""

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.errors import InputError
from engine.plant import Plant, require_plant


def _before(order: int, ranks: ArrayLike) -> Floats:
    """1 at (i, j) where state j updates strictly before state i."""
    r = checks.real_array("The ranks", ranks)
    if r.ndim == 0 or r.shape[-1] != order:
        raise InputError(f"An update order needs {order} ranks, one per state, but the shape given is {r.shape}.")
    return (r[..., None, :] < r[..., :, None]).astype(float)


def descriptor(A: Floats, ranks: ArrayLike) -> Floats:
    """E_s, shape (..., n, n). Its determinant is 1."""
    return np.eye(len(A)) - A * _before(len(A), ranks)


def pattern_matrices(plant: Plant, ranks: ArrayLike) -> tuple[Floats, Floats]:
    """A_s and B_s of (2.9) and (2.10), shapes (..., n, n) and (..., n, m).

    >>> A_s, B_s = pattern_matrices(Plant([[5, 6], [7, 8]], [[1, 0], [0, 1]]), [0, 1])
    >>> A_s.tolist(), B_s.tolist()
    ([[5.0, 6.0], [35.0, 50.0]], [[1.0, 0.0], [7.0, 1.0]])
    """
    require_plant(plant)
    n = plant.order
    L = plant.A * _before(n, ranks)
    stale = np.concatenate([plant.A - L, np.broadcast_to(plant.B, (*L.shape[:-2], *plant.B.shape))], axis=-1)
    # L is nilpotent, so n - 1 substitutions are exact. Unlike pivoting, they ignore the units of the states.
    joint = stale
    with np.errstate(all="ignore"):
        for _ in range(n - 1):
            joint = stale + L @ joint
    if not np.isfinite(joint).all():
        raise InputError("The plant overflows within one period: the entries of A are too large.")
    return joint[..., :n], joint[..., n:]


def as_gain(plant: Plant, gain: ArrayLike | None) -> Floats:
    """K of u = K x, checked against the plant. None is the open loop."""
    inputs, order = plant.B.shape[1], plant.order
    K = np.zeros((inputs, order)) if gain is None else checks.matrix("The gain", gain)
    if K.shape != (inputs, order):
        raise InputError(
            f"The gain must be {inputs} x {order} (inputs by states), but it is {K.shape[0]} x {K.shape[1]}."
        )
    return K


def closed_loops(plant: Plant, gain: ArrayLike | None, ranks: ArrayLike) -> Floats:
    """A_s + B_s K, shape (..., n, n). The input is computed at the start of the period and held."""
    A_s, B_s = pattern_matrices(plant, ranks)
    with np.errstate(all="ignore"):
        loops = A_s + B_s @ as_gain(plant, gain)
    if not np.isfinite(loops).all():
        raise InputError("The closed loop overflows within one period: the gain is too large.")
    return loops
