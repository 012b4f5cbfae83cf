"""Evaluates one MATLAB or NumPy expression from its tokens. Nothing is handed to Python's own evaluator."""

from collections.abc import Mapping

import numpy as np

from engine.errors import InputError
from engine.readers.limits import MOST_NESTING, MOST_NUMBERS
from engine.readers.scripts.operations import CONSTANTS, Value, call, combine, numbers
from engine.readers.scripts.tokens import Token

_LEVELS = (("+", "-"), ("*", "/", "@", ".*", "./"))
_POWERS = ("^", ".^", "**")
_ENTRY_ENDS = (",", ";", "]", "\n")


class Evaluator:
    """A cursor over tokens. ``variables`` may hold an InputError, which is raised only if the name is used."""

    def __init__(self, tokens: list[Token], variables: Mapping[str, Value], python: bool) -> None:
        self.tokens, self.variables, self.python = tokens, variables, python
        self.at = self.depth = self.spent = 0
        self.matrix_class = python and any(token.text in ("np.matrix", "numpy.matrix", "matrix") for token in tokens)

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)]

    def take(self, *texts: str) -> str | None:
        """Step over the next token if it is one of these."""
        if (text := self.peek().text) in texts:
            self.at += 1
            return text
        return None

    def unexpected(self) -> InputError:
        token = self.peek()
        if token.kind == "end" or token.text == "\n":
            return InputError("the text ends too soon; check its brackets")
        return InputError(f"“{token.text[:20]}” is not understood here")

    def _paid(self, value: Value) -> Value:
        """Counts what has been built, so that a few lines cannot double a matrix for ever."""
        self.spent += np.size(value) if isinstance(value, np.ndarray | np.generic) else 10_000
        if self.spent > 3 * MOST_NUMBERS:
            raise InputError("the script builds more numbers than the limit allows")
        return value

    def _combined(self, sign: str, left: Value, right: Value) -> Value:
        if self.matrix_class and np.size(left) > 1 and (sign == "**" or (sign == "*" and np.size(right) > 1)):
            raise InputError(f"“{sign}” means one thing for np.matrix and another for np.array; use np.array and @")
        return self._paid(combine(sign, left, right, self.python))

    def expression(self, bracketed: bool = False, level: int = 0) -> Value:
        """With ``bracketed``, a sign that has a space before it and none after starts the next entry."""
        if level == len(_LEVELS):
            return self._signed(bracketed)
        value = self.expression(bracketed, level + 1)
        while self.peek().text in _LEVELS[level]:
            if bracketed and not self.python and level == 0 and self.peek().spaced and not self.peek(1).spaced:
                break
            sign = str(self.take(*_LEVELS[level]))
            value = self._combined(sign, value, self.expression(bracketed, level + 1))
        return value

    def _signed(self, bracketed: bool, powers: bool = True) -> Value:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise InputError(f"brackets are nested deeper than the limit of {MOST_NESTING}")
        if sign := self.take("+", "-"):
            value = combine("*", np.float64(f"{sign}1"), self._signed(bracketed, powers), self.python)
        else:
            value = self._operand(bracketed)
            while True:
                if not self.peek().spaced and self.take("'", ".'"):
                    value = np.atleast_2d(numbers(value)).T
                elif self.peek().text == "." and self.peek(1).text == "T":
                    self.at, value = self.at + 2, numbers(value).T
                elif powers and (sign := self.take(*_POWERS)):
                    # a^b^c groups to the left in MATLAB and to the right in Python.
                    value = self._combined(sign, value, self._signed(bracketed, sign == "**"))
                else:
                    break
        self.depth -= 1
        return self._paid(value)

    def _operand(self, bracketed: bool) -> Value:
        token = self.peek()
        if self.take("["):
            return self._brackets(inner=bracketed)
        if self.take("{"):  # Only as a list of labels, which have no effect.
            while not self.take("}"):
                if self.peek().kind != "string" and self.peek().text not in (",", ";", "\n"):
                    raise InputError("a cell array may hold only names")
                self.at += 1
            return "{}"
        if self.take("("):
            items = self._arguments()
            return items[0] if len(items) == 1 else np.array([numbers(item) for item in items])
        if token.kind not in ("number", "string", "name"):
            raise self.unexpected()
        self.at += 1
        if token.kind == "string":
            return token.text[1:-1]
        if token.kind == "number":
            return np.array(float(token.text[:-1]) * 1j if token.text[-1] in "ij" else float(token.text))
        module, _, name = token.text.rpartition(".")
        if self.peek().text == "(" and not (bracketed and self.peek().spaced):
            self.at += 1
            if token.text in self.variables:
                raise InputError(f"indexing into {name[:30]} is not understood")
            return call(name, self._arguments(), self.python)
        if name == "T" and module in self.variables:
            return numbers(self._variable(module)).T
        if token.text not in self.variables and name.lower() in CONSTANTS:
            return np.array(CONSTANTS[name.lower()]) if name.lower() != "true" else True
        return self._variable(token.text)

    def _variable(self, name: str) -> Value:
        if name not in self.variables:
            raise InputError(f"“{name[:30]}” is not a number, and is not defined above")
        if isinstance(value := self.variables[name], InputError):
            raise InputError(str(value))  # The first cause is the one to mend.
        return value

    def _arguments(self) -> list[Value]:
        items = []
        while not self.take(")"):
            if self.take("\n", ","):
                continue
            if self.peek(1).text == "=" and self.take("dtype"):
                self.at += 2
                continue
            if self.peek(1).text == "=" and self.take("dt", "Ts", "method"):
                self.at += 1
            items.append(self.expression())
            if self.peek().text not in (",", ")", "\n"):
                raise self.unexpected()
        return items

    def _entry(self) -> Value:
        """One entry. Most are plain numbers, and skip the grammar."""
        signed = self.peek().text in ("+", "-")
        token, after = self.peek(signed), self.peek(signed + 1)
        starts_next = after.kind == "number" or (after.text in "+-" and not self.peek(signed + 2).spaced)
        alone = after.text in _ENTRY_ENDS or (after.spaced and starts_next and not self.python)
        if token.kind == "number" and token.text[-1] not in "ij" and alone:
            number = float(self.peek().text + token.text if signed else token.text)
            self.at += signed + 1
            return number
        return numbers(self.expression(bracketed=True))

    def _brackets(self, inner: bool) -> np.ndarray:
        """MATLAB's rows and blocks, or Python's nested lists: those whose entries are all lists themselves."""
        rows: list[list[Value]] = [[]]
        lists, semicolons = True, False
        while not self.take("]"):
            if separator := self.take(";", "\n"):
                semicolons |= separator == ";"
                rows.append([])
                continue
            lists &= self.peek().text == "["
            rows[-1].append(self._entry())
            if not self.take(",") and self.peek().text not in _ENTRY_ENDS and not self.peek().spaced:
                raise self.unexpected()
        rows = [row for row in rows if row]
        entries = [entry for row in rows for entry in row]
        nested = lists and all(np.ndim(entry) == 1 or isinstance(entry, _Nested) for entry in entries)
        if entries and not semicolons and (self.python or nested):
            _require_equal([np.shape(entry) for entry in entries], [np.size(entry) for entry in entries])
            return np.array(entries).view(_Nested)
        if all(np.ndim(entry) == 0 for entry in entries):
            if len(rows) < 2 or (inner and not semicolons):  # NumPy wraps long rows when it prints.
                return np.array(entries)
            _require_equal(*[[len(row) for row in rows]] * 2)
            return np.array(rows)
        blocks = [[np.atleast_2d(np.asarray(entry)) for entry in row if np.size(entry)] for row in rows]
        strips = [np.hstack(row) for row in blocks if row]
        _require_equal(*[[strip.shape[1] for strip in strips]] * 2)
        return np.vstack(strips) if strips else np.empty(0)


class _Nested(np.ndarray):
    """Marks an array that was written as nested lists, so that a list of them is a stack and not a block row."""


def _require_equal(shapes: list, sizes: list[int]) -> None:
    for index, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise InputError(f"row {index + 1} has {sizes[index]} entries, but row 1 has {sizes[0]}")
