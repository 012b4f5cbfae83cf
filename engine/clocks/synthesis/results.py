"""Snapshots of a synthesis."""

import time
from dataclasses import dataclass, replace
from typing import Any, Literal

from engine.checks import Floats
from engine.clocks.patterns import Pattern

Outcome = Literal["running", "certified", "no certificate", "impossible", "solver failure"]
Stage = Literal["preparing", "solving", "sweeping", "done"]
Guarantee = Literal["changing patterns", "fixed pattern"]
_LABELS: dict[Outcome, str] = {
    "running": "",
    "certified": "Proved.",
    "impossible": "Proved impossible.",
    "no certificate": "No guarantee.",
    "solver failure": "Undecided.",
}


@dataclass(frozen=True)
class Round:
    """One solve: its margin, how many patterns or vertices it held, the time since the start, and its bound."""

    margin: float
    size: int
    seconds: float
    bound: float | None = None


@dataclass(frozen=True)
class Synthesis:
    """The state of a synthesis. Only the last snapshot of a run has an outcome other than "running".

    "impossible" is a rechecked proof that no certificate of the requested kind exists, with ``blocking`` as
    the patterns it rests on. "no certificate" and "solver failure" decide nothing.
    """

    #: How many patterns there are.
    patterns: int
    #: How many of them differ in their matrices. A sweep tests each of those once.
    distinct: int
    outcome: Outcome = "running"
    stage: Stage = "preparing"
    #: What was found, in whole sentences. Then how it was proved, or what to try instead.
    finding: str = "Preparing."
    remark: str = ""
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
    #: Distinct patterns that have passed the current sweep.
    swept: int = 0
    #: The worst shrinkage per period in the Lyapunov norm, over ``rechecked`` patterns.
    contraction: float | None = None
    rechecked: int = 0
    #: The certified bound on the H2 or H-infinity norm (not its square), or on the mean cost under lq.
    bound: float | None = None
    #: Under lq, the cost of the LQR with clocks in step, if there is one.
    nominal_cost: float | None = None
    #: The solver's figure for the least norm that this method could reach.
    optimum: float | None = None
    solver: str = ""
    seconds: float = 0.0

    @property
    def message(self) -> str:
        """The verdict and its grounds."""
        return " ".join(filter(None, [_LABELS[self.outcome], self.finding, self.remark]))

    @property
    def price(self) -> float | None:
        """Under lq, the price of robustness: the bound as a multiple of ``nominal_cost``."""
        return self.bound / self.nominal_cost if self.bound and self.nominal_cost else None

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

    def __init__(self, first: Synthesis) -> None:
        self.start = time.perf_counter()
        self.state = first

    def update(self, **changes: Any) -> Synthesis:
        self.state = replace(self.state, seconds=time.perf_counter() - self.start, **changes)
        return self.state

    def add_round(self, margin: float, size: int, bound: float | None, **changes: Any) -> Synthesis:
        rounds = (*self.state.rounds, Round(margin, size, time.perf_counter() - self.start, bound))
        return self.update(stage="solving", finding=f"Checking solve {len(rounds)}.", rounds=rounds, **changes)

    def finish(self, outcome: Outcome, finding: str, remark: str = "", **changes: Any) -> Synthesis:
        return self.update(outcome=outcome, stage="done", finding=finding, remark=remark, **changes)
