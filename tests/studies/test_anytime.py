import numpy as np
import pytest

from engine import InputError, studies
from engine.gallery import GALLERY
from engine.studies.anytime import ensemble as anytime_ensemble
from engine.studies.anytime import loop as anytime_loop
from engine.studies.anytime import tradeoff as anytime_tradeoff
from engine.studies.anytime.loop import LoopSettings
from engine.studies.anytime.tradeoff import TradeoffSettings
from engine.studies.start import setup

BENCHMARKS = [key for key, entry in GALLERY.items() if entry.group == "Gallery"]


@pytest.mark.parametrize("shape", ["box", "ellipsoid"])
@pytest.mark.parametrize("knows_input", [False, True])
@pytest.mark.parametrize("plant", [plant for plant in BENCHMARKS if plant != "afti_16"])
def test_gallery_plants_are_stabilised(plant, shape, knows_input):
    result = anytime_loop.run(LoopSettings.complete(plant=plant, filter=shape, knows_input=knows_input, steps=1000))
    run, seen = result.coded, result.design.seen
    assert result.verdict.tone == "yes" and len(run.states) == 1000
    assert (np.abs(run.states - run.centres) <= run.radii)[:, seen].all()
    sizes = np.linalg.norm(run.states, axis=1)
    assert np.median(sizes[700:]) < 5 * np.median(sizes[100:400])


def test_the_aircraft_gets_a_true_reason_and_a_remedy_that_works():
    settings = LoopSettings.complete(plant="afti_16")
    with pytest.raises(InputError, match=r"condition number 1\.8e\+07") as refusal:
        anytime_loop.run(settings)
    mended = LoopSettings.changed(dict(settings), refusal.value.actions[0].changes)
    assert anytime_loop.run(mended).verdict.tone == "yes"


def test_the_pendulums_angle_is_not_enough():
    settings = setup.Setup.complete(plant="inverted_pendulum", sensors=2)
    verdict = setup.run(settings).verdict
    assert "mode at 1 " in verdict.text
    assert verdict.actions[0].changes == {"sensors": "all"}


@pytest.mark.parametrize("plant", BENCHMARKS)
@pytest.mark.parametrize("channel", ["erasure", "packet", "bursts", "bsc", "awgn"])
def test_suggestions_or_their_remedies_carry_a_guarantee(plant, channel):
    settings = TradeoffSettings.complete(plant=plant, channel=channel)
    verdict = anytime_tradeoff.run(settings).verdict
    assert verdict.tone == "yes" or verdict.actions
    for action in verdict.actions if verdict.tone != "yes" else ():
        assert anytime_tradeoff.run(settings.changed(dict(settings), action.changes)).verdict.tone == "yes"


@pytest.mark.parametrize(
    "given",
    [
        {"k": 1},
        {"k": 12},
        {"n": 4, "k": 2},
        {"loss": 0.8, "n": 15},
        {"density": 0.1, "n": 15},
        {"channel": "packet", "packets": 1},
    ],
)
def test_every_remedy_of_a_no_gives_a_yes(given):
    settings = TradeoffSettings.complete(**given)
    verdict = anytime_tradeoff.run(settings).verdict
    assert verdict.headline.startswith("No guarantee") and verdict.actions
    for action in verdict.actions:
        assert anytime_tradeoff.run(settings.changed(dict(settings), action.changes)).verdict.tone == "yes"


def test_the_papers_theorems_allow_fewer_rates_than_random_coding():
    best, paper = (TradeoffSettings.complete(plant="anytime_2", n=15, bound=bound) for bound in ("best", "paper"))
    assert anytime_tradeoff.run(best).usable == [2, 3, 4, 5, 6, 7]
    assert anytime_tradeoff.run(paper).usable == [2, 3, 4, 5]


@pytest.mark.parametrize("channel", ["packet", "bursts"])
def test_memoryless_theorems_are_not_offered_for_correlated_loss(channel):
    result = anytime_tradeoff.run(TradeoffSettings.complete(channel=channel))
    assert set(result.curves) == {"random_coding", "converse"}
    assert "do not apply" in result.verdict.text


def test_above_capacity_the_loop_ends_with_a_message():
    verdict = anytime_loop.run(LoopSettings.complete(n=15, k=13)).verdict
    assert "diverged" in verdict.headline and "above capacity" in verdict.text
    verdict = anytime_loop.run(LoopSettings.complete(plant="scalar", pole=0.5, n=128, k=30, loss=0.9)).verdict
    assert "backlog passed its limit" in verdict.text


@pytest.mark.parametrize("plant", [plant for plant in BENCHMARKS if plant != "afti_16"])
def test_the_ensemble_recommends_a_rate_for_each_plant(plant):
    assert anytime_ensemble.preview(anytime_ensemble.EnsembleSettings.complete(plant=plant)).best


@pytest.mark.parametrize("channel", ["bsc", "awgn"])
@pytest.mark.parametrize("plant", ["anytime_1", "anytime_2", "cart_stick", "batch_reactor"])
def test_the_loop_closes_over_noisy_channels(plant, channel):
    result = anytime_loop.run(LoopSettings.complete(plant=plant, channel=channel, steps=400))
    assert result.verdict.tone == "yes" and "no guarantee" in result.verdict.text
    assert result.coded.hit.any() and len(result.coded.states) == 400


def test_the_ensemble_accepts_noisy_channels_below_the_cutoff():
    settings = anytime_ensemble.EnsembleSettings.complete(channel="bsc", flip=0.02, n=15, codes=60, runs=10)
    *_, result = anytime_ensemble.run(settings)
    assert result.best and result.rates[-1].mean_work > result.rates[0].mean_work >= 1
    assert result.rates[-1].tail.chance[0] > result.rates[0].tail.chance[:1].sum()
    with pytest.raises(InputError, match="above the cutoff"):
        anytime_ensemble.preview(settings.model_copy(update={"k_from": 9, "k_to": 11}))


def test_only_the_rates_above_capacity_need_to_go():
    with pytest.raises(InputError, match="above capacity") as refusal:
        studies.run("/anytime/ensemble", loss=0.55, n=15, k_from=2, k_to=7)
    assert refusal.value.actions[0].changes == {"k_to": 6}
