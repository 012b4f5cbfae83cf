"""Printing bounds so that they stay true."""

import math
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal


def _text(value: float, digits: int, rounding: str) -> str:
    if not math.isfinite(value):
        return "∞"
    # Which side of 1 a growth rate lies on is the whole verdict, so add digits until that shows.
    while (rounded := Context(digits, rounding).plus(Decimal(repr(float(value))))) == 1 != value:
        digits += 1
    return f"{float(rounded):.{digits}g}"


def at_most(value: float, digits: int = 3) -> str:
    """An upper bound on a growth rate, rounded up.

    >>> at_most(0.03121), at_most(0.7), at_most(0.99991)
    ('0.0313', '0.7', '0.99991')
    """
    return _text(value, digits, ROUND_CEILING)


def about(value: float, digits: int = 3) -> str:
    """A growth rate, rounded to nearest but never to 1.

    >>> about(1.0602), about(1.00021)
    ('1.06', '1.0002')
    """
    return _text(1.0 if abs(value - 1) < 1e-14 else value, digits, ROUND_HALF_EVEN)
