"""Delayed loops against known limits, published values and a finely stepped simulation."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from engine import InputError, Plant
from engine.network import SampledLoop
from engine.network.closed import Arrivals, ClosedLoop, split
from engine.network.controllers import designed_gains, fixed_controller, fixed_gain
from engine.network.maps import cost_map, delay_margin, stability_map
from engine.network.timed import TimedPlant

BENCHMARK = ([[0, 1], [0, -0.1]], [0, 0.1], [-3.75, -11.5])  # Zhang, Branicky and Phillips.
MOTOR = ([[0, 1], [0, 0]], [0, 126.69683], [-50, -11.8])  # Cloosterman and others.
PENDULUM = TimedPlant(Plant([[0, 1], [4, -0.2]], [0, 1], [1, 0]), np.diag([0.1, 1]), np.eye(1) / 100, np.eye(3))


def timed(matrices):
    n, m = matrices.B.shape
    return TimedPlant(matrices, np.eye(n), np.zeros((len(matrices.C),) * 2), np.diag([1.0] * n + [0.0] * m))


def step(A, B, K, h, delay):
    """One period for a delay up to h, straight from SciPy."""
    n = len(A)
    joint = np.vstack([np.column_stack([A, B]), np.zeros(n + 1)])
    whole, late = expm(joint * h)[:n], expm(joint * (h - delay))[:n, n]
    return np.vstack([np.column_stack([whole[:, :n] + np.outer(late, K), whole[:, n] - late]), [*K, 0]])


def test_the_limits_of_constant_periods_and_delays():
    assert brentq(lambda h: SampledLoop(*BENCHMARK, h).radius(0) - 1, 1, 2) == pytest.approx(1.729414, abs=1e-6)
    for loop, limit in ((SampledLoop(*BENCHMARK, 1), 0.71269), (SampledLoop(*BENCHMARK, 1.5), 0.619435)):
        assert loop.radius(limit - 1e-5) < 1 < loop.radius(limit + 1e-5)
    fast = SampledLoop(*BENCHMARK, 0.02)  # A hold adds half a period to the continuous margin of 1.167144.
    assert fast.radius(1.156) < 1 < fast.radius(1.158)


@pytest.mark.parametrize("gain", [0.5, 1.3, 2.5, 3.7])
def test_the_integrators_stable_region(gain):
    plant, delays = timed(Plant(0, 1)), np.linspace(0.003, 0.993, 67)
    costs = cost_map(plant, fixed_gain(plant.matrices, -gain), np.ones(1), delays)[0]
    stable = stability_map(plant, fixed_gain(plant.matrices, -gain), np.ones(1), delays)[0]
    assert np.array_equal(stable, (0.5 - 1 / gain < delays) & (delays < 1 / gain))
    assert np.array_equal(stable, np.isfinite(costs))


def test_the_delay_margin():
    plant = timed(Plant(*BENCHMARK[:2]))
    margins = [delay_margin(plant, fixed_gain(plant.matrices, BENCHMARK[2]), h) for h in (1, 1.5, 2, 0.001)]
    assert margins == pytest.approx([0.71269, 0.619435, 0, np.inf], abs=1e-4)


def test_jittertimes_integrator():
    plant = timed(Plant(0, 1))
    loop = ClosedLoop(plant, fixed_gain(plant.matrices, -(3 + 3**0.5) / (2 + 3**0.5)), 1, Arrivals.constant(0, 0))
    assert loop.costs().item() == pytest.approx((3 + 3**0.5) / 6) == loop.rms()[0] ** 2


@pytest.mark.parametrize(
    ("h", "delay", "radius"), [(0.001, 0.001, 0.971735), (0.01, 0.01, 1.009561), (0.01, 0.0095475, 1)]
)
def test_jitterbugs_servo(h, delay, radius):
    plant = timed(Plant([[0, 1], [0, -1]], [0, 1000], [1, 0]))
    control = fixed_controller(plant.matrices, 0, 1, 1.5 * 0.035 / h, -1.5 * (1 + 0.035 / h))
    matrix = ClosedLoop(plant, control, h, Arrivals.constant(*split(delay, h))).steps[0, 0, 0]
    assert abs(np.linalg.eigvals(matrix)).max() == pytest.approx(radius, abs=2e-6)


def test_kushner_and_tobias():
    radii = [SampledLoop([[0, 1], [-2, -3]], [0, 6], [-1, 0], h).radius(0) for h in (1.42, 1.423773)]
    assert radii == pytest.approx([0.988967, 1], abs=2e-6)


def test_two_stable_delays_diverge_in_turn_but_not_at_random():
    loop, delays = SampledLoop(*MOTOR, 0.001), [0.0002, 0.0006]
    steps = [step(*MOTOR, 0.001, delay) for delay in delays]
    assert [loop.radius(delay) for delay in delays] == pytest.approx([0.99576] * 2, abs=1e-5)
    assert loop.radius(0.000666) < 1 < loop.radius(0.000668)
    assert abs(np.linalg.eigvals(steps[0] @ steps[1])).max() == pytest.approx(1.011498, abs=1e-6)
    square = abs(np.linalg.eigvals(sum(np.kron(M, M) for M in steps) / 2)).max()
    assert loop.mean_square_radius(delays) == pytest.approx(square) and square < 1


@pytest.mark.parametrize(
    ("system", "h", "proved", "refuted"), [(BENCHMARK, 1, 0.63, 0.685), (MOTOR, 0.001, 0.00053, 0.000557)]
)
def test_a_range_gets_a_proof_or_a_sequence_that_scipy_confirms(system, h, proved, refuted):
    loop = SampledLoop(*system, h)
    proof, counterexample = loop.varying(0, proved), loop.varying(0, refuted)
    assert (proof.outcome, counterexample.outcome) == ("stable", "unstable")
    steps, P = np.array([step(*system, h, delay) for delay in np.linspace(0, proved, 301)]), proof.lyapunov
    G = np.linalg.cholesky(P).T
    assert np.linalg.norm(G @ steps @ np.linalg.inv(G), 2, axis=(1, 2)).max() <= proof.gain < 1
    product = np.linalg.multi_dot([np.eye(3), *(step(*system, h, t) for t in counterexample.sequence[::-1])])
    assert abs(np.linalg.eigvals(product)).max() > 1 and max(counterexample.sequence) <= refuted * (1 + 1e-9)


def test_a_range_is_not_called_stable_from_its_grid():
    """The plant turns a whole number of times between the five first delays, so those all look alike."""
    turn = 8 * np.pi
    loop = SampledLoop([[-0.1, turn], [-turn, -0.1]], [0, 1], [-20, 0], 1)
    assert max(map(loop.radius, np.linspace(0, 1, 5))) < 1 < max(map(loop.radius, np.linspace(0, 1, 41)))
    assert loop.varying(0, 1).outcome != "stable"


def test_a_range_across_a_sample_is_refuted_or_left_open():
    loop = SampledLoop(*BENCHMARK, 0.5)
    assert [loop.varying(*ends).outcome for ends in ((0.4, 0.6), (0.5, 0.6), (0.4, 1))] == [
        "undecided", "stable", "unstable",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("controller", "whole", "fractions"),
    [("lqg", 0, [0.4]), ("lqr", 1, [0.2]), ("lqg", 0, [0, 0.3, 0.9]), ("predictor", 1, [0.5] * 5 + [2])],
)
def test_costs_agree_with_a_finely_stepped_simulation(controller, whole, fractions):
    h, fine, runs, rng = 0.1, 20, 1500, np.random.default_rng(0)
    matrices, (K, L) = PENDULUM.matrices, designed_gains(PENDULUM, h)
    tick = Plant.from_continuous(matrices.A, matrices.B, sample_time=h / fine)
    x, guess, u = np.zeros((runs, 2)), np.zeros((runs, 2)), np.zeros((runs, 1))
    sent, squares = [u] * (whole + 1), []
    lag = round(fine * (whole + fractions[0])) if controller == "predictor" else 0

    def coast(state, ticks):
        for at in range(ticks):
            state = state @ tick.A.T + sent[(at - lag) // fine - 1] @ tick.B.T
        return state

    for _ in range(130):
        guess = guess + (x[:, :1] + 0.1 * rng.normal(size=(runs, 1)) - guess[:, :1]) @ L.T
        sent.append(u)  # A place for this period's command, which the prediction never reaches.
        sent[-1] = -(x if controller == "lqr" else coast(guess, lag)) @ K.T
        guess, comes = coast(guess, fine), np.round(fine * rng.choice(fractions, (runs, 1)))
        for at in range(fine):
            u = np.where(comes == at, sent[-1 - whole], u)
            x = x @ tick.A.T + u @ tick.B.T + rng.normal(size=(runs, 2)) * np.sqrt(np.diag(PENDULUM.W) * h / fine)
            squares.append(np.append((x**2).mean(axis=0), (u**2).mean()))
    loop, simulated = ClosedLoop(PENDULUM, controller, h, Arrivals.among(whole, fractions)), np.mean(squares[800:], 0)
    assert loop.rms() ** 2 == pytest.approx(simulated, rel=0.04)
    assert loop.costs().item() == pytest.approx((loop.rms() ** 2).sum())


def test_the_predictor_is_stable_at_any_constant_delay_and_never_worse():
    periods, delays = np.array([0.05, 0.2]), np.linspace(0, 6, 19)
    ahead, blind = (cost_map(PENDULUM, kind, periods, delays) for kind in ("predictor", "lqg"))
    assert np.isfinite(ahead).all() and np.isinf(blind).any() and (np.diff(ahead) > 0).all()
    assert (ahead <= blind * (1 + 1e-9)).all() and ahead[:, 0] == pytest.approx(blind[:, 0])


def test_random_delay_with_two_inputs_solves_the_kronecker_equation():
    plant = TimedPlant(Plant([[0.5, 1], [0, 0.3]], [[1, 0.4], [0.2, 1]]), np.eye(2), np.eye(2), np.eye(4))
    for period in (0.3, 0.6, 1.2):
        loop = ClosedLoop(plant, "lqr", period, Arrivals.among(0, [0, 0.2, 0.7, 2], [5, 4, 3, 1]))
        square = np.average([np.kron(M, M) for M in loop.steps[0, 0]], axis=0, weights=[5, 4, 3, 1])
        stable, covariances = loop._covariances
        assert stable.item() == (abs(np.linalg.eigvals(square)).max() < 1) == (period < 1)
        for covariance in covariances:
            noise = np.pad(plant.hold(period).spread, (0, 2)).ravel()
            assert covariance.ravel() == pytest.approx(np.linalg.solve(np.eye(16) - square, noise))


def test_a_stiff_plant_is_held_exactly():
    hold = timed(Plant(-1e5, 1)).hold(1.0)
    assert (hold.spread.item(), hold.flow[0, 1], hold.weight[0, 0]) == pytest.approx((5e-6, 1e-5, 5e-6))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: SampledLoop(*BENCHMARK, 1).radius(-0.1), "cannot be negative"),
        (lambda: SampledLoop(*BENCHMARK, 1).mean_square_radius([0.5, 1.5]), "at most one period"),
        (lambda: SampledLoop(*BENCHMARK, 1).varying(0.5, 0.2), "above the longest"),
        (lambda: SampledLoop(*BENCHMARK[:2], [1, 2, 3], 1), "must be 1 x 2"),
        (lambda: SampledLoop(*BENCHMARK, 0), "must be positive"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
