import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.delayless import index_assignment, make_code, paper
from engine.delayless.coding.assignment import IndexAssignment
from engine.delayless.coding.codes import approximate_noise
from engine.delayless.single.design import decibels

MAPS = [index_assignment(k, r) for k in range(2, 6) for r in range(3, 16, 2)] + list(paper.MAPS.values())


@given(st.lists(st.integers(-(2**60), 2**60), max_size=8))
def test_every_map_inverts_and_repeats(values):
    for assignment in MAPS:
        b = np.concatenate([np.array(values, dtype=np.int64), assignment.values])
        tuples = assignment.encode(b)
        assert not (tuples % assignment.ratio).any()
        assert (assignment.decode(tuples) == b).all()
        assert (assignment.encode(b - assignment.period) == tuples - assignment.period).all()


def test_noise_formula_against_every_subset():
    for assignment in MAPS:
        subsets = list(itertools.product((0, 1), repeat=assignment.k))
        means = [
            np.mean([assignment.subset_noise(s) for s in subsets if sum(s) == j]) for j in range(1, assignment.k + 1)
        ]
        assert assignment.noise == pytest.approx(means)


def test_least_noise_against_brute_force():
    # All ways to give nine indices distinct pairs modulo 9, by dynamic programming over the pairs.
    best = {0: 0.0}
    for first, gap in itertools.product((0, 3, 6), range(-9, 10, 3)):
        for taken, cost in list(best.items()):
            for b in (b for b in range(9) if not taken >> b & 1):
                error = min(((first + s - b) ** 2 + (first + gap + s - b) ** 2) / 2 for s in (-18, -9, 0, 9))
                best[taken | 1 << b] = min(best.get(taken | 1 << b, np.inf), cost + error)
    assert index_assignment(2, 3).noise[0] == pytest.approx(1 / 12 + best[511] / 9)


def test_our_maps_are_unbiased_and_no_worse_than_the_papers():
    assert all(abs((a.table.mean(axis=1) - a.values).mean()) < 1e-9 for a in MAPS[:-3])
    assert all(index_assignment(a.k, a.ratio).noise[0] <= a.noise[0] + 1e-12 for a in paper.MAPS.values())
    assert index_assignment(3, 7).noise[0] < 0.85 * paper.TABLE_1.noise[0]


def test_worked_example_of_section_5_3_1():
    assert paper.TABLE_1.encode([27]).tolist() == [[35, 28, 21]]
    decoded = [paper.TABLE_1.reconstruct([27], s)[0] for s in ([1, 1, 1], [1, 1, 0], [0, 0, 1], [0, 0, 0])]
    assert decoded == [27, 31.5, 21, 0]


def test_formula_column_of_table_2():
    # The printed column follows from psi = 1.15, though the text says 1.1547.
    codes = [make_code("multiple", 3, step, 7) for step in paper.TABLE_2_STEPS]
    ours = decibels([approximate_noise(code, psi=1.15) for code in codes])
    assert ours == pytest.approx(np.array(paper.TABLE_2_FORMULA), abs=0.006)


@pytest.mark.parametrize("k", [2, 4, 5])
def test_formula_39_is_close_for_large_ratios(k):
    code = make_code("multiple", k, 1.0, 31)
    assert abs(decibels(approximate_noise(code)[0] / code.noise[0])) < 0.5


def test_bad_settings_name_their_neighbours():
    with pytest.raises(InputError, match="Use 5 or 7") as refusal:
        index_assignment(3, 6)
    assert [action.changes for action in refusal.value.actions] == [{"ratio": 5}, {"ratio": 7}]
    with pytest.raises(InputError, match="2 works"):
        index_assignment(1, 3)
    with pytest.raises(InputError, match="whole numbers"):
        paper.TABLE_1.encode([0.5])
    with pytest.raises(InputError, match="No index"):
        paper.TABLE_1.decode([[0, 70, 0]])
    with pytest.raises(InputError, match="cannot be inverted"):
        IndexAssignment(3, np.zeros((9, 2)))
