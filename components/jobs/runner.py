"""Runs any page's long study, and words its progress for the browser."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from components.catalogue import page_at
from components.jobs import limits
from components.view import View, encode, failure
from engine.errors import InputError


def message(token: str, state: str, view: View | None = None) -> str:
    """What assets/modules/jobs.js takes in. The token ties it to one press of Run."""
    return encode({"token": token, "state": state, "view": view})


def run_job(set_progress: Callable[[str], None], request: dict[str, Any]) -> str:
    """Send complete snapshots as progress, since any one of them may be skipped or be the last."""
    token, deadline = request["token"], time.monotonic() + limits.SECONDS
    try:
        page = page_at(request.get("route"))
        job = page.job(request.get("job"))
        settings = page.settings.checked(request.get("values"))
        set_progress(message(token, "running", View(status="starting")))
        for view, last in job.views(settings):
            if last:
                break
            if time.monotonic() > deadline:
                status = f"the time limit of {limits.SECONDS} s was reached at: {view.status}"
                return message(token, "stopped", replace(view, status=status))
            set_progress(message(token, "running", view))
        return message(token, "finished", view)
    except MemoryError:
        cause = InputError(f"The run needs more than its {limits.MEGABYTES} MB of memory. Make it smaller.")
        return message(token, "failed", failure(cause))
    except Exception as error:
        return message(token, "failed", failure(error))
