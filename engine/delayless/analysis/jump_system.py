"""A loop closed with 0 to k packets is a Markov jump system. These are its coupled Lyapunov equations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.checks import Bools, Floats, Ints
from engine.delayless.analysis.losses import Link, count_law, markov_chain
from engine.delayless.analysis.open_loop import OpenLoop
from engine.numerics import moments
from engine.numerics.linear import gramian_factor, spectral_radius


@dataclass(frozen=True, eq=False)
class Chains:
    """Links with equally many states, along the first axis. ``laws`` has each state's chances of 0 to k packets."""

    transitions: Floats
    stationary: Floats
    laws: Floats


@dataclass(frozen=True, eq=False)
class Covariances:
    """The stationary covariances on several links, along the first axis. They mean nothing where not ``stable``."""

    stable: Bools
    watched: Floats
    error_variance: Floats  # Summed over e.
    signal_variances: Floats


class JumpSystem:
    """Covariances of the state are kept as their upper triangles."""

    def __init__(self, cut: OpenLoop) -> None:
        self.cut, n, count = cut, cut.order, len(cut.codes)
        rows = np.vstack([cut.ahead, cut.watched, cut.errors, np.pad(cut.signal, ((0, 0), (0, 2 * count)))])
        direct, real, assumed = rows[:, : -2 * count], rows[:, -2 * count : -count], rows[:, -count:]
        used = cut.gains[:, :, None] * cut.signal
        used[0] = cut.fallback
        believed = assumed * cut.gains[-1]
        closed = direct + (real @ used + believed @ cut.signal)
        # The quantiser's error with j packets is its error with all k, plus an uncorrelated part.
        noise = np.array([np.append(code.noise[-1], code.noise) for code in cut.codes]).T
        weighted = real * cut.gains[:, None]
        shared, extra = (weighted + believed) * np.sqrt(noise[-1]), weighted * np.sqrt(noise - noise[-1])[:, None]
        self._closed = closed[:, :, :n]
        self._inputs = np.concatenate([closed[:, :, n:], shared, extra], axis=2)
        lossless = (direct + (real + assumed) @ cut.signal)[:n]
        self._nominal = lossless[:, :n], np.hstack([lossless[:, n:], real[:n], assumed[:n]])

    def chains(self, links: Sequence[Link]) -> Iterator[tuple[Ints, Chains]]:
        """The links in batches of bounded size, each with its places in the list."""
        each, size = [markov_chain(link) for link in links], max(1, 4_000_000 // self.cut.order**4)
        for states in (1, 2):
            places = np.flatnonzero([len(stationary) == states for _, stationary, _ in each])
            for start in range(0, len(places), size):
                at = places[start : start + size]
                transitions, stationary, losses = map(np.array, zip(*(each[i] for i in at), strict=True))
                yield at, Chains(transitions, stationary, count_law(self.cut.packets, losses))

    def chain(self, link: Link) -> Chains:
        """One link as a batch."""
        return next(self.chains([link]))[1]

    @cached_property
    def _blocks(self) -> list[Floats]:
        return moments.diagonal_blocks(self._closed[:, : self.cut.order])

    @cached_property
    def _jumping(self) -> list[Floats]:
        return [block for block in self._blocks if (block != block[0]).any()]

    @cached_property
    def _lifted_jumping(self) -> list[Floats]:
        return [moments.lift(block, 2) for block in self._jumping]

    @cached_property
    def _fixed_radius(self) -> float:
        return max((spectral_radius(block[0]) for block in self._blocks if (block == block[0]).all()), default=0.0)

    def radii(self, chains: Chains) -> Floats:
        """The growth per step of the second moments."""
        jumping = (moments.growth(block, chains.transitions, chains.laws) for block in self._lifted_jumping)
        return np.max([np.full(len(chains.laws), self._fixed_radius**2), *jumping], axis=0)

    def fourth_radius(self, link: Link) -> float | None:
        """The growth per step of the fourth moments. None means undecided, which happens only for large loops."""
        chain = self.chain(link)
        rates = [moments.fourth_growth(block, chain.transitions[0], chain.laws[0]) for block in self._jumping]
        known = [rate for rate in rates if rate is not None]
        return max([self._fixed_radius**4, *known]) if len(known) == len(rates) else None

    @cached_property
    def _scaled(self) -> tuple[Floats, Floats]:
        """The closed loops and their inputs, for states of about unit covariance.

        An output can be a tiny difference of large states, and covariances square that cancellation.
        """
        n, (expand, project) = self.cut.order, moments.whitening(gramian_factor(*self._nominal))
        closed, inputs = self._closed @ expand, self._inputs.copy()
        closed[:, :n], inputs[:, :n] = project @ closed[:, :n], project @ inputs[:, :n]
        return closed, inputs

    @cached_property
    def _lifted(self) -> tuple[Floats, Floats]:
        """For each count of packets: how the covariance moves, and what the noise adds to it."""
        n, (closed, inputs) = self.cut.order, self._scaled
        i, j = moments.monomials(n, 2)[0].T
        return moments.lift(closed[:, :n], 2), (inputs[:, :n] @ inputs[:, :n].transpose(0, 2, 1))[:, i, j]

    def _states(self, chains: Chains) -> tuple[Floats, Bools]:
        """The state's covariance in each state of each link, times that state's share; and whether it is stable.

        A jump system is stable exactly if noise in every direction gives a positive definite solution. Unlike the
        radius, that takes no eigenvalues of the large matrix.
        """
        n, (lifted, drive) = self.cut.order, self._lifted
        (links, states), (i, j) = chains.stationary.shape, moments.monomials(n, 2)[0].T
        source = chains.transitions.transpose(0, 2, 1) @ (chains.stationary[..., None] * chains.laws @ drive)
        sources = np.stack([source, np.broadcast_to(i == j, source.shape)], axis=-1).reshape(links, -1, 2)
        operator = moments.couple(lifted, -chains.transitions, chains.laws)
        operator.reshape(links, -1)[:, :: operator.shape[1] + 1] += 1
        solved = np.full(sources.shape, -1.0)
        for link in range(links):
            with suppress(np.linalg.LinAlgError):  # A pole that stays on the unit circle.
                solved[link] = np.linalg.solve(operator[link], sources[link])
        full = np.empty((2, links, states, n, n))
        full[..., i, j] = full[..., j, i] = np.moveaxis(solved.reshape(links, states, -1, 2), -1, 0)
        return full[0], np.linalg.eigvalsh(np.nan_to_num(full[1])).min(axis=(1, 2)) > 0

    def covariances(self, chains: Chains) -> Covariances:
        """The paper's Lemma 7."""
        cut, (states, stable) = self.cut, self._states(chains)
        closed, inputs = (part[:, cut.order :] for part in self._scaled)
        links, counts = len(states), cut.packets + 1
        by_count = chains.laws.transpose(0, 2, 1) @ states.reshape(*states.shape[:2], -1)
        shares = (chains.stationary[..., None] * chains.laws).sum(axis=1)
        through = closed @ by_count.reshape(links, counts, cut.order, -1) @ closed.transpose(0, 2, 1)
        total = (through + shares[..., None, None] * (inputs @ inputs.transpose(0, 2, 1))).sum(axis=1)
        watched, signals = len(cut.watched), len(cut.signal)
        variances = total.diagonal(axis1=1, axis2=2)
        errors = variances[:, watched:-signals].sum(axis=1)
        return Covariances(stable, total[:, :watched, :watched], errors, variances[:, -signals:])
