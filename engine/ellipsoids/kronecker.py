"""The steps of Algorithm 4.3.1, which turns an ellipsoid of matrices into a Kronecker product.

Matrices are flattened by rows, so H F E becomes kron(H, E') @ F.ravel().
"""

import cvxpy as cp
import numpy as np

from engine.checks import Floats
from engine.ellipsoids.ellipsoid import Ellipsoid
from engine.errors import InputError
from engine.numerics import lmi

Pair = tuple[Floats, Floats]


def symmetric_root(ellipsoid: Ellipsoid) -> Floats:
    """The symmetric factor of the ellipsoid, with missing axes set to 0.15 of the shortest, as in (4.63)."""
    directions, sizes, _ = np.linalg.svd(ellipsoid.factor)
    sizes[ellipsoid.rank :] = 0.15 * sizes[ellipsoid.rank - 1]
    return directions * sizes @ directions.T


def nearest_product(matrix: Floats, rows: int, columns: int) -> Pair:
    """The square H and E' that minimise |matrix - kron(H, E')| in the Frobenius norm: problem (4.54).

    The leading singular pair of Van Loan and Pitsianis's rearrangement is already the optimum.
    """
    rearranged = matrix.reshape(rows, columns, rows, columns).transpose(0, 2, 1, 3).reshape(rows**2, -1)
    left, sizes, right = np.linalg.svd(rearranged, full_matrices=False)
    return sizes[0] * left[:, 0].reshape(rows, rows), right[0].reshape(columns, columns)


def alternating_lengths(needed: Floats) -> Pair:
    """Lengths with h_i e_j >= needed_ij: the better of the two stationary points (4.57)."""
    rows, columns = needed.max(axis=1), needed.max(axis=0)
    points = [(rows, (needed / rows[:, None]).max(axis=0)), ((needed / columns).max(axis=1), columns)]
    return min(points, key=lambda point: np.log(point[0]).mean() + np.log(point[1]).mean())


def optimal_lengths(needed: Floats) -> Pair:
    """The lengths of least volume. Problem (4.55) is a linear program in their logarithms."""
    rows, columns = needed.shape
    h, e = cp.Variable((rows, 1)), cp.Variable((1, columns))
    covers = h @ np.ones((1, columns)) + np.ones((rows, 1)) @ e >= np.log(needed)
    problem = cp.Problem(cp.Minimize(cp.sum(h) / rows), [covers, cp.sum(e) == 0])
    if not lmi.solve(problem, lmi.LINEAR).found:
        raise InputError("No solver finished the linear program (4.55). Use the ellipsoid fit.")
    return np.exp(h.value[:, 0]), np.exp(e.value[0])
