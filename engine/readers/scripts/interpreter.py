"""The variables that a MATLAB or Python script defines."""

import re

import numpy as np

from engine.errors import InputError
from engine.readers.scripts.expressions import Evaluator
from engine.readers.scripts.operations import Value, numbers
from engine.readers.scripts.tokens import Token, tokenize
from engine.readers.scripts.unread import Unread, UnreadSystem

UNNAMED = "ans"
_PYTHON = re.compile(r"\b(?:np|numpy)\.\w|\barray\(|^import |^from \w", re.MULTILINE)
_OPENERS = ("if", "for", "while", "switch", "try", "parfor")
_PYTHON_OPENERS = ("def", "else", "elif", "with", "class")
_STOPS = (";", ",", "\n", "")


def _statement_end(cursor: Evaluator) -> int:
    """The index of the token that ends the statement under the cursor."""
    depth = 0
    for index in range(cursor.at, len(cursor.tokens)):
        text = cursor.tokens[index].text
        depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
        if not text or (depth <= 0 and text in _STOPS):
            break
    return index


def _open_blocks(blocks: int, first: Token, python: bool, begun: bool) -> int:
    """How many blocks are open after a statement that starts so. A function is one only once the script has begun."""
    if first.text in _OPENERS or (begun and first.text == "function") or (python and first.text in _PYTHON_OPENERS):
        return blocks + 1
    if first.text in ("end", "endif", "endfor", "endwhile", "endfunction"):
        return max(blocks - 1, 0)
    return 0 if python and not first.spaced else blocks


def _with_entry(cursor: Evaluator, matrix: Value) -> np.ndarray:
    """`A(2, 3) = x` or `A[1, 2] = x`, from the bracket on."""
    close, first = {"(": (")", 1), "[": ("]", 0)}[str(cursor.take("(", "["))]
    place = [numbers(cursor.expression()).item() - first]
    while cursor.take(","):
        place.append(numbers(cursor.expression()).item() - first)
    if isinstance(matrix, InputError) or not (cursor.take(close) and cursor.take("=")):
        raise cursor.unexpected()
    value = numbers(cursor.expression())
    changed = numbers(matrix) + 0 * np.zeros((), value.dtype)
    cursor.spent += changed.size
    if value.size != 1 or not all(index in range(max(changed.shape, default=0)) for index in place):
        raise InputError("only one existing entry can be set at a time")
    target = changed.reshape(-1) if len(place) == 1 and changed.size in changed.shape else changed
    if len(place) != target.ndim:
        raise InputError("an entry needs a row and a column")
    target[tuple(map(int, place))] = value.item()
    return changed


def _value(cursor: Evaluator, end: int, old: Value = None) -> Value:
    """What the statement's right side gives, or the InputError that says why it gives nothing."""
    cursor.depth = 0
    try:
        with np.errstate(all="ignore"):
            value = cursor.expression() if old is None else _with_entry(cursor, old)
        if cursor.at != end:
            raise cursor.unexpected()
    except InputError as error:
        cause = str(error).rstrip(".")
    except (ValueError, TypeError, IndexError, OverflowError):
        cause = "the sizes of the matrices do not fit together"
    else:
        return np.asarray(value) if isinstance(value, np.ndarray | np.generic) else value
    line = cursor.tokens[max(cursor.at - 1, 0)].line
    return InputError(f"{cause}." if cause.startswith("Line ") else f"Line {line}: {cause}.")


def script_variables(text: str) -> dict[str, Value]:
    """Each variable's last value, in order of assignment; a bare expression is named "ans".

    Statements that assign nothing are skipped. A variable that cannot be worked out holds an InputError, so that
    `K = lqr(A, B, Q, R)` at the end of a script does no harm, and a changed A is never silently left as it was.
    """
    variables: dict[str, Value] = {}
    python = bool(_PYTHON.search(text))
    cursor, unread, blocks = Evaluator(tokenize(text), variables, python), Unread(variables), 0
    while (first := cursor.peek()).kind != "end" and (first.text != "return" or blocks or python):
        start, end = cursor.at, _statement_end(cursor)
        texts = [token.text for token in cursor.tokens[start:end]]
        equals = next((at for at, word in enumerate(texts) if word in ("=", "+=", "-=", "*=", "/=")), None)
        if texts:
            blocks = _open_blocks(blocks, first, python, begun=bool(variables))
        in_call = equals is not None and texts[:equals].count("(") > texts[:equals].count(")")
        if system := unread.altered(texts):
            variables[system] = UnreadSystem(f"Line {first.line}: this change to {system[:30]} is not understood.")
        elif equals is None or in_call:
            if texts and (first.kind != "name" or texts[1:2] == ["("]):
                value = _value(cursor, end)
                if not isinstance(value, InputError):
                    variables[UNNAMED] = value
                elif UNNAMED not in variables:
                    variables[UNNAMED] = unread.failure(UNNAMED, value, texts)
        elif first.text != "function":
            indexed = first.text in variables and texts[1] in ("(", "[")
            if not blocks and texts[equals] == "=" and first.kind == "name" and (equals == 1 or indexed):
                cursor.at += 1 if indexed else 2
                assigned = {first.text: _value(cursor, end, variables[first.text] if indexed else None)}
            else:
                why = (
                    "is set inside a loop, condition or function"
                    if blocks
                    else "is set in a way that is not understood"
                )
                names = [token.text for token in cursor.tokens[start : start + equals] if token.kind == "name"]
                targets = names[:1] if first.kind == "name" and not blocks else names
                assigned = {name: InputError(f"Line {first.line}: {name[:30]} {why}.") for name in targets}
            for name, value in assigned.items():
                kept = unread.failure(name, value, texts[equals + 1 :]) if isinstance(value, InputError) else value
                variables.pop(name, None)
                variables[name] = kept
        cursor.at = end + 1
    return variables
