import pytest

from engine import studies
from tests.studies.buttons import assert_run_refused_with_a_remedy, follow, preset

ROUTE = "/network/loss"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sensor_loss": 0.9}, "outruns any filter"),
        ({"actuator_loss": 0.3, "actuator_burst": 2}, "outruns any controller"),
        ({"plant": "double_pendulum", "acknowledged": False, "actuator_loss": 0.6}, "which inputs arrived"),
    ],
)
def test_an_unstable_loop_gets_its_cause_and_a_remedy(given, cause):
    verdict = studies.run(ROUTE, **given).verdict
    assert verdict.tone == "no" and cause in verdict.text
    assert follow(ROUTE, given, verdict.actions[0]).verdict.tone != "no"


@pytest.mark.parametrize(("label", "other"), [("Zero wins", "hold"), ("Holding wins", "zero")])
def test_the_presets_are_named_truly(label, other):
    given = dict(preset(ROUTE, label))
    assert (
        studies.run(ROUTE, **given).performance.cost < studies.run(ROUTE, **given | {"on_loss": other}).performance.cost
    )


def test_a_loop_too_large_to_analyse_whole_has_a_way_out():
    given = {"plant": "clocks_20_states", "acknowledged": False, "sensor_burst": 2, "actuator_burst": 2}
    assert_run_refused_with_a_remedy(ROUTE, given, "second moments")
