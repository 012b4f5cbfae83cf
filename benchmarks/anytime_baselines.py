"""What one would write first: row reduction of the pending window, and a stack decoder on heapq."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from engine.anytime.sets.design import Model
from engine.checks import Bools


def numpy_reduce(matrix: np.ndarray) -> np.ndarray:
    """The reduced row echelon form over GF(2)."""
    matrix, rank = matrix.copy(), 0
    for column in range(matrix.shape[1]):
        below = np.flatnonzero(matrix[rank:, column])
        if below.size:
            matrix[[rank, rank + below[0]]] = matrix[[rank + below[0], rank]]
            others = matrix[:, column].astype(bool)
            others[rank] = False
            matrix[others] ^= matrix[rank]
            rank += 1
    return matrix


def galois_reduce(matrix: np.ndarray) -> np.ndarray:
    """The same, by the galois package."""
    import galois

    return np.asarray(galois.GF2(matrix).row_reduce())


def window_delays(blocks: Bools, erased: Bools, reduce: Callable[[np.ndarray], np.ndarray]) -> list[int]:
    """Reduce the checks since the oldest unrecovered step; a bit is known when a row holds it alone."""
    rows, first, delays = blocks.shape[1], 0, []
    for now in range(len(erased)):
        steps, bits = np.nonzero(erased[first : now + 1])
        missing = steps[:0]
        if steps.size:
            lags = np.arange(now + 1 - first)[:, None] - steps
            window = blocks[np.maximum(lags, 0), :, bits] & (lags >= 0)[..., None]
            reduced = reduce(window.transpose(0, 2, 1).reshape(len(lags) * rows, -1).astype(np.uint8))
            missing = steps[~reduced[reduced.sum(axis=1) == 1].any(axis=0)]
        first = first + int(missing[0]) if missing.size else now + 1
        delays.append(now + 1 - first)
    return delays


def example_1_run(blocks: Bools, model: Model, erased: Bools, noise: np.ndarray) -> list[float]:
    """The states of one run of Example 1. Like the engine's ensemble, it skips the payload."""
    k, width, w, v = model.k, model.bin_width, float(model.noise_box[0]), model.sensor
    x, known, low, high = 0.0, 0, -w, w  # The interval for x at step `known`.
    states, labels, inputs = [], [], []
    for now, delay in enumerate(window_delays(blocks, erased, numpy_reduce)):
        states.append(x)
        labels.append(int((x + noise[now, 1]) // width) % 2**k)
        while known <= now - delay:
            first = int((low - v) // width)
            cell = first + (labels[known] - first) % 2**k
            low, high = max(low, cell * width - v), min(high, (cell + 1) * width + v)
            if known == now:
                inputs.append(-(low + high))
            low, high = 2 * low + inputs[known] - w, 2 * high + inputs[known] + w
            known += 1
        if delay:
            centre = (low + high) / 2
            for u in inputs[known:]:
                centre = 2 * centre + u
            inputs.append(-2 * centre)
        x = 2 * x + inputs[now] + noise[now, 0]
    return states


def heapq_decode(
    generator: list[list[int]], labels: list[int], ratios: list[list[float]], bias: float, budget: int
) -> list[int]:
    """The textbook stack algorithm, with codewords as Python integers. Returns the best path at the end."""

    def encode(path: tuple[int, ...], skip: int = 0) -> int:
        word = 0
        for lag, label in enumerate(reversed(path), skip):
            for index, response in enumerate(generator[lag]):
                word ^= response if label >> index & 1 else 0
        return word

    branches = [encode((label,)) for label in range(2 ** len(generator[0]))]
    heap: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    scores = []  # Per step and bit, the metric of a 0 and of a 1.
    for step, row in enumerate(ratios):
        sent = encode(tuple(labels[: step + 1]))
        seen = [-ratio if sent >> bit & 1 else ratio for bit, ratio in enumerate(row)]
        scores.append([[1 - math.log2(1 + math.exp(sign * ratio)) for sign in (-1, 1)] for ratio in seen])
        for _ in range(budget):
            if len(heap[0][1]) > step:
                break
            loss, path = heapq.heappop(heap)
            past = encode(path, skip=1)
            for label, branch in enumerate(branches):
                word = past ^ branch
                gain = sum(pair[word >> bit & 1] for bit, pair in enumerate(scores[len(path)]))
                heapq.heappush(heap, (loss - gain + bias, (*path, label)))
    return list(heap[0][1])
