"""The output of ping."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.logs.record import LossTrace, gaps, unwrapped

_PING_NUMBER = re.compile(r"\b(?:icmp_)?[sr]eq[= ]([0-9]{1,10})\b")
_ROUND_TRIP = re.compile(r"[=<] ?[0-9.,]{1,12} ?ms\b")
_WINDOWS_LOSS = re.compile(r"timed out|unreachable|failure|expired", re.IGNORECASE)
_SENT = re.compile(r"\b([0-9]{1,10}) packets transmitted|Sent = ([0-9]{1,10})")


def is_ping(text: str) -> bool:
    """Whether a text is the output of ping."""
    return bool(re.search(r"icmp_[sr]eq|\bttl=|Request timed out|Reply from", text, re.IGNORECASE))


def ping_trace(text: str) -> LossTrace:
    lines, sent = text.split("\n"), [int(a or b) for a, b in _SENT.findall(text)]
    if len(sent) > 1:
        raise InputError("The text holds several runs of ping. Give one at a time.")
    numbered = [
        (int(found[1]), bool(_ROUND_TRIP.search(line))) for line in lines if (found := _PING_NUMBER.search(line))
    ]
    if numbered:
        numbers, replied = unwrapped(np.array([number for number, _ in numbered], float)), [ok for _, ok in numbered]
        first, last = int(numbers.min()), int(numbers.max())
        if "PING " in text:  # From its very start: Linux counts from 1, and says "bytes of data".
            first = min(first, int("bytes of data" in text))
            last = max([last, *(first + count - 1 for count in sent)])
        return LossTrace(gaps(numbers[replied], first, last), "ping output")
    answers = [line for line in lines if "ttl=" in line.lower() or "time" in line or _WINDOWS_LOSS.search(line)]
    lost = [not _ROUND_TRIP.search(line) for line in answers if _ROUND_TRIP.search(line) or _WINDOWS_LOSS.search(line)]
    if sent and sent[0] != len(lost):
        raise InputError(f"Ping sent {sent[0]} packets, but the text has a line for {len(lost)}. Give all its output.")
    return LossTrace(np.array(lost, dtype=bool), "ping output")
