import control
import numpy as np
import pytest

from engine import studies
from engine.clocks.analysis import verify
from engine.clocks.benchmark_plants import benchmark_plant
from engine.studies.clocks import synthesis as study
from engine.studies.clocks.synthesis import SynthesisSettings
from engine.studies.lookup import settings_for
from pages.clocks import synthesis as synthesis_page
from tests.real_plants import typed
from tests.studies.buttons import after, assert_refused_with_a_remedy

# K = -A makes each order of this plant nilpotent, yet no common Lyapunov matrix exists.
SWAP = {"plant": "typed", "A": "0 2; 2 0", "B": "1 0; 0 1", "C": ""}
UNREACHED = {"plant": "typed", "A": "2 0; 0 0.5", "B": "0; 1", "C": ""}


def synthesis(settings):
    """The last snapshot, once the page has shown that it can draw the first and the last."""
    first, *rest = study.run(settings)
    for snapshot in (first, rest[-1]):
        assert set(synthesis_page.show(settings, snapshot).figures) <= set(synthesis_page.PAGE.figures)
    assert all(snapshot.verdict.grounds != "proved" for snapshot in (first, *rest[:-1]))
    return rest[-1]


@pytest.mark.parametrize(("order", "coupling"), [(4, 0.4), (8, 0.7), (10, 0.7), (20, 0.27)])
def test_the_random_plants_are_what_their_source_says(order, coupling):
    plant, recipe = SynthesisSettings(plant=f"clocks_{order}_states").whole_plant(), benchmark_plant(order, 0, coupling)
    assert np.abs(np.hstack([plant.A - recipe.A, plant.B - recipe.B])).max() <= 5e-5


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
    assert result.verdict.headline.startswith("Certified for fixed orders")


def test_a_gain_for_stability_alone_owns_up_to_its_transient_and_its_cost():
    stable = studies.run("/clocks/synthesis", plant="afti_16", objective="stability")
    assert "decays later" in stable.verdict.text and "times as much as the LQR" in stable.verdict.text
    better = studies.run("/clocks/synthesis", plant="afti_16", **stable.verdict.actions[0].changes)
    assert better.state.bound < stable.loops["Designed gain"].steady.costs[0]


def test_remedies_do_not_lead_in_a_circle():
    given, seen = {"plant": "clocks_2_3"}, []
    while (verdict := studies.run("/clocks/synthesis", **given).verdict).actions:
        assert verdict.actions[0].label not in seen
        seen.append(verdict.actions[0].label)
        given |= verdict.actions[0].changes
    assert verdict.tone == "yes"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"plant": "clocks_8_states", "method": "direct"}, "545,835"),
        ({"plant": "clocks_20_states", "method": "exact"}, "large-n"),
        ({"method": "large-n", "objective": "h2"}, "stability and lq only"),
        ({**typed("dc_motor_position"), "Q": "0 0 1"}, "Q must weigh"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_refused_with_a_remedy(study.preview, SynthesisSettings.complete(**given), cause)


def test_the_default_states_the_price_of_the_users_own_cost():
    given = {**typed("cart_pole_two_sensors"), "Q": "100 1 400 1", "R": "0.5", "process_noise": "0.001 0.02 0.001 0.05"}
    settings = SynthesisSettings.complete(**given, input_weight=2, state_names="x (m), v (m/s), tilt (rad), w (rad/s)")
    result = synthesis(settings)
    view = synthesis_page.show(settings, result)
    saved, plant = view.downloads[0].arrays, settings.whole_plant()
    Q, W = np.diag([100.0, 1, 400, 1]), np.diag(np.array([0.001, 0.02, 0.001, 0.05]) ** 2 / 12)
    K, S, _ = control.dlqr(plant.A, plant.B, Q, 1)
    assert verify(plant, saved["K"], saved["Q"], W=W)
    price = np.trace((Q + saved["K"].T @ saved["K"]) @ saved["Q"]) / np.trace(S @ W)
    assert 1 < price < 1.1 and f"no more than {np.ceil(1000 * price) / 1000:g} times" in result.verdict.headline
    assert "guess" not in result.verdict.text
    rms = {row[0]: [float(cell) for cell in row[1:]] for row in view.tables[-1].rows}
    nominal, in_step, at_worst, bound = rms["x3 tilt (rad)"]
    assert nominal == pytest.approx(control.dlyap(plant.A - plant.B @ K, W)[2, 2] ** 0.5, rel=5e-3)
    assert in_step <= at_worst <= bound


def test_the_quadrotor_opens_on_an_exact_design_and_a_guess_is_called_one():
    assert SynthesisSettings.complete(plant="quadrotor").method == "exact"
    assert "guess" in synthesis(SynthesisSettings.complete(**typed("mass_spring", noise=""))).verdict.text


def test_your_own_gain_gets_a_cost_bound_no_lower_than_the_designed_one():
    designed = synthesis(SynthesisSettings.complete(**typed("ball_and_beam"))).state
    lqr = synthesis(SynthesisSettings.complete(**typed("ball_and_beam"), goal="analyse")).state
    assert designed.price < lqr.price < 1.1


@pytest.mark.parametrize(("plant", "method"), [({}, "exact"), (typed("quadrotor", noise=1), "large-n")])
def test_version_1_keeps_what_it_left_open(plant, method):
    settings = settings_for("/clocks/synthesis", plant, version=1)
    assert (settings.objective, settings.method, settings.steps) == ("stability", method, 40)
