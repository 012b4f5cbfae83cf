"""Clouds to enclose: seeded samples, and the matrices [A_s B_s] of a plant's update patterns."""

import numpy as np
from numpy.typing import ArrayLike

from engine import checks, work
from engine.checks import Floats
from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import all_patterns, clock_labels, count_text, pattern_count
from engine.errors import InputError
from engine.plant import Plant

#: Each sample cloud's name and its label.
CLOUDS = {
    "gaussian": "Correlated Gaussian",
    "box": "Uniform in a skewed box",
    "shell": "On the surface of an ellipsoid",
    "simplex": "Uniform in a simplex",
    "clusters": "Three clusters",
    "outliers": "Heavy tails",
    "flat": "On a hyperplane",
}
#: The most numbers in a cloud.
MAX_ENTRIES = 10_000_000


def sample_cloud(kind: str, count: int, dimension: int, seed: int = 0) -> Floats:
    """``count`` points of a named cloud, stretched, turned and moved off the origin.

    >>> sample_cloud("clusters", 100, 3).shape
    (100, 3)
    """
    if kind not in CLOUDS:
        raise InputError(f"The cloud must be one of {', '.join(CLOUDS)}, but it is {kind!r}.")
    count = checks.integer("The number of points", count, 1)
    d = checks.integer("The dimension", dimension, 1, 1000)
    if count * d > MAX_ENTRIES:
        raise InputError(f"{count:,} points in {d} dimensions are too many: use at most {MAX_ENTRIES // d:,} points.")
    # The placement has its own stream, so changing the count does not turn the cloud.
    placing, rng = (work.generator(checks.integer("The seed", seed, 0), item) for item in range(2))
    mixing = np.geomspace(2, 0.7, d)[:, None] * np.linalg.qr(placing.normal(size=(d, d)))[0]
    middle, centers = placing.normal(size=d), placing.normal(size=(3, d))
    if kind == "box":
        points = rng.uniform(-1, 1, (count, d))
    elif kind == "simplex":
        points = 3 * rng.dirichlet(np.ones(d + 1), count)[:, :d]
    else:
        points = rng.standard_t(3, (count, d)) if kind == "outliers" else rng.normal(size=(count, d))
    if kind == "shell":
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    elif kind == "clusters":
        points = 0.25 * points + centers[np.arange(count) % 3]
    elif kind == "flat":
        points[:, -1] = 0
    points = points @ mixing
    points += middle
    return points


def matrix_cloud(plant: Plant, clocks: ArrayLike | None = None) -> Floats:
    """[A_s B_s] for every pattern, in the order of ``all_patterns``: shape (patterns, n, n + m).

    >>> matrix_cloud(Plant([[1, 2], [3, 4]], [0, 1])).shape
    (3, 2, 3)
    """
    n, size = plant.order, int(clock_labels(plant.order, clocks).max()) + 1
    entries = n * (n + plant.B.shape[1])
    if pattern_count(min(size, 20)) * entries > MAX_ENTRIES:
        raise InputError(
            f"{size} clocks give {count_text(size)} matrices of {entries} entries, too many to enclose. "
            "Let some states share a clock, or use exact synthesis, which needs no enclosure."
        )
    return np.concatenate(pattern_matrices(plant, all_patterns(n, clocks)), axis=2)
