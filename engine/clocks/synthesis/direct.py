"""The thesis's direct method: one inequality for every pattern, in a single solve."""

from collections.abc import Iterator
from functools import cache, partial

from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import all_patterns
from engine.clocks.synthesis import verdicts
from engine.clocks.synthesis.guaranteed_cost import program_kind
from engine.clocks.synthesis.programs import at_vertices
from engine.clocks.synthesis.refutation import Refutation, conflicting_patterns
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.task import Task


def run(task: Task, frame: Coordinates, progress: Progress) -> Iterator[Synthesis]:
    """Snapshots of the direct method."""
    patterns = all_patterns(task.plant.order, task.labels)
    A, B = pattern_matrices(task.plant, patterns)
    varying = task.form == "parameter-dependent"
    program = program_kind(task)(task, partial(at_vertices, A=A, B=B), len(patterns) if varying else 1)

    @cache
    def refute() -> Refutation | None:
        return None if varying else conflicting_patterns(task, frame, patterns)

    yield progress.update(stage="solving", finding=f"Solving {len(patterns):,} inequalities at once.")
    answer = program.solve(frame, refute, frames=2 if varying else 3)
    if answer.margin is not None:
        yield verdicts.add_round(progress, answer, len(patterns))
    if answer.certificate is not None:
        yield verdicts.certify(task, progress, answer.certificate, patterns, "Each one was rechecked.")
    elif (refutation := refute()) is not None:
        yield verdicts.impossible(task, progress, refutation)
    else:
        yield verdicts.undecided(task, progress, answer)
