import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Plant, anytime, clocks, delayless, read_plant
from engine.channels import BitErasure, GilbertElliott, PacketErasure
from engine.gallery import GALLERY
from engine.numerics.structure import lasting, least_bits, uncontrollable_poles, unobservable_poles

# Spectral radius, unstable bits per sample, and the ranks from each single input and output.
COMPUTED = {
    "cart_stick": (1.74885, 0.8064, [3], [3]),
    "inverted_pendulum": (1.32082, 0.4014, [4], [4, 3]),
    "magnetic_levitation": (1.36759, 0.4516, [3], [3]),
    "ball_and_beam": (1, 0, [2], [2]),
    "batch_reactor": (1.2203, 0.2964, [4, 4], [4, 4]),
    "vtol_helicopter": (1.02796, 0.0796, [4, 4], [4]),
    "afti_16": (1.31344, 0.3934, [4, 4], [4, 4]),
    "quadruple_tank": (0.945959, 0, [3, 3], [2, 2]),
}


@pytest.mark.parametrize("name", COMPUTED)
def test_gallery_plants(name):
    entry, (radius, bits, input_ranks, output_ranks) = GALLERY[name], COMPUTED[name]
    plant = Plant.from_continuous(entry.A, entry.B, entry.C, sample_time=entry.sample_time)
    oracle = control.c2d(control.ss(entry.A, entry.B, entry.C, 0), entry.sample_time)
    assert np.allclose(plant.A, oracle.A) and np.allclose(plant.B, oracle.B)
    assert (abs(plant.poles[0]), least_bits(plant.poles)) == pytest.approx((radius, bits), abs=1e-4)
    assert [plant.order - uncontrollable_poles(Plant(plant.A, b)).size for b in plant.B.T] == input_ranks
    assert [plant.order - unobservable_poles(Plant(plant.A, plant.B, c)).size for c in plant.C] == output_ranks


@given(st.integers(0, 2**32), st.sampled_from([0.5, 1.0, -3.0]))
def test_a_hidden_mode_is_found_in_any_coordinates(seed, pole):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(4, 4)), rng.normal(size=(4, 2))
    A[3], B[3] = [0, 0, 0, pole], 0
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    hidden = uncontrollable_poles(Plant(turn @ A @ turn.T, turn @ B))
    assert hidden == pytest.approx([pole])
    assert lasting(hidden).size == (abs(pole) >= 1)


def test_defaults_and_copies():
    A = np.array([[1, 2], [3, 4]])
    plant = Plant(A, [[0], [1]])
    A[0, 0] = 9
    assert (plant.A[0, 0], plant.A.dtype) == (1, float)
    assert (plant.C.tolist(), plant.D.tolist()) == ([[1, 0], [0, 1]], [[0], [0]])


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        (([[1, 2]], [[1]]), "A must be square, but it is 1 x 2"),
        (([[1, 0], [0, np.nan]], [0, 1]), r"entry \(2, 2\) is nan"),
        ((1, np.inf), "B must be finite"),
        ((1j, 1), "complex"),
        (([[1, 2], [3]], 1), "same length"),
        (("two", 1), "only numbers"),
        ((np.eye(2), np.ones((3, 1))), "A has 2 rows but B has 3"),
        ((1, 1, [1, 2]), "C must have one column per state"),
        ((1, 1, 1, [1, 2]), "D must be 1 x 1"),
        (([], []), "non-empty"),
    ],
)
def test_bad_matrices_name_their_cause(matrices, message):
    with pytest.raises(InputError, match=message):
        Plant(*matrices)


@pytest.mark.parametrize("channel", [BitErasure(0.3), PacketErasure(0.3, 4), GilbertElliott(0.1, 0.3, 0.1, 0.9, 2)])
def test_channels_erase_their_share(channel):
    assert channel.erasures(np.random.default_rng(0), 400, 500, 10).mean() == pytest.approx(0.3, abs=0.01)


def test_bursts_last_as_long_as_they_should():
    lost = GilbertElliott(0.05, 0.25).erasures(np.random.default_rng(0), 1, 200_000, 3)[0]
    assert (lost == lost[:, :1]).all()
    assert lost[:, 0].sum() / (lost[1:, 0] & ~lost[:-1, 0]).sum() == pytest.approx(4, rel=0.05)


@given(st.integers(0, 2**32), st.booleans())
def test_structure_and_demands_do_not_depend_on_the_units_of_the_states(seed, hide):
    rng = np.random.default_rng(seed)
    A, B, C = rng.normal(size=(4, 4)), rng.normal(size=(4, 1)), rng.normal(size=(1, 4))
    if hide:
        A[:, 3], C[:, 3] = [0, 0, 0, 0.5], 0
    units = 10 ** rng.uniform(-5, 5, 4)
    plant = Plant(A * units[:, None] / units, B * units[:, None], C / units)
    assert unobservable_poles(plant) == pytest.approx([0.5] * hide)
    sizes = np.abs(np.poly(A[: 4 - hide, : 4 - hide])[1:])
    assert anytime.requirements(plant).bits == pytest.approx(max(np.log2(sizes.sum()), 0))


@pytest.mark.parametrize(("poles", "period"), [([100, -100, -500, -1000], 1e-3), ([3000, -3000, -10000], 1e-4)])
def test_a_transfer_function_with_large_coefficients_keeps_every_pole(poles, period):
    system = control.zpk([], poles, 1e10)
    bits = np.log2(np.abs(np.poly(np.exp(period * np.array(poles)))[1:]).sum())
    for source in (system, control.ss(system)):
        plant = read_plant(source, sample_time=period)
        assert uncontrollable_poles(plant).size == unobservable_poles(plant).size == 0
        assert anytime.requirements(plant).bits == pytest.approx(bits)


def test_twin_modes_are_not_called_undetectable():
    with pytest.raises(InputError, match="outputs are merged"):
        anytime.requirements(Plant(2 * np.eye(2), np.eye(2)))


@pytest.mark.parametrize(
    "call",
    [
        anytime.requirements,
        clocks.synthesize,
        delayless.single_loop,
        lambda plant: clocks.identify(plant, [1, 2, 3], [1, 2, 3]),
        lambda plant: clocks.pattern_matrices(plant, [0]),
    ],
)
def test_something_else_in_place_of_a_plant_is_named(call):
    with pytest.raises(InputError, match="but it is a StateSpace"):
        call(control.ss(2, 1, 1, 0, 1))
