import numpy as np
import pytest

from engine import InputError, studies
from engine.clocks import all_patterns, pattern_matrices
from engine.clocks.analysis import verify
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.patterns import from_phases
from engine.studies.clocks import enclosures as clocks_enclosures
from engine.studies.clocks import patterns as clocks_patterns
from engine.studies.clocks import synthesis as clocks_synthesis
from engine.studies.clocks.enclosures import EnclosuresSettings
from engine.studies.clocks.patterns import PatternsSettings
from engine.studies.clocks.schedule import SLIDERS, pattern_settings
from engine.studies.clocks.synthesis import SynthesisSettings
from pages.clocks import enclosures as enclosures_page
from pages.clocks import synthesis as synthesis_page

# K = -A makes each order of this plant nilpotent, yet no common Lyapunov matrix exists.
SWAP = {"plant": "typed", "A": "0 2; 2 0", "B": "1 0; 0 1", "C": ""}
UNREACHED = {"plant": "typed", "A": "2 0; 0 0.5", "B": "0; 1", "C": ""}


def patterns(**given):
    return clocks_patterns.run(PatternsSettings.complete(**given))


def after(settings, action):
    return settings.changed(dict(settings), action.changes)


def synthesis(settings):
    """The last snapshot, once the page has shown that it can draw the first and the last."""
    first, *rest = clocks_synthesis.run(settings)
    for snapshot in (first, rest[-1]):
        assert set(synthesis_page.show(settings, snapshot).figures) <= set(synthesis_page.PAGE.figures)
    assert all(snapshot.verdict.grounds != "proved" for snapshot in (first, *rest[:-1]))
    return rest[-1]


def enclosures(**given):
    settings = EnclosuresSettings.complete(**given)
    *_, result = clocks_enclosures.run(settings)
    assert enclosures_page.show(settings, result).figures
    return result


@pytest.mark.parametrize(("order", "coupling"), [(4, 0.4), (8, 0.7), (10, 0.7), (20, 0.27)])
def test_the_random_plants_are_what_their_source_says(order, coupling):
    plant, recipe = SynthesisSettings(plant=f"clocks_{order}_states").whole_plant(), benchmark_plant(order, 0, coupling)
    assert np.abs(np.hstack([plant.A - recipe.A, plant.B - recipe.B])).max() <= 5e-5


def test_skew_breaks_the_opening_plant_and_the_worst_order_is_a_click_away():
    settings = PatternsSettings.complete(phase_1=0.5, phase_2=0.5, phase_3=0.5)
    in_step = clocks_patterns.run(settings)
    assert in_step.radius == pytest.approx(abs(settings.whole_plant().poles[0])) and in_step.verdict.tone == "maybe"
    worst = clocks_patterns.run(after(settings, in_step.verdict.actions[0]))
    A_s, _ = pattern_matrices(settings.whole_plant(), all_patterns(3))
    assert worst.radius == pytest.approx(np.abs(np.linalg.eigvals(A_s)).max()) and worst.verdict.tone == "no"


@pytest.mark.parametrize(
    "given", [{"clocks": "7 2 7"}, {"plant": "clocks_8_states"}, {"plant": "clocks_20_states"}], ids=str
)
def test_the_phases_of_a_pattern_give_it_back(given):
    settings = PatternsSettings.complete(**given)
    labels, seen = settings.labels(), clocks_patterns.run(settings).survey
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


def test_the_downloaded_certificate_holds_where_the_lqr_gain_fails():
    settings = SynthesisSettings.complete()
    result = synthesis(settings)
    saved = synthesis_page.show(settings, result).downloads[0].arrays
    assert verify(settings.whole_plant(), saved["K"], saved["Q"]) and result.verdict.grounds == "proved"
    assert result.loops["LQR gain"].survey.worst_radius > 1 > result.loops["Designed gain"].survey.worst_radius


def test_methods_side_by_side_agree_where_they_must():
    result = synthesis(
        SynthesisSettings.complete(method="all", objective="h2", plant="quadruple_tank", clocks="1 1 2 3")
    )
    trials = {trial.method: trial for trial in result.trials}
    exact = trials["exact"].state.bound
    assert trials["direct"].state.bound == pytest.approx(exact, rel=3e-3)
    assert all(trials[method].state.bound > exact * (1 - 3e-3) for method in ("polytope", "norm-bounded"))
    assert trials["large-n"].outcome == "does not fit" and "4 of the 4" in result.verdict.headline


@pytest.mark.parametrize(
    ("given", "tone", "headline"),
    [
        ({"plant": "clocks_2_3"}, "no", "No such certificate"),
        ({"plant": "clocks_2_3", "method": "all"}, "no", "No such certificate"),
        (UNREACHED, "no", "No such certificate"),
        ({"method": "polytope"}, "maybe", "No guarantee"),
        ({"goal": "analyse"}, "no", "Your gain is not stable"),
        ({**SWAP, "goal": "analyse", "gain": "0 -2; -2 0"}, "no", "fails when the order changes"),
    ],
    ids=str,
)
def test_a_run_without_a_certificate_offers_a_way_to_one(given, tone, headline):
    settings = SynthesisSettings.complete(**given)
    verdict = synthesis(settings).verdict
    assert verdict.tone == tone and headline in verdict.headline
    assert any(synthesis(after(settings, action)).state.certified for action in verdict.actions)


def test_the_parameter_dependent_form_claims_fixed_orders_only():
    result = synthesis(SynthesisSettings.complete(method="direct", form="parameter-dependent"))
    assert result.verdict.headline == "Certified for fixed orders."


@pytest.mark.parametrize(
    ("view", "model", "given", "cause"),
    [
        (clocks_patterns.run, PatternsSettings, {"clocks": "1 2"}, "needs 3 numbers"),
        (clocks_patterns.run, PatternsSettings, {"feedback": "typed", "gain": "1 2"}, "must be 2 x 3"),
        (clocks_patterns.run, PatternsSettings, {"schedule": "rates", "periods": "1 0 1"}, "between 0.1 and 10"),
        (clocks_patterns.run, PatternsSettings, {"plant": "clocks_4_states", "feedback": "symmetric"}, "more inputs"),
        (clocks_patterns.run, PatternsSettings, {**UNREACHED, "feedback": "lqr"}, "No LQR gain"),
        (clocks_synthesis.preview, SynthesisSettings, {"plant": "clocks_8_states", "method": "direct"}, "545,835"),
        (clocks_synthesis.preview, SynthesisSettings, {"plant": "clocks_20_states", "method": "exact"}, "large-n"),
        (clocks_synthesis.preview, SynthesisSettings, {"method": "large-n", "objective": "h2"}, "stability only"),
        (clocks_enclosures.preview, EnclosuresSettings, {"plant": "clocks_8_states", "clocks": ""}, "545,835"),
        (clocks_enclosures.preview, EnclosuresSettings, {"algorithm": "log-det", "dimension": 21}, "stops at 20"),
        (clocks_enclosures.preview, EnclosuresSettings, {"family": "norm-bounds"}, "wraps matrices"),
        (clocks_enclosures.preview, EnclosuresSettings, {"cloud": "typed", "points": "1 x"}, "cannot be read"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(view, model, given, cause):
    settings = model.complete(**given)
    with pytest.raises(InputError, match=cause) as refusal:
        view(settings)
    remedy = refusal.value.actions[0]
    assert set(remedy.changes) <= set(model.specs()) and view(after(settings, remedy)).verdict


def test_the_ellipsoid_methods_on_a_square():
    result = enclosures(cloud="typed", points="0 0\n2 0\n0 2\n2 2\n1 1", tolerance=1e-6)
    sizes = {wrap.method: wrap.size for wrap in result.wraps}
    assert [sizes[name] for name in ("wolfe-atwood", "khachiyan", "log-det")] == pytest.approx([2**0.5] * 3, rel=1e-4)
    assert len(sizes) == 5 and result.verdict.headline == "All 5 points are enclosed."


@pytest.mark.parametrize("family", clocks_enclosures.FAMILIES)
@pytest.mark.parametrize("plant", ["clocks_skew", "anytime_1"])
def test_every_family_encloses_a_plants_matrices(family, plant):
    result = enclosures(cloud="plant", plant=plant, family=family, drawing=3)
    assert len(result.wraps) >= 3 and all(wrap.outside == 0 for wrap in result.wraps)


def test_a_method_that_does_not_fit_is_left_out_with_its_reason():
    result = enclosures(dimension=21, count=60, tolerance=0.1)
    assert "stops at 20" in result.skipped["log-det"] and len(result.wraps) == 4


def test_a_preview_of_part_of_the_cloud_says_so():
    verdict = clocks_enclosures.preview(EnclosuresSettings.complete(count=10**6)).verdict
    assert verdict.grounds == "sampled" and "of the 1,000,000" in verdict.headline


def test_a_certified_gain_whose_plot_still_rises_says_so_and_offers_a_better_one():
    verdict = studies.run("/clocks/synthesis", plant="afti_16").verdict
    assert "decays later" in verdict.text
    better = studies.run("/clocks/synthesis", plant="afti_16", **verdict.actions[0].changes)
    norms = better.loops["Designed gain"].response.norms
    assert better.state.certified and norms[-1] < norms[0]


def test_remedies_do_not_lead_in_a_circle():
    given, seen = {"plant": "clocks_2_3"}, []
    while (verdict := studies.run("/clocks/synthesis", **given).verdict).actions:
        assert verdict.actions[0].label not in seen
        seen.append(verdict.actions[0].label)
        given |= verdict.actions[0].changes
    assert verdict.tone == "yes"


def test_a_true_order_that_is_ruled_out_is_owned_up_to():
    result = studies.run("/clocks/identify", plant="cart_stick")
    assert result.truth_place >= result.search.plausible and "true order is ruled out" in result.verdict.text
