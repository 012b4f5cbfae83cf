"""The real encoder and decoder of one sample: a number to k bit strings, and any subset of them back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.delayless.coding.codes import Code
from engine.delayless.coding.huffman import Codebook
from engine.delayless.rates import check_variance, gaussian_codebooks
from engine.errors import InputError


@dataclass(frozen=True)
class Codec:
    """A code with its codebooks. Both ends share the time and the dither, which is uniform on +-1/2 step.

    >>> from engine.delayless.coding.codes import make_code
    >>> codec = Codec(make_code("multiple", 3, step=1.0, ratio=7), signal_variance=120)
    >>> codec.decode(codec.encode(-12345.3))
    -12345.0
    """

    code: Code
    signal_variance: float

    def __post_init__(self) -> None:
        check_variance(self.signal_variance)

    @cached_property
    def codebooks(self) -> tuple[Codebook, ...]:
        """One per packet."""
        return gaussian_codebooks(self.code, self.signal_variance)

    def _offsets(self, dither: ArrayLike) -> list[float]:
        values = checks.real_array("The dither", dither).ravel()
        if len(values) != self.code.dithers:
            raise InputError(f"This code takes {self.code.dithers} dither values, but it got {len(values)}.")
        return np.resize(values, self.code.k).tolist()

    def _turn(self, time: int) -> int:
        return time % self.code.k if self.code.rotate else 0

    def indices(self, value: float, offsets: Sequence[float], time: int) -> list[int]:
        """What each packet says of a value. ``offsets`` is the dither of each packet. Nothing is checked."""
        code = self.code
        if not code.assignment:
            return [math.floor(value / code.step + offset + 0.5) for offset in offsets]
        # Whole periods are split off as Python integers, so that no size overflows.
        turns, row = divmod(math.floor(value / code.step + 0.5) + code.ratio**2 // 2, code.ratio**2)
        cells = np.roll(code.assignment.table[row] // code.ratio, -self._turn(time))
        return [int(cell) + turns * code.ratio for cell in cells]

    def value(self, indices: Sequence[int | None], offsets: Sequence[float], time: int) -> float | None:
        """The inverse of ``indices``, as far as it goes. None marks a lost packet, and is the answer if all are."""
        code, cells = self.code, [index for index in indices if index is not None]
        if not cells:
            return None
        if max(map(abs, cells)).bit_length() > 1000:
            raise InputError("A packet holds an index too large for a floating-point number.")
        if code.assignment and len(cells) == code.k:
            turns = cells[0] // code.ratio
            near = np.roll([(cell - turns * code.ratio) * code.ratio for cell in cells], self._turn(time))
            return float(int(code.assignment.decode(near)[0]) + turns * code.assignment.period) * code.step
        dither = sum(offset for index, offset in zip(indices, offsets, strict=True) if index is not None)
        return float(code.ratio * sum(cells) - dither) / len(cells) * code.step

    def encode(self, value: float, dither: ArrayLike = (), time: int = 0) -> tuple[str, ...]:
        """The k packets for one sample. ``dither`` holds ``code.dithers`` values, in units of the step."""
        checks.number("The value in steps", checks.number("The value", value) / self.code.step)
        indices = self.indices(value, self._offsets(dither), checks.integer("The time", time))
        return tuple(book.encode(index) for book, index in zip(self.codebooks, indices, strict=True))

    def decode(self, packets: Sequence[str | None], dither: ArrayLike = (), time: int = 0) -> float | None:
        """The decoded value; None marks a lost packet, and is the answer when all are lost."""
        offsets = self._offsets(dither)
        if len(packets) != self.code.k:
            raise InputError(f"This code has {self.code.k} packets, but it got {len(packets)}.")
        pairs = zip(self.codebooks, packets, strict=True)
        indices = [None if packet is None else book.decode(packet) for book, packet in pairs]
        return self.value(indices, offsets, checks.integer("The time", time))
