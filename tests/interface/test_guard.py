"""Foreign names and other sites' posts, as the app sees them. No socket is opened."""

import pytest
from werkzeug import Response
from werkzeug.test import Client

from components.serving.guard import guarded
from components.serving.server import dashboard

LOCAL, PUBLIC, OTHER = "127.0.0.1:8050", "http://lab.example", "http://other.example"
JSON, TEXT = "application/json", "text/plain"


def ask(path="/", host=LOCAL, listens="127.0.0.1", sends=None, origin=None, site=None, protocol="HTTP/1.1", app=None):
    headers = {name: value for name, value in (("Origin", origin), ("Sec-Fetch-Site", site)) if value}
    return Client(app or guarded(Response("served")), use_cookies=False).open(
        path,
        method="POST" if sends else "GET",
        content_type=sends,
        headers=headers,
        environ_overrides={"HTTP_HOST": host, "SERVER_NAME": listens, "SERVER_PROTOCOL": protocol},
    )


@pytest.mark.parametrize("host", [LOCAL, "localhost", "LOCALHOST.:9000", "[::1]:8050", "loop.localhost:1"])
def test_loopback_answers_to_its_own_names(host):
    assert ask(host=host).text == "served"


@pytest.mark.parametrize("host", ["lab.example", "127.0.0.1.lab.example:8050", "localhost.example", "[", ""])
@pytest.mark.parametrize("listens", ["127.0.0.1", "::1"])
def test_loopback_refuses_other_names_and_says_how_to_allow_them(host, listens):
    refusal = ask(host=host, listens=listens)
    assert refusal.status_code == 403 and "LOSSYLOOP_HOSTS" in refusal.text


@pytest.mark.parametrize("listens", ["127.0.0.1", "0.0.0.0"])
def test_listed_names_are_the_only_others(monkeypatch, listens):
    monkeypatch.setenv("LOSSYLOOP_HOSTS", "https://Lab.example:8443/lab/, *.school.example")
    names = ("lab.example", "a.school.example:80", LOCAL, "other.example")
    assert [ask(host=name, listens=listens).status_code for name in names] == [200, 200, 200, 403]


def test_a_class_server_takes_any_name_but_only_its_own_posts():
    post = {"host": "lab.example:8050", "listens": "0.0.0.0", "sends": JSON}
    assert ask(**post, origin=f"{PUBLIC}:8050").text == ask(**post).text == "served"
    assert ask(**post, origin=OTHER).status_code == ask(**post, origin=f"{PUBLIC}:81").status_code == 403


@pytest.mark.parametrize("path", ["/_view", "/_files/read", "/_files/write", "/_jobs/stop", "/_dash-update-component"])
@pytest.mark.parametrize(
    ("origin", "site"), [(OTHER, "cross-site"), ("http://127.0.0.1:3000", "same-site"), (OTHER, None), ("null", None)]
)
def test_no_route_of_the_app_takes_another_sites_post(path, origin, site):
    for sends in (JSON, TEXT):
        assert ask(path, sends=sends, origin=origin, site=site, app=dashboard().server).status_code == 403


def test_another_site_may_link_to_a_page():
    assert ask(site="cross-site").text == "served"


@pytest.mark.parametrize(("prefix", "protocol"), [("/lab/", "HTTP/1.1"), ("/", "HTTP/1.0")])
def test_a_proxy_that_hides_the_public_name_works(monkeypatch, prefix, protocol):
    monkeypatch.setenv("LOSSYLOOP_PREFIX", prefix)
    for site in ("same-origin", None):  # Over HTTPS, and over plain HTTP.
        for path, sends in (("_view", JSON), ("_files/read", "application/octet-stream"), ("_jobs/stop", TEXT)):
            assert ask(prefix + path, sends=sends, origin=PUBLIC, site=site, protocol=protocol).text == "served"
    assert ask(f"{prefix}_files/read", sends=TEXT, origin=OTHER, protocol=protocol).status_code == 403


def test_a_proxy_that_leaves_no_trace_needs_its_name_listed(monkeypatch):
    assert "“lab.example”" in ask(sends=JSON, origin=PUBLIC).text
    monkeypatch.setenv("LOSSYLOOP_HOSTS", "lab.example")
    assert ask(sends=JSON, origin=PUBLIC).text == "served"
