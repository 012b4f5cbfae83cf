"""A loop's cost and RMS values, shown alike on every page."""

import math
from collections.abc import Mapping

import numpy as np

from components.view import Table, number
from engine.problem import Performance, Problem
from engine.studies.verdict import times_text


def ratio_text(ratio: float) -> str:
    """A cost over the perfect link's, for a fact or a table cell."""
    return f"{times_text(ratio)} × perfect link" if math.isfinite(ratio) else "infinite"


def performance_table(
    problem: Problem, performance: Performance, others: Mapping[str, Performance] | None = None, note: str = ""
) -> Table:
    """The cost, and each signal's RMS in its own unit, beside the perfect link's and any ``others`` by name."""
    columns = {"This design": performance, **(others or {}), "Perfect link": problem.perfect_link}
    sizes = np.array([np.append(column.states, column.inputs) for column in columns.values()]).T
    rows = [
        ["Cost, over the perfect link's", *(number(column.ratio, 4) for column in columns.values())],
        *(
            [signal.title, *map(number, row)]
            for signal, row in zip(problem.states + problem.inputs, sizes, strict=True)
        ),
    ]
    about = f"The cost is the mean of x′Qx + u′Ru: {problem.perfect_cost:.3g} over a perfect link."
    return Table("Cost, and the RMS of each signal", ["", *columns], rows, f"{about} {note}".strip())
