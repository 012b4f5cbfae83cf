"""A plant from named values, a file or a system object."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.plant import Plant
from engine.readers.files import file_bytes, file_variables
from engine.readers.scripts.interpreter import UNNAMED
from engine.readers.scripts.operations import Value
from engine.readers.scripts.unread import UnreadLoop, UnreadSystem
from engine.readers.systems import Model, Timing, Transfer, model_of_object, retimed


def _find(variables: Mapping[str, Value], *names: str, exact: bool = False) -> Value:
    """The value under any of these names. Letter case counts only where it has to."""
    keys = [key for key in variables if key in names]
    if not keys and not exact:
        keys = [key for key in variables if key.strip().lower().replace(" ", "_") in map(str.lower, names)]
    if keys and isinstance(variables[keys[0]], InputError):
        raise variables[keys[0]]
    return variables[keys[0]] if keys else None


def _timing(variables: Mapping[str, Value]) -> Timing:
    periods = [period for name in ("Ts", "dt", "sample_time") if (period := _find(variables, name)) is not None]
    timing, *others = map(Timing.of, periods or [None])
    if any(other != timing for other in others):
        raise InputError("Two of Ts, dt and sample_time are given, with different values. Keep the sample time only.")
    words = {name: value for name, value in variables.items() if isinstance(value, str)}
    base, flag = _find(words, "time_base", "time", "domain"), _find(variables, "continuous")
    if base and base.lower().startswith(("continuous", "discrete")):
        flag = base.lower().startswith("continuous")
    if flag is None:
        return timing
    if np.size(flag) != 1 or np.ravel(flag)[0] not in (0, 1):
        raise InputError("“continuous” must be true or false.")
    return replace(timing, continuous=bool(np.ravel(flag)[0]))


def _state_space(variables: Mapping[str, Value]) -> Plant:
    # Beside a matrix A, a lone number c or d is a damping constant or a distance, not C or D.
    capitals = "A" in variables
    A, B, C, D = (
        _find(variables, name, exact=capitals and np.size(variables.get(name.lower(), 0)) == 1) for name in "ABCD"
    )
    if B is None:
        raise InputError("There is an A but no B. A plant needs both; C and D are optional.")
    return Plant(A, B, *(None if value is None or np.size(value) == 0 else value for value in (C, D)))


def model_of(variables: Mapping[str, Value]) -> Model:
    """A script's last system; else A, B, C, D; else num and den; else zeros, poles and gain."""
    systems = {name: value for name, value in variables.items() if isinstance(value, Model | Transfer)}
    systems = {name: value for name, value in systems.items() if name not in ("s", "z")}
    failed = [value for value in variables.values() if isinstance(value, InputError)]
    for error in failed:
        # With no system beside it, even a closed loop matters: it would have told the matrices' time base.
        if isinstance(error, UnreadSystem) and not (systems and isinstance(error, UnreadLoop)):
            raise InputError(f"{error} Keep only the plant: ss, tf or zpk, and c2d(sys, Ts) to sample it.")
    if systems:
        sampled = [system for system in systems.values() if system.timing.continuous and system.timing.sample_time]
        if len(systems) > 1 and len(sampled) != 1:
            listing = ", ".join(name[:20] for name in list(systems)[:8])
            raise InputError(f"The text defines several systems ({listing}). Keep only the plant.")
        system = (sampled or list(systems.values()))[0]
        if system.timing == Timing(continuous=True):  # A period beside it can only be the one to sample with.
            return retimed(system, Timing(True, _timing(variables).sample_time))
        return retimed(system, system.timing)
    if _find(variables, "A") is not None:
        return Model(_state_space(variables), _timing(variables))
    numerator, denominator = _find(variables, "num", "numerator"), _find(variables, "den", "denominator")
    if numerator is not None and denominator is not None:
        return Transfer.of(numerator, denominator, _timing(variables)).model()
    if (poles := _find(variables, "poles", "p")) is not None:
        zeros, gain = _find(variables, "zeros", "z"), _find(variables, "gain", "k")
        if gain is None:
            raise InputError("There are poles but no gain. Give zeros, poles and gain.")
        return Transfer.from_roots([] if zeros is None else zeros, poles, gain, _timing(variables)).model()
    if failed:
        raise failed[0]
    names = ", ".join(name[:20] for name in list(variables)[:8] if name != UNNAMED)
    raise InputError(
        f"No plant was found{f' among {names}' if names else ', only unnamed numbers'}. Name the matrices A and B "
        "(C and D are optional), or give num and den, or zeros, poles and gain."
    )


def read_plant(
    path: str | os.PathLike[str] | Any,
    *,
    continuous: bool | None = None,
    sample_time: float | None = None,
    decimal: str | None = None,
) -> Plant:
    """The discrete-time plant in a file, or in a python-control or SciPy system. docs/files.md lists the formats.

    A model that does not state its time base is taken as discrete, unless ``continuous`` is true. A continuous
    one is sampled with a zero-order hold every ``sample_time`` seconds, if it does not give its own period.
    """
    if isinstance(path, str | os.PathLike):
        model = model_of(file_variables(file_bytes(path), os.fspath(path), decimal))
    elif hasattr(path, "dt"):
        model = model_of_object(path)
    else:
        raise InputError(f"A plant is read from a path or a system object, but this is a {type(path).__name__}.")
    if continuous is not None:
        model = replace(model, timing=replace(model.timing, continuous=continuous))
    if sample_time is not None and not model.timing.continuous:
        raise InputError(
            "A sample time was given, but the model is taken as discrete. Add continuous=True if it is not."
        )
    return model.plant(sample_time)
