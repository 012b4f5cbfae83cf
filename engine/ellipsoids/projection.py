"""Shadows of clouds and their enclosures in two or three dimensions, ready to draw."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from engine import checks
from engine.checks import Floats, Ints
from engine.ellipsoids.ellipsoid import lengths
from engine.ellipsoids.frame import as_cloud
from engine.ellipsoids.weights import largest
from engine.errors import InputError


class Convex(Protocol):
    """An ellipsoid, a polytope or a norm bound."""

    def support(self, directions: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Shadow:
    """The outline of a convex set, with one vertex per row.

    In 2-D the vertices form a closed loop and there are no triangles. In 3-D each row of ``triangles`` holds
    three vertex numbers. A shadow that is a segment or a point has its two ends and no triangles.
    """

    vertices: Floats
    triangles: Ints


def _directions(size: int) -> Floats:
    """Evenly spread unit vectors: a circle, or a Fibonacci spiral on the sphere."""
    if size == 2:
        angles = np.linspace(0, 2 * np.pi, 360, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights, angles = np.linspace(-1, 1, 600), np.arange(600) * np.pi * (3 - np.sqrt(5))
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def _round_coordinates(points: Floats) -> Floats:
    """The points within their own flat, with equal spread in each direction."""
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return left[:, sizes > 1e-9 * sizes[0] + 1e-13 * np.abs(points).max()]


@dataclass(frozen=True, eq=False)
class Projection:
    """The map x -> (x - origin) @ basis. ``share`` is the part of the cloud's variance that it shows."""

    origin: Floats
    basis: Floats
    labels: tuple[str, ...]
    share: float

    def project(self, points: Floats) -> Floats:
        """Points, or a stack of matrices, in the view's coordinates."""
        return (points.reshape(len(points), len(self.origin)) - self.origin) @ self.basis

    def outermost(self, points: Floats, limit: int = 2000) -> Ints:
        """At most ``limit`` rows to draw: the outermost in this view, and an even sample of the rest."""
        limit = checks.integer("The number of points to draw", limit, 4)
        if len(points) <= limit:
            return np.arange(len(points))
        outer = largest(lengths(_round_coordinates(self.project(points))), limit // 4)
        return np.union1d(outer, np.linspace(0, len(points) - 1, limit - len(outer), dtype=np.int64))

    def shadow(self, body: Convex) -> Shadow:
        """The body's outline, from its farthest points in a few hundred directions."""
        size = self.basis.shape[1]
        directions = _directions(size)
        first = self.project(body.support(directions @ self.basis.T))
        # A second pass, with directions adapted to the shape, keeps the ends of a thin body round.
        _, sizes, turn = np.linalg.svd(first - first.mean(axis=0), full_matrices=False)
        adapted = directions / np.maximum(sizes / (sizes[0] or 1), 1e-6) @ turn
        points = self.project(body.support(adapted @ self.basis.T))
        flat, triangles = _round_coordinates(points), np.empty((0, 3), dtype=np.int64)
        if flat.shape[1] < 2:
            heights = flat.sum(axis=1)
            return Shadow(points[[heights.argmin(), heights.argmax()]], triangles)
        hull = ConvexHull(flat, qhull_options="Qt Q12")
        corners = hull.vertices
        if size == 2:
            return Shadow(points[np.append(corners, corners[0])], triangles)
        if flat.shape[1] == 2:
            fan = np.arange(1, len(corners) - 1)
            return Shadow(points[corners], np.column_stack([0 * fan, fan, fan + 1]))
        return Shadow(points[corners], np.searchsorted(corners, hull.simplices))


def view(points: ArrayLike, size: int = 2, coordinates: tuple[int, ...] | None = None) -> Projection:
    """A view of a cloud or a stack of matrices, in ``size`` = 2 or 3 dimensions.

    It shows the given coordinates, counted from 0. Without them it shows the cloud as it is if that fits,
    and otherwise its leading principal components.

    >>> view([[0, 0, 0], [1, 1, 0], [4, 0, 0]]).labels
    ('Principal component 1', 'Principal component 2')
    """
    array = checks.real_array("The points", points)
    cloud = as_cloud(array.reshape(len(array), -1) if array.ndim == 3 and array.size else array)
    size, d = checks.integer("The number of dimensions to draw", size, 2, 3), cloud.shape[1]
    offsets = cloud - cloud.mean(axis=0)
    offsets /= np.abs(offsets).max() or 1
    scatter = offsets.T @ offsets
    if coordinates is None and d > size:
        origin, basis = cloud.mean(axis=0), np.linalg.eigh(scatter)[1][:, ::-1][:, :size]
        labels = tuple(f"{'Principal component' if size == 2 else 'Component'} {i + 1}" for i in range(size))
    else:
        chosen = tuple(range(size)) if coordinates is None else coordinates
        if coordinates is not None and not (len(chosen) == len(set(chosen) & set(range(d))) == size):
            raise InputError(f"Choose {size} different coordinates from 0 to {d - 1}, not {coordinates}.")
        origin, basis = np.zeros(d), np.eye(d, max(d, size))[:, list(chosen)]
        labels = tuple(f"Coordinate {i + 1}" for i in chosen)
    total = np.trace(scatter)
    return Projection(origin, basis, labels, float(np.trace(basis.T @ scatter @ basis) / total) if total else 1.0)
