"""One user's slider, while five others drag theirs without pause on 40-state plants, on the slowest pages."""

import random
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.bench_classroom import SMALL, idle_median, slide
from benchmarks.client import live_reply
from benchmarks.harness import Measure
from benchmarks.servers import GUNICORN, LAUNCHER, Server, running
from engine import Plant
from engine.studies.lookup import settings_for
from engine.studies.plant_choice import typed_settings

SECONDS = 30
ROUTES = ("/compare", "/delayless/loss", "/network/loss", "/compare", "/anytime/ensemble")
DRAG_SECONDS = 1 / 30  # The least time between a browser's requests.


def chain_of_masses(stiffness: float = 10) -> dict[str, Any]:
    """The settings of 20 masses on springs, the first of them unstable, with 4 inputs and 10 sensors."""
    one, whole = np.eye(20), np.eye(40)
    springs = 2 * one - np.eye(20, k=1) - np.eye(20, k=-1)
    springs[0, 0] -= 1.3
    A = np.block([[0 * one, one], [-stiffness * springs, -0.2 * one]])
    return typed_settings(Plant(A, whole[:, 20::5], whole[:20:2])) | {"time_base": "continuous", "sample_time": 0.05}


def _drag(server: Server, route: str, values: dict[str, Any], deadline: float) -> list[bool]:
    """Whether each answer was live."""
    rng, lives = random.Random(0), []
    slider = "loss" if "loss" in values else "sensor_loss"
    while time.monotonic() < deadline:
        lives.append("slow" not in live_reply(server.url, route, {**values, slider: rng.uniform(0.01, 0.2)}))
        time.sleep(DRAG_SECONDS)
    return lives


def measure() -> Iterator[Measure]:
    users = [(route, dict(settings_for(route, chain_of_masses(10 + at)))) for at, route in enumerate(ROUTES)]
    for name, command in (("gunicorn", GUNICORN), ("lossyloop", LAUNCHER)):
        with running(command) as server, ThreadPoolExecutor(len(users)) as pool:
            time.sleep(10 if command is LAUNCHER else 0)  # It warms its pages and its fork server while it answers.
            idle, rng, slides = idle_median(server, SMALL), random.Random(0), []
            deadline = time.monotonic() + SECONDS
            drags = [pool.submit(_drag, server, route, values, deadline) for route, values in users]
            while time.monotonic() < deadline:
                slides.append(slide(server, SMALL, rng))
                time.sleep(0.1)
            lives = [live for drag in drags for live in drag.result()]
        slow = float(np.quantile(slides, 0.95))
        detail = (
            f"{1000 * slow:.0f} ms against {1000 * idle:.1f} ms, slowest {1000 * max(slides):.0f} ms; "
            f"{sum(lives)} of {len(lives)} large views were live"
        )
        yield Measure(f"{name}: slider, 95th percentile against idle median", slow / idle, "x", detail=detail)
