"""What a gunicorn worker does with too many connections. test_serving.py tries it with real ones."""

import time
from unittest.mock import Mock

import pytest

pytest.importorskip("fcntl", reason="gunicorn needs a POSIX system")
from components.serving import worker


def survivors(silences, size=0):
    """Of connections that have been silent for these seconds, those that the worker keeps."""
    own = object.__new__(worker.BufferingSyncWorker)
    now = time.monotonic()
    own.connections = {Mock(silence=each, moved=now - each, request=bytes(size), answer=b"") for each in silences}
    own._shed()
    return sorted(each.silence for each in own.connections)


def test_the_most_silent_connections_are_closed_first(monkeypatch):
    assert survivors([1, 31, 20]) == [1, 20]
    monkeypatch.setattr(worker, "MOST_CONNECTIONS", 3)
    monkeypatch.setattr(worker, "MOST_BYTES", 250)
    assert survivors([5, 1, 4, 2, 3]) == [1, 2, 3]
    assert survivors([3, 1, 2], size=100) == [1, 2]
