"""A loop's cost and RMS values, shown alike on every page."""

import math
from collections.abc import Mapping

import numpy as np

from components.view import Table, number
from engine.problem import Performance, Problem
from engine.studies.verdict import times_text


def ratio_text(ratio: float) -> str:
    """A cost over the perfect link's, for a fact or a table cell."""
    return f"{times_text(ratio)} × perfect" if math.isfinite(ratio) else "infinite"


def performance_table(
    problem: Problem,
    performance: Performance | Mapping[str, Performance],
    note: str = "",
    perfect: Performance | None = None,
) -> Table:
    """The cost, and each signal's RMS in its own unit, of one design or several by name, beside the perfect link's."""
    named = performance if isinstance(performance, Mapping) else {"This design": performance}
    perfect = perfect or problem.perfect_link
    columns = {**named, "Perfect link": perfect}
    sizes = np.array([np.append(column.states, column.inputs) for column in columns.values()]).T
    names = [signal.title for signal in problem.states + problem.inputs]
    rows = [
        ["Cost, over the perfect link's", *(number(column.ratio, 4) for column in columns.values())],
        *([name, *map(number, row)] for name, row in zip(names, sizes, strict=True)),
    ]
    about = f"The cost is the mean of x′Qx + u′Ru: {perfect.cost:.3g} with a perfect link."
    return Table("Cost, and the RMS of each signal", ["", *columns], rows, f"{about} {note}".strip())
