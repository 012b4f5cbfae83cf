"""What the link has to carry for a Problem: the gap between the sensor's estimate and the controller's."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.checks import Floats
from engine.errors import InputError
from engine.numerics.linear import gramian_factor, spectral_radius, square_root
from engine.numerics.moments import whitening
from engine.numerics.structure import lasting, least_bits
from engine.plant import Plant
from engine.problem import Problem, require_problem

_NEGLIGIBLE = 1e-14  # A worth this far below the largest is rounding error.


@dataclass(frozen=True, eq=False)
class Gap:
    """gap+ = A error + drive d, where the error is the part of the gap that the packets left unknown.

    d is the Kalman filter's innovation, scaled to unit covariance, and the error adds error'T error to the cost.
    The coordinates give the gap a size near 1 in every direction, whatever the units of the states.
    """

    A: Floats
    drive: Floats
    T: Floats
    to_plant: Floats
    from_plant: Floats
    perfect_cost: float
    least_rate: float  # The sum of log2 |pole| over the unstable poles: no scheme is stable on fewer bits.
    least_count: int  # The most copies of a mode that does not decay. Each needs a combination of its own.

    @cached_property
    def N(self) -> Floats:
        """The covariance that each step adds to the gap."""
        return self.drive @ self.drive.T


def directions(Z: Floats, M: Floats) -> tuple[Floats, Floats, Floats]:
    """The uncorrelated combinations of a gap with covariance Z, when an error e costs e'M e.

    Returns what it costs not to send each, largest first; the rows that give them unit variance; and as columns
    the gap that goes with each. Those worth nothing are left out.
    """
    values, vectors = np.linalg.eigh(Z)
    root = vectors * np.sqrt(np.maximum(values, 0))
    worths, turn = np.linalg.eigh(root.T @ M @ root)
    kept = np.flatnonzero(worths > _NEGLIGIBLE * worths[-1])[::-1]
    columns = root @ turn[:, kept]
    return worths[kept], (M @ columns / worths[kept]).T, columns


def _copies(plant: Plant) -> int:
    """The largest geometric multiplicity of a pole that does not decay."""
    shifted = (plant.A - pole * np.eye(plant.order) for pole in lasting(plant.poles))
    return max((int((np.linalg.svd(matrix, compute_uv=False) < 1e-10).sum()) for matrix in shifted), default=0)


@lru_cache(maxsize=32)
def _gap(problem: Problem) -> Gap:
    perfect_cost, A, C = problem.perfect_cost, problem.plant.A, problem.plant.C
    gain, units = problem.kalman.gain, problem.state_units
    drive = gain @ square_root(C @ problem.kalman.predicted @ C.T + problem.V)
    # The filter's own loop reaches the same directions as the gap does, and is stable.
    reached = gramian_factor(A - gain @ C @ A, drive)
    if np.sum(reached * (problem.error_weight @ reached)) <= 1e-20 * perfect_cost and spectral_radius(A) < 1:
        raise InputError(
            "Feedback cannot lower this cost: the inputs in use can do nothing about what the sensors in use show. "
            "The best control is zero, so there is nothing to send."
        )
    expand, project = whitening(reached / units[:, None])
    to_plant, from_plant = units[:, None] * expand, project / units
    return Gap(
        A=from_plant @ A @ to_plant,
        drive=from_plant @ drive,
        T=to_plant.T @ problem.error_weight @ to_plant,
        to_plant=to_plant,
        from_plant=from_plant,
        perfect_cost=perfect_cost,
        least_rate=least_bits(problem.unit_free_plant.poles),
        least_count=_copies(problem.unit_free_plant),
    )


def gap_of(problem: Problem) -> Gap:
    """The gap of a problem that a perfect link can hold. The same problem gives the same object."""
    require_problem(problem)
    return _gap(problem)
