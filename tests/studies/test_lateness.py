"""A link's delays and its deadline, on the pages that were made for loss."""

import numpy as np
import pytest

from components.catalogue import by_route
from engine import studies
from engine.studies.channel_choice import ChannelChoice
from engine.studies.imports import propose
from engine.studies.start.setup import Setup
from tests.studies.buttons import assert_run_refused_with_a_remedy

PING = "\n".join(f"icmp_seq={at} ttl=9 time={60 if at % 10 == 3 else 4.5} ms" for at in range(1, 101) if at != 50)
LINK = {"plant": "ball_and_beam", **propose("trace", "trace", PING.encode(), "").actions[0].changes}
PAGES = [
    page for page in by_route().values() if issubclass(page.settings, ChannelChoice) and page.section != "Networks"
]


def test_the_import_keeps_the_delays_and_late_packets_count_as_lost():
    settings = Setup.complete(**LINK)
    assert np.nanmax(settings.log().delays) == 0.06 and settings.recorded(1).lost.sum() == 1
    assert [settings.updated({"deadline": deadline}).recorded(1).lost.sum() for deadline in (4.5, 60)] == [11, 1]


def test_a_lone_column_of_delays_may_have_a_space_before_its_unit():
    log = Setup.complete(channel="trace", trace="delay (ms)\n4\nlost\n60").log()
    assert log.lost.tolist() == [False, True, False] and log.delays[2] == 0.06


@pytest.mark.parametrize("page", PAGES, ids=[page.route for page in PAGES])
def test_every_page_with_a_link_says_what_it_makes_of_the_delay(page):
    ignored, counted = (page.view(page.settings.complete(**LINK, deadline=time)).verdict.text for time in (0, 10))
    assert ignored.count("assumes no delay") == 1 and "up to 60 ms" in ignored
    assert "10.0% of packets that take over 10 ms" in counted and "part of the plant" in counted


def test_the_verdict_says_what_the_wait_costs_the_perfect_link():
    given = LINK | {"plant": "scalar", "pole": 2, "sensor_noise": 0, "R": 1e-9, "deadline": 10}
    assert "cost 5 times as much" in studies.run("/setup", **given).verdict.text  # 1 + 2², with one step's wait.


def test_the_papers_single_loop_admits_that_it_leaves_the_wait_out():
    assert "left out" in studies.run("/delayless/loss", **LINK | {"plant": "delayless"}, deadline=10).verdict.text


@pytest.mark.parametrize(("deadline", "ticks"), [(10, 1), (50, 5), (120, 12)])
def test_the_waiting_plant_answers_a_pulse_as_the_finely_sampled_one_does_later(deadline, ticks):
    waiting = Setup.complete(**LINK, deadline=deadline).chosen_plant()
    fine = Setup.complete(**LINK, sample_time=0.01).chosen_plant()
    z, x = np.zeros(waiting.order), np.zeros(fine.order)
    for step in range(6):
        z = waiting.A @ z + waiting.B[:, 0] * (step == 0)
        for tick in range(5 * step, 5 * step + 5):
            x = fine.A @ x + fine.B[:, 0] * (ticks <= tick < ticks + 5)
        assert z[: fine.order] == pytest.approx(x, abs=1e-15)


@pytest.mark.parametrize(("deadline", "cause"), [(1, "No packet meets"), (1e5, "room for 38 steps")])
def test_a_deadline_that_cannot_be_used_has_a_remedy(deadline, cause):
    assert_run_refused_with_a_remedy("/setup", LINK | {"deadline": deadline}, cause)
