"""The map over period and delay, and the period and deadline that it recommends for a log."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.checks import Floats
from engine.network.closed import Arrivals, ClosedLoop, split
from engine.network.controllers import Controller
from engine.network.maps import cost_map, missed_shares
from engine.network.timed import TimedPlant
from engine.numerics.rounding import round_up, rounded
from engine.readers.logs.record import LossTrace
from engine.studies.network.delay_settings import DelaySettings

NEARLY_BEST = 1.1


@dataclass(frozen=True)
class Advice:
    """A period and a deadline in milliseconds, with their exact cost."""

    period: float
    deadline: float
    cost: float


@dataclass(frozen=True, eq=False)
class DelayMap:
    """``costs`` has a row per period (in milliseconds) and a column per delay or deadline (in periods)."""

    periods: Floats
    delays: Floats
    costs: Floats
    advice: Advice | None = None


def _advice(plant: TimedPlant, controller: Controller, log: LossTrace, found: DelayMap, usual: float) -> Advice | None:
    """The longest period that is nearly the best. Sampling faster than planned is a last resort, since a log cannot
    tell how the link would take more packets.
    """
    best = found.costs.min(axis=1)
    if log.delays is None or np.isinf(best).all():
        return None
    if np.isfinite(planned := np.where(found.periods >= rounded(usual), best, np.inf)).any():
        best = planned
    row = np.flatnonzero(best <= NEARLY_BEST * best.min())[-1]
    period = float(found.periods[row])
    deadline = float(period * found.delays[found.costs[row].argmin()])
    caught = 1000 * log.delays[log.delays <= deadline / 1000 * (1 + 1e-9)]
    options = [Advice(period, rounded(deadline, 12), float(best[row]))]
    # The best deadline just catches some packet, which the map's rows are too coarse to do.
    shares = [0.8, 0.9, 0.95, 0.99, 1]
    tried = np.quantile(caught, shares, method="lower") if caught.size and not plant.step else np.empty(0)
    for deadline in sorted({round_up(float(time) * (1 - 1e-12)) for time in tried if time > 0}):
        arrivals = Arrivals.constant(*split(deadline, period), log.missed(deadline / 1000).mean())
        options.append(Advice(period, deadline, ClosedLoop(plant, controller, period / 1000, arrivals).costs().item()))
    return min((option for option in options if option.deadline), key=lambda option: option.cost, default=None)


@lru_cache(maxsize=16)
def _map(
    plant: TimedPlant, controller: Controller, usual: float, centre: float, span: int, log: LossTrace | None
) -> DelayMap:
    n, m = plant.sizes
    size = 2 * n + (span + 1) * m
    rows, columns = (26, 33) if size <= 20 else (16, 17) if size <= 32 else (11, 9)
    if plant.step:
        periods, delays = np.array([usual]), np.unique(np.linspace(0, span, 17).round())
    else:
        periods = np.array([rounded(period) for period in centre * np.geomspace(1 / 4, 8, rows)])
        delays = np.linspace(0, span, columns)
    if log is None or log.delays is None:
        return DelayMap(periods, delays, cost_map(plant, controller, periods / 1000, delays))
    loss = missed_shares(log.lost, log.delays, np.outer(periods / 1000, delays))
    found = DelayMap(periods, delays, cost_map(plant, controller, periods / 1000, delays, loss))
    return DelayMap(periods, delays, found.costs, _advice(plant, controller, log, found, usual))


def delay_map(settings: DelaySettings, longest: float) -> DelayMap:
    """Its ends move in jumps to hold the user's point, so that sliders mostly find it in the cache."""
    usual, log, periods = settings.usual_period, None, longest / settings.period
    octaves = np.log2(settings.period / usual)
    centre = usual if -2.05 <= octaves <= 3.05 else usual * 4.0 ** round(octaves / 2)
    if settings.timing == "recorded":
        log, delays = settings.timed_log()
        typical = 1000 * np.nanpercentile(delays, 98) / usual
        periods = max(periods if settings.deadline else min(periods, 16), min(typical, 16))
    span = int(2 ** np.ceil(np.log2(max(periods, 8 if settings.timed.step else 2))))
    return _map(settings.timed, settings.chosen_controller(), usual, centre, span, log)
