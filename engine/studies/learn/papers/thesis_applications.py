"""Chapters 5 and 6 of Przedwojski, "Algorithms for analysis and synthesis of systems with synchronization errors"."""

from functools import cache

import numpy as np

from engine.applications import learning_design
from engine.applications.learning import Conditions, condition_steps, cycle_radius, process_matrices
from engine.applications.learning_examples import DIVERGING_PAIR, EXAMPLE_6_1, PRINTED_LAWS
from engine.applications.swarm import Swarm, census, design_steps, fly, stability_border
from engine.applications.switched_sets import sample_set
from engine.applications.switching import decide
from engine.checks import Floats
from engine.clocks import identify, pattern_matrices
from engine.clocks.identification_records import example_5_1, section_5_5
from engine.clocks.radii import survey
from engine.errors import Action
from engine.numerics.linear import spectral_radius
from engine.studies.learn.papers import thesis_tables as printed
from engine.studies.learn.papers.rows import Claim, Finding, Numbers, Row, Unavailable, figures, opens, timing
from engine.studies.learn.papers.thesis_models import matrices_row

_SWARM = Swarm()
_RANDOM_SET = {"count": 20_000, "size": 5, "level": 0.64123}  # Example 6.3.
_CONSTANT, _RAMP = example_5_1(), section_5_5()


def _outputs(ranks: tuple[int, ...], start: Floats) -> Floats:
    """The output of Example 5.1 under one pattern."""
    (A, B), states = pattern_matrices(_CONSTANT.plant, ranks), [start]
    for u in _CONSTANT.inputs[:-1]:
        states.append(A @ states[-1] + B @ u)
    return np.ravel(np.array(states) @ _CONSTANT.plant.C.T)


def _initial_states() -> Finding:
    target, starts, ours, theirs = _CONSTANT.outputs.ravel(), [], [], []
    for ranks, start in zip(printed.EXAMPLE_5_1, np.array(printed.INITIAL_STATES), strict=True):
        forced = _outputs(ranks, np.zeros(3))
        free = np.column_stack([_outputs(ranks, unit) - forced for unit in np.eye(3)])
        starts.append(np.linalg.lstsq(free, target - forced)[0].astype(float))
        ours.append(np.abs(_outputs(ranks, starts[-1]) - target).max())
        theirs.append(np.abs(_outputs(ranks, start) - target).max())
    listed = ", ".join(f"({figures(start.round(6))})" for start in starts)
    why = (
        f"From the printed states the outputs part by up to {max(theirs):.3g}. "
        f"From {listed} they stay within {figures(max(ours), 1)}."
    )
    return Finding(starts, why=why)


def _indistinguishable() -> Finding:
    result = identify(_CONSTANT.plant, _CONSTANT.inputs, _CONSTANT.outputs)
    fitting = {ranks for candidate in result.candidates if candidate.plausible for ranks in candidate.patterns}
    among = fitting & set(printed.EXAMPLE_5_1)
    text = f"{len(fitting)} of {result.total} orders fit, {len(among)} of them the printed ones."
    return Finding(among == set(printed.EXAMPLE_5_1), text)


def _identified() -> Finding:
    result = identify(_RAMP.plant, _RAMP.inputs, _RAMP.outputs)
    best, second = result.residuals[:2]
    text = f"The best of {result.total} leaves a residual of {figures(best, 1)}, and the next {second:.4f}."
    return Finding(result.plausible == 1 and result.best == _RAMP.pattern, text)


def _border() -> Finding:
    rotations, contractions = stability_border(_SWARM.vehicles)
    most = np.argmax(contractions)
    return Finding(text=f"Our unstable region reaches ε = {contractions[most]:.2f}, at ω = {rotations[most]:.2f}.")


def _drift() -> Finding:
    count = census(_SWARM)
    spread = fly(_SWARM, count.worst.example).spread
    text = (
        f"{count.unstable} are unstable. Under the worst, the swarm's spread grows {spread[-1] / spread[0]:.2g}-fold."
    )
    return Finding(count.unstable > 0 and spread[-1] > spread[0], text)


def _gathering() -> Finding:
    *_, result = design_steps(_SWARM)
    if not result.certified:
        return Finding(False, why=result.message)
    text = (
        f"A gain is certified for all {result.patterns} orders, with contraction factor {result.contraction:.2g}. "
        "It comes from our exact method, not the thesis's polytope."
    )
    return Finding(True, text)


@cache
def _conditions(law: str) -> Conditions:
    *_, result = condition_steps(EXAMPLE_6_1, PRINTED_LAWS[law])
    return result


def _open_loop() -> Finding:
    return Finding([spectral_radius(EXAMPLE_6_1.A), survey(EXAMPLE_6_1).unstable])


def _lyapunov() -> Finding:
    plant, law, P = EXAMPLE_6_1, PRINTED_LAWS["6.18"], np.diag(printed.LYAPUNOV_6_17)
    Phi = process_matrices(plant.A, plant.B, plant.C, law.K1, law.K2)
    largest = np.linalg.eigvalsh(Phi.T @ P @ Phi - P)[-1]
    return Finding(largest < 0, f"The largest eigenvalue of Φ′PΦ − P is {figures(largest, 3)}.")


def _failures() -> Finding:
    result = _conditions("6.18")
    return Finding([result.failures("joint"), result.failures("state")], "C is not given; we take the identity.")


def _stable_throughout(law: str) -> Finding:
    result = _conditions(law)
    text = f"The largest gain on our grid of frequencies is {result.peak.max():.5g}."
    why = f"Theorem 6.1 needs it below 1, and {result.failures()} of {result.total} orders fail."
    return Finding(result.failures() == 0, text, why)


def _solvable() -> Finding:
    result = learning_design.design(EXAMPLE_6_1, "polytopic")
    radius = cycle_radius(EXAMPLE_6_1, PRINTED_LAWS["6.20"], DIVERGING_PAIR)
    why = f"Two orders in turn give (6.20) a product of radius {radius:.3g}, which no solution of (A.1) allows."
    proof = f"A rechecked dual solution shows that {len(result.blocking)} orders alone leave no solution."
    return Finding(result.outcome == "certified", proof if result.outcome == "impossible" else result.message, why)


def _norm_bounded() -> Finding:
    result = learning_design.design(EXAMPLE_6_1, "norm-bounded")
    proof = f"None exists: {len(result.blocking)} orders alone rule it out, so the size of the set is not to blame."
    text = proof if result.outcome == "impossible" else result.message
    return Finding(result.outcome in ("no certificate", "impossible"), text)


def _many_matrices() -> Finding:
    result = decide(sample_set("random", int(_RANDOM_SET["count"]), int(_RANDOM_SET["size"]), _RANDOM_SET["level"]))
    return Finding(text=f"Our own such set is {result.outcome}, with a joint spectral radius up to {result.upper:.3g}.")


def _identify(plant: str, signal: str, start: str, samples: int) -> Action:
    record = {"source": "simulated", "signal": signal, "start": start, "samples": samples, "noise": 0}
    return opens("/clocks/identify", plant=plant, **record)


def _law(law: str) -> Action:
    return opens("/applications/learning", plant="clocks_6_1", law=law)


_EXAMPLE_5_1 = _identify("clocks_5_1", "constant", "ten", len(_CONSTANT.inputs))
_SECTION_5_5 = _identify("clocks_5_5", "ramp", "zero", len(_RAMP.inputs))
_FLIGHT = opens("/applications/swarm", **vars(_SWARM), order="sequential")
_SWITCHING = opens("/applications/switching", family="random", **_RANDOM_SET)
_STATES = [f"order {order}, state {state}" for order in (1, 2, 3) for state in (1, 2, 3)]
_EVERY_ORDER = Claim("It is stable under every fixed order.")

# fmt: off
ROWS = (
    matrices_row("Example 5.1", _CONSTANT.plant, printed.EXAMPLE_5_1, _EXAMPLE_5_1),
    Row("Example 5.1", "A constant input", Claim("It cannot tell three orders apart."),
        _indistinguishable, _EXAMPLE_5_1),
    Row("Example 5.1", "Initial states with one output",
        Numbers(printed.INITIAL_STATES, 5e-4, digits=5, labels=_STATES), _initial_states, _EXAMPLE_5_1),
    matrices_row("Section 5.5", _RAMP.plant, printed.SECTION_5_5, _SECTION_5_5),
    Row("Section 5.5", "Thirteen samples", Claim("Only the true order fits."), _identified, _SECTION_5_5),
    Row("Section 6.2", "Orders of six vehicles", Numbers(4683), lambda: Finding(census(_SWARM).patterns), _FLIGHT),
    Row("Figure 6.2", "The unstable region", Unavailable("Our copy has the caption but no picture."), _border, _FLIGHT),
    Row("Figure 6.3", "The swarm without control", Claim("Some orders are unstable, and the vehicles part."),
        _drift, _FLIGHT),
    Row("Figure 6.4", "The swarm with control", Claim("One gain gathers it under every order."),
        _gathering, _FLIGHT, slow=True),
    timing("Section 6.2", "Time to design that gain", "clocks", _FLIGHT),
    Row("Example 6.1", "Open-loop radius, and unstable orders", Numbers([1.71, 541], [0.005, 0], digits=5),
        _open_loop, _law("6.18")),
    Row("Example 6.1", "The matrix P of (6.17)", Claim("It proves law (6.18) stable with the clocks in step."),
        _lyapunov, _law("6.18")),
    Row("Example 6.1", "Orders where (6.18) has ρ(Φ) > 1, and an unstable state", Numbers([225, 7]),
        _failures, _law("6.18"), slow=True),
    Row("Example 6.1", "Law (6.19)", _EVERY_ORDER, lambda: _stable_throughout("6.19"), _law("6.19"), slow=True),
    Row("Example 6.1", "Law (6.20)", _EVERY_ORDER, lambda: _stable_throughout("6.20"), _law("6.20"), slow=True),
    Row("Example 6.1", "The inequalities (A.1)", Claim("They have a solution for all orders, which gives (6.20)."),
        _solvable, _law("polytopic"), slow=True),
    Row("Example 6.2", "Norm-bounded design", Claim("It finds no law."),
        _norm_bounded, _law("norm-bounded"), slow=True),
    Row("Example 6.3", "20,000 random matrices", Unavailable("Stable, but the matrices are not given."),
        _many_matrices, _SWITCHING, slow=True),
    timing("Example 6.3", "Time to prove them stable", "applications", _SWITCHING),
)
# fmt: on
