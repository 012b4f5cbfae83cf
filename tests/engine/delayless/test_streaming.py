"""The sensor and the controller, in a loop that takes nothing else from the engine."""

import pickle

import numpy as np
import pytest

from engine import InputError, Plant, Problem
from engine.delayless import stabilise
from engine.delayless.runs.stepper import Stepper
from engine.work import generator
from tests.real_plants import REAL_PLANTS, WIDTH, real_problem


def close_loop(plant, sensor, controller, pushes, errors, lost, start=0.0):
    """Each step's state, input and bits."""
    x, u, arrived, history = np.full(len(plant.A), start), np.zeros(plant.B.shape[1]), None, []
    for push, error, gone in zip(pushes, errors, lost, strict=True):
        packets = sensor.send(plant.C @ x + plant.D @ u + error, arrived)
        u, arrived = controller.act([None if g else packet for g, packet in zip(gone, packets, strict=True)]), ~gone
        history.append((x, u, sum(map(len, packets))))
        x = plant.A @ x + plant.B @ u + push
    return map(np.array, zip(*history, strict=True))


def draws(plant, steps, packets, loss, width=WIDTH):
    rng = np.random.default_rng(0)
    pushes, errors = (width * rng.uniform(-0.5, 0.5, (steps, size)) for size in plant.C.shape[::-1])
    return pushes, errors, rng.random((steps, packets)) < loss


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_reference_plants_keep_their_cost_and_their_budget(name):
    """A slow plant's mean cost settles too slowly to test, so the run is set beside LQG on the same noise.

    What the link adds is the mean of (u - u_lqg)'H (u - u_lqg), and that settles within a few steps.
    """
    import control

    problem = real_problem(name)
    plant, bits = problem.plant, 10 * len(problem.inputs)
    A, B, C = plant.A, plant.B, plant.C
    design = stabilise(problem, bits=bits, packets=3, loss=0.1)
    pushes, errors, lost = draws(plant, 2500, 3, 0.1)
    lost[:, 0] &= ~lost.all(axis=1)  # A total loss comes once in 1000 steps, too seldom to sample here.
    states, inputs, sent = close_loop(plant, design.sensor(), design.controller(), pushes, errors, lost)
    K, S, _ = control.dlqr(A, B, np.eye(len(A)), np.eye(B.shape[1]))
    P = control.dlqe(A, np.eye(len(A)), C, np.eye(len(A)), np.eye(len(C)))[1]
    gain, H = P @ C.T @ np.linalg.inv(C @ P @ C.T + np.eye(len(C))), np.eye(B.shape[1]) + B.T @ S @ B
    prediction, added = np.zeros(len(A)), 0.0
    for x, u, error in zip(states, inputs, errors, strict=True):
        estimate = prediction + gain @ (C @ (x - prediction) + error)
        added += (u + K @ estimate) @ H @ (u + K @ estimate) / len(states)
        prediction = A @ estimate + B @ u
    perfect = REAL_PLANTS[name]["perfect_cost"]
    shares = np.bincount(3 - lost.sum(axis=1), minlength=4) / len(lost)
    expected = sum(shares[count] * (design.loop.with_packets(count).cost - perfect) for count in (1, 2, 3))
    assert added == pytest.approx(expected, rel=0.15)
    assert perfect + expected < design.cost < 1.05 * perfect
    assert sent.mean() <= bits


def test_the_exact_cost_and_rms_are_those_of_a_run_with_feedthrough():
    plant = Plant([[1.1, 0.5], [0, -0.7]], [[1, 0.2], [0, 1]], [[1, 0], [1, 1]], [[2, 0], [0.5, -1]])
    design = stabilise(Problem(plant, 1, 1), bits=6, packets=2, loss=0.25, seed=4)
    states, inputs, sent = close_loop(plant, design.sensor(), design.controller(), *draws(plant, 20_000, 2, 0.25, 1))
    assert design.performance.ratio > 1.1 and sent.mean() <= 6
    assert (states**2).sum(axis=1).mean() + (inputs**2).sum(axis=1).mean() == pytest.approx(design.cost, rel=0.03)
    assert states.std(axis=0) == pytest.approx(design.performance.states, rel=0.02)
    assert inputs.std(axis=0) == pytest.approx(design.performance.inputs, rel=0.02)


@pytest.mark.parametrize("family", ["single", "repetition", "independent", "multiple"])
def test_the_compiled_loop_is_the_same_loop(family):
    problem = real_problem("quadruple_tank")
    design = stabilise(problem, 20, 3, 0.1, seed=2, family=family)
    pushes, errors, lost = draws(problem.plant, 30, design.loop.code.k, 0.5)
    states, inputs, _ = close_loop(problem.plant, design.sensor(), design.controller(), pushes, errors, lost)
    stepper = Stepper(design.loop)
    dither = generator(2).random((30, stepper.dithers)) - 0.5
    trace = stepper.advance(np.hstack([pushes, errors]) * np.sqrt(12) / WIDTH, dither, lost)
    assert len(design.codecs) == 2 and lost.all(axis=1).any()
    assert trace.power == pytest.approx((states**2).sum(axis=1) + (inputs**2).sum(axis=1), rel=1e-6)


def test_two_separate_designs_recover_from_far_away():
    plant = real_problem("cart_pole_two_sensors").plant
    ends = [stabilise(Problem(plant, WIDTH, WIDTH), bits=10, packets=3, loss=0.1, seed=7) for _ in range(2)]
    controller = pickle.loads(pickle.dumps(ends[1])).controller()
    states, _, sent = close_loop(plant, ends[0].sensor(), controller, *draws(plant, 2500, 3, 0.1), start=100.0)
    assert sent[0] > 100 and (np.abs(states[-500:]) < 5 * ends[0].performance.states).all()


def test_mistakes_are_named_and_leave_the_ends_in_step():
    design = stabilise(real_problem("two_motors"), bits=20, packets=3, loss=0.1)
    sensor, controller, y = design.sensor(), design.controller(), [1e-3, 0]
    with pytest.raises(InputError, match="None at the first"):
        sensor.send(y, [True] * 3)
    packets = sensor.send(y, None)
    assert {bit for packet in packets for bit in packet} == {0, 1}
    for call, cause in (
        (lambda: sensor.send(y, None), "acknowledged"),
        (lambda: sensor.send([0], [1, 1, 1]), "one entry per sensor"),
        (lambda: sensor.send([0, np.nan], [1, 1, 1]), "finite"),
        (lambda: controller.act(packets[:2]), "3 packets"),
        (lambda: controller.act([packets[0][:-1], None, None]), "cut short"),
        (lambda: controller.act([(0, 2), None, None]), "A packet"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
    forms = ["".join(map(str, packets[0])), np.array(packets[1]), bytes(packets[2])]
    assert controller.act(forms) == pytest.approx(design.controller().act(packets))
    fresh = design.sensor()
    fresh.send(y)
    assert sensor.send(y, [1, 0, 1]) == fresh.send(y, [1, 0, 1])


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"bits": 4, "loss": 0.1}, "at least 2 combinations"), ({"bits": 40, "loss": 0.7}, "beyond 63")],
)
def test_a_refusal_has_the_cause_and_a_setting_that_works(given, cause):
    problem = Problem(Plant(2 * np.eye(2), np.eye(2)), 1, 0.1)
    with pytest.raises(InputError, match=cause) as refusal:
        stabilise(problem, **given)
    assert np.isfinite(stabilise(problem, **given | dict(refusal.value.actions[0].changes)).cost)
