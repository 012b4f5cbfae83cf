"""Design for a given plant, link and bit budget: the front of sum rate against variance over all codes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.delayless.analysis.jump import Analysis, analyse, loss_ceiling
from engine.delayless.analysis.losses import Link, markov_chain, packet_channel, with_mean_loss
from engine.delayless.coding.assignment import check_descriptions
from engine.delayless.coding.codes import FAMILIES, Code, Family, make_code
from engine.delayless.loss_aware import try_loss_aware
from engine.delayless.rates import COARSEST_CELL, MAX_PACKET_BITS, at_sum_rate, predicted_rates
from engine.delayless.several.coded import RATIOS, CodedLoop, Outcome, coded_loop
from engine.delayless.several.gap import gap_of
from engine.delayless.single.loop import Loop
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.numerics.rounding import round_up
from engine.problem import Problem

# Only the step relative to the signal matters, so one power of v serves every candidate.
SIGNAL_VARIANCE = 100.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stable design. ``loss_aware_loop(plant, loop.code, link, SIGNAL_VARIANCE)`` rebuilds a single loop."""

    loop: Loop | CodedLoop
    sum_rate: float  # What it spends on the link.
    exact: Analysis | Outcome
    budget: float  # What it was designed for: the bits of ``coded_loop``, or a single loop's at SIGNAL_VARIANCE.

    @property
    def output_variance(self) -> float:
        """The cost."""
        return self.exact.output_variance

    @property
    def radius(self) -> float:
        """The growth per step of the second moments."""
        return self.exact.radius


@dataclass(frozen=True, eq=False)
class Search:
    """A snapshot: the candidates within the budget, and those that no cheaper one beats, by rising rate."""

    candidates: tuple[Candidate, ...]
    front: tuple[Candidate, ...]
    done: int
    total: int

    @property
    def best(self) -> Candidate | None:
        """The least variance within the budget."""
        return self.front[-1] if self.front else None


def _front(candidates: Sequence[Candidate]) -> tuple[Candidate, ...]:
    front: list[Candidate] = []

    def level(candidate: Candidate) -> float:
        """Rates that differ only by the root finder's tolerance, or by what is kept in reserve, count as equal."""
        return candidate.budget if isinstance(candidate.loop, CodedLoop) else round(candidate.sum_rate, 2)

    for candidate in sorted(candidates, key=lambda c: (level(c), c.output_variance)):
        if not front or candidate.output_variance < front[-1].output_variance:
            front.append(candidate)
    return tuple(front)


def _candidate(plant: GeneralizedPlant | Problem, shape: Code, link: Link, rate: float) -> Candidate | None:
    """The loss-aware design of one code at just under a sum rate."""
    if isinstance(plant, Problem):
        bits = math.floor(100 * rate + 1e-6) / 100
        coded = coded_loop(plant, shape.family, bits, shape.k, link, ratio=shape.ratio)
        return Candidate(coded, coded.exact.sum_rate, coded.exact, bits) if coded else None
    aim = min(rate - 1e-3, MAX_PACKET_BITS * shape.k)
    # Bursts change var v from its design value, and the rate with it, so the aim is corrected a few times.
    for _ in range(4):
        code = None
        with suppress(InputError):  # The code cannot be that cheap.
            code = at_sum_rate(shape, aim, SIGNAL_VARIANCE)
        if code is None or (code.assignment and code.step * code.ratio > COARSEST_CELL * SIGNAL_VARIANCE**0.5):
            return None
        loop = try_loss_aware(plant, code, link, SIGNAL_VARIANCE)
        if loop is None or not (exact := analyse(loop, link)).stable:
            return None
        spent = predicted_rates(code, exact.signal_variance).sum_rate
        if spent <= rate:
            return Candidate(loop, spent, exact, predicted_rates(code, SIGNAL_VARIANCE).sum_rate)
        aim -= 1.1 * (spent - rate) + 1e-3
    return None


def _refusal(plant: GeneralizedPlant | Problem, shapes: Sequence[Code], link: Link, budget: float) -> InputError:
    def works(channel: Link, rate: float) -> bool:
        return any(_candidate(plant, shape, channel, rate) for shape in shapes)

    k, loss = max(shape.k for shape in shapes), packet_channel(link, 1).loss
    reason = f"No code found keeps this loop stable on {budget:g} bits per step at {loss:.1%} loss."
    ceiling, actions = loss_ceiling(plant, k, link), []
    combinations = len(plant.inputs) if isinstance(plant, Problem) else 1
    low, high = budget, float(MAX_PACKET_BITS * k * combinations)
    if loss >= ceiling:
        reason += f" No rate helps: with {k} packets the ceiling is {ceiling:.1%} loss on such a link."
    elif low < high and works(link, high):
        while high > 1.02 * low:
            middle = round_up(math.sqrt(low * high), 4)
            low, high = (low, middle) if works(link, middle) else (middle, high)
        reason += f" A budget of {high:g} bits works."
        actions.append(Action(f"Allow {high:g} bits per step", {"budget": high}))
    lower = (math.floor(1000 * share * min(loss, ceiling)) / 1000 for share in (0.9, 0.7, 0.5, 0.25, 0))
    if (less := next((p for p in lower if works(with_mean_loss(link, p), budget)), None)) is not None:
        reason += f" This budget works at {less:.1%} loss."
        actions.append(Action(f"Use {less:.1%} loss", {"loss": less}))
    return InputError(reason, actions)


def search_designs(
    plant: GeneralizedPlant | Problem,
    link: Link,
    budget: float,
    *,
    families: Sequence[Family] = FAMILIES,
    max_packets: int = 5,
    ratios: Sequence[int] = RATIOS,
    levels: int = 12,
) -> Iterator[Search]:
    """Try every code at ``levels`` sum rates up to ``budget``, with loss-aware filters and acknowledgements.

    Yields after each code. Rates are those of the Gaussian codebooks under loss, without packet headers, and
    the loss probability is taken not to depend on k. If nothing is stable, the error names what would be.
    """
    budget = checks.number("The bit budget", budget, 0.01, 1000)
    levels, max_packets = checks.integer("levels", levels, 1, 200), check_descriptions(max_packets, least=1)
    markov_chain(link)
    shapes = [
        make_code(family, k, 1.0, ratio)
        for family in families
        for k in ([1] if family == "single" else range(2, max_packets + 1))
        for ratio in (ratios if family == "multiple" else [1])
    ]
    if not shapes:
        raise InputError("There is no code to try: allow more families, packets or ratios.")
    least = (gap_of(plant) if isinstance(plant, Problem) else plant).least_rate
    rates = np.linspace(budget, min(max(least, 1.0), budget), levels, endpoint=False)
    found: list[Candidate] = []
    for done, shape in enumerate(shapes, start=1):
        for rate in rates:
            if (candidate := _candidate(plant, shape, link, float(rate))) is None:
                break  # Fewer bits will not do either.
            found.append(candidate)
        if done == len(shapes) and not found:
            raise _refusal(plant, shapes, link, budget)
        yield Search(tuple(found), _front(found), done, len(shapes))
