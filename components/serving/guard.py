"""Keeps other web sites from using the server through a visitor's browser, before anything is parsed.

A site can post to any address, and by pointing its own name at 127.0.0.1 it could also read the answers.
"""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from ipaddress import ip_address
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Request, Response

from components.serving.addresses import host_name, hosts, prefix

_PROXY_HEADERS = ("Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP")
# A browser sends these to another site only with that site's consent, which this server never gives.
_TYPES_NEEDING_CONSENT = ("application/json", "application/octet-stream")


def _is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


def _is_listed(name: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in hosts())


def _host_is_ours(request: Request) -> bool:
    """A server that listens on a network has names that only its owner knows, so it takes any until they are listed."""
    if "Host" not in request.headers:  # No browser, then.
        return True
    name = host_name(request.headers["Host"])
    takes_any = not hosts() and not _is_loopback(request.environ["SERVER_NAME"])
    return takes_any or _is_loopback(name) or _is_listed(name)


def _seems_proxied(request: Request) -> bool:
    speaks_like_nginx = request.environ["SERVER_PROTOCOL"] == "HTTP/1.0"
    return prefix() != "/" or speaks_like_nginx or any(name in request.headers for name in _PROXY_HEADERS)


def _sender_is_ours(request: Request) -> bool:
    if site := request.headers.get("Sec-Fetch-Site"):
        return site in ("same-origin", "none")
    # Browsers leave that header out over plain HTTP to another machine, and scripts send no Origin either.
    origin = request.headers.get("Origin")
    if origin is None or origin.partition("://")[2].lower() == request.headers.get("Host", "").lower():
        return True
    if host_name(origin) in hosts():
        return True
    # A proxy may have replaced the Host, which leaves nothing to compare with. Stop needs the job's secret token.
    unforgeable = request.mimetype in _TYPES_NEEDING_CONSENT or request.path == f"{prefix()}_jobs/stop"
    return unforgeable and _seems_proxied(request)


def _refusal(request: Request) -> str | None:
    if not _host_is_ours(request):
        name = host_name(request.headers["Host"])[:100]
        return (
            f"Lossy Loop does not answer to the name “{name}”. "
            "If that is this server's name, add it to LOSSYLOOP_HOSTS and start the server again.\n"
        )
    if request.method in ("GET", "HEAD") or _sender_is_ours(request):
        return None
    text = "Lossy Loop takes posts only from its own pages."
    if "Sec-Fetch-Site" not in request.headers and (name := host_name(request.headers["Origin"])[:100]):
        text += f" If “{name}” is this server's name, add it to LOSSYLOOP_HOSTS and start the server again."
    return f"{text}\n"


def guarded(application: WSGIApplication) -> WSGIApplication:
    """The application, with status 403 for a foreign name or another site's post."""

    def check(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if text := _refusal(Request(environ, populate_request=False, shallow=True)):
            return Response(text, 403, {"X-Content-Type-Options": "nosniff"})(environ, start_response)
        return application(environ, start_response)

    return check
