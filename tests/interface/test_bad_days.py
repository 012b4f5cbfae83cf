"""Redis goes away, and the clock steps. Servers are on loopback, and clocks are mocked."""

import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest

from benchmarks.client import fetch, move_slider
from benchmarks.servers import GUNICORN, free_port, running
from components.jobs import limits, local, supervision
from tests.interface.serving import SHORT, eventually, health, redis_server, start

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs gunicorn and Linux's process table")


def test_run_works_once_redis_comes_and_again_after_it_restarts(tmp_path):
    path = tmp_path / "redis.sock"
    env = {"REDIS_URL": f"unix://:a%40b@{path}?db=3", "LOSSYLOOP_JOBS": "1"}
    with ExitStack() as stack:
        worker = stack.enter_context(running([sys.executable, "app.py", "worker"], env, listens=False))
        server = stack.enter_context(running([*GUNICORN, "--workers", "3"], env))
        for _ in range(2):
            for _ in range(12):  # A page load is where each worker first needs the signing secret.
                assert "Lossy Loop" in fetch(server.url)
            status, text = health(server)
            assert status == 503 and "Redis" in text
            assert "cannot reach Redis" in start(server, SHORT).until()["view"]["status"]
            assert not move_slider(server.url, "/", {})["failed"]
            with redis_server(tmp_path, "--unixsocket", str(path), "--requirepass", "a@b"):
                eventually(lambda: health(server) == (200, "OK"))
                eventually(lambda: start(server, SHORT).until()["state"] == "finished", seconds=200)
                assert [start(server, SHORT).until()["state"] for _ in range(3)] == ["finished"] * 3
        assert "Traceback" not in server.log.read_text()
        assert worker.process.poll() is None


def test_redis_over_tls_is_verified_by_both_clients(tmp_path):
    from components.jobs.remote import CeleryJobs

    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    options = f"--tls-port {port} --tls-cert-file {certificate} --tls-key-file {key} --tls-auth-clients no"
    with redis_server(tmp_path, *options.split()):
        trusting = CeleryJobs(f"rediss://127.0.0.1:{port}/2?ssl_ca_certs={certificate}")
        assert trusting.call_job_fn("job-1", None, [{}], None) == "job-1"
        assert trusting.redis.llen("lossyloop") == 1

        wary = CeleryJobs(f"rediss://127.0.0.1:{port}/2")
        assert "Redis" in wary.fault()
        with pytest.raises(Exception, match="CERTIFICATE_VERIFY_FAILED"):
            wary.handle.connection().ensure_connection(max_retries=0)


@pytest.mark.parametrize("url", ["127.0.0.1:6379", "http://127.0.0.1", "redis://:hidden@127.0.0.1:port"])
def test_a_wrong_redis_address_gets_a_sentence(url):
    from components.jobs.remote import CeleryJobs

    with pytest.raises(SystemExit, match="REDIS_URL must") as refusal:
        CeleryJobs(url)
    assert "hidden" not in str(refusal.value)


def test_a_step_of_the_clock_of_redis_loses_no_job(tmp_path, monkeypatch):
    from components.jobs import remote

    with redis_server(tmp_path) as redis:
        jobs = remote.CeleryJobs(f"redis://127.0.0.1:{redis.port}")
        jobs.still_here("job")
        jobs.redis.flushall()  # As a step forward does, by making every mark expire.
        assert jobs.trouble("job") is None
        jobs.still_here("job")
        monkeypatch.setattr(remote, "DOUBT_SECONDS", 0)
        assert jobs.trouble("job") is None
        jobs.redis.delete("job-alive")
        eventually(lambda: jobs.trouble("job") == supervision.LOST)


def step_clock(monkeypatch, seconds):
    """As this process sees a step: the time of day moves, and so does that of the boot."""
    now, boot = time.time, psutil.boot_time()
    monkeypatch.setattr(time, "time", lambda: now() + seconds)
    monkeypatch.setattr(psutil._pslinux, "boot_time", lambda: boot + seconds)


@pytest.mark.parametrize("seconds", [7200, -7200])
def test_a_job_outlives_a_step_of_the_clock_but_not_its_watcher(tmp_path, monkeypatch, seconds):
    monkeypatch.setenv("LOSSYLOOP_CACHE", str(tmp_path))
    monkeypatch.setattr(limits, "UNWATCHED_SECONDS", 0.4)
    jobs, key = local.LocalJobs(), "job-" + "0" * 32
    handle = local._identity(psutil.Process())
    jobs.get_progress(key)
    attention = supervision.Attention(jobs, key)
    assert attention.lasts()

    step_clock(monkeypatch, seconds)
    assert jobs.trouble(handle) is None
    for _ in range(6):
        assert attention.lasts()
        time.sleep(0.1)
        jobs.get_progress(key)
    eventually(lambda: not attention.lasts(), seconds=5)
