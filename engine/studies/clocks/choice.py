"""The settings that the clock-error pages share: a plant, its clocks, and a typed gain."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from engine.checks import Floats, Ints
from engine.clocks.examples import EXAMPLE_2_2, EXAMPLE_2_3
from engine.clocks.model import as_gain
from engine.clocks.patterns import clock_labels, events
from engine.clocks.radii import nominal_gain
from engine.errors import Action, InputError
from engine.readers.matrix_text import matrix_text, parse_matrix
from engine.studies.plant_choice import PlantChoice, plant_setting
from engine.studies.settings import setting

OPENING_PLANT = "clocks_skew"
EXAMPLES = {"clocks_2_2": EXAMPLE_2_2, "clocks_2_3": EXAMPLE_2_3}
USE_EXAMPLE = Action("Use the example plant", {"plant": OPENING_PLANT})


def gain_setting(**when: Sequence[str]) -> Any:
    """A gain as text, in use while the named setting has one of these values."""
    return setting("", "Gain K, for u = K x", lines=2, data="table", when=[when], per_plant=True)


def row_text(values: Sequence[float] | Floats | Ints) -> str:
    """A list for a text setting."""
    return " ".join(f"{value:g}" for value in values)


def read_row(name: str, text: str, count: int, each: str, remedy: Action) -> Floats:
    """A text setting that holds one number for ``each`` of ``count`` things."""
    try:
        values = parse_matrix(name, text).ravel()
    except InputError as error:
        raise InputError(str(error), [remedy]) from None
    if len(values) != count:
        raise InputError(f"{name} needs {count} numbers, one per {each}, but it has {len(values)}.", [remedy])
    return values


def order_text(pattern: Sequence[int] | Ints) -> str:
    """A pattern as the states in the order of their updates.

    >>> order_text([1, 0, 1])
    'x2 → x1, x3'
    """
    return " → ".join(", ".join(f"x{state + 1}" for state in group) for group in events(pattern))


def radius_text(radius: float) -> str:
    """Three digits, or as many as it takes to show on which side of 1 a radius lies.

    >>> radius_text(0.68612), radius_text(0.99996), radius_text(1.0)
    ('0.686', '0.99996', '1')
    """
    return next((text for digits in range(3, 10) if (text := f"{radius:.{digits}g}") != "1"), "1")


class ClockChoice(PlantChoice):
    """A plant whose states may share clocks."""

    plant: str = plant_setting(OPENING_PLANT)
    clocks: str = setting(
        "", "Clock of each state", lines=1, per_plant=True,
        help="1 1 2 puts x1 and x2 on one clock. Empty: a clock each.",
    )  # fmt: skip

    def labels(self) -> Ints:
        """The clock of each state, from 0."""
        order = self.whole_plant().order
        if not self.clocks.strip():
            return clock_labels(order)
        remedy = Action("Give each state its own clock", {"clocks": ""})
        return clock_labels(order, read_row("The list of clocks", self.clocks, order, "state", remedy))

    def clock_count(self) -> int:
        """The number of independent clocks."""
        return int(self.labels().max()) + 1

    def shared_clocks(self, count: int) -> str:
        """A value for ``clocks`` that puts neighbouring states on ``count`` clocks."""
        order = self.whole_plant().order
        return row_text(np.arange(order) * count // order + 1)

    def model_settings(self) -> dict[str, Any]:
        """The plant and its clocks, for a link to another page. Its name alone would lose typed matrices."""
        return self.problem_settings() | {"clocks": self.clocks}

    def starting_gain(self) -> str:
        """The thesis's gain for its own plants, or else the LQR gain in six digits, or else zeros."""
        if self.plant in EXAMPLES:
            return matrix_text(EXAMPLES[self.plant].gains[0])
        plant = self.whole_plant()
        K = as_gain(plant, None)
        with suppress(InputError):
            K = nominal_gain(plant)
        return "\n".join(map(row_text, K))

    def read_gain(self, text: str) -> Floats:
        """A typed gain that fits the plant."""
        plant = self.whole_plant()
        try:
            K = as_gain(plant, parse_matrix("The gain", text))
            if np.abs(K).max() > 1e30:
                raise InputError("The gain has an entry beyond 1e30, which would overflow.")
        except InputError as error:
            raise InputError(str(error), [Action("Fill in a gain that fits", {"gain": self.starting_gain()})]) from None
        return K
