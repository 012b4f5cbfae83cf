from dataclasses import replace

import control
import numpy as np
import pytest

from engine import InputError, Plant
from engine.clocks import all_patterns, synthesize
from engine.clocks.benchmark_plants import benchmark_plant
from engine.clocks.patterns import random_patterns
from engine.clocks.synthesis import exact, proposal, search, synthesis_steps
from engine.clocks.synthesis.task import METHODS, VARIANTS
from engine.numerics import lmi
from tests.engine.clocks.oracles import brute_patterns, contraction, direct_margin, pattern_products

EASY = benchmark_plant(3, 0, 0.4)
ROUTES = [
    *({"method": method, "variant": variant} for method in METHODS for variant in VARIANTS.get(method, [None])),
    *({"method": m, "form": f} for m in ("direct", "polytope") for f in ("extended", "parameter-dependent")),
]


def name(route):
    return "-".join(filter(None, route.values()))


def rescaled(plant, units):
    return Plant(plant.A * units[:, None] / units, plant.B * units[:, None], plant.C / units, plant.D)


def test_the_benchmark_recipe():
    # From a separate implementation of the recipe and of (3.5).
    plant = benchmark_plant(4)
    np.testing.assert_allclose(plant.A[3], [-0.8137607711, -0.07657708238, -0.4360688315, -0.0773127788])
    assert direct_margin(plant, brute_patterns(4)) == pytest.approx(0.2445649552, abs=1e-5)


@pytest.mark.parametrize("route", ROUTES, ids=name)
def test_every_route_gives_a_gain_that_the_products_confirm(route):
    plant = rescaled(EASY, np.array([1e5, 1, 1e-2]))
    result = synthesize(plant, **route)
    assert result.certified
    worst = contraction(plant, result.gain, result.lyapunov, brute_patterns(3))
    assert worst < 1 and result.contraction == pytest.approx(worst)
    fixed = route.get("form") == "parameter-dependent"
    assert result.guarantee == ("fixed pattern" if fixed else "changing patterns")


def test_verdicts_agree_with_a_direct_solve_in_any_units():
    outcomes = []
    for n, seed in [(3, seed) for seed in range(12)] + [(4, seed) for seed in range(4)]:
        plant = benchmark_plant(n, seed, 1.6)
        feasible = direct_margin(plant, brute_patterns(n)) > 1e-6
        skewed = rescaled(plant, 1e5 ** np.random.default_rng(seed).uniform(-1, 1, n))
        for version in (plant, skewed):
            result = synthesize(version)
            assert result.outcome == ("certified" if feasible else "impossible")
            if feasible:
                assert contraction(version, result.gain, result.lyapunov, brute_patterns(n)) < 1
        if n == 3:
            assert synthesize(skewed, method="direct").outcome == result.outcome
        if not feasible:
            assert result.gain is None and len(result.blocking) <= 6
            assert direct_margin(plant, result.blocking) < 1e-6
        outcomes.append(feasible)
    assert any(outcomes) and not all(outcomes)


@pytest.mark.parametrize(("objective", "squared"), [("h2", 8.833813), ("hinf", 6.215491)])
def test_the_exact_method_reaches_the_optimum_over_all_patterns(objective, squared):
    # The squared norms are from a separate solve of (3.76) and (3.78) on all 75 patterns.
    result = synthesize(rescaled(benchmark_plant(4), np.array([1, 1e5, 1e-3, 7])), objective=objective)
    assert result.optimum**2 == pytest.approx(squared, abs=1e-4)
    assert result.optimum < result.bound < 1.0011 * result.optimum
    assert len(result.working_set) < result.swept == 75


@pytest.mark.parametrize("objective", ["h2", "hinf"])
def test_norm_bounds_hold_and_order_as_the_theory_says(objective):
    plant = Plant(EASY.A, EASY.B, [[1, 0, 2], [0, 1, 0]], [[0.2, 0], [-0.4, 0.3]])
    routes = {
        "exact": {},
        "direct": {"method": "direct"},
        "extended": {"method": "direct", "form": "extended"},
        "varying": {"method": "direct", "form": "parameter-dependent"},
        "polytope": {"method": "polytope", "form": "parameter-dependent"},
        "norm-bounded": {"method": "norm-bounded"},
    }
    results = {key: synthesize(plant, objective=objective, **route) for key, route in routes.items()}
    circle = np.exp(1j * np.linspace(0, np.pi, 200))
    for result in results.values():
        for ranks in brute_patterns(3):
            A, B = pattern_products(plant, ranks)
            loop = control.ss(A + B @ result.gain, B, plant.C, plant.D, dt=True)
            peak = np.linalg.norm(loop(circle), 2, axis=(0, 1)).max()
            assert (control.norm(loop, 2) if objective == "h2" else peak) <= result.bound
    best = {key: result.optimum for key, result in results.items()}
    assert best["exact"] == pytest.approx(best["direct"], rel=1e-5) == best["extended"]
    assert best["varying"] < best["direct"] < best["norm-bounded"] and best["varying"] < best["polytope"]


@pytest.mark.parametrize("method", ["exact", "direct", "norm-bounded"])
def test_a_decay_rate_is_met(method):
    result = synthesize(EASY, method=method, objective="decay", decay=0.7)
    assert contraction(EASY, result.gain, result.lyapunov, brute_patterns(3)) < 0.7


def test_the_polytope_pays_for_its_corners_in_decay_rate():
    assert synthesize(EASY, method="polytope", objective="decay", decay=0.7).outcome == "no certificate"
    result = synthesize(EASY, method="polytope", objective="decay", decay=0.8)
    assert contraction(EASY, result.gain, result.lyapunov, brute_patterns(3)) < 0.8


def test_too_fast_a_decay_is_proved_impossible():
    assert synthesize(benchmark_plant(4), objective="decay", decay=0.2).outcome == "impossible"


def test_snapshots_lead_to_a_full_sweep_of_nine_states():
    plant = benchmark_plant(9, 0, 0.4)
    *running, result = synthesis_steps(plant)
    assert all(step.outcome == "running" and step.gain is None for step in running)
    swept = [step.swept for step in running if step.stage == "sweeping"]
    assert len(swept) > 5 and swept[-1] == result.swept == 7_087_261
    assert result.certified and result.contraction_sampled
    sample = random_patterns(9, 300, np.random.default_rng(1))
    assert contraction(plant, result.gain, result.lyapunov, sample) < 1


def test_the_sweep_alone_catches_what_the_search_misses(monkeypatch):
    # Start only from a pattern that is already in the working set, and never move from it.
    monkeypatch.setattr(exact, "_starts", lambda *_: np.zeros((1, 4), dtype=int))
    monkeypatch.setattr(search, "cheapest_pattern", lambda _: np.zeros(4, dtype=int))
    plant = benchmark_plant(4, 2, 1.6)
    *running, result = synthesis_steps(plant)
    first = next(step for step in running if step.candidate is not None)
    assert len(result.working_set) > len(first.working_set)
    assert contraction(plant, result.gain, result.lyapunov, brute_patterns(4)) < 1


@pytest.mark.parametrize("route", [{}, *({"method": "large-n", "variant": v} for v in VARIANTS["large-n"])], ids=name)
def test_shared_clocks_can_make_a_plant_feasible(route):
    A = [[1.1, 3, 0.1, 0], [3, 0.2, 0, 0.1], [0.2, 0, 0.5, 0.1], [0, 0.1, 0.3, 0.4]]
    plant, clocks = Plant(A, np.eye(4, 2)), [1, 1, 0, 2]
    assert synthesize(plant, **route).outcome == "impossible"
    result = synthesize(plant, clocks=clocks, **route)
    assert contraction(plant, result.gain, result.lyapunov, all_patterns(4, clocks)) < 1


@pytest.mark.parametrize(("order", "variant"), [(20, "diagonal"), (9, "pair")])
def test_large_certificates(order, variant):
    plant = benchmark_plant(order, 0, 1.2 / order**0.5)
    result = synthesize(plant, method="large-n", variant=variant)
    sample = random_patterns(order, 100, np.random.default_rng(1))
    assert contraction(plant, result.gain, result.lyapunov, sample) < 1


def test_a_sufficient_condition_that_fails_decides_nothing():
    plant = benchmark_plant(4, 2, 1.6)
    assert synthesize(plant).certified
    for method in ("large-n", "norm-bounded"):
        assert synthesize(plant, method=method).outcome == "no certificate"


@pytest.mark.parametrize("A", [[[5, 6], [7, 8]], [[0, 2], [2, 0]], 1.1 * (1 - np.eye(3))])
def test_the_quick_refutation_needs_no_solve(A):
    plant = Plant(A, np.eye(len(A)))
    result = synthesize(plant)
    assert result.outcome == "impossible" and not result.rounds
    assert direct_margin(plant, result.blocking) < 1e-6


def test_coupling_just_short_of_the_refutation_is_feasible():
    assert synthesize(Plant([[0, 1.99], [1.99, 0]], np.eye(2))).certified


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "plant",
    [
        Plant([[1]], [[0]]),
        Plant([[0.6, -0.8], [0.8, 0.6]], [0, 0]),
        Plant(np.eye(2), [1, 1]),
        Plant([[1 + 1e-9, 0], [1, 0.5]], [0, 1]),
        Plant([[0, 1], [-1 + 1e-15, 0]], [0, 0]),
    ],
)
def test_a_marginal_loop_is_never_certified(plant, method):
    assert synthesize(plant, method=method).outcome in ("impossible", "no certificate")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "plant", [Plant([[3]], [[1e-9]]), Plant([[0.5]], [[0]]), Plant(np.diag([2, 0.5]), [[1, 1], [0, 0]])]
)
def test_degenerate_plants(plant, method):
    result = synthesize(plant, method=method)
    assert contraction(plant, result.gain, result.lyapunov, brute_patterns(plant.order)) < 1


def test_a_badly_scaled_aircraft():
    # The AFTI-16 of Kapasouris, Athans and Stein (1990).
    A = [[-0.0151, -60.5651, 0, -32.174], [-1e-4, -1.3411, 0.9929, 0], [1.8e-4, 43.2541, -0.86939, 0], [0, 0, 1, 0]]
    B = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
    plant = Plant.from_continuous(A, B, sample_time=0.05)
    result = synthesize(plant, objective="decay", decay=0.9)
    assert contraction(plant, result.gain, result.lyapunov, brute_patterns(4)) < 0.9


@pytest.mark.parametrize("method", METHODS)
def test_a_failed_solver_is_not_an_infeasible_plant(monkeypatch, method):
    monkeypatch.setattr(lmi, "_run", lambda *_: "failed")
    assert synthesize(EASY, method=method).outcome == "solver failure"


@pytest.mark.parametrize("method", METHODS)
def test_a_wrong_answer_from_the_solver_is_caught(monkeypatch, method):
    export = proposal._export
    monkeypatch.setattr(proposal, "_export", lambda *given: replace(export(*given), gain=np.zeros((2, 3))))
    result = synthesize(EASY, method=method)
    assert not result.certified and result.outcome != "impossible" and result.gain is None


@pytest.mark.parametrize(
    ("order", "options", "message"),
    [
        (6, {"method": "direct"}, "4,683 update orders.*exact method"),
        (9, {"method": "norm-bounded"}, "7,087,261 update orders.*exact method"),
        (5, {"method": "polytope", "variant": "cube"}, "1,048,576 vertices.*exact method"),
        (12, {}, "28,091,567,595 update orders.*large-n"),
        (25, {"method": "large-n", "variant": "pair"}, "at most 20 states"),
        (70, {"method": "large-n"}, "fewer states"),
        (3, {"method": "fast"}, "must be one of"),
        (3, {"variant": "cube"}, "no variants"),
        (3, {"form": "extended"}, "direct or the polytope"),
        (3, {"method": "large-n", "objective": "h2"}, "stability and lq only"),
        (3, {"Q": 2}, "belong to the lq objective"),
        (3, {"objective": "lq", "R": [1, -1]}, "R must be positive definite"),
        (3, {"objective": "lq", "W": [1, 1]}, "one per state"),
        (3, {"objective": "decay", "decay": 1.5}, "decay rate"),
        (3, {"gain": [[1, 2, 3]]}, "2 x 3"),
    ],
)
def test_refusals_come_before_any_work(order, options, message):
    with pytest.raises(InputError, match=message):
        synthesis_steps(benchmark_plant(order), **options)
