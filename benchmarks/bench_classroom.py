"""Thirty users on one gunicorn on loopback, moving sliders and pressing Run, for 200 jobs or ten minutes.

The class meets twice: all on a small plant, and then with every third user on the quadrotor.
"""

import random
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import count

import numpy as np

from benchmarks.client import Job, move_slider
from benchmarks.harness import Measure
from benchmarks.servers import GUNICORN, Server, running
from engine import studies
from engine.studies.lookup import settings_for

USERS, JOBS, LONGEST_SECONDS = 30, 200, 600
RUN, SLIDE = "/anytime/ensemble", "/anytime/tradeoff"
SMALL, QUADROTOR = "anytime_1", "quadrotor"
CODES = {SMALL: 60, QUADROTOR: 10}  # Even so, a job on the quadrotor takes about twice as long.


@dataclass
class Tally:
    deadline: float
    numbers: Iterator[int] = field(default_factory=count)
    answers: dict[tuple[str, int], str] = field(default_factory=dict)  # By plant and seed, the verdict that came back.
    slides: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # By plant.
    memory: list[float] = field(default_factory=list)
    foreign: list[int] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


@cache
def _sliders(plant: str) -> dict[str, object]:
    return dict(settings_for(SLIDE, {"plant": plant}))


def slide(server: Server, plant: str, rng: random.Random) -> float:
    """The seconds that one move of the loss slider takes."""
    values, start = _sliders(plant), time.perf_counter()
    if move_slider(server.url, SLIDE, {**values, "loss": rng.randrange(5, 60) / 100})["failed"]:
        raise RuntimeError("A slider move was refused.")
    return time.perf_counter() - start


def idle_median(server: Server, plant: str) -> float:
    """The usual seconds of a move when nobody else is there."""
    return float(np.median([slide(server, plant, random.Random(at)) for at in range(200)][50:]))


def _megabytes(server: Server) -> float:
    return sum(process.memory_info().rss for process in (server.process, *server.process.children())) / 2**20


def _user(server: Server, tally: Tally, plant: str, run: dict[str, object], rng: random.Random) -> None:
    """Run, move a slider about every three seconds while waiting, and run again."""
    while (seed := next(tally.numbers)) < JOBS and time.monotonic() < tally.deadline:
        try:
            job = Job(server.url, RUN, {**run, "seed": seed})
            for news in job.messages(LONGEST_SECONDS):
                if news["token"] != job.token:
                    tally.foreign.append(seed)
                if rng.random() < 0.08:
                    tally.slides[plant].append(slide(server, plant, rng))
            if news["state"] == "finished":
                tally.answers[plant, seed] = news["view"]["verdict"]["text"]
            tally.memory.append(_megabytes(server))
        except (OSError, RuntimeError) as error:
            tally.errors.append(repr(error))


def _class(plants: list[str]) -> Iterator[Measure]:
    """A user for each plant in the list."""
    runs = {plant: dict(settings_for(RUN, {"plant": plant, "codes": CODES[plant]})) for plant in dict.fromkeys(plants)}
    with running(GUNICORN) as server:
        idle = {plant: idle_median(server, plant) for plant in runs}
        start = time.monotonic()
        tally = Tally(start + LONGEST_SECONDS)
        with ThreadPoolExecutor(len(plants)) as pool:
            users = [
                pool.submit(_user, server, tally, plant, runs[plant], random.Random(user))
                for user, plant in enumerate(plants)
            ]
        for user in users:
            user.result()
        took = time.monotonic() - start
        time.sleep(1)
        leftover = len(server.jobs())
    wrong = {
        seed
        for (plant, seed), text in tally.answers.items()
        if text != studies.run(RUN, plant=plant, codes=CODES[plant], seed=seed).verdict.text
    }
    yield Measure("jobs finished", len(tally.answers), "", at_least=JOBS, detail=f"in {took:.0f} s")
    yield Measure("jobs with another's progress or numbers", len(wrong | set(tally.foreign)), "", at_most=0)
    yield Measure("failed or hung requests", len(tally.errors), "", at_most=0, detail="; ".join(tally.errors[:3]))
    for plant, slides in tally.slides.items():
        slow = float(np.quantile(slides, 0.95))
        detail = f"{1000 * slow:.0f} ms against {1000 * idle[plant]:.1f} ms, {len(slides)} moves"
        name = f"slider on {plant}, 95th percentile against idle median"
        yield Measure(name, slow / idle[plant], "x", at_most=5, detail=detail)
    yield Measure("leftover processes", leftover, "", at_most=0)
    early, late = tally.memory[19], tally.memory[-1]
    yield Measure("server memory, 200th against 20th job", late / early, "x", at_most=1.05, detail=f"{late:.0f} MB")


def measure() -> Iterator[Measure]:
    for title, plants in (("one plant", [SMALL] * USERS), ("mixed", [SMALL, SMALL, QUADROTOR] * (USERS // 3))):
        for result in _class(plants):
            yield replace(result, name=f"{title}: {result.name}")
