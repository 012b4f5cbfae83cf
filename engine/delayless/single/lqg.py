"""The best controller over a perfect link, which every design here starts from."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from engine.checks import Floats
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.numerics.linear import gramian_factor, spectral_radius
from engine.numerics.riccati import regulator
from engine.numerics.structure import lasting, pole_text, reach

# A zero on the unit circle draws a loop pole to within about sqrt(eps) of it.
_MARGIN = 1e-6
Missing = Literal["control weight", "sensor noise"]


class HiddenMode(InputError):
    """The input does not move, or the sensor does not show, a mode that does not decay."""


class NoOptimalController(InputError):
    """The plant can be stabilised, but its cost or noise is degenerate.

    ``missing`` is what would mend it, if that is known.
    """

    def __init__(self, message: str, actions: Iterable[Action] = (), missing: Missing | None = None) -> None:
        super().__init__(message, actions)
        self.missing = missing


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


@lru_cache(maxsize=32)
def lqg(plant: GeneralizedPlant) -> Lqg:
    """Solve the control and filter Riccati equations, and check that both solutions stabilise."""
    p = plant
    control = regulator(p.A, p.B2, p.C1, p.D12, margin=_MARGIN)
    estimate = regulator(p.A.T, p.C2.T, p.B1.T, p.D21.T, margin=_MARGIN)
    if control is None or estimate is None:
        if (poles := lasting(reach(p.A, p.B2).missed)).size:
            raise HiddenMode(f"The loop is not stabilisable: its one input cannot move the pole at {pole_text(poles)}.")
        if (poles := lasting(reach(p.A.T, p.C2.T).missed)).size:
            raise HiddenMode(
                f"The loop is not detectable: its one sensor does not show the pole at {pole_text(poles)}."
            )
        path = "the control to the error" if control is None else "the disturbance to the measurement"
        missing: Missing = "control weight" if control is None else "sensor noise"
        raise NoOptimalController(
            f"No optimal controller keeps the loop stable: the path from {path} vanishes, "
            f"or has a zero or a hidden pole on or very near the unit circle. It needs some {missing}.",
            missing=missing,
        )
    X, R, K = control.S, control.H.item(), control.K[0]
    P, V, G = estimate.S, estimate.H.item(), estimate.K[0]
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
    excited = gramian_factor(plant.A - np.outer(best.G, plant.C2), drive)
    sight = gramian_factor((plant.A - np.outer(plant.B2, best.K)).T, best.K[:, None])
    left, values, right = np.linalg.svd(sight.T @ excited, full_matrices=False)
    direct = best.k0 * np.sqrt(best.V)
    size = max(values[0], abs(direct))
    if best.R * size**2 <= 1e-24 * best.variance and spectral_radius(plant.A) < 1:
        raise InputError("Feedback cannot lower this loop's variance: the best control is zero, so nothing is sent.")
    keep = values > 1e-11 * size
    expand = excited @ right[keep].T * np.sqrt(1 / (values[keep] * size)) * size
    project = (sight @ left[:, keep] * np.sqrt(1 / (values[keep] * size))).T
    Ab = project @ np.hstack([plant.A @ expand, drive])
    return Tracking(np.ascontiguousarray(Ab), np.append(best.K @ expand, direct), expand, project)
