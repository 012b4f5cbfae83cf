"""Refusing a method that is too large for the plant, before it starts."""

from collections.abc import Iterable
from dataclasses import replace

from engine.clocks.coupling import MAX_COUNTED_CLOCKS
from engine.clocks.patterns import count_text, large_count_text, pattern_count
from engine.clocks.synthesis.enclosed import cloud_dimension
from engine.clocks.synthesis.task import Task
from engine.ellipsoids.norm_bounds import refusal
from engine.ellipsoids.polytopes import vertex_count
from engine.errors import Action, InputError

MAX_SWEPT_CLOCKS = 11
MAX_EXACT_STATES = 16
MAX_ENCLOSED_CLOCKS = 7
MAX_LARGE_STATES = {"diagonal": 60, "pair": 20}
# A solve costs about (cones) x (entries of a cone)^2. The direct solve at five states is 1.6e6 of these.
_MAX_WORK = 2e7


def can_sweep(task: Task) -> bool:
    """Whether a sweep of the distinct orders takes no longer than the one for a dense plant of 11 states."""
    if task.clocks > MAX_COUNTED_CLOCKS:
        return False
    return task.distinct * task.plant.order**2 <= pattern_count(MAX_SWEPT_CLOCKS) * MAX_SWEPT_CLOCKS**2


def _solve_is_too_large(task: Task, cones: int, extra_rows: int = 0) -> bool:
    size = 2 * task.plant.order + (len(task.plant.C) if task.objective == "hinf" else 0) + extra_rows
    return size > 60 or cones * max(size * (size + 1) // 2, 55) ** 2 > _MAX_WORK


def _obstacle(task: Task) -> str | None:
    n, clocks = task.plant.order, task.clocks
    patterns = f"{count_text(clocks)} update orders"
    if task.method == "large-n":
        limit = MAX_LARGE_STATES[task.variant or "diagonal"]
        return f"takes at most {limit} states in its {task.variant} form, not {n}" if n > limit else None
    if task.method == "exact":
        if not can_sweep(task):
            return f"would have to sweep {large_count_text(task.distinct)} update orders of {n} states"
        if n > MAX_EXACT_STATES:
            return f"takes at most {MAX_EXACT_STATES} states, not {n} (with {patterns})"
        outputs = len(task.plant.C) if task.objective == "hinf" else 0
        return f"takes at most 20 outputs for an H-infinity bound, not {outputs}" if outputs > 20 else None
    if clocks > MAX_ENCLOSED_CLOCKS:
        return f"would have to list {patterns}"
    if task.method == "direct":
        too_large = _solve_is_too_large(task, pattern_count(clocks))
        return f"would need an inequality for each of {patterns} of {n} states" if too_large else None
    entries = task.plant.A.size + task.plant.B.size
    if pattern_count(clocks) * entries > 5e6 or n > MAX_EXACT_STATES:
        return f"would have to enclose {patterns} of {entries} entries each"
    if task.method == "polytope":
        vertices = vertex_count(task.variant or "", cloud_dimension(task))
        if _solve_is_too_large(task, vertices):
            return f"would need {vertices:,} vertices round the {patterns}"
        return None
    width = n + task.plant.B.shape[1]
    if _solve_is_too_large(task, 1, width) or refusal(task.variant or "", n, width):
        return f"would need too large an LMI for {patterns} of {n} x {width} matrices"
    return None


def _alternative(task: Task) -> tuple[str, list[Action]]:
    """The best method that fits, as advice and as a change of settings."""
    exact = replace(task, method="exact", variant=None)
    if _obstacle(exact) is None:
        changes = {"method": "exact", "variant": None, "form": "common"}
        return "Use the exact method.", [Action("Use the exact method", changes)]
    if _obstacle(replace(task, method="large-n", variant="diagonal")) is None:
        objective = "lq" if task.objective == "lq" else "stability"
        changes = {"method": "large-n", "variant": "diagonal", "form": "common", "objective": objective}
        return "Use the large-n certificate.", [Action("Use the large-n certificate", changes)]
    return "No method here takes a plant this large: use a model with fewer states.", []


class TooLarge(InputError):
    """A method that does not fit the plant. ``finding`` says why, and the message adds what to use instead."""

    def __init__(self, finding: str, advice: str = "", actions: Iterable[Action] = ()) -> None:
        super().__init__(f"{finding} {advice}".rstrip(), actions)
        self.finding = finding


def check_size(task: Task) -> None:
    """Raise TooLarge, with the count and the method to use instead, if the task is too large."""
    if (obstacle := _obstacle(task)) is not None:
        raise TooLarge(f"The {task.method} method {obstacle}.", *_alternative(task))
