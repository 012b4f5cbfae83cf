"""Every published table, figure and example beside our own result."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from components import figures as fig
from components.page import Job, Page
from components.view import Figure, Table, View
from engine.errors import Action
from engine.studies.learn.papers import study
from engine.studies.learn.papers.rows import Check, Numbers, figures
from engine.studies.learn.papers.works import WORKS

MARKS = study.MARKS | {"waiting": "Not run yet"}
SIGNS = {"reproduced": "✓", "differs": "≠", "unchecked": "○", "waiting": "▷"}
PENDING = "Run computes it."
COLOURS = {"reproduced": fig.SAFE, "differs": fig.LIMIT, "unchecked": fig.GREY, "waiting": fig.tint(fig.BLUE, 0.35)}


def summary(result: study.PapersResult) -> Figure:
    names, bars = [WORKS[work].name for work in result.checks], []
    for mark, label in MARKS.items():
        counts = [sum(check.mark == mark for check in checks) for checks in result.checks.values()]
        if any(counts):
            text = {"text": [f"{count or ''}" for count in counts], "textposition": "inside", "textangle": 0}
            bar = {"type": "bar", "orientation": "h", "x": counts, "y": names, "marker": {"color": COLOURS[mark]}}
            bars.append({**bar, **text, "name": label, "insidetextanchor": "middle", "showlegend": True})
    works = fig.axis("", type="category", autorange="reversed", ticksuffix=" ")
    return fig.figure("Rows by work and mark", bars, fig.axis("Rows"), works, barmode="stack")


def cells(check: Check) -> list[str | Action]:
    row = check.row
    mark = f"{SIGNS[check.mark]}\N{NO-BREAK SPACE}{MARKS[check.mark]}"
    item = f"{row.item}\n{row.subject}"
    return [item, mark, row.published.text, check.ours or PENDING, row.published.tolerance, row.link]


def entries(checks: list[Check]) -> Iterator[Table]:
    """One table for each row that stands for many numbers."""
    for check in checks:
        if isinstance(numbers := check.row.published, Numbers) and numbers.labels:
            printed = [figures(value, numbers.digits) + numbers.unit for value in numbers.printed]
            found = [[PENDING, ""]] * len(printed)
            if check.finding:
                values = np.ravel(np.asarray(check.finding.value, float))
                found = [
                    [figures(value, numbers.digits + 1) + numbers.unit, "yes" if agrees else "no"]
                    for value, agrees in zip(values, numbers.agreement(values), strict=True)
                ]
            rows = [[label, text, *ours] for label, text, ours in zip(numbers.labels, printed, found, strict=True)]
            yield Table(
                check.row.name, ["Entry", "Published", "Ours", "Agrees"], rows, f"Tolerance: {numbers.tolerance}."
            )


def draw(settings: study.PapersSettings, result: study.PapersResult) -> View:
    tables = []
    for work, checks in result.shown.items():
        head = ["Item", "Mark", "Published", "Ours", "Tolerance", "Page"]
        tables.append(Table(WORKS[work].name, head, [cells(check) for check in checks], WORKS[work].source))
        if settings.entries:
            tables += entries(checks)
    return View(result.verdict, {"marks": summary(result)}, tables=tables)


def view(settings: study.PapersSettings) -> View:
    result = study.preview(settings)
    status = "Run adds the simulations and designs." if result.slow else "These rows need no run."
    return replace(draw(settings, result), status=status)


def show(settings: study.PapersSettings, result: study.PapersResult) -> View:
    progress, left = result.done / result.slow if result.slow else 1, result.slow - result.done
    status = f"{left} of {result.slow} slow rows not run yet" if left else "every row is computed"
    return replace(draw(settings, result), progress=progress, status=status)


HOW = """
Each row holds what a work prints and a calculation by the engine that the other pages use. The mark follows
from comparing the two, and the tests read the same list.

- **Reproduced.** Every number lies within the tolerance, or the statement passes the test shown. A tolerance
  allows for the printed rounding and, in a simulation, for sampling. Simulations use seed 0.
- **Differs.** At least one number does not, or the statement fails. Our side then shows the calculation behind
  the difference. Some are slips in the last digit, and some change a conclusion.
- **Not checkable.** The data are not given, our copy lacks the picture or the number, or there is nothing to
  compute. Where we can, we show a like result of our own.

Our copy of the anytime paper has lost its formulas and most numbers. Only its prose counts as published, and its
two examples are rebuilt, so every value for them is ours. Times from another machine and other solvers are not
compared: those rows name our benchmark, and open the page that runs the same task.

**Open** leads to the page with the row's settings. The delayless loss page gives all codes one sum rate and
uses our own index maps, so its numbers can differ a little from those here, which use the paper's steps and maps.
"""

PAGE = Page(
    route="/papers",
    section="Learn",
    order=2,
    name="The papers",
    question="Do we get the published numbers?",
    settings=study.PapersSettings,
    view=view,
    controls=("work", "mark", "search", "entries"),
    figures={"marks": "strip"},
    presets=(
        Action("What differs", {"work": "all", "mark": "differs", "search": "", "entries": False}),
        Action(
            "Noise by packets (Table 2)", {"work": "delayless", "mark": "all", "search": "Table 2", "entries": True}
        ),
        Action("Timings", {"work": "clocks", "mark": "all", "search": "Time", "entries": False}),
        Action("Everything", {"work": "all", "mark": "all", "search": "", "entries": False}),
    ),
    jobs=[Job(study.run, show, warm={"work": "delayless", "search": "Section 5.4"})],
    how=HOW,
)
