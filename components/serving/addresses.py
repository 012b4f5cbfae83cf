"""Where the server listens and under which path, from the environment."""

import os


def bind() -> str:
    """gunicorn's host and port."""
    return os.environ.get("LOSSYLOOP_BIND") or "127.0.0.1:8050"


def prefix() -> str:
    """The path under which every page lies, with a slash at each end."""
    inner = os.environ.get("LOSSYLOOP_PREFIX", "").strip("/")
    return f"/{inner}/" if inner else "/"
