"""What the delayless pages share: colours, axes and folded controls."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.controls import NOISE, SIGNALS
from engine.checks import Floats
from engine.delayless.design import decibels
from engine.studies.delayless_choice import DelaylessChoice

SECTION = "Delayless codes"
DETAILS = (*SIGNALS, "disturbance", *NOISE, "control_weight")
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


def rule(at: float, label: str = "", along: str = "x") -> dict[str, Any]:
    """A layout shape: a line across the plot at one value of an axis, labelled at its far end."""
    across = "y" if along == "x" else "x"
    place = {f"{along}0": at, f"{along}1": at, f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    words: dict[str, Any] = {
        "text": label,
        "textposition": "end",
        "xanchor": "right",
        "yanchor": "bottom",
        "font": {"size": 12},
    }
    if along == "x":
        words |= {"textangle": 0, "xanchor": "left", "yanchor": "top"}
    return {"type": "line", **place, "line": {"color": fig.GREY, "width": 1.2}, "label": words}


def forbidden(low: float, high: float, label: str) -> dict[str, Any]:
    """A shaded stretch of the x axis, labelled along its height so that a narrow one still holds the words."""
    shape = fig.shade(low, high, label)
    shape["label"] |= {"textposition": "middle center", "textangle": -90}
    return shape | {"layer": "between"}  # Grid lines would strike through the label.
