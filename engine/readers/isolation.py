"""Parses binary files in a child process, since a damaged one can crash the libraries that read it.

The child is a fresh interpreter, so this needs no main guard and is safe among threads. It answers with a line of JSON
and the raw bytes of its arrays; nothing is unpickled.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from engine.errors import InputError
from engine.readers import limits
from engine.readers.values import Value

# The child skips engine/__init__.py, which would triple its start-up time, and never looks in the current folder.
_START = """
import json, sys, types
folder, sys.path[:] = sys.argv[1], json.loads(sys.argv[2])
sys.modules["engine"] = types.ModuleType("engine")
sys.modules["engine"].__path__ = [folder]
from engine.readers.isolation import serve
serve(sys.argv[3], int(sys.argv[4]), int(sys.argv[5]))
"""


def damaged(kind: str) -> InputError:
    return InputError(f"The file is damaged, or is not a {kind} file. Save it again.")


def _too_large() -> InputError:
    return InputError(f"Reading the file takes more than the limit of {limits.MOST_MEMORY // 10**6:,} MB of memory.")


def write_answer(kind: str, data: bytes, output: IO[bytes]) -> None:
    """Parse a file in this process."""
    from engine.readers.binary import PARSERS

    try:
        variables = PARSERS[kind](data)
    except (InputError, MemoryError) as error:
        output.write(
            json.dumps({"refusal": str(error if isinstance(error, InputError) else _too_large())}).encode() + b"\n"
        )
        return
    entries, arrays = [], []
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufcU" and value.dtype.itemsize:
            entries.append({"name": name, "type": value.dtype.str, "shape": value.shape})
            arrays.append(value)
        elif isinstance(value, str):
            entries.append({"name": name, "text": value})
        else:
            cause = (
                value if isinstance(value, InputError) else f"{name[:30]} must hold numbers, and holds something else."
            )
            entries.append({"name": name, "error": str(cause)})
    output.write(json.dumps({"variables": entries}).encode() + b"\n")
    for array in arrays:
        output.write(array.tobytes())


def read_answer(answer: IO[bytes]) -> dict[str, Value]:
    """What write_answer wrote. Anything else raises ValueError, LookupError or TypeError."""
    header = json.loads(answer.readline())
    if "refusal" in header:
        raise InputError(str(header["refusal"]))
    variables: dict[str, Value] = {}
    for entry in header["variables"]:
        if "shape" not in entry:
            value: Value = str(entry["text"]) if "text" in entry else InputError(str(entry["error"]))
        else:
            dtype, shape = np.dtype(str(entry["type"])), tuple(map(int, entry["shape"]))
            size = math.prod(shape) * dtype.itemsize
            if dtype.kind not in "biufcU" or not 0 <= size <= limits.MOST_MEMORY:
                raise ValueError
            value = np.frombuffer(answer.read(size), dtype).reshape(shape)
        variables[str(entry["name"])] = value
    return variables


def serve(kind: str, seconds: int, memory: int) -> None:
    """The child's side. The parent enforces the limits everywhere; these hold even if the parent has died."""
    if sys.platform != "win32":
        import resource

        # Libraries reserve address space that they never use, so that limit is only a backstop.
        for limit, most in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, seconds + 1),
            (resource.RLIMIT_AS, memory + 2**30),
        ):
            with suppress(ValueError, OSError):  # A lower limit is already set, or the system has none of this kind.
                resource.setrlimit(limit, (most, most))
    write_answer(kind, sys.stdin.buffer.read(), sys.stdout.buffer)


def _watch(child: subprocess.Popen, seconds: int) -> None:
    """Wait for the child, and end it if it passes a limit."""
    import psutil

    deadline, family = time.monotonic() + seconds, []
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.05)
                return
            if time.monotonic() > deadline:
                raise InputError(
                    f"Reading the file takes longer than the limit of {seconds} s. Save only what you need."
                )
            with suppress(psutil.Error):
                process = psutil.Process(child.pid)
                # In a virtual environment on Windows, the interpreter is the child of a launcher.
                family = [process, *(process.children() if sys.platform == "win32" else ())]
                if sum(member.memory_info().rss for member in family) > limits.MOST_MEMORY:
                    raise _too_large()
    finally:
        if child.poll() is None:
            for member in family[1:]:
                with suppress(psutil.Error):
                    member.kill()
            child.kill()
            child.wait()


def parsed(kind: str, data: bytes) -> dict[str, Value]:
    """The values in a "MATLAB", "NumPy" or "workbook" file."""
    seconds = limits.seconds_to_parse(len(data))
    paths = json.dumps([os.fspath(path) for path in sys.path if path])
    command = [
        sys.executable,
        "-P",
        "-c",
        _START,
        str(Path(__file__).parents[1]),
        paths,
        kind,
        str(seconds),
        str(limits.MOST_MEMORY),
    ]
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as answer, tempfile.TemporaryFile() as log:
        question.write(data)
        question.seek(0)
        child = subprocess.Popen(
            command,
            stdin=question,
            stdout=answer,
            stderr=log,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        _watch(child, seconds)
        log.seek(0)
        if child.returncode == 1 and b"ModuleNotFoundError" in (words := log.read(10_000)):  # No fault of the file's.
            raise RuntimeError(f"The reader of {kind} files could not start:\n{words.decode(errors='replace')}")
        if child.returncode:
            raise damaged(kind)
        answer.seek(0)
        try:
            return read_answer(answer)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            raise damaged(kind) from None
