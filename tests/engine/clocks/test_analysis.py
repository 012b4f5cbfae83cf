import control
import numpy as np
import pytest

from engine import InputError, Plant
from engine.clocks import synthesize
from engine.clocks.analysis import analyse, verify
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.decentralised import conditions, decentralised_plant, design_decentralised
from engine.clocks.examples import EXAMPLE_2_2, EXAMPLE_2_3, EXAMPLE_3_1
from engine.clocks.radii import nominal_gain, survey
from engine.clocks.rates import different_rates
from engine.clocks.responses import alternate, switching_response, view_pattern
from tests.engine.clocks.oracles import brute_patterns, contraction, pattern_products, products

PLANT = benchmark_plant(4)


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def closed(plant, gain, ranks):
    A, B = pattern_products(plant, ranks)
    return A + B @ gain


def test_example_2_2():
    plant, (gain,) = EXAMPLE_2_2.plant, EXAMPLE_2_2.gains
    assert conditions(plant).radius == pytest.approx(1.7163, abs=1e-4)
    # The printed 8.54e-6 belongs to the gain before it was rounded to four decimals.
    assert conditions(plant, gain).absolute_radius < 2e-4
    for condition in ("absolute", "symmetric"):
        assert design_decentralised(plant, condition).conditions.absolute_radius < 2e-4


def test_example_2_3():
    plant, (first, second) = EXAMPLE_2_3.plant, EXAMPLE_2_3.gains
    assert conditions(plant, first).absolute and conditions(plant, second).symmetric
    for gain, printed in [(first, 1.66), (second, 1.17)]:
        assert view_pattern(plant, EXAMPLE_2_3.pattern, gain).radius == pytest.approx(printed, abs=0.005)
        assert survey(decentralised_plant(plant, gain)).unstable == 0
        analysis = analyse(plant, gain)
        assert analysis.guarantee is None and analysis.cycle.growth >= printed - 0.005


def test_example_3_1():
    result = alternate(*EXAMPLE_3_1)
    assert (*result.radii, result.product_radius) == pytest.approx((0.8775, 0.8775, 2.28), abs=1e-4)
    assert result.response.norms[-1] / result.response.norms[-3] == pytest.approx(2.28, abs=1e-3)


def test_the_constraints_printed_in_example_2_2_are_not_enough():
    # M W is symmetric and (2.36) holds for W = [[4, 3], [3, 3]], yet M itself is not symmetric.
    plant = Plant([[1, -1], [0.75, -1]], [0, 0])
    assert not conditions(plant).symmetric
    assert view_pattern(plant, [0, 1]).radius == pytest.approx(1.443, abs=1e-3)
    assert design_decentralised(plant, "symmetric").outcome == "no certificate"


def test_the_absolute_design_matches_a_scan_of_gains():
    plant = Plant([[1.3, 0.6], [-0.4, 0.5]], [1, 0.3])
    grid = np.stack(np.meshgrid(*[np.linspace(-2, 1, 301)] * 2), axis=-1).reshape(-1, 1, 2)
    scanned = np.abs(np.linalg.eigvals(np.abs(plant.A + plant.B @ grid))).max(axis=1).min()
    design = design_decentralised(plant)
    assert design.outcome == "certified"
    assert scanned - 0.01 < radius(np.abs(plant.A + plant.B @ design.gain)) < scanned + 1e-3


def test_the_symmetric_design_finds_a_hidden_symmetric_loop():
    rng = np.random.default_rng(0)
    S, B = rng.normal(size=(4, 4)), rng.normal(size=(4, 2))
    S = 0.95 * (S + S.T) / radius(S + S.T)
    plant = Plant(S + B @ rng.normal(size=(2, 4)), B)
    design = design_decentralised(plant, "symmetric")
    M = plant.A + B @ design.gain
    assert design.outcome == "certified" and radius(M) <= 0.95 + 1e-6
    np.testing.assert_allclose(M, M.T, atol=1e-12)
    assert different_rates(decentralised_plant(plant, design.gain), [0.5, 1, 1.5, 0.75]).growth < 1


def test_the_survey_matches_the_products():
    gain = nominal_gain(PLANT)
    np.testing.assert_allclose(gain, -control.dlqr(PLANT.A, PLANT.B, np.eye(4), np.eye(2))[0], atol=1e-9)
    expected = [radius(closed(PLANT, gain, ranks)) for ranks in brute_patterns(4)]
    result = survey(PLANT, gain)
    np.testing.assert_allclose(result.radii, expected)
    assert not result.sampled and radius(closed(PLANT, gain, result.worst)) == pytest.approx(max(expected))
    assert survey(PLANT, gain, limit=20).sampled and survey(benchmark_plant(30)).sampled


def test_a_designed_gain_passes_analysis_and_verification():
    design = synthesize(PLANT)
    analysis = analyse(PLANT, design.gain)
    assert analysis.guarantee == "changing patterns"
    assert contraction(PLANT, design.gain, analysis.changing.lyapunov, brute_patterns(4)) < 1
    assert verify(PLANT, design.gain, design.lyapunov, decay=design.contraction + 1e-6)
    assert not verify(PLANT, design.gain, design.lyapunov, decay=design.contraction - 1e-6)
    assert not verify(PLANT, design.gain, -design.lyapunov)
    for mode in ("random", "greedy"):
        energy = switching_response(PLANT, design.gain, mode).response.energy(design.lyapunov)
        assert (energy[1:] <= design.contraction**2 * energy[:-1]).all()


def test_fixed_patterns_can_be_stable_while_switching_is_not():
    plant = Plant([[0, 2], [2, 0]], np.eye(2))
    analysis = analyse(plant, -plant.A)
    assert analysis.guarantee == "fixed pattern" and analysis.changing.outcome == "impossible"
    first, second = (closed(plant, -plant.A, ranks) for ranks in analysis.cycle.patterns)
    assert radius(second @ first) == pytest.approx(analysis.cycle.growth**2) and analysis.cycle.growth > 1


def test_a_marginal_gain_gets_no_guarantee():
    assert analyse(Plant([[2]], [[1]]), [[-1]]).guarantee is None


def test_responses_follow_the_products_and_stop_before_overflow():
    gain, x = nominal_gain(PLANT), np.ones(4)
    run = switching_response(PLANT, gain, steps=10, seed=3)
    for ranks in run.patterns:
        x = closed(PLANT, gain, ranks) @ x
    np.testing.assert_allclose(run.response.states[-1], x)
    runaway = view_pattern(EXAMPLE_2_3.plant, [0, 1], steps=1000).response
    assert runaway.diverged and np.isfinite(runaway.norms).all()


def test_equal_rates_are_a_fixed_pattern():
    gain = nominal_gain(PLANT)
    run = different_rates(PLANT, [1, 1, 1, 1], [0.5, 0.2, 0.5, 0.9], gain)
    assert run.cycle == 1 and run.growth == pytest.approx(radius(closed(PLANT, gain, [1, 0, 1, 2])))


def test_different_rates_follow_equation_2_20():
    plant, gain = benchmark_plant(2), np.array([[-1, 0.2]])
    # State 0 ticks at 0, 0.5, 1 and 1.5; state 1 at 0.5 only.
    run = different_rates(plant, [0.5, 2], [0, 0.25], gain, steps=2)
    (A0, B0), (A1, B1) = products(plant, [[0], [0, 1]]), products(plant, [[0], [0]])
    np.testing.assert_allclose(run.A, [A0, A1])
    np.testing.assert_allclose(run.B, [B0, B1])
    assert run.times.tolist() == [0, 0.5, 1, 1.5] and run.cycle == 2
    assert run.growth**2 == pytest.approx(radius((A1 + B1 @ gain) @ (A0 + B0 @ gain)))
    assert different_rates(plant, [0.997, 1.009]).cycle is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nominal_gain(Plant([[2]], [[0]])), "do not reach"),
        (lambda: different_rates(PLANT, [1, 1, 1, 0]), "between 0.1 and 10"),
        (lambda: view_pattern(PLANT, [0, 1, 2, 3], start=[1]), "4 entries"),
        (lambda: switching_response(PLANT, mode="worst"), "random or greedy"),
        (lambda: alternate(np.eye(2), np.eye(3)), "one size"),
        (lambda: verify(PLANT, np.zeros((2, 4)), np.eye(3)), "4 rows"),
        (lambda: design_decentralised(PLANT, "other"), "absolute or symmetric"),
        (lambda: synthesize(Plant(np.eye(2) / 2, [1, 0], [0, 1]), objective="h2"), "reach the output"),
        (lambda: synthesize(Plant(np.full((2, 2), 1e200), [1, 1])), "orders of magnitude"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
