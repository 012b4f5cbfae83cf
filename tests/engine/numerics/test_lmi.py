import cvxpy as cp
import numpy as np
import pytest

from engine.numerics import lmi

X = cp.Variable((2, 2), symmetric=True)
SMALLEST = cp.Problem(cp.Minimize(cp.trace(X)), [X >> np.array([[2.0, 1], [1, 3]])])


def test_outcomes_stay_distinct():
    assert lmi.solve(cp.Problem(cp.Minimize(0), [X >> np.eye(2), cp.trace(X) <= 1])).status == "infeasible"
    assert lmi.solve(cp.Problem(cp.Maximize(cp.trace(X)), [X >> 0])).status == "unbounded"
    stopped = lmi.solve(SMALLEST, [("CLARABEL", {"max_iter": 1})])
    assert (stopped.status, stopped.value, stopped.found) == ("failed", None, False)


def test_the_ladder_moves_past_a_solver_that_cannot_do_it():
    result = lmi.solve(SMALLEST, [("ECOS", {}), *lmi.LARGE])
    assert result.solver == "SCS" and result.value == pytest.approx(5, abs=1e-2)
