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


def health() -> flask.Response:
    """OK, or status 503 and the reason why Run would fail."""
    fault = job_manager().fault()
    return flask.Response(f"Not OK: {fault}" if fault else "OK", 503 if fault else 200, mimetype="text/plain")


def _signing_secret() -> bytes:
    if "signing_secret" not in flask.g:  # Dash asks several times in a request.
        flask.g.signing_secret = job_manager().signing_secret()
    return flask.g.signing_secret


def connect(app: Dash) -> None:
    """Register one background callback for every page's jobs, and the routes."""
    # Dash would keep its first secret for good, even one that a worker had made up while the store was away.
    app._get_signing_secret = _signing_secret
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
    app.server.add_url_rule(f"{app.config.routes_pathname_prefix}health", view_func=health)
