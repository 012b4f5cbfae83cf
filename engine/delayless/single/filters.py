"""A design in the paper's form: v = Ly y + Lw z^-1 w at the encoder, u = F w at the decoder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine import checks
from engine.checks import Floats
from engine.delayless.single.lqg import lqg
from engine.delayless.single.plant import GeneralizedPlant
from engine.plant import Plant


@dataclass(frozen=True, eq=False)
class Filters:
    """Three stable filters, each with matrices A, B, C and D. The realisations need not be minimal."""

    F: Plant
    Lw: Plant
    Ly: Plant

    def matrices(self) -> dict[str, Floats]:
        """All twelve matrices for export, under the names F_A, F_B, ... Ly_D."""
        systems = {"F": self.F, "Lw": self.Lw, "Ly": self.Ly}
        return {f"{name}_{part}": getattr(system, part) for name, system in systems.items() for part in "ABCD"}


def realise(plant: GeneralizedPlant, h: Floats, update: Floats, f0: float) -> Filters:
    """Split the encoder into its responses to y and to w."""
    best = lqg(plant)
    A, B2, C2 = plant.A, plant.B2[:, 0], plant.C2[0]
    regulator, observer = A - np.outer(B2, best.K), A - np.outer(best.G, C2)
    drive, read = update + B2 * f0, h[:-1] - h[-1] * C2
    # From w to v through the states [m; s]. It is strictly proper, so one delay can be taken out.
    Aw = np.block([[regulator, np.zeros_like(A)], [-np.outer(B2, best.K), observer]])
    Bw, Cw = np.append(drive, B2 * f0), np.append(-h[:-1], read)
    return Filters(
        F=Plant(regulator, drive, -best.K, f0),
        Lw=Plant(Aw, Bw, Cw @ Aw, Cw @ Bw),
        Ly=Plant(observer, best.G, read, h[-1]),
    )


def frequency_response(system: Plant, frequencies: ArrayLike) -> NDArray[np.complex128]:
    """A stable single-loop filter's response at frequencies in radians per sample."""
    z = np.exp(1j * checks.real_array("The frequencies", frequencies).ravel())
    states = np.linalg.solve(z[:, None, None] * np.eye(system.order) - system.A, system.B[None])
    return (system.C @ states + system.D)[:, 0, 0].astype(complex)
