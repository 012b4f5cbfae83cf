"""Bounded noise. A signal's noise is given by its full width: it lies within ± half of that."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from engine.checks import Floats

LAWS = ("uniform", "normal")
CUT = 2.5  # The normal law is cut off at this many standard deviations.
_MASS = 2 * float(ndtr(CUT)) - 1
#: The standard deviation of the cut normal law, over that of the uncut one.
CUT_DEVIATION = math.sqrt(1 - 2 * CUT * math.exp(-(CUT**2) / 2) / math.sqrt(2 * math.pi) / _MASS)


def deviation(law: str) -> float:
    """The standard deviation of noise of unit width."""
    return CUT_DEVIATION / (2 * CUT) if law == "normal" else 1 / math.sqrt(12)


def draw(rng: np.random.Generator, shape: tuple[int, ...], law: str) -> Floats:
    """Independent noise of unit width."""
    unit = rng.random(shape)
    unit -= 0.5
    return ndtri(0.5 + unit * _MASS) / (2 * CUT) if law == "normal" else unit
