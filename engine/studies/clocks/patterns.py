"""What can clock skew do to this plant?"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.checks import Bools, Floats
from engine.clocks.costs import SteadyStates, steady_states
from engine.clocks.decentralised import Condition, Theorems, conditions, decentralised_plant, design_decentralised
from engine.clocks.examples import EXAMPLE_3_1
from engine.clocks.model import as_gain
from engine.clocks.patterns import count_text, from_phases
from engine.clocks.radii import Survey, survey
from engine.clocks.rates import different_rates
from engine.clocks.responses import Response, alternate, view_pattern
from engine.errors import Action, InputError
from engine.numerics.riccati import MARGINAL
from engine.plant import Plant
from engine.studies.clocks.choice import EXAMPLES, gain_setting, radius_text
from engine.studies.clocks.schedule import SLIDERS, ScheduleChoice, pattern_settings
from engine.studies.settings import setting
from engine.studies.verdict import Verdict

FEEDBACK = {
    "none": "None",
    "lqr": "LQR for clocks in step",
    "typed": "Your gain",
    "absolute": "Least |A + BK| radius (Theorem 2.2)",
    "symmetric": "Symmetric loop (Theorem 2.3)",
}
_DESIGNS: dict[str, Condition] = {"absolute": "absolute", "symmetric": "symmetric"}
_MOST_DESIGNED_STATES = 20
_NO_FEEDBACK = Action("Use no feedback", {"feedback": "none"})


class PatternsSettings(ScheduleChoice):
    feedback: str = setting("none", "Feedback", options=FEEDBACK, per_plant=True)
    gain: str = gain_setting(feedback=["typed"])
    controller: str = setting(
        "central", "Controller", options={"central": "Central", "decentralised": "Decentralised"},
        when=[{"feedback": list(FEEDBACK)[1:]}], per_plant=True,
        help="A central controller holds its input for a period. Decentralised ones read x at each update.",
    )  # fmt: skip

    def suggest(self) -> dict[str, Any]:
        chosen = {"gain": self.starting_gain()}
        if example := EXAMPLES.get(self.plant):
            return chosen | {"feedback": "typed", "controller": "decentralised" if example.decentralised else "central"}
        plant = self.whole_plant()
        if abs(plant.poles[0]) >= 1 - MARGINAL:  # Already unstable in step, so the open loop would show nothing.
            try:
                self.lqr_gain()
            except InputError:
                return chosen
            return chosen | {"feedback": "lqr"}
        return chosen

    def unused(self) -> set[str]:
        return super().unused() | ({"feedback", "gain", "controller"} if self.schedule == "alternating" else set())

    @property
    def decentralised(self) -> bool:
        return self.feedback != "none" and self.controller == "decentralised"


@dataclass(frozen=True)
class PatternsResult:
    """At ``times[e]`` the rows marked in ``updates[e]`` act. The first of each mapping is the chosen schedule's."""

    verdict: Verdict
    times: Floats
    updates: Bools
    rows: list[str]
    radius: float  # The growth per period.
    eigenvalues: Mapping[str, NDArray[Any]]
    responses: Mapping[str, Response]
    matrices: Mapping[str, Floats] = field(default_factory=dict)
    survey: Survey | None = None
    theorems: Theorems | None = None
    steady: SteadyStates | None = None  # Under each order of ``responses``, if the input is held for a period.


@dataclass(frozen=True)
class _Feedback:
    """What the phases do not change. ``plant`` under ``held`` is the loop, whichever the controller."""

    gain: Floats
    plant: Plant
    held: Floats | None
    survey: Survey
    theorems: Theorems


def _gain(settings: PatternsSettings) -> Floats:
    plant = settings.whole_plant()
    if settings.feedback == "none":
        return as_gain(plant, None)
    if settings.feedback == "typed":
        return settings.read_gain(settings.gain)
    if settings.feedback == "lqr":
        try:
            return settings.lqr_gain()
        except InputError as error:
            raise InputError(str(error), [*error.actions, _NO_FEEDBACK]) from None
    if plant.order > _MOST_DESIGNED_STATES:
        text = f"This page designs for up to {_MOST_DESIGNED_STATES} states, and the plant has {plant.order}."
        raise InputError(text, [_NO_FEEDBACK])
    design = design_decentralised(plant, _DESIGNS[settings.feedback])
    if design.gain is None:
        other = Action("Design by absolute values", {"feedback": "absolute"})
        raise InputError(design.message, [other if settings.feedback == "symmetric" else _NO_FEEDBACK])
    return design.gain


@lru_cache(maxsize=16)
def _loop(settings: PatternsSettings) -> _Feedback:
    plant, K = settings.whole_plant(), _gain(settings)
    moved, held = (decentralised_plant(plant, K), None) if settings.decentralised else (plant, K)
    limit = min(5000, 200_000 // plant.order**2)
    return _Feedback(K, moved, held, survey(moved, held, settings.labels(), limit), conditions(plant, K))


def _stable(radius: float) -> bool:
    return radius < 1 - MARGINAL


def _by_theorem(settings: PatternsSettings, found: Theorems) -> Verdict | None:
    """The theorems cover every schedule, but not an input that is held."""
    if not (found.absolute or found.symmetric) or not (settings.decentralised or settings.feedback == "none"):
        return None
    M = "A" if settings.feedback == "none" else "A + B K"
    text = f"{M} is symmetric, with spectral radius {radius_text(found.radius)}, and that is enough (Theorem 2.3)."
    if found.absolute and not (found.symmetric and settings.feedback == "symmetric"):
        radius = radius_text(found.absolute_radius)
        text = f"Even with every entry made positive, {M} has spectral radius {radius}. That is enough (Theorem 2.2)."
    actions = [Action("Try a central controller", {"controller": "central"})] if settings.decentralised else []
    return Verdict("yes", "calculated", "Stable under any update schedule.", text, actions)


def _cure(settings: PatternsSettings, found: Theorems) -> Action:
    if found.absolute or found.symmetric:
        return Action("Decentralise the controller", {"controller": "decentralised"})
    return Action("Design a gain", settings.model_settings(), "/clocks/synthesis")


def _pattern_verdict(settings: PatternsSettings, loop: _Feedback, radius: float) -> Verdict:
    seen, labels = loop.survey, settings.labels()
    listed = seen.listed
    text = f"This order has spectral radius {radius_text(radius)}, against {radius_text(seen.radii[0])} in step"
    actions = []
    if seen.worst_radius > radius * (1 + 1e-9):
        worst = "worst order sampled" if seen.sampled else "worst order"
        text += f" and {radius_text(seen.worst_radius)} for the {worst}"
        actions.append(Action("Show the worst order", pattern_settings(seen.worst, labels)))
    if seen.total == 1:
        text = f"One clock has a single order, with spectral radius {radius_text(radius)}"
    if not _stable(radius):
        text += f". In all, {seen.unstable:,} of {listed} fail." if seen.total > 1 else "."
        return Verdict("no", "calculated", "Not stable.", text, [*actions, _cure(settings, loop.theorems)])
    if seen.unstable:
        headline = f"Stable, but {seen.unstable:,} of {listed} fail."
        return Verdict("maybe", "calculated", headline, f"{text}.", [*actions, _cure(settings, loop.theorems)])
    if seen.total == 1:
        return Verdict("yes", "calculated", "The loop is stable.", f"{text}.")
    text += ". A changing order may still fail."
    if seen.sampled:
        return Verdict("maybe", "sampled", f"All {listed} of {count_text(labels.max() + 1)} are stable.", text, actions)
    return Verdict("yes", "calculated", f"All {listed} are stable.", text, actions)


def _skewed(settings: PatternsSettings, loop: _Feedback, rows: list[str]) -> PatternsResult:
    labels, phases = settings.labels(), settings.clock_phases()
    patterns = {"This order": from_phases(phases, labels), "In step": (0,) * len(labels)}
    if loop.survey.worst not in patterns.values():
        patterns["Worst order"] = loop.survey.worst
    views = {name: view_pattern(loop.plant, ranks, loop.held, settings.steps) for name, ranks in patterns.items()}
    own, times = views["This order"], np.unique(phases)
    steady = None
    if not settings.decentralised:
        steady = steady_states(loop.plant, loop.gain, settings.yardstick().cost, list(patterns.values()))
    return PatternsResult(
        verdict=_by_theorem(settings, loop.theorems) or _pattern_verdict(settings, loop, own.radius),
        times=times,
        updates=times[:, None] == phases[labels],
        rows=rows,
        radius=own.radius,
        eigenvalues={name: views[name].eigenvalues for name in ("This order", "In step")},
        responses={name: view.response for name, view in views.items()},
        matrices={"A_s": own.A} if settings.decentralised else {"A_s": own.A, "B_s": own.B},
        survey=loop.survey,
        steady=steady,
    )


def _rates(settings: PatternsSettings, loop: _Feedback, rows: list[str]) -> PatternsResult:
    periods, phases, labels = settings.clock_periods(), settings.clock_phases(), settings.labels()
    found = different_rates(loop.plant, periods, phases, loop.held, settings.steps, clocks=labels)
    in_step = view_pattern(loop.plant, 0 * labels, loop.held, settings.steps)
    text = f"The state is multiplied by {radius_text(found.growth)} per input period in the long run"
    text += f", against {radius_text(in_step.radius)} in step. "
    stable = _stable(found.growth)
    actions = []
    if not stable and (loop.theorems.absolute or loop.theorems.symmetric):
        actions = [_cure(settings, loop.theorems)]
    elif not stable and _stable(in_step.radius):
        actions = [Action("Put the clocks in step", {"schedule": "skewed", **pattern_settings(0 * labels, labels)})]
    if found.cycle is None:
        text += "The ticks do not repeat within 1,000 periods, so this is the rate over those."
        headline = f"These rates look {'stable' if stable else 'unstable'}."
        verdict = Verdict("maybe", "sampled", headline, text, actions)
    else:
        text += f"The ticks repeat every {f'{found.cycle} periods' if found.cycle > 1 else 'period'}."
        headline = f"These rates are {'stable' if stable else 'not stable'}."
        verdict = Verdict("yes" if stable else "no", "calculated", headline, text, actions)
    return PatternsResult(
        verdict=_by_theorem(settings, loop.theorems) or verdict,
        times=found.times,
        updates=found.updates,
        rows=rows,
        radius=found.growth,
        eigenvalues={},
        responses={"These rates": found.response, "In step": in_step.response},
        matrices={"A_s": found.A[0]} if settings.decentralised else {"A_s": found.A[0], "B_s": found.B[0]},
    )


def _alternating(steps: int) -> PatternsResult:
    first, second = EXAMPLE_3_1
    both = alternate(first, second, steps)
    text = (
        f"Alone, the matrices have spectral radii {radius_text(both.radii[0])} and {radius_text(both.radii[1])}, but "
        f"their product has {radius_text(both.product_radius)}. Checking each order by itself is not enough."
    )
    actions = [Action("Back to the plant", {"schedule": "skewed"})]
    verdict = Verdict("no", "calculated", "Two stable matrices are unstable in turn.", text, actions)
    matrices = {"A2 A1": second @ first, "A1": first, "A2": second}
    return PatternsResult(
        verdict=verdict,
        times=np.arange(0.5, steps, dtype=np.float64),
        updates=np.arange(steps)[:, None] % 2 == np.arange(2),
        rows=["A1", "A2"],
        radius=both.product_radius**0.5,
        eigenvalues={name: np.linalg.eigvals(matrix) for name, matrix in matrices.items()},
        responses={
            "In turn": both.response,
            "A1 alone": alternate(first, first, steps).response,
            "A2 alone": alternate(second, second, steps).response,
        },
        matrices={"A1": first, "A2": second},
    )


def run(settings: PatternsSettings) -> PatternsResult:
    """The loop under the chosen schedule, beside the other orders."""
    if settings.schedule == "alternating":
        return _alternating(settings.steps)
    # With the timing blanked, dragging a phase reuses the design and the survey.
    loop = _loop(settings.model_copy(update=dict.fromkeys([*SLIDERS, "phases", "periods", "steps", "schedule"])))
    rows = settings.signal_labels("state", units=False)
    if settings.clocks.strip():
        rows = [f"{row}, clock {label + 1}" for row, label in zip(rows, settings.labels(), strict=True)]
    result = (_rates if settings.schedule == "rates" else _skewed)(settings, loop, rows)
    gain = {} if settings.feedback == "none" else {"K": loop.gain}
    return replace(result, matrices={**result.matrices, **gain}, theorems=loop.theorems)
