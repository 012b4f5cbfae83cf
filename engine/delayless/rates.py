"""What a code costs in bits when its input is Gaussian, and the step that meets a budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr, ndtr

from engine import checks
from engine.checks import Floats
from engine.delayless.coding.codes import Code
from engine.delayless.coding.huffman import Codebook
from engine.delayless.single.design import Norms, rate_of
from engine.errors import Action, InputError
from engine.numerics.rounding import round_up

# What uniform noise costs over Gaussian noise of the same variance: 0.2546 bit.
SPACE_FILLING_LOSS = 0.5 * math.log2(math.pi * math.e / 6)
MAX_PACKET_BITS = 24
# Without dither, the noise model needs v to cover several coarse cells. The paper's codes have 0.37 and 0.89.
COARSEST_CELL = 1.25
_WIDEST = 32  # The standard deviation, in symbols, beyond which low bits are sent raw.


@dataclass(frozen=True)
class Rates:
    """Bits per step, summed over the k packets, for a Gaussian input."""

    sum_rate: float  # What the real packets take.
    entropy: float
    high_resolution: float  # Equation (40).


def check_variance(signal_variance: float) -> float:
    """The variance of the quantiser's input."""
    return checks.number("The signal variance", signal_variance, 1e-30, 1e30)


def _symbol_law(code: Code, signal_variance: float) -> tuple[Floats, int]:
    """The probabilities of each packet's symbols, one row if they all agree, and the shift."""
    fine = math.sqrt(check_variance(signal_variance)) / code.step
    spread = math.sqrt(signal_variance + code.noise[0]) / (code.step * code.ratio)
    if spread > 2.0**40:
        raise InputError(f"The step {code.step:g} is too fine for a signal of variance {signal_variance:g}.")
    shift = max(0, math.ceil(math.log2(spread / _WIDEST)))
    if shift:
        reach = math.ceil(6 * spread / 2**shift)
        edges = np.arange(-reach, reach + 2) * 2.0**shift - 0.5
        return np.diff(ndtr(edges / spread))[None], shift
    reach = math.ceil(6 * fine) + 1
    if not code.assignment:
        # Dither spreads a value over two cells, so the law is a second difference of the integrated CDF.
        x = np.arange(-reach - 1, 2) / fine
        half = np.diff(fine * (x * ndtr(x) + np.exp(-x * x / 2) / math.sqrt(2 * math.pi)), 2).clip(0)
        return np.append(half, half[-2::-1])[None], 0
    cells = np.diff(ndtr((np.arange(-reach, reach + 2) - 0.5) / fine))
    symbols = code.assignment.encode(np.arange(-reach, reach + 1)) // code.ratio
    reach = int(np.abs(symbols).max())
    law = np.array([np.bincount(column + reach, cells, 2 * reach + 1) for column in symbols.T], dtype=float)
    return (law.mean(axis=0, keepdims=True) if code.rotate else law), 0


def gaussian_codebooks(code: Code, signal_variance: float) -> tuple[Codebook, ...]:
    """One codebook per packet, built from the variance of v alone. They ignore the dither's value."""
    law, shift = _symbol_law(code, signal_variance)
    return tuple(Codebook(row, shift) for row in law) * (code.k // len(law))


def high_resolution_rate(code: Code, signal_variance: float) -> float:
    """Equation (40): k times the differential entropy of v in units of one description's step."""
    cell = code.step * code.ratio
    return code.k / 2 * math.log2(2 * math.pi * math.e * check_variance(signal_variance) / cell**2)


def predicted_rates(code: Code, signal_variance: float) -> Rates:
    """The rates for a Gaussian v, without simulation.

    Losses make v heavy-tailed. Its entropy is then lower than this, but these codebooks cost about the same.
    """
    law, shift = _symbol_law(code, signal_variance)
    length = sum(row @ Codebook(row).lengths[:-1] for row in law) / len(law)
    entropy = entr(law).sum() / len(law) / math.log(2)
    return Rates(
        float(code.k * (length + shift)),
        float(code.k * (entropy + shift)),
        high_resolution_rate(code, signal_variance),
    )


def practical_efficiency(code: Code, signal_variance: float, sum_rate: float) -> float:
    """The entropy of one description as good as all k together, over the sum rate: (46), corrected."""
    single = rate_of(check_variance(signal_variance) / code.noise[-1]) + SPACE_FILLING_LOSS
    return single / checks.number("The sum rate", sum_rate, 1e-9)


def printed_efficiency(code: Code, signal_variance: float, sum_rate: float) -> float:
    """The efficiency as Table 4 has it: the 0.2546 bit subtracted, and no credit for averaging."""
    single = rate_of(12 * check_variance(signal_variance) / code.step**2) - SPACE_FILLING_LOSS
    return single / checks.number("The sum rate", sum_rate, 1e-9)


def _fit_step(code: Code, sum_rate: float, variance: Callable[[Code], float], scale: float) -> Code:
    sum_rate = checks.number("The sum rate", sum_rate)

    def excess(log_step: float) -> float:
        trial = replace(code, step=2**log_step)
        return predicted_rates(trial, variance(trial)).sum_rate - sum_rate

    # Beyond 16 standard deviations, a coarser step saves nothing more.
    coarse = math.log2(16 * math.sqrt(scale))
    most = MAX_PACKET_BITS * code.k
    if (least := excess(coarse) + sum_rate) >= sum_rate or sum_rate > most:
        nearest = most if sum_rate > most else round_up(least * 1.01)
        raise InputError(
            f"Here the {code.family} code with {code.k} packets takes between {least:.3g} and {most} "
            f"bits per step, so it cannot take {sum_rate:g}. A sum rate of {nearest:g} works.",
            [Action(f"Use {nearest:g} bits per step", {"sum_rate": nearest})],
        )
    fine = coarse - 3 - sum_rate / code.k - math.log2(code.ratio)
    while excess(fine) < 0:
        fine -= 1
    return replace(code, step=2 ** brentq(excess, fine, coarse, xtol=1e-5))


def at_sum_rate(code: Code, sum_rate: float, signal: Norms | float) -> Code:
    """The same code with the step at which its packets take ``sum_rate`` bits per step.

    ``signal`` is a fixed variance of v, or the norms of a lossless loop. In a loop v grows with the step, so
    every code has a least rate.
    """
    if isinstance(signal, Norms):
        return _fit_step(code, sum_rate, lambda c: signal.signal_variance(c.noise[-1]), signal.signal_offset)
    return _fit_step(code, sum_rate, lambda _: signal, check_variance(signal))
