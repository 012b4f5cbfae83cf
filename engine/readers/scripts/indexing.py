"""Reading and setting the entries of an array, as NumPy and as MATLAB count them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.readers.scripts.terms import Budget, numbers
from engine.readers.values import Value

_OUTSIDE = "the index is outside the matrix"


def _positions(index: Value) -> np.ndarray:
    array = numbers(index)
    if array.dtype.kind == "c" or not (np.abs(array) < 1e15).all() or (array != np.round(array)).any():
        raise InputError("an index must be a whole number")
    return array if array.dtype == bool else array.astype(np.int64)


def python_place(indices: Sequence[Value]) -> tuple[Any, ...]:
    """Indices as NumPy takes them."""
    places = [index if isinstance(index, slice | None) else _positions(index) for index in indices]
    return tuple(place.item() if isinstance(place, np.ndarray) and not place.ndim else place for place in places)


def _matlab_place(shape: Sequence[int], indices: Sequence[Value]) -> list[np.ndarray]:
    """The positions along each axis, from 0."""
    places = []
    for size, index in zip(shape, indices, strict=True):
        positions = np.arange(1, size + 1) if isinstance(index, str) and index == ":" else _positions(index)
        flat = positions.ravel(order="F")
        places.append(np.flatnonzero(flat) if flat.dtype == bool else flat - 1)
        if (places[-1] < 0).any():
            raise InputError(_OUTSIDE)
    return places


def matlab_shape(array: np.ndarray, count: int) -> tuple[int, ...]:
    """The lengths that this many indices run over. A stack of matrices has its pages last."""
    shape = (*array.shape[1:], len(array)) if array.ndim == 3 else np.atleast_2d(array).shape
    return (array.size,) if count == 1 else (*shape, 1)[: max(count, len(shape))]


def _pages_last(array: np.ndarray) -> np.ndarray:
    return np.moveaxis(array, 0, 2) if array.ndim == 3 else np.atleast_2d(array)


def _pages_first(array: np.ndarray) -> np.ndarray:
    if array.ndim == 3:
        return array[:, :, 0] if array.shape[2] == 1 else np.moveaxis(array, 2, 0)
    return array


def entries(array: np.ndarray, indices: Sequence[Value], python: bool, budget: Budget) -> np.ndarray:
    """`A[i, j]` or `A(i, j)`."""
    if python:
        place = python_place(indices)
        if listed := [index.size for index in place if isinstance(index, np.ndarray)]:
            budget.spend(math.prod(listed), array.size // max(min(array.shape, default=1), 1))
        return array[place]
    shape = matlab_shape(array, len(indices))
    places = _matlab_place(shape, indices)
    budget.spend(*map(len, places))
    if any((place >= size).any() for place, size in zip(places, shape, strict=True)):
        raise InputError(_OUTSIDE)
    picked = _pages_last(array).reshape(shape, order="F")[np.ix_(*places)]
    if len(indices) > 1:
        return _pages_first(picked)
    if isinstance(indices[0], str):
        return picked[:, None]
    rows, columns = np.atleast_2d(array).shape[-2:]
    given = np.atleast_2d(numbers(indices[0]))
    if min(given.shape) == 1 and (rows == 1) != (columns == 1):  # Part of a vector lies as the vector does.
        return picked[None] if rows == 1 else picked[:, None]
    return picked[:, None] if given.dtype == bool else picked.reshape(given.shape, order="F")


def with_entries(
    array: np.ndarray, indices: Sequence[Value], new: np.ndarray, python: bool, budget: Budget
) -> np.ndarray:
    """A copy of the array after `A[i, j] = new` or `A(i, j) = new`, where MATLAB's grows to fit."""
    budget.spend(*array.shape)
    if not python:
        return _matlab_with_entries(array, indices, new, budget)
    if array.dtype.kind in "biu" and (new != np.trunc(new)).any():
        raise InputError(
            "NumPy would cut this value to a whole number, since the array holds integers. Write one entry as 0.0"
        )
    changed = array.astype(np.result_type(array, new) if np.iscomplexobj(new) else array.dtype)
    place = python_place(indices)
    budget.spend(*(index.size for index in place if isinstance(index, np.ndarray)))
    changed[place] = new.item() if new.size == 1 else new
    return changed


def _matlab_with_entries(array: np.ndarray, indices: Sequence[Value], new: np.ndarray, budget: Budget) -> np.ndarray:
    old = _pages_last(array)
    shape = matlab_shape(array, len(indices))
    # In a matrix that is still empty, a colon takes its length from the new entries.
    spans = shape if array.size else (*np.atleast_2d(new).shape, 1)[: len(shape)]
    places = _matlab_place(spans, indices)
    if not new.size:
        return _without(old, indices, places)
    counts = [len(place) for place in places]
    if new.size != 1 and [size for size in new.shape if size != 1] != [count for count in counts if count != 1]:
        raise InputError("the new entries do not fit the place that they are given")
    grown = [max(size, int(place.max(initial=-1)) + 1) for size, place in zip(shape, places, strict=True)]
    budget.spend(*grown)
    budget.spend(*counts)
    changed = np.zeros(grown, np.result_type(old, new, float))
    changed[tuple(map(slice, shape))] = old.reshape(shape, order="F")
    changed[np.ix_(*places)] = new.item() if new.size == 1 else new.reshape(counts)
    if len(indices) > 1:
        return _pages_first(changed)
    if changed.size == old.size:
        return _pages_first(changed.reshape(old.shape, order="F"))
    if min(old.shape) > 1:
        raise InputError(_OUTSIDE)
    return changed[:, None] if len(old) > 1 else changed[None]


def _without(matrix: np.ndarray, indices: Sequence[Value], places: list[np.ndarray]) -> np.ndarray:
    """`A(i, :) = []` and the like."""
    axes = [axis for axis, index in enumerate(indices) if not isinstance(index, str)]
    if len(axes) != 1 or matrix.ndim != 2 or (len(indices) == 1 and min(matrix.shape) > 1):
        raise InputError("only whole rows or columns can be deleted")
    return np.delete(matrix, places[axes[0]], axis=axes[0] if len(indices) > 1 else int(len(matrix) == 1))
