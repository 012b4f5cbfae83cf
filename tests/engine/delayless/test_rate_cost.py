import numpy as np
import pytest

from engine import Plant, Problem
from engine.delayless import tanaka
from engine.delayless.bound import rate_cost_bound
from engine.delayless.several.gap import gap_of
from engine.delayless.several.rate_cost import ideal_at, rate_cost_curve
from tests.real_plants import REAL_PLANTS, real_problem


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_the_curve_meets_the_directed_information_program(name):
    problem = real_problem(name)
    for more in (0.3, 2):
        ideal = ideal_at(problem, gap_of(problem).least_rate + more)
        bound = rate_cost_bound(ideal)
        assert bound.variance - problem.perfect_cost == pytest.approx(ideal.filling.excess, rel=1e-3)
        assert ideal.bits.sum() == pytest.approx(ideal.rate, abs=1e-3)
        assert ideal.performance.cost == pytest.approx(ideal.output_variance, rel=1e-4)
    curve = rate_cost_curve(problem)
    assert (np.diff(curve.rates) > 0).all() and (np.diff(curve.variances) < 0).all()


@pytest.mark.parametrize(("pole", "rate"), [(2, 1.01), (2, 3), (1, 0.001), (0.5, 0.01), (-1.3, 10)])
def test_a_scalar_plant_meets_its_closed_form(pole, rate):
    # The error obeys P = 4^-rate (a^2 P + W).
    problem = Problem(Plant(pole, 1), np.sqrt(12), 0)
    expected = problem.error_weight.item() / (4**rate - pole**2)
    assert ideal_at(problem, rate).filling.excess == pytest.approx(expected, rel=2e-3)


def test_four_states_against_a_separate_solution_of_the_program():
    curve = rate_cost_curve(tanaka.problem())
    assert (curve.least_rate, curve.least_variance) == pytest.approx((1.16854, 31.48334), abs=1e-5)
    for cost, rate in {33: 6.1727, 40: 3.2719, 80: 1.6031}.items():
        assert tanaka.rate_for(tanaka.problem(), cost) == pytest.approx(rate, abs=2e-4)


def test_the_ends_of_the_curve():
    problem = real_problem("unstable_reactor")
    assert ideal_at(problem, gap_of(problem).least_rate) is None
    assert ideal_at(problem, 500).performance.ratio == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_rounding_does_not_derail_a_slow_plant_at_high_rates(seed):
    rng = np.random.default_rng(seed)
    A = np.eye(7) + 1e-3 * rng.standard_normal((7, 7))
    problem = Problem(Plant(A, rng.standard_normal((7, 2)), rng.standard_normal((3, 7))), 0.1, 1)
    costs = [ideal_at(problem, rate).output_variance for rate in (1, 8, 200)]
    assert costs[0] > costs[1] >= costs[2] >= problem.perfect_cost
