"""The list that the page and its tests share."""

from dataclasses import dataclass

from engine.studies.learn.papers import (
    anytime,
    delayless,
    delayless_rate_cost,
    network,
    thesis_applications,
    thesis_models,
)
from engine.studies.learn.papers.rows import Row


@dataclass(frozen=True)
class Work:
    name: str
    source: str
    rows: tuple[Row, ...]


WORKS = {
    "anytime": Work(
        "Anytime codes",
        "Sukhavasi and Hassibi, “Anytime Reliable Codes for Stabilizing Plants over Erasure Channels”. Our copy has "
        "lost its formulas and most numbers, so its statements are tested on examples that we rebuilt.",
        anytime.ROWS,
    ),
    "delayless": Work(
        "Delayless codes",
        "Østergaard, “Stabilizing Error Correction Codes for Control over Erasure Channels”. Our copy has no "
        "pictures, so figures are judged by what the text says of them.",
        delayless.ROWS,
    ),
    "rate_cost": Work(
        "Bits and cost",
        "Tanaka, Mohajerin Esfahani and Mitter, “LQG Control with Minimum Directed Information”. We read its example "
        "and results in a third party's file that quotes them, not in the paper.",
        delayless_rate_cost.ROWS,
    ),
    "network": Work(
        "Networks and switching",
        "Sinopoli and others, “Kalman Filtering with Intermittent Observations” (a draft); Cervin's manual of "
        "JitterTime, and Cervin and Lincoln's of Jitterbug. The joint spectral radii were read in a third party's "
        "file that quotes the papers, which docs/applications.md lists.",
        network.ROWS,
    ),
    "clocks": Work(
        "Clock errors",
        "Przedwojski, “Algorithms for analysis and synthesis of systems with synchronization errors”.",
        thesis_models.ROWS + thesis_applications.ROWS,
    ),
}
