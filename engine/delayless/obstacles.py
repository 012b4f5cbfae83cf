"""Why a Problem has no coded loop on a link and a budget, and the nearest budget or loss at which it has one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from engine.delayless.coded import RATIOS, RESERVE, coded_loop
from engine.delayless.codes import Family, make_code
from engine.delayless.gap import gap_of
from engine.delayless.jump import loss_ceiling
from engine.delayless.losses import Link, count_shares, packet_channel, with_mean_loss
from engine.delayless.tariff import tariff
from engine.problem import Problem


@dataclass(frozen=True)
class Obstacle:
    """The ``reason`` is one of:

    - ceiling: whole steps are lost so often that no budget helps;
    - words: the budget does not pay for a code word in every packet for each of the ``combinations``;
    - bits: no stable design was found on this budget.
    """

    reason: Literal["ceiling", "words", "bits"]
    ceiling: float
    combinations: int  # The fewest that can hold the plant.
    word_bits: float  # What they take at least.
    bits: int | None  # The least whole budget found to work on this link.
    loss: float | None  # If there is none: a lower mean loss at which this budget works.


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
    """For arguments with which ``coded_loop`` finds nothing. What it offers has been tried."""

    def works(budget: float, channel: Link) -> bool:
        return coded_loop(problem, family, budget, packets, channel, ratio=ratio, needed=needed) is not None

    gap, shape = gap_of(problem), make_code(family, packets, 1.0, ratio or RATIOS[0])
    loss, ceiling = packet_channel(link, 1).loss, loss_ceiling(problem, shape.k, link)
    count = max(gap.least_count, 1)
    word_bits = count * tariff(shape, count_shares(shape.k, 0.0), RESERVE).least_bits
    enough = None
    if loss < ceiling:
        first = math.ceil(max(word_bits, gap.least_rate, math.floor(bits) + 1))
        most = max(first, 20 * shape.k * min(len(gap.A), max(count, len(problem.inputs)) + 2))
        enough = least_whole(lambda budget: works(budget, link), first, most)
    lower = (math.floor(1000 * share * min(loss, ceiling)) / 1000 for share in (0.9, 0.7, 0.5, 0.25, 0))
    less = None if enough else next((p for p in lower if works(bits, with_mean_loss(link, p))), None)
    if loss >= ceiling:
        return Obstacle("ceiling", ceiling, count, word_bits, enough, less)
    return Obstacle("words" if bits < word_bits else "bits", ceiling, count, word_bits, enough, less)
