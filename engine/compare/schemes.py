"""The six schemes, and the links that they can be compared on."""

import numpy as np

from engine.channels import GilbertElliott, PacketErasure
from engine.delayless.coding.codes import Family
from engine.recorded import Recorded

Link = PacketErasure | GilbertElliott

NAMES = {
    "uncoded": "Uncoded",
    "block": "Block code",
    "anytime": "Anytime code",
    "repetition": "Repetition",
    "independent": "Independent encodings",
    "multiple": "Multiple descriptions",
}
FIXED_RATE = ("uncoded", "block", "anytime")
AVERAGE_RATE: tuple[Family, ...] = ("repetition", "independent", "multiple")
SIMPLEST_FIRST = ("uncoded", "block", "repetition", "independent", "anytime", "multiple")
CLEAR_LEAD = 1.01  # A smaller lead than this factor is too small to matter.


def mean_loss(link: Link) -> float:
    """The share of packets that are lost."""
    return float(np.mean(link.lost)) if isinstance(link, Recorded) else link.loss
