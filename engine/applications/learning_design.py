"""Designing a learning law: nominal (6.16), polytopic (A.1) or norm-bounded (A.7).

The thesis asks only for stability, which can mean very slow learning. Here the certified trial-to-trial rate
is pushed down by bisection.
"""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.applications import learning_lmis as lmis
from engine.applications.bounds import at_most
from engine.applications.learning import Law, learning_patterns, process_matrices
from engine.applications.learning_lmis import LawUnknowns
from engine.checks import Floats, Ints
from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import Pattern
from engine.clocks.synthesis.certificate import event_products
from engine.clocks.synthesis.refutation import separate
from engine.clocks.synthesis.scaling import balance
from engine.ellipsoids import enclose
from engine.ellipsoids.ellipsoid import EPSILON
from engine.ellipsoids.norm_bounds import norm_bound
from engine.ellipsoids.polytopes import circumscribe
from engine.errors import InputError
from engine.plant import Plant

Outcome = Literal["running", "certified", "no certificate", "impossible", "solver failure"]

#: Each design's name and its label.
DESIGNS = {
    "nominal": "Nominal (6.16)",
    "polytopic": "Polytopic (A.1), on the update orders",
    "dipyramid": "Polytopic (A.1), on their dipyramid",
    "norm-bounded": "Norm-bounded (A.7)",
}
_SLOWEST = 0.999
_BISECTIONS = 5
_MAX_WORKING_SET = 60


@dataclass(frozen=True, eq=False)
class LearningDesign:
    """The state of a design. ``law`` is set as soon as one has passed its recheck on ``patterns`` patterns.

    Under any sequence of those patterns that repeats in every trial, the sum of e' inv(X2) e over a trial
    shrinks by at least ``rate`` squared. ``lyapunov`` is diag(X1, X2). "impossible" is a rechecked proof that
    (A.1) has no solution on the ``blocking`` patterns; "no certificate" decides nothing.
    """

    patterns: int
    outcome: Outcome = "running"
    #: What was found, in whole sentences, and what follows from it or may help.
    finding: str = "Preparing."
    remark: str = ""
    law: Law | None = None
    lyapunov: Floats | None = None
    rate: float | None = None
    blocking: tuple[Pattern, ...] = ()
    #: (rate tried, margin, plants in the solve) for each solve. Rate 1 is the test of solvability.
    rounds: tuple[tuple[float, float, int], ...] = ()
    seconds: float = 0.0

    @property
    def message(self) -> str:
        """The verdict and its grounds."""
        return f"{self.finding} {self.remark}".rstrip()


def recheck(plant: Plant, law: Law, lyapunov: Floats, rate: float, patterns: Ints) -> bool:
    """Whether Phi' P Phi < diag(P1, rate^2 P2) for every pattern, with P = inv(lyapunov).

    It uses no solver, and rebuilds each pattern from its events.
    """
    units = np.ldexp(1.0, np.frexp(np.diag(lyapunov))[1] // 2)
    try:
        G = np.linalg.cholesky(lyapunov / units / units[:, None])
    except np.linalg.LinAlgError:
        return False
    Phi = process_matrices(*event_products(plant, patterns), plant.C, law.K1, law.K2) * units / units[:, None]
    framed = np.linalg.solve(G, Phi @ G)
    framed[..., plant.order :] /= rate
    rounding = 1e-12 + 8 * len(G) * EPSILON * np.linalg.cond(G) * (1 + np.abs(Phi).max()) / rate
    return bool(np.linalg.norm(framed, 2, axis=(1, 2)).max() < 1 - rounding)


class _Designer:
    """One design, solved in units that balance the plant."""

    def __init__(self, plant: Plant, patterns: Ints) -> None:
        self.plant, self.patterns, self.start = plant, patterns, time.perf_counter()
        states, self.inputs = balance(plant)
        outputs = np.linalg.norm(plant.C * states, axis=1)
        self.units, self.C = np.concatenate([states, outputs]), plant.C * states / outputs[:, None]
        joint = np.concatenate(pattern_matrices(plant, patterns), axis=2)
        self.cloud = joint * np.concatenate([states, self.inputs]) / states[:, None]
        self.basis = LawUnknowns.basis(plant.order, len(self.inputs), len(outputs))
        self.state, self.failed = LearningDesign(len(patterns)), False
        self.members = [0]

    def report(self, finding: str, **changes: Any) -> LearningDesign:
        self.state = replace(self.state, finding=finding, seconds=time.perf_counter() - self.start, **changes)
        return self.state

    def settle(
        self, inequality: Callable[[LawUnknowns, Floats], Floats], plants: Floats, rate: float
    ) -> Generator[LearningDesign, None, LawUnknowns | None]:
        """Widen the margin on a working set, adding the worst plants until all hold or the margin is gone."""
        counted = self.plant.order if rate == 1 else None  # The reduced form has no X2.
        trace = np.diagonal(self.basis.X[:, 0], axis1=1, axis2=2)[:, :counted].mean(axis=1)
        while len(self.members) <= _MAX_WORKING_SET:
            answer = lmis.widest(inequality(self.basis, plants[self.members]), trace)
            if answer is None:
                self.failed = True
                return None
            margin, point = answer[0], self.basis.at(answer[1])
            rounds = (*self.state.rounds, (rate, margin, len(self.members)))
            yield self.report(f"Rate {rate:.3g} has margin {margin:.3g} on the working set.", rounds=rounds)
            if margin < 1e-8:
                return None
            lowest = np.linalg.eigvalsh(inequality(point, plants))[:, 0]
            worst = [int(s) for s in np.argsort(lowest)[:3] if lowest[s] < margin / 4 and s not in self.members]
            if not worst:
                return point
            self.members += worst
        return None

    def accept(self, point: LawUnknowns, rate: float) -> bool:
        """Recheck a solution in the plant's own units, and keep it if it holds."""
        if np.linalg.eigvalsh(point.X)[0] <= 0:
            return False
        gains = self.inputs[:, None] * np.linalg.solve(point.X, point.R.T).T / self.units
        law, X = Law(*np.hsplit(gains, [self.plant.order])), point.X * self.units * self.units[:, None]
        if passed := recheck(self.plant, law, X, rate, self.patterns):
            self.state = replace(self.state, law=law, lyapunov=X, rate=rate)
        return passed

    def refute(self) -> tuple[Pattern, ...]:
        """The working patterns, if a rechecked dual solution shows that they alone rule (A.1) out."""
        proof = separate(lmis.reduced(self.basis, self.cloud[self.members], self.C))
        return tuple(map(tuple, self.patterns[self.members].tolist())) if proof and proof[0] else ()


def _steps(run: _Designer, method: str, target: float | None) -> Iterator[LearningDesign]:
    C, plants, bound = run.C, run.cloud, None
    yield run.report("Testing whether any solution exists.")
    solvable = yield from run.settle(lambda v, part: lmis.reduced(v, part, C), plants, 1)
    if solvable is None and (blocking := run.refute()):
        count = "one update order" if len(blocking) == 1 else f"{len(blocking)} update orders"
        finding = f"Proved: the inequality has no solution even for just {count}, so none on any enclosure."
        remark = "It is only a sufficient condition, so a law may still work in each fixed order."
        yield run.report(finding, remark=remark, outcome="impossible", blocking=blocking)
        return
    if method == "dipyramid":
        vertices = circumscribe(enclose(plants.reshape(len(plants), -1))).vertices
        plants, run.members = vertices.reshape(-1, *plants.shape[1:]), [0]
    elif method == "norm-bounded":
        bound = norm_bound(plants)
        plants, run.members = bound.center[None], [0]

    low, rate = 0.0, target or _SLOWEST
    for _ in range(1 if target else 1 + _BISECTIONS):

        def inequality(v: LawUnknowns, part: Floats, rate: float = rate) -> Floats:
            return lmis.norm_bounded(v, bound, C, rate) if bound else lmis.at_rate(v, part, C, rate)

        point = yield from run.settle(inequality, plants, rate)
        if point is None or not run.accept(point, rate):
            low = rate
        if run.state.rate is None:
            break
        rate = (low + run.state.rate) / 2

    if run.state.rate is not None:
        scope = f"all {len(run.patterns):,} update orders, fixed or changing along the trial"
        scope = "the synchronous plant only" if method == "nominal" else scope
        bound_text = at_most(run.state.rate)
        message = f"Proved for {scope}: each trial multiplies the weighted error by at most {bound_text}."
        yield run.report(message, outcome="certified")
    elif run.failed:
        yield run.report("The solvers failed, which decides nothing.", outcome="solver failure")
    else:
        advice = ["Try a slower rate."] if target else []
        if solvable and method in ("dipyramid", "norm-bounded"):
            advice.append("The update orders themselves admit a solution: use the polytopic design on them.")
        yield run.report(f"No guarantee was found at rate {rate:g}.", remark=" ".join(advice), outcome="no certificate")


def design_steps(
    plant: Plant, method: str = "polytopic", rate: float | None = None, clocks: ArrayLike | None = None
) -> Iterator[LearningDesign]:
    """Complete snapshots of `design`. Bad or too large input is refused by this call."""
    if method not in DESIGNS:
        raise InputError(f"The design must be one of {', '.join(DESIGNS)}, but it is {method!r}.")
    target = None if rate is None else checks.number("The rate", rate, 0.01, _SLOWEST)
    patterns = learning_patterns(plant, np.zeros(plant.order) if method == "nominal" else clocks)
    return _steps(_Designer(plant, patterns), method, target)


def design(
    plant: Plant, method: str = "polytopic", rate: float | None = None, clocks: ArrayLike | None = None
) -> LearningDesign:
    """A learning law with this trial-to-trial rate, or by default about the fastest certifiable (to 1/32).

    >>> design(Plant([[1.2, 0.3], [0.2, 0.5]], [1, 0], [1, 0]), rate=0.5).outcome
    'certified'
    """
    return deque(design_steps(plant, method, rate, clocks), maxlen=1)[0]
