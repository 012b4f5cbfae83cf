"""Numbers short enough to quote."""

import math


def rounded(value: float, digits: int = 3) -> float:
    """A value with a few significant digits, as a control's box would hold it."""
    return float(f"{value:.{digits}g}")


def round_up(value: float, digits: int = 3) -> float:
    """A positive value rounded up to a few significant digits, to be quoted as a remedy."""
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return rounded(math.ceil(value / unit) * unit, digits)
