"""The polytopes of section 3.3.4: a cube or a dipyramid around the unit ball, mapped like the ellipsoid."""

import math
from dataclasses import dataclass

import numpy as np

from engine import checks
from engine.checks import Floats
from engine.ellipsoids.ellipsoid import Ellipsoid, log_ball_volume
from engine.errors import InputError

#: Each shape's name and its label.
SHAPES = {"cube": "Cube", "dipyramid": "Dipyramid", "improved-dipyramid": "Improved dipyramid"}
#: The most numbers in a list of vertices.
MAX_ENTRIES = 5_000_000


def _plain(shape: str, dimension: int) -> str:
    """Below two dimensions all three shapes are the cube."""
    if shape not in SHAPES:
        raise InputError(f"The shape must be one of {', '.join(SHAPES)}, but it is {shape!r}.")
    return "cube" if checks.integer("The dimension", dimension, 0) < 2 else shape


def vertex_count(shape: str, dimension: int) -> int:
    """The number of distinct vertices.

    >>> [vertex_count(shape, 5) for shape in SHAPES]
    [32, 10, 80]
    """
    d, shape = dimension, _plain(shape, dimension)
    if shape == "improved-dipyramid":
        return 24 if d == 4 else 4 * d * (d - 1)  # At d = 4 the cuts meet in pairs.
    return 2**d if shape == "cube" else 2 * d


def log_unit_volume(shape: str, dimension: int) -> float:
    """The natural logarithm of the volume of the polytope around the unit ball."""
    d, shape = dimension, _plain(shape, dimension)
    if shape == "cube":
        return d * math.log(2)
    whole = d * math.log(2 * math.sqrt(d)) - math.lgamma(d + 1)
    if shape == "dipyramid":
        return whole
    # The hull of the vertices lacks 2 d tips. Their height stops growing at d = 4, unlike in Table 3.4.
    tip = min(math.sqrt(d) - 1, 1)
    return whole + math.log1p(-d * (tip / math.sqrt(d)) ** d)


def _refuse_large(shape: str, dimension: int, coordinates: int) -> None:
    count = vertex_count(shape, dimension)
    if count * coordinates > MAX_ENTRIES:
        text = f"{count:,}" if count < 10**12 else f"2^{dimension}"
        raise InputError(
            f"The {SHAPES[shape].lower()} has {text} vertices in {dimension} dimensions, too many to list. "
            f"Use the dipyramid, which has {2 * dimension}."
        )


def unit_vertices(shape: str, dimension: int) -> Floats:
    """The vertices around the unit ball, one per row."""
    _refuse_large(shape, dimension, dimension)
    d, shape = dimension, _plain(shape, dimension)
    if shape == "cube":
        return 1.0 - 2 * (np.arange(2**d)[:, None] >> np.arange(d) & 1)
    poles = np.vstack([np.eye(d), -np.eye(d)])
    if shape == "dipyramid":
        return math.sqrt(d) * poles
    first, second = np.nonzero(poles @ poles.T == 0)
    distinct = first < second if d == 4 else slice(None)
    return poles[first[distinct]] + (math.sqrt(d) - 1) * poles[second[distinct]]


@dataclass(frozen=True, eq=False)
class Polytope:
    """A polytope that touches an ellipsoid from outside. Only ``vertices`` ever lists its corners."""

    shape: str
    ellipsoid: Ellipsoid

    @property
    def vertex_count(self) -> int:
        """The number of distinct vertices."""
        return vertex_count(self.shape, self.ellipsoid.rank)

    @property
    def vertices(self) -> Floats:
        """One vertex per row, in the coordinates of the points. Too long a list is refused."""
        inner = self.ellipsoid
        _refuse_large(self.shape, inner.rank, len(inner.center))
        return inner.center + unit_vertices(self.shape, inner.rank) @ inner.axes.T

    @property
    def log_volume(self) -> float:
        """The natural logarithm of the volume within the ellipsoid's flat."""
        d = self.ellipsoid.rank
        return self.ellipsoid.log_volume - log_ball_volume(d) + log_unit_volume(self.shape, d)

    @property
    def mean_axis(self) -> float:
        """The radius of the ball with the same volume, comparable with an ellipsoid's mean axis."""
        d = self.ellipsoid.rank
        return math.exp((self.log_volume - log_ball_volume(d)) / d) if d else 0.0

    def support(self, directions: Floats) -> Floats:
        """A vertex that lies farthest along each row of ``directions``."""
        d, pull = self.ellipsoid.rank, directions @ self.ellipsoid.axes
        sizes, shape = np.ones(d), _plain(self.shape, d)
        if shape != "cube":
            sizes[:] = 0
            sizes[:2] = (math.sqrt(d), 0) if shape == "dipyramid" else sorted((1, math.sqrt(d) - 1))[::-1]
        places = np.argsort(np.argsort(-np.abs(pull), axis=1), axis=1)
        return self.ellipsoid.center + np.copysign(sizes[places], pull) @ self.ellipsoid.axes.T


def circumscribe(ellipsoid: Ellipsoid, shape: str = "dipyramid") -> Polytope:
    """The polytope of this shape around an ellipsoid (Algorithm 3.3.6).

    >>> circumscribe(Ellipsoid(np.zeros(2), np.diag([2.0, 1.0])), "cube").vertices.round(9).tolist()
    [[2.0, 1.0], [-2.0, 1.0], [2.0, -1.0], [-2.0, -1.0]]
    """
    _plain(shape, ellipsoid.rank)
    # Far from the origin the vertices are rounded coarsely, so leave room for that.
    steps = np.spacing(np.abs(ellipsoid.center)) * ellipsoid.factor.any(axis=1)
    slack = float(np.linalg.norm(np.abs(ellipsoid.inverse) @ steps))
    return Polytope(shape, Ellipsoid(ellipsoid.center, ellipsoid.factor * (1 + slack)))
