"""A continuous plant under sampled state feedback that takes effect late."""

from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from engine import checks
from engine.errors import InputError
from engine.network.closed import MOST_WHOLE, Arrivals, ClosedLoop, split
from engine.network.controllers import fixed_gain
from engine.network.timed import TimedPlant
from engine.numerics import moments
from engine.numerics.linear import spectral_radius
from engine.plant import Plant

if TYPE_CHECKING:
    from engine.network.varying import RangeDecision


class SampledLoop:
    """dx/dt = A x + B u, sampled every ``period`` seconds. Each u = K x takes effect after a delay, and is held.

    >>> loop = SampledLoop([[0]], [[1]], [[-1.5]], period=1)
    >>> loop.radius(0), loop.radius(0.6) < 1 < loop.radius(0.7)
    (0.5, True)
    """

    def __init__(self, A: ArrayLike, B: ArrayLike, K: ArrayLike, period: float) -> None:
        matrices = Plant(A, B)
        if checks.number("The period", period) <= 0:
            raise InputError(f"The period must be positive, but it is {period:g}.")
        Plant.from_continuous(A, B, sample_time=period)  # Refuses a period in which the plant overflows.
        n, m = matrices.B.shape
        self.period, self._gain = float(period), fixed_gain(matrices, K)
        self._plant = TimedPlant(matrices, np.eye(n), np.eye(n), np.eye(n + m))

    def _delay(self, name: str, delay: float, periods: int = MOST_WHOLE) -> float:
        if checks.number(name, delay) < 0:
            raise InputError(f"{name} is {delay:g} s, but it cannot be negative: no input acts before its sample.")
        if delay > periods * self.period * (1 + 1e-10):
            limit = "one period" if periods == 1 else f"{periods} periods"
            raise InputError(f"{name} may be at most {limit} ({periods * self.period:g} s), but it is {delay:g} s.")
        return float(delay)

    def _steps(self, arrivals: Arrivals) -> checks.Floats:
        return ClosedLoop(self._plant, self._gain, self.period, arrivals).steps[0, 0]

    def radius(self, delay: float) -> float:
        """The growth per period with a constant delay. The loop is stable if it is below 1."""
        whole, fraction = split(self._delay("The delay", delay), self.period)
        return spectral_radius(self._steps(Arrivals.constant(whole, fraction))[0])

    def mean_square_radius(self, delays: ArrayLike) -> float:
        """The growth per period of the state's mean square, if each delay is drawn from these, all equally likely."""
        drawn = np.array([self._delay("A delay", delay, 1) for delay in checks.real_array("The delays", delays).flat])
        if not drawn.size:
            raise InputError("At least one delay is needed.")
        values, counts = np.unique(drawn, return_counts=True)
        lifted = moments.lift(self._steps(Arrivals.among(0, values / self.period)), 2)
        return spectral_radius(np.average(lifted, axis=0, weights=counts))

    def varying(self, low: float, high: float) -> "RangeDecision":
        """Whether the loop is stable however the delay moves in this range: a proof, a counterexample, or neither."""
        from engine.network.varying import range_steps  # Only this needs the solvers, which are slow to load.

        low, high = self._delay("The shortest delay", low), self._delay("The longest delay", high)
        if low > high:
            raise InputError(f"The shortest delay ({low:g} s) is above the longest ({high:g} s).")
        return deque(range_steps(self._plant, self._gain, self.period, low, high), maxlen=1)[0]
