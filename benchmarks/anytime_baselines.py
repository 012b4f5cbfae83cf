"""What one would write first: row reduction of the pending window, and a stack decoder on heapq."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from engine.anytime.sets.design import SetDesign
from engine.anytime.wrapped.design import WrappedDesign
from engine.checks import Bools, Floats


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


def example_1_run(blocks: Bools, design: SetDesign, erased: Bools, noise: np.ndarray) -> list[float]:
    """The states of one run of Example 1. Like the engine's ensemble, it skips the payload."""
    model = design.model
    k, width, w, v = design.k, model.bin_width, float(model.noise_box[0]), model.sensor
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


def wrapped_run(blocks: Bools, design: WrappedDesign, erased: Bools, noise: Floats, dither: Floats) -> Floats:
    """The states of one run with wrapped quantisers and a Kalman filter. It too skips the payload."""
    plant, K, L = design.problem.plant, design.gain, design.kalman.gain
    A, B, C, D, M = plant.A, plant.B, plant.C, design.bin_widths, design.levels
    (x, predicted, resolver), known = np.zeros((3, plant.order)), 0
    states, labels, inputs = [], [], []
    for now, delay in enumerate(window_delays(blocks, erased, numpy_reduce)):
        states.append(x)
        labels.append(np.rint((C @ x + noise[now, plant.order :]) / D + dither[now]) % M)
        while known <= now - delay:
            expected, offset = C @ resolver, labels[known] - dither[known]
            reading = D * (offset + M * np.rint((expected / D - offset) / M))
            estimate = predicted + L @ (reading - C @ predicted)
            if known == now:
                inputs.append(K @ estimate)
            push, known = B @ inputs[known], known + 1
            predicted, resolver = A @ estimate + push, A @ (resolver + design.resolver @ (reading - expected)) + push
        if delay:
            estimate = predicted
            for u in inputs[known:]:
                estimate = A @ estimate + B @ u
            inputs.append(K @ estimate)
        x = A @ x + B @ inputs[now] + noise[now, : plant.order]
    return np.array(states)


def kalman_steps(design: WrappedDesign, readings: Floats) -> Floats:
    """The stationary Kalman filter and the gain, with no link. Returns the last estimate."""
    plant, K, L = design.problem.plant, design.gain, design.kalman.gain
    A, B, C, predicted = plant.A, plant.B, plant.C, np.zeros(plant.order)
    for y in readings:
        estimate = predicted + L @ (y - C @ predicted)
        predicted = A @ estimate + B @ (K @ estimate)
    return predicted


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
