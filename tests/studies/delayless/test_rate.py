"""/delayless/rate, and the settings that the three pages share."""

import numpy as np
import pytest

from engine import studies
from engine.delayless import paper
from engine.studies.delayless import rate
from tests.real_plants import REAL_PLANTS, typed
from tests.studies.delayless.outcomes import SINGLE, SMALL_PLANTS, check_plant, check_refusal, last


def test_the_default_plant_is_exactly_the_papers():
    model = rate.RateSettings.complete().loop_model()
    for name, matrix in vars(paper.PLANT).items():
        assert np.array_equal(getattr(model, name), matrix), name
    assert rate.RateSettings.complete().snr == paper.SNR


def test_noise_widths_become_deviations():
    settings = rate.RateSettings.complete(**SINGLE, plant="scalar", process_noise=6, sensor_noise=3)
    assert (settings.loop_model().B1 ** 2).sum() == pytest.approx(6**2 / 12)
    assert (settings.loop_model().D21 ** 2).sum() == pytest.approx(3**2 / 12)


@pytest.mark.parametrize("plant", SMALL_PLANTS)
def test_choosing_a_plant_brings_settings_that_work(plant):
    check_plant(rate, rate.RateSettings, plant)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"snr": 15}, "floor of 15"),
        (SINGLE | {"plant": "batch_reactor", "input": 0}, "one input"),
        (SINGLE | {"plant": "quadrotor"}, "With all its"),
        (SINGLE | {"plant": "batch_reactor", "input": 7}, "only 2"),
        (SINGLE | {"plant": "ball_and_beam", "control_weight": 0}, "control weight"),
        (
            SINGLE | {"plant": "ball_and_beam", "disturbance": "input", "sensor_noise": 0, "control_weight": 1},
            "sensor noise",
        ),
        (SINGLE | {"plant": "typed", "A": "2 0; 0 3", "B": "1; 0", "C": "1 1"}, "not stabilisable"),
        (SINGLE | {"plant": "clocks_20_states"}, "badly conditioned"),
        (SINGLE | {"plant": "typed", "A": "1 x"}, "A"),
        (SINGLE | {"plant": "magnetic_levitation", "sample_time": 2}, "shorter sample time"),
        ({"plant": "typed", "A": "2 0; 0 3", "B": "1; 0", "C": "1 1"}, "not stabilisable"),
        ({"plant": "quadrotor", "sensors": "1"}, "With all its sensors"),
        ({"plant": "cart_stick", "sum_rate": 0.8}, "No scheme is stable"),
        ({"plant": "quadrotor", "sum_rate": 0.001}, "beyond all use"),
    ],
)
def test_every_no_names_its_cause_and_its_actions_work(given, cause):
    check_refusal(rate, rate.RateSettings.complete(**given), cause)


def test_measured_points_lie_above_the_bound_and_the_checks_agree():
    settings = rate.RateSettings.complete(samples=50_000)
    curve = rate.run(settings).curve
    for point in last(rate.measure(settings)).points:
        assert point.run.output_variance > np.interp(point.run.entropy, curve.rates, curve.variances)
    checked = last(rate.cross_check(settings))
    assert checked.verdict.tone == "yes" and abs(checked.youla.gap) < 1e-4


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_a_typed_plant_is_the_shared_problem_with_every_signal(name):
    result = studies.run("/delayless/rate", **typed(name))
    assert result.verdict.tone == "yes" and "only" not in result.verdict.text
    assert result.curve.least_variance == pytest.approx(REAL_PLANTS[name]["perfect_cost"], rel=1e-5)


def test_real_packets_lie_above_the_shared_problems_curve_and_the_check_agrees():
    settings = rate.RateSettings.complete(plant="batch_reactor", samples=50_000)
    curve, points = rate.run(settings).curve, last(rate.measure(settings)).points
    assert len(points) == 8
    for point in points:
        assert point.run.output_variance > np.interp(point.run.entropy, curve.rates, curve.variances)
    assert last(rate.cross_check(settings)).verdict.tone == "yes"


@pytest.mark.parametrize("given", [{"control_weight": 0.1}, {"snr": 30}])
def test_a_script_with_a_setting_of_the_single_loop_gets_that_loop(given):
    result = studies.run("/delayless/rate", plant="batch_reactor", **given)
    assert result.filters and "drives only" in result.verdict.text and "reads only" in result.verdict.text


def test_guessed_noise_is_called_a_guess():
    assert "guesses" in studies.run("/delayless/rate", **typed("two_motors", noise="")).verdict.text
