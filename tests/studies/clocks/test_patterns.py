"""Published values are from Przedwojski's thesis, cited in docs/clocks.md."""

import control
import numpy as np
import pytest

from engine.clocks import all_patterns, pattern_matrices
from engine.clocks.patterns import from_phases
from engine.studies.clocks import patterns as study
from engine.studies.clocks.patterns import PatternsSettings
from engine.studies.clocks.schedule import SLIDERS, pattern_settings
from tests.real_plants import typed
from tests.studies.buttons import after, assert_refused_with_a_remedy

UNREACHED = {"plant": "typed", "A": "2 0; 0 0.5", "B": "0; 1", "C": ""}


def patterns(**given):
    return study.run(PatternsSettings.complete(**given))


def test_skew_breaks_the_opening_plant_and_the_worst_order_is_a_click_away():
    settings = PatternsSettings.complete(phase_1=0.5, phase_2=0.5, phase_3=0.5)
    in_step = study.run(settings)
    assert in_step.radius == pytest.approx(abs(settings.whole_plant().poles[0])) and in_step.verdict.tone == "maybe"
    worst = study.run(after(settings, in_step.verdict.actions[0]))
    A_s, _ = pattern_matrices(settings.whole_plant(), all_patterns(3))
    assert worst.radius == pytest.approx(np.abs(np.linalg.eigvals(A_s)).max()) and worst.verdict.tone == "no"


@pytest.mark.parametrize(
    "given", [{"clocks": "7 2 7"}, {"plant": "clocks_8_states"}, {"plant": "clocks_20_states"}], ids=str
)
def test_the_phases_of_a_pattern_give_it_back(given):
    settings = PatternsSettings.complete(**given)
    labels, seen = settings.labels(), study.run(settings).survey
    for pattern in seen.patterns[:: len(seen.patterns) // 20 + 1]:
        moved = settings.changed(dict(settings), pattern_settings(pattern, labels))
        assert from_phases(moved.clock_phases(), labels) == tuple(pattern)


def test_there_is_a_slider_for_each_clock():
    def shown(**given):
        return {*SLIDERS, "phases"} - PatternsSettings.complete(**given).unused()

    assert shown() == set(SLIDERS[:3]) and shown(clocks="1 1 2") == set(SLIDERS[:2])
    assert shown(plant="clocks_10_states") == {"phases"}


def test_a_sample_of_orders_is_called_one():
    assert patterns(plant="clocks_8_states").verdict.grounds == "sampled"


def test_the_examples_of_the_thesis():
    assert "Theorem 2.2" in patterns(plant="clocks_2_2").verdict.text
    central = patterns(plant="clocks_2_3")
    assert central.radius == pytest.approx(1.6583, abs=1e-4)  # Example 2.3, first gain.
    assert patterns(plant="clocks_2_3", **central.verdict.actions[-1].changes).verdict.tone == "yes"
    assert patterns(schedule="alternating").radius ** 2 == pytest.approx(2.28, abs=1e-4)  # Example 3.1.


@pytest.mark.parametrize(("feedback", "theorem"), [("absolute", "2.2"), ("symmetric", "2.3")])
def test_a_decentralised_design_survives_different_rates(feedback, theorem):
    result = patterns(plant="clocks_2_2", feedback=feedback, schedule="rates", periods="1 0.3 2 0.7 1.5")
    assert f"Theorem {theorem}" in result.verdict.text and result.radius < 1


def test_equal_rates_are_a_fixed_order():
    assert patterns(schedule="rates", periods="1 1 1").radius == pytest.approx(patterns().radius)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"clocks": "1 2"}, "needs 3 numbers"),
        ({"feedback": "typed", "gain": "1 2"}, "must be 2 x 3"),
        ({"schedule": "rates", "periods": "1 0 1"}, "between 0.1 and 10"),
        ({"plant": "clocks_4_states", "feedback": "symmetric"}, "more inputs"),
        ({**UNREACHED, "feedback": "lqr"}, "No LQR gain"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_refused_with_a_remedy(study.run, PatternsSettings.complete(**given), cause)


def test_the_lqr_and_the_cost_are_those_of_the_users_weights():
    settings = PatternsSettings.complete(**typed("double_integrator"), Q="50 1", R="0.1", phase_1=0.6, phase_2=0.2)
    result, plant, W = study.run(settings), settings.whole_plant(), np.eye(2) * 1e-6 / 12
    K, S, _ = control.dlqr(plant.A, plant.B, np.diag([50, 1]), 0.1)
    X = control.dlyap(result.matrices["A_s"] - result.matrices["B_s"] @ K, W)
    assert result.matrices["K"] == pytest.approx(-K)
    expected = [np.trace((np.diag([50, 1]) + 0.1 * K.T @ K) @ X), np.trace(S @ W)]
    assert result.steady.costs[:2] == pytest.approx(expected, rel=1e-6)
