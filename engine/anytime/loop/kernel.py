"""The closed loop: quantiser, link, filter and controller, from x = 0."""

from typing import NamedTuple

import numpy as np

from engine.anytime.coding.link import Link, send
from engine.anytime.coding.stack import NoisyLink, exchange
from engine.anytime.sets import filters
from engine.anytime.sets.design import Model
from engine.anytime.sets.filters import BOX_CENTRE, BOX_RADIUS, CENTRE, FACTOR
from engine.checks import Floats, Ints
from engine.compiled import inlined, kernel


class Trace(NamedTuple):
    """What a run records, one row per step."""

    states: Floats
    inputs: Floats
    sets: Floats  # The filter's set for the present state; with no rows, it is not recorded.
    labels: Ints  # What the observer sent.
    heard: Ints  # What the estimator took in, or -1.


def new_trace(model: Model, steps: int, sets: bool) -> Trace:
    """Room for one run."""
    order, inputs = model.B.shape
    m = len(model.a)
    return Trace(
        np.zeros((steps, order)),
        np.zeros((steps, inputs)),
        np.zeros((steps if sets else 0, FACTOR + m, m)),
        np.zeros(steps, dtype=np.int64),
        np.full(steps, -1, dtype=np.int64),
    )


@inlined
def _copy(source: Floats, target: Floats, rows: int) -> None:
    for row in range(rows):
        for j in range(source.shape[1]):
            target[row, j] = source[row, j]


@inlined
def _take_in(region: Floats, label: int, levels: int, width: float, sensor: float, ellipsoid: bool) -> None:
    """Cut the predicted set down to the bin that the label names."""
    if width:
        # Even beside the ellipsoid, the box resolves the label: the bin width was chosen to fit the box.
        middle, half = filters.lattice_middle(label, region[BOX_CENTRE, 0], width, levels), width / 2
    else:
        reach = region[FACTOR if ellipsoid else BOX_RADIUS, 0] + sensor
        middle = filters.interval_middle(label, region[CENTRE if ellipsoid else BOX_CENTRE, 0], reach, levels)
        half = reach / levels
    filters.cut_box(region, middle, half + sensor)
    if ellipsoid:
        filters.cut_ellipsoid(region, middle, half + sensor)


@kernel
def _cross(link: Link, label: int, heard: Ints, known: int, step: int) -> int:
    """Send a label over the real link and read the newly recovered ones. Returns the delay or -1."""
    positions = link.encoder.message
    message = np.empty(len(positions), dtype=np.bool_)
    for index in range(len(positions)):
        message[index] = (label >> index) & 1
    delay = send(link, message, step)
    for earlier in range(known, step + 1 - delay if delay >= 0 else 0):
        heard[earlier] = 0
        for index in range(len(positions)):
            heard[earlier] |= np.int64(link.guess[earlier, positions[index]]) << index
    return delay


@kernel
def close_loop(
    model: Model, noise: Floats, delays: Ints, damage: Ints, link: Link | None, noisy: NoisyLink | None, trace: Trace
) -> int:
    """Run the loop and return the number of steps before it diverged or the backlog passed its limit.

    With an erasure link or a noisy one, labels are really encoded and decoded. Otherwise each reaches the estimator
    after the given delays, with the bits in ``damage`` flipped, or not at all where that is -1. An observer that
    knows the input also knows what was dropped.
    """
    A, B, T, a, drive, gain, noise_box, noise_factor, sensor, k, width, ellipsoid, limit = model
    states, inputs, sets, labels, heard = trace
    steps, order, m, levels = len(noise), len(A), len(a), 1 << k
    rows = FACTOR + m if ellipsoid else CENTRE
    centre_row, reach_row = (CENTRE, FACTOR) if ellipsoid else (BOX_CENTRE, BOX_RADIUS)
    # The observer's loss-free set, the estimator's set after the recovered prefix, and that set carried to now.
    watched, settled, present = (
        np.zeros((FACTOR + m, m)),
        np.zeros((FACTOR + m, m)),
        np.zeros((FACTOR + m, m)),
    )
    push, wide = np.zeros((steps + 1, m)), np.empty((m, 2 * m))  # push[t] is the input's share of z_t.
    past = np.zeros((0 if noisy is None else steps + 1, FACTOR + m, m))  # `settled` after each number of steps.
    x = np.zeros(order)
    known = 0
    for step in range(steps):
        y, size = noise[step, order], 0.0
        for i in range(order):
            states[step, i] = x[i]
            y += T[0, i] * x[i]
            for j in range(m):
                size += abs(T[j, i] * x[i])
        if not size + watched[reach_row, 0] < limit:
            return step

        if width:
            labels[step] = filters.lattice_label(y, width, levels)
        else:
            filters.predict_box(watched, a, push, step, noise_box)
            if ellipsoid:
                filters.predict_ellipsoid(watched, a, push, step, noise_factor, wide)
            reach = watched[reach_row, 0] + sensor
            labels[step] = filters.interval_label(y, watched[centre_row, 0], reach, levels)
            if damage[step] >= 0:
                _take_in(watched, labels[step], levels, width, sensor, ellipsoid)

        revised = False
        if link is not None:
            delay = _cross(link, labels[step], heard, known, step)
        elif noisy is not None:
            depth, unchanged = exchange(noisy, labels[step], heard, step)
            delay, revised = step + 1 - depth, unchanged < known
            if revised:  # Rewind to the set from before the first decision that has changed.
                known = unchanged
                _copy(past[known], settled, rows)
        else:
            heard[step], delay = labels[step] ^ damage[step] if damage[step] >= 0 else -1, delays[step]
        if delay < 0:
            return step

        resume = step
        if revised or known < step + 1 - delay:
            for earlier in range(known, step + 1 - delay):
                filters.predict_box(settled, a, push, earlier, noise_box)
                if ellipsoid:
                    filters.predict_ellipsoid(settled, a, push, earlier, noise_factor, wide)
                if heard[earlier] >= 0:
                    _take_in(settled, heard[earlier], levels, width, sensor, ellipsoid)
                if noisy is not None:
                    _copy(settled, past[earlier + 1], rows)
            known = resume = step + 1 - delay
            _copy(settled, present, rows)
        for later in range(resume, step + 1):
            if ellipsoid:
                filters.predict_ellipsoid(present, a, push, later, noise_factor, wide)
            else:
                filters.predict_box(present, a, push, later, noise_box)
        if not present[reach_row, 0] < 1e100:
            return step
        if len(sets):
            _copy(present, sets[step], rows)

        for i in range(order):
            x[i] = noise[step, i]
            for j in range(order):
                x[i] += A[i, j] * states[step, j]
        for channel in range(B.shape[1]):
            u = 0.0
            for j in range(m):
                u += gain[channel, j] * present[centre_row, j]
            inputs[step, channel] = u
            for i in range(order):
                x[i] += B[i, channel] * u
            for j in range(m):
                push[step + 1, j] += drive[j, channel] * u
    return steps
