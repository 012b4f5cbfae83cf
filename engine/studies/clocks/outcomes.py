"""The outcome of a synthesis, of an analysis or of a comparison of methods, as a verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from engine.clocks.analysis import GainAnalysis
from engine.clocks.patterns import large_count_text
from engine.clocks.synthesis.results import Synthesis
from engine.clocks.synthesis.verdicts import rounded_up
from engine.errors import Action
from engine.studies.verdict import Verdict

METHODS = {
    "exact": "Exact",
    "direct": "Direct",
    "polytope": "Polytope",
    "norm-bounded": "Norm-bounded",
    "large-n": "Large-n",
}
GUARANTEES = {"changing patterns": "changing orders", "fixed pattern": "fixed orders"}
_SCOPES = {"changing patterns": "even if the order keeps changing", "fixed pattern": "as long as the order stays fixed"}


@dataclass(frozen=True)
class Trial:
    """One method's part in a comparison. It has no ``state`` before it starts, or if it was refused."""

    method: str
    state: Synthesis | None = None
    refusal: str = ""

    @property
    def outcome(self) -> str:
        return self.state.outcome if self.state else "does not fit" if self.refusal else "waiting"

    @property
    def outcome_text(self) -> str:
        """In words that still hold if the run is stopped."""
        return {"running": "unfinished", "waiting": "not started"}.get(self.outcome, self.outcome)


def price_text(price: float) -> str:
    """A proved multiple of the LQR's cost."""
    return rounded_up(price, 4)


def so_far(state: Synthesis) -> str:
    """What an unfinished synthesis has established."""
    if state.swept:
        return f"The latest gain passed {state.swept:,} of the {state.distinct:,} distinct update orders."
    if solves := len(state.rounds):
        return f"No gain from {solves} {'solve' if solves == 1 else 'solves'} is known to cover every update order."
    return "The solver has returned no gain."


def of_run(state: Synthesis, actions: Sequence[Action] = ()) -> Verdict:
    """For one method's newest snapshot."""
    if state.outcome == "running":
        return Verdict("maybe", "undecided", "Nothing is proved yet.", so_far(state))
    text = f"{state.finding} {state.remark}".rstrip()
    if state.outcome == "impossible":
        return Verdict("no", "proved", "No such certificate exists.", text, actions)
    if state.guarantee is None:
        headline = "The solver failed." if state.outcome == "solver failure" else "No guarantee."
        return Verdict("maybe", "undecided", headline, text, actions)
    certified = f"Certified for {GUARANTEES[state.guarantee]}"
    if state.price is None:
        return Verdict("yes", "proved", f"{certified}.", text)
    headline = f"{certified}, at no more than {price_text(state.price)} times the cost of the LQR with clocks in step."
    text = "That holds for the only update order."
    if state.patterns > 1:
        count = large_count_text(state.patterns)
        text = f"That holds for all {count} update orders, {_SCOPES[state.guarantee]}. {state.remark}"
    return Verdict("yes", "proved", headline, text)


def of_analysis(analysis: GainAnalysis, actions: Sequence[Action]) -> Verdict:
    """For a given gain that was not certified."""
    fixed = analysis.fixed
    if fixed.unstable:
        return Verdict("no", "calculated", "Your gain is not stable.", analysis.finding, actions)
    if analysis.cycle is not None:
        return Verdict("no", "calculated", "Your gain fails when the order changes.", analysis.finding, actions)
    listed = f"{len(fixed.radii):,} sampled" if fixed.sampled else "all"
    headline = f"Your gain is stable in {listed} fixed orders, with no guarantee if they change."
    return Verdict("maybe", "sampled" if fixed.sampled else "calculated", headline, analysis.changing.finding, actions)


def best_trial(trials: Collection[Trial]) -> Trial:
    """The most telling finished trial: a certificate with the widest guarantee and least bound, else a refutation."""

    def rank(trial: Trial) -> tuple[int, bool, float]:
        assert trial.state is not None
        place = ("certified", "impossible", "no certificate", "solver failure").index(trial.outcome)
        return place, trial.state.guarantee == "fixed pattern", trial.state.bound or 0

    return min((trial for trial in trials if trial.state), key=rank)


def of_unfinished(trials: Collection[Trial]) -> Verdict:
    """For a comparison that is under way, or was stopped."""
    fitting = [trial for trial in trials if not trial.refusal]
    done = [trial for trial in fitting if trial.outcome not in ("waiting", "running")]
    names = ", ".join(METHODS[trial.method] for trial in done if trial.outcome == "certified")
    headline = f"{len(done)} of {len(fitting)} methods have finished."
    return Verdict("maybe", "undecided", headline, f"Certified so far: {names or 'none'}.")


def of_trials(trials: Collection[Trial], best: Trial) -> Verdict:
    """For a finished comparison with at least one certificate."""
    assert best.state is not None and best.state.guarantee is not None
    states = {METHODS[trial.method]: trial.state for trial in trials if trial.state}
    certified = {name: state.seconds for name, state in states.items() if state.certified}
    headline = f"Certified by {len(certified)} of the {len(states)} methods that fit."
    if len(states) == 1:
        headline = "Certified by the only method that fits."
    text = f"The {best.method} method proves the objective {_SCOPES[best.state.guarantee]}"
    if best.state.price is not None:
        text += f", at no more than {price_text(best.state.price)} times the cost of the LQR with clocks in step"
    elif best.state.bound is not None:
        text += f", with a bound of {rounded_up(best.state.bound)}"
    text += "."
    if len(certified) > 1:
        text += f" Quickest to a certificate: {min(certified, key=certified.__getitem__).lower()}."
    return Verdict("yes", "proved", headline, text)
