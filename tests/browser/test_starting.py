"""What a browser shows on a first start. The server is real; this test plays the part of the compiler."""

import os
import threading

import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

from components.serving.server import dashboard
from components.serving.warming import progress


@pytest.fixture
def compiling():
    server, record = make_server("127.0.0.1", 0, dashboard().server, threaded=True), progress()
    record.process[0], record.kernels[0] = os.getpid(), 7
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    record.process[0] = record.kernels[0] = record.ready[:] = record.wanted[:] = 0


def test_progress_shows_until_the_visitors_page_opens_with_its_settings(visitor, compiling):
    screen, record = visitor(compiling), progress()
    for theme in ("dark", "light"):
        screen.page.emulate_media(color_scheme=theme)
        screen.page.goto(f"{compiling}/setup?plant=quadrotor")
        expect(screen.page.get_by_role("status")).to_have_text("Preparing “Plant and channel”.")
        assert screen.serious_violations() == []
    record.ready[record.routes.index("/setup")] = 1
    screen.settle().address(plant="quadrotor")
    expect(screen.page.locator("#starting")).to_contain_text(f"Kernel 7; 1 of {len(record.routes)} pages ready")
    record.process[0] = 0
    expect(screen.page.locator("#starting")).to_have_count(0)
