"""Identification against a per-pattern NumPy loop, and switched stability against one large LMI."""

from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from benchmarks.harness import Measure, peak_megabytes, seconds
from engine.applications.switched_sets import sample_set
from engine.applications.switching import decide
from engine.checks import Floats, Ints
from engine.clocks.identification import Identification, identify
from engine.clocks.identification_records import Record, simulate
from engine.plant import Plant


def plain_residuals(plant: Plant, inputs: Floats, outputs: Floats, patterns: Ints) -> Floats:
    """One NumPy least-squares fit of (5.6) per pattern, with one matrix product per sample."""
    n, residuals = plant.order, []
    target = (outputs - inputs @ plant.D.T).ravel()
    drift = np.hstack([plant.A - np.eye(n), plant.B])
    for ranks in patterns:
        joint = np.linalg.solve(np.eye(n) - plant.A * (ranks < ranks[:, None]), drift)
        A, pushes = np.eye(n) + joint[:, :n], inputs @ joint[:, n:].T
        states = np.zeros((len(inputs), n, n + 1))  # The free responses, then the forced one.
        states[0, :, :n] = np.eye(n)
        for t in range(1, len(inputs)):
            states[t] = A @ states[t - 1]
            states[t, :, n] += pushes[t - 1]
        seen = (plant.C @ states).reshape(-1, n + 1)
        free, rest = seen[:, :n], target - seen[:, n]
        residuals.append(np.linalg.norm(rest - free @ np.linalg.lstsq(free, rest)[0]))
    return np.array(residuals)


def one_lmi(matrices: Floats) -> None:
    """(6.23) for all the matrices at once, in its n x n Schur form, which is the faster one to solve."""
    n = matrices.shape[1]
    P = cp.Variable((n, n), symmetric=True)
    problem = cp.Problem(cp.Minimize(0), [P >> np.eye(n), *(P - A.T @ P @ A >> np.eye(n) for A in matrices)])
    problem.solve("CLARABEL", max_threads=1)
    if problem.status not in ("optimal", "optimal_inaccurate"):
        raise RuntimeError(f"The baseline LMI ended as {problem.status}.")


def _record() -> Record:
    rng = np.random.default_rng(0)
    plant = Plant(rng.normal(size=(7, 7)) * 0.2, rng.normal(size=(7, 2)), rng.normal(size=(2, 7)))
    return simulate(plant, (3, 0, 4, 1, 1, 5, 2), steps=60, noise=0.01)


def _identify() -> Identification:
    record = _record()
    result = identify(record.plant, record.inputs, record.outputs)
    if result.best != record.pattern:
        raise RuntimeError("The benchmark's update order was not identified.")
    return result


def _decide(kind: str = "skewed") -> None:
    if decide(sample_set(kind, 20_000, 5, level=0.98)).outcome != "stable":
        raise RuntimeError("The benchmark's set was not proved stable.")


def measure() -> Iterator[Measure]:
    record, patterns = _record(), _identify().patterns
    ours, sample = seconds(_identify), patterns[::20]
    plain = seconds(lambda: plain_residuals(record.plant, record.inputs, record.outputs, sample))
    plain *= len(patterns) / len(sample)
    detail = f"47,293 orders, 60 steps: {ours:.2f} s against {plain:.1f} s, scaled from every 20th order"
    yield Measure("identification against a NumPy loop", plain / ours, "x", at_least=20, detail=detail)
    yield Measure("identification, peak memory", peak_megabytes(_identify), "MB", at_most=500)

    for kind in ("skewed", "lopsided"):
        matrices = sample_set(kind, 20_000, 5, level=0.98)
        _decide(kind)
        ours = seconds(partial(decide, matrices))
        plain = 10 * seconds(partial(one_lmi, matrices[:2000]), 1)
        result = decide(matrices)
        detail = (
            f"{ours:.2f} s with {result.solves} solves against {plain:.0f} s, which is ten times the time "
            f"on 2,000; norm {result.identity_norm:.3g} with P = I"
        )
        yield Measure(f"20,000 {kind} matrices against one LMI", plain / ours, "x", at_least=100, detail=detail)
    yield Measure("20,000 matrices, peak memory", peak_megabytes(_decide), "MB", at_most=500)
