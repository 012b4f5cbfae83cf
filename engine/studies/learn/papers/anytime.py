"""Sukhavasi and Hassibi, "Anytime Reliable Codes for Stabilizing Plants over Erasure Channels".

Our copy has lost its formulas and most numbers. Only its prose counts as published, and that is tested on
examples whose values it lacks, so ours are unverified. The pages' own studies do the work, so a link
gives the same numbers.
"""

from functools import cache, partial

import numpy as np

from engine.anytime import requirements
from engine.errors import Action
from engine.gallery import GALLERY
from engine.plant import Plant
from engine.studies.anytime.ensemble import RateSummary
from engine.studies.learn.papers.rows import Claim, Finding, Row, Unavailable, diagrams, figures, opens
from engine.studies.lookup import run

# Ours, not published.
_LINK = {"channel": "erasure", "loss": 0.3, "n": 15, "filter": "box", "density": 0.5}
_CODES = 200
_LOOP = opens("/anytime/loop", plant="anytime_1", k=5, steps=100, seed=0, **_LINK)
_ENSEMBLES = {
    number: opens("/anytime/ensemble", plant=f"anytime_{number}", codes=_CODES, steps=100, seed=0, **_LINK)
    for number in (1, 2)
}
# The cost that the prose on Figure 3 counts codes against.
_LEVEL = 200


def _tradeoff(plant: str, moment: int) -> Action:
    return opens("/anytime/tradeoff", plant=plant, moment=moment, **_LINK)


def _needs(key: str, moment: int) -> Finding:
    entry = GALLERY[key]
    need = requirements(Plant(entry.A, entry.B, entry.C), moment=moment)
    return Finding(text=f"Calculated for our version of the plant: k > {need.bits:.4g} and nβ > {need.exponent:.4g}.")


def _sample_path() -> Finding:
    result = run("/anytime/loop", **_LOOP.changes)
    closed, free = np.abs(result.coded.states).max(), np.abs(result.open_loop).max()
    held = len(result.coded.states) == _LOOP.changes["steps"] and closed < free / 1000
    return Finding(
        held,
        f"In one run of our example |x| peaks at {closed:.3g}, and passes {figures(free, 2)} if left alone.",
    )


@cache
def _ensemble(number: int) -> list[RateSummary]:
    return list(run("/anytime/ensemble", **_ENSEMBLES[number].changes).rates)


def _best(number: int) -> RateSummary:
    return min(_ensemble(number), key=lambda rate: rate.median.value)


def _medians(number: int) -> str:
    rates = _ensemble(number)
    costs = figures([round(rate.median.value, 1) for rate in rates])
    return (
        f"Median cost of {_CODES} codes on our version of the example, for k = {rates[0].k} to {rates[-1].k}: {costs}."
    )


def _coarser_is_better() -> Finding:
    best, finest = _best(1), _ensemble(1)[-1]
    return Finding(best.median.high < finest.median.low, f"{_medians(1)} The gain stops at k = {best.k}.")


def _shares() -> Finding:
    rates = _ensemble(1)
    shares = [100 * np.mean(rate.costs < _LEVEL) for rate in rates]
    why = (
        f"Our worst code costs {max(rate.costs[-1] for rate in rates):.3g}. The paper's costs are far larger, "
        "so our noise or quantiser may not be its own."
    )
    return Finding(max(shares[:-1]) > shares[-1], f"{figures(shares)}% for k = {rates[0].k} to {rates[-1].k}.", why)


def _best_in_between() -> Finding:
    first, *_, last = _ensemble(2)
    return Finding(_best(2).median.high < min(first.median.low, last.median.low), _medians(2))


_LOST = Unavailable("The numbers are lost from our copy.")
_APART = "intervals apart"

ROWS = (
    diagrams("Figure 1", _LOOP),
    Row("Example 1", "Least rate and exponent", _LOST, partial(_needs, "anytime_1", 1), _tradeoff("anytime_1", 1)),
    Row(
        "Figure 2",
        "A sample path",
        Claim("Closing the loop stabilises the plant.", "peak 1,000 times lower"),
        _sample_path,
        _LOOP,
    ),
    Row(
        "Figure 3",
        "Rate against protection",
        Claim("Among k = 3 to 6, fewer bits with more protection control better.", _APART),
        _coarser_is_better,
        _ENSEMBLES[1],
        slow=True,
    ),
    Row(
        "Figure 3",
        f"Share of codes with cost under {_LEVEL}",
        Claim("It rises as k falls."),
        _shares,
        _ENSEMBLES[1],
        slow=True,
    ),
    Row("Example 2", "Least rate and exponent", _LOST, partial(_needs, "anytime_2", 2), _tradeoff("anytime_2", 2)),
    Row(
        "Figure 4",
        "Cost against rate",
        Claim("Too few bits and too many both raise the cost.", _APART),
        _best_in_between,
        _ENSEMBLES[2],
        slow=True,
    ),
    Row(
        "Figure 4",
        "The best rate",
        _LOST,
        lambda: Finding(text=f"Calculated for our version of the example: k = {_best(2).k}."),
        _ENSEMBLES[2],
        slow=True,
    ),
)
