"""The outcome of a synthesis, of an analysis or of a comparison of methods, as a verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from engine.clocks.analysis import Analysis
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
_SCOPES = {"changing patterns": "even if the order keeps changing", "fixed pattern": "in any fixed order"}


@dataclass(frozen=True)
class Trial:
    """One method's part in a comparison. It has no ``state`` before it starts, or if it was refused."""

    method: str
    state: Synthesis | None = None
    refusal: str = ""

    @property
    def outcome(self) -> str:
        return self.state.outcome if self.state else "does not fit" if self.refusal else "waiting"


def in_page_words(message: str) -> str:
    """An engine's message. The pages call a pattern an order."""
    return message.replace("pattern", "order")


def _reason(message: str) -> str:
    """A message without the label that the headline replaces."""
    text = in_page_words(message.split(": ", 1)[-1])
    return text[0].upper() + text[1:]


def of_run(state: Synthesis, actions: Sequence[Action] = ()) -> Verdict:
    """Each of the engine's outcomes keeps its own words."""
    text = _reason(state.message)
    if state.outcome == "running":
        return Verdict("maybe", "undecided", "Nothing is proved yet.", in_page_words(state.message))
    if state.certified:
        headline = (
            "Certified for changing orders."
            if state.guarantee == "changing patterns"
            else "Certified for fixed orders."
        )
        return Verdict("yes", "proved", headline, text)
    if state.outcome == "impossible":
        return Verdict("no", "proved", "No such certificate exists.", text, actions)
    headline = "The solver failed." if state.outcome == "solver failure" else "No guarantee."
    return Verdict("maybe", "undecided", headline, text, actions)


def of_analysis(analysis: Analysis, actions: Sequence[Action]) -> Verdict:
    """For a given gain that was not certified."""
    fixed = analysis.fixed
    if fixed.unstable:
        return Verdict("no", "calculated", "Your gain is not stable.", _reason(analysis.message), actions)
    if analysis.cycle is not None:
        headline = "Your gain fails when the order changes."
        return Verdict("no", "calculated", headline, in_page_words(analysis.message), actions)
    headline = f"Your gain is stable in {f'{len(fixed.radii):,} sampled' if fixed.sampled else 'all'} fixed orders."
    # Only the first sentence: the advice after it is about fixed orders, which are settled here.
    text = f"But {_reason(analysis.changing.message).split('. ')[0].rstrip('.')}."
    text = text[:4] + text[4].lower() + text[5:]
    return Verdict("maybe", "sampled" if fixed.sampled else "calculated", headline, text, actions)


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
    text += "." if best.state.bound is None else f", with a norm of at most {rounded_up(best.state.bound)}."
    if len(certified) > 1:
        text += f" Quickest to a certificate: {min(certified, key=certified.__getitem__).lower()}."
    return Verdict("yes", "proved", headline, text)
