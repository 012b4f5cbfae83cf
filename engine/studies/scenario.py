"""A page's settings as a file, and as a script."""

import json
from dataclasses import dataclass
from typing import Any

from engine.errors import InputError
from engine.studies.lookup import find, settings_for
from engine.studies.settings import Settings
from engine.studies.versions import VERSION

FORMAT = "lossyloop-scenario"


@dataclass(frozen=True)
class Scenario:
    """A route, all its settings, and the names of the long runs that belong to the result."""

    route: str
    settings: Settings
    tasks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for task in self.tasks:
            find(self.route, task)

    def text(self) -> str:
        """The scenario file."""
        parts = {"route": self.route, "tasks": self.tasks, "settings": dict(self.settings)}
        return json.dumps({"format": FORMAT, "version": VERSION, **parts}, indent=2) + "\n"

    def script(self) -> str:
        """A program that prints the page's verdict. Every value goes in as a literal, so text stays text."""
        lines = ["from engine import studies", "", "settings = dict("]
        lines += [f"    {name}={value!a}," for name, value in self.settings.active().items()]
        lines.append(")")
        for task in dict.fromkeys(("run", *self.tasks)):
            arguments = ascii(self.route) + ("" if task == "run" else f", {task!a}")
            lines += [
                f"result = studies.run({arguments}, **settings)",
                "print(result.verdict.headline, result.verdict.text)",
            ]
        return "\n".join(lines) + "\n"


def is_scenario(document: Any) -> bool:
    """Whether parsed JSON claims to be a scenario."""
    return isinstance(document, dict) and document.get("format") == FORMAT


def scenario_of(document: Any) -> Scenario:
    """The scenario in parsed JSON."""
    if not is_scenario(document):
        raise InputError(f'This is not a scenario file: it lacks "format": "{FORMAT}".')
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"The scenario has format version {str(document.get('version'))[:20]}, and this Lossy Loop reads "
            f"versions 1 to {VERSION}. A newer Lossy Loop may read it."
        )
    route, settings, tasks = document.get("route"), document.get("settings"), document.get("tasks", [])
    if not (isinstance(route, str) and isinstance(settings, dict) and isinstance(tasks, list)):
        raise InputError("A scenario needs a “route” (text), “settings” (an object) and optionally “tasks” (a list).")
    return Scenario(route, settings_for(route, settings, int(document["version"])), tuple(map(str, tasks)))
