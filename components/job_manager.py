"""Dash's diskcache manager, mended where it loses results, stalls or hangs."""

import multiprocessing
import os
import signal
import stat
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import diskcache
import flask
import psutil
from dash import DiskcacheManager

EXPIRE_SECONDS = 3600
LINGER_SECONDS = 90  # Browsers poll only about once a minute from a hidden tab.


def cache_directory() -> Path:
    """The directory that all workers share. It holds pickles, so nobody else may write to it."""
    user = os.getuid() if hasattr(os, "getuid") else None
    path = Path(os.environ.get("LOSSYLOOP_CACHE") or Path(tempfile.gettempdir(), f"lossyloop-{user}"))
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    if user is not None:
        found = path.lstat()
        if found.st_uid != user or not stat.S_ISDIR(found.st_mode):
            sys.exit(f"The cache directory {path} is a link or is someone else's. Set LOSSYLOOP_CACHE to another.")
        path.chmod(0o700)
    return path


def _thread_safe_context() -> Any:
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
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


def _work(function_key: str, result_key: str, arguments: Any) -> None:
    from components.server import dashboard, job_manager

    for number in (signal.SIGTERM, signal.SIGINT):  # A forked job inherits gunicorn's handlers.
        signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_end_with_server, daemon=True).start()
    dashboard()
    manager = job_manager()
    job = manager.func_registry[function_key]
    job(result_key, manager._make_progress_key(result_key), arguments, {}, expire=EXPIRE_SECONDS)
    # A poll looks for the result and then for the process; ending between the two would look like a cancel.
    time.sleep(LINGER_SECONDS)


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


class JobManager(DiskcacheManager):
    """Runs each job in a process of its own."""

    def __init__(self) -> None:
        super().__init__(diskcache.Cache(str(cache_directory()), size_limit=2**28), expire=EXPIRE_SECONDS)

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        # Forking is fastest, but from a threaded server it can copy a held lock and hang the job.
        forkable = sys.platform == "linux" and not flask.request.environ.get("wsgi.multithread")
        processes = multiprocessing.get_context("fork") if forkable else _thread_safe_context()
        function_key = next(name for name, function in self.func_registry.items() if function is job_fn)
        process = processes.Process(target=_work, args=(function_key, key, args), daemon=True)
        process.start()
        return _identity(psutil.Process(process.pid))

    def job_running(self, job: str) -> bool:
        return _find(job) is not None

    def terminate_job(self, job: str | None) -> None:
        # The stock version holds the cache's write lock while it waits, which stalls every other job.
        with suppress(psutil.Error):
            if process := _find(job):
                process.kill()
