"""How many of a sample's k packets arrive, over independent or bursty loss."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from engine import checks
from engine.channels import GilbertElliott, PacketErasure
from engine.checks import Floats
from engine.errors import InputError

# A number is an independent loss probability. A channel's own packet count is ignored: the code sets k.
Link = float | PacketErasure | GilbertElliott


def packet_channel(link: Link, k: int) -> PacketErasure | GilbertElliott:
    """The link as a channel that carries k packets per sample."""
    if isinstance(link, PacketErasure | GilbertElliott):
        return link if link.packets == k else replace(link, packets=k)
    if isinstance(link, Real):
        return PacketErasure(float(link), k)
    raise InputError(
        f"Delayless codes need a link that loses whole packets, but this one is a {type(link).__name__}. "
        "Choose packet erasure or Gilbert-Elliott bursts."
    )


def count_law(k: int, loss: float | Floats) -> Floats:
    """The probabilities of 0 to k arrivals, along a new last axis."""
    p, j = np.asarray(loss, dtype=float)[..., None], np.arange(k + 1)
    return np.array([math.comb(k, i) for i in range(k + 1)]) * (1 - p) ** j * p ** (k - j)


def markov_chain(link: Link) -> tuple[Floats, Floats, Floats]:
    """The transitions, the stationary law and the loss probability of each state that is ever visited."""
    channel = packet_channel(link, 1)
    if isinstance(channel, PacketErasure):
        return np.ones((1, 1)), np.ones(1), np.array([channel.loss], dtype=float)
    visited = channel.stationary > 0
    losses = np.array([channel.loss_good, channel.loss_bad], dtype=float)
    return channel.transitions[np.ix_(visited, visited)], channel.stationary[visited], losses[visited]


def count_shares(k: int, link: Link) -> Floats:
    """The long-run shares of the steps with 0 to k arrivals."""
    _, stationary, losses = markov_chain(link)
    return stationary @ count_law(k, losses)


def with_mean_loss(link: Link, loss: float) -> PacketErasure | GilbertElliott:
    """The same kind of link at another mean loss.

    Bursts keep their length and their two loss levels, and become more or less frequent. They lengthen only
    once they follow each other after a single good sample. Outside the two levels, loss is independent.
    """
    loss = checks.number("The loss probability", loss, 0, 1)
    if isinstance(link, GilbertElliott) and link.bad_to_good > 0 and link.loss_good != link.loss_bad:
        share = (loss - link.loss_good) / (link.loss_bad - link.loss_good)
        if 0 < share < 1:
            odds = share / (1 - share)
            to_good = min(link.bad_to_good, 1 / odds)
            return replace(link, good_to_bad=min(to_good * odds, 1.0), bad_to_good=to_good)
    return PacketErasure(loss, packet_channel(link, 1).packets)
