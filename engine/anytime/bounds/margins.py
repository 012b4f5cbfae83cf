"""How much room a guarantee has: the usable k, the least n and the worst channel."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.anytime.bounds.demands import Requirements
from engine.anytime.bounds.exponents import DENSE, best_bound, cutoff, theorem_bound
from engine.anytime.coding.substeps import substeps
from engine.channels import (
    BinaryGaussian,
    BinarySymmetric,
    BitErasure,
    Channel,
    GilbertElliott,
    PacketErasure,
)
from engine.checks import Floats

LONGEST_SEARCH = 4096

# Per kind of channel: the parameter that sets its quality, its best and worst values, and the search's step.
QUALITY = {
    BitErasure: ("loss", 0.0, 0.99, 0.001),
    PacketErasure: ("loss", 0.0, 0.99, 0.001),
    GilbertElliott: ("loss_bad", 0.0, 1.0, 0.001),
    BinarySymmetric: ("flip", 0.0, 0.5, 0.0001),
    BinaryGaussian: ("snr_db", 15.0, -15.0, -0.01),
}


@dataclass(frozen=True)
class Guarantee:
    """A plant's demand, and the bounds that may be used to meet it."""

    demand: Requirements
    density: float = DENSE
    theorems_only: bool = False

    def exponent(self, channel: Channel, n: int, k: np.typing.ArrayLike) -> Floats:
        """The n*beta that the channel is guaranteed to offer."""
        bound: Callable[..., Floats] = theorem_bound if self.theorems_only else best_bound
        return bound(channel, n, k, self.density)

    def holds(self, channel: Channel, n: int, k: int) -> bool:
        """Whether k bits in n channel uses meet the demand."""
        return self.demand.least_k <= k < n and bool(self.exponent(channel, n, k)[0] > self.demand.exponent)

    def searchable(self, channel: Channel, n: int, k: int) -> bool:
        """The same for the stack decoder. The bounds assume maximum likelihood, which it nears only below cutoff."""
        split = substeps(n, k)
        if not (self.holds(channel, n, k) and split.k < cutoff(channel, split.n)):
            return False
        return bool(split.pieces * self.exponent(channel, split.n, split.k)[0] > self.demand.exponent)

    def usable(self, channel: Channel, n: int) -> list[int]:
        """Every k that meets the demand."""
        k = np.arange(min(self.demand.least_k, n), n)
        return k[self.exponent(channel, n, k) > self.demand.exponent].tolist()

    def region(self, channel: Channel, n: int) -> tuple[Floats, Floats]:
        """k and n*beta along the top of the region that is both demanded and offered; empty if none is."""
        low, high = self.demand.bits, n * channel.capacity
        for _ in range(2):  # The second pass finds the corner within a cell of the first.
            k = np.linspace(low, max(low, high), 61)
            above = int((self.exponent(channel, n, k) > self.demand.exponent).sum())
            if not above:
                return k[:0], k[:0]
            low, high = k[above - 1], k[min(above, 60)]
        k = np.linspace(self.demand.bits, low, 61)
        return k, self.exponent(channel, n, k)

    def least_n(self, channel: Channel, k: int) -> int | None:
        """The fewest channel uses with which k bits meet the demand, if up to 4096 do."""
        n = bisect_left(range(LONGEST_SEARCH + 1), True, key=lambda n: self.holds(channel, n, k))
        return n if n <= LONGEST_SEARCH else None

    def worst_quality(self, channel: Channel, n: int, k: int) -> float | None:
        """The worst value of the channel's QUALITY parameter that still meets the demand, if any does."""
        if type(channel) not in QUALITY:  # A recording is what it is.
            return None
        name, best, worst, step = QUALITY[type(channel)]

        def fails(index: int) -> bool:
            change: dict[str, Any] = {name: round(best + index * step, 4)}
            return not self.holds(replace(channel, **change), n, k)

        first = bisect_left(range(round((worst - best) / step) + 1), True, key=fails)
        return round(best + (first - 1) * step, 4) if first else None
