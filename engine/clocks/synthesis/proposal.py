"""From a method's inequalities to a candidate certificate. An answer is the solver's word, not yet a proof.

Strict inequalities are had by fixing the trace of Q and maximising a margin. A norm bound takes two solves:
the least bound, then the widest margin at a bound just above it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from engine.checks import Floats
from engine.clocks.synthesis.certificate import Certificate
from engine.clocks.synthesis.programs import Builder, Unknowns
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.task import Objective, Task
from engine.numerics import lmi

# Infeasible problems return margins of about 1e-7, of either sign.
_NOISE = 1e-6
# Below this, a better frame is worth another solve.
_COMFORTABLE = 1e-5


@dataclass(frozen=True)
class SolverAnswer:
    """``margin`` is None if the solver failed, and ``certificate`` is None unless the margin is positive.

    ``Q`` and ``weight`` are the solver's values in ``frame``, Q averaged over the vertices if it varies. The
    margin is a multiple of the identity in the frame, or else of ``margin_shape`` in the plant's units. ``stable``
    says that stability alone could be had, whatever became of the bound.
    """

    frame: Coordinates
    solver: str
    margin: float | None = None
    Q: Floats | None = None
    weight: float = 1.0
    certificate: Certificate | None = None
    optimum: float | None = None
    margin_shape: Floats | None = None
    stable: bool = False

    def margin_axes(self) -> tuple[Floats, Floats]:
        """The maps into and back from coordinates in which the margin is a multiple of the identity."""
        into, back = self.frame.into, self.frame.back
        if self.margin_shape is None:
            return into, back
        root = np.linalg.cholesky(into @ self.margin_shape @ into.T)
        return np.linalg.solve(root, into), back @ root


@dataclass(frozen=True)
class Program:
    """A method's inequalities for one task. ``matrices`` is the number of Lyapunov matrices."""

    task: Task
    build: Builder
    matrices: int = 1
    ladder: Sequence[lmi.Attempt] = lmi.ACCURATE

    def unknowns(self, frame: Coordinates, objective: Objective, basis: Floats, **scalars: Any) -> Unknowns:
        """New variables, with the gain acting through these combinations of inputs."""
        task, n = self.task, self.task.plant.order
        Q = tuple(cp.Variable((n, n), symmetric=True) for _ in range(self.matrices))
        G = Q[0] if task.form == "common" else cp.Variable((n, n))
        R = cp.Variable((basis.shape[1], n)) if task.gain is None and basis.size else None
        return Unknowns(task, frame, objective, basis, Q, G, R, **scalars)

    def _pose(self, frame: Coordinates, objective: Objective, **scalars: Any) -> tuple[Unknowns, list[Any]]:
        x = self.unknowns(frame, objective, frame.input_basis(self.task.plant.B), **scalars)
        constraints = self.build(x)
        if objective == "h2":
            C, D = x.outputs()
            costs = [cp.sum(cp.multiply(C.T @ C, each)) + x.weight * np.sum(D**2) for each in x.Q]
            constraints.append(cp.hstack(costs) <= x.level)
        return x, constraints

    def _widest(self, frame: Coordinates, level: float | None = None) -> SolverAnswer:
        """The largest margin, for stability or decay alone if there is no level."""
        objective = "stability" if level is None and self.task.minimises else self.task.objective
        margin = cp.Variable()
        weight: Any = cp.Constant(1.0) if level is None else cp.Variable(nonneg=True)
        x, constraints = self._pose(frame, objective, margin=margin, weight=weight, level=(level or 0) * weight)
        constraints.append(cp.trace(x.G) == self.task.plant.order)
        result = lmi.solve(cp.Problem(cp.Maximize(margin), constraints), self.ladder)
        if not result.found:
            return SolverAnswer(frame, result.solver)
        Q = np.mean([each.value for each in x.Q], axis=0)
        answer = SolverAnswer(frame, result.solver, float(margin.value), Q, float(weight.value))
        if margin.value < _NOISE or weight.value <= 0 or np.linalg.cond(x.G.value) > 1e14:
            return answer
        return replace(answer, certificate=_export(x, level))

    def _least_level(self, frame: Coordinates) -> tuple[float, Floats] | None:
        level = cp.Variable()
        x, constraints = self._pose(frame, self.task.objective, margin=0.0, weight=1.0, level=level)
        if not lmi.solve(cp.Problem(cp.Minimize(level), constraints), self.ladder).found:
            return None
        return max(float(level.value), 1e-9), np.mean([each.value for each in x.Q], axis=0)

    def stabilise(self, frame: Coordinates, hopeless: Callable[[], object], frames: int) -> SolverAnswer:
        """Solve for stability or decay. A tiny margin may only mean a skewed Q, so it earns a new frame."""
        best = latest = self._widest(frame)
        for _ in range(frames - 1):
            if latest.margin is None or latest.Q is None or abs(latest.margin) > _COMFORTABLE or hopeless():
                break
            latest = self._widest(latest.frame.whitened(latest.Q, diagonal=self.task.method == "large-n"))
            if latest.certificate is not None:
                best = latest
        return best

    def _frame_for_norm(self, stable: SolverAnswer) -> Coordinates:
        """A first frame in which the disturbance and the output are of unit size."""
        assert stable.Q is not None
        plant = self.task.plant
        frame = stable.frame.whitened(stable.Q)
        frame = frame.whitened(np.eye(plant.order) * np.linalg.norm(frame.into @ plant.B, 2) ** 2)
        unit = np.linalg.norm(np.hstack([plant.C @ frame.back, plant.D]), 2)
        return replace(frame, output_unit=float(unit))

    def optimise(self, frame: Coordinates) -> SolverAnswer:
        """A bound within the tolerance of the least, or the nearest one that leaves a usable margin."""
        for _ in range(4):
            if (least := self._least_level(frame)) is None:
                return SolverAnswer(frame, self.ladder[-1][0])
            optimum = frame.output_unit * float(np.sqrt(least[0]))
            if 0.25 < least[0] < 4:
                break
            # Far from 1 the level is inaccurate, and the frame no longer suits Q.
            frame = frame.whitened(least[1], np.sqrt(least[0]))
        frame = replace(frame, output_unit=optimum)
        for excess in self.task.tolerance * np.array([1, 1, 10, 100, 1e3, 1e4]):
            answer = self._widest(frame, (1 + excess) ** 2)
            if answer.certificate is not None:
                break
            if answer.Q is not None and answer.weight > 1e-9:
                frame = frame.whitened(answer.Q / answer.weight)
        return replace(answer, optimum=optimum, stable=True)

    def solve_near(self, last: SolverAnswer) -> SolverAnswer:
        """The least bound, starting from the answer to a similar program."""
        return self.optimise(last.frame)

    def solve(self, frame: Coordinates, hopeless: Callable[[], object] = lambda: None, frames: int = 3) -> SolverAnswer:
        """Solve for the task's own objective."""
        answer = self.stabilise(frame, hopeless, frames)
        if self.task.bounds_norm and answer.certificate is not None:
            return self.optimise(self._frame_for_norm(answer))
        return answer


def _export(x: Unknowns, level: float | None) -> Certificate:
    """The solver's point in the plant's own units."""
    K, Q = x.solution()
    # The widest margin spends the whole level, so leave room for the solver's tolerance.
    bound = None if level is None else x.frame.output_unit * float(np.sqrt(level)) * (1 + 1e-6)
    return Certificate(K, Q / x.weight.value, x.objective, x.task.rate, bound)
