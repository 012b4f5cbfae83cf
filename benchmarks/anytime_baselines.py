"""What one would write first: row reduction of the pending window, by galois or by NumPy."""

from collections.abc import Callable

import numpy as np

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


def example_1_run(blocks: Bools, k: int, width: float, erased: Bools, noise: np.ndarray) -> list[float]:
    """The states of one run of Example 1. Like the engine's ensemble, it skips the payload."""
    x, known, low, high = 0.0, 0, -30.0, 30.0  # The interval for x at step `known`.
    states, labels, inputs = [], [], []
    for now, delay in enumerate(window_delays(blocks, erased, numpy_reduce)):
        states.append(x)
        labels.append(int((x + noise[now, 1]) // width) % 2**k)
        while known <= now - delay:
            first = int((low - 1) // width)
            cell = first + (labels[known] - first) % 2**k
            low, high = max(low, cell * width - 1), min(high, (cell + 1) * width + 1)
            if known == now:
                inputs.append(-(low + high))
            low, high = 2 * low + inputs[known] - 30, 2 * high + inputs[known] + 30
            known += 1
        if delay:
            centre = (low + high) / 2
            for u in inputs[known:]:
                centre = 2 * centre + u
            inputs.append(-2 * centre)
        x = 2 * x + inputs[now] + noise[now, 0]
    return states
