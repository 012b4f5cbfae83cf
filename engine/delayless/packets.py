"""The real encoder and decoder of one sample: a number to k bit strings, and any subset of them back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats
from engine.delayless.codes import Code
from engine.delayless.huffman import Codebook
from engine.delayless.rates import check_variance, gaussian_codebooks
from engine.errors import InputError


@dataclass(frozen=True)
class Codec:
    """A code with its codebooks. Both ends share the time and the dither, which is uniform on +-1/2 step.

    >>> from engine.delayless.codes import make_code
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

    def _dither(self, dither: ArrayLike) -> Floats:
        values = checks.real_array("The dither", dither).ravel()
        if len(values) != self.code.dithers:
            raise InputError(f"This code takes {self.code.dithers} dither values, but it got {len(values)}.")
        return np.resize(values, self.code.k)

    def _turn(self, time: int) -> int:
        return checks.integer("The time", time) % self.code.k if self.code.rotate else 0

    def encode(self, value: float, dither: ArrayLike = (), time: int = 0) -> tuple[str, ...]:
        """The k packets for one sample. ``dither`` holds ``code.dithers`` values, in units of the step."""
        code, offsets = self.code, self._dither(dither)
        scaled = checks.number("The value in steps", checks.number("The value", value) / code.step)
        indices = [math.floor(scaled + offset + 0.5) for offset in offsets]
        if code.assignment:
            # Whole periods are split off as Python integers, so that no size overflows.
            turns, rest = divmod(indices[0], code.assignment.period)
            cells = np.roll(code.assignment.encode([rest])[0] // code.ratio, -self._turn(time))
            indices = [int(cell) + turns * code.ratio for cell in cells]
        return tuple(book.encode(index) for book, index in zip(self.codebooks, indices, strict=True))

    def decode(self, packets: Sequence[str | None], dither: ArrayLike = (), time: int = 0) -> float | None:
        """The decoded value; None marks a lost packet, and is the answer when all are lost."""
        code, offsets = self.code, self._dither(dither)
        if len(packets) != code.k:
            raise InputError(f"This code has {code.k} packets, but it got {len(packets)}.")
        arrived = [i for i, packet in enumerate(packets) if packet is not None]
        if not arrived:
            return None
        cells = [self.codebooks[i].decode(packet) for i, packet in enumerate(packets) if packet is not None]
        if max(map(abs, cells)).bit_length() > 1000:
            raise InputError("A packet holds an index too large for a floating-point number.")
        if code.assignment and len(arrived) == code.k:
            turns = cells[0] // code.ratio
            near = np.roll([(cell - turns * code.ratio) * code.ratio for cell in cells], self._turn(time))
            return float(int(code.assignment.decode(near)[0]) + turns * code.assignment.period) * code.step
        return float(code.ratio * sum(cells) - offsets[arrived].sum()) / len(arrived) * code.step
