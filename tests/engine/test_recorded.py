import itertools

import numpy as np
import pytest

from engine.channels import BitErasure, GilbertElliott
from engine.recorded import _reestimate, fit_trace


@pytest.mark.parametrize("packets", [1, 4])
def test_a_burst_model_is_recovered_from_its_own_trace(packets):
    true = GilbertElliott(0.02, 0.1, 0.03, 0.7, packets)
    fit = fit_trace(true.erasures(np.random.default_rng(0), 1, 100_000, packets).ravel(), packets)
    assert (fit.good_to_bad, fit.bad_to_good, fit.loss_good, fit.loss_bad) == pytest.approx(
        (0.02, 0.1, 0.03, 0.7), rel=0.1
    )
    assert fit.evidence > 0


def test_independent_loss_is_not_called_bursty():
    fit = fit_trace(BitErasure(0.2).erasures(np.random.default_rng(0), 1, 5000, 1).ravel())
    assert fit.evidence < 0 and fit.loss == pytest.approx(0.2, abs=0.02)


def test_the_likelihood_is_a_sum_over_state_paths():
    model, lost = GilbertElliott(0.2, 0.4, 0.1, 0.8), [1, 1, 0, 0, 1, 0]
    total = sum(
        model.stationary[path[0]]
        * np.prod([model.transitions[move] for move in itertools.pairwise(path)])
        * np.prod([abs(1 - flag - (0.1, 0.8)[state]) for flag, state in zip(lost, path, strict=True)])
        for path in itertools.product((0, 1), repeat=6)
    )
    assert _reestimate(np.array(lost, float), 1, np.array([0.2, 0.4, 0.1, 0.8]))[1] == pytest.approx(np.log(total))


@pytest.mark.parametrize("lost", [[0] * 6, [1] * 6, [0, 1, 1, 0, 0, 1]])
def test_a_single_run_replays_the_trace(lost):
    erased = fit_trace(np.array(lost, bool), 2).erasures(np.random.default_rng(0), 1, 6, 4)[0]
    assert erased[:, ::2].ravel().tolist() == erased[:, 1::2].ravel().tolist() == lost * 2
