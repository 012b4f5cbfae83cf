"""Norm-bounded sets {center + H F E : |F| <= 1} around a set of matrices (section 4.3)."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.ellipsoids import kronecker
from engine.ellipsoids.ellipsoid import EPSILON, Ellipsoid, lengths
from engine.ellipsoids.methods import enclose
from engine.ellipsoids.principal import stretch
from engine.ellipsoids.weights import largest
from engine.errors import InputError
from engine.numerics import lmi

#: Each fit's name and its label.
FITS = {
    "algorithm": "Algorithm 4.3.1",
    "linear-program": "Linear program for (4.55)",
    "best": "The smaller of those two",
    "lmi": "LMI of section 4.3.3",
}
#: The most rows plus columns for the LMI.
MAX_LMI_SIZE = 18
_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class NormBound:
    """The p x q matrices center + H F E, F having spectral norm at most 1. H is p x p and E is q x q.

    H and E are invertible and equal in norm, or both zero when the set is one matrix.
    """

    center: Floats
    H: Floats
    E: Floats

    @property
    def mean_axis(self) -> float:
        """The geometric mean of the axes of kron(H, E'). The ratio of two of these is the gamma of 4.3.5."""
        return math.exp(sum(np.linalg.slogdet(side)[1] / len(side) for side in (self.H, self.E)))

    @property
    def diameter(self) -> float:
        """The largest spectral distance between two members (Theorem 4.6)."""
        return 2 * float(np.linalg.norm(self.H, 2) * np.linalg.norm(self.E, 2))

    def distances(self, matrices: Floats) -> Floats:
        """The spectral norm of F for each matrix of a stack: at most 1 inside."""
        offsets = matrices - self.center
        if not self.H.any():
            return np.where(offsets.any(axis=(1, 2)), np.inf, 0.0)
        F = np.linalg.inv(self.H) @ offsets @ np.linalg.inv(self.E)
        return np.sqrt(np.linalg.eigvalsh(F @ F.mT)[:, -1])

    def support(self, directions: Floats) -> Floats:
        """The member that lies farthest along each row of ``directions``, both flattened by rows."""
        pull = self.H.T @ directions.reshape(-1, *self.center.shape) @ self.E.T
        left, _, right = np.linalg.svd(pull, full_matrices=False)
        return (self.center + self.H @ left @ right @ self.E).reshape(len(directions), -1)


@dataclass(frozen=True, eq=False)
class Bounding:
    """One moment of a fit. ``bound`` contains every matrix, even if the run stops here."""

    method: str
    bound: NormBound
    iteration: int
    seconds: float
    converged: bool


def refusal(method: str, rows: int, columns: int) -> str | None:
    """Why this fit is too large for matrices of this shape, or None."""
    if method not in FITS:
        raise InputError(f"The fit must be one of {', '.join(FITS)}, but it is {method!r}.")
    if method == "lmi" and rows + columns > MAX_LMI_SIZE:
        return (
            f"The LMI takes matrices of up to {MAX_LMI_SIZE} rows plus columns, and these are "
            f"{rows} x {columns}. Use the ellipsoid fit or the linear program."
        )
    return None


def as_matrices(matrices: ArrayLike) -> Floats:
    """A finite stack of matrices, shape (N, p, q)."""
    stack = checks.real_array("The matrices", matrices)
    if stack.ndim != 3 or stack.size == 0:
        raise InputError(f"The matrices must be a non-empty (N, p, q) array, but the shape is {stack.shape}.")
    return stack


def _contract(matrices: Floats, center: Floats, H: Floats, E: Floats) -> tuple[NormBound, Floats]:
    """Rescale until the farthest matrix is on the boundary. Also returns the distances before that."""
    reach = NormBound(center, H, E).distances(matrices)
    scale = reach.max() * (1 + 1e-12 + 8 * EPSILON * (np.linalg.cond(H) + np.linalg.cond(E)))
    left, right = np.linalg.norm(H, 2), np.linalg.norm(E, 2)
    size = math.sqrt(scale * left * right)
    return NormBound(center, H * (size / left), E * (size / right)), reach


def _floored(values: Floats, share: float) -> Floats:
    return np.maximum(values, share * values.max())


def _from_ellipsoid(matrices: Floats, ellipsoid: Ellipsoid, method: str) -> NormBound:
    count, p, q = matrices.shape
    center = ellipsoid.center.reshape(p, q)
    H, Et = kronecker.nearest_product(kronecker.symmetric_root(ellipsoid), p, q)
    (left, h, _), (right, e, _) = np.linalg.svd(H), np.linalg.svd(Et)
    needed = np.outer(_floored(h, 1e-9), _floored(e, 1e-9)).ravel()
    stretch((left.T @ (matrices - center) @ right).reshape(count, -1), needed)
    rules = {"algorithm": kronecker.alternating_lengths, "linear-program": kronecker.optimal_lengths}
    fits = [rule(needed.reshape(p, q)) for name, rule in rules.items() if method in (name, "best")]
    # The final contraction can reverse the order of the two fits, so they are compared after it.
    bounds = [_contract(matrices, center, left * h, (right * e).T)[0] for h, e in fits]
    return min(bounds, key=lambda bound: bound.mean_axis)


def _range(stack: Floats) -> Floats:
    """An orthonormal basis of the space that the columns of all the matrices span."""
    values, vectors = np.linalg.eigh(np.tensordot(stack, stack, ([0, 2], [0, 2])))
    return vectors[:, values > 1e-13 * values[-1]]


def _root(basis: Floats, gram: Floats) -> Floats:
    """A square factor of basis @ gram @ basis', kept invertible by a floor at the solver's accuracy."""
    values, vectors = np.linalg.eigh(basis @ gram @ basis.T)
    return vectors * np.sqrt(np.maximum(values, 0) + 1e-7)


def _least_trace(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """X, W and V of least trace W + trace V with [[W, M - X], [., V]] >= 0 for each matrix M."""
    p, q = matrices.shape[1:]
    joint = cp.Variable((p + q, p + q), symmetric=True)
    cones = [joint + lmi.blocks([[np.zeros((p, p)), M], [np.zeros((q, q))]]) >> 0 for M in matrices]
    if not lmi.solve(cp.Problem(cp.Minimize(cp.trace(joint)), cones)).found:
        raise InputError("No solver finished the LMI on these matrices. Use the ellipsoid fit.")
    return -joint.value[:p, p:], joint.value[:p, :p], joint.value[p:, p:]


def _by_lmi(matrices: Floats, mean: Floats) -> Iterator[tuple[NormBound, bool]]:
    """Minimise trace(H H') + trace(E' E) on a working set, adding the matrices left outside."""
    unit = np.abs(matrices - mean).max()
    scaled = (matrices - mean) / unit
    # Directions in which nothing varies would make every cone larger and singular.
    left, right = _range(scaled), _range(scaled.mT)
    scaled = left.T @ scaled @ right
    size = sum(scaled.shape[1:])
    # With fewer cones than a cone has entries, Clarabel's elimination order fills in and is far slower.
    fresh = size * (size + 1) // 2 + size
    members = largest(lengths(scaled.reshape(len(scaled), -1)), fresh)
    for _ in range(_ROUNDS):
        X, W, V = _least_trace(scaled[np.resize(members, fresh) if 2 * size < len(members) < fresh else members])
        center = mean + unit * left @ X @ right.T
        bound, reach = _contract(matrices, center, unit * _root(left, W), _root(right, V).T)
        outside = np.setdiff1d(np.flatnonzero(reach > 1 + 1e-5), members)
        yield bound, not outside.size
        if not outside.size:
            return
        members = np.union1d(members, outside[largest(reach[outside], fresh // 2)])


def norm_bound_steps(matrices: ArrayLike, method: str = "best", start: str = "pca") -> Iterator[Bounding]:
    """The run of ``norm_bound``: a snapshot per working set for the LMI, and a single one otherwise."""
    began = time.perf_counter()
    stack = as_matrices(matrices)
    count, p, q = stack.shape
    if reason := refusal(method, p, q):
        raise InputError(reason)
    ellipsoid = enclose(stack.reshape(count, -1), method="pca" if method == "lmi" else start)

    def run(spent: float) -> Iterator[Bounding]:
        resumed, center = time.perf_counter(), ellipsoid.center.reshape(p, q)
        if not ellipsoid.rank:
            fits = iter([(NormBound(center, np.zeros((p, p)), np.zeros((q, q))), True)])
        elif method == "lmi":
            fits = _by_lmi(stack, center)
        else:
            fits = iter([(_from_ellipsoid(stack, ellipsoid, method), True)])
        for iteration, (bound, converged) in enumerate(fits, start=1):
            spent += time.perf_counter() - resumed
            yield Bounding(method, bound, iteration, spent, converged)
            resumed = time.perf_counter()

    return run(time.perf_counter() - began)


def norm_bound(matrices: ArrayLike, method: str = "best", start: str = "pca") -> NormBound:
    """A norm-bounded set that contains every matrix of a stack, shape (N, p, q).

    ``start`` names the ellipsoid method that the fits other than the LMI begin from.

    >>> interval = norm_bound([[[1.0]], [[5.0]]])
    >>> interval.center.tolist(), round(interval.diameter, 9)
    ([[3.0]], 4.0)
    """
    return deque(norm_bound_steps(matrices, method, start), maxlen=1)[0].bound
