"""Settings for `gunicorn -c python:components.gunicorn_settings app:server`."""

import signal
from typing import Any

from components.serving import addresses
from engine.work import cores

bind = addresses.bind()
workers = min(2 * cores() + 1, 9)
worker_class = "components.serving.worker.BufferingSyncWorker"
preload_app = True
timeout = 120
control_socket_disable = True  # Unused, and two servers of one account would fight over its path.
limit_request_line = 8190  # The most that gunicorn allows; an address holds every setting.


def on_starting(_arbiter: Any) -> None:
    """Load the kernels once, so that every worker and job inherits them. A first start does not wait for that."""
    from components.serving.server import warm_up
    from components.serving.warming import warm_or_compile_aside

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Until gunicorn takes over: the compiler can swallow an interrupt.
    warm_or_compile_aside(warm_up)
