"""The directed-information lower bound, as a semidefinite program: a check on the design from below."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from engine.delayless.several.gap import gap_of
from engine.delayless.several.rate_cost import Ideal
from engine.delayless.single.design import Design
from engine.delayless.single.lqg import lqg, tracking
from engine.numerics.linear import gramian_factor, triangular_factor


@dataclass(frozen=True)
class CrossCheck:
    """Another method's variance. ``status`` is solved, inaccurate, infeasible or failed.

    ``gap`` is that variance over the design's, less one. Both are None when the solver found nothing.
    """

    variance: float | None
    gap: float | None
    status: str
    solver: str
    seconds: float
    rounds: int = 1


def information_bound(design: Design) -> CrossCheck:
    """The least variance of any causal scheme, linear or not, at the design's rate, for Gaussian noise.

    Minimises t'Z t over error covariances Z <= Pi = blockdiag(Ab Z Ab', 1) with det Pi <= (1 + SNR) det Z.
    For a unit vector a with Ab a = 0, the last condition is Z >= det(Ab Ab') a a' / (1 + SNR).
    The design supplies only a change of coordinates; without one, solvers fail or stop far too low.
    """
    import cvxpy as cp

    from engine.numerics import lmi

    start = time.perf_counter()
    best, task = lqg(design.plant), tracking(design.plant)
    n = len(task.Ab)
    h = np.append(design.h[:-1] @ task.expand, design.h[-1] * np.sqrt(best.V))
    gain = np.append(task.project @ design.gain[:-1], design.gain[-1] / np.sqrt(best.V))

    # C C' is the design's own Z, so the optimum of Y in Z = C Y C' is near the identity.
    left = np.eye(n + 1) - np.outer(gain, h)
    sources = np.column_stack([left[:, -1], gain])
    factor = np.hstack([left[:, :-1] @ gramian_factor(task.Ab @ left[:, :-1], task.Ab @ sources), sources])
    C = triangular_factor(factor)
    try:
        inverse = np.linalg.inv(C)
    except np.linalg.LinAlgError:
        return CrossCheck(None, None, "failed", "Clarabel", time.perf_counter() - start)
    _, values, right = np.linalg.svd(np.vstack([task.Ab, np.zeros(n + 1)]))
    a = inverse @ right[-1] * np.prod(values[:n]) / np.sqrt(1 + design.snr)
    cost = task.t @ C

    # Z <= Pi is written in coordinates that make the design's Pi the identity, which matters at high SNR.
    whiten = np.eye(n + 1)
    whiten[:n, :n] = np.linalg.pinv(triangular_factor(task.Ab @ C), rcond=0)
    ahead, now = whiten[:, :n] @ task.Ab @ C, whiten @ C
    Y = cp.Variable((n + 1, n + 1), symmetric=True)
    problem = cp.Problem(
        cp.Minimize(cost @ Y @ cost / (cost @ cost)),
        [ahead @ Y @ ahead.T + np.diag(np.eye(n + 1)[-1]) >> now @ Y @ now.T, Y - np.outer(a, a) >> 0],
    )
    status = lmi.solve(problem, lmi.INTERIOR).status
    if status not in ("solved", "inaccurate"):
        return CrossCheck(None, None, status, "Clarabel", time.perf_counter() - start)
    variance = float(best.variance + best.R * (cost @ cost) * problem.value)
    gap = variance / design.output_variance - 1
    return CrossCheck(variance, gap, status, "Clarabel", time.perf_counter() - start)


def rate_cost_bound(ideal: Ideal) -> CrossCheck:
    """The same for a Problem: the least cost of any causal scheme at the rate of a point on its curve.

    After Tanaka, Mohajerin Esfahani and Mitter, "LQG Control with Minimum Directed Information". It minimises
    tr(T P) over error covariances P <= Z = A P A' + N with log2(det Z / det P) <= 2 rate. With Z = Ab S Ab',
    S = blockdiag(P, I) and U a basis of the null space of Ab, that ratio is the least det(Ab Ab') / det Pi over
    U Pi U' <= S, which is convex even where N is singular. Again the point supplies only the coordinates.
    """
    import cvxpy as cp

    from engine.numerics import lmi

    start, gap, point = time.perf_counter(), gap_of(ideal.problem), ideal.filling
    values, vectors = np.linalg.eigh(point.Z)
    moved = values > 1e-11 * values[-1]  # No noise reaches the other directions.
    expand, project = vectors[:, moved] * np.sqrt(values[moved]), (vectors[:, moved] / np.sqrt(values[moved])).T
    values, vectors = np.linalg.eigh(project @ point.error @ project.T)
    C = vectors * np.sqrt(values.clip(1e-16))  # P = C Y C', and the point has Y = I.
    ahead, drive = project @ gap.A @ expand @ C, project @ gap.drive
    Ab = np.hstack([ahead, drive])
    unseen, weight = null_space(Ab), (expand @ C).T @ gap.T @ expand @ C / point.excess
    Y, Pi = cp.Variable(C.shape, symmetric=True), cp.Variable((unseen.shape[1],) * 2, symmetric=True)
    volume = np.linalg.slogdet(Ab @ Ab.T)[1] - 2 * np.linalg.slogdet(C)[1]
    problem = cp.Problem(
        cp.Minimize(cp.trace(weight @ Y)),
        [
            ahead @ Y @ ahead.T + drive @ drive.T >> C @ Y @ C.T,
            lmi.blocks([[Y], [np.eye(drive.shape[1])]]) >> unseen @ Pi @ unseen.T,
            cp.log_det(Pi) >= volume - 2 * np.log(2) * ideal.rate,
        ],
    )
    status = lmi.solve(problem, lmi.ACCURATE[:2]).status
    if status not in ("solved", "inaccurate"):
        return CrossCheck(None, None, status, "Clarabel", time.perf_counter() - start)
    cost = float(gap.perfect_cost + point.excess * problem.value)
    return CrossCheck(cost, cost / ideal.output_variance - 1, status, "Clarabel", time.perf_counter() - start)
