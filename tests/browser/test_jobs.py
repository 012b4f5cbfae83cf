import re
import sys
import time

import psutil
from playwright.sync_api import expect

from benchmarks.servers import running
from engine.studies import anytime_ensemble

LONG = {"codes": 10_000, "runs": 1000}


def jobs_of(server):
    workers = server.process.children()
    return [job for worker in workers for job in worker.children() if job.status() != psutil.STATUS_ZOMBIE]


def await_no_jobs(screen, server):
    deadline = time.monotonic() + 15
    while jobs_of(server) and time.monotonic() < deadline:
        screen.page.wait_for_timeout(100)
    assert not jobs_of(server)


def start_long_run(screen):
    screen.open("/anytime/ensemble", **LONG).click("Run")
    expect(screen.status).to_contain_text("of 10,000 codes")
    screen.reaches("running")


def test_example_2_finds_k_5_and_goes_stale(screen):
    screen.open("/anytime/ensemble", plant="anytime_2", codes=100).says("Preview")
    screen.run()
    screen.says("Use k = 5. Its median cost over 100 codes")
    expect(screen.page.locator("#stale")).to_be_hidden()
    screen.type("Channel uses per step, n", 16)
    expect(screen.page.locator("#stale")).to_be_visible()
    screen.says("over 100 codes")
    screen.click("Discard it")
    screen.says("Preview")


def test_stop_keeps_what_was_found_and_ends_the_job(screen, server):
    start_long_run(screen)
    screen.click("Stop")
    screen.reaches("stopped")
    await_no_jobs(screen, server)
    done = re.search(r"(\d+) of", screen.status.inner_text())[1]
    screen.says(f"over {done} codes")
    screen.type("Codes per k", 10)
    screen.address(codes=10)
    screen.run()


def test_leaving_the_page_ends_the_job(screen, server):
    start_long_run(screen)
    screen.follow("Home")
    await_no_jobs(screen, server)


def test_a_killed_job_says_so_and_can_be_run_again(screen, server):
    start_long_run(screen)
    for job in jobs_of(server):
        job.kill()
    screen.reaches("failed")
    expect(screen.page.get_by_role("button", name="Run", exact=True)).to_be_enabled()


def test_a_rate_above_capacity_fails_with_its_cause(screen):
    screen.open("/anytime/ensemble", k_from=9, k_to=12).click("Run")
    screen.reaches("failed")
    screen.says("above capacity")


def test_two_users_get_their_own_numbers(screen, visitor):
    screens = {1: screen, 2: visitor(screen.base)}
    for seed, user in screens.items():
        user.open("/anytime/ensemble", codes=40, seed=seed)
    for user in screens.values():
        user.click("Run")
    for seed, user in screens.items():
        *_, result = anytime_ensemble.run(anytime_ensemble.EnsembleSettings.complete(codes=40, seed=seed))
        user.reaches("finished")
        user.says(result.verdict.text)


def test_jobs_run_under_the_launcher_too(visitor):
    with running([sys.executable, "app.py", "--no-browser", "--port", "{port}"]) as server:
        visitor(server.url).open("/anytime/ensemble", codes=10).run()
        assert server.url in server.log.read_text()
