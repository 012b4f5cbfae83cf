import numpy as np
import pytest

from engine import InputError, studies


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"A": "5", "B": "1", "C": "1"}, "Give plant='typed'"),
        ({"pole": 50}, "Give plant='scalar'"),
        ({"flip": 0.1}, "Give channel="),
        ({"loss": np.array([0.1, 0.2])}, "must be a number"),
    ],
)
def test_a_setting_that_cannot_take_effect_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        studies.run("/anytime/tradeoff", **given)


def test_matrices_may_be_arrays_lists_or_numbers():
    typed = studies.run("/anytime/tradeoff", plant="typed", A=np.array([[3.0]]), B=[[1]], C=1)
    assert typed.usable == studies.run("/anytime/tradeoff", plant="scalar", pole=3).usable != []


def test_a_set_of_zero_matrices_is_stable():
    assert studies.run("/applications/switching", level=0).verdict.headline == "Stable under any switching."


def test_too_many_bits_are_not_called_too_few():
    assert "more than 3 packets hold" in studies.run("/delayless/loss", sum_rate=100).verdict.headline
