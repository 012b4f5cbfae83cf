"""Why a Problem has no coded loop on a link and a budget, and the nearest budget or loss at which it has one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from engine.delayless.analysis.jump import loss_ceiling
from engine.delayless.analysis.losses import Link, count_shares, packet_channel, with_mean_loss
from engine.delayless.coding.codes import Code, Family, make_code
from engine.delayless.several.coded import RATIOS, RESERVE, coded_loop
from engine.delayless.several.gap import gap_of
from engine.delayless.several.tariff import tariff
from engine.problem import Problem

_MOST_WORD_BITS = 20


def least_whole(works: Callable[[int], bool], first: int, last: int) -> int | None:
    """The least number from ``first`` on that works, taking it that larger ones do too. None if ``last`` does not."""
    low, high = first - 1, first
    while not works(high):
        if high >= last:
            return None
        low, high = high, min(high + 2 * (high - low) + 1, last)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


@dataclass(frozen=True)
class Obstacle:
    """For arguments with which ``coded_loop`` finds nothing. What it offers is searched for when first asked."""

    problem: Problem
    shape: Code
    budget: float
    link: Link
    works: Callable[[float, Link], bool]

    @property
    def reason(self) -> Literal["ceiling", "words", "bits"]:
        """One of:

        - ceiling: whole steps are lost so often that no budget helps;
        - words: the budget does not pay for a code word in every packet for each of the ``combinations``;
        - bits: no stable design was found on this budget.
        """
        if packet_channel(self.link, 1).loss >= self.ceiling:
            return "ceiling"
        return "words" if self.budget < self.word_bits else "bits"

    @cached_property
    def ceiling(self) -> float:
        """The mean loss beyond which no budget helps."""
        return loss_ceiling(self.problem, self.shape.k, self.link)

    @property
    def combinations(self) -> int:
        """The fewest that can hold the plant."""
        return max(gap_of(self.problem).least_count, 1)

    @cached_property
    def word_bits(self) -> float:
        """What those take at least."""
        return self.combinations * tariff(self.shape, count_shares(self.shape.k, 0.0), RESERVE).least_bits

    @cached_property
    def bits(self) -> int | None:
        """The least whole budget found to work on this link."""
        if self.reason == "ceiling":
            return None
        gap = gap_of(self.problem)
        first = math.ceil(max(self.word_bits, gap.least_rate, math.floor(self.budget) + 1))
        words = self.shape.k * min(len(gap.A), max(self.combinations, len(self.problem.inputs)) + 2)
        return least_whole(lambda bits: self.works(bits, self.link), first, max(first, _MOST_WORD_BITS * words))

    @cached_property
    def loss(self) -> float | None:
        """A lower mean loss at which this budget works."""
        highest = min(packet_channel(self.link, 1).loss, self.ceiling)
        lower = (math.floor(1000 * share * highest) / 1000 for share in (0.9, 0.7, 0.5, 0.25, 0))
        return next((loss for loss in lower if self.works(self.budget, with_mean_loss(self.link, loss))), None)


def obstacle(
    problem: Problem,
    family: Family,
    bits: float,
    packets: int,
    link: Link,
    *,
    ratio: int | None = None,
    needed: int | None = None,
) -> Obstacle:
    """It takes the arguments of ``coded_loop``."""

    def works(budget: float, channel: Link) -> bool:
        return coded_loop(problem, family, budget, packets, channel, ratio=ratio, needed=needed) is not None

    return Obstacle(problem, make_code(family, packets, 1.0, ratio or RATIOS[0]), bits, link, works)
