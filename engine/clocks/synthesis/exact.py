"""The exact method: solve on a small working set, add patterns that fail, and prove the rest by a sweep."""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import compress

import numpy as np

from engine.checks import Ints
from engine.clocks.model import descriptor
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis import verdicts
from engine.clocks.synthesis.certificate import Certificate
from engine.clocks.synthesis.guaranteed_cost import program_kind
from engine.clocks.synthesis.programs import at_patterns
from engine.clocks.synthesis.proposal import Program, SolverAnswer
from engine.clocks.synthesis.refutation import conflicting_patterns
from engine.clocks.synthesis.results import Progress, Round, Synthesis
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.search import MAX_EXACT_SEARCH, descend, margins
from engine.clocks.synthesis.slack import slack_of
from engine.clocks.synthesis.sweep import sweep
from engine.clocks.synthesis.task import Task
from engine.numerics import lmi
from engine.work import generator

_MAX_ROUNDS = 200
# A rough solve is enough while the margin dwarfs its error.
_WIDE_MARGIN = 3e-3
# Shares of the working set's margin. The search is stricter than the sweep, so a sweep is seldom wasted.
_SEARCH_SHARE = 0.25
_SWEEP_SHARE = 0.05
# Under lq, a pattern with this many times the margin to spare leaves the working set.
_IDLE_MARGINS = 10
# Beyond this many states, a larger working set costs more than another round.
_CHEAP_STATES = 10


def _starts(task: Task, working: list[Pattern], round_number: int) -> Ints:
    """Near the least cost, many patterns all but fail, and it takes more starts to find those that do."""
    count = task.clocks * (8 if task.cost is None else 64)
    shuffled = generator(task.seed, 1, round_number).permuted(np.tile(np.arange(task.clocks), (count, 1)), axis=1)
    return np.vstack([working[-count // 2 :], shuffled[:, task.labels]])


def _worth_adding(task: Task, worst_first: list[Pattern]) -> list[Pattern]:
    """The worst few, and of those that give the same matrices only one."""
    if task.cost is None and task.clocks <= MAX_EXACT_SEARCH:
        return worst_first[: 2 * task.clocks]  # Repeats cost little here, and stored designs depend on them.
    first: dict[bytes, Pattern] = {}
    for pattern in worst_first:
        first.setdefault((descriptor(task.plant.A, pattern) != 0).tobytes(), pattern)
    return list(first.values())[: 4 * task.clocks if task.plant.order <= _CHEAP_STATES else task.clocks]


def _worth_keeping(task: Task, rounds: Sequence[Round], answer: SolverAnswer, working: list[Pattern]) -> list[Pattern]:
    """Under lq, drop the patterns that have no say, but only while the bound rises, so that it cannot cycle."""
    bounds = [each.bound or 0.0 for each in rounds]
    if task.cost is None or bounds[-1] < (1 + task.tolerance / 10) * max(bounds[:-1], default=np.inf):
        return working
    assert answer.certificate is not None
    slack = slack_of(task.plant, answer.certificate)
    assert slack is not None
    room = margins(slack, answer.margin_axes()[0] * slack.units, np.array(working))[0]
    return list(compress(working, room <= max(_IDLE_MARGINS * task.tolerance, np.median(room))))


def _propose(
    program: Program, frame: Coordinates, last: SolverAnswer | None, refute: Callable[[], object]
) -> SolverAnswer:
    """Solve one round, starting in the frame that suited the last one."""
    if program.task.minimises:
        if last is not None and (answer := program.solve_near(last)).certificate is not None:
            return answer
        return program.solve(frame, refute)
    frame = frame if last is None else last.frame
    if last is None or (last.margin or 0) > _WIDE_MARGIN:
        answer = replace(program, ladder=lmi.ROUGH).solve(frame, frames=1)
        if (answer.margin or 0) > _WIDE_MARGIN:
            return answer
    return program.solve(frame, refute)


def _violators(
    task: Task, progress: Progress, answer: SolverAnswer, working: list[Pattern]
) -> Generator[Synthesis, None, list[Pattern] | None]:
    """New patterns that the answer fails: none once a whole sweep passes, None if it fails its own."""
    assert answer.certificate is not None and answer.margin is not None
    slack = slack_of(task.plant, answer.certificate)
    if slack is None:
        return None
    into, back = answer.margin_axes()
    metric = into * slack.units
    margin = min(answer.margin / answer.weight, margins(slack, metric, np.array(working))[0].min())
    if margin <= 0:
        return None

    def worst(starts: Ints) -> list[Pattern]:
        found = descend(slack, metric, task.labels, starts)
        failing = (pattern for pattern, value in found.items() if value < _SEARCH_SHARE * margin)
        return _worth_adding(task, sorted(failing, key=found.__getitem__))

    if added := worst(_starts(task, working, len(progress.state.rounds))):
        return added
    root = back / slack.units[:, None]
    for step in sweep(slack, task.labels, _SWEEP_SHARE * margin * root @ root.T):
        if step.failure is not None:
            return worst(np.array([step.failure])) or None
        finding = f"Sweeping: {step.passed:,} of {task.distinct:,} distinct update orders have passed."
        yield progress.update(stage="sweeping", swept=step.passed, finding=finding)
    return []


def _after_the_sweep(task: Task, progress: Progress, certificate: Certificate, working: Ints) -> Synthesis:
    checked, how = verdicts.second_opinion_patterns(task), "A sweep tested each one."
    if len(checked) < progress.state.patterns:
        checked = np.unique(np.vstack([checked, working]), axis=0)
    if task.distinct < progress.state.patterns:
        how = f"A sweep tested the {task.distinct:,} that differ." if task.distinct > 1 else "They all act alike."
    return verdicts.certify(task, progress, certificate, checked, how)


def run(task: Task, frame: Coordinates, progress: Progress) -> Iterator[Synthesis]:
    """Snapshots of the exact method."""
    working = list(dict.fromkeys(as_pattern(sign * task.labels) for sign in (0, 1, -1)))
    answer: SolverAnswer | None = None
    for _ in range(_MAX_ROUNDS):
        patterns = np.array(working)
        program = program_kind(task)(task, partial(at_patterns, patterns=patterns))
        refute = cache(partial(conflicting_patterns, task, frame, patterns))
        answer = _propose(program, frame, answer, refute)
        progress.update(working_set=tuple(working))
        if answer.margin is not None:
            yield verdicts.add_round(progress, answer, len(working))
        if answer.certificate is None:
            refutation = refute()
            if refutation is None:
                yield verdicts.undecided(task, progress, answer)
            else:
                yield verdicts.impossible(task, progress, refutation)
            return
        added = yield from _violators(task, progress, answer, working)
        if added is None and task.minimises and task.tolerance < 1:
            # So near the least bound, rounding can swallow the margin. A looser bound leaves more of it.
            task = replace(task, tolerance=10 * task.tolerance)
            continue
        if added is None:
            yield verdicts.rejected(progress)
            return
        if not added:
            yield _after_the_sweep(task, progress, answer.certificate, patterns)
            return
        working = _worth_keeping(task, progress.state.rounds, answer, working) + added
    yield progress.finish("no certificate", f"Some update orders still failed after {_MAX_ROUNDS} rounds.")
