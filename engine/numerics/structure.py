"""What a plant's inputs can move and its outputs can see, and the bits that its growth demands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, null_space

from engine.checks import Bools, Floats
from engine.errors import InputError
from engine.numerics.linear import spectral_radius
from engine.numerics.riccati import MARGINAL
from engine.plant import Plant

Poles = NDArray[np.complex128]

# A pole this close to the unit circle counts as on it.
CIRCLE = 1e-7
# The share of the largest pole below which rank is not to be trusted.
_BLURRED = 1e-6


def _krylov_basis(A: Floats, B: Floats) -> Floats:
    """Orthonormal columns that span B, A B, A^2 B, ..., found without forming powers of A."""
    order = len(A)
    # The shift spans the same spaces and keeps fast sampling (A near I) from looking like lost rank.
    shifted = A - np.trace(A) / order * np.eye(order)
    floor = 1e-10 * np.abs(shifted).max() + 1e-14 * np.abs(A).max()
    sizes = np.abs(B).max(axis=0)
    basis, fresh, tolerance = np.empty((order, 0)), B / np.where(sizes > 0, sizes, 1), 1e-10
    while fresh.size and basis.shape[1] < order:
        for _ in range(2):
            fresh = fresh - basis @ (basis.T @ fresh)
        left, strengths, _ = np.linalg.svd(fresh, full_matrices=False)
        found = left[:, strengths > tolerance]
        basis, fresh, tolerance = np.hstack([basis, found]), shifted @ found, floor
    return basis[:, :order]


class Reach(NamedTuple):
    """What B reaches: orthonormal columns that span it, its poles, and the other poles."""

    basis: Floats
    poles: Poles
    missed: Poles


def _balanced(A: Floats, floor: float) -> tuple[Floats, Floats]:
    """A in balanced units, and those units. Entries are not scaled down for the sake of ones below ``floor``."""
    raised = A.copy()
    np.fill_diagonal(raised, np.maximum(np.abs(np.diag(A)), floor))
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers for a permutation it omits.
        balanced, (units, _) = matrix_balance(raised, permute=False, separate=True)
    np.fill_diagonal(balanced, np.diag(A))
    return balanced, units


def _linked(A: Floats, B: Floats) -> Bools:
    """The states to which a chain of non-zero entries leads from B."""
    linked = np.asarray(B.any(axis=1))
    while (more := A[:, linked].any(axis=1) & ~linked).any():
        linked = linked | more
    return linked


def _poles(A: Floats) -> Poles:
    return np.linalg.eigvals(A).astype(complex)


def _reach(A: Floats, B: Floats, largest: float) -> Reach:
    """Rank is judged in balanced units, where one large entry does not make the others look like round-off.

    A lasting pole far below the ``largest`` is lost in that one's round-off, and is missed only if zeros cut it off.
    """
    linked = _linked(A, B)
    A, units = _balanced(A, 1e-3 * largest)
    inner = A[np.ix_(linked, linked)]
    basis = _krylov_basis(A, B / units[:, None])[:, : len(inner)]
    if basis.shape == A.shape:
        return Reach(np.eye(len(A)), _poles(A), np.empty(0, complex))
    # The states that are cut off keep their own coordinates, since turning them would scatter a repeated pole.
    rest = null_space(basis[linked].T) if basis.size else np.eye(len(inner))
    faint = _poles(rest.T @ inner @ rest)
    blurred = (np.abs(faint) >= 1 - CIRCLE) & (np.abs(faint) < _BLURRED * largest)
    missed = np.concatenate([_poles(A[np.ix_(~linked, ~linked)]), faint[~blurred]])
    return Reach(np.linalg.qr(units[:, None] * basis).Q, _poles(basis.T @ A @ basis), missed)


def _careful_reach(A: Floats, B: Floats) -> Reach:
    """Balancing freely would scale a state that dies within a step until its links to the others vanished."""
    return _reach(A, B, spectral_radius(A))


def reach(A: Floats, B: Floats) -> Reach:
    """What B reaches, for a design. It may leave out a mode that all but dies within a step."""
    found = _reach(A, B, 0.0)
    return _careful_reach(A, B) if lasting(found.missed).size else found


def uncontrollable_poles(plant: Plant) -> Poles:
    """The poles that no input moves. The plant is stabilisable when all of them decay."""
    return _careful_reach(plant.A, plant.B).missed


def unobservable_poles(plant: Plant) -> Poles:
    """The poles that no output shows. The plant is detectable when all of them decay."""
    return _careful_reach(plant.A.T, plant.C.T).missed


def lasting(poles: Poles) -> Poles:
    """Those poles that lie on or outside the unit circle."""
    return poles[np.abs(poles) >= 1 - CIRCLE]


def least_bits(poles: Poles) -> float:
    """The sum of log2|pole| over unstable poles: no scheme stabilises with fewer bits per step."""
    moduli = np.abs(poles)
    return float(np.log2(moduli[moduli > 1 + CIRCLE]).sum())


def pole_text(poles: Poles) -> str:
    """Poles as people write them, a conjugate pair once."""
    real = np.abs(poles.imag) <= CIRCLE * np.abs(poles)
    return ", ".join(
        f"{pole.real:.4g}" if plain else f"{pole.real:.4g} ± {pole.imag:.3g}j"
        for pole, plain in zip(poles, real, strict=True)
        if plain or pole.imag > 0
    )


def revealing_states(plant: Plant) -> list[int]:
    """A few states whose measurement would make the plant detectable, picked one by one for what each reveals."""

    def hidden(states: list[int]) -> int:
        return lasting(reach(plant.A.T, np.vstack([plant.C, np.eye(plant.order)[states]]).T).missed).size

    picked: list[int] = []
    while hidden(picked) and len(picked) < plant.order:
        others = (state for state in range(plant.order) if state not in picked)
        picked.append(min(others, key=lambda state: hidden([*picked, state])))
    return sorted(picked)


def _fading(poles: Poles) -> bool:
    """Whether lasting poles all lie just inside the circle, as those of a stable plant do under very fast sampling."""
    return bool(np.abs(poles).max() < 1 - MARGINAL)


def lasting_text(poles: Poles) -> str:
    """What is wrong with lasting poles, as the predicate of a sentence."""
    return "decays too little in one step to tell from round-off" if _fading(poles) else "does not decay"


def _hidden_text(poles: Poles, quality: str, cause: str) -> str:
    verb = "may not be" if _fading(poles) else "is not"
    return f"The plant {verb} {quality}: the mode at {pole_text(poles)} {lasting_text(poles)}, and {cause}."


def require_stabilisable(plant: Plant) -> None:
    """Refuse a plant with a lasting mode that no input moves."""
    if (poles := lasting(uncontrollable_poles(plant))).size:
        raise InputError(_hidden_text(poles, "stabilisable", "no input moves it"))


def require_detectable(plant: Plant, state_names: Sequence[object] = ()) -> None:
    """Refuse a plant with a lasting mode that no sensor shows. Given the states' names, say which would show it."""
    if (poles := lasting(unobservable_poles(plant))).size:
        text = _hidden_text(poles, "detectable", "no sensor shows it")
        if state_names:
            text += f" Measuring {' and '.join(str(state_names[state]) for state in revealing_states(plant))} would."
        raise InputError(text)


def outgrows_precision(plant: Plant) -> bool:
    """Whether growth within one step is enough for round-off to defeat a design. Some designs survive it.

    A covariance spans the square of that growth, and checking a gain squares it again, so 13 bits use up all 53.
    """
    poles = plant.poles
    return least_bits(poles[np.abs(poles) > 10]) >= 13


def design_failure(plant: Plant, text: str) -> InputError:
    """The error for a design that failed: ``text``, unless the plant's growth is the cause."""
    if outgrows_precision(plant):
        text = (
            f"Double precision cannot hold this design: the plant grows by a factor of {abs(plant.poles[0]):.2g} "
            "in one step, so round-off swamps the calculation. Sample it faster."
        )
    return InputError(text)
