"""Six schemes on one plant, one bit budget and the same losses."""

from dataclasses import replace

from components.controls import CHANNEL, PLANT
from components.figures.delayless import DETAILS
from components.page import Job, Page
from components.view import Table, View, number
from engine.compare.single_loop.average_rate import AverageRate
from engine.compare.single_loop.race import FIXED_RATE, NAMES, Race
from engine.errors import Action
from engine.studies.delayless.comparison import percent
from engine.studies.learn import compare as study
from engine.studies.learn.compare import CompareResult, CompareSettings
from pages.learn import compare_figures as draw

_SETS = ("Fixed", "Bounded")
_LINEAR = ("Average", "Any; tuned for Gaussian", "Needed", "Jump-system radius")
ASSUMES = {
    "uncoded": (*_SETS, "Needed", "Growth of the set"),
    "block": (*_SETS, "Needed", "Growth of the set"),
    "anytime": (*_SETS, "Not needed", "Exponent, for most codes"),
    **dict.fromkeys(("repetition", "independent", "multiple"), _LINEAR),
}


def standings(settings: CompareSettings, race: Race) -> Table:
    rows: list[list[str | Action]] = []
    for scheme in dict.fromkeys([*race.ranking, *race.scores]):
        score = race.scores[scheme]
        entry, stable = score.entry, "yes" if score.entry.guaranteed else "no guarantee"
        mean = number(entry.exact.output_variance) if isinstance(entry, AverageRate) else "–"
        cells = [NAMES[scheme], str(score.cost), mean, number(score.bits, 4), stable, str(entry)]
        rows.append([*cells, study.opening(settings, race, scheme)])
    note = " ".join(
        f"Left out: {', '.join(NAMES[name].lower() for name in race.absent if race.absent[name] == reason)}. {reason}"
        for reason in dict.fromkeys(race.absent.values())
    )
    if settings.channel == "erasure":
        note += " Here bit erasures mean that each packet is lost independently."
    head = ["Scheme", "Median cost (95%)", "Calculated mean", "Bits spent", "Stable", "Tuned to", ""]
    return Table(f"At {percent(race.loss)} loss and {race.bits} bits per step", head, rows, note.strip())


def show(settings: CompareSettings, result: CompareResult) -> View:
    race, figures = result.here, {"cost": draw.costs(settings, result)}
    if len(result.budgets) > 1:
        figures["map"] = draw.winners(settings, result)

    def best(among: tuple[str, ...]) -> str:
        scheme = next((name for name in race.ranking if name in among), None)
        return f"{NAMES[scheme]}, {number(race.scores[scheme].cost.value)}" if scheme else "no guarantee"

    facts = {
        "Perfect link": number(result.perfect_link),
        "Best at a fixed rate": best(FIXED_RATE),
        "Needs no acknowledgements": best(("anytime",)),
    }
    assumptions = Table(
        "What each scheme assumes",
        ["Scheme", "Rate", "Noise", "Acknowledgements", "Stability from"],
        [[NAMES[scheme], *cells] for scheme, cells in ASSUMES.items()],
        "The anytime code's sensor knows the input u instead. Headers and acknowledgements are not charged.",
    )
    done = len(result.cells)
    status = f"{done} of {result.total} cells in the map below, {result.effort.runs} runs each"
    tables = [standings(settings, race), assumptions]
    return View(result.verdict, figures, facts, tables, progress=done / result.total, status=status)


def preview(settings: CompareSettings) -> View:
    view = show(settings, result := study.preview(settings))
    verdict = result.verdict
    if verdict.grounds == "estimated":
        verdict = replace(verdict, tone="maybe", headline=f"Preview: {verdict.headline}")
    return replace(view, verdict=verdict, progress=None, status="A small sample. Run refines it and maps the winner.")


HOW = r"""
Every scheme drives the same plant, meets the same disturbances and loses the very same packets. The cost is
$\operatorname{var} y + \lambda \operatorname{var} u$, and each feedback gain is the optimal one for it.

Three schemes send a **fixed** number of bits and track a set that holds the state. The **uncoded** link drops a sample
if any packet of it is lost. The **block code** adds parity packets within the step. The **anytime code** spreads its
parity over time, so a lost sample arrives late instead of never. Three others meet the budget **on average**, with
Kalman filters and entropy coding: **repetition**, **independent encodings** and **multiple descriptions**. Much of
their lead comes from those filters and from acknowledgements, so the race ranks whole schemes, not just their codes.

Each scheme is **tuned anew at every point**: the first three on runs of their own, the others by calculation. Rare
outages make the cost heavy-tailed, and a sample looks finite even when the true mean is not. So **theory decides what
is stable**, and only stable schemes can win. They are ranked by the median over the runs of a run's mean cost, which
lies below the true mean close to a scheme's limit. A lead is clear when the 95% interval of the run-by-run ratio lies
above 1.01. With $N$ packets and fastest pole $\rho$, nothing is stable once

$$
p^N \rho^2 \ge 1.
$$

The noise is bounded, since the set filters need that. The **perfect link** is the LQG cost: no linear controller beats
it in the long run, though a nonlinear one could, because this noise is not Gaussian.

Sources: Sukhavasi and Hassibi, *Anytime Reliable Codes for Stabilizing Plants over Erasure Channels*; Østergaard,
*Stabilizing Error Correction Codes for Control over Erasure Channels*.
"""

_PAPER = {"plant": "delayless", "channel": "packet", "packet_count": 3}
_BURSTS = {"channel": "bursts", "good_to_bad": 0.1, "bad_to_good": 0.6, "loss_good": 0.02, "loss_bad": 0.6}

PAGE = Page(
    route="/compare",
    section="Learn",
    order=0,
    name="Compare schemes",
    question="With one plant, one bit budget and the same losses, which scheme wins?",
    settings=CompareSettings,
    view=preview,
    controls=(*PLANT, *(name for name in CHANNEL if name not in ("packets", "flip", "snr_db")), "bits", "packet_count"),
    more={"Plant details": DETAILS, "Advanced": ("runs", "steps", "cells", "seed")},
    presets=[
        Action("Few bits", _PAPER | {"bits": 6, "loss": 0.01}),
        Action("Small packets", _PAPER | {"plant": "anytime_1", "packet_count": 5, "bits": 10, "loss": 0.1}),
        Action("Bursts", {"plant": "anytime_1", "packet_count": 3, **_BURSTS}),
    ],
    figures={"cost": "main", "map": "wide"},
    jobs=[Job(study.run, show, warm={"runs": 9, "steps": 40, "cells": 2})],
    how=HOW,
)
