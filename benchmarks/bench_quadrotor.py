"""The wrapped quantisers on the gallery's quadrotor, at k = 24, n = 56 and erasure probability 0.3."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.anytime_baselines import kalman_steps, wrapped_run
from benchmarks.harness import Measure, peak_megabytes, seconds
from engine.anytime import stabilise
from engine.anytime.loop.rig import draw
from engine.anytime.loop.run import coded_run
from engine.anytime.stream import AnytimeDesign
from engine.studies.plant_choice import PlantChoice

LOSS = 0.3


def _design() -> AnytimeDesign:
    return stabilise(PlantChoice.complete(plant="quadrotor").problem(), n=56, k=24)


def simulate(steps: int) -> None:
    _design().simulate(LOSS, steps)


def _loop(design: AnytimeDesign, rng: np.random.Generator) -> Iterator[Measure]:
    steps, estimator, blocks = 2000, design.estimator, design.code.blocks
    draws, erased = draw(estimator, rng, rng, 1, steps), rng.random((steps, design.n)) < LOSS
    plain = wrapped_run(blocks, estimator, erased, draws.noise[0], draws.dither[0])
    if not np.allclose(plain, coded_run(estimator, design.code, draws, erased).states, rtol=1e-6, atol=1e-9):
        raise AssertionError("The plain loop and the engine disagree.")
    design.simulate(LOSS, 10)
    slow = seconds(lambda: wrapped_run(blocks, estimator, erased, draws.noise[0], draws.dither[0])) / steps
    fast = seconds(lambda: design.simulate(LOSS, 300_000)) / 300_000
    detail = f"{1e6 * fast:.2f} µs a step, with its random numbers"
    yield Measure("the loop against NumPy", slow / fast, "x", at_least=100, detail=detail)
    short, long = peak_megabytes(simulate, 300_000), peak_megabytes(simulate, 3_000_000)
    yield Measure("its memory at ten times the steps", long / short, "x", at_most=1.05, detail=f"{long:.0f} MB")


def _stream_times(design: AnytimeDesign, rng: np.random.Generator, steps: int, acknowledged: bool) -> np.ndarray:
    """The seconds that the sensor and the controller together take in each step of a closed loop."""
    problem, sensor, controller = design.estimator.problem, design.sensor(), design.controller()
    plant, x, times = problem.plant, np.zeros(problem.plant.order), np.empty(steps)
    for step, noise in enumerate(problem.draw_noise(rng, 1, steps)[0]):
        y, erased = plant.C @ x + noise[plant.order :], rng.random(design.n) < LOSS
        start = time.perf_counter()
        u = controller.act(sensor.send(y), erased)
        if acknowledged:
            sensor.acknowledge(controller.acknowledge())
        times[step] = time.perf_counter() - start
        x = plant.A @ x + plant.B @ u + noise[: plant.order]
    return times


def _streaming(design: AnytimeDesign, rng: np.random.Generator) -> Iterator[Measure]:
    readings = rng.normal(size=(5000, len(design.levels)))
    unit = seconds(lambda: kalman_steps(design.estimator, readings), 5) / len(readings)
    step = float(np.median(_stream_times(design, rng, 5000, acknowledged=False)))
    detail = f"{1e6 * step:.0f} µs against {1e6 * unit:.1f} µs"
    yield Measure("a streaming step, in NumPy Kalman steps", step / unit, "", at_most=30, detail=detail)
    times = _stream_times(design, rng, 100_000, acknowledged=True)
    growth = float(np.median(times[-5000:]) / np.median(times[:5000]))
    yield Measure("acknowledged, its last 5,000 of 1e5 steps against its first", growth, "x", at_most=1.25)


def measure() -> Iterator[Measure]:
    design, rng = _design(), np.random.default_rng(0)
    yield from _loop(design, rng)
    yield from _streaming(design, rng)
