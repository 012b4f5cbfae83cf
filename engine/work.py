"""Splitting a run into work items: a generator each, and all cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")


def generator(seed: int, *item: int) -> np.random.Generator:
    """The random stream of one work item, the same however the items are scheduled."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=item))


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread(work: Callable[[Item], Result], items: Iterable[Item], workers: int | None = None) -> Iterator[Result]:
    """Yield ``work(item)`` in order, from threads. Only a few items are ever in flight.

    Threads suffice because kernels release the GIL, and they end with their job's process.
    """
    workers = workers or cores()
    flight: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        for item in items:
            flight.append(pool.submit(work, item))
            if len(flight) > 2 * workers:
                yield flight.popleft().result()
        while flight:
            yield flight.popleft().result()
