import pytest

from engine.studies.clocks import enclosures as study
from engine.studies.clocks.enclosures import EnclosuresSettings
from pages.clocks import enclosures as enclosures_page
from tests.studies.buttons import assert_refused_with_a_remedy


def enclosures(**given):
    settings = EnclosuresSettings.complete(**given)
    *_, result = study.run(settings)
    assert enclosures_page.show(settings, result).figures
    return result


def test_the_ellipsoid_methods_on_a_square():
    result = enclosures(cloud="typed", points="0 0\n2 0\n0 2\n2 2\n1 1", tolerance=1e-6)
    sizes = {wrap.method: wrap.size for wrap in result.wraps}
    assert [sizes[name] for name in ("wolfe-atwood", "khachiyan", "log-det")] == pytest.approx([2**0.5] * 3, rel=1e-4)
    assert len(sizes) == 5 and result.verdict.headline == "All 5 points are enclosed."


@pytest.mark.parametrize("family", study.FAMILIES)
@pytest.mark.parametrize("plant", ["clocks_skew", "anytime_1"])
def test_every_family_encloses_a_plants_matrices(family, plant):
    result = enclosures(cloud="plant", plant=plant, family=family, drawing=3)
    assert len(result.wraps) >= 3 and all(wrap.outside == 0 for wrap in result.wraps)


def test_a_method_that_does_not_fit_is_left_out_with_its_reason():
    result = enclosures(dimension=21, count=60, tolerance=0.1)
    assert "stops at 20" in result.skipped["log-det"] and len(result.wraps) == 4


def test_a_preview_of_part_of_the_cloud_says_so():
    verdict = study.preview(EnclosuresSettings.complete(count=10**6)).verdict
    assert verdict.grounds == "sampled" and "of the 1,000,000" in verdict.headline


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"plant": "clocks_8_states", "clocks": ""}, "545,835"),
        ({"algorithm": "log-det", "dimension": 21}, "stops at 20"),
        ({"family": "norm-bounds"}, "wraps matrices"),
        ({"cloud": "typed", "points": "1 x"}, "cannot be read"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_refused_with_a_remedy(study.preview, EnclosuresSettings.complete(**given), cause)
