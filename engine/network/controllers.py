"""The controllers of a delayed loop: the user's own, and those designed anew for each period."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.errors import InputError
from engine.network.timed import TimedPlant
from engine.numerics.riccati import kalman, lqr
from engine.plant import Plant


@dataclass(frozen=True, eq=False)
class Fixed:
    """z+ = A z + B y and u = C z + D y, with the same numbers at every period. With ``reads_state``, y is x."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    reads_state: bool = False


#: "lqr" reads every state exactly. It and "lqg" ignore the delay; "predictor" is the LQG controller that expects it.
Controller = Fixed | Literal["lqr", "lqg", "predictor"]


def fixed_gain(plant: Plant, K: ArrayLike) -> Fixed:
    """u = K x, or u = K y if K has a column per sensor instead."""
    gain, (states, inputs), sensors = checks.matrix("K", K), plant.B.shape, len(plant.C)
    if len(gain) != inputs or gain.shape[1] not in (states, sensors):
        other = f", or {inputs} x {sensors} for u = K y" if sensors != states else ""
        raise InputError(
            f"K must be {inputs} x {states} (inputs by states) for u = K x{other}, "
            f"but it is {gain.shape[0]} x {gain.shape[1]}."
        )
    read = gain.shape[1]
    return Fixed(np.zeros((0, 0)), np.zeros((0, read)), np.zeros((inputs, 0)), gain, reads_state=read == states)


def fixed_controller(plant: Plant, A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike) -> Fixed:
    """A discrete controller from the plant's sensors to its inputs."""
    own, inputs, sensors = len(checks.square("The controller's A", A)), plant.B.shape[1], len(plant.C)
    shapes = {
        "B": (B, (own, sensors), "its states by the sensors"),
        "C": (C, (inputs, own), "the inputs by its states"),
        "D": (D, (inputs, sensors), "the inputs by the sensors"),
    }
    matrices = []
    for name, (given, shape, meaning) in shapes.items():
        matrix = checks.matrix(f"The controller's {name}", given)
        if matrix.shape != shape and not (1 in shape and matrix.shape == shape[::-1]):
            raise InputError(
                f"The controller's {name} must be {shape[0]} x {shape[1]} ({meaning}), "
                f"but it is {matrix.shape[0]} x {matrix.shape[1]}."
            )
        matrices.append(matrix.reshape(shape))
    return Fixed(checks.square("A", A), matrices[0], matrices[1], matrices[2])


@lru_cache(maxsize=512)
def designed_gains(plant: TimedPlant, period: float) -> tuple[Floats, Floats]:
    """K in u = -K x for the cost between samples too, and the Kalman gain. Each is zero where none stabilises."""
    (n, m), C = plant.sizes, plant.matrices.C
    K, L = np.zeros((m, n)), np.zeros((n, len(C)))
    with np.errstate(all="ignore"):
        hold = plant.hold(period)
    if not np.abs(hold.flow[:n, :n]).max() < 1e7:  # Beyond this, round-off swamps the weights.
        return K, L
    A, B, weight = hold.flow[:n, :n], hold.flow[:n, n:], hold.weight
    shift = np.linalg.solve(weight[n:, n:], weight[n:, :n])  # Takes the cross term out of the cost.
    Q = weight[:n, :n] - weight[:n, n:] @ shift
    np.fill_diagonal(Q, Q.diagonal().clip(0))
    regulator, estimator = lqr(A - B @ shift, B, Q, weight[n:, n:]), kalman(A, C, hold.spread, plant.V)
    return regulator.K + shift if regulator else K, estimator.gain if estimator else L
