import numpy as np
import pytest

from engine import InputError, studies
from engine.anytime import stabilise
from engine.gallery import GALLERY
from engine.studies.anytime import tradeoff
from engine.studies.anytime.tradeoff import TradeoffSettings
from tests.engine.test_problem import rescaled
from tests.real_plants import REAL_PLANTS, real_problem, typed

PHYSICAL = [key for key, entry in GALLERY.items() if entry.group == "Gallery"]


def after(settings, action):
    return tradeoff.run(settings.changed(dict(settings), action.changes))


@pytest.mark.parametrize("plant", PHYSICAL)
@pytest.mark.parametrize("channel", ["erasure", "packet", "bursts", "bsc", "awgn"])
def test_the_suggestion_is_guaranteed_and_cheap_and_the_loop_runs_every_usable_k(plant, channel):
    settings = TradeoffSettings.complete(plant=plant, channel=channel)
    result = tradeoff.run(settings)
    assert result.verdict.tone == "yes" and result.performance.ratio < 1.25
    for k in (result.usable[0], result.usable[-1]):
        run = studies.run("/anytime/loop", plant=plant, channel=channel, n=settings.n, k=k, steps=60)
        assert run.verdict.tone == "yes"


@pytest.mark.parametrize("name", REAL_PLANTS)
@pytest.mark.parametrize("noise", [0.001, ""], ids=["given", "guessed"])
def test_a_typed_plant_has_one_cost_on_all_three_pages_and_in_python(name, noise):
    k = 4 * len(REAL_PLANTS[name]["C"])
    given = typed(name, noise) | {"n": 2 * k + 8}
    plane, loop = (studies.run(f"/anytime/{page}", **given, k=k) for page in ("tradeoff", "loop"))
    ensemble = studies.run("/anytime/ensemble", **given, k_from=k, k_to=k, codes=10, runs=4)
    assert plane.verdict.tone == loop.verdict.tone == ensemble.verdict.tone == "yes"
    ratio = stabilise(loop.design.problem, 2 * k + 8, k).performance(0.3).ratio
    shown = plane.costs.ratio(k), plane.performance.ratio, loop.calculated.ratio, ensemble.rates[0].calculated
    assert shown == pytest.approx([ratio] * 4, rel=1e-9) and ("guess" in plane.verdict.text) == (noise == "")
    assert ensemble.rates[0].median.value == pytest.approx(ratio, rel=0.03)


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_other_units_change_no_verdict(name):
    verdicts = []
    for problem in (real_problem(name), rescaled(real_problem(name), np.random.default_rng(2))[0]):
        given = {key: getattr(problem.plant, key) for key in "ABC"} | {"plant": "typed", "Q": problem.Q}
        given |= {"process_noise": problem.disturbance, "sensor_noise": problem.sensor_noise}
        plane = studies.run("/anytime/tradeoff", **given)
        verdicts.append((studies.run("/setup", **given).verdict, plane.verdict.headline, plane.usable, plane.best))
    assert verdicts[0] == verdicts[1]


def test_the_cost_falls_with_finer_bins_and_rises_with_the_delay():
    result = studies.run("/anytime/tradeoff", plant="double_pendulum")
    costs, at = result.costs, result.costs.ks.index(result.best)
    assert costs.ratios[0] > 1.2 * costs.ratios[at] and costs.ratios[-1] > 1.2 * costs.ratios[at]
    assert (costs.prompt <= costs.ratios).all() and costs.prompt[-1] < costs.prompt[at] < costs.prompt[0]


@pytest.mark.parametrize(
    "given",
    [
        {"k": 1},
        {"k": 12},
        {"n": 4, "k": 2},
        {"loss": 0.8, "n": 15},
        {"density": 0.1, "n": 15},
        {"channel": "packet", "packets": 1},
        {"plant": "quadrotor", "n": 56, "k": 8},
        {"plant": "quadrotor", "n": 15, "k": 5},
        {"plant": "double_pendulum", "loss": 0.8, "n": 32},
        {"plant": "quadrotor", "channel": "bsc", "n": 56, "k": 45},
    ],
)
def test_every_remedy_of_a_no_gives_a_yes(given):
    settings = TradeoffSettings.complete(**given)
    verdict = tradeoff.run(settings).verdict
    assert verdict.headline.startswith("No guarantee") and verdict.actions
    assert all(after(settings, action).verdict.tone == "yes" for action in verdict.actions)


def test_a_set_filter_that_cannot_run_is_not_called_guaranteed():
    settings = TradeoffSettings.complete(plant="afti_16", filter="ellipsoid", sensors=2)
    verdict = tradeoff.run(settings).verdict
    assert verdict.headline == "In theory only." and "condition number 1.8e+07" in verdict.text
    assert [after(settings, action).verdict.tone for action in verdict.actions] == ["yes", "yes"]


@pytest.mark.parametrize(("plant", "remedies"), [("inverted_pendulum", 2), ("quadrotor", 1)])
def test_a_set_filter_never_adds_sensors_together(plant, remedies):
    settings = TradeoffSettings.complete(plant=plant, filter="box", sensors="all")
    with pytest.raises(InputError, match="read one sensor") as refusal:
        tradeoff.run(settings)
    assert [after(settings, action).verdict.tone for action in refusal.value.actions] == ["yes"] * remedies


def test_the_papers_theorems_allow_fewer_rates_than_random_coding():
    best, paper = (TradeoffSettings.complete(plant="anytime_2", n=15, bound=bound) for bound in ("best", "paper"))
    assert tradeoff.run(best).usable == [2, 3, 4, 5, 6, 7]
    assert tradeoff.run(paper).usable == [2, 3, 4, 5]


@pytest.mark.parametrize("channel", ["packet", "bursts"])
def test_memoryless_theorems_are_not_offered_for_correlated_loss(channel):
    result = tradeoff.run(TradeoffSettings.complete(channel=channel))
    assert set(result.curves) == {"random_coding", "converse"}
    assert "do not apply" in result.verdict.text
