"""Validators that convert arguments once, on entry. Each error names the argument, rule and value."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def _array(name: str, value: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(value)
    except ValueError:
        raise InputError(f"The rows of {name} must all have the same length.") from None


def real_array(name: str, value: ArrayLike) -> Floats:
    """A fresh C-ordered array of finite floats."""
    raw = _array(name, value)
    if np.iscomplexobj(raw):
        raise InputError(f"{name} must be real, but it has complex entries.")
    try:
        array = np.array(raw, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold only numbers.") from None
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        where = ", ".join(str(index + 1) for index in place)
        raise InputError(f"{name} must be finite, but entry ({where}) is {array[~np.isfinite(array)][0]}.")
    return array


def matrix(name: str, value: ArrayLike) -> Floats:
    """A non-empty finite matrix. A number becomes 1 x 1 and a flat list one row."""
    array = np.atleast_2d(real_array(name, value))
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name} must be a non-empty matrix, but its shape is {array.shape}.")
    return array


def square(name: str, value: ArrayLike) -> Floats:
    """A finite square matrix."""
    array = matrix(name, value)
    if array.shape[0] != array.shape[1]:
        raise InputError(f"{name} must be square, but it is {array.shape[0]} x {array.shape[1]}.")
    return array


def bits(name: str, value: ArrayLike, dimensions: int) -> Bools:
    """A C-ordered boolean array, from booleans or zeros and ones."""
    array = _array(name, value)
    if array.ndim != dimensions:
        raise InputError(f"{name} must have {dimensions} dimensions, but its shape is {array.shape}.")
    if array.dtype != bool and (array.dtype.kind not in "iuf" or not ((array == 0) | (array == 1)).all()):
        raise InputError(f"{name} must hold only zeros and ones.")
    return np.ascontiguousarray(array, dtype=bool)


def _within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        rule = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {rule}, but it is {value:g}.")


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number in [low, high]."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, but it is {value!r}.")
    _within(name, float(value), low, high)
    return float(value)


def integer(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number in [low, high]."""
    if not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, but it is {value!r}.")
    _within(name, int(value), low, high)
    return int(value)
