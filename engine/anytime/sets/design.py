"""From a plant and its noise to the observer, filter and controller of a loop."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from engine.anytime.sets.companion import Companion, companion_form
from engine.checks import Floats
from engine.errors import Action, InputError
from engine.numerics.riccati import unpolished_gain
from engine.numerics.structure import require_stabilisable
from engine.plant import Plant

MOST_BITS = 32
CONDITION_LIMIT = 1e6
# In units of the noise: the sets are widened by SLACK to cover round-off, which holds up to DIVERGED.
SLACK, DIVERGED = 1e-6, 1e8


@dataclass(frozen=True)
class Noise:
    """Each state's disturbance lies in ±process/2 and the sensor's error in ±sensor/2.

    The law is uniform, or normal and cut off at 2.5 standard deviations.
    """

    process: float
    sensor: float
    normal: bool = False

    def draw(self, rng: np.random.Generator, runs: int, steps: int, order: int) -> Floats:
        """Shape (runs, steps, order + 1): the disturbances, then the sensor's error."""
        unit = rng.random((runs, steps, order + 1)) - 0.5
        if self.normal:
            unit = ndtri(0.5 + unit * (2 * ndtr(2.5) - 1)) / 5
        return unit * ([self.process] * order + [self.sensor])


class Model(NamedTuple):
    """A designed loop in the form that kernels use. z = transform @ x is the companion state."""

    A: Floats
    B: Floats
    transform: Floats
    a: Floats
    drive: Floats  # transform @ B
    gain: Floats  # u = gain @ (centre of the set)
    noise_box: Floats  # Half-widths of the disturbance in z.
    noise_factor: Floats  # An ellipsoid round the disturbance in z.
    sensor: float  # Half-width of the sensor's error.
    k: int
    bin_width: float  # Zero when the observer knows the input and sizes its own bins.
    ellipsoid: bool
    limit: float  # A state or set beyond this size has diverged.


@dataclass(frozen=True)
class Design:
    """A loop's model and the way back to the user's coordinates."""

    model: Model
    readout: Floats  # x = readout @ z, for the states in `seen`.
    seen: np.ndarray  # Per state: whether the output determines it.
    deadbeat: bool


def _feedback(plant: Plant, form: Companion) -> tuple[Floats, bool]:
    """A stabilising gain on z: deadbeat if B is invertible, else LQR with unit weights on x and u."""
    require_stabilisable(plant)
    A, B = form.basis @ plant.A @ form.basis.T, form.basis @ plant.B
    deadbeat = B.shape == A.shape and np.linalg.cond(B) < 1e3
    if deadbeat:
        gain = -np.linalg.solve(B, A)
    elif (K := unpolished_gain(A, B, np.eye(len(A)), np.eye(B.shape[1]))) is not None:
        gain = -K
    else:
        raise InputError("No stabilising gain was found: the input barely moves an unstable mode.")
    return gain @ np.linalg.inv(form.transform @ form.basis.T), bool(deadbeat)


def prepare(plant: Plant) -> tuple[Companion, Floats, bool]:
    """The companion form, the gain on it and whether that is deadbeat, if the loop suits this plant."""
    if len(plant.C) != 1 or plant.D.any():
        raise InputError(
            "The loop needs one output and no feedthrough, since each input depends on the measurement just made.",
            [Action("Set D to zero", {"D": ""})],
        )
    form = companion_form(plant)
    if not form.condition <= CONDITION_LIMIT:
        raise InputError(
            f"This output shows some states only faintly: the companion form has condition number "
            f"{form.condition:.1e} (the limit is {CONDITION_LIMIT:.0e}), so their estimates would be mostly noise."
        )
    return form, *_feedback(plant, form)


def least_bin_width(a: Floats, noise_widths: Floats, sensor_width: float, k: int) -> float:
    """The blind observer's bins must be wider than this for a label to single out one of them.

    The predicted measurement spans (width + V) S + sum(W) + V, which must fit in 2^k - 1 bins.
    """
    S = float(np.abs(a).sum())
    if 2**k - 1 <= S * (1 + 1e-9):
        least = math.floor(math.log2(1 + S) + 1e-9) + 1
        raise InputError(
            f"An observer that does not know the input needs 2^k > {1 + S:.4g} for this plant, so no bin width "
            f"works with k = {k}.",
            [Action(f"Use k = {least}", {"k": least})] if least <= MOST_BITS else [],
        )
    return (sensor_width * (S + 1) + float(noise_widths.sum())) / (2**k - 1 - S)


def design_loop(
    plant: Plant, noise: Noise, k: int, *, knows_input: bool, ellipsoid: bool = False, bin_width: float = 0
) -> Design:
    """Design the loop for k bits per step. A ``bin_width`` of zero picks the least power of two that works."""
    if k > MOST_BITS:
        raise InputError(
            f"The quantiser takes at most {MOST_BITS} bits; finer bins would be lost in round-off.",
            [Action(f"Use k = {MOST_BITS}", {"k": MOST_BITS})],
        )
    form, gain, deadbeat = prepare(plant)
    T, m = form.transform, len(form.a)
    widths = np.abs(T).sum(axis=1) * noise.process
    if knows_input:
        bin_width = 0
    elif not bin_width:
        # The floor keeps bin numbers exact however large k is.
        least = max(least_bin_width(form.a, widths, noise.sensor, k), SLACK * max(widths.max(), noise.sensor))
        bin_width = 2.0 ** math.ceil(math.log2(1.01 * least))
    scale = float(max(widths.max(), noise.sensor, bin_width))
    slack = SLACK * scale
    if not knows_input:
        least = max(least_bin_width(form.a, widths + slack, noise.sensor + slack, k), slack)
        if bin_width < least:
            raise InputError(
                f"With k = {k} the bins must be wider than {least:.4g}, or a label could mean two of them; "
                f"the bin width is {bin_width:g}.",
                [Action("Choose the bin width for me", {"bin_width": 0})],
            )
    ball = math.sqrt(plant.order) * noise.process / 2 * (1 + SLACK)
    factor = np.linalg.qr(np.hstack([ball * T, slack * np.eye(m)]).T).R.T
    arrays = (plant.A, plant.B, T, form.a, T @ plant.B, gain, (widths + slack) / 2, factor)
    model = Model._make(
        [np.array(array, order="C") for array in arrays]
        + [(noise.sensor + slack) / 2, k, float(bin_width), ellipsoid and m > 1, DIVERGED * scale]
    )
    seen = np.linalg.norm(form.basis, axis=0) ** 2 > 1 - 1e-13
    return Design(model, np.linalg.pinv(T).astype(float), seen, deadbeat)
