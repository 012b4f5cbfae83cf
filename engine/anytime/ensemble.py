"""Many runs of many random codes. The delay depends on the erasures alone, so the payload is skipped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from engine.anytime.code import ToeplitzCode, kernel_form
from engine.anytime.decoder import Decoder, new_decoder, trace_delays
from engine.anytime.design import Design, Model, Noise
from engine.anytime.encoder import Words
from engine.anytime.loop import Trace, close_loop, new_trace
from engine.channels import ErasureChannel
from engine.checks import Bools, Floats, Ints
from engine.compiled import kernel
from engine.work import generator, spread

LONGEST_DELAY = 24  # Longer delays share the last count.
WORK_BINS = 24  # Bin b counts the steps whose row additions have b binary digits.
_BATCH_STEPS = 10_000  # Runs are drawn in batches of about this many steps, which keeps memory flat.


@dataclass(frozen=True)
class Experiment:
    """One design per rate, each tried with its own random codes on the same noise and erasures."""

    designs: Sequence[Design]
    channel: ErasureChannel
    noise: Noise
    n: int
    runs: int
    steps: int
    seed: int
    density: float = 0.5


@dataclass(frozen=True)
class Scores:
    """One code per rate; the first axis is the rate. A code with a diverged run has infinite costs."""

    peak: Floats  # The largest, over time, of the mean over runs of |x|.
    quadratic: Floats  # The mean over runs and time of |x|^2 + |u|^2.
    delay_counts: Ints
    work_counts: Ints
    additions: Ints


@kernel
def _score_batch(
    model: Model,
    columns: Words,
    decoder: Decoder,
    trace: Trace,
    noise: Floats,
    erased: Bools,
    sums: Floats,
    delay_counts: Ints,
    work_counts: Ints,
) -> int:
    """Add each step's |x| and |x|^2 + |u|^2 to ``sums`` and tally the decoder. Returns its row additions."""
    steps = erased.shape[1]
    delays, work = np.empty(steps, dtype=np.int64), np.empty(steps, dtype=np.int64)
    dropped, additions = np.zeros(steps, dtype=np.bool_), 0
    states, inputs = trace.states, trace.inputs
    for run in range(len(erased)):
        decoded = trace_delays(decoder, columns, erased[run], delays, work)
        delay_counts[LONGEST_DELAY] += steps - decoded
        for step in range(decoded):
            delay_counts[min(delays[step], LONGEST_DELAY)] += 1
            work_counts[min(64 - leading_zeros(work[step]), WORK_BINS - 1)] += 1
            additions += work[step]
        if close_loop(model, noise[run], delays, dropped, None, trace) < steps:
            sums[0, 0] = sums[1, 0] = np.inf
            continue
        for step in range(steps):
            square = 0.0
            for i in range(states.shape[1]):
                square += states[step, i] ** 2
            sums[0, step] += np.sqrt(square)
            for i in range(inputs.shape[1]):
                square += inputs[step, i] ** 2
            sums[1, step] += square
    return additions


def score_codes(experiment: Experiment, index: int) -> Scores:
    """Draw the index-th code of each rate and run it."""
    n, runs, steps, seed = experiment.n, experiment.runs, experiment.steps, experiment.seed
    rigs = []
    for design in experiment.designs:
        model = design.model
        code = ToeplitzCode.random(n, model.k, steps, generator(seed, index, model.k), experiment.density)
        columns = kernel_form(code).columns
        rigs.append((model, columns, new_decoder(columns, steps), new_trace(model, steps, sets=False)))
    sums, additions = np.zeros((len(rigs), 2, steps)), np.zeros(len(rigs), dtype=np.int64)
    delays = np.zeros((len(rigs), LONGEST_DELAY + 1), dtype=np.int64)
    work = np.zeros((len(rigs), WORK_BINS), dtype=np.int64)
    rng, batch = generator(seed, index, 0), max(1, _BATCH_STEPS // steps)
    for start in range(0, runs, batch):
        count = min(batch, runs - start)
        noise = experiment.noise.draw(rng, count, steps, len(model.A))
        erased = experiment.channel.erasures(rng, count, steps, n)
        for rate, rig in enumerate(rigs):
            additions[rate] += _score_batch(*rig, noise, erased, sums[rate], delays[rate], work[rate])
    return Scores(sums[:, 0].max(axis=1) / runs, sums[:, 1].mean(axis=1) / runs, delays, work, additions)


def score_ensemble(experiment: Experiment, codes: int, workers: int | None = None) -> Iterator[Scores]:
    """The scores of each code in turn, computed on all cores."""
    return spread(partial(score_codes, experiment), range(codes), workers)
