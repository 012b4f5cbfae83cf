"""Reading time and memory at 1e5 and 1e6 rows. Linear growth is a ratio of 10."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Measure, peak_megabytes, seconds
from engine import read_matrix, read_plant, read_trace

SIZES = (100_000, 1_000_000)


def _rows(count: int, columns: int, between: str) -> list[str]:
    return [between.join(map(str, row)) for row in np.random.default_rng(0).normal(size=(count, columns)).round(4)]


TEXTS: dict[str, Callable[[int], str]] = {
    "plain.csv": lambda count: "x,y,z\n" + "\n".join(_rows(count, 3, ",")),
    "european.csv": lambda count: "x;y;z\n" + "\n".join(_rows(count, 3, ";")).replace(".", ","),
    "quoted.csv": lambda count: "\n".join(f'"{row}"' for row in _rows(count, 3, '","')),
    "column.m": lambda count: "x = [" + "\n".join(_rows(count, 1, " ")) + "];",
    # A statement costs far more than a number, so a script has one for every 20 rows.
    "statements.m": lambda count: "A = [1 2; 3 4]; B = [0; 1];\n" + "A(1, 2) = A(2, 1) / 2;\n" * (count // 20),
    "statements.py": lambda count: "A = np.eye(2); B = np.ones(2)\n" + "A[0, 1] = A[1, 1] / 2\n" * (count // 20),
    "windows.txt": lambda count: "Reply from 192.0.2.1: bytes=32 time=1ms TTL=64\nRequest timed out.\n" * (count // 2),
    "ping.txt": lambda count: "".join(f"icmp_seq={at % 65536} ttl=64 time=1 ms\n" for at in range(count) if at % 9),
}


def read(path: Path) -> None:
    if path.suffix == ".txt":
        read_trace(path)
    elif path.stem == "statements":
        read_plant(path, continuous=False)
    else:
        read_matrix(path)


def measure() -> Iterator[Measure]:
    idle = peak_megabytes(_rows, 1, 1, "")
    with tempfile.TemporaryDirectory() as folder:
        for name, make in TEXTS.items():
            path, times, memory = Path(folder, name), [], []
            for count in SIZES:
                path.write_text(make(count))
                times.append(seconds(partial(read, path)))
                memory.append(peak_megabytes(read, path) - idle)
            for what, (small, large), unit in (("time", times, "s"), ("memory", memory, "MB")):
                detail = f"{small:.3g} and {large:.3g} {unit}"
                yield Measure(f"{name}, {what} at 1e6 against 1e5 rows", large / small, "x", at_most=15, detail=detail)
