import numpy as np
import pytest

from engine import InputError, studies
from engine.studies.anytime import loop
from engine.studies.anytime.loop import LoopSettings
from pages.anytime.loop import view
from tests.real_plants import REAL_PLANTS, typed
from tests.studies.anytime.test_tradeoff import PHYSICAL

ONE_SENSOR = [plant for plant in PHYSICAL if plant not in ("afti_16", "quadrotor", "double_pendulum")]


@pytest.mark.parametrize("shape", ["box", "ellipsoid"])
@pytest.mark.parametrize("knows_input", [False, True])
@pytest.mark.parametrize("plant", ONE_SENSOR)
def test_the_set_filters_stabilise_the_gallery_from_one_sensor(plant, shape, knows_input):
    result = loop.run(LoopSettings.complete(plant=plant, filter=shape, knows_input=knows_input, steps=1000))
    run = result.coded
    assert result.verdict.tone == "yes" and len(run.states) == 1000
    assert (np.abs(run.states - run.centres) <= run.radii).all()
    sizes = np.linalg.norm(run.states, axis=1)
    assert np.median(sizes[700:]) < 5 * np.median(sizes[100:400])


def test_the_aircraft_runs_with_the_kalman_filter_and_the_set_filters_say_why_not():
    assert studies.run("/anytime/loop", plant="afti_16", n=24, k=8).calculated.ratio < 1.1
    settings = LoopSettings.complete(plant="afti_16", filter="ellipsoid", sensors=2)
    with pytest.raises(InputError, match=r"condition number 1\.8e\+07") as refusal:
        loop.run(settings)
    for action in refusal.value.actions:
        assert loop.run(LoopSettings.changed(dict(settings), action.changes)).verdict.tone == "yes"


@pytest.mark.parametrize("given", [*({"plant": plant} for plant in PHYSICAL), *map(typed, REAL_PLANTS)])
def test_the_state_fills_a_good_part_of_its_frame(given):
    figure = view(LoopSettings.complete(**given)).figures["state"]
    path = next(trace["y"] for trace in figure["data"] if trace["name"] == "Anytime code")
    assert 0.3 < np.abs(path).max() / figure["layout"]["yaxis"]["range"][1] < 0.85


def test_above_capacity_the_loop_ends_with_a_message():
    verdict = loop.run(LoopSettings.complete(n=15, k=13)).verdict
    assert "diverged" in verdict.headline and "above capacity" in verdict.text
    verdict = loop.run(LoopSettings.complete(plant="scalar", pole=0.5, n=128, k=30, loss=0.9)).verdict
    assert "backlog passed its limit" in verdict.text


def test_too_few_bits_run_and_get_the_cause_and_the_nearest_k():
    verdict = studies.run("/anytime/loop", plant="double_pendulum", n=32, k=2).verdict
    assert verdict.tone == "no" and "too few bits" in verdict.text
    assert (
        studies.run("/anytime/loop", plant="double_pendulum", n=32, **verdict.actions[0].changes).verdict.tone == "yes"
    )


@pytest.mark.parametrize("channel", ["bsc", "awgn"])
@pytest.mark.parametrize("plant", ["anytime_1", "anytime_2", "cart_stick", "batch_reactor", "quadrotor"])
def test_the_loop_closes_over_noisy_channels(plant, channel):
    result = loop.run(LoopSettings.complete(plant=plant, channel=channel, steps=400))
    assert result.verdict.tone == "yes" and "no guarantee" in result.verdict.text
    assert result.coded.hit.any() and len(result.coded.states) == 400


def test_the_anytime_code_holds_where_the_block_code_on_the_same_bits_falls():
    result = studies.run("/anytime/loop", plant="scalar", pole=3, loss=0.4, n=24, k=8, steps=1000)
    assert result.block_drops and np.abs(result.block).max() > 100 * np.abs(result.coded.states).max()


def test_the_exported_script_rebuilds_the_pages_design(capsys):
    given = typed("two_motors") | {"input_names": "it's \"u\" (V)\n'''\\", "disturbance": "input", "Q": np.eye(4) + 0.1}
    result, names = studies.run("/anytime/loop", **given, seed=3, noise_law="normal"), {}
    exec(result.script, names)
    assert np.array_equal(names["design"].bin_widths, result.design.bin_widths)
    assert np.array_equal(names["design"].code.blocks[:150], result.code.blocks[:150])
    assert f"the calculated mean is {result.calculated.ratio:.3f}" in capsys.readouterr().out
