"""The claims that the delayless pages make, and the ways out that they offer."""

import numpy as np
import pytest

from engine import studies
from engine.delayless import paper
from engine.delayless.design import decibels
from engine.delayless.jump import critical_loss
from engine.errors import InputError
from engine.gallery import GALLERY
from engine.readers.traces import trace_text
from engine.studies.delayless import codes, loss, rate

STUDIES = {rate: rate.RateSettings, codes: codes.CodesSettings, loss: loss.LossSettings}
BURSTS = {"channel": "bursts", "good_to_bad": 0.2, "bad_to_good": 0.8, "loss_good": 0, "loss_bad": 0.5}


def last(snapshots):
    *_, result = snapshots
    return result


def after(settings, action):
    assert set(action.changes) <= set(settings.specs())
    return settings.changed(dict(settings), action.changes)


def outcome(study, settings):
    """The tone, the words and the actions of a verdict or a refusal."""
    try:
        verdict = study.run(settings).verdict
    except InputError as error:
        return "refused", str(error), error.actions
    return verdict.tone, f"{verdict.headline} {verdict.text}", verdict.actions


def test_the_default_plant_is_exactly_the_papers():
    model = rate.RateSettings.complete().loop_model()
    for name, matrix in vars(paper.PLANT).items():
        assert np.array_equal(getattr(model, name), matrix), name
    assert rate.RateSettings.complete().snr == paper.SNR


def test_noise_widths_become_deviations():
    settings = rate.RateSettings.complete(plant="scalar", process_noise=6, sensor_noise=3)
    assert (settings.loop_model().B1 ** 2).sum() == pytest.approx(6**2 / 12)
    assert (settings.loop_model().D21 ** 2).sum() == pytest.approx(3**2 / 12)


@pytest.mark.parametrize("plant", [*(key for key, entry in GALLERY.items() if len(entry.A) <= 4), "scalar", "typed"])
def test_choosing_a_plant_brings_settings_that_work(plant):
    for study, kind in STUDIES.items():
        assert outcome(study, kind.changed(dict(kind.complete()), {"plant": plant}))[0] == "yes"


@pytest.mark.parametrize(
    ("study", "given", "cause"),
    [
        (rate, {"snr": 15}, "floor of 15"),
        (rate, {"plant": "batch_reactor", "input": 0}, "one input"),
        (rate, {"plant": "batch_reactor", "input": 7}, "only 2"),
        (rate, {"plant": "ball_and_beam", "control_weight": 0}, "control weight"),
        (
            rate,
            {"plant": "ball_and_beam", "disturbance": "input", "sensor_noise": 0, "control_weight": 1},
            "sensor noise",
        ),
        (rate, {"plant": "typed", "A": "2 0; 0 3", "B": "1; 0", "C": "1 1"}, "not stabilisable"),
        (rate, {"plant": "clocks_20_states"}, "badly conditioned"),
        (rate, {"plant": "typed", "A": "1 x"}, "A"),
        (rate, {"plant": "magnetic_levitation", "sample_time": 2}, "shorter sample time"),
        (codes, {"snr": 3}, "floor of 15"),
        (codes, {"ratio": 4, "step": 1}, "must be odd"),
        (codes, {"k": 2, "needed": 3, "ratio": 3}, "k' must be"),
        (codes, {"correlation": -0.5}, "correlation"),
        (codes, {"needed": 1}, "Not (3, 1) stabilising"),
        (codes, {"step": 30}, "Too coarse"),
        (codes, {"assignment": "paper", "ratio": 5}, "no map"),
        (loss, {"channel": "bsc"}, "corrupts bits"),
        (loss, {"ratio": 6}, "must be odd"),
        (loss, {"loss": 0.45}, "beyond 39.7%"),
        (loss, {"loss": 0.9}, "beyond 39.7%"),
        (loss, {"loss": 0.2, "feedback": "unaware"}, "13.1%"),
        (loss, {"loss": 0.3, "policy": "hold_control"}, "24.1%"),
        (loss, {"feedback": "observer", "sum_rate": 5}, "fits 5 bits"),
        (loss, {"sum_rate": 3}, "fits 3 bits"),
        (loss, {"loss": 0.38, "filters": "aware"}, "fits 8 bits"),
        (loss, {"loss": 0.6, "filters": "aware"}, "beyond 39.7%"),
        (loss, BURSTS | {"bad_to_good": 0.2}, "bursty"),
    ],
)
def test_every_no_names_its_cause_and_its_actions_work(study, given, cause):
    settings = STUDIES[study].complete(**given)
    tone, words, actions = outcome(study, settings)
    assert tone != "yes" and cause in words and actions
    for action in actions:
        assert outcome(study, after(settings, action))[0] == "yes", action


def test_measured_points_lie_above_the_bound_and_the_checks_agree():
    settings = rate.RateSettings.complete(samples=50_000)
    curve = rate.run(settings).curve
    for point in last(rate.measure(settings)).points:
        assert point.run.output_variance > np.interp(point.run.entropy, curve.rates, curve.variances)
    checked = last(rate.cross_check(settings))
    assert checked.verdict.tone == "yes" and abs(checked.youla.gap) < 1e-4


def test_a_value_is_decoded_from_the_packets_that_arrive():
    def sample(**given):
        return codes.run(codes.CodesSettings.complete(assignment="paper", **given)).sample

    # The row of 9 in the paper's Table 1.
    assert sample(value=9.3).descriptions.tolist() == [7, 14, 7]
    assert sample(value=9.3, packet_2=True).decoded == pytest.approx(9)
    assert sample(value=9.3, packet_2=True, packet_3=False).decoded == pytest.approx(10.5)
    assert sample(packet_1=False, packet_3=False).decoded is None
    assert sample(value=-1e6, packet_2=True).decoded == pytest.approx(-1e6)  # Through the escape word.


def test_table_2_stands_beside_the_papers_experiment_only():
    settings = codes.CodesSettings.complete(assignment="paper", samples=200_000)
    result = last(codes.measure(settings))
    assert len(result.averages) == 15
    for row in result.averages:
        assert decibels(row.noise) == pytest.approx(result.published[row.step][row.size - 1], abs=0.1)
    for change in ({"assignment": "best"}, {"step": 1.3}, {"snr": 100}, {"process_noise": 4}):
        assert not next(codes.measure(settings.model_copy(update=change | {"samples": 10_000}))).published


def test_the_families_share_a_sum_rate_and_reach_the_published_radii():
    lossless = loss.run(loss.LossSettings.complete(loss=0))
    assert [entry.sum_rate for entry in lossless.contenders.values()] == pytest.approx([8] * 4, abs=1e-3)
    for share, radius in paper.RADII.items():
        result = loss.run(loss.LossSettings.complete(loss=share, channel="erasure", packets=17))
        assert result.contenders["multiple"].exact.radius == pytest.approx(radius, abs=3e-4)


@pytest.mark.parametrize("given", [{"policy": "hold_signal"}, {"feedback": "unaware"}, BURSTS])
def test_one_probe_gives_each_familys_own_critical_loss(given):
    settings = loss.LossSettings.complete(**given)
    for entry in loss.run(settings).contenders.values():
        assert entry.critical == pytest.approx(critical_loss(entry.loop, settings.link()), abs=1e-6)


def test_a_sample_without_a_fourth_moment_is_called_unreliable():
    def verdict(share):
        return last(loss.simulate_codes(loss.LossSettings.complete(loss=share, samples=10_000))).verdict

    assert "unreliable at 30%" in verdict(0.3).headline
    assert verdict(0.05).grounds == "estimated"


@pytest.mark.parametrize("given", [{}, BURSTS, {"loss": 0.0, "plant": "scalar", "sum_rate": 4}])
def test_applying_a_point_of_the_front_rebuilds_it(given):
    settings = loss.LossSettings.complete(**given)
    front = last(loss.design_for_me(settings)).search.front
    assert front
    for candidate in front:
        entry = loss.run(after(settings, loss.applying(candidate))).contenders[candidate.loop.code.family]
        assert entry.exact.output_variance == pytest.approx(candidate.output_variance, rel=1e-3)
        assert entry.sum_rate <= settings.sum_rate


@pytest.mark.parametrize("given", [{"sum_rate": 4, "loss": 0.2}, BURSTS | {"sum_rate": 5}])
def test_a_fruitless_search_offers_settings_that_work(given):
    settings = loss.LossSettings.complete(**given)
    with pytest.raises(InputError, match="No code found") as refusal:
        last(loss.design_for_me(settings))
    assert refusal.value.actions
    for action in refusal.value.actions:
        assert last(loss.design_for_me(after(settings, action))).search.best


def test_a_recorded_trace_is_analysed_through_its_fitted_model():
    lost = np.random.default_rng(0).random(30_000) < 0.1
    recorded = studies.run("/delayless/loss", channel="trace", trace=trace_text(lost))
    independent = studies.run("/delayless/loss", loss=0.1)
    variances = [result.contenders["multiple"].exact.output_variance for result in (recorded, independent)]
    assert variances[0] == pytest.approx(variances[1], rel=0.05) and "fitted to your trace" in recorded.verdict.text
