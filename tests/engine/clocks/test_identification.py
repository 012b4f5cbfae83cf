"""Sections and examples are those of Przedwojski's thesis, cited in docs/clocks.md."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.bench_applications import plain_residuals
from engine import InputError, Plant
from engine.clocks.identification import identify, identify_steps
from engine.clocks.identification.resolution import estimate_noise, pattern_classes
from engine.clocks.identification_records import example_5_1, section_5_5, simulate
from engine.clocks.patterns import all_patterns, random_patterns

PLANT = section_5_5().plant
UNSTABLE = Plant([[1.3, 0.4, -0.3], [0.3, 0.5, 0.4], [-0.4, 0.3, 0.2]], [1, 0.4, -0.5], [1, 0.3, 0.2])


def run(record, **options):
    return identify(record.plant, record.inputs, record.outputs, **options)


def random_plant(seed, n, m=1, p=1):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(n, n)) * 0.5 / np.sqrt(n)
    return Plant(A, rng.normal(size=(n, m)), rng.normal(size=(p, n)), rng.normal(size=(p, m)))


def test_section_5_5():
    record = section_5_5()
    assert record.outputs[[1, 2, 12], 0] == pytest.approx([0.2, 0.7576, 18.70624995])
    result = run(record)
    assert (result.best, result.outcome, result.noise_source) == ((0, 1, 2), "identified", "exact")
    assert (result.patterns[1].tolist(), result.residuals[1]) == ([1, 0, 2], pytest.approx(0.663488, abs=1e-5))
    assert result.fitted == pytest.approx(record.outputs, abs=1e-9)
    assert (result.excitation.needed, result.excitation.samples) == (7, 13)  # The thesis's 4n + 1.


def test_example_5_1_is_ambiguous_until_the_input_varies():
    record = example_5_1()
    result = run(record)
    assert (result.outcome, result.excitation.enough, len(result.candidates)) == ("ambiguous", False, 13)
    assert {(0, 1, 2), (1, 2, 0), (2, 0, 1)} <= set(map(tuple, result.patterns[: result.plausible].tolist()))
    assert "more varied" in result.message
    varied = run(simulate(record.plant, (0, 1, 2), 40))
    assert (varied.best, varied.outcome, varied.excitation.enough) == ((0, 1, 2), "identified", True)


@pytest.mark.parametrize(("signal", "order"), [("constant", 1), ("sine", 2), ("binary", 7)])
def test_orders_of_excitation(signal, order):
    assert run(simulate(PLANT, (0, 0, 0), 60, signal)).excitation.order == order


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 2), st.integers(1, 3))
def test_residuals_match_a_plain_least_squares_loop(seed, n, m, p):
    plant = random_plant(seed, n, m, p)
    record = simulate(plant, random_patterns(n, 1, np.random.default_rng(seed))[0], 12, noise=0.1, seed=seed)
    result = run(record, window=12)
    plain = plain_residuals(plant, record.inputs, record.outputs, result.patterns)
    assert result.residuals == pytest.approx(plain, rel=1e-6)


def test_windows_add_their_squares():
    record = simulate(UNSTABLE, (1, 0, 2), 47, noise=0.1)
    result = run(record, window=10)
    pieces = zip(np.array_split(record.inputs, 5), np.array_split(record.outputs, 5), strict=True)
    squares = sum(plain_residuals(UNSTABLE, u, y, result.patterns) ** 2 for u, y in pieces)
    assert result.residuals**2 == pytest.approx(squares)
    assert np.linalg.norm(result.fitted - record.outputs) == pytest.approx(result.residuals[0])


@pytest.mark.parametrize(("stabilise", "noise"), [(True, 0), (True, 0.01), (False, 0), (False, 0.001)])
def test_every_pattern_of_an_unstable_plant_is_found(stabilise, noise):
    for pattern in all_patterns(3):
        result = run(simulate(UNSTABLE, pattern, 200, noise=noise, stabilise=stabilise))
        assert result.best == tuple(pattern)
        assert result.outcome != "no fit"


def test_a_window_that_rounding_ruins_is_refused():
    with pytest.raises(InputError, match="shorter window"):
        run(simulate(UNSTABLE, (0, 1, 2), 250), window=250, noise=0.01)


def test_a_tridiagonal_plant_has_nine_classes():
    plant = Plant([[0.5, 0.2, 0], [0.3, 0.4, 0.1], [0, 0.6, 0.2]], [1, 2, 3], [1, 1, 2])
    assert pattern_classes(plant, all_patterns(3)).max() + 1 == 9
    result = run(simulate(plant, (0, 1, 0), 40))
    assert result.outcome == "identified"
    assert set(result.candidates[0].patterns) == {(0, 1, 0), (0, 2, 1), (1, 2, 0)}


@pytest.mark.parametrize("known", [True, False])
def test_the_true_pattern_stays_plausible_in_noise(known):
    results = [
        run(simulate(PLANT, (0, 1, 2), 80, noise=0.5, seed=seed), noise=0.5 if known else None) for seed in range(100)
    ]
    assert sum([0, 1, 2] in result.patterns[: result.plausible].tolist() for result in results) >= 97
    assert np.mean([result.plausible for result in results]) < 13
    assert np.mean([result.residuals[0] / result.floor for result in results]) == pytest.approx(1, abs=0.03)


def test_noise_is_estimated_without_a_pattern():
    record = simulate(random_plant(1, 4, 2, 2), (2, 0, 1, 1), 2000, noise=0.03)
    assert estimate_noise(4, record.inputs, record.outputs)[0] == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize("noise", [None, 0.01])
def test_data_from_another_plant_fit_no_pattern(noise):
    record = simulate(random_plant(5, 3), (0, 1, 2), 100, noise=0.01)
    result = identify(PLANT, record.inputs, record.outputs, noise=noise)
    assert (result.outcome, result.plausible) == ("no fit", 0)


def test_a_short_noisy_record_says_that_the_fit_is_unchecked():
    assert run(section_5_5().with_noise(0.1)).noise_source == "best fit"


def test_units_and_shared_clocks():
    plant, units = random_plant(2, 4), np.array([1e5, 1, 1e-5, 10])
    scaled = Plant(plant.A * units[:, None] / units, plant.B * units[:, None], plant.C / units, plant.D)
    record = simulate(plant, (1, 1, 0, 2), 40)
    result = identify(scaled, record.inputs, record.outputs, clocks=[0, 0, 1, 2])
    assert (result.best, result.total, len(result.candidates)) == ((1, 1, 0, 2), 13, 13)


def test_silence_rules_nothing_out():
    assert identify(PLANT, np.zeros(20), np.zeros(20)).plausible == 13


def test_seven_states_report_progress():
    record = simulate(random_plant(3, 7, 2, 2), (3, 0, 4, 1, 1, 5, 2), 60)
    *early, last = identify_steps(record.plant, record.inputs, record.outputs)
    assert early
    assert all(snapshot.outcome == "running" for snapshot in early)
    assert (last.best, len(last.residuals), last.outcome) == (record.pattern, 47293, "identified")


@pytest.mark.parametrize(
    ("inputs", "outputs", "message"),
    [
        (np.ones(3), np.ones(3), "at least 4"),
        ([], [], "too short"),
        (np.ones(9), np.ones(8), "9 steps of inputs but 8"),
        (np.ones((1, 9)), np.ones(9), "Transpose"),
        (np.ones(9), np.ones((9, 2)), r"\(steps, 1\)"),
        (np.ones(5), [1, 2, np.nan, 4, 5], r"entry \(3\).*without gaps"),
        (np.ones(5), np.full(5, 1e200), "Rescale"),
    ],
)
def test_bad_records_say_what_is_needed(inputs, outputs, message):
    with pytest.raises(InputError, match=message):
        identify(PLANT, inputs, outputs)


def test_too_many_patterns_are_refused():
    with pytest.raises(InputError, match="7,087,261"):
        identify_steps(random_plant(0, 9), np.ones(30), np.ones(30))
