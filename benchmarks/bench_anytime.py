"""Anytime codes at n = 15 and erasure probability 0.3."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.anytime_baselines import example_1_run, galois_reduce, heapq_decode, window_delays
from benchmarks.harness import Measure, peak_megabytes, seconds, seconds_in_turn
from engine.anytime import ToeplitzCode
from engine.anytime.bounds.exponents import fano_bias
from engine.anytime.coding.code import kernel_form
from engine.anytime.coding.stack import exchange_all, generator_blocks, new_noisy_link
from engine.anytime.loop.rig import draw
from engine.anytime.loop.run import coded_run
from engine.anytime.sets.design import set_design
from engine.channels import BinaryGaussian, BinarySymmetric
from engine.studies.anytime import ensemble as anytime_ensemble
from engine.studies.anytime.ensemble import EnsembleSettings


def example_1(codes: int, runs: int) -> None:
    for _ in anytime_ensemble.run(EnsembleSettings.complete(plant="anytime_1", codes=codes, runs=runs, steps=100)):
        pass


def _delays(rng: np.random.Generator) -> Measure:
    code, erased = ToeplitzCode.random(15, 6, 100, rng), rng.random((1_000_000, 15)) < 0.3
    sample = erased[:2000]
    if window_delays(code.blocks, sample, galois_reduce) != code.delays(sample).tolist():
        raise AssertionError("The decoder and galois disagree.")
    plain = partial(window_delays, code.blocks, sample, galois_reduce)
    slow, fast = seconds_in_turn(plain, partial(code.delays, erased), 15)
    slow, fast = slow / len(sample), fast / len(erased)
    detail = f"{1e-6 / fast:.1f}M steps/s against {1 / slow:,.0f}"
    return Measure("delays against galois", slow / fast, "x", at_least=10_000, detail=detail)


def _plain_seconds_per_run(rng: np.random.Generator) -> float:
    settings, times = EnsembleSettings.complete(plant="anytime_1"), []
    for k in (3, 4, 5, 6) * 25:
        design, code = set_design(settings.problem(), k, knows_input=False), ToeplitzCode.random(15, k, 100, rng)
        start = time.perf_counter()
        erased, draws = rng.random((100, 15)) < 0.3, draw(design, rng, rng, 1, 100)
        states = example_1_run(code.blocks, design, erased, draws.noise[0])
        times.append(time.perf_counter() - start)
        # Within a bin, a difference doubles every step, so round-off alone parts the two runs after about 50.
        if not np.allclose(states[:25], coded_run(design, code, draws, erased).states[:25, 0], atol=1e-5):
            raise AssertionError("The plain loop and the engine disagree.")
    return float(np.mean(times))


def _study(rng: np.random.Generator) -> Iterator[Measure]:
    example_1(10, 10)
    busy = time.process_time()
    wall = seconds(lambda: example_1(1000, 100), 1)
    busy = time.process_time() - busy
    plain = _plain_seconds_per_run(rng) * 4 * 1000 * 100
    detail = f"{wall:.1f} s; the plain loop is timed on 100 runs and scaled"
    yield Measure("Example 1 against a plain loop", plain / wall, "x", at_least=100, detail=detail)
    yield Measure("Example 1, cores in use", busy / wall, "", at_least=1.5)
    peak = peak_megabytes(example_1, 1000, 100)
    yield Measure("Example 1, peak memory", peak, "MB", at_most=500)
    yield Measure("memory at ten times the runs", peak_megabytes(example_1, 1000, 1000) / peak, "x", at_most=1.1)


def _acknowledgements(rng: np.random.Generator) -> Iterator[Measure]:
    code = ToeplitzCode.random(15, 6, 100_000, rng)
    messages, erased = rng.random((100_000, 6)) < 0.5, rng.random((100_000, 15)) < 0.3

    def per_step(steps: int, ack_every: int) -> float:
        return seconds(partial(code.transmit, messages[:steps], erased[:steps], ack_every), 5) / steps

    short, long = per_step(1000, 1), per_step(100_000, 1)
    detail = f"{1e6 * long:.2f} µs per step"
    yield Measure("cost per step with acks, 1e5 against 1e3 steps", long / short, "x", at_most=1.25, detail=detail)
    yield Measure("cost per step without acks, 1e4 against 1e3 steps", per_step(10_000, 0) / per_step(1000, 0), "x")


def swamped_stack(steps: int, budget: int) -> None:
    """Far above the cutoff, so that every step spends its whole budget."""
    rng = np.random.default_rng(0)
    blocks = generator_blocks(kernel_form(ToeplitzCode.random(15, 6, steps, rng)), steps)
    link = new_noisy_link(blocks, BinarySymmetric(0.25).ratios(rng, 1, steps, 15)[0], 6, budget)
    exchange_all(link, rng.integers(64, size=steps))


def _stack(rng: np.random.Generator) -> Iterator[Measure]:
    channel, times = BinaryGaussian(0.0), np.zeros(2)
    for _ in range(40):
        blocks = generator_blocks(kernel_form(ToeplitzCode.random(15, 6, 100, rng)), 100)
        labels, ratios, bias = rng.integers(64, size=100), channel.ratios(rng, 1, 100, 15)[0], fano_bias(channel, 15, 6)
        link = new_noisy_link(blocks, ratios, bias, 200)
        plain = partial(heapq_decode, blocks[:, :, 0].tolist(), labels.tolist(), ratios.tolist(), bias, 200)
        decided = exchange_all(link, labels)
        if decided[decided >= 0].tolist() != plain():
            raise AssertionError("The two stack decoders disagree.")
        times += seconds(plain, 1), seconds(partial(exchange_all, link, labels))
    yield Measure("stack decoder against Python's heapq", times[0] / times[1], "x", at_least=30)
    growth = peak_megabytes(swamped_stack, 300, 20_000) / peak_megabytes(swamped_stack, 300, 200)
    yield Measure("its memory at a hundred times the work", growth, "x", at_most=1.05)


def measure() -> Iterator[Measure]:
    rng = np.random.default_rng(0)
    yield _delays(rng)
    yield from _study(rng)
    yield from _acknowledgements(rng)
    yield from _stack(rng)
