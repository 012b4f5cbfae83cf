"""The compiled closed loop: quantiser, lossy link, decoder and plant, one sample at a time."""

import math
from dataclasses import dataclass

import numpy as np

from engine.checks import Bools, Floats, Ints
from engine.compiled import kernel
from engine.delayless.loop import Loop
from engine.errors import InputError

REACH = 2048  # Symbols further from zero are tallied together, with their exact escape cost.
_LIMIT = 2.0**50  # Beyond this many steps a float no longer resolves the quantiser, and the run stops.


@dataclass(frozen=True, eq=False)
class Trace:
    """One entry per sample. ``output`` is the first component of e, and ``power`` is |e|^2."""

    signal: Floats
    decoded: Floats
    control: Floats
    output: Floats
    power: Floats
    received: Floats  # How many packets arrived.


@kernel
def _advance(
    rows: Floats,
    signal: Floats,
    fallback: Floats,
    gains: Floats,
    table: Ints,
    sizes: tuple[int, int, int, int, int, int],
    step: float,
    disturbances: Floats,
    dither: Floats,
    lost: Bools,
    state: Floats,
    tally: Ints,
    squares: Floats,
    trace: Floats,
) -> int:
    """Run until the inputs end or v leaves the range of floats. Returns the number of samples completed."""
    order, outputs, ratio, turn, rotate, shift = sizes
    k, dithers, width, period = lost.shape[1], dither.shape[1], len(state), ratio * ratio
    ahead, indices, shares = np.zeros(4 * len(rows)), np.zeros(k, dtype=np.int64), np.zeros(k + 1)
    for i in range(1, k + 1):
        shares[i] = step / i
    fours, errors, inputs = ahead.reshape(-1, 4), ahead[order + 1 :], state[order:]
    shrink = 1 / step
    for t in range(len(lost)):
        for i in range(disturbances.shape[1]):
            inputs[i] = disturbances[t, i]
        v = 0.0
        for i in range(width - 2):
            v += signal[i] * state[i]
        scaled = v * shrink
        if not abs(scaled) < _LIMIT:
            return t

        # Values are in units of the step from here to the decoder.
        count, arrived, total = 0, 0.0, 0.0
        if dithers:
            for i in range(k):
                offset = dither[t, i if dithers > 1 else 0]
                cell = np.floor(scaled + offset + 0.5)
                here = 1 - lost[t, i]
                indices[i], count = int(cell), count + here
                arrived, total = arrived + here * (cell - offset), total + (cell - offset)
            decoded, whole = arrived * shares[count], total * shares[k]
        else:
            fine = np.floor(scaled + 0.5)
            turns, row = divmod(int(fine) + period // 2, period)
            for i in range(k):
                here = 1 - lost[t, i]
                indices[i], count = table[row, turn + i] + turns * ratio, count + here
                arrived += float(here * indices[i])
            turn = 0 if turn + rotate == k else turn + rotate
            whole = fine * step
            decoded = whole if count == k else arrived * ratio * shares[count]
        for i in range(k):
            symbol = indices[i] >> shift
            if -REACH <= symbol <= REACH:
                tally[i, symbol + REACH] += 1
            else:
                tally[i, -2] += 1
                tally[i, -1] += 2 * (int(math.log2(abs(symbol))) + 1)
        w = gains[count] * decoded
        if count == 0:
            for i in range(order):
                w += fallback[i] * state[i]
        state[width - 2], state[width - 1] = w, gains[k] * whole

        # Four rows at a time give the processor independent sums to overlap.
        for r in range(len(rows)):
            a = b = c = d = 0.0
            for i in range(width):
                x = state[i]
                a, b = a + rows[r, i, 0] * x, b + rows[r, i, 1] * x
                c, d = c + rows[r, i, 2] * x, d + rows[r, i, 3] * x
            fours[r, 0], fours[r, 1], fours[r, 2], fours[r, 3] = a, b, c, d
        for i in range(order):
            state[i] = ahead[i]
        power = 0.0
        for i in range(outputs):
            power += errors[i] * errors[i]
        if not power < 1e100:
            return t
        squares[count, 0] += 1
        squares[count, 1] += (decoded - v) ** 2
        squares[count, 2] += v * v
        trace[t, 0], trace[t, 1], trace[t, 2] = v, w, ahead[order]
        trace[t, 3], trace[t, 4], trace[t, 5] = errors[0], power, count
    return len(lost)


class Stepper:
    """A loop in motion, from rest. It keeps running totals, so its memory does not grow.

    ``tally[i]`` counts packet i's symbols -REACH..REACH, then those beyond and their escape bits.
    ``squares[j]`` holds the samples with j packets, and their sums of (decoded - v)^2 and of v^2.
    """

    def __init__(self, loop: Loop, shift: int = 0) -> None:
        self.loop, self.shift, self.time, self.diverged = loop, shift, 0, False
        cut, code = loop.opened, loop.code
        self.state = np.zeros(cut.rows.shape[1])
        self.tally = np.zeros((code.k, 2 * REACH + 3), dtype=np.int64)
        self.squares = np.zeros((code.k + 1, 3))
        padded = np.pad(cut.rows, ((0, -len(cut.rows) % 4), (0, 0)))
        self._rows = np.ascontiguousarray(padded.reshape(-1, 4, len(self.state)).transpose(0, 2, 1))
        cells = code.assignment.table // code.ratio if code.assignment else np.zeros((1, code.k), dtype=np.int64)
        self._table = np.ascontiguousarray(np.hstack([cells, cells]))  # Twice, so a rotation is an offset.

    def advance(self, disturbances: Floats, dither: Floats, lost: Bools) -> Trace:
        """Run one sample per row, with dither uniform on +-1/2. The trace ends early on divergence."""
        loop, code, cut, steps = self.loop, self.loop.code, self.loop.opened, len(lost)
        outputs, noises = loop.design.plant.D11.shape
        wanted = ((steps, noises), (steps, code.dithers), (steps, code.k))
        if (given := (disturbances.shape, dither.shape, lost.shape)) != wanted:
            raise InputError(f"The disturbances, dither and losses must have shapes {wanted}, not {given}.")
        rotate = int(code.rotate)
        trace = np.empty((steps, 6))
        done = _advance(
            self._rows,
            cut.signal,
            cut.fallback,
            loop.count_gains,
            self._table,
            (cut.order, outputs, code.ratio, self.time * rotate % code.k, rotate, self.shift),
            float(code.step),
            np.ascontiguousarray(disturbances, dtype=float),
            np.ascontiguousarray(dither, dtype=float),
            np.ascontiguousarray(lost, dtype=bool),
            self.state,
            self.tally,
            self.squares,
            trace,
        )
        self.time, self.diverged = self.time + done, self.diverged or done < steps
        return Trace(*trace[:done].T)
