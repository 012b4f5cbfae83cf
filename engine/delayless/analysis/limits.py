"""How a coded loop's cost grows when the link gets worse than it was designed for, and where it becomes infinite."""

from dataclasses import dataclass

import numpy as np

from engine.checks import Floats
from engine.delayless.analysis.jump import loss_ceiling
from engine.delayless.analysis.losses import Link, packet_channel, with_mean_loss
from engine.delayless.several.coded import CodedLoop

_ALMOST_ALL = 1 - 1e-4


@dataclass(frozen=True, eq=False)
class CostCurve:
    """The exact cost at rising mean losses. ``critical`` is 1 if the cost stays finite while anything arrives."""

    losses: Floats
    output_variance: Floats
    critical: float


def _costs(loop: CodedLoop, link_kind: Link, losses: Floats) -> dict[float, float]:
    costs = np.empty(len(losses))
    for at, chains in loop.system.chains([with_mean_loss(link_kind, loss) for loss in losses]):
        found = loop.system.covariances(chains)
        costs[at] = np.where(found.stable, loop.problem.perfect_cost + found.error_variance, np.inf)
    return dict(zip(losses.tolist(), costs.tolist(), strict=True))


def cost_curve(loop: CodedLoop, points: int = 12, resolution: float = 1e-3) -> CostCurve:
    """On links of the design's kind (see ``with_mean_loss``), at ``points`` losses, its own, and towards the edge.

    The critical loss is found by bisection, and is at most ``resolution`` too low.
    """
    top = min(loss_ceiling(loop.problem, loop.code.k, loop.link), _ALMOST_ALL)
    costs = _costs(loop, loop.link, top * np.sin(np.linspace(0, np.pi / 2, points)) ** 2)
    if loop.exact.stable:
        costs[packet_channel(loop.link, 1).loss] = loop.exact.cost
    high = min((loss for loss, cost in costs.items() if cost == np.inf), default=None)
    low = max((loss for loss in costs if high is None or loss < high), default=0.0)
    while high is not None and high - low > resolution:
        costs |= _costs(loop, loop.link, np.array([middle := (low + high) / 2]))
        low, high = (middle, high) if costs[middle] < np.inf else (low, middle)
    losses = np.array(sorted(loss for loss in costs if loss <= low))
    return CostCurve(losses, np.array([costs[loss] for loss in losses]), 1.0 if low == _ALMOST_ALL else low)
