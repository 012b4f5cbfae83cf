"""Proofs that no certificate exists, each resting on a few patterns and rechecked without a solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space

from engine.checks import Floats, Ints
from engine.clocks.model import descriptor
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis.certificate import EPSILON
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.task import Task
from engine.numerics import lmi


@dataclass(frozen=True)
class Refutation:
    """What was proved, as a sentence, and the patterns that it rests on."""

    finding: str
    patterns: tuple[Pattern, ...]


def _open_loop(task: Task, frame: Coordinates) -> tuple[Floats, Floats]:
    """A with any given gain closed round it, and orthonormal directions for what is left to design."""
    plant = task.plant
    if task.gain is not None:
        return frame.similar(plant.A + plant.B @ task.gain), np.zeros((plant.order, 0))
    return frame.similar(plant.A), frame.into @ plant.B @ frame.input_basis(plant.B)


def immovable_mode(task: Task, frame: Coordinates) -> Refutation | None:
    """A mode of the synchronous loop that is too slow and that no input reaches. It defeats every form."""
    A, B = _open_loop(task, frame)
    n = len(A)
    for pole in np.linalg.eigvals(A):
        if abs(pole) < task.rate * (1 - 4 * EPSILON):
            continue
        gap = np.linalg.svd(np.hstack([A - pole * np.eye(n), B]), compute_uv=False)[-1]
        if task.gain is not None or gap <= 16 * n * EPSILON:
            cause = "that no input can move" if task.gain is None else "under this gain"
            finding = f"Even with all clocks in step, the loop has a pole of modulus {abs(pole):.6g} {cause}."
            return Refutation(finding, ((0,) * n,))
    return None


def _determinant_sign(matrix: Floats, share: float) -> int:
    """The exact sign of det(I - share * matrix), by Bareiss's elimination over the integers."""
    entries = [
        [(i == j) - Fraction(share) * Fraction(value) for j, value in enumerate(row)]
        for i, row in enumerate(matrix.tolist())
    ]
    scale = max(value.denominator for row in entries for value in row)
    rows, sign, previous = [[int(value * scale) for value in row] for row in entries], 1, 1
    while rows:
        index = next((i for i, row in enumerate(rows) if row[0]), None)
        if index is None:
            return 0
        pivot, *rest = rows.pop(index)
        rows = [[(pivot * a - row[0] * b) // previous for a, b in zip(row[1:], rest, strict=True)] for row in rows]
        sign, previous = sign * (-1) ** index, pivot
    return sign if previous > 0 else -sign


def singular_mixture(A: Floats, labels: Ints) -> Refutation | None:
    """The quick refutation: a singular mixture of the E_s rules out a common Q, whatever B is.

    An order and its reverse average to I - N/2, N being the coupling between the clocks involved. Mixing in
    their tie gives I - share N, whose determinant starts at 1, so it is enough to find it at or below 0.
    """
    clocks = int(labels.max()) + 1
    coupling = A * (labels[:, None] != labels)
    for group in (*combinations(range(clocks), 2), tuple(range(clocks))):
        inside = np.isin(labels, group)
        N = coupling[np.ix_(inside, inside)]
        poles = np.linalg.eigvals(N)
        largest = poles.real[poles.imag == 0].max(initial=0)
        if largest < 2 - 1e-9:
            continue
        for share in (0.5, min(0.5, 1.0001 / largest)):
            if _determinant_sign(N, share) <= 0:
                orders = (labels, -labels) if share == 0.5 else (labels, -labels, 0 * labels)
                return Refutation(
                    f"The clocks are coupled so strongly that {len(orders)} update orders rule out a common "
                    "quadratic Lyapunov function, whatever the inputs do.",
                    tuple(as_pattern(np.where(inside, order, clocks)) for order in orders),
                )
    return None


def _symmetric_basis(n: int) -> Floats:
    i, j = np.triu_indices(n)
    basis = np.zeros((len(i), n, n))
    basis[np.arange(len(i)), i, j] = basis[np.arange(len(i)), j, i] = 1
    return basis


def _inequalities(task: Task, frame: Coordinates, patterns: Ints) -> Iterator[Floats]:
    """Linear families, shape (unknowns, patterns, size, size), that a certificate would make positive.

    Every pattern keeps the plant's equilibria, so a singular Q along them meets (3.5) with equality and no
    proof could have room for rounding. The first family is (3.5) with those directions projected out.
    """
    A, B = _open_loop(task, frame)
    n, inputs = B.shape
    drift, E = A - np.eye(n), frame.similar(descriptor(task.plant.A, patterns))
    free = np.eye(inputs * n).reshape(inputs * n, inputs, n)
    Q = np.concatenate([_symmetric_basis(n), np.zeros((len(free), n, n))])[:, None]
    Y = drift @ Q
    Y[len(Q) - len(free) :, 0] = B @ free

    def family(corner: Floats, side: Floats, inner: Floats) -> Floats:
        side, inner = (np.broadcast_to(part, corner.shape[:2] + part.shape[2:]) for part in (side, inner))
        return np.block([[corner, side], [side.mT, inner]])

    S = -(Y @ E.mT + E @ Y.mT)
    unreached = null_space(B.T) if inputs else np.eye(n)
    F = np.linalg.qr(drift.T @ unreached)[0]
    yield family(S, Y @ F, F.T @ Q @ F)
    if task.rate < 1:
        yield family(S - (1 - task.rate**2) * E @ Q @ E.mT, Y, Q)


def separate(family: Floats) -> tuple[bool, Floats, Floats] | None:
    """Whether no member is positive definite, each pattern's share of the proof, and the best member.

    Positive definite multipliers that are orthogonal to the family prove it. Their part along the family,
    left by the solver, only has to be smaller than their least eigenvalue.
    """
    count, size = family.shape[1:3]
    left, values, rows = np.linalg.svd(family.reshape(len(family), -1), full_matrices=False)
    kept = values > 100 * EPSILON * values[0]
    span, identity = rows[kept], np.tile(np.eye(size).ravel(), count)
    rounding = 10 * EPSILON * values[0] / values[kept][-1]

    def proves(multipliers: Floats) -> bool:
        stray = np.linalg.norm(span @ multipliers.ravel()) + rounding * np.linalg.norm(multipliers)
        return bool(np.linalg.eigvalsh(multipliers.reshape(count, size, size)).min() > stray)

    if proves(identity):  # The trace is about zero throughout, so it could not be fixed below.
        return True, np.ones(count), np.zeros(len(family))
    y, margin = cp.Variable(len(span)), cp.Variable()
    cones = cp.reshape(span.T @ y - margin * identity, (count, size, size), order="C") >> 0
    if not lmi.solve(cp.Problem(cp.Maximize(margin), [cones, (span @ identity) @ y == 1])).found:
        return None
    dual = np.reshape(cones.dual_value, (count, size, size))
    proved = proves((dual + dual.mT) / 2 - margin.value * np.eye(size))
    return proved, np.trace(dual, axis1=1, axis2=2), left[:, kept] @ (y.value / values[kept])


def _blocking(family: Floats) -> list[int] | None:
    """Grow a set of patterns until it carries a proof, then drop those that the proof can spare."""
    size = family.shape[-1]
    chosen = list(range(min(3, family.shape[1])))
    while True:
        answer = separate(family[:, chosen])
        if answer is None:
            return None
        proved, shares, best = answer
        if proved:
            break
        lowest = np.linalg.eigvalsh(np.tensordot(best, family, 1))[:, 0]
        worse = [int(s) for s in np.argsort(lowest)[:size] if lowest[s] < 1e-9 and s not in chosen]
        if not worse or len(chosen) > 100:
            return None
        chosen += worse

    def suffices(subset: list[int]) -> bool:
        answer = separate(family[:, subset]) if subset else None
        return answer is not None and answer[0]

    chosen = [chosen[index] for index in np.argsort(shares)]
    active = chosen[np.count_nonzero(shares < 1e-5 * shares.max()) :]
    if len(active) < len(chosen) and suffices(active):
        chosen = active
    for pattern in list(chosen) if len(chosen) * size**2 <= 2000 else []:
        if suffices(fewer := [other for other in chosen if other != pattern]):
            chosen = fewer
    return sorted(chosen)


def conflicting_patterns(task: Task, frame: Coordinates, patterns: Ints) -> Refutation | None:
    """A few of these patterns for which (3.5) has no solution, shown by a rechecked dual certificate."""
    for family in _inequalities(task, frame, patterns):
        if (chosen := _blocking(family)) is not None:
            subject = "No gain has a" if task.gain is None else "This gain has no"
            rate = f" with decay rate {task.rate:g}" if task.rate < 1 else ""
            count = "one update order" if len(chosen) == 1 else f"{len(chosen)} update orders"
            return Refutation(
                f"{subject} common quadratic Lyapunov function{rate}, even for just {count}.",
                tuple(map(tuple, patterns[chosen].tolist())),
            )
    return None
