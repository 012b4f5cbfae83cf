"""The lq objective."""

import itertools
from dataclasses import replace

import control
import cvxpy as cp
import numpy as np
import pytest

from engine import InputError, Plant
from engine.clocks import synthesize
from engine.clocks.analysis import verify
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.patterns import random_patterns
from engine.clocks.synthesis.guaranteed_cost import CostProgram
from engine.clocks.synthesis.task import METHODS
from tests.engine.clocks.oracles import brute_patterns, pattern_products
from tests.engine.clocks.test_synthesis import EASY, ROUTES, name, rescaled
from tests.real_plants import REAL_PLANTS, real_plant

WEIGHTS = {
    "Q": np.array([[4, 1, 0], [1, 1, 0], [0, 0, 0]]),
    "R": np.array([[2, 0.5], [0.5, 1]]),
    "W": np.diag([1, 0, 3]),
}


def assert_bound_holds(plant, result, patterns, Q=None, R=None, W=None):
    """By the thesis's products, with no code of the engine's."""
    states, inputs = plant.B.shape
    Q, R, W = (np.eye(size) if given is None else given for given, size in ((Q, states), (R, inputs), (W, states)))
    assert result.certified
    K, matrices = result.gain, np.broadcast_to(result.lyapunov, (len(patterns), states, states))
    for ranks, X in zip(patterns, matrices, strict=True):
        A, B = pattern_products(plant, ranks)
        units = np.sqrt(np.outer(np.diag(X), np.diag(X)))
        assert np.linalg.eigvalsh((X - (A + B @ K) @ X @ (A + B @ K).T - W) / units)[0] > 0
        assert np.trace((Q + K.T @ R @ K) @ X) <= result.bound


def some_patterns(plant):
    states = plant.order
    return brute_patterns(states) if states <= 4 else random_patterns(states, 200, np.random.default_rng(0))


@pytest.mark.parametrize("key", [key for key, entry in REAL_PLANTS.items() if entry["clock_lq_bound"]])
def test_textbook_plants_meet_the_independent_bounds(key):
    plant = real_plant(key)
    result = synthesize(plant, objective="lq")
    assert_bound_holds(plant, result, some_patterns(plant))
    S = control.dlqr(plant.A, plant.B, np.eye(plant.order), np.eye(plant.B.shape[1]))[1]
    assert result.price == pytest.approx(result.bound / np.trace(S))
    assert result.price == pytest.approx(REAL_PLANTS[key]["clock_lq_bound"], rel=0.03)


def test_the_quadrotor_is_exact_over_its_four_chains():
    plant = real_plant("quadrotor")
    result = synthesize(plant, objective="lq")
    assert (result.patterns, result.swept) == (28_091_567_595, 24 * 24 * 2 * 2) and 1 < result.price < 1.03
    # Within a chain each state reads only those further along, so ties add nothing.
    chains = [[0, 6, 4, 10], [1, 7, 3, 9], [2, 8], [5, 11]]
    turns = itertools.product(*(itertools.permutations(range(len(chain))) for chain in chains))
    assert_bound_holds(
        plant, result, np.array([np.concatenate(each) for each in turns])[:, np.argsort(np.hstack(chains))]
    )


def test_the_bound_is_the_least_to_within_the_tolerance():
    X, V, U = cp.Variable((3, 3), symmetric=True), cp.Variable((2, 3)), cp.Variable((2, 2), symmetric=True)
    loops = [A @ X + B @ V for A, B in (pattern_products(EASY, ranks) for ranks in brute_patterns(3))]
    cones = [cp.bmat([[X - WEIGHTS["W"], loop], [loop.T, X]]) >> 0 for loop in loops]
    cost = cp.trace(WEIGHTS["Q"] @ X) + cp.trace(WEIGHTS["R"] @ U)
    least = cp.Problem(cp.Minimize(cost), [*cones, cp.bmat([[U, V], [V.T, X]]) >> 0]).solve("CLARABEL", max_threads=1)
    assert least < synthesize(EASY, objective="lq", **WEIGHTS).bound < 1.003 * least


@pytest.mark.parametrize("route", ROUTES, ids=name)
def test_every_route_bounds_the_cost_in_any_units(route):
    units = np.array([1e5, 1, 1e-3])
    plant, scale = rescaled(EASY, units), np.outer(units, units)
    weights = {"Q": WEIGHTS["Q"] / scale, "R": WEIGHTS["R"], "W": WEIGHTS["W"] * scale}
    result = synthesize(plant, objective="lq", **route, **weights)
    assert_bound_holds(plant, result, brute_patterns(3), **weights)
    if route["method"] in ("exact", "large-n"):
        assert result.bound == pytest.approx(synthesize(EASY, objective="lq", **route, **WEIGHTS).bound, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "large-n"])
@pytest.mark.parametrize("sample_time", [1e-3, 1e-5])
def test_fast_sampling_with_a_disturbance_at_the_input_costs_next_to_nothing(method, sample_time):
    entry = REAL_PLANTS["cart_pole_two_sensors"]
    plant = Plant.from_continuous(entry["A"], entry["B"], sample_time=sample_time)
    result = synthesize(plant, objective="lq", method=method, W=plant.B @ plant.B.T)
    assert_bound_holds(plant, result, brute_patterns(4), W=plant.B @ plant.B.T)
    assert result.price < 1.01


def test_a_chain_of_ten_masses_by_the_large_n_method():
    springs = np.eye(10, k=1) + np.eye(10, k=-1) - 2 * np.eye(10)
    A = np.block([[0 * springs, np.eye(10)], [springs, 0.05 * springs]])
    plant = Plant.from_continuous(A, np.eye(20)[:, 10::2], sample_time=0.02)
    result = synthesize(plant, objective="lq", method="large-n")
    assert_bound_holds(plant, result, some_patterns(plant))
    assert result.price < 1.2


def test_a_saved_design_is_verified_for_its_own_noise_and_not_for_more():
    result = synthesize(EASY, objective="lq")
    assert verify(EASY, result.gain, result.lyapunov, W=1) and not verify(EASY, result.gain, result.lyapunov, W=1.01)


def test_a_cost_is_impossible_exactly_where_stability_is():
    plants = [benchmark_plant(3, seed, 1.6) for seed in range(12)]
    outcomes = [synthesize(plant, objective="lq").outcome for plant in plants]
    assert outcomes == [synthesize(plant).outcome for plant in plants] and len(set(outcomes)) == 2


@pytest.mark.parametrize("method", METHODS)
def test_a_covariance_that_is_too_small_is_caught(monkeypatch, method):
    honest = CostProgram._certificate

    def shrunk(*given):
        claim = honest(*given)
        return replace(claim, lyapunov=claim.lyapunov / 4).with_its_cost()

    monkeypatch.setattr(CostProgram, "_certificate", shrunk)
    assert not synthesize(EASY, objective="lq", method=method).certified


def test_noise_that_reaches_no_weighted_state_is_refused():
    with pytest.raises(InputError, match="no cost"):
        synthesize(Plant(np.diag([0.5, 0.5]), [1, 1]), objective="lq", Q=[1, 0], W=[0, 1])
