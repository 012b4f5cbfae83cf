"""Enclosing ellipsoids by any of five methods, at once or as a run of snapshots."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Ints
from engine.ellipsoids.ellipsoid import Ellipsoid
from engine.ellipsoids.frame import Frame, Iterate, as_cloud
from engine.ellipsoids.logdet import log_det
from engine.ellipsoids.principal import lifted_pca, pca
from engine.ellipsoids.weights import WORK_LIMIT, khachiyan, wolfe_atwood
from engine.errors import InputError

_RUNS: dict[str, Callable[[Frame, float], Iterator[Iterate]]] = {
    "wolfe-atwood": wolfe_atwood,
    "khachiyan": khachiyan,
    "pca": pca,
    "lifted-pca": lifted_pca,
    "log-det": log_det,
}
#: Each method's name and its label.
METHODS = dict(zip(_RUNS, ("Wolfe-Atwood", "Khachiyan", "PCA", "Lifted PCA", "Log-det program"), strict=True))

MAX_LOG_DET_DIMENSION = 20
MAX_ITERATED_DIMENSION = 200


@dataclass(frozen=True, eq=False)
class Enclosing:
    """One moment of a run. ``ellipsoid`` contains every point, even if the run stops here.

    ``iterate`` is the method's own ellipsoid before rescaling, and ``outside`` counts the points it misses.
    No enclosing ellipsoid has a mean axis below ``lower_bound``, where the method gives one. ``support`` has
    the rows that hold the iterate up. ``seconds`` leaves out the cost of earlier snapshots.
    """

    method: str
    ellipsoid: Ellipsoid
    iterate: Ellipsoid
    outside: int
    lower_bound: float | None
    support: Ints
    iteration: int
    seconds: float
    converged: bool


def refusal(method: str, count: int, dimension: int, tol: float = 1e-3) -> str | None:
    """Why this method is too large for ``count`` points of this affine dimension, or None."""
    if method not in METHODS:
        raise InputError(f"The method must be one of {', '.join(METHODS)}, but it is {method!r}.")
    if method in ("pca", "lifted-pca"):
        return None
    limit = MAX_LOG_DET_DIMENSION if method == "log-det" else MAX_ITERATED_DIMENSION
    if dimension > limit:
        other = "PCA" if dimension > MAX_ITERATED_DIMENSION else "Wolfe-Atwood"
        return f"{METHODS[method]} stops at {limit} dimensions; this cloud fills {dimension}. Use {other}."
    steps = (dimension + 1) / tol
    if method == "khachiyan" and dimension and steps * (count * dimension + 1000) > WORK_LIMIT / 2:
        return (
            f"Khachiyan would need about {steps:,.0f} passes over {count:,} points in {dimension} dimensions. "
            "Use Wolfe-Atwood or a larger tolerance."
        )
    return None


def _start(points: ArrayLike, tol: float, method: str) -> tuple[Frame, Iterator[Iterate]]:
    tol = checks.number("The tolerance", tol, 1e-12)
    frame = Frame.of(as_cloud(points))
    if reason := refusal(method, len(frame.points), frame.rank, tol):
        raise InputError(reason)
    if not frame.rank:
        return frame, iter([Iterate(np.zeros(0), np.eye(0), 0, True)])
    return frame, _RUNS[method](frame, tol)


def enclose(points: ArrayLike, tol: float = 1e-3, method: str = "wolfe-atwood") -> Ellipsoid:
    """An ellipsoid that contains every row of ``points``, shape (N, d). A flat cloud gets a flat one.

    By default it is nearly the smallest: the mean axis is at most sqrt(1 + tol (d + 1) / d) times the least.

    >>> square = enclose([[0, 0], [2, 0], [0, 2], [2, 2]], tol=1e-9)
    >>> square.center.round(6).tolist(), round(square.mean_axis**2, 6)
    ([1.0, 1.0], 2.0)
    """
    frame, run = _start(points, tol, method)
    last = deque(run, maxlen=1)[0]
    if not last.converged:
        raise InputError(
            f"{METHODS[method]} did not reach the tolerance {tol:g} in {last.iteration:,} steps. Raise it."
        )
    return frame.cover(frame.place(last))


def enclose_steps(points: ArrayLike, tol: float = 1e-3, method: str = "wolfe-atwood") -> Iterator[Enclosing]:
    """The run of ``enclose`` as a few dozen snapshots. Bad or too large input is refused by this call."""
    began = time.perf_counter()
    frame, run = _start(points, tol, method)
    return _snapshots(method, frame, run, time.perf_counter() - began)


def _snapshots(method: str, frame: Frame, run: Iterator[Iterate], spent: float) -> Iterator[Enclosing]:
    def snapshot(state: Iterate) -> Enclosing:
        began = time.perf_counter()
        iterate = frame.place(state)
        ellipsoid = frame.cover(iterate)
        seconds = spent + time.perf_counter() - began
        outside = int((iterate.distances(frame.points) > 1 + 1e-9).sum())
        bound = iterate.mean_axis if state.inner and iterate.rank == ellipsoid.rank else None
        return Enclosing(
            method,
            ellipsoid,
            iterate,
            outside,
            bound,
            state.support,
            state.iteration,
            seconds,
            state.converged,
        )

    shown, shown_at, resumed = -1, spent, time.perf_counter()
    waiting = None
    for state in run:
        spent += time.perf_counter() - resumed
        waiting = state
        if state.converged or state.iteration > 1.2 * shown or spent > shown_at + 0.5:
            shown, shown_at, waiting = state.iteration, spent, None
            yield snapshot(state)
        resumed = time.perf_counter()
    if waiting:
        yield snapshot(waiting)
