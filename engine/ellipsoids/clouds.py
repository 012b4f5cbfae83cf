"""Seeded clouds of points to enclose."""

from importlib import import_module
from typing import Any

import numpy as np

from engine import checks, work
from engine.checks import Floats
from engine.errors import InputError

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


def __getattr__(name: str) -> Any:
    # A released name. It belongs to engine.clocks, which builds on this package, so it loads only when asked for.
    if name == "matrix_cloud":
        return import_module("engine.clocks.cloud").matrix_cloud
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
