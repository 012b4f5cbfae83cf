"""From an ordinary plant with one input and one output to a design problem."""

import math

import numpy as np

from engine import checks
from engine.delayless.single.lqg import NoOptimalController, lqg
from engine.delayless.single.plant import GeneralizedPlant
from engine.errors import Action, InputError
from engine.plant import Plant, require_plant


def _assemble(
    plant: Plant, input_noise: float, state_noise: float, sensor_noise: float, control_weight: float
) -> GeneralizedPlant:
    n = plant.order
    drive = np.hstack([input_noise * plant.B, state_noise * np.eye(n), np.zeros((n, 1))])
    sensor = np.append(np.zeros(n + 1), sensor_noise)
    # Sources of zero size would only slow a simulation down.
    used = drive.any(axis=0) | (sensor != 0)
    used[0] |= not used.any()
    rows = 2 if control_weight else 1
    result = GeneralizedPlant(
        A=plant.A,
        B1=drive[:, used],
        B2=plant.B,
        C1=np.vstack([plant.C, np.zeros(n)])[:rows],
        C2=plant.C,
        D12=[[0.0], [math.sqrt(control_weight)]][:rows],
        D21=sensor[used],
    )
    lqg(result)
    return result


def _remedy(plant: Plant, settings: dict[str, float]) -> dict[str, float]:
    """The mildest added noise and weight that make the problem regular, or nothing."""
    # A weight or noise matters in proportion to the plant's first Markov parameters.
    gain = max(abs((plant.C @ np.linalg.matrix_power(plant.A, i) @ plant.B).item()) for i in range(plant.order))
    level = max(settings["input_noise"], settings["state_noise"]) or 1.0
    for extra in ({}, {"state_noise": level * float(np.abs(plant.B).max())}):
        for share in (0.1, 1.0, 100.0):
            wanted = {"control_weight": (share * gain) ** 2, "sensor_noise": share * gain * level} | extra
            changes = {name: float(f"{x:.1g}") for name, x in wanted.items() if x > settings[name]}
            try:
                _assemble(plant, **(settings | changes))
            except InputError:
                continue
            return changes
    return {}


def single_loop(
    plant: Plant,
    *,
    input_noise: float = 1.0,
    state_noise: float = 0.0,
    sensor_noise: float = 0.0,
    control_weight: float = 0.0,
) -> GeneralizedPlant:
    """The problem of keeping var(C x) + control_weight var(u) small.

    The noises are standard deviations: added to the input, to each state, and to the measurement.

    >>> single_loop(Plant([[2]], [[1]]), sensor_noise=0.1).D21
    array([[0. , 0.1]])
    """
    require_plant(plant)
    if plant.D.shape != (1, 1):
        raise InputError(
            f"The single loop needs one input and one output, but the plant has {plant.D.shape[1]} "
            f"and {plant.D.shape[0]}. Choose one of each, or give all of them to stabilise."
        )
    if plant.D.any():
        raise InputError(
            f"D must be zero, but it is {plant.D.item():g}: over a link without delay, "
            "the measurement would depend on the control that is computed from it."
        )
    given = {
        "input_noise": input_noise,
        "state_noise": state_noise,
        "sensor_noise": sensor_noise,
        "control_weight": control_weight,
    }
    settings = {name: checks.number(f"The {name.replace('_', ' ')}", x, 0, 1e12) for name, x in given.items()}
    try:
        return _assemble(plant, **settings)
    except NoOptimalController as error:
        if not (changes := _remedy(plant, settings)):
            raise NoOptimalController(
                "No optimal controller was found, even with added noise and control weight: with this input and "
                "sensor, the loop is too badly conditioned."
            ) from None
        advice = " and ".join(f"{name.replace('_', ' ')} {x:g}" for name, x in changes.items())
        raise NoOptimalController(
            f"{error} It works with {advice}.", [Action(f"Use {advice}", changes)], error.missing
        ) from None
