"""Delayless codes: the compiled loop against NumPy, its memory, and the views that follow a slider."""

import itertools
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Measure, peak_megabytes, seconds
from engine.delayless import Loop, critical_loss, design_filters, make_code, paper, simulate
from engine.delayless.analysis.jump import loss_curve
from engine.delayless.coding.codes import FAMILIES, Code
from engine.delayless.rates import at_sum_rate
from engine.delayless.search import search_designs
from engine.delayless.several.coded import coded_loop
from engine.delayless.single.design import Design, rate_curve
from engine.studies.plant_choice import PlantChoice

STEPS = 1_000_000
LOSS = 0.1
CODE = paper.CODES["ind32"]


def numpy_loop(design: Design, code: Code, loss: float, steps: int) -> float:
    """Independent encodings as one would write them in NumPy: draws in bulk, one stacked update per step.

    Like the compiled loop, it also counts the symbols from which the rates follow.
    """
    cut = Loop(design, code).opened
    n, rng = cut.order, np.random.default_rng(0)
    A, Bd, Bw, Cv = cut.ahead[:, :n], cut.ahead[:, n], cut.ahead[:, -2], cut.signal[0, :n]
    Ce = cut.errors[0, :n]  # The paper's plant has no feedthrough.
    drive = np.outer(rng.standard_normal(steps), Bd)
    dither = rng.random((steps, code.k)) - 0.5
    arrived = rng.random((steps, code.k)) >= loss
    weights = code.step * arrived / np.maximum(arrived.sum(axis=1, keepdims=True), 1)
    z, errors, indices = np.zeros(n), np.empty(steps), np.empty((steps, code.k))
    for t in range(steps):
        errors[t] = Ce @ z
        indices[t] = index = np.rint(Cv @ z / code.step + dither[t])
        z = A @ z + drive[t] + Bw * (weights[t] @ (index - dither[t]))
    for column in indices.T:
        np.unique(column, return_counts=True)
    return float(np.mean(errors**2))


def run(steps: int) -> float:
    """A whole run from a fresh loop: set-up, exact analysis, random numbers, steps and rates."""
    return simulate(Loop(design_filters(paper.PLANT, paper.SNR), CODE), LOSS, steps).output_variance


def loss_view(design: Design) -> None:
    """What the loss page computes when a slider moves."""
    for family in FAMILIES:
        loop = Loop(design, at_sum_rate(make_code(family, 3, 1.0, ratio=7), 8.5, design.norms))
        loss_curve(loop, np.linspace(0, 0.45, 60))
        critical_loss(loop)


def measure() -> Iterator[Measure]:
    design = design_filters(paper.PLANT, paper.SNR)
    variance = run(STEPS)
    compiled = seconds(lambda: run(STEPS), repeats=5)
    plain_variances: list[float] = []
    plain = seconds(lambda: plain_variances.append(numpy_loop(design, CODE, LOSS, STEPS)), repeats=2)
    detail = f"{compiled * 1e3:.0f} ms against {plain:.1f} s"
    yield Measure("closed loop against NumPy, 1e6 steps", plain / compiled, "x", at_least=80, detail=detail)
    yield Measure("the two loops' variances differ by", 100 * abs(variance / plain_variances[0] - 1), "%", at_most=3)

    short, long = peak_megabytes(run, STEPS), peak_megabytes(run, 10 * STEPS)
    detail = f"{long:.0f} MB against {short:.0f} MB"
    yield Measure("peak memory, 1e7 steps over 1e6", long / short, "x", at_most=1.05, detail=detail)

    curve = seconds(lambda: loss_curve(Loop(design, CODE), np.linspace(0, 0.39, 100)))
    detail = f"{curve * 1e3:.1f} ms"
    yield Measure("100-point exact loss curve", curve / compiled, "compiled runs", at_most=1, detail=detail)

    yield Measure("one filter design", 1e3 * seconds(lambda: design_filters(paper.PLANT, 22)), "ms")
    yield Measure("40-point rate curve", 1e3 * seconds(lambda: rate_curve(paper.PLANT)), "ms")
    yield Measure("four codes: equal rate, curve, critical loss", 1e3 * seconds(lambda: loss_view(design)), "ms")
    search = seconds(lambda: list(search_designs(paper.PLANT, LOSS, 12)), repeats=1)
    yield Measure("design search, 37 codes", search, "s")

    quadrotor, budgets = PlantChoice.complete(plant="quadrotor").problem(), itertools.count(40, 0.1)  # Never cached.
    design_time = seconds(lambda: coded_loop(quadrotor, "independent", next(budgets), 3, LOSS), repeats=20)
    yield Measure("a design for the quadrotor, with its exact cost", 1e3 * design_time, "ms")
