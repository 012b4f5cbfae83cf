"""The comparison on the shared problem: every cost is calculated, and the verdict is an engineer's answer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.anytime.wrapped.design import least_k
from engine.compare import grid
from engine.compare.contenders import Contender, Wrapped
from engine.compare.schemes import NAMES, Link
from engine.compare.standings import CLOSE_TO_PERFECT, Standings, allowed, doubling_loss, least_budget, standings
from engine.delayless.several.rate_cost import rate_cost_curve
from engine.errors import Action
from engine.numerics.structure import least_bits
from engine.problem import Performance, Problem
from engine.recorded import modelled
from engine.studies.anytime.script import design_script
from engine.studies.delayless.comparison import percent
from engine.studies.delayless.script import streaming_script
from engine.studies.learn.compare.settings import (
    MOST_BITS,
    MOST_PACKETS,
    PLAIN_RUN,
    CompareSettings,
    link_settings,
    listed,
)
from engine.studies.verdict import Verdict, times_text

_PREVIEW_POINTS = 7


@dataclass(frozen=True)
class Rung:
    """One answer to “how many bits?”, and the page that it comes from."""

    bits: float
    meaning: str
    page: Action


@dataclass(frozen=True)
class Comparison:
    here: Standings  # On the chosen link and budget.
    curve: list[Standings]  # At the chosen budget, by rising loss.
    by_budget: list[Standings]  # On the chosen link, by rising budget.
    cells: list[Standings]  # The map so far.
    budgets: list[int]  # The map's rows.
    losses: tuple[float, float]  # The range that its columns divide.
    ceiling: float
    perfect_link: float
    performance: Performance | None  # The winner's.
    doubling: float | None  # The loss at which the winner's cost has doubled.
    ladder: list[Rung]
    enough: dict[str, int | None]  # After a run: the least budget with which each scheme is close to perfect.
    total: int  # The cells of the whole map.
    verdict: Verdict


def opening(settings: CompareSettings, result: Standings, scheme: str) -> Action | None:
    """Opens the scheme's own page on this problem and link, as it was tuned. The two that resend have none."""
    entry, same = result.scores[scheme], settings.setup_settings()
    if not isinstance(entry, Wrapped):
        code = entry.loop.code
        same |= {"formulation": "shared", "k": code.k, "sum_rate": result.bits}
        return Action("Open its page", same | ({"ratio": code.ratio} if code.ratio > 1 else {}), "/delayless/loss")
    if entry.queue:
        return None
    same |= {"packets": settings.packet_count, "filter": "kalman", "n": result.bits, "k": entry.design.k}
    return Action("Open its page", same | PLAIN_RUN, "/anytime/loop")


def script(settings: CompareSettings, result: Standings, scheme: str) -> str:
    """Python that rebuilds the scheme as a sensor and a controller; empty for the two that resend."""
    entry = result.scores[scheme]
    if not isinstance(entry, Wrapped):
        return streaming_script(entry.loop, result.bits, settings.seed)
    return (
        ""
        if entry.queue
        else design_script(entry.design.problem, result.bits, entry.design.k, settings.seed, result.link)
    )


def _ladder(settings: CompareSettings, problem: Problem) -> list[Rung]:
    same, curve = settings.setup_settings(), rate_cost_curve(problem)
    # The curve falls, and interpolation wants its abscissa to rise.
    ideal = float(np.interp(-CLOSE_TO_PERFECT * problem.perfect_cost, -curve.variances, curve.rates))
    return [
        Rung(
            least_bits(problem.plant.poles),
            "No scheme holds the plant with fewer",
            Action("Plant and channel", same, "/setup"),
        ),
        Rung(
            ideal,
            "The best scheme conceivable comes within 5% of the perfect link, if nothing is lost and noise is Gaussian",
            Action("Bits and variance", same | {"formulation": "shared"}, "/delayless/rate"),
        ),
        Rung(
            least_k(problem),
            "The fewest message bits for the fixed-rate schemes, before any parity",
            Action(
                "Rate and exponent", same | {"filter": "kalman", "packets": settings.packet_count}, "/anytime/tradeoff"
            ),
        ),
    ]


def _best_ratio(settings: CompareSettings) -> float:
    problem = settings.shared_problem()
    result = standings(problem, settings.link(), settings.bits, settings.acknowledged)
    return result.scores[result.winner].cost / problem.perfect_cost if result.winner else math.inf


def _more_bits(settings: CompareSettings, problem: Problem, ratio: float) -> Iterator[Action]:
    """The least budget that is close to perfect, or failing that to what ample bits would give."""
    schemes, link = allowed(settings.acknowledged), settings.link()
    ample = min(max(4 * settings.bits, 12 * least_k(problem) * link.packets), MOST_BITS)
    aim = max(CLOSE_TO_PERFECT, 1.04 * _best_ratio(settings.updated({"bits": ample})))
    if aim < ratio and (bits := least_budget(problem, schemes, link, aim, MOST_BITS)) and bits > settings.bits:
        yield Action(f"Use {bits} bits", {"bits": bits})


def _remedies(settings: CompareSettings, problem: Problem, ceiling: float) -> list[Action]:
    """Changes after which some scheme is stable."""
    link, size = settings.link(), -(-settings.bits // settings.packet_count)
    losses = [math.floor(1000 * share * min(link.loss, ceiling)) / 1000 for share in (0.8, 0.5, 0.2, 0)]
    sorts = [
        [Action("Allow acknowledgements", {"acknowledged": True})],
        [
            Action(f"Use {count} packets and {bits} bits", {"packet_count": count, "bits": bits})
            for count in range(settings.packet_count + 1, MOST_PACKETS + 1)
            for bits in [min(size * count, MOST_BITS)]
        ],
        [Action(f"Use {percent(loss)} loss", link_settings(grid.at_loss(grid.kind_of(link), loss))) for loss in losses],
    ]
    found = list(_more_bits(settings, problem, math.inf))
    for sort in sorts:
        found += [action for action in sort if _best_ratio(settings.updated(action.changes)) < math.inf][:1]
    if found:
        return found
    gentle = {"channel": "packet", "loss": losses[1]}
    more = _more_bits(settings.updated(gentle), problem, math.inf)
    return [Action(f"{action.label} and {percent(losses[1])} loss", {**gentle, **action.changes}) for action in more]


def _no_winner(settings: CompareSettings, problem: Problem, here: Standings, ceiling: float) -> Verdict:
    where, actions = f"{percent(here.loss)} loss", _remedies(settings, problem, ceiling)
    if here.loss >= ceiling:
        text = f"Beyond {percent(ceiling)}, all {settings.packet_count} packets go missing too often for any code."
        return Verdict(
            "no", "calculated", f"No scheme can hold this plant at {where}.", text + settings.channel_note, actions
        )
    who = (
        "None has" if settings.acknowledged else "Without acknowledgements only the anytime code is left, and it lacks"
    )
    text = f"{who} a design with a finite mean cost on {here.bits} bits per step.{settings.channel_note}"
    return Verdict("maybe", "undecided", f"No scheme has a guarantee at {where}.", text, actions)


def _answer(
    settings: CompareSettings, problem: Problem, here: Standings, winner: str, doubling: float | None
) -> Verdict:
    best: Contender = here.scores[winner]
    ratio, bits = best.cost / problem.perfect_cost, f"{best.bits:.3g} bits a step"
    if settings.sampled:
        bits += f" ({best.bits / settings.sample_time:,.0f} bit/s)"
    headline = f"Use {listed([winner])} on {bits}."
    text = f"It costs {times_text(ratio)} times the perfect link at {percent(here.loss)} loss"
    if doubling is None:
        text += ", and no such link doubles that."
    else:
        text += f", and the loss may grow to {doubling:.0%} before that doubles."
    if here.close:
        headline = f"Any of these will do; the simplest is {listed([winner])}, on {bits}."
        text += f" Within 1% of it: {listed(here.close, 'and')}."
    elif len(here.ranking) > 1:
        rival = here.ranking[1]
        text += f" Next best: {listed([rival])}, at {times_text(here.scores[rival].cost / problem.perfect_cost)}."
    if winner != "anytime":
        text += " It needs acknowledgements."
    actions = [action] if (action := opening(settings, here, winner)) else []
    if ratio > 1.1:
        actions += _more_bits(settings, problem, ratio)
    verdict = Verdict("yes" if ratio < 2 else "maybe", "calculated", headline, text + settings.channel_note, actions)
    return settings.with_notes(verdict)


def _budget_axis(problem: Problem, packets: int, count: int) -> list[int]:
    """From too few bits to ample. It does not follow the slider, so the points are kept while that moves."""
    most = min(max(9 * least_k(problem), 12 * packets), MOST_BITS) // packets
    return sorted({packets * round(size) for size in np.geomspace(max(most / 14, 1), most, count)})


def _comparison(settings: CompareSettings, points: int) -> Comparison:
    problem, link = settings.shared_problem(), modelled(settings.link())
    growth, kind = float(abs(problem.plant.poles[0])), grid.kind_of(link)

    def at(other: Link, bits: int) -> Standings:
        return standings(problem, other, bits, settings.acknowledged)

    here, ceiling = at(link, settings.bits), grid.ceiling(growth, kind)
    curve = [here, *(at(other, settings.bits) for other in grid.links(growth, kind, points))]
    budgets = sorted({settings.bits, *_budget_axis(problem, link.packets, points)})
    performance = doubling = None
    if here.winner:
        best = here.scores[here.winner]
        performance, doubling = best.on(link), doubling_loss(best, link)
        verdict = _answer(settings, problem, here, here.winner, doubling)
    else:
        verdict = _no_winner(settings, problem, here, ceiling)
    return Comparison(
        here=here,
        curve=sorted(curve, key=lambda other: other.loss),
        by_budget=[at(link, bits) for bits in budgets],
        cells=[],
        budgets=[settings.bits],
        losses=grid.loss_range(growth, kind),
        ceiling=ceiling,
        perfect_link=problem.perfect_cost,
        performance=performance,
        doubling=doubling,
        ladder=_ladder(settings, problem),
        enough={},
        total=1,
        verdict=verdict,
    )


def preview(settings: CompareSettings) -> Comparison:
    """The answer, with curves of few enough points to follow a slider."""
    return _comparison(settings, _PREVIEW_POINTS if settings.whole_plant().order <= 12 else 3)


def run(settings: CompareSettings) -> Iterator[Comparison]:
    """The same answer, then finer curves, each scheme's least budget and the map of winners."""
    budgets = grid.budgets(settings.bits, settings.packet_count, settings.cells, MOST_BITS)
    whole_map: dict[str, Any] = {"budgets": budgets, "total": len(budgets) * settings.cells}
    yield replace(preview(settings), **whole_map)
    result = replace(_comparison(settings, 2 * settings.cells), **whole_map)
    problem, link = settings.shared_problem(), result.here.link
    for scheme in NAMES:
        least = least_budget(problem, (scheme,), link, CLOSE_TO_PERFECT, MOST_BITS)
        yield (result := replace(result, enough=result.enough | {scheme: least}))
    for bits in budgets:
        for other in grid.links(float(abs(problem.plant.poles[0])), grid.kind_of(link), settings.cells):
            yield (
                result := replace(result, cells=[*result.cells, standings(problem, other, bits, settings.acknowledged)])
            )
