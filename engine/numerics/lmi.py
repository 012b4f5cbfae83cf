"""The one way a convex program is solved: a ladder of solvers, with distinct outcomes."""

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import cvxpy as cp
import numpy as np

Status = Literal["solved", "inaccurate", "infeasible", "unbounded", "failed"]
Attempt = tuple[str, dict[str, Any]]

# One thread: Clarabel's pool does not survive the fork that starts a job.
_CLARABEL: dict[str, Any] = {"max_threads": 1}
_LOOSE = {"equilibrate_enable": False, "tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "tol_feas": 1e-7}
_ROUGH = {"iterative_refinement_enable": False, "tol_gap_abs": 1e-4, "tol_gap_rel": 1e-4, "tol_feas": 1e-5}
_SCS: dict[str, Any] = {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 20_000}

#: Interior point first. Most of its numerical errors go away without equilibration.
ACCURATE: tuple[Attempt, ...] = (("CLARABEL", _CLARABEL), ("CLARABEL", _CLARABEL | _LOOSE), ("SCS", _SCS))
#: The first of those alone, for a cross-check that a looser answer would spoil.
INTERIOR = ACCURATE[:1]
#: For linear programs. ECOS is installed only where it has a wheel; elsewhere it fails at once.
LINEAR: tuple[Attempt, ...] = (("ECOS", {}), *ACCURATE)
#: The interior-point methods among those, for a second-order-cone program that serves as a cross-check.
CONE = LINEAR[:-1]
#: Half the work, for a caller who rechecks the point and can fall back on ACCURATE.
ROUGH: tuple[Attempt, ...] = (("CLARABEL", _CLARABEL | _ROUGH),)
#: First order only, for cones too large for an interior-point method.
LARGE: tuple[Attempt, ...] = (("SCS", _SCS | {"eps_abs": 1e-4, "eps_rel": 1e-4}),)

_STATUSES: dict[str, Status] = {
    "optimal": "solved",
    "optimal_inaccurate": "inaccurate",
    "infeasible": "infeasible",
    "infeasible_inaccurate": "infeasible",
    "unbounded": "unbounded",
    "unbounded_inaccurate": "unbounded",
}


@dataclass(frozen=True)
class Solve:
    """What a solver claims. It proves nothing until the variables are rechecked.

    ``value`` is the objective, or None without a point; ``seconds`` includes earlier failed attempts.
    """

    status: Status
    value: float | None
    solver: str
    seconds: float

    @property
    def found(self) -> bool:
        """Whether the problem's variables hold a finite point."""
        return self.status in ("solved", "inaccurate")


def _run(problem: cp.Problem, solver: str, options: dict[str, Any]) -> Status:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            problem.solve(solver=solver, warm_start=False, **options)
    except (cp.SolverError, ArithmeticError, ValueError):  # ValueError: data that overflowed.
        return "failed"
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # How a failed eigensolver leaves Clarabel's Rust.
            raise
        return "failed"
    status = _STATUSES.get(problem.status, "failed")
    if status in ("solved", "inaccurate"):
        values = [variable.value for variable in problem.variables()]
        if not all(value is not None and np.isfinite(value).all() for value in values):
            return "failed"
    return status


def attempts(problem: cp.Problem, ladder: Sequence[Attempt] = ACCURATE) -> Iterator[Solve]:
    """Try each solver in turn, for a caller who stops at the first answer that passes its own recheck."""
    start = time.perf_counter()
    for solver, options in ladder:
        status = _run(problem, solver, options)
        value = float(problem.value) if status in ("solved", "inaccurate") else None
        yield Solve(status, value, solver, time.perf_counter() - start)


def solve(problem: cp.Problem, ladder: Sequence[Attempt] = ACCURATE) -> Solve:
    """Solve with the first solver that does not fail. The variables are left holding its point.

    >>> x = cp.Variable((2, 2), symmetric=True)
    >>> result = solve(cp.Problem(cp.Minimize(cp.trace(x)), [x >> np.eye(2)]))
    >>> result.status, round(result.value, 6)
    ('solved', 2.0)
    """
    for result in attempts(problem, ladder):
        if result.status != "failed":
            break
    return result


def blocks(upper: Sequence[Sequence[Any]]) -> Any:
    """The symmetric block matrix with this upper triangle. Row i starts at its diagonal block.

    None, or a row that ends early, stands for zero blocks. NumPy blocks give an array and cvxpy blocks an
    expression, so one formula serves both the solver and the recheck.

    >>> blocks([[np.eye(1), 2 * np.eye(1)], [3 * np.eye(1)]]).tolist()
    [[1.0, 2.0], [2.0, 3.0]]
    """
    sizes = [row[0].shape[0] for row in upper]
    grid: list[list[Any]] = [[np.zeros((height, width)) for width in sizes] for height in sizes]
    for i, row in enumerate(upper):
        for j, block in enumerate(row, start=i):
            if block is not None:
                grid[j][i], grid[i][j] = block.T, block
    symbolic = any(isinstance(block, cp.Expression) for row in upper for block in row)
    return cp.bmat(grid) if symbolic else np.block(grid)
