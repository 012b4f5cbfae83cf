"""The four-state example of Tanaka, Mohajerin Esfahani and Mitter, "LQG Control with Minimum Directed Information".

Its matrices and results were read in a third party's file that quotes the paper, not in the paper itself. Every
state is measured without noise, and Q and R are the identity.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from engine.checks import Floats
from engine.delayless.several.rate_cost import ideal_at, rate_cost_curve
from engine.plant import Plant
from engine.problem import Problem

# fmt: off
A = np.array([[0.12, 0.63, -0.52, 0.33], [0.26, -1.28, 1.57, 1.13],
              [-1.77, -0.30, 0.77, 0.25], [-0.16, 0.20, -0.58, 0.56]])
B = np.array([[0.66, -0.58, 0.03, -0.20], [2.61, -0.91, 0.87, -0.07],
              [-0.64, -1.12, -0.19, 0.61], [0.93, 0.58, -1.18, -1.21]])
W = np.array([[4.94, -0.10, 1.29, 0.35], [-0.10, 5.55, 2.07, 0.31],
              [1.29, 2.07, 2.02, 1.43], [0.35, 0.31, 1.43, 3.10]])
# fmt: on
UNIT_WIDTH = 12**0.5  # Of uniform noise with unit variance.

# As published.
BITS_BY_COST = {33: 6.133, 40: 3.266, 80: 1.602}
LEAST_BITS = 1.169


def problem_with(A: Floats, B: Floats, W: Floats) -> Problem:
    """The example with other matrices."""
    return Problem(Plant(A, B), UNIT_WIDTH, 0, G=np.linalg.cholesky(W))


@cache
def problem() -> Problem:
    """The example as printed."""
    return problem_with(A, B, W)


def rate_for(problem: Problem, cost: float) -> float:
    """The least bits per step for a cost that lies on the problem's curve."""
    curve = rate_cost_curve(problem)
    above = int(np.argmax(curve.variances < cost))

    def excess(rate: float) -> float:
        ideal = ideal_at(problem, rate)
        return ideal.output_variance - cost if ideal else np.inf

    return float(brentq(excess, *curve.rates[above - 1 : above + 1], xtol=1e-5))
