import itertools
from functools import reduce

import numpy as np
import pytest
from scipy.stats import binom

from engine import InputError, Plant
from engine.channels import BitErasure, GilbertElliott
from engine.delayless import (
    Loop,
    analyse,
    critical_loss,
    design_filters,
    make_code,
    paper,
    single_loop,
)
from engine.delayless.analysis.jump import loss_ceiling, loss_curve, reliable_loss
from engine.delayless.analysis.losses import count_law, with_mean_loss
from engine.numerics import moments

MD32 = paper.CODES["md32"]


def test_published_radii(reference):
    curve = loss_curve(Loop(reference, MD32), list(paper.RADII))
    assert curve.radius == pytest.approx(list(paper.RADII.values()), abs=3e-4)
    assert np.isfinite(curve.output_variance).tolist() == [True, True, False]


def test_count_law_is_binomial():
    for loss in (0, 0.3, 1):
        assert count_law(4, loss) == pytest.approx(binom.pmf(range(5), 4, 1 - loss))


# The next two tables come from a separate implementation, with states [x; s; m] and Kronecker products.
@pytest.mark.parametrize(
    ("policy", "feedback", "expected"),
    [
        ("predict", "acknowledged", (0.39679, 0.24995)),
        ("zero_control", "acknowledged", (0.35826, 0.21444)),
        ("hold_signal", "acknowledged", (0.30521, 0.16862)),
        ("hold_control", "acknowledged", (0.24100, 0.11831)),
        ("predict", "unaware", (0.13126, 0.04756)),
    ],
)
def test_critical_loss_by_policy(reference, policy, feedback, expected):
    found = [critical_loss(Loop(reference, paper.CODES[name], policy, feedback)) for name in ("md32", "md21")]
    assert found == pytest.approx(expected, abs=2e-5)
    assert found[0] < loss_ceiling(paper.PLANT, 3) == pytest.approx(16 ** (-1 / 3))


@pytest.mark.parametrize(
    ("name", "link", "variance"),
    [
        ("rep21", 0.2, 1.9423),
        ("ind21", 0.1, 0.7858),
        ("md21", 0.3, np.inf),
        ("ind32", 0.3, 1.936),
        ("md32", 0.3, 2.1069),
        ("md32", GilbertElliott(0.2, 0.8, 0, 0.5), 1.3127),
        ("md32", GilbertElliott(0.05, 0.2, 0.02, 0.2), 0.7416),
        ("md32", GilbertElliott(0.125, 0.5, 0, 0.5), np.inf),
        ("md32", GilbertElliott(0.001, 0.9), np.inf),
    ],
)
def test_variance_under_loss(reference, name, link, variance):
    assert analyse(Loop(reference, paper.CODES[name]), link).output_variance == pytest.approx(variance, rel=2e-4)


def test_bursts_without_memory_or_without_visits_are_independent_loss(rich):
    loop = Loop(rich, make_code("single", 1, 3.0), "hold_control", "unaware")
    for bursts, loss in ((GilbertElliott(0.02, 0.98), 0.02), (GilbertElliott(0, 0.01, 0.03, 1), 0.03)):
        assert analyse(loop, loss).stable
        assert vars(analyse(loop, bursts)) == pytest.approx(vars(analyse(loop, loss)))


def test_burst_sweeps_keep_the_mean_and_respect_the_ceiling(reference):
    like = GilbertElliott(0.2, 0.8, 0.01, 0.5)
    for loss in np.linspace(0, 1, 21):
        assert with_mean_loss(like, loss).loss == pytest.approx(loss)
    assert with_mean_loss(like, 0.2).bad_to_good == 0.8
    loop = Loop(reference, MD32)
    edge = critical_loss(loop, like)
    assert np.isfinite(loss_curve(loop, [edge - 1e-4, edge + 1e-4], like).output_variance).tolist() == [
        True,
        False,
    ]
    assert edge < loss_ceiling(paper.PLANT, 3, like) < edge + 1e-3
    assert critical_loss(loop, GilbertElliott(0.01, 0.5)) < 1e-6


def test_fourth_moment_diverges_near_256_p_cubed(reference):
    assert reliable_loss(Loop(reference, MD32)) == pytest.approx(256 ** (-1 / 3), abs=1e-4)


def test_both_fourth_moment_methods_against_kronecker_powers():
    rng = np.random.default_rng(0)
    small, law = rng.standard_normal((2, 3, 3)), np.array([[0.3, 0.7], [0.9, 0.1]])
    T = np.array([[0.8, 0.2], [0.4, 0.6]])
    mean = np.tensordot(law, [reduce(np.kron, [mode] * 4) for mode in small], 1)
    expected = abs(np.linalg.eigvals(np.block([[T[a, b] * mean[a] for a in (0, 1)] for b in (0, 1)]))).max()
    basis = np.linalg.qr(rng.standard_normal((10, 3)))[0]  # Large enough for the iterative method
    for modes in (small, basis @ small @ basis.T):
        assert moments.fourth_growth(modes, T, law) == pytest.approx(expected, rel=1e-5)


def test_sending_the_measurement_needs_no_acknowledgement_but_more_bits(reference):
    loop = Loop(reference, MD32, feedback="observer")
    assert 0.39 < critical_loss(loop) < loss_ceiling(paper.PLANT, 3)
    assert analyse(loop).signal_variance == pytest.approx(loop.norms.signal_variance(MD32.noise[-1]))
    # The least |T|^2 with a pole at 4 and two steps of delay is 4^2 (4^2 - 1).
    assert 240 < loop.norms.signal_slope < 270


def test_stable_plants_and_integrators_survive_any_partial_loss():
    for pole, feedback in itertools.product((0.5, 1), ("acknowledged", "observer")):
        loop = Loop(design_filters(single_loop(Plant(pole, 1)), 1e4), make_code("single", 1, 1), feedback=feedback)
        assert critical_loss(loop) == 1
        assert analyse(loop, 1).output_variance == pytest.approx(np.inf if pole == 1 else 4 / 3)


def test_bad_links_and_policies(reference):
    with pytest.raises(InputError, match="whole packets"):
        analyse(Loop(reference, MD32), BitErasure(0.1))
    with pytest.raises(InputError, match="between 0 and 1"):
        analyse(Loop(reference, MD32), 1.5)
    with pytest.raises(InputError, match="policy must be one of"):
        Loop(reference, MD32, "guess")
