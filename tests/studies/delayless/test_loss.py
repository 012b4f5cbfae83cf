"""/delayless/loss."""

import numpy as np
import pytest

from engine import studies
from engine.delayless import paper, stabilise
from engine.delayless.analysis.jump import critical_loss
from engine.errors import InputError
from engine.readers.traces import trace_text
from engine.studies.delayless import loss
from engine.studies.delayless.loss_settings import LossSettings
from engine.studies.delayless.script import streaming_script
from tests.real_plants import REAL_PLANTS, real_problem, typed
from tests.studies.buttons import after
from tests.studies.delayless.outcomes import SINGLE, SMALL_PLANTS, check_plant, check_refusal, last

BURSTS = {"channel": "bursts", "good_to_bad": 0.2, "bad_to_good": 0.8, "loss_good": 0, "loss_bad": 0.5}


@pytest.mark.parametrize("plant", SMALL_PLANTS)
def test_choosing_a_plant_brings_settings_that_work(plant):
    check_plant(loss, LossSettings, plant)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"channel": "bsc"}, "corrupts bits"),
        ({"ratio": 6}, "must be odd"),
        ({"loss": 0.45}, "beyond 39.7%"),
        ({"loss": 0.9}, "beyond 39.7%"),
        ({"loss": 0.2, "feedback": "unaware"}, "13.1%"),
        ({"loss": 0.3, "policy": "hold_control"}, "24.1%"),
        ({"feedback": "observer", "sum_rate": 5}, "fits 5 bits"),
        ({"sum_rate": 3}, "fits 3 bits"),
        ({"loss": 0.38, "filters": "aware"}, "fits 8 bits"),
        ({"loss": 0.6, "filters": "aware"}, "beyond 39.7%"),
        (BURSTS | {"bad_to_good": 0.2}, "bursty"),
        ({"plant": "quadrotor", "sum_rate": 3}, "at least 4 combinations"),
        ({"plant": "quadrotor", "ratio": 6}, "must be odd"),
        ({"formulation": "shared", "loss": 0.45}, "Beyond 39.7%"),
        ({"formulation": "shared", "loss": 0.99, "sum_rate": 1}, "Beyond 39.7%"),
        ({"formulation": "shared", "loss": 0.2, "sum_rate": 5}, "keep up"),
        (BURSTS | {"formulation": "shared", "bad_to_good": 0.2}, "bursty"),
    ],
)
def test_every_no_names_its_cause_and_its_actions_work(given, cause):
    check_refusal(loss, LossSettings.complete(**given), cause)


def test_the_families_share_a_sum_rate_and_reach_the_published_radii():
    lossless = loss.run(LossSettings.complete(loss=0))
    assert [entry.sum_rate for entry in lossless.contenders.values()] == pytest.approx([8] * 4, abs=1e-3)
    for share, radius in paper.RADII.items():
        result = loss.run(LossSettings.complete(loss=share, channel="erasure", packets=17))
        assert result.contenders["multiple"].exact.radius == pytest.approx(radius, abs=3e-4)


@pytest.mark.parametrize("given", [{"policy": "hold_signal"}, {"feedback": "unaware"}, BURSTS])
def test_one_loop_gives_each_familys_own_critical_loss(given):
    settings = LossSettings.complete(**given)
    for entry in loss.run(settings).contenders.values():
        assert entry.critical == pytest.approx(critical_loss(entry.loop, settings.link()), abs=1e-6)


def test_a_sample_without_a_fourth_moment_is_called_unreliable():
    def verdict(share):
        return last(loss.simulate_codes(LossSettings.complete(loss=share, samples=10_000))).verdict

    assert "unreliable at 30%" in verdict(0.3).headline
    assert verdict(0.05).grounds == "estimated"


@pytest.mark.parametrize(
    "given",
    [{}, BURSTS, SINGLE | {"loss": 0.0, "plant": "scalar", "sum_rate": 4}, {"plant": "quadruple_tank", "sum_rate": 8}],
)
def test_applying_a_point_of_the_front_rebuilds_it(given):
    settings = LossSettings.complete(**given)
    front = last(loss.design_for_me(settings)).search.front
    assert front
    for candidate in front:
        entry = loss.run(after(settings, loss.applying(candidate))).contenders[candidate.loop.code.family]
        assert entry.exact.output_variance == pytest.approx(candidate.output_variance, rel=1e-3)
        assert entry.sum_rate <= settings.sum_rate


@pytest.mark.parametrize(
    "given", [{"sum_rate": 4, "loss": 0.2}, BURSTS | {"sum_rate": 5}, {"plant": "quadrotor", "sum_rate": 3}]
)
def test_a_fruitless_search_offers_settings_that_work(given):
    settings = LossSettings.complete(**given)
    with pytest.raises(InputError, match="No code found") as refusal:
        last(loss.design_for_me(settings))
    assert refusal.value.actions
    for action in refusal.value.actions:
        assert any(each.search.best for each in loss.design_for_me(after(settings, action)))


def test_a_recorded_trace_is_analysed_through_its_fitted_model():
    lost = np.random.default_rng(0).random(30_000) < 0.1
    recorded = studies.run("/delayless/loss", channel="trace", trace=trace_text(lost))
    independent = studies.run("/delayless/loss", loss=0.1)
    variances = [result.contenders["multiple"].exact.output_variance for result in (recorded, independent)]
    assert variances[0] == pytest.approx(variances[1], rel=0.05) and "fitted to your trace" in recorded.verdict.text


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_the_page_and_stabilise_give_one_design_one_cost(name):
    problem = real_problem(name)
    bits = 10 * len(problem.inputs)
    result = studies.run("/delayless/loss", **typed(name), sum_rate=bits, loss=0.1)
    assert not result.refused
    cost = result.contenders["independent"].exact.output_variance
    assert cost == pytest.approx(stabilise(problem, bits=bits, packets=3, loss=0.1).cost, rel=1e-9)


def test_a_script_with_a_setting_of_the_single_loop_gets_that_loop():
    result = studies.run("/delayless/loss", plant="cart_stick", feedback="unaware")
    assert result.contenders["independent"].loop.feedback == "unaware"


def test_a_run_on_the_shared_problem_finds_what_the_link_adds():
    result = last(loss.simulate_codes(LossSettings.complete(plant="quadruple_tank", samples=50_000)))
    assert result.verdict.grounds == "estimated" and "% to the cost" in result.verdict.headline
    perfect = result.points[0].loop.problem.perfect_cost
    for point in result.points:
        assert point.run.output_variance - perfect == pytest.approx(point.run.exact.cost - perfect, rel=0.25)


@pytest.mark.parametrize("given", [{}, BURSTS])
def test_the_exported_script_rebuilds_the_design_and_runs_it(given, capsys):
    settings = LossSettings.complete(plant="batch_reactor", **given)
    result = loss.run(settings)
    loop, names = result.contenders[result.best].loop, {}
    exec(streaming_script(loop, settings.sum_rate, settings.seed), names)
    assert names["design"].cost == pytest.approx(loop.exact.cost, rel=1e-9)
    assert names["cost"] / names["steps"] == pytest.approx(loop.exact.cost, rel=0.1)
    assert "One short run" in capsys.readouterr().out
