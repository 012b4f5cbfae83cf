"""A published result, our finding, and the comparison that marks the pair."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from engine.checks import Floats
from engine.errors import Action

Mark = Literal["reproduced", "differs", "unchecked", "waiting"]
_MOST_LISTED = 6


def figures(values: ArrayLike, digits: int = 4) -> str:
    """Numbers for a sentence. Whole numbers that a table would print in full stay whole."""

    def one(value: float) -> str:
        text = f"{value:.0f}" if value.is_integer() and abs(value) < 1e10 else f"{value:.{digits}g}"
        return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")

    return ", ".join(map(one, np.asarray(values, float).ravel().tolist()))


@dataclass(frozen=True)
class Numbers:
    """Printed numbers. Ours agree if each is within ``absolute`` + ``relative`` |printed| of its own."""

    values: ArrayLike
    absolute: ArrayLike = 0.0
    relative: ArrayLike = 0.0
    unit: str = ""
    digits: int = 4
    labels: Sequence[str] = ()  # One per entry, for a table too long to read in a cell.

    @property
    def printed(self) -> Floats:
        return np.asarray(self.values, float).ravel()

    @property
    def allowed(self) -> Floats:
        """The largest gap that counts as agreement, entry by entry."""
        return np.ravel(self.absolute) + np.ravel(self.relative) * np.abs(self.printed)

    @property
    def tolerance(self) -> str:
        relative = bool(np.any(self.relative))
        sizes = np.ravel(np.asarray(self.relative, float) * 100 if relative else np.asarray(self.absolute, float))
        joint, sizes = (", ", sizes) if len(sizes) <= _MOST_LISTED else (" or ", np.unique(sizes))
        parts = [f"±{figures(size)}{'%' if relative else ''}" if size else "exact" for size in sizes.tolist()]
        return joint.join(parts) + ("" if relative or not sizes.any() else self.unit)

    @property
    def text(self) -> str:
        return self.summary(self.printed)

    def agreement(self, ours: ArrayLike) -> list[bool]:
        """Whether each entry agrees. One that is not a number does not."""
        return list((np.abs(np.reshape(ours, self.printed.shape) - self.printed) <= self.allowed).tolist())

    def summary(self, values: ArrayLike) -> str:
        """All of a few numbers, or the two ends of many."""
        flat = np.ravel(values)
        if len(flat) <= _MOST_LISTED:
            return figures(flat, self.digits) + self.unit
        return f"{figures(flat[0], self.digits)} … {figures(flat[-1], self.digits)}{self.unit}\n{len(flat)} values"


@dataclass(frozen=True)
class Claim:
    """A statement in words, and the test by which we judge it."""

    text: str
    tolerance: str = "yes or no"


@dataclass(frozen=True)
class Unavailable:
    """Why there is nothing to compare with."""

    text: str
    tolerance: str = "–"


@dataclass(frozen=True)
class Finding:
    """Our numbers, or whether a claim holds. ``why`` is the calculation to show if that disagrees."""

    value: ArrayLike | None = None
    text: str = ""
    why: str = ""


@dataclass(frozen=True)
class Row:
    """One result of a work. ``item`` is the work's own name for it, and ``link`` opens it on its page."""

    item: str
    subject: str
    published: Numbers | Claim | Unavailable
    compute: Callable[[], Finding]
    link: Action
    slow: bool = False

    @property
    def name(self) -> str:
        return f"{self.item}: {self.subject}"


@dataclass(frozen=True)
class Check:
    """A row and our finding, which a slow row lacks until it is run."""

    row: Row
    finding: Finding | None

    @property
    def mark(self) -> Mark:
        published = self.row.published
        if self.finding is None:
            return "waiting"
        if isinstance(published, Unavailable):
            return "unchecked"
        value = np.asarray(self.finding.value, float)
        agrees = all(published.agreement(value)) if isinstance(published, Numbers) else value.item() == 1
        return "reproduced" if agrees else "differs"

    @property
    def ours(self) -> str:
        """Our side in words, with the reason for any difference."""
        if self.finding is None:
            return ""
        published, parts = self.row.published, [self.finding.text]
        if isinstance(published, Numbers):
            values = np.ravel(np.asarray(self.finding.value, float))
            agreeing = sum(published.agreement(values))
            count = f", of which {agreeing} agree" if len(values) > _MOST_LISTED else ""
            parts.insert(0, f"{published.summary(values)}{count}")
        if self.mark == "differs":
            parts.append(self.finding.why)
        return "\n".join(filter(None, parts))


def opens(route: str, /, **settings: object) -> Action:
    """A link to a page with these settings."""
    return Action("Open", settings, route)


def diagrams(item: str, link: Action) -> Row:
    """The one row that a work's schematic figures share."""
    published = Unavailable("Drawings with no data, which share this row.")
    return Row(item, "Schematic diagrams", published, lambda: Finding(text="Nothing to compute."), link)


def timing(item: str, subject: str, benchmark: str, link: Action) -> Row:
    """Times taken on another machine with other solvers. They are not compared."""
    command = f"make bench ARGS={benchmark}"
    text = f"The linked page runs ours. The nearest benchmark is “{command}”; see docs/performance.md."
    published = Unavailable("Times on the author's machine, so not compared.")
    return Row(item, subject, published, lambda: Finding(text=text), link)
