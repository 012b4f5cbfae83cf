"""What every log is read into."""

from dataclasses import dataclass

import numpy as np

from engine.checks import Bools, Floats
from engine.errors import InputError

MOST_PACKETS = 10_000_000


@dataclass(frozen=True)
class LossTrace:
    """Per packet, whether it was lost. ``reading`` says how the text was understood."""

    lost: Bools
    reading: str
    assumed: bool = False  # The text has flags but does not say whether 1 means lost.


def unwrapped(numbers: Floats) -> np.ndarray:
    """Sequence numbers with the wrap-around of an 8, 16 or 32-bit counter undone."""
    if (numbers != np.round(numbers)).any() or numbers.min() < 0 or numbers.max() >= 2**53:
        raise InputError("Sequence numbers must be whole and not negative. Give those, or a 0 or 1 per packet.")
    period = next((2**bits for bits in (8, 16, 32) if numbers.max() < 2**bits), 2**62)
    jumps = np.diff(numbers)
    wraps = np.cumsum((jumps < -0.75 * period).astype(int))
    # A late packet from before a wrap jumps forward by nearly a period.
    late = np.cumsum((jumps > 0.75 * period) & (wraps > 0))
    return (numbers + period * np.append(0, wraps - late)).astype(np.int64)


def gaps(arrived: np.ndarray, first: int, last: int) -> Bools:
    if last - first >= MOST_PACKETS:
        raise InputError(f"The sequence numbers span {last - first + 1:,} packets, and the limit is {MOST_PACKETS:,}.")
    lost = np.ones(last - first + 1, dtype=bool)
    lost[arrived - first] = False
    return lost
