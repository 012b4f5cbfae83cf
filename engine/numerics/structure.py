"""What a plant's inputs can move and its outputs can see, and the bits that its growth demands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, null_space

from engine.checks import Floats
from engine.errors import InputError
from engine.plant import Plant

Poles = NDArray[np.complex128]

# A pole this close to the unit circle counts as on it.
CIRCLE = 1e-7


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


def reach(A: Floats, B: Floats) -> Reach:
    """Rank is judged in balanced units, where one large entry does not make the others look like round-off."""
    A, (units, _) = matrix_balance(A, permute=False, separate=True)
    basis = _krylov_basis(A, B / units[:, None])
    if basis.shape == A.shape:
        return Reach(np.eye(len(A)), np.linalg.eigvals(A).astype(complex), np.empty(0, complex))
    rest = null_space(basis.T) if basis.size else np.eye(len(A))
    poles, missed = (np.linalg.eigvals(part.T @ A @ part).astype(complex) for part in (basis, rest))
    return Reach(np.linalg.qr(units[:, None] * basis).Q, poles, missed)


def uncontrollable_poles(plant: Plant) -> Poles:
    """The poles that no input moves. The plant is stabilisable when all of them decay."""
    return reach(plant.A, plant.B).missed


def unobservable_poles(plant: Plant) -> Poles:
    """The poles that no output shows. The plant is detectable when all of them decay."""
    return reach(plant.A.T, plant.C.T).missed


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


def require_stabilisable(plant: Plant) -> None:
    """Refuse a plant with a lasting mode that no input moves."""
    if (poles := lasting(uncontrollable_poles(plant))).size:
        raise InputError(
            f"The plant is not stabilisable: the mode at {pole_text(poles)} does not decay, and no input moves it."
        )


def require_detectable(plant: Plant, state_names: Sequence[object] = ()) -> None:
    """Refuse a plant with a lasting mode that no sensor shows. Given the states' names, say which would show it."""
    if (poles := lasting(unobservable_poles(plant))).size:
        text = f"The plant is not detectable: the mode at {pole_text(poles)} does not decay, and no sensor shows it."
        if state_names:
            text += f" Measuring {' and '.join(str(state_names[state]) for state in revealing_states(plant))} would."
        raise InputError(text)
