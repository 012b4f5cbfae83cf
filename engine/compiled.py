"""The one way hot loops are compiled."""

import dis
import hashlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import is_jitted, overload, register_jitable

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


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals that the code reads, and the attributes, inner functions included."""
    steps = list(dis.get_instructions(code))
    found = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    attributes = [step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            found, attributes = found + _names(inner)[0], attributes + _names(inner)[1]
    return found, attributes


def _constants(function: Callable[..., Any]) -> Iterator[str]:
    """The values that Numba freezes into a kernel and into all that it calls, wherever they were defined."""
    seen = set()

    def visit(value: Any, attributes: list[str]) -> Iterator[str]:
        value, inside = value.py_func if is_jitted(value) else value, list[Any]()
        if value is None or isinstance(value, Number | str | bytes | np.generic | np.dtype):
            yield repr(value)
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
        elif isinstance(value, tuple | Mapping):
            yield f"{len(value)} items"
            inside = list(value.items() if isinstance(value, Mapping) else value)
        elif isinstance(value, type):
            yield value.__qualname__
            # A record's defaults, or an enumeration's members.
            inside = [getattr(value, "_field_defaults", None), repr(getattr(value, "__members__", None))]
        elif isinstance(value, ModuleType) and value.__name__.split(".")[0] == "engine":
            inside = [vars(value)[name] for name in attributes if name in vars(value)]
        elif isinstance(value, FunctionType) and value.__module__.split(".")[0] == "engine" and value not in seen:
            seen.add(value)
            yield value.__qualname__
            names, attributes = _names(value.__code__)
            inside = [value.__globals__.get(name) for name in names]
            inside += [value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())]
        for item in inside:
            yield from visit(item, attributes)

    return visit(function, [])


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
        # Constants may come from any file, so their values join the key. It is asked for at the first call, when
        # every name is defined.
        key = compiled._cache._index_key
        compiled._cache._index_key = lambda *call: (
            key(*call),
            hashlib.sha256("\n".join(_constants(function)).encode()).hexdigest(),
        )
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
