"""Matrices typed as rows of numbers."""

import re

from engine import checks
from engine.checks import Floats
from engine.errors import InputError


def parse_matrix(name: str, text: str) -> Floats:
    """Read rows that end in semicolons, line ends or closing brackets, with spaces or commas between entries.

    >>> parse_matrix("A", "[1, 2; 3 −4]").tolist()
    [[1.0, 2.0], [3.0, -4.0]]
    """
    lines = re.split(r"[;\]\r\n]", text.replace("−", "-").replace("[", " "))
    rows = [words for line in lines if (words := line.replace(",", " ").split())]
    if not rows:
        raise InputError(f"{name} is empty. Type its rows, such as 1 0.1; 0 1.")
    values = []
    for number, words in enumerate(rows, 1):
        if len(words) != len(rows[0]):
            raise InputError(f"Row {number} of {name} has {len(words)} entries, but row 1 has {len(rows[0])}.")
        values.append([_number(word, f"Row {number} of {name}") for word in words])
    return checks.matrix(name, values)


def _number(word: str, place: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{place} holds “{word[:20]}”, which is not a real number.") from None
