"""Labels as the digits of one number, so that sensors with 5 and 6 levels need 5 bits and not 6."""

from typing import NamedTuple

import numpy as np

from engine.checks import Bools, Ints
from engine.compiled import kernel

_LIMB = 24  # The number is kept in pieces of this many bits: a piece times 2^32 levels still fits a word.


class Message(NamedTuple):
    """One step's message bits, lowest first, and what it takes to convert them."""

    bits: Bools
    levels: Ints  # Of each digit, lowest first.
    limbs: Ints


def new_message(levels: Ints, bits: int) -> Message:
    """Room for a message of this many bits."""
    return Message(np.zeros(bits, dtype=bool), levels, np.zeros(bits // _LIMB + 1, dtype=np.int64))


@kernel
def pack(labels: Ints, message: Message) -> None:
    """Set the message's bits to these labels."""
    bits, levels, limbs = message
    limbs[:] = 0
    for digit in range(len(labels) - 1, -1, -1):
        carry = labels[digit]
        for limb in range(len(limbs)):
            carry += limbs[limb] * levels[digit]
            limbs[limb], carry = carry & ((1 << _LIMB) - 1), carry >> _LIMB
    for bit in range(len(bits)):
        bits[bit] = (limbs[bit // _LIMB] >> (bit % _LIMB)) & 1


@kernel
def unpack(message: Message, labels: Ints) -> None:
    """Read labels from the message's bits. Any bits give valid labels."""
    bits, levels, limbs = message
    limbs[:] = 0
    for bit in range(len(bits)):
        limbs[bit // _LIMB] |= np.int64(bits[bit]) << (bit % _LIMB)
    for digit in range(len(labels)):
        rest = 0
        for limb in range(len(limbs) - 1, -1, -1):
            limbs[limb], rest = divmod((rest << _LIMB) | limbs[limb], levels[digit])
        labels[digit] = rest


@kernel
def pack_all(labels: Ints, message: Message) -> Bools:
    """The message bits for each row of labels."""
    bits = np.empty((len(labels), len(message.bits)), dtype=np.bool_)
    for row in range(len(labels)):
        pack(labels[row], message)
        for bit in range(len(message.bits)):
            bits[row, bit] = message.bits[bit]
    return bits
