"""What can be said of a gain that someone else designed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.clocks.costs import QuadraticCost
from engine.clocks.model import as_gain, closed_loops
from engine.clocks.patterns import Pattern, count_text
from engine.clocks.radii import Survey, survey
from engine.clocks.synthesis import synthesize
from engine.clocks.synthesis.certificate import Certificate, recheck
from engine.clocks.synthesis.limits import MAX_EXACT_STATES, can_sweep
from engine.clocks.synthesis.results import Guarantee, Synthesis
from engine.clocks.synthesis.slack import slack_of
from engine.clocks.synthesis.sweep import sweep
from engine.clocks.synthesis.task import make_task
from engine.clocks.synthesis.verdicts import second_opinion_patterns
from engine.errors import InputError
from engine.numerics.linear import spectral_radii
from engine.numerics.riccati import MARGINAL
from engine.plant import Plant


@dataclass(frozen=True)
class Cycle:
    """Patterns that, repeated in this order, multiply the state by ``growth`` per period."""

    patterns: tuple[Pattern, ...]
    growth: float


@dataclass(frozen=True)
class GainAnalysis:
    """``guarantee`` is the strongest one proved, and ``cycle`` a schedule that defeats the gain, if found."""

    guarantee: Guarantee | None
    fixed: Survey
    changing: Synthesis
    cycle: Cycle | None

    @property
    def finding(self) -> str:
        """What was found, in whole sentences."""
        fixed, worst = self.fixed, f"{self.fixed.worst_radius:.4g}"
        if self.changing.certified:
            return self.changing.finding
        if fixed.unstable:
            return f"{fixed.unstable:,} of {fixed.listed} have a radius of 1 or more. The worst is {worst}."
        stable = f"Each of the {fixed.listed} is stable while it stays fixed (worst radius {worst})."
        if self.cycle is None:
            return f"{stable} {self.changing.finding}"
        return f"{stable} Alternating two of them is unstable: the state grows by {self.cycle.growth:.4g} per period."

    @property
    def message(self) -> str:
        """The verdict and its grounds."""
        if self.changing.certified:
            return self.changing.message
        return f"Not stable. {self.finding}" if self.fixed.unstable else self.finding


def _worst_pair(plant: Plant, gain: ArrayLike, fixed: Survey, blocking: tuple[Pattern, ...]) -> Cycle:
    """The worst alternation among the blocking patterns and the slowest ones."""
    slowest = fixed.patterns[np.argsort(-fixed.radii)[: max(2, 600 // plant.order)]]
    patterns = np.vstack([*blocking[:40], slowest])
    loops = closed_loops(plant, gain, patterns)
    size = np.abs(loops).max() or 1.0
    first, second = np.triu_indices(len(patterns), 1)
    growth = size * np.sqrt(spectral_radii((loops[second] / size) @ (loops[first] / size)))
    pair = patterns[[first[growth.argmax()], second[growth.argmax()]]]
    return Cycle(tuple(map(tuple, pair.tolist())), float(growth.max()))


def judge(plant: Plant, gain: ArrayLike, changing: Synthesis, clocks: ArrayLike | None = None) -> GainAnalysis:
    """Join the last snapshot of a synthesis with this gain given to a survey of the fixed patterns."""
    fixed = survey(plant, gain, clocks, limit=50_000)
    if changing.certified:
        return GainAnalysis(changing.guarantee, fixed, changing, None)
    if fixed.unstable:
        return GainAnalysis(None, fixed, changing, Cycle((fixed.worst,), fixed.worst_radius))
    pair = _worst_pair(plant, gain, fixed, changing.blocking) if fixed.total > 1 else None
    cycle = pair if pair is not None and pair.growth > 1 + MARGINAL else None
    return GainAnalysis(None if fixed.sampled else "fixed pattern", fixed, changing, cycle)


def analyse(plant: Plant, gain: ArrayLike, clocks: ArrayLike | None = None, **options: Any) -> GainAnalysis:
    """Is u = K x stable for each fixed pattern, and for changing ones? The options are those of `synthesize`.

    >>> analyse(Plant([[0, 2], [2, 0]], [[1, 0], [0, 1]]), [[0, -2], [-2, 0]]).guarantee
    'fixed pattern'
    """
    K = as_gain(plant, gain)
    return judge(plant, K, synthesize(plant, gain=K, clocks=clocks, **options), clocks)


def verify(
    plant: Plant,
    gain: ArrayLike,
    lyapunov: ArrayLike,
    clocks: ArrayLike | None = None,
    decay: float = 1.0,
    W: ArrayLike | None = None,
) -> bool:
    """Whether K and a common Q, say from a file, prove this decay rate in every update order. Uses no solver.

    With ``W``, Q must also bound the covariance of the state under noise of that covariance, as an lq design's does.
    """
    task = make_task(plant, objective="decay", decay=decay, clocks=clocks)
    K, Q = as_gain(plant, gain), checks.square("The Lyapunov matrix", lyapunov)
    if Q.shape != plant.A.shape:
        raise InputError(f"The Lyapunov matrix must have {plant.order} rows, but it has {len(Q)}.")
    if plant.order > 4 * MAX_EXACT_STATES or not can_sweep(task):
        raise InputError(f"{count_text(task.clocks)} update orders of {plant.order} states are too many to sweep.")
    certificate = Certificate(K, Q / 2 + Q.T / 2, "decay", task.rate)
    if W is not None:
        if task.rate < 1:
            raise InputError("A certificate proves a decay rate or a covariance. Give decay or W, not both.")
        certificate = replace(certificate, objective="lq", cost=QuadraticCost.checked(plant, W=W)).with_its_cost()
    if not recheck(plant, certificate, second_opinion_patterns(task)).passed:
        return False
    slack = slack_of(plant, certificate)
    return slack is not None and all(step.failure is None for step in sweep(slack, task.labels))
