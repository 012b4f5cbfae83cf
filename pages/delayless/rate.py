"""The least variance against bits per sample."""

import numpy as np

from components import figures as fig
from components.controls import PLANT
from components.figures.delayless import DETAILS, RUNS, SECTION, SOURCE, cost_axis, db
from components.page import Job, Page
from components.view import Download, Figure, Table, View, number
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
    curve, design = result.curve, result.design
    left = max(curve.least_rate - 0.4, 0)
    right = max(curve.least_rate + 4, design.rate + 0.2 if design else 0)
    traces = [fig.line(curve.rates.round(4), db(curve.variances), "Least possible", fig.STATE, width=3)]
    if curve.least_variance > 0:
        perfect = db([curve.least_variance] * 2)
        traces.append(fig.line([curve.least_rate, right], perfect, "Perfect link", fig.GREY, dash="dash", width=1.5))
    if design:
        traces.append(fig.points([design.rate], db([design.output_variance]), "Your design", size=13))
    return fig.figure(
        "Each further bit buys less: no code gets below this curve",
        traces,
        fig.axis("Bits per sample", (left, right)),
        cost_axis(settings),
        shapes=[fig.forbidden(left, curve.least_rate, "No stable loop")] if result.floor else [],
    )


def responses(result: RateResult) -> Figure:
    traces = [
        fig.line(study.FREQUENCIES.round(5), result.gains[key].round(2), name, colour, dash=dash)
        for key, (name, colour, dash) in FILTERS.items()
    ]
    axes = fig.axis("Frequency (radians per sample)", log=True, dtick=1), fig.axis("Gain (dB)")
    return fig.figure("The optimal filters at this SNR", traces, *axes)


def view(settings: RateSettings) -> View:
    result = study.run(settings)
    figures = {"bound": bound(settings, result)}
    facts = {
        "SNR floor": number(result.floor, 4),
        "Least rate": f"{number(result.curve.least_rate)} bits per sample",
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


def show_points(settings: RateSettings, result: Measured) -> View:
    runs = [point.run for point in result.points]
    variances = db([run.output_variance for run in runs])
    traces = [
        fig.points([getattr(run, key) for run in runs], variances, name, colour, symbol=symbol, size=size)
        for key, (name, colour, symbol, size) in RATES.items()
    ]
    rows = [
        [
            number(point.loop.code.step),
            number(point.run.output_variance, 4),
            number(point.run.exact.output_variance, 4),
            *(f"{rate:.3f}" for rate in (point.rate_bound, *(getattr(point.run, key) for key in RATES))),
        ]
        for point in result.points
    ]
    head = ["Step Δ", "Measured variance", "Exact", "½ log₂(1 + SNR)", *(name for name, *_ in RATES.values())]
    note = "Rates are bits per sample. Huffman is fitted to the run itself; the Gaussian codebook is fixed beforehand."
    return View(
        result.verdict,
        {"bound": fig.figure("Operating points", traces, fig.axis("Bits per sample"), cost_axis(settings))},
        tables=[Table("A dithered quantiser between these filters", head, rows, note)],
        progress=len(runs) / result.total,
        status=f"{len(runs)} of {result.total} quantisers, {settings.samples:,} samples each",
    )


def show_checks(settings: RateSettings, result: Checked) -> View:
    design, traces = result.design, []
    rows = [["Riccati iteration (this page)", number(design.output_variance, 7), "–", "–", "–"]]
    for name, check, symbol in (
        ("Information bound", result.bound, "triangle-up-open"),
        ("Youla cone program", result.youla, "triangle-down-open"),
    ):
        if check is None:
            continue
        variance, gap = (np.nan, "–") if check.variance is None else (check.variance, f"{check.gap:+.1e}")
        rows.append([name, number(variance, 7), gap, f"{check.solver}: {check.status}", f"{check.seconds:.2f} s"])
        traces.append(fig.points([design.rate], db([variance]), name, fig.SKY, symbol=symbol, size=22))
    return View(
        result.verdict,
        {"bound": fig.figure("Cross-checks", traces, fig.axis("Bits per sample"), cost_axis(settings))},
        tables=[
            Table("Three ways to the least variance", ["Method", "Variance", "Relative gap", "Solver", "Time"], rows)
        ],
        status=f"{result.youla.rounds if result.youla else 0} rounds of the cone program",
    )


HOW = r"""
The encoder filters the measurement $y$ and the last decoded value $w$ into a signal $v$. A quantiser adds noise
$q$, and the decoder turns the result into the control:

$$
v = L_y\, y + L_w z^{-1} w, \qquad w = v + q, \qquad u = F w.
$$

A signal-to-noise ratio $\gamma = \operatorname{var} v / \operatorname{var} q$ takes at least
$\tfrac12\log_2(1+\gamma)$ bits per sample. Stabilising filters exist exactly when $\gamma$ exceeds the **floor**
$\prod |p_i|^2 - 1$, over the unstable poles $p_i$. A coupled Riccati iteration finds the best ones, scaled for
$\operatorname{var} q = 1$.

**Run** keeps these filters and puts ten dithered quantisers between them, as in the paper's Figure 3. A coarse step
never destabilises the loop: $v$ grows until its SNR clears the floor. Uniform noise costs about 0.25 bit more than the
bound, and code words of whole bits a little more again, with never less than one bit per sample. The entropy ignores
the dither's value, which costs more at very low rates.

**Cross-check** solves the same problem twice more: a semidefinite program bounds every causal scheme from below, and
a cone program over Youla parameters finds FIR filters from above.
"""

PAGE = Page(
    route="/delayless/rate",
    section=SECTION,
    order=0,
    name="Bits and variance",
    question="What does each bit per sample buy?",
    settings=RateSettings,
    view=view,
    controls=(*PLANT, "snr"),
    more={"Plant details": DETAILS, "Advanced": RUNS},
    presets=[
        Action("The paper's design", {"plant": "delayless", "snr": 133}),
        Action("Near the floor", {"plant": "delayless", "snr": 17}),
    ],
    figures={"bound": "main", "filters": "wide"},
    jobs=[
        Job(study.measure, show_points, adds=True, warm={"samples": 10_000}),
        Job(study.cross_check, show_checks, "Cross-check", adds=True, ignores=RUNS),
    ],
    how=HOW + SOURCE,
)
