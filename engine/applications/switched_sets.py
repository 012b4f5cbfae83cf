"""Sets of matrices to switch between: checked input, seeded samples and small examples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.clocks.examples import EXAMPLE_3_1
from engine.errors import InputError
from engine.numerics.linear import spectral_radii
from engine.work import generator

MAX_SIZE = 15
MAX_ENTRIES = 5_000_000

#: Each sample set's name and its label.
SETS = {
    "random": "Random entries (Example 6.3)",
    "skewed": "Equal norms in hidden, skewed coordinates",
    "lopsided": "The same, with all but ten matrices shrunk and biased",
}

#: Its eigenvalues have modulus 1.2, yet it passes the test (6.29).
CYCLIC_SHIFT = 1.2 * np.roll(np.eye(3), 1, axis=1)[None]
#: Each is stable and their product is not.
UNSTABLE_PAIR = np.array(EXAMPLE_3_1)
#: Joint spectral radius 0.8, but no quadratic norm shows less than 0.8 sqrt(2).
UNDECIDED_PAIR = 0.8 * np.array([[[1.0, 0.0], [1.0, 0.0]], [[0.0, 1.0], [0.0, -1.0]]])


@dataclass(frozen=True, eq=False)
class KnownSet:
    """A set from the literature, with its published joint spectral radius or the published lower bound on it."""

    name: str
    matrices: Floats
    radius: float


def _known(name: str, radius: float, *matrices: list[list[float]]) -> KnownSet:
    return KnownSet(name, np.array(matrices, dtype=float), radius)


#: No quadratic norm comes within 1% of their radii. docs/applications.md has the sources.
KNOWN_SETS = {
    "gripenberg": _known("Gripenberg's pair", 0.6596789, [[0.6, 0], [0.2, 0.6]], [[0.6, -0.6], [0, -0.2]]),
    "ahmadi": _known("Ahmadi and others' pair", 3.917384715148, [[-1, -1], [-4, 0]], [[3, 3], [-2, 1]]),
    "parrilo": _known(
        "Parrilo and Jadbabaie's three",
        8.914964,
        [[0, 1, 7, 4], [1, 6, -2, -3], [-1, -1, -2, -6], [3, 0, 9, 1]],
        [[-3, 3, 0, -2], [-2, 1, 4, 9], [4, -3, 1, 1], [1, -5, -1, -2]],
        [[1, 4, 5, 10], [0, 5, 1, -4], [0, -1, 4, 6], [-1, 5, 0, 1]],
    ),
    "ando_shih": _known("Ando and Shih's pair", 1.0, [[1, 0], [1, 0]], [[0, 1], [0, -1]]),
}


def _check_size(count: int, size: int) -> None:
    if size > MAX_SIZE:
        raise InputError(f"The matrices are {size} x {size} and the limit is {MAX_SIZE} x {MAX_SIZE}.")
    if count * size**2 > MAX_ENTRIES:
        raise InputError(
            f"There are {count:,} matrices, and the limit at {size} x {size} is {MAX_ENTRIES // size**2:,}."
        )


def as_set(matrices: ArrayLike) -> Floats:
    """A stack of shape (N, n, n), also from a table with the matrices one below another."""
    stack = checks.real_array("The matrices", matrices)
    if stack.ndim == 2 and stack.size and len(stack) % stack.shape[1] == 0:
        stack = stack.reshape(-1, stack.shape[1], stack.shape[1])
    if stack.ndim != 3 or stack.size == 0 or stack.shape[1] != stack.shape[2]:
        raise InputError(
            "The matrices must be square and of one size, as an (N, n, n) array or N n rows of n numbers, "
            f"but the shape is {stack.shape}."
        )
    _check_size(*stack.shape[:2])
    if np.abs(stack).max() > 1e30:
        raise InputError(f"The entries reach {np.abs(stack).max():.3g} and the limit is 1e30.")
    return stack


def sample_set(kind: str, count: int, size: int, level: float = 0.64123, seed: int = 0) -> Floats:
    """Random matrices. ``level`` is their largest spectral radius, or their largest norm before skewing.

    A skewed or lopsided set is therefore stable below level 1, though P = I does not show it.
    """
    if kind not in SETS:
        raise InputError(f"The set must be one of {', '.join(SETS)}, but it is {kind!r}.")
    count, n = checks.integer("The number of matrices", count, 1), checks.integer("The size", size, 1)
    _check_size(count, n)
    level, seed = checks.number("The level", level, 0, 100), checks.integer("The seed", seed, 0)
    stack = generator(seed, 0).normal(size=(count, n, n))
    if kind == "random":
        return stack * (level / spectral_radii(stack).max())
    if kind == "lopsided":  # The bulk points to coordinates that the few large members do not allow.
        stack[:-10] *= np.triu(np.ones((n, n)))
    stack *= level / np.linalg.norm(stack, 2, axis=(1, 2), keepdims=True)
    if kind == "lopsided":
        stack[:-10] *= 0.9
    left, right = np.linalg.qr(generator(seed, 1).normal(size=(2, n, n)))[0]
    skew = left * np.geomspace(1, 10, n) @ right
    return skew @ stack @ np.linalg.inv(skew)
