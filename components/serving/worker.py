"""A gunicorn worker that has one thread, so that it may fork jobs, and yet waits for no client.

The stock sync worker is held by an idle connection. The threaded one is held by a half-sent request, and cannot fork
safely. This one collects requests and delivers answers in a loop, and gives the sync worker's code only whole ones.
"""

import io
import os
import selectors
import socket
import sys
import time
from contextlib import suppress
from typing import Any, BinaryIO

from gunicorn.asgi.parser import ParseError, PythonProtocol
from gunicorn.workers.sync import SyncWorker

from components.serving.transfers import MOST_REQUEST_BYTES
from components.serving.warming import catching_up

SILENCE_SECONDS = 30  # A connection on which nothing moves for this long is closed.
# Beyond either of these, a worker closes the connection that has been silent longest.
MOST_CONNECTIONS = 500
MOST_BYTES = 10 * MOST_REQUEST_BYTES
# A request's parts mostly arrive within this time. Until then its worker leaves new ones to the others.
ARRIVAL_SECONDS = 0.02
CHUNK_BYTES = 2**18


class MemorySocket:
    """What the sync worker takes for the client: it reads a whole request, and its answer is kept."""

    def __init__(self, request: bytearray) -> None:
        self.recv = io.BytesIO(request).read
        self.answer = bytearray()
        self.send = self.sendall = self.answer.extend

    def sendfile(self, file: BinaryIO, offset: int, count: int) -> None:
        file.seek(offset)
        self.answer += file.read(count)

    def gettimeout(self) -> float:
        return 0.0

    def _ignore(self, *_: object) -> None:
        """The real socket is the loop's business."""

    settimeout = shutdown = close = _ignore


class Connection:
    """One client. Its request is read, then its answer is written, and then it is read until it closes."""

    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.socket, self.address = listener.accept()
        self.socket.setblocking(False)
        self.opened = self.moved = time.monotonic()
        self.parser = PythonProtocol()
        self.request, self.answer = bytearray(), bytearray()
        self.invited = self.answered = False

    def take(self, data: bytes) -> bool:
        """Add to the request. True once it is whole, or is sure to be refused."""
        self.request += data
        try:
            self.parser.feed(data)
        except ParseError:
            return True
        too_long = (self.parser.content_length or 0) > MOST_REQUEST_BYTES or len(self.request) > 2 * MOST_REQUEST_BYTES
        if self.parser.is_complete or too_long:
            return True
        if not self.invited and any(name == b"expect" for name, _ in self.parser.headers):
            self.invited = True
            self.socket.send(b"HTTP/1.1 100 Continue\r\n\r\n")
        return False


class BufferingSyncWorker(SyncWorker):
    """The sync worker, behind a loop that does the waiting."""

    def run(self) -> None:
        if self.cfg.is_ssl or self.cfg.proxy_protocol != "off" or self.cfg.protocol != "http":
            return super().run()  # The loop can tell where a request ends only in plain HTTP.
        self.connections: set[Connection] = set()
        self.chores = catching_up()
        os.register_at_fork(after_in_child=self._release_sockets)
        for listener in self.sockets:
            listener.setblocking(False)
            if sys.platform == "linux" and listener.family != socket.AF_UNIX:
                # The kernel keeps a connection until it speaks, so a browser's spare one is not tied to a busy worker.
                listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_DEFER_ACCEPT, SILENCE_SECONDS)
        while (self.alive or any(each.answer for each in self.connections)) and self.is_parent_alive():
            self.notify()
            self._turn()
            self._shed()
        return None

    def _release_sockets(self) -> None:
        """A job must not keep the port, or its worker's clients, open."""
        for held in (*self.sockets, *(each.socket for each in self.connections)):
            held.close()

    def _turn(self) -> None:
        """Wait for something to do, and do it. A new connection is taken only when there is nothing else."""
        now = time.monotonic()
        arriving = any(not each.answered and now < each.opened + ARRIVAL_SECONDS for each in self.connections)
        with selectors.PollSelector() as selector:
            for each in self.connections:
                selector.register(each.socket, selectors.EVENT_WRITE if each.answer else selectors.EVENT_READ, each)
            for source in self.wait_fds if self.alive and not arriving else ():
                selector.register(source, selectors.EVENT_READ)
            ready = [key for key, _ in selector.select(ARRIVAL_SECONDS if arriving else 0.5)]
        if clients := [key.data for key in ready if key.data]:
            for client in clients:
                self._advance(client)
        elif ready:
            self._accept(ready[0].fileobj)
        elif not arriving:
            next(self.chores, None)

    def _accept(self, source: Any) -> None:
        with suppress(BlockingIOError, ConnectionAbortedError):  # Another worker was quicker, or the client has left.
            if source == self.PIPE[0]:  # A signal woke the loop.
                os.read(source, 64)
                return
            self.connections.add(client := Connection(source))
            self._advance(client)

    def _advance(self, client: Connection) -> None:
        try:
            if not client.answer:
                if not (data := client.socket.recv(CHUNK_BYTES)):
                    self._close(client)
                # What follows an answered request is dropped: closing with it unread could destroy the answer.
                elif not client.answered and client.take(data):
                    self._answer(client)
            if client.answer:
                del client.answer[: client.socket.send(client.answer)]
                if not client.answer:
                    client.socket.shutdown(socket.SHUT_WR)
            client.moved = time.monotonic()
        except BlockingIOError:
            pass
        except OSError:
            self._close(client)

    def _answer(self, client: Connection) -> None:
        self.notify()
        self.handle(client.listener, memory := MemorySocket(client.request), client.address)
        client.request, client.answer, client.answered = bytearray(), memory.answer, True
        if not client.answer:
            self._close(client)

    def _shed(self) -> None:
        held = sum(len(each.request) + len(each.answer) for each in self.connections)
        for client in sorted(self.connections, key=lambda each: each.moved):
            crowded = held > MOST_BYTES or len(self.connections) > MOST_CONNECTIONS
            if not crowded and time.monotonic() < client.moved + SILENCE_SECONDS:
                return
            held -= len(client.request) + len(client.answer)
            self._close(client)

    def _close(self, client: Connection) -> None:
        self.connections.discard(client)
        client.socket.close()
