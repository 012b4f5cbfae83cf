import numpy as np
import pytest

from engine import studies
from engine.studies.applications import switching as study
from engine.studies.lookup import settings_for
from tests.studies.buttons import assert_run_refused_with_a_remedy, follow

ROUTE = "/applications/switching"


@pytest.mark.parametrize(
    ("family", "outcome"),
    [("skewed", "stable"), ("cyclic", "unstable"), ("unstable_pair", "unstable"), ("undecided_pair", "undecided")],
)
def test_small_sets_are_decided_live(family, outcome):
    result = study.preview(settings_for(ROUTE, {"family": family}))
    assert (result.decision.outcome, result.complete) == (outcome, True)
    assert ("unsound" in result.verdict.text) == (family == "cyclic")


@pytest.mark.parametrize("family", ["gripenberg", "ahmadi", "parrilo", "ando_shih"])
def test_products_decide_what_one_quadratic_norm_cannot(family):
    result = study.preview(settings_for(ROUTE, {"family": family}))
    assert (result.decision.outcome, result.verdict.tone, result.bracket.closed) == ("undecided", "yes", True)


def test_a_radius_within_the_tolerance_of_one_is_left_open_until_that_is_finer():
    given = {"family": "ahmadi", "radius": 0.9995}
    verdict = studies.run(ROUTE, **given).verdict
    assert verdict.grounds == "undecided" and follow(ROUTE, given, verdict.actions[0]).verdict.tone == "yes"


def test_part_of_a_set_proves_nothing():
    text = "0.5 0\n0 0.5\n" * 6300 + "2 0\n0 2"
    settings = settings_for(ROUTE, {"family": "typed", "matrices": text})
    assert study.preview(settings).verdict.grounds == "sampled"
    *_, result = study.run(settings)
    assert "matrix 6301" in result.verdict.text


def test_lowering_the_level_gives_a_checked_lyapunov_matrix():
    verdict = studies.run(ROUTE, level=1.2).verdict
    result = follow(ROUTE, {}, verdict.actions[0])
    A, P = result.matrices, result.decision.lyapunov
    assert (verdict.tone, result.verdict.tone) == ("no", "yes")
    assert np.linalg.eigvalsh(P - A.mT @ P @ A).min() > 0 < np.linalg.eigvalsh(P).min()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"family": "typed", "matrices": "1 2\n3 4\n\n1 2 3"}, "size|square"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_run_refused_with_a_remedy(ROUTE, given, cause)
