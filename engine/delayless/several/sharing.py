"""Which combinations of the gap a real code sends over a lossy link, and how they share the bits.

It starts from the ideal loop of rate_cost.py, and like that improves the decoder and the encoder in turn. Here a
combination takes at least a bit in every packet, so a weak one is better left out; and its noise is in proportion
to its variance, so a loop can be unstable for want of bits.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.checks import Floats
from engine.delayless.several.gap import Gap, directions
from engine.delayless.several.rate_cost import Filling, fillings
from engine.delayless.several.tariff import Tariff
from engine.numerics.linear import lyapunov, spectral_radius

_TOLERANCE = 1e-4  # Of the excess cost: a round that gains less is the last.
_WORTHWHILE = 1e-4  # Of the whole cost: what one more or one fewer combination has to gain.
_ROUNDS = 30
_STAGES = 16


@dataclass(frozen=True, eq=False)
class Plan:
    """Send v = rows @ gap with these steps, and take columns @ (the estimate of v) off the gap.

    Steps are in standard deviations of v. ``unknown`` is the share of each variance that the estimate misses.
    """

    rows: Floats
    columns: Floats
    steps: Floats
    unknown: Floats


@dataclass(frozen=True, eq=False)
class Settled:
    """Where a plan ends up under independent loss: the gap's covariance Z, and the cost e'M e of an error."""

    plan: Plan
    Z: Floats
    M: Floats
    variances: Floats  # Of the combinations.
    excess: float  # The cost above the perfect link's.


def _settle(gap: Gap, plan: Plan, discount: float = 1.0) -> Settled | None:
    """For the plant ``discount`` A. None if the gap grows without end."""
    A, N, rows, known = discount * gap.A, gap.N, plan.rows, 1 - plan.unknown
    kept = np.eye(len(A)) - plan.columns * known @ rows
    closed, pushes, noise = A @ kept, A @ plan.columns, known * plan.unknown
    try:
        if not spectral_radius(closed) < 1 - 1e-10:
            return None
        # What a unit of gap adds, over all time, to the cost and to each combination's variance.
        sights = lyapunov(closed.T, np.concatenate([[kept.T @ gap.T @ kept], rows[:, :, None] * rows[:, None]]))
        from_noise = ((sights @ pushes) * pushes).sum(axis=1) * noise
        # Each combination's noise feeds the variances, which set the noise. That loop has to shrink too.
        echo = np.linalg.inv(np.eye(len(rows)) - from_noise[1:])
    except np.linalg.LinAlgError:
        return None
    if not (echo.sum(axis=1) > 0).all():
        return None
    variances = echo @ (sights[1:] * N).sum(axis=(1, 2))
    prices = (from_noise[0] + noise * ((gap.T @ plan.columns) * plan.columns).sum(axis=0)) @ echo
    ahead = sights[0] + (prices[:, None, None] * sights[1:]).sum(axis=0)
    Z = lyapunov(closed, N + pushes * (noise * variances) @ pushes.T)
    return Settled(plan, Z, gap.T + A.T @ ahead @ A, variances, float((ahead * N).sum()))


def _best_within(rows: Floats, Z: Floats, M: Floats) -> tuple[Floats, Floats, Floats]:
    """As ``directions``, among the combinations of these rows."""
    basis = np.linalg.solve(np.linalg.cholesky(rows @ Z @ rows.T), rows)
    columns = Z @ basis.T
    worths, turn = np.linalg.eigh(columns.T @ M @ columns)
    return np.maximum(worths[::-1], 1e-30 * worths[-1]), turn.T[::-1] @ basis, columns @ turn[:, ::-1]


@dataclass(frozen=True)
class _Planner:
    gap: Gap
    tariff: Tariff
    budget: float

    def plan(self, worths: Floats, rows: Floats, columns: Floats) -> Plan:
        steps = self.tariff.share_out(worths, self.budget)
        return Plan(rows, columns, steps, self.tariff.unknown(steps))

    def fresh(self, Z: Floats, M: Floats, count: int) -> Plan | None:
        """The plan that sends the ``count`` combinations worth most, if there are as many."""
        worths, rows, columns = directions(Z, M)
        return self.plan(worths[:count], rows[:count], columns[:, :count]) if count <= len(worths) else None

    def better_decoder(self, now: Settled) -> Plan:
        return self.plan(*_best_within(now.plan.rows, now.Z, now.M))

    def better_encoder(self, now: Settled) -> Plan:
        """The dual of ``better_decoder``: Z and M trade places, and so do the rows and the columns."""
        worths, columns, rows = _best_within(now.plan.columns.T, now.M, now.Z)
        return self.plan(worths, (rows / np.sqrt(worths)).T, columns.T * np.sqrt(worths))

    def improve(self, best: Settled, discount: float = 1.0, rounds: int = _ROUNDS) -> Settled:
        """It ends on the decoder, whose estimate is then uncorrelated with its error."""
        for _ in range(rounds):
            before = best.excess
            for move in (self.better_encoder, self.better_decoder):
                try:
                    found = _settle(self.gap, move(best), discount)
                except np.linalg.LinAlgError:  # Two combinations have become one.
                    return best
                if found and found.excess < best.excess * (1 + _TOLERANCE / 10):
                    best = found
            if best.excess >= before * (1 - _TOLERANCE):
                break
        return best

    def steady(self, plan: Plan) -> Settled | None:
        """A stable plan near this one. The plant is slowed down until the plan holds it, and let go in stages."""
        held, discount = 0.0, 1.0
        for _ in range(_STAGES):
            if (found := _settle(self.gap, plan, discount)) is None:
                discount = (held + discount) / 2 if held else 1 - max(4 * (1 - discount), 0.003)
                discount = max(discount, 0.05)
            elif discount == 1:
                return found
            else:
                plan = self.improve(found, discount, rounds=1).plan
                if found := _settle(self.gap, plan):
                    return found
                held, discount = discount, 1 - (1 - discount) / 4
        return None

    def best_of(self, count: int, Z: Floats, M: Floats) -> Settled | None:
        plan = self.fresh(Z, M, count)
        found = plan and self.steady(plan)
        return self.improve(found) if found else None

    def information(self, count: int) -> float:
        """The ideal rate that the budget is worth when this many combinations share it equally."""
        return float(-np.log2(self.tariff.unknown(self.tariff.share_out(np.ones(count), self.budget))).sum() / 2)

    def left_over(self, worths: Floats, count: int) -> float:
        """The worth that stays unknown in one step with this many combinations."""
        unknown = self.tariff.unknown(self.tariff.share_out(worths[:count], self.budget))
        return float(worths[:count] @ unknown + worths[count:].sum())

    def counts(self) -> range:
        most = min(int(self.budget / self.tariff.least_bits + 1e-9), len(self.gap.A))
        return range(max(self.gap.least_count, 1), most + 1)

    def starts(self) -> Iterator[tuple[int, Filling]]:
        """Counts with an ideal loop to start from, the likeliest first."""
        ideal, viable = fillings(self.gap), []
        for count in self.counts():
            if (rate := self.information(count)) <= self.gap.least_rate:
                continue
            point = next((point for point in reversed(ideal) if point.rate >= rate), ideal[0])
            viable.append((count, point))
            worths = directions(point.Z, point.M)[0]
            if count >= len(worths) or count + 1 not in self.counts():
                break
            if self.left_over(worths, count) - self.left_over(worths, count + 1) < _WORTHWHILE * self.gap.perfect_cost:
                break
        yield from viable[:-4:-1]
        for count in [count for count in self.counts() if viable and count > viable[-1][0]][:3]:
            yield count, ideal[0]

    def worthwhile(self, best: Settled) -> float:
        return _WORTHWHILE * (self.gap.perfect_cost + best.excess)

    def pays(self, other: Settled, best: Settled) -> bool:
        return other.excess < best.excess - self.worthwhile(best)

    def recount(self, best: Settled, change: int) -> Settled:
        """Add or drop combinations while that pays. One step's gain flatters a change, so it screens them."""
        while (count := len(best.plan.rows) + change) in self.counts():
            worths = directions(best.Z, best.M)[0]
            if max(count, count - change) > len(worths):
                break
            if self.left_over(worths, count - change) - self.left_over(worths, count) < self.worthwhile(best):
                break
            found = self.best_of(count, best.Z, best.M)
            if found is None or not self.pays(found, best):
                break
            best = found
        return best


def share_bits(gap: Gap, tariff: Tariff, budget: float) -> Settled | None:
    """The best stable plan found within the budget, or None. It is a local optimum."""
    planner = _Planner(gap, tariff, budget)
    with np.errstate(all="ignore"):
        for count, point in planner.starts():
            if found := planner.best_of(count, point.Z, point.M):
                # The ideal loop at this rate may send one more. Doing without it can cost far more than one step shows.
                worths = directions(point.Z, point.M)[0]
                if count + 1 in planner.counts() and (worths > point.level).sum() > count:
                    more = planner.best_of(count + 1, point.Z, point.M)
                    found = more if more and planner.pays(more, found) else found
                fewer = planner.recount(found, -1)
                return planner.recount(found, +1) if fewer is found else fewer
    return None
