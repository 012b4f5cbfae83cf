"""Synthesis under clock errors, in units of D5: the thesis's direct solve at five states, in the same run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from benchmarks.harness import Measure, peak_megabytes, seconds
from engine.clocks import Synthesis, all_patterns, pattern_matrices, synthesize
from engine.clocks.benchmark_plants import benchmark_plant
from engine.studies.plant_choice import PlantChoice

_EXACT_TARGETS = {8: 0.3, 9: 1.0, 10: 3.0}
_SEEDS = range(3)


def direct_solve(order: int) -> None:
    """(3.5) on every pattern, written the plain way for cvxpy and Clarabel."""
    plant = benchmark_plant(order)
    Q, R, margin = cp.Variable((order, order), symmetric=True), cp.Variable(plant.B.T.shape), cp.Variable()
    constraints = [cp.trace(Q) == order]
    for A, B in zip(*pattern_matrices(plant, all_patterns(order)), strict=True):
        loop = A @ Q + B @ R
        constraints.append(cp.bmat([[Q, loop], [loop.T, Q]]) >> margin * np.eye(2 * order))
    cp.Problem(cp.Maximize(margin), constraints).solve(solver="CLARABEL")
    if not margin.value > 0:
        raise RuntimeError("The baseline found no gain.")


def certified(order: int, seed: int = 0, coupling: float = 0.7, **options: Any) -> Synthesis:
    """A run that fails to certify must not pass as a fast one."""
    result = synthesize(benchmark_plant(order, seed, coupling), **options)
    if not result.certified:
        raise RuntimeError(f"{order} states, seed {seed}: {result.message}")
    return result


def least_costs(unit: float) -> Iterator[Measure]:
    """The lq objective by the exact method, on the gallery's quadrotor and on dense plants."""
    problem = PlantChoice.complete(plant="quadrotor").problem()
    weights: list[dict[str, Any]] = [{}, {"Q": problem.Q, "R": problem.R, "W": problem.W}]
    quadrotors = [synthesize(problem.plant, objective="lq", **given) for given in weights]
    dense = [certified(8, seed, objective="lq") for seed in _SEEDS]
    for name, runs, target in (
        ("least cost, the quadrotor, slower of unit and its own weights", quadrotors, 1),
        (f"least cost, 8 dense states, slowest of {len(dense)} plants", dense, 3),
    ):
        if not all(run.certified for run in runs):
            raise RuntimeError(f"Not certified: {name}")
        slowest = max(runs, key=lambda run: run.seconds)
        detail = f"{slowest.seconds:.2f} s, {slowest.swept:,} swept, {slowest.price:.3f} times the LQR's cost"
        yield Measure(name, slowest.seconds / unit, "D5", at_most=target, detail=detail)


def measure() -> Iterator[Measure]:
    certified(4)
    direct_solve(2)
    unit = seconds(partial(direct_solve, 5), repeats=1)
    yield Measure("D5, the direct solve of 541 update orders", unit, "s")
    for order, target in _EXACT_TARGETS.items():
        runs = [certified(order, seed) for seed in _SEEDS]
        slowest = max(runs, key=lambda run: run.seconds)
        yield Measure(
            f"exact synthesis, {order} states, slowest of {len(runs)} plants",
            slowest.seconds / unit,
            "D5",
            at_most=target,
            detail=f"{slowest.seconds:.2f} s, {slowest.swept:,} swept, working set {len(slowest.working_set)}",
        )
    sweeping = slowest.seconds - slowest.rounds[-1].seconds
    yield Measure("sweep, 10 states", slowest.swept / sweeping / 1e6, "million orders/s")
    yield Measure("peak memory, 10 states", peak_megabytes(certified, 10), "MB", at_most=500)
    large = max(certified(20, seed, 1.2 / 20**0.5, method="large-n").seconds for seed in _SEEDS)
    name = f"large-n certificate, 20 states, slowest of {len(_SEEDS)} plants"
    yield Measure(name, large / unit, "D5", at_most=0.15, detail=f"{large:.2f} s")
    yield from least_costs(unit)
