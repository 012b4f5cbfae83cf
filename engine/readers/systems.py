"""A model in state space as a file or script states it, in either time base."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from engine import checks
from engine.errors import InputError
from engine.plant import Plant
from engine.readers.limits import MOST_ORDER

# Names of signals, under the keys "states", "inputs" and "outputs".
Labels = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Timing:
    """``continuous`` is None where the source does not say. ``sample_time`` is in seconds."""

    continuous: bool | None = None
    sample_time: float | None = None

    @classmethod
    def of(cls, dt: Any) -> "Timing":
        """By the convention of MATLAB and python-control: 0 is continuous, -1 or True discrete with no period."""
        if dt is None or dt is True:
            return cls(None if dt is None else False)
        period = checks.real_array("The sample time", dt)
        if period.size != 1 or (period.item() < 0 and period.item() != -1):
            raise InputError("The sample time must be one positive number, or 0 for continuous time.")
        return cls(period.item() == 0, period.item() if period.item() > 0 else None)


@dataclass(frozen=True)
class Model:
    """Matrices as they were given, with their time base."""

    matrices: Plant
    timing: Timing
    labels: Labels = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.matrices.order > MOST_ORDER:
            raise InputError(f"The plant has {self.matrices.order} states, and the limit is {MOST_ORDER}.")

    def plant(self, sample_time: float | None = None) -> Plant:
        """The plant in discrete time, which is assumed where the source does not say."""
        if not self.timing.continuous:
            return self.matrices
        period = sample_time if sample_time is not None else self.timing.sample_time
        if period is None:
            raise InputError("The model is in continuous time, so it needs a sample time: give sample_time.")
        given = self.matrices
        return Plant.from_continuous(given.A, given.B, given.C, given.D, sample_time=period)
