"""The compiled closed loop: quantisers, lossy link, decoder and plant, one step at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from engine.checks import Bools, Floats, Ints
from engine.compiled import lean_kernel, part
from engine.delayless.analysis.open_loop import OpenLoop
from engine.errors import InputError

REACH = 2048  # Symbols further from zero are tallied together, with their exact escape cost.
_LIMIT = 2.0**50  # Beyond this many quantiser steps a float no longer resolves one, and the run stops.


class Cuttable(Protocol):
    """The paper's single loop, or the coded loop of a Problem."""

    @property
    def opened(self) -> OpenLoop: ...


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry per step. Of several signals, the first is kept; ``power`` is |e|^2."""

    signal: Floats
    decoded: Floats
    control: Floats
    output: Floats
    power: Floats
    received: Floats  # How many packets arrived.


class _Linear(NamedTuple):
    """The matrices of an OpenLoop."""

    rows: Floats  # z+, the watched signals and e, in groups of four: (group, column, row within the group).
    signal: Floats
    fallback: Floats
    order: int


class _Coder(NamedTuple):
    """The codes, one entry per combination. They differ only in their steps."""

    steps: Floats
    per_step: Floats  # 1 / step.
    means: Floats  # Entry (j, i) is step i over j: it averages j descriptions.
    gains: Floats
    shifts: Ints
    dithers: int  # Per combination.
    table: Ints  # The index assignment twice side by side, so that a rotation is an offset.
    ratio: int
    rotates: bool


class _Draws(NamedTuple):
    """One row per step."""

    disturbances: Floats
    dither: Floats  # (step, combination, dither).
    lost: Bools


class _Memory(NamedTuple):
    """What a run writes."""

    state: Floats  # [z; d; w; w_assumed].
    disturbance: Floats  # The d in it.
    decoded: Floats  # The w and w_assumed in it, as two rows.
    ahead: Floats  # The rows times the state.
    groups: Floats  # The same, in fours.
    errors: Floats  # The e in it.
    indices: Ints  # One combination's index in each packet.
    tally: Ints
    squares: Floats


@part
def _arrivals(draws: _Draws, t: int) -> np.uint64:
    """Unsigned, which spares every array that it indexes the test for a negative index."""
    count = 0
    for i in range(draws.lost.shape[1]):
        count += 1 - draws.lost[t, i]
    return np.uint64(count)


@part
def _dithered(coder: _Coder, draws: _Draws, t: int, which: int, scaled: float, indices: Ints) -> tuple[float, float]:
    """Quantise with dither. Returns the sums of the descriptions that arrive, and of all, in quantiser steps."""
    arrived = total = 0.0
    for i in range(len(indices)):
        offset = draws.dither[t, which, i if coder.dithers > 1 else 0]
        cell = np.floor(scaled + offset + 0.5)
        indices[i] = int(cell)
        arrived, total = arrived + (1 - draws.lost[t, i]) * (cell - offset), total + (cell - offset)
    return arrived, total


@part
def _assigned(coder: _Coder, draws: _Draws, t: int, turn: int, scaled: float, indices: Ints) -> tuple[float, float]:
    """Quantise and assign descriptions. Returns the sum of those that arrive, and the fine index."""
    fine, period, arrived = np.floor(scaled + 0.5), coder.ratio * coder.ratio, 0.0
    turns, row = divmod(int(fine) + period // 2, period)
    for i in range(len(indices)):
        indices[i] = coder.table[np.uint64(row), np.uint64(turn + i)] + turns * coder.ratio
        arrived += float((1 - draws.lost[t, i]) * indices[i])
    return arrived * coder.ratio, fine


@part
def _count_symbols(memory: _Memory, which: int, shift: int) -> None:
    for i in range(len(memory.indices)):
        symbol = memory.indices[i] >> shift
        if -REACH <= symbol <= REACH:
            memory.tally[which, i, np.uint64(symbol + REACH)] += 1
        else:
            memory.tally[which, i, 2 * REACH + 1] += 1
            memory.tally[which, i, 2 * REACH + 2] += 2 * (int(math.log2(abs(symbol))) + 1)


@part
def _read(rows: Floats, which: int, state: Floats) -> float:
    total = 0.0
    for i in range(rows.shape[1]):
        total += rows[which, i] * state[i]
    return total


@part
def _move_plant(linear: _Linear, memory: _Memory) -> float:
    """Advance z, and return |e|^2. Four rows at a time give the processor independent sums to overlap."""
    rows, state, groups = linear.rows, memory.state, memory.groups
    for group in range(len(rows)):
        a = b = c = d = 0.0
        for i in range(rows.shape[1]):
            x = state[i]
            a, b = a + rows[group, i, 0] * x, b + rows[group, i, 1] * x
            c, d = c + rows[group, i, 2] * x, d + rows[group, i, 3] * x
        groups[group, 0], groups[group, 1], groups[group, 2], groups[group, 3] = a, b, c, d
    for i in range(linear.order):
        state[i] = memory.ahead[i]
    power = 0.0
    for i in range(len(memory.errors)):
        power += memory.errors[i] * memory.errors[i]
    return power


@lean_kernel
def _advance(linear: _Linear, coder: _Coder, draws: _Draws, memory: _Memory, time: int, trace: Floats) -> int:
    """Run until the draws end or the loop leaves the range of floats. Returns the number of steps completed."""
    state, indices, squares = memory.state, memory.indices, memory.squares
    packets = len(indices)
    turn = time % packets if coder.rotates else 0
    for t in range(len(draws.lost)):
        for i in range(draws.disturbances.shape[1]):
            memory.disturbance[i] = draws.disturbances[t, i]
        count = _arrivals(draws, t)
        for which in range(len(coder.steps)):
            v = _read(linear.signal, which, state)
            scaled = v * coder.per_step[which]
            if not abs(scaled) < _LIMIT:
                return t
            if coder.dithers:
                arrived, total = _dithered(coder, draws, t, which, scaled, indices)
                decoded, whole = arrived * coder.means[count, which], total * coder.means[packets, which]
            else:
                arrived, fine = _assigned(coder, draws, t, turn, scaled, indices)
                whole = fine * coder.steps[which]
                decoded = whole if count == packets else arrived * coder.means[count, which]
            w = coder.gains[count, which] * decoded if count else _read(linear.fallback, which, state)
            memory.decoded[0, which], memory.decoded[1, which] = w, coder.gains[packets, which] * whole
            _count_symbols(memory, which, coder.shifts[which])
            squares[which, count, 0] += 1
            squares[which, count, 1] += (decoded - v) ** 2
            squares[which, count, 2] += v * v
            if which == 0:
                trace[t, 0], trace[t, 1] = v, w
        power = _move_plant(linear, memory)
        if not power < 1e100:
            return t
        trace[t, 2], trace[t, 3] = memory.ahead[linear.order], memory.errors[0]
        trace[t, 4], trace[t, 5] = power, count
        if coder.rotates:
            turn = turn + 1 if turn + 1 < packets else 0
    return len(draws.lost)


def _linear(cut: OpenLoop) -> _Linear:
    rows = np.vstack([cut.ahead, cut.watched, cut.errors])
    if not rows[:, -len(cut.codes) :].any():  # Only an unaware encoder has a use for w_assumed.
        rows = rows[:, : -len(cut.codes)]
    groups = np.pad(rows, ((0, -len(rows) % 4), (0, 0))).reshape(-1, 4, rows.shape[1])
    return _Linear(
        rows=np.ascontiguousarray(groups.transpose(0, 2, 1)),
        signal=np.ascontiguousarray(cut.signal),
        fallback=np.ascontiguousarray(cut.fallback),
        order=cut.order,
    )


def _coder(cut: OpenLoop, shifts: int | Sequence[int]) -> _Coder:
    code, steps = cut.codes[0], np.array([code.step for code in cut.codes], dtype=float)
    cells = code.assignment.table // code.ratio if code.assignment else np.zeros((1, code.k), dtype=np.int64)
    return _Coder(
        steps=steps,
        per_step=1 / steps,
        means=np.vstack([0 * steps, steps / np.arange(1, code.k + 1)[:, None]]),
        gains=np.ascontiguousarray(cut.gains),
        shifts=np.full(len(steps), shifts, dtype=np.int64),
        dithers=code.dithers,
        table=np.ascontiguousarray(np.hstack([cells, cells])),
        ratio=code.ratio,
        rotates=bool(code.rotate),
    )


class Stepper:
    """A loop in motion, from rest. It keeps running totals, so its memory does not grow.

    ``shift`` is that of each combination's codebooks. ``tally`` has a row for each packet of each combination in
    turn. It counts the symbols -REACH..REACH, then those beyond and their escape bits. ``squares[i, j]`` holds
    the steps with j packets, and their sums of (decoded - v)^2 and of v^2 for combination i.
    """

    def __init__(self, loop: Cuttable | OpenLoop, shift: int | Sequence[int] = 0) -> None:
        self.cut = cut = loop if isinstance(loop, OpenLoop) else loop.opened
        self.time, self.diverged = 0, False
        self.state = np.zeros(cut.ahead.shape[1])
        self.tally = np.zeros((len(cut.codes) * cut.packets, 2 * REACH + 3), dtype=np.int64)
        self.squares = np.zeros((len(cut.codes), cut.packets + 1, 3))
        self._linear, self._coder = _linear(cut), _coder(cut, shift)
        ahead, first_error = np.zeros(4 * len(self._linear.rows)), cut.order + len(cut.watched)
        self._memory = _Memory(
            state=self.state,
            disturbance=self.state[cut.order : cut.order + cut.noises],
            decoded=self.state[cut.order + cut.noises :].reshape(2, -1),
            ahead=ahead,
            groups=ahead.reshape(-1, 4),
            errors=ahead[first_error : first_error + len(cut.errors)],
            indices=np.zeros(cut.packets, dtype=np.int64),
            tally=self.tally.reshape(len(cut.codes), cut.packets, -1),
            squares=self.squares,
        )

    @property
    def dithers(self) -> int:
        """The dither values that one step takes: those of each combination in turn."""
        return len(self.cut.codes) * self._coder.dithers

    def advance(self, disturbances: Floats, dither: Floats, lost: Bools) -> Trace:
        """Run one step per row, with dither uniform on +-1/2. The trace ends early on divergence."""
        steps = len(lost)
        wanted = ((steps, self.cut.noises), (steps, self.dithers), (steps, self.cut.packets))
        if (given := (disturbances.shape, dither.shape, lost.shape)) != wanted:
            raise InputError(f"The disturbances, dither and losses must have shapes {wanted}, not {given}.")
        draws = _Draws(
            np.ascontiguousarray(disturbances, dtype=float),
            np.ascontiguousarray(dither, dtype=float).reshape(steps, len(self.cut.codes), self._coder.dithers),
            np.ascontiguousarray(lost, dtype=bool),
        )
        trace = np.empty((steps, 6))
        done = _advance(self._linear, self._coder, draws, self._memory, self.time, trace)
        self.time, self.diverged = self.time + done, self.diverged or done < steps
        return Trace(*trace[:done].T)
