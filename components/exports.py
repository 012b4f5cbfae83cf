"""A view's figures and tables as rows, for the browser's downloads and the command line alike."""

import itertools
from collections.abc import Iterator
from typing import Any

from components.view import Figure, plain


def _title(layout: dict[str, Any], axis: str) -> str:
    spec = layout.get(f"{axis}axis") or layout.get("scene", {}).get(f"{axis}axis") or {}
    return spec.get("title", {}).get("text") or axis


def _points(trace: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    """Per point: x, y, z and the two ends of its interval."""
    x, y, z = (trace.get(axis) or [] for axis in "xyz")
    if z and isinstance(z[0], list):
        x = x or itertools.count(trace.get("x0", 0), trace.get("dx", 1))
        columns = list(itertools.islice(x, len(z[0])))
        for row, values in zip(y or itertools.count(trace.get("y0", 0), trace.get("dy", 1)), z, strict=False):
            yield from ((column, row, value, None, None) for column, value in zip(columns, values, strict=False))
        return
    bars = trace.get("error_y", {})
    sides = ((-1, bars.get("arrayminus", bars.get("array", []))), (1, bars.get("array", [])))
    low, high = (
        [None if None in (height, bar) else height + sign * bar for height, bar in zip(y, lengths, strict=False)]
        for sign, lengths in sides
    )
    yield from itertools.zip_longest(x or range(len(y)), y, z, trace.get("low", low), trace.get("high", high))


def figure_rows(figure: Figure) -> Iterator[list[Any]]:
    """Every plotted point, one per row, under the names of its axes."""
    figure = plain(figure)
    yield ["series", *(_title(figure["layout"], axis) for axis in "xyz"), "interval from", "interval to"]
    for index, trace in enumerate(figure["data"], 1):
        name = trace.get("name") or trace.get("legendgroup") or f"series {index}"
        yield from ([name, *point] for point in _points(trace | trace.get("meta", {})) if point[:2] != (None, None))


def table_rows(table: Any) -> Iterator[list[str]]:
    """A table's head and cells as text."""
    table = plain(table)
    for row in filter(None, [table["head"], *table["rows"]]):
        yield [cell if isinstance(cell, str) else cell.get("value", cell["label"]) for cell in row]
