"""The default swarm is that of section 6.2 of Przedwojski's thesis, cited in docs/applications.md."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.applications.swarm import Swarm, cancelling_contraction, census, design_steps, fly, stability_map_steps
from engine.clocks.cloud import matrix_cloud
from engine.clocks.model import closed_loops
from engine.clocks.patterns import all_patterns, pattern_count
from engine.ellipsoids import enclose


def every_loop(swarm, gain=None):
    return closed_loops(swarm.plant, gain, all_patterns(2 * swarm.vehicles, swarm.clocks))


def every_radius(swarm):
    return np.abs(np.linalg.eigvals(every_loop(swarm))).max(axis=1)


def test_the_thesis_swarm():
    swarm = Swarm()
    result = census(swarm)
    assert swarm.delta == pytest.approx(0.09)
    assert (result.unstable, result.patterns) == ((every_radius(swarm) > 1).sum(), 4683) == (2520, 4683)
    assert (result.groupings[0].radius, result.worst.radius) == pytest.approx((0.9044888059, 1.060078831))
    assert all((grouping.radius > 1) == (len(grouping.sizes) >= 5) for grouping in result.groupings)
    assert cancelling_contraction(swarm) == pytest.approx(0.5263630051)
    assert enclose(matrix_cloud(swarm.plant, swarm.clocks).reshape(4683, -1), method="pca").rank == 60


@given(st.integers(2, 5), st.floats(0.05, 1), st.floats(0, 0.9))
def test_symmetry_shortcuts_match_enumeration(vehicles, share, contraction):
    swarm = Swarm(vehicles, share * np.sqrt(1 - contraction), contraction)
    groupings = census(swarm).groupings
    radii = np.repeat([grouping.radius for grouping in groupings], [grouping.patterns for grouping in groupings])
    assert np.sort(radii) == pytest.approx(np.sort(every_radius(swarm)), abs=1e-6)
    norms = np.linalg.norm(every_loop(swarm, swarm.cancelling_gain), 2, axis=(1, 2))
    assert cancelling_contraction(swarm) == pytest.approx(norms.max())


def test_twelve_vehicles_are_counted_in_full():
    assert census(Swarm(12)).patterns == pattern_count(12)


def test_the_map_matches_enumeration():
    chart = list(stability_map_steps(4, 11))[-1]
    assert chart.done == chart.total
    assert 0 < (chart.radius[1:] > 1).sum() < chart.valid[1:].sum()
    for row, column in np.argwhere(chart.valid):
        radii = every_radius(Swarm(4, chart.rotations[column], chart.contractions[row]))
        assert chart.radius[row, column] == pytest.approx(radii.max(), abs=1e-6)
        assert chart.unstable[row, column] == pytest.approx((radii > 1 - 1e-9).mean())


def test_flights_follow_the_pattern_model_and_control_gathers_the_swarm():
    swarm, ranks = Swarm(), np.array([3, 0, 1, 4, 2, 5])
    free, held = fly(swarm, ranks, periods=100), fly(swarm, ranks, swarm.cancelling_gain)
    loop = closed_loops(swarm.plant, swarm.cancelling_gain, ranks[swarm.clocks])
    assert held.positions[12].ravel() == pytest.approx(loop @ loop @ held.positions[0].ravel())
    assert held.moved[1].tolist() == (ranks == 0).tolist()
    assert free.spread[-1] > 10 * free.spread[0]
    assert held.spread[-1] < 1e-9
    assert fly(swarm, ranks, periods=1000).diverged


def test_a_designed_gain_contracts_every_pattern():
    swarm = Swarm(4, 0.95, 0.05)
    assert census(swarm).unstable
    result = list(design_steps(swarm))[-1]
    G = np.linalg.cholesky(result.lyapunov)
    assert np.linalg.norm(np.linalg.solve(G, every_loop(swarm, result.gain) @ G), 2, axis=(1, 2)).max() < 1


def test_refusals():
    with pytest.raises(InputError, match=r"at most 0\.707") as refusal:
        Swarm(6, 0.9, 0.5)
    assert Swarm(6, contraction=0.5, **refusal.value.actions[0].changes).delta >= 0
    with pytest.raises(InputError, match="one per vehicle"):
        fly(Swarm(), [0, 1])
