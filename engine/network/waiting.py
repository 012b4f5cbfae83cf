"""A constant wait before the input takes effect, built into a problem so that any scheme can be set it."""

import numpy as np

from engine.network.closed import split
from engine.network.timed import TimedPlant
from engine.plant import Plant
from engine.problem import Problem
from engine.problem.signals import Signal


def with_wait(problem: Problem, timed: TimedPlant, period: float, wait: float) -> Problem:
    """The inputs that are still on their way become states, with no disturbance and no weight."""
    plant, (n, m), (whole, fraction) = problem.plant, timed.sizes, split(wait, period)
    kept = whole + (fraction > 0)
    x, past, command = np.split(np.eye(n + (kept + 1) * m), [n, n + kept * m])
    commands = [command, *past.reshape(kept, m, len(command.T))]
    new = timed.flow((1 - fraction) * period)[:n, n:]
    ahead = np.vstack([plant.A @ x + new @ commands[whole] + (plant.B - new) @ commands[kept], *commands[:kept]])
    earlier = [
        Signal(f"{signal.name}, {age} back", signal.unit) for age in range(1, kept + 1) for signal in problem.inputs
    ]
    return Problem(
        Plant(ahead[:, :-m], ahead[:, -m:], np.pad(plant.C, ((0, 0), (0, kept * m))), plant.D),
        problem.disturbance,
        problem.sensor_noise,
        np.pad(problem.Q, (0, kept * m)),
        problem.R,
        G=np.pad(problem.G, ((0, kept * m), (0, 0))),
        law=problem.law,
        states=[*problem.states, *earlier],
        inputs=problem.inputs,
        sensors=problem.sensors,
    )
