"""Examples and algorithms are those of Przedwojski's thesis, cited in docs/applications.md."""

from functools import reduce
from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from engine import InputError
from engine.applications.switched_products import proves_growth
from engine.applications.switched_sets import CYCLIC_SHIFT, UNDECIDED_PAIR, UNSTABLE_PAIR, sample_set
from engine.applications.switching import decide, decide_steps, gains, responses


def growth(matrices, sequence):
    joint = reduce(lambda before, k: matrices[k] @ before, sequence, np.eye(matrices.shape[1]))
    return np.abs(np.linalg.eigvals(joint)).max() ** (1 / len(sequence))


def assert_lyapunov(matrices, P):
    assert np.linalg.eigvalsh(P).min() > 0
    assert np.linalg.eigvalsh(P - matrices.mT @ P @ matrices).min() > 0


def test_the_cyclic_shift_passes_6_29_and_is_unstable():
    result = decide(CYCLIC_SHIFT)
    assert (result.quick_accepted, result.outcome, result.lower) == (True, "unstable", pytest.approx(1.2))
    assert result.quick_norm >= 1.2


def test_algorithm_6_4_1_can_find_a_certificate_that_the_identity_misses():
    matrices = sample_set("random", 500, 2, level=0.1) * [[1, 30], [1 / 30, 1]]
    result = decide(matrices)
    assert (result.source, result.identity_norm > 1) == ("Algorithm 6.4.1", True)
    assert_lyapunov(matrices, result.lyapunov)


def test_example_3_1():
    result = decide(UNSTABLE_PAIR)
    assert (result.outcome, result.lower**2) == ("unstable", pytest.approx(2.28, abs=1e-4))
    assert responses(UNSTABLE_PAIR, result)[0].norms[-1] > 1e6


def test_a_stable_pair_without_a_quadratic_certificate_is_undecided():
    result = decide(UNDECIDED_PAIR)
    assert result.outcome == "undecided"
    assert (result.lower, result.upper) == pytest.approx((0.8, 0.8 * np.sqrt(2)), rel=1e-2)


@pytest.mark.parametrize("kind", ["random", "skewed", "lopsided"])
def test_large_sets_get_a_checked_matrix(kind):
    matrices = sample_set(kind, 20_000, 5, level=0.64123 if kind == "random" else 0.98)
    result = decide(matrices)
    assert result.outcome == "stable"
    assert kind == "random" or result.identity_norm > 1
    assert_lyapunov(matrices, result.lyapunov)
    assert gains(matrices, result.lyapunov).max() == pytest.approx(result.upper)


def test_one_bad_matrix_or_pair_among_many_is_found():
    matrices = sample_set("random", 5000, 2, level=0.3)
    matrices[[1234, 4321]] = UNSTABLE_PAIR
    assert set(decide(matrices).product) == {1234, 4321}
    matrices = sample_set("skewed", 5000, 3, level=0.95)
    matrices[77] = 1.001 * np.eye(3)
    assert (decide(matrices).outcome, decide(matrices).product) == ("unstable", (77,))


@pytest.mark.parametrize("seed", range(20))
def test_verdicts_agree_with_the_whole_lmi_and_with_brute_force(seed):
    matrices = sample_set("random", 3, 3, level=0.7 + 0.015 * seed, seed=seed)
    P, t = cp.Variable((3, 3), symmetric=True), cp.Variable()
    cones = [P >> 0, cp.trace(P) == 3, *(P - A.T @ P @ A >> t * np.eye(3) for A in matrices)]
    feasible = cp.Problem(cp.Maximize(t), cones).solve("CLARABEL", max_threads=1) > 1e-6
    brute = max(growth(matrices, word) for length in range(1, 6) for word in product(range(3), repeat=length))
    run = list(decide_steps(matrices))
    assert (run[-1].outcome == "stable") == feasible
    assert run[-1].outcome == "unstable" or brute <= 1
    for snapshot in run:
        assert snapshot.upper >= brute
        assert snapshot.lower == pytest.approx(growth(matrices, snapshot.product))


@pytest.mark.parametrize(
    "matrix",
    [np.eye(2), [[0, -1], [1, 0]], [[1, 1], [0, 1]], [[0, 1, 0], [0, 0, 1], [1, -3, 3]], [[-1]]],
    ids=["identity", "turn", "shear", "triple root", "flip"],
)
def test_marginal_matrices_are_neither_stable_nor_growing(matrix):
    assert decide([matrix]).outcome == "undecided"


def test_growth_is_proved_in_the_order_of_application():
    shifts = np.array([np.outer(np.eye(3)[(k + 1) % 3], np.eye(3)[k]) for k in range(3)]) * 1.01
    assert proves_growth(shifts, (0, 1, 2))
    assert not proves_growth(shifts, (2, 1, 0))
    assert decide(shifts).outcome == "unstable"


@pytest.mark.parametrize("matrices", [np.zeros((2, 3, 3)), [[[0.9, 1e3], [0, 0.9]]], [[[0.5]], [[-0.99]]]])
def test_degenerate_stable_sets(matrices):
    assert_lyapunov(np.array(matrices), decide(matrices).lyapunov)


def test_units_do_not_change_the_verdict():
    units = np.array([1e5, 1, 1e-5, 30, 1])
    assert decide(sample_set("lopsided", 500, 5, level=0.98) * units[:, None] / units).outcome == "stable"


def test_shapes():
    assert decide(np.vstack(UNSTABLE_PAIR)).outcome == "unstable"
    for bad, message in [(np.ones((3, 2)), "square"), ([], "square"), (np.eye(16), "15 x 15"), ([[1e99]], "1e30")]:
        with pytest.raises(InputError, match=message):
            decide_steps(bad)
