"""Example 6.1 is that of Przedwojski's thesis, cited in docs/applications.md."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import block_diag

from engine import InputError, Plant
from engine.applications import learning_lmis as lmis
from engine.applications.learning import Law, condition_steps, process_matrices, run_trials, with_actuated_outputs
from engine.applications.learning_design import DESIGNS, design, design_steps, recheck
from engine.applications.learning_examples import COUPLED, DIVERGING_PAIR, EXAMPLE_6_1, LEARNABLE, PRINTED_LAWS
from engine.clocks.cloud import matrix_cloud
from engine.clocks.model import closed_loops, pattern_matrices
from engine.clocks.patterns import all_patterns, random_patterns
from engine.ellipsoids.norm_bounds import norm_bound

designed = cache(design)


def conditions(plant, law):
    return list(condition_steps(plant, law))[-1]


def test_law_6_18_gives_the_published_counts():
    result = conditions(EXAMPLE_6_1, PRINTED_LAWS["6.18"])
    assert (len(result.patterns), result.failures("joint"), result.failures("state")) == (541, 225, 7)
    P = np.diag([0.2027, 0.187, 0.2713, 0.1928, 0.235, 0.2655, 0.2575, 0.2726, 0.2665, 0.2638])  # (6.17)
    assert recheck(EXAMPLE_6_1, PRINTED_LAWS["6.18"], np.linalg.inv(P), 1, all_patterns(5)[:1])
    assert not recheck(EXAMPLE_6_1, PRINTED_LAWS["6.18"], np.linalg.inv(P), 1, all_patterns(5))


def test_law_6_19_breaks_only_the_third_condition():
    result = conditions(EXAMPLE_6_1, PRINTED_LAWS["6.19"])
    assert result.failures("trial") == result.failures("state") == result.failures("joint") == 0
    assert result.failures("peak") > 200
    assert result.peak.max() == pytest.approx(1.00023, abs=1e-5)


def test_law_6_20_works_for_each_fixed_pattern_and_diverges_when_they_alternate():
    law = PRINTED_LAWS["6.20"]
    result = conditions(EXAMPLE_6_1, law)
    assert result.failures() == 0
    # G(z) is triangular in update order with diagonal 1 - 0.5231; its repeated eigenvalue is ill-conditioned.
    assert result.peak == pytest.approx(0.4769, abs=1e-3)
    first, second = closed_loops(EXAMPLE_6_1, law.K1, DIVERGING_PAIR)
    assert np.abs(np.linalg.eigvals(first @ second)).max() == pytest.approx(6.433013703)
    for pattern in DIVERGING_PAIR:
        assert run_trials(EXAMPLE_6_1, law, pattern, 40).across[-1] < 1e-6
    assert run_trials(EXAMPLE_6_1, law, DIVERGING_PAIR).along[1, -1] > 1e12


def test_a_1_has_no_solution_for_example_6_1():
    result = design(EXAMPLE_6_1)
    assert (result.outcome, result.law) == ("impossible", None)
    # The same patterns, in a separately written program for another solver.
    X1, R1, R2, t = cp.Variable((5, 5), symmetric=True), cp.Variable((5, 5)), cp.Variable((5, 5)), cp.Variable()
    cones = []
    for A, B in zip(*pattern_matrices(EXAMPLE_6_1, result.blocking), strict=True):
        F = cp.bmat([[A @ X1 + B @ R1 - X1, B @ R2], [-A @ X1 - B @ R1, -B @ R2]])
        cones.append(cp.bmat([[-F - F.T, F[:, :5]], [F[:, :5].T, X1]]) >> t * np.eye(15))
    assert cp.Problem(cp.Maximize(t), [*cones, cp.trace(X1) == 5]).solve("SCS", eps=1e-6) < -1e-4


@pytest.mark.parametrize("method", DESIGNS)
def test_the_certified_rate_holds_in_simulated_trials(method):
    result = designed(LEARNABLE, method)
    assert result.outcome == "certified"
    ranks = [0, 0, 0] if method == "nominal" else random_patterns(3, 50, np.random.default_rng(0))
    trials = run_trials(LEARNABLE, result.law, ranks, trials=4)
    errors = trials.reference - trials.outputs
    energy = np.einsum("kpi,ij,kpj->k", errors, np.linalg.inv(result.lyapunov[3:, 3:]), errors)
    assert (energy[1:] <= result.rate**2 * energy[:-1] + 1e-20 * energy[0]).all()


def test_the_polytopic_design_learns_visibly_where_the_nominal_one_fails():
    assert conditions(COUPLED, designed(COUPLED, "nominal").law).failures() > 0
    robust = designed(COUPLED, "polytopic")
    assert conditions(COUPLED, robust.law).peak.max() < robust.rate
    for pattern in all_patterns(3):
        errors = run_trials(COUPLED, robust.law, pattern).across
        assert errors[-1] < 1e-3 * errors[0]
    assert designed(COUPLED, "norm-bounded").outcome == "no certificate"
    assert design(COUPLED, rate=robust.rate / 2).outcome == "no certificate"


def test_the_norm_bounded_inequality_covers_the_whole_set():
    bound, C = norm_bound(matrix_cloud(LEARNABLE)), LEARNABLE.C
    basis = lmis.LawUnknowns.basis(3, 2, 2)
    margin, values = lmis.widest(lmis.norm_bounded(basis, bound, C, 0.95), np.einsum("kaii->k", basis.X))
    assert margin > 0
    point = basis.at(values)
    edge = bound.support(np.random.default_rng(0).normal(size=(2000, 15))).reshape(-1, 3, 5)
    P = np.linalg.inv(point.X)
    Phi = process_matrices(edge[..., :3], edge[..., 3:], C, *np.hsplit(point.R @ P, [3]))
    assert np.linalg.eigvalsh(block_diag(P[:3, :3], 0.95**2 * P[3:, 3:]) - Phi.mT @ P @ Phi).min() > 0


def test_trials_follow_the_repetitive_process_6_13():
    law, pattern = Law(-0.5 * LEARNABLE.A[:2], 0.4 * np.eye(2)), (2, 0, 1)
    trials = run_trials(LEARNABLE, law, pattern, trials=3, steps=10)
    Phi = process_matrices(*pattern_matrices(LEARNABLE, pattern), LEARNABLE.C, law.K1, law.K2)
    errors, change = trials.reference - trials.outputs, np.zeros(3)
    for before, after in zip(errors[2], errors[3], strict=True):
        change, error = np.split(Phi @ np.concatenate([change, before]), [3])
        assert after == pytest.approx(error)


def test_units_do_not_change_the_design():
    units = np.array([1e4, 1, 1e-4])
    scaled = Plant(COUPLED.A * units[:, None] / units, COUPLED.B * units[:, None], 1e3 * COUPLED.C / units)
    assert design(scaled).rate == pytest.approx(designed(COUPLED, "polytopic").rate)


def test_no_learning_is_not_mistaken_for_stability():
    plant = Plant([[1.0]], [[1.0]])
    result = conditions(plant, Law(np.zeros((1, 1)), np.zeros((1, 1))))
    assert result.failures("trial") == result.failures("state") == result.failures("peak") == 1
    assert run_trials(plant, Law(np.array([[1e9]]), np.eye(1)), [0]).diverged
    assert design(Plant([[0.5, 0], [0, 1.1]], [1, 0], [1, 0]), "nominal").law is None


def test_unsuitable_plants_are_refused_with_a_way_out():
    full_state = Plant(LEARNABLE.A, LEARNABLE.B)
    with pytest.raises(InputError, match="rank 2"):
        design_steps(full_state)
    assert design(with_actuated_outputs(full_state), rate=0.8).outcome == "certified"
    with pytest.raises(InputError, match="47,293"):
        design_steps(Plant(np.eye(7), np.ones(7), np.ones(7)))
    with pytest.raises(InputError, match="K2 must be 2 x 2"):
        condition_steps(LEARNABLE, Law(np.zeros((2, 3)), np.eye(3)))


def test_nine_patterns_of_example_6_1_leave_a_negative_margin():
    ranks = [
        [int(rank) for rank in word]
        for word in ("00000", "00213", "20231", "20110", "21330", "12130", "23012", "03123", "12340")
    ]
    plants, basis = np.concatenate(pattern_matrices(EXAMPLE_6_1, ranks), axis=2), lmis.LawUnknowns.basis(5, 5, 5)
    trace = np.einsum("kaii->k", basis.X[..., :5, :5]) / 5
    # The figure is from a separate calculation with two solvers.
    assert lmis.widest(lmis.reduced(basis, plants, np.eye(5)), trace)[0] == pytest.approx(-0.02813, abs=1e-4)
