import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize, nnls

from engine import InputError, Plant
from engine.clocks.cloud import matrix_cloud
from engine.ellipsoids import enclose, weights
from engine.ellipsoids.clouds import CLOUDS, sample_cloud
from engine.ellipsoids.frame import Frame
from engine.ellipsoids.methods import METHODS, enclose_steps
from engine.ellipsoids.principal import stretch

rng = np.random.default_rng(0)
AWKWARD = {
    "one point": np.array([[3.0, 4.0]]),
    "repeated": np.tile([0.1, 0.2, 0.3], (7, 1)),
    "two points": rng.normal(size=(2, 5)),
    "too few": rng.normal(size=(4, 6)),
    "collinear": np.outer(rng.normal(size=30), [1, 2, -3]) + 0.7,
    "one coordinate": rng.normal(size=(9, 1)),
    "constant coordinate": np.column_stack([rng.normal(size=(20, 2)), np.full(20, 1e12 / 3)]),
    "tiny and far": 1e8 + 1e-6 * rng.normal(size=(50, 3)),
    "last digits": 1e9 + 2e-7 * rng.normal(size=(50, 3)),
    "far pair": 1e8 + 1e-6 * rng.normal(size=(2, 3)),
    "far line": 1e6 + 1e-3 * np.outer(rng.normal(size=30), [1, 2, -3]),
    "mixed units": rng.normal(size=(60, 3)) * [1e6, 1, 1e-6],
    "thin": rng.normal(size=(60, 3)) * [1, 1, 1e-11] @ np.linalg.qr(rng.normal(size=(3, 3)))[0],
    "mostly repeated": np.vstack([np.zeros((500, 2)), np.eye(2)]),
    "huge": 1e140 * rng.normal(size=(20, 2)),
    "minute": 1e-130 * rng.normal(size=(20, 2)),
}


def assert_contains(ellipsoid, points):
    offsets = (points - ellipsoid.center).T
    z = np.linalg.lstsq(ellipsoid.factor, offsets, rcond=None)[0]
    assert np.linalg.norm(z, axis=0).max() <= 1 + 1e-9
    assert np.abs(ellipsoid.factor @ z - offsets).max() <= 1e-11 * np.abs(offsets).max()
    assert ellipsoid.distances(points).max() <= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_clouds_are_contained_without_waste(name, method):
    points = AWKWARD[name]
    ellipsoid = enclose(points, method=method)
    assert_contains(ellipsoid, points)
    assert np.abs(ellipsoid.factor).max() <= 5 * np.ptp(points, axis=0).max()


@given(st.integers(0, 10**6), st.integers(1, 40), st.integers(1, 6), st.integers(-8, 8), st.integers(-3, 9))
def test_any_flat_anywhere_is_contained(seed, count, d, size, distance):
    rng = np.random.default_rng(seed)
    rank = rng.integers(1, d + 1)
    points = rng.normal(size=(count, rank)) @ rng.normal(size=(rank, d)) * 10.0**size
    points += rng.normal(size=d) * 10.0**distance
    for method in ("wolfe-atwood", "pca", "lifted-pca"):
        assert_contains(enclose(points, method=method), points)


@pytest.mark.parametrize("method", ["wolfe-atwood", "khachiyan", "log-det"])
def test_a_simplex_gets_its_steiner_ellipsoid(method):
    corners = np.random.default_rng(1).normal(size=(5, 4))
    inside = np.random.default_rng(2).dirichlet(np.ones(5), 200) @ corners
    ellipsoid = enclose(np.vstack([inside, corners]), tol=1e-4, method=method)
    assert ellipsoid.center == pytest.approx(corners.mean(axis=0), abs=2e-3)
    assert ellipsoid.factor @ ellipsoid.factor.T == pytest.approx(4 * np.cov(corners.T, bias=True), abs=1e-2)


@pytest.mark.parametrize("kind", CLOUDS)
def test_the_iteration_meets_its_bound_against_the_conic_program(kind):
    points = sample_cloud(kind, 1500, 4, seed=3)
    least = enclose(points, tol=1e-6, method="log-det")
    last = list(enclose_steps(points))[-1]
    assert least.rank == last.ellipsoid.rank == (3 if kind == "flat" else 4)
    assert last.lower_bound <= least.mean_axis
    assert 1 - 1e-5 <= last.ellipsoid.mean_axis / least.mean_axis <= np.sqrt(1 + 1e-3 * 4 / 3)


@pytest.mark.parametrize("kind", CLOUDS)
def test_a_fine_tolerance_is_met_by_a_set_that_rests_on_its_points(kind):
    """John's condition: weights on the touching points balance, and have the ellipsoid's own second moments."""
    points = sample_cloud(kind, 5000, 6, seed=1)
    last = list(enclose_steps(points, tol=1e-9))[-1]
    assert last.converged and 1 <= last.ellipsoid.mean_axis / last.lower_bound <= 1 + 1e-9
    assert_contains(last.ellipsoid, points)
    z, d = (points - last.ellipsoid.center) @ last.ellipsoid.inverse.T, last.ellipsoid.rank
    touching = np.column_stack([z, np.ones(len(z))])[np.linalg.norm(z, axis=1) > 1 - 1e-6]
    moments = np.einsum("ki,kj->ijk", touching, touching).reshape(-1, len(touching))
    assert nnls(moments, np.diag([1 / d] * d + [1]).ravel())[1] < 1e-6


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_clouds_meet_a_fine_tolerance(name):
    fine, usual = enclose(AWKWARD[name], tol=1e-10), enclose(AWKWARD[name])
    assert_contains(fine, AWKWARD[name])
    assert fine.mean_axis == pytest.approx(usual.mean_axis, rel=0.2)


@pytest.mark.parametrize("kind", CLOUDS)
def test_skipping_inner_points_changes_no_step(kind, monkeypatch):
    points = sample_cloud(kind, 9000, 5)
    quick = list(enclose_steps(points, tol=1e-4))[-1]
    monkeypatch.setattr(weights, "BLOCK", len(points))
    full = list(enclose_steps(points, tol=1e-4))[-1]
    assert (quick.iteration, quick.support.tolist()) == (full.iteration, full.support.tolist())


@pytest.mark.parametrize("thickness", [1, 1e-2, 1e-7, 0])
def test_the_frame_of_a_large_cloud_is_round_however_thin_the_cloud(thickness):
    points = sample_cloud("box", 9000, 4) * [1, 1, 1, thickness] @ sample_cloud("gaussian", 4, 4)
    frame = Frame.of(points)
    assert np.cov(frame.coordinates.T, bias=True) == pytest.approx(np.eye(4 if thickness else 3), abs=1e-7)
    assert np.abs(frame.anchor + frame.shift + frame.coordinates @ frame.axes.T - points).max() < 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_every_snapshot_encloses_and_the_last_is_the_result(method):
    points = sample_cloud("gaussian", 400, 3)
    run = list(enclose_steps(points, method=method))
    for snapshot in run:
        assert_contains(snapshot.ellipsoid, points)
    assert [snapshot.converged for snapshot in run] == [False] * (len(run) - 1) + [True]
    assert run[0].outside > run[-1].outside
    assert np.array_equal(run[-1].ellipsoid.factor, enclose(points, method=method).factor)


def test_algorithm_3_3_1_as_printed_leaves_points_outside():
    assert list(enclose_steps(sample_cloud("gaussian", 500, 5), method="khachiyan"))[-1].outside > 0


@pytest.mark.parametrize("seed", range(5))
def test_stretching_solves_problem_3_18(seed):
    rng = np.random.default_rng(seed)
    x, before = 2 * rng.normal(size=4), rng.uniform(0.5, 3, 4)
    after = before.copy()
    stretch(x[None], after)
    inside = {"type": "ineq", "fun": lambda logs: 1 - (x**2 * np.exp(-2 * logs)).sum()}
    bounds = [(np.log(length), None) for length in before]
    best = minimize(np.sum, np.full(4, 2.0), bounds=bounds, constraints=inside, tol=1e-12)
    assert after == pytest.approx(np.exp(best.x), rel=1e-4)


def test_pca_and_lifted_pca_follow_the_printed_recipes():
    points = sample_cloud("clusters", 200, 3, seed=1)

    def shape(rows):
        axes, sizes = np.linalg.eigh(rows.T @ rows)[1], np.zeros(rows.shape[1])
        stretch(rows @ axes, sizes)
        return axes * sizes**2 @ axes.T

    plain = list(enclose_steps(points, method="pca"))[-1].iterate
    assert plain.factor @ plain.factor.T == pytest.approx(shape(points - points.mean(axis=0)))
    lifted = list(enclose_steps(points, method="lifted-pca"))[-1].iterate
    surface = np.column_stack([lifted.support(points), np.ones(200)])
    form = np.linalg.inv(shape(np.column_stack([points, np.ones(200)])))
    assert (surface @ form * surface).sum(axis=1) == pytest.approx(1)


def test_a_dense_plant_fills_n_squared_minus_n_dimensions():
    rng = np.random.default_rng(4)
    cloud = matrix_cloud(Plant(rng.normal(size=(4, 4)) / 2, rng.normal(size=(4, 2)))).reshape(75, -1)
    ellipsoid = enclose(cloud)
    assert ellipsoid.rank == 12
    assert_contains(ellipsoid, cloud)
    assert np.isinf(ellipsoid.distances(cloud[:1] + 0.1)).all()


def test_volume_of_a_flat_ellipse():
    corners = np.array([[3, 0, 3], [-3, 0, -3], [0, 2, 0], [0, -2, 0]])
    assert np.exp(enclose(corners, tol=1e-9).log_volume) == pytest.approx(np.pi * 2 * np.sqrt(18))


def test_an_unreached_tolerance_is_reported(monkeypatch):
    monkeypatch.setattr(weights, "WORK_LIMIT", 1e5)
    points = sample_cloud("gaussian", 500, 5)
    last = list(enclose_steps(points, tol=1e-9))[-1]
    assert not last.converged
    assert_contains(last.ellipsoid, points)
    with pytest.raises(InputError, match="did not reach"):
        enclose(points, tol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: enclose([]), "one point per row"),
        (lambda: enclose([1, 2, 3]), "one point per row"),
        (lambda: enclose([[1, np.nan]]), "finite"),
        (lambda: enclose([[1e308], [-1e308]]), "Rescale"),
        (lambda: enclose([[1, 2]], tol=0), "tolerance"),
        (lambda: enclose([[1, 2]], method="best"), "wolfe-atwood"),
        (lambda: enclose_steps(sample_cloud("box", 99, 30), method="log-det"), "fills 30. Use Wolfe"),
        (lambda: enclose_steps(sample_cloud("box", 999, 9), 1e-8, "khachiyan"), "999 points"),
        (lambda: matrix_cloud(Plant(np.eye(9), np.ones(9))), "7,087,261"),
        (lambda: sample_cloud("box", 10**7, 5), "2,000,000"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
