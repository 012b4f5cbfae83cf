"""Free responses under a fixed pattern and under changing ones."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine import checks
from engine.checks import Floats, Ints
from engine.clocks.model import as_gain, closed_loops, pattern_matrices
from engine.clocks.patterns import Pattern, as_pattern, events, random_patterns
from engine.clocks.radii import survey
from engine.errors import InputError
from engine.numerics.linear import spectral_radii
from engine.plant import Plant
from engine.work import generator

MAX_STEPS = 10_000
_DIVERGED = 1e100


@dataclass(frozen=True)
class Response:
    """``states[k]`` is x at the start of period k. A response that passes 1e100 stops early, ``diverged``."""

    states: Floats
    diverged: bool

    @property
    def norms(self) -> Floats:
        return np.linalg.norm(self.states, axis=1)

    def energy(self, lyapunov: ArrayLike) -> Floats:
        """x' inv(Q) x in each period."""
        Q = checks.square("The Lyapunov matrix", lyapunov)
        try:
            return (np.linalg.solve(np.linalg.cholesky(Q), self.states.T) ** 2).sum(axis=0)
        except ValueError:
            n = self.states.shape[1]
            raise InputError(f"The Lyapunov matrix must be {n} x {n} and positive definite.") from None


def _initial_state(order: int, start: ArrayLike | None) -> Floats:
    x = np.ones(order) if start is None else checks.real_array("The initial state", start).ravel()
    if len(x) != order or np.abs(x).max() > _DIVERGED:
        raise InputError(f"The initial state must have {order} entries, each at most {_DIVERGED:g} in size.")
    return x


def _steps(steps: int) -> int:
    return checks.integer("The number of steps", steps, 1, MAX_STEPS)


def propagate(loops: Floats, start: ArrayLike | None = None) -> Response:
    """Apply a stack of matrices in turn. The state starts at all ones unless given."""
    states = [_initial_state(loops.shape[-1], start)]
    with np.errstate(all="ignore"):
        for loop in loops:
            following = loop @ states[-1]
            if not np.abs(following).max() <= _DIVERGED:
                return Response(np.array(states), True)
            states.append(following)
    return Response(np.array(states), False)


@dataclass(frozen=True)
class PatternView:
    """Everything about one fixed pattern."""

    pattern: Pattern
    events: tuple[tuple[int, ...], ...]
    A: Floats
    B: Floats
    eigenvalues: NDArray[np.complex128]
    radius: float
    response: Response


def view_pattern(
    plant: Plant,
    ranks: ArrayLike,
    gain: ArrayLike | None = None,
    steps: int = 40,
    start: ArrayLike | None = None,
) -> PatternView:
    """A_s and B_s, with the eigenvalues and the free response of A_s + B_s K."""
    pattern = as_pattern(ranks, plant.order)
    loop = closed_loops(plant, gain, pattern)
    poles = np.linalg.eigvals(loop).astype(complex)
    response = propagate(np.broadcast_to(loop, (_steps(steps), *loop.shape)), start)
    A, B = pattern_matrices(plant, pattern)
    return PatternView(pattern, events(pattern), A, B, poles, float(np.abs(poles).max()), response)


@dataclass(frozen=True)
class Switching:
    """A response, and the pattern that each of its periods used."""

    response: Response
    patterns: Ints


def switching_response(
    plant: Plant,
    gain: ArrayLike | None = None,
    mode: Literal["random", "greedy"] = "random",
    steps: int = 60,
    start: ArrayLike | None = None,
    clocks: ArrayLike | None = None,
    seed: int = 0,
) -> Switching:
    """A new pattern in every period: drawn uniformly, or whichever of up to 600 makes |x| largest next.

    Random switching depends only on the seed, so two gains can be compared on the same sequence.
    """
    K, steps = as_gain(plant, gain), _steps(steps)
    if mode == "random":
        patterns = random_patterns(plant.order, steps, generator(checks.integer("The seed", seed, 0)), clocks)
    elif mode == "greedy":
        choices = survey(plant, K, clocks, limit=600, seed=seed).patterns
        loops, x, picks = closed_loops(plant, K, choices), _initial_state(plant.order, start), []
        for _ in range(steps):
            x = x / (np.abs(x).max() or 1)
            picks.append(int(np.hypot.reduce(loops @ x, axis=1, initial=0).argmax()))
            x = loops[picks[-1]] @ x
        patterns = choices[picks]
    else:
        raise InputError(f"The switching mode must be random or greedy, but it is {mode!r}.")
    response = propagate(closed_loops(plant, K, patterns), start)
    return Switching(response, patterns[: len(response.states) - 1])


@dataclass(frozen=True)
class Alternation:
    """Two matrices used in turn. Each can be stable while their product is not."""

    radii: tuple[float, float]
    product_radius: float
    response: Response


def alternate(first: ArrayLike, second: ArrayLike, steps: int = 40, start: ArrayLike | None = None) -> Alternation:
    """Switch between two matrices in every period, as in Example 3.1.

    >>> round(alternate([[-0.1, 0.5], [-1.5, -0.2]], [[-0.2, -1.5], [0.5, -0.1]]).product_radius, 2)
    2.28
    """
    one, two = checks.square("The first matrix", first), checks.square("The second matrix", second)
    if one.shape != two.shape:
        raise InputError(f"The matrices must have one size, but they have {len(one)} and {len(two)} rows.")
    pair = np.array([one, two])
    if np.abs(pair).max() > _DIVERGED:
        raise InputError(f"The entries of the matrices must be at most {_DIVERGED:g} in size.")
    radii = spectral_radii(np.array([one, two, two @ one])).tolist()
    return Alternation((radii[0], radii[1]), radii[2], propagate(pair[np.arange(_steps(steps)) % 2], start))
