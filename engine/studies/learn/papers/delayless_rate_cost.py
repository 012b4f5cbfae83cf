"""Tanaka, Mohajerin Esfahani and Mitter, "LQG Control with Minimum Directed Information": the four-state example."""

import numpy as np

from engine.delayless import tanaka
from engine.delayless.several.rate_cost import rate_cost_curve
from engine.readers.matrix_text import matrix_text
from engine.studies.learn.papers.rows import Finding, Numbers, Row, figures, opens

_ROUNDING = 0.005  # The matrices are printed to two decimals.
_TRIALS = 8
_LINK = opens(
    "/delayless/rate",
    plant="typed",
    time_base="discrete",
    A=matrix_text(tanaka.A),
    B=matrix_text(tanaka.B),
    C=matrix_text(np.eye(4)),
    D="",
    input=0,
    sensors="all",
    disturbance="matrix",
    G=matrix_text(np.linalg.cholesky(tanaka.W)),
    process_noise=repr(tanaka.UNIT_WIDTH),
    sensor_noise="0",
    noise_law="uniform",
    Q="",
    R="",
    formulation="shared",
    sum_rate=tanaka.BITS_BY_COST[40],
)


def _least_bits() -> Finding:
    return Finding(rate_cost_curve(tanaka.problem()).least_rate)


def _bits_by_cost() -> Finding:
    rng, rates = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        dA, dB, dW = rng.uniform(-_ROUNDING, _ROUNDING, (3, 4, 4))
        nearby = tanaka.problem_with(tanaka.A + dA, tanaka.B + dB, tanaka.W + np.triu(dW) + np.triu(dW, 1).T)
        rates.append([tanaka.rate_for(nearby, cost) for cost in tanaka.BITS_BY_COST])
    why = (
        f"The matrices are printed to two decimals. Over {_TRIALS} random sets that round to them, the three rates "
        f"have standard deviations of {figures(np.std(rates, axis=0, ddof=1), 1)} bit."
    )
    return Finding([tanaka.rate_for(tanaka.problem(), cost) for cost in tanaka.BITS_BY_COST], why=why)


# fmt: off
ROWS = (
    Row("Four states", "Least bits per step for stability", Numbers(tanaka.LEAST_BITS, 5e-4, unit=" bits"),
        _least_bits, _LINK),
    Row("Four states", "Least bits per step at costs 33, 40 and 80",
        Numbers(list(tanaka.BITS_BY_COST.values()), 5e-4, unit=" bits"), _bits_by_cost, _LINK, slow=True),
)
# fmt: on
