"""Noise that is plausible for a plant whose real noise is not known.

Links and scenario files that leave the noise open rely on this rule, so changing it needs a new format version.
"""

import numpy as np

from engine.checks import Floats
from engine.numerics.linear import lyapunov
from engine.numerics.riccati import lqr
from engine.numerics.rounding import rounded
from engine.plant import Plant

DISTURBANCE_SHARE, SENSOR_SHARE = 0.001, 0.002


def _filled(sizes: Floats) -> Floats:
    """Signals that the inputs do not move get the middle size of the others."""
    moved = sizes > 1e-9 * sizes.max()
    return np.where(moved, sizes, np.median(sizes[moved]) if moved.any() else 1.0)


def typical_sizes(plant: Plant) -> tuple[Floats, Floats]:
    """Of the states and sensors while the inputs are shaken under LQR control, if the largest sensor reads 1."""
    A, B, C = plant.A, plant.B, plant.C
    best = lqr(A, B, np.eye(len(A)), np.eye(B.shape[1]))
    if best is None:
        return np.ones(len(A)), np.ones(len(C))
    motion = lyapunov(A - B @ best.K, B @ B.T)
    states, sensors = (_filled(np.sqrt(np.diag(part).clip(0))) for part in (motion, C @ motion @ C.T))
    return states / sensors.max(), sensors / sensors.max()


def guess_noise(plant: Plant, G: Floats) -> tuple[Floats, Floats]:
    """Widths for w and v: each step's disturbance is 0.1% of a state's typical size, and a sensor errs by 0.2%.

    >>> guess_noise(Plant(2, 1), np.eye(1))
    (array([0.001]), array([0.002]))
    """
    states, sensors = typical_sizes(plant)
    effects = np.abs(G / states[:, None]).max(axis=0)
    pushes = DISTURBANCE_SHARE / np.where(effects > 0, effects, 1.0)
    return np.array([rounded(w, 1) for w in pushes]), np.array([rounded(v, 1) for v in SENSOR_SHARE * sensors])
