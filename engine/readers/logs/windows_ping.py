"""The output of ping on Windows: one line per packet, with no numbers. Only its shape is the same in every language."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.logs.ping import ROUND_TRIP
from engine.readers.logs.record import LossTrace, Summary, checked, from_summary, several_runs, with_delays

READING = "ping output from Windows"
_COUNTS = r"= ?([0-9]{1,10})[^0-9=\n]{1,40}+= ?([0-9]{1,10})[^0-9=\n]{1,40}+= ?([0-9]{1,10})"
_SUMMARY = re.compile(_COUNTS + r"[^0-9=(]{0,20}+\([^()=\n%]{0,25}+%")  # Sent, received, lost, and "(25% loss)".
_SIGN = re.compile(
    r"[0-9][^\s=]{0,12}+ ?[^\s=]{0,4} TTL ?= ?[0-9]"  # A time, and then the hops that are left.
    r"|: \S{1,12}? ?[=<][0-9]++ ?ms ?$"  # Over IPv6, a time alone.
    r"|^Request timed out\.|Reply from \S++ ",
    re.MULTILINE,
)
_HEADER = re.compile(r"(?<!\S)[0-9]{1,5}+(?![0-9.:a-f-])[^=]{4,60}:$")  # "... with 32 bytes of data:".
_SENTENCE_END = re.compile(r"(?:[^.]\.|[^\x00-\x7f].?)$")
_ENGLISH_FAILURE = re.compile(r"timed? out|unreachable|failure|expired", re.IGNORECASE)
_OTHER = re.compile(
    r"(?:\^C|(?:Control|Ctrl|STRG)[-+]\S++|\(.{0,40}\),?|.*:|(?:PS )?[A-Z]:\\.*|[^=]*+=[^=]*+=[^=]*+=.*)"
)


def is_windows_ping(text: str) -> bool:
    return bool(_SUMMARY.search(text) or _SIGN.search(text))


def _delay(line: str) -> float | None:
    """A reply's round trip in seconds, or NaN if it gives none. None if the line is no reply."""
    if ":" not in line or line.count(" = ") > 2:  # Not the line of least, greatest and mean.
        return None
    times = ROUND_TRIP.findall(line)
    if times:
        return float(times[-1].replace(",", ".")) / 1000
    return np.nan if re.search(r"TTL ?= ?[0-9]", line) else None


def _is_failure(line: str) -> bool:
    """In every language, a failure is a sentence."""
    return bool(_SENTENCE_END.search(line[-3:]) or _ENGLISH_FAILURE.search(line))


def _unchecked(trace: LossTrace, failures: list[str], skipped: int) -> LossTrace:
    """With no summary to check against, say what rests on the shape of the lines alone."""
    if guessed := list(dict.fromkeys(line for line in failures if not _ENGLISH_FAILURE.search(line))):
        shown = " and ".join(f"“{line[:60]}”" for line in guessed[:3])
        trace = trace.noting(f"The log has no summary. Lines such as {shown} are taken as lost packets.")
    if skipped:
        trace = trace.noting(
            f"The log has no summary. Lines that are neither a reply nor a failure are skipped: {skipped:,}."
        )
    return trace


def windows_ping_trace(text: str) -> LossTrace:
    ends = list(_SUMMARY.finditer(text))  # Ctrl+Break prints one without ending the run.
    summary = Summary(int(ends[-1][1]), int(ends[-1][2])) if ends else None
    lines = [line for raw in text.split("\n") if (line := raw.strip())]
    headers = [at for at, line in enumerate(lines) if line.endswith(":") and _HEADER.search(line)]
    if len(headers) > 1:
        raise several_runs("ping")
    last_summary = max(
        (at for at, line in enumerate(lines) if "=" in line and _SUMMARY.search(line + " (%")), default=len(lines)
    )
    answers = [
        (line, delay)
        for line in lines[headers[0] + 1 if headers else 0 :]
        if (delay := _delay(line)) is not None or not _OTHER.fullmatch(line)
    ]
    if summary:
        after = lines[last_summary + 1 :]
        if any(_delay(line) is not None for line in after):  # The run went on after its last summary.
            summary = None
        else:
            del answers[len(answers) - sum(not _OTHER.fullmatch(line) for line in after) :]
    # Other lines count only if the summary needs them.
    packets = [(line, delay) for line, delay in answers if delay is not None or _is_failure(line)]
    if summary and len(answers) == summary.sent != len(packets):
        packets = answers
    if not packets:
        return from_summary(READING, summary)
    delays = [np.nan if delay is None else delay for _, delay in packets]
    trace = with_delays([delay is None for _, delay in packets], READING, delays)
    failures = [line for line, delay in packets if delay is None]
    if summary is None:
        return _unchecked(trace, failures, len(answers) - len(packets))
    # Windows counts a router's "unreachable" as received, and an interrupted packet as lost with no line.
    excused = min(max(summary.received - (len(packets) - len(failures)), 0), sum(":" in line for line in failures))
    if excused:
        trace = trace.noting(
            f"{summary}. Of those, {excused:,} are error messages such as “unreachable”, taken here as lost."
        )
    if not summary.sent - 1 <= len(packets) <= summary.sent:
        raise InputError(
            f"Ping sent {summary.sent} packets, but the text has a line for {len(packets)}. Give all its output."
        )
    return checked(trace, Summary(summary.sent, summary.received - excused))
