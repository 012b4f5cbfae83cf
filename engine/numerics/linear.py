"""Small linear-algebra helpers for stable discrete-time systems."""

import math

import numpy as np

from engine.checks import Floats

_DOUBLINGS = 60


def radius(A: Floats) -> float:
    """The largest modulus of an eigenvalue; zero for a system without states."""
    return float(np.abs(np.linalg.eigvals(A)).max(initial=0.0))


def triangular_factor(factor: Floats) -> Floats:
    """A lower-triangular L with L L' = F F', and no more columns than rows."""
    return np.asarray(np.linalg.qr(factor.T, mode="r")).T


def gramian_factor(A: Floats, B: Floats) -> Floats:
    """F with F F' = sum of A^t B B' A'^t, for a stable A.

    Doubling the factor, not the Gramian, keeps the weak directions that squaring would round away.
    """
    factor, power = B, A
    for _ in range(_DOUBLINGS):
        if np.abs(power).max(initial=0.0) < 1e-17:
            break
        factor = np.hstack([factor, power @ factor])
        if factor.shape[1] > 64:
            factor = triangular_factor(factor)
        power = power @ power
    return factor


def round_up(value: float, digits: int = 3) -> float:
    """A positive value rounded up to a few significant digits, to be quoted as a remedy."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.ceil(value / unit) * unit:.{digits}g}")
