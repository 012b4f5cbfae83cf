"""The spectral radius, and Lyapunov equations of stable discrete-time systems."""

import numpy as np

from engine.checks import Bools, Floats

_DOUBLINGS = 60


def spectral_radii(matrices: Floats) -> Floats:
    """The largest eigenvalue modulus of each matrix in a stack."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1, initial=0.0)


def spectral_radius(A: Floats) -> float:
    """The largest modulus of an eigenvalue; zero for a system without states."""
    return float(spectral_radii(A))


def decays(matrices: Floats) -> Bools:
    """Whether the powers of each matrix in a stack tend to zero. Squaring tells far sooner than eigenvalues do.

    A radius within about 1e-10 of 1 counts as not decaying.

    >>> decays(np.array([[[0.999]], [[1.0]], [[-1.001]]])).tolist()
    [True, False, False]
    """
    power = matrices.reshape(-1, *matrices.shape[-2:])
    found, open_cases = np.zeros(len(power), dtype=bool), np.arange(len(power))
    with np.errstate(all="ignore"):
        for _ in range(18):
            power = power @ power
            power = power @ power
            sizes = np.einsum("kij,kij->k", power, power)
            found[open_cases[sizes < 0.25]] = True  # The radius is at most the norm.
            unsettled = (sizes >= 0.25) & (sizes < 1e60)
            power, open_cases = power[unsettled], open_cases[unsettled]
            if not len(power):
                break
    return found.reshape(matrices.shape[:-2])


def triangular_factor(factor: Floats) -> Floats:
    """A lower-triangular L with L L' = F F', and no more columns than rows."""
    return np.asarray(np.linalg.qr(factor.T, mode="r")).T


def square_root(matrix: Floats) -> Floats:
    """F with F F' = a semidefinite matrix, accurate in every entry however its rows are scaled."""
    sizes = np.sqrt(np.diag(matrix))
    units = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    return sizes[:, None] * vectors * np.sqrt(np.where(values > 1e-14, values, 0.0))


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


def lyapunov(A: Floats, W: Floats) -> Floats:
    """X = A X A' + W for a stable A; A or W may be a stack. Doubling is blind to the units of the states.

    >>> lyapunov(np.array([[0.5]]), np.array([[3.0]]))
    array([[4.]])
    """
    total, power = W, A
    for _ in range(_DOUBLINGS):
        if np.abs(power).max(initial=0.0) < 1e-17:
            break
        total = total + power @ total @ power.mT
        power = power @ power
    return total


def spread_units(A: Floats, sizes: Floats) -> Floats:
    """A positive unit for each state: its own size, or if that is zero, what A passes on to it from the others.

    Rescaling the states rescales these units alike, so whatever is computed in them does not depend on the scale.
    """
    for _ in range(len(A)):
        if sizes.all():
            break
        sizes = np.where(sizes > 0, sizes, np.abs(A) @ sizes)
    return np.where(sizes > 0, sizes, 1.0)
