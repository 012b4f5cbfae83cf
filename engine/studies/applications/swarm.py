"""Does a swarm hold together when its vehicles update out of step?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from engine.applications import swarm as model
from engine.applications.bounds import about, at_most
from engine.applications.swarm import MAX_VEHICLES, Census, Flight, Swarm
from engine.checks import Floats
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis.results import Synthesis
from engine.errors import Action, InputError
from engine.studies.applications.orders import ranks_setting, typed_orders
from engine.studies.clocks.outcomes import so_far
from engine.studies.settings import Settings, seed_setting, setting
from engine.studies.verdict import Verdict

MOST_DESIGNED = 8
ORDERS = {
    "sequential": "One after another",
    "pairs": "In pairs",
    "halves": "In two halves",
    "together": "All together",
    "typed": "Typed turns",
}

_LINKED = "ω² + ε is at most 1, so each of these sliders ends where the other allows."
_border = cache(model.stability_border)


class SwarmSettings(Settings):
    vehicles: int = setting(Swarm.vehicles, "Vehicles", 2, MAX_VEHICLES, step=1)
    rotation: float = setting(Swarm.rotation, "Rotation ω", 0, 1, step=0.005, help=_LINKED)
    contraction: float = setting(Swarm.contraction, "Contraction ε", 0, 1, step=0.005, help=_LINKED)
    order: str = setting("sequential", "Update order", options=ORDERS)
    ranks: str = ranks_setting("Turn of each vehicle", "Such as 1 1 2 3 3 4.", when=[{"order": ["typed"]}])
    periods: int = setting(45, "Periods", 2, 100, step=1)
    seed: int = seed_setting()

    def spans(self) -> dict[str, tuple[float, float]]:
        # Each slider stops at the last of its steps where a swarm exists.
        ends = {"rotation": np.sqrt(1 - self.contraction), "contraction": 1 - self.rotation**2}
        return {name: (0, max(np.floor(end * 200 + 1e-9) / 200, 0.005)) for name, end in ends.items()}

    def swarm(self) -> Swarm:
        return Swarm(self.vehicles, self.rotation, self.contraction)

    def pattern(self) -> Pattern:
        """A rank for each vehicle."""
        if self.order == "typed":
            return as_pattern(typed_orders(self.ranks, self.vehicles, "vehicle")[0])
        size = {"sequential": 1, "pairs": 2, "halves": -(-self.vehicles // 2), "together": self.vehicles}[self.order]
        return as_pattern(np.arange(self.vehicles) // size)


@dataclass(frozen=True)
class SwarmResult:
    """``controlled`` flies under ``gain``: the designed one if ``synthesis`` is certified, else the cancelling one."""

    pattern: Pattern
    census: Census
    border: tuple[Floats, Floats]  # Rotations and contractions; see `stability_border`.
    free: Flight
    controlled: Flight
    gain: Floats
    lyapunov: Floats
    contraction: float  # The most that a period under the gain multiplies the Lyapunov norm by.
    synthesis: Synthesis | None
    verdict: Verdict


def _safer(settings: SwarmSettings, border: tuple[Floats, Floats]) -> list[Action]:
    """The nearest setting beyond the border at which the census finds no unstable order."""
    rotations, contractions = np.floor(border[0] * 98) / 100, np.ceil(border[1] * 100 + 2) / 100
    nearest = np.argsort(np.hypot(rotations - settings.rotation, contractions - settings.contraction))
    for rotation, contraction in zip(rotations[nearest].tolist(), contractions[nearest].tolist(), strict=True):
        if (
            rotation**2 + contraction <= 1
            and not model.census(Swarm(settings.vehicles, rotation, contraction)).unstable
        ):
            return [Action("Move to the stable region", {"rotation": rotation, "contraction": contraction})]
    return []


def _free_verdict(settings: SwarmSettings, census: Census, radius: float, contraction: float) -> Verdict:
    control = f"The cancelling gain holds every order, even changing ones: factor {at_most(contraction)} per period."
    control = control if contraction < 1 else "The cancelling gain has no guarantee here."
    chosen = f"This order has spectral radius {about(radius)}. {control}"
    if not census.unstable:
        return Verdict("yes", "calculated", f"All {census.patterns:,} fixed orders are stable without control.", chosen)
    headline = f"Without control, {census.unstable:,} of {census.patterns:,} orders are unstable."
    return Verdict("no", "calculated", headline, chosen, _safer(settings, _border(settings.vehicles)))


def run(settings: SwarmSettings) -> SwarmResult:
    """The swarm without control, and under the gain that makes A + B K vanish."""
    swarm, pattern = settings.swarm(), settings.pattern()
    census, gain, contraction = model.census(swarm), swarm.cancelling_gain, model.cancelling_contraction(swarm)
    free, controlled = (model.fly(swarm, pattern, K, settings.periods, settings.seed) for K in (None, gain))
    verdict = _free_verdict(settings, census, free.radius, contraction)
    border = _border(settings.vehicles)
    return SwarmResult(pattern, census, border, free, controlled, gain, np.eye(len(gain)), contraction, None, verdict)


def _design_verdict(synthesis: Synthesis) -> Verdict:
    if synthesis.certified:
        text = f"{synthesis.finding} {synthesis.remark}"
        return Verdict("yes", "proved", "The designed gain holds the swarm together.", text)
    if synthesis.outcome == "running":
        return Verdict("maybe", "undecided", "No gain is proved yet.", so_far(synthesis))
    return Verdict("maybe", "undecided", "No gain was designed, so the cancelling one is shown.", synthesis.message)


def design(settings: SwarmSettings) -> Iterator[SwarmResult]:
    """Snapshots of an exact synthesis for every order. The last flies the swarm under its gain."""
    if settings.vehicles > MOST_DESIGNED:
        raise InputError(
            f"The design takes up to {MOST_DESIGNED} vehicles, not {settings.vehicles}. The cancelling gain, "
            "which is checked for any number, needs no run.",
            [Action(f"Use {MOST_DESIGNED} vehicles", {"vehicles": MOST_DESIGNED, "ranks": ""})],
        )
    swarm, start = settings.swarm(), run(settings)
    for synthesis in model.design_steps(swarm):
        result = replace(start, synthesis=synthesis, verdict=_design_verdict(synthesis))
        if synthesis.gain is not None and synthesis.lyapunov is not None and synthesis.contraction is not None:
            flight = model.fly(swarm, start.pattern, synthesis.gain, settings.periods, settings.seed)
            certificate: dict[str, Any] = {"gain": synthesis.gain, "lyapunov": synthesis.lyapunov}
            result = replace(result, controlled=flight, contraction=synthesis.contraction, **certificate)
        yield result
