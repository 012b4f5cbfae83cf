"""Stability of x+ = A_k x under arbitrary switching among many matrices (section 6.4)."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import matrix_balance

from engine import checks
from engine.applications.bounds import about, at_most
from engine.applications.switched_products import Product, proves_growth, search
from engine.applications.switched_quick import quick_try
from engine.applications.switched_sets import as_set
from engine.checks import Floats, Ints
from engine.clocks.responses import MAX_STEPS, Response, propagate
from engine.ellipsoids.ellipsoid import EPSILON
from engine.ellipsoids.weights import largest
from engine.numerics import lmi
from engine.numerics.linear import spectral_radii
from engine.work import generator

Outcome = Literal["running", "stable", "unstable", "undecided"]

_LABELS: dict[Outcome, str] = {
    "running": "",
    "stable": "Stable under any switching, proved.",
    "unstable": "Unstable, proved.",
    "undecided": "Undecided.",
}
_ROUNDS = 30
_BISECTIONS = 7


@dataclass(frozen=True, eq=False)
class Decision:
    """What is known of the joint spectral radius: ``lower`` <= it <= ``upper``.

    ``upper`` is the checked largest gain of a matrix in the norm sqrt(x' P x), P being ``lyapunov``.
    ``lower`` is the growth per step of ``product``, from computed eigenvalues.
    """

    outcome: Outcome
    #: The grounds for the outcome, in whole sentences.
    finding: str
    lower: float
    upper: float
    lyapunov: Floats
    product: tuple[int, ...]
    #: What found ``lyapunov``.
    source: str
    #: The largest spectral norm, which is the bound from P = I.
    identity_norm: float
    #: Whether the unsound test (6.29) accepts the set, and the checked bound from its Lyapunov matrix.
    quick_accepted: bool
    quick_norm: float
    working_set: tuple[int, ...] = ()
    solves: int = 0
    #: (seconds, lower, upper) at each snapshot so far.
    history: tuple[tuple[float, float, float], ...] = ()

    @property
    def message(self) -> str:
        """The verdict and its grounds."""
        return f"{_LABELS[self.outcome]} {self.finding}".lstrip()


def framed(matrices: Floats, P: Floats) -> tuple[Floats, Floats, float]:
    """G A inv(G) for each matrix, G with P = G' G, and the relative rounding error of their norms."""
    units = np.ldexp(1.0, np.frexp(np.diag(P))[1] // 2)  # Powers of two add no rounding.
    G = np.linalg.cholesky(P / units / units[:, None]).T
    shaped = (G * units) @ matrices @ (np.linalg.inv(G) / units[:, None])
    return shaped, G * units, 1e-12 + 8 * len(P) * EPSILON * float(np.linalg.cond(G)) ** 2


def gains(matrices: Floats, lyapunov: Floats) -> Floats:
    """Each matrix's gain in the norm sqrt(x' P x)."""
    return np.linalg.norm(framed(matrices, lyapunov)[0], 2, axis=(1, 2))


def _check(matrices: Floats, P: Floats, count: int = 10) -> tuple[float, Ints]:
    """A safe bound on every matrix's gain in the norm of P, and the ``count`` matrices of largest gain."""
    try:
        shaped, _, rounding = framed(matrices, P)
    except np.linalg.LinAlgError:
        return np.inf, np.empty(0, dtype=np.int64)
    unit = np.abs(shaped).max() or 1.0
    shaped /= unit
    grams = np.ascontiguousarray(shaped.mT) @ shaped
    # |gram^2|_F^(1/2) is at least the top eigenvalue, so few eigenvalues need calculating.
    squares = grams @ grams
    ceilings = np.einsum("kij,kij->k", squares, squares) ** 0.25
    floor = np.linalg.eigvalsh(grams[largest(ceilings, count)])[:, -1].min()
    contenders = np.flatnonzero(ceilings >= floor * (1 - 1e-9))
    tops = np.asarray(np.linalg.eigvalsh(grams[contenders])[:, -1], dtype=np.float64)
    bound = unit * np.sqrt(tops.max()) * (1 + rounding) if rounding < 0.1 else np.inf
    return float(bound), contenders[largest(tops, count)]


def _averaged(matrices: Floats) -> Floats:
    """A P that suits the set on average: a power iteration on P -> mean of A' P A, in balanced units."""
    count, n, _ = matrices.shape
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to integers for a permutation it omits.
        units = matrix_balance(np.abs(matrices).max(axis=0), permute=False, separate=True)[1][0]
    points = (matrices * (units / units[:, None])).reshape(count, -1)
    moments, P = (points.T @ points).reshape(n, n, n, n), np.eye(n) / n
    for _ in range(12):
        image = np.einsum("iajb,ij->ab", moments, P)
        P = 0.7 * image / (np.trace(image) or 1) + 0.3 * P
    return (P + P.T) / (2 * units * units[:, None])


def _solve(matrices: Floats, P: Floats, rate: float) -> Floats | None:
    """A better P for (6.23) at this rate, solved where the present one is the identity. None if none."""
    shaped, G, _ = framed(matrices / rate, P)
    n, flat = len(P), np.einsum("kia,kjb->kabij", shaped, shaped).reshape(len(shaped), len(P) ** 2, -1)
    X, margin = cp.Variable((n, n), symmetric=True), cp.Variable()
    falls = (np.eye(n * n) - flat).reshape(-1, n * n) @ cp.vec(X, order="C")
    cones = cp.reshape(falls, shaped.shape, order="C") - margin * np.broadcast_to(np.eye(n), shaped.shape)
    problem = cp.Problem(cp.Maximize(margin), [cones >> 0, X >> margin * np.eye(n), cp.trace(X) == n])
    if not lmi.solve(problem).found or margin.value <= 1e-9:
        return None
    better = G.T @ X.value @ G
    return (better + better.T) / 2


class _Bounds:
    """The best bounds so far, and the steps that improve them."""

    def __init__(self, matrices: Floats) -> None:
        self.matrices, self.start = matrices, time.perf_counter()
        identity, quick = np.eye(matrices.shape[1]), quick_try(matrices)
        (norm, self.members), (bound, worst) = _check(matrices, identity), _check(matrices, quick.lyapunov)
        self.state = Decision(
            outcome="running",
            finding="",
            lower=0,
            upper=norm,
            lyapunov=identity,
            product=(0,),
            source="the identity",
            identity_norm=norm,
            quick_accepted=quick.accepted,
            quick_norm=bound,
        )
        if bound < norm:
            self.set(upper=bound, lyapunov=quick.lyapunov, source="Algorithm 6.4.1")
            self.members = worst
        if self.state.upper >= 1 and (averaged := _averaged(matrices)).any():
            before = self.state.upper
            bound, worst = self.offer(averaged, "averaging over the set")
            self.members = worst if bound < before else self.members
        self.try_singles(self.members)

    def set(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def report(self, finding: str, outcome: Outcome = "running") -> Decision:
        self.set(lower=min(self.state.lower, self.state.upper))
        history = (*self.state.history, (time.perf_counter() - self.start, self.state.lower, self.state.upper))
        self.set(outcome=outcome, finding=finding, history=history, working_set=tuple(self.members.tolist()))
        return self.state

    def offer(self, P: Floats, source: str) -> tuple[float, Ints]:
        bound, worst = _check(self.matrices, P, max(10, 2 * len(P)))
        if bound < self.state.upper:
            self.set(upper=bound, lyapunov=P, source=source)
        return bound, worst

    def keep(self, product: Product) -> None:
        """Keep a product that grows faster. Growth above 1 counts only with its proof."""
        if product.growth <= self.state.lower * (1 + 1e-9) or self.state.lower > 1:
            return
        proved = product.growth > 1 and proves_growth(self.matrices, product.sequence)
        self.set(lower=product.growth if proved else min(product.growth, 1.0), product=product.sequence)

    def try_singles(self, members: Ints) -> None:
        radii = spectral_radii(self.matrices[members])
        self.keep(Product((int(members[radii.argmax()]),), float(radii.max())))

    def reach(self, rate: float) -> Iterator[Decision]:
        """Solve on the working set and add the worst matrices, until ``upper`` < rate or that fails."""
        for _ in range(_ROUNDS):
            if self.state.upper < rate or self.state.lower >= rate:
                return
            P = _solve(self.matrices[self.members], self.state.lyapunov, rate)
            self.set(solves=self.state.solves + 1)
            if P is None:
                return
            bound, worst = self.offer(P, "an LMI on a working set")
            if bound < rate or np.isin(worst, self.members).all():
                return
            self.members = np.union1d(self.members, worst)
            yield self.report(f"Solving on {len(self.members)} of {len(self.matrices):,} matrices.")

    def seek_growth(self) -> Iterator[Decision]:
        """Look for a growing product: every matrix alone, then products of the most suspect ones."""
        self.try_singles(np.arange(len(self.matrices)))
        suspects = _check(self.matrices, self.state.lyapunov, 30)[1]
        members = np.unique([*self.members, *suspects, *self.state.product])
        for product in search(framed(self.matrices, self.state.lyapunov)[0], members):
            self.keep(product)
            if self.state.lower > 1:
                return
            yield self.report(f"Searched products of {len(product.sequence)} matrices.")


def _steps(matrices: Floats) -> Iterator[Decision]:
    run = _Bounds(matrices)
    yield run.report("Tried the quick candidates.")
    yield from run.reach(1)
    if run.state.upper < 1:
        finding = (
            f"In the norm of a Lyapunov matrix found by {run.state.source}, "
            f"each step multiplies the state by at most {at_most(run.state.upper, 6)}."
        )
        yield run.report(finding, "stable")
        return
    if run.state.lower <= 1:
        yield from run.seek_growth()
    if run.state.lower > 1:
        names = ", ".join(str(index + 1) for index in run.state.product)
        subject = f"matrix {names}" if len(run.state.product) == 1 else f"matrices {names} in turn"
        yield run.report(
            f"Repeating {subject} makes a state grow by {about(run.state.lower, 6)} per step.",
            "unstable",
        )
        return
    low = 1.0
    for _ in range(_BISECTIONS):
        if run.state.upper < 1.002 * low:
            break
        rate = float(np.sqrt(low * run.state.upper))
        yield from run.reach(rate)
        low = low if run.state.upper < rate else rate
        yield run.report("Tightening the upper bound.")
    if run.state.upper < 1:
        finding = f"The gain is at most {at_most(run.state.upper, 6)}."
        yield run.report(finding, "stable")
        return
    finding = (
        "Neither a common quadratic Lyapunov function nor a growing product was found. "
        f"The joint spectral radius is between {about(run.state.lower, 4)} and {at_most(run.state.upper, 4)}."
    )
    yield run.report(finding, "undecided")


def decide_steps(matrices: ArrayLike) -> Iterator[Decision]:
    """Complete snapshots of `decide`. Bad or too large input is refused by this call."""
    return _steps(as_set(matrices))


def decide(matrices: ArrayLike) -> Decision:
    """Prove a stack of matrices, shape (N, n, n), stable or unstable under switching, or give bounds.

    >>> result = decide([[[0, 2], [0, 0]], [[0, 0], [2, 0]]])
    >>> result.outcome, sorted(result.product), round(result.lower, 9)
    ('unstable', [0, 1], 2.0)
    """
    return deque(decide_steps(matrices), maxlen=1)[0]


def responses(matrices: ArrayLike, decision: Decision, steps: int = 60, seed: int = 0) -> tuple[Response, Response]:
    """From one seeded state: the response to repeating the decision's product, and to random switching."""
    stack, steps = as_set(matrices), checks.integer("The number of steps", steps, 1, MAX_STEPS)
    rng = generator(checks.integer("The seed", seed, 0))
    start = rng.normal(size=stack.shape[1])
    start /= np.linalg.norm(start)
    repeated, drawn = np.resize(decision.product, steps), rng.integers(len(stack), size=steps)
    return propagate(stack[repeated], start), propagate(stack[drawn], start)
