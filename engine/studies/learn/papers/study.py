"""Do we get the numbers that the works publish?"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from engine.errors import Action
from engine.studies.learn.papers.rows import Check, Finding, Mark, Row, Unavailable
from engine.studies.learn.papers.works import WORKS
from engine.studies.settings import Settings, setting
from engine.studies.verdict import Verdict

MARKS: dict[Mark, str] = {"reproduced": "Reproduced", "differs": "Differs", "unchecked": "Not checkable"}
_Key = tuple[str, str]  # A work and the name of a row.
_quick: dict[_Key, Finding] = {}  # No setting changes a finding, so the quick ones last as long as the process.


class PapersSettings(Settings):
    work: str = setting("all", "Work", options={"all": "All"} | {key: w.name for key, w in WORKS.items()})
    mark: str = setting("all", "Mark", options={"all": "Any", **MARKS})
    search: str = setting("", "Item or subject contains", lines=1, help="For example: Table 4")
    entries: bool = setting(False, "List long tables entry by entry")


@dataclass(frozen=True)
class PapersResult:
    checks: Mapping[str, list[Check]]  # By work, with every mark.
    shown: Mapping[str, list[Check]]  # Those with the chosen mark, or that may yet get it.
    slow: int
    done: int
    verdict: Verdict


def _rows(settings: PapersSettings) -> dict[_Key, Row]:
    text = " ".join(settings.search.lower().split())
    works = {key: work for key, work in WORKS.items() if settings.work in ("all", key)}
    return {(key, row.name): row for key, work in works.items() for row in work.rows if text in row.name.lower()}


def _verdict(settings: PapersSettings, counts: Counter[Mark], shown: int) -> Verdict:
    if not shown:
        everything = Action("Show every row", {"work": "all", "mark": "all", "search": ""})
        return Verdict("maybe", "undecided", "No row matches.", "The filters leave nothing to show.", [everything])
    compared = counts["reproduced"] + counts["differs"]
    headline = f"Reproduced: {counts['reproduced']} of {compared} compared." if compared else "Nothing compared."
    parts: dict[Mark, str] = {
        "differs": "Different: {}, each with the calculation that shows why.",
        "unchecked": "Not checkable from our copies: {}.",
        "waiting": "Not run yet: {}.",
    }
    text = " ".join(part.format(counts[mark]) for mark, part in parts.items() if counts[mark])
    agreed = compared and not counts["differs"] and not counts["waiting"]
    return Verdict("yes" if agreed else "maybe", "calculated", headline, text or "Each is within its tolerance.")


def _result(settings: PapersSettings, rows: Mapping[_Key, Row], slow: Mapping[_Key, Finding]) -> PapersResult:
    checks: dict[str, list[Check]] = {}
    for key, row in rows.items():
        if not row.slow and key not in _quick:
            _quick[key] = row.compute()
        checks.setdefault(key[0], []).append(Check(row, (slow if row.slow else _quick).get(key)))

    def wanted(check: Check) -> bool:
        may_get_it = isinstance(check.row.published, Unavailable) == (settings.mark == "unchecked")
        return settings.mark in ("all", check.mark) or (check.mark == "waiting" and may_get_it)

    shown = {work: kept for work, found in checks.items() if (kept := [c for c in found if wanted(c)])}
    counts = Counter(check.mark for found in checks.values() for check in found)
    total = sum(row.slow for row in rows.values())
    return PapersResult(checks, shown, total, len(slow), _verdict(settings, counts, len(shown)))


def preview(settings: PapersSettings) -> PapersResult:
    """The quick rows, with the simulations and syntheses left waiting."""
    return _result(settings, _rows(settings), {})


def run(settings: PapersSettings) -> Iterator[PapersResult]:
    """The list after each slow row; the last is complete."""
    rows = _rows(settings)
    slow: dict[_Key, Finding] = {}
    yield _result(settings, rows, slow)
    for key, row in rows.items():
        if row.slow:
            slow[key] = row.compute()
            yield _result(settings, rows, slow)
