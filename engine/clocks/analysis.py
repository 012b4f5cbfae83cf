"""What can be said of a gain that someone else designed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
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
class Analysis:
    """``guarantee`` is the strongest one proved, and ``cycle`` a schedule that defeats the gain, if found."""

    guarantee: Guarantee | None
    message: str
    fixed: Survey
    changing: Synthesis
    cycle: Cycle | None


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


def judge(plant: Plant, gain: ArrayLike, changing: Synthesis, clocks: ArrayLike | None = None) -> Analysis:
    """Join the last snapshot of a synthesis with this gain given to a survey of the fixed patterns."""
    fixed = survey(plant, gain, clocks, limit=50_000)
    if changing.certified:
        return Analysis(changing.guarantee, changing.message, fixed, changing, None)
    listed = f"{len(fixed.patterns):,} {'sampled ' * fixed.sampled}patterns"
    if fixed.unstable:
        message = f"Not stable: {fixed.unstable:,} of {listed} have a radius of 1 or more."
        message += f" The worst is {fixed.worst_radius:.4g}."
        return Analysis(None, message, fixed, changing, Cycle((fixed.worst,), fixed.worst_radius))
    pair = _worst_pair(plant, gain, fixed, changing.blocking) if fixed.total > 1 else None
    cycle = pair if pair is not None and pair.growth > 1 + MARGINAL else None
    message = f"Each of the {listed} is stable while it stays fixed (worst radius {fixed.worst_radius:.4g}). "
    if cycle is None:
        message += changing.message
    else:
        message += f"Alternating two of them is unstable: the state grows by {cycle.growth:.4g} per period."
    return Analysis(None if fixed.sampled else "fixed pattern", message, fixed, changing, cycle)


def analyse(plant: Plant, gain: ArrayLike, clocks: ArrayLike | None = None, **options: Any) -> Analysis:
    """Is u = K x stable for each fixed pattern, and for changing ones? The options are those of `synthesize`.

    >>> analyse(Plant([[0, 2], [2, 0]], [[1, 0], [0, 1]]), [[0, -2], [-2, 0]]).guarantee
    'fixed pattern'
    """
    K = as_gain(plant, gain)
    return judge(plant, K, synthesize(plant, gain=K, clocks=clocks, **options), clocks)


def verify(
    plant: Plant, gain: ArrayLike, lyapunov: ArrayLike, clocks: ArrayLike | None = None, decay: float = 1.0
) -> bool:
    """Whether K and a common Q, say from a file, prove this decay rate on every pattern. Uses no solver."""
    task = make_task(plant, objective="decay", decay=decay, clocks=clocks)
    K, Q = as_gain(plant, gain), checks.square("The Lyapunov matrix", lyapunov)
    if Q.shape != plant.A.shape:
        raise InputError(f"The Lyapunov matrix must have {plant.order} rows, but it has {len(Q)}.")
    if plant.order > 4 * MAX_EXACT_STATES or not can_sweep(plant.order, task.clocks):
        raise InputError(f"{count_text(task.clocks)} patterns of {plant.order} states are too many to sweep.")
    certificate = Certificate(K, Q / 2 + Q.T / 2, "decay", task.rate)
    if not recheck(plant, certificate, second_opinion_patterns(task)).passed:
        return False
    slack = slack_of(plant, certificate)
    return slack is not None and all(step.failure is None for step in sweep(slack, task.labels))
