"""Flags, sequence numbers and delays, bare or in the columns of a table."""

import re
from dataclasses import replace

import numpy as np

from engine.errors import InputError
from engine.readers.logs.record import LossTrace, from_arrivals, unwrapped, with_delays
from engine.readers.table import Table, read_table

_LOST = re.compile(r"los[ts]|drop|eras|miss|timeout", re.IGNORECASE)
_ARRIVED = re.compile(r"rec[ev]|deliver|arriv|success|\b(?:ok|rx|ack|acked)\b", re.IGNORECASE)
_NUMBERED = re.compile(r"seq|packet|\bid\b|\bsn\b", re.IGNORECASE)
_DELAY = re.compile(r"delay|latenc|rtt|round.?trip", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])(s|ms|[uµμ]s|ns)(?:ec|econds)?(?![a-z])", re.IGNORECASE)
_SECONDS = {"s": 1.0, "ms": 1e-3, "ns": 1e-9}
_NO_TIME = re.compile(r'\s*+"?(?:nan|na|n/a|null|none|-|\*|inf|lost|timeout)?"?\s*+', re.IGNORECASE)


class UnknownFormat(InputError):
    """The text is not made of numbers."""


def _flags(values: np.ndarray, name: str, ones_lost: bool) -> LossTrace:
    stated = bool(_LOST.search(name)) != bool(_ARRIVED.search(name))
    ones_lost = bool(_LOST.search(name)) if stated else ones_lost
    reading = f"one flag per packet, with 1 {'meaning' if stated else 'taken as'} {'lost' if ones_lost else 'received'}"
    return LossTrace((values == 1) == ones_lost, reading, assumed=not stated)


def _arrivals(numbers: np.ndarray, delays: np.ndarray) -> LossTrace:
    """A negative delay marks a packet that is listed, but lost."""
    sequence = unwrapped(numbers)
    if 2 * (np.diff(sequence) > 0).sum() < len(sequence) - 1 or 4 * len(np.unique(sequence)) < 3 * len(sequence) - 4:
        raise InputError("The numbers are neither 0 or 1 per packet nor rising sequence numbers.")
    arrived = ~(delays < 0)
    return from_arrivals(
        "sequence numbers of arrivals", sequence[arrived], delays[arrived], int(sequence.min()), int(sequence.max())
    )


def _losses(values: np.ndarray, names: tuple[str, ...], delays: np.ndarray, ones_lost: bool) -> LossTrace:
    """From the one column of flags, or else that of sequence numbers, or else the delays alone."""
    flags = [at for at, column in enumerate(values.T) if np.isin(column, (0, 1)).all()]
    named = [at for at in flags if _LOST.search(names[at]) or _ARRIVED.search(names[at])]
    numbered = [at for at, name in enumerate(names) if _NUMBERED.search(name) and at not in flags]
    # Among several columns, one that never changes is some other setting.
    flags = [at for at in flags if len(names) == 1 or not any(names) or np.ptp(values[:, at])]
    is_timed = not np.isnan(delays).all()
    if len(named) == 1 or (len(flags) == 1 and (not numbered or not np.ptp(np.diff(values[:, numbered[0]])))):
        trace = _flags(values[:, (named or flags)[0]], names[(named or flags)[0]], ones_lost)
        if numbered and (np.diff(unwrapped(values[:, numbered[0]])) != 1).any():
            trace = trace.noting(
                "The sequence numbers skip or go back. Only the flags are used, in the order of the rows."
            )
        return replace(trace, delays=with_delays(trace.lost, "", delays).delays)
    if len(numbered) == 1 or (len(names) == 1 and not is_timed):
        return _arrivals(values[:, numbered[0] if numbered else 0], delays)
    if is_timed and not numbered:
        trace = with_delays(delays < 0, "one delay per packet", delays)
        return (
            trace
            if trace.lost.any()
            else trace.noting("Every row has a delay. Packets with no row are not seen as lost.")
        )
    raise InputError("It is not clear which column to use. Head one “lost”, “received” or “seq”.")


def _trace_of_table(table: Table, ones_lost: bool) -> LossTrace:
    values = table.values.T if len(table.values) == 1 else table.values
    names = table.names if len(table.names) == values.shape[1] else ("",) * values.shape[1]
    timed = [at for at, name in enumerate(names) if _DELAY.search(name)]
    if not timed:
        return _losses(values, names, np.full(len(values), np.nan), ones_lost)
    heading = names[timed[0]]
    unit = _UNIT.search(heading)
    delays = values[:, timed[0]] * (_SECONDS.get(unit[1].lower(), 1e-6) if unit else 1)
    others = tuple(name for at, name in enumerate(names) if at not in timed)
    trace = _losses(np.delete(values, timed, axis=1), others, delays, ones_lost)
    if unit:
        return trace
    return replace(trace, delays=None).noting(
        f"The delays are left out: “{heading[:30]}” has no unit. Head it “delay (ms)”."
    )


def _with_gaps_marked(text: str) -> str:
    """-1 wherever a column of delays has no number, which means that the packet was lost."""
    *lines, rest = text.split("\n", 20)
    last = max((at for at, line in enumerate(lines) if _DELAY.search(line)), default=None)
    if last is None:
        return text
    head, body = lines[last], "\n".join([*lines[last + 1 :], rest])
    separator = next((mark for mark in ";\t," if mark in head), "\0")
    if lone := re.fullmatch(r"\s*+([\w-]++) *+[(\[](\w++)[)\]]\s*+", head):
        lines[last] = f"{lone[1]}({lone[2]})"  # Apart, the unit would be read as the name of another column.
    timed = [at for at, name in enumerate(head.split(separator)) if _DELAY.search(name)]
    rows = [line.split(separator) for line in body.split("\n")]
    for cells in rows:
        if len(cells) == head.count(separator) + 1 and re.search("[0-9]" if len(cells) > 1 else r"\S", "".join(cells)):
            for at in timed:
                cells[at] = "-1" if _NO_TIME.fullmatch(cells[at]) else cells[at]
    return "\n".join([*lines[: last + 1], *map(separator.join, rows)])


def columns_trace(text: str, ones_lost: bool) -> LossTrace:
    text = re.sub(r"(?i)\btrue\b", "1", re.sub(r"(?i)\bfalse\b", "0", text))
    head, _, body = text.lstrip().partition("\n") if text.lstrip()[:1].isalpha() else ("", "", text)
    run_on = re.search(r"[01]{8}", body) or len(body.strip().split("\n")) == 1
    if body.strip() and re.fullmatch(r"[01\s,;\[\]]*+", body) and run_on and not re.search(r"[,;\t]", head.strip()):
        return _flags(np.frombuffer(re.sub(r"[^01]", "", body).encode(), dtype=np.uint8) - ord("0"), head, ones_lost)
    try:
        table = read_table(_with_gaps_marked(text))
    except InputError as error:
        lines = [line for line in text[:20_000].split("\n") if line.strip()]
        if 2 * sum(bool(re.search(r"[^\W\d]{2}", line)) for line in lines[1:]) >= len(lines) - 1 and lines:
            raise UnknownFormat(str(error)) from None
        raise
    return _trace_of_table(table, ones_lost)
