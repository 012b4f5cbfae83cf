import numpy as np
import pytest

from engine import InputError, studies
from engine.studies.lookup import settings_for
from engine.studies.network.delay_settings import sample_log
from engine.studies.network.examples import BENCHMARK, MOTOR
from tests.real_plants import REAL_PLANTS, typed
from tests.studies.buttons import assert_run_refused_with_a_remedy, follow

ROUTE = "/network/delay"
WIFI = dict(sample_log().changes)


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_on_real_plants_no_delay_is_the_perfect_link_and_a_predictor_beats_ignoring_it(name):
    prompt, blind, ahead = (
        studies.run(ROUTE, **typed(name), **more).performance
        for more in ({"delay": 0}, {"controller": "lqg"}, {"controller": "predictor"})
    )
    assert prompt.ratio == pytest.approx(1) and 1 < ahead.ratio <= blind.ratio and np.isfinite(ahead.ratio)


def test_the_recommended_period_and_deadline_cost_what_was_promised_and_beat_waiting_for_all():
    given = {"plant": "double_pendulum", **WIFI}
    before = studies.run(ROUTE, **given)
    after = follow(ROUTE, given, before.verdict.actions[0])
    assert after.performance.cost == pytest.approx(before.map.advice.cost) and after.verdict.tone == "yes"
    assert after.performance.cost < before.performance.cost and after.missed > before.missed == pytest.approx(0.01)


def test_a_destabilising_sequence_can_be_replayed_and_a_shorter_range_is_proved():
    given = {**MOTOR, "timing": "range", "longest": 0.6}
    assert studies.run(ROUTE, **given).verdict.grounds == "undecided"
    refuted = studies.run(ROUTE, "decide", **given)
    replay = follow(ROUTE, given, refuted.verdict.actions[0])
    assert replay.growth == pytest.approx(refuted.decision.growth) and replay.verdict.tone == "no"
    assert follow(ROUTE, given, refuted.verdict.actions[1]).verdict.tone != "no"
    proved = studies.run(ROUTE, "decide", **given | {"longest": 0.4}).verdict
    assert (proved.tone, proved.grounds) == ("yes", "proved")


def test_a_predictors_sequence_replays_with_the_delay_that_it_planned_for():
    given = {"controller": "predictor", "timing": "range", "period": 150, "longest": 150}
    refuted = studies.run(ROUTE, "decide", **given)
    assert follow(ROUTE, given, refuted.verdict.actions[0]).growth == pytest.approx(refuted.decision.growth)


def test_the_response_follows_the_plant_between_samples():
    result = studies.run(ROUTE, **BENCHMARK, delay=500)
    position, speed, force = result.response.T
    step = result.times[1]
    assert np.diff(position) == pytest.approx(step * (speed[1:] + speed[:-1]) / 2, abs=1e-4 * abs(position).max())
    assert not force[result.times < 0.499].any() and force[6] == pytest.approx(-3.75 * position[0] - 11.5 * speed[0])


def test_a_plant_in_discrete_time_gets_whole_steps():
    given = {"plant": "scalar", "pole": 1.1, "sensor_noise": 0, "R": 1e-9, "controller": "predictor", "period": 10}
    result = studies.run(ROUTE, **given, delay=11)
    assert result.delays == [20] and result.performance.ratio == pytest.approx(1 + 1.1**2 + 1.1**4)


def test_a_loop_that_is_unstable_without_delay_says_so_and_finds_the_sign():
    given = BENCHMARK | {"K": "3.75 11.5"}
    verdict = studies.run(ROUTE, **given).verdict
    assert "even with no delay" in verdict.headline and follow(ROUTE, given, verdict.actions[0]).verdict.tone == "yes"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"controller": "gain", "K": "1 2 3"}, "must be 1 x 4"),
        ({"controller": "own", "Ac": "1", "Bc": "1", "Cc": "1", "Dc": "1"}, "B must be 1 x 2"),
        ({"timing": "recorded", "trace": "0 0 1 0"}, "no times"),
        ({"timing": "range", "shortest": 30, "longest": 10}, "above the longest"),
        ({"timing": "sequence", "sequence": "10 70"}, "same period"),
        ({"period": 1, "delay": 100}, "100 periods"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_run_refused_with_a_remedy(ROUTE, given, cause)


def test_a_negative_delay_is_refused():
    with pytest.raises(InputError, match=r"Delay .* from 0 to"):
        settings_for(ROUTE, {"delay": -1})
    with pytest.raises(InputError, match="negative"):
        studies.run(ROUTE, timing="sequence", sequence="5 -1")


@pytest.mark.parametrize("plant", ["quadrotor", "double_pendulum", "cart_stick", "ball_and_beam"])
def test_the_response_is_long_enough_to_show_a_slow_plant_settle(plant):
    sizes = np.abs(studies.run("/network/delay", plant=plant).prompt_response)
    assert (sizes[-len(sizes) // 20 :].max(axis=0) < 0.05 * sizes.max(axis=0)).all()
