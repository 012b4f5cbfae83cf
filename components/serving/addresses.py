"""Where the server listens, by which names and under which path, from the environment."""

import os
from urllib.parse import urlsplit


def bind() -> str:
    """gunicorn's host and port."""
    return os.environ.get("LOSSYLOOP_BIND") or "127.0.0.1:8050"


def prefix() -> str:
    """The path under which every page lies, with a slash at each end."""
    inner = os.environ.get("LOSSYLOOP_PREFIX", "").strip("/")
    return f"/{inner}/" if inner else "/"


def hosts() -> list[str]:
    """The names by which users reach the server, if its owner has listed them. A pasted address counts as its name."""
    entries = os.environ.get("LOSSYLOOP_HOSTS", "").replace(",", " ").split()
    return [host_name(entry) for entry in entries]


def host_name(address: str) -> str:
    """The name in a URL or a Host header, without its port. Empty if there is none."""
    try:
        return (urlsplit(address if "//" in address else f"//{address}").hostname or "").removesuffix(".")
    except ValueError:
        return ""
