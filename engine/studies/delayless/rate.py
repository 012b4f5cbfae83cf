"""What does each bit per sample buy?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.checks import Floats
from engine.delayless.bound import CrossCheck, information_bound
from engine.delayless.design import Design, RateCurve, decibels, rate_curve
from engine.delayless.experiments import Point, operating_points
from engine.delayless.filters import Filters, frequency_response
from engine.delayless.youla import youla_rounds
from engine.errors import Action, InputError
from engine.studies.delayless.choice import DelaylessChoice, snr_setting, way_out
from engine.studies.verdict import Verdict

AGREEMENT = 1e-3  # The relative gap within which two solvers count as agreeing.
FREQUENCIES = np.geomspace(0.003, np.pi, 50)
_curve = lru_cache(maxsize=32)(rate_curve)


class RateSettings(DelaylessChoice):
    snr: float = snr_setting("Signal-to-noise ratio γ", help="The quantiser's input power over its noise power.")


@dataclass(frozen=True)
class RateResult:
    """Without a design at this SNR, the curve is still there and the verdict says why."""

    curve: RateCurve
    floor: float
    design: Design | None
    filters: Filters | None
    gains: dict[str, Floats]  # Each filter's gain at FREQUENCIES, in decibels.
    verdict: Verdict


@dataclass(frozen=True)
class Measured:
    points: tuple[Point, ...]
    total: int
    verdict: Verdict


@dataclass(frozen=True)
class Checked:
    design: Design
    bound: CrossCheck
    youla: CrossCheck | None  # Its latest round.
    verdict: Verdict


def run(settings: RateSettings) -> RateResult:
    """The optimal filters at the chosen SNR, on the curve of all such designs."""
    plant = settings.loop_model()
    curve, floor = _curve(plant), plant.snr_floor
    try:
        design = settings.design()
    except InputError as error:
        if settings.snr <= floor * (1 + 1e-9):
            verdict = Verdict("no", "calculated", "No filters can stabilise this.", str(error), error.actions)
        else:
            verdict = Verdict("maybe", "undecided", "No design was found.", str(error), error.actions)
        return RateResult(curve, floor, None, None, {}, verdict)
    filters = design.filters
    gains = {name: decibels(abs(frequency_response(part, FREQUENCIES)) ** 2) for name, part in vars(filters).items()}
    text = "A perfect link would give zero."
    if curve.least_variance > 0:
        text = f"That is {10 * math.log10(design.output_variance / curve.least_variance):.2f} dB above a perfect link."
    if floor:
        text += f" Stability alone takes a rate above {curve.least_rate:.3g}, or an SNR above {floor:.4g}."
    else:
        text += " No pole is outside the unit circle, so any positive rate is enough for stability."
    headline = f"{design.rate:.3g} bits per sample can hold the {settings.cost_name} at {design.output_variance:.3g}."
    onward = [Action("Add packet loss", settings.shared(), "/delayless/loss")]
    return RateResult(curve, floor, design, filters, gains, Verdict("yes", "calculated", headline, text, onward))


def _extent(values: list[float]) -> str:
    low, high = f"{min(values):.2f}", f"{max(values):.2f}"
    return low if low == high else f"{low} to {high}"


def measure(settings: RateSettings) -> Iterator[Measured]:
    """The paper's Figure 3: real quantisers and packets between the filters of this design."""
    with way_out():
        for study in operating_points(settings.design(), steps=settings.samples, seed=settings.seed):
            points = study.points
            sent = _extent([point.run.sum_rate - point.rate_bound for point in points])
            entropy = _extent([point.run.entropy - point.rate_bound for point in points])
            text = (
                f"That is above ½ log₂(1 + SNR), over {len(points)} quantiser steps with these filters. "
                f"The entropy accounts for {entropy} bit, and whole-bit code words for the rest."
            )
            yield Measured(points, study.total, Verdict("yes", "sampled", f"Real packets cost {sent} bit more.", text))


def _judge(bound: CrossCheck, youla: CrossCheck | None) -> Verdict:
    above = "The cone program is still running."
    if youla and youla.gap is None:
        above = f"The cone program's outcome is “{youla.status}”: its FIR filters can be too short for a slow plant."
    elif youla and youla.gap is not None:
        above = f"The Youla cone program, an unrelated design, is at {youla.gap:+.3%} after round {youla.rounds}."
        if youla.gap < -AGREEMENT:
            return Verdict("maybe", "undecided", "The methods disagree.", above)
    if bound.gap is None or bound.status != "solved":
        return Verdict("maybe", "undecided", f"The bound's solver reports “{bound.status}”.", above)
    text = f"The least variance of any scheme at this rate differs from it by {abs(bound.gap):.1e} of its value. "
    if abs(bound.gap) > AGREEMENT:
        return Verdict("maybe", "undecided", "The design and the bound differ.", text + above)
    return Verdict("yes", "calculated", "The design meets the information bound.", text + above)


def cross_check(settings: RateSettings) -> Iterator[Checked]:
    """Bracket the design: the information bound from below, and the Youla cone program from above."""
    design = settings.design()
    bound = information_bound(design)
    yield Checked(design, bound, None, _judge(bound, None))
    for youla in youla_rounds(design):
        yield Checked(design, bound, youla, _judge(bound, youla))
