"""Models as files and scripts state them: state space or a transfer function, in either time base."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance

from engine import checks
from engine.checks import Floats
from engine.errors import InputError
from engine.plant import Plant
from engine.readers.limits import MOST_ORDER


@dataclass(frozen=True)
class Timing:
    """``continuous`` is None where the source does not say. ``sample_time`` is in seconds."""

    continuous: bool | None = None
    sample_time: float | None = None

    @classmethod
    def of(cls, dt: Any) -> "Timing":
        """By the convention of MATLAB and python-control: 0 is continuous, -1 or True discrete with no period."""
        if dt is None or dt is True:
            return cls(None if dt is None else False)
        period = checks.real_array("The sample time", dt)
        if period.size != 1 or (period.item() < 0 and period.item() != -1):
            raise InputError("The sample time must be one positive number, or 0 for continuous time.")
        return cls(period.item() == 0, period.item() if period.item() > 0 else None)


@dataclass(frozen=True)
class Model:
    """Matrices as they were given, with their time base."""

    matrices: Plant
    timing: Timing

    def __post_init__(self) -> None:
        if self.matrices.order > MOST_ORDER:
            raise InputError(f"The plant has {self.matrices.order} states, and the limit is {MOST_ORDER}.")

    def plant(self, sample_time: float | None = None) -> Plant:
        """The plant in discrete time, which is assumed where the source does not say."""
        if not self.timing.continuous:
            return self.matrices
        period = sample_time if sample_time is not None else self.timing.sample_time
        if period is None:
            raise InputError("The model is in continuous time, so it needs a sample time: give sample_time.")
        given = self.matrices
        return Plant.from_continuous(given.A, given.B, given.C, given.D, sample_time=period)


def _coefficients(name: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(np.squeeze(checks.real_array(name, values)))
    if array.ndim != 1:
        raise InputError(f"{name} must be one row of coefficients. Give several inputs or outputs as A, B and C.")
    if len(array) > MOST_ORDER + 1:
        raise InputError(f"{name} has a degree above the limit of {MOST_ORDER}.")
    # Only exact zeros go: a coefficient of 1e-15 is real in a model with small units.
    return np.trim_zeros(array, "f") if array.any() else np.zeros(1)


def _polynomial(name: str, roots: ArrayLike) -> Floats:
    values = np.ravel(roots)
    if len(values) > MOST_ORDER or values.dtype.kind not in "iufc" or not np.isfinite(values).all():
        raise InputError(f"The {name} must be at most {MOST_ORDER} finite numbers.")
    if not np.allclose(np.sort_complex(values), np.sort_complex(values.conj()), rtol=1e-9, atol=0):
        raise InputError(f"Complex {name} must come in conjugate pairs.")
    return np.atleast_1d(np.poly(values).real)


@dataclass(frozen=True)
class Transfer:
    """numerator / denominator, highest power first."""

    numerator: Floats
    denominator: Floats
    timing: Timing = Timing()

    @classmethod
    def of(cls, numerator: ArrayLike, denominator: ArrayLike, timing: Timing) -> "Transfer":
        below = _coefficients("The denominator", denominator)
        if not below.any():
            raise InputError("The denominator is zero.")
        return cls(_coefficients("The numerator", numerator), below, timing)

    @classmethod
    def from_roots(cls, zeros: ArrayLike, poles: ArrayLike, gain: ArrayLike, timing: Timing) -> "Transfer":
        if (factor := checks.real_array("The gain", gain)).size != 1:
            raise InputError("The gain must be one number.")
        return cls.of(factor.item() * _polynomial("zeros", zeros), _polynomial("poles", poles), timing)

    def times(self, other: "Transfer") -> "Transfer":
        top, bottom = np.convolve(self.numerator, other.numerator), np.convolve(self.denominator, other.denominator)
        return self.of(top, bottom, self.timing)

    def plus(self, other: "Transfer") -> "Transfer":
        if np.array_equal(self.denominator, other.denominator):
            return self.of(np.polyadd(self.numerator, other.numerator), self.denominator, self.timing)
        top = np.polyadd(np.convolve(self.numerator, other.denominator), np.convolve(other.numerator, self.denominator))
        return self.of(top, np.convolve(self.denominator, other.denominator), self.timing)

    def inverse(self) -> "Transfer":
        return self.of(self.denominator, self.numerator, self.timing)

    def model(self) -> Model:
        """The controllable canonical form, balanced. SciPy's tf2ss would drop small leading coefficients."""
        order, degree = len(self.denominator) - 1, len(self.numerator) - 1
        if degree > order:
            raise InputError(
                f"The transfer function is improper: its numerator has degree {degree}, its denominator {order}."
            )
        if order == 0:
            raise InputError("The transfer function is a constant, so it has no state to control.")
        with np.errstate(all="ignore"):
            below = self.denominator[1:] / self.denominator[0]
            above = np.pad(self.numerator, (order - degree, 0)) / self.denominator[0]
            output = above[1:] - above[0] * below
        raw = Plant(np.vstack([-below, np.eye(order - 1, order)]) + 0.0, np.eye(order, 1), output, above[0])
        A, (units, _) = matrix_balance(raw.A, permute=False, separate=True)
        return Model(Plant(A, raw.B, raw.C * (units / units[0]), raw.D), self.timing)


def retimed(system: Model | Transfer, timing: Timing) -> Model:
    """The same matrices under another time base."""
    return replace(system.model() if isinstance(system, Transfer) else system, timing=timing)


def model_of_object(system: Any) -> Model:
    """A python-control or SciPy system. Neither package is imported for this."""
    from_scipy = any(base.__module__.startswith("scipy") for base in type(system).__mro__)
    timing = Timing.of(0 if from_scipy and system.dt is None else system.dt)
    if hasattr(system, "A"):
        return Model(Plant(system.A, system.B, system.C, system.D), timing)
    if hasattr(system, "gain"):
        return Transfer.from_roots(system.zeros, system.poles, system.gain, timing).model()
    if hasattr(system, "num"):
        if getattr(system, "ninputs", 1) * getattr(system, "noutputs", 1) > 1:
            raise InputError("This transfer function has several inputs or outputs. Convert it with control.ss first.")
        return Transfer.of(system.num, system.den, timing).model()
    raise InputError(f"A {type(system).__name__} is not a linear model in state-space, transfer or pole-zero form.")
