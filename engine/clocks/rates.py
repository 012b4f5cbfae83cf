"""Clocks of different rates (section 2.1.2): within one input period a state may update twice, or not at all.

Such periods are not patterns, and no certificate of this package covers them. Time is in input periods, and
periods and phases are rounded to thousandths so that ties and repetition are exact.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Bools, Floats, Ints
from engine.clocks.model import as_gain
from engine.clocks.patterns import clock_labels
from engine.clocks.responses import Response, propagate
from engine.errors import InputError
from engine.numerics.linear import spectral_radius
from engine.plant import Plant

_TICKS = 1000
_LONGEST_CYCLE = 1000


@dataclass(frozen=True)
class RateRun:
    """A run with free-running clocks. At ``times[e]`` the states marked in ``updates[e]`` update together.

    ``growth`` is the factor per input period. It is exact when the schedule repeats every ``cycle`` periods.
    If that takes over 1,000 periods, ``cycle`` is None and ``growth`` is an estimate from the first 1,000.
    """

    times: Floats
    updates: Bools
    A: Floats
    B: Floats
    response: Response
    growth: float
    cycle: int | None


def _thousandths(name: str, value: ArrayLike, count: int, low: float, high: float) -> Ints:
    array = checks.real_array(name, value)
    if array.shape != (count,) or array.min() < low or array.max() > high:
        raise InputError(
            f"{name} must be {count} numbers, one per clock, between {low:g} and {high:g}, "
            f"but they are {array.tolist()}."
        )
    return np.rint(array * _TICKS).astype(np.int64)


def _period_matrices(plant: Plant, ticks: Ints, updates: Bools, periods: int) -> Floats:
    """[A_s(k) B_s(k)] of (2.20) and (2.21), replaying the e-th event of all periods together."""
    n, m = plant.B.shape
    joint, held = np.tile(np.eye(n, n + m), (periods, 1, 1)), np.hstack([np.zeros((n, n)), plant.B])
    period = ticks // _TICKS
    position = np.arange(len(ticks)) - np.searchsorted(period, period)
    for event in range(position.max(initial=-1) + 1):
        k, rows = period[position == event], updates[position == event]
        joint[k] = np.where(rows[:, :, None], plant.A @ joint[k] + held, joint[k])
    return joint


def _growth(loops: Floats) -> float:
    """The spectral radius of the product, per factor, kept from overflow by rescaling."""
    product, log_size = np.eye(loops.shape[-1]), 0.0
    for loop in loops:
        product = loop @ product
        size = np.abs(product).max()
        if size == 0:
            return 0.0
        product, log_size = product / size, log_size + math.log(size)
    return float(spectral_radius(product) ** (1 / len(loops)) * math.exp(log_size / len(loops)))


def different_rates(
    plant: Plant,
    periods: ArrayLike,
    phases: ArrayLike | None = None,
    gain: ArrayLike | None = None,
    steps: int = 40,
    start: ArrayLike | None = None,
    clocks: ArrayLike | None = None,
) -> RateRun:
    """Clock c ticks at (phases[c] + j) periods[c] for j = 0, 1, ..., and u = K x is refreshed at whole times.

    A phase of 1 is the same as 0, and a tick at a whole time sees the fresh input.

    >>> run = different_rates(Plant([[0.5]], [[1]]), periods=[0.5])
    >>> run.cycle, run.growth
    (1, 0.25)
    """
    labels, K = clock_labels(plant.order, clocks), as_gain(plant, gain)
    count, n = int(labels.max()) + 1, plant.order
    steps = checks.integer("The number of steps", steps, 1, _LONGEST_CYCLE)
    lengths = _thousandths("The clock periods", periods, count, 0.1, 10)
    shares = _thousandths("The phases", np.zeros(count) if phases is None else phases, count, 0, 1)
    offsets = shares * lengths // _TICKS % lengths
    cycle = math.lcm(_TICKS, *lengths.tolist()) // _TICKS
    horizon = max(steps, min(cycle, _LONGEST_CYCLE))
    own = [np.arange(offset, horizon * _TICKS, length) for offset, length in zip(offsets, lengths, strict=True)]
    ticks = np.unique(np.concatenate(own))
    if len(ticks) * n**3 > 2e10:
        raise InputError(f"{len(ticks):,} updates of {n} states are too many. Choose simpler clock periods.")
    updates = ((ticks[:, None] - offsets) % lengths == 0)[:, labels]
    with np.errstate(all="ignore"):
        joint = _period_matrices(plant, ticks, updates, horizon)
        loops = joint[..., :n] + joint[..., n:] @ K
    if not np.abs(loops).max() < 1e150:
        raise InputError("The plant overflows within one input period. Choose slower clocks.")
    shown = ticks < steps * _TICKS
    return RateRun(
        times=ticks[shown] / _TICKS,
        updates=updates[shown],
        A=joint[:steps, :, :n],
        B=joint[:steps, :, n:],
        response=propagate(loops[:steps], start),
        growth=_growth(loops[: min(cycle, _LONGEST_CYCLE)]),
        cycle=cycle if cycle <= _LONGEST_CYCLE else None,
    )
