"""How a run reports a solve and its verdict, worded once for all methods."""

from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np

from engine.checks import Ints
from engine.clocks.patterns import all_patterns, count_text, random_patterns
from engine.clocks.synthesis.certificate import Certificate, recheck
from engine.clocks.synthesis.proposal import Proposal
from engine.clocks.synthesis.refutation import Refutation
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.task import Task
from engine.work import generator

_NORMS = {"h2": "H2", "hinf": "H-infinity"}


def rounded_up(bound: float) -> str:
    """A bound in five digits. Rounding to the nearest could claim more than was proved.

    >>> rounded_up(1.234541)
    '1.2346'
    """
    return f"{float(Context(5, ROUND_CEILING).create_decimal(bound)):.5g}"


def second_opinion_patterns(task: Task) -> Ints:
    """For a proof that stands without them: all patterns if they are few, and otherwise a sample."""
    n = task.plant.order
    if task.clocks <= 6 and n <= 20:
        return all_patterns(n, task.labels)
    return random_patterns(n, int(np.clip(100_000 // n**2, 50, 2000)), generator(task.seed, 0), task.labels)


def solved(proposal: Proposal) -> dict[str, Any]:
    """What a snapshot shows of a solve that has not been checked yet."""
    gain = proposal.certificate.gain if proposal.certificate else None
    return {"candidate": gain, "optimum": proposal.optimum, "solver": proposal.solver, "swept": 0}


def certify(task: Task, progress: Progress, certificate: Certificate, patterns: Ints, how: str) -> Synthesis:
    """Certified if the products of these patterns agree. ``how`` says what covered all of them."""
    check = recheck(task.plant, certificate, patterns)
    if not check.passed:
        return rejected(progress)
    fixed = task.form == "parameter-dependent"
    claim = "is stable"
    if task.objective == "decay":
        claim += f" with decay rate {task.rate:g}"
    if certificate.bound is not None:
        claim += f" with {_NORMS[task.objective]} norm at most {rounded_up(certificate.bound)}"
    scope = "as long as the pattern stays fixed" if fixed else "even if the pattern changes every period"
    cover = "the only pattern" if task.clocks == 1 else f"all {count_text(task.clocks)} patterns, {scope}"
    return progress.finish(
        "certified",
        f"Proved: the loop {claim} for {cover}. {how}",
        guarantee="fixed pattern" if fixed else "changing patterns",
        gain=certificate.gain,
        lyapunov=certificate.lyapunov,
        bound=certificate.bound,
        contraction=check.contraction,
        rechecked=len(patterns),
    )


def rejected(progress: Progress) -> Synthesis:
    return progress.finish(
        "solver failure", "Undecided: the solver's answer did not pass the recheck. Try another method."
    )


def impossible(task: Task, progress: Progress, refutation: Refutation) -> Synthesis:
    """A single blocking pattern defeats any certificate; several defeat only a common one."""
    if len(refutation.patterns) > 1:
        advice = "The loop may still be stable for each fixed pattern. Sharing clocks removes patterns."
    else:
        advice = "It takes other inputs or a slower decay rate." if task.gain is None else "Try a designed gain."
    return progress.finish(
        "impossible", f"Proved impossible: {refutation.reason} {advice}", blocking=refutation.patterns
    )


def undecided(task: Task, progress: Progress, proposal: Proposal) -> Synthesis:
    """For a proposal without a certificate, when nothing refutes the task either."""
    if proposal.margin is None:
        message = "Undecided: every solver failed, which says nothing about the plant. Try another method."
        return progress.finish("solver failure", message, solver=proposal.solver)
    if proposal.optimum is not None:
        advice = "The norm is too sensitive to bound; ask for stability alone."
    elif task.form == "parameter-dependent":
        advice = "Its condition is only sufficient."
    elif task.method in ("exact", "direct"):
        advice = "The margin is too near zero to prove that none exists."
    else:
        advice = "Its condition is only sufficient, so a gain may still exist."
    return progress.finish(
        "no certificate",
        f"No guarantee: the {task.method} method found no certificate. {advice}",
        blocking=progress.state.working_set,
    )
