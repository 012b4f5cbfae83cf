"""The arithmetic and the few functions that a model's script may use."""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from engine.errors import InputError
from engine.plant import Plant
from engine.readers.limits import MOST_ORDER, check_shape
from engine.readers.systems import Model, Timing, Transfer, retimed

Value = Any  # An array, a Transfer, a Model, or a string such as the 's' of tf('s').

CONSTANTS = {"pi": np.pi, "inf": np.inf, "nan": np.nan, "i": 1j, "j": 1j, "true": True, "false": False}
_ENTRYWISE = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_SCALAR: dict[str, Callable[..., Any]] = {"sqrt": np.emath.sqrt, "log": np.emath.log}
_SCALAR |= {name: getattr(np, name) for name in ("exp", "sin", "cos", "tan", "abs")}


def numbers(value: Value) -> np.ndarray:
    """A value that must be numeric."""
    if isinstance(value, Transfer | Model | str):
        raise InputError("a number or matrix is needed here")
    return np.asanyarray(value)


def _whole(value: Value) -> list[int]:
    array = numbers(value).ravel()
    if not 0 < array.size <= 2 or not (np.isreal(array) & (np.abs(array) < 1e15) & (array == np.round(array))).all():
        raise InputError("a size or power must be a whole number")
    return [int(entry.real) for entry in array]


def _rational(sign: str, left: Value, right: Value) -> Transfer:
    timing = next(side.timing for side in (left, right) if isinstance(side, Transfer))
    one = Transfer.of(1, 1, timing)
    if sign == "^":
        (power,) = _whole(right)
        if abs(power) > MOST_ORDER:
            raise InputError(f"the power is above the limit of {MOST_ORDER}")
        return reduce(Transfer.times, [left if power > 0 else left.inverse()] * abs(power), one)
    left, right = (
        side if isinstance(side, Transfer) else Transfer.of(side.item(), 1, timing) for side in (left, right)
    )
    if left.timing != right.timing:
        raise InputError("the transfer functions have different time bases")
    if sign in "*/":
        return left.times(right if sign == "*" else right.inverse())
    return left.plus(right.times(Transfer.of(1 if sign == "+" else -1, 1, timing)))


def combine(sign: str, left: Value, right: Value, python: bool) -> Value:
    """A binary operation. Between matrices, `*` is the matrix product in MATLAB and entrywise in NumPy."""
    plain = {"**": "^", "@": "*"}.get(sign, sign[-1])
    if isinstance(left, Transfer) or isinstance(right, Transfer):
        return _rational(plain, *(side if isinstance(side, Transfer) else numbers(side) for side in (left, right)))
    left, right = numbers(left), numbers(right)
    if sign == "@" or (sign == "*" and not python and left.size != 1 and right.size != 1):
        left, right = (left, right) if python else (np.atleast_2d(left), np.atleast_2d(right))
        check_shape((left.size, right.shape[-1] if right.ndim else 1), "The product")
        return left @ right
    if not python and ((sign == "/" and right.size != 1) or (sign == "^" and left.size * right.size != 1)):
        raise InputError(f"“{sign}” between matrices is not understood")
    check_shape(np.broadcast_shapes(left.shape, right.shape))
    if plain == "^" and (left.real < 0).any() and (right != np.round(right)).any():
        left = left.astype(complex)
    return _ENTRYWISE[plain](left * 1.0, right * 1.0)


def _filled(name: str, arguments: list[Value], python: bool) -> np.ndarray:
    shape = [size for argument in arguments for size in _whole(argument)]
    if len(shape) == 1 and (name in ("eye", "identity") or not python):
        shape *= 2
    check_shape(shape)
    return np.eye(shape[0], shape[1]) if name in ("eye", "identity") else np.full(shape, float(name == "ones"))


def is_label(name: str) -> bool:
    """Whether a property of a system, such as StateName, leaves its behaviour alone."""
    return name.lower().endswith(("name", "putunit", "stateunit", "notes"))


def _period(extras: list[Value], default: int) -> Value:
    """The sample time among the arguments after a system's data: first by place, then as name and value."""
    period, pairs = (extras[0], extras[1:]) if extras and not isinstance(extras[0], str) else (default, extras)
    for name, value in zip_longest(pairs[::2], pairs[1::2]):
        if not isinstance(name, str) or value is None:
            raise InputError("after the sample time, arguments must be names with values")
        if name.lower() == "ts":
            period = value
        elif not is_label(name):
            raise InputError(f"the property {name[:30]} is not understood; a plant has no delays and is in s or z")
    return period


def _system(name: str, arguments: list[Value]) -> Transfer | Model:
    if len(arguments) == 1 and isinstance(arguments[0], Transfer | Model):
        return arguments[0]
    variable = arguments[0] if isinstance(arguments[0], str) else None
    if variable not in (None, "s", "z"):
        raise InputError("a transfer function's variable must be s or z")
    count = 1 if variable else {"ss": 4, "tf": 2, "zpk": 3}[name]
    if len(arguments) < count:
        raise InputError(f"{name} needs {count} arguments")
    given, timing = arguments[:count], Timing.of(_period(arguments[count:], -1 if variable == "z" else 0))
    if variable:
        return Transfer.of([1, 0], 1, timing)
    if name == "ss":
        A, B, C, D = map(numbers, given)
        return Model(Plant(A, B, C, D if D.size else None), timing)
    build: Callable[..., Transfer] = Transfer.of if name == "tf" else Transfer.from_roots
    return build(*map(numbers, given), timing)


def call(name: str, arguments: list[Value], python: bool) -> Value:
    """A function by its name, less any module."""
    name = {"StateSpace": "ss", "TransferFunction": "tf", "ZerosPolesGain": "zpk"}.get(name, name)
    if not arguments:
        raise InputError(f"{name[:30]}() is not understood")
    if name in ("ss", "tf", "zpk"):
        return _system(name, arguments)
    if name == "c2d" and isinstance(arguments[0], Transfer | Model) and len(arguments) > 1:
        if not arguments[0].timing.continuous or any(str(method) != "zoh" for method in arguments[2:]):
            raise InputError("c2d is understood only from continuous time, with a zero-order hold")
        return retimed(arguments[0], Timing(True, Timing.of(arguments[1]).sample_time))
    if name in ("eye", "identity", "zeros", "ones"):
        return _filled(name, arguments, python)
    first, *others = map(numbers, arguments)
    if name in ("blkdiag", "block_diag"):
        check_shape(np.sum([np.atleast_2d(block).shape for block in (first, *others)], axis=0))
        return block_diag(first, *others)
    if name == "cat" and _whole(first) == [3]:
        return np.stack(others)
    if name == "conv" and len(others) == 1 and max(first.size, others[0].size) <= MOST_ORDER:
        return np.convolve(first.ravel(), others[0].ravel())
    if name == "diag" and len(others) < 2:
        (offset,) = _whole(others[0]) if others else [0]
        if first.ndim == 2 and (python or min(first.shape) > 1):
            return np.diag(first, offset) if python else np.diag(first, offset)[:, None]
        check_shape([first.size + abs(offset)] * 2)
        return np.diag(first.ravel(), offset)
    if not others and name in ("array", "asarray", "matrix", "float64", "float", "double"):
        return first
    if not others and name in _SCALAR:
        return _SCALAR[name](first)
    raise InputError(f"this use of {name[:30]} is not understood")
