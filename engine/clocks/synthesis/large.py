"""The large-n certificates: sufficient conditions of polynomial size that never list a pattern.

Both bound -(Y E_s' + E_s Y') from below for all patterns at once. N is the coupling between different clocks.

Diagonal: E_s = I - N/2 - X with |X| <= |N|/2 entrywise, and scalars p, d complete the square in X Y' + Y X'.
Pair: each pair of clocks adds U_ij, U_ji or nothing, and a matrix X_ij covers all three cases.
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
from engine.clocks.synthesis.programs import Unknowns
from engine.clocks.synthesis.proposal import Program
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.scaling import Frame
from engine.clocks.synthesis.task import Task
from engine.numerics import lmi

_MAX_INTERIOR_POINT_ORDER = 8
_TIGHTER: tuple[lmi.Attempt, ...] = (("SCS", {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iters": 5000}),)


def _negative_part(matrices: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrices)
    return axes * np.maximum(-values, 0)[..., None, :] @ axes.mT


class Diagonal:
    """The diagonal form, which keeps its multipliers for the recheck."""

    def constraints(self, N: Floats, labels: Ints, Y: Any) -> tuple[Any, list[Any], list[Any]]:
        """The bound, the blocks that border it, and the side conditions."""
        self.p, self.d = cp.Variable(len(N)), cp.Variable(len(N))
        P, D, M = cp.diag(self.p), cp.diag(self.d), np.eye(len(N)) - N / 2
        spread = (np.abs(N) / 2) @ D @ (np.abs(N) / 2).T
        return -2 * M @ Y.T - P, [Y, D], [P >> spread]

    def bound(self, N: Floats, labels: Ints, Y: Floats) -> Floats:
        """A valid bound from any multipliers: p is raised until its side condition truly holds."""
        p, d = self.p.value, np.maximum(self.d.value, 1e-12)
        M, W = np.eye(len(N)) - N / 2, np.abs(N) / 2
        p = p + max(0, -np.linalg.eigvalsh(np.diag(p) - W * d @ W.T)[0])
        return -(M @ Y.T + Y @ M.T) - np.diag(p) - Y / d @ Y.T


class Pair:
    """The pair form, which keeps its multipliers for the recheck."""

    @staticmethod
    def _couplings(N: Floats, labels: Ints) -> Floats:
        """For each coupled pair of clocks, the part of N that acts in each order: shape (2, pairs, n, n)."""
        pairs = []
        for first, second in combinations(range(labels.max() + 1), 2):
            mask = np.outer(labels == first, labels == second)
            if (N * (mask | mask.T)).any():
                pairs.append([N * mask, N * mask.T])
        return np.array(pairs).swapaxes(0, 1)

    def constraints(self, N: Floats, labels: Ints, Y: Any) -> tuple[Any, list[Any], list[Any]]:
        """The bound, the blocks that border it, and the side conditions."""
        couplings, n = self._couplings(N, labels), len(N)
        self.X = [cp.Variable((n, n), symmetric=True) for _ in couplings[0]]
        stack, shape = cp.vstack(self.X), couplings.shape[1:]
        cases = [stack, *(stack + 2 * sparse.csr_array(L.reshape(-1, n)) @ Y.T for L in couplings)]
        return -2 * Y - sum(self.X), [], [cp.reshape(case, shape, order="C") >> 0 for case in cases]

    def bound(self, N: Floats, labels: Ints, Y: Floats) -> Floats:
        """A valid bound from any multipliers: each X is raised until its three cases truly hold."""
        X = np.array([each.value for each in self.X])
        X = X + _negative_part(X)
        for L in self._couplings(N, labels):
            X = X + _negative_part(X + L @ Y.T + Y @ L.mT)
        return -(Y + Y.T) - X.sum(axis=0)


class _Attempt:
    """Builds the inequalities, remembering the multipliers of each frame that was tried."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.coupling = task.plant.A * (task.labels[:, None] != task.labels)
        self.forms: list[tuple[Frame, Diagonal | Pair]] = []

    def build(self, x: Unknowns) -> list[Any]:
        n = self.task.plant.order
        # Without coupling there are no pairs, and the diagonal form is already exact.
        form = Pair() if self.task.variant == "pair" and self.coupling.any() else Diagonal()
        self.forms.append((x.frame, form))
        # Y as a variable of its own keeps the cones sparse.
        Y, Z, margin = cp.Variable((n, n)), cp.Variable((n, n), symmetric=True), x.margin * np.eye(n)
        bound, border, sides = form.constraints(x.frame.similar(self.coupling), self.task.labels, Y)
        main = bound - Z - margin
        if border:
            main = lmi.blocks([[main, border[0]], [border[1]]])
        return [x.drift() == Y, lmi.blocks([[Z, Y], [x.Q[0] - margin]]) >> 0, main >> 0, *sides]

    def proves(self, frame: Frame, certificate: Certificate) -> bool:
        """Rebuild the bound from the exported gain and Q, by plain linear algebra."""
        plant = self.task.plant
        form = next(form for tried, form in self.forms if tried is frame)
        Q = frame.into @ certificate.lyapunov @ frame.into.T
        drift = frame.similar(plant.A - np.eye(plant.order) + plant.B @ certificate.gain)
        bound = form.bound(frame.similar(self.coupling), self.task.labels, drift @ Q)
        rounding = 1e-10 * (1 + np.linalg.norm(drift) ** 2 + np.linalg.norm(bound))
        return bool(np.linalg.eigvalsh([Q, bound - drift @ Q @ drift.T])[:, 0].min() > rounding)


def run(task: Task, frame: Frame, progress: Progress) -> Iterator[Synthesis]:
    """Snapshots of the large-n method."""
    small = task.plant.order <= _MAX_INTERIOR_POINT_ORDER
    for ladder in [lmi.ACCURATE] if small else [lmi.LARGE, _TIGHTER]:
        attempt = _Attempt(task)
        proposal = Program(task, attempt.build, ladder=ladder).solve(frame, frames=2 if small else 1)
        certificate = proposal.certificate
        if proposal.margin is not None:
            yield progress.add_round(proposal.margin, 1, **verdicts.solved(proposal))
        if certificate is not None and attempt.proves(proposal.frame, certificate):
            how = f"The {task.variant} bound, rechecked without the solver, covers them all at once."
            yield verdicts.certify(task, progress, certificate, verdicts.second_opinion_patterns(task), how)
            return
        if certificate is None or (proposal.margin or 0) < 1e-4:  # Within the solver's tolerance of zero.
            break
    yield verdicts.undecided(task, progress, proposal)
