"""One run of the loop whose two links lose packets."""

import numpy as np

from engine.checks import Bools, Floats
from engine.network.lossy import LossyLoop

_DIVERGED = 1e8  # Times one step's disturbance.


def lossy_states(loop: LossyLoop, losses: tuple[float, float], holds: bool, lost: Bools, noise: Floats) -> Floats:
    """The states from rest, until they diverge, with the gains for these mean losses of the sensor and the actuator.

    Unless the loop ``holds`` at those losses, it has the gains of a perfect link. ``lost`` has a row per step:
    whether the readings were lost, and whether the command was.
    """
    problem = loop.problem
    A, B, C, n = problem.plant.A, problem.plant.B, problem.plant.C, problem.plant.order
    K, L = loop.gains(*(losses if holds else (0.0, 0.0)))
    x, estimate, states = np.zeros(n), np.zeros(n), np.zeros((len(lost), n))
    applied, believed, limit = np.zeros(len(K)), np.zeros(len(K)), _DIVERGED * problem.state_units
    for step, (unseen, unsent) in enumerate(lost):
        if (np.abs(x) > limit).any():
            return states[:step]
        states[step] = x
        if not unseen:
            estimate = estimate + L @ (C @ (x - estimate) + noise[step, n:])
        command = -K @ (np.concatenate([estimate, believed]) if loop.hold else estimate)
        if not unsent:
            applied = command
        elif not loop.hold:
            applied = np.zeros_like(command)
        if loop.acknowledged:
            believed = applied
        else:
            believed = (1 - losses[1]) * command + (losses[1] * believed if loop.hold else 0)
        x, estimate = A @ x + B @ applied + noise[step, :n], A @ estimate + B @ believed
    return states
