"""The best controller over a perfect link, which every design here starts from."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import matrix_balance, solve_discrete_are

from engine.checks import Floats
from engine.delayless.plant import GeneralizedPlant
from engine.errors import InputError
from engine.numerics.linear import gramian_factor, radius

# A zero on the unit circle draws a loop pole to within about sqrt(eps) of it.
_MARGIN = 1e-6
_NEWTON_STEPS = 12


class NoOptimalController(InputError):
    """The plant can be stabilised, but its cost or noise is degenerate."""


@dataclass(frozen=True, eq=False)
class Lqg:
    """nu = y - C2 s,  u = -K s - k0 nu,  s+ = A s + B2 u + G nu, where nu is white with variance V.

    Any other stabilising control costs ``variance`` plus R times its mean squared distance from this one.
    """

    K: Floats
    k0: float
    G: Floats
    R: float
    V: float
    variance: float


@dataclass(frozen=True, eq=False)
class Tracking:
    """What the link must do: follow t'z, where z = [error; nu/sqrt(V)] and error+ = Ab z.

    The error state is minimal and balanced. ``expand`` maps it to the plant's coordinates, ``project`` back.
    """

    Ab: Floats
    t: Floats
    expand: Floats
    project: Floats


def _regulator(A: Floats, B: Floats, C: Floats, D: Floats) -> tuple[Floats, float, Floats] | None:
    """The stabilising X, R and K for the cost |C x + D u|^2, or None if there is none."""
    unit = float(np.linalg.norm(B)) or 1.0
    size = float(np.linalg.norm(np.hstack([C, D / unit]))) or 1.0
    c, d = C / size, D / unit / size
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for balanced in (True, False):  # Balancing usually helps, but misleads on some singular weights.
            try:
                X = size**2 * solve_discrete_are(A, B / unit, c.T @ c, d.T @ d, s=c.T @ d, balanced=balanced)
                for _ in range(_NEWTON_STEPS):
                    R = (D.T @ D + B.T @ X @ B).item()
                    K = (B.T @ X @ A + D.T @ C) / R
                    if not (R > 0 and radius(A - B @ K) < 1 - _MARGIN):
                        break
                    # The true cost of K. If it is not X, it is Newton's next estimate.
                    factor = gramian_factor((A - B @ K).T, (C - D @ K).T)
                    X = factor @ factor.T
                    better = (B.T @ X @ A + D.T @ C) / (D.T @ D + B.T @ X @ B).item()
                    if np.abs(better - K).max() <= 1e-8 * np.abs(K).max() + 1e-14 / unit:
                        return X, (D.T @ D + B.T @ X @ B).item(), better[0]
            except ValueError:  # LinAlgError is one.
                continue
    return None


def _hidden_pole(A: Floats, B: Floats) -> complex | None:
    """A pole on or outside the unit circle that B does not reach, by the eigenvalue test."""
    A, (scale, _) = matrix_balance(A, permute=False, separate=True)
    B = B / scale[:, None]
    for pole in np.linalg.eigvals(A):
        pencil = np.hstack([A - pole * np.eye(len(A)), B / (np.linalg.norm(B) or 1)])
        if abs(pole) > 1 - _MARGIN and np.linalg.svd(pencil, compute_uv=False)[-1] < 1e-9:
            return pole.real if pole.imag == 0 else pole
    return None


@lru_cache(maxsize=32)
def lqg(plant: GeneralizedPlant) -> Lqg:
    """Solve the control and filter Riccati equations, and check that both solutions stabilise."""
    p = plant
    control = _regulator(p.A, p.B2, p.C1, p.D12)
    estimate = _regulator(p.A.T, p.C2.T, p.B1.T, p.D21.T)
    if control is None or estimate is None:
        if (pole := _hidden_pole(p.A, p.B2)) is not None:
            raise InputError(f"The plant is not stabilisable: the input cannot move its pole at {pole:.4g}.")
        if (pole := _hidden_pole(p.A.T, p.C2.T)) is not None:
            raise InputError(f"The plant is not detectable: the output does not show its pole at {pole:.4g}.")
        path, remedy = (
            ("the control to the error", "a control weight")
            if control is None
            else ("the disturbance to the measurement", "sensor noise")
        )
        raise NoOptimalController(
            f"No optimal controller keeps the loop stable: the path from {path} vanishes, "
            f"or has a zero or a hidden pole on or very near the unit circle. It needs {remedy}."
        )
    (X, R, K), (P, V, G) = control, estimate
    K0 = (p.B2.T @ X @ p.B1 + p.D12.T @ p.D11)[0] / R
    k0 = float(K @ P @ p.C2[0] + K0 @ p.D21[0]) / V
    variance = np.trace(p.B1.T @ X @ p.B1 + p.D11.T @ p.D11) + R * (K @ P @ K - k0**2 * V)
    return Lqg(K, k0, G, R, V, max(float(variance), 0.0))


@lru_cache(maxsize=32)
def tracking(plant: GeneralizedPlant) -> Tracking:
    """Drop the (stable) modes that the innovation does not excite or the control does not use."""
    best = lqg(plant)
    drive = best.G[:, None] * np.sqrt(best.V)
    # Feedback changes neither subspace, and makes both Gramians finite.
    reach = gramian_factor(plant.A - np.outer(best.G, plant.C2), drive)
    sight = gramian_factor((plant.A - np.outer(plant.B2, best.K)).T, best.K[:, None])
    left, values, right = np.linalg.svd(sight.T @ reach, full_matrices=False)
    direct = best.k0 * np.sqrt(best.V)
    size = max(values[0], abs(direct))
    if best.R * size**2 <= 1e-24 * best.variance and radius(plant.A) < 1:
        raise InputError("Feedback cannot lower this plant's variance: the best control is zero, so nothing is sent.")
    keep = values > 1e-11 * size
    expand = reach @ right[keep].T * np.sqrt(1 / (values[keep] * size)) * size
    project = (sight @ left[:, keep] * np.sqrt(1 / (values[keep] * size))).T
    Ab = project @ np.hstack([plant.A @ expand, drive])
    return Tracking(np.ascontiguousarray(Ab), np.append(best.K @ expand, direct), expand, project)
