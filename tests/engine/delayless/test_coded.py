"""Problems with several inputs and sensors: the design, its exact cost and its refusals."""

import numpy as np
import pytest

from engine import InputError, Plant, Problem
from engine.channels import GilbertElliott
from engine.delayless import GeneralizedPlant, analyse, simulate
from engine.delayless.analysis.jump_system import JumpSystem
from engine.delayless.analysis.limits import cost_curve
from engine.delayless.analysis.losses import with_mean_loss
from engine.delayless.loss_aware import loss_aware_loop
from engine.delayless.several.coded import coded_loop
from engine.delayless.several.obstacles import obstacle
from engine.delayless.several.rate_cost import ideal_at
from engine.numerics.linear import square_root
from engine.studies.plant_choice import PlantChoice
from tests.real_plants import REAL_PLANTS, WIDTH, real_problem

BURSTS = GilbertElliott(0.05, 0.4, 0.02, 0.5)


def gallery(name):
    return PlantChoice.complete(plant=name).problem()


def sampled(name, sample_time, measure_all=False):
    entry = REAL_PLANTS[name]
    plant = Plant.from_continuous(entry["A"], entry["B"], None if measure_all else entry["C"], sample_time=sample_time)
    return Problem(plant, WIDTH, WIDTH)


def random_problem(states, inputs, sensors, radius):
    rng = np.random.default_rng(states)
    A = rng.standard_normal((states, states))
    A *= radius / np.abs(np.linalg.eigvals(A)).max()
    return Problem(Plant(A, rng.standard_normal((states, inputs)), rng.standard_normal((sensors, states))), 1, 0.1)


@pytest.mark.parametrize("name", REAL_PLANTS)
def test_ten_bits_an_input_come_near_the_perfect_link(name):
    problem = real_problem(name)
    bits = 10 * len(problem.inputs)
    exact = coded_loop(problem, "independent", bits, 3, 0.1).exact
    assert ideal_at(problem, bits).output_variance < exact.cost < 1.05 * REAL_PLANTS[name]["perfect_cost"]
    assert 0.97 * bits < exact.sum_rate <= bits
    assert exact.variances == pytest.approx(1, abs=1e-3)
    assert exact.performance.cost == pytest.approx(exact.cost)


@pytest.mark.parametrize(
    "problem",
    [
        sampled("quadrotor", 1e-4),
        sampled("double_pendulum", 1e-4),
        sampled("quadrotor", 0.01, measure_all=True),
        gallery("afti_16"),
        random_problem(5, 2, 2, 0.6),
        random_problem(20, 3, 4, 1.08),
        random_problem(40, 4, 6, 1.08),
        Problem(Plant(np.diag([1.2, 0.5, 0.0]), [1, 1, 0]), 1, 0, G=[1, 0, 0]),
    ],
    ids=["fast quadrotor", "fast pendulum", "every state", "AFTI-16", "stable", "20 states", "40 states", "idle modes"],
)
def test_other_kinds_of_plant(problem):
    assert 1 < coded_loop(problem, "independent", 10 * len(problem.inputs), 3, 0.1).exact.performance.ratio < 1.05


@pytest.mark.parametrize("link", [0.2, BURSTS], ids=["independent", "bursts"])
def test_rescaling_the_states_changes_nothing(link):
    problem = gallery("batch_reactor")
    plant, scale = problem.plant, np.array([1e5, 1e-5, 1, 1e-5])
    rescaled = Plant(scale[:, None] * plant.A / scale, scale[:, None] * plant.B, plant.C / scale)
    other = Problem(rescaled, problem.disturbance * scale, problem.sensor_noise, Q=scale**-2.0)
    first, second = (coded_loop(each, "independent", 12, 3, link).exact for each in (problem, other))
    assert second.cost == pytest.approx(first.cost, rel=1e-5)
    assert second.performance.states == pytest.approx(scale * first.performance.states, rel=1e-4)


def test_with_one_combination_it_is_the_single_loops_loss_aware_design():
    problem = gallery("cart_stick")
    plant, n = problem.plant, problem.plant.order
    single = GeneralizedPlant(
        A=plant.A,
        B1=np.hstack([square_root(problem.W), np.zeros((n, 1))]),
        B2=plant.B,
        C1=np.eye(n + 1, n),
        C2=plant.C,
        D12=np.eye(n + 1)[-1],
        D21=np.append(np.zeros(n), np.sqrt(problem.V)),
    )
    loop = coded_loop(problem, "independent", 6, 3, 0.2)
    expected = analyse(loss_aware_loop(single, loop.code, 0.2, 1.0), 0.2)
    assert len(loop.codes) == 1 and loop.exact.performance.ratio > 1.1
    assert (loop.exact.cost, loop.exact.radius) == pytest.approx((expected.output_variance, expected.radius), rel=1e-3)


@pytest.mark.parametrize("link", [0.2, BURSTS], ids=["independent", "bursts"])
@pytest.mark.parametrize("family", ["repetition", "independent", "multiple"])
def test_the_gap_alone_gives_the_cost_of_the_whole_loop_and_of_a_run(family, link):
    loop = coded_loop(gallery("clocks_4_states"), family, 13, 3, link, ratio=3)
    assert len(loop.codes) == 2 and loop.exact.performance.ratio > 1.02
    whole = JumpSystem(loop.opened)
    assert whole.covariances(whole.chain(link)).error_variance[0] == pytest.approx(loop.exact.cost, rel=1e-8)
    run = simulate(loop, link, 300_000)
    assert run.reliable and abs(run.output_variance - loop.exact.cost) < 4 * run.standard_error
    assert run.sum_rate <= 13 and run.sum_rate == pytest.approx(loop.exact.sum_rate, rel=0.02)
    assert np.array(run.noises) == pytest.approx(np.array([code.noise for code in loop.codes]), rel=0.1)


def test_a_combination_is_sent_only_if_it_pays():
    # The second motor decays by itself and is disturbed a tenth as much.
    problem = Problem(Plant(np.diag([1.1, 0.8]), np.eye(2)), [1, 0.1], 0.01)
    few, many = (coded_loop(problem, "independent", bits, 3, 0.1) for bits in (9, 24))
    assert (len(few.codes), len(many.codes)) == (1, 2)
    assert abs(few.combinations[0, 1]) < 1e-6 * abs(few.combinations[0, 0])
    assert many.exact.bits[0] > many.exact.bits[1] + 5


@pytest.mark.parametrize("link", [0.1, BURSTS], ids=["independent", "bursts"])
def test_the_cost_curve_ends_where_the_radius_reaches_one(link):
    loop = coded_loop(gallery("afti_16"), "single", 8, 1, link)
    curve = cost_curve(loop)
    before, after = (loop.on(with_mean_loss(link, curve.critical + more)) for more in (0, 1.1e-3))
    assert before.stable and not after.stable and before.radius < 1 < after.radius
    assert curve.output_variance[-1] == pytest.approx(before.cost) and after.performance.ratio == np.inf


def test_the_ratio_left_open_is_the_best_one():
    problem = gallery("batch_reactor")
    for loss in (0.001, 0.2):
        costs = [coded_loop(problem, "multiple", 18, 3, loss, ratio=ratio).exact.cost for ratio in (3, 7, 15)]
        assert coded_loop(problem, "multiple", 18, 3, loss).exact.cost <= min(costs) * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "bits", "loss", "reason"),
    [("quadrotor", 8, 0.1, "words"), ("delayless", 5, 0.1, "bits"), ("delayless", 30, 0.5, "ceiling")],
)
def test_an_obstacle_names_the_nearest_setting_that_works(name, bits, loss, reason):
    problem = gallery(name)
    assert coded_loop(problem, "independent", bits, 3, loss) is None
    found = obstacle(problem, "independent", bits, 3, loss)
    assert found.reason == reason
    assert coded_loop(problem, "independent", found.bits or bits, 3, loss if found.bits else found.loss)
    assert not found.bits or coded_loop(problem, "independent", found.bits - 1, 3, loss) is None


def test_bad_arguments():
    problem = real_problem("two_motors")
    for arguments, cause in (
        ((problem.plant, "independent", 20, 3, 0.1), "engine.Problem"),
        ((problem, "best", 20, 3, 0.1), "family"),
        ((problem, "independent", -1, 3, 0.1), "bits per step"),
        ((problem, "independent", 20, 9, 0.1), "between 1 and 6"),
        ((problem, "independent", 20, 3, 1.5), "between 0 and 1"),
        ((problem, "independent", 20, 3, [0.1]), "whole packets"),
    ):
        with pytest.raises(InputError, match=cause):
            coded_loop(*arguments)
