"""Sums, products and quotients of systems."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from engine.errors import InputError
from engine.plant import Plant
from engine.readers.scripts.terms import Budget, numbers, whole
from engine.readers.systems import Model, Timing
from engine.readers.transfer import System, Transfer, in_series, realised
from engine.readers.values import Value


def in_state_space(system: System, budget: Budget) -> Model:
    """The system in state space, paid for as if it were to be factorised."""
    order = system.order if isinstance(system, Transfer) else system.matrices.order
    budget.spend(order, order, operations=10 * order**3)
    return realised(system)


def matrices_of(plant: Plant) -> tuple[np.ndarray, ...]:
    return plant.A, plant.B, plant.C, plant.D


def _common_timing(systems: Sequence[System]) -> Timing:
    """A constant gain suits any time base, and a period that is not given suits any period."""
    timed = [system for system in systems if isinstance(system, Model) or system.above or system.below] or systems
    periods = {system.timing.sample_time for system in timed} - {None}
    if len({system.timing.continuous for system in timed}) > 1 or len(periods) > 1:
        raise InputError("the systems have different time bases")
    return Timing(timed[0].timing.continuous, periods.pop() if periods else None)


def as_system(value: Value, timing: Timing) -> System:
    return value if isinstance(value, System) else Transfer.of(numbers(value).item(), 1, timing)


def connected(sign: str, left: Value, right: Value, budget: Budget) -> System:
    """Arithmetic where at least one side is a system."""
    if sign == "**" and isinstance(left, Transfer):
        budget.spend(10_000)
        return left.power(*whole(right))
    timing = _common_timing([side for side in (left, right) if isinstance(side, System)])
    first, second = as_system(left, timing), as_system(right, timing)
    first, second = replace(first, timing=timing), replace(second, timing=timing)
    if sign in ("-", "/"):
        if sign == "/" and isinstance(second, Model):
            raise InputError("dividing by a state-space model is not understood")
        second = (
            second.inverse() if isinstance(second, Transfer) and sign == "/" else connected("*", -1, second, budget)
        )
    elif sign not in ("+", "*"):
        raise InputError("this operator is not understood between systems")
    if isinstance(first, Transfer) and isinstance(second, Transfer):
        budget.spend(100, 1 + len(first.above + first.below + second.above + second.below))
        return first.plus(second) if sign in "+-" else first.times(second)
    return _connected_models(sign in "+-", first, second, budget)


def _connected_models(parallel: bool, left: System, right: System, budget: Budget) -> Model:
    for constant, model in ((left, right), (right, left)):
        if isinstance(constant, Transfer) and not constant.above + constant.below and isinstance(model, Model):
            A, B, C, D = matrices_of(model.matrices)
            budget.spend(*A.shape)
            gain = constant.gain
            if parallel:
                return replace(model, matrices=Plant(A, B, C, D + gain))
            scaled = Plant(A, B, gain * C, gain * D) if constant is left else Plant(A, gain * B, C, gain * D)
            return replace(model, matrices=scaled)
    one, other = in_state_space(left, budget).matrices, in_state_space(right, budget).matrices
    if not parallel:
        return Model(in_series(one, other), left.timing)
    both = Plant(block_diag(one.A, other.A), np.vstack([one.B, other.B]), np.hstack([one.C, other.C]), one.D + other.D)
    return Model(both, left.timing)
