"""Ready-made plants, read from the JSON files beside this one."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict


class Entry(BaseModel):
    """A plant and its source. With a ``sample_time`` the matrices are continuous-time, otherwise discrete."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    id: str
    group: str
    name: str
    about: str
    source: str
    url: str | None = None
    A: list[list[float]]
    B: list[list[float]]
    C: list[list[float]] | None = None
    sample_time: float | None = None
    states: list[str] = []
    inputs: list[str] = []
    outputs: list[str] = []
    noise: str = ""  # What the widths in `settings` stand for. They are our own figures, not the source's.
    settings: dict[str, Any] = {}  # What choosing this plant brings along, on the pages that have them.


def _load() -> dict[str, Entry]:
    files = [json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.json"))]
    entries = [Entry(group=file["group"], **plant) for file in files for plant in file["plants"]]
    return {entry.id: entry for entry in sorted(entries, key=lambda entry: entry.group)}


GALLERY = _load()
