"""The format of links and scenario files, and how version 1 becomes today's.

Version 2 replaced ``output`` by ``sensors`` and changed what many settings are when left open. So the migration
renames the one and states the old values of the others.
"""

from collections.abc import Collection, Mapping
from typing import Any

VERSION = 2

_OPEN_IN_1 = {"output": 1, "process_noise": 1.0, "sensor_noise": 0.1, "Q": "", "R": "", "filter": "box"}
_OPEN_IN_1 |= {"formulation": "single_loop"}
_OPEN_IN_1["objective"] = "stability"
_GALLERY_IN_1: dict[str, dict[str, Any]] = {
    "anytime_1": {"process_noise": 60.0, "sensor_noise": 2.0},
    "anytime_2": {"process_noise": 5.0, "sensor_noise": 5.0},
    "delayless": {"process_noise": 5.0, "sensor_noise": 0.0},
    "cart_stick": {"process_noise": 1e-4, "sensor_noise": 1e-3, "filter": "ellipsoid"},
    "inverted_pendulum": {"process_noise": 1e-5, "sensor_noise": 1e-5, "filter": "ellipsoid"},
    "magnetic_levitation": {"process_noise": 1e-5, "sensor_noise": 1e-5, "filter": "ellipsoid"},
    "ball_and_beam": {"process_noise": 1e-3, "sensor_noise": 1e-3},
    "batch_reactor": {"process_noise": 1e-3, "sensor_noise": 1e-3, "filter": "ellipsoid"},
    "vtol_helicopter": {"process_noise": 1e-4, "sensor_noise": 1e-4, "filter": "ellipsoid"},
    "afti_16": {"process_noise": 1e-6, "sensor_noise": 1e-6, "filter": "ellipsoid", "output": 2},
    "quadruple_tank": {"process_noise": 0.01, "sensor_noise": 0.01, "filter": "ellipsoid"},
}
# Settings that only a paper's own method has, each with the setting that now selects that method.
_PAPER_ONLY = {"knows_input": "filter", "bin_width": "filter", "every": "filter"}
_SINGLE_LOOP_ONLY = ("control_weight", "snr", "step", "assignment", "correlation", "filters", "policy", "feedback")


def implied_version(given: Collection[str], names: Collection[str]) -> int:
    """The version of settings that state none, for a page with these ``names``: 1 if they make sense only there."""
    if "formulation" in names and "formulation" not in given and any(name in given for name in _SINGLE_LOOP_ONLY):
        return 1
    if "output" in given or any(name in given and selector not in given for name, selector in _PAPER_ONLY.items()):
        return 1
    return VERSION


def from_version_1(given: Mapping[str, Any], names: Collection[str], opening_plant: str | None) -> dict[str, Any]:
    """Today's settings for a page that has these ``names``, and opens on that plant if it takes one."""
    if "erased" in names:  # The home page had only this example.
        return {"example": "anytime_1", **given}
    if opening_plant is None:
        return dict(given)
    if "packet_count" in names:  # The comparison opened on another plant.
        given = {"plant": "delayless", **given}
    left_open = _OPEN_IN_1 | _GALLERY_IN_1.get(str(given.get("plant", opening_plant)), {})
    if "control_weight" not in names:  # Only the pages with that setting let the disturbance enter elsewhere.
        left_open["disturbance"] = "states"
    values = {name: value for name, value in left_open.items() if name in names or name == "output"} | dict(given)
    for name in ("process_noise", "sensor_noise"):  # Numbers then, and text now.
        values[name] = str(values[name]).removesuffix(".0") if isinstance(values[name], str) else values[name]
    output = str(values.pop("output")).removesuffix(".0")
    return {"sensors": "sum" if output == "0" else output} | values
