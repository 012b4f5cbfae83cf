"""Iterative learning control under clock errors (section 6.3): the law, Theorem 6.1 and simulated trials.

Trial k + 1 applies u_(k+1)(p) = u_k(p) + K1 (x_(k+1)(p) - x_k(p)) + K2 e_k(p + 1), with e = reference - C x.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats, Ints
from engine.clocks.model import as_gain, closed_loops, pattern_matrices
from engine.clocks.patterns import Pattern, all_patterns, clock_labels, count_text, pattern_count
from engine.errors import InputError
from engine.numerics.linear import spectral_radii, spectral_radius
from engine.numerics.riccati import MARGINAL
from engine.plant import Plant
from engine.work import spread

Condition = Literal["trial", "state", "peak", "joint"]

MAX_CLOCKS = 6
#: The most states plus outputs.
MAX_SIZE = 12
# Dense near 0, where a slowly learning law has its peak.
_ANGLES = np.concatenate([[0], np.geomspace(1e-3, 0.2, 15, endpoint=False), np.linspace(0.2, np.pi, 32)])


@dataclass(frozen=True, eq=False)
class Law:
    """The gains of (6.10): K1 is inputs by states and K2 is inputs by outputs."""

    K1: Floats
    K2: Floats


def learning_patterns(plant: Plant, clocks: ArrayLike | None = None) -> Ints:
    """Every pattern of a plant that suits learning control. Other plants are refused."""
    (n, m), p = plant.B.shape, len(plant.C)
    if plant.D.any():
        raise InputError("Learning control needs y = C x, but this plant's D is not zero.")
    effect = plant.C @ plant.B
    for axis in (0, 1):
        effect = effect / np.maximum(np.abs(effect).max(axis=axis, keepdims=True), 1e-300)
    if (rank := int(np.linalg.matrix_rank(effect))) < p:
        raise InputError(
            f"Learning needs the inputs to move every output within one step, but C B ({p} x {m}) has rank "
            f"{rank}. Track fewer or other outputs."
        )
    if n + p > MAX_SIZE:
        raise InputError(f"Learning control takes up to {MAX_SIZE} states plus outputs, not {n} + {p}.")
    if pattern_count(count := int(clock_labels(n, clocks).max()) + 1) > pattern_count(MAX_CLOCKS):
        raise InputError(
            f"{count} clocks have {count_text(count)} update orders, and learning control takes up to "
            f"{MAX_CLOCKS} clocks. Let some states share a clock."
        )
    return all_patterns(n, clocks)


def with_actuated_outputs(plant: Plant) -> Plant:
    """The plant tracking the directions that its inputs push: outputs for which C B has full rank."""
    directions, sizes, _ = np.linalg.svd(plant.B, full_matrices=False)
    if not sizes[0]:
        raise InputError("B is zero, so the inputs move nothing.")
    return Plant(plant.A, plant.B, directions[:, sizes > 1e-10 * sizes[0]].T)


def inverse_law(plant: Plant, rate: float) -> Law:
    """The textbook law that inverts C B. With the clocks in step, each trial multiplies the error by ``rate``.

    It needs no solver and has no guarantee. For Example 6.1 it is (6.20), at rate 0.4769.
    """
    inverse = np.linalg.pinv(plant.C @ plant.B)
    return Law(-inverse @ plant.C @ plant.A, (1 - checks.number("The rate", rate, 0, 1)) * inverse)


def _gains(plant: Plant, law: Law) -> tuple[Floats, Floats]:
    K2, shape = checks.matrix("K2", law.K2), (plant.B.shape[1], len(plant.C))
    if K2.shape != shape:
        raise InputError(
            f"K2 must be {shape[0]} x {shape[1]} (inputs by outputs), but it is {K2.shape[0]} x {K2.shape[1]}."
        )
    return as_gain(plant, law.K1), K2


def process_matrices(A: Floats, B: Floats, C: Floats, K1: Floats, K2: Floats) -> Floats:
    """Phi of (6.15) for stacks of A and B. It maps (change of state, last error) one step and one trial on."""
    with np.errstate(all="ignore"):
        top = np.concatenate([A + B @ K1, B @ K2], axis=-1)
        Phi = np.concatenate([top, np.eye(len(C), top.shape[-1], len(C.T)) - C @ top], axis=-2)
    if not np.abs(Phi).max() < 1e100:
        raise InputError("The learning loop overflows within one period: the gains are too large.")
    return Phi


def _peaks(Phi: Floats, n: int) -> Floats:
    """The largest eigenvalue modulus of G(z) on a grid of the unit circle and at the angles of the poles."""
    poles = np.abs(np.angle(np.linalg.eigvals(Phi[:, :n, :n])))
    angles = np.hstack([np.broadcast_to(_ANGLES, (len(Phi), len(_ANGLES))), poles])
    # A hair outside the circle, so that a pole on it gives a huge value and not a singular matrix.
    z, Phi = (1 + 3e-13) * np.exp(1j * angles)[..., None, None], Phi[:, None]
    G = Phi[..., n:, :n] @ np.linalg.solve(z * np.eye(n) - Phi[..., :n, :n], Phi[..., :n, n:]) + Phi[..., n:, n:]
    return spectral_radii(G).max(axis=1)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Theorem 6.1 for each pattern examined so far, held fixed. Each of the first three must be below 1.

    A value of 1 or more refutes stability along the trial. ``peak`` is sampled in frequency, so values
    below 1 do not prove it.
    """

    patterns: Ints
    total: int
    #: rho(I - C B_s K2): from trial to trial.
    trial: Floats
    #: rho(A_s + B_s K1): along the trial.
    state: Floats
    #: The largest eigenvalue modulus of G(z) found on the unit circle.
    peak: Floats
    #: rho(Phi). At 1 or more, no Lyapunov matrix (6.14) exists.
    joint: Floats

    def failures(self, which: Condition | Literal["any"] = "any") -> int:
        """How many patterns break this condition, or any of the theorem's three."""
        return int(((self._largest if which == "any" else getattr(self, which)) >= 1 - MARGINAL).sum())

    @property
    def _largest(self) -> Floats:
        return np.max([self.trial, self.state, self.peak], axis=0)

    @property
    def worst(self) -> Pattern:
        return tuple(self.patterns[self._largest.argmax()].tolist())


def condition_steps(
    plant: Plant, law: Law, clocks: ArrayLike | None = None, most: int | None = None
) -> Iterator[Conditions]:
    """Theorem 6.1 over a growing share of the patterns. The last snapshot has all, or ``most`` evenly spaced."""
    patterns, n = learning_patterns(plant, clocks), plant.order
    total = len(patterns)
    if most is not None and most < total:
        patterns = patterns[np.linspace(0, total - 1, most).astype(int)]
    Phi = process_matrices(*pattern_matrices(plant, patterns), plant.C, *_gains(plant, law))

    def examine(part: Floats) -> Floats:
        trial, state = spectral_radii(part[:, n:, n:]), spectral_radii(part[:, :n, :n])
        return np.array([trial, state, _peaks(part, n), spectral_radii(part)])

    def run() -> Iterator[Conditions]:
        values = np.empty((4, 0))
        for part in spread(examine, np.array_split(Phi, -(-len(Phi) // 100))):
            values = np.hstack([values, part])
            yield Conditions(patterns[: values.shape[1]], total, *values)

    return run()


def cycle_radius(plant: Plant, law: Law, ranks: ArrayLike) -> float:
    """The spectral radius of the product of A_s + B_s K1 over rows of patterns taken in turn.

    Above 1, the error diverges along the trial, whatever each pattern does alone.
    """
    product, size = np.eye(plant.order), 1.0
    for loop in closed_loops(plant, law.K1, checks.matrix("The ranks", ranks)):
        product = loop @ product
        unit = float(np.abs(product).max()) or 1.0
        product, size = product / unit, min(size * unit, 1e300)
    return size * spectral_radius(product)


def reference_signal(steps: int, outputs: int) -> Floats:
    """Smooth waves from rest, one per output, at times 1 to ``steps``."""
    times = np.arange(1, checks.integer("The trial length", steps, 1, 500) + 1)[:, None] / steps
    return np.sin(np.pi * times) * np.sin(np.pi * times * np.arange(1, outputs + 1))


@dataclass(frozen=True, eq=False)
class Trials:
    """``outputs[k, p]`` is y at time p + 1 of trial k. Trial 0 has no input.

    The run stops early, ``diverged``, before a trial that passes 1e100.
    """

    reference: Floats
    outputs: Floats
    diverged: bool

    @property
    def along(self) -> Floats:
        """The size of the error, shape (trials, steps)."""
        return np.linalg.norm(self.reference - self.outputs, axis=2)

    @property
    def across(self) -> Floats:
        """The root-mean-square error of each trial."""
        return np.sqrt((self.along**2).mean(axis=1))


def run_trials(plant: Plant, law: Law, ranks: ArrayLike, trials: int = 20, steps: int = 50) -> Trials:
    """Learn ``reference_signal`` from rest under one pattern, or under rows of patterns taken in turn.

    Every trial meets the same sequence of patterns: what changes between trials cannot be learned.
    """
    K1, K2 = _gains(plant, law)
    A, B = pattern_matrices(plant, checks.matrix("The ranks", ranks))
    reference = reference_signal(steps, len(plant.C))
    states, inputs = np.zeros((steps + 1, plant.order)), np.zeros((steps, plant.B.shape[1]))
    outputs = [np.zeros_like(reference)]
    for _ in range(checks.integer("The number of trials", trials, 1, 500)):
        with np.errstate(all="ignore"):
            inputs = inputs + (reference - outputs[-1]) @ K2.T - states[:-1] @ K1.T
            for p in range(steps):
                inputs[p] += K1 @ states[p]
                states[p + 1] = A[p % len(A)] @ states[p] + B[p % len(B)] @ inputs[p]
            following = states[1:] @ plant.C.T
        if not np.abs(following).max() < 1e100:
            return Trials(reference, np.array(outputs), True)
        outputs.append(following)
    return Trials(reference, np.array(outputs), False)
