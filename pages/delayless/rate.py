"""The least cost against bits per step."""

import numpy as np

from components import figures as fig
from components.figures.delayless import DETAILS, LOOP, RUNS, SECTION, SOURCE, CostScale, Sent
from components.page import Job, Page
from components.performance import performance_table, ratio_text
from components.view import Download, Figure, Table, View, exactly, fixed, number
from engine.delayless.several.rate_cost import Ideal
from engine.errors import Action
from engine.studies.delayless import rate as study
from engine.studies.delayless.rate import Checked, Measured, RateResult, RateSettings

FILTERS = {
    "Ly": ("Ly: measurement to quantiser", fig.GREEN, "solid"),
    "Lw": ("Lw: decoded value to quantiser", fig.PURPLE, "dash"),
    "F": ("F: decoded value to control", fig.ORANGE, "dashdot"),
}
RATES = {
    "entropy": ("Measured entropy", fig.GREEN, "diamond", 8),
    "huffman_rate": ("Huffman", fig.ORANGE, "circle-open", 12),
    "sum_rate": ("Gaussian codebook", fig.PURPLE, "x", 7),
}


def bound(settings: RateSettings, result: RateResult) -> Figure:
    curve, design, scale = result.curve, result.design, CostScale.of(settings)
    left = max(curve.least_rate - 0.4, 0)
    right = max(curve.least_rate + 4 if settings.single else curve.rates[-1], design.rate + 0.2 if design else 0)
    least = fig.line(curve.rates.round(4), scale.height(curve.variances), "Least possible", fig.STATE, width=3)
    traces = [scale.labelled(least, curve.variances)]
    if settings.single and curve.least_variance > 0:
        perfect = scale.height([curve.least_variance] * 2)
        traces.append(fig.line([curve.least_rate, right], perfect, "Perfect link", fig.GREY, dash="dash", width=1.5))
    if design:
        cost = [design.output_variance]
        traces.append(scale.labelled(fig.points([design.rate], scale.height(cost), "Your design", size=13), cost))
    return fig.figure(
        "Each further bit buys less: no code gets below this curve",
        traces,
        fig.axis("Bits per step", (left, right)),
        scale.axis(),
        shapes=[fig.forbidden(left, curve.least_rate, "No stable loop")] if result.floor else [],
    )


def responses(result: RateResult) -> Figure:
    traces = [
        fig.line(study.FREQUENCIES.round(5), result.gains[key].round(2), name, colour, dash=dash)
        for key, (name, colour, dash) in FILTERS.items()
    ]
    axes = fig.axis("Frequency (radians per step)", log=True, dtick=1), fig.axis("Gain (dB)")
    return fig.figure("The optimal filters at this SNR", traces, *axes)


def shared_view(settings: RateSettings, result: RateResult) -> View:
    figures, ideal = {"bound": bound(settings, result)}, result.design
    facts = {"Least rate": f"{number(result.curve.least_rate)} bits per step"}
    if not isinstance(ideal, Ideal):
        return View(result.verdict, figures, facts)
    facts |= {"Cost": ratio_text(ideal.performance.ratio), "Combinations sent": str(len(ideal.bits))}
    if settings.sampled:
        facts["Bits per second"] = number(settings.sum_rate / settings.sample_time)
    figures["shares"], sent = Sent(ideal.problem, ideal.combinations, ideal.bits, ideal.error).shown("the best scheme")
    return View(
        result.verdict,
        figures,
        facts,
        [sent, performance_table(ideal.problem, ideal.performance)],
        [Download("Combinations", "delayless_combinations", {"combinations": ideal.combinations, "bits": ideal.bits})],
        status="Run measures real quantisers. Cross-check solves for the least cost in another way.",
    )


def view(settings: RateSettings) -> View:
    result = study.run(settings)
    if not settings.single:
        return shared_view(settings, result)
    figures = {"bound": bound(settings, result)}
    facts = {
        "SNR floor": number(result.floor, 4),
        "Least rate": f"{number(result.curve.least_rate)} bits per step",
        "With a perfect link": number(result.curve.least_variance, 4),
    }
    if not (result.design and result.filters):
        return View(result.verdict, figures, facts)
    facts["At this SNR"] = number(result.design.output_variance, 4)
    return View(
        result.verdict,
        figures | {"filters": responses(result)},
        facts,
        downloads=[Download("Filters F, Lw and Ly", "delayless_filters", result.filters.matrices())],
        status="Run measures real quantisers. Cross-check solves the design in two other ways.",
    )


def _points_table(settings: RateSettings, result: Measured, scale: CostScale) -> Table:
    head, rows = [f"Measured {scale.name}", "Exact", *(name for name, *_ in RATES.values())], []
    for point in result.points:
        costs = (scale.text(each.output_variance) for each in (point.run, point.run.exact))
        cells = [*costs, *(fixed(getattr(point.run, key), 3) for key in RATES)]
        if settings.single:
            rows.append([number(point.loop.code.step), *cells, fixed(point.rate_bound, 3)])
        else:
            rows.append([str(len(point.run.noises)), *cells])
    note = "Rates are bits per step. Huffman is fitted to the run itself; the Gaussian codebook is fixed beforehand."
    if settings.single:
        return Table("A dithered quantiser between these filters", ["Step Δ", *head, "½ log₂(1 + SNR)"], rows, note)
    note += " Costs are multiples of the perfect link's. A run measures what the link adds to that."
    return Table("A dithered quantiser for each combination", ["Combinations", *head], rows, note)


def show_points(settings: RateSettings, result: Measured) -> View:
    runs, scale = [point.run for point in result.points], CostScale.of(settings)
    costs = [run.output_variance for run in runs]
    traces = [
        fig.points([getattr(run, key) for run in runs], scale.height(costs), name, colour, symbol=symbol, size=size)
        for key, (name, colour, symbol, size) in RATES.items()
    ]
    traces = [scale.labelled(trace, costs) for trace in traces]
    return View(
        result.verdict,
        {"bound": fig.figure("Operating points", traces, fig.axis("Bits per step"), scale.axis())},
        tables=[_points_table(settings, result, scale)],
        progress=len(runs) / max(result.total, 1),
        status=f"{len(runs)} of {result.total} runs, {settings.samples:,} steps each",
    )


def show_checks(settings: RateSettings, result: Checked) -> View:
    design, scale, traces = result.design, CostScale.of(settings), []
    rows = [["Riccati iteration (this page)", number(design.output_variance, 7), "–", "–", "–"]]
    for name, check, symbol in (
        ("Information bound", result.bound, "triangle-up-open"),
        ("Youla cone program", result.youla, "triangle-down-open"),
    ):
        if check is None:
            continue
        cost, gap = (
            (np.nan, "–") if check.variance is None else (check.variance, exactly(f"{check.gap:+.1e}", check.gap or 0))
        )
        rows.append([name, number(cost, 7), gap, f"{check.solver}: {check.status}", f"{check.seconds:.2f} s"])
        mark = fig.points([design.rate], scale.height([cost]), name, fig.SKY, symbol=symbol, size=22)
        traces.append(scale.labelled(mark, [cost]))
    head = ["Method", scale.name.capitalize(), "Relative gap", "Solver", "Time"]
    return View(
        result.verdict,
        {"bound": fig.figure("Cross-checks", traces, fig.axis("Bits per step"), scale.axis())},
        tables=[Table(f"The least {scale.name}, by unrelated methods", head, rows)],
        status=f"{result.youla.rounds} rounds of the cone program" if result.youla else "The bound is solved",
    )


HOW = r"""
With **every input and sensor**, the curve comes from reverse water-filling. Each uncorrelated combination of what
the controller does not yet know has a worth $\mu$: the cost, now and later, of not sending it. Those worth more than a
water level $\ell$ get $\tfrac12\log_2(\mu/\ell)$ bits, and the rest get none. For Gaussian noise this is the least
directed information at that cost (Tanaka, Mohajerin Esfahani and Mitter, *LQG Control with Minimum Directed
Information*). The axis stretches the distance from the perfect link, so that 1.01 and 1.001 times can be told apart.

In **the single loop**, the encoder filters the measurement $y$ and the last decoded value $w$ into a signal $v$. A
quantiser adds noise $q$, and the decoder turns the result into the control:

$$
v = L_y\, y + L_w z^{-1} w, \qquad w = v + q, \qquad u = F w.
$$

A signal-to-noise ratio $\gamma = \operatorname{var} v / \operatorname{var} q$ takes at least
$\tfrac12\log_2(1+\gamma)$ bits per step. Stabilising filters exist exactly when $\gamma$ exceeds the **floor**
$\prod |p_i|^2 - 1$, over the unstable poles $p_i$. A coupled Riccati iteration finds the best ones, scaled for
$\operatorname{var} q = 1$.

**Run** puts real dithered quantisers in the loop (the paper's Figure 3). Between fixed filters a coarse step
never destabilises the loop: $v$ grows until its SNR clears the floor. Uniform noise costs about 0.25 bit more than the
bound, and code words of whole bits a little more again, with never less than one bit apiece. The entropy ignores
the dither's value, which costs more at very low rates.

**Cross-check** solves the same problem again: a semidefinite program bounds every causal scheme from below, and for
the single loop a cone program over Youla parameters finds FIR filters from above.
"""

PAGE = Page(
    route="/delayless/rate",
    section=SECTION,
    order=0,
    name="Bits and variance",
    question="What does each bit per sample buy?",
    settings=RateSettings,
    view=view,
    controls=(*LOOP, "snr", "sum_rate"),
    more={"Plant details": DETAILS, "Advanced": RUNS},
    presets=[
        Action("The paper's design", {"plant": "delayless", "snr": 133}),
        Action("Near the floor", {"plant": "delayless", "snr": 17}),
        Action("A quadrotor", {"plant": "quadrotor"}),
    ],
    figures={"bound": "main", "filters": "wide", "shares": "wide"},
    jobs=[
        Job(study.measure, show_points, adds=True, warm={"samples": 10_000}),
        Job(study.cross_check, show_checks, "Cross-check", adds=True, ignores=RUNS),
    ],
    how=HOW + SOURCE,
)
