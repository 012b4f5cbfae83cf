"""The claims of the identification and application pages. Published values are from Przedwojski's thesis."""

import numpy as np
import pytest

from components.catalogue import page_at
from engine import InputError, studies
from engine.applications.learning import inverse_law
from engine.applications.learning_examples import EXAMPLE_6_1, PRINTED_LAWS
from engine.applications.swarm import Swarm, stability_border, stability_map_steps
from engine.clocks.model import closed_loops
from engine.clocks.patterns import all_patterns
from engine.studies.applications import learning as applications_learning
from engine.studies.applications import switching as applications_switching
from engine.studies.clocks import identify as clocks_identify
from engine.studies.lookup import settings_for

IDENTIFY = "/clocks/identify"
SWARM, LEARNING, SWITCHING = (f"/applications/{name}" for name in ("swarm", "learning", "switching"))


def preset(route, label):
    return next(action.changes for action in page_at(route).presets if action.label == label)


def follow(route, given, action):
    """The result after the user presses an action's button."""
    settings = page_at(route).settings.changed(dict(settings_for(route, given)), action.changes)
    return studies.run(route, **dict(settings))


def test_section_5_5_has_one_fit():
    result = studies.run(IDENTIFY, **preset(IDENTIFY, "Section 5.5"))
    assert result.verdict.headline == "The order is x1 → x2 → x3."
    assert result.search.residuals[:2] == pytest.approx([0, 0.6635], abs=1e-4)


def test_example_5_1_blames_the_input_and_a_richer_one_decides():
    given = preset(IDENTIFY, "Example 5.1")
    result = studies.run(IDENTIFY, **given)
    assert {tuple(row) for row in result.search.patterns[: result.search.plausible]} == {
        (0, 1, 2),
        (1, 2, 0),
        (2, 0, 1),
    }
    assert "excites" in result.verdict.text
    mended = follow(IDENTIFY, given, result.verdict.actions[0])
    assert (mended.verdict.tone, mended.truth_place) == ("yes", 0)


def test_noise_widens_the_fit_and_a_wrong_model_has_none():
    assert studies.run(IDENTIFY).search.plausible == 1 < studies.run(IDENTIFY, noise=1).search.plausible
    given = preset(IDENTIFY, "Wrong model")
    verdict = studies.run(IDENTIFY, **given).verdict
    assert verdict.headline == "No update order fits."
    assert follow(IDENTIFY, given, verdict.actions[0]).verdict.tone == "yes"


def test_an_unstable_plant_is_identified_in_windows():
    result = studies.run(IDENTIFY, **preset(IDENTIFY, "Unstable plant"), ranks="3 1 3 2 4")
    assert result.search.best == (2, 0, 2, 1, 3)
    assert result.feedback and result.search.window < len(result.inputs)


def test_a_long_record_is_previewed_and_then_fitted_whole():
    made = studies.run(IDENTIFY, ranks="2 3 1", samples=4000)
    text = "y,u\n" + "\n".join(f"{y!r},{u!r}" for y, u in np.hstack([made.outputs, made.inputs]).tolist())
    settings = settings_for(IDENTIFY, {"source": "recorded", "record": text})
    assert clocks_identify.preview(settings).search is None
    *_, result = clocks_identify.run(settings)
    assert (result.search.best, len(result.inputs)) == ((1, 2, 0), 4000)


@pytest.mark.parametrize(
    ("route", "given", "cause"),
    [
        (IDENTIFY, {"source": "recorded"}, "1 input, then 1 output"),
        (IDENTIFY, {"source": "recorded", "record": "1 2\n3 4"}, "too short"),
        (IDENTIFY, {"source": "recorded", "record": "1,2\n3,\n5,6\n7,8\n9,1"}, "[Ll]ine 2"),
        (IDENTIFY, {"source": "recorded", "record": "1 2 3 4 5\n" * 9}, "5 columns"),
        (IDENTIFY, {"samples": 3}, "too short"),
        (IDENTIFY, {"ranks": "1 2"}, "needs 3 numbers"),
        (IDENTIFY, {"window": 2}, "window"),
        (IDENTIFY, {"plant": "clocks_10_states"}, "10 clocks"),
        (IDENTIFY, {"plant": "scalar", "pole": 100, "stabilise": False}, "overflows"),
        (SWARM, {"contraction": 0.5}, "at most 0.707"),
        (SWARM, {"order": "typed", "ranks": "1 2"}, "per vehicle"),
        (LEARNING, {"plant": "delayless"}, "rank 0"),
        (LEARNING, {"plant": "clocks_8_states", "law": "inverse"}, "rank 4"),
        (LEARNING, {"law": "6.20"}, "Example 6.1"),
        (SWITCHING, {"family": "typed", "matrices": "1 2\n3 4\n\n1 2 3"}, "size|square"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(route, given, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        studies.run(route, **given)
    assert follow(route, given, refusal.value.actions[0]).verdict


def test_the_swarm_has_the_published_count_and_a_way_to_none():
    result = studies.run(SWARM)
    assert "2,520 of 4,683" in result.verdict.headline
    assert result.free.spread[-1] > result.free.spread[0] > 1e6 * result.controlled.spread[-1]
    assert follow(SWARM, {}, result.verdict.actions[0]).census.unstable == 0


@pytest.mark.parametrize("vehicles", [2, 3, 6, 9])
def test_the_border_separates_the_full_map(vehicles):
    *_, full = stability_map_steps(vehicles, 21)
    _, border = stability_border(vehicles)
    omega, epsilon = np.meshgrid(full.rotations, full.contractions)
    inside = full.valid & (epsilon > 0) & (epsilon < 1)
    angles = np.arcsin(np.minimum(omega[inside] / np.sqrt(1 - epsilon[inside]), 1))
    below = epsilon[inside] < np.interp(angles, np.linspace(0, np.pi / 2, len(border)), border)
    assert (below == (full.unstable[inside] > 0)).all()


def test_the_designed_swarm_gain_meets_its_certificate():
    result, swarm = studies.run(SWARM, "design", vehicles=4), Swarm(4)
    loops, Q = closed_loops(swarm.plant, result.gain, all_patterns(8, swarm.clocks)), result.lyapunov
    assert result.verdict.grounds == "proved" and not np.allclose(result.gain, swarm.cancelling_gain)
    assert np.linalg.eigvalsh(Q - loops @ Q @ loops.mT).min() > 0
    with pytest.raises(InputError, match="up to 8"):
        studies.run(SWARM, "design", vehicles=9)


@pytest.mark.parametrize("law", applications_learning.DESIGNED)
def test_each_design_learns_within_its_proved_bound(law):
    order = {"order": "together"} if law == "nominal" else {"order": "typed", "ranks": "1 2 3\n3 1 1"}
    result = studies.run(LEARNING, plant="learning_mild", law=law, rate=0.98, **order)
    assert (result.trials.across <= result.guarantee).all()
    assert result.trials.across[-1] < 0.5 * result.trials.across[0]


def test_the_nominal_law_fails_where_the_robust_one_learns():
    nominal, robust = (studies.run(LEARNING, **preset(LEARNING, name)) for name in ("Nominal law fails", "Robust law"))
    assert (nominal.verdict.tone, nominal.guarantee, robust.verdict.grounds) == ("no", None, "proved")
    assert nominal.trials.across[-1] > nominal.trials.across[0] > 1e6 * robust.trials.across[-1]
    assert follow(LEARNING, preset(LEARNING, "Nominal law fails"), nominal.verdict.actions[0]).verdict.tone == "yes"


def test_example_6_1():
    printed = applications_learning.preview(settings_for(LEARNING, {"plant": "clocks_6_1"}))
    assert (printed.conditions.failures("joint"), printed.conditions.failures("state")) == (225, 7)
    designed = studies.run(LEARNING, plant="clocks_6_1", law="polytopic")
    assert (designed.verdict.headline, designed.shown) == ("No guarantee: (A.1) has no solution.", "inverse")
    fixed = studies.run(LEARNING, plant="clocks_6_1", law="6.20")
    assert (fixed.verdict.grounds, fixed.conditions.failures()) == ("sampled", 0)
    switched = follow(LEARNING, {}, fixed.verdict.actions[0])
    assert "6.43" in switched.verdict.text and switched.trials.across[-1] > 1e10
    inverse = inverse_law(EXAMPLE_6_1, 0.4769)
    assert np.allclose([inverse.K1, inverse.K2], [PRINTED_LAWS["6.20"].K1, PRINTED_LAWS["6.20"].K2])


def test_a_learning_preview_claims_nothing_for_a_design_it_skipped():
    result = applications_learning.preview(settings_for(LEARNING, {"plant": "clocks_2_2"}))
    assert (result.verdict.grounds, result.complete, result.guarantee) == ("undecided", False, None)


@pytest.mark.parametrize(
    ("family", "outcome"),
    [("skewed", "stable"), ("cyclic", "unstable"), ("unstable_pair", "unstable"), ("undecided_pair", "undecided")],
)
def test_small_sets_are_decided_live(family, outcome):
    result = applications_switching.preview(settings_for(SWITCHING, {"family": family}))
    assert (result.decision.outcome, result.complete) == (outcome, True)
    assert ("unsound" in result.verdict.text) == (family == "cyclic")


def test_part_of_a_set_proves_nothing():
    text = "0.5 0\n0 0.5\n" * 6300 + "2 0\n0 2"
    settings = settings_for(SWITCHING, {"family": "typed", "matrices": text})
    assert applications_switching.preview(settings).verdict.grounds == "sampled"
    *_, result = applications_switching.run(settings)
    assert "matrix 6301" in result.verdict.text


def test_lowering_the_level_gives_a_checked_lyapunov_matrix():
    verdict = studies.run(SWITCHING, level=1.2).verdict
    result = follow(SWITCHING, {}, verdict.actions[0])
    A, P = result.matrices, result.decision.lyapunov
    assert (verdict.tone, result.verdict.tone) == ("no", "yes")
    assert np.linalg.eigvalsh(P - A.mT @ P @ A).min() > 0 < np.linalg.eigvalsh(P).min()
