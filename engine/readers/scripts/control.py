"""The functions of MATLAB's Control System Toolbox, python-control and SciPy that build and convert systems."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from engine.errors import InputError
from engine.numerics.structure import uncontrollable_poles, unobservable_poles
from engine.plant import Plant
from engine.readers.scripts.calls import Request
from engine.readers.scripts.connections import as_system, connected, in_state_space, matrices_of
from engine.readers.scripts.indexing import entries
from engine.readers.scripts.terms import Budget, numbers, whole
from engine.readers.systems import Model, Timing
from engine.readers.transfer import SEVERAL_CHANNELS, System, Transfer, companion_form
from engine.readers.values import Value

# Other spellings of the functions below.
SPELLINGS = {"StateSpace": "ss", "TransferFunction": "tf", "ZerosPolesGain": "zpk", "to_ss": "ss", "to_tf": "tf"}
SPELLINGS |= dict.fromkeys(("sample", "sample_system", "to_discrete", "cont2discrete", "c2dm"), "c2d")
SPELLINGS |= {"minimal_realization": "minreal"}
_METHODS = {"tustin": "bilinear", "forward_diff": "euler", "backward_diff": "backward_diff", "foh": "foh"}
_METHODS |= {"bilinear": "bilinear", "euler": "euler"}
_IGNORED = ("name", "notes", "userdata", "inputgroup", "outputgroup", "remove_useless_states", "display_format")


def _flat(value: Value) -> np.ndarray:
    """A row as a flat array, which Plant may take for a column."""
    array = np.asarray(numbers(value))
    return array[0] if array.ndim == 2 and len(array) == 1 else array


def state_space(A: Value, B: Value, C: Value = None, D: Value = None) -> Plant:
    """A plant from a script's values, where an empty or zero C or D stands for the usual one."""
    outputs, direct = (None if value is None or not np.size(value) else numbers(value) for value in (C, D))
    if outputs is not None and outputs.shape == (len(np.atleast_2d(numbers(A))), 1):
        outputs = outputs.T  # A column that is as long as the state is the c of y = c' x.
    if direct is not None and not direct.any():
        direct = None
    elif direct is not None and direct.ndim == 1 and outputs is not None and len(np.atleast_2d(outputs)) > 1:
        direct = direct[:, None]
    return Plant(np.asarray(numbers(A)), _flat(B), outputs, direct)


def with_property(system: System, name: str, value: Value) -> System:
    """After `sys.StateName = ...` and the like. A property that would change the dynamics is refused."""
    key = name.lower()
    for kind in ("state", "input", "output"):
        if key in (f"{kind}name", f"{kind}s", f"{kind}unit", {"input": "u", "output": "y"}.get(kind)):
            texts = [value] if isinstance(value, str) else value
            if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
                return system
            if key.endswith("unit"):
                names = system.labels.get(f"{kind}s", ())
                texts = [f"{name} ({unit})" if unit else name for name, unit in zip(names, texts, strict=False)]
            return replace(system, labels={**system.labels, f"{kind}s": tuple(texts)})
    if key in ("a", "b", "c", "d") and isinstance(system, Model):
        if isinstance(value, InputError):
            raise InputError(str(value))
        given = dict(zip("abcd", matrices_of(system.matrices), strict=True)) | {key: value}
        return replace(system, matrices=state_space(*given.values()))
    if key in ("ts", "dt") and not isinstance(value, InputError):
        return replace(system, timing=Timing.of(value))
    harmless = key.endswith("delay") and isinstance(value, float) and value == 0
    if key in _IGNORED or harmless or (key == "variable" and value in ("s", "z", "p", "q")):
        return system
    raise InputError(f"the property {name[:30]} is not understood; a plant has no delays and is in s or z")


def with_properties(system: System, pairs: Sequence[Value], keywords: Iterable[tuple[str, Value]] = ()) -> System:
    """With MATLAB's names and values in turn, and Python's keywords."""
    if len(pairs) % 2 or not all(isinstance(name, str) for name in pairs[::2]):
        raise InputError("after the sample time, arguments must be names with values")
    for name, value in (*zip(pairs[::2], pairs[1::2], strict=True), *keywords):
        system = with_property(system, name, value)
    return system


def _finished(call: Request, count: int, build: Callable[[Timing], System], period: Value = 0) -> System:
    """A system from its first ``count`` arguments. A sample time may follow them, and then properties."""
    extras = list(call.arguments[count:])
    if len(call.arguments) < count:
        raise InputError(f"{call.name} needs {count} arguments")
    if extras and not isinstance(extras[0], str):
        period = extras.pop(0)
    return with_properties(build(Timing.of(period)), extras, call.keywords.items())


def _built(call: Request) -> System:
    """ss, tf, zpk, dss and filt."""
    first = call.arguments[0]
    if isinstance(first, System):
        system = in_state_space(first, call.budget) if call.name == "ss" else first
        return with_properties(system, call.arguments[1:], call.keywords.items())
    if isinstance(first, str):
        if first not in ("s", "z", "p"):
            raise InputError("a transfer function's variable must be s or z")
        return _finished(call, 1, lambda timing: Transfer.of([1, 0], 1, timing), -1 if first == "z" else 0)
    if len(call.arguments) == 1:
        return _finished(call, 1, lambda timing: Transfer.of(numbers(first), 1, timing))
    given = call.arguments
    match call.name:
        case "ss":
            call.budget.spend(*numbers(first).shape)
            return _finished(call, 4, lambda timing: Model(state_space(*given[:4]), timing))
        case "dss":
            call.budget.spend(*call.array().shape, operations=4 * len(call.array()) ** 3)
            A, B = (np.linalg.solve(call.array(4), call.array(place)) for place in (0, 1))
            return _finished(call, 5, lambda timing: Model(state_space(A, B, *given[2:4]), timing))
        case "zpk":
            return _finished(
                call, 3, lambda timing: Transfer.from_roots(call.array(0), call.array(1), call.array(2), timing)
            )
        case "filt":  # In rising powers of 1/z.
            top, bottom = (call.array(place).ravel() for place in (0, 1))
            top, bottom = (np.pad(side, (0, max(len(top), len(bottom)) - len(side))) for side in (top, bottom))
            return _finished(call, 2, lambda timing: Transfer.of(top, bottom, timing), -1)
    if isinstance(first, list) and len(first) > 1 and isinstance(first[0], list):
        raise InputError(SEVERAL_CHANNELS)
    return _finished(call, 2, lambda timing: Transfer.of(np.asarray(call.array(0)), np.asarray(call.array(1)), timing))


def _by_count(call: Request) -> System:
    """SciPy's lti and dlti, which tell the form from the number of arguments."""
    call.allow(2, 4, "dt")
    keywords = {"dt": True, **call.keywords} if call.name == "dlti" else {}
    return _built(replace(call, name=("tf", "zpk", "ss")[len(call.arguments) - 2], keywords=keywords))


def _held(model: Model, period: Value, method: Value) -> Model:
    timing = Timing.of(period)
    if model.timing.continuous is False or not timing.sample_time:
        raise InputError("c2d needs a continuous model and a positive sample time")
    if method in ("zoh", "z"):
        return replace(model, matrices=replace(model, timing=Timing(True)).plant(timing.sample_time), timing=timing)
    if method not in _METHODS:
        raise InputError("this method of sampling is not understood")
    from scipy.signal import cont2discrete

    given = model.matrices
    *matrices, _ = cont2discrete((given.A, given.B, given.C, given.D), timing.sample_time, _METHODS[method])
    return replace(model, matrices=Plant(*matrices), timing=timing)


def _sampled(call: Request) -> Value:
    """c2d of a system, of MATLAB's A and B or A, B, C and D, or of SciPy's tuple."""
    first, count = call.arguments[0], 1
    if isinstance(first, System):
        model = in_state_space(first, call.budget)
    else:
        if not call.python:
            count = 4 if call.wanted == 4 else 2
        given = first if call.python else call.arguments[:count]
        if not isinstance(given, Sequence) or len(given) != (4 if call.python else count):
            raise call.refusal()
        model = in_state_space(Model(state_space(*given), Timing(True)), call.budget)
    call.allow(count, count + 2, "Ts", "dt", "method", "name")
    method = call.option(count + 1, "method", default="zoh")
    held = _held(model, call.option(count, "Ts", "dt"), method.lower() if isinstance(method, str) else None)
    if isinstance(first, System):
        return held
    return (*matrices_of(held.matrices), held.timing.sample_time) if call.python else matrices_of(held.matrices)[:count]


def _polynomials(plant: Plant, column: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A numerator per output, and the denominator."""
    below = np.poly(plant.A).real
    # The Markov parameters keep leading zeros exact, which a difference of characteristic polynomials would not.
    markov, state = [plant.D[:, column]], plant.B[:, column]
    for _ in range(plant.order):
        markov.append(plant.C @ state)
        state = plant.A @ state
    return np.array([np.convolve(row, below)[: len(below)] for row in np.transpose(markov)]), below


def _to_transfer(call: Request) -> Value:
    """ss2tf: a system for a system, and coefficients for matrices."""
    if isinstance(call.arguments[0], System):
        return _built(replace(call, name="tf"))
    call.allow(4, 5, "input")
    plant = in_state_space(Model(state_space(*call.arguments[:4]), Timing()), call.budget).matrices
    (column,) = whole(call.option(4, "input", default=0 if call.python else 1))
    above, below = _polynomials(plant, column if call.python else column - 1)
    return above, below if call.python else below[None]


def _to_state_space(call: Request) -> Value:
    """tf2ss: a system for a system, and the canonical form's matrices for coefficients."""
    if isinstance(call.arguments[0], System):
        return _built(replace(call, name="ss"))
    call.allow(2, 2)
    transfer = Transfer.of(np.asarray(call.array(0)), np.asarray(call.array(1)), Timing())
    in_state_space(transfer, call.budget)
    return matrices_of(companion_form(transfer.numerator, transfer.denominator))


def _data(call: Request) -> Value:
    """ssdata and tfdata."""
    if not isinstance(system := call.arguments[0], System):
        raise call.refusal()
    if call.name == "ssdata":
        matrices = matrices_of(in_state_space(system, call.budget).matrices)
        return matrices if call.python else (*matrices, property_of(system, "Ts", call.budget))
    if list(call.arguments[1:]) != ["v"]:
        raise call.refusal()
    above, below = _polynomials(in_state_space(system, call.budget).matrices)
    return above, below[None]


def property_of(system: System, name: str, budget: Budget) -> Value:
    """`sys.A` and the like."""
    if name.upper() in ("A", "B", "C", "D"):
        return getattr(
            (in_state_space(system, budget) if isinstance(system, Transfer) else system).matrices, name.upper()
        )
    if name.lower() in ("ts", "dt"):
        return 0.0 if system.timing.continuous else system.timing.sample_time or -1.0
    if name in ("nstates", "ninputs", "noutputs") and isinstance(system, Model):
        return {"nstates": system.matrices.order, "ninputs": system.matrices.B.shape[1]}.get(
            name, len(system.matrices.C)
        )
    raise InputError(f"the property {name[:30]} is not understood")


def channels(system: System, indices: Sequence[Value], python: bool, budget: Budget) -> System:
    """`sys(outputs, inputs)`: a part of a system."""
    A, B, C, D = matrices_of(in_state_space(system, budget).matrices)
    if len(indices) == 1 and 1 in D.shape:
        indices = [indices[0], 0 if python else 1] if D.shape[1] == 1 else [0 if python else 1, indices[0]]
    rows, columns = (
        np.ravel(entries(np.arange(size), [index], python, budget))
        for size, index in zip(D.shape, indices, strict=True)
    )
    return Model(Plant(A, B[:, columns], C[rows], D[np.ix_(rows, columns)]), system.timing)


def _minimal(call: Request) -> System:
    call.allow(1, 3, "tol", "verbose")
    if not isinstance(system := call.arguments[0], System):
        raise call.refusal()
    given = call.option(1, "tol")
    tolerance = float(numbers(given).item()) if given is not None and np.size(given) else 2.0**-26
    if isinstance(system, Transfer):
        call.budget.spend(1, operations=10 * max(system.order, len(system.numerator)) ** 3)
        return system.cancelled(tolerance)
    plant = in_state_space(system, call.budget).matrices
    if not uncontrollable_poles(plant).size and not unobservable_poles(plant).size:
        return system
    if plant.D.size > 1:
        raise InputError("minreal would remove states here, which is understood only with one input and one output")
    return Transfer.of(*_polynomials(plant), system.timing).cancelled(tolerance)


def _interconnected(call: Request) -> System:
    """series, parallel and feedback."""
    if not any(isinstance(side, System) for side in call.arguments[:2]):
        raise call.refusal()
    if call.name != "feedback":
        call.allow(2, 2)
        return connected("*" if call.name == "series" else "+", call.arguments[1], call.arguments[0], call.budget)
    call.allow(1, 3, "sign")
    forward, back = (as_system(side, Timing()) for side in (call.arguments[0], call.option(1, default=1)))
    loop = connected("*", forward, back, call.budget)
    if not isinstance(forward, Transfer) or not isinstance(back, Transfer) or not isinstance(loop, Transfer):
        raise InputError("a loop around a state-space model is not worked out")
    below = np.polyadd(loop.denominator, -numbers(call.option(2, "sign", default=-1)).item() * loop.numerator)
    return Transfer.of(np.convolve(forward.numerator, back.denominator), below, loop.timing)


def _pid(call: Request) -> System:
    call.allow(1, 3)
    gains = [call.array(place).item() for place in range(len(call.arguments))]
    proportional, integral, derivative = (*gains, 0, 0)[:3]
    if not integral:
        return Transfer.of([derivative, proportional], 1, Timing(True))
    return Transfer.of([derivative, proportional, integral], [1, 0], Timing(True))


def _set(call: Request) -> System:
    """Octave's and MATLAB's `set`."""
    if not isinstance(call.arguments[0], System):
        raise call.refusal()
    return with_properties(call.arguments[0], call.arguments[1:])


CONTROL: dict[str, Callable[[Request], Value]] = {
    **dict.fromkeys(("ss", "tf", "zpk", "dss", "filt"), _built),
    **dict.fromkeys(("series", "parallel", "feedback"), _interconnected),
    "lti": _by_count,
    "dlti": _by_count,
    "c2d": _sampled,
    "minreal": _minimal,
    "pid": _pid,
    "set": _set,
    "ss2tf": _to_transfer,
    "tf2ss": _to_state_space,
    "ssdata": _data,
    "tfdata": _data,
}
