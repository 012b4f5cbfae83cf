"""Tells which of a script's unreadable statements could have changed the plant."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from engine.errors import InputError
from engine.readers.scripts.operations import Value, is_label
from engine.readers.systems import Model, Transfer

_BUILDERS = {"ss", "tf", "zpk", "StateSpace", "TransferFunction", "ZerosPolesGain", "lti", "dlti"}
_SAMPLERS = {"c2d", "cont2discrete", "sample_system", "sample", "to_discrete"}
_DESIGNERS = {"lqr", "dlqr", "lqrd", "lqi", "lqe", "dlqe", "kalman", "place", "place_poles", "acker", "feedback"}


class UnreadSystem(InputError):
    """A system that could not be read. It may be the plant, so nothing else can stand in for it."""


class UnreadLoop(UnreadSystem):
    """One that is built from a designed controller, and so is not the plant."""


def _is_system(value: Value) -> bool:
    return isinstance(value, Model | Transfer)


@dataclass
class Unread:
    """Follows a script statement by statement. ``designed`` names what stems from a controller's design."""

    variables: Mapping[str, Value]
    designed: set[str] = field(default_factory=set)

    def failure(self, name: str, error: InputError, source: list[str]) -> InputError:
        """The error to keep for ``name``, given the tokens that were to be its value."""
        functions = [text.rpartition(".")[2] for text in source]
        builds = bool(functions) and functions[0] in _BUILDERS | _SAMPLERS
        replaces = _is_system(self.variables.get(name))
        if not replaces and (_DESIGNERS.intersection(functions) or self.designed.intersection(source)):
            self.designed.add(name)
            return UnreadLoop(str(error)) if builds else error
        rational = any(text in ("s", "z") and _is_system(self.variables.get(text)) for text in source)
        return UnreadSystem(str(error)) if builds or replaces or rational else error

    def altered(self, texts: list[str]) -> str | None:
        """The system whose properties a statement such as `G.InputDelay = 1` or `set(G, 'Ts', 1)` changes."""
        if texts[:2] == ["set", "("] and len(texts) > 4:
            name, properties = texts[2], [text.strip("'\"") for text in texts[4::4]]
        elif texts and "." in texts[0] and "=" in texts and (texts[1] != "(" or texts[texts.index("=") - 1] == ")"):
            name, *properties = texts[0].split(".")
        else:
            return None
        return name if _is_system(self.variables.get(name)) and not all(map(is_label, properties)) else None
