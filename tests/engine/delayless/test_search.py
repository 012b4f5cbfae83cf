from dataclasses import replace

import numpy as np
import pytest

from engine import InputError
from engine.channels import GilbertElliott
from engine.delayless import Loop, analyse, make_code, paper, simulate
from engine.delayless.loss_aware import budget_loss, loss_aware_loop
from engine.delayless.search import SIGNAL_VARIANCE, search_designs

MD32 = paper.CODES["md32"]
FEW = {"max_packets": 3, "ratios": (3, 7), "levels": 6}


@pytest.mark.parametrize("loss", [0, 0.1, 0.3])
def test_loss_aware_design_is_exact_and_beats_fixed_filters_at_equal_power(reference, rich, loss):
    for design, code in ((reference, MD32), (rich, make_code("independent", 2, 8.0))):
        fixed = analyse(Loop(design, code), loss)
        loop = loss_aware_loop(design.plant, code, loss, fixed.signal_variance)
        aware = analyse(loop, loss)
        assert aware.signal_variance == pytest.approx(fixed.signal_variance)
        assert loop.design.output_variance == pytest.approx(aware.output_variance)
        assert aware.output_variance < fixed.output_variance


def test_the_corrected_condition_43_is_the_edge_of_feasibility():
    edge = budget_loss(paper.PLANT, MD32, 133)
    assert analyse(loss_aware_loop(paper.PLANT, MD32, edge - 0.002, 133), edge - 0.002).stable
    for loss in (edge + 0.002, 0.5):
        with pytest.raises(InputError, match="does not exceed the floor") as refusal:
            loss_aware_loop(paper.PLANT, MD32, loss, 133)
        assert refusal.value.actions
        for action in refusal.value.actions:
            new = {"step": MD32.step, "loss": loss, "signal_variance": 133} | action.changes
            assert loss_aware_loop(paper.PLANT, replace(MD32, step=new["step"]), new["loss"], new["signal_variance"])


@pytest.mark.parametrize("link", [0.05, GilbertElliott(0.05, 0.5, 0.01, 0.15)], ids=["independent", "bursts"])
def test_the_front_is_undominated_and_holds_in_simulation(link):
    snapshots = list(search_designs(paper.PLANT, link, 10, **FEW))
    assert [s.done for s in snapshots] == list(range(1, snapshots[0].total + 1))
    result = snapshots[-1]
    assert max(c.sum_rate for c in result.candidates) <= 10
    assert result.best.output_variance == min(c.output_variance for c in result.candidates)
    for point in result.front:
        cheaper = [c.output_variance for c in result.candidates if c.sum_rate < point.sum_rate - 0.01]
        assert point.output_variance < min(cheaper, default=np.inf)
    best, code = result.best, result.best.loop.code
    rebuilt = loss_aware_loop(paper.PLANT, make_code(code.family, code.k, code.step, code.ratio), link, SIGNAL_VARIANCE)
    run = simulate(rebuilt, link, 400_000)
    assert run.exact.output_variance == pytest.approx(best.output_variance)
    assert (run.output_variance, run.sum_rate) == pytest.approx((best.output_variance, best.sum_rate), rel=0.02)


def test_without_loss_one_packet_is_enough_and_with_it_not():
    dithered = {"families": ("single", "repetition", "independent")} | FEW
    best = [list(search_designs(paper.PLANT, loss, 12, **dithered))[-1].best.loop.code.k for loss in (0, 0.28)]
    assert best == [1, 3]


@pytest.mark.parametrize(("loss", "budget", "cause"), [(0.1, 2, "A budget of"), (0.5, 12, "No rate helps")])
def test_a_hopeless_search_names_settings_that_work(loss, budget, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        list(search_designs(paper.PLANT, loss, budget, **FEW))
    assert refusal.value.actions
    for action in refusal.value.actions:
        new = {"loss": loss, "budget": budget} | action.changes
        assert list(search_designs(paper.PLANT, new["loss"], new["budget"], **FEW))[-1].best
