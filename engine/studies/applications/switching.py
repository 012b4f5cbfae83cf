"""Is a set of matrices stable under arbitrary switching?"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from engine.applications import switched_sets as sets
from engine.applications.bounds import about, at_most
from engine.applications.switched_products import proves_growth
from engine.applications.switched_radius import Bracket, radius_steps
from engine.applications.switching import Decision, decide_steps, gains, responses
from engine.checks import Floats
from engine.clocks.responses import Response
from engine.errors import Action, InputError
from engine.numerics.linear import spectral_radii
from engine.readers.matrix_text import matrix_text, parse_matrices
from engine.studies.settings import Settings, seed_setting, setting
from engine.studies.verdict import Verdict

FAMILIES = {
    "skewed": "Random and skewed",
    "lopsided": "Skewed, ten large ones",
    "random": "Random entries (Example 6.3)",
    "cyclic": "1.2 × the cyclic shift",
    "unstable_pair": "Stable pair (Example 3.1)",
    "undecided_pair": "No quadratic proof",
    **{key: known.name for key, known in sets.KNOWN_SETS.items()},
    "typed": "Your own matrices",
}
_FIXED = {"cyclic": sets.CYCLIC_SHIFT, "unstable_pair": sets.UNSTABLE_PAIR, "undecided_pair": sets.UNDECIDED_PAIR}
_DRAWN = [{"family": list(sets.SETS)}]
_EXAMPLE = "0.5 0.9\n0 0.4\n\n0.6 0\n-0.3 0.7"
_LIVE_ENTRIES = 25_000
_LIVE_BRACKET, _LIVE_TREE = 50, 100_000  # Entries in a set that is bracketed live, and in each of its trees.
_SO_FAR = {
    "stable": "stable under any switching",
    "unstable": "unstable under switching",
    "running": "not decided yet",
    "undecided": "undecided",
}


class SwitchingSettings(Settings):
    family: str = setting("skewed", "Set", options=FAMILIES)
    matrices: str = setting(
        _EXAMPLE, "Matrices", lines=5, data="matrices", when=[{"family": ["typed"]}],
        help="Square and of one size, with a blank line between them.",
    )  # fmt: skip
    count: int = setting(500, "Matrices in the set", 1, 200_000, step=1, span=(1, 1000), when=_DRAWN)
    size: int = setting(4, "States", 1, sets.MAX_SIZE, step=1, when=_DRAWN)
    level: float = setting(
        0.9, "Level", 0, 100, step=0.005, span=(0.3, 1.3), when=_DRAWN,
        help="The largest spectral radius of a random set, or the largest norm of the others before skewing.",
    )  # fmt: skip
    radius: float = setting(
        0.99, "Scaled to a radius of", 0.01, 100, step=0.001, span=(0.9, 1.1), when=[{"family": list(sets.KNOWN_SETS)}],
        help="The set is divided by its published joint spectral radius, and multiplied by this.",
    )  # fmt: skip
    tolerance: float = setting(
        1e-3, "Tolerance", 1e-6, 1, log=True, span=(1e-5, 0.1),
        help="The search ends when the upper bound is within this share of the lower one.",
    )  # fmt: skip
    steps: int = setting(60, "Steps shown", 5, 1000, step=5, span=(5, 300))
    seed: int = seed_setting()


@dataclass(frozen=True, eq=False)
class SwitchingResult:
    """What is drawn is worked out on demand, since most snapshots of a run are never shown."""

    settings: SwitchingSettings
    matrices: Floats
    decision: Decision
    verdict: Verdict
    complete: bool  # False while running, and for a preview that stopped early or took part of the set.
    bracket: Bracket | None = None  # What products add to the one quadratic norm of the decision.

    @property
    def product(self) -> tuple[int, ...]:
        """The fastest-growing product found."""
        faster = self.bracket and self.bracket.lower > self.decision.lower * (1 + 1e-9)
        return self.bracket.product if self.bracket and faster else self.decision.product

    @cached_property
    def gains(self) -> dict[str, Floats]:
        """Each matrix's plain norm, gain in the Lyapunov norm and spectral radius, each sorted, largest first."""
        values = {
            "plain": np.linalg.norm(self.matrices, 2, axis=(1, 2)),
            "lyapunov": gains(self.matrices, self.decision.lyapunov),
            "radius": spectral_radii(self.matrices),
        }
        return {name: np.sort(value)[::-1] for name, value in values.items()}

    @cached_property
    def responses(self) -> tuple[Response, Response]:
        """The state under the fastest-growing product found, and under random switching."""
        decision = replace(self.decision, product=self.product)
        return responses(self.matrices, decision, self.settings.steps, self.settings.seed)


@lru_cache(maxsize=2)
def _typed(text: str) -> Floats:
    try:
        return sets.as_set(parse_matrices("The set", text))
    except InputError as error:
        message = str(error) if text.strip() else "There are no matrices yet. Paste some, or open a file."
        raise InputError(message, [Action("Fill in a sample pair", {"matrices": _EXAMPLE})]) from None


def _named(settings: SwitchingSettings) -> Floats:
    if known := sets.KNOWN_SETS.get(settings.family):
        return known.matrices * (settings.radius / known.radius)
    return _FIXED[settings.family]


def _matrices(settings: SwitchingSettings, entries: int = sets.MAX_ENTRIES) -> tuple[Floats, int]:
    """As many matrices as hold this many entries, and the size of the whole set."""
    if settings.family not in sets.SETS:
        stack = _typed(settings.matrices) if settings.family == "typed" else _named(settings)
        return stack[: entries // stack[0].size], len(stack)
    if settings.count > (most := sets.MAX_ENTRIES // settings.size**2):
        text = f"With {settings.size} states the set may hold {most:,} matrices, not {settings.count:,}."
        raise InputError(text, [Action(f"Use {most:,}", {"count": most})])
    count = min(settings.count, entries // settings.size**2)
    return sets.sample_set(settings.family, count, settings.size, settings.level, settings.seed), settings.count


def _verdict(settings: SwitchingSettings, decision: Decision) -> Verdict:
    lower, upper = about(decision.lower, 4), at_most(decision.upper, 4)
    if decision.outcome == "stable":
        text = (
            f"In the norm of a Lyapunov matrix, checked on every member, each step multiplies the state by at most "
            f"{upper}. The matrix came from {decision.source}."
        )
        return Verdict("yes", "proved", "Stable under any switching.", text)
    remedies = []
    level = np.floor(98 * settings.level / decision.upper) / 100 if decision.upper else 0
    if settings.family in sets.SETS and level > 0:
        # Scaling the set scales the checked upper bound with it.
        remedies = [Action(f"Lower the level to {level:g}", {"level": float(level)})]
    elif settings.family in (*_FIXED, *sets.KNOWN_SETS):
        typed = "\n\n".join(map(matrix_text, _named(settings)))
        remedies = [Action("Edit the matrices", {"family": "typed", "matrices": typed})]
    if decision.outcome == "unstable":
        text = decision.finding
        if decision.quick_accepted:
            text += " The thesis's short-cycle test (6.29) accepts this set, so that test is unsound."
        return Verdict("no", "proved", "Unstable under switching.", text, remedies)
    bounds = f"The joint spectral radius is between {lower} and {upper}."
    if decision.outcome == "running":
        return Verdict("maybe", "undecided", "Not decided yet.", bounds)
    text = f"Neither a common quadratic Lyapunov function nor a growing product was found. {bounds}"
    return Verdict("maybe", "undecided", "Undecided.", text, remedies)


def _with_bracket(result: SwitchingResult, bracket: Bracket) -> SwitchingResult:
    """The bracket has the word only where one quadratic norm left the question open."""
    verdict, lower, upper = result.verdict, about(bracket.lower, 6), at_most(bracket.upper, 6)
    if result.decision.outcome not in ("stable", "unstable"):
        bounds = f"The joint spectral radius is between {lower} and {upper}."
        if bracket.upper < 1:
            text = (
                f"No quadratic norm was found that shows it, but in a norm made of {len(bracket.factors):,} products, "
                f"checked on every member, each step multiplies the state by at most {upper}."
            )
            verdict = Verdict("yes", "proved", "Stable under any switching.", text)
        elif bracket.lower > 1 and proves_growth(result.matrices, bracket.product):
            text = f"Repeating a product of {len(bracket.product)} matrices makes a state grow by {lower} per step."
            verdict = Verdict("no", "proved", "Unstable under switching.", text, verdict.actions)
        elif bracket.closed and (finer := result.settings.tolerance / 10) >= 1e-6:
            action = Action(f"Use a tolerance of {finer:.2g}", {"tolerance": finer})
            verdict = Verdict("maybe", "undecided", "Too close to 1 to tell.", bounds, [action, *verdict.actions])
        else:
            verdict = replace(verdict, text=f"Neither a norm that shrinks nor a growing product was found. {bounds}")
    return replace(result, bracket=bracket, verdict=verdict)


def run(settings: SwitchingSettings) -> Iterator[SwitchingResult]:
    """Snapshots of the bounds as they close in; the last is the result. A large set is only decided, if it can be."""
    matrices, _ = _matrices(settings)
    for decision in decide_steps(matrices):
        result = SwitchingResult(settings, matrices, decision, _verdict(settings, decision), False)
        yield result
    latest = result
    if matrices.size <= _LIVE_ENTRIES or decision.outcome == "undecided":
        for bracket in radius_steps(matrices, settings.tolerance):
            yield (latest := _with_bracket(result, bracket))
    yield replace(latest, complete=True)


@lru_cache(maxsize=16)
def _live_bracket(entries: bytes, size: int, tolerance: float) -> Bracket:
    return deque(radius_steps(np.frombuffer(entries).reshape(-1, size, size), tolerance, _LIVE_TREE), maxlen=1)[0]


def preview(settings: SwitchingSettings) -> SwitchingResult:
    """As much of the study as can follow a slider: all of it for most small sets."""
    matrices, total = _matrices(settings, _LIVE_ENTRIES)
    # A count of snapshots, unlike a time limit, gives everyone who opens the link the same numbers.
    allowed = 40 if matrices.size <= _LIVE_BRACKET else 6 if matrices.shape[1] <= 5 else 1
    for seen, decision in enumerate(decide_steps(matrices), 1):
        if seen >= allowed and decision.lower <= 1 <= decision.upper:
            break
    verdict = _verdict(settings, decision)
    if len(matrices) < total:
        headline = f"Preview on {len(matrices):,} matrices: {_SO_FAR[decision.outcome]}."
        verdict = Verdict("maybe", "sampled", headline, f"Press Run to decide all {total:,}.")
    elif decision.outcome == "running":
        verdict = replace(verdict, text=f"{verdict.text} Press Run to go on.")
    complete = len(matrices) == total and decision.outcome != "running"
    result = SwitchingResult(settings, matrices, decision, verdict, complete)
    if complete and matrices.size <= _LIVE_BRACKET:
        return _with_bracket(result, _live_bracket(matrices.tobytes(), matrices.shape[1], settings.tolerance))
    return result
