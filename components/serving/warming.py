"""Warms the pages while the server already answers, and shows a first start's progress in the browser.

The record of progress lies in memory that gunicorn's processes share. The markup is in assets/starting/.
"""

import gc
import mmap
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from string import Template
from typing import Any

import flask
import numpy as np
import psutil
from dash import Dash
from numba.core import event

from components.catalogue import by_route
from components.serving.addresses import prefix

MARKUP = Path(__file__).parents[2] / "assets" / "starting"
COMPILING = "Compiling the kernels, which takes about half a minute. Later starts skip this."


class Progress:
    """How far the warming has come. Pages are counted in the order of the navigation."""

    def __init__(self) -> None:
        self.routes = list(by_route())
        count = len(self.routes)
        shared = np.frombuffer(mmap.mmap(-1, 8 * (2 + 2 * count)), np.int64)
        self.process = shared[:1]  # The id of the process that is at it, or 0.
        self.kernels = shared[1:2]  # How many it has had to compile.
        self.ready, self.wanted = shared[2:].reshape(2, count)

    def under_way(self) -> bool:
        return bool(self.process[0]) and psutil.pid_exists(int(self.process[0]))

    def has(self, route: str) -> bool:
        """Whether a page can be opened without a long wait."""
        return route not in self.routes or bool(self.ready[self.routes.index(route)]) or not self.under_way()

    def next_route(self) -> str | None:
        """The page to warm now. One that a visitor waits for goes first."""
        waiting = np.flatnonzero(self.ready == 0)
        return self.routes[waiting[np.argmax(self.wanted[waiting])]] if len(waiting) else None


@cache
def progress() -> Progress:
    """The one record, which must be made before gunicorn forks."""
    return Progress()


def _on_compiling(call: Callable[[], None]) -> AbstractContextManager[Any]:
    """Calls whenever a kernel that belongs in the disk cache is not there."""

    class Listener(event.Listener):
        def on_start(self, news: Any) -> None:
            if news.data["dispatcher"].stats.cache_path:
                call()

        def on_end(self, news: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())


def _warm_pages() -> None:
    record = progress()

    def count() -> None:
        record.kernels += 1
        if record.kernels[0] == 1:
            print(COMPILING, flush=True)

    try:
        with _on_compiling(count):
            while route := record.next_route():
                by_route()[route].warm()
                record.ready[record.routes.index(route)] = 1
        if record.kernels[0]:
            print("The kernels are compiled.", flush=True)
    finally:
        record.process[0] = 0


def warm_in_thread(then: Callable[[], None]) -> None:
    """Warm every page beside the threaded server."""

    def work() -> None:
        _warm_pages()
        then()

    progress().process[0] = os.getpid()
    threading.Thread(target=work, daemon=True).start()


class _NotCompiled(BaseException):
    """Not an Exception, which a study might catch."""


def warm_or_compile_aside(warm_up: Callable[[], None]) -> None:
    """For gunicorn's master: warm up from the disk cache, or else leave the compiling to a child and carry on."""

    def give_up() -> None:
        raise _NotCompiled

    try:
        with _on_compiling(give_up):
            return warm_up()
    except _NotCompiled:
        gc.freeze()  # As a whole warm-up would have.
    master = progress().process[0] = os.getpid()
    if os.fork():
        return None

    def end_with_master() -> None:
        while os.getppid() == master:
            time.sleep(0.1)
        os._exit(0)

    try:
        progress().process[0] = os.getpid()
        threading.Thread(target=end_with_master, daemon=True).start()
        _warm_pages()
    finally:
        os._exit(0)


def catching_up() -> Iterator[None]:
    """For a worker that was forked cold: once the kernels are on disk, each step loads those of one page."""
    while progress().under_way():
        yield
    for route, ready in zip(progress().routes, progress().ready, strict=True):
        if ready:
            by_route()[route].warm()
            yield


def _visited_route() -> str | None:
    """The route that a browser is opening during the warming. Scripts get the app itself, and simply wait longer."""
    if (
        progress().under_way()
        and flask.request.method == "GET"
        and "text/html" in flask.request.headers.get("Accept", "")
    ):
        return _route(flask.request.path)
    return None


def _route(path: str) -> str:
    return "/" + path.removeprefix(prefix()).strip("/")


def _markup(name: str) -> str:
    script = (MARKUP / "follow.html").read_text(encoding="utf-8")
    return Template((MARKUP / name).read_text(encoding="utf-8") + script).substitute(prefix=prefix())


def _show_waiting_page() -> flask.Response | None:
    record, route = progress(), _visited_route()
    if route is None or record.has(route):
        return None
    record.wanted[record.routes.index(route)] = 1
    while not record.has(route):
        if record.kernels[0]:
            return flask.Response(_markup("waiting.html"), headers={"Cache-Control": "no-store"})
        time.sleep(0.01)  # Loading from the cache is over too soon to be worth a page.
    return None


def _add_corner_note(response: flask.Response) -> flask.Response:
    route = _visited_route()
    if route and progress().kernels[0] and response.mimetype == "text/html" and not response.is_streamed:
        response.set_data(response.get_data().replace(b"</body>", _markup("corner.html").encode() + b"</body>"))
    return response


def _report() -> flask.Response:
    record = progress()
    route = record.next_route()
    return flask.jsonify(
        finished=not record.under_way(),
        opens=record.has(_route(flask.request.args.get("path", ""))),
        page=by_route()[route].name if route else "",
        ready=int(record.ready.sum()),
        pages=len(record.routes),
        kernels=int(record.kernels[0]),
    )


def connect(app: Dash) -> None:
    """Add the route that reports progress, and the markup that shows it."""
    progress()
    app.server.before_request(_show_waiting_page)
    app.server.after_request(_add_corner_note)
    app.server.add_url_rule(f"{app.config.routes_pathname_prefix}_starting", view_func=_report)
