"""A user without a browser: the same requests that the page sends."""

import json
import secrets
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from components.jobs.wiring import POLL_MILLISECONDS

_OPENER = build_opener(ProxyHandler({}))  # Straight to loopback, whatever proxy the environment names.
ENDED = ("finished", "stopped", "failed")


def fetch(url: str, body: Any = None, timeout: float = 60, accept: str = "*/*") -> str:
    """The answer to a GET, or to a POST of bytes or JSON. Raises unless the status is a success."""
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Content-Type": "application/json", "Accept": accept}
    with _OPENER.open(Request(url, data, headers), timeout=timeout) as response:
        return response.read().decode()


def start_up(base: str) -> dict[str, Any]:
    """How far the server has come with warming its pages; "opens" is about the home page."""
    return json.loads(fetch(f"{base}/_starting"))


class Job:
    """One press of Run."""

    def __init__(self, base: str, route: str, values: Any, label: str = "Run") -> None:
        self.base, self.token = base, secrets.token_hex(16)
        request = {"route": route, "job": label, "values": values, "token": self.token}
        self.body = {
            "output": "job-result.data",
            "outputs": {"id": "job-result", "property": "data"},
            "inputs": [{"id": "job-request", "property": "data", "value": request}],
            "changedPropIds": ["job-request.data"],
        }
        started = json.loads(fetch(f"{base}/_dash-update-component", self.body))
        self.handles = urlencode({name: started[name] for name in ("cacheKey", "job")})

    def poll(self) -> dict[str, Any]:
        """The result if there is one, or else the progress."""
        answer = json.loads(fetch(f"{self.base}/_dash-update-component?{self.handles}", self.body))
        result = answer.get("response", {}).get("job-result")
        return json.loads(result["data"] if result else answer["progress"]["job-progress.data"])

    def messages(self, seconds: float = 120) -> Iterator[dict[str, Any]]:
        """Poll as the browser does until the job ends. Raises TimeoutError if it hangs."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            yield (news := self.poll())
            if news["state"] in ENDED:
                return
            time.sleep(POLL_MILLISECONDS / 1000)
        raise TimeoutError(f"The job did not end within {seconds} s.")

    def until(self, *states: str) -> dict[str, Any]:
        """The first message with one of these states, or else the last."""
        return next(news for news in self.messages() if news["state"] in (*states, *ENDED))

    def stop(self) -> None:
        fetch(f"{self.base}/_jobs/stop", self.token.encode())


def live_reply(base: str, route: str, values: Any) -> dict[str, Any]:
    """The server's whole answer to a move of a control."""
    return json.loads(fetch(f"{base}/_view", {"route": route, "values": values}))


def move_slider(base: str, route: str, values: Any) -> dict[str, Any]:
    """The view that the page draws for these values."""
    return live_reply(base, route, values)["view"]
