"""The text format in which Octave saves variables by default."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from engine.errors import InputError
from engine.readers.limits import MOST_NUMBERS, check_shape
from engine.readers.values import Value, with_struct_fields

_HEADER = re.compile(r"[#%] (\w++): *+(.*+)")
_NAMED = re.compile(r"^[#%] name: .*+\n[#%] type: ", re.MULTILINE)
_OBJECT = "Octave objects such as ss cannot be read. Use: [A, B, C, D, Ts] = ssdata(sys); save plant.mat A B C D Ts"


@dataclass
class _Entry:
    name: str
    headers: dict[str, str] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.headers.get("type", "").removeprefix("global ")

    @property
    def members(self) -> int:
        """How many of the entries that follow belong to this one."""
        if self.kind == "cell":
            sizes = [self.headers["rows"], self.headers["columns"]] if "rows" in self.headers else self.lines[0].split()
            return int(np.prod([int(size) for size in sizes], dtype=float))
        # A function handle is followed by the variables that it has captured.
        return (
            int(self.headers.get("length", 0))
            if self.kind in ("scalar struct", "struct", "class", "function handle")
            else 0
        )


def is_octave_text(text: str) -> bool:
    return text.lstrip().startswith(("#", "%")) and bool(_NAMED.search(text[:2000]))


def _entries(text: str) -> list[_Entry]:
    entries: list[_Entry] = []
    for line in text.split("\n"):
        header = _HEADER.fullmatch(line.strip())
        if header and header[1] == "name":
            entries.append(_Entry(header[2]))
        elif entries and header:
            entries[-1].headers[header[1]] = header[2]
        elif entries and line.strip():
            entries[-1].lines.append(line)
    return entries


def _array(entry: _Entry, share: int) -> Value:
    kind, headers = entry.kind, entry.headers
    if kind.endswith("string"):
        return "".join(entry.lines)
    if "complex" in kind:
        return InputError(f"{entry.name[:30]} is complex, and a real matrix is needed.")
    if not kind.endswith(("scalar", "matrix", "bool")) or "permutation" in kind:
        return InputError(f"{entry.name[:30]} is an Octave {kind[:30]}, not a plain matrix.")
    values = np.array(" ".join(entry.lines).replace("NA", "nan").split(), dtype=float)
    if "ndims" in headers:  # The sizes, and then the entries column by column.
        count = int(headers["ndims"])
        array = values[count:].reshape(values[:count].astype(int), order="F")
        return np.moveaxis(array, 2, 0) if count == 3 else array
    if "rows" not in headers:
        return values.reshape(())
    shape = int(headers["rows"]), int(headers["columns"])
    if "diagonal" not in kind and "sparse" not in kind:
        return values.reshape(shape)
    check_shape((*shape, share), entry.name[:30])
    matrix = np.zeros(shape)
    if "diagonal" in kind:
        matrix[np.diag_indices(min(shape))] = values.reshape(min(shape))
    else:
        rows, columns, nonzero = values.reshape(int(headers["nnz"]), 3).T
        matrix[rows.astype(int) - 1, columns.astype(int) - 1] = nonzero
    return matrix


def _value(entry: _Entry, rest: Iterator[_Entry], share: int) -> Value:
    """An entry's value. A struct or a cell takes its members from the entries that follow."""
    members = []
    for _ in range(min(entry.members, MOST_NUMBERS)):
        member = next(rest)
        members.append((member.name, _value(member, rest, share)))
    if entry.kind == "scalar struct":
        return dict(members)
    cells = [value for _, value in members if isinstance(value, str | np.ndarray)]
    if entry.kind == "cell" and len(cells) == len(members) and len({np.shape(cell) for cell in cells}) == 1:
        return np.array(cells)
    return InputError(_OBJECT) if entry.kind == "class" else _array(entry, share)


def octave_variables(text: str) -> dict[str, Value]:
    """The variables of a file; the fields of a struct count as variables."""
    entries = _entries(text)
    share = sum("diagonal" in entry.kind or "sparse" in entry.kind for entry in entries)
    rest, loaded = iter(entries), {}
    for entry in rest:
        try:
            with np.errstate(all="ignore"):
                loaded[entry.name] = _value(entry, rest, share)
        except InputError:
            raise
        except (ValueError, LookupError, StopIteration, RecursionError, OverflowError):
            raise InputError(f"The Octave file is damaged or cut short at {entry.name[:30]}. Save it again.") from None
    return with_struct_fields(loaded)
