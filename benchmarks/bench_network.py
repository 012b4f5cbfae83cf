"""The map over period and delay, against a loop over SciPy's ``expm`` and ``eigvals``."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigvals, expm

from benchmarks.harness import Measure, peak_megabytes, seconds
from engine.checks import Bools, Floats
from engine.gallery import GALLERY
from engine.network.controllers import fixed_gain
from engine.network.maps import cost_map, stability_map
from engine.network.timed import TimedPlant
from engine.plant import Plant
from engine.problem import Problem

ENTRY = GALLERY["inverted_pendulum"]
PLANT = Plant(ENTRY.A, ENTRY.B)
K = -Problem(Plant.from_continuous(ENTRY.A, ENTRY.B, sample_time=0.05), 1, 1, ENTRY.settings["Q"]).regulator.K
PERIODS, DELAYS = np.linspace(0.005, 0.15, 100), np.arange(100) / 100


def plain_map() -> Bools:
    """The exponential of the whole period is taken once per row."""
    joint, stable = np.block([[PLANT.A, PLANT.B], [np.zeros((1, 5))]]), np.empty((100, 100), dtype=bool)
    for row, period in enumerate(PERIODS):
        whole = expm(joint * period)[:4]
        for column, delay in enumerate(DELAYS):
            new = expm(joint * period * (1 - delay))[:4, 4:]
            step = np.block([[whole[:, :4] + new @ K, whole[:, 4:] - new], [K, np.zeros((1, 1))]])
            stable[row, column] = np.abs(eigvals(step)).max() < 1
    return stable


def _timed() -> TimedPlant:
    return TimedPlant(PLANT, np.eye(4), np.eye(4), np.eye(5))


def our_map() -> Bools:
    return stability_map(_timed(), fixed_gain(PLANT, K), PERIODS, DELAYS)


def our_costs() -> Floats:
    return cost_map(_timed(), fixed_gain(PLANT, K), PERIODS, DELAYS)


def measure() -> Iterator[Measure]:
    expected = plain_map()
    differing = ((our_map() != expected) | (np.isfinite(our_costs()) != expected)).sum()
    yield Measure("points that differ from SciPy's", differing, "", at_most=0, detail=f"{expected.mean():.0%} stable")
    plain, ours, costs = seconds(plain_map), seconds(our_map, 9), seconds(our_costs, 5)
    detail = f"100 x 100, four states: {ours * 1e3:.0f} ms against {plain:.2f} s"
    yield Measure("stability map against a SciPy loop", plain / ours, "x", at_least=20, detail=detail)
    yield Measure("cost map against the same loop", plain / costs, "x", detail=f"{costs * 1e3:.0f} ms")
    yield Measure("memory of the cost map", peak_megabytes(our_costs), "MB", at_most=500)
