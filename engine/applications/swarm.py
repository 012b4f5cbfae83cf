"""Vehicles that spiral about their common centre, each on its own clock (section 6.2).

With positions as complex numbers, a vehicle moves to g (x - centre - u), where g = delta + i omega and
|g|^2 = 1 - epsilon.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine import checks
from engine.checks import Bools, Floats, Ints
from engine.clocks.model import as_gain, closed_loops
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis import synthesis_steps
from engine.clocks.synthesis.results import Synthesis
from engine.errors import Action, InputError
from engine.numerics.linear import spectral_radii
from engine.numerics.riccati import MARGINAL
from engine.plant import Plant
from engine.work import generator

MAX_VEHICLES = 12


def _vehicles(count: int) -> int:
    return checks.integer("The number of vehicles", count, 2, MAX_VEHICLES)


@dataclass(frozen=True)
class Swarm:
    """Identical vehicles. ``rotation`` is omega and ``contraction`` is epsilon; the defaults are the thesis's."""

    vehicles: int = 6
    rotation: float = 0.9
    contraction: float = 0.1819

    def __post_init__(self) -> None:
        _vehicles(self.vehicles)
        limit = math.sqrt(1 - checks.number("The contraction", self.contraction, 0, 1))
        if checks.number("The rotation", self.rotation, 0, 1) > limit + 1e-12:
            largest = math.floor(limit * 1000) / 1000
            raise InputError(
                f"With contraction {self.contraction:g} the rotation can be at most {largest:g}, "
                f"but it is {self.rotation:g}.",
                [Action(f"Set the rotation to {largest:g}", {"rotation": largest})],
            )

    @property
    def delta(self) -> float:
        return math.sqrt(max(1 - self.contraction - self.rotation**2, 0))

    @property
    def clocks(self) -> Ints:
        """The clock of each state: a vehicle's two coordinates share one."""
        return np.repeat(np.arange(self.vehicles), 2)

    @property
    def plant(self) -> Plant:
        """The model (6.1) to (6.4)."""
        turn = np.kron(np.eye(self.vehicles), [[self.delta, -self.rotation], [self.rotation, self.delta]])
        return Plant(turn @ self.cancelling_gain, -turn)

    @property
    def cancelling_gain(self) -> Floats:
        """The gain with A + B K = 0: each vehicle's input is its offset from the centre."""
        return np.eye(2 * self.vehicles) - np.tile(np.eye(2), (self.vehicles, self.vehicles)) / self.vehicles


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if total == 0:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _partitions(total - first, first):
            yield (first, *rest)


def _radii(sizes: tuple[int, ...], turns: NDArray[np.complex128]) -> Floats:
    """The open-loop spectral radius when groups of these sizes update in turn, for each g in ``turns``.

    The groups' means form a small system of their own, and offsets within a group are multiplied by g. Its
    eigenvalues z solve prod (z - g - w g (z - 1)) = z (z - g)^k over the groups' shares w, in any order.
    """
    k, shares = len(sizes), np.array(sizes) / sum(sizes)
    means = np.tile(np.eye(k, dtype=complex), (len(turns), 1, 1))
    for group in range(k):
        means[:, group] = turns[:, None] * (means[:, group] - shares @ means)
    return np.maximum(spectral_radii(means), np.abs(turns) * (max(sizes) > 1))


def _orders(sizes: tuple[int, ...]) -> int:
    """How many patterns have groups of these sizes."""
    repeats = math.prod(map(math.factorial, [*sizes, *Counter(sizes).values()]))
    return math.factorial(sum(sizes)) * math.factorial(len(sizes)) // repeats


@dataclass(frozen=True)
class Grouping:
    """All the patterns whose events have these sizes. They share one spectral radius."""

    sizes: tuple[int, ...]
    patterns: int
    radius: float

    @property
    def example(self) -> Pattern:
        """One of them, as a rank per vehicle."""
        return tuple(rank for rank, size in enumerate(self.sizes) for _ in range(size))


@dataclass(frozen=True)
class Census:
    """The uncontrolled swarm under every pattern. The synchronous grouping comes first."""

    groupings: tuple[Grouping, ...]

    @property
    def patterns(self) -> int:
        return sum(grouping.patterns for grouping in self.groupings)

    @property
    def unstable(self) -> int:
        """How many patterns are not asymptotically stable."""
        return sum(grouping.patterns for grouping in self.groupings if grouping.radius >= 1 - MARGINAL)

    @property
    def worst(self) -> Grouping:
        return max(self.groupings, key=lambda grouping: grouping.radius)


def census(swarm: Swarm) -> Census:
    """Count the unstable patterns exactly, without listing them.

    >>> result = census(Swarm())
    >>> result.unstable, result.patterns
    (2520, 4683)
    """
    turn, groupings = np.array([swarm.delta + 1j * swarm.rotation]), _partitions(swarm.vehicles, swarm.vehicles)
    return Census(tuple(Grouping(sizes, _orders(sizes), float(_radii(sizes, turn)[0])) for sizes in groupings))


@dataclass(frozen=True, eq=False)
class StabilityMap:
    """Figure 6.2. Rows follow ``contractions`` and columns ``rotations``; a swarm exists where ``valid``.

    ``radius`` is the worst and ``unstable`` the unstable share over the ``done`` of ``total`` groupings so
    far. Both are 0 where no swarm exists.
    """

    rotations: Floats
    contractions: Floats
    valid: Bools
    radius: Floats
    unstable: Floats
    done: int
    total: int


def stability_map_steps(vehicles: int, resolution: int = 61) -> Iterator[StabilityMap]:
    """The map after each grouping, the finest first, since those are the least stable."""
    groupings = list(_partitions(_vehicles(vehicles), vehicles))[::-1]
    axis = np.linspace(0, 1, checks.integer("The resolution", resolution, 2, 201))
    omega, epsilon = np.meshgrid(axis, axis)
    valid = omega**2 + epsilon <= 1 + 1e-12
    turns = (np.sqrt(np.maximum(1 - epsilon - omega**2, 0)) + 1j * omega)[valid]
    patterns, worst, share = sum(map(_orders, groupings)), np.zeros(valid.shape), np.zeros(valid.shape)
    for done, sizes in enumerate(groupings, start=1):
        radius = np.zeros(valid.shape)
        radius[valid] = _radii(sizes, turns)
        worst, share = np.maximum(worst, radius), share + (radius >= 1 - MARGINAL) * _orders(sizes) / patterns
        yield StabilityMap(axis, axis, valid, worst, share, done, len(groupings))


def stability_border(vehicles: int, rays: int = 46) -> tuple[Floats, Floats]:
    """The border of Figure 6.2 as (rotations, contractions): with less contraction, some pattern is unstable.

    It bisects |g| along rays of fixed angle, far quicker than the map, and takes each ray to cross once.
    """
    directions, sizes = np.exp(1j * np.linspace(0, np.pi / 2, rays)), np.ones(rays)
    for grouping in list(_partitions(_vehicles(vehicles), vehicles))[::-1]:
        moved = _radii(grouping, sizes * directions) > 1 + MARGINAL
        low, high = np.zeros(moved.sum()), sizes[moved]
        for _ in range(12 if moved.any() else 0):
            middle = (low + high) / 2
            unstable = _radii(grouping, middle * directions[moved]) >= 1
            low, high = np.where(unstable, low, middle), np.where(unstable, middle, high)
        sizes[moved] = low
    return sizes * directions.imag, 1 - sizes**2


def cancelling_contraction(swarm: Swarm) -> float:
    """The largest spectral norm of a period under ``cancelling_gain``, over all patterns.

    Below 1 it proves stability under changing patterns, with Q = I. Renumbering the vehicles changes no
    norm, so the patterns in which they update in numerical order stand for all.
    """
    count, g = swarm.vehicles, swarm.delta + 1j * swarm.rotation
    opens = np.array(list(product((False, True), repeat=count - 1)))
    # Under this gain a vehicle moves to g times how far the centre has fallen back since the period began.
    loops, fallen = np.zeros((len(opens), count, count), dtype=complex), np.zeros((len(opens), count), dtype=complex)
    for i in range(1, count):
        fallen += (np.eye(count)[i - 1] - loops[:, i - 1]) / count
        loops[:, i] = np.where(opens[:, i - 1, None], g * fallen, loops[:, i - 1])
    return float(np.sqrt(np.linalg.eigvalsh(loops.conj().mT @ loops).max()) * (1 + 1e-12))


def design_steps(swarm: Swarm, **options: Any) -> Iterator[Synthesis]:
    """Design a gain for every update order of the vehicles. The options are those of `synthesize`."""
    return synthesis_steps(swarm.plant, clocks=swarm.clocks, **options)


@dataclass(frozen=True, eq=False)
class Flight:
    """The start and then one frame per event. A flight that passes 1e6 stops early, ``diverged``.

    ``positions`` has shape (frames, vehicles, 2) and ``times`` is in periods. ``moved`` marks the vehicles
    that updated in each frame; ``radius`` is the spectral radius of a period.
    """

    times: Floats
    positions: Floats
    moved: Bools
    radius: float
    diverged: bool

    @property
    def centres(self) -> Floats:
        return self.positions.mean(axis=1)

    @property
    def spread(self) -> Floats:
        """The root-mean-square distance from the centre in each frame."""
        return np.sqrt(((self.positions - self.centres[:, None]) ** 2).sum(axis=2).mean(axis=1))


def fly(swarm: Swarm, ranks: ArrayLike, gain: ArrayLike | None = None, periods: int = 40, seed: int = 0) -> Flight:
    """Move from seeded places near the unit circle, with one rank per vehicle and u = K x held each period."""
    pattern, plant = np.array(as_pattern(ranks)), swarm.plant
    if len(pattern) != swarm.vehicles:
        raise InputError(f"The order needs {swarm.vehicles} ranks, one per vehicle, but has {len(pattern)}.")
    K, events = as_gain(plant, gain), int(pattern.max()) + 1
    radius = float(spectral_radii(closed_loops(plant, K, pattern[swarm.clocks])).max())
    rng = generator(checks.integer("The seed", seed, 0))
    angles = 2 * np.pi * (rng.permutation(swarm.vehicles) + rng.uniform(0, 0.6, swarm.vehicles)) / swarm.vehicles
    x = (rng.uniform(0.6, 1.2, (swarm.vehicles, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])).ravel()
    frames, moved = [x], [np.zeros(swarm.vehicles, dtype=bool)]
    for frame in range(events * checks.integer("The number of periods", periods, 1, 1000)):
        if frame % events == 0:
            push = plant.B @ K @ x
        moved.append(pattern == frame % events)
        x = np.where(moved[-1][swarm.clocks], plant.A @ x + push, x)
        frames.append(x)
        if diverged := bool(np.abs(x).max() > 1e6):
            break
    positions = np.reshape(frames, (len(frames), -1, 2))
    return Flight(np.arange(len(frames)) / events, positions, np.array(moved), radius, diverged)
