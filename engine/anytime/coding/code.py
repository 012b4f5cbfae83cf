"""Time-invariant causal linear codes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.anytime.coding.decoder import backlog_limit, new_decoder, trace_delays
from engine.anytime.coding.encoder import Encoder, invert, pack_columns
from engine.anytime.coding.link import new_link, send_all
from engine.checks import Bools, Ints
from engine.errors import InputError

MEMORY = 256  # Steps that an endless code looks back, and so the longest delay that it can recover from.


@dataclass(frozen=True)
class Transmission:
    """What crossed a link. ``decoded`` holds the messages of the prefix recovered by the last step."""

    codewords: Bools
    decoded: Bools
    delays: Ints


class ToeplitzCode:
    """The code with parity checks H_1 c_t + H_2 c_(t-1) + ... = 0 over GF(2) (Section III-B).

    ``blocks[i]`` is H_(i+1), so the shape is (length, n - k, n). H_1 must have full rank. Blocks past
    ``length`` count as zero, so an anytime code needs a length beyond the longest delay.

    >>> code = ToeplitzCode([[[1, 1]], [[1, 0]]])
    >>> code.delays([[1, 1], [0, 0], [0, 1]])
    array([1, 0, 0])
    """

    def __init__(self, blocks: ArrayLike) -> None:
        self.blocks = checks.bits("blocks", blocks, 3).copy()
        self.blocks.flags.writeable = False
        length, rows, self.n = self.blocks.shape
        self.k = self.n - rows
        if length < 1 or not 0 < rows < self.n:
            raise InputError(
                f"blocks must have shape (length, n - k, n) with 0 < k < n, but it is {self.blocks.shape}."
            )
        parity, inverse = invert(self.blocks[0].copy())
        if len(parity) < rows:
            raise InputError(f"H_1 must have full rank {rows}, but its rank is {len(parity)}.")
        message = np.delete(np.arange(self.n), parity)
        self._encoder = Encoder(pack_columns(self.blocks), message, parity, inverse)

    @classmethod
    def random(cls, n: int, k: int, length: int, rng: np.random.Generator, density: float = 0.5) -> "ToeplitzCode":
        """Draw H_1 uniformly among full-rank matrices, and later entries as Bernoulli(density)."""
        n = checks.integer("n", n, 2)
        rows = n - checks.integer("k", k, 1, n - 1)
        length = checks.integer("length", length, 1)
        density = checks.number("density", density, 0, 1)
        while len(invert(first := rng.random((rows, n)) < 0.5)[0]) < rows:
            pass
        blocks = rng.random((length, rows, n), dtype=np.float32) < density
        blocks[0] = first
        return cls(blocks)

    def delays(self, erased: ArrayLike) -> Ints:
        """Per step: 0 if every erased bit so far is recovered, else 1 + the age of the oldest that is not.

        ``erased`` is boolean with shape (steps, n). A backlog of more than 4096 erased bits, or 32 n if that is
        more, raises InputError. That happens above capacity.
        """
        pattern = self._pattern(erased)
        columns = self._encoder.columns
        delays = trace_delays(new_decoder(columns, len(pattern)), columns, pattern[None], 0)[0][0]
        self._check_done(int((delays >= 0).sum()), pattern)
        return delays

    def transmit(self, messages: ArrayLike, erased: ArrayLike, ack_every: int = 0) -> Transmission:
        """Encode ``messages`` (steps, k), erase bits and decode, step by step.

        With ``ack_every`` > 0 the decoder acknowledges its recovered prefix that often, and both ends drop it
        from their checks (Section IV-A). The delays are the same, and the cost per step stays flat.
        """
        pattern, bits = self._pattern(erased), checks.bits("messages", messages, 2)
        if bits.shape != (len(pattern), self.k):
            raise InputError(f"messages must have shape {(len(pattern), self.k)}, but it is {bits.shape}.")
        link = new_link(self._encoder, pattern, checks.integer("ack_every", ack_every, 0))
        self._check_done(send_all(link, bits), pattern)
        recovered = len(pattern) - link.delays[-1:].sum()
        return Transmission(link.sent, link.guess[:recovered, self._encoder.message], link.delays)

    def _pattern(self, erased: ArrayLike) -> Bools:
        pattern = checks.bits("erased", erased, 2)
        if pattern.shape[1] != self.n:
            raise InputError(f"erased must have n = {self.n} columns, but it has {pattern.shape[1]}.")
        return pattern

    def _check_done(self, done: int, pattern: Bools) -> None:
        if done < len(pattern):
            share = 1 - pattern[: done + 1].mean()
            cause = (
                f"the rate {self.k}/{self.n} is above capacity (only {share:.0%} of the bits arrived)"
                if self.k / self.n >= share
                else f"{len(self.blocks)} blocks are too few, or too sparse, to recover an old erasure"
            )
            limit = backlog_limit(self.n)
            raise InputError(f"At step {done} the backlog passed the limit of {limit} erased bits: {cause}.")


def kernel_form(code: ToeplitzCode) -> Encoder:
    """The packed form of a code, for this package's kernels."""
    return code._encoder


def code_length(n: int, steps: int) -> int:
    """The blocks to draw for a run: one per step, unless they are so wide that the backlog's limit comes first."""
    return steps if n <= 128 else min(steps, 128)
