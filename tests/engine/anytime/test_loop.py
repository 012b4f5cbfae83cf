import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from engine import InputError, Plant, Problem
from engine.anytime import ToeplitzCode, requirements
from engine.anytime.loop.rig import draw
from engine.anytime.loop.run import block_states, coded_run, open_loop_states, uncoded_states
from engine.anytime.sets.companion import companion_form, companion_matrix
from engine.anytime.sets.design import set_design
from engine.anytime.sets.filters import slab_ellipsoid

EXAMPLE_2 = Plant(companion_matrix(np.array([-2, -0.25, 0.5])), np.eye(3), [1, 0, 0])


@pytest.mark.parametrize(
    ("m", "g", "h", "expected"),  # Confirmed by a log-det program.
    [
        (3, -0.2, 0.2, (0, 0.12, 1.44)),
        (3, 0.1, 0.5, (0.27339, 0.117876, 1.328949)),
        (2, -0.6, 0.1, (-0.21364, 0.242356, 1.66636)),
        (4, 0, 1, (0.2, 0.64, 1.066667)),
        (3, -0.8, 0.7, (0, 1, 1)),
        (5, -0.9, -0.7, (-0.747039, 0.035975, 0.543423)),
    ],
)
def test_slab_ellipsoid(m, g, h, expected):
    assert slab_ellipsoid(m, (g + h) / 2, (h - g) / 2) == pytest.approx(expected, abs=1e-5)


@given(st.integers(2, 8), st.floats(-12, 0), st.sampled_from([-1, -0.3, 0, 1e-13, 1]))
def test_slab_ellipsoid_covers_thin_central_and_outermost_slabs(m, size, place):
    half = 10**size
    middle = place * (1 - half)
    xi, along, across = slab_ellipsoid(m, middle, half)
    for offset in half * np.linspace(-1, 1, 9):
        rim = max(1 - (middle + offset) ** 2, 0)
        # Positions near 1 are themselves only known to 1e-16, which is 1e-4 of the thinnest slab.
        assert (middle - xi + offset) ** 2 / along + rim / across <= 1 + 1e-9 + 1e-15 / half


def simulate(problem, k, *, loss=0.3, steps=300, seed=0, extreme=False, ack_every=0, **options):
    rng, n = np.random.default_rng(seed), 3 * k + 6
    design = set_design(problem, k, **options)
    draws = draw(design, rng, rng, 1, steps)
    if extreme:
        pushes = rng.choice([-0.5, 0.5], (1, steps, len(problem.disturbance))) * problem.disturbance @ problem.G.T
        errors = np.sign(draws.noise[..., -1:]) * problem.sensor_noise / 2
        draws = draws._replace(noise=np.concatenate([pushes, errors], axis=2))
    erased = rng.random((steps, n)) < loss
    return design, draws, coded_run(design, ToeplitzCode.random(n, k, steps, rng), draws, erased, ack_every)


@given(st.integers(1, 4), st.integers(0, 2**32), st.booleans(), st.booleans(), st.booleans(), st.integers(0, 12))
def test_the_state_never_leaves_the_set(order, seed, knows_input, ellipsoid, extreme, spare):
    rng = np.random.default_rng(seed)
    plant = Plant(rng.normal(size=(order, order)), rng.normal(size=(order, 1)), rng.normal(size=order))
    assume(companion_form(plant).condition < 1e4)
    k = requirements(plant, "ellipsoid" if ellipsoid else "box", knows_input=knows_input).least_k + spare
    options = {"knows_input": knows_input, "ellipsoid": ellipsoid, "extreme": extreme, "ack_every": seed % 2}
    problem = Problem(plant, [1, 0.3], seed % 3, G=rng.normal(size=(order, 2)))
    _, draws, run = simulate(problem, k, loss=0.5, seed=seed, **options)
    assert len(run.states) > 10 and run.escapes == run.wrong_messages == 0
    assert (np.abs(run.states - run.centres) <= run.radii).all()
    moved = run.states[:-1] @ plant.A.T + run.inputs[:-1] @ plant.B.T + draws.noise[0, : len(run.states) - 1, :-1]
    assert run.states[1:] == pytest.approx(moved, rel=1e-6, abs=1e-6)


def test_the_ellipsoid_survives_a_long_run_at_its_least_rate():
    _, _, run = simulate(Problem(EXAMPLE_2, 5, 5, law="normal"), 3, steps=3000, knows_input=True, ellipsoid=True)
    assert (len(run.states), run.escapes) == (3000, 0)


@pytest.mark.parametrize("knows_input", [False, True])
def test_the_real_decoder_delivers_every_message_when_the_loop_took_it(knows_input):
    _, _, run = simulate(Problem(EXAMPLE_2, 5, 5), 5, loss=0.6, knows_input=knows_input, ack_every=3)
    assert run.delays.max() > 2 and run.wrong_messages == 0


def test_the_block_code_drops_the_steps_with_fewer_than_k_bits():
    design, draws, run = simulate(Problem(EXAMPLE_2, 5, 5), 5, loss=0.6, knows_input=True)
    starved = (~run.hit).sum(axis=1) < 5
    assert starved.any()
    assert np.array_equal(
        block_states(design, draws, run.hit), uncoded_states(design, draws, np.tile(starved, (5, 1)).T)
    )


def test_waits_are_read_from_the_delays():
    _, _, run = simulate(Problem(EXAMPLE_2, 5, 5), 5, loss=0.65, knows_input=True)
    for step, wait in enumerate(run.waits):
        later = [now for now in range(step, len(run.delays)) if now - run.delays[now] >= step]
        assert wait == (later[0] - step if later else np.inf)


def test_without_erasures_the_code_makes_no_difference():
    design, draws, run = simulate(Problem(EXAMPLE_2, 5, 5), 5, loss=0, knows_input=True)
    assert uncoded_states(design, draws, run.hit) == pytest.approx(run.states)
    assert len(open_loop_states(design, draws)) < 40


def test_too_few_bits_diverge_and_stop():
    _, _, run = simulate(Problem(Plant(5, 1), 1, 0), 2, knows_input=True)
    assert run.diverged and np.isfinite(run.states).all()


def test_default_bin_widths_are_those_of_example_1():
    designs = [set_design(Problem(Plant(2, 1), 60, 2), k, knows_input=False) for k in (3, 4, 5, 6)]
    assert [design.model.bin_width for design in designs] == [16, 8, 4, 2]


@pytest.mark.parametrize(
    ("plant", "k", "width", "message"),
    [
        (Plant(2, 1), 3, 13, r"wider than 13\.2"),
        (Plant(3, 1), 2, 0, r"2\^k > 4"),
        (Plant(2, 0), 5, 0, "not stabilisable"),
        (Plant(2, 1, [[1], [2]]), 5, 0, "one sensor"),
        (
            Plant.from_continuous(np.eye(4, k=1), np.eye(4)[3], np.eye(4)[0], sample_time=1e-3),
            8,
            0,
            "condition",
        ),
    ],
)
def test_unsuitable_designs_are_refused(plant, k, width, message):
    with pytest.raises(InputError, match=message):
        set_design(Problem(plant, 60, 2), k, knows_input=False, bin_width=width)
