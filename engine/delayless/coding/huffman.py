"""A prefix code for every integer: Huffman words near zero, and an escape word for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.checks import Floats, Ints
from engine.compiled import kernel
from engine.errors import InputError

# No symbol is taken to be rarer, which keeps the words short when the tails are heavier than expected.
_RAREST = 1e-7


@kernel
def _merge(weights: Floats, depth: Ints) -> None:
    """Huffman's two-queue construction: sorted leaves fill the first half of ``weights``, nodes the rest."""
    leaves = (len(weights) + 1) // 2
    leaf, inner = 0, leaves
    for node in range(leaves, len(weights)):
        for _ in range(2):
            if leaf < leaves and (inner == node or weights[leaf] <= weights[inner]):
                child, leaf = leaf, leaf + 1
            else:
                child, inner = inner, inner + 1
            weights[node] += weights[child]
            depth[child] = node  # The parent for now; the pass below turns it into a depth.
    for node in range(len(weights) - 2, -1, -1):
        depth[node] = depth[depth[node]] + 1


def word_lengths(weights: Floats) -> Ints:
    """The word lengths of an optimal prefix code. A lone symbol still takes one bit."""
    order, count = np.argsort(weights, kind="stable"), len(weights)
    depth, lengths = np.zeros(2 * count - 1, dtype=np.int64), np.empty(count, dtype=np.int64)
    _merge(np.concatenate([weights[order], np.zeros(count - 1)]), depth)
    lengths[order] = np.maximum(depth[:count], 1)
    return lengths


def escape_bits(symbols: Ints) -> Ints:
    """The bits that follow the escape word: a sign, and Elias's gamma code of |symbol|."""
    return 2 * np.frexp(np.abs(symbols))[1].astype(np.int64)


@dataclass(frozen=True, init=False, eq=False)
class Codebook:
    """A canonical Huffman code for symbols -reach..reach with the given probabilities, plus an escape.

    An index is sent as the symbol ``index >> shift`` and then its ``shift`` low bits. Those are as good as
    uniform when the quantiser is fine, so the table stays small at any rate.

    >>> book = Codebook([0.2, 0.6, 0.2])
    >>> book.encode(0), book.decode(book.encode(-10**20))
    ('0', -100000000000000000000)
    """

    lengths: Ints  # The last is the escape word's.
    shift: int

    def __init__(self, probabilities: ArrayLike, shift: int = 0) -> None:
        weights = checks.real_array("The probabilities", probabilities)
        if weights.ndim != 1 or len(weights) % 2 == 0 or (weights < 0).any():
            raise InputError("The probabilities must be an odd number of non-negative values, centred on zero.")
        object.__setattr__(self, "lengths", word_lengths(np.maximum(np.append(weights, 0), _RAREST)))
        object.__setattr__(self, "shift", checks.integer("The shift", shift, 0, 62))

    @property
    def reach(self) -> int:
        """The largest symbol with a word of its own."""
        return len(self.lengths) // 2 - 1

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The words of the symbols -reach..reach, then the escape word."""
        words, value, previous = [""] * len(self.lengths), 0, 0
        for place in np.argsort(self.lengths, kind="stable"):
            length = int(self.lengths[place])
            value <<= length - previous
            words[place] = format(value, f"0{length}b")
            value, previous = value + 1, length
        return tuple(words)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {word: place for place, word in enumerate(self.words)}

    @cached_property
    def _longest(self) -> int:
        return int(self.lengths.max())

    def cost(self, symbols: Ints) -> Ints:
        """The size in bits of a packet with each symbol."""
        known = np.abs(symbols) <= self.reach
        places = np.where(known, symbols + self.reach, -1)
        return self.lengths[places] + np.where(known, 0, escape_bits(symbols)) + self.shift

    def encode(self, index: int) -> str:
        """The packet for one index, as a string of 0 and 1."""
        symbol, low = divmod(checks.integer("The index", index), 1 << self.shift)
        if abs(symbol) <= self.reach:
            head = self.words[symbol + self.reach]
        else:
            digits = format(abs(symbol), "b")
            sign = "1" if symbol < 0 else "0"
            head = self.words[-1] + sign + "0" * (len(digits) - 1) + digits
        return head + format(low + (1 << self.shift), "b")[1:]

    def read(self, packet: str, start: int = 0) -> tuple[int, int]:
        """The index whose word begins at ``start``, and where the next word begins."""
        ends = range(start + 1, start + self._longest + 1)
        end = next((end for end in ends if packet[start:end] in self._places), None)
        if end is not None:
            symbol = self._places[packet[start:end]] - self.reach
            if symbol > self.reach and (first := packet.find("1", end + 1)) > 0:
                sign, end = -1 if packet[end] == "1" else 1, 2 * first - end
                symbol = sign * int(packet[first:end], 2)
            elif symbol > self.reach:
                end = len(packet) + 1
            if (after := end + self.shift) <= len(packet):
                return (symbol << self.shift) + int(packet[end:after] or "0", 2), after
        raise _misfit(packet)

    def decode(self, packet: str) -> int:
        """The index in one whole packet."""
        return read_packet([self], packet)[0]


def _misfit(packet: str) -> InputError:
    return InputError(f"The packet {packet[:200]!r} is cut short or too long for this codebook.")


def read_packet(books: Sequence[Codebook], packet: str) -> list[int]:
    """The indices in a packet that holds one word of each codebook, and nothing else."""
    if not isinstance(packet, str) or packet.strip("01"):
        raise InputError(f"A packet must be a string of 0 and 1, but it is {packet!r}.")
    indices, end = [], 0
    for book in books:
        index, end = book.read(packet, end)
        indices.append(index)
    if end != len(packet):
        raise _misfit(packet)
    return indices
