"""Snapshots of a synthesis."""

import time
from dataclasses import dataclass, replace
from typing import Any, Literal

from engine.checks import Floats
from engine.clocks.patterns import Pattern

Outcome = Literal["running", "certified", "no certificate", "impossible", "solver failure"]
Stage = Literal["preparing", "solving", "sweeping", "done"]
Guarantee = Literal["changing patterns", "fixed pattern"]


@dataclass(frozen=True)
class Round:
    """One solve: its margin, how many patterns or vertices it held, and the time since the start."""

    margin: float
    size: int
    seconds: float


@dataclass(frozen=True)
class Synthesis:
    """The state of a synthesis. Only the last snapshot of a run has an outcome other than "running".

    "impossible" is a rechecked proof that no certificate of the requested kind exists, with ``blocking`` as
    the patterns it rests on. "no certificate" and "solver failure" decide nothing.
    """

    #: How many patterns there are.
    patterns: int
    outcome: Outcome = "running"
    stage: Stage = "preparing"
    #: The verdict and its grounds, in a sentence or two.
    message: str = "Preparing."
    guarantee: Guarantee | None = None
    #: K of u = K x. None unless certified.
    gain: Floats | None = None
    #: Q of (3.5), so x' inv(Q) x falls in each period. In the parameter-dependent form, a stack with one Q
    #: per row of `all_patterns`.
    lyapunov: Floats | None = None
    #: The newest gain, certified or not.
    candidate: Floats | None = None
    rounds: tuple[Round, ...] = ()
    working_set: tuple[Pattern, ...] = ()
    blocking: tuple[Pattern, ...] = ()
    #: Patterns that have passed the current sweep.
    swept: int = 0
    #: The worst shrinkage per period in the Lyapunov norm, over ``rechecked`` patterns.
    contraction: float | None = None
    rechecked: int = 0
    #: The certified bound on the H2 or H-infinity norm (not its square).
    bound: float | None = None
    #: The solver's figure for the least bound that this method could reach.
    optimum: float | None = None
    solver: str = ""
    seconds: float = 0.0

    @property
    def certified(self) -> bool:
        return self.outcome == "certified"

    @property
    def contraction_sampled(self) -> bool:
        """Whether ``contraction`` is from a sample. The certificate itself always covers every pattern."""
        return self.rechecked < self.patterns

    @property
    def margin(self) -> float | None:
        """The newest margin. It is in the solver's coordinates, so do not compare it across methods."""
        return self.rounds[-1].margin if self.rounds else None


class Progress:
    """Keeps the newest snapshot and the clock."""

    def __init__(self, patterns: int) -> None:
        self.start = time.perf_counter()
        self.state = Synthesis(patterns)

    def update(self, **changes: Any) -> Synthesis:
        self.state = replace(self.state, seconds=time.perf_counter() - self.start, **changes)
        return self.state

    def add_round(self, margin: float, size: int, **changes: Any) -> Synthesis:
        latest = Round(margin, size, time.perf_counter() - self.start)
        message = f"Solve {len(self.state.rounds) + 1} has margin {margin:.3g}; checking it."
        return self.update(stage="solving", message=message, rounds=(*self.state.rounds, latest), **changes)

    def finish(self, outcome: Outcome, message: str, **changes: Any) -> Synthesis:
        return self.update(outcome=outcome, stage="done", message=message, **changes)
