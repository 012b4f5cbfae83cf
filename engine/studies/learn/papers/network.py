"""Published results on delay, on loss without coding, and on the joint spectral radius."""

from functools import partial
from typing import Any

import numpy as np

from engine.applications import joint_spectral_radius
from engine.applications.switched_sets import KNOWN_SETS
from engine.network import LossyLoop
from engine.network.closed import Arrivals, ClosedLoop
from engine.network.controllers import fixed_controller, fixed_gain
from engine.network.timed import TimedPlant
from engine.plant import Plant
from engine.problem import Problem
from engine.studies.learn.papers.rows import Claim, Finding, Numbers, Row, figures, opens

_SCALAR = {"A": [[-1.25]], "B": [[1.0]], "C": [[1.0]]}
_ONE_POLE = {"A": [[1.25, 1, 0], [0, 0.9, 7], [0, 0, 0.6]], "B": np.eye(3).tolist(), "C": [[1, 0, 2]]}
_TWO_POLES = {"A": [[1.25, 0], [1, 1.1]], "B": np.eye(2).tolist(), "C": [[1, 1]]}
_INTEGRATOR_GAIN = -(3 + 3**0.5) / (2 + 3**0.5)
_CONTINUOUS = {"plant": "typed", "time_base": "continuous", "timing": "constant"}
_Matrices = dict[str, Any]


def _arrival_rates(matrices: _Matrices) -> tuple[float, float]:
    """The arrival rate below which no filter holds, and that above which a constant gain does."""
    critical = LossyLoop(Problem(Plant(**matrices), 1, 1)).critical("sensor")
    return 1 - critical.fatal, 1 - critical.enough


def _critical_arrival(matrices: _Matrices) -> Finding:
    loop, rate = LossyLoop(Problem(Plant(**matrices), 1, 1)), _arrival_rates(matrices)[1]
    holds = loop.filter_error(1 - 1.01 * rate) is not None
    return Finding(rate if holds else np.nan, "The modified Riccati equation has a solution 1% above it.")


def _bounds_differ() -> Finding:
    rates = _arrival_rates(_TWO_POLES)
    return Finding(rates[1] > rates[0] + 1e-6, f"We calculate arrival rates of {figures(rates)}.")


def _integrator() -> Finding:
    plant = TimedPlant(Plant(0, 1), np.eye(1), np.zeros((1, 1)), np.diag([1.0, 0.0]))
    return Finding(ClosedLoop(plant, fixed_gain(plant.matrices, _INTEGRATOR_GAIN), 1, Arrivals.constant(0, 0)).costs())


def _servo_cost(period: float, whole: int) -> float:
    matrices = Plant([[0, 1], [0, -1]], [0, 1000], [1, 0])
    plant = TimedPlant(matrices, matrices.B @ matrices.B.T, np.zeros((1, 1)), np.diag([1.0, 0.0, 1.0]))
    control = fixed_controller(matrices, 0, 1, 1.5 * 0.035 / period, -1.5 * (1 + 0.035 / period))
    return ClosedLoop(plant, control, period, Arrivals.constant(whole, 0)).costs().item()


def _servo() -> Finding:
    fast, slow = _servo_cost(0.001, 1) / _servo_cost(0.001, 0), _servo_cost(0.01, 1)
    text = f"We calculate {figures(fast, 3)} times the cost at 1 ms, and a cost of {figures(slow)} at 10 ms."
    return Finding(fast < 1.25 and np.isinf(slow), text.replace("a cost of inf", "instability"))


def _radius(name: str) -> Finding:
    found = joint_spectral_radius(KNOWN_SETS[name].matrices)
    return Finding(found.lower, f"Our upper bound is {figures(found.upper, 7)}.")


def _filter_row(subject: str, matrices: _Matrices, published: Numbers | Claim) -> Row:
    compute = partial(_critical_arrival, matrices) if isinstance(published, Numbers) else _bounds_differ
    link = opens("/network/loss", plant="typed", time_base="discrete", actuator_loss=0.0, **matrices)
    return Row("Sinopoli et al., IV", subject, published, compute, link)


ROWS = (
    _filter_row("Critical arrival rate, scalar plant", _SCALAR, Numbers(0.36, absolute=0.005)),
    _filter_row("Critical arrival rate, one unstable pole", _ONE_POLE, Numbers(0.36, absolute=0.005)),
    _filter_row("Two unstable poles", _TWO_POLES, Claim("The two bounds diverge at different arrival rates.")),
    Row(
        "JitterTime, example 1",
        "Mean variance of a sampled integrator",
        Numbers((3 + 3**0.5) / 6, relative=1e-9),
        _integrator,
        opens(
            "/network/delay", **_CONTINUOUS, A="0", B="1", C="", sample_time=1.0, delay=0.0,
            controller="gain", K=repr(_INTEGRATOR_GAIN), process_noise=repr(12**0.5), R="1e-09",
        ),
    ),
    Row(
        "Jitterbug, networked servo",
        "A delay of one sample",
        Claim("It costs little at a period of 1 ms, and is unstable at 10 ms.", "under 25% more; yes or no"),
        _servo,
        opens(
            "/network/delay", **_CONTINUOUS, A="0 1\n0 -1", B="0\n1000", C="1 0", sample_time=0.01, delay=10.0,
            controller="own", Ac="0", Bc="1", Cc="5.25", Dc="-6.75", Q="1 0",
        ),
    ),
    *(
        Row(
            known.name,
            "Joint spectral radius, or its lower bound",
            Numbers(known.radius, relative=1e-7, digits=7),
            partial(_radius, name),
            opens("/applications/switching", family=name, radius=known.radius),
            slow=True,
        )
        for name, known in KNOWN_SETS.items()
    ),
)  # fmt: skip
