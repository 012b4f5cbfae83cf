"""The output of fping with -c, -C or -l."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.logs.record import (
    LossTrace,
    Summary,
    checked,
    from_arrivals,
    from_summary,
    several_runs,
    with_delays,
)

READING = "fping output"
_HOST = r"^(?:\[[^\]\n]{1,40}+\] )?(\S{1,255}?)(?: \(\S++\))? *+: "
_PACKET = re.compile(
    _HOST + r"\[([0-9]{1,10})\], (?:[0-9]++ bytes, ([0-9]{1,9}(?:\.[0-9]++)?) ms|timed out)", re.MULTILINE
)
_SUMMARY = re.compile(_HOST + r"xmt/rcv/%(?:loss|return) = ([0-9]{1,10})/([0-9]{1,10})/", re.MULTILINE)
_TIMES = re.compile(
    r"^(\S{1,255}+) ++:((?: (?:-|[0-9]{1,9}+(?:\.[0-9]++)?)){2,}+) *+$", re.MULTILINE
)  # The last line of -C.


def is_fping(text: str) -> bool:
    listed = _TIMES.search(text)
    is_host = listed and re.search("[.:]|localhost", listed[1])  # And not a matrix's name before its row.
    return bool(_PACKET.search(text) or _SUMMARY.search(text) or is_host)


def fping_trace(text: str) -> LossTrace:
    packets, ends, lists = _PACKET.findall(text), _SUMMARY.findall(text), _TIMES.findall(text)
    if len(hosts := dict.fromkeys(found[0] for found in (*packets, *ends, *lists))) > 1:
        names = ", ".join(host[:40] for host in list(hosts)[:4])
        raise InputError(f"This fping output covers {len(hosts)} hosts ({names}). Keep the lines of one.")
    if len(lists) > 1 or (len(ends) > 1 and not packets):
        raise several_runs("fping")
    summary = Summary(int(ends[0][1]), int(ends[0][2])) if len(ends) == 1 else None
    if lists:
        times = np.array([np.nan if entry == "-" else float(entry) / 1000 for entry in lists[0][1].split()])
        if not packets:
            return with_delays(np.isnan(times), READING, times)
        summary = Summary(len(times), int(np.isfinite(times).sum()))
    if not packets:
        return from_summary(READING, summary)
    numbers = [int(number) for _, number, _ in packets]
    replies = [(int(number), float(time) / 1000) for _, number, time in packets if time]
    if len(dict(replies)) < len(replies):
        raise several_runs("fping")
    first, last = min(numbers), max(numbers)
    if summary and summary.received == len(replies):  # Before version 5, a lost packet has no line.
        first, last = 0, max(last, summary.sent - 1)
    arrived, delays = [number for number, _ in replies], [delay for _, delay in replies]
    return checked(from_arrivals(READING, arrived, delays, first, last), summary)
