"""The closed loop: sensor, link, controller and plant, step by step."""

from typing import NamedTuple

import numpy as np

from engine.anytime.loop.carriers import Carrier, arrives, carry
from engine.anytime.loop.controller import Estimator, act, estimate, quantise
from engine.anytime.loop.memory import Memory, copy_belief, forget, slot_of
from engine.checks import Floats, Ints
from engine.compiled import lean_kernel, part
from engine.plant import Plant


class Dynamics(NamedTuple):
    """The plant as it is simulated, and its present signals."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    gauge: Floats  # A run has diverged once gauge @ |x| passes the limit.
    limit: float
    x: Floats
    y: Floats
    u: Floats


class Draws(NamedTuple):
    """What every loop that is compared meets alike. The first axis is the run, and the second the step."""

    noise: Floats  # G w, then v.
    dither: Floats


class Trajectories(NamedTuple):
    """What the runs did, on the same axes."""

    states: Floats
    inputs: Floats
    beliefs: Floats  # Per step of the last run: the controller's belief. With no rows, it is not recorded.
    steps: Ints  # Per run: the steps done, which are fewer than all if it diverged or the decoder gave up.


def dynamics(plant: Plant, gauge: Floats, limit: float) -> Dynamics:
    """The plant at rest."""
    (order, inputs), sensors = plant.B.shape, len(plant.C)
    D = plant.D.copy() if plant.D.any() else np.zeros((sensors, 0))
    signals = np.zeros(order), np.zeros(sensors), np.zeros(inputs)
    return Dynamics(plant.A.copy(), plant.B.copy(), plant.C.copy(), D, gauge, limit, *signals)


@part
def _measure(plant: Dynamics, noise: Floats, state: Floats) -> float:
    """Copy the state out and read the sensors. Returns the state's size."""
    x, size = plant.x, 0.0
    for i in range(len(x)):
        state[i] = x[i]
        size += plant.gauge[i] * abs(x[i])
    for j in range(len(plant.y)):
        total = noise[len(x) + j]
        for i in range(len(x)):
            total += plant.C[j, i] * x[i]
        for channel in range(plant.D.shape[1]):
            total += plant.D[j, channel] * plant.u[channel]
        plant.y[j] = total
    return size


@part
def _move(plant: Dynamics, noise: Floats, state: Floats, applied: Floats) -> None:
    """Copy the input out, and apply it to the state that was measured."""
    for channel in range(len(applied)):
        applied[channel] = plant.u[channel]
    for i in range(len(state)):
        total = noise[i]
        for j in range(len(state)):
            total += plant.A[i, j] * state[j]
        for channel in range(len(applied)):
            total += plant.B[i, channel] * applied[channel]
        plant.x[i] = total


@lean_kernel
def close_loop(
    plant: Dynamics, model: Estimator, memory: Memory, carrier: Carrier, draws: Draws, record: Trajectories, first: int
) -> None:
    """Do every run of the draws: from rest if ``first`` is zero, and otherwise on from that step."""
    for run in range(len(draws.noise)):
        if first == 0:
            forget(memory)
            plant.x[:] = 0.0
            plant.u[:] = 0.0
        sensor_reach, record.steps[run] = 0.0, 0
        for row in range(draws.noise.shape[1]):
            step, noise, state = first + row, draws.noise[run, row], record.states[run, row]
            if not _measure(plant, noise, state) + sensor_reach < plant.limit:
                break
            for j in range(draws.dither.shape[2]):
                memory.dither[slot_of(memory.sent, step), j] = draws.dither[run, row, j]
            sensor_reach = quantise(model, memory, plant.y, step, arrives(carrier, run, row))

            recovered, unchanged = carry(carrier, memory, step, run, row)
            if recovered < 0:
                break

            estimate(model, memory, recovered, unchanged, step)
            if not abs(memory.present[model.reach_row, 0]) < 1e100:
                break
            if len(record.beliefs):
                copy_belief(memory.present, record.beliefs[row])
            act(model, memory, step, plant.u)
            _move(plant, noise, state, record.inputs[run, row])
            record.steps[run] = row + 1
