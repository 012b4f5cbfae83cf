"""What both managers add to Dash's: every job ends, and every ending reaches its user.

A job's key ends in the random token that the browser chose for it. Only that browser can therefore stop it.
"""

import os
import re
import secrets
import threading
import time
from abc import ABC, abstractmethod
from typing import Any

from components.jobs import limits
from components.jobs.runner import message, run_job
from components.view import View

_TOKEN = re.compile(r"[0-9a-f]{32}")
LOST = "the run ended early: it was killed, or its server restarted. Your settings are kept."
FULL = f"the queue is full, with {limits.QUEUE} runs waiting. Please try again in a minute."


def _token(key: str) -> str:
    return key[-32:]


class Supervision(ABC):
    """Mixed into a Dash manager, whose methods it replaces."""

    UNDEFINED: object

    @abstractmethod
    def put(self, name: str, text: str, seconds: int = limits.KEEP_SECONDS) -> None:
        """Store text where every process can read it."""

    @abstractmethod
    def read(self, name: str, remove: bool = False) -> str | None:
        """Stored text, if there is any."""

    @abstractmethod
    def launch(self, key: str, request: dict[str, Any]) -> str:
        """Arrange for ``execute`` to be called in another process, and return the job's handle."""

    @abstractmethod
    def place(self, key: str) -> int | None:
        """The job's place in the queue, from 1, if it is waiting."""

    @abstractmethod
    def trouble(self, job: str) -> str | None:
        """Why the job will never finish, or None if it may."""

    @abstractmethod
    def terminate_job(self, job: str | None) -> None:
        """End the job if it is still there."""

    def take_turn(self, key: str) -> bool:
        """Wait for a free core. False if the queue is full."""
        return True

    def still_here(self, key: str) -> None:  # noqa: B027
        """Called twice a second from within a job."""

    def build_cache_key(self, fn: Any, args: Any, *rest: Any, **more: Any) -> str:
        token = str(args[0].get("token")) if isinstance(args[0], dict) else ""
        return f"job-{secrets.token_hex(16)}-{token if _TOKEN.fullmatch(token) else secrets.token_hex(16)}"

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        self.put(f"{key}-polled", str(time.time()), limits.UNWATCHED_SECONDS)
        job = self.launch(key, {**(args[0] if isinstance(args[0], dict) else {}), "token": _token(key)})
        self.put(f"handle-{_token(key)}", job)
        return job

    def stop(self, token: str) -> None:
        """End the job with this token, even if it has not started yet."""
        if _TOKEN.fullmatch(token):
            self.put(f"stopped-{token}", "yes")
            self.terminate_job(self.read(f"handle-{token}"))

    def get_progress(self, key: str) -> list[str]:
        """Always something: by its silence the browser knows that polling has broken."""
        if time.time() - float(self.read(f"{key}-polled") or 0) > limits.UNWATCHED_SECONDS / 20:
            self.put(f"{key}-polled", str(time.time()), limits.UNWATCHED_SECONDS)
        if snapshot := self.read(f"{key}-progress", remove=True):
            return [snapshot]
        place = self.place(key)
        news = message(_token(key), "waiting", View(status=f"number {place} in the queue")) if place else None
        # The padding changes each second, since Dash passes on only what has changed.
        padding = " " if int(time.time()) % 2 else ""
        return [(news or message(_token(key), "alive")) + padding]

    def get_result(self, key: str, job: str | None) -> Any:
        # In this order, a job that stores its result and ends between the two looks is not taken for lost.
        trouble = self.trouble(job) if job else LOST
        result = self.read(key, remove=True)
        if result is None and trouble:
            return message(_token(key), "failed", View(status=trouble))
        return result or self.UNDEFINED

    def job_running(self, job: str) -> bool:
        return True  # Dash would end the poll without a word; get_result reports the end instead.

    def get_updated_props(self, key: str) -> dict[str, Any]:
        return {}

    def fail(self, key: str, why: str) -> None:
        """Make a sentence the job's result."""
        self.put(key, message(_token(key), "failed", View(status=why)))

    def wanted(self, key: str) -> bool:
        """Whether anyone is still waiting for this job."""
        return bool(self.read(f"{key}-polled")) and not self.read(f"stopped-{_token(key)}")

    def execute(self, key: str, request: dict[str, Any]) -> None:
        """Run a job in this process, which a watching thread ends if the job is unwanted or overdue."""
        done, deadline = threading.Event(), float("inf")

        def watch() -> None:
            while not done.wait(0.5):
                self.still_here(key)
                if overdue := time.monotonic() > deadline:
                    self.fail(key, f"the time limit of {limits.SECONDS} s was reached. Make the run smaller.")
                if overdue or not self.wanted(key):
                    os._exit(1)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            if not self.take_turn(key):
                return self.fail(key, FULL)
            deadline = time.monotonic() + limits.SECONDS + limits.OVERTIME_SECONDS
            limits.restrain()
            return self.put(key, run_job(lambda text: self.put(f"{key}-progress", text), request))
        finally:
            done.set()
            watcher.join()
