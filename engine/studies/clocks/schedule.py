"""The settings that say when each clock ticks."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.patterns import Pattern, as_pattern, to_phases
from engine.errors import Action, InputError
from engine.studies.clocks.choice import ClockChoice, read_row, row_text
from engine.studies.plant_choice import PlantChoice
from engine.studies.settings import setting

SLIDERS = tuple(f"phase_{clock}" for clock in range(1, 9))
SCHEDULES = {
    "skewed": "One rate, skewed",
    "rates": "Different rates",
    "alternating": "Two orders in turn (Example 3.1)",
}
_USUAL_STEPS = 30
# Matrix entries touched in replaying the ticks: about a tenth of a second.
_MOST_WORK = 1e7


def _phase(clock: int) -> Any:
    text = "When this clock ticks, as a share of its period. Equal phases update together."
    return setting(clock / 10, f"Phase of clock {clock}", 0, 0.95, step=0.05, per_plant=True, help=text)


def pattern_settings(pattern: Pattern | Ints, labels: Ints) -> dict[str, Any]:
    """The phases that give this pattern."""
    ranks = as_pattern(np.asarray(pattern)[np.unique(labels, return_index=True)[1]])
    if len(ranks) > len(SLIDERS):
        return {"phases": row_text(np.round(to_phases(ranks), 3))}
    notches = 20 // (max(ranks) + 2)  # On the sliders' grid, so that a tie is a drag away.
    return {name: (rank + 1) * notches / 20 for name, rank in zip(SLIDERS, ranks, strict=False)}


class ScheduleChoice(ClockChoice):
    """A phase for each clock, and a period if their rates differ."""

    schedule: str = setting("skewed", "Clocks", options=SCHEDULES, per_plant=True)
    phase_1: float = _phase(1)
    phase_2: float = _phase(2)
    phase_3: float = _phase(3)
    phase_4: float = _phase(4)
    phase_5: float = _phase(5)
    phase_6: float = _phase(6)
    phase_7: float = _phase(7)
    phase_8: float = _phase(8)
    phases: str = setting("", "Phase of each clock", lines=1, per_plant=True, help="From 0 to 1.")
    periods: str = setting(
        "", "Period of each clock", lines=1, when=[{"schedule": ["rates"]}], per_plant=True,
        help="In input periods, from 0.1 to 10.",
    )  # fmt: skip
    steps: int = setting(_USUAL_STEPS, "Periods to simulate", 5, 200, step=5)

    def _simple_periods(self) -> str:
        return row_text(np.resize([1, 0.5, 2], self.clock_count()))

    def suggest(self) -> dict[str, Any]:
        return {**pattern_settings(self.labels(), self.labels()), "periods": self._simple_periods()}

    def unused(self) -> set[str]:
        if self.schedule == "alternating":
            return {*PlantChoice.specs(), "clocks", *SLIDERS, "phases"}
        count = 0
        with suppress(InputError):  # Half-typed matrices have no clocks yet.
            count = self.clock_count()
        return set(SLIDERS) if count > len(SLIDERS) else {*SLIDERS[count:], "phases"}

    def clock_phases(self) -> Floats:
        """One phase per clock, from the sliders or, for many clocks, from the list."""
        count = self.clock_count()
        if count <= len(SLIDERS):
            return np.array([getattr(self, name) for name in SLIDERS[:count]])
        remedy = Action("Space the phases evenly", pattern_settings(self.labels(), self.labels()))
        phases = read_row("The list of phases", self.phases, count, "clock", remedy)
        if phases.min() < 0 or phases.max() > 1:
            raise InputError("Each phase must lie between 0 and 1.", [remedy])
        return phases

    def clock_periods(self) -> Floats:
        """One period per clock, in input periods."""
        remedy = Action("Use simple periods", {"periods": self._simple_periods(), "steps": _USUAL_STEPS})
        periods = read_row("The list of periods", self.periods, self.clock_count(), "clock", remedy)
        if periods.min() < 0.1 or periods.max() > 10:
            raise InputError("Each clock period must lie between 0.1 and 10.", [remedy])
        cycle = math.lcm(1000, *(round(1000 * period) for period in periods)) // 1000
        ticks = max(min(cycle, 1000), self.steps) * float((1 / periods).sum())
        n, m = self.whole_plant().B.shape
        if ticks * n * (n + m) > _MOST_WORK:
            raise InputError(f"These periods take {ticks:,.0f} updates of {n} states, too many to follow.", [remedy])
        return periods
