"""The matrices of a plant's update orders, as a cloud to enclose."""

import numpy as np
from numpy.typing import ArrayLike

from engine.checks import Floats
from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import all_patterns, clock_labels, count_text, pattern_count
from engine.ellipsoids.clouds import MAX_ENTRIES
from engine.errors import InputError
from engine.plant import Plant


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
