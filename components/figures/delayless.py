"""What the delayless pages share: colours, axes and folded controls."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.controls import NOISE, SIGNALS
from engine.checks import Floats
from engine.delayless.design import decibels
from engine.studies.delayless.choice import DelaylessChoice

SECTION = "Delayless codes"
DETAILS = (*SIGNALS, *NOISE, "control_weight")
RUNS = ("samples", "seed")
FAMILY_COLOURS = {"single": fig.GREY, "repetition": fig.ORANGE, "independent": fig.GREEN, "multiple": fig.BLUE}
FAMILY_SYMBOLS = {"single": "square", "repetition": "triangle-up", "independent": "diamond", "multiple": "circle"}

SOURCE = r"""
**The model.** One input is driven and one output $y$ is measured; the cost is $\operatorname{var} y$, plus
$\lambda \operatorname{var} u$ if there is a control weight. Noise is Gaussian and uncut: a width $W$ stands for a
deviation of $W/\sqrt{12}$ under the uniform law and $W/5$ under the normal one.

Source: J. Østergaard, *Stabilizing Error Correction Codes for Control over Erasure Channels*. Numbers are
calculated here unless they are marked as published.
"""


def db(variance: ArrayLike) -> Floats:
    """Decibels, short enough to send on every slider move."""
    return np.round(decibels(variance), 3)


def cost_axis(settings: DelaylessChoice, span: tuple[float, float] | None = None) -> dict[str, Any]:
    """The axis of the quantity that the design keeps small."""
    return fig.axis(f"{settings.cost_name.capitalize()} (dB)", span)
