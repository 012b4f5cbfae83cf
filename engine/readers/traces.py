"""Recorded packet loss: flags, sequence numbers, or the output of ping."""

import re

import numpy as np

from engine.checks import Bools
from engine.errors import InputError
from engine.readers.decoding import plain_text
from engine.readers.logs.columns import flags_trace, trace_of_table
from engine.readers.logs.ping import is_ping, ping_trace
from engine.readers.logs.record import MOST_PACKETS, LossTrace
from engine.readers.table import read_table


def read_trace(data: bytes | str, ones_lost: bool = True) -> LossTrace:
    """A trace from text. ``ones_lost`` says what 1 means if no header does.

    >>> read_trace("7 8 10 11").lost.astype(int).tolist()
    [0, 0, 1, 0, 0]
    """
    text = plain_text(data)
    if is_ping(text):
        trace = ping_trace(text)
    else:
        text = re.sub(r"(?i)\btrue\b", "1", re.sub(r"(?i)\bfalse\b", "0", text))
        head, _, body = text.lstrip().partition("\n") if text.lstrip()[:1].isalpha() else ("", "", text)
        lines = body.split()
        run_on = re.search(r"[01]{8}", body) or len(body.strip().split("\n")) == 1
        if lines and re.fullmatch(r"[01\s,;\[\]]*+", body) and run_on and not re.search(r"[,;\t]", head.strip()):
            digits = np.frombuffer(re.sub(r"[^01]", "", body).encode(), dtype=np.uint8) - ord("0")
            trace = flags_trace(digits, head, ones_lost)
        else:
            trace = trace_of_table(read_table(text), ones_lost)
    if not 2 <= len(trace.lost) <= MOST_PACKETS:
        raise InputError(f"A trace needs 2 to {MOST_PACKETS:,} packets, but this has {len(trace.lost):,}.")
    return trace


def trace_text(lost: Bools) -> str:
    """A compact text that reads back as this trace."""
    digits = (lost.astype(np.uint8) + ord("0")).tobytes().decode()
    return "\n".join(["lost", *(digits[start : start + 100] for start in range(0, len(digits), 100))])
