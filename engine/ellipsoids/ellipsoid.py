"""An ellipsoid as the image of the unit ball, flat ones included."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.errors import InputError

EPSILON = float(np.finfo(float).eps)


def log_ball_volume(dimension: int) -> float:
    """The natural logarithm of the volume of the unit ball."""
    return dimension / 2 * math.log(math.pi) - math.lgamma(dimension / 2 + 1)


def lengths(rows: Floats) -> Floats:
    """The Euclidean length of each row, without a temporary of the same size."""
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The set {center + factor @ z : |z| <= 1}.

    ``factor`` is d x d. Its columns are the semi-axes; a flat ellipsoid has zero columns at the end.
    """

    center: Floats
    factor: Floats

    @property
    def axes(self) -> Floats:
        """The non-zero columns of the factor, shape (d, rank)."""
        return self.factor[:, self.factor.any(axis=0)]

    @property
    def rank(self) -> int:
        """The dimension of the flat that the ellipsoid fills."""
        return self.axes.shape[1]

    @cached_property
    def _log_determinant(self) -> float:
        axes = self.axes
        # Householder QR keeps small coordinates accurate when the large rows come first.
        rows = np.argsort(-np.abs(axes).max(axis=1, initial=0))
        return float(np.log(np.abs(np.diag(np.linalg.qr(axes[rows], mode="r")))).sum()) if axes.size else 0.0

    @property
    def log_volume(self) -> float:
        """The natural logarithm of the volume within its own flat. A single point has volume 1."""
        return log_ball_volume(self.rank) + self._log_determinant

    @property
    def mean_axis(self) -> float:
        """The geometric mean of the semi-axes. The ratio of two of these is the thesis's gamma."""
        return math.exp(self._log_determinant / self.rank) if self.rank else 0.0

    @cached_property
    def inverse(self) -> Floats:
        """A left inverse of ``axes``, shape (rank, d), that stays accurate when units differ."""
        if not self.rank:
            return self.axes.T
        sizes = np.abs(self.axes).max(axis=1)
        units = np.maximum(sizes, 1e-5 * sizes.max())
        return np.linalg.pinv(self.axes / units[:, None], rcond=0) / units

    def distances(self, points: ArrayLike) -> Floats:
        """|z| for each row: at most 1 inside, and infinite off the ellipsoid's flat."""
        cloud = checks.matrix("The points", points)
        if cloud.shape[1] != len(self.center):
            raise InputError(f"The points need {len(self.center)} coordinates, but have {cloud.shape[1]}.")
        offsets = cloud - self.center
        z = offsets @ self.inverse.T
        if self.rank == len(self.center):
            return lengths(z)
        off_flat = np.abs(offsets - z @ self.axes.T).max(axis=1) > 1e-6 * np.abs(self.factor).max()
        return np.where(off_flat, np.inf, lengths(z))

    def support(self, directions: Floats) -> Floats:
        """The point of the set that lies farthest along each row of ``directions``."""
        z = directions @ self.factor
        return self.center + (z / np.maximum(lengths(z), 1e-300)[:, None]) @ self.factor.T
