"""A first start, with no kernel compiled, against a later one: the time until a browser gets its first answer."""

import tempfile
import time
from collections.abc import Iterator, Sequence
from statistics import median

from benchmarks.client import fetch, start_up
from benchmarks.harness import Measure
from benchmarks.servers import GUNICORN, LAUNCHER, running

TURNS = 3
MOST_RATIO = 1.1  # Until it answers, `lossyloop` does the same in both starts; the tenth is for timing noise.


def _seconds(command: Sequence[str], kernels: str, until: str | None = None) -> float:
    """From the command to the first page, or else until the server reports that much of its start-up."""
    start = time.perf_counter()
    with running(command, {"NUMBA_CACHE_DIR": kernels}, warmed=False) as server:
        fetch(server.url, accept="text/html")
        while until and not start_up(server.url)[until]:
            time.sleep(0.1)
        return time.perf_counter() - start


def _cold_seconds(command: Sequence[str], until: str | None = None) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return _seconds(command, empty, until)


def measure() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as compiled:
        yield Measure("first start, until every kernel is compiled", _seconds(LAUNCHER, compiled, "finished"), "s")
        yield Measure("first start, until the home page opens", _cold_seconds(LAUNCHER, "opens"), "s")
        for name, command in (("lossyloop", LAUNCHER), ("gunicorn", GUNICORN)):
            pairs = [(_cold_seconds(command), _seconds(command, compiled)) for _ in range(TURNS)]
            cold, warm = map(median, zip(*pairs, strict=True))
            detail = f"{cold:.2f} s against {warm:.2f} s"
            yield Measure(
                f"{name}, first answer, cold against warm", cold / warm, "x", at_most=MOST_RATIO, detail=detail
            )
