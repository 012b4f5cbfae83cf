"""Stability and cost over the sample period and the delay, and the deadline that suits a recorded link."""

from collections.abc import Iterator

import numpy as np

from engine.checks import Bools, Floats
from engine.network.closed import Arrivals, ClosedLoop
from engine.network.controllers import Controller
from engine.network.timed import TimedPlant

MARGIN_PERIODS = 16


def _loops(
    plant: TimedPlant, controller: Controller, periods: Floats, delays: Floats, loss: Floats | None, noisy: bool
) -> Iterator[ClosedLoop]:
    """The rising delays in groups of equally many whole periods, whose loops have one size."""
    wholes = np.floor(delays + 1e-10).astype(int)
    for whole in np.unique(wholes):
        at = wholes == whole
        arrivals = Arrivals.constant(int(whole), (delays[at] - whole).clip(0), None if loss is None else loss[:, at])
        yield ClosedLoop(plant, controller, periods, arrivals, noisy)


def stability_map(plant: TimedPlant, controller: Controller, periods: Floats, delays: Floats) -> Bools:
    """Whether the loop is stable, for each period (row) and constant delay (column). Delays rise, in periods."""
    with np.errstate(all="ignore"):
        return np.hstack([loop.decaying() for loop in _loops(plant, controller, periods, delays, None, False)])


def cost_map(
    plant: TimedPlant, controller: Controller, periods: Floats, delays: Floats, loss: Floats | None = None
) -> Floats:
    """The cost on the same grid, with a chance of loss for each point if one is given. Infinite where unstable."""
    with np.errstate(all="ignore"):
        return np.hstack([loop.costs() for loop in _loops(plant, controller, periods, delays, loss, True)])


def delay_margin(plant: TimedPlant, controller: Controller, period: float) -> float:
    """The last stable constant delay before the first unstable one, in steps of a 16th of a period and then finer.

    It is infinite if none up to ``MARGIN_PERIODS`` is unstable.
    """
    periods, fine = np.array([period]), np.arange(1 if plant.step else 16) / 16
    for whole in range(MARGIN_PERIODS):
        if not (stable := stability_map(plant, controller, periods, whole + fine)[0]).all():
            break
    else:
        return np.inf
    high = whole + fine[stable.argmin()]
    if plant.step or high == 0:
        return float(max(high - 1, 0) * period)
    low = high - 1 / 16
    for _ in range(2):
        tried = np.linspace(low, high, 34)
        held = int(stability_map(plant, controller, periods, tried[1:-1])[0].cumprod().sum())
        low, high = tried[held : held + 2]
    return float(low * period)


def missed_shares(lost: Bools, delays: Floats, deadlines: Floats) -> Floats:
    """For each deadline, the share of a log's packets that were lost or late. One with no time counts as prompt."""
    times = np.sort(np.nan_to_num(delays[~lost]))
    return 1 - np.searchsorted(times, deadlines * (1 + 1e-9), side="right") / len(lost)
