"""The schemes ranked by calculation on one problem, and the margins of the one to use."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from engine.channels import GilbertElliott
from engine.compare import contenders
from engine.compare.contenders import Contender
from engine.compare.grid import at_loss, kind_of
from engine.compare.schemes import AVERAGE_RATE, CLEAR_LEAD, NAMES, SIMPLEST_FIRST, Link
from engine.delayless.several.obstacles import least_whole
from engine.problem import Problem
from engine.recorded import modelled

CLOSE_TO_PERFECT = 1.05


@lru_cache(maxsize=2048)
def tuned(problem: Problem, scheme: str, link: Link, bits: int) -> Contender | None:
    """The scheme's best design within the budget, or None if it has no stable one."""
    for family in AVERAGE_RATE:
        if scheme == family:
            return contenders.delayless(problem, family, link, bits)
    if scheme == "anytime":
        return contenders.anytime(problem, link, bits)
    return contenders.resending(problem, link, bits, coded=scheme == "block")


def allowed(acknowledged: bool) -> tuple[str, ...]:
    """Only the anytime code works without a way back."""
    return tuple(NAMES) if acknowledged else ("anytime",)


@dataclass(frozen=True, eq=False)
class Standings:
    """The stable schemes at one loss and budget. Those that the link does not allow are listed, but not ranked."""

    link: Link
    bits: int
    scores: dict[str, Contender]
    acknowledged: bool

    @property
    def loss(self) -> float:
        return self.link.loss

    @cached_property
    def ranking(self) -> list[str]:
        """Cheapest first."""
        ranked = (name for name in self.scores if name in allowed(self.acknowledged))
        return sorted(ranked, key=lambda name: self.scores[name].cost)

    @cached_property
    def _tied(self) -> list[str]:
        costs = {name: self.scores[name].cost for name in self.ranking}
        return [name for name in SIMPLEST_FIRST if name in costs and costs[name] <= CLEAR_LEAD * min(costs.values())]

    @property
    def winner(self) -> str | None:
        """The simplest of those within 1% of the cheapest."""
        return self._tied[0] if self._tied else None

    @property
    def close(self) -> list[str]:
        """The others among them."""
        return self._tied[1:]


def standings(problem: Problem, link: Link, bits: int, acknowledged: bool) -> Standings:
    """All six schemes with ``bits`` per step in the link's packets. A recording stands for its fitted model."""
    found = {scheme: tuned(problem, scheme, modelled(link), bits) for scheme in NAMES}
    return Standings(modelled(link), bits, {scheme: entry for scheme, entry in found.items() if entry}, acknowledged)


def least_budget(problem: Problem, schemes: tuple[str, ...], link: Link, ratio: float, most: int) -> int | None:
    """The fewest bits, in equal packets, with which one of these schemes costs at most ``ratio`` times perfect."""

    def enough(packet_bits: int) -> bool:
        entries = (tuned(problem, scheme, modelled(link), packet_bits * link.packets) for scheme in schemes)
        return any(entry and entry.cost <= ratio * problem.perfect_cost for entry in entries)

    size = least_whole(enough, 1, most // link.packets)
    return size and size * link.packets


def doubling_loss(entry: Contender, link: Link) -> float | None:
    """The mean loss up to which this very design costs less than twice what it does now, to within half a percent.

    None if no loss doubles it. Bursts only become more frequent, so their own loss is as far as it goes.
    """
    low, high = link.loss, (max(link.loss_good, link.loss_bad) if isinstance(link, GilbertElliott) else 1.0) - 1e-3

    def holds(loss: float) -> bool:
        return entry.on(at_loss(kind_of(link), loss)).cost < 2 * entry.cost

    if high <= low or holds(high):
        return None
    while high - low > 0.005:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
