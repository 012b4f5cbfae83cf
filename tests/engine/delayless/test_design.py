import json
from pathlib import Path

import control
import numpy as np
import pytest

from engine import InputError, Plant
from engine.delayless import GeneralizedPlant, Loop, analyse, design_filters, make_code, paper, single_loop
from engine.delayless.bound import information_bound
from engine.delayless.single import riccati
from engine.delayless.single.design import decibels, rate_curve, try_design
from engine.delayless.single.filters import frequency_response
from engine.delayless.youla import youla_rounds
from engine.numerics import lmi

GALLERY = json.loads(Path(__file__).with_name("plants.json").read_text(encoding="utf-8"))
SCALAR = {"A": 2, "B1": 1, "B2": 1, "C1": 1, "C2": 1}


@pytest.mark.parametrize(("pole", "snr"), [(2, 3.0001), (2, 3.1), (2, 50), (-1.3, 1), (1, 0.2), (0.5, 0.01), (4, 1e11)])
def test_scalar_plant_meets_its_closed_form(pole, snr):
    # The state's variance obeys P = a^2 P / (1 + snr) + 1.
    design = design_filters(GeneralizedPlant(**SCALAR | {"A": pole}), snr)
    assert design.output_variance == pytest.approx(1 / (1 - pole**2 / (1 + snr)), rel=1e-8)


def test_paper_plant_curve():
    curve = rate_curve(paper.PLANT, [1.9, 2.1, 2.5, 3, 4])
    assert (paper.PLANT.snr_floor, curve.least_rate) == pytest.approx((15, 2))  # Section 5.3.2
    assert curve.least_variance == pytest.approx(0.165**2 * (1 + 4.5789**2))  # Two steps of delay
    assert curve.rates == pytest.approx([2.1, 2.5, 3, 4])
    # From a separate implementation of the semidefinite bound.
    assert decibels(curve.variances) == pytest.approx([6.63, 0.76, -0.99, -1.96], abs=0.006)


def test_random_plants_meet_the_information_bound(random_plant):
    kinds = np.zeros(3, dtype=int)
    for seed in range(48):
        plant = random_plant(seed)
        design = design_filters(plant, (1 + plant.snr_floor) * (1.2, 3, 30, 1000)[seed // 6 % 4] - 1)
        assert abs(information_bound(design).gap) < 1e-5, seed
        zeros, poles = control.ss(plant.A, plant.B2, plant.C2, 0, True).zeros(), np.linalg.eigvals(plant.A)
        kinds += [(abs(zeros) > 1).any(), ((abs(poles) > 1) & (poles.imag != 0)).any(), plant.D21.any()]
    assert (kinds >= 5).all(), "non-minimum-phase zeros, complex unstable poles and sensor noise all occur"


def test_a_local_optimum_is_rejected(random_plant, monkeypatch):
    # From identity matrices, this plant's iteration settles at 2.6 times the least variance.
    plant, snr = random_plant(142), 1716
    monkeypatch.setattr(riccati, "_STARTS", ((1.0, 1.0),))
    assert try_design(plant, snr) is None
    monkeypatch.setattr(riccati, "_STARTS", ((1.0, 1.0), (1.0, 0.0)))
    assert abs(information_bound(design_filters(plant, snr)).gap) < 1e-5


def test_bound_holds_with_a_pure_delay():
    delayed = single_loop(Plant([[2, 1], [0, 0]], [0, 1], [1, 0]), sensor_noise=0.3)
    assert abs(information_bound(design_filters(delayed, 9)).gap) < 1e-6


def test_exported_filters_give_the_snr_and_variance_by_equations_7_and_8(reference, rich):
    angles = np.pi * (np.arange(2000) + 0.5) / 2000
    z = np.exp(1j * angles)
    for design in (reference, rich):
        p, filters = design.plant, design.filters
        systems = [control.ss(f.A, f.B, f.C, f.D, True) for f in (filters.F, filters.Lw, filters.Ly)]
        assert all(abs(system.poles()).max() < 1 for system in systems)
        F, Lw, Ly = (system(z) for system in systems)
        assert frequency_response(filters.Lw, angles) == pytest.approx(Lw)
        P11, P12, P21, P22 = (
            control.ss(p.A, B, C, D, True)(z, squeeze=False)
            for B, C, D in ((p.B1, p.C1, p.D11), (p.B2, p.C1, p.D12), (p.B1, p.C2, p.D21), (p.B2, p.C2, 0))
        )
        S = 1 / (1 - Lw / z - P22[0, 0] * F * Ly)
        norms = [np.sum(abs(x) ** 2) / len(z) for x in (Ly * P21 * S, S - 1, P11 + P12 * F * Ly * S * P21, P12 * F * S)]
        assert norms == pytest.approx(list(vars(design.norms).values()))
        assert (norms[0] + norms[1], norms[2] + norms[3]) == pytest.approx((design.snr, design.output_variance))
        white = abs(S) ** 2 * (1 + (abs(Ly * P21) ** 2).sum(axis=(0, 1)))
        assert white == pytest.approx(1 + design.snr)
        assert len(filters.matrices()) == 12


def test_youla_program_descends_to_the_design(reference, rich):
    for design in (reference, rich):
        gaps = [check.gap for check in youla_rounds(design)]
        assert gaps[0] > 1e-3
        assert -1e-7 < min(gaps) <= gaps[-1] < 1e-4


def test_youla_program_needs_no_ecos(reference, monkeypatch):
    monkeypatch.setattr(lmi, "CONE", (("NOT_INSTALLED", {}), *lmi.CONE[1:]))
    *_, last = youla_rounds(reference)
    assert last.solver == "CLARABEL" and abs(last.gap) < 1e-4


def test_youla_program_reports_too_few_taps():
    (check,) = youla_rounds(design_filters(paper.PLANT, 15.2), taps=1)
    assert (check.status, check.variance) == ("infeasible", None)


def test_design_ignores_units_and_hidden_stable_modes(rich):
    p, T = rich.plant, np.diag([1e4, 1, 1e-3])
    inverse = np.linalg.inv(T)
    scaled = GeneralizedPlant(
        T @ p.A @ inverse,
        T @ p.B1,
        T @ p.B2 * 1e5,
        p.C1 @ inverse,
        p.C2 @ inverse * 1e-4,
        p.D11,
        p.D12 * 1e5,
        p.D21 * 1e-4,
    )
    assert design_filters(scaled, 40).output_variance == pytest.approx(rich.output_variance)
    padded = design_filters(single_loop(Plant(np.diag([2, 0.5, 0.3]), [1, 0, 1], [1, 1, 0])), 7)
    assert padded.output_variance == pytest.approx(2)
    assert abs(information_bound(padded).gap) < 1e-6


@pytest.mark.parametrize("name", GALLERY)
def test_gallery_plants_work_or_say_why_not(name):
    entry = GALLERY[name]
    full = Plant.from_continuous(entry["A"], entry["B"], entry["C"], sample_time=entry["sample_time"])
    for row, column in np.ndindex(full.D.shape):
        plant, settings = Plant(full.A, full.B[:, column], full.C[row]), {}
        if (name, row) == ("inverted_pendulum", 1):  # The angle does not show the cart's position.
            with pytest.raises(InputError, match="not detectable"):
                single_loop(plant)
            continue
        if name == "ball_and_beam":  # A sampled double integrator has a zero at -1.
            with pytest.raises(InputError, match="unit circle") as refusal:
                single_loop(plant)
            settings = refusal.value.actions[0].changes
        design = design_filters(single_loop(plant, **settings), 10)
        assert abs(information_bound(design).gap) < 1e-5
        exact = analyse(Loop(design, make_code("single", 1, 12**0.5)))
        assert (exact.output_variance, exact.signal_variance) == pytest.approx((design.output_variance, 10), rel=1e-5)


@pytest.mark.parametrize(
    ("snr", "cause"),
    [(-1, "floor of 15"), (15, "floor of 15"), (15.01, "did not converge"), (1e15, "at most")],
)
def test_an_unusable_snr_names_one_that_works(snr, cause, monkeypatch):
    # Where the real iteration gives up depends on the processor's rounding, so it is made to at 15.01.
    solve = riccati.solve
    monkeypatch.setattr(riccati, "solve", lambda Ab, t, snr: None if snr == 15.01 else solve(Ab, t, snr))
    with pytest.raises(InputError, match=cause) as refusal:
        design_filters(paper.PLANT, snr)
    nearest = refusal.value.actions[0].changes["snr"]
    assert f"{nearest:g} works" in str(refusal.value)
    assert design_filters(paper.PLANT, nearest).snr == pytest.approx(np.clip(snr, 15, 1e12), rel=0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"B2": 0}, "not stabilisable"),
        ({"C2": 0}, "not detectable"),
        ({"B2": [[1, 1]]}, "B2 must be 1 x 1"),
        ({"C1": 0}, "control weight"),
        ({"B1": 0}, "sensor noise"),
        ({"A": 0}, "cannot lower"),
        ({"A": np.nan}, "finite"),
        ({"A": 1e9}, "shorter sample time"),
    ],
)
def test_unsuitable_plants(changes, cause):
    with pytest.raises(InputError, match=cause):
        design_filters(GeneralizedPlant(**SCALAR | changes), 100)


def test_single_loop_matches_the_state_feedback_optimum_and_refuses_other_shapes():
    plant = Plant([[1.5]], [[2]], [[3]])
    X = control.dlqr(1.5, 2, 9, 0.7)[1].item()
    problem = single_loop(plant, input_noise=0.5, state_noise=2, control_weight=0.7)
    assert design_filters(problem, 1e10).output_variance == pytest.approx(X * (1 + 4))
    with pytest.raises(InputError, match="one input and one output"):
        single_loop(Plant(np.eye(2), [1, 1]))
    with pytest.raises(InputError, match="D must be zero"):
        single_loop(Plant(2, 1, 1, 1))
