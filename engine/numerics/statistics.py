"""Estimates with 95% intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtrit

from engine.checks import Floats


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.3g} ({self.low:.3g} to {self.high:.3g})".replace("inf", "∞")


def quantile(values: Floats, share: float) -> float:
    """The least value that at least ``share`` of the sample does not exceed. Infinite values are fine."""
    return float(np.quantile(values, share, method="inverted_cdf"))


def median_estimate(values: Floats) -> Estimate:
    """The median of non-negative values. The interval uses order statistics, so heavy tails do not upset it."""
    ordered, count = np.sort(values), len(values)
    outside = int((bdtr(np.arange(count), count, 0.5) <= 0.025).sum())
    low, high = (ordered[outside - 1], ordered[count - outside]) if outside else (0, np.inf)
    return Estimate(quantile(ordered, 0.5), float(low), float(high))


def mean_margin(samples: Floats) -> Floats:
    """Half the width of Student's interval for the mean of independent rows; infinite for a single row."""
    count = len(samples)
    if count < 2:
        return np.full(samples.shape[1:], np.inf)
    return stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(count)
