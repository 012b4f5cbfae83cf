"""The tail of the decoding delay, and its exponent."""

from dataclasses import dataclass

import numpy as np

from engine.checks import Floats, Ints
from engine.numerics.statistics import Estimate, mean_margin

_LEAST_EVENTS = 20  # Delays seen less often than this are too noisy to fit.
_GROUPS = 20


@dataclass(frozen=True)
class Tail:
    """P(delay >= d) with the half-widths of 95% intervals, and the fitted n*beta if there is enough to fit."""

    delays: Ints
    chance: Floats
    margin: Floats
    exponent: Estimate | None


def _exponent(groups: Floats) -> Estimate | None:
    """Minus the weighted slope of the log tail, with a jackknife interval over groups of codes."""
    total = groups.sum(axis=0)
    left_out = total - groups
    used = int((left_out.min(axis=0) >= _LEAST_EVENTS).sum())
    if used < 2:
        return None
    logs = np.log2(np.vstack([total, left_out])[:, :used])
    slopes = -np.polyfit(np.arange(used), logs.T, 1, w=np.sqrt(total[:used]))[0]
    margin = float(mean_margin(slopes[1:] * (len(groups) - 1)))
    return Estimate(float(slopes[0]), float(slopes[0]) - margin, float(slopes[0]) + margin)


def delay_tail(counts: Ints) -> Tail:
    """From counts[code, delay]. Steps within a run are correlated, so intervals come from the spread of codes."""
    at_least = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1].astype(float)
    seen = int((at_least[:, 1:].sum(axis=0) > 0).sum())
    events = at_least[:, 1 : seen + 1]
    shares = events / at_least[:, :1]
    groups = np.array([part.sum(axis=0) for part in np.array_split(events, min(_GROUPS, len(events)))])
    return Tail(np.arange(1, seen + 1), shares.mean(axis=0), mean_margin(shares), _exponent(groups))
