"""What a record can reveal: look-alike patterns, the richness of the input, and the level of the noise."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.checks import Floats, Ints
from engine.clocks.model import pattern_matrices
from engine.plant import Plant
from engine.work import generator


def pattern_classes(plant: Plant, patterns: Ints) -> Ints:
    """A label per pattern, shared by those whose Markov parameters C A_s^k B_s, k < 2n, agree.

    No input can tell such patterns apart.

    >>> pattern_classes(Plant([[0.5, 0], [1, 0.5]], [1, 1]), np.array([[0, 0], [0, 1], [1, 0]])).tolist()
    [0, 1, 0]
    """
    A, reached = pattern_matrices(plant, patterns)
    rng, marks = generator(0), np.zeros((len(patterns), 3))
    for _ in range(2 * plant.order):
        markov = (plant.C @ reached).reshape(len(patterns), -1)
        sizes = (np.abs(plant.C) @ np.abs(reached).max(axis=0)).ravel()
        # Three random mixtures stand for all the parameters, so that sorting replaces pairwise comparison.
        marks += markov / np.where(sizes > 0, sizes, 1) @ rng.normal(size=(len(sizes), 3))
        floor = 1e-3 * np.abs(A).max(axis=0) @ np.abs(reached).max(axis=0)
        reached = A @ reached
        reached[np.abs(reached) < 1e-10 * floor] = 0  # What is left of an exact cancellation.
        reached /= np.abs(reached).max() or 1
    labels = np.zeros(len(patterns), dtype=np.int64)
    for mark in marks.T:
        order = np.lexsort((mark, labels))
        breaks = (np.diff(labels[order]) != 0) | (np.diff(mark[order]) > 1e-10)
        labels[order] = np.concatenate([[0], np.cumsum(breaks)])
    first = np.unique(labels, return_index=True)[1]
    return np.argsort(np.argsort(first))[labels]


def _hankel(signal: Floats, depth: int) -> Floats:
    """The transpose of (5.8): one row for each run of ``depth`` samples."""
    return sliding_window_view(signal, depth, axis=0).reshape(len(signal) - depth + 1, -1)


def _unit_columns(matrix: Floats) -> Floats:
    sizes = np.abs(matrix).max(axis=0)
    return matrix / np.where(sizes > 0, sizes, 1)


def _rank(matrix: Floats) -> int:
    return int(np.linalg.matrix_rank(_unit_columns(matrix), rtol=1e-9))


@dataclass(frozen=True)
class Excitation:
    """The input's order of persistent excitation, counted up to the n + lag + 1 that section 5.4 needs.

    ``samples`` is the shortest record that can reach it. The condition is sufficient, not necessary.
    """

    order: int
    needed: int
    samples: int

    @property
    def enough(self) -> bool:
        return self.order >= self.needed


def excitation(plant: Plant, inputs: Floats, pattern: Ints) -> Excitation:
    """Test (5.8), with the lag of this pattern."""
    A, rows, ranks = pattern_matrices(plant, pattern)[0], [plant.C], []
    for _ in range(plant.order):
        ranks.append(_rank(np.vstack(rows)))
        following = rows[-1] @ A
        rows.append(following / (np.abs(following).max() or 1))
    needed, m, order = plant.order + int(np.argmax(ranks)) + 2, inputs.shape[1], 0
    while order < min(needed, len(inputs)) and _rank(_hankel(inputs[:5000], order + 1)) == m * (order + 1):
        order += 1
    return Excitation(order, needed, (m + 1) * needed - 1)


def estimate_noise(order: int, inputs: Floats, outputs: Floats) -> tuple[float, int] | None:
    """The output noise left by the best linear model of this order, and its degrees of freedom.

    No pattern is assumed. With the inputs' share removed, runs of exact outputs span only ``order``
    dimensions, and the rest is noise. None if the record is too short.
    """
    inputs, outputs = inputs[:5000], outputs[:5000]
    p = outputs.shape[1]
    depth = 2 * order // p + 2
    if len(inputs) - depth + 1 < depth * (inputs.shape[1] + 2 * p):
        return None
    pushes, runs = _unit_columns(_hankel(inputs, depth)), _hankel(outputs, depth)
    shares, _, rank, _ = np.linalg.lstsq(pushes, runs)
    spare = np.linalg.svd(runs - pushes @ shares, compute_uv=False)[order:]
    rows = len(runs) - int(rank) - order
    return float(np.linalg.norm(spare) / np.sqrt(len(spare) * rows)), rows
