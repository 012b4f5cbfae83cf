"""Which gain survives every update order?"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.checks import Floats
from engine.clocks.analysis import GainAnalysis, judge
from engine.clocks.costs import SteadyStates, steady_states
from engine.clocks.coupling import distinct_count
from engine.clocks.model import closed_loops
from engine.clocks.patterns import count_text, pattern_count
from engine.clocks.radii import Survey, survey
from engine.clocks.responses import Response, propagate, switching_response
from engine.clocks.synthesis import synthesis_steps
from engine.clocks.synthesis.limits import MAX_EXACT_STATES, TooLarge, check_size
from engine.clocks.synthesis.results import Synthesis
from engine.clocks.synthesis.task import make_task
from engine.errors import Action, InputError
from engine.numerics.linear import spectral_radius
from engine.studies.clocks import outcomes
from engine.studies.clocks.choice import USE_EXAMPLE, ClockChoice, gain_setting, radius_text
from engine.studies.clocks.enclosures import FITS
from engine.studies.clocks.outcomes import METHODS, Trial
from engine.studies.settings import seed_setting, setting
from engine.studies.verdict import Verdict, times_text

OBJECTIVES = {
    "lq": "Least guaranteed cost",
    "stability": "Stability alone",
    "decay": "A decay rate",
    "h2": "Least H2 norm",
    "hinf": "Least H∞ norm",
}
FORMS = {"common": "Common", "extended": "Extended", "parameter-dependent": "Parameter-dependent"}
LQR, DESIGNED, CANDIDATE, YOURS = "LQR gain", "Designed gain", "Candidate gain", "Your gain"
# The setting that holds each method's variant.
_VARIANTS = {"polytope": "polytope", "norm-bounded": "norm_fit", "large-n": "large_form"}
_WITH_FORMS = ("direct", "polytope")
_USUAL_STEPS, _MOST_STEPS = 40, 200
_FEW_DISTINCT = 100_000
_LEAST_COST = Action("Ask for the least cost", {"objective": "lq"})


def _variant(title: str, method: str, options: dict[str, str]) -> Any:
    return setting(next(iter(options)), title, options=options, when=[{"method": [method, "all"]}], per_plant=True)


class SynthesisSettings(ClockChoice):
    goal: str = setting("design", "Goal", options={"design": "Design a gain", "analyse": "Check your gain"})
    gain: str = gain_setting(goal=["analyse"])
    method: str = setting("exact", "Method", options={**METHODS, "all": "All, side by side"}, per_plant=True)
    polytope: str = _variant(
        "Polytope", "polytope", {"dipyramid": "Dipyramid", "improved-dipyramid": "Improved dipyramid", "cube": "Cube"}
    )
    norm_fit: str = _variant(
        "Norm bound", "norm-bounded",
        {"best": "Best without an LMI", **FITS},
    )  # fmt: skip
    large_form: str = _variant("Large-n bound", "large-n", {"diagonal": "Diagonal", "pair": "Pair (tighter)"})
    objective: str = setting(
        "lq", "Objective", options=OBJECTIVES, per_plant=True,
        help="The cost is the mean of x′Qx + u′Ru under the disturbance; see “Cost and disturbance”.",
    )  # fmt: skip
    decay: float = setting(0.95, "Decay per period", 0.01, 1, step=0.01, when=[{"objective": ["decay"]}])
    form: str = setting(
        "common", "Lyapunov form", options=FORMS, when=[{"method": [*_WITH_FORMS, "all"]}], per_plant=True,
        help="For the direct and polytope methods. The parameter-dependent form covers fixed orders only.",
    )  # fmt: skip
    tolerance: float = setting(
        1e-3, "Norm tolerance", 1e-6, 1, log=True, when=[{"objective": ["h2", "hinf"]}],
        help="How far the certified bound may lie above the least one.",
    )  # fmt: skip
    input_weight: float = setting(
        1.0, "Input weight, times R", 1e-6, 1e6, log=True, span=(1e-3, 1e3),
        help="Larger asks for gentler control, in the LQR and in the cost.",
    )  # fmt: skip
    switching: str = setting("greedy", "Switching", options={"greedy": "Worst next order", "random": "Random orders"})
    steps: int = setting(_USUAL_STEPS, "Periods to simulate", 5, _MOST_STEPS, step=5, per_plant=True)
    seed: int = seed_setting()

    def suggest(self) -> dict[str, Any]:
        plant = self.whole_plant()
        quick = self.clock_count() <= 10  # Eleven clocks can be swept, but it takes minutes.
        chosen: dict[str, Any] = {"gain": self.starting_gain()}
        if self.objective == "lq":  # Settings that were stored with another objective keep what they got.
            quick = quick or distinct_count(plant.A, self.labels()) <= _FEW_DISTINCT
            with suppress(InputError):
                slow = spectral_radius(plant.A + plant.B @ self.lqr_gain()) > 0.9
                chosen["steps"] = _MOST_STEPS if slow else _USUAL_STEPS
        return chosen | {"method": "exact" if quick and plant.order <= MAX_EXACT_STATES else "large-n"}

    def given_gain(self) -> Floats | None:
        """The gain to check, if that is the goal."""
        return self.read_gain(self.gain) if self.goal == "analyse" else None

    def options(self, method: str) -> dict[str, Any]:
        """The arguments of `synthesize` for one method."""
        return {
            "method": method,
            "variant": getattr(self, _VARIANTS[method]) if method in _VARIANTS else None,
            "form": self.form if method in _WITH_FORMS else "common",
            "clocks": self.labels(),
            "gain": self.given_gain(),
            **{name: getattr(self, name) for name in ("objective", "decay", "seed")},
            **(
                vars(self.yardstick(self.input_weight).cost)
                if self.objective == "lq"
                else {"tolerance": self.tolerance}
            ),
        }


@dataclass(frozen=True)
class ClosedLoop:
    """A gain under each fixed order, and under switching once it is final."""

    gain: Floats
    survey: Survey
    steady: SteadyStates  # Under the orders of the survey.
    response: Response | None


@dataclass(frozen=True)
class SynthesisResult:
    """``state`` is the run on show: with all methods, the best one once they have finished."""

    verdict: Verdict
    loops: Mapping[str, ClosedLoop] = field(default_factory=dict)
    state: Synthesis | None = None
    trials: tuple[Trial, ...] = ()
    analysis: GainAnalysis | None = None
    cycle: Response | None = None  # Under the schedule of ``analysis`` that defeats the gain.


def _loop(settings: SynthesisSettings, gain: Floats, final: bool = True) -> ClosedLoop:
    plant, labels, seed = settings.whole_plant(), settings.labels(), settings.seed
    seen = survey(plant, gain, labels, min(600, 60_000 // plant.order**2), seed)
    steady = steady_states(plant, gain, settings.yardstick(settings.input_weight).cost, seen.patterns, seen.radii)
    if not final:
        return ClosedLoop(gain, seen, steady, None)
    mode: Any = settings.switching
    switched = switching_response(plant, gain, mode, settings.steps, clocks=labels, seed=seed)
    return ClosedLoop(gain, seen, steady, switched.response)


def _known_loops(settings: SynthesisSettings) -> dict[str, ClosedLoop]:
    """The loops that need no design: under the LQR gain, or open if there is none, and under the user's."""
    given = settings.given_gain()
    try:
        name, gain = LQR, settings.lqr_gain(settings.input_weight)
    except InputError as error:
        if error.actions and settings.objective == "lq":  # The weights are at fault, and the design would use them.
            raise
        name, gain = "No feedback", np.zeros(settings.whole_plant().B.T.shape)
    return {name: _loop(settings, gain)} | ({} if given is None else {YOURS: _loop(settings, given)})


def _on_settings(error: InputError) -> InputError:
    """The engine's refusal, with its ``variant`` moved to the setting that holds it here."""
    actions = []
    for action in error.actions:
        changes = dict(action.changes)
        if variant := changes.pop("variant", None):
            changes[_VARIANTS[changes["method"]]] = variant
        actions.append(replace(action, changes=changes))
    error.actions = tuple(actions or [USE_EXAMPLE])
    return error


def _start(settings: SynthesisSettings, method: str) -> Iterator[Synthesis]:
    options = settings.options(method)
    try:
        return synthesis_steps(settings.whole_plant(), **options)
    except InputError as error:
        raise _on_settings(error) from None


def _fits(settings: SynthesisSettings, **changes: Any) -> bool:
    other = settings.model_copy(update=changes)
    try:
        check_size(make_task(other.whole_plant(), **other.options(other.method)))
    except InputError:
        return False
    return True


def _next_steps(settings: SynthesisSettings, state: Synthesis) -> list[Action]:
    """What could turn a run without a certificate into one with."""
    offers = []
    if settings.goal == "analyse":
        offers.append(Action("Design a gain", {"goal": "design"}))
    # The exact method asks for more than the direct one for fixed orders, so it cannot help after that.
    widest = settings.method == "direct" and settings.form == "parameter-dependent"
    if state.outcome != "impossible" and settings.method not in ("exact", "all") and not widest:
        offers.append(Action("Use the exact method", {"method": "exact"}))
    # A cost can be bounded whenever stability can, so only the solver could make that the easier of the two.
    if settings.objective != "stability" and not (settings.objective == "lq" and state.outcome == "impossible"):
        offers.append(Action("Ask for stability", {"objective": "stability"}))
    if state.outcome == "impossible" and len(state.blocking) == 1:
        return offers[:2] or [USE_EXAMPLE]  # Even the clocks in step are of no help.
    if state.outcome != "impossible" and settings.method == "large-n" and settings.large_form == "diagonal":
        offers.append(Action("Try the pair bound", {"large_form": "pair"}))
    if state.outcome == "impossible" and settings.goal == "design":
        offers.append(Action("Try for fixed orders only", {"method": "direct", "form": "parameter-dependent"}))
    offers = [offer for offer in offers if settings.method == "all" or _fits(settings, **offer.changes)]
    if settings.clock_count() > 1:
        offers.append(Action("Put all states on one clock", {"clocks": settings.shared_clocks(1)}))
    return offers[:2]


def _beside_lqr(settings: SynthesisSettings, verdict: Verdict, loops: Mapping[str, ClosedLoop]) -> Verdict:
    """A certified gain's verdict, with what the gain costs and how the LQR would have fared."""
    least, loop = settings.yardstick(settings.input_weight).least, loops.get(DESIGNED) or loops[YOURS]
    sentences = [verdict.text]
    if least is not None and LQR in loops:
        nominal = loops[LQR].survey
        if settings.objective != "lq":
            in_step = times_text(loop.steady.costs[0] / least)
            sentences.append(f"With clocks in step it costs {in_step} times as much as the LQR.")
        elif nominal.unstable:
            sentences.append(f"The LQR itself is unstable in {nominal.unstable:,} of {nominal.listed}.")
        elif nominal.total > 1:
            worst = times_text(loops[LQR].steady.costs.max() / least)
            sentences.append(f"The LQR itself reaches {worst} times in {nominal.listed} held fixed.")
    text = " ".join(sentences) + (settings.disturbance_note if least else "")
    # A stable loop may still be on its way up when the plot ends, which looks like a contradiction.
    if loop.response and (growth := loop.response.norms[-1] / loop.response.norms[0]) > 1:
        text += f" The plotted run ends at {growth:.3g} times its start, and decays later."
    could_be_cheaper = settings.objective == "stability" and DESIGNED in loops and least is not None
    actions = [_LEAST_COST] if could_be_cheaper and _fits(settings, **_LEAST_COST.changes) else []
    return replace(verdict, text=text, actions=actions)


def _conclude(settings: SynthesisSettings, state: Synthesis, loops: dict[str, ClosedLoop]) -> SynthesisResult:
    given = settings.given_gain()
    if state.gain is not None:
        loops = {**loops, DESIGNED: _loop(settings, state.gain)} if given is None else loops
        return SynthesisResult(_beside_lqr(settings, outcomes.of_run(state), loops), loops, state)
    actions = _next_steps(settings, state)
    if given is None:
        return SynthesisResult(outcomes.of_run(state, actions), loops, state)
    plant = settings.whole_plant()
    analysis, cycle = judge(plant, given, state, settings.labels()), None
    if analysis.cycle is not None:
        turns = closed_loops(plant, given, analysis.cycle.patterns)
        cycle = propagate(turns[np.arange(settings.steps) % len(turns)])
    return SynthesisResult(outcomes.of_analysis(analysis, actions), loops, state, analysis=analysis, cycle=cycle)


def _one_method(settings: SynthesisSettings) -> Iterator[SynthesisResult]:
    steps = _start(settings, settings.method)
    known = loops = _known_loops(settings)
    drawn = None
    for state in steps:
        if state.stage == "done":
            yield _conclude(settings, state, known)
            return
        if settings.goal == "design" and state.candidate is not None and state.candidate is not drawn:
            drawn = state.candidate
            loops = {**known, CANDIDATE: _loop(settings, drawn, final=False)}
        yield SynthesisResult(outcomes.of_run(state), loops, state)


def _all_methods(settings: SynthesisSettings) -> Iterator[SynthesisResult]:
    loops, trials, runs, refusals = _known_loops(settings), {}, {}, []
    for method in METHODS:
        try:
            runs[method], trials[method] = _start(settings, method), Trial(method)
        except InputError as error:
            trials[method] = Trial(method, refusal=error.finding if isinstance(error, TooLarge) else str(error))
            refusals.append(error)
    if not runs:
        raise refusals[0]
    # The direct solve is by far the slowest, so it goes last and Stop keeps the rest.
    for method in sorted(runs, key=lambda method: method == "direct"):
        for state in runs[method]:
            trials[method] = Trial(method, state)
            yield SynthesisResult(outcomes.of_unfinished(trials.values()), loops, trials=tuple(trials.values()))
    best = outcomes.best_trial(trials.values())
    assert best.state is not None
    result = _conclude(settings, best.state, loops)
    verdict = outcomes.of_trials(trials.values(), best) if best.state.certified else result.verdict
    yield replace(result, verdict=verdict, trials=tuple(trials.values()))


def run(settings: SynthesisSettings) -> Iterator[SynthesisResult]:
    """Snapshots of one method, or of each in turn; the last is the result."""
    return _all_methods(settings) if settings.method == "all" else _one_method(settings)


def preview(settings: SynthesisSettings) -> SynthesisResult:
    """What is known with no solver: whether the method fits, and how the LQR gain or the user's fares."""
    plant, clocks = settings.whole_plant(), settings.clock_count()
    # Sizing a polytope lists every matrix. Where that is slow, it is left to the start of the run.
    slow = settings.method == "polytope" and clocks <= 7 and pattern_count(clocks) * plant.A.size > 50_000
    if settings.method != "all" and not slow:
        _start(settings, settings.method)
    loops = _known_loops(settings)
    name, loop = list(loops.items())[-1]
    seen, subject = loop.survey, {LQR: "The LQR gain", YOURS: "Your gain"}.get(name, "The open loop")
    headline = f"{subject} fails in {seen.unstable:,} of {seen.listed}."
    text = f"Its worst spectral radius is {radius_text(seen.worst_radius)}"
    if not seen.unstable:
        listed = f"each of {seen.listed}" if seen.total > 1 else seen.listed
        headline = f"{subject} is stable in {listed}, with no guarantee yet."
        if least := settings.yardstick(settings.input_weight).least:
            worst = times_text(loop.steady.costs.max() / least)
            text += f", and it costs up to {worst} times as much as the LQR with clocks in step"
    text += ". Run looks for a proof" if name == YOURS else ". Run looks for a gain with a proof"
    text += f" that covers all {count_text(clocks)} orders." if seen.total > 1 else "."
    text += "" if seen.unstable else settings.disturbance_note
    return SynthesisResult(Verdict("maybe", "sampled" if seen.sampled else "calculated", headline, text), loops)
