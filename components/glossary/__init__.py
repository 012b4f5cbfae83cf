"""The glossary in terms.toml, for the browser (assets/modules/terms.js) and for docs/glossary.md."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_OPENING = """# Glossary

One word for each concept, on the pages, in the docs and in new code. Released names in Python keep their spelling.

On the pages, a term with a dotted underline explains itself on hover, focus or tap, and the terms of a plot's legend
and axes are listed under it. Tab stops at one term in each part of a page; the left and right arrow keys go on to the
others, and Escape closes the explanation.

`python -m components.glossary` writes this page from `components/glossary/terms.toml`. Edit that file.
"""


@dataclass(frozen=True)
class Term:
    """``also`` holds other spellings, and ``on`` the starts of the routes where it is marked; None is all."""

    name: str
    means: str
    also: Sequence[str] = ()
    on: Sequence[str] | None = None


@cache
def by_topic() -> dict[str, list[Term]]:
    """Every term."""
    topics = tomllib.loads(Path(__file__).with_name("terms.toml").read_text("utf-8"))
    return {topic: [Term(name, **entry) for name, entry in entries.items()] for topic, entries in topics.items()}


def marked_terms() -> list[Term]:
    """Those that some page underlines."""
    return [term for terms in by_topic().values() for term in terms if term.on != []]


def manual_page() -> str:
    """The text of docs/glossary.md."""
    parts = [_OPENING]
    for topic, terms in by_topic().items():
        rows = "".join(f"| **{term.name}** | {term.means} |\n" for term in terms)
        parts.append(f"## {topic}\n\n| Term | Meaning |\n| --- | --- |\n{rows}")
    return "\n".join(parts)
