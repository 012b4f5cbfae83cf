import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from engine import InputError, Plant
from engine.clocks.cloud import matrix_cloud
from engine.ellipsoids import kronecker
from engine.ellipsoids.norm_bounds import FITS, norm_bound, norm_bound_steps

rng = np.random.default_rng(0)
SETS = {
    "random": rng.normal(size=(60, 2, 3)),
    "plant": matrix_cloud(Plant(rng.normal(size=(3, 3)), rng.normal(size=(3, 1)))),
    "two": rng.normal(size=(2, 3, 2)),
    "one entry": np.eye(2) + rng.normal(size=(9, 1, 1)) * [[0, 1], [0, 0]],
    "tiny and far": 1e8 + 1e-6 * rng.normal(size=(20, 2, 2)),
    "mixed units": rng.normal(size=(20, 2, 2)) * [[1, 1e5], [1e-5, 1]],
}


@pytest.mark.parametrize("method", FITS)
@pytest.mark.parametrize("name", SETS)
def test_every_snapshot_contains_every_matrix_and_touches_one(name, method):
    for snapshot in norm_bound_steps(SETS[name], method):
        bound = snapshot.bound
        F = np.linalg.solve(bound.E.T, np.linalg.solve(bound.H, SETS[name] - bound.center).mT)
        assert 1 - 1e-4 < np.linalg.norm(F, 2, axis=(1, 2)).max() <= 1
    assert snapshot.converged


@pytest.mark.parametrize("method", FITS)
def test_one_repeated_matrix_needs_no_uncertainty(method):
    bound = norm_bound(np.full((3, 2, 2), 0.1), method)
    assert (bound.center == 0.1).all()
    assert bound.diameter == bound.mean_axis == 0


def test_a_kronecker_product_is_recovered():
    H, E = SETS["random"][0, :, :2], SETS["plant"][1, :, :3]
    assert np.kron(*kronecker.nearest_product(np.kron(H, E), 2, 3)) == pytest.approx(np.kron(H, E))


@pytest.mark.parametrize("seed", range(4))
def test_the_linear_program_matches_highs_and_beats_the_alternation(seed):
    needed = np.random.default_rng(seed).lognormal(size=(3, 4))
    sums = np.hstack([np.repeat(np.eye(3), 4, axis=0), np.tile(np.eye(4), (3, 1))])
    least = linprog(sums.sum(axis=0), -sums, -np.log(needed).ravel(), bounds=(None, None)).fun
    exact, quick = (
        np.outer(*kronecker.optimal_lengths(needed)),
        np.outer(*kronecker.alternating_lengths(needed)),
    )
    assert np.log(exact).sum() == pytest.approx(least, abs=1e-6)
    assert (np.minimum(exact, quick) >= needed * (1 - 1e-7)).all()
    assert np.log(quick).sum() >= least - 1e-9


def test_best_is_the_smaller_fit():
    sizes = [norm_bound(SETS["random"], method).mean_axis for method in ("best", "algorithm", "linear-program")]
    assert sizes[0] == min(sizes[1:])


def test_the_working_set_reaches_the_optimum_of_the_whole_lmi():
    X, W, V = cp.Variable((2, 3)), cp.Variable((2, 2), symmetric=True), cp.Variable((3, 3), symmetric=True)
    cones = [cp.bmat([[V, (M - X).T], [M - X, W]]) >> 0 for M in SETS["random"]]
    least = cp.Problem(cp.Minimize(cp.trace(V) + cp.trace(W)), cones).solve("CLARABEL", max_threads=1)
    bound = norm_bound(SETS["random"], "lmi")
    assert 2 * np.linalg.norm(bound.H) * np.linalg.norm(bound.E) == pytest.approx(least, rel=1e-4)


def test_refusals():
    with pytest.raises(InputError, match=r"12 x 24. Use the ellipsoid fit"):
        norm_bound_steps(np.zeros((5, 12, 24)), "lmi")
    with pytest.raises(InputError, match=r"\(N, p, q\)"):
        norm_bound(np.eye(2))
