import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.anytime_baselines import heapq_decode
from engine import Problem
from engine.anytime import ToeplitzCode
from engine.anytime.bounds.exponents import cutoff, fano_bias
from engine.anytime.coding.code import kernel_form
from engine.anytime.coding.stack import exchange, exchange_all, generator_blocks, new_noisy_link
from engine.anytime.loop.rig import draw
from engine.anytime.loop.run import noisy_run
from engine.anytime.sets.design import set_design
from engine.channels import BinaryGaussian, BinarySymmetric
from tests.engine.anytime.test_loop import EXAMPLE_2


def setting(seed, channel, n, k, steps):
    rng = np.random.default_rng(seed)
    code = ToeplitzCode.random(n, k, steps, rng)
    blocks = generator_blocks(kernel_form(code), steps)
    return code, blocks, rng.integers(2**k, size=steps), channel.ratios(rng, 1, steps, n)[0]


def signs(code, labels):
    """The codeword as ±1, from the parity-check encoder."""
    messages = np.asarray(labels)[:, None] >> np.arange(code.k) & 1
    return 1 - 2 * code.transmit(messages, np.zeros((len(labels), code.n), dtype=bool)).codewords


def likelihood_gap(seed, channel, n, bias):
    """How much less likely the stack's path is than the best of all paths."""
    code, blocks, labels, ratios = setting(seed, channel, n, 2, 4)
    seen = ratios * signs(code, labels)
    best = max((seen * signs(code, path)).sum() for path in itertools.product(range(4), repeat=4))
    return best - (seen * signs(code, exchange_all(new_noisy_link(blocks, ratios, bias, 1000), labels))).sum()


@given(st.integers(0, 2**32), st.sampled_from([BinarySymmetric(0.3), BinaryGaussian(-12)]), st.sampled_from([3, 6, 70]))
def test_without_a_reward_the_search_is_maximum_likelihood(seed, channel, n):
    assert likelihood_gap(seed, channel, n, np.inf) == pytest.approx(0, abs=1e-9)


def test_below_the_cutoff_the_fano_metric_nearly_always_finds_the_likeliest_path():
    channel = BinaryGaussian(-1)
    gaps = [likelihood_gap(seed, channel, 6, fano_bias(channel, 6, 2)) for seed in range(100)]
    assert np.mean(np.array(gaps) < 1e-9) >= 0.95


@given(st.integers(0, 2**32), st.sampled_from([1, 3, 100]))
def test_it_follows_the_textbook_algorithm(seed, budget):
    _, blocks, labels, ratios = setting(seed, BinaryGaussian(-3), 8, 3, 20)
    decided = exchange_all(new_noisy_link(blocks, ratios, 3, budget), labels)
    assert decided[decided >= 0].tolist() == heapq_decode(blocks[:, :, 0].tolist(), labels, ratios, 3, budget)


@pytest.mark.parametrize("spare", [40, 20_000])
def test_work_and_memory_are_bounded_and_revisions_are_reported(spare):
    _, blocks, labels, ratios = setting(1, BinaryGaussian(-1.5), 8, 3, 300)
    link, heard, revisions = new_noisy_link(blocks, ratios, 3, 20, spare), np.full(300, -1), 0
    for step, label in enumerate(labels):
        before = heard.copy()
        depth, unchanged = exchange(link, label, heard, step)
        assert (heard[:depth] >= 0).all() and (heard[depth:] == -1).all()
        assert unchanged == np.argmin(np.append((heard == before) & (heard >= 0), False))
        assert link.delays[step] == step + 1 - np.argmin(np.append((heard == labels)[: step + 1], False))
        revisions += unchanged < (before >= 0).sum()
    assert revisions > 5 and link.work.max() == 20 and link.counts[0] <= 304 + spare
    assert link.work.sum() * 2 > 304 + 40  # So the small pool did overflow.


def test_the_cutoff_rate_of_bit_flips():
    assert cutoff(BinarySymmetric(0.045), 1) == pytest.approx(0.5, abs=0.002)  # The textbook's R0 = 1/2 point.


@pytest.mark.parametrize("knows_input", [False, True])
@pytest.mark.parametrize("ellipsoid", [False, True])
def test_after_a_rewind_the_set_holds_the_state_again(knows_input, ellipsoid):
    channel, rng = BinarySymmetric(0.06), np.random.default_rng(0)
    code, _, _, ratios = setting(0, channel, 15, 4, 1000)
    design = set_design(Problem(EXAMPLE_2, 5, 5), 4, knows_input=knows_input, ellipsoid=ellipsoid)
    draws = draw(design, rng, rng, 1, 1000)
    run = noisy_run(design, code, draws, ratios, fano_bias(channel, 15, 4), 200)
    inside = (np.abs(run.states - run.centres) <= run.radii).all(axis=1)
    assert len(run.states) == 1000 and not inside.all()
    assert inside[run.delays == 0].all()
