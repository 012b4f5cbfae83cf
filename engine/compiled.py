"""The one way hot loops are compiled."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _sources_digest() -> str:
    """A fingerprint of every file that defines a kernel, or a record that a kernel may take."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"engine.compiled" in source or b"NamedTuple" in source:
            digest.update(source)
    return digest.hexdigest()


def _compile(function: Function, **options: Any) -> Function:
    # Never `parallel=True`: its thread pool does not survive the fork that starts a job.
    # Stated even where they are Numba's defaults, or a kernel would inherit them from the part that first calls it.
    options = {"nogil": True, "error_model": "numpy", "_nrt": True, "forceinline": False} | options
    options["no_cfunc_wrapper"] = True  # Nothing calls a kernel from C, and the wrapper takes time to compile.
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No writable cache directory: compile in each process instead.
        return numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:
        # Numba watches only the kernel's own file, and so would keep the old code of a part in another one. Its
        # version is the one thing that it compares before it unpickles records that may since have been renamed.
        compiled._cache._cache_file._version = f"{numba.__version__} {_sources_digest()}"
    return compiled


def kernel(function: Function) -> Function:
    """Compile with a disk cache and without the GIL. Division by zero gives inf or nan, as in NumPy."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers: for tiny steps where the call would cost more than the work."""
    return _compile(function, inline="always")


# Counting references to every array in a record would cost more than most steps do.
_PART = {"_nrt": False, "forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def lean_kernel(function: Function) -> Function:
    """A kernel that creates no arrays, so that it can pass records to its parts at no cost."""
    return _compile(function, _nrt=False)


def part(function: Function) -> Function:
    """A step of a larger kernel, which takes records at no cost. It may not create or return an array.

    It is compiled only inside a kernel. Called from Python, it runs as Python.
    """
    return register_jitable(**_PART)(function)


def by_record(parts: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A step with a part for each kind of record. The class of its first argument picks one, at compile time."""

    def step(record: Any, *arguments: Any) -> Any:
        return parts[type(record)](record, *arguments)

    @overload(step, jit_options=_PART, strict=False)
    def pick(record: Any, *arguments: Any) -> Callable[..., Any]:
        return parts[record.instance_class]

    return step
