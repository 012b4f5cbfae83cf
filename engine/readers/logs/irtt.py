"""The output of irtt's client: its JSON, or the text that it prints."""

import re
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.readers.logs.record import LossTrace, Summary, checked, from_arrivals, from_summary, several_runs

READING = "irtt output"
_REPLY = re.compile(r"\bseq=([0-9]{1,10}) rtt=([0-9]{1,12}(?:\.[0-9]++)?)(ns|ms|s|\S{1,2}s)\b")
_SUMMARY = re.compile(r"packets sent/received: ([0-9]{1,10})/([0-9]{1,10})")
_UNITS = {"s": 1.0, "ms": 1e-3, "ns": 1e-9}  # Any other is µs, however that was encoded.


def is_irtt(text: str) -> bool:
    return bool(_REPLY.search(text) or _SUMMARY.search(text))


def irtt_trace(text: str) -> LossTrace:
    replies, ends = _REPLY.findall(text), _SUMMARY.findall(text)
    numbers = [int(number) for number, _, _ in replies]
    if len(ends) > 1 or len(set(numbers)) < len(numbers):
        raise several_runs("irtt")
    summary = Summary(*map(int, ends[0])) if ends else None
    if not replies:
        return from_summary(READING, summary)
    first, last = 0 if "[Connect" in text else min(numbers), max(numbers)
    if summary and summary.received == len(numbers):
        first, last = 0, max(last, summary.sent - 1)
    delays = [float(time) * _UNITS.get(unit, 1e-6) for _, time, unit in replies]
    return checked(from_arrivals(READING, numbers, delays, first, last), summary)


def irtt_json_trace(document: dict[str, Any]) -> LossTrace:
    """`lost` is "false", "true", "true_up" or "true_down", and times are in nanoseconds."""
    try:
        trips, stats = document["round_trips"] or [], document.get("stats", {})
        has_counts = "packets_sent" in stats and "packets_received" in stats
        summary = Summary(int(stats["packets_sent"]), int(stats["packets_received"])) if has_counts else None
        states = [str(trip["lost"]).lower() for trip in trips]
        numbers = np.array([trip["seqno"] for trip in trips], dtype=np.uint32).astype(np.int64).reshape(len(trips))
        delays = np.array([float(trip.get("delay", {}).get("rtt", np.nan)) for trip in trips]) / 1e9
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            "This looks like irtt's JSON, but its round trips lack a valid seqno, lost or delay."
        ) from None
    if strange := set(states) - {"false", "true", "true_up", "true_down"}:
        raise InputError(f"irtt marks a packet as lost “{strange.pop()[:30]}”, which is not understood.")
    if not trips:
        return from_summary(READING, summary)
    arrived = np.array(states) == "false"
    trace = from_arrivals(READING, numbers[arrived], delays[arrived], int(numbers.min()), int(numbers.max()))
    if len(trace.lost) != len(trips):
        raise InputError(f"irtt's round trips span {len(trace.lost):,} packets, but {len(trips):,} are listed.")
    return checked(trace, summary)
