"""How a run reports a solve and its verdict, worded once for all methods."""

from decimal import ROUND_CEILING, Context

import numpy as np

from engine.checks import Ints
from engine.clocks.patterns import all_patterns, count_text, random_patterns
from engine.clocks.synthesis.certificate import Certificate, recheck
from engine.clocks.synthesis.proposal import SolverAnswer
from engine.clocks.synthesis.refutation import Refutation
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.task import Task
from engine.work import generator

_BOUNDED = {"h2": "H2 norm", "hinf": "H-infinity norm", "lq": "mean cost"}


def rounded_up(bound: float, digits: int = 5) -> str:
    """A bound in a few digits. Rounding to the nearest could claim more than was proved.

    >>> rounded_up(1.234541)
    '1.2346'
    """
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(bound)):.{max(digits, 5)}g}"


def second_opinion_patterns(task: Task) -> Ints:
    """For a proof that stands without them: all patterns if they are few, and otherwise a sample."""
    n = task.plant.order
    if task.clocks <= 6 and n <= 20:
        return all_patterns(n, task.labels)
    return random_patterns(n, int(np.clip(100_000 // n**2, 50, 2000)), generator(task.seed, 0), task.labels)


def add_round(progress: Progress, answer: SolverAnswer, size: int) -> Synthesis:
    """The snapshot of a solve on ``size`` patterns or vertices, which has not been checked yet."""
    assert answer.margin is not None
    claim = answer.certificate
    gain, bound = (claim.gain, claim.bound) if claim else (None, None)
    return progress.add_round(
        answer.margin, size, bound, candidate=gain, optimum=answer.optimum, solver=answer.solver, swept=0
    )


def _claim(task: Task, bound: float | None) -> str:
    if task.objective == "decay":
        return f"is stable with decay rate {task.rate:g}"
    if bound is None:
        return "is stable"
    return f"is stable with {_BOUNDED[task.objective]} at most {rounded_up(bound)}"


def certify(task: Task, progress: Progress, certificate: Certificate, patterns: Ints, how: str) -> Synthesis:
    """Certified if the products of these patterns agree. ``how`` says what covered all of them."""
    check = recheck(task.plant, certificate, patterns)
    if not check.passed:
        return rejected(progress)
    fixed = task.form == "parameter-dependent"
    scope = "as long as the order stays fixed" if fixed else "even if the order changes every period"
    cover = "the only update order" if task.clocks == 1 else f"all {count_text(task.clocks)} update orders, {scope}"
    return progress.finish(
        "certified",
        f"The loop {_claim(task, certificate.bound)} for {cover}.",
        how,
        guarantee="fixed pattern" if fixed else "changing patterns",
        gain=certificate.gain,
        lyapunov=certificate.lyapunov,
        bound=certificate.bound,
        contraction=check.contraction,
        rechecked=len(patterns),
    )


def rejected(progress: Progress) -> Synthesis:
    return progress.finish("solver failure", "The solver's answer did not pass the recheck.", "Try another method.")


def impossible(task: Task, progress: Progress, refutation: Refutation) -> Synthesis:
    """A single blocking pattern defeats any certificate; several defeat only a common one."""
    if len(refutation.patterns) > 1:
        advice = "The loop may still be stable in each fixed order. Sharing clocks removes orders."
    else:
        advice = "It takes other inputs or a slower decay rate." if task.gain is None else "Try a designed gain."
    return progress.finish("impossible", refutation.finding, advice, blocking=refutation.patterns)


def undecided(task: Task, progress: Progress, answer: SolverAnswer) -> Synthesis:
    """For an answer without a certificate, when nothing refutes the task either."""
    if answer.margin is None and not answer.stable:
        finding = "Every solver failed, which says nothing about the plant."
        return progress.finish("solver failure", finding, "Try another method.", solver=answer.solver)
    if answer.stable:
        advice = f"The {_BOUNDED[task.objective]} is too sensitive to bound; ask for stability alone."
    elif task.form == "parameter-dependent":
        advice = "Its condition is only sufficient."
    elif task.method in ("exact", "direct"):
        advice = "The margin is too near zero to prove that none exists."
    else:
        advice = "Its condition is only sufficient, so a gain may still exist."
    finding = f"The {task.method} method found no certificate."
    return progress.finish("no certificate", finding, advice, blocking=progress.state.working_set)
