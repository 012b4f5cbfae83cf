"""Compresses the script bundles once, instead of once per visitor."""

import flask

MOST_BUNDLES = 100


class BundleCache(dict[str, bytes]):
    """A Flask-Compress cache that holds only Dash's bundles: anything else may differ from user to user."""

    def set(self, key: str, data: bytes) -> None:
        if "/_dash-component-suites/" in key and len(self) < MOST_BUNDLES:
            self[key] = data


def configure(server: flask.Flask) -> None:
    """Call this before Dash turns compression on."""
    server.config.update(COMPRESS_CACHE_BACKEND=BundleCache, COMPRESS_CACHE_KEY=_key)


def _key(request: flask.Request) -> str:
    bundle = request.url_rule is not None and "/_dash-component-suites/" in request.url_rule.rule
    return request.path if bundle else ""
