import heapq

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.delayless import make_code, paper
from engine.delayless.coding.codes import FAMILIES
from engine.delayless.coding.huffman import Codebook, word_lengths
from engine.delayless.packets import Codec
from engine.delayless.rates import at_sum_rate, predicted_rates


@given(st.lists(st.floats(1e-6, 1), min_size=2, max_size=40))
def test_word_lengths_are_optimal_and_complete(weights):
    lengths = word_lengths(np.array(weights))
    heap, cost = sorted(weights), 0.0
    while len(heap) > 1:
        merged = heapq.heappop(heap) + heapq.heappop(heap)
        cost += merged
        heapq.heappush(heap, merged)
    assert lengths @ weights == pytest.approx(cost)
    assert (0.5**lengths).sum() == 1


@given(st.integers(-40, 40) | st.integers(), st.integers(0, 4))
def test_every_integer_round_trips_and_damage_is_noticed(index, shift):
    book = Codebook([0.05, 0.2, 0.5, 0.2, 0.05], shift)
    packet = book.encode(index)
    assert book.decode(packet) == index
    if abs(index) < 2**50:
        assert book.cost(np.array([index >> shift])) == len(packet)
    for damaged in (packet[:-1], packet + "0", packet + "x"):
        with pytest.raises(InputError):
            book.decode(damaged)


@given(st.sampled_from(FAMILIES), st.floats(-50, 50) | st.floats(-1e30, 1e30), st.integers(0, 9))
def test_all_packets_give_the_value_to_half_a_step(family, value, time):
    codec = Codec(make_code(family, 4, 0.7, ratio=5), 100)
    dither = np.random.default_rng(time).random(codec.code.dithers) - 0.5
    decoded = codec.decode(codec.encode(value, dither, time), dither, time)
    assert abs(decoded - value) <= 0.35 + 1e-14 * (1 + abs(value))
    assert codec.decode([None] * codec.code.k, dither, time) is None


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("bits", [2.5, 11])
def test_real_packets_take_the_rate_asked_for(family, bits):
    shape = make_code(family, 2, 1.0, ratio=5)
    codec, rng = Codec(at_sum_rate(shape, bits * shape.k, 50.0), 50.0), np.random.default_rng(0)
    sizes = [
        sum(map(len, codec.encode(v, rng.random(shape.dithers) - 0.5, t)))
        for t, v in enumerate(rng.normal(0, 50**0.5, 2000))
    ]
    assert abs(np.mean(sizes) - bits * shape.k) < 4 * np.std(sizes) / 2000**0.5


def test_equation_40_of_table_4_and_its_limit():
    assert predicted_rates(paper.CODES["md21"], 120).high_resolution == pytest.approx(7.00, abs=0.01)
    fine = predicted_rates(make_code("multiple", 3, 1e-3, 7), 120)
    assert fine.entropy == pytest.approx(fine.high_resolution, abs=1e-3)


def test_equal_rates_recover_the_papers_steps(reference):
    for name in ("ind21", "md21", "ind32", "md32"):
        code = paper.CODES[name]
        fitted = at_sum_rate(code, paper.TABLE_4_SUM_RATES[name], reference.norms)
        assert fitted.step == pytest.approx(code.step, rel=0.01)


def test_a_rate_below_the_least_names_one_that_works(reference):
    with pytest.raises(InputError, match="cannot take 4") as refusal:
        at_sum_rate(paper.CODES["rep31"], 4, reference.norms)
    assert at_sum_rate(paper.CODES["rep31"], refusal.value.actions[0].changes["sum_rate"], reference.norms)
