"""The joint spectral radius against published values and brute force."""

import itertools

import numpy as np
import pytest

from engine import InputError
from engine.applications import joint_spectral_radius
from engine.applications.switched_sets import KNOWN_SETS


def growth(matrices, word):
    product = np.linalg.multi_dot([np.eye(matrices.shape[1]), *matrices[list(word)[::-1]]])
    return abs(np.linalg.eigvals(product)).max() ** (1 / len(word))


def assert_certified(matrices, found):
    def norm(x):
        return np.linalg.norm(found.factors @ x, axis=1).max(axis=0)

    x = np.random.default_rng(0).normal(size=(matrices.shape[1], 500))
    assert all((norm(A @ x) <= found.upper * norm(x)).all() for A in matrices)
    assert growth(matrices, found.product) == pytest.approx(found.lower)


@pytest.mark.parametrize("known", KNOWN_SETS.values(), ids=list(KNOWN_SETS))
def test_published_sets_are_bracketed_within_a_thousandth(known):
    found = joint_spectral_radius(known.matrices)
    assert found.lower == pytest.approx(known.radius, rel=1e-7) and found.lower <= found.upper <= 1.001 * found.lower
    assert_certified(known.matrices, found)


@pytest.mark.parametrize("seed", range(4))
def test_no_short_product_of_a_random_set_beats_the_upper_bound(seed):
    matrices = np.random.default_rng(seed).normal(size=(2, 3, 3)) * 10.0 ** (3 * seed - 4)
    found = joint_spectral_radius(matrices, tol=0.01)
    words = [word for length in range(1, 7) for word in itertools.product(range(2), repeat=length)]
    assert found.closed and max(growth(matrices, word) for word in words) <= found.upper
    assert_certified(matrices, found)


def test_degenerate_sets():
    assert joint_spectral_radius(np.zeros((2, 2, 2))).upper == 0
    assert joint_spectral_radius([[[0, 1], [0, 0]]]).upper < 1e-3
    assert 1 <= joint_spectral_radius([[[1, 1], [0, 1]]]).upper < 1.01
    with pytest.raises(InputError, match="tolerance"):
        joint_spectral_radius([[[1]]], tol=0)
