"""The plant as the link sees it: one control input, one measurement, and an error to keep small."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.errors import InputError

MAX_ORDER = 30
_LARGEST_ENTRY = 1e30


def _columns(name: str, value: ArrayLike, rows: int) -> Floats:
    array = checks.real_array(name, value)
    return checks.matrix(name, array[:, None] if array.ndim == 1 and rows > 1 else array)


@dataclass(frozen=True, init=False, eq=False)
class GeneralizedPlant:
    """x+ = A x + B1 d + B2 u,  e = C1 x + D11 d + D12 u,  y = C2 x + D21 d, in discrete time.

    The control u and the measurement y are scalars, d is white with unit covariance, and the cost is the
    total variance of e. A feedthrough that is left out, or given as the number 0, is a zero matrix.

    >>> GeneralizedPlant(A=[[2]], B1=[[1]], B2=[[1]], C1=[[1]], C2=[[1]]).snr_floor
    3.0
    """

    A: Floats
    B1: Floats
    B2: Floats
    C1: Floats
    C2: Floats
    D11: Floats
    D12: Floats
    D21: Floats

    def __init__(
        self,
        A: ArrayLike,
        B1: ArrayLike,
        B2: ArrayLike,
        C1: ArrayLike,
        C2: ArrayLike,
        D11: ArrayLike = 0,
        D12: ArrayLike = 0,
        D21: ArrayLike = 0,
    ) -> None:
        a = checks.square("A", A)
        n = checks.integer("The number of states", len(a), 1, MAX_ORDER)
        b1, c1 = _columns("B1", B1, n), checks.matrix("C1", C1)
        errors, noises = len(c1), b1.shape[1]
        parts = {
            "A": (a, (n, n), "states by states"),
            "B1": (b1, (n, noises), "states by disturbances"),
            "B2": (_columns("B2", B2, n), (n, 1), "states by one control input"),
            "C1": (c1, (errors, n), "errors by states"),
            "C2": (checks.matrix("C2", C2), (1, n), "one measurement by states"),
            "D11": (_columns("D11", D11, errors), (errors, noises), "errors by disturbances"),
            "D12": (_columns("D12", D12, errors), (errors, 1), "errors by one control input"),
            "D21": (checks.matrix("D21", D21), (1, noises), "one measurement by disturbances"),
        }
        for name, (array, shape, meaning) in parts.items():
            if name[0] == "D" and array.shape == (1, 1) and not array.any():
                array = np.zeros(shape)
            if array.shape != shape:
                raise InputError(
                    f"{name} must be {shape[0]} x {shape[1]} ({meaning}), "
                    f"but it is {array.shape[0]} x {array.shape[1]}."
                )
            checks.number(f"The largest magnitude in {name}", np.abs(array).max(), 0, _LARGEST_ENTRY)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if self.least_rate > 16:
            raise InputError(
                f"The unstable poles need {self.least_rate:.3g} bits per step, and beyond 16 the design "
                "is lost in rounding error. Choose a shorter sample time."
            )

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    @property
    def _growth(self) -> Floats:
        # Rounding pushes repeated integrators slightly outside the circle.
        moduli = np.abs(np.linalg.eigvals(self.A))
        return moduli[moduli > 1 + 1e-7]

    @property
    def snr_floor(self) -> float:
        """prod |unstable poles|^2 - 1. A stabilising design exists exactly for larger SNRs."""
        return float(np.prod(self._growth**2) - 1)

    @property
    def least_rate(self) -> float:
        """0.5 log2(1 + floor), in bits per step."""
        return float(np.log2(self._growth).sum())
