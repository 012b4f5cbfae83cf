import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.anytime import ToeplitzCode
from engine.anytime.coding.code import kernel_form
from engine.anytime.coding.decoder import new_decoder, trace_delays


def rank(vectors):
    basis = []
    for vector in vectors:
        for other in basis:
            vector = min(vector, vector ^ other)
        basis += [vector] if vector else []
    return len(basis)


def parity_matrix(blocks, steps):
    length, rows, n = blocks.shape
    matrix = np.zeros((steps * rows, steps * n), dtype=int)
    for late in range(steps):
        for early in range(max(0, late - length + 1), late + 1):
            matrix[late * rows : (late + 1) * rows, early * n : (early + 1) * n] = blocks[late - early]
    return matrix


def brute_force_delays(blocks, erased):
    """A prefix of the erased columns is determined when it adds its full size to the rank of the rest."""
    (steps, n), rows = erased.shape, blocks.shape[1]
    matrix, delays = parity_matrix(blocks, steps), []
    for now in range(1, steps + 1):
        places = np.flatnonzero(erased[:now])
        columns = [int("".join(map(str, matrix[: now * rows, place])), 2) for place in places]
        whole = rank(columns)
        cuts = np.searchsorted(places, n * np.arange(now + 1))
        known = next(step for step in range(now, -1, -1) if whole == cuts[step] + rank(columns[cuts[step] :]))
        delays.append(now - known)
    return delays


@st.composite
def links(draw):
    n = draw(st.sampled_from([2, 3, 7, 15]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    length, density = draw(st.sampled_from([1, 3, 20])), draw(st.sampled_from([0.1, 0.5]))
    code = ToeplitzCode.random(n, draw(st.integers(1, n - 1)), length, rng, density)
    return code, rng.random((16, n)) < draw(st.floats(0, 1)), rng


@given(links())
def test_delays_equal_rank_tests(link):
    code, erased, _ = link
    assert code.delays(erased).tolist() == brute_force_delays(code.blocks, erased)


@pytest.mark.parametrize(("n", "k", "loss"), [(64, 32, 0.5), (65, 1, 0.97), (128, 40, 0.68), (150, 10, 0.93)])
def test_delays_equal_rank_tests_across_word_boundaries(n, k, loss):
    rng = np.random.default_rng(n)
    code, erased = ToeplitzCode.random(n, k, 7, rng), rng.random((7, n)) < loss
    expected = brute_force_delays(code.blocks, erased)
    assert max(expected) > 0
    assert code.delays(erased).tolist() == expected


@given(links(), st.sampled_from([0, 1, 3]))
def test_decoded_bits_are_the_sent_bits(link, ack_every):
    code, erased, rng = link
    messages = rng.random((len(erased), code.k)) < 0.5
    sent = code.transmit(messages, erased, ack_every)
    assert sent.delays.tolist() == code.delays(erased).tolist()
    assert sent.decoded.tolist() == messages[: len(erased) - sent.delays[-1]].tolist()


@pytest.mark.parametrize(("n", "k", "ack_every"), [(15, 10, 0), (15, 10, 1), (128, 88, 5), (128, 50, 0)])
def test_long_backlogs_near_capacity_decode_correctly(n, k, ack_every):
    rng = np.random.default_rng(0)
    code, messages = ToeplitzCode.random(n, k, 400, rng), rng.random((400, k)) < 0.5
    erased = rng.random((400, n)) < 0.98 - k / n
    sent = code.transmit(messages, erased, ack_every)
    assert sent.delays.max() >= 5 and len(sent.decoded) > 200
    assert (sent.decoded == messages[: len(sent.decoded)]).all()
    assert (sent.delays == code.delays(erased)).all()


@pytest.mark.parametrize(("n", "k", "loss"), [(15, 6, 0.3), (15, 6, 0.55), (56, 24, 0.48), (70, 6, 0.88)])
def test_batches_give_the_delays_and_work_of_single_steps(n, k, loss):
    """A second, empty word of checks changes nothing, but rules the batches out."""
    rng = np.random.default_rng(n)
    narrow, erased = kernel_form(ToeplitzCode.random(n, k, 30, rng)).columns, rng.random((3, 300, n)) < loss
    wide = np.concatenate([narrow, 0 * narrow], axis=2)
    batched, single = (trace_delays(new_decoder(columns, 300), columns, erased, 0) for columns in (narrow, wide))
    assert batched[0].max() > 1 and np.array_equal(batched, single)


def test_codewords_satisfy_the_parity_checks():
    rng = np.random.default_rng(1)
    code = ToeplitzCode.random(9, 4, 12, rng)
    sent = code.transmit(rng.random((12, 4)) < 0.5, np.zeros((12, 9), dtype=bool))
    assert np.linalg.matrix_rank(galois.GF2(code.blocks[0].astype(int))) == 5
    assert sent.codewords.any()
    assert not (parity_matrix(code.blocks, 12) @ sent.codewords.ravel() % 2).any()


def test_above_capacity_stops_at_the_limit():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"4096 erased bits.*above capacity"):
        ToeplitzCode.random(15, 13, 2000, rng).delays(rng.random((100_000, 15)) < 0.3)


def test_an_empty_run_has_no_delays():
    assert ToeplitzCode([[[1, 1]]]).delays(np.zeros((0, 2), dtype=bool)).size == 0


@pytest.mark.parametrize(
    ("blocks", "erased", "message"),
    [
        ([[1, 1]], None, "3 dimensions"),
        ([[[1, 2]]], None, "zeros and ones"),
        ([[[1, 1, 0], [1, 1, 0]]], None, "full rank 2, but its rank is 1"),
        ([[[1, 0], [0, 1]]], None, "0 < k < n"),
        ([[[1, 1]]], [[0, 0, 0]], "n = 2 columns, but it has 3"),
    ],
)
def test_bad_input_names_its_cause(blocks, erased, message):
    with pytest.raises(InputError, match=message):
        ToeplitzCode(blocks).delays(erased)
