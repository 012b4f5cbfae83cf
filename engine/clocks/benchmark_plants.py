"""Seeded unstable plants of any size, for benchmarks and comparisons."""

import numpy as np

from engine import checks
from engine.errors import InputError
from engine.numerics.linear import spectral_radius
from engine.plant import Plant


def benchmark_plant(order: int, seed: int = 0, coupling: float = 0.7) -> Plant:
    """A plant in which half the states, rounded up, are unstable and have an input.

    Off-diagonal entries have standard deviation coupling / sqrt(order). Up to about 0.7 a common certificate
    usually exists; at 1.6 it often does not. The large-n certificate suits about 1.2 / sqrt(order).

    >>> round(float(benchmark_plant(4).A[0, 0]), 4)
    1.3521
    """
    n = checks.integer("The number of states", order, 1, 150)
    coupling = checks.number("The coupling", coupling, 0, 100)
    rng = np.random.default_rng(checks.integer("The seed", seed, 0))
    m = (n + 1) // 2
    for _ in range(1000):
        A = coupling * rng.normal(size=(n, n)) / np.sqrt(n)
        np.fill_diagonal(A, np.concatenate([rng.uniform(1.05, 1.4, m), rng.uniform(-0.5, 0.5, n - m)]))
        B = np.eye(n, m) + 0.2 * rng.normal(size=(n, m))
        if spectral_radius(A) > 1:
            return Plant(A, B)
    raise InputError(f"No unstable plant came up with {n} states and coupling {coupling:g}.")
