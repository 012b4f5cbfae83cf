"""Expected values were calculated independently from the formulas in docs/anytime.md."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import entropy, norm

from engine import InputError, Plant
from engine.anytime import Requirements, requirements
from engine.anytime.bounds import exponents
from engine.anytime.bounds.margins import Guarantee
from engine.anytime.sets.companion import companion_form, companion_matrix
from engine.channels import BinaryGaussian, BinarySymmetric, BitErasure, GilbertElliott, PacketErasure

K = np.arange(1, 11)
CHANNELS = st.one_of(
    st.builds(BitErasure, st.floats(0, 0.99)),
    st.builds(PacketErasure, st.floats(0, 0.99), st.integers(1, 20)),
    st.builds(GilbertElliott, *[st.floats(0.001, 1)] * 2, *[st.floats(0, 1)] * 2, st.integers(1, 20)),
    st.builds(BinarySymmetric, st.floats(0, 0.5)),
    st.builds(BinaryGaussian, st.floats(-15, 15)),
)


def plant_of(a):
    return Plant(companion_matrix(np.array(a, dtype=float)), np.eye(len(a)), np.eye(1, len(a)))


def test_exponents_of_the_erasure_channel():
    channel = BitErasure(0.3)
    theorem = [8.3824, 6.3021, 4.7557, 3.5278, 2.5294, 1.7129, 1.0491, 0.5186, 0.1082, 0]
    random = [8.3223, 7.3223, 6.3223, 5.3223, 4.3223, 3.3223, 2.3223, 1.3223, 0.4887, 0.0561]
    packing = [19.5317, 15.1121, 11.5584, 8.6153, 6.1681, 4.1559, 2.5459, 1.3235, 0.4887, 0.0561]
    assert exponents.theorem_bound(channel, 15, K) == pytest.approx(theorem, abs=1e-3)
    assert exponents.random_coding(channel, 15, K) == pytest.approx(random, abs=1e-3)
    assert exponents.converse(channel, 15, K) == pytest.approx(packing, abs=1e-3)


@pytest.mark.parametrize("density", [0.25, 0.4, 0.5])
def test_theorem_2_ends_at_its_stated_rate(density):
    edge = 100 * (1 - np.log2(1.2) / np.log2(1 / (1 - density)))
    below, above = exponents.distance_bound(0.2, 100, [edge - 0.01, edge + 0.01], density)
    assert below > 0 == above


def test_bit_flip_bounds_match_their_divergences():
    radius = brentq(lambda p: entropy([p, 1 - p], base=2) - 0.6, 1e-9, 0.5)

    def divergence(p):
        return 10 * entropy([p, 1 - p], [0.01, 0.99], base=2)

    assert exponents.flip_bound(0.01, 10, 4)[0] == pytest.approx(divergence(radius / 2))
    assert exponents.converse(BinarySymmetric(0.01), 10, 4)[0] == pytest.approx(divergence(radius), abs=1e-3)


def test_gaussian_channel_matches_its_cutoff_rate_and_capacity():
    channel, mean = BinaryGaussian(2.0), np.sqrt(2 * 10**0.2)
    assert exponents.random_coding(channel, 1, 0)[0] == pytest.approx(1 - np.log2(1 + np.exp(-(10**0.2))))
    mixture = quad(lambda y: -(p := (norm.pdf(y - mean) + norm.pdf(y + mean)) / 2) * np.log2(p), -12, 12)[0]
    assert channel.capacity == pytest.approx(mixture - np.log2(2 * np.pi * np.e) / 2)


def test_burst_exponent_matches_a_sum_over_state_paths():
    channel = GilbertElliott(0.2, 0.5, 0.1, 0.6, packets=2)
    moments = [(loss + (1 - loss) / 8) ** 2 for loss in (0.1, 0.6)]  # E[2^-received] for two 3-bit packets.

    def total(steps):
        return sum(
            channel.stationary[path[0]]
            * np.prod([moments[state] for state in path])
            * np.prod([channel.transitions[move] for move in itertools.pairwise(path)])
            for path in itertools.product((0, 1), repeat=steps)
        )

    assert exponents.random_coding(channel, 6, 0)[0] == pytest.approx(np.log2(total(10) / total(11)), abs=1e-4)


def test_packets_and_bursts_reduce_to_simpler_channels():
    bits = exponents.random_coding(BitErasure(0.3), 15, K)
    assert exponents.random_coding(PacketErasure(0.3, 15), 15, K) == pytest.approx(bits)
    packets = exponents.random_coding(PacketErasure(0.3, 3), 15, K)
    assert exponents.random_coding(GilbertElliott(0.1, 0.4, 0.3, 0.3, 3), 15, K) == pytest.approx(packets)


def test_one_packet_cannot_beat_the_chance_of_losing_it():
    assert not exponents.theorem_bound(PacketErasure(0.3), 128, K).any()
    assert (exponents.converse(PacketErasure(0.3), 128, K) <= np.log2(1 / 0.3)).all()


@given(CHANNELS, st.integers(2, 128), st.floats(0.01, 0.5) | st.just(0.5))
def test_guarantees_fall_with_k_and_respect_the_converse(channel, n, density):
    k = np.arange(1, n)
    offered, limit = exponents.best_bound(channel, n, k, density), exponents.converse(channel, n, k)
    assert (offered[1:] <= offered[:-1]).all()
    assert (offered <= limit + 1e-9).all()
    assert not offered[k > n * channel.capacity + 1e-6].any()


@pytest.mark.parametrize(
    ("a", "box", "ellipsoid_bits", "limit_exponent"),
    [
        ([-2], (1, 2), 1, 2),
        ([-2, -0.25, 0.5], (1.4594, 2.2944), 2.4042, 2),
        ([-3.3, 3.27, -0.98], (2.9165, 4.1033), 3.9259, 1.6226),
    ],
)
def test_requirements(a, box, ellipsoid_bits, limit_exponent):
    plant = plant_of(a)
    assert (requirements(plant).bits, requirements(plant).exponent) == pytest.approx(box, abs=1e-3)
    assert requirements(plant, "ellipsoid").bits == pytest.approx(ellipsoid_bits, abs=1e-3)
    for method in ("ellipsoid", "limit"):
        assert requirements(plant, method, moment=4).exponent == pytest.approx(2 * limit_exponent, abs=2e-3)


def test_coding_less_often_tends_to_the_limit():
    plant = plant_of([-2, -0.25, 0.5])
    bits = [requirements(plant, every=every).bits for every in (2, 4, 8)]
    assert bits == pytest.approx([1.3841, 1.0463, 1.0014], abs=1e-3)
    assert requirements(plant, "limit").bits == pytest.approx(1)


def test_coding_less_often_can_hide_a_mode():
    with pytest.raises(InputError, match="look alike"):
        requirements(plant_of([0, -4]), every=2)


@given(st.integers(1, 5), st.integers(0, 2**32))
def test_the_companion_form_is_a_change_of_coordinates(order, seed):
    rng = np.random.default_rng(seed)
    plant = Plant(rng.normal(size=(order, order)), np.ones(order), rng.normal(size=order))
    form = companion_form(plant)
    assert form.transform @ plant.A == pytest.approx(companion_matrix(form.a) @ form.transform, abs=1e-8)
    assert requirements(plant).bits == pytest.approx(requirements(Plant(plant.A, plant.B)).bits)


def test_an_unobservable_plant_is_refused():
    with pytest.raises(InputError, match=r"mode at 2 .* no sensor shows"):
        requirements(Plant(np.diag([0.5, 2]), [1, 1], [1, 0]))


def test_margins_agree_with_a_plain_search():
    guarantee, channel = Guarantee(Requirements(2.9165, 4.1033)), BitErasure(0.3)
    assert guarantee.least_n(channel, 3) == next(n for n in range(2, 99) if guarantee.usable(channel, n))
    # On the straight part of the random-coding bound, n (1 - log2(1 + loss)) - k must exceed the demand.
    assert guarantee.worst_quality(channel, 15, 3) == pytest.approx(2 ** (1 - 7.1033 / 15) - 1, abs=1e-3)
    k, top = guarantee.region(channel, 15)
    assert (k[0], top[-1]) == pytest.approx((2.9165, 4.1033), abs=5e-3)
