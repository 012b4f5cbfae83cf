"""Thirty users on one gunicorn on loopback, moving sliders and pressing Run, for 200 jobs or ten minutes."""

import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from benchmarks.client import Job, move_slider
from benchmarks.harness import Measure
from benchmarks.servers import GUNICORN, Server, running
from engine import studies
from engine.studies.lookup import settings_for

USERS, JOBS, LONGEST_SECONDS = 30, 200, 600
RUN, SLIDE = "/anytime/ensemble", "/anytime/tradeoff"
SMALL = {"plant": "anytime_1", "codes": 60}


@dataclass
class Tally:
    deadline: float
    numbers: Iterator[int] = field(default_factory=count)
    answers: dict[int, str] = field(default_factory=dict)  # By seed, the verdict that came back.
    slides: list[float] = field(default_factory=list)
    memory: list[float] = field(default_factory=list)
    foreign: list[int] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def _slide(server: Server, values: dict[str, object], rng: random.Random) -> float:
    start = time.perf_counter()
    if move_slider(server.url, SLIDE, {**values, "loss": rng.randrange(5, 60) / 100})["failed"]:
        raise RuntimeError("A slider move was refused.")
    return time.perf_counter() - start


def _megabytes(server: Server) -> float:
    return sum(process.memory_info().rss for process in (server.process, *server.process.children())) / 2**20


def _user(server: Server, tally: Tally, rng: random.Random) -> None:
    """Run, move a slider about every three seconds while waiting, and run again."""
    sliders, run = dict(settings_for(SLIDE, {})), dict(settings_for(RUN, SMALL))
    while (seed := next(tally.numbers)) < JOBS and time.monotonic() < tally.deadline:
        try:
            job = Job(server.url, RUN, {**run, "seed": seed})
            for news in job.messages():
                if news["token"] != job.token:
                    tally.foreign.append(seed)
                if rng.random() < 0.08:
                    tally.slides.append(_slide(server, sliders, rng))
            if news["state"] == "finished":
                tally.answers[seed] = news["view"]["verdict"]["text"]
            tally.memory.append(_megabytes(server))
        except (OSError, RuntimeError) as error:
            tally.errors.append(repr(error))


def measure() -> Iterator[Measure]:
    with running(GUNICORN) as server:
        sliders = dict(settings_for(SLIDE, {}))
        idle = float(np.median([_slide(server, sliders, random.Random(at)) for at in range(200)][50:]))
        start = time.monotonic()
        tally = Tally(start + LONGEST_SECONDS)
        with ThreadPoolExecutor(USERS) as pool:
            list(pool.map(lambda user: _user(server, tally, random.Random(user)), range(USERS)))
        took = time.monotonic() - start
        time.sleep(1)
        leftover = len(server.jobs())
    wrong = {seed for seed, text in tally.answers.items() if text != studies.run(RUN, **SMALL, seed=seed).verdict.text}
    slow = float(np.quantile(tally.slides, 0.95))
    yield Measure("jobs finished", len(tally.answers), "", at_least=JOBS, detail=f"in {took:.0f} s")
    yield Measure("jobs with another's progress or numbers", len(wrong | set(tally.foreign)), "", at_most=0)
    yield Measure("failed or hung requests", len(tally.errors), "", at_most=0, detail="; ".join(tally.errors[:3]))
    detail = f"{1000 * slow:.0f} ms against {1000 * idle:.1f} ms, {len(tally.slides)} moves"
    yield Measure("slider, 95th percentile against idle median", slow / idle, "x", at_most=5, detail=detail)
    yield Measure("leftover processes", leftover, "", at_most=0)
    early, late = tally.memory[19], tally.memory[-1]
    yield Measure("server memory, 200th against 20th job", late / early, "x", at_most=1.05, detail=f"{late:.0f} MB")
