import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

from engine import InputError, Plant, Problem
from engine.gallery import GALLERY
from engine.numerics.structure import lasting, uncontrollable_poles, unobservable_poles
from engine.problem.guess import guess_noise
from engine.studies.plant_choice import PlantChoice
from tests.real_plants import REAL_PLANTS, WIDTH, real_plant, real_problem


def rescaled(problem, rng, decades=5):
    """The same problem with states and sensors in other units, and the factors on the states."""
    plant = problem.plant
    x, y = (10.0 ** rng.choice([-decades, 0, decades], size=size) for size in (plant.order, len(plant.C)))
    other = Plant(plant.A * x[:, None] / x, plant.B * x[:, None], plant.C * y[:, None] / x)
    return Problem(other, problem.disturbance * x, problem.sensor_noise * y, problem.Q / np.outer(x, x), problem.R), x


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_the_perfect_cost_is_the_reference_in_any_units(name):
    problem, rng = real_problem(name), np.random.default_rng(0)
    assert problem.perfect_cost == pytest.approx(REAL_PLANTS[name]["perfect_cost"], rel=1e-6)
    for _ in range(5):
        other, factors = rescaled(problem, rng)
        assert other.perfect_cost == pytest.approx(problem.perfect_cost, rel=1e-7)
        assert other.perfect_link.states == pytest.approx(problem.perfect_link.states * factors, rel=1e-6)


@given(st.integers(0, 2**32), st.integers(1, 5), st.sampled_from(["uniform", "normal"]))
def test_gains_and_rms_agree_with_python_control_and_the_whole_loops_covariance(seed, n, law):
    rng = np.random.default_rng(seed)
    A, B, C, G = (rng.normal(size=shape) for shape in ((n, n), (n, 2), (2, n), (n, 2)))
    root = rng.normal(size=(n, n))
    problem = Problem(Plant(A / n**0.5, B, C), [1, 3], [0.5, 2], root @ root.T, [1, 5], G=G, law=law)
    A, Q, R, W, V = problem.plant.A, problem.Q, problem.R, problem.W, problem.V
    K, L = problem.regulator.K, problem.kalman.gain
    assert pytest.approx(control.dlqr(A, B, (Q + Q.T) / 2, R)[0], rel=1e-6, abs=1e-8) == K
    assert pytest.approx(control.dlqr(A.T, C.T, (W + W.T) / 2, V)[0].T, rel=1e-6, abs=1e-8) == A @ L
    # The state and its prediction, as one system.
    estimate = np.hstack([L @ C, np.eye(n) - L @ C])
    loop = np.vstack([np.hstack([A, 0 * A]) - B @ K @ estimate, (A - B @ K) @ estimate])
    by_sensor = np.vstack([-B @ K @ L, (A - B @ K) @ L])
    both = solve_discrete_lyapunov(loop, by_sensor @ V @ by_sensor.T + np.pad(W, (0, n)))
    inputs = K @ (estimate @ both @ estimate.T + L @ V @ L.T) @ K.T
    assert problem.perfect_cost == pytest.approx(np.trace(Q @ both[:n, :n]) + np.trace(R @ inputs), rel=1e-6)
    assert problem.perfect_link.states**2 == pytest.approx(np.diag(both)[:n], rel=1e-6)
    assert problem.perfect_link.inputs**2 == pytest.approx(np.diag(inputs), rel=1e-6)


@pytest.mark.parametrize("law", ["uniform", "normal"])
def test_drawn_noise_has_the_stated_covariance_and_bounds(law):
    problem = Problem(Plant(np.eye(2) / 2, [0, 1], [1, 0]), 2, 3, G=[1, -2], law=law)
    draws = problem.draw_noise(np.random.default_rng(0), 1, 200_000)[0]
    assert np.cov(draws[:, :2].T) == pytest.approx(problem.W, rel=0.02)
    assert draws[:, 2].var() == pytest.approx(problem.V.item(), rel=0.02)
    assert np.abs(draws).max(axis=0) == pytest.approx([1, 2, 1.5], rel=0.01)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("Q", [[1, 2], [2, 1]], "eigenvalue -1"),
        ("Q", [1, -1e-9], "eigenvalue -1e-09"),
        ("Q", 0, "it is zero"),
        ("Q", [0, 1], "no weight on the mode at 1"),
        ("Q", [1, 2, 3], "one per state"),
        ("R", 0, "singular"),
        ("R", -2, "eigenvalue -2"),
    ],
)
def test_a_bad_weight_gets_its_cause_and_one_that_works(name, value, cause):
    plant = real_plant("double_integrator")
    with pytest.raises(InputError, match=cause) as refusal:
        _ = Problem(plant, WIDTH, WIDTH, **{name: value}).perfect_cost
    assert Problem(plant, WIDTH, WIDTH, **refusal.value.actions[0].changes).perfect_cost > 0


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"disturbance": [1, 2, 3]}, r"one per state \(2\), but it has 3"),
        ({"disturbance": 0}, "disturbance is zero"),
        ({"disturbance": [1, 0]}, "never moves the mode at 1"),
        ({"sensor_noise": -1}, "cannot be negative"),
        ({"sensor_noise": np.nan}, "finite"),
        ({"G": [[1, 2, 3]]}, "one row per state"),
        ({"states": ["x"]}, "one name per state"),
        ({"law": "cauchy"}, "noise law"),
    ],
)
def test_bad_noise_gets_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        _ = Problem(real_plant("double_integrator"), **{"disturbance": 1, "sensor_noise": 1} | given).perfect_cost


def test_a_hidden_mode_names_the_sensor_that_would_show_it():
    entry = GALLERY["inverted_pendulum"]
    plant = Plant.from_continuous(entry.A, entry.B, entry.C, sample_time=0.01)
    with pytest.raises(InputError, match=r"not detectable.*Measuring cart position \(m\) would"):
        _ = Problem(plant, 1, 1, states=entry.states).using(sensors=[1]).perfect_cost


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name, entry in GALLERY.items() if entry.sample_time])
def test_at_any_sample_time_a_gallery_plant_is_solved_or_precision_is_blamed(name):
    for time in (1e-6, 1e-3, 0.3, 1, 3, 10, 20, 70, 1000):
        try:
            assert PlantChoice.complete(plant=name, sample_time=time).problem().perfect_cost > 0
        except InputError as error:
            assert str(error).startswith(("Double precision cannot hold", "The plant overflows"))
            assert time * np.linalg.eigvals(GALLERY[name].A).real.max() > np.log(1e3)


def test_a_state_that_dies_within_a_step_hides_nothing():
    entry = GALLERY["magnetic_levitation"]
    plant = Plant.from_continuous(entry.A, entry.B, entry.C, sample_time=0.3)
    assert not lasting(uncontrollable_poles(plant)).size
    expected = control.dlqr(plant.A, plant.B, np.eye(3), 1)[0]
    assert pytest.approx(expected, rel=1e-5) == Problem(plant, 1, 1).regulator.K


def test_hidden_modes_are_named_exactly_however_repeated_or_outgrown():
    entry = GALLERY["quadrotor"]
    plant = Plant.from_continuous(entry.A, entry.B, entry.C, sample_time=0.01)
    assert unobservable_poles(Plant(plant.A, plant.B, plant.C[0])) == pytest.approx([1] * 8, abs=1e-12)
    with pytest.raises(InputError, match="not stabilisable: the mode at 2 "):
        _ = Problem(Plant(np.diag([1e12, 2]), [1, 0]), 1, 1).regulator


def test_a_slow_decay_under_fast_sampling_is_not_called_a_lasting_mode():
    with pytest.raises(InputError, match=r"may not be stabilisable.*decays too little"):
        _ = Problem(Plant(np.diag([0.5, 1 - 2e-8]), [1, 0]), 1, 1).regulator


def test_the_guess_of_the_noise_is_fixed_by_the_format_version():
    plant = real_plant("cart_pole_two_sensors")
    disturbance, sensor_noise = guess_noise(plant, np.eye(4))
    assert (disturbance.tolist(), sensor_noise.tolist()) == ([0.001, 0.001, 0.0002, 0.001], [0.002, 0.0003])


def test_the_double_pendulum_follows_from_its_energy():
    def points(q):
        lower = np.array([q[0] + 0.4 * np.sin(q[1]), 0.4 * np.cos(q[1])])
        return np.concatenate([[q[0], 0], lower, lower + 0.4 * np.array([np.sin(q[2]), np.cos(q[2])])])

    masses, nudges = np.repeat([1, 0.2, 0.2], 2), 1e-4 * np.eye(3)
    moves = np.array([points(nudge) - points(-nudge) for nudge in nudges]).T / 2e-4
    falls = [9.81 * masses[1::2] @ (points(0 * nudge) - points(nudge))[1::2] * 2e8 for nudge in nudges]
    forces = np.linalg.solve(moves.T * masses @ moves, np.column_stack([np.diag(falls), [1, 0, 0]]))
    entry = GALLERY["double_pendulum"]
    assert np.hstack([np.array(entry.A)[3:, :3], entry.B[3:]]) == pytest.approx(forces, abs=1e-4)
