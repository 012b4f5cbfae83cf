"""A study's answer in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from engine.errors import Action

# proved: independently rechecked. calculated: from a formula or theorem. estimated: with an interval.
# sampled: seen on some cases or one run. undecided: a sufficient condition failed. lesson: no result yet.
Grounds = Literal["proved", "calculated", "estimated", "sampled", "undecided", "lesson"]


@dataclass(frozen=True)
class Verdict:
    """A short headline, the sentence behind it, and what to try next.

    Any snapshot of a job may be its last, so a verdict says what is known, and never what is being done.
    """

    tone: Literal["yes", "no", "maybe"]
    grounds: Grounds
    headline: str
    text: str
    actions: Sequence[Action] = ()


def times_text(ratio: float) -> str:
    """A multiple of the perfect link's cost, with the digits that tell designs apart.

    >>> times_text(1.00004), times_text(1.2341), times_text(1234.5)
    ('1.000', '1.23', '1,234')
    """
    return f"{ratio:.3f}" if ratio < 1.1 else f"{ratio:,.0f}" if 100 <= ratio < 1e6 else f"{ratio:.3g}"
