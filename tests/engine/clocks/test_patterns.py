import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from engine import InputError, Plant
from engine.clocks import all_patterns, pattern_count, pattern_matrices
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.model import closed_loops
from engine.clocks.patterns import as_pattern, count_estimates, from_phases, random_patterns, to_phases
from engine.clocks.synthesis.certificate import event_products
from tests.engine.clocks.oracles import brute_patterns, pattern_products


@pytest.mark.parametrize(
    ("n", "count", "estimate", "upper"),
    [(2, 3, 4, 4), (3, 13, 16, 24), (5, 541, 678, 1920), (9, 7087261, 8211037, 92897280)],
)
def test_table_2_1(n, count, estimate, upper):
    row = count_estimates(n)
    assert (row.count, row.thesis_estimate, row.upper_bound) == (count, estimate, upper)


def test_the_asymptotic_count_is_close():
    assert pattern_count(20) == pytest.approx(2.677688e21, rel=1e-6)  # Table 2.1
    assert count_estimates(20).asymptotic == pytest.approx(pattern_count(20), rel=1e-12)


@pytest.mark.parametrize("n", range(1, 6))
def test_enumeration_matches_brute_force(n):
    assert list(map(tuple, all_patterns(n).tolist())) == brute_patterns(n)


def test_shared_clocks_keep_the_patterns_that_tie_them():
    tied = {r for r in brute_patterns(5) if r[0] == r[3] and r[1] == r[4]}
    assert set(map(tuple, all_patterns(5, [7, 2, 4, 7, 2]).tolist())) == tied


def test_random_patterns_are_uniform():
    drawn, counts = np.unique(random_patterns(4, 30000, np.random.default_rng(0)), axis=0, return_counts=True)
    assert list(map(tuple, drawn.tolist())) == brute_patterns(4)
    assert chisquare(counts).pvalue > 1e-3


@given(st.lists(st.integers(0, 5), min_size=1, max_size=8))
def test_phases_give_the_pattern_back(ranks):
    assert from_phases(to_phases(ranks)) == as_pattern(ranks) == from_phases(np.array(ranks) / 5)


@pytest.mark.parametrize("model", [pattern_matrices, event_products])
@pytest.mark.parametrize("n", range(1, 5))
def test_matrices_equal_the_thesis_products(model, n):
    plant, patterns = benchmark_plant(n, 1, 1.5), all_patterns(n)
    for ranks, A, B in zip(patterns, *model(plant, patterns), strict=True):
        np.testing.assert_allclose(np.hstack([A, B]), np.hstack(pattern_products(plant, ranks)), atol=1e-13)


def test_example_5_1():
    A, B = pattern_matrices(Plant([[0.1, 0.2, 0.4], [0.2, 0.1, 0.3], [0.3, 0.1, 0.2]], np.eye(3)), [1, 2, 0])
    np.testing.assert_allclose(A, [[0.22, 0.24, 0.08], [0.134, 0.178, 0.076], [0.3, 0.1, 0.2]])
    np.testing.assert_allclose(B, [[1, 0, 0.4], [0.2, 1, 0.38], [0, 0, 1]])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: all_patterns(10), "102,247,563"),
        (lambda: all_patterns(3, [0, 1]), "3 entries"),
        (lambda: pattern_count(0), "between 1"),
        (lambda: from_phases([0.2, 1.5]), "between 0 and 1"),
        (lambda: from_phases([0.2], clocks=[0, 1]), "one per clock"),
        (lambda: pattern_matrices(benchmark_plant(3), [0, 1]), "3 ranks"),
        (lambda: pattern_matrices(Plant(np.full((3, 3), 1e200), [1, 1, 1]), [0, 1, 2]), "overflows"),
        (lambda: closed_loops(benchmark_plant(3), [[1, 2]], [0, 1, 2]), "2 x 3"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
