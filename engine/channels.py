"""Links: which bits they erase, and how much they can carry. Logarithms are base 2."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from engine import checks
from engine.checks import Bools, Floats
from engine.compiled import kernel
from engine.errors import InputError


def binary_entropy(p: ArrayLike) -> Floats:
    """H(p) in bits."""
    p = np.asarray(p, dtype=float)
    return (entr(p) + entr(1 - p)) / math.log(2)


def packet_sizes(n: int, packets: int) -> Floats:
    """The bits in each packet when n bits are split as evenly as they can be."""
    return np.bincount(packet_of_bit(n, packets)).astype(float)


def packet_of_bit(n: int, packets: int) -> checks.Ints:
    """Which packet carries each of a step's n bits."""
    return np.arange(n) * min(packets, n) // n


@dataclass(frozen=True)
class BitErasure:
    """Erases each bit independently with probability ``loss``."""

    loss: float

    def __post_init__(self) -> None:
        checks.number("The erasure probability", self.loss, 0, 1)

    @property
    def capacity(self) -> float:
        """Bits per channel use."""
        return 1 - self.loss

    def erasures(self, rng: np.random.Generator, runs: int, steps: int, n: int) -> Bools:
        """Which bits are erased, with shape (runs, steps, n)."""
        return rng.random((runs, steps, n), dtype=np.float32) < self.loss


@dataclass(frozen=True)
class PacketErasure:
    """Splits a step's bits into ``packets`` and loses each independently with probability ``loss``."""

    loss: float
    packets: int = 1

    def __post_init__(self) -> None:
        checks.number("The loss probability", self.loss, 0, 1)
        checks.integer("The number of packets", self.packets, 1)

    @property
    def capacity(self) -> float:
        """Bits per channel use."""
        return 1 - self.loss

    def erasures(self, rng: np.random.Generator, runs: int, steps: int, n: int) -> Bools:
        """Which bits are erased, with shape (runs, steps, n)."""
        lost = rng.random((runs, steps, self.packets)) < self.loss
        return lost.take(packet_of_bit(n, self.packets), axis=2)


@kernel
def _walk(draws: Floats, start_bad: float, to_bad: float, to_good: float) -> Bools:
    bad = np.empty(draws.shape, dtype=np.bool_)
    for run in range(draws.shape[0]):
        chance = start_bad
        for step in range(draws.shape[1]):
            bad[run, step] = draws[run, step] < chance
            chance = 1 - to_good if bad[run, step] else to_bad
    return bad


@dataclass(frozen=True)
class GilbertElliott:
    """Bursts: a good or bad state per step, shared by its packets, sets their loss probability."""

    good_to_bad: float
    bad_to_good: float
    loss_good: float = 0.0
    loss_bad: float = 1.0
    packets: int = 1

    def __post_init__(self) -> None:
        for name in ("good_to_bad", "bad_to_good", "loss_good", "loss_bad"):
            checks.number(name, getattr(self, name), 0, 1)
        checks.integer("The number of packets", self.packets, 1)
        if self.good_to_bad + self.bad_to_good == 0:
            raise InputError("A burst channel must change state: both transition probabilities are zero.")

    @property
    def transitions(self) -> Floats:
        """Entry (i, j) is the chance of going from state i to state j; 0 is good and 1 is bad."""
        return np.array([[1 - self.good_to_bad, self.good_to_bad], [self.bad_to_good, 1 - self.bad_to_good]])

    @property
    def stationary(self) -> Floats:
        """The long-run shares of the good and the bad state."""
        return np.array([self.bad_to_good, self.good_to_bad]) / (self.good_to_bad + self.bad_to_good)

    @property
    def loss(self) -> float:
        """The mean loss probability."""
        return float(self.stationary @ [self.loss_good, self.loss_bad])

    @property
    def capacity(self) -> float:
        """Bits per channel use."""
        return 1 - self.loss

    def erasures(self, rng: np.random.Generator, runs: int, steps: int, n: int) -> Bools:
        """Which bits are erased, with shape (runs, steps, n). Each run starts in the stationary law."""
        return self.erasures_from(float(self.stationary[1]), rng, runs, steps, n)[0]

    def erasures_from(
        self, start_bad: float, rng: np.random.Generator, runs: int, steps: int, n: int
    ) -> tuple[Bools, Bools]:
        """The same from a given chance of the bad state, and whether each step was in that state."""
        bad = _walk(rng.random((runs, steps)), start_bad, float(self.good_to_bad), float(self.bad_to_good))
        chance = np.where(bad, self.loss_bad, self.loss_good)
        lost = rng.random((runs, steps, self.packets)) < chance[..., None]
        return lost.take(packet_of_bit(n, self.packets), axis=2), bad

    def stretches(self, rng: np.random.Generator, steps: int, n: int) -> Iterator[Bools]:
        """One endless run, so many steps at a time."""
        start_bad = float(self.stationary[1])
        while True:
            erased, bad = self.erasures_from(start_bad, rng, 1, steps, n)
            start_bad = float(self.transitions[int(bad[0, -1]), 1])
            yield erased[0]


@dataclass(frozen=True)
class BinarySymmetric:
    """Flips each bit independently with probability ``flip``."""

    flip: float

    def __post_init__(self) -> None:
        checks.number("The flip probability", self.flip, 0, 0.5)

    @property
    def capacity(self) -> float:
        """Bits per channel use."""
        return float(1 - binary_entropy(self.flip))

    def ratios(self, rng: np.random.Generator, runs: int, steps: int, n: int) -> Floats:
        """Natural log-likelihood ratios for all-zero bits, with shape (runs, steps, n). Negative ones are errors."""
        trust = max(math.log((1 - self.flip) / max(self.flip, 1e-30)), 1e-9)  # Finite, and never without a sign.
        return np.where(rng.random((runs, steps, n)) < self.flip, -trust, trust)


@dataclass(frozen=True)
class BinaryGaussian:
    """Sends each bit as +1 or -1 in white Gaussian noise; ``snr_db`` is Es/N0 in decibels."""

    snr_db: float

    def __post_init__(self) -> None:
        checks.number("Es/N0 in decibels", self.snr_db, -40, 40)

    @property
    def snr(self) -> float:
        """Es/N0 as a ratio."""
        return 10 ** (self.snr_db / 10)

    def ratios(self, rng: np.random.Generator, runs: int, steps: int, n: int) -> Floats:
        """Natural log-likelihood ratios for all-zero bits, with shape (runs, steps, n). Negative ones are errors."""
        return 4 * self.snr + math.sqrt(8 * self.snr) * rng.standard_normal((runs, steps, n))

    def likelihood_ratios(self) -> tuple[Floats, Floats]:
        """Quadrature nodes and weights for the natural log-likelihood ratio given that +1 was sent."""
        spread = math.sqrt(8 * self.snr)
        z = np.linspace(-9 - spread / 2, 9, 201)  # Reaches down to a ratio of zero, where errors arise.
        weights = np.exp(-z * z / 2)
        return 4 * self.snr + spread * z, weights / weights.sum()

    @property
    def capacity(self) -> float:
        """Bits per channel use."""
        ratios, weights = self.likelihood_ratios()
        return float(1 - weights @ np.logaddexp(0, -ratios) / math.log(2))


ErasureChannel = BitErasure | PacketErasure | GilbertElliott
NoisyChannel = BinarySymmetric | BinaryGaussian
Channel = ErasureChannel | NoisyChannel


def erasure_stream(channel: ErasureChannel, rng: np.random.Generator, steps: int, n: int) -> Iterator[Bools]:
    """The erased bits of one endless run, so many steps at a time."""
    if isinstance(channel, GilbertElliott):
        yield from channel.stretches(rng, steps, n)
    while True:
        yield channel.erasures(rng, 1, steps, n)[0]
