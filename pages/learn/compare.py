"""Six schemes on one problem, one bit budget and the same losses."""

from dataclasses import replace

from components.controls import CHANNEL, PLANT
from components.figures.delayless import DETAILS
from components.page import Job, Page
from components.view import View
from engine.errors import Action
from engine.studies.learn.compare import study
from engine.studies.learn.compare.settings import CompareSettings
from engine.studies.learn.compare.shared import Comparison
from engine.studies.learn.compare.single_loop import RaceResult
from pages.learn import compare_shared, compare_single_loop


def show(settings: CompareSettings, result: Comparison | RaceResult) -> View:
    if isinstance(result, Comparison):
        return compare_shared.show(settings, result)
    return compare_single_loop.show(settings, result)


def preview(settings: CompareSettings) -> View:
    if settings.single:
        return compare_single_loop.preview(settings)
    status = "Run finds the bits that each scheme needs, and maps the winner."
    return replace(show(settings, study.preview(settings)), progress=None, status=status)


HOW = r"""
Every scheme solves the same problem with the LQR gain and a Kalman filter, and is **tuned anew at every point**. Each
cost is a calculated mean, not a sample, and is the one that the scheme's own page shows.

Three schemes send a **fixed** number of bits, from wrapped quantisers. A lost label then arrives late instead of never,
and the cost follows from the law of that delay. The **uncoded** link resends what was lost. The **block code** adds
parity packets within the step, and resends when even that fails. The **anytime code** spreads its parity over time, and
is the only scheme that needs no **acknowledgements**.

The three **delayless** codes meet the budget on average. Their sensor runs the Kalman filter and knows what arrived, so
it sends only what the controller lacks, in as few combinations as pay for themselves. That, more than the code, is why
they need fewer bits. They are **repetition**, **independent encodings** and **multiple descriptions**.

Schemes within 1% of the cheapest count as tied, and the simplest is named. With $N$ packets and fastest pole $\rho$,
nothing is stable once

$$
p^N \rho^2 \ge 1.
$$

**The paper's single loop**, under “Advanced”, is a simulated race with the cost $\operatorname{var} y + \lambda
\operatorname{var} u$. There the fixed-rate schemes have the box or ellipsoid filter and drop what is lost. Theory
decides which are stable, and those are ranked by their median cost over the runs.

Sources: Sukhavasi and Hassibi, *Anytime Reliable Codes for Stabilizing Plants over Erasure Channels*; Østergaard,
*Stabilizing Error Correction Codes for Control over Erasure Channels*.
"""

_LINK = {"channel": "packet", "packet_count": 3, "loss": 0.1}
_BURSTS = {"channel": "bursts", "good_to_bad": 0.1, "bad_to_good": 0.6, "loss_good": 0.02, "loss_bad": 0.6}

PAGE = Page(
    route="/compare",
    section="Learn",
    order=0,
    name="Compare schemes",
    question="With one plant, one bit budget and the same losses, which scheme wins?",
    settings=CompareSettings,
    view=preview,
    controls=(
        *PLANT,
        *(name for name in CHANNEL if name not in ("packets", "flip", "snr_db")),
        *("bits", "packet_count", "acknowledged"),
    ),
    more={"Plant details": DETAILS, "Advanced": ("formulation", "runs", "steps", "cells", "seed")},
    presets=[
        Action("No way back", _LINK | {"plant": "quadrotor", "acknowledged": False}),
        Action("Bursts", {"plant": "cart_stick", "packet_count": 3, "acknowledged": True, **_BURSTS}),
        Action("The paper's plant", _LINK | {"plant": "delayless", "bits": 6, "loss": 0.01}),
    ],
    figures={"cost": "upper", "budget": "lower", "map": "wide"},
    jobs=[Job(study.run, show, warm={"plant": "delayless", "runs": 9, "steps": 40, "cells": 2})],
    how=HOW,
)
