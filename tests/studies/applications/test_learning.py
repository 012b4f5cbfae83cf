"""Published values are from Przedwojski's thesis, cited in docs/clocks.md."""

import numpy as np
import pytest

from engine import studies
from engine.applications.learning import inverse_law
from engine.applications.learning_examples import EXAMPLE_6_1, PRINTED_LAWS
from engine.studies.applications import learning as study
from engine.studies.lookup import settings_for
from tests.studies.buttons import assert_run_refused_with_a_remedy, follow, preset

ROUTE = "/applications/learning"


@pytest.mark.parametrize("law", study.DESIGNED)
def test_each_design_learns_within_its_proved_bound(law):
    order = {"order": "together"} if law == "nominal" else {"order": "typed", "ranks": "1 2 3\n3 1 1"}
    result = studies.run(ROUTE, plant="learning_mild", law=law, rate=0.98, **order)
    assert (result.trials.across <= result.guarantee).all()
    assert result.trials.across[-1] < 0.5 * result.trials.across[0]


def test_the_nominal_law_fails_where_the_robust_one_learns():
    nominal, robust = (studies.run(ROUTE, **preset(ROUTE, name)) for name in ("Nominal law fails", "Robust law"))
    assert (nominal.verdict.tone, nominal.guarantee, robust.verdict.grounds) == ("no", None, "proved")
    assert nominal.trials.across[-1] > nominal.trials.across[0] > 1e6 * robust.trials.across[-1]
    assert follow(ROUTE, preset(ROUTE, "Nominal law fails"), nominal.verdict.actions[0]).verdict.tone == "yes"


def test_example_6_1():
    printed = study.preview(settings_for(ROUTE, {"plant": "clocks_6_1"}))
    assert (printed.conditions.failures("joint"), printed.conditions.failures("state")) == (225, 7)
    designed = studies.run(ROUTE, plant="clocks_6_1", law="polytopic")
    assert (designed.verdict.headline, designed.shown) == (
        "No guarantee: the polytopic design (A.1) has no solution.",
        "inverse",
    )
    fixed = studies.run(ROUTE, plant="clocks_6_1", law="6.20")
    assert (fixed.verdict.grounds, fixed.conditions.failures()) == ("sampled", 0)
    switched = follow(ROUTE, {}, fixed.verdict.actions[0])
    assert "6.43" in switched.verdict.text and switched.trials.across[-1] > 1e10
    inverse = inverse_law(EXAMPLE_6_1, 0.4769)
    assert np.allclose([inverse.K1, inverse.K2], [PRINTED_LAWS["6.20"].K1, PRINTED_LAWS["6.20"].K2])


def test_a_learning_preview_claims_nothing_for_a_design_it_skipped():
    result = study.preview(settings_for(ROUTE, {"plant": "clocks_2_2"}))
    assert (result.verdict.grounds, result.complete, result.guarantee) == ("undecided", False, None)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"plant": "delayless"}, "rank 0"),
        ({"plant": "clocks_8_states", "law": "inverse"}, "rank 4"),
        ({"law": "6.20"}, "Example 6.1"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_run_refused_with_a_remedy(ROUTE, given, cause)
