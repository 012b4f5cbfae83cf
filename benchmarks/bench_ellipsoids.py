"""``enclose`` against plain Khachiyan and Wolfe-Atwood iterations, and its growth with the number of points."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Measure, seconds, seconds_in_turn
from engine.checks import Floats
from engine.ellipsoids import enclose
from engine.ellipsoids.clouds import sample_cloud
from engine.ellipsoids.methods import METHODS
from engine.ellipsoids.weights import spanning_points


def plain_khachiyan(points: Floats, tol: float) -> float:
    """Algorithm 3.3.1 in vectorised NumPy. Returns the mean axis after rescaling to the farthest point."""
    count, d = points.shape
    lifted = np.vstack([points.T, np.ones(count)])
    weights = np.full(count, 1 / count)
    while True:
        moments = lifted * weights @ lifted.T
        kappa = np.einsum("ij,ij->j", np.linalg.inv(moments) @ lifted, lifted)
        far = kappa.argmax()
        if kappa[far] <= (d + 1) * (1 + tol):
            return float(np.sqrt(kappa[far] - 1) * np.linalg.det(moments) ** (0.5 / d))
        step = (kappa[far] - d - 1) / ((d + 1) * (kappa[far] - 1))
        weights *= 1 - step
        weights[far] += step


def plain_wolfe_atwood(points: Floats, tol: float) -> float:
    """Away steps and rank-one updates from the Kumar-Yildirim start, in vectorised NumPy. Returns the same figure."""
    count, d = points.shape
    lifted = np.vstack([points.T, np.ones(count)])
    weights, start = np.zeros(count), spanning_points(points)
    weights[start] = 1 / len(start)
    inverse = np.linalg.inv(lifted * weights @ lifted.T)
    kappa = np.einsum("ij,ij->j", inverse @ lifted, lifted)
    while True:
        far, held = kappa.argmax(), np.flatnonzero(weights > 0)
        if kappa[far] <= (d + 1) * (1 + tol):
            return float(np.sqrt(kappa[far] - 1) * np.linalg.det(inverse) ** (-0.5 / d))
        near = held[kappa[held].argmin()]
        j = far if kappa[far] - (d + 1) >= d + 1 - kappa[near] else near
        floor = -weights[j] / (1 - weights[j])
        step = max((kappa[j] - d - 1) / ((d + 1) * (kappa[j] - 1)), floor)
        image = inverse @ lifted[:, j]
        shrink = step / (1 - step + step * kappa[j])
        inverse = (inverse - shrink * np.outer(image, image)) / (1 - step)
        kappa = (kappa - shrink * (image @ lifted) ** 2) / (1 - step)
        weights *= 1 - step
        weights[j] = 0 if step == floor else weights[j] + step


def _fine(kind: str) -> Measure:
    points, tol = sample_cloud(kind, 30_000, 30), 1e-7
    if abs(enclose(points, tol).mean_axis / plain_wolfe_atwood(points, tol) - 1) > tol:
        raise AssertionError("The two ellipsoids differ in size.")
    plain, ours = seconds_in_turn(partial(plain_wolfe_atwood, points, tol), partial(enclose, points, tol), 3)
    detail = f"d = 30, N = 30,000, tol 1e-7: {ours * 1e3:.0f} ms against {plain:.2f} s"
    return Measure(f"enclose against plain Wolfe-Atwood, {kind}", plain / ours, "x", at_least=50, detail=detail)


def measure() -> Iterator[Measure]:
    points = sample_cloud("gaussian", 10_000, 10)
    size = enclose(points).mean_axis
    ours = seconds(lambda: enclose(points), 7)
    sizes: list[float] = []
    plain = seconds(lambda: sizes.append(plain_khachiyan(points, 1e-3)), 1)
    detail = f"d = 10, N = 10,000, tol 1e-3: {ours * 1e3:.1f} ms against {plain:.1f} s"
    yield Measure("enclose against plain Khachiyan", plain / ours, "x", at_least=100, detail=detail)
    yield Measure("mean axis over plain Khachiyan's", size / sizes[0], "x", at_most=1.001)

    yield from map(_fine, ("gaussian", "box", "clusters", "simplex", "shell", "outliers"))

    small, large = (seconds(partial(enclose, sample_cloud("gaussian", n, 10))) for n in (10**5, 10**6))
    detail = f"{ours:.3f}, {small:.3f} and {large:.3f} s at N = 1e4, 1e5 and 1e6; 1 is linear"
    exponent = float(np.log(large / ours) / np.log(100))
    yield Measure("exponent of time in N, 1e4 to 1e6", exponent, "", at_most=1.1, detail=detail)
    yield Measure("exponent of time in N, 1e5 to 1e6", float(np.log10(large / small)), "", at_most=1.2)

    for method, label in list(METHODS.items())[1:]:
        gamma = enclose(points, method=method).mean_axis / size
        taken = seconds(partial(enclose, points, method=method), 1)
        yield Measure(f"{label}, time over enclose's", taken / ours, "x", detail=f"gamma {gamma:.3f}")
