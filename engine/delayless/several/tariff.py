"""What a code buys for its bits on one link, and the best way to share a budget among several combinations."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.checks import Floats
from engine.delayless.coding.codes import Code
from engine.delayless.rates import COARSEST_CELL, predicted_rates

# Steps of one description, in standard deviations of the signal and by falling size. Rates are curved at first.
_OCTAVES = np.append(np.arange(3, -4, -0.25), np.arange(-4, -18, -1.0))


@dataclass(frozen=True, eq=False)
class Tariff:
    """One code at many steps, by rising bits, for a signal of unit variance.

    ``shares`` holds the probabilities of 0 to k arrivals. The coarsest step is the last at which a bit still buys
    more than at finer ones: a code word takes a whole bit, however little it says.
    """

    shape: Code
    shares: Floats
    log_steps: Floats
    bits: Floats
    log_prices: Floats  # Bits per unit of the signal's variance that is made known, at the margin.

    @property
    def least_bits(self) -> float:
        """What sending one combination takes at least."""
        return float(self.bits[0])

    def unknown(self, steps: Floats) -> Floats:
        """The share of the signal's variance that a loss-aware decoder is left without."""
        return self.shares[0] + _blur(self.shape, self.shares, steps)

    def share_out(self, worths: Floats, budget: float) -> Floats:
        """The steps that minimise the sum of worth times unknown share, within the budget if they can."""
        log_worths = np.log(worths)
        # At the optimum every combination has the same price for its worth. The total is linear between these.
        levels = np.sort(self.log_prices - log_worths[:, None], axis=None)
        totals = np.interp(levels[:, None] + log_worths, self.log_prices, self.bits).sum(axis=1)
        return np.exp(np.interp(np.interp(budget, totals, levels) + log_worths, self.log_prices, self.log_steps))


def _blur(shape: Code, shares: Floats, steps: Floats) -> Floats:
    """The part of the unknown share that is due to the quantiser."""
    noise = steps[:, None] ** 2 * (shape.noise / shape.step**2)
    return noise / (1 + noise) @ shares[1:]


@lru_cache(maxsize=128)
def _ladder(shape: Code) -> tuple[Floats, Floats]:
    cells = 2.0**_OCTAVES
    if shape.assignment:
        cells = np.append(COARSEST_CELL * 0.999, cells[cells < 0.9 * COARSEST_CELL])
    steps = cells / shape.ratio
    return steps, np.array([predicted_rates(replace(shape, step=step), 1.0).sum_rate for step in steps])


def tariff(shape: Code, shares: Floats, reserve: float = 0.0) -> Tariff:
    """The tariff of a family and a number of packets, whatever the step of ``shape``. Something must arrive.

    Each code word is charged ``reserve`` bits more than it takes.
    """
    steps, bits = _ladder(shape)
    blur = _blur(shape, shares, steps)
    log_prices = -np.log(np.maximum(-np.gradient(np.log(blur), bits) * blur, math.ulp(0)))
    first = int(np.argmin(log_prices))
    # Words of whole bits make the rate uneven, but the prices have to rise.
    rising = np.maximum.accumulate(log_prices[first:]) + 1e-3 * np.arange(len(bits) - first)
    return Tariff(shape, shares, np.log(steps[first:]), bits[first:] + reserve * shape.k, rising)
