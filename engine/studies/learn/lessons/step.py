"""What a lesson is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from engine.studies.lookup import settings_for


@dataclass(frozen=True)
class Curve:
    """Something that joins the picture, and what the guide says as it does."""

    words: str
    names: Sequence[str] = ()  # Of traces, their legend groups, or labelled shapes.


@dataclass(frozen=True)
class Scene:
    """All that a step shows of its page until it explains: one figure.

    Of that, only what ``given`` names is drawn, unless that is None. After the prediction the ``curves`` come in one
    at a time. ``caption`` stands in for one that would give the answer away.
    """

    figure: str
    given: Sequence[str] | None = None
    curves: Sequence[Curve] = ()
    caption: str = ""


@dataclass(frozen=True)
class Step:
    """A page at its ``start`` settings, a question about making ``changes``, and the explanation.

    ``outcome(before, after)`` gives the index of the option that the two results bear out, and must be ``answer``.
    """

    route: str
    start: Mapping[str, Any]
    question: str
    options: Sequence[str]
    changes: Mapping[str, Any]
    answer: int
    explanation: str
    outcome: Callable[[Any, Any], int]
    scene: Scene
    takeaway: str  # For the recap.
    runs: bool = False  # The page's long run follows the changes.

    def before(self) -> dict[str, Any]:
        """Every setting that matters at the start, so that none is inherited from the page before."""
        return settings_for(self.route, dict(self.start)).active()

    def after(self) -> dict[str, Any]:
        """The settings once the changes are made, as the page makes them."""
        start = settings_for(self.route, dict(self.start))
        return start.changed(dict(start), self.changes).active()


@dataclass(frozen=True)
class Lesson:
    title: str
    summary: str
    steps: Sequence[Step]


def trend(before: float, after: float, within: float = 0.01) -> int:
    """For options in the order: falls, stays, rises."""
    return 1 if abs(after - before) <= within * abs(before) else 0 if after < before else 2
