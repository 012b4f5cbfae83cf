"""Update orders as typed text, for identification and the applications."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.checks import Ints
from engine.clocks.patterns import as_pattern
from engine.errors import Action, InputError
from engine.studies.clocks.choice import ClockChoice, read_row
from engine.studies.settings import setting

MOST_ORDERS = 20


def ranks_setting(title: str, text: str, **more: Any) -> Any:
    """A typed update order: a turn for each clock."""
    return setting("", title, lines=1, help=text, **more)


def ranks_text(ranks: ArrayLike) -> str:
    """A pattern as it is typed, counting turns from 1."""
    return " ".join(str(rank + 1) for rank in as_pattern(ranks))


def typed_orders(text: str, clocks: int, each: str, most: int = 1) -> Ints:
    """A row of ranks for each line of the text. With no text, the clocks tick one after another.

    >>> typed_orders("3 1 3", 3, "state").tolist()
    [[1, 0, 1]]
    """
    remedy = Action("Update one after another", {"ranks": ""})
    lines = [line for line in re.split(r"[;\n]", text) if line.strip()]
    if clocks > 1 and len(lines) == clocks and all(line.strip().isdigit() for line in lines):
        lines = [" ".join(lines)]  # A column.
    if len(lines) > most:
        raise InputError(f"There are {len(lines):,} lines of turns, and the limit is {most}.", [remedy])
    rows = [as_pattern(read_row("The list of turns", line, clocks, each, remedy)) for line in lines]
    return np.array(rows or [tuple(range(clocks))])


class SharedClocks(ClockChoice):
    """The whole plant, with update orders typed as a turn for each clock."""

    def patterns(self, text: str, most: int = 1) -> Ints:
        """Typed turns, one per clock, as rows with a rank per state."""
        labels = self.labels()
        return typed_orders(text, self.clock_count(), "clock" if self.clocks.strip() else "state", most)[:, labels]

    def turns(self, pattern: ArrayLike) -> str:
        """The text that `patterns` reads as this pattern."""
        return ranks_text(np.asarray(pattern)[np.unique(self.labels(), return_index=True)[1]])

    def sharing(self, count: int) -> Action:
        """The remedy for too many patterns: neighbouring states share ``count`` clocks."""
        return Action(f"Share {count} clocks", {"clocks": self.shared_clocks(count), "ranks": ""})
