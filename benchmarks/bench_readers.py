"""Reading time and memory at 1e5 and 1e6 rows. Linear growth is a ratio of 10."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Measure, peak_megabytes, seconds
from engine import read_matrix
from engine.readers.traces import read_trace

SIZES = (100_000, 1_000_000)


def _rows(count: int, columns: int, between: str) -> list[str]:
    return [between.join(map(str, row)) for row in np.random.default_rng(0).normal(size=(count, columns)).round(4)]


TEXTS: dict[str, Callable[[int], str]] = {
    "plain.csv": lambda count: "x,y,z\n" + "\n".join(_rows(count, 3, ",")),
    "european.csv": lambda count: "x;y;z\n" + "\n".join(_rows(count, 3, ";")).replace(".", ","),
    "quoted.csv": lambda count: "\n".join(f'"{row}"' for row in _rows(count, 3, '","')),
    "column.m": lambda count: "x = [" + "\n".join(_rows(count, 1, " ")) + "];",
    "ping.txt": lambda count: "".join(f"icmp_seq={at % 65536} ttl=64 time=1 ms\n" for at in range(count) if at % 9),
}


def read(path: Path) -> None:
    if path.name.startswith("ping"):
        read_trace(path.read_bytes())
    else:
        read_matrix(path)


def measure() -> Iterator[Measure]:
    idle = peak_megabytes(_rows, 1, 1, "")
    with tempfile.TemporaryDirectory() as folder:
        for name, make in TEXTS.items():
            path, times, memory = Path(folder, name), [], []
            for count in SIZES:
                path.write_text(make(count))
                times.append(seconds(partial(read, path), 3 if count == SIZES[0] else 1))
                memory.append(peak_megabytes(read, path) - idle)
            for what, (small, large), unit in (("time", times, "s"), ("memory", memory, "MB")):
                detail = f"{small:.3g} and {large:.3g} {unit}"
                yield Measure(f"{name}, {what} at 1e6 against 1e5 rows", large / small, "x", at_most=15, detail=detail)
