"""Many runs of many random codes. Over erasures the delay depends on their pattern alone, so the payload is skipped."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from engine.anytime.bounds.exponents import fano_bias
from engine.anytime.coding.code import ToeplitzCode, kernel_form
from engine.anytime.coding.decoder import Decoder, new_decoder, trace_delays
from engine.anytime.coding.encoder import Words
from engine.anytime.coding.stack import NoisyLink, generator_blocks, new_noisy_link
from engine.anytime.loop.kernel import Trace, close_loop, new_trace
from engine.anytime.sets.design import Design, Model, Noise
from engine.channels import Channel, ErasureChannel
from engine.checks import Bools, Floats, Ints
from engine.compiled import kernel
from engine.work import generator, spread

LONGEST_DELAY = 24  # Longer delays share the last count.
WORK_BINS = 24  # Bin b counts the steps whose decoding work has b binary digits.
_BATCH_STEPS = 10_000  # Runs are drawn in batches of about this many steps, which keeps memory flat.


@dataclass(frozen=True)
class Experiment:
    """One design per rate, each tried with its own random codes on the same noise and erasures."""

    designs: Sequence[Design]
    channel: Channel
    noise: Noise
    n: int
    runs: int
    steps: int
    seed: int
    density: float = 0.5
    budget: int = 200  # The stack decoder's extensions per step.


@dataclass(frozen=True)
class Scores:
    """One code per rate; the first axis is the rate. A code with a diverged run has infinite costs."""

    peak: Floats  # The largest, over time, of the mean over runs of |x|.
    quadratic: Floats  # The mean over runs and time of |x|^2 + |u|^2.
    delay_counts: Ints
    work_counts: Ints
    work: Ints


class Tally(NamedTuple):
    """Running totals for one code."""

    sums: Floats  # Per step, of |x| and of |x|^2 + |u|^2.
    delay_counts: Ints
    work_counts: Ints
    work: Ints  # One number: the total.


@kernel
def _count(tally: Tally, trace: Trace, delays: Ints, work: Ints, decoded: int, survived: int) -> None:
    """Add one run. Steps that the decoder never reached count as the longest delay."""
    sums, delay_counts, work_counts, total = tally
    states, inputs, steps = trace.states, trace.inputs, len(delays)
    delay_counts[LONGEST_DELAY] += steps - decoded
    for step in range(decoded):
        delay_counts[min(delays[step], LONGEST_DELAY)] += 1
        work_counts[min(64 - leading_zeros(work[step]), WORK_BINS - 1)] += 1
        total[0] += work[step]
    if survived < steps:
        sums[0, 0] = sums[1, 0] = np.inf
    for step in range(survived):
        square = 0.0
        for i in range(states.shape[1]):
            square += states[step, i] ** 2
        sums[0, step] += np.sqrt(square)
        for i in range(inputs.shape[1]):
            square += inputs[step, i] ** 2
        sums[1, step] += square


@kernel
def _erasure_batch(
    model: Model, columns: Words, decoder: Decoder, trace: Trace, tally: Tally, noise: Floats, erased: Bools
) -> None:
    steps = erased.shape[1]
    delays, work, clean = np.empty(steps, np.int64), np.empty(steps, np.int64), np.zeros(steps, np.int64)
    for run in range(len(erased)):
        decoded = trace_delays(decoder, columns, erased[run], delays, work)
        _count(tally, trace, delays, work, decoded, close_loop(model, noise[run], delays, clean, None, None, trace))


@kernel
def _noisy_batch(model: Model, link: NoisyLink, trace: Trace, tally: Tally, noise: Floats, ratios: Floats) -> None:
    clean = np.zeros(ratios.shape[1], np.int64)
    for run in range(len(ratios)):
        for step in range(ratios.shape[1]):
            trace.heard[step] = -1
            for bit in range(ratios.shape[2]):
                link.ratios[step, bit] = ratios[run, step, bit]
        survived = close_loop(model, noise[run], clean, clean, None, link, trace)
        _count(tally, trace, link.delays, link.work, survived, survived)


def _rig(experiment: Experiment, model: Model, index: int, tally: Tally) -> Callable[..., None]:
    """Draw a code, and return the function that adds a batch of its runs to the tally."""
    n, steps, channel = experiment.n, experiment.steps, experiment.channel
    code = ToeplitzCode.random(n, model.k, steps, generator(experiment.seed, index, model.k), experiment.density)
    encoder, trace = kernel_form(code), new_trace(model, steps, sets=False)
    if isinstance(channel, ErasureChannel):
        return partial(_erasure_batch, model, encoder.columns, new_decoder(encoder.columns, steps), trace, tally)
    bias = fano_bias(channel, n, model.k)
    link = new_noisy_link(generator_blocks(encoder, steps), np.empty((steps, n)), bias, experiment.budget)
    return partial(_noisy_batch, model, link, trace, tally)


def score_codes(experiment: Experiment, index: int) -> Scores:
    """Draw the index-th code of each rate and run it."""
    runs, steps, channel, designs = experiment.runs, experiment.steps, experiment.channel, experiment.designs
    sums = np.zeros((len(designs), 2, steps))
    delays, work, total = (np.zeros((len(designs), size), np.int64) for size in (LONGEST_DELAY + 1, WORK_BINS, 1))
    rigs = [
        _rig(experiment, design.model, index, Tally(sums[rate], delays[rate], work[rate], total[rate]))
        for rate, design in enumerate(designs)
    ]
    damage = channel.erasures if isinstance(channel, ErasureChannel) else channel.ratios
    rng, batch = generator(experiment.seed, index, 0), max(1, _BATCH_STEPS // steps)
    for start in range(0, runs, batch):
        count = min(batch, runs - start)
        draws = (
            experiment.noise.draw(rng, count, steps, len(designs[0].model.A)),
            damage(rng, count, steps, experiment.n),
        )
        for rig in rigs:
            rig(*draws)
    return Scores(sums[:, 0].max(axis=1) / runs, sums[:, 1].mean(axis=1) / runs, delays, work, total[:, 0])


def score_ensemble(experiment: Experiment, codes: int, workers: int | None = None) -> Iterator[Scores]:
    """The scores of each code in turn, computed on all cores."""
    return spread(partial(score_codes, experiment), range(codes), workers)
