"""Recorded packet loss: flags, sequence numbers, or the output of ping."""

import re
from dataclasses import dataclass

import numpy as np

from engine.checks import Bools, Floats
from engine.errors import InputError
from engine.readers.decoding import plain_text
from engine.readers.table import Table, read_table

MOST_PACKETS = 10_000_000
_LOST = re.compile(r"los[ts]|drop|eras|miss|timeout", re.IGNORECASE)
_ARRIVED = re.compile(r"rec[ev]|deliver|arriv|success|\b(?:ok|rx|ack|acked)\b", re.IGNORECASE)
_NUMBERED = re.compile(r"seq|packet|\bid\b|\bsn\b", re.IGNORECASE)
_PING_NUMBER = re.compile(r"\b(?:icmp_)?[sr]eq[= ]([0-9]{1,10})\b")
_ROUND_TRIP = re.compile(r"[=<] ?[0-9.,]{1,12} ?ms\b")
_WINDOWS_LOSS = re.compile(r"timed out|unreachable|failure|expired", re.IGNORECASE)
_SENT = re.compile(r"\b([0-9]{1,10}) packets transmitted|Sent = ([0-9]{1,10})")


@dataclass(frozen=True)
class LossTrace:
    """Per packet, whether it was lost. ``reading`` says how the text was understood."""

    lost: Bools
    reading: str
    assumed: bool = False  # The text has flags but does not say whether 1 means lost.


def _unwrapped(numbers: Floats) -> np.ndarray:
    """Sequence numbers with the wrap-around of an 8, 16 or 32-bit counter undone."""
    if (numbers != np.round(numbers)).any() or numbers.min() < 0 or numbers.max() >= 2**53:
        raise InputError("Sequence numbers must be whole and not negative. Give those, or a 0 or 1 per packet.")
    period = next((2**bits for bits in (8, 16, 32) if numbers.max() < 2**bits), 2**62)
    jumps = np.diff(numbers)
    wraps = np.cumsum((jumps < -0.75 * period).astype(int))
    # A late packet from before a wrap jumps forward by nearly a period.
    late = np.cumsum((jumps > 0.75 * period) & (wraps > 0))
    return (numbers + period * np.append(0, wraps - late)).astype(np.int64)


def _gaps(arrived: np.ndarray, first: int, last: int) -> Bools:
    if last - first >= MOST_PACKETS:
        raise InputError(f"The sequence numbers span {last - first + 1:,} packets, and the limit is {MOST_PACKETS:,}.")
    lost = np.ones(last - first + 1, dtype=bool)
    lost[arrived - first] = False
    return lost


def is_ping(text: str) -> bool:
    """Whether a text is the output of ping."""
    return bool(re.search(r"icmp_[sr]eq|\bttl=|Request timed out|Reply from", text, re.IGNORECASE))


def _ping(text: str) -> LossTrace:
    lines, sent = text.split("\n"), [int(a or b) for a, b in _SENT.findall(text)]
    if len(sent) > 1:
        raise InputError("The text holds several runs of ping. Give one at a time.")
    numbered = [
        (int(found[1]), bool(_ROUND_TRIP.search(line))) for line in lines if (found := _PING_NUMBER.search(line))
    ]
    if numbered:
        numbers, replied = _unwrapped(np.array([number for number, _ in numbered], float)), [ok for _, ok in numbered]
        first, last = int(numbers.min()), int(numbers.max())
        if "PING " in text:  # From its very start: Linux counts from 1, and says "bytes of data".
            first = min(first, int("bytes of data" in text))
            last = max([last, *(first + count - 1 for count in sent)])
        return LossTrace(_gaps(numbers[replied], first, last), "ping output")
    answers = [line for line in lines if "ttl=" in line.lower() or "time" in line or _WINDOWS_LOSS.search(line)]
    lost = [not _ROUND_TRIP.search(line) for line in answers if _ROUND_TRIP.search(line) or _WINDOWS_LOSS.search(line)]
    if sent and sent[0] != len(lost):
        raise InputError(f"Ping sent {sent[0]} packets, but the text has a line for {len(lost)}. Give all its output.")
    return LossTrace(np.array(lost, dtype=bool), "ping output")


def _flags(values: np.ndarray, name: str, ones_lost: bool) -> LossTrace:
    stated = bool(_LOST.search(name)) != bool(_ARRIVED.search(name))
    ones_lost = bool(_LOST.search(name)) if stated else ones_lost
    reading = f"one flag per packet, with 1 {'meaning' if stated else 'taken as'} {'lost' if ones_lost else 'received'}"
    return LossTrace((values == 1) == ones_lost, reading, not stated)


def trace_of_table(table: Table, ones_lost: bool = True) -> LossTrace:
    """The one column of flags, or else the one of sequence numbers."""
    values = table.values.T if len(table.values) == 1 else table.values
    names = table.names if len(table.names) == values.shape[1] else ("",) * values.shape[1]
    flags = [at for at, column in enumerate(values.T) if np.isin(column, (0, 1)).all()]
    named = [at for at in flags if _LOST.search(names[at]) or _ARRIVED.search(names[at])]
    numbered = [at for at, name in enumerate(names) if _NUMBERED.search(name) and at not in flags]
    if len(named) == 1 or (len(flags) == 1 and (not numbered or not np.ptp(np.diff(values[:, numbered[0]])))):
        return _flags(values[:, (named or flags)[0]], names[(named or flags)[0]], ones_lost)
    if len(numbered) != 1 and len(names) > 1:
        raise InputError("It is not clear which column to use. Head one “lost”, “received” or “seq”.")
    arrived = _unwrapped(values[:, numbered[0] if numbered else 0])
    if 2 * (np.diff(arrived) > 0).sum() < len(arrived) - 1:
        raise InputError("The numbers are neither 0 or 1 per packet nor rising sequence numbers.")
    return LossTrace(_gaps(arrived, int(arrived.min()), int(arrived.max())), "sequence numbers of arrivals")


def read_trace(data: bytes | str, ones_lost: bool = True) -> LossTrace:
    """A trace from text. ``ones_lost`` says what 1 means if no header does.

    >>> read_trace("7 8 10 11").lost.astype(int).tolist()
    [0, 0, 1, 0, 0]
    """
    text = plain_text(data)
    if is_ping(text):
        trace = _ping(text)
    else:
        text = re.sub(r"(?i)\btrue\b", "1", re.sub(r"(?i)\bfalse\b", "0", text))
        head, _, body = text.lstrip().partition("\n") if text.lstrip()[:1].isalpha() else ("", "", text)
        lines = body.split()
        run_on = re.search(r"[01]{8}", body) or len(body.strip().split("\n")) == 1
        if lines and re.fullmatch(r"[01\s,;\[\]]*+", body) and run_on and not re.search(r"[,;\t]", head.strip()):
            digits = np.frombuffer(re.sub(r"[^01]", "", body).encode(), dtype=np.uint8) - ord("0")
            trace = _flags(digits, head, ones_lost)
        else:
            trace = trace_of_table(read_table(text), ones_lost)
    if not 2 <= len(trace.lost) <= MOST_PACKETS:
        raise InputError(f"A trace needs 2 to {MOST_PACKETS:,} packets, but this has {len(trace.lost):,}.")
    return trace


def trace_text(lost: Bools) -> str:
    """A compact text that reads back as this trace."""
    digits = (lost.astype(np.uint8) + ord("0")).tobytes().decode()
    return "\n".join(["lost", *(digits[start : start + 100] for start in range(0, len(digits), 100))])
