"""What the delayless pages share: colours, axes, folded controls, and the combinations that a loop sends."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from components import figures as fig
from components.controls import NOISE, PLANT, SIGNALS, WEIGHTS
from components.figures.cost import TITLE, excess, excess_axis
from components.view import Figure, Table, fixed, number
from engine.checks import Floats
from engine.delayless.several.makeup import makeup
from engine.delayless.single.design import decibels
from engine.problem import Problem
from engine.studies.delayless.choice import DelaylessChoice
from engine.studies.delayless.wording import drives_text, sum_text

SECTION = "Delayless codes"
LOOP = (*PLANT, "formulation")
DETAILS = (*SIGNALS, *NOISE, *WEIGHTS, "control_weight")
RUNS = ("samples", "seed")
FAMILY_COLOURS = {"single": fig.GREY, "repetition": fig.ORANGE, "independent": fig.GREEN, "multiple": fig.BLUE}
FAMILY_SYMBOLS = {"single": "square", "repetition": "triangle-up", "independent": "diamond", "multiple": "circle"}
_LEAST_EXCESS = 1e-12

SOURCE = r"""
**Every input and sensor.** The sensor runs a Kalman filter. The **gap** is its estimate less the controller's
prediction, and a few uncorrelated **combinations** of the gap are sent, each through a code of its own. A packet holds
one code word of each. The controller applies the LQR gain to its corrected prediction. The noise and the cost
$x^\top Q x + u^\top R u$ are those of every other page.

**The paper's single loop** drives one input and measures one output $y$. Its cost is $\operatorname{var} y$, plus
$\lambda \operatorname{var} u$ if there is a control weight. Its noise is Gaussian and uncut: a width $W$ stands for a
deviation of $W/\sqrt{12}$ under the uniform law and $W/5$ under the normal one.

Source: J. Østergaard, *Stabilizing Error Correction Codes for Control over Erasure Channels*, which treats the single
loop. Numbers are calculated here unless they are marked as published.
"""


def db(variance: ArrayLike) -> Floats:
    """Decibels, short enough to send on every slider move."""
    return np.round(decibels(variance), 3)


@dataclass(frozen=True)
class CostScale:
    """Where a cost is drawn: in decibels for the single loop, and otherwise on the cost axis of every other page."""

    name: str
    perfect: float | None

    @classmethod
    def of(cls, settings: DelaylessChoice) -> "CostScale":
        return cls(settings.cost_name, None if settings.single else settings.problem().perfect_cost)

    def height(self, cost: ArrayLike) -> Floats:
        return db(cost) if self.perfect is None else excess(np.asarray(cost) / self.perfect, _LEAST_EXCESS)

    def level(self, cost: ArrayLike) -> Floats:
        """The height in decibels, in which ``axis`` takes its span."""
        return db(cost if self.perfect is None else self.height(cost))

    def text(self, cost: float) -> str:
        """For a table cell: a multiple has two digits of its excess."""
        if self.perfect is None or not 1 < (ratio := cost / self.perfect) < 2:
            return number(cost / (self.perfect or 1), 4)
        return fixed(ratio, min(max(1 - math.floor(math.log10(ratio - 1)), 3), 7))

    @property
    def title(self) -> str:
        """For the head of a column of ``text``."""
        return self.name.capitalize() if self.perfect is None else TITLE

    def labelled(self, trace: fig.Trace, cost: ArrayLike) -> fig.Trace:
        """The trace of these costs, with multiples in its hover text and its CSV."""
        if self.perfect is None:
            return trace
        ratios = np.round(np.asarray(cost) / self.perfect, 7)
        return fig.exact(trace, y=ratios) | {"hovertext": ratios, "hovertemplate": "%{x}: %{hovertext} × perfect"}

    def axis(self, span: tuple[float, float] | None = None) -> dict[str, Any]:
        if self.perfect is None:
            return fig.axis(f"{self.title} (dB)", span)
        return excess_axis(span and (10 ** (span[0] / 10), 10 ** (span[1] / 10)))


@dataclass(frozen=True, eq=False)
class Sent:
    """The combinations of one loop, whose estimate has the covariance ``error``, and the bits of each."""

    problem: Problem
    combinations: Floats
    bits: Floats
    error: Floats

    def shown(self, owner: str) -> tuple[Figure, Table]:
        """How the bits are shared, and what each combination is made of."""
        parts = makeup(self.problem, self.combinations, self.error)
        sums = [sum_text(row, self.problem.states) for row in parts.weights]
        drives = [drives_text(row, self.problem.inputs) for row in parts.drives]
        places = np.arange(1, len(sums) + 1)
        bars = {
            "type": "bar",
            "orientation": "h",
            "x": self.bits.round(3),
            "y": places,
            "name": "Bits per step",
            "showlegend": False,
            "marker": {"color": "#b5dcf2"},  # Opaque, so that dark words show on it in both themes.
            "insidetextfont": {"color": "#212529"},
            "constraintext": "none",
            "text": [f"{bits:.3g} bits, for {inputs}" for bits, inputs in zip(self.bits, drives, strict=True)],
            "textposition": "auto",
            "insidetextanchor": "start",
            "hoverinfo": "text",
        }
        figure = fig.figure(
            f"How {owner} shares its bits",
            [bars],
            fig.axis("Bits per step", rangemode="tozero"),
            fig.axis("Combination", (max(len(sums), 2) + 0.5, 0.5), tickvals=places, showgrid=False),
        )
        rows = [
            [str(row[0]), row[1], row[2], number(row[3])] for row in zip(places, sums, drives, self.bits, strict=True)
        ]
        note = "A state stands for what the sensor knows of it and the controller does not, in standard deviations."
        return figure, Table(f"What {owner} sends", ["", "Combination", "Mostly drives", "Bits per step"], rows, note)
