"""Flags and sequence numbers."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.logs.record import LossTrace, gaps, unwrapped
from engine.readers.table import Table

_LOST = re.compile(r"los[ts]|drop|eras|miss|timeout", re.IGNORECASE)
_ARRIVED = re.compile(r"rec[ev]|deliver|arriv|success|\b(?:ok|rx|ack|acked)\b", re.IGNORECASE)
_NUMBERED = re.compile(r"seq|packet|\bid\b|\bsn\b", re.IGNORECASE)


def flags_trace(values: np.ndarray, name: str, ones_lost: bool) -> LossTrace:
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
        return flags_trace(values[:, (named or flags)[0]], names[(named or flags)[0]], ones_lost)
    if len(numbered) != 1 and len(names) > 1:
        raise InputError("It is not clear which column to use. Head one “lost”, “received” or “seq”.")
    arrived = unwrapped(values[:, numbered[0] if numbered else 0])
    if 2 * (np.diff(arrived) > 0).sum() < len(arrived) - 1:
        raise InputError("The numbers are neither 0 or 1 per packet nor rising sequence numbers.")
    return LossTrace(gaps(arrived, int(arrived.min()), int(arrived.max())), "sequence numbers of arrivals")
