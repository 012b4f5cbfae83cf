"""Matrices laid out under or beside their names, as MATLAB displays them or a spreadsheet holds them."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.table import find_separator, read_table
from engine.readers.values import Value

_NAMES = "a|b|c|d|ts|dt|num|den|numerator|denominator|zeros|poles|gain|sample[ _]time"
# A known name alone or before its first row; or any name and "=" alone, as MATLAB displays a value.
_LABEL = re.compile(
    rf"""[\s,;|"]*+(?:matrix\ )?(?:
        (?P<known>{_NAMES})(?:\ matrix)?"?\ *+[=:]?"?
        (?P<row>[\s,;|]*+|[\s,;|]++"?[-+.0-9][-+.,;|0-9eE\s"]*+(?:seconds)?)
        |(?P<any>[a-z]\w*+)\ *+=\s*+)""",
    re.VERBOSE | re.IGNORECASE,
)
_SCALE = re.compile(r"\s*+(1\.0e[+-][0-9]{1,3}) \*\s*+")
_COLUMNS = re.compile(r"\s*+Columns? [0-9]++(?: (?:through|and) [0-9]++)?:?\s*+")
_SIGNAL_NAMES = re.compile(r"^(?:\s*+[xuy][0-9]++\b)++")  # The row and column heads of a displayed ss object.
_TIME_BASE = re.compile(r"[\s,;\"]*+(continuous|discrete)(?:[- ]time)?(?: [-a-z ]*+\.)?[\s,;\"]*+", re.IGNORECASE)
_CODE = re.compile(r"[\[\]()]|\w *+= *+[^\s\",;]")


def is_display(lines: list[str]) -> bool:
    """Whether a matrix is shown with MATLAB's common factor or in groups of columns."""
    return any(_SCALE.fullmatch(line) or _COLUMNS.fullmatch(line) for line in lines[:8])


def displayed_matrix(lines: list[str], first: int = 1, separator: str | None = None) -> np.ndarray:
    """One matrix from lines that start at line ``first`` of the text."""
    scale, groups = 1.0, [(first, list[str]())]
    for number, line in enumerate(lines, first):
        if found := _SCALE.fullmatch(line):
            scale, line = float(found[1]), ""
        elif _COLUMNS.fullmatch(line):
            groups.append((number, []))
            line = ""
        groups[-1][1].append(_SIGNAL_NAMES.sub("", line))
    texts = [(start, "\n".join(group)) for start, group in groups]
    filled = [(start, text) for start, text in texts if text.strip()] or texts[:1]
    parts = [read_table(text, separator=separator, first_line=start).values for start, text in filled]
    if len({len(part) for part in parts}) > 1:
        raise InputError("The groups of columns have different numbers of rows. Paste the whole display.")
    with np.errstate(all="ignore"):
        return scale * np.hstack(parts)


def labelled_variables(text: str) -> dict[str, Value]:
    """The matrices under each label; empty if the text has no labels or is a script."""
    lines = text.split("\n")
    labels = [(at, found) for at, line in enumerate(lines) if (found := _LABEL.fullmatch(line))]
    if not labels:
        return {}
    variables: dict[str, Value] = {}
    for at, found in labels:
        lines[at] = (found["row"] or "").removesuffix("seconds")
    for at in range(labels[0][0], len(lines)):
        if _CODE.search(lines[at]) and not lines[at].lstrip().startswith(("#", "%")):
            return {}
    for at, line in enumerate(lines):
        if base := _TIME_BASE.fullmatch(line):
            variables["time_base"], lines[at] = base[1].lower(), ""
    if all("=" in found[0] and found["row"] and found["row"].strip() for _, found in labels):
        return {}  # `A = 2; B = 1;` is a script.
    separator = find_separator(lines[labels[0][0] :])
    for (at, found), (end, _) in zip(labels, [*labels[1:], (len(lines), None)], strict=True):
        name = found["known"] or found["any"]
        try:
            if name in variables:
                raise InputError(f"Line {at + 1}: {name} is given twice.")
            variables[name] = displayed_matrix(lines[at:end], at + 1, separator)
        except InputError as error:
            variables[name] = error
    return variables
