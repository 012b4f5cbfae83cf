"""Does a learning law still learn when the states update out of step?"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from engine.applications import learning
from engine.applications.learning import MAX_CLOCKS, MAX_SIZE, Conditions, Law, Trials
from engine.applications.learning_design import LearningDesign, design_steps
from engine.applications.learning_examples import PRINTED_LAWS
from engine.checks import Floats, Ints
from engine.clocks.patterns import pattern_count
from engine.errors import Action, InputError
from engine.plant import Plant
from engine.studies.applications.learning_verdicts import Evidence, verdict_of
from engine.studies.applications.orders import MOST_ORDERS, SharedClocks, ranks_setting
from engine.studies.plant_choice import plant_setting
from engine.studies.settings import setting
from engine.studies.verdict import Verdict

DESIGNED = {
    "polytopic": "Robust, polytopic (A.1)",
    "dipyramid": "Robust, on a dipyramid (A.1)",
    "norm-bounded": "Robust, norm-bounded (A.7)",
    "nominal": "Nominal, trusts the clocks (6.16)",
}
LAWS = {
    **DESIGNED,
    "inverse": "Plant inverse",
    "6.18": "Printed, for clocks in step (6.18)",
    "6.19": "Printed, tiny learning gain (6.19)",
    "6.20": "Printed, cancels A (6.20)",
}
ORDERS = {
    "worst": "Worst in the three tests",
    "sequential": "One after another",
    "together": "All together",
    "typed": "Typed turns",
}
_EXAMPLE = "clocks_6_1"
_LIVE_PATTERNS = 75


class LearningSettings(SharedClocks):
    plant: str = plant_setting("learning_coupled")
    tracked: str = setting(
        "outputs", "Track", per_plant=True,
        options={"outputs": "The plant's outputs", "actuated": "What the inputs push"},
        help="Learning needs outputs that the inputs move within one step.",
    )  # fmt: skip
    law: str = setting("polytopic", "Learning law", options=LAWS, per_plant=True)
    fastest: bool = setting(False, "Seek the fastest rate", when=[{"law": list(DESIGNED)}])
    rate: float = setting(
        0.7, "Error kept per trial", 0.01, 0.999, step=0.01, span=(0.01, 0.99),
        when=[{"law": list(DESIGNED), "fastest": [False]}, {"law": ["inverse"]}],
        help="The rate that the law must guarantee. Smaller is faster.",
    )  # fmt: skip
    order: str = setting("worst", "Update order", options=ORDERS, per_plant=True)
    ranks: str = ranks_setting(
        "Turn of each state", "Such as 2 1 2. Several lines alternate.", when=[{"order": ["typed"]}], per_plant=True
    )
    trials: int = setting(20, "Trials", 1, 60, step=1)
    trial_length: int = setting(50, "Steps per trial", 2, 100, step=1)

    def suggest(self) -> dict[str, Any]:
        return {"law": "6.18"} if self.plant == _EXAMPLE else {}

    def choices(self) -> dict[str, Any]:
        printed = self.plant == _EXAMPLE
        laws = {key: name for key, name in LAWS.items() if printed or key == self.law or key not in PRINTED_LAWS}
        return {**super().choices(), "law": laws}

    def tracked_plant(self) -> Plant:
        plant = self.whole_plant()
        return learning.with_actuated_outputs(plant) if self.tracked == "actuated" else plant


@dataclass(frozen=True, eq=False)
class LearningResult:
    """A law and its evidence. While a design has no law, the plant inverse stands in, as ``shown`` says."""

    settings: LearningSettings
    plant: Plant
    shown: str  # A key of LAWS.
    law: Law
    design: LearningDesign | None
    conditions: Conditions
    complete: bool

    @cached_property
    def orders(self) -> Ints:
        """The patterns that the trials meet in turn."""
        labels = self.settings.labels()
        if self.settings.order == "typed":
            return self.settings.patterns(self.settings.ranks, MOST_ORDERS)
        return np.array(
            [{"worst": self.conditions.worst, "sequential": labels, "together": 0 * labels}[self.settings.order]]
        )

    def _trials(self, orders: Ints) -> Trials:
        return learning.run_trials(self.plant, self.law, orders, self.settings.trials, self.settings.trial_length)

    @cached_property
    def trials(self) -> Trials:
        return self._trials(self.orders)

    @cached_property
    def in_step(self) -> Trials:
        """The same trials with every clock in step."""
        return self._trials(0 * self.orders[:1])

    @property
    def guarantee(self) -> Floats | None:
        """The proved bound on each trial's root-mean-square error, if the certificate covers these orders."""
        design, n = self.design, self.plant.order
        if not design or design.lyapunov is None or not design.rate or (self.shown == "nominal" and self.orders.any()):
            return None
        first = self.trials.across[0] * np.sqrt(np.linalg.cond(design.lyapunov[n:, n:]))
        return first * design.rate ** np.arange(self.settings.trials + 1)

    @cached_property
    def verdict(self) -> Verdict:
        settings = self.settings
        cycle = learning.cycle_radius(self.plant, self.law, self.orders) if len(self.orders) > 1 else None
        target = None if settings.fastest else settings.rate
        return verdict_of(
            Evidence(settings.law, self.shown, target, self.design, self.conditions, cycle, self.complete)
        )


def _refusal(settings: LearningSettings) -> InputError | None:
    settings.labels()  # Typing errors come with their own remedies.
    try:
        plant = settings.tracked_plant()
        learning.learning_patterns(plant, settings.labels())
    except InputError as error:
        return error
    return None


def _suitable(settings: LearningSettings) -> Plant:
    """The tracked plant, or a refusal with the smallest change that is found to work."""
    if settings.law in PRINTED_LAWS and (settings.plant, settings.tracked) != (_EXAMPLE, "outputs"):
        remedies = [
            Action("Use that plant", {"plant": _EXAMPLE, "law": settings.law}),
            Action("Design a law", {"law": "polytopic"}),
        ]
        text = "The thesis prints this law for its five-state plant (Example 6.1), tracking that plant's own outputs."
        raise InputError(text, remedies)
    if (error := _refusal(settings)) is None:
        return settings.tracked_plant()
    remedies = []
    if settings.whole_plant().order < MAX_SIZE:
        pushed, shared = Action("Track what the inputs push", {"tracked": "actuated"}), settings.sharing(MAX_CLOCKS - 2)
        both = Action(f"{pushed.label}, on {MAX_CLOCKS - 2} clocks", {**pushed.changes, **shared.changes})
        remedies = [
            remedy for remedy in (pushed, shared, both) if not _refusal(settings.model_copy(update=remedy.changes))
        ]
    raise InputError(str(error), remedies[:1] or [Action("Use a plant that suits", {"plant": "learning_coupled"})])


def _examined(
    settings: LearningSettings, plant: Plant, design: LearningDesign | None, most: int | None
) -> Iterator[LearningResult]:
    if design and design.law:
        shown, law = settings.law, design.law
    elif settings.law in PRINTED_LAWS:
        shown, law = settings.law, PRINTED_LAWS[settings.law]
    else:
        shown, law = (
            "inverse",
            learning.inverse_law(plant, 0.5 if settings.fastest and settings.law in DESIGNED else settings.rate),
        )
    settled = design.outcome != "running" if design else settings.law not in DESIGNED
    for conditions in learning.condition_steps(plant, law, settings.labels(), most):
        complete = settled and len(conditions.patterns) == conditions.total
        yield LearningResult(settings, plant, shown, law, design, conditions, complete)


def _designs(settings: LearningSettings, plant: Plant) -> Iterator[LearningDesign]:
    try:
        yield from design_steps(plant, settings.law, None if settings.fastest else settings.rate, settings.labels())
    except InputError as error:
        raise InputError(str(error), [Action("Use the polytopic design", {"law": "polytopic"})]) from None


def run(settings: LearningSettings) -> Iterator[LearningResult]:
    """Snapshots of the design, then of Theorem 6.1 over all the patterns; the last is the result."""
    plant, design = _suitable(settings), None
    if settings.order == "typed":  # Refuse a typing error before the long work.
        settings.patterns(settings.ranks, MOST_ORDERS)
    if settings.law in DESIGNED:
        latest = None
        for design in _designs(settings, plant):
            if latest is None or (design.law and design.law is not latest.law):
                latest = next(_examined(settings, plant, design, _LIVE_PATTERNS))
            yield replace(latest, design=design)
    yield from _examined(settings, plant, design, None)


@lru_cache(maxsize=32)
def _quick(settings: LearningSettings) -> LearningResult:
    plant = _suitable(settings)
    patterns, size = pattern_count(settings.clock_count()), plant.order + len(plant.C)
    small = max(size, plant.B.shape[1]) <= 6 and (patterns <= 13 or settings.law == "nominal") and not settings.fastest
    design = deque(_designs(settings, plant), maxlen=1)[0] if small and settings.law in DESIGNED else None
    most = None if settings.law in PRINTED_LAWS else _LIVE_PATTERNS
    return deque(_examined(settings, plant, design, most), maxlen=1)[0]


def preview(settings: LearningSettings) -> LearningResult:
    """As much of the study as can follow a slider: all of it for a small plant or a printed law."""
    # The law does not depend on which trials are drawn, so those sliders reuse it.
    drawn = {name: LearningSettings.model_fields[name].default for name in ("order", "ranks", "trials", "trial_length")}
    return replace(_quick(settings.model_copy(update=drawn)), settings=settings)
