"""The worked examples of chapters 2 and 3 of the thesis, with the figures as printed."""

from dataclasses import dataclass

import numpy as np

from engine.checks import Floats
from engine.clocks.patterns import Pattern
from engine.gallery import GALLERY
from engine.plant import Plant


@dataclass(frozen=True)
class Example:
    """A plant, its printed gains and a pattern to open on."""

    plant: Plant
    gains: tuple[Floats, ...]
    pattern: Pattern
    decentralised: bool


def _plant(key: str) -> Plant:
    return Plant(GALLERY[key].A, GALLERY[key].B)


#: The gain makes A + B K vanish, to its four printed decimals.
EXAMPLE_2_2 = Example(
    _plant("clocks_2_2"),
    (
        np.array(
            [
                [0.4642, 0.4193, -1.0932, -0.4846, 0.4698],
                [0.9160, -0.0770, -0.7493, -1.3596, -0.3958],
                [-1.5891, -0.6732, 1.1641, -2.9090, 2.2095],
                [-2.1115, -0.2635, 2.0734, -2.4474, 1.6116],
                [0.3962, -0.2881, 0.0720, 0.3437, -1.3026],
            ]
        ),
    ),
    pattern=(0, 1, 2, 3, 4),
    decentralised=True,
)

#: The gains meet Theorems 2.2 and 2.3 in turn, yet both fail under central control.
EXAMPLE_2_3 = Example(
    _plant("clocks_2_3"),
    (np.array([[-4.7, -5.6], [-6.8, -7.9]]), np.array([[-4.9, -5.8], [-6.8, -7.9]])),
    pattern=(0, 1),
    decentralised=False,
)

#: Two stable matrices whose alternation is unstable; pass them to `responses.alternate`.
EXAMPLE_3_1 = (np.array([[-0.1, 0.5], [-1.5, -0.2]]), np.array([[-0.2, -1.5], [0.5, -0.1]]))
