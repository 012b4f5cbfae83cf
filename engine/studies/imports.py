"""What an uploaded or pasted file was understood to hold, and the settings that would use it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine import checks
from engine.errors import Action, InputError
from engine.numerics.structure import pole_text
from engine.readers.binary import workbook_sheets
from engine.readers.decoding import is_binary, plain_text
from engine.readers.files import file_variables, is_json, is_workbook, parse_json
from engine.readers.matrix_text import as_matrices, is_script, matrix_text, parse_matrices, pick
from engine.readers.models import model_of
from engine.readers.systems import Model
from engine.readers.table import read_table
from engine.readers.traces import is_ping, read_trace, trace_text
from engine.studies.plant_choice import PlantChoice, typed_settings
from engine.studies.scenario import Scenario, is_scenario, scenario_of
from engine.studies.settings import MOST_CHARACTERS


@dataclass(frozen=True)
class Proposal:
    """Nothing changes until the user takes one of the actions."""

    headline: str
    facts: Mapping[str, str]
    actions: list[Action]


def _scenario(scenario: Scenario) -> Proposal:
    settings = scenario.settings
    facts = {"Page": scenario.route, "Settings": str(len(dict(settings)))}
    facts |= {
        settings.specs()[name].title: str(getattr(settings, name))
        for name in ("plant", "seed")
        if name in settings.specs()
    }
    return Proposal("A scenario.", facts, [Action("Open it", dict(settings), scenario.route)])


def _plant(model: Model) -> Proposal:
    plant, timing = model.matrices, model.timing
    # A quarter of the fastest time constant, where the file gives no period.
    usual = float(f"{np.clip(0.25 / (abs(plant.poles[0]) or 2.5), 1e-6, 1e4):.1g}")
    period = timing.sample_time or usual
    typed = typed_settings(plant)
    PlantChoice.checked(typed).whole_plant()
    discrete = Action("Use it in discrete time", {**typed, "time_base": "discrete"})
    continuous = Action("Use it in continuous time", {**typed, "time_base": "continuous", "sample_time": period})
    if timing.continuous:
        PlantChoice.checked(continuous.changes)
        base = f"Continuous; to be sampled every {period:g} s" + ("" if timing.sample_time else " (our suggestion)")
    else:
        base = "Discrete (assumed: the file does not say)" if timing.continuous is None else "Discrete"
        base += f", with a period of {period:g} s" if timing.sample_time else ""
    shapes = ", ".join(f"{name} is {' × '.join(map(str, getattr(plant, name).shape))}" for name in "ABCD")
    facts = {"Shapes": shapes, "Poles": pole_text(plant.poles), "Time base": base}
    return Proposal("A plant.", facts, [continuous, discrete] if timing.continuous else [discrete, continuous])


def _table_text(data: bytes, filename: str) -> str:
    """Any format as a table in text, with its header where it has one."""
    if is_workbook(data):
        if len(sheets := workbook_sheets(data)) > 1:
            raise InputError(f"The workbook has {len(sheets)} sheets with data. Keep only the one to use.")
        return next(iter(sheets.values()))
    if not (is_binary(data) or is_json(data, filename) or is_script(plain_text(data), filename)):
        return plain_text(data)
    variables = file_variables(data, filename)
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray) and value.size > 1}
    if len(arrays) < 2:
        return matrix_text(checks.matrix("The data", pick(variables)))
    columns = {name: checks.matrix(name[:30], value) for name, value in arrays.items()}
    columns = {name: value.T if len(value) == 1 else value for name, value in columns.items()}
    if len({len(value) for value in columns.values()}) > 1:
        raise InputError("The file holds several arrays of different lengths. Keep only those to use.")
    head = [f"{'_'.join(name.split())}{at + 1}" for name, value in columns.items() for at in range(value.shape[1])]
    return " ".join(head) + "\n" + matrix_text(np.hstack(list(columns.values())))


def _use(label: str, changes: dict[str, Any]) -> Action:
    if max(len(str(value)) for value in changes.values()) > MOST_CHARACTERS:
        raise InputError(f"A page takes data of up to {MOST_CHARACTERS:,} characters. Use a part, or the engine.")
    return Action(label, changes)


def _trace(text: str, field: str) -> Proposal:
    trace = read_trace(text)
    facts = {"Read as": trace.reading, "Packets": f"{len(trace.lost):,}", "Lost": f"{trace.lost.mean():.2%}"}
    actions = [_use("Use it", {"channel": "trace", field: trace_text(trace.lost)})]
    if trace.assumed:
        actions.append(_use("Use it, but 1 means received", {"channel": "trace", field: trace_text(~trace.lost)}))
    return Proposal("A loss trace.", facts, actions)


def propose(kind: str, field: str, data: bytes, filename: str) -> Proposal:
    """Read a file as a "plant" (or a scenario), or as the "table", "matrices" or "trace" for a setting."""
    if kind == "plant":
        if is_json(data, filename) and is_scenario(document := parse_json(data)):
            return _scenario(scenario_of(document))
        if is_ping(data[:2000].replace(b"\0", b"").decode("latin-1")):  # PowerShell saves it as UTF-16.
            return _trace(plain_text(data), "trace")
        return _plant(model_of(file_variables(data, filename)))
    if kind == "matrices":
        if is_binary(data) or is_json(data, filename):
            stack = as_matrices("The set", file_variables(data, filename))
        else:
            stack = parse_matrices("The set", plain_text(data))
        facts = {"Matrices": f"{len(stack):,}", "Size": f"{stack.shape[1]} × {stack.shape[2]}"}
        return Proposal("A set of matrices.", facts, [_use("Use it", {field: "\n\n".join(map(matrix_text, stack))})])
    text = _table_text(data, filename)
    if kind == "trace":
        return _trace(text, field)
    action, table = _use("Use it", {field: text}), read_table(text)
    facts = {
        "Shape": f"{len(table.values):,} rows, {table.values.shape[1]} columns",
        "Header": ", ".join(table.names)[:200] or "none",
        "First row": matrix_text(table.values[:1, :12]),
    }
    return Proposal("A table.", facts, [action])
