"""Jobs on Celery workers, with the queue and the results in Redis."""

import os
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from dash import CeleryManager

from components.jobs import limits
from components.jobs.supervision import FULL, LOST, Supervision

try:
    import celery
    import redis
except ImportError:
    sys.exit('REDIS_URL is set, but Celery is missing. Install it with: pip install ".[celery]"')

# A job or worker that has been silent for this long is gone.
SILENCE_SECONDS = 10
NO_WORKER = "no worker is running. Ask the server's owner to start `lossyloop worker`."
_WAITING, _WORKER = "lossyloop-waiting", "lossyloop-worker"


class CeleryJobs(Supervision, CeleryManager):
    """Worker concurrency caps the jobs that compute. A job's handle is its key."""

    def __init__(self, url: str) -> None:
        app = celery.Celery("lossyloop", broker=url, backend=url)
        app.conf.update(
            task_default_queue="lossyloop",
            task_ignore_result=True,
            worker_disable_prefetch=True,  # A job that a busy worker had set aside would die with it.
            worker_prefetch_multiplier=1,
            worker_lost_wait=0.1,
            broker_connection_retry_on_startup=True,
        )
        self.redis = redis.Redis.from_url(url, decode_responses=True, socket_timeout=5, socket_connect_timeout=5)

        def job(key: str, request: dict[str, Any]) -> None:
            self.still_here(key)
            if self.redis.zrem(_WAITING, key) and self.wanted(key):
                self.execute(key, request)

        self.task = app.task(name="lossyloop.job")(job)
        CeleryManager.__init__(self, app)

    def make_job_fn(self, fn: Any, progress: Any, key: Any = None) -> Any:
        return self.task

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        self.redis.set("lossyloop-secret", generate(), nx=True)
        return str(self.read("lossyloop-secret")).encode()

    def put(self, name: str, text: str, seconds: int = limits.KEEP_SECONDS) -> None:
        self.redis.set(name, text, ex=seconds)

    def read(self, name: str, remove: bool = False) -> str | None:
        text: Any = self.redis.getdel(name) if remove else self.redis.get(name)
        return text

    def launch(self, key: str, request: dict[str, Any]) -> str:
        waiting: Any = self.redis.zrange(_WAITING, 0, -1)
        if unwanted := [other for other in waiting if not self.wanted(other)]:
            self.redis.zrem(_WAITING, *unwanted)
        if len(waiting) - len(unwanted) >= limits.QUEUE:
            self.fail(key, FULL)
        else:
            self.still_here(key)  # Gives a worker that is just starting time to appear.
            self.redis.zadd(_WAITING, {key: time.time()})
            self.task.delay(key, request)
        return key

    def still_here(self, key: str) -> None:
        self.put(f"{key}-alive", "yes", SILENCE_SECONDS)

    def place(self, key: str) -> int | None:
        rank: Any = self.redis.zrank(_WAITING, key)
        return None if rank is None else rank + 1

    def trouble(self, job: str) -> str | None:
        waiting = self.place(job)
        if self.read(f"{job}-alive") or (waiting and self.read(_WORKER)):
            return None
        return NO_WORKER if waiting else LOST

    def terminate_job(self, job: str | None) -> None:
        # A running job ends itself on seeing this. A signal from outside could hit its process's next job.
        if job:
            self.redis.zrem(_WAITING, job)
            self.redis.delete(f"{job}-polled", f"{job}-alive")

    def work(self) -> None:
        """Take jobs until stopped."""
        celery.signals.heartbeat_sent.connect(lambda **_: self.put(_WORKER, "yes", SILENCE_SECONDS), weak=False)
        name = f"lossyloop-{os.getpid()}@%h"
        options = [f"--concurrency={limits.SLOTS}", f"--hostname={name}", "--without-mingle", "--without-gossip"]
        self.handle.worker_main(["--quiet", "worker", "--loglevel=WARNING", *options])


@cache
def celery_jobs() -> CeleryJobs:
    """This process's manager."""
    return CeleryJobs(os.environ["REDIS_URL"])
