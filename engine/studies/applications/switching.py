"""Is a set of matrices stable under arbitrary switching?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from engine.applications import switched_sets as sets
from engine.applications.bounds import about, at_most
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
    "random": "Random (Example 6.3)",
    "cyclic": "1.2 × the cyclic shift",
    "unstable_pair": "Stable pair (Example 3.1)",
    "undecided_pair": "No quadratic proof",
    "typed": "Your own matrices",
}
_FIXED = {"cyclic": sets.CYCLIC_SHIFT, "unstable_pair": sets.UNSTABLE_PAIR, "undecided_pair": sets.UNDECIDED_PAIR}
_DRAWN = [{"family": list(sets.SETS)}]
_EXAMPLE = "0.5 0.9\n0 0.4\n\n0.6 0\n-0.3 0.7"
_LIVE_ENTRIES = 25_000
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
        return responses(self.matrices, self.decision, self.settings.steps, self.settings.seed)


@lru_cache(maxsize=2)
def _typed(text: str) -> Floats:
    try:
        return sets.as_set(parse_matrices("The set", text))
    except InputError as error:
        message = str(error) if text.strip() else "There are no matrices yet. Paste some, or open a file."
        raise InputError(message, [Action("Fill in a sample pair", {"matrices": _EXAMPLE})]) from None


def _matrices(settings: SwitchingSettings, entries: int = sets.MAX_ENTRIES) -> tuple[Floats, int]:
    """As many matrices as hold this many entries, and the size of the whole set."""
    if settings.family not in sets.SETS:
        stack = _typed(settings.matrices) if settings.family == "typed" else _FIXED[settings.family]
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
    elif settings.family in _FIXED:
        typed = "\n\n".join(map(matrix_text, _FIXED[settings.family]))
        remedies = [Action("Edit the matrices", {"family": "typed", "matrices": typed})]
    if decision.outcome == "unstable":
        text = decision.finding
        if decision.quick_accepted:
            text += " The thesis's test (6.29) accepts this set, which shows that it is unsound."
        return Verdict("no", "proved", "Unstable under switching.", text, remedies)
    bounds = f"The joint spectral radius is between {lower} and {upper}."
    if decision.outcome == "running":
        return Verdict("maybe", "undecided", "Not decided yet.", bounds)
    text = f"Neither a common quadratic Lyapunov function nor a growing product was found. {bounds}"
    return Verdict("maybe", "undecided", "Undecided.", text, remedies)


def run(settings: SwitchingSettings) -> Iterator[SwitchingResult]:
    """Snapshots of the bounds as they close in; the last is the result."""
    matrices, _ = _matrices(settings)
    for decision in decide_steps(matrices):
        yield SwitchingResult(settings, matrices, decision, _verdict(settings, decision), decision.outcome != "running")


def preview(settings: SwitchingSettings) -> SwitchingResult:
    """As much of the study as can follow a slider: all of it for most small sets."""
    matrices, total = _matrices(settings, _LIVE_ENTRIES)
    # A count of snapshots, unlike a time limit, gives everyone who opens the link the same numbers.
    allowed = 40 if matrices.size <= 20 else 6 if matrices.shape[1] <= 5 else 1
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
    return SwitchingResult(settings, matrices, decision, verdict, complete)
