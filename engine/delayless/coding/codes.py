"""The four ways to turn one sample into k packets, and the noise that each leaves."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from engine import checks
from engine.checks import Floats
from engine.delayless.coding.assignment import IndexAssignment, check_descriptions, index_assignment
from engine.errors import InputError

Family = Literal["single", "repetition", "independent", "multiple"]
FAMILIES: tuple[Family, ...] = get_args(Family)


@dataclass(frozen=True)
class Code:
    """An unbounded uniform quantiser with ``step``, sent as k packets.

    - single, repetition: one dithered index, k times.
    - independent: k indices with independent dithers; the decoder averages.
    - multiple: no dither; the index passes through ``assignment``. With ``rotate``, the descriptions take
      turns in the packets, which makes the packets equally good.
    """

    family: Family
    k: int
    step: float
    assignment: IndexAssignment | None = None
    rotate: bool = True

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise InputError(f"The code family must be one of {', '.join(FAMILIES)}, but it is {self.family!r}.")
        check_descriptions(self.k, least=1)
        checks.number("The step", self.step, 1e-9, 1e12)
        if self.family == "single" and self.k != 1:
            raise InputError(f"A single description has k = 1, but k is {self.k}.")
        if (self.family == "multiple") != (self.assignment is not None):
            raise InputError("Multiple descriptions need an index assignment, and no other family takes one.")
        if self.assignment and self.assignment.k != self.k:
            raise InputError(f"k is {self.k}, but the index assignment has {self.assignment.k} descriptions.")

    @property
    def ratio(self) -> int:
        """The step of one description over the fine step."""
        return self.assignment.ratio if self.assignment else 1

    @property
    def dithers(self) -> int:
        """How many dither values one sample uses."""
        return {"multiple": 0, "independent": self.k}.get(self.family, 1)

    @property
    def noise(self) -> Floats:
        """Entry j - 1 is var(w - v) with j packets.

        Exact with dither. For multiple descriptions, exact when v is uniform over the map's period.
        """
        if self.assignment:
            return self.step**2 * self.assignment.noise
        averaged = np.arange(1, self.k + 1) if self.family == "independent" else np.ones(self.k)
        return self.step**2 / 12 / averaged


def make_code(family: Family, k: int, step: float, ratio: int = 3) -> Code:
    """A code from plain settings. ``ratio`` matters only to multiple descriptions; a single one ignores k.

    >>> make_code("independent", 3, 12).noise
    array([12.,  6.,  4.])
    """
    assignment = index_assignment(k, ratio) if family == "multiple" else None
    return Code(family, 1 if family == "single" else k, step, assignment)


def expansion_factor(k: int) -> float:
    """psi(k) of (39): the paper's value for k = 2 and 3.

    The paper gives none beyond. There we use the limit of ``index_assignment`` for large ratios, whose tuples
    fill a ball in the k - 1 directions that leave their mean unchanged.
    """
    if check_descriptions(k) <= 3:
        return {2: 1.0, 3: 1.1547}[k]
    ball = math.pi ** ((k - 1) / 2) / math.gamma((k + 1) / 2)
    return math.sqrt(24 / (k + 1)) * (math.sqrt(k) * ball) ** (-1 / (k - 1))


def approximate_noise(code: Code, psi: float | None = None) -> Floats:
    """The paper's approximation (39) to ``code.noise``. Dithered codes get their exact noise."""
    if not code.assignment:
        return code.noise
    k, j = code.k, np.arange(1, code.k + 1)
    psi = expansion_factor(k) if psi is None else checks.number("psi", psi, 0, 10)
    return code.step**2 / 12 * (1 + (k - j) / (2 * k * j) * code.ratio ** (2 * k / (k - 1)) * psi**2)
