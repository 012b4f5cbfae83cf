"""The flat that a cloud fills, with coordinates in which the cloud is round.

Every method works in these coordinates, so none of them meets repeated, collinear or far-off points.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats, Ints
from engine.compiled import kernel
from engine.ellipsoids.ellipsoid import EPSILON, Ellipsoid, lengths
from engine.errors import InputError

MAX_COORDINATES = 1000
#: A direction whose spread is below this share of its coordinates' units is flat.
_FLAT = 1e-9
#: Rows that fit in the cache together.
BLOCK = 2048


def blocks(rows: np.ndarray, size: int = BLOCK) -> list[np.ndarray]:
    """Views of consecutive rows."""
    return [rows[at : at + size] for at in range(0, len(rows), size)]


def as_cloud(points: ArrayLike) -> Floats:
    """Points as rows of a finite array whose squares neither overflow nor vanish."""
    cloud = checks.real_array("The points", points)
    if cloud.ndim != 2 or cloud.size == 0:
        raise InputError(
            f"The points must be a non-empty (N, d) array, one point per row, but the shape is {cloud.shape}."
        )
    if cloud.shape[1] > MAX_COORDINATES:
        raise InputError(
            f"The points have {cloud.shape[1]:,} coordinates and the limit is {MAX_COORDINATES:,}. "
            "Each row must be one point."
        )
    return cloud


@dataclass(frozen=True, eq=False)
class Iterate:
    """A method's current ellipsoid in the coordinates of a frame. It need not contain the points yet.

    ``inner`` says that no enclosing ellipsoid is smaller; ``support`` lists the points that hold it up.
    """

    center: Floats
    factor: Floats
    iteration: int
    converged: bool
    inner: bool = False
    support: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Frame:
    """points = anchor + shift + coordinates @ axes.T, up to rounding.

    The coordinates have zero mean and unit covariance and the axes are the principal ones. The mean is kept
    in two parts because their sum would round away a tiny cluster's detail.
    """

    points: Floats
    anchor: Floats
    shift: Floats
    axes: Floats
    coordinates: Floats
    units: Floats

    @classmethod
    def of(cls, cloud: Floats) -> "Frame":
        """The frame of a cloud that has passed ``as_cloud``."""
        low, high, shift = _extent(cloud)
        sizes = np.maximum(-low, high)
        if sizes.max() > 1e150:
            raise InputError(f"The points reach {sizes.max():.3g} and the limit is 1e150. Rescale them.")
        ranges = high - low
        if 0 < ranges.max() < 1e-140:
            raise InputError(f"The points differ by only {ranges.max():.3g}, below 1e-140. Rescale them.")
        # The floors keep rounding noise, in a sum or in the last digit, from counting as a dimension.
        units = np.maximum(np.maximum(ranges, 1e-5 * ranges.max()), 2 * EPSILON * sizes / _FLAT)
        units[ranges == 0] = 1
        scaled = np.empty_like(cloud)
        _rescale(cloud, shift, units, scaled)
        spread, directions = _singular(scaled)
        spread /= np.sqrt(len(cloud))
        basis, spread = directions[spread > _FLAT].T, spread[spread > _FLAT]
        basis[ranges == 0] = 0
        axes = units[:, None] * basis * spread
        turn = _principal_turn(axes)
        whitening = basis / spread @ turn
        # Written over the scaled points, since fresh memory takes longer than the product.
        coordinates = scaled.ravel()[: len(cloud) * len(spread)].reshape(len(cloud), len(spread))
        for source, target in zip(blocks(scaled), blocks(coordinates), strict=True):
            target[:] = source @ whitening
        return cls(cloud, cloud[0], shift, axes @ turn, coordinates, units)

    @property
    def rank(self) -> int:
        """The affine dimension of the cloud."""
        return self.axes.shape[1]

    def place(self, iterate: Iterate) -> Ellipsoid:
        """The iterate in the coordinates of the points."""
        axes = self.axes @ iterate.factor
        return _ellipsoid(self.anchor + (self.shift + self.axes @ iterate.center), axes)

    def cover(self, shape: Ellipsoid) -> Ellipsoid:
        """Rescale about the center, as stored, until the farthest original point is on the surface."""
        if shape.rank < len(shape.center):
            shape = self._thicken(shape, self.points - shape.center)
        if not shape.rank:
            return shape
        reach = max(lengths((block - shape.center) @ shape.inverse.T).max() for block in blocks(self.points))
        rounding = 8 * EPSILON * (np.abs(shape.inverse) @ np.abs(shape.axes)).sum()
        return Ellipsoid(shape.center, shape.factor * (reach * (1 + 1e-12 + rounding)))

    def _thicken(self, shape: Ellipsoid, offsets: Floats) -> Ellipsoid:
        """Add thin axes if the points, or the rounded center, stray from the flat."""
        moving = offsets.any(axis=0)
        if moving.sum() <= shape.rank:
            return shape
        units, scaled = self.units[moving], offsets[:, moving] / self.units[moving]
        across = np.linalg.qr(shape.axes[moving] / units[:, None], mode="complete")[0][:, shape.rank :]
        strays = scaled @ across
        if np.abs(strays @ across.T * units).max() <= 1e-13 * np.abs(offsets).max():
            return shape
        # Much wider than the strays, so that the real axes hardly grow, yet far thinner than the cloud.
        stray = lengths(strays).max()
        thin = np.zeros((len(self.units), across.shape[1]))
        thin[moving] = units[:, None] * across * stray * min(np.sqrt(lengths(scaled).max() / stray), 1e4)
        return _ellipsoid(shape.center, np.hstack([shape.axes, thin]))


@kernel
def _extent(cloud: Floats) -> tuple[Floats, Floats, Floats]:
    """Per coordinate: the least, the greatest, and the mean's offset from the first point."""
    count, d = cloud.shape
    low, high, total = cloud[0].copy(), cloud[0].copy(), np.zeros(d)
    for row in range(count):
        for i in range(d):
            entry = cloud[row, i]
            low[i], high[i] = min(low[i], entry), max(high[i], entry)
            total[i] += entry - cloud[0, i]
    for i in range(d):
        total[i] /= count
    return low, high, total


@kernel
def _rescale(cloud: Floats, shift: Floats, units: Floats, scaled: Floats) -> None:
    for row in range(len(cloud)):
        for i in range(len(units)):
            scaled[row, i] = (cloud[row, i] - cloud[0, i] - shift[i]) / units[i]


def _singular(scaled: Floats) -> tuple[Floats, Floats]:
    """The singular values, largest first, and their directions as rows."""
    parts = blocks(scaled, max(4096, 4 * scaled.shape[1]))
    if len(parts) > 1:
        # The covariance matrix is far quicker, but by squaring it blurs spreads that are near zero or each other.
        squares, directions = np.linalg.eigh(scaled.T @ scaled)
        if np.diff(squares, prepend=0).min() > 1e-6 * squares[-1]:
            return np.sqrt(squares[::-1]), directions.T[::-1]
    triangles = np.vstack([np.linalg.qr(part, mode="r") for part in parts])
    return np.linalg.svd(triangles, full_matrices=False)[1:]


def _principal_turn(axes: Floats) -> Floats:
    """The rotation that makes the columns orthogonal. Applying it keeps each row's relative accuracy."""
    return np.linalg.svd(axes, full_matrices=False)[2].T if axes.size else np.eye(0)


def _ellipsoid(center: Floats, axes: Floats) -> Ellipsoid:
    factor = np.zeros((len(center), len(center)))
    factor[:, : axes.shape[1]] = axes @ _principal_turn(axes)
    return Ellipsoid(center, factor)
