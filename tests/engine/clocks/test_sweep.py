import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import Plant
from engine.clocks import all_patterns, synthesize
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.synthesis import sweep
from engine.clocks.synthesis.certificate import Certificate, recheck
from engine.clocks.synthesis.search import cheapest_pattern
from engine.clocks.synthesis.slack import Slack, slack_of
from tests.engine.clocks.oracles import brute_patterns


def last_step(slack, labels, floor):
    return list(sweep.sweep(slack, np.array(labels), floor * np.eye(len(labels))))[-1]


@pytest.mark.parametrize("free", [8, 2])
@given(st.integers(0, 1000), st.lists(st.integers(0, 4), min_size=1, max_size=6), st.booleans())
def test_the_sweep_turns_exactly_at_the_worst_pattern(free, seed, clocks, quadratic):
    labels, n = np.unique(clocks, return_inverse=True)[1], len(clocks)
    A, W, V, Z = np.random.default_rng(seed).normal(size=(4, n, n))
    slack = Slack(A, -W @ W.T * quadratic, V, Z + Z.T, np.ones(n))
    patterns = all_patterns(n, labels)
    worst = np.linalg.eigvalsh(slack.at(patterns)).min()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweep, "_FREE_PLACEMENTS", free)
        below, above = last_step(slack, labels, worst - 1e-7), last_step(slack, labels, worst + 1e-7)
    assert below == sweep.Sweep(len(patterns))
    assert np.linalg.eigvalsh(slack.at(np.array([above.failure]))).min() < worst + 1e-7


@given(st.integers(0, 1000), st.integers(1, 4))
def test_the_subset_search_finds_the_cheapest_pattern(seed, n):
    costs = np.random.default_rng(seed).normal(size=(n, n))

    def cost(ranks):
        return sum(costs[i, j] for i in range(n) for j in range(n) if ranks[j] < ranks[i])

    found = tuple(cheapest_pattern(costs).tolist())
    assert found in brute_patterns(n)
    assert cost(found) == pytest.approx(min(map(cost, brute_patterns(n))))


@pytest.mark.parametrize("objective", ["stability", "decay", "h2", "hinf"])
def test_the_slack_and_the_products_pass_the_same_patterns(objective):
    base = benchmark_plant(4)
    plant = Plant(base.A, base.B, np.eye(2, 4), [[0.3, 0], [0.1, 0.5]])
    # Designed for two clocks and tested on four, so that some patterns fail.
    result = synthesize(plant, objective=objective, clocks=[0, 0, 1, 1], tolerance=0.05)
    rate = 0.9 if objective == "decay" else 1.0
    claim = Certificate(result.gain, result.lyapunov, objective, rate, result.bound)
    patterns = all_patterns(4)
    by_slack = np.linalg.eigvalsh(slack_of(plant, claim).at(patterns))[:, 0] > 0
    assert by_slack.tolist() == [recheck(plant, claim, row[None]).passed for row in patterns]
    assert 0 < by_slack.sum() < len(patterns)
