"""The one exception that bad input raises, and the suggestions it can carry."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Action:
    """A labelled change of settings: a remedy or a preset. With a route, it opens that page."""

    label: str
    changes: Mapping[str, Any]
    route: str | None = None


class InputError(ValueError):
    """Input that cannot be used. The message names the cause; ``actions`` lists settings that work."""

    def __init__(self, message: str, actions: Iterable[Action] = ()) -> None:
        super().__init__(message)
        self.actions = tuple(actions)
