"""Published values are from Przedwojski's thesis, cited in docs/clocks.md."""

import numpy as np
import pytest

from engine import InputError, studies
from engine.applications.swarm import Swarm, stability_border, stability_map_steps
from engine.clocks.model import closed_loops
from engine.clocks.patterns import all_patterns
from tests.studies.buttons import assert_run_refused_with_a_remedy, follow

ROUTE = "/applications/swarm"


def test_the_swarm_has_the_published_count_and_a_way_to_none():
    result = studies.run(ROUTE)
    assert "2,520 of 4,683" in result.verdict.headline
    assert result.free.spread[-1] > result.free.spread[0] > 1e6 * result.controlled.spread[-1]
    assert follow(ROUTE, {}, result.verdict.actions[0]).census.unstable == 0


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
    result, swarm = studies.run(ROUTE, "design", vehicles=4), Swarm(4)
    loops, Q = closed_loops(swarm.plant, result.gain, all_patterns(8, swarm.clocks)), result.lyapunov
    assert result.verdict.grounds == "proved" and not np.allclose(result.gain, swarm.cancelling_gain)
    assert np.linalg.eigvalsh(Q - loops @ Q @ loops.mT).min() > 0
    with pytest.raises(InputError, match="up to 8"):
        studies.run(ROUTE, "design", vehicles=9)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"contraction": 0.5}, "at most 0.707"),
        ({"order": "typed", "ranks": "1 2"}, "per vehicle"),
    ],
)
def test_a_refusal_names_its_cause_and_its_remedy_works(given, cause):
    assert_run_refused_with_a_remedy(ROUTE, given, cause)
