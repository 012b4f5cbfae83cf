"""The real link: encoder, erasures and decoder, one step at a time."""

from typing import NamedTuple

import numpy as np

from engine.anytime.coding.decoder import Decoder, decode_step, new_decoder
from engine.anytime.coding.encoder import Encoder, encode_step
from engine.checks import Bools, Ints
from engine.compiled import kernel


class CodedLink(NamedTuple):
    """Both ends of a link and the erasures between them."""

    encoder: Encoder
    decoder: Decoder
    erased: Bools  # (steps, n)
    sent: Bools  # The encoder's codewords.
    guess: Bools  # The decoder's codewords; right wherever it has recovered them.
    delays: Ints
    ack_every: int  # Steps between acknowledgements; zero for none.


def new_link(encoder: Encoder, erased: Bools, ack_every: int) -> CodedLink:
    """A link at step zero."""
    steps = len(erased)
    ends = np.zeros_like(erased), np.zeros_like(erased)
    decoder = new_decoder(encoder.columns, steps)
    return CodedLink(encoder, decoder, erased, *ends, np.zeros(steps, dtype=np.int64), ack_every)


@kernel
def send(link: CodedLink, message: Bools, step: int) -> int:
    """Encode, erase and decode one message. Returns the delay, or -1 if the backlog passed its limit."""
    first = 0
    if link.ack_every and step >= link.ack_every:
        # The latest acknowledgement, sent after the step before `since`, named the recovered prefix.
        since = step - step % link.ack_every
        first = since - link.delays[since - 1]
    encode_step(link.encoder, message, link.sent, first, step)
    for bit in range(link.sent.shape[1]):
        link.guess[step, bit] = link.sent[step, bit] and not link.erased[step, bit]
    link.delays[step] = decode_step(link.decoder, link.encoder.columns, link.erased[step], link.guess, first, step)
    return link.delays[step]


@kernel
def send_all(link: CodedLink, messages: Bools) -> int:
    """Send every message. Returns the number sent before the backlog passed its limit."""
    for step in range(len(messages)):
        if send(link, messages[step], step) < 0:
            return step
    return len(messages)
