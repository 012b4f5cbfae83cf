"""Settings for `gunicorn -c python:components.gunicorn_settings app:server`."""

import os
from typing import Any

from engine.work import cores

bind = os.environ.get("LOSSYLOOP_BIND", "127.0.0.1:8050")
workers = max(2, min(cores(), 8))
preload_app = True
timeout = 120
control_socket_disable = True  # Unused, and two servers of one account would fight over its path.
limit_request_line = 8190  # The most that gunicorn allows; an address holds every setting.


def on_starting(_arbiter: Any) -> None:
    """Load the kernels once, so that every worker and job inherits them."""
    from components.server import warm_up

    warm_up()
