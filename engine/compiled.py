"""The one way hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    # Never `parallel=True`: its thread pool does not survive the fork that starts a job.
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No writable cache directory: compile in each process instead.
        return numba.njit(**options)(function)


def kernel(function: Function) -> Function:
    """Compile with a disk cache and without the GIL. Division by zero gives inf or nan, as in NumPy.

    The cache notices edits to the kernel's own file only: after editing a kernel that another file calls,
    run `make clean`.
    """
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers: for tiny steps where the call would cost more than the work."""
    return _compile(function, inline="always")
