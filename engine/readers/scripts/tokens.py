"""MATLAB text as tokens."""

import re
from typing import NamedTuple

from engine.readers.limits import check_tokens

_NUMBER = r"(?:[0-9]++(?:\.(?![*/^'\\]|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]++|[%\#][^\n]*+|\\\n|\.\.\.[^\n]*+\n?)
    |(?P<number>{_NUMBER}[ij]?(?!\w))
    |(?P<name>[^\W\d]\w*+)
    |(?P<string>"[^"\n]*+"|(?<![\w)\]}}.'])'(?:[^'\n]|'')*+')
    |(?P<table>(?<![^=])\[(?:[ \t\n,;]*+[-+]?{_NUMBER}(?=[\s,;\]])){{100,}}+[ \t\n,;]*+\])
    |(?P<sign>\*\*|&&|\|\||\.[*/^'\\]|[-+*/=~!<>]=|\w++|[\s\S])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "sign", "end", or "table" for a long matrix of plain numbers.
    text: str
    spaced: bool  # White space comes before it, which in brackets can start a new entry.
    line: int


def _without_block_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for index, line in enumerate(lines):
        word = line.strip()
        depth += word in ("%{", "#{")
        if depth:
            lines[index] = ""
            depth -= word in ("%}", "#}")
    return "\n".join(lines)


def tokenize(text: str, line: int = 1) -> list[Token]:
    """The tokens, less comments and continuations, ending with one of kind "end". The text starts on ``line``."""
    if "{" in text:
        text = _without_block_comments(text)
    tokens, spaced = [], False
    for match in _TOKEN.finditer(re.sub(r"= (?=\[)", "=", text)):
        if match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), match[0], spaced, line))
            check_tokens(len(tokens))
        spaced = match.lastgroup == "space"
        line += match[0].count("\n")
    return [*tokens, Token("end", "", False, line)]
