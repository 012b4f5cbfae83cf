"""The causal encoder: each codeword's parity bits are chosen to satisfy the newest checks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.checks import Bools, Ints
from engine.compiled import kernel

Words = NDArray[np.uint64]


class Encoder(NamedTuple):
    """A code in the form that kernels use."""

    columns: Words  # (length, n, words): column j of H_(i+1), packed 64 checks to a word.
    message: Ints  # The k positions that carry the message unchanged.
    parity: Ints  # The other n - k positions.
    inverse: Bools  # The inverse of H_1's parity columns.


@kernel
def pack_columns(blocks: Bools) -> Words:
    """The columns of every block as bit sets."""
    length, checks, n = blocks.shape
    columns = np.zeros((length, n, (checks + 63) // 64), dtype=np.uint64)
    for lag in range(length):
        for row in range(checks):
            for bit in range(n):
                columns[lag, bit, row >> 6] |= np.uint64(blocks[lag, row, bit]) << np.uint64(row & 63)
    return columns


@kernel
def invert(block: Bools) -> tuple[Ints, Bools]:
    """Independent columns of a block, rightmost first, and their inverse if they number its rows."""
    checks, n = block.shape
    table = np.zeros((checks, n + checks), dtype=np.bool_)
    for row in range(checks):
        table[row, n + row] = True
        for bit in range(n):
            table[row, bit] = block[row, bit]
    pivots, rank = np.empty(checks, dtype=np.int64), 0
    for bit in range(n - 1, -1, -1):
        source = rank
        while source < checks and not table[source, bit]:
            source += 1
        if source == checks:
            continue
        for entry in range(n + checks):
            table[rank, entry], table[source, entry] = table[source, entry], table[rank, entry]
        for row in range(checks):
            if row != rank and table[row, bit]:
                for entry in range(n + checks):
                    table[row, entry] ^= table[rank, entry]
        pivots[rank] = bit
        rank += 1
    return pivots[:rank].copy(), table[:, n:].copy()


@kernel
def syndrome(columns: Words, codewords: Bools, first: int, step: int, out: Words) -> None:
    """H_1 c_step + H_2 c_(step-1) + ..., back to the codeword at ``first``. The codewords are a ring."""
    slot = step % len(codewords)
    for word in range(columns.shape[2]):
        total = np.uint64(0)
        for lag in range(min(step - first + 1, len(columns))):
            for bit in range(columns.shape[1]):
                total ^= columns[lag, bit, word] * np.uint64(codewords[slot - lag, bit])
        out[word] = total


@kernel
def encode_step(encoder: Encoder, message: Bools, codewords: Bools, first: int, step: int) -> None:
    """Write this step's codeword into the ring. Codewords before ``first`` are acknowledged and left out."""
    codeword = codewords[step % len(codewords)]
    codeword[:] = False
    for index in range(len(message)):
        codeword[encoder.message[index]] = message[index]
    owed = np.empty(encoder.columns.shape[2], dtype=np.uint64)
    syndrome(encoder.columns, codewords, first, step, owed)
    for check in range(len(encoder.parity)):
        if (owed[check >> 6] >> np.uint64(check & 63)) & np.uint64(1):
            for index in range(len(encoder.parity)):
                codeword[encoder.parity[index]] ^= encoder.inverse[index, check]
