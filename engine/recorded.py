"""A recorded link: its losses replayed, and the models that fit them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from engine.channels import GilbertElliott, packet_of_bit
from engine.checks import Bools, Floats
from engine.compiled import kernel
from engine.errors import InputError

Model = TypeVar("Model")
_EDGE = 1e-9


@kernel
def _reestimate(counts: Floats, packets: int, guess: Floats) -> tuple[Floats, float]:
    """One Baum-Welch step from (good_to_bad, bad_to_good, loss_good, loss_bad), and the log-likelihood there."""
    to_bad, to_good, loss_good, loss_bad = guess
    seen, lost = np.empty((packets + 1, 2)), np.arange(packets + 1)
    for state, loss in enumerate((loss_good, loss_bad)):
        seen[:, state] = np.maximum(loss**lost * (1 - loss) ** (packets - lost), 1e-300)
    bad, before, likelihood = np.empty(len(counts)), to_bad / (to_bad + to_good), 0.0
    for step in range(len(counts)):  # The chance of the bad state, given the past.
        both = (1 - before) * seen[int(counts[step]), 0] + before * seen[int(counts[step]), 1]
        bad[step] = before * seen[int(counts[step]), 1] / both
        before = (1 - bad[step]) * to_bad + bad[step] * (1 - to_good)
        likelihood += math.log(both)
    starts = ends = 0.0
    for step in range(len(counts) - 2, -1, -1):  # The same, given the future too.
        ahead = (1 - bad[step]) * to_bad + bad[step] * (1 - to_good)
        starts += (1 - bad[step]) * to_bad * bad[step + 1] / ahead
        ending = bad[step] * to_good * (1 - bad[step + 1]) / (1 - ahead)
        ends += ending
        bad[step] = min(ending + bad[step] * (1 - to_good) * bad[step + 1] / ahead, 1.0)
    spells = np.array([(1 - bad[:-1]).sum(), bad[:-1].sum(), packets * (1 - bad).sum(), packets * bad.sum()])
    events = np.array([starts, ends, ((1 - bad) * counts).sum(), (bad * counts).sum()])
    return np.minimum(np.maximum(events / (spells + _EDGE), _EDGE), 1 - _EDGE), likelihood


@dataclass(frozen=True)
class Recorded(GilbertElliott):
    """Replays a trace. Its other fields are the burst model fitted to it, which is what the bounds use."""

    trace: bytes = field(default=b"", repr=False)  # One byte per packet: 1 if lost.
    evidence: float = 0.0  # How far the burst model's BIC is below that of independent loss; above 0 favours it.

    @property
    def lost(self) -> Bools:
        """Per packet, whether it was lost."""
        return np.frombuffer(self.trace, dtype=bool)

    def erasures(self, rng: np.random.Generator, runs: int, steps: int, n: int) -> Bools:
        """A single run replays the trace from its start, and several from random places. It repeats at its end."""
        starts = rng.integers(len(self.trace), size=(runs, 1, 1)) * (runs > 1)
        places = starts + self.packets * np.arange(steps)[:, None] + packet_of_bit(n, self.packets)
        return self.lost.take(places, mode="wrap")

    def stretches(self, rng: np.random.Generator, steps: int, n: int) -> Iterator[Bools]:
        """The trace from its start, over and over."""
        places = self.packets * np.arange(steps)[:, None] + packet_of_bit(n, self.packets)
        for start in itertools.count(0, steps * self.packets):
            yield self.lost[(start + places) % len(self.trace)]


def fit_trace(lost: Bools, packets: int = 1) -> Recorded:
    """Fit a Gilbert-Elliott model whose state lasts ``packets`` packets, by maximum likelihood from three starts."""
    steps = len(lost) // packets
    if steps < 2:
        raise InputError(f"The trace has {len(lost)} packets: too few for {packets} per step.")
    counts = lost[: steps * packets].reshape(steps, packets).sum(axis=1).astype(float)
    mean = float(counts.mean() / packets)
    plain = steps * packets * sum(share * math.log(share) for share in (mean, 1 - mean) if share)
    best, most = np.array([0.5, 0.5, mean, mean]), plain
    for ending, severity in [(0.5, 0.95), (0.1, 0.6), (0.02, 0.2)] if 0 < mean < 1 else []:
        guess, before = np.array([ending * min(mean, 0.5), ending, mean / 4, mean + severity * (1 - mean)]), -np.inf
        for _ in range(max(20, min(500, 20_000_000 // steps))):
            better, likelihood = _reestimate(counts, packets, guess)
            if likelihood > most:
                best, most = guess, likelihood
            if likelihood - before < 1e-4:
                break
            guess, before = better, likelihood
    to_bad, to_good, loss_good, loss_bad = (best if best[2] <= best[3] else best[[1, 0, 3, 2]]).tolist()
    evidence = 2 * (most - plain) - 3 * math.log(steps)
    return Recorded(to_bad, to_good, loss_good, loss_bad, packets, lost.astype(bool).tobytes(), evidence)


def modelled(link: Model) -> Model | GilbertElliott:
    """The link that theory and tuning see. For a recording it is the fitted model, so no scheme learns the trace."""
    if isinstance(link, Recorded):
        return GilbertElliott(link.good_to_bad, link.bad_to_good, link.loss_good, link.loss_bad, link.packets)
    return link
