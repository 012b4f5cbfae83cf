import itertools
import tracemalloc

import numpy as np
import pytest

from engine import InputError
from engine.channels import GilbertElliott
from engine.delayless import Loop, make_code, paper, simulate
from engine.delayless.coding.codes import FAMILIES
from engine.delayless.experiments import fixed_subsets, loss_points, operating_points, subset_averages
from engine.delayless.packets import Codec
from engine.delayless.rates import practical_efficiency, printed_efficiency
from engine.delayless.runs.simulation import simulation_snapshots
from engine.delayless.runs.stepper import Stepper
from engine.delayless.single.design import decibels
from engine.delayless.single.loop import FEEDBACKS, POLICIES
from engine.delayless.single.lqg import lqg
from engine.work import generator


def loop_over_real_packets(loop, codec, disturbances, dither, lost):
    """The scheme as deployed: a plant, an encoder and a decoder that share only bit strings."""
    design, p, best = loop.design, loop.design.plant, lqg(loop.design.plant)
    B2, f0 = p.B2[:, 0], design.f0
    x, s, m_encoder, m = np.zeros((4, p.order))
    w = u = 0.0
    for t, d in enumerate(disturbances):
        nu = p.C2[0] @ (x - s) + p.D21[0] @ d
        packets = codec.encode(design.h @ np.append(s - m_encoder, nu), dither[t], t)
        value = codec.decode([None if gone else x for x, gone in zip(packets, lost[t], strict=True)], dither[t], t)
        held = {
            "predict": 0,
            "hold_signal": w,
            "zero_control": best.K @ m / f0,
            "hold_control": (u + best.K @ m) / f0,
        }
        w = held[loop.policy] if value is None else value
        u = f0 * w - best.K @ m
        believed = w if loop.feedback == "acknowledged" else codec.decode(packets, dither[t], t)
        u_believed = f0 * believed - best.K @ m_encoder
        yield np.sum((p.C1 @ x + p.D11 @ d + p.D12[:, 0] * u) ** 2), sum(map(len, packets))
        x, s = p.A @ x + p.B1 @ d + B2 * u, p.A @ s + B2 * u_believed + best.G * nu
        m = p.A @ m + B2 * u + design.update * w
        m_encoder = p.A @ m_encoder + B2 * u_believed + design.update * believed


@pytest.mark.parametrize(("family", "policy", "feedback"), list(itertools.product(FAMILIES, POLICIES, FEEDBACKS[:2])))
def test_compiled_loop_equals_a_loop_over_real_packets(rich, family, policy, feedback):
    # The quantised loop is chaotic, so the run is short enough for rounding errors to stay small.
    loop, rng = Loop(rich, make_code(family, 3, 0.8, ratio=5), policy, feedback), np.random.default_rng(1)
    inputs = (
        rng.standard_normal((40, 2)),
        rng.random((40, loop.code.dithers)) - 0.5,
        rng.random((40, loop.code.k)) < 0.45,
    )
    assert inputs[2].all(axis=1).any()
    stepper = Stepper(loop)
    powers = [stepper.advance(*(array[part] for array in inputs)).power for part in (slice(7), slice(7, None))]
    expected = [power for power, _ in loop_over_real_packets(loop, Codec(loop.code, 40), *inputs)]
    assert np.concatenate(powers) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("step", "loss"), [(0.8, 0.1), (1e-3, 0.1), (0.002, 0.9)])
def test_reported_rate_is_the_length_of_the_real_packets(rich, step, loss):
    loop = Loop(rich, make_code("multiple", 2, step, ratio=3), "hold_control")
    run = simulate(loop, loss, steps=40, seed=3)
    codec = Codec(loop.code, run.exact.signal_variance if run.exact.stable else rich.snr)
    inputs = (
        generator(3, 0, 0).standard_normal((40, 2)),
        np.empty((40, 0)),
        generator(3, 0, 2).random((40, 2)) < loss,
    )
    assert run.sum_rate == pytest.approx(np.mean([bits for _, bits in loop_over_real_packets(loop, codec, *inputs)]))
    assert run.escapes or run.exact.stable


@pytest.mark.parametrize(("policy", "feedback"), list(itertools.product(POLICIES, FEEDBACKS)))
@pytest.mark.parametrize("link", [0.04, GilbertElliott(0.05, 0.5, 0.01, 0.1)], ids=["independent", "bursts"])
def test_exact_variances_agree_with_simulation(rich, policy, feedback, link):
    run = simulate(Loop(rich, make_code("independent", 2, 6.0), policy, feedback), link, 200_000)
    assert run.reliable
    assert abs(run.output_variance - run.exact.output_variance) < 4 * run.standard_error
    assert run.standard_error < 0.015 * run.output_variance
    assert run.signal_variance == pytest.approx(run.exact.signal_variance, rel=0.03)
    assert run.noise == pytest.approx([3, 1.5], rel=0.04)


def test_table_2(reference):
    *_, study = fixed_subsets(reference, paper.CODES["md32"], paper.TABLE_2_STEPS, steps=300_000)
    assert len(study.points) == study.total == 35
    measured = decibels([row.noise for row in subset_averages(study)]).reshape(5, 3)
    assert measured == pytest.approx(np.array(paper.TABLE_2_MEASURED), abs=0.1)


@pytest.mark.parametrize("name", ["ind21", "md21", "ind32", "md32"])
def test_table_4(reference, name):
    code = paper.CODES[name]
    run = simulate(Loop(reference, code))
    assert run.huffman_rate == pytest.approx(paper.TABLE_4_SUM_RATES[name], abs=0.03)
    printed = printed_efficiency(code, run.signal_variance, run.huffman_rate)
    assert printed == pytest.approx(paper.TABLE_4_EFFICIENCIES[name], abs=0.01)
    assert printed < practical_efficiency(code, run.signal_variance, run.huffman_rate) < 1


def test_figure_3_gaps_as_in_section_5_1(reference):
    *_, study = operating_points(reference, steps=100_000)
    for point in study.points:
        run = point.run
        assert run.entropy - point.rate_bound == pytest.approx(0.25, abs=0.05)
        assert run.entropy <= run.huffman_rate <= run.sum_rate < run.entropy + 0.15


def test_rotation_makes_the_packets_equal(reference):
    loop = Loop(reference, make_code("multiple", 3, 0.5, ratio=7))
    noises = [simulate(loop, steps=100_000, received=one).noise[0] for one in np.eye(3)]
    assert noises == pytest.approx([loop.code.noise[0]] * 3, rel=0.02)


def test_heavy_tails_and_divergence_are_flagged(reference):
    loop = Loop(reference, paper.CODES["md21"])
    *_, study = loss_points([loop], [0.05, 0.2, 0.95], steps=50_000)
    flags = [(p.run.exact.stable, p.run.reliable, p.run.diverged) for p in study.points]
    assert flags == [(True, True, False), (True, False, False), (False, False, True)]
    assert np.isfinite([study.points[-1].run.output_variance, study.points[-1].run.sum_rate]).all()


def test_snapshots_end_in_the_result_and_seeds_matter(reference):
    loop = Loop(reference, paper.CODES["ind32"])
    snapshots = list(simulation_snapshots(loop, 0.1, 60_000, seed=5))
    assert len(snapshots) > 1
    assert sum(snapshots[-1].counts) == 60_000
    same, other = (simulate(loop, 0.1, 60_000, seed).output_variance for seed in (5, 6))
    assert snapshots[-1].output_variance == same != other


def test_memory_does_not_grow_with_the_run(reference):
    loop, peaks = Loop(reference, paper.CODES["ind32"]), []
    for steps in (1, 50_000, 1_000_000):
        tracemalloc.start()
        simulate(loop, 0.1, steps)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_bad_runs(reference):
    loop = Loop(reference, paper.CODES["ind32"])
    for settings in (
        {"steps": 0},
        {"seed": -1},
        {"received": [0, 0, 0]},
        {"received": [1, 0, 0], "link": 0.1},
    ):
        with pytest.raises(InputError):
            simulate(loop, **settings)
