"""Jobs on this machine: a process each, a queue and results in diskcache."""

import multiprocessing
import os
import signal
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import diskcache
import flask
import psutil
from dash import DiskcacheManager

from components.jobs import limits
from components.jobs.supervision import LOST, Supervision

Ticket = tuple[str, str]  # A job's key and its process.


def cache_directory() -> Path:
    """The directory that all workers share. It holds pickles, so nobody else may write to it."""
    user = os.getuid() if hasattr(os, "getuid") else None
    path = Path(os.environ.get("LOSSYLOOP_CACHE") or Path(tempfile.gettempdir(), f"lossyloop-{user}"))
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    if user is not None:
        found = path.lstat()
        if found.st_uid != user or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o022:
            sys.exit(f"Others could write to the cache directory {path}. Set LOSSYLOOP_CACHE to a private one.")
        path.chmod(0o700)
    return path


def _thread_safe_context() -> Any:
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    if Path.cwd() != Path(__file__).resolve().parents[2]:
        os.environ["PYTHONSAFEPATH"] = "1"  # Or the fork server would import an engine.py from the start folder.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["components.preload"])
    return context


def prepare_workers() -> None:
    """Start the fork server now, so that the first job of a threaded server does not wait for it."""
    _thread_safe_context().Process(daemon=True).start()


def _end_with_server() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def _work(key: str, request: dict[str, Any]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):  # A forked job inherits gunicorn's handlers.
        signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_end_with_server, daemon=True).start()
    local_jobs().execute(key, request)


def _identity(process: psutil.Process) -> str:
    return f"{process.pid}-{process.create_time():.0f}"


def _find(job: str | None) -> psutil.Process | None:
    """The job's live process. The start time in its handle keeps a reused pid from being mistaken for it."""
    with suppress(psutil.Error):
        if job:
            process = psutil.Process(int(job.split("-")[0]))
            if _identity(process) == job and process.status() != psutil.STATUS_ZOMBIE:
                return process
    return None


class LocalJobs(Supervision, DiskcacheManager):
    """The queue is a list of tickets, whose first few compute. A ticket lapses when its process ends."""

    def __init__(self) -> None:
        folder = cache_directory()
        DiskcacheManager.__init__(self, diskcache.Cache(str(folder / "results"), size_limit=2**28))
        self.state = diskcache.Cache(str(folder / "state"), eviction_policy="none")

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        self.state.add("secret", generate(), retry=True)
        return self.state["secret"]

    def put(self, name: str, text: str, seconds: int = limits.KEEP_SECONDS) -> None:
        self.handle.set(name, text, expire=seconds, retry=True)

    def read(self, name: str, remove: bool = False) -> str | None:
        text = self.handle.get(name)  # Takes no lock, which removing does.
        return self.handle.pop(name, retry=True) if text and remove else text

    def launch(self, key: str, request: dict[str, Any]) -> str:
        # Forking is fastest, but from a threaded server it can copy a held lock and hang the job.
        forkable = sys.platform == "linux" and not flask.request.environ.get("wsgi.multithread")
        if forkable:  # SQLite's record of its open files must not be inherited.
            self.handle.close()
            self.state.close()
        processes = multiprocessing.get_context("fork") if forkable else _thread_safe_context()
        process = processes.Process(target=_work, args=(key, request), daemon=True)
        process.start()
        return _identity(psutil.Process(process.pid))

    def _tickets(self) -> list[Ticket]:
        return self.state.get("queue", [])

    def _renew(self, joining: Ticket | None = None) -> bool:
        """Drop lapsed tickets, and add one if there is room."""
        lapsed = {ticket for ticket in self._tickets() if not _find(ticket[1])}
        with self.state.transact(retry=True):
            tickets = [ticket for ticket in self._tickets() if ticket not in lapsed]
            room = len(tickets) < limits.SLOTS + limits.QUEUE
            self.state["queue"] = tickets + ([joining] if joining and room else [])
        return room

    def take_turn(self, key: str) -> bool:
        if not self._renew(mine := (key, _identity(psutil.Process()))):
            return False
        while (index := (tickets := self._tickets()).index(mine)) >= limits.SLOTS:
            # The first in line watches those that compute, and each other the one before it.
            first = index == limits.SLOTS
            if all(_find(job) for _, job in tickets[0 if first else index - 1 : index]):
                time.sleep(0.05 if index < 2 * limits.SLOTS else 0.4)
            else:
                self._renew()
        return True

    def place(self, key: str) -> int | None:
        waiting = [name for name, _ in self._tickets()[limits.SLOTS :]]
        return waiting.index(key) + 1 if key in waiting else None

    def trouble(self, job: str) -> str | None:
        multiprocessing.active_children()  # Collects this worker's ended jobs.
        return None if _find(job) else LOST

    def terminate_job(self, job: str | None) -> None:
        # The stock version holds the cache's write lock while it waits, which stalls every other job.
        with suppress(psutil.Error):
            if process := _find(job):
                process.kill()


@cache
def local_jobs() -> LocalJobs:
    """This process's manager."""
    return LocalJobs()
