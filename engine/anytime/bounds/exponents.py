"""What a channel offers: the exponent n*beta against the message bits k, both per step."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rel_entr

from engine.channels import (
    BinaryGaussian,
    BinarySymmetric,
    BitErasure,
    Channel,
    GilbertElliott,
    PacketErasure,
    packet_sizes,
)
from engine.checks import Floats
from engine.compiled import kernel

# Gallager's parameter s. The points crowd near zero, where the maximum lies for rates near capacity.
_UP_TO_ONE = np.linspace(0, 1, 121) ** 2
_UNBOUNDED = np.concatenate([_UP_TO_ONE, np.geomspace(1, 200, 300)[1:]])

DENSE = 0.5


@kernel
def inverse_entropy(entropies: Floats) -> Floats:
    """The p <= 1/2 at which the binary entropy takes each value."""
    roots = np.empty(len(entropies))
    for index in range(len(entropies)):
        low, high = 0.0, 0.5
        for _ in range(44):
            p = (low + high) / 2
            if -p * math.log2(p) - (1 - p) * math.log2(1 - p) < entropies[index]:
                low = p
            else:
                high = p
        roots[index] = low
    return roots


def _redundancy(n: int, k: ArrayLike) -> Floats:
    return np.clip(1 - np.atleast_1d(np.asarray(k, dtype=float)) / n, 0, 1)


def bhattacharyya(channel: Channel) -> float | None:
    """zeta, or None where bits do not fail independently and the paper's theorems say nothing."""
    match channel:
        case BitErasure():
            return channel.loss
        case BinarySymmetric():
            return 2 * math.sqrt(channel.flip * (1 - channel.flip))
        case BinaryGaussian():
            return math.exp(-channel.snr)
    return None


def distance_bound(zeta: float, n: int, k: ArrayLike, density: float = DENSE) -> Floats:
    """Theorem III.2, for parity checks of the given density; at density 1/2 it is Theorem III.1."""
    spare = _redundancy(n, k)
    with np.errstate(divide="ignore", invalid="ignore"):
        bound = n * inverse_entropy(spare) * (np.log2((1 - density) ** -spare - 1) - np.log2(zeta))
    return np.where(bound > 0, bound, 0.0)


def flip_bound(flip: float, n: int, k: ArrayLike) -> Floats:
    """Theorem III.3, for the binary symmetric channel: KL(Hinv(1 - R) / 2, flip)."""
    radius = inverse_entropy(_redundancy(n, k)) / 2
    divergence = (rel_entr(radius, flip) + rel_entr(1 - radius, 1 - flip)) / math.log(2)
    return np.where(radius > flip, n * divergence, 0.0)


def _packet_moment(loss: float, sizes: Floats, s: Floats) -> Floats:
    """log2 E[2^(-s * bits received)] in one step."""
    return np.logaddexp2(np.log2(loss), np.log2(1 - loss) - np.outer(s, sizes)).sum(axis=1)


def _burst_decay(channel: GilbertElliott, good: ArrayLike, bad: ArrayLike) -> Floats:
    """-log2 of the spectral radius of transitions @ diag(good, bad)."""
    (stay_good, to_bad), (to_good, stay_bad) = channel.transitions
    first, last = stay_good * np.asarray(good), stay_bad * np.asarray(bad)
    coupling = 4 * to_bad * to_good * np.multiply(good, bad)
    return -np.log2((first + last + np.sqrt((first - last) ** 2 + coupling)) / 2)


@np.errstate(divide="ignore")
def _gallager(channel: Channel, n: int, s: Floats) -> Floats:
    """Gallager's function E0(s) for a whole step of n channel uses."""
    match channel:
        case BitErasure():
            return -n * _packet_moment(channel.loss, np.ones(1), s)
        case PacketErasure():
            return -_packet_moment(channel.loss, packet_sizes(n, channel.packets), s)
        case GilbertElliott():
            sizes = packet_sizes(n, channel.packets)
            good, bad = (_packet_moment(loss, sizes, s) for loss in (channel.loss_good, channel.loss_bad))
            top = np.maximum(good, bad)
            return _burst_decay(channel, 2 ** (good - top), 2 ** (bad - top)) - top
        case BinarySymmetric():
            power = 1 / (1 + s)
            return n * (s - (1 + s) * np.log2(channel.flip**power + (1 - channel.flip) ** power))
        case BinaryGaussian():
            ratios, weights = channel.likelihood_ratios()
            logs = s[:, None] * (np.log1p(np.exp(-ratios / (1 + s[:, None]))) - math.log(2))
            return -n * np.log2(np.exp(logs) @ weights)


@lru_cache(maxsize=256)
def _gallager_table(channel: Channel, n: int, unbounded: bool) -> Floats:
    """A page asks for the same channel's function at many rates."""
    return _gallager(channel, n, _UNBOUNDED if unbounded else _UP_TO_ONE)


def _best_over(s: Floats, channel: Channel, n: int, k: ArrayLike) -> Floats:
    values = _gallager_table(channel, n, s is _UNBOUNDED) - np.outer(np.asarray(k, dtype=float), s)
    best = values.max(axis=1)
    if s is _UNBOUNDED:  # Still climbing at the end of the grid: no finite bound was found.
        best[values[:, -1] > values[:, -2] + 1e-9] = np.inf
    return np.where(best > 1e-12, best, 0.0)


def random_coding(channel: Channel, n: int, k: ArrayLike) -> Floats:
    """The exponent of the mean over dense random codes: the maximum of E0(s) - s k over 0 <= s <= 1.

    For packets and bursts E0 is taken over whole steps, so it accounts for bits that fail together.
    """
    return _best_over(_UP_TO_ONE, channel, n, k)


def converse(channel: Channel, n: int, k: ArrayLike) -> Floats:
    """What no code exceeds: sphere packing, or for bursts the decay rate of a total outage."""
    if not isinstance(channel, GilbertElliott):
        return _best_over(_UNBOUNDED, channel, n, k)
    packets = min(channel.packets, n)
    with np.errstate(divide="ignore"):
        outage = _burst_decay(channel, channel.loss_good**packets, channel.loss_bad**packets)
    return np.where(np.atleast_1d(k) < n * channel.capacity, outage, 0.0)


def theorem_bound(channel: Channel, n: int, k: ArrayLike, density: float = DENSE) -> Floats:
    """The best of the paper's theorems that hold for this channel and density; zero if none does."""
    zeta = bhattacharyya(channel)
    if zeta is None:
        return np.zeros(np.size(k))
    bound = distance_bound(zeta, n, k, density)
    if isinstance(channel, BinarySymmetric) and density == DENSE:
        return np.maximum(bound, flip_bound(channel.flip, n, k))
    return bound


def best_bound(channel: Channel, n: int, k: ArrayLike, density: float = DENSE) -> Floats:
    """The largest exponent that any bound here guarantees. Random coding needs dense parity checks."""
    bound = theorem_bound(channel, n, k, density)
    return np.maximum(bound, random_coding(channel, n, k)) if density == DENSE else bound


def cutoff(channel: Channel, n: int) -> float:
    """E0(1), in bits per step: above this rate a sequential decoder's mean work is unbounded."""
    return float(_gallager(channel, n, np.ones(1))[0])


def fano_bias(channel: Channel, n: int, k: int) -> float:
    """Halfway between the rate, which makes for the least work, and the cutoff, which makes for fewest errors."""
    return max(k, (k + cutoff(channel, n)) / 2)
