"""The erasure decoder's backlog as a Markov chain, in the mean over dense random codes.

The backlog is a number of doubts. A step adds one for each erased bit, and its n - k checks then act on them as a
random binary matrix, whose rank has a known law. The channel's state, good or bad, is part of the chain.
"""

from typing import NamedTuple

import numpy as np

from engine.checks import Floats
from engine.compiled import kernel, part

RARE = 1e-14  # A spell is not followed once it is this unlikely.
_NEGLIGIBLE = 1e-9  # Nor is a state with this share of the chance that is left.
_DEFICIENCY = 5  # The rank falls this far short of full with a chance of about 2^-25.
_MOST_WORK = 300_000
_HALVES = 0.5 ** np.arange(64)
_PRODUCTS = np.cumprod(np.append(1.0, 1 - _HALVES[1:]))  # (1 - 1/2)(1 - 1/4)...


class Chain(NamedTuple):
    transitions: Floats  # Between the channel's states.
    erased: Floats  # Per state: the law of the number of bits erased in a step.
    checks: int


@part
def _rank_chance(rows: int, columns: int, rank: int) -> float:
    """That a random binary matrix has this rank."""
    spare_rows, spare_columns = rows - rank, columns - rank
    ways = _PRODUCTS[min(rows, 63)] * _PRODUCTS[min(columns, 63)] / _PRODUCTS[min(rank, 63)]
    ways /= _PRODUCTS[min(spare_rows, 63)] * _PRODUCTS[min(spare_columns, 63)]
    return ways * _HALVES[spare_rows * spare_columns] if spare_rows * spare_columns < 64 else 0.0


@part
def _add_erasures(chain: Chain, backlog: Floats, state: int, floor: float, doubts: Floats) -> int:
    """The law of the doubts in a step that has this channel state, before its checks. Returns the work done."""
    work = 0
    for count in range(len(doubts)):
        doubts[count] = 0.0
    for count in range(backlog.shape[1]):
        chance = 0.0
        for before in range(len(backlog)):
            chance += backlog[before, count] * chain.transitions[before, state]
        if chance > floor:
            work += chain.erased.shape[1]
            for fresh in range(chain.erased.shape[1]):
                doubts[count + fresh] += chance * chain.erased[state, fresh]
    return work


@kernel
def busy_spell(chain: Chain, first: int, steps: int) -> tuple[Floats, Floats]:
    """From an empty backlog in channel state ``first``, until it is empty again.

    Returns the chances of each (step, state, backlog) on the way, and of ending in each state.
    """
    states, n = len(chain.erased), chain.erased.shape[1] - 1
    room = 4 * n + 64
    spell, ends, doubts = np.zeros((steps + 1, states, room)), np.zeros(states), np.zeros(room + n)
    spell[0, first, 0] = alive = 1.0
    for step in range(1, steps + 1):
        floor, alive = _NEGLIGIBLE * alive, 0.0
        for state in range(states):
            _add_erasures(chain, spell[step - 1], state, floor, doubts)
            for count in range(len(doubts)):
                full = min(count, chain.checks)
                for rank in range(max(full - _DEFICIENCY, 0), full + 1 if doubts[count] else 0):
                    chance = doubts[count] * _rank_chance(chain.checks, count, rank)
                    if rank == count:
                        ends[state] += chance
                    else:
                        spell[step, state, min(count - rank, room - 1)] += chance
                        alive += chance
        if alive < RARE:
            return spell[1 : step + 1], ends
    return spell[1:], ends


@kernel
def survival(chain: Chain, backlog: Floats, steps: int) -> Floats:
    """Entry j: the chance that some of today's doubts are still there j steps on, for as many as are quick to find.

    ``backlog`` is today's law by state. The checks go to the newer doubts first, and only the rest to the old.
    """
    (states, room), n = backlog.shape, chain.erased.shape[1] - 1
    joint, doubts = np.zeros((room, states, room)), np.zeros(room + n)  # By old doubts, state and newer doubts.
    present, alive, work = np.zeros(room, dtype=np.bool_), np.zeros(steps + 1), 0
    for old in range(1, room):
        for state in range(states):
            joint[old, state, 0] = backlog[state, old]
            present[old] |= backlog[state, old] > 0
            alive[0] += backlog[state, old]
    for step in range(1, steps + 1):
        later, floor = np.zeros_like(joint), 1e3 * _NEGLIGIBLE * alive[step - 1]
        for old in range(1, room):  # Old doubts only ever become fewer, so `present` can be updated in place.
            if not present[old]:
                continue
            present[old] = False
            for state in range(states):
                work += _add_erasures(chain, joint[old], state, floor, doubts)
                for count in range(len(doubts)):
                    full = min(count, chain.checks)
                    for rank in range(max(full - 3, 0), full + 1 if doubts[count] > 1e-3 * floor else 0):
                        chance, left = doubts[count] * _rank_chance(chain.checks, count, rank), chain.checks - rank
                        most = min(old - 1, left)
                        for removed in range(max(min(old, left) - 3, 0), most + 1):
                            kept = chance * _rank_chance(left, old, removed)
                            later[old - removed, state, min(count - rank, room - 1)] += kept
                            present[old - removed] = True
                            alive[step] += kept
                            work += 8
            if work > _MOST_WORK:
                return alive[:step]
        if alive[step] < RARE:
            return alive[: step + 1]
        joint = later
    return alive
