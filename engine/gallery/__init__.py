"""Ready-made plants, read from the JSON files beside this one."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict


class Coordinate(BaseModel):
    """A state that moves a part of a picture. At ±``limit``, our own figure, the picture or the linear model ends."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    state: int  # Counted from 1.
    limit: float
    beyond: str  # What has happened by then.
    sign: Literal[-1, 1] = 1  # Pictures count to the right, upwards and clockwise.


class Picture(BaseModel):
    """How a plant is drawn. assets/modules/stage/pictures.js knows each kind and the names of its coordinates."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["cart", "ball", "quadrotor"]
    coordinates: dict[str, Coordinate]  # The first is the one to watch.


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
    picture: Picture | None = None


def _load() -> dict[str, Entry]:
    files = [json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.json"))]
    entries = [Entry(group=file["group"], **plant) for file in files for plant in file["plants"]]
    return {entry.id: entry for entry in sorted(entries, key=lambda entry: entry.group)}


GALLERY = _load()
