"""The output of `mtr --raw`: "x hop number" for a probe, "p hop microseconds number" for its reply, "h hop address"."""

import re
from collections import defaultdict

import numpy as np

from engine.errors import InputError
from engine.readers.logs.record import LossTrace, with_delays

_LINE = re.compile(r"^([xph]) ([0-9]{1,3}) (\S{1,60})(?: ([0-9]{1,10}))? *+$", re.MULTILINE)
_REPORT = re.compile(r"Loss% ++Snt\b|\"hubs\" *+:")


def is_mtr(text: str) -> bool:
    lines = text.lstrip()[:2000].split("\n")[:20]
    return 2 * sum(bool(_LINE.fullmatch(line)) for line in lines) > len(lines) - 2 > 0 or bool(_REPORT.search(text))


def mtr_trace(text: str) -> LossTrace:
    """The probes to the farthest host that answered."""
    if _REPORT.search(text):
        raise InputError("This is mtr's report, which does not say which packets were lost. Record with mtr --raw.")
    probes: dict[int, list[float]] = defaultdict(list)  # Each probe's delay, by hop.
    places: dict[tuple[int, int], int] = {}
    hosts: dict[int, str] = {}
    for found in _LINE.finditer(text):
        kind, hop, value, number = found[1], int(found[2]), found[3], found[4]
        if kind == "h":
            hosts[hop] = value
        elif not re.fullmatch(r"[0-9]{1,12}", value):
            raise InputError(f"“{found[0]}” is not understood as mtr's raw output.")
        elif kind == "x":
            places[hop, int(value)] = len(probes[hop])
            probes[hop].append(np.nan)
        elif number and (place := places.pop((hop, int(number)), None)) is not None:
            probes[hop][place] = int(value) / 1e6
        elif not number:
            probes.clear()
            break
    if not probes:
        raise InputError("This raw output of mtr does not list the probes that were sent. Record with a newer mtr.")
    answered = [hop for hop, delays in probes.items() if not np.isnan(delays).all()] or [max(probes)]
    # Until it knows the path's length, mtr also reaches the target with longer probes.
    same_host = [hop for hop in answered if hosts.get(hop, hop) == hosts.get(max(answered), max(answered))]
    hop = max(same_host, key=lambda at: len(probes[at]))
    host = f" ({hosts[hop]})" if hop in hosts else ""
    trace = with_delays(np.isnan(probes[hop]), f"mtr's raw output, hop {hop + 1}{host}", probes[hop])
    if any(at > max(answered) and 2 * len(delays) > len(probes[hop]) for at, delays in probes.items()):
        return trace.noting(f"Nothing beyond hop {hop + 1} answered, so this may be a router and not the target.")
    return trace
