"""The large-n certificates: sufficient conditions of polynomial size that never list a pattern.

Both bound -(Y E_s' + E_s Y') from below for all patterns at once. N is the coupling between different clocks.

Diagonal: E_s = I - N/2 - X with |X| <= |N|/2 entrywise, and scalars p, d complete the square in X Y' + Y X'.
Pair: each pair of clocks adds U_ij, U_ji or nothing, and a matrix X_ij covers all three cases.

The lq objective also takes away E_s W E_s'. The diagonal form has it in the same square. The pair form adds its linear
part to Y, and bounds the rest, L_s W L_s', by the sizes of the entries.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from engine.checks import Floats, Ints
from engine.clocks.synthesis import verdicts
from engine.clocks.synthesis.certificate import Certificate
from engine.clocks.synthesis.guaranteed_cost import program_kind
from engine.clocks.synthesis.programs import Unknowns
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.task import Task
from engine.numerics import lmi

_MAX_INTERIOR_POINT_ORDER = 8
_TIGHTER: tuple[lmi.Attempt, ...] = (("SCS", {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 5000}),)


def _negative_part(matrices: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrices)
    return axes * np.maximum(-values, 0)[..., None, :] @ axes.mT


def _shortfall(matrix: Floats) -> float:
    """How much must be added along its diagonal to make a matrix positive semidefinite."""
    return max(0.0, -float(np.linalg.eigvalsh(matrix)[0]))


class Diagonal:
    """The diagonal form, which keeps its multipliers for the recheck."""

    def __init__(self, N: Floats, labels: Ints) -> None:
        self.middle, self.spread = np.eye(len(N)) - N / 2, np.abs(N) / 2

    def constraints(self, Y: Any, W: Floats, scaling: Floats) -> tuple[Any, list[Any], list[Any]]:
        """The bound, the blocks that border it, and the side conditions. See `Unknowns` for the scaling."""
        n, M, spread = len(W), self.middle, scaling @ self.spread
        self.p, self.d = cp.Variable(n) / np.diag(scaling) ** 2, cp.Variable(n)
        P, D = cp.diag(self.p), cp.diag(self.d)
        side = scaling @ P @ scaling >> spread @ D @ spread.T
        return -2 * M @ Y.T - P - M @ W @ M.T, [Y + M @ W, D - W], [side]

    def bound(self, Y: Floats, W: Floats) -> Floats:
        """A valid bound from any multipliers: they are raised until their side conditions truly hold."""
        M, p, d = self.middle, self.p.value, np.maximum(self.d.value, 1e-12)
        d = d + 2 * _shortfall(np.diag(d) - W - 1e-12 * np.diag(np.diag(W)))
        p = p + _shortfall(np.diag(p) - self.spread * d @ self.spread.T)
        border = Y + M @ W
        return -(M @ Y.T + Y @ M.T) - np.diag(p) - M @ W @ M.T - border @ np.linalg.solve(np.diag(d) - W, border.T)


class Pair:
    """The pair form, which keeps its multipliers for the recheck."""

    def __init__(self, N: Floats, labels: Ints) -> None:
        pairs = []
        for first, second in combinations(range(labels.max() + 1), 2):
            mask = np.outer(labels == first, labels == second)
            if (N * (mask | mask.T)).any():
                pairs.append([N * mask, N * mask.T])
        #: For each coupled pair of clocks, the part of N that acts in each order: shape (2, pairs, n, n).
        self.couplings, self.sizes = np.array(pairs).swapaxes(0, 1), np.abs(N)

    def _noise(self, W: Floats) -> Floats:
        """At least W + L_s W L_s' in every order. A diagonal of row sums exceeds the matrix that they come from."""
        units = np.sqrt(np.diag(W) + (self.sizes @ np.sqrt(np.diag(W))) ** 2)
        units = np.where(units > 0, units, 1.0)
        passed_on = self.sizes @ np.abs(W) @ self.sizes.T
        return W + np.diag(units * (passed_on @ (1 / units)))

    def constraints(self, Y: Any, W: Floats, scaling: Floats) -> tuple[Any, list[Any], list[Any]]:
        """The bound, the blocks that border it, and the side conditions. See `Unknowns` for the scaling."""
        n, shape, self.unscale = len(W), self.couplings.shape[1:], np.linalg.inv(scaling)
        self.X = [cp.Variable((n, n), symmetric=True) for _ in self.couplings[0]]
        stack, moved = cp.vstack(self.X), (Y + W).T @ scaling
        cases = [stack, *(stack + 2 * sparse.csr_array((scaling @ L).reshape(-1, n)) @ moved for L in self.couplings)]
        bound = -2 * Y - self._noise(W) - self.unscale @ sum(self.X) @ self.unscale
        return bound, [], [cp.reshape(case, shape, order="C") >> 0 for case in cases]

    def bound(self, Y: Floats, W: Floats) -> Floats:
        """A valid bound from any multipliers: each X is raised until its three cases truly hold."""
        X = self.unscale @ np.array([each.value for each in self.X]) @ self.unscale
        X = X + _negative_part(X)
        for L in self.couplings:
            X = X + _negative_part(X + L @ (Y + W).T + (Y + W) @ L.mT)
        return -(Y + Y.T) - self._noise(W) - X.sum(axis=0)


class _Attempt:
    """Builds the inequalities, remembering the multipliers of each frame that was tried."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.coupling = task.plant.A * (task.labels[:, None] != task.labels)
        self.forms: list[tuple[Coordinates, Diagonal | Pair]] = []

    def build(self, x: Unknowns) -> list[Any]:
        n, scaling = self.task.plant.order, x.scaling()
        # Without coupling there are no pairs, and the diagonal form is already exact.
        kind = Pair if self.task.variant == "pair" and self.coupling.any() else Diagonal
        form = kind(x.frame.similar(self.coupling), self.task.labels)
        self.forms.append((x.frame, form))
        # Y as a variable of its own keeps the cones sparse.
        Y, Z, margin = cp.Variable((n, n)), cp.Variable((n, n), symmetric=True), x.margin * np.eye(n)
        W = np.zeros((n, n)) if x.noise is None else x.noise
        bound, border, sides = form.constraints(np.linalg.inv(scaling) @ Y, W, scaling)
        main = scaling @ bound @ scaling - Z - margin
        if border:
            main = lmi.blocks([[main, scaling @ border[0]], [border[1]]])
        return [scaling @ x.drift() == Y, lmi.blocks([[Z, Y], [x.Q[0] - margin]]) >> 0, main >> 0, *sides]

    def proves(self, frame: Coordinates, certificate: Certificate) -> bool:
        """Rebuild the bound from the exported gain and Q, by plain linear algebra."""
        plant = self.task.plant
        form = next(form for tried, form in self.forms if tried is frame)
        Q = frame.into @ certificate.lyapunov @ frame.into.T
        drift = frame.similar(plant.A - np.eye(plant.order) + plant.B @ certificate.gain)
        bound = form.bound(drift @ Q, certificate.noise(np.diag(frame.back)))
        rounding = 1e-10 * (1 + np.linalg.norm(drift) ** 2 + np.linalg.norm(bound))
        return bool(np.linalg.eigvalsh([Q, bound - drift @ Q @ drift.T])[:, 0].min() > rounding)


def run(task: Task, frame: Coordinates, progress: Progress) -> Iterator[Synthesis]:
    """Snapshots of the large-n method."""
    small = task.plant.order <= _MAX_INTERIOR_POINT_ORDER
    for ladder in [lmi.ACCURATE] if small else [lmi.LARGE, _TIGHTER]:
        attempt = _Attempt(task)
        answer = program_kind(task)(task, attempt.build, ladder=ladder).solve(frame, frames=2 if small else 1)
        certificate = answer.certificate
        if answer.margin is not None:
            yield verdicts.add_round(progress, answer, 1)
        if certificate is not None and attempt.proves(answer.frame, certificate):
            how = f"The {task.variant} bound, rechecked without the solver, covers them all at once."
            yield verdicts.certify(task, progress, certificate, verdicts.second_opinion_patterns(task), how)
            return
        if certificate is None or (answer.margin or 0) < 1e-4:  # Within the solver's tolerance of zero.
            break
    yield verdicts.undecided(task, progress, answer)
