"""What an uploaded or pasted file was understood to hold, and the settings that would use it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.errors import Action, InputError
from engine.numerics.structure import least_bits, pole_text
from engine.problem.signals import weight
from engine.readers.candidates import Candidate, is_clear
from engine.readers.decoding import is_binary, plain_text
from engine.readers.files import file_variables, is_json, parse_json, table_text
from engine.readers.logs.record import LossTrace
from engine.readers.matrix_text import as_matrices, matrix_text, parse_matrices
from engine.readers.models import candidates_of
from engine.readers.systems import Model
from engine.readers.table import read_table
from engine.readers.traces import is_log, parse_trace, trace_text
from engine.studies.plant_choice import PlantChoice, typed_settings
from engine.studies.scenario import Scenario, is_scenario, scenario_of
from engine.studies.settings import MOST_CHARACTERS

MOST_OPTIONS = 12
_KINDS = {"state": "States", "input": "Inputs", "output": "Sensors"}
_ROLES = {
    "plant": "",
    "variant": "; made from another of these",
    "controller": "; looks like a controller",
    "closed loop": "; looks like a closed loop",
}


@dataclass(frozen=True)
class Proposal:
    """Nothing changes until the user takes an action. The first is recommended, unless there is a ``question``.

    A file with several models has one of ``options`` for each, whose headline names it. The first is also shown here.
    """

    headline: str
    facts: Mapping[str, str]
    actions: list[Action]
    notes: Sequence[str] = ()  # What to know before accepting.
    question: str = ""
    options: Sequence["Proposal"] = ()


def _scenario(scenario: Scenario) -> Proposal:
    settings = scenario.settings
    facts = {"Page": scenario.route, "Settings": str(len(dict(settings)))}
    facts |= {
        settings.specs()[name].title: str(getattr(settings, name))
        for name in ("plant", "seed")
        if name in settings.specs()
    }
    return Proposal("A scenario.", facts, [Action("Open it", dict(settings), scenario.route)])


def _time_actions(model: Model, changes: Mapping[str, Any]) -> tuple[Action, Action]:
    """Using the matrices in discrete and in continuous time."""
    # A quarter of the fastest time constant, where the file gives no period.
    usual = float(f"{np.clip(0.25 / (abs(model.matrices.poles[0]) or 2.5), 1e-6, 1e4):.1g}")
    sampled = {"time_base": "continuous", "sample_time": model.timing.sample_time or usual}
    return (
        Action("Use it in discrete time", {**changes, "time_base": "discrete"}),
        Action("Use it in continuous time", {**changes, **sampled}),
    )


def _meaning(action: Action) -> str:
    """What a reading of the time base makes of the plant."""
    try:
        poles = PlantChoice.checked(action.changes).whole_plant().poles
    except InputError as error:
        return str(error)
    growth, bits = abs(poles[0]), least_bits(poles)
    if bits:
        need = f"{bits:.3g} bit{'s' if bits > 1 else ''}"
        rate = f"{100 * (growth - 1):.3g}%" if growth < 2 else f"a factor of {growth:.3g}"
        return f"Unstable: it grows by {rate} a step, and needs more than {need} per step."
    return "Stable with no control." if growth < 1 - 1e-9 else "On the edge of stability: no pole grows."


def _time_facts(found: Candidate, discrete: Action, continuous: Action) -> dict[str, str]:
    timing = found.readable_model().timing
    source = found.period_clue or ("the file's period" if timing.sample_time else "our suggestion")
    sampling = f"{continuous.changes['sample_time']:g} s ({source})"
    if timing.continuous is None:
        grounds = f"The script treats it both ways: {', but '.join(map(str, found.clues))}."
        return {
            "Time base": grounds if found.clues else "Nothing in the file shows it.",
            "If discrete": f"x⁺ = Ax + Bu. {_meaning(discrete)}",
            "If continuous": f"ẋ = Ax + Bu, sampled every {sampling}. {_meaning(continuous)}",
        }
    because = f", since {found.clues[0]}" if found.clues else ""
    if timing.continuous:
        return {"Time base": f"Continuous{because}.", "Sampled": f"Every {sampling}"}
    period = f", with a period of {timing.sample_time:g} s" if timing.sample_time else ""
    return {"Time base": f"Discrete{period}{because}."}


def _weights(found: Candidate) -> tuple[dict[str, str], list[str]]:
    """The settings Q and R, and a note for each weight that does not suit the plant."""
    plant, texts, notes = found.readable_model().matrices, {"Q": "", "R": ""}, []
    for name, given, count, each in (("Q", found.Q, plant.order, "state"), ("R", found.R, plant.B.shape[1], "input")):
        try:
            if given is not None:
                matrix = weight(name, given, count, each, definite=name == "R")
                is_diagonal = np.array_equal(matrix, np.diag(np.diag(matrix)))
                texts[name] = matrix_text(np.diag(matrix)[None] if is_diagonal else matrix)
        except InputError as error:
            notes.append(f"The file's {name} is left out, and the identity stands in for it. {error}")
    if found.weights_left_out:
        notes.append(f"The script's Q and R are left out, since {found.weights_left_out}.")
    return texts, notes


def _names(model: Model) -> dict[str, tuple[str, ...]]:
    """The names of the states, inputs and outputs, where there is one for each."""
    outputs, inputs = model.matrices.D.shape
    counts = {"state": model.matrices.order, "input": inputs, "output": outputs}
    names = {kind: tuple(" ".join(name.split())[:80] for name in model.labels.get(f"{kind}s", ())) for kind in counts}
    return {kind: given if len(given) == counts[kind] and all(given) else () for kind, given in names.items()}


def _numbers(values: np.ndarray) -> str:
    return ", ".join(f"{value:.3g}" for value in values[:8]) + (", …" if len(values) > 8 else "")


def _noise_fact(action: Action | None) -> str:
    """The widths depend on the time base, so they are shown only once that is known."""
    widths = ""
    with suppress(InputError):
        if action:
            problem = PlantChoice.checked(action.changes).whole_problem()
            pushes, errors = _numbers(problem.disturbance), _numbers(problem.sensor_noise)
            widths = f": disturbance widths {pushes}; sensor noise widths {errors}"
    return f"It will be a guess{widths}. Enter your real figures on “Plant and channel”."


def _plant(found: Candidate) -> Proposal:
    model = found.readable_model()
    plant, is_continuous, names = model.matrices, model.timing.continuous, _names(model)
    weights, notes = _weights(found)
    changes = typed_settings(plant) | weights | {"process_noise": "", "sensor_noise": ""}
    changes |= {f"{kind}_names": "\n".join(given) for kind, given in names.items()}
    discrete, continuous = _time_actions(model, changes)
    actions = [continuous, discrete] if is_continuous else [discrete, continuous]
    PlantChoice.checked(actions[0].changes).whole_plant()
    shapes = ", ".join(f"{name} is {' × '.join(map(str, getattr(plant, name).shape))}" for name in "ABCD")
    facts = {"Shapes": shapes, "Poles": pole_text(plant.poles), **_time_facts(found, discrete, continuous)}
    if kept := [name for name, text in weights.items() if text]:
        facts["Weights"] = f"The file's {' and '.join(kept)}"
    if listed := [f"{_KINDS[kind]}: {', '.join(given)}." for kind, given in names.items() if given]:
        facts["Names"] = " ".join(listed)[:300]
    facts["Noise"] = _noise_fact(None if is_continuous is None else actions[0])
    if found.role in ("controller", "closed loop"):
        notes.insert(0, f"{found.place} looks like a {found.role}, not a plant.")
    question = "Are these matrices in discrete or in continuous time?" if is_continuous is None else ""
    return Proposal(
        f"A plant, {found.place}." if found.line else "A plant.", facts, actions, [*notes, *found.doubts], question
    )


def _option(found: Candidate) -> Proposal:
    headline = f"{found.place}: {found.size}{_ROLES[found.role]}"
    try:
        return replace(_plant(found), headline=headline)
    except InputError as error:
        return Proposal(headline, {}, [], [f"{found.place} cannot be used. {error}"])


def _plants(candidates: Sequence[Candidate]) -> Proposal:
    if len(candidates) == 1:
        return _plant(candidates[0])
    options = [_option(found) for found in candidates[:MOST_OPTIONS]]
    if not any(option.actions for option in options):
        raise InputError(options[0].notes[0])
    shown = f" These are the likeliest {len(options)}." if len(candidates) > len(options) else ""
    advice = "The likeliest plant is first." if is_clear(candidates) else "Choose the plant."
    return replace(options[0], headline=f"{len(candidates)} models. {advice}{shown}", options=options)


def _use(label: str, changes: dict[str, Any]) -> Action:
    if max(len(str(value)) for value in changes.values()) > MOST_CHARACTERS:
        raise InputError(f"A page takes data of up to {MOST_CHARACTERS:,} characters. Use a part, or the engine.")
    return Action(label, changes)


def _delay_fact(trace: LossTrace) -> str:
    if trace.delays is None:
        return "None in the file."
    middle, high, longest = np.nanpercentile(1000 * trace.delays, [50, 95, 100])
    return f"Median {middle:.4g} ms, 95% within {high:.4g} ms, longest {longest:.4g} ms."


def _trace(data: bytes, filename: str, field: str) -> Proposal:
    trace = parse_trace(data, filename=filename)
    lost = int(trace.lost.sum())
    facts = {"Read as": trace.reading, "Packets": f"{len(trace.lost):,}", "Lost": f"{lost:,} ({trace.lost.mean():.2%})"}
    facts["Delays"], delays = _delay_fact(trace), trace.delays
    if delays is not None and len(trace_text(trace.lost, delays)) > MOST_CHARACTERS:
        facts["Delays"], delays = f"{facts['Delays']} They are too many for a page, so only the losses are kept.", None
    elif delays is not None:
        facts["Delays"] += " “Late packets” uses them, and so do the other pages once you set a deadline."
    readings = {"Use it": trace.lost} | ({"Use it, but 1 means received": ~trace.lost} if trace.assumed else {})
    # No model can be fitted to a link that delivers nothing.
    actions = [
        _use(label, {"channel": "trace", field: trace_text(flags, delays)})
        for label, flags in readings.items()
        if not flags.all()
    ]
    if trace.assumed:
        facts["Lost"] += f", or {len(trace.lost) - lost:,} ({1 - trace.lost.mean():.2%}) if 1 means received"
    return Proposal("A loss trace.", facts, actions, trace.notes)


def propose(kind: str, field: str, data: bytes, filename: str) -> Proposal:
    """Read a file as a "plant" (or a scenario), or as the "table", "matrices" or "trace" for a setting."""
    if kind == "plant":
        is_script = filename.lower().endswith((".m", ".py", ".ipynb"))
        if is_json(data, filename) and is_scenario(document := parse_json(data)):
            return _scenario(scenario_of(document))
        if not is_script and is_log(data):
            return _trace(data, filename, "trace")
        return _plants(candidates_of(file_variables(data, filename)))
    if kind == "matrices":
        if is_binary(data) or is_json(data, filename):
            stack = as_matrices("The set", file_variables(data, filename))
        else:
            stack = parse_matrices("The set", plain_text(data))
        facts = {"Matrices": f"{len(stack):,}", "Size": f"{stack.shape[1]} × {stack.shape[2]}"}
        return Proposal("A set of matrices.", facts, [_use("Use it", {field: "\n\n".join(map(matrix_text, stack))})])
    if kind == "trace":
        return _trace(data, filename, field)
    text = table_text(data, filename)
    action, table = _use("Use it", {field: text}), read_table(text)
    facts = {
        "Shape": f"{len(table.values):,} rows, {table.values.shape[1]} columns",
        "Header": ", ".join(table.names)[:200] or "none",
        "First row": matrix_text(table.values[:1, :12]),
    }
    return Proposal("A table.", facts, [action])
