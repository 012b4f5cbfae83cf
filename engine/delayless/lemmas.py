"""The paper's Lemmas 1 to 6 and Corollary 1, with its misprints corrected.

"Stabilising" there means that ``needed`` (k') of the k packets clear the SNR threshold at the design's signal
power. It is a claim about a rate budget: with an unbounded quantiser, coarse steps cost bits and variance,
but only the loss of all k packets can destabilise the loop.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine import checks
from engine.checks import Floats
from engine.delayless.analysis.losses import count_law
from engine.delayless.coding.assignment import check_descriptions
from engine.delayless.coding.codes import Code
from engine.delayless.rates import check_variance, practical_efficiency, predicted_rates
from engine.delayless.single.design import Design, rate_of
from engine.errors import Action, InputError


@dataclass(frozen=True, eq=False)
class Lemmas:
    """Bounds for a (k, k') code. Arrays cover 1 to k packets; the lemmas claim the values from k' on."""

    independent_noise: float  # Lemma 1: the most noise that one description may have.
    independent_sum_rate: float  # Lemma 2, with |S - 1| for the printed |S + 1|.
    independent_efficiency: float  # Lemma 3.
    independent_variance: Floats  # Lemma 4.
    correlated_noise: float  # Lemma 5.
    correlated_sum_rate: float  # The bound after Lemma 5. It allows binning, so it can undercut Lemma 2.
    correlated_variance: Floats  # Lemma 4's argument for correlated noise.
    limit_efficiency: float  # Lemma 6.


@dataclass(frozen=True, eq=False)
class EfficiencyCurve:
    """The practical efficiency against the step. It tends to 1/k as the step shrinks (Lemma 6)."""

    steps: Floats
    sum_rates: Floats
    efficiencies: Floats


def check_needed(k: int, needed: int) -> None:
    """Refuse a number of packets that must suffice, k', which is not between 1 and k."""
    check_descriptions(k, least=1)
    if (nearest := min(max(checks.integer("The packets that must suffice", needed), 1), k)) != needed:
        raise InputError(
            f"The packets that must suffice must be between 1 and the {k} that are sent, but they are {needed}. "
            f"{nearest} works.",
            [Action(f"Let {nearest} suffice", {"needed": nearest})],
        )


def lemmas(design: Design, k: int, needed: int, correlation: float = 0.0) -> Lemmas:
    """Evaluate the lemmas, with pairwise noise ``correlation`` in (-1/(k-1), 0] for Lemma 5.

    Noise and variance use the design's own |S - 1|^2. The rates use the plant's floor, its least value over
    all designs, so they bound every code.
    """
    check_needed(k, needed)
    rho, lowest = checks.number("The correlation", correlation), -1 / max(k - 1, 1)
    if not lowest < rho <= 0:
        nearest = 0.0 if rho > 0 else math.floor(lowest * 100 + 1.5) / 100
        raise InputError(
            f"With {k} packets the correlation must be above {lowest:.4g} and at most 0, but it is {rho:g}. "
            f"{nearest:g} works.",
            [Action(f"Use correlation {nearest:g}", {"correlation": nearest})],
        )
    norms, floor, j = design.norms, design.plant.snr_floor, np.arange(1, k + 1)
    # (22), with |Ly P21 S|^2 / (snr - |S - 1|^2) = 1 by the design's scale.
    noise = needed * design.snr / norms.signal_slope if norms.signal_slope else math.inf
    shrink = 1 + (needed - 1) * rho
    one = rate_of(floor / needed)
    binned = k / (2 * needed) * math.log2((1 + floor) * shrink / (1 - rho))
    return Lemmas(
        independent_noise=noise,
        independent_sum_rate=k * one,
        independent_efficiency=rate_of(k * floor / needed) / (k * one) if floor else 1.0,
        independent_variance=norms.output_offset + norms.output_slope * noise / j,
        correlated_noise=noise / shrink,
        correlated_sum_rate=binned + 0.5 * math.log2((1 - rho) / (1 + (k - 1) * rho)),
        correlated_variance=norms.output_offset + norms.output_slope * noise / shrink * (1 + (j - 1) * rho) / j,
        limit_efficiency=1 / k,
    )


def packets_needed(code: Code, signal_variance: float, snr_floor: float) -> int | None:
    """The least k' for which the code is (k, k') stabilising at this signal power; None if even k is not."""
    enough = np.flatnonzero(check_variance(signal_variance) > snr_floor * code.noise)
    return int(enough[0]) + 1 if len(enough) else None


def largest_step(code: Code, needed: int, signal_variance: float, snr_floor: float) -> float:
    """The step below which the code is (k, k') stabilising. Infinite for a plant without a floor."""
    check_needed(code.k, needed)
    allowed = check_variance(signal_variance) / snr_floor if snr_floor > 0 else math.inf
    return code.step * math.sqrt(allowed / code.noise[needed - 1])


def average_noise(noise: Floats, loss: float, total_loss_noise: float) -> float:
    """The left side of (43), for the ``noise`` with 1 to k packets. The term for none is left open."""
    law = count_law(len(noise), checks.number("The loss probability", loss, 0, 1))
    return float(law @ np.append(total_loss_noise, noise))


def efficiency_curve(code: Code, signal_variance: float, points: int = 40) -> EfficiencyCurve:
    """From descriptions about as coarse as the signal to ones 4,000 times finer."""
    coarsest = math.sqrt(check_variance(signal_variance)) / code.ratio
    steps = coarsest * np.geomspace(1.25, 2.0**-12, checks.integer("points", points, 2, 1000))
    codes = [replace(code, step=float(step)) for step in steps]
    rates = [predicted_rates(c, signal_variance).sum_rate for c in codes]
    shares = [practical_efficiency(c, signal_variance, rate) for c, rate in zip(codes, rates, strict=True)]
    return EfficiencyCurve(steps, np.array(rates), np.array(shares))
