"""What a job, or a live view, may take. docs/deployment.md describes the variables."""

import os
import sys
from contextlib import suppress

import psutil

from engine.work import cores


def _whole(name: str, default: int) -> int:
    text = os.environ.get(f"LOSSYLOOP_{name}") or str(default)
    if not text.isdecimal() or int(text) < 1:
        sys.exit(f"LOSSYLOOP_{name} must be a positive whole number, but it is {text!r}.")
    return int(text)


SLOTS = _whole("JOBS", cores())
QUEUE = _whole("QUEUE", 40)
SECONDS = _whole("JOB_SECONDS", 600)
MEGABYTES = _whole("JOB_MEGABYTES", 2000)
# Browsers poll only about once a minute from a hidden tab.
UNWATCHED_SECONDS = _whole("UNWATCHED_SECONDS", 100)
VIEW_SECONDS = _whole("VIEW_MILLISECONDS", 1000) / 1000
OVERTIME_SECONDS = 30  # A job that has not reached its next snapshot this long after its time is killed.
KEEP_SECONDS = 3600


def restrain() -> None:
    """Let sliders go first, and cap this process's memory. Only Linux has a cap that works."""
    with suppress(psutil.Error):
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else 10)
    if sys.platform == "linux":
        import resource

        wanted, hard = (
            psutil.Process().memory_info().data + MEGABYTES * 2**20,
            resource.getrlimit(resource.RLIMIT_DATA)[1],
        )
        resource.setrlimit(resource.RLIMIT_DATA, (wanted if hard < 0 else min(wanted, hard), hard))
