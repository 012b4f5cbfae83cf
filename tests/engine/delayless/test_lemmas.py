from dataclasses import replace

import numpy as np
import pytest

from engine import InputError
from engine.delayless import Loop, analyse, make_code, paper
from engine.delayless.lemmas import average_noise, efficiency_curve, largest_step, lemmas, packets_needed


def test_rates_by_hand(reference):
    assert lemmas(reference, 2, 1).independent_sum_rate == pytest.approx(4)  # Twice the least rate
    assert lemmas(reference, 2, 1).independent_efficiency == pytest.approx(np.log2(31) / 8)
    assert lemmas(reference, 3, 2).independent_sum_rate == pytest.approx(1.5 * np.log2(8.5))


def test_lemmas_1_and_4_describe_the_real_loop(reference):
    bounds, norms = lemmas(reference, 3, 2), reference.norms
    slope = norms.signal_slope
    assert bounds.independent_noise == pytest.approx(133 * 2 * norms.signal_offset / (slope * (133 - slope)))
    for count in (2, 3):
        code = make_code("independent", count, np.sqrt(12 * bounds.independent_noise))
        assert analyse(Loop(reference, code)).output_variance == pytest.approx(bounds.independent_variance[count - 1])


def test_lemma_5_against_the_covariance_matrix(reference):
    k, needed, rho = 4, 2, -0.3
    bounds = lemmas(reference, k, needed, rho)
    shape = (1 - rho) * np.eye(k) + rho
    averaged = [bounds.correlated_noise * shape[:j, :j].mean() for j in range(1, k + 1)]
    assert averaged[needed - 1] == pytest.approx(133 / reference.norms.signal_slope)
    assert bounds.correlated_variance == pytest.approx([reference.norms.output_variance(q) for q in averaged])
    # (k/k') h(k' descriptions) - h(all k noises), for a unit source at the floor.
    noise = shape / (15 * shape[:needed, :needed].mean())
    entropies = np.log2([np.linalg.det(1 + noise[:needed, :needed]), np.linalg.det(noise)]) / 2
    assert bounds.correlated_sum_rate == pytest.approx(k / needed * entropies[0] - entropies[1])


def test_lemma_6_efficiency_falls_towards_one_over_k():
    shares = efficiency_curve(paper.CODES["md32"], 120).efficiencies
    assert shares[0] > 0.65
    assert (np.diff(shares) < 0).all()
    assert 1 / 3 < shares[-1] < 0.41


def test_the_papers_codes_are_what_it_calls_them():
    assert [packets_needed(paper.CODES[name], 133, 15) for name in ("ind21", "md21", "ind32", "md32")] == [
        1,
        1,
        2,
        2,
    ]
    code = paper.CODES["md32"]
    edge = largest_step(code, 2, 133, 15)
    assert [packets_needed(replace(code, step=edge * f), 133, 15) for f in (0.99, 1.01, 50)] == [2, 3, None]
    assert average_noise(np.array([4.0, 1.0]), 0.5, 10) == pytest.approx(2.5 + 2 + 0.25)


@pytest.mark.parametrize("settings", [{"k": 3, "needed": 4}, {"k": 5, "needed": 2, "correlation": -0.25}])
def test_refusals_carry_a_setting_that_works(reference, settings):
    with pytest.raises(InputError, match="works") as refusal:
        lemmas(reference, **settings)
    assert np.isfinite(lemmas(reference, **settings | refusal.value.actions[0].changes).correlated_sum_rate)
