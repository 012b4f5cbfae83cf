"""What a learning law's evidence allows one to say."""

from dataclasses import dataclass, replace

from engine.applications.bounds import about, at_most
from engine.applications.learning import Conditions
from engine.applications.learning_design import LearningDesign
from engine.applications.learning_examples import DIVERGING_PAIR, PRINTED_LAWS
from engine.errors import Action
from engine.numerics.riccati import MARGINAL
from engine.studies.applications.orders import ranks_text
from engine.studies.verdict import Verdict

#: Example 6.1 under the two alternating orders that defeat law (6.20).
DIVERGING = {
    "plant": "clocks_6_1",
    "law": "6.20",
    "order": "typed",
    "ranks": "\n".join(map(ranks_text, DIVERGING_PAIR)),
}
_ROBUST = Action("Use the polytopic design", {"law": "polytopic"})
_LEARNABLE = Action("See a plant that learns", {"plant": "learning_coupled", "rate": 0.7})


@dataclass(frozen=True)
class Evidence:
    asked: str  # The law that the user chose, and the one that was examined.
    shown: str
    target: float | None  # The rate asked for, unless the fastest is sought.
    design: LearningDesign | None
    conditions: Conditions
    cycle: float | None  # The spectral radius of alternating orders, if they alternate.
    complete: bool


def _without_law(evidence: Evidence) -> Verdict:
    design, stand_in = evidence.design, "The figures show the plant inverse, which has no guarantee."
    if design is None:
        return Verdict(
            "maybe", "undecided", "Press Run to design this law.", f"It is too slow for a slider. {stand_in}"
        )
    if design.outcome == "running":
        return Verdict("maybe", "undecided", "No law is proved yet.", stand_in)
    if design.outcome == "impossible":
        name = "the nominal design (6.16)" if evidence.asked == "nominal" else "the polytopic design (A.1)"
        count = len(design.blocking)
        cause = "One update order rules it out" if count == 1 else f"{count} update orders together rule it out"
        text = f"{cause}, at any rate and on any enclosure. It is only a sufficient condition. {stand_in}"
        return Verdict("maybe", "proved", f"No guarantee: {name} has no solution.", text, [_LEARNABLE])
    remedies = [_ROBUST] if evidence.asked in ("dipyramid", "norm-bounded") else []
    if evidence.target is not None:
        remedies.append(Action("Seek the fastest rate", {"fastest": True}))
    return Verdict("maybe", "undecided", design.finding, stand_in, remedies or [_LEARNABLE])


def _failing(evidence: Evidence, remedies: list[Action]) -> Verdict:
    conditions = evidence.conditions
    seen, counts = len(conditions.patterns), [conditions.failures(which) for which in ("trial", "state", "peak")]
    scope = f"{seen:,} update orders" if seen == conditions.total else f"the {seen:,} orders examined"
    text = (
        "The three tests (Theorem 6.1) fail for {:,}, {:,} and {:,} of them, ".format(*counts)
        + f"and ρ(Φ) ≥ 1 for {conditions.failures('joint'):,}."
    )
    headline = f"Not stable along the trial for {conditions.failures():,} of {scope}."
    return Verdict("no", "calculated", headline, text, remedies)


def verdict_of(evidence: Evidence) -> Verdict:
    """A proof outranks a refutation by Theorem 6.1, which outranks its sampled confirmation."""
    design, conditions = evidence.design, evidence.conditions
    if evidence.shown != evidence.asked:
        return _without_law(evidence)
    if design and design.rate and (evidence.asked != "nominal" or conditions.total == 1):
        text = (
            f"Each trial multiplies the weighted error by at most {at_most(design.rate)}, even if the order changes "
            "along the trial, as long as every trial meets the same sequence."
        )
        scope = "the only update order" if design.patterns == 1 else f"all {design.patterns:,} update orders"
        return Verdict("yes", "proved", f"It learns under {scope}.", text)
    if evidence.asked in PRINTED_LAWS:
        remedies = [replace(_ROBUST, label="Try the polytopic design"), _LEARNABLE]
    else:  # Covering every order costs speed, so the rate that suited one order would be refused.
        remedies = [replace(_ROBUST, changes={**_ROBUST.changes, "rate": max(evidence.target or 0, 0.9)})]
    if evidence.cycle is not None and evidence.cycle > 1 + MARGINAL:
        text = f"The product of their matrices A + B K₁ has spectral radius {about(evidence.cycle)}."
        if evidence.complete and not conditions.failures():
            text += f" Yet each of the {conditions.total:,} orders, held fixed, passes the three tests."
        return Verdict("no", "calculated", "It diverges when these orders alternate.", text, remedies)
    if conditions.failures():
        return _failing(evidence, remedies)
    seen = len(conditions.patterns)
    scope = f"all {seen:,}" if seen == conditions.total else f"{seen:,} of the {conditions.total:,}"
    text = "The third test (Theorem 6.1) is sampled in frequency, and nothing is known about orders that change."
    if evidence.asked == "6.20":
        remedies = [Action("Let two orders alternate", DIVERGING)]
    return Verdict("maybe", "sampled", f"It passes the three tests in {scope} fixed orders.", text, remedies)
