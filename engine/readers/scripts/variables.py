"""The variables that a script defines."""

import re
from contextlib import suppress

import numpy as np

from engine.errors import InputError
from engine.readers.limits import MOST_NESTING, MOST_SCRIPT_CHARACTERS, MOST_STEPS
from engine.readers.scripts.expressions import TooLong
from engine.readers.scripts.interpreter import Interpreter
from engine.readers.scripts.matlab import parse_matlab
from engine.readers.scripts.python import is_python, parse_python
from engine.readers.scripts.terms import Execution, Term, numbers, plain, unknown
from engine.readers.transfer import System
from engine.readers.values import Value

_ELISION = re.compile(r"\.\.\.,? ++[-0-9]|^ *+\.\.\.,?\n *+\[", re.MULTILINE)
_FRAMING = re.compile(r"^(?:```[^\n]*+|>>> ?|>> ?|\.\.\. (?= *+[\[\w])|In \[[0-9]++\]: )", re.MULTILINE)


class ScriptVariables(dict[str, Value]):
    """Each variable's last value, in order of assignment; a bare expression is named "ans".

    One that cannot be worked out holds an InputError. ``run`` records how they were made and used.
    """

    def __init__(self, run: Execution) -> None:
        values = {name: _value(term) for name, term in run.main.names.items() if name not in ("nargin", "~")}
        super().__init__({name: value for name, value in values.items() if value is not None})
        self.run = run


def _value(term: Term) -> Value:
    """A term as the other readers give values, where a row is flat. None for a function, a module or the like."""
    try:
        value = plain(term)
        if isinstance(value, str | System):
            return value
        if isinstance(value, list) and not any(isinstance(item, str) for item in value):
            value = numbers(value)
    except InputError as error:
        return unknown(term.line, str(error)).value
    except (ValueError, TypeError, OverflowError):
        return InputError(f"Line {term.line}: the rows differ in length.")
    if not isinstance(value, np.ndarray | np.generic | int | float | complex):
        return None
    with suppress(InputError, OverflowError):
        array = np.asarray(numbers(value))
        return array[0] if array.ndim == 2 and len(array) == 1 else array
    return InputError(f"Line {term.line}: the number is too large.")


def script_variables(text: str, filename: str = "") -> ScriptVariables:
    """Interpret MATLAB, Octave or Python."""
    if len(text) > MOST_SCRIPT_CHARACTERS:
        raise InputError(f"A script may have {MOST_SCRIPT_CHARACTERS:,} characters. Save large data as CSV or .npy.")
    prompted = text.lstrip().startswith(">>>")
    if "[[" in text and not prompted and _ELISION.search(text):
        raise InputError("NumPy has left entries out of this printed array (“...”). Print A.tolist() instead.")
    text = _FRAMING.sub(lambda found: found[0] if found[0].startswith("...") and not prompted else "", text)
    text = text.replace("\xa0", " ")  # As copied from a web page.
    try:
        python = is_python(text, filename)
        body, functions = (parse_python(text), []) if python else parse_matlab(text, filename.lower().endswith(".m"))
        with np.errstate(all="ignore"):
            return ScriptVariables(Interpreter(python, functions, len(text)).follow(body))
    except RecursionError:
        raise InputError(f"An expression is too long, or nested deeper than the limit of {MOST_NESTING}.") from None
    except TooLong:
        raise InputError(f"The script takes more than the limit of {MOST_STEPS:,} steps to follow.") from None
