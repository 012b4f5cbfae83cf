"""How many packets may each link lose, with no coding?"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from engine.checks import Bools, Floats
from engine.errors import Action, InputError
from engine.network.lossy import CriticalLoss, LossyLoop, Side, draw_losses, kalman_run
from engine.network.lossy_run import lossy_states
from engine.problem import Performance, Problem
from engine.studies.plant_choice import PlantChoice, plant_setting
from engine.studies.remedies import solvable_problem
from engine.studies.settings import seed_setting, setting
from engine.studies.verdict import Verdict, times_text
from engine.work import generator

_BURST = "Runs of losses are this many times as long as by chance, at the same mean loss. 1 is independent loss."
_SIDES: tuple[Side, Side] = ("sensor", "actuator")


class BothLinksSettings(PlantChoice):
    plant: str = plant_setting("inverted_pendulum")
    sensor_loss: float = setting(0.2, "Sensor link's loss", 0, 0.99, step=0.01)
    sensor_burst: float = setting(1.0, "Sensor link's bursts", 1, 1000, step=0.1, span=(1, 6), help=_BURST)
    actuator_loss: float = setting(0.1, "Actuator link's loss", 0, 0.99, step=0.01)
    actuator_burst: float = setting(1.0, "Actuator link's bursts", 1, 1000, step=0.1, span=(1, 6), help=_BURST)
    acknowledged: bool = setting(True, "Acknowledgements", help="The controller learns whether each input arrived.")
    on_loss: str = setting("zero", "On a loss, apply", options={"zero": "Zero", "hold": "The last input"})
    state: int = setting(1, "State shown", 1, 1000, options={}, per_plant=True)
    steps: int = setting(120, "Steps shown", 10, 2000, step=10, span=(10, 500))
    seed: int = seed_setting()

    def choices(self) -> dict[str, Mapping[Any, str]]:
        return {**super().choices(), "state": self.signal_names("state")}


@dataclass(frozen=True, eq=False)
class LossMap:
    """The cost over the perfect link's, with a row per sensor loss and a column per actuator loss."""

    sensor: Floats
    actuator: Floats
    ratios: Floats
    critical: dict[Side, CriticalLoss]


@dataclass(frozen=True, eq=False)
class BothLinksResult:
    problem: Problem
    loop: LossyLoop
    performance: Performance
    map: LossMap
    lost: Bools  # The samples that one run loses.
    unsent: Bools  # The commands that it loses.
    states: Floats  # In that run, until they diverge.
    perfect_states: Floats  # In the same noise, with nothing lost.
    errors: Floats  # The Kalman filter's error in that run, by step and state.
    expected: Floats  # The RMS that it expects of that error.
    verdict: Verdict


@lru_cache(maxsize=16)
def _loop(problem: Problem, acknowledged: bool, hold: bool, bursts: tuple[float, float]) -> LossyLoop:
    try:
        return LossyLoop(
            problem, acknowledged=acknowledged, hold=hold, sensor_burst=bursts[0], actuator_burst=bursts[1]
        )
    except InputError as error:
        plain = {"acknowledged": True, "sensor_burst": 1.0, "actuator_burst": 1.0, "on_loss": "zero"}
        raise InputError(str(error), [Action("Acknowledge, and lose independently", plain)]) from None


@lru_cache(maxsize=16)
def _map(loop: LossyLoop) -> LossMap:
    """As fine as the loop's size allows. With acknowledgements the links separate, so a point costs almost nothing."""
    fineness = 1500 / loop.unknowns if loop.acknowledged else 1200 / loop.unknowns
    count = int(np.clip(fineness, 5 if loop.unknowns < 1000 else 3, 30 if loop.acknowledged else 20))
    critical = {side: loop.critical(side) for side in _SIDES}
    sensor, actuator = ((np.arange(count) + 0.5) / count * (critical[side].fatal or 1) for side in _SIDES)
    return LossMap(sensor, actuator, loop.costs(sensor, actuator) / loop.problem.perfect_cost, critical)


@lru_cache(maxsize=16)
def _perfect_run(loop: LossyLoop, seed: int, steps: int) -> tuple[Floats, Floats]:
    """The noise of a run, and the states that a perfect link has in it."""
    noise = loop.problem.draw_noise(generator(seed, 1), 1, steps)[0]
    return noise, lossy_states(loop, (0.0, 0.0), True, np.zeros((steps, 2), dtype=bool), noise)


def _cause(side: Side, loss: float, critical: CriticalLoss) -> str:
    what = "filter" if side == "sensor" else "controller"
    if loss >= critical.fatal:
        return f"From {critical.fatal:.1%} loss on the {side}'s link, the plant outruns any {what} in runs of losses."
    text = f"On the {side}'s link, no constant gain was found above {critical.enough:.1%} loss."
    if side == "sensor":
        text += f" Up to {critical.fatal:.1%} the time-varying Kalman filter may still cope; that is not known here."
    return text


def _verdict(settings: BothLinksSettings, found: LossMap, ratio: float) -> Verdict:
    if np.isfinite(ratio):
        text = "That is the exact mean cost, with the best constant gains for these losses."
        if not settings.acknowledged:
            text = "That is the exact mean cost of the gains that are best with acknowledgements, used without them."
        text += f" It assumes no delay.{settings.noise_note}"
        headline = f"Stable, at {times_text(ratio)} × the perfect link's cost."
        return Verdict("yes" if ratio < 10 else "maybe", "calculated", headline, text)
    losses: dict[Side, float] = {"sensor": settings.sensor_loss, "actuator": settings.actuator_loss}
    beyond = [side for side in _SIDES if losses[side] >= 0.995 * found.critical[side].enough]
    actions, rows, columns = [], *np.nonzero(found.ratios < 10)
    if rows.size:
        at = np.hypot(found.sensor[rows] - losses["sensor"], found.actuator[columns] - losses["actuator"]).argmin()
        sensor = min(float(np.floor(100 * found.sensor[rows[at]]) / 100), losses["sensor"])
        actuator = min(float(np.floor(100 * found.actuator[columns[at]]) / 100), losses["actuator"])
        actions = [Action(f"Lose {sensor:.0%} and {actuator:.0%}", {"sensor_loss": sensor, "actuator_loss": actuator})]
    elif max(settings.sensor_burst, settings.actuator_burst) > 1:
        actions = [Action("Lose independently", {"sensor_burst": 1.0, "actuator_burst": 1.0})]
    else:
        actions = [Action("Lose nothing", {"sensor_loss": 0.0, "actuator_loss": 0.0})]
    text = " ".join(_cause(side, losses[side], found.critical[side]) for side in beyond)
    if not beyond and not settings.acknowledged:
        text = "The filter does not know which inputs arrived, so its error grows with the inputs that it causes."
        actions.insert(0, Action("Acknowledge the inputs", {"acknowledged": True}))
    return Verdict("no", "calculated", "Unstable in mean square.", text or "No stabilising gain was found.", actions)


def run(settings: BothLinksSettings) -> BothLinksResult:
    """The exact cost at the chosen losses, the plane around them, and one run."""
    problem, bursts = solvable_problem(settings), (settings.sensor_burst, settings.actuator_burst)
    if settings.state > len(problem.states):
        raise InputError(f"The plant has no state {settings.state}.", [Action("Show the first", {"state": 1})])
    loop = _loop(problem, settings.acknowledged, settings.on_loss == "hold", bursts)
    performance, found = loop.performance(settings.sensor_loss, settings.actuator_loss), _map(loop)
    lost = draw_losses(generator(settings.seed, 0), settings.steps, settings.sensor_loss, settings.sensor_burst)
    errors, expected = kalman_run(problem, lost, generator(settings.seed, 1))
    unsent = draw_losses(generator(settings.seed, 2), settings.steps, settings.actuator_loss, settings.actuator_burst)
    noise, perfect = _perfect_run(loop, settings.seed, settings.steps)
    losses, holds = (settings.sensor_loss, settings.actuator_loss), bool(np.isfinite(performance.cost))
    states = lossy_states(loop, losses, holds, np.column_stack([lost, unsent]), noise)
    verdict = _verdict(settings, found, performance.ratio)
    return BothLinksResult(problem, loop, performance, found, lost, unsent, states, perfect, errors, expected, verdict)
