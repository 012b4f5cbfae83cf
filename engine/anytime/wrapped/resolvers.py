"""The observers that tell which reading a label means, and the bins that each makes safe.

With the observer's predictor gain L and F = A - L C, and full widths w and v, no label is ever misread if

    sum over i >= 0 of |C F^i [G, L]| [w; v + D]  +  v + D  <  M D        for every sensor.

The left side is twice the furthest that a reading can lie from its prediction; the right side is the gap between
readings with the same label. Any stable observer will do. The Kalman filter is best on average, but a faster one often
has a smaller worst case and so allows finer bins, and a slower one needs fewer levels.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.anytime.wrapped.worst_case import AbsoluteResponse, absolute_response
from engine.checks import Floats, Ints
from engine.numerics.riccati import Kalman, kalman
from engine.problem import Problem

Start = tuple[float, ...]  # The full width of each state at step 0, if that is more than one step's disturbance.

ROOM = 1e-4  # By this share the inequality holds with room, which covers round-off.
# The observers are Kalman filters that trust the sensors more than they should, or less.
_MORE_TRUST = (0.1, 0.01, 1e-3, 1e-5)
_LESS_TRUST = (0.1, 0.5, 2, 10, 50, 300, 3e3, 1e5)


@dataclass(frozen=True, eq=False)
class Resolvers:
    """Observers, along the first axis. For each, the left side of the inequality is fixed + coupling @ D."""

    gains: Floats
    fixed: Floats
    coupling: Floats

    def bin_widths(self, levels: Ints) -> Floats:
        """Per observer: the narrowest safe bins for these levels, or infinite ones if there are none."""
        fixed = self.fixed  # Solving in these units makes the sensors' own irrelevant.
        matrices = np.diag(levels / (1 + 2 * ROOM)) - self.coupling * fixed[:, None, :] / fixed[:, :, None]
        solvable = np.linalg.slogdet(matrices).sign > 0
        matrices[~solvable] = np.eye(len(levels))
        widths = fixed * np.linalg.solve(matrices, np.ones((*fixed.shape, 1)))[..., 0]
        spread = fixed + (self.coupling @ widths[..., None])[..., 0]
        safe = ((widths > 0) & ((1 + ROOM) * spread < levels * widths)).all(axis=1)
        return np.where(np.expand_dims(safe, 1), widths, np.inf)

    @property
    def needs(self) -> Floats:
        """Levels that are just enough for very wide bins, with the observer that needs the fewest."""
        enough = (self.coupling @ self.fixed[..., None])[..., 0] / self.fixed
        return enough[np.log(enough).sum(axis=1).argmin()]


def error_response(problem: Problem, observer: Kalman, rows: Floats, columns: Floats | None = None) -> AbsoluteResponse:
    """Of ``rows`` times the prediction error: to the disturbances and the sensors' errors, or to ``columns``."""
    L = observer.predictor_gain
    units = np.maximum(np.sqrt(np.diag(observer.predicted).clip(0)), 1e-6 * problem.state_units)
    sources = np.hstack([problem.G, L]) if columns is None else columns
    return absolute_response(rows, problem.plant.A - L @ problem.plant.C, sources, units)


def _spread(problem: Problem, observer: Kalman, start: Start) -> tuple[Floats, Floats]:
    C, sources = problem.plant.C, len(problem.disturbance)
    total = error_response(problem, observer, C).total
    coupling = total[:, sources:] + np.eye(len(C))
    errors = np.maximum(problem.sensor_noise, np.sqrt(np.diag(problem.V)))  # Even a perfect sensor needs bins.
    fixed = total[:, :sources] @ problem.disturbance + coupling @ errors
    if start:
        fixed = fixed + error_response(problem, observer, C, np.eye(problem.plant.order)).peak(np.array(start))
    return fixed, coupling


@lru_cache(maxsize=32)
def resolvers(problem: Problem, start: Start) -> Resolvers:
    """A family from fast to slow. It does not depend on the bits, so all designs for a problem share it."""
    A, C, V = problem.plant.A, problem.plant.C, problem.V
    surprises = np.diag(np.diag(C @ problem.kalman.predicted @ C.T + V))
    observers = [problem.kalman]
    for covariances in ([share * V for share in _MORE_TRUST], [V + share * surprises for share in _LESS_TRUST]):
        previous = problem.kalman
        for covariance in covariances:
            if found := kalman(A, C, problem.W, covariance, start=previous):
                observers.append(previous := found)
    fixed, coupling = zip(*(_spread(problem, observer, start) for observer in observers), strict=True)
    return Resolvers(np.array([observer.gain for observer in observers]), np.array(fixed), np.array(coupling))
