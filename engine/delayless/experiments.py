"""The paper's three simulation studies, for any plant. Each yields all the points finished so far."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.delayless.analysis.losses import Link, with_mean_loss
from engine.delayless.coding.codes import Code
from engine.delayless.runs.simulation import Simulation, simulate
from engine.delayless.several.coded import CodedLoop, coded_loop
from engine.delayless.single.design import Design, rate_of
from engine.delayless.single.loop import Loop
from engine.problem import Problem
from engine.work import spread


@dataclass(frozen=True, eq=False)
class Point:
    """One run and its settings. ``received`` is the fixed subset, if there is one."""

    loop: Loop | CodedLoop
    loss: float
    received: tuple[bool, ...] | None
    run: Simulation

    @property
    def rate_bound(self) -> float:
        """0.5 log2(1 + SNR) at this point's measured signal power, with all packets combined."""
        return rate_of(self.run.signal_variance / self.loop.code.noise[-1])


@dataclass(frozen=True, eq=False)
class Points:
    """A snapshot of a study."""

    points: tuple[Point, ...]
    total: int


@dataclass(frozen=True)
class SubsetAverage:
    """Means over the fixed subsets of one size at one step, as in Table 2."""

    step: float
    size: int
    noise: float
    output_variance: float
    sum_rate: float


def _collect(work: Callable[[int], Point], total: int) -> Iterator[Points]:
    points: tuple[Point, ...] = ()
    if not total:
        yield Points(points, 0)
    for point in spread(work, range(total)):
        points += (point,)
        yield Points(points, total)


def _floats(name: str, values: ArrayLike) -> list[float]:
    return checks.real_array(name, values).ravel().tolist()


def operating_points(
    design: Design, quantiser_steps: ArrayLike | None = None, steps: int = 1_000_000, seed: int = 0
) -> Iterator[Points]:
    """Figure 3: a dithered quantiser between fixed filters. The default steps are sqrt(12) (1..10)."""
    sizes = math.sqrt(12) * np.arange(1, 11) if quantiser_steps is None else quantiser_steps
    loops = [Loop(design, Code("single", 1, size)) for size in _floats("The quantiser steps", sizes)]
    return _collect(lambda i: Point(loops[i], 0.0, None, simulate(loops[i], 0.0, steps, seed, item=i)), len(loops))


def coded_points(problem: Problem, budgets: ArrayLike, steps: int = 1_000_000, seed: int = 0) -> Iterator[Points]:
    """Figure 3 for a Problem: one packet a step and no loss, at each budget that has a design."""
    designs = (coded_loop(problem, "single", bits, 1, 0.0) for bits in _floats("The budgets", budgets))
    loops = [loop for loop in designs if loop]
    return _collect(lambda i: Point(loops[i], 0.0, None, simulate(loops[i], 0.0, steps, seed, item=i)), len(loops))


def fixed_counts(loop: CodedLoop, steps: int = 1_000_000, seed: int = 0) -> Iterator[Points]:
    """Figure 6 for a Problem: only the first j packets arrive, for each j that is stable.

    The descriptions take turns in the packets, so it does not matter which j they are.
    """
    k = loop.code.k
    subsets = [tuple(i < count for i in range(k)) for count in range(1, k + 1) if loop.with_packets(count).stable]

    def work(i: int) -> Point:
        return Point(loop, 0.0, subsets[i], simulate(loop, 0.0, steps, seed, item=i, received=subsets[i], keep=0))

    return _collect(work, len(subsets))


def fixed_subsets(
    design: Design, code: Code, quantiser_steps: ArrayLike, steps: int = 1_000_000, seed: int = 0
) -> Iterator[Points]:
    """Figure 6 and Table 2: at each step, every non-empty subset closes the loop alone, unrotated."""
    subsets = sorted(itertools.product((True, False), repeat=code.k), key=sum)[1:]
    sizes = _floats("The quantiser steps", quantiser_steps)
    cases = list(itertools.product([Loop(design, replace(code, step=s, rotate=False)) for s in sizes], subsets))

    def work(i: int) -> Point:
        loop, subset = cases[i]
        return Point(loop, 0.0, subset, simulate(loop, 0.0, steps, seed, item=i, received=subset, keep=0))

    return _collect(work, len(cases))


def subset_averages(study: Points) -> tuple[SubsetAverage, ...]:
    """Average the variances of ``fixed_subsets``, not their decibels, over subsets of equal size."""
    groups: dict[tuple[float, int], list[tuple[float, float, float]]] = {}
    for point in study.points:
        size, run = sum(point.received or ()), point.run
        if size and (noise := run.noise[size - 1]) is not None:
            groups.setdefault((point.loop.code.step, size), []).append((noise, run.output_variance, run.huffman_rate))
    return tuple(SubsetAverage(*key, *np.mean(rows, axis=0).tolist()) for key, rows in groups.items())


def loss_points(
    loops: Sequence[Loop | CodedLoop], losses: ArrayLike, like: Link = 0.0, steps: int = 1_000_000, seed: int = 0
) -> Iterator[Points]:
    """Figures 4 and 5: every loop at every mean loss. At one loss, all loops meet the same disturbances.

    ``like`` is the kind of link whose mean loss is varied, as in ``with_mean_loss``.
    """
    cases = list(itertools.product(enumerate(_floats("The loss probabilities", losses)), loops))

    def work(i: int) -> Point:
        (item, loss), loop = cases[i]
        return Point(loop, loss, None, simulate(loop, with_mean_loss(like, loss), steps, seed, item=item, keep=0))

    return _collect(work, len(cases))
