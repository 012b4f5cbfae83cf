"""The Youla cone program: a check on the design from above, by an unrelated method."""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.linalg import toeplitz

from engine import checks
from engine.checks import Floats
from engine.delayless.bound import CrossCheck
from engine.delayless.single.design import Design
from engine.delayless.single.lqg import lqg
from engine.numerics.linear import gramian_factor, triangular_factor

_PREDICTOR_ORDER = 12


def _responses(design: Design, lags: int) -> tuple[Floats, Floats]:
    """The control's responses to the innovation and to an added input, delayed by 0 to lags - 1 samples.

    Column i stands for the whole infinite response delayed by i: it has the same inner products with the
    others. So nothing is cut off, however slow the plant.
    """
    plant, best = design.plant, lqg(design.plant)
    n, B2 = plant.order, plant.B2[:, 0]
    closed = plant.A - np.outer(B2, best.K)
    spread = math.sqrt(best.V)
    states = np.column_stack([(best.G - B2 * best.k0) * spread, B2])
    samples, history = [np.array([-best.k0 * spread, 1.0])], []
    for _ in range(lags):
        history.append(states)
        samples.append(-best.K @ states)
        states = closed @ states
    tail = gramian_factor(closed.T, best.K.reshape(n, 1)).T @ np.array(history[::-1])
    head = np.array(samples[:lags])
    lqg_control, added = (np.vstack([np.tril(toeplitz(head[:, i])), -tail[:, :, i].T]) for i in (0, 1))
    return lqg_control, added


def youla_rounds(design: Design, taps: int = 30, rounds: int = 30) -> Iterator[CrossCheck]:
    """Yield the variance after each round, at the design's SNR. Each one can be achieved.

    FIR filters a and b add a(z) nu + b(z) q to the LQG control, at a cost R (|a|^2 + |b|^2). For a fixed
    decoder 1/O, the SNR limit is a second-order cone. The first round has O = 1; each later
    one takes the prediction-error filter of the last control. A slow plant may need more taps to be feasible.
    """
    import cvxpy as cp

    from engine.numerics import lmi

    taps, rounds = checks.integer("taps", taps, 1, 400), checks.integer("rounds", rounds, 1, 1000)
    start, best = time.perf_counter(), lqg(design.plant)
    lags = taps + _PREDICTOR_ORDER
    lqg_control, added = _responses(design, lags)
    unit = math.sqrt((design.output_variance - best.variance) / best.R) or 1.0
    lqg_control = lqg_control / unit

    def convolution(series: Floats, columns: int) -> Floats:
        return toeplitz(np.pad(series, (0, lags - len(series))), np.zeros(columns))

    whitener, last = np.ones(1), math.inf
    for count in range(1, rounds + 1):
        a, b = cp.Variable(taps), cp.Variable(taps)
        shift = convolution(whitener, taps)
        paths = np.column_stack([added @ shift, lqg_control @ shift[:, 0]])
        paths = triangular_factor(paths.T).T / math.sqrt(1 + design.snr)
        sent = cp.hstack([paths[:, :-1] @ a + paths[:, -1], paths[:, :-1] @ b])
        problem = cp.Problem(cp.Minimize(cp.norm(cp.hstack([a, b]))), [cp.norm(sent) <= b[0]])
        solve = lmi.solve(problem, lmi.CONE)
        if not solve.found:
            if count == 1:
                yield CrossCheck(None, None, solve.status, solve.solver, time.perf_counter() - start)
            return
        variance = float(best.variance + best.R * (unit * problem.value) ** 2)
        gap = variance / design.output_variance - 1
        yield CrossCheck(variance, gap, solve.status, solve.solver, time.perf_counter() - start, count)
        if last - variance < 1e-6 * variance:
            return
        last, width = variance, _PREDICTOR_ORDER + 1
        control = np.vstack(
            [
                lqg_control[:, :width] + added @ convolution(a.value, width),
                added @ convolution(b.value, width),
            ]
        )
        whitener = np.append(1.0, -np.linalg.lstsq(control[:, 1:], control[:, 0])[0])
