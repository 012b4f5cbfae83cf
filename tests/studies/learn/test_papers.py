"""The list behind /papers: its marks, its coverage of the works, and its links."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from components.catalogue import by_route
from components.serving.live import answer
from engine import studies
from engine.studies.learn.papers import study as papers
from engine.studies.learn.papers.rows import Check, Claim, Finding, Numbers, Unavailable
from engine.studies.learn.papers.works import WORKS
from engine.studies.lookup import settings_for
from pages.learn.papers import show, view

# By item, the marks of its rows in order: Reproduced, Differs, or Not checkable.
EXPECTED = {
    "anytime": {
        "Figure 1": "N", "Example 1": "N", "Figure 2": "R", "Figure 3": "RD", "Example 2": "N", "Figure 4": "RN",
    },
    "delayless": {
        "Figures 1, 2": "N", "Figures 3–6": "N", "Section 5.1": "R", "Figure 3": "RRRD", "Section 5.2": "RD",
        "Figure 4": "R", "Figure 5": "R", "Figures 4, 5": "R", "Table 1": "RD", "Figure 6": "R", "Table 2": "RD",
        "Table 3": "R", "Section 5.3.2": "DDRD", "Section 5.4": "RD", "Table 4": "RDDDD",
    },
    "rate_cost": {"Four states": "RD"},
    "network": {
        "Sinopoli et al., IV": "RRR", "JitterTime, example 1": "R", "Jitterbug, networked servo": "R",
        "Gripenberg's pair": "R", "Ahmadi and others' pair": "R", "Parrilo and Jadbabaie's three": "R",
        "Ando and Shih's pair": "R",
    },
    "clocks": {
        "Figures 1.1–1.5, 2.1–2.3, 2.5, 2.6, 3.1–3.7, 3.9–3.14, 4.1–4.3, 6.1": "N",
        "Example 2.1": "R", "Table 2.1, Figure 2.4": "R", "Example 2.2": "RRD", "Example 2.3": "RR",
        "Figure 3.8": "N", "Tables 3.1, 3.2": "NR", "Table 3.3": "N", "Tables 3.1–3.3": "N", "Table 3.4": "RD",
        "Table 3.5": "RD", "Table 3.6": "N", "Example 3.1": "R", "Tables 3.7, 3.8": "N", "Table 3.9": "N",
        "Table 3.10": "N", "Table 4.1": "N", "Table 4.1, Figures 4.4, 4.5": "N", "Section 4.3.5": "D",
        "Example 5.1": "RRD", "Section 5.5": "RR", "Section 6.2": "RN", "Figure 6.2": "N", "Figure 6.3": "R",
        "Figure 6.4": "R", "Example 6.1": "RRRDRD", "Example 6.2": "R", "Example 6.3": "NN",
    },
}  # fmt: skip
# What each work numbers: by kind, the last number of each chapter.
CONTENTS = {
    "anytime": {"Figure": "4", "Example": "2"},
    "delayless": {"Figure": "6", "Table": "4"},
    "rate_cost": {},
    "network": {},
    "clocks": {"Figure": "1.5 2.6 3.14 4.5 6.4", "Table": "2.1 3.10 4.1", "Example": "2.3 3.1 5.1 6.3"},
}
ROWS = [row for work in WORKS.values() for row in work.rows]


@pytest.fixture(scope="module")
def snapshots():
    return list(papers.run(papers.PapersSettings()))


@pytest.fixture(scope="module")
def checks(snapshots):
    return [check for found in snapshots[-1].checks.values() for check in found]


@pytest.mark.parametrize("work", WORKS)
def test_each_row_has_its_expected_mark(snapshots, work):
    marks = {}
    for check in snapshots[-1].checks[work]:
        marks[check.row.item] = marks.get(check.row.item, "") + papers.MARKS[check.mark][0]
    assert marks == EXPECTED[work]
    assert len({row.name for row in WORKS[work].rows}) == len(WORKS[work].rows)


def up_to(last, first="1"):
    chapter, dot, number = last.rpartition(".")
    return {f"{chapter}{dot}{n}" for n in range(int(first.rpartition(".")[2]), int(number) + 1)}


@pytest.mark.parametrize("work", WORKS)
def test_every_table_figure_and_example_has_a_row(work):
    listed = {}
    for row in WORKS[work].rows:
        for kind, numbers in re.findall(r"(Figure|Table|Example)s? ([\d.,– ]+)", row.item):
            for first, last in re.findall(r"([\d.]+)(?:–([\d.]+))?", numbers):
                listed.setdefault(kind, set()).update(up_to(last or first, first))
    assert listed == {kind: set().union(*map(up_to, ends.split())) for kind, ends in CONTENTS[work].items()}


def test_every_difference_shows_a_calculation(checks):
    for check in checks:
        assert check.ours and not re.search(r"\b(nan|inf)\b", check.ours), check.row.name
        if check.mark == "differs":
            assert re.search(r"\d", check.finding.why) and check.finding.why in check.ours, check.row.name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        # From separate implementations, so that a row cannot go on differing for a new reason.
        ("Loss limit from (43)", [35.78]),
        ("Rate of the central quantiser", [5.03]),
        ("Sum rate of two copies", [7.265]),
        ("Sum rate of three copies", [8.113]),
        ("Sum rates by (40)", [7.004, 6.665]),
        ("Efficiencies", [0.497, 0.566, 0.718, 0.323, 0.427, 0.706]),
        ("at costs 33, 40 and 80", [6.173, 3.272, 1.603]),
        ("Table 3.4: Improved", [13.574, 18.667, 22.870]),
        ("Initial states", [10, 10, 10, 10, 10, 25, 10, -5, 25]),
    ],
)
def test_our_side_of_a_difference(checks, name, expected):
    (check,) = (check for check in checks if name in check.row.name)
    assert np.ravel(check.finding.value)[: len(expected)] == pytest.approx(expected, abs=0.01)


def test_table_1_is_not_the_cheapest_map(checks):
    (check,) = (check for check in checks if check.row.name == "Table 1: Cost of the map")
    assert "35.33. Least: 28." in check.ours


def test_marks_follow_the_comparison(checks):
    for check in checks:
        published = check.row.published
        if isinstance(published, Numbers):
            assert not published.labels or len(published.labels) == len(published.printed)
            for shift, mark in ((0, "reproduced"), (1.01, "differs"), (-1.01, "differs"), (math.nan, "differs")):
                ours = published.printed.copy()
                ours[-1] += shift * (published.allowed[-1] or 1)
                assert replace(check, finding=Finding(ours)).mark == mark, check.row.name
        elif isinstance(published, Claim):
            assert [Check(check.row, Finding(holds)).mark for holds in (True, False)] == ["reproduced", "differs"]


def test_the_anytime_paper_is_credited_with_no_numbers():
    assert not any(isinstance(row.published, Numbers) for row in WORKS["anytime"].rows)


def test_timings_name_a_benchmark_and_are_not_compared():
    timings = [row for row in ROWS if row.subject.startswith("Time")]
    assert timings
    for row in timings:
        name = re.search(r"make bench ARGS=(\w+)", row.compute().text)[1]
        assert isinstance(row.published, Unavailable)
        assert (Path(__file__).parents[3] / "benchmarks" / f"bench_{name}.py").exists()
        page = by_route()[row.link.route]
        assert next(iter(page.jobs[0].run(page.settings.complete(**row.link.changes)))).verdict, row.name


def test_every_link_opens_without_a_refusal():
    for link in {repr(row.link): row.link for row in ROWS}.values():
        values = dict(settings_for(link.route, dict(link.changes)))
        shown = json.loads(answer({"route": link.route, "values": values, "changes": None}))["view"]
        assert not shown["failed"] and shown["figures"], (link, shown["verdict"])


def test_slow_rows_wait_and_then_fill_in_one_by_one(snapshots):
    settings = papers.PapersSettings()
    views = [view(settings), *(show(settings, snapshot) for snapshot in snapshots[1:])]
    cells = [[row[3] for table in shown.tables for row in table.rows] for shown in views]
    slow = sum(row.slow for row in ROWS)
    assert [ours.count("Run computes it.") for ours in cells] == list(range(slow, -1, -1))
    assert sum(sum(bar["x"]) for bar in views[-1].figures["marks"]["data"]) == len(ROWS)
    assert f"Not run yet: {slow}." in views[0].verdict.text and "Not run" not in views[-1].verdict.text


def test_filters_keep_the_rows_that_could_still_match():
    def marks(**settings):
        shown = papers.preview(papers.PapersSettings(**settings)).shown
        return {(work, check.mark) for work, found in shown.items() for check in found}

    assert marks(work="delayless", mark="differs") == {("delayless", "differs"), ("delayless", "waiting")}
    unchecked = marks(mark="unchecked")
    assert {work for work, mark in unchecked if mark == "waiting"} == {"anytime", "clocks"}  # Slow results of our own.
    assert {each for each in unchecked if each[1] != "waiting"} == {
        (work, "unchecked") for work in WORKS if work not in ("rate_cost", "network")
    }
    nothing = studies.run("/papers", search="no such row").verdict
    assert nothing.headline == "No row matches." and marks(**nothing.actions[0].changes)


def test_a_long_table_can_be_listed_entry_by_entry():
    _, counts = view(papers.PapersSettings(search="table  2.1", entries=True)).tables
    assert len(counts.rows) == 60 and ["n = 5, count", "541", "541", "yes"] in counts.rows
