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
    """A short headline, the sentence behind it, and what to try next."""

    tone: Literal["yes", "no", "maybe"]
    grounds: Grounds
    headline: str
    text: str
    actions: Sequence[Action] = ()
