"""Coordinates in which a solver can work, whatever the units of the states and inputs."""

from dataclasses import dataclass

import numpy as np

from engine.checks import Floats
from engine.errors import InputError
from engine.plant import Plant

_TARGET = np.log(0.3)
_LARGEST_LOG = 100.0


def balance(plant: Plant, gain: Floats | None = None) -> tuple[Floats, Floats]:
    """Units for the states and the inputs that bring the couplings in A, B and the gain near one size.

    The fit sees only the rescaled entries, so a change of units leaves the balanced plant as it was. Entries
    below the target count little: rounding dust in a sampled plant must not inflate the real couplings.
    """
    n, m = plant.B.shape
    graph = np.block([[plant.A, plant.B], [np.zeros((m, n)) if gain is None else gain, np.zeros((m, m))]])
    np.fill_diagonal(graph, 0)
    linked = graph != 0
    excess = np.log(np.abs(np.where(linked, graph, 1))) - _TARGET
    base = linked * np.where(np.arange(n + m) < n, 1, 0.1)
    weights = base
    for _ in range(30):
        both, pull = weights + weights.T, weights * excess
        laplacian = np.diag(both.sum(axis=1)) - both
        logs = np.linalg.lstsq(laplacian, pull.sum(axis=1) - pull.sum(axis=0), rcond=1e-12)[0]
        residual = excess + logs - logs[:, None]
        previous, weights = weights, base * np.where(residual > -1e-9, 1, 0.02)
        if (weights == previous).all():
            break
    largest = max(np.abs(logs).max(), residual[linked].max(initial=0))
    if largest > _LARGEST_LOG or np.abs(np.diag(plant.A)).max() > np.exp(_LARGEST_LOG):
        raise InputError("The entries of the plant or the gain span too many orders of magnitude to work with.")
    return np.exp(logs[:n]), np.exp(logs[n:])


@dataclass(frozen=True)
class Coordinates:
    """Coordinates z with x = ``back`` z and z = ``into`` x, and the units of the inputs and of the output.

    Patterns exist only in the plant's own axes, but their matrices can be carried into any frame.
    """

    into: Floats
    back: Floats
    input_units: Floats
    output_unit: float = 1.0

    @classmethod
    def balanced(cls, plant: Plant, gain: Floats | None = None) -> "Coordinates":
        states, inputs = balance(plant, gain)
        return cls(np.diag(1 / states), np.diag(states), inputs)

    def similar(self, matrices: Floats) -> Floats:
        """Maps from states to states, in this frame."""
        return self.into @ matrices @ self.back

    def input_basis(self, B: Floats) -> Floats:
        """Combinations of inputs, one per column, whose effects in this frame are orthonormal."""
        _, values, rows = np.linalg.svd(self.into @ B * self.input_units, full_matrices=False)
        kept = values > 1e-14 * values[0]
        return self.input_units[:, None] * rows[kept].T / values[kept]

    def whitened(self, Q: Floats, output_factor: float = 1.0, diagonal: bool = False) -> "Coordinates":
        """The frame in which Q, given in this one, is near the identity. Tiny eigenvalues are not trusted."""
        values, axes = (np.diag(Q), np.eye(len(Q))) if diagonal else np.linalg.eigh(Q)
        lengths = np.sqrt(np.maximum(values, 1e-4 * max(values.max(), 1e-30)))
        into, back = (axes / lengths).T @ self.into, self.back @ (axes * lengths)
        return Coordinates(into, back, self.input_units, self.output_unit * output_factor)
