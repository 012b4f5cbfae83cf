"""Seeded runs of the quantised loop, and what they measure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from engine import checks, noise
from engine.checks import Floats
from engine.delayless.analysis.jump import Analysis, analyse, fourth_moment_radius
from engine.delayless.analysis.losses import Link, packet_channel
from engine.delayless.coding.codes import Code
from engine.delayless.coding.huffman import word_lengths
from engine.delayless.rates import gaussian_codebooks
from engine.delayless.runs.stepper import REACH, Stepper, Trace
from engine.delayless.several.coded import CodedLoop, Outcome
from engine.delayless.single.loop import Loop
from engine.errors import InputError
from engine.work import generator

_BLOCK = 16_384
BATCHES = 32
_SNAPSHOTS = 20


@dataclass(frozen=True, eq=False)
class Simulation:
    """The measurements of a run so far. Rates are bits per step, summed over the k packets.

    ``reliable`` is false when the fourth moment is infinite or undecided. The sample variance is then usually
    far too low and its standard error means nothing: show ``exact``, and never judge stability from a run.

    For a Problem, the run measures what the link adds: the control's distance from the LQG control on the same
    noise. ``output_variance`` is that plus the perfect link's exact cost.
    """

    steps: int
    planned_steps: int
    output_variance: float
    standard_error: float | None  # Of the output variance, from batch means; None while too few are complete.
    signal_variance: float  # Of the first combination.
    # For each combination, the mean of (decoded - v)^2 with 1 to k packets; None if that count never occurred.
    noises: tuple[tuple[float | None, ...], ...]
    counts: tuple[int, ...]  # The samples with 0 to k packets.
    entropy: float
    huffman_rate: float  # With codebooks fitted to this very run.
    sum_rate: float  # With the Gaussian codebooks of ``Codec``, fixed beforehand: the bits really sent.
    escapes: int
    diverged: bool
    reliable: bool
    exact: Analysis | Outcome
    trace: Trace  # The first samples.

    @property
    def noise(self) -> tuple[float | None, ...]:
        """``noises`` of the first combination, which in the single loop is the only one."""
        return self.noises[0]


@dataclass(frozen=True, eq=False)
class _Forecast:
    """What is known before a run."""

    exact: Analysis | Outcome
    reliable: bool
    variances: Sequence[float]  # Those for which the codebooks are built.


def _forecast(loop: Loop | CodedLoop, link: Link, subset: checks.Bools | None) -> _Forecast:
    exact: Analysis | Outcome
    if isinstance(loop, CodedLoop):
        exact = loop.on(link) if subset is None else loop.with_packets(int(subset.sum()))
        variances = exact.variances.tolist() if exact.stable else [1.0] * len(loop.codes)
        fourth_radius = loop.system.fourth_radius
    else:
        exact = analyse(loop, link) if subset is None else analyse(_reduced(loop, subset))
        variances = [exact.signal_variance if exact.stable else loop.design.norms.signal_variance(1.0)]
        fourth_radius = partial(fourth_moment_radius, loop)
    fourth = fourth_radius(link) if exact.stable and packet_channel(link, 1).loss else 0.0
    return _Forecast(exact, exact.stable and fourth is not None and fourth < 1, variances)


def _disturbances(loop: Loop | CodedLoop, rng: np.random.Generator, steps: int) -> Floats:
    """Of unit variance: with the problem's own law, or Gaussian in the single loop."""
    shape = steps, loop.opened.noises
    if isinstance(loop, CodedLoop):
        return noise.draw(rng, shape, loop.problem.law) / noise.deviation(loop.problem.law)
    return rng.standard_normal(shape)


class _Run:
    def __init__(
        self,
        loop: Loop | CodedLoop,
        link: Link,
        steps: int,
        seed: int,
        item: int,
        received: ArrayLike | None,
        keep: int,
    ) -> None:
        self.loop, self.steps = loop, checks.integer("The number of steps", steps, 1, 1e10)
        self.keep = checks.integer("keep", keep, 0, _BLOCK)
        seed, item, k = checks.integer("The seed", seed, 0), checks.integer("item", item, 0), loop.code.k
        # Separate streams give every code the same disturbances, and codes with equal k the same losses.
        self.streams = [generator(seed, item, part) for part in range(3)]
        self.channel = packet_channel(link, k)
        self.subset = None if received is None else checks.bits("received", received, 1)
        if self.subset is not None and (len(self.subset) != k or not self.subset.any() or self.channel.loss):
            raise InputError(f"A fixed subset must flag some of the {k} packets, and needs a lossless link.")
        self.forecast = _forecast(loop, link, self.subset)
        books = [gaussian_codebooks(*pair) for pair in zip(loop.opened.codes, self.forecast.variances, strict=True)]
        self.books = [book for own in books for book in own]
        # A slow plant's own cost takes millions of steps to settle, and would hide what the link adds to it.
        cut, self.offset = (
            (loop.beside_lqg, loop.problem.perfect_cost) if isinstance(loop, CodedLoop) else (loop.opened, 0.0)
        )
        self.stepper = Stepper(cut, [own[0].shift for own in books])
        self.batch = max(1, self.steps // BATCHES)
        self.batch_sums = np.zeros(self.steps // self.batch + 1)

    @property
    def finished(self) -> bool:
        return self.stepper.diverged or self.stepper.time >= self.steps

    def advance(self) -> None:
        loop, start = self.loop, self.stepper.time
        size, k = min(_BLOCK, self.steps - start), loop.code.k
        if self.channel.loss:
            lost = self.channel.erasures(self.streams[2], 1, size, k)[0]
        else:
            lost = np.zeros((size, k), dtype=bool) if self.subset is None else np.tile(~self.subset, (size, 1))
        disturbances = _disturbances(loop, self.streams[0], size)
        dither = self.streams[1].random((size, self.stepper.dithers))
        dither -= 0.5
        trace = self.stepper.advance(disturbances, dither, lost)
        if start == 0:
            self.trace = Trace(*(column[: self.keep].copy() for column in vars(trace).values()))
        for index in range(start // self.batch, -(-self.stepper.time // self.batch)):
            first = index * self.batch - start
            self.batch_sums[index] += trace.power[max(first, 0) : first + self.batch].sum()

    def _bits(self) -> Floats:
        """Totals of the entropy, the fitted Huffman bits, the bits sent and the escapes."""
        totals = np.zeros(4)
        for book, row in zip(self.books, self.stepper.tally, strict=True):
            seen, (far, far_bits) = np.flatnonzero(row[:-2]), row[-2:]
            counts = np.append(row[seen], [far] if far else []).astype(float)
            if samples := counts.sum():
                raw = far_bits + book.shift * samples
                totals += [
                    samples * entr(counts / samples).sum() / math.log(2) + raw,
                    counts @ word_lengths(counts) + raw,
                    row[seen] @ book.cost(seen - REACH) + far * (book.lengths[-1] + book.shift) + far_bits,
                    row[seen] @ (np.abs(seen - REACH) > book.reach) + far,
                ]
        return totals

    def snapshot(self) -> Simulation:
        stepper, bits = self.stepper, self._bits()
        done, means = max(stepper.time, 1), self.batch_sums[: stepper.time // self.batch] / self.batch
        return Simulation(
            steps=stepper.time,
            planned_steps=self.steps,
            output_variance=self.offset + float(self.batch_sums.sum() / done),
            standard_error=float(means.std(ddof=1) / math.sqrt(len(means))) if len(means) >= 8 else None,
            signal_variance=float(stepper.squares[0, :, 2].sum() / done),
            noises=tuple(
                tuple(float(error / count) if count else None for count, error, _ in rows[1:])
                for rows in stepper.squares
            ),
            counts=tuple(int(count) for count in stepper.squares[0, :, 0]),
            entropy=float(bits[0] / done),
            huffman_rate=float(bits[1] / done),
            sum_rate=float(bits[2] / done),
            escapes=int(bits[3]),
            diverged=stepper.diverged,
            reliable=self.forecast.reliable and not stepper.diverged,
            exact=self.forecast.exact,
            trace=self.trace,
        )


def _reduced(loop: Loop, subset: checks.Bools) -> Loop:
    """A lossless single-description loop with the noise of one fixed subset."""
    code, count = loop.code, int(subset.sum())
    if loop.feedback == "unaware":
        raise InputError("A fixed subset is known to the encoder, so the feedback cannot be 'unaware'.")
    variance = code.noise[count - 1]
    if code.assignment:
        turns = range(code.k if code.rotate else 1)
        variance = code.step**2 * np.mean([code.assignment.subset_noise(np.roll(subset, t)) for t in turns])
    single = Code("single", 1, math.sqrt(12 * variance))
    return replace(loop, code=single, gains=(float(loop.count_gains[count]),))


def simulate(
    loop: Loop | CodedLoop,
    link: Link = 0.0,
    steps: int = 1_000_000,
    seed: int = 0,
    *,
    item: int = 0,
    received: ArrayLike | None = None,
    keep: int = 500,
) -> Simulation:
    """Run the loop from rest, in constant memory. Noise has the problem's law, or is Gaussian in the single loop.

    ``item`` picks one of the seed's independent streams. ``received`` flags a fixed subset of packets, the
    only ones that ever arrive. ``keep`` is the length of the trace.
    """
    run = _Run(loop, link, steps, seed, item, received, keep)
    while not run.finished:
        run.advance()
    return run.snapshot()


def simulation_snapshots(
    loop: Loop | CodedLoop, link: Link = 0.0, steps: int = 1_000_000, seed: int = 0, *, item: int = 0, keep: int = 500
) -> Iterator[Simulation]:
    """As ``simulate``, yielding the measurements as they settle. The last equals its result."""
    run = _Run(loop, link, steps, seed, item, None, keep)
    while not run.finished:
        target = run.stepper.time + min(run.steps / _SNAPSHOTS, 5e6)
        while not run.finished and run.stepper.time < target:
            run.advance()
        yield run.snapshot()
