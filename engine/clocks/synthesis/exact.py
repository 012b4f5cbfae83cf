"""The exact method: solve on a small working set, add patterns that fail, and prove the rest by a sweep."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from engine.checks import Ints
from engine.clocks.patterns import Pattern, as_pattern
from engine.clocks.synthesis import verdicts
from engine.clocks.synthesis.programs import at_patterns
from engine.clocks.synthesis.proposal import Program, Proposal
from engine.clocks.synthesis.refutation import conflicting_patterns
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.scaling import Frame
from engine.clocks.synthesis.search import descend, margins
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


def _starts(task: Task, working: list[Pattern], round_number: int) -> Ints:
    clocks = task.clocks
    orders = np.tile(np.arange(clocks), (8 * clocks, 1))
    shuffled = generator(task.seed, 1, round_number).permuted(orders, axis=1)
    return np.vstack([working[-4 * clocks :], shuffled[:, task.labels]])


def _propose(program: Program, frame: Frame, last: Proposal | None, refute: Callable[[], object]) -> Proposal:
    """Solve one round, starting in the frame that suited the last one."""
    if program.task.bounds_norm:
        if last is not None and (proposal := program.optimise(last.frame)).certificate is not None:
            return proposal
        return program.solve(frame, refute)
    frame = frame if last is None else last.frame
    if last is None or (last.margin or 0) > _WIDE_MARGIN:
        proposal = replace(program, ladder=lmi.ROUGH).solve(frame, frames=1)
        if (proposal.margin or 0) > _WIDE_MARGIN:
            return proposal
    return program.solve(frame, refute)


def _violators(
    task: Task, progress: Progress, proposal: Proposal, working: list[Pattern]
) -> Generator[Synthesis, None, list[Pattern] | None]:
    """New patterns that the proposal fails: none once a whole sweep passes, None if it fails its own."""
    assert proposal.certificate is not None and proposal.margin is not None
    slack = slack_of(task.plant, proposal.certificate)
    if slack is None:
        return None
    metric = proposal.frame.into * slack.units
    margin = min(proposal.margin / proposal.weight, margins(slack, metric, np.array(working))[0].min())
    if margin <= 0:
        return None

    def worst(starts: Ints) -> list[Pattern]:
        found = descend(slack, metric, task.labels, starts)
        failing = (pattern for pattern, value in found.items() if value < _SEARCH_SHARE * margin)
        return sorted(failing, key=found.__getitem__)[: 2 * task.clocks]

    if added := worst(_starts(task, working, len(progress.state.rounds))):
        return added
    root = proposal.frame.back / slack.units[:, None]
    for step in sweep(slack, task.labels, _SWEEP_SHARE * margin * root @ root.T):
        if step.failure is not None:
            return worst(np.array([step.failure])) or None
        message = f"Sweeping: {step.passed:,} of {progress.state.patterns:,} patterns have passed."
        yield progress.update(stage="sweeping", swept=step.passed, message=message)
    return []


def run(task: Task, frame: Frame, progress: Progress) -> Iterator[Synthesis]:
    """Snapshots of the exact method."""
    working = list(dict.fromkeys(as_pattern(sign * task.labels) for sign in (0, 1, -1)))
    proposal: Proposal | None = None
    for _ in range(_MAX_ROUNDS):
        patterns = np.array(working)
        program = Program(task, partial(at_patterns, patterns=patterns))
        refute = cache(partial(conflicting_patterns, task, frame, patterns))
        proposal = _propose(program, frame, proposal, refute)
        certificate = proposal.certificate
        progress.update(working_set=tuple(working))
        if proposal.margin is not None:
            yield progress.add_round(proposal.margin, len(working), **verdicts.solved(proposal))
        if certificate is None:
            refutation = refute()
            if refutation is None:
                yield verdicts.undecided(task, progress, proposal)
            else:
                yield verdicts.impossible(task, progress, refutation)
            return
        added = yield from _violators(task, progress, proposal, working)
        if added is None and task.bounds_norm and task.tolerance < 1:
            # So near the least bound, rounding can swallow the margin. A looser bound leaves more of it.
            task = replace(task, tolerance=10 * task.tolerance)
            continue
        if added is None:
            yield verdicts.rejected(progress)
            return
        if not added:
            checked = verdicts.second_opinion_patterns(task)
            if len(checked) < progress.state.patterns:
                checked = np.unique(np.vstack([checked, patterns]), axis=0)
            yield verdicts.certify(task, progress, certificate, checked, "A sweep tested each one.")
            return
        working += added
    yield progress.finish("no certificate", f"No guarantee: patterns still failed after {_MAX_ROUNDS} rounds.")
