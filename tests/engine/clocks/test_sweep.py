import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import Plant
from engine.clocks import all_patterns, synthesize
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.costs import QuadraticCost
from engine.clocks.model import descriptor
from engine.clocks.synthesis import sweep
from engine.clocks.synthesis.certificate import Certificate, recheck
from engine.clocks.synthesis.search import cheapest_pattern
from engine.clocks.synthesis.slack import Slack, slack_of
from tests.engine.clocks.oracles import brute_patterns


def last_step(slack, labels, floor):
    return list(sweep.sweep(slack, np.array(labels), floor * np.eye(len(labels))))[-1]


@pytest.mark.parametrize("chunk", [10**6, 7])
@pytest.mark.parametrize("density", [1, 0.6, 0.3])
@given(st.integers(0, 1000), st.lists(st.integers(0, 4), min_size=1, max_size=6), st.booleans())
def test_the_sweep_turns_exactly_at_the_worst_pattern(chunk, density, seed, clocks, quadratic):
    labels, n = np.unique(clocks, return_inverse=True)[1], len(clocks)
    rng = np.random.default_rng(seed)
    A, W, V, Z = rng.normal(size=(4, n, n))
    A = A * (rng.random((n, n)) < density)
    slack = Slack(A, -W @ W.T * quadratic, V, Z + Z.T, np.ones(n))
    patterns = all_patterns(n, labels)
    worst = np.linalg.eigvalsh(slack.at(patterns)).min()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweep, "_ORDERS_PER_CHUNK", chunk)
        below, above = last_step(slack, labels, worst - 1e-7), last_step(slack, labels, worst + 1e-7)
    assert below == sweep.Sweep(len(np.unique(descriptor(A, patterns) != 0, axis=0)))
    assert np.linalg.eigvalsh(slack.at(np.array([above.failure]))).min() < worst + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_a_chain_among_twelve_clocks_has_three_choices_a_link(seed):
    rng = np.random.default_rng(seed)
    A, W, V, Z = rng.normal(size=(4, 12, 12))
    chain = rng.permutation(12)
    A = A * (np.abs(chain[:, None] - chain) == 1) * (np.maximum(chain[:, None], chain) < 9)
    slack = Slack(A, -W @ W.T, V, Z + Z.T, np.ones(12))
    # Each of the 8 links goes up, goes down or is a tie.
    steps = np.pad(list(itertools.product((-1, 0, 1), repeat=8)), ((0, 0), (1, 3)))
    worst = np.linalg.eigvalsh(slack.at(steps.cumsum(axis=1)[:, chain])).min()
    assert last_step(slack, range(12), worst - 1e-7) == sweep.Sweep(3**8)
    failure = last_step(slack, range(12), worst + 1e-7).failure
    assert np.linalg.eigvalsh(slack.at(np.array([failure]))).min() < worst + 1e-7


@given(st.integers(0, 1000), st.integers(1, 4))
def test_the_subset_search_finds_the_cheapest_pattern(seed, n):
    costs = np.random.default_rng(seed).normal(size=(n, n))

    def cost(ranks):
        return sum(costs[i, j] for i in range(n) for j in range(n) if ranks[j] < ranks[i])

    found = tuple(cheapest_pattern(costs).tolist())
    assert found in brute_patterns(n)
    assert cost(found) == pytest.approx(min(map(cost, brute_patterns(n))))


@pytest.mark.parametrize("objective", ["stability", "decay", "h2", "hinf", "lq"])
def test_the_slack_and_the_products_pass_the_same_patterns(objective):
    base = benchmark_plant(4)
    plant = Plant(base.A, base.B, np.eye(2, 4), [[0.3, 0], [0.1, 0.5]])
    # Designed for two clocks and tested on four, so that some patterns fail.
    result = synthesize(plant, objective=objective, clocks=[0, 0, 1, 1], tolerance=0.05)
    rate = 0.9 if objective == "decay" else 1.0
    cost = QuadraticCost.checked(plant) if objective == "lq" else None
    claim = Certificate(result.gain, result.lyapunov, objective, rate, result.bound, cost)
    patterns = all_patterns(4)
    by_slack = np.linalg.eigvalsh(slack_of(plant, claim).at(patterns))[:, 0] > 0
    assert by_slack.tolist() == [recheck(plant, claim, row[None]).passed for row in patterns]
    assert 0 < by_slack.sum() < len(patterns)
