"""The law of the decoding delay, in the mean over random codes.

Over erasures it comes from the chain in backlog.py: exactly for short delays, and then from the time since the backlog
was last empty, which long delays nearly always equal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from engine.anytime.bounds.backlog import RARE, Chain, busy_spell, survival
from engine.anytime.bounds.exponents import DENSE, best_bound
from engine.anytime.coding.substeps import substeps
from engine.channels import BitErasure, Channel, ErasureChannel, GilbertElliott, packet_sizes
from engine.checks import Floats

_EXACT_DELAYS, _LONGEST = 6, 60  # Beyond the second, the exponent gives the tail.
_WIDEST = 100  # With more doubts than this, old ones outlast new ones all but surely.


@dataclass(frozen=True, eq=False)
class DelayLaw:
    """P(delay >= d) for d = 1, 2, ..., after which each further step multiplies it by ``decay``."""

    at_least: Floats
    decay: float
    misleads: bool = False  # Whether labels are wrong during a delay, and not just missing.

    def tail(self, length: int) -> Floats:
        """P(delay >= d) for d = 1 to ``length``."""
        further = self.at_least[-1] * self.decay ** np.arange(1, length - len(self.at_least) + 1)
        return np.append(self.at_least, further)[:length]


def erased_counts(channel: ErasureChannel, n: int) -> tuple[Floats, Floats]:
    """The channel's transition matrix, and in each of its states the law of the number of bits erased in a step."""
    if isinstance(channel, BitErasure):
        count = np.arange(n + 1)
        ways = gammaln(n + 1) - gammaln(count + 1) - gammaln(n - count + 1)
        return np.ones((1, 1)), np.exp(ways + xlogy(count, channel.loss) + xlog1py(n - count, -channel.loss))[None]
    if isinstance(channel, GilbertElliott):
        transitions, losses = channel.transitions, np.array([channel.loss_good, channel.loss_bad])
    else:
        transitions, losses = np.ones((1, 1)), np.array([channel.loss])
    laws = np.eye(1, n + 1).repeat(len(losses), axis=0)
    for size in packet_sizes(n, channel.packets).astype(int):
        laws = (1 - losses[:, None]) * laws + losses[:, None] * np.roll(laws, size, axis=1)
    return transitions, laws


def _spells(chain: Chain) -> Floats:
    """The chances of each (step, state, backlog) in a spell with a backlog, per step at which there is none."""
    spells, ends = zip(*(busy_spell(chain, first, _LONGEST) for first in range(len(chain.erased))), strict=True)
    if len(spells) == 1:
        return spells[0]
    # How often a spell starts in each state. One that outlasts the calculation is taken to end in the good state.
    weights = np.array([1 - ends[1][1], ends[0][1]]) + 1e-300
    total = np.zeros((max(map(len, spells)), *spells[0].shape[1:]))
    for weight, spell in zip(weights / weights.sum(), spells, strict=True):
        total[: len(spell)] += weight * spell
    return total


def _chain_law(chain: Chain, decay: float) -> DelayLaw:
    spells = _spells(chain)
    spells[-1] /= 1 - decay  # The last step stands for all later ones.
    longer = np.cumsum(spells.sum(axis=(1, 2))[::-1])[::-1]
    backlog = spells.sum(axis=0) / (1 + longer[0])
    if not longer[0] > RARE:
        return DelayLaw(longer[:1], decay)
    widest = np.flatnonzero(backlog.max(axis=0) > 1e-7 * backlog.max())[-1]
    if widest > _WIDEST:
        return DelayLaw(longer / (1 + longer[0]), decay)
    exact = survival(chain, backlog[:, : 2 * widest + 16].copy(), _EXACT_DELAYS - 1)
    known = longer[len(exact) - 1 :][longer[len(exact) - 1 :] > 0]
    return DelayLaw(np.append(exact, exact[-1] * np.cumprod(np.minimum(known[1:] / known[:-1], decay))), decay)


def delay_laws(channel: Channel, n: int, ks: list[int], density: float = DENSE) -> list[DelayLaw]:
    """The law for each k. For sparse codes, and where bits are corrupted, it is the union bound from the exponent."""
    if not isinstance(channel, ErasureChannel):
        splits = [substeps(n, k) for k in ks]
        rates = [2 ** -float(best_bound(channel, split.n, split.k, density)[0]) for split in splits]
        return [_union_bound(rate, split.pieces, misleads=True) for rate, split in zip(rates, splits, strict=True)]
    decays = 2 ** -best_bound(channel, n, ks, density)
    if density != DENSE:
        return [_union_bound(decay, 1, misleads=False) for decay in decays]
    transitions, erased = erased_counts(channel, n)
    return [
        _chain_law(Chain(transitions, erased, n - k), decay) if decay < 1 else DelayLaw(np.ones(1), 1.0)
        for k, decay in zip(ks, decays, strict=True)
    ]


def _union_bound(rate: float, count: int, misleads: bool) -> DelayLaw:
    """If a step has ``count`` sub-steps, and the one that is j old is unresolved with a chance of at most rate^j."""
    if rate >= 1:
        return DelayLaw(np.ones(1), 1.0, misleads)
    at_least = np.minimum(rate ** (count * np.arange(_LONGEST) + 1.0) / (1 - rate), 1)
    return DelayLaw(at_least[: max(int((at_least > RARE).sum()), 1)], rate**count, misleads)
