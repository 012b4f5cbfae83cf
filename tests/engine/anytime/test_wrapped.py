"""The wrapped quantisers and their Kalman filter, against reference values and plain calculations."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import Plant, Problem
from engine.anytime import ToeplitzCode, stabilise
from engine.anytime.bounds.delays import delay_laws
from engine.anytime.bounds.exponents import fano_bias
from engine.anytime.coding.radix import new_message, pack, unpack
from engine.anytime.coding.substeps import substeps
from engine.anytime.loop.rig import draw
from engine.anytime.loop.run import coded_run, noisy_run
from engine.anytime.wrapped.design import best_design, least_k, wrapped_design
from engine.anytime.wrapped.worst_case import absolute_response
from engine.channels import BinaryGaussian, BinarySymmetric, BitErasure, GilbertElliott, PacketErasure
from engine.numerics.statistics import mean_margin
from tests.engine.test_problem import rescaled
from tests.real_plants import REAL_PLANTS, real_problem


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_equal_levels_cost_no_more_than_the_reference(name):
    """The reference resolves labels with the Kalman filter itself, and is printed to 0.001."""
    problem = real_problem(name)
    for levels, expected in REAL_PLANTS[name]["wrapped_cost_by_levels"].items():
        design = best_design(problem, [np.full(len(problem.sensors), int(levels))], problem.kalman)
        assert 1 < design.prompt_cost / problem.perfect_cost <= expected + 0.0005


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_the_units_of_states_and_sensors_change_no_design(name):
    problem, rng = real_problem(name), np.random.default_rng(1)
    other, k = rescaled(problem, rng)[0], 4 * len(problem.sensors)
    assert least_k(other) == least_k(problem)
    ratios = [stabilise(each, 2 * k + 8, k).performance(0.3).ratio for each in (problem, other)]
    assert ratios[0] == pytest.approx(ratios[1], rel=1e-3)


@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([0.1, 0.9, 0.999]), st.sampled_from([2, 30_000]))
def test_the_sums_bound_brute_force_closely(seed, n, radius, width):
    """With many columns only the first term is summed, so the bound on the rest does all the work."""
    rng = np.random.default_rng(seed)
    F, rows, columns = rng.normal(size=(n, n)), rng.normal(size=(min(width, 3), n)), rng.normal(size=(n, width))
    F *= radius / np.abs(np.linalg.eigvals(F)).max()
    bound = absolute_response(rows, F, columns, np.ones(n)).total[:, :2]
    moved, total = columns[:, :2], 0
    for _ in range(int(20 / (1 - radius))):
        moved, total = F @ moved, total + np.abs(rows @ moved)
    assert (total <= bound * (1 + 1e-9)).all() and bound.sum() <= (1.01 if width == 2 else 4) * total.sum()


def hardest_noise(design, sensor, steps):
    """The signs that throw one sensor's last reading furthest from its prediction, from a plain impulse response."""
    problem, L = design.problem, design.problem.plant.A @ design.resolver
    A, C = problem.plant.A, problem.plant.C
    row, signs = C[sensor], []
    for _ in range(steps - 1):
        signs.append(np.sign(np.concatenate([row, -row @ L])))
        row = row @ (A - L @ C)
    return np.array([*signs[::-1], np.ones(len(A) + len(C))])


def hardest_run(design, sensor, steps=1500):
    """That noise at its bounds, and a dither that makes each quantiser's error all but half a bin the same way."""
    problem, signs = design.problem, hardest_noise(design, sensor, steps)
    plant, L, n = problem.plant, design.resolver, problem.plant.order
    noise = signs * np.concatenate([problem.disturbance, problem.sensor_noise]) / 2
    x, (predicted, filtered), dither = np.zeros(n), np.zeros((2, n)), []
    for push, error, side in zip(noise[:, :n], noise[:, n:], signs[:, n:], strict=True):
        reading = plant.C @ x + error + 0.499 * side * design.bin_widths
        dither.append(np.rint(reading / design.bin_widths) - reading / design.bin_widths)
        gap = (reading - plant.C @ predicted) / (design.levels * design.bin_widths / 2)
        estimate = filtered + design.kalman.gain @ (reading - plant.C @ filtered)
        drive = plant.B @ design.gain @ estimate
        predicted = plant.A @ (predicted + L @ (reading - plant.C @ predicted)) + drive
        x, filtered = plant.A @ x + drive + push, plant.A @ estimate + drive
    rng = np.random.default_rng(0)
    draws = draw(design, rng, rng, 1, steps)._replace(noise=noise[None], dither=np.array([dither]))
    code = ToeplitzCode.random(design.k + 1, design.k, 1, rng)
    return coded_run(design, code, draws, np.zeros((steps, code.n), dtype=bool)), abs(gap[sensor])


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_the_worst_noise_comes_close_but_misreads_no_label(name):
    problem = real_problem(name)
    for k in (least_k(problem), 4 * len(problem.sensors)):
        for sensor in {0, len(problem.sensors) - 1}:
            run, gap = hardest_run(wrapped_design(problem, k), sensor)
            assert run.misread == run.escapes == 0 and len(run.states) == 1500
            assert 0.8 < gap < 1  # At 1 the reading would lie nearer to another with the same label.


def test_below_the_least_k_labels_are_misread():
    problem, rng = real_problem("double_pendulum"), np.random.default_rng(0)
    design = wrapped_design(problem, 3)
    run = coded_run(design, ToeplitzCode.random(9, 3, 9, rng), draw(design, rng, rng, 1, 500), np.zeros((500, 9), bool))
    assert not design.safe and run.misread


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 3), st.integers(0, 6))
def test_random_plants_stay_in_their_band_through_delays(seed, n, sensors, spare):
    rng = np.random.default_rng(seed)
    A, B, C, D = (rng.normal(size=shape) for shape in ((n, n), (n, 2), (sensors, n), (sensors, 2)))
    problem = Problem(
        Plant(A * 0.7 / n**0.5, B, C, D * (seed % 2)), rng.random(n) + 0.01, rng.random(sensors) * (seed % 3)
    )
    design = wrapped_design(problem, least_k(problem) + spare)
    draws, length = draw(design, rng, rng, 1, 200), 2 * design.k + 4
    draws = draws._replace(noise=np.sign(draws.noise) * np.concatenate([problem.disturbance, problem.sensor_noise]) / 2)
    run = coded_run(design, ToeplitzCode.random(length, design.k, 200, rng), draws, rng.random((200, length)) < 0.4)
    assert math.prod(design.levels.tolist()) <= 2**design.k and len(run.states) == 200
    assert run.misread == run.escapes == run.wrong_messages == 0


@given(st.lists(st.integers(1, 2**20), min_size=1, max_size=20), st.randoms())
def test_labels_are_the_digits_of_one_number(levels, random):
    labels, number = [random.randrange(count) for count in levels], 0
    for label, count in zip(labels[::-1], levels[::-1], strict=True):
        number = number * count + label
    message, back = new_message(np.array(levels), math.prod(levels).bit_length()), np.zeros(len(levels), dtype=int)
    pack(np.array(labels), message)
    unpack(message, back)
    assert sum(1 << int(at) for at in np.flatnonzero(message.bits)) == number and back.tolist() == labels


@pytest.mark.parametrize(
    ("channel", "n", "k"),
    [
        (BitErasure(0.3), 15, 6),
        (BitErasure(0.3), 56, 36),
        (PacketErasure(0.2, 4), 24, 12),
        (GilbertElliott(0.05, 0.3, 0.02, 0.8, 4), 24, 10),
    ],
)
def test_the_delay_law_is_that_of_real_codes(channel, n, k):
    rng = np.random.default_rng(0)
    runs = [ToeplitzCode.random(n, k, 99, rng).delays(erased) for erased in channel.erasures(rng, 200, 1000, n)]
    shares = (np.array(runs)[:, :, None] >= np.arange(1, 4)).mean(axis=1)
    measured, margin, law = shares.mean(axis=0), 2 * mean_margin(shares), delay_laws(channel, n, [k])[0].tail(3)
    assert (np.abs(measured - law) < margin).all() and (margin < measured).all()


@pytest.mark.parametrize("channel", [BitErasure(0.45), GilbertElliott(0.05, 0.5, 0.05, 0.7, 4)])
def test_the_calculated_cost_and_rms_meet_long_runs_with_long_delays(channel):
    problem = real_problem("cart_pole_two_sensors")
    runs = [stabilise(problem, 20, 9, seed).simulate(channel, 40_000, seed) for seed in range(24)]
    calculated = stabilise(problem, 20, 9).performance(channel)
    assert calculated.ratio > 1.02 * wrapped_design(problem, 9).prompt_cost / problem.perfect_cost
    measured = np.array([[run.cost, *run.states**2, *run.inputs**2] for run in runs])
    expected = np.array([calculated.cost, *calculated.states**2, *calculated.inputs**2])
    assert (np.abs(measured.mean(axis=0) - expected) < 2 * mean_margin(measured)).all()


def test_the_cost_is_infinite_where_the_exponent_is_too_small():
    problem = Problem(Plant(2, 1), 1, 0.1)  # It needs an exponent above 2.
    assert [stabilise(problem, 15, k).performance(0.3).cost < np.inf for k in (7, 8)] == [True, False]


@pytest.mark.parametrize("channel", [BinarySymmetric(0.02), BinaryGaussian(1.5)])
def test_long_messages_cross_noisy_channels_in_pieces(channel):
    problem, rng, split = real_problem("quadrotor"), np.random.default_rng(0), substeps(64, 25)
    design, code = wrapped_design(problem, 25), ToeplitzCode.random(split.n, split.k, 400, rng)
    draws, ratios = draw(design, rng, rng, 1, 400), channel.ratios(rng, 1, 400, 64)[0]
    run = noisy_run(design, code, draws, ratios, fano_bias(channel, split.n, split.k), 200)
    inside = (np.abs(run.states - run.centres) <= run.radii).all(axis=1)
    assert split.pieces > 1 and len(run.states) == 400 and run.delays.any() and inside[run.delays == 0].all()
    assert problem.measured(np.cov(run.states.T), np.cov(run.inputs.T)).cost < 1.2 * problem.perfect_run_cost(
        draws.noise[0]
    )
