"""Slow, literal versions of the thesis's formulas, sharing no code with the engine."""

import itertools
import warnings

import cvxpy as cp
import numpy as np


def brute_patterns(n):
    return [r for r in itertools.product(range(n), repeat=n) if set(r) == set(range(max(r) + 1))]


def products(plant, events):
    """(2.9) and (2.10), or (2.20) and (2.21), for a list of groups of states."""
    n = plant.order
    A_s, B_s = np.eye(n), np.zeros_like(plant.B)
    for group in events:
        A_i, B_i = np.eye(n), np.zeros_like(plant.B)
        A_i[group], B_i[group] = plant.A[group], plant.B[group]
        A_s, B_s = A_i @ A_s, A_i @ B_s + B_i
    return A_s, B_s


def pattern_products(plant, ranks):
    return products(plant, [np.flatnonzero(np.array(ranks) == rank) for rank in sorted(set(ranks))])


def contraction(plant, gain, lyapunov, patterns):
    """The worst shrinkage in the norm of Q, which may be one matrix or one per pattern."""
    factors = np.broadcast_to(np.linalg.cholesky(lyapunov), (len(patterns), *plant.A.shape))
    pairs = (pattern_products(plant, ranks) for ranks in patterns)
    return max(
        np.linalg.norm(np.linalg.solve(G, (A + B @ gain) @ G), 2) for G, (A, B) in zip(factors, pairs, strict=True)
    )


def direct_margin(plant, patterns):
    """The largest margin of (3.5) with trace Q = n. It is about zero when there is no solution."""
    n = plant.order
    Q, R, t = cp.Variable((n, n), symmetric=True), cp.Variable(plant.B.T.shape), cp.Variable()
    loops = [A @ Q + B @ R for A, B in (pattern_products(plant, ranks) for ranks in patterns)]
    cones = [cp.bmat([[Q, loop], [loop.T, Q]]) >> t * np.eye(2 * n) for loop in loops]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return cp.Problem(cp.Maximize(t), [cp.trace(Q) == n, *cones]).solve(solver="CLARABEL", max_threads=1)
