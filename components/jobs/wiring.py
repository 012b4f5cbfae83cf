"""Connects the job runner to the app. The browser's side is assets/modules/jobs.js."""

import os

import flask
from dash import ClientsideFunction, Dash, Input, Output

from components.jobs.runner import run_job
from components.jobs.supervision import Supervision

POLL_MILLISECONDS = 150


def uses_celery() -> bool:
    """Whether jobs leave this machine."""
    return bool(os.environ.get("REDIS_URL"))


def job_manager() -> Supervision:
    """Celery's manager if REDIS_URL is set, otherwise diskcache's."""
    if uses_celery():
        from components.jobs.remote import celery_jobs

        return celery_jobs()
    from components.jobs.local import local_jobs

    return local_jobs()


def stop_job() -> flask.Response:
    """End the job whose token is the request's body. Unlike Dash's cancel, a closing tab can still send this."""
    job_manager().stop(flask.request.get_data()[:64].decode(errors="replace"))
    return flask.Response(status=204)


def connect(app: Dash) -> None:
    """Register one background callback for every page's jobs."""
    app.callback(
        Output("job-result", "data"),
        Input("job-request", "data"),
        background=True,
        interval=POLL_MILLISECONDS,
        progress=Output("job-progress", "data"),
        prevent_initial_call=True,
    )(run_job)
    # One callback each: Dash would hold back a shared one until the result, which is among its inputs, arrives.
    for store in ("job-progress", "job-result"):
        app.clientside_callback(ClientsideFunction("lossy", "jobSent"), Input(store, "data"), prevent_initial_call=True)
    app.server.add_url_rule(f"{app.config.routes_pathname_prefix}_jobs/stop", view_func=stop_job, methods=["POST"])
