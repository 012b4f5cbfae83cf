"""How a step's labels get from the sensor to the controller: by a schedule, or through the stack decoder.

``carry`` takes the step, and its run and row in the carrier's arrays. It returns how many steps are now decoded, or
-1 if the decoder gave up, and how many of the earlier decisions still stand.
"""

from typing import NamedTuple

import numpy as np

from engine.anytime.coding.code import ToeplitzCode, kernel_form
from engine.anytime.coding.radix import Message, new_message, pack, unpack
from engine.anytime.coding.stack import NoisyLink, exchange, generator_blocks, new_noisy_link
from engine.anytime.loop.memory import Memory, slot_of
from engine.checks import Bools, Floats, Ints
from engine.compiled import by_record, part


class Schedule(NamedTuple):
    """Labels arrive after given delays. That is all that the erasure decoder does, whatever the message."""

    delays: Ints  # Per run and step; -1 where the decoder gave up.
    dropped: Bools  # Per run and step: its labels never arrive, and both ends know it.
    flips: Bools  # Per step and message bit; with no rows, none is flipped.
    message: Message


class NoisyCarrier(NamedTuple):
    """The real encoder and the stack decoder, with each step sent as ``pieces`` sub-steps."""

    link: NoisyLink
    pieces: int
    ratios: Floats  # Per run, step and channel use. Uses that do not fill a sub-step stay idle.
    branches: Ints  # Per sub-step: the decoder's present decision.
    delays: Ints  # Per run and step, as is `work`.
    work: Ints
    message: Message


Carrier = Schedule | NoisyCarrier


def schedule(levels: Ints, delays: Ints, dropped: Bools | None = None, flips: Bools | None = None) -> Schedule:
    """By default nothing is dropped or flipped."""
    dropped = np.zeros(delays.shape, dtype=bool) if dropped is None else dropped
    flips = np.zeros((0, 0), dtype=bool) if flips is None else np.ascontiguousarray(flips)
    return Schedule(delays, dropped, flips, new_message(levels, flips.shape[1]))


def noisy_carrier(
    levels: Ints, code: ToeplitzCode, pieces: int, ratios: Floats, bias: float, budget: int
) -> NoisyCarrier:
    """``code`` is that of one sub-step."""
    runs, steps, _ = ratios.shape
    blocks = generator_blocks(kernel_form(code), steps * pieces)
    link = new_noisy_link(blocks, np.empty((steps * pieces, code.n)), bias, budget)
    delays, work = np.zeros((2, runs, steps), dtype=np.int64)
    branches = np.full(steps * pieces, -1)
    return NoisyCarrier(link, pieces, ratios, branches, delays, work, new_message(levels, pieces * code.k))


@part
def _carry_scheduled(carrier: Schedule, memory: Memory, step: int, run: int, row: int) -> tuple[int, int]:
    slot, message = slot_of(memory.sent, step), carrier.message
    for digit in range(memory.sent.shape[1]):
        memory.heard[slot, digit] = -1 if carrier.dropped[run, row] else memory.sent[slot, digit]
    if len(carrier.flips) and not carrier.dropped[run, row]:
        pack(memory.sent[slot], message)
        for bit in range(len(message.bits)):
            message.bits[bit] ^= carrier.flips[row, bit]
        unpack(message, memory.heard[slot])
    delay = carrier.delays[run, row]
    return step + 1 - delay if 0 <= delay < len(memory.sent) else -1, step


@part
def _carry_noisy(carrier: NoisyCarrier, memory: Memory, step: int, run: int, row: int) -> tuple[int, int]:
    link, pieces, message = carrier.link, carrier.pieces, carrier.message
    bits, uses, depth, standing, work = link.generator.shape[1], link.ratios.shape[1], 0, step * pieces, 0
    pack(memory.sent[slot_of(memory.sent, step)], message)
    for piece in range(pieces):
        substep, branch = step * pieces + piece, 0
        for bit in range(bits):
            branch |= int(message.bits[piece * bits + bit]) << bit
        for use in range(uses):
            link.ratios[substep, use] = carrier.ratios[run, row, piece * uses + use]
        carrier.branches[substep] = -1
        depth, unchanged = exchange(link, branch, carrier.branches, substep)
        standing, work = min(standing, unchanged), work + link.work[substep]
    right = (step + 1) * pieces - link.delays[(step + 1) * pieces - 1]
    carrier.delays[run, row], carrier.work[run, row] = step + 1 - right // pieces, work

    for earlier in range(standing // pieces, depth // pieces):
        for piece in range(pieces):
            for bit in range(bits):
                message.bits[piece * bits + bit] = (carrier.branches[earlier * pieces + piece] >> bit) & 1
        unpack(message, memory.heard[slot_of(memory.sent, earlier)])
    return depth // pieces, standing // pieces


@part
def _unless_dropped(carrier: Schedule, run: int, row: int) -> bool:
    return not carrier.dropped[run, row]


@part
def _always(carrier: NoisyCarrier, run: int, row: int) -> bool:
    return True


carry = by_record({Schedule: _carry_scheduled, NoisyCarrier: _carry_noisy})
arrives = by_record({Schedule: _unless_dropped, NoisyCarrier: _always})
