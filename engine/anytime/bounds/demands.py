"""What a plant needs from a code: Theorems V.1 to V.3, VI.2 and VI.3."""

import math
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.anytime.sets.companion import coefficients, companion_form, companion_matrix
from engine.errors import InputError
from engine.numerics.linear import spectral_radius
from engine.numerics.structure import CIRCLE, lasting, least_bits, require_detectable, unobservable_poles
from engine.plant import Plant, require_plant

METHODS = ("box", "ellipsoid", "limit")


@dataclass(frozen=True)
class Requirements:
    """The message bits k must exceed ``bits``, and n*beta must exceed ``exponent``. Both are per step."""

    bits: float
    exponent: float

    @property
    def least_k(self) -> int:
        """The least whole number that exceeds ``bits``."""
        return math.floor(self.bits + 1e-9) + 1


def _log(value: float) -> float:
    return math.log2(value) if value > 1 + CIRCLE else 0.0


def growth_bits(plant: Plant) -> float:
    """log2 of the spectral radius, or zero if no pole lies outside the unit circle."""
    return _log(float(np.abs(plant.poles[0])))


def _check_aliasing(plant: Plant, every: int) -> None:
    power = Plant(np.linalg.matrix_power(plant.A, every), plant.B, plant.C)
    poles = lasting(plant.poles)
    apart = np.abs(poles[:, None] - poles) > 1e-3 * np.abs(poles)
    merged = np.abs((poles[:, None] / poles) ** every - 1) < 1e-9
    if (apart & merged).any() and lasting(unobservable_poles(power)).size:
        raise InputError(f"Measured only every {every} steps, two unstable modes look alike in the output.")


def requirements(
    plant: Plant, method: str = "box", *, moment: float = 2, every: int = 1, knows_input: bool = True
) -> Requirements:
    """The rate and exponent that keep the state's ``moment``-th moment bounded. Neither is below zero.

    With S the sum of the absolute coefficients of the characteristic polynomial, the box filter needs
    k > log2 S and n*beta > moment * log2 rho(|F|). ``method`` is "box", "ellipsoid" or "limit" (what no scheme
    can beat). ``every`` codes only each so-many-th measurement. A sensor that does not know the input
    needs one spare bin, so log2(1 + S).

    >>> requirements(Plant([[2]], [[1]]))
    Requirements(bits=1.0, exponent=2.0)
    """
    require_plant(plant)
    if method not in METHODS:
        raise InputError(f"The method must be one of {', '.join(METHODS)}, but it is {method!r}.")
    moment = checks.number("The moment", moment, 0)
    every = checks.integer("The coding interval", every, 1)
    growth = growth_bits(plant)
    if method == "limit":
        require_detectable(plant)
        return Requirements(least_bits(plant.poles), moment * growth)
    a = companion_form(plant).a
    if every > 1:
        with np.errstate(all="ignore"):
            a = coefficients(np.roots([1, *a]) ** every)
        _check_aliasing(plant, every)
    sizes, m = np.abs(a), len(a)
    spread = sizes.sum() + (0 if knows_input else 1)
    if method == "ellipsoid" and m > 1:
        theta = math.sqrt(m / (m - 1))
        spread = max(spread, math.sqrt(m) * sizes @ theta ** np.arange(m))
    else:
        growth = _log(spectral_radius(companion_matrix(-sizes))) / every
    return Requirements(_log(spread) / every, moment * growth)
