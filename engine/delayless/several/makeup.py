"""What the combinations that are sent consist of, in terms that do not depend on the states' units."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from engine.checks import Floats
from engine.problem import Problem


@dataclass(frozen=True, eq=False)
class Makeup:
    """One row per combination."""

    weights: Floats  # On each state's gap, measured in its own standard deviations. The largest is 1.
    drives: Floats  # The share of the combination's effect on the control that goes to each input.


def makeup(problem: Problem, combinations: Floats, error: Floats) -> Makeup:
    """For a loop in which the controller's estimate has this error covariance."""
    A, best = problem.plant.A, problem.regulator
    gap = A @ error @ A.T + problem.W - problem.kalman.filtered
    weights = combinations * np.sqrt(np.diag(gap).clip(0))
    effects = (combinations @ gap @ best.K.T) ** 2 * np.diag(best.H) + np.finfo(float).tiny
    return Makeup(weights / np.abs(weights).max(axis=1, keepdims=True), effects / effects.sum(axis=1, keepdims=True))


def plainest_turn(combinations: Floats, gap: Floats, bits: Floats) -> Floats:
    """The orthogonal matrix that makes combinations easiest to read, for a gap with this covariance.

    Those with equal ``bits``, such as a quadrotor's roll and pitch, may be mixed at will, and an eigensolver mixes
    them at random. This takes them apart again, and makes the largest weight of each positive.
    """
    # Of two states that are alike, the first is preferred.
    weights = combinations * np.sqrt(np.diag(gap).clip(0)) * np.linspace(1.001, 1, len(gap))
    turn = np.eye(len(bits))
    for group in np.split(np.arange(len(bits)), np.flatnonzero(np.abs(np.diff(bits)) > 1e-5) + 1):
        if len(group) > 1:
            turn[np.ix_(group, group)] = qr(weights[group], pivoting=True)[0].T
    turned = turn @ weights
    return turn * np.copysign(1, turned[np.arange(len(bits)), np.abs(turned).argmax(axis=1)])[:, None]
