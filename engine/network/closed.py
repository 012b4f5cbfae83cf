"""One period of a loop whose input arrives late, as a matrix, and the loop's exact cost.

A delay is some whole periods and a fraction of one. The actuator applies its old input for that fraction, and then
the command that is due. Arrays run over periods, then cases of the delay, then what may happen in a case.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from engine.checks import Bools, Floats
from engine.network.controllers import Controller, Fixed, designed_gains
from engine.network.timed import TimedPlant
from engine.numerics.linear import decays, lyapunov, spectral_radii

MOST_WHOLE = 64  # Periods of delay. Each adds the inputs to the loop's state.


def split(delay: float, period: float) -> tuple[int, float]:
    """A delay's whole periods, and the fraction that is left.

    >>> split(0.75, 0.5), split(0.3, 0.1)
    ((1, 0.5), (3, 0.0))
    """
    periods = round(delay / period, 10)
    return int(periods), periods - int(periods)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """What may happen to a command, independently of the others: it comes after ``whole`` periods and a fraction.

    ``fractions`` has a row per case and a column per event. In the events marked ``lost`` it never comes.
    ``chances`` has their shape, or also an axis of periods. A predictor plans for each case's ``expected`` fraction.
    """

    whole: int
    fractions: Floats
    chances: Floats
    lost: Bools
    expected: Floats

    @classmethod
    def constant(cls, whole: int, fractions: ArrayLike, loss: ArrayLike | None = None) -> "Arrivals":
        """A case for each constant delay, with a chance of loss if one is given."""
        cases = np.atleast_1d(np.asarray(fractions, dtype=float))
        if loss is None:
            return cls(whole, cases[:, None], np.ones((len(cases), 1)), np.array([False]), cases)
        missed = np.asarray(loss, dtype=float) + np.zeros_like(cases)
        events = np.column_stack([cases, np.ones_like(cases)])
        return cls(whole, events, np.stack([1 - missed, missed], axis=-1), np.array([False, True]), cases)

    @classmethod
    def among(cls, whole: int, fractions: ArrayLike, weights: ArrayLike = 1.0) -> "Arrivals":
        """One case with these events. A fraction above 1 misses its period, and so is lost."""
        events = np.asarray(fractions, dtype=float)
        chances, lost = np.asarray(weights, dtype=float) * np.ones_like(events), events > 1 + 1e-9
        expected = np.average(events[~lost], weights=chances[~lost]) if not lost.all() else 1.0
        return cls(whole, events.clip(0, 1)[None], chances[None] / chances.sum(), lost, np.array([expected]))


class ClosedLoop:
    """The state is x, the input being applied, past commands, the controller's state and this sample's noise."""

    def __init__(
        self, plant: TimedPlant, controller: Controller, periods: ArrayLike, arrivals: Arrivals, noisy: bool = True
    ) -> None:
        self.plant, self.arrivals, self.periods = plant, arrivals, np.atleast_1d(np.asarray(periods, dtype=float))
        n, m = plant.sizes
        reads_state = controller.reads_state if isinstance(controller, Fixed) else controller == "lqr"
        own = len(controller.A) if isinstance(controller, Fixed) else 0 if reads_state else n
        kept = arrivals.whole + (controller == "predictor")
        self._noises = len(plant.V) if noisy and not reads_state else 0
        ends = np.cumsum([n, m, kept * m, own, self._noises])
        self.size = int(ends[-1])
        # Every signal is a set of rows that acts on the loop's state.
        self._x, self.applied, past, self._memory, noise = np.split(np.eye(self.size), ends[:-1])
        self._past = list(past.reshape(kept, m, self.size))
        self._sensed = plant.matrices.C @ self._x + (noise if self._noises else 0)
        command, memory = self._control(controller)
        commands = [command, *self._past]
        self._carried = [*commands[:kept], memory]
        #: The command that is due in this period.
        self.due = commands[arrivals.whole]

    def _control(self, controller: Controller) -> tuple[Floats, Floats]:
        """The new command, and the controller's next state."""
        plant, n = self.plant, self.plant.sizes[0]
        if isinstance(controller, Fixed):
            y = self._x if controller.reads_state else self._sensed + plant.matrices.D @ self.applied
            return controller.C @ self._memory + controller.D @ y, controller.A @ self._memory + controller.B @ y
        gains = [designed_gains(plant, float(period)) for period in self.periods]
        K, L = (np.array(part)[:, None, None] for part in zip(*gains, strict=True))
        if controller == "lqr":
            return -K @ self._x, self._memory
        estimate = self._memory + L @ (self._sensed - plant.matrices.C @ self._memory)
        periods = self.periods[:, None, None]

        def advance(x: Floats, u: Floats, flow: Floats) -> Floats:
            return flow[..., :n, :n] @ x + flow[..., :n, n:] @ u

        whole_period = plant.flow(periods)
        if controller == "lqg":
            return -K @ estimate, advance(estimate, -K @ estimate, whole_period)
        wait = periods * self.arrivals.expected[:, None]
        ahead = at_change = advance(estimate, self._past[-1], plant.flow(wait))
        for earlier in reversed(self._past[:-1]):
            ahead = advance(ahead, earlier, whole_period)
        command = -K @ ahead
        return command, advance(at_change, [command, *self._past][-2], plant.flow(periods - wait))

    @cached_property
    def _waits(self) -> Floats:
        return self.periods[:, None, None] * self.arrivals.fractions

    @cached_property
    def _gap(self) -> Floats:
        """The due command less the applied input. The events differ only in what they make of it."""
        return self.due - self.applied

    @cached_property
    def _effects(self) -> Floats:
        """How the gap enters the next state in each event."""
        n, m = self.plant.sizes
        effects = np.zeros((*self._waits.shape, self.size, m))
        effects[..., :n, :] = self.plant.flow(self.periods[:, None, None] - self._waits)[..., :n, n:]
        effects[..., ~self.arrivals.lost, n : n + m, :] = np.eye(m)
        return effects

    @cached_property
    def _unchanged(self) -> Floats:
        """A period in which no command comes."""
        held = self.plant.flow(self.periods[:, None, None]) @ np.vstack([self._x, self.applied])
        rows = [held, *self._carried, np.zeros((self._noises, self.size))]
        batch = np.broadcast_shapes(*(part.shape[:-2] for part in rows))
        return np.concatenate([np.broadcast_to(part, batch + part.shape[-2:]) for part in rows], axis=-2)

    @cached_property
    def steps(self) -> Floats:
        """The matrix of one period in each event."""
        return self._unchanged + self._effects @ self._gap

    def _mean(self, values: Floats) -> Floats:
        return (self.arrivals.chances[..., None, None] * values).sum(axis=2, keepdims=True)

    @cached_property
    def _mean_steps(self) -> Floats:
        effect = self._effects if self._waits.shape[2] == 1 else self._mean(self._effects)
        return (self._unchanged + effect @ self._gap)[:, :, 0]

    def decaying(self) -> Bools:
        """For each period and case, whether the mean state decays. With a constant delay, that is stability."""
        return decays(self._mean_steps)

    @cached_property
    def _covariances(self) -> tuple[Bools, Floats]:
        """Which cases are stable in mean square, and for those the state's covariance at the samples.

        Chance acts as extra noise on the mean loop, whose covariance is linear in the gap's. So a few Lyapunov
        equations and a system in the gap's covariance replace the loop's whole Kronecker square.
        """
        (n, m), size = self.plant.sizes, self.size
        stable = self.decaying()
        noise = np.zeros((len(self.periods), size, size))
        noise[:, :n, :n] = self.plant.hold(self.periods).spread
        if self._noises:
            noise[:, -self._noises :, -self._noises :] = self.plant.V
        mean, noise = self._mean_steps[stable], noise[np.nonzero(stable)[0]]
        if self._waits.shape[2] == 1:
            return stable, lyapunov(mean, noise)
        scatter = ((self._effects - self._mean(self._effects)) * np.sqrt(self.arrivals.chances)[..., None, None])[
            stable
        ]
        i, j = np.triu_indices(m)
        columns = scatter.transpose(0, 3, 2, 1)
        sources = columns[:, i] @ columns[:, j].mT
        sources = (sources + sources.mT) * np.where(i == j, 0.5, 1)[:, None, None]
        solved = lyapunov(mean[:, None], np.concatenate([noise[:, None], sources], axis=1))
        gap = np.broadcast_to(self._gap, (*stable.shape, 1, m, size))[stable]
        seen = (gap @ solved @ gap.mT)[..., i, j]
        feedback = seen[:, 1:].mT
        bounded = spectral_radii(np.nan_to_num(feedback, nan=1e30, posinf=1e30, neginf=-1e30)) < 1 - 1e-9
        shares = np.linalg.solve(np.eye(len(i)) - feedback[bounded], seen[bounded, 0, :, None])
        stable[stable] = bounded
        return stable, solved[bounded, 0] + (shares[..., None] * solved[bounded, 1:]).sum(axis=1)

    @cached_property
    def _stretches(self) -> tuple[Floats, Floats]:
        """(x, u) at the start of a period, and when the command comes, without the disturbance in between."""
        first = np.vstack([self._x, self.applied])
        second = self.plant.flow(self._waits) @ first
        second[..., self.plant.sizes[0] :, :] = self.due
        return first, second

    def costs(self) -> Floats:
        """The mean cost over time, for each period and case; infinite where the loop is unstable."""
        with np.errstate(all="ignore"):
            stable, covariances = self._covariances
            periods, total = self.periods[np.nonzero(stable)[0]], 0.0
            waits, chances = self._waits[stable], np.broadcast_to(self.arrivals.chances, self._waits.shape)[stable]
            first, second = self._stretches
            for rows, lasts in ((first, waits), (second[stable], periods[:, None] - waits)):
                moments = rows @ covariances[:, None] @ rows.mT
                total += ((self.plant.hold(lasts).weight * moments).sum(axis=(-2, -1)) * chances).sum(axis=1)
            costs = np.full(stable.shape, np.inf)
            costs[stable] = (total + self.plant.hold(self.periods).noise_cost[np.nonzero(stable)[0]]) / periods
        return np.where(costs >= 0, costs, np.inf)

    def rms(self) -> Floats:
        """Of each state and input over time, for the first period and case, by Gauss's rule between the changes."""
        (n, m), (stable, covariances) = self.plant.sizes, self._covariances
        if not stable[0, 0]:
            return np.full(n + m, np.inf)
        nodes, weights = (np.zeros(1), np.ones(1)) if self.plant.step else _GAUSS
        period, waits, chances = self.periods[0], self._waits[0, 0], np.ravel(self.arrivals.chances)
        first, second = self._stretches
        squares = np.zeros(n + m)
        for rows, lasts in ((first, waits), (second[0, 0], period - waits)):
            flows = self.plant.flow(nodes[:, None] * lasts)
            variances = (flows @ (rows @ covariances[0] @ rows.mT) * flows).sum(axis=-1)
            squares += (chances[: len(waits)] * lasts / period) @ np.tensordot(weights, variances, 1)
        squares[:n] += weights @ self.plant.hold(nodes * period).spread.diagonal(axis1=1, axis2=2)
        return np.sqrt(squares.clip(0))

    def response(self, start: Floats, events: ArrayLike, substeps: int) -> tuple[Floats, Floats]:
        """Times, and (x, u) at each, from x = start with no noise. ``events`` says what happens in each period."""
        (n, _), period, order = self.plant.sizes, self.periods[0], np.asarray(events)
        steps, states = self.steps[0, 0], np.zeros((len(order), self.size))
        states[0, :n] = start
        offsets = np.arange(substeps) * period / substeps
        with np.errstate(all="ignore"):
            for k, event in enumerate(order[:-1]):
                states[k + 1] = steps[event] @ states[k]
            waits, (first, second) = self._waits[0, 0, :, None], self._stretches
            before, after = self.plant.flow(offsets) @ first, self.plant.flow((offsets - waits).clip(0))
            rows = np.where((offsets < waits)[..., None, None], before, after @ second[0, 0, :, None])
            values = np.einsum("ksij,kj->ksi", rows[order], states)
        return (period * np.arange(len(order))[:, None] + offsets).ravel(), values.reshape(-1, values.shape[-1])


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_GAUSS = (_NODES + 1) / 2, _WEIGHTS / 2
