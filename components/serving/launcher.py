"""The single-user server behind the `lossyloop` command."""

import logging
import threading
import webbrowser

from werkzeug.serving import make_server

from components.catalogue import by_route
from components.jobs.local import prepare_workers
from components.jobs.wiring import uses_celery
from components.serving.addresses import prefix
from components.serving.server import dashboard, warm_up


def _finish_warming() -> None:
    warm_up()
    if not uses_celery():
        prepare_workers()


def serve(host: str, port: int, open_browser: bool) -> None:
    """Serve until interrupted."""
    print("Starting Lossy Loop. The first start compiles its kernels and takes longer.", flush=True)
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    server = make_server(host, port, dashboard().server, threaded=True)
    by_route()["/"].warm()
    threading.Thread(target=_finish_warming, daemon=True).start()
    shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    address = f"http://{f'[{shown}]' if ':' in shown else shown}:{server.server_port}{prefix()}"
    print(f"Lossy Loop is at {address} (Ctrl+C stops it)", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    server.serve_forever()
