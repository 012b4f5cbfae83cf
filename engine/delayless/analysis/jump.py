"""Exact stability and variance of the single loop under loss, and the loss that no loop survives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from engine import checks
from engine.channels import GilbertElliott
from engine.checks import Floats
from engine.delayless.analysis.jump_system import JumpSystem
from engine.delayless.analysis.losses import Link, markov_chain, with_mean_loss
from engine.delayless.coding.assignment import check_descriptions
from engine.delayless.single.loop import Loop
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import InputError
from engine.numerics.linear import spectral_radius
from engine.numerics.structure import CIRCLE
from engine.problem import Problem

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


@lru_cache(maxsize=8)
def _system(loop: Loop) -> JumpSystem:
    if (states := loop.opened.order) > MAX_STATES:
        raise InputError(
            f"The single loop's exact analysis handles up to {MAX_STATES} states, but a plant with "
            f"{loop.design.plant.order} gives {states} here."
        )
    return JumpSystem(loop.opened)


def _table(loop: Loop, links: Sequence[Link]) -> Floats:
    """Rows of (radius, var e, var v, var u)."""
    system, table = _system(loop), np.empty((len(links), 4))
    for at, chains in system.chains(links):
        found = system.covariances(chains)
        variances = found.error_variance, found.signal_variances[:, 0], found.watched[:, 0, 0]
        table[at] = np.column_stack([system.radii(chains), *variances])
    # A repeated pole on the circle can be rounded to just inside it. A negative variance gives that away.
    table[~((table[:, 0] < _EDGE) & (table[:, 1:] >= 0).all(axis=1)), 1:] = np.inf
    return table


def analyse(loop: Loop, link: Link = 0.0) -> Analysis:
    """The radius and the stationary variances, from the coupled Lyapunov equations (the paper's Lemma 7).

    Exact for dithered codes. For multiple descriptions, the quantiser's error is taken to be white, with the
    variances of ``code.noise``.
    """
    return Analysis(*map(float, _table(loop, [link])[0]))


def loss_curve(loop: Loop, losses: ArrayLike, link_kind: Link = 0.0) -> LossCurve:
    """``analyse`` at each mean loss, on links of the same kind as ``link_kind`` (see ``with_mean_loss``)."""
    grid = checks.real_array("The loss probabilities", losses).ravel()
    return LossCurve(grid, *_table(loop, [with_mean_loss(link_kind, loss) for loss in grid]).T)


def fourth_moment_radius(loop: Loop, link: Link) -> float | None:
    """Below 1, a sample variance has a finite variance. At or above it, simulation is unreliable.

    None means undecided, which happens only for large loops.
    """
    return _system(loop).fourth_radius(link)


def _first_crossing(rate: Callable[[float], float]) -> float:
    """The least loss at which a growth rate reaches 1. A scan comes first, as rates need not be monotone."""
    below = 0.0
    for loss in np.linspace(0, 1 - 1e-4, 17):
        if rate(loss) >= _EDGE:
            return float(brentq(lambda p: rate(p) - _EDGE, below, loss, xtol=1e-7)) if loss else 0.0
        below = loss
    return 1.0


def critical_loss(loop: Loop, like: Link = 0.0) -> float:
    """The mean loss at which the variance becomes infinite; 1 if it stays finite while anything arrives.

    ``like`` is the kind of link whose mean loss is varied, as in ``with_mean_loss``.
    """
    system = _system(loop)
    return _first_crossing(lambda loss: float(system.radii(system.chain(with_mean_loss(like, loss)))[0]))


def reliable_loss(loop: Loop, link_kind: Link = 0.0) -> float:
    """The mean loss up to which the fourth moment is known to be finite, and simulation reliable."""

    def rate(loss: float) -> float:
        found = fourth_moment_radius(loop, with_mean_loss(link_kind, loss))
        return 2.0 if found is None else found

    return _first_crossing(rate)


def loss_ceiling(plant: GeneralizedPlant | Problem, k: int, link_kind: Link = 0.0) -> float:
    """A mean loss that no fixed-gain loop with k packets survives: where runs of total loss outlast the fastest pole.

    The single loop sends one combination, which has to serve all the poles. For independent loss it has the lower
    ceiling p^k (1 + floor) = 1.
    """
    k = check_descriptions(k, least=1)
    markov_chain(link_kind)
    A = plant.plant.A if isinstance(plant, Problem) else plant.A
    if (fastest := spectral_radius(A)) <= 1 + CIRCLE:
        return 1.0
    if not isinstance(link_kind, GilbertElliott):
        return float((fastest**2 if isinstance(plant, Problem) else 1 + plant.snr_floor) ** (-1 / k))

    def rate(loss: float) -> float:
        transitions, _, losses = markov_chain(with_mean_loss(link_kind, loss))
        return fastest**2 * spectral_radius(transitions * losses**k)

    return _first_crossing(rate)
