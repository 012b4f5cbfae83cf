"""The decoder's first move for many steps at once: each step's own erased bits against H_1.

Those bits are the newest doubts, so they are reduced first, and the outcome does not depend on the backlog. Every
step is a lane of the same loops, which have no branches and so compile to vector instructions. For codes with at most
64 checks a step.
"""

from typing import NamedTuple

import numpy as np

from engine.anytime.coding.encoder import Words
from engine.checks import Bools, Ints
from engine.compiled import part

#: Steps in a batch.
LANES = 128


class Batch(NamedTuple):
    """A column per step. A row is a slot: one erased bit of the step, newest first. Spare slots are zero."""

    counts: Ints  # Per step: its erased bits.
    ranks: Ints  # Per step: how many of them are pivots. If all, H_1 alone recovers them.
    work: Ints  # Per step: the row additions.
    syndromes: Words  # The checks that the slot's doubt still breaks.
    leads: Words  # The lowest of those checks, or zero if the doubt survives.
    flips: Words  # Which of the step's erased bits the doubt flips, oldest lowest.
    newest_first: Words  # Scratch. The columns of H_1, last bit first.


def new_batch(n: int) -> Batch:
    """Room for codewords of n bits."""
    room = np.zeros(3 * (n + 2) * LANES + 8, dtype=np.uint64)
    skip = -room.ctypes.data % 64 // 8  # Vectors that straddle cache lines take twice as long.
    rows = room[skip : skip - 8].reshape(-1, LANES)
    counts, ranks, work = rows[:3].view(np.int64)
    syndromes, leads, flips = rows[3:].reshape(3, n + 1, LANES)
    return Batch(counts, ranks, work, syndromes, leads, flips, np.empty(n, dtype=np.uint64))


@part
def lowest_bit(word: np.uint64) -> np.uint64:
    """The word with all but its lowest one cleared."""
    return word & (~word + np.uint64(1))


@part
def reduce_batch(batch: Batch, columns: Words, erased: Bools) -> int:
    """Fill the batch from up to ``LANES`` steps, and return the slots in use. Steps with over 64 get a short rank."""
    counts, ranks, work = batch.counts, batch.ranks, batch.work
    syndromes, leads, flips = batch.syndromes, batch.leads, batch.flips
    zero, depth, n = np.uint64(0), 0, erased.shape[1]
    for bit in range(n):
        batch.newest_first[bit] = columns[0, n - 1 - bit, 0]
    for lane in range(len(erased)):
        at, row = np.uint64(lane), erased[lane]  # Unsigned indices spare the test for a negative one.
        for back in range(n):
            syndromes.flat[at] = batch.newest_first[back]
            at += np.uint64(LANES * row[np.uint64(n - 1 - back)])
        counts[lane] = at // np.uint64(LANES)
    for lane in range(LANES):
        counts[lane] = counts[lane] if lane < len(erased) else 0
        work[lane], ranks[lane], depth = counts[lane], 0, max(depth, min(counts[lane], 64))
    for slot in range(depth):
        for lane in range(LANES):
            used = slot < counts[lane]
            syndromes[slot, lane] = syndromes[slot, lane] if used else zero
            flips[slot, lane] = np.uint64(used) << np.uint64((counts[lane] - 1 - slot) & 63)
        for pivot in range(slot):
            for lane in range(LANES):
                hit = -np.int64(syndromes[slot, lane] & leads[pivot, lane] != 0)
                syndromes[slot, lane] ^= syndromes[pivot, lane] & np.uint64(hit)
                flips[slot, lane] ^= flips[pivot, lane] & np.uint64(hit)
                work[lane] -= hit
        for lane in range(LANES):
            leads[slot, lane] = lowest_bit(syndromes[slot, lane])
            ranks[lane] += syndromes[slot, lane] != 0
    return depth
