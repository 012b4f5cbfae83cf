"""MATLAB or Python text as tokens."""

import re
from typing import NamedTuple

from engine.errors import InputError
from engine.readers.limits import MOST_SCRIPT_CHARACTERS

_NUMBER = r"(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]++|[%\#][^\n]*+|\\\n|\.\.\.[^\n]*+\n?)
    |(?P<number>{_NUMBER}[ij]?(?!\w))
    |(?P<name>[^\W\d]\w*+(?:\.[^\W\d]\w*+)*+)
    |(?P<string>"[^"\n]{{0,300}}+"|(?<![\w)\]}}.'])'[^'\n]{{0,300}}+')
    |(?P<sign>\*\*|\.[*/^']|[-+*/=~!<>]=|\w++|[\s\S])""",
    re.VERBOSE,
)
_ELISION = re.compile(r"\.\.\.,? ++[-0-9]|^ *+\.\.\.,?\n *+\[", re.MULTILINE)


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "sign" or "end".
    text: str
    spaced: bool  # White space comes before it, which in MATLAB's brackets can start a new entry.
    line: int


def _without_blocks(text: str) -> str:
    """Blank out MATLAB's block comments, Python's docstrings and Markdown's fences, keeping line numbers."""
    lines, depth, quoted = text.split("\n"), 0, False
    for index, line in enumerate(lines):
        word = line.strip()
        depth += word == "%{"
        if depth or quoted or word.startswith(('"""', "```")):
            lines[index] = ""
            quoted ^= line.count('"""') % 2 == 1 and not depth
        depth -= word == "%}" and depth > 0
    return "\n".join(lines)


def tokenize(text: str) -> list[Token]:
    """The tokens, less comments and continuations, ending with two of kind "end"."""
    if len(text) > MOST_SCRIPT_CHARACTERS:
        raise InputError(f"A script may have {MOST_SCRIPT_CHARACTERS:,} characters. Save large data as CSV or .npy.")
    if "[[" in text and _ELISION.search(text):
        raise InputError("NumPy has left entries out of this printed array (“...”). Print A.tolist() instead.")
    tokens, spaced, line = [], False, 1
    for match in _TOKEN.finditer(_without_blocks(text)):
        if match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), match[0], spaced, line))
        spaced = match.lastgroup == "space"
        line += match[0].endswith("\n")
    return tokens + [Token("end", "", False, line)] * 2
