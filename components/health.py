"""`python -m components.health` exits 0 if the gunicorn server on this machine answers."""

import sys
from http.client import HTTPConnection, HTTPException

from components.serving.addresses import bind, prefix


def healthy() -> bool:
    """Whether the health route says OK. The body matters, because unknown paths answer 200 too."""
    connection = HTTPConnection("127.0.0.1", int(bind().rpartition(":")[2]), timeout=10)
    try:
        connection.request("GET", f"{prefix()}health")
        return connection.getresponse().read() == b"OK"
    except (OSError, HTTPException):
        return False


if __name__ == "__main__":
    sys.exit(not healthy())
