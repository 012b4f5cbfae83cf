"""Gains that survive every update order, with their evidence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.controls import PLANT
from components.page import Job, Page
from components.view import Download, Figure, Table, View, number
from engine.clocks.patterns import all_patterns
from engine.clocks.synthesis.results import Synthesis
from engine.clocks.synthesis.verdicts import rounded_up
from engine.errors import Action
from engine.studies.clocks import synthesis as study
from engine.studies.clocks.choice import OPENING_PLANT, order_text, radius_text
from engine.studies.clocks.outcomes import METHODS, Trial, in_page_words
from engine.studies.clocks.schedule import pattern_settings
from engine.studies.clocks.synthesis import SynthesisResult, SynthesisSettings
from pages.clocks import figures as draw

MOST_BLOCKING = 12
OUTCOME_COLOURS = {"certified": fig.SAFE, "impossible": fig.LIMIT, "running": fig.SKY}


def style(name: str) -> tuple[str, str]:
    """The colour and the marker of a gain."""
    return (draw.CHOSEN, "x") if name in (study.DESIGNED, study.CANDIDATE, study.YOURS) else (draw.NOMINAL, "circle")


def radii(result: SynthesisResult) -> Figure:
    traces, surveys = [], [loop.survey for loop in result.loops.values()]
    for row, (name, loop) in enumerate(result.loops.items()):
        values, (colour, symbol) = loop.survey.radii, style(name)
        heights = row + np.linspace(-0.25, 0.25, len(values)) * (len(values) > 1)  # Spread, so that ties show.
        size = 9 if len(values) < 100 else 5
        traces.append(fig.points(values, heights, "", colour, symbol=symbol, size=size, hoverinfo="x"))
    right = max(1.25, *(1.08 * seen.worst_radius for seen in surveys))
    listed = f"{len(surveys[0].radii):,} {'sampled ' * surveys[0].sampled}"
    rows = fig.axis("", (len(traces) - 0.5, -0.75), tickvals=list(range(len(traces))), ticktext=list(result.loops))
    return fig.figure(
        f"The loop in each of {listed}fixed update orders" if surveys[0].total > 1 else "The loop, with one clock",
        traces,
        fig.axis("Spectral radius", (-0.01 * right, right)),
        rows,
        shapes=[fig.shade(1, right, "Unstable")],
    )


def loop_figures(settings: SynthesisSettings, result: SynthesisResult) -> dict[str, Figure]:
    marks = []
    for name, loop in result.loops.items():
        (colour, symbol), values = style(name), loop.survey.eigenvalues
        marks.append(draw.eigenvalue_marks(values, name, colour, symbol=symbol, size=7 if values.size < 400 else 4))
    listed = "sampled" if loop.survey.sampled else "all"
    responses = {name: loop.response for name, loop in result.loops.items() if loop.response}
    styles = [(style(name)[0], "solid" if style(name)[0] == draw.CHOSEN else "dash") for name in responses]
    if result.cycle:
        responses, styles = {**responses, "Its worst cycle": result.cycle}, [*styles, (draw.WORST, "dot")]
    schedule = "random orders" if settings.switching == "random" else "the worst next order found"
    return {
        "eigenvalues": draw.eigenvalue_figure(f"Eigenvalues of {listed} orders, and the unit circle", marks),
        "response": draw.response_figure(f"One run, switching to {schedule}", responses, styles),
    }


def rounds(state: Synthesis) -> Figure:
    solves = np.arange(1, len(state.rounds) + 1)
    margins, sizes = [each.margin for each in state.rounds], [each.size for each in state.rounds]
    return fig.figure(
        "Each solve adds the orders that failed the last one",
        [
            fig.line(solves, margins, "Margin", fig.PURPLE, mode="lines+markers"),
            fig.line(solves, sizes, "Working set", fig.OLIVE, dash="dash", yaxis="y2", mode="lines+markers"),
        ],
        fig.axis("Solve", (0.5, len(solves) + 0.5), dtick=1 + len(solves) // 8),
        fig.axis("Margin", rangemode="tozero"),
        yaxis2=fig.axis(
            "Orders in the working set",
            (0, 1.15 * max(sizes)),
            overlaying="y",
            side="right",
            showgrid=False,
            tickmode="auto",
        ),
    )


def times(trials: tuple[Trial, ...]) -> Figure:
    return draw.time_bars(
        "Each method's outcome, and the time it took on this server",
        [f"<b>{METHODS[trial.method]}</b><br>{trial.outcome}" for trial in trials],
        [trial.state.seconds if trial.state else None for trial in trials],
        [OUTCOME_COLOURS.get(trial.outcome, draw.OTHERS) for trial in trials],
    )


def evidence(state: Synthesis) -> dict[str, str]:
    """The numbers behind an outcome; a dash where it has none."""
    sampled = " (sampled)" * state.contraction_sampled
    return {
        "Guarantee": in_page_words(state.guarantee or "none"),
        "Norm bound": "–" if state.bound is None else rounded_up(state.bound),
        "Contraction": "–" if state.contraction is None else radius_text(state.contraction) + sampled,
        "Margin": "–" if state.margin is None else number(state.margin),
        "Time": draw.seconds_text(state.seconds),
    }


def methods_table(trials: Sequence[Trial]) -> Table:
    found = {trial.method: evidence(trial.state) for trial in trials if trial.state}
    columns = [name for name in evidence(Synthesis(1)) if any(each[name] != "–" for each in found.values())]
    rows = [
        [METHODS[trial.method], trial.outcome, *(found.get(trial.method, {}).get(name, "–") for name in columns)]
        for trial in trials
    ]
    notes = [
        "Contraction is the most that the Lyapunov norm is multiplied by in a period. Margins are in each solver's "
        "own coordinates: only their signs compare.",
        *(in_page_words(trial.refusal.split(". ")[0].rstrip(".")) + "." for trial in trials if trial.refusal),
    ]
    return Table(
        "Side by side" if len(trials) > 1 else "The run", ["Method", "Outcome", *columns], rows, " ".join(notes)
    )


def blocking_tables(settings: SynthesisSettings, result: SynthesisResult, state: Synthesis) -> list[Table]:
    title, patterns = "The orders that block a certificate", state.blocking
    shared = settings.model_settings()
    if settings.goal == "analyse":
        shared |= {"feedback": "typed", "gain": settings.gain, "controller": "central"}
    if result.analysis and result.analysis.cycle:
        title, patterns = "Repeating this defeats your gain", result.analysis.cycle.patterns
    elif state.outcome != "impossible":
        title = "The working set on which the search ended"
    rows: list[list[str | Action]] = [
        [order_text(each), Action("See it", shared | pattern_settings(each, settings.labels()), "/clocks/patterns")]
        for each in patterns[:MOST_BLOCKING]
    ]
    note = f"The first {MOST_BLOCKING} of {len(patterns)}; the download has all." if len(rows) < len(patterns) else ""
    return [Table(title, [], rows, note)] if rows else []


def downloads(settings: SynthesisSettings, state: Synthesis) -> list[Download]:
    plant, labels = settings.whole_plant(), settings.labels()
    model = {"A": plant.A, "B": plant.B, "clocks": labels + 1}
    if state.gain is None or state.lyapunov is None:
        return [Download("Blocking orders", "blocking-orders", {**model, "ranks": np.array(state.blocking)})] * bool(
            state.blocking
        )
    proof: dict[str, ArrayLike] = {"K": state.gain, "Q": state.lyapunov}
    if state.lyapunov.ndim == 3:
        proof["ranks"] = all_patterns(plant.order, labels)
    numbers = {"decay": settings.decay} if settings.objective == "decay" else {}
    if state.bound is not None:
        model, numbers = {**model, "C": plant.C, "D": plant.D}, {"bound": state.bound}
    return [Download("Gain and certificate", "certified-gain", {**proof, **model, **numbers})]


def progress(result: SynthesisResult) -> tuple[float | None, str]:
    if result.trials:
        running = [METHODS[trial.method] for trial in result.trials if trial.outcome == "running"]
        left = sum(trial.outcome in ("waiting", "running") for trial in result.trials)
        return 1 - left / len(result.trials), f"Method: {running[0]}" if running else ""
    state = result.state
    if state is None:
        return None, ""
    parts = [f"working set {len(state.working_set)}"] * bool(state.working_set)
    parts += [f"margin {number(state.margin)}"] if state.margin is not None else []
    parts += [f"swept {state.swept:,} of {state.patterns:,}"] * bool(state.swept)
    text = ", ".join([draw.seconds_text(state.seconds), *parts])
    return 1 if state.stage == "done" else state.swept / state.patterns or None, text


def show(settings: SynthesisSettings, result: SynthesisResult) -> View:
    figures, state = loop_figures(settings, result), result.state
    figures |= {"methods": times(result.trials)} if result.trials else {"radii": radii(result)}
    tables, files = [methods_table(result.trials)] if result.trials else [], []
    if state and not result.trials and state.working_set and state.rounds:
        # While the run lasts, its progress takes the response's place on the first screen.
        if state.stage != "done":
            figures["response"] = rounds(state)
        elif len(state.rounds) > 1:
            figures["rounds"] = rounds(state)
    if state and state.stage == "done":
        tables = [
            *blocking_tables(settings, result, state),
            *(tables or [methods_table([Trial(settings.method, state)])]),
        ]
        if state.gain is not None:
            note = "Rounded here. The proof is for the gain in the download."
            tables += draw.matrix_tables("The gain K, for u = K x", {"K": state.gain}, note)
        files = downloads(settings, state)
    share, status = progress(result)
    return View(result.verdict, figures, tables=tables, downloads=files, progress=share, status=status)


def preview(settings: SynthesisSettings) -> View:
    status = "Run compares the methods." if settings.method == "all" else f"Run starts the {settings.method} method."
    return replace(show(settings, study.preview(settings)), status=status)


HOW = r"""
An LQR gain is designed for clocks in step, and other update orders can break it. A **certificate** is a gain $K$ and
a matrix $Q \succ 0$ such that $x^\top Q^{-1} x$ falls in every period, whichever order $s$ that period has:

$$
(A_s + B_s K)\, Q\, (A_s + B_s K)^\top \prec Q \quad \text{for every } s.
$$

One **common** $Q$ covers orders that keep changing, and so does the **extended** form. The
**parameter-dependent** form allows a $Q$ for each order, and covers only an order that stays fixed. The norms run
from a disturbance added to the input to $y = Cx + Dw$. No objective penalises the input, so gains can be large.

- **Direct** solves one inequality per order, as in (3.5). That is practical up to five clocks.
- **Exact** reaches the same verdict for up to eleven. With $Y = (A - I + BK)Q$ and $E_s = I - L_s$, the condition is
  $YE_s^\top + E_sY^\top + YQ^{-1}Y^\top \prec 0$, which is affine in $E_s$. It solves on a small working set, adds
  the orders that fail, and ends with a sweep that tests and counts every order.
- **Polytope** and **norm-bounded** design for a set that encloses all the matrices (chapters 3 and 4).
- **Large-n** bounds all orders at once without listing any. It covers stability only.

The last three are only sufficient, so their failure means *no guarantee*. The exact and large-n methods are not in the
thesis. Every certificate is rechecked without the solver. So is a proof that none exists, which rests on a few
**blocking** orders and still leaves room for a gain that is stable in each fixed order.
"""

PAGE = Page(
    route="/clocks/synthesis",
    section="Clock errors",
    order=2,
    name="Robust gain",
    question="Which gain survives every update order?",
    settings=SynthesisSettings,
    view=preview,
    controls=(*PLANT, "goal", "gain", "objective", "decay", "method", "form", "polytope", "norm_fit", "large_form"),
    more={
        "Shared clocks": ("clocks",),
        "Advanced": ("switching", "steps", "input_weight", "tolerance", "seed", "sample_time"),
    },
    presets=[
        Action("Skew", {"plant": OPENING_PLANT, "goal": "design"}),
        Action("All methods", {"plant": "clocks_4_states", "goal": "design", "method": "all"}),
        *(Action(f"{n} states", {"plant": f"clocks_{n}_states", "goal": "design"}) for n in (8, 10, 20)),
        Action("Example 2.3", {"plant": "clocks_2_3", "goal": "design"}),
    ],
    figures={"radii": "strip", "methods": "wide", "eigenvalues": "half", "response": "half", "rounds": "wide"},
    jobs=[Job(study.run, show, warm={"method": "all"})],
    how=HOW + draw.SOURCE,
)
