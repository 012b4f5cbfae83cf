"""Exact stability and variance under loss. The number of arrivals makes the loop a Markov jump system."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from engine import checks
from engine.channels import GilbertElliott
from engine.checks import Floats
from engine.delayless import moments
from engine.delayless.assignment import check_descriptions
from engine.delayless.loop import Loop
from engine.delayless.losses import Link, count_law, markov_chain, with_mean_loss
from engine.delayless.plant import GeneralizedPlant
from engine.errors import InputError
from engine.numerics.linear import gramian_factor, spectral_radius

MAX_STATES = 37  # A plant of order 12 with acknowledgements, or 9 with an unaware encoder.
_EDGE = 1 - 1e-9  # An open-loop integrator has radius 1, give or take rounding.


@dataclass(frozen=True)
class Analysis:
    """The loop is mean-square stable if ``radius`` is below 1. Otherwise the variances are infinite."""

    radius: float
    output_variance: float
    signal_variance: float
    control_variance: float

    @property
    def stable(self) -> bool:
        """Whether the variances are finite."""
        return math.isfinite(self.output_variance)


@dataclass(frozen=True, eq=False)
class LossCurve:
    """``Analysis`` against the mean loss probability."""

    losses: Floats
    radius: Floats
    output_variance: Floats
    signal_variance: Floats
    control_variance: Floats


class _JumpSystem:
    """The loop closed with 0 to k packets. Covariances are kept as their upper triangles."""

    def __init__(self, loop: Loop) -> None:
        cut, gains, noise = loop.opened, loop.count_gains, loop.code.noise
        n, self.k = cut.order, loop.code.k
        if n > MAX_STATES:
            raise InputError(
                f"The exact analysis handles loops of up to {MAX_STATES} states, but a plant of order "
                f"{loop.design.plant.order} gives {n} here. Reduce the plant's order."
            )
        rows = np.vstack([cut.rows, np.append(cut.signal, [0, 0])])
        used = gains[:, None] * cut.signal
        used[0] = cut.fallback
        real, assumed = rows[:, -2], gains[-1] * rows[:, -1]
        closed = rows[:, :-2] + (real[:, None] * used[:, None] + np.outer(assumed, cut.signal))
        # The error with j packets is the error with all k, plus an uncorrelated part.
        shared = (gains[:, None] * real + assumed) * math.sqrt(noise[-1])
        extra = (gains * np.sqrt(np.append(0, noise - noise[-1])))[:, None] * real
        self.closed = closed[:, :, :n]
        self.inputs = np.concatenate([closed[:, :, n:], shared[..., None], extra[..., None]], axis=2)
        self.modes = self.closed[:, :n]
        lossless = (rows[:, :-2] + np.outer(rows[:, -2:].sum(axis=1), cut.signal))[:n]
        self.nominal = lossless[:, :n], np.hstack([lossless[:, n:], rows[:n, -2:]])
        blocks = moments.diagonal_blocks(self.modes)
        self.jumping = [block for block in blocks if (block != block[0]).any()]
        self.fixed_radius = max((spectral_radius(b[0]) for b in blocks if (b == b[0]).all()), default=0.0)
        self.lifted_blocks = [moments.lift(block, 2) for block in self.jumping]

    @cached_property
    def _covariance_terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        n = self.modes.shape[1]
        # An output can be a tiny difference of large states, and covariances square that cancellation. So the
        # states are first scaled to about unit covariance.
        left, values, _ = np.linalg.svd(gramian_factor(*self.nominal))
        values = np.pad(values, (0, n - len(values))).clip(1e-7 * values[0])
        closed, inputs = self.closed @ (left * values), self.inputs.copy()
        closed[:, :n], inputs[:, :n] = (left / values).T @ closed[:, :n], (left / values).T @ inputs[:, :n]
        terms, repeats = moments.monomials(n, 2)
        i, j = terms.T
        drive = (inputs[:, i] * inputs[:, j]).sum(axis=2)
        groups = (slice(n + 1, -1), slice(-1, None), slice(n, n + 1))  # e, v and u
        readout = [(closed[:, g, i] * closed[:, g, j]).sum(axis=1) * 2 / repeats for g in groups]
        direct = [(inputs[:, g] ** 2).sum(axis=(1, 2)) for g in groups]
        return moments.lift(closed[:, :n], 2), drive, np.stack(readout, axis=1), np.stack(direct, axis=1)

    def radii(self, transitions: Floats, laws: Floats) -> Floats:
        fixed = np.full(len(laws), self.fixed_radius**2)
        return np.max([fixed, *(moments.growth(b, transitions, laws) for b in self.lifted_blocks)], axis=0)

    def variances(self, transitions: Floats, stationary: Floats, laws: Floats) -> Floats:
        lifted, drive, readout, direct = self._covariance_terms
        chains, states = stationary.shape
        shares = stationary[..., None] * laws
        source = np.einsum("cab,cai->cbi", transitions, shares @ drive).reshape(chains, -1, 1)
        operator = moments.couple(lifted, transitions, laws)
        covariance = np.linalg.solve(np.eye(operator.shape[1]) - operator, source).reshape(chains, states, -1)
        return np.einsum("cam,moi,cai->co", laws, readout, covariance) + shares.sum(axis=1) @ direct

    def table(self, links: Sequence[Link]) -> Floats:
        """Rows of (radius, var e, var v, var u), solved in batches of bounded size."""
        chains = [markov_chain(link) for link in links]
        table = np.full((len(links), 4), np.inf)
        batch = max(1, 4_000_000 // self.modes.shape[1] ** 4)
        for states in (1, 2):
            places = np.flatnonzero([len(chain[1]) == states for chain in chains])
            for start in range(0, len(places), batch):
                at = places[start : start + batch]
                transitions, stationary, losses = (np.array([chains[i][part] for i in at]) for part in range(3))
                laws = count_law(self.k, losses)
                table[at, 0] = self.radii(transitions, laws)
                if (stable := table[at, 0] < _EDGE).any():
                    table[at[stable], 1:] = self.variances(transitions[stable], stationary[stable], laws[stable])
        # A repeated pole on the circle can be rounded to just inside it. A negative variance gives that away.
        table[~(table[:, 1:] >= 0).all(axis=1), 1:] = np.inf
        return table


_system = lru_cache(maxsize=8)(_JumpSystem)


def analyse(loop: Loop, link: Link = 0.0) -> Analysis:
    """The radius and the stationary variances, from the coupled Lyapunov equations (the paper's Lemma 7).

    Exact for dithered codes. For multiple descriptions, the quantiser's error is taken to be white, with the
    variances of ``code.noise``.
    """
    return Analysis(*map(float, _system(loop).table([link])[0]))


def loss_curve(loop: Loop, losses: ArrayLike, like: Link = 0.0) -> LossCurve:
    """``analyse`` at each mean loss, on links of the same kind as ``like`` (see ``with_mean_loss``)."""
    grid = checks.real_array("The loss probabilities", losses).ravel()
    return LossCurve(grid, *_system(loop).table([with_mean_loss(like, loss) for loss in grid]).T)


def fourth_moment_radius(loop: Loop, link: Link) -> float | None:
    """Below 1, a sample variance has a finite variance. At or above it, simulation is unreliable.

    None means undecided, which happens only for large loops.
    """
    system = _system(loop)
    transitions, _, losses = markov_chain(link)
    rates = [moments.fourth_growth(b, transitions, count_law(system.k, losses)) for b in system.jumping]
    known = [rate for rate in rates if rate is not None]
    return max([system.fixed_radius**4, *known]) if len(known) == len(rates) else None


def _first_crossing(rate: Callable[[float], float]) -> float:
    """The least loss at which a growth rate reaches 1. A scan comes first, as rates need not be monotone."""
    below = 0.0
    for loss in np.linspace(0, 1 - 1e-4, 17):
        if rate(loss) >= _EDGE:
            return float(brentq(lambda p: rate(p) - _EDGE, below, loss, xtol=1e-7)) if loss else 0.0
        below = loss
    return 1.0


def critical_loss(loop: Loop, like: Link = 0.0) -> float:
    """The mean loss at which the variance becomes infinite; 1 if it stays finite while anything arrives."""
    system = _system(loop)

    def rate(loss: float) -> float:
        transitions, _, losses = markov_chain(with_mean_loss(like, loss))
        return float(system.radii(transitions[None], count_law(system.k, losses)[None])[0])

    return _first_crossing(rate)


def reliable_loss(loop: Loop, like: Link = 0.0) -> float:
    """The mean loss up to which the fourth moment is known to be finite, and simulation reliable."""

    def rate(loss: float) -> float:
        found = fourth_moment_radius(loop, with_mean_loss(like, loss))
        return 2.0 if found is None else found

    return _first_crossing(rate)


def loss_ceiling(plant: GeneralizedPlant, k: int, like: Link = 0.0) -> float:
    """A mean loss that no fixed-gain loop with k packets survives.

    For independent loss, p^k (1 + floor) = 1. For bursts, where runs of total loss outlast the fastest pole.
    """
    k = check_descriptions(k, least=1)
    markov_chain(like)
    if not isinstance(like, GilbertElliott) or not plant.snr_floor:
        return float((1 + plant.snr_floor) ** (-1 / k))

    def rate(loss: float) -> float:
        transitions, _, losses = markov_chain(with_mean_loss(like, loss))
        return spectral_radius(plant.A) ** 2 * spectral_radius(transitions * losses**k)

    return _first_crossing(rate)
