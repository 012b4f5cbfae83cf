"""Decentralised control (section 2.2): each state's controller reads the current state when it updates.

The loop is then the asynchronous iteration of A + B K. Two theorems make it stable under any schedule in
which every state keeps updating: rho(|A + B K|) < 1 (Theorem 2.2), or A + B K symmetric with rho < 1
(Theorem 2.3). Neither holds for a central controller, as Example 2.3 shows.
"""

from dataclasses import dataclass
from typing import Literal

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.clocks.model import as_gain, closed_loops
from engine.clocks.synthesis.scaling import Coordinates
from engine.errors import InputError
from engine.numerics import lmi
from engine.numerics.linear import spectral_radius
from engine.numerics.riccati import MARGINAL
from engine.plant import Plant

Condition = Literal["absolute", "symmetric"]

_MAX_STATES = 30


@dataclass(frozen=True)
class Theorems:
    """What the two theorems say about one gain. ``asymmetry`` is the largest entry of |M - M'|."""

    radius: float
    absolute_radius: float
    asymmetry: float

    @property
    def absolute(self) -> bool:
        """Whether Theorem 2.2 proves stability."""
        return self.absolute_radius < 1 - MARGINAL

    @property
    def symmetric(self) -> bool:
        """Whether Theorem 2.3 proves stability. Symmetry to rounding counts as symmetry."""
        return self.asymmetry <= 1e-11 and self.radius < 1 - MARGINAL


@dataclass(frozen=True)
class DecentralisedDesign:
    """The best gain found for one theorem, if any. It is safe to use only if ``outcome`` is "certified"."""

    outcome: Literal["certified", "no certificate", "solver failure"]
    message: str
    gain: Floats | None = None
    conditions: Theorems | None = None


def decentralised_plant(plant: Plant, gain: ArrayLike | None) -> Plant:
    """The plant with A + B K for A. Its open-loop patterns, radii and rates are the decentralised loop's."""
    K = as_gain(plant, gain)
    return Plant(closed_loops(plant, K, np.zeros(plant.order)), plant.B, plant.C + plant.D @ K, plant.D)


def conditions(plant: Plant, gain: ArrayLike | None = None) -> Theorems:
    """Test Theorems 2.2 and 2.3 on A + B K.

    >>> conditions(Plant([[0.6, 0.6], [0.6, -0.6]], [1, 0])).symmetric
    True
    """
    M = decentralised_plant(plant, gain).A
    return Theorems(spectral_radius(M), spectral_radius(np.abs(M)), float(np.abs(M - M.T).max()))


def _least_absolute_radius(plant: Plant) -> Floats | None:
    """rho(|M|) < r exactly when |M| v < r v for some v > 0, which is linear in v and K diag(v)."""
    n, frame = plant.order, Coordinates.balanced(plant)
    basis = frame.input_basis(plant.B)
    A, B = frame.similar(plant.A), frame.into @ plant.B @ basis
    best = np.zeros((basis.shape[1], n))
    if not basis.size:
        return basis @ best
    v, N, margin, r = cp.Variable(n), cp.Variable(best.shape), cp.Variable(), cp.Parameter(nonneg=True)
    rows = cp.sum(cp.abs(A @ cp.diag(v) + B @ N), axis=1)
    problem = cp.Problem(cp.Maximize(margin), [rows + margin <= r * v, v >= margin, cp.sum(v) == n])
    low, high, solved = 0.0, spectral_radius(np.abs(A)), False
    for _ in range(60):
        # Try the edge of stability first, so that the verdict does not depend on where the bisection stops.
        r.value = 1.0 if low < 1 <= high and not solved else (low + high) / 2
        if not lmi.solve(problem, lmi.LINEAR).found:
            return basis @ best @ frame.into if solved else None
        solved, radius = True, np.inf
        if v.value.min() > 0:
            radius = spectral_radius(np.abs(A + B @ N.value / v.value))
        if radius < high:
            best, high = N.value / v.value, radius
        if radius >= r.value:
            low = float(r.value)
        if high - low < 1e-4 * max(high, 0.01):
            break
    return basis @ best @ frame.into


def _least_symmetric_radius(plant: Plant) -> Floats | Literal["asymmetric"] | None:
    """Meet the symmetry equations by linear algebra, so that they hold to rounding; optimise the rest."""
    A, n = plant.A, plant.order
    basis = Coordinates(np.eye(n), np.eye(n), np.ones(plant.B.shape[1])).input_basis(plant.B)
    U = plant.B @ basis
    # The inputs set the rows of M along U. The others are A's, and symmetry copies them to the columns.
    outside = np.eye(n) - U @ U.T
    forced = outside @ A + (U @ U.T) @ A.T @ outside
    if np.abs(forced - forced.T).max() > 1e-11 * max(1, np.abs(forced).max()):
        return "asymmetric"
    if basis.size:
        X, radius = cp.Variable((U.shape[1],) * 2, symmetric=True), cp.Variable()
        M = forced + U @ X @ U.T
        if not lmi.solve(cp.Problem(cp.Minimize(radius), [radius * np.eye(n) >> M, radius * np.eye(n) >> -M])).found:
            return None
        forced = M.value
    return basis @ U.T @ (forced - A)


def design_decentralised(plant: Plant, condition: Condition = "absolute") -> DecentralisedDesign:
    """The gain with the least rho(|A + B K|), or the least rho among those that make A + B K symmetric.

    Symmetry depends on the units of the states; the absolute radius does not.
    """
    checks.integer("The number of states for a decentralised design", plant.order, 1, _MAX_STATES)
    if condition not in ("absolute", "symmetric"):
        raise InputError(f"The condition must be absolute or symmetric, but it is {condition!r}.")
    K = _least_absolute_radius(plant) if condition == "absolute" else _least_symmetric_radius(plant)
    if K is None:
        return DecentralisedDesign("solver failure", "Undecided: every solver failed.")
    if isinstance(K, str):
        message = "No guarantee from symmetry (Theorem 2.3): no gain makes A + B K symmetric. It takes more inputs."
        return DecentralisedDesign("no certificate", message)
    found = conditions(plant, K)
    if condition == "absolute":
        holds, theorem, figure = found.absolute, "2.2", f"|A + B K| has radius {found.absolute_radius:.4g}"
    else:
        holds, theorem = found.symmetric, "2.3"
        figure = f"A + B K has radius {found.radius:.4g} and is symmetric to {found.asymmetry:.1g}"
    if holds:
        message = f"Proved by Theorem {theorem}: {figure}, so the loop is stable under any update schedule."
        return DecentralisedDesign("certified", message, K, found)
    message = f"No guarantee from Theorem {theorem}: at best, {figure}."
    return DecentralisedDesign("no certificate", message, K, found)
