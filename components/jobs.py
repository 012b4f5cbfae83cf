"""The job runner: one background callback that runs any page's long study."""

from collections.abc import Callable
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output

from components.catalogue import page_at
from components.view import View, encode, failure

POLL_SECONDS = 0.15


def run_job(set_progress: Callable[[str], None], request: dict[str, Any]) -> str:
    """Send complete snapshots as progress, since any one of them may be skipped or be the last."""

    def message(state: str, view: View) -> str:
        return encode({"token": request.get("token"), "state": state, "view": view})

    try:
        page = page_at(request["route"])
        job = next(job for job in page.jobs if job.label == request["job"])
        settings = page.settings.checked(request["values"])
        set_progress(message("running", View(status="Starting")))
        for view, last in job.views(settings):
            if not last:
                set_progress(message("running", view))
        return message("finished", view)
    except Exception as error:
        return message("failed", failure(error))


def connect(app: Dash) -> None:
    """Register the runner. The browser's side is assets/jobs.js."""
    app.callback(
        Output("job-result", "data"),
        Input("job-request", "data"),
        background=True,
        interval=1000 * POLL_SECONDS,
        progress=Output("job-progress", "data"),
        running=[(Output("job-running", "data"), True, False)],
        cancel=Input("job-cancel", "data"),
        prevent_initial_call=True,
    )(run_job)
    # One callback each: Dash would hold back a shared one until the result, which is among its inputs, arrives.
    for function, store in [("jobSent", "job-progress"), ("jobSent", "job-result"), ("jobRunning", "job-running")]:
        app.clientside_callback(ClientsideFunction("lossy", function), Input(store, "data"), prevent_initial_call=True)
