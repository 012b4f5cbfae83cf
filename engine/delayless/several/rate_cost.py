"""The least cost of a Problem at each bit rate, over a link that loses nothing.

Reverse water-filling: a combination of the gap is sent if it is worth more than the water level, and then just
well enough to bring what is left of its worth down to that level. The worths depend on what is sent, so an
encoder and a decoder are improved in turn. Each turn lowers cost + level * rate, and solves a Lyapunov equation
for where the loop ends up, so a slow plant takes no more rounds than a fast one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np
from scipy.optimize import brentq

from engine import checks
from engine.checks import Floats
from engine.delayless.several.gap import Gap, directions, gap_of
from engine.delayless.several.makeup import plainest_turn
from engine.delayless.single.design import RateCurve
from engine.numerics.linear import lyapunov
from engine.problem import Performance, Problem

_TOP_LEVEL, _LOWEST_LEVEL = 1e-5, 1e-9  # Water levels, in perfect-link costs.
_LEVEL_STEP = 1.8
_DEAREST = 20.0  # The curve ends at this many perfect-link costs.
_FEWEST_BITS = 1e-4  # A combination with less counts as not sent.


@dataclass(frozen=True, eq=False)
class Filling:
    """The best loop at one water level. It sends encoder @ gap through unit Gaussian noise."""

    level: float
    encoder: Floats
    decoder: Floats
    Z: Floats  # The covariance of the gap.
    M: Floats  # An error e costs e'M e, now and later.
    error: Floats
    rate: float
    excess: float  # The cost above the perfect link's.


@dataclass(frozen=True, eq=False)
class Ideal:
    """The best that any scheme does on ``rate`` bits per step, if the noise is Gaussian."""

    problem: Problem
    filling: Filling
    combinations: Floats  # One row each, over the plant's states, with unit variance.
    bits: Floats  # Per combination.

    @property
    def rate(self) -> float:
        """The directed information, in bits per step."""
        return self.filling.rate

    @property
    def output_variance(self) -> float:
        """The mean cost, under the name that the single loop's design has for it."""
        return self.problem.perfect_cost + self.filling.excess

    @property
    def error(self) -> Floats:
        """The covariance of the state less the controller's estimate."""
        to_plant = gap_of(self.problem).to_plant
        return self.problem.kalman.filtered + to_plant @ self.filling.error @ to_plant.T

    @cached_property
    def performance(self) -> Performance:
        """The cost beside the perfect link's, and each signal's RMS."""
        return self.problem.performance(self.error)


def _rounds(gap: Gap, level: float, start: Filling | None) -> Iterator[Filling]:
    """Ever better loops at one level."""
    A, T, identity = gap.A, gap.T, np.eye(len(gap.A))
    encoder, decoder = (start.encoder, start.decoder) if start else (1e4 * identity, identity / 1e4)
    M = start.M if start else T
    while True:
        pushes = A @ decoder
        Z = lyapunov(A - pushes @ encoder, gap.N + pushes @ pushes.T)
        received = encoder @ Z @ encoder.T + identity
        decoder = np.linalg.solve(received, encoder @ Z).T.astype(float)
        kept = identity - decoder @ encoder
        error = kept @ Z @ kept.T + decoder @ decoder.T
        rate = float(np.linalg.slogdet(received)[1]) / math.log(4)
        yield Filling(level, encoder, decoder, Z, M, error, rate, float(np.sum(T * error)))
        power_price = level * np.linalg.inv(received)
        M = T + A.T @ lyapunov((A @ kept).T, kept.T @ T @ kept + encoder.T @ power_price @ encoder) @ A
        # The best encoder for this decoder, with both rescaled so that the best noise is the unit one.
        scale = np.linalg.inv(np.linalg.cholesky((decoder.T @ M @ decoder + power_price) / level))
        encoder, decoder = scale @ decoder.T @ M / level, decoder @ scale.T


def _fill(gap: Gap, level: float, start: Filling | None, tolerance: float, rounds: int) -> Filling:
    """It stops when a round gains little. One that gains nothing has met rounding error, and is not kept."""
    loops = _rounds(gap, level, start)
    best = next(loops)
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for found in islice(loops, rounds):
            gain = best.excess - found.excess + math.log(4) * level * (best.rate - found.rate)
            if not (gain > 0 and found.excess > 0):
                break
            best = found
            if gain <= tolerance * best.excess:
                break
    return best


@lru_cache(maxsize=32)
def fillings(gap: Gap) -> tuple[Filling, ...]:
    """Points of the curve by falling rate, from next to the perfect link until the cost soars or nothing is sent."""
    found = [_fill(gap, _TOP_LEVEL * gap.perfect_cost, None, 1e-6, 200)]
    while len(found) < 80 and found[-1].excess < _DEAREST * gap.perfect_cost:
        if found[-1].rate < gap.least_rate * 1.001 + 10 * _FEWEST_BITS:
            break
        found.append(_fill(gap, _LEVEL_STEP * found[-1].level, found[-1], 1e-6, 200))
    return tuple(found)


def rate_cost_curve(problem: Problem) -> RateCurve:
    """The least mean cost against bits per step, by rising rate."""
    gap = gap_of(problem)
    rates, excess = np.array([(point.rate, point.excess) for point in reversed(fillings(gap))]).T
    return RateCurve(rates, gap.perfect_cost + excess, gap.least_rate, gap.perfect_cost)


def _at_rate(gap: Gap, rate: float) -> Filling | None:
    points = fillings(gap)
    start = next((point for point in reversed(points) if point.rate >= rate), None)
    tried: dict[float, Filling] = {}

    def surplus(log_level: float) -> float:
        if log_level not in tried:
            near = min(tried.values(), key=lambda point: abs(math.log(point.level) - log_level), default=start)
            tried[log_level] = _fill(gap, math.exp(log_level), near, 1e-8, 300)
        return tried[log_level].rate - rate

    lowest, stride = math.log(_LOWEST_LEVEL * gap.perfect_cost), math.log(_LEVEL_STEP)
    low = high = math.log((start or points[0]).level)
    while surplus(low) < 0:
        if low <= lowest:  # More bits than this buy next to nothing.
            return tried[low]
        low, high = max(low - 4 * stride, lowest), low
    while surplus(high) > 0:
        if tried[high].excess > 500 * _DEAREST * gap.perfect_cost:
            return None
        low, high = high, high + stride
    best = float(brentq(surplus, low, high, xtol=1e-5)) if low < high else low
    # What is left of the root's error is taken up along the curve's tangent, whose slope is the level.
    over, point = surplus(best), tried[best]
    return replace(point, rate=rate, excess=point.excess + 2 * math.log(2) * point.level * over)


def ideal_at(problem: Problem, rate: float) -> Ideal | None:
    """The curve's point at ``rate`` bits per step. None at or below the least rate, or where the cost has soared.

    >>> from engine import Plant
    >>> problem = Problem(Plant(2, 1), disturbance=1, sensor_noise=0)
    >>> round(ideal_at(problem, 2).performance.ratio, 3), ideal_at(problem, 1)
    (1.27, None)
    """
    gap, rate = gap_of(problem), checks.number("The rate", rate, 0)
    if rate <= gap.least_rate or (filling := _at_rate(gap, rate)) is None:
        return None
    snrs, rows, _ = directions(filling.Z, filling.encoder.T @ filling.encoder)
    bits = np.log2(1 + snrs) / 2
    sent = bits > min(_FEWEST_BITS, rate / 10)
    rows, bits = rows[sent] @ gap.from_plant, bits[sent]
    return Ideal(problem, filling, plainest_turn(rows, gap.to_plant @ filling.Z @ gap.to_plant.T, bits) @ rows, bits)
