"""Example 6.1 with its three printed laws, and two plants on which the robust designs succeed."""

import numpy as np

from engine.applications.learning import Law
from engine.gallery import GALLERY
from engine.plant import Plant


def _plant(key: str) -> Plant:
    return Plant(GALLERY[key].A, GALLERY[key].B, GALLERY[key].C)


#: The thesis gives no C. The identity reproduces its counts.
EXAMPLE_6_1 = _plant("clocks_6_1")

#: The laws by equation number. In (6.18), the sign of 0.2604 is as printed; the counts depend on it.
PRINTED_LAWS = {
    "6.18": Law(
        np.array(
            [
                [-1.1672, 0.8006, -0.7381, 0.2942, -1.0797],
                [-0.2276, -0.7791, 0.2604, 0.7895, 0.8344],
                [0.4045, -1.0786, -0.4765, -0.7878, -0.8748],
                [0.0516, -0.2259, 0.9643, -0.8008, -0.6371],
                [-0.2298, 1.1144, 0.1776, 0.1144, 0.532],
            ]
        ),
        0.5231 * np.eye(5),
    ),
    "6.19": Law(
        np.array(
            [
                [-0.0259, 0.7949, -0.7385, 0.2899, -1.0795],
                [-0.2274, 0.213, -0.2614, 0.7893, 0.8365],
                [0.4007, -1.0783, 0.515, -0.7874, -0.8727],
                [0.0473, -0.2254, 0.96, 0.1851, -0.634],
                [-0.2296, 1.1158, 0.1796, 0.1139, 1.1231],
            ]
        ),
        1e-3
        * np.array(
            [
                [0.139, 0.013, -0.0005, 0.0105, -0.0001],
                [-0.0001, 0.0167, 0.0027, 0.0005, -0.0048],
                [0.0091, -0.0001, 0.0191, -0.0008, -0.0046],
                [0.0105, -0.0011, 0.01, 0.0304, -0.0065],
                [-0.0009, -0.0031, -0.0039, 0.0009, 0.0189],
            ]
        ),
    ),
    "6.20": Law(-EXAMPLE_6_1.A, 0.5231 * np.eye(5)),
}

#: Law (6.20) is stable under each of these patterns, and unstable when they alternate.
DIVERGING_PAIR = ((4, 3, 0, 2, 1), (1, 0, 2, 4, 3))

#: Unstable, with two inputs and two tracked states. All four designs succeed.
LEARNABLE = _plant("learning_mild")

#: More strongly coupled: the fastest nominal law fails under some patterns, and the polytopic one learns.
COUPLED = _plant("learning_coupled")
