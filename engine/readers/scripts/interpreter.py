"""Follows a script's statements without executing anything.

Whatever cannot be worked out becomes an unknown term, which does no harm unless the plant needs it. A variable
is never left at a value that the script may have changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from engine.errors import InputError
from engine.readers.limits import MOST_LOOP_TURNS, MOST_NESTING, MOST_STEPS
from engine.readers.scripts import tree
from engine.readers.scripts.functions import CONSTANTS, MATLAB_CONSTANTS
from engine.readers.scripts.indexing import matlab_shape
from engine.readers.scripts.library import Calculator, is_module_function, is_trusted, not_understood
from engine.readers.scripts.operations import is_true
from engine.readers.scripts.terms import Assignment, Blueprint, Closure, Execution, Library, Scope, Term, plain, unknown
from engine.readers.scripts.tree import Node, statements_in
from engine.readers.transfer import System
from engine.readers.values import UNNAMED

_ODE_SOLVERS = {
    "ode45",
    "ode23",
    "ode113",
    "ode15s",
    "ode23s",
    "ode23t",
    "ode78",
    "ode89",
    "lsode",
    "odeint",
    "solve_ivp",
}
_CHANGE_IN_PLACE = {
    "append",
    "extend",
    "insert",
    "pop",
    "remove",
    "reverse",
    "sort",
    "clear",
    "update",
    "fill",
    "resize",
}
_CHANGE_IN_PLACE |= {"put", "itemset", "fill_diagonal", "copyto", "place", "putmask", "shuffle", "setattr"}
_READ_OTHER_FILES = {"load", "run", "eval", "evalc", "evalin", "exec", "source", "uiopen"}
_HARMLESS_COMMANDS = {"clc", "clf", "cla", "close", "figure", "grid", "hold", "legend", "format", "tic", "toc", "shg"}
_HARMLESS_COMMANDS |= {"pause", "drawnow", "box", "axis", "whos", "who", "home", "sgrid", "zgrid", "snapnow", "echo"}
_USUAL_ALIASES = {"np", "numpy", "sp", "scipy", "la", "linalg", "signal", "math", "ct", "ctl", "ctrl", "control", "co"}
_BUILT_IN = {"float", "int", "complex"}


class TooLong(Exception):
    """The script takes more steps than the limit allows."""


class _Returned(Exception):
    def __init__(self, term: Term | None) -> None:
        self.term = term


class Interpreter:
    """``functions`` are MATLAB's, which are known throughout their file."""

    def __init__(self, python: bool, functions: Sequence[tree.Function], characters: int) -> None:
        self.python, self.run = python, Execution()
        self.calculator = Calculator(python, self.run)
        self.scope = self.run.main
        self.functions = {function.name: Closure(function, None) for function in reversed(functions)}
        self.defined: list[Closure | Blueprint] = [self.functions[function.name] for function in functions]
        self.called: set[tree.Function] = set()
        self.active: list[tree.Function] = []
        self.steps, self.spare_steps = 0, MOST_STEPS + 2 * characters
        self.unrolled = 0  # The steps spent in loops.
        self.idle = False
        self.written: list[dict[tuple[Scope, str], None]] = []  # For each open block that may not run.
        self.ends: list[int | None] = []  # What `end` means in each open MATLAB index.

    def follow(self, body: Sequence[Node]) -> Execution:
        """Follow a script, and then the functions and classes that it never uses."""
        if not body and self.defined and isinstance(main := self.defined[0], Closure):  # A MATLAB function file.
            self.called.add(main.function)
            self.bind(main, [], {})
            body = main.function.body
        self.until_return(body)
        self.idle = True
        for definition in list(self.defined):
            if isinstance(definition, Blueprint):
                self.visit_class(definition)
            elif definition.function not in self.called and definition.function.name:
                self.invoke(definition, [], {})
        return self.run

    def visit_class(self, blueprint: Blueprint) -> None:
        made = blueprint.instance or self.instance_of(blueprint, [], {}).value
        copy = Term(Scope(made.parent, True, dict(made.names)), blueprint.node.line)
        for term in list(blueprint.scope.names.values()):
            if isinstance(term.value, Closure) and term.value.function not in self.called:
                self.invoke(replace(term.value, owner=copy), [], {})

    def until_return(self, body: Sequence[Node]) -> Term | None:
        try:
            self.block(body)
        except _Returned as returned:
            return returned.term
        return None

    # Statements

    def block(self, body: Sequence[Node]) -> None:
        for statement in body:
            match statement:
                case tree.Assign(targets=[]):
                    self.bare(statement.value)
                case tree.Assign():
                    self.assignment(statement)
                case tree.If():
                    self.branch(statement)
                case tree.Repetition():
                    self.loop(statement)
                case tree.Jump(word="return"):
                    raise _Returned(self.evaluate(statement.value) if statement.value else None)
                case tree.Global():
                    self.scope.shared.update(statement.names)

    def bare(self, node: Node) -> None:
        """An expression that is assigned to nothing: a pasted matrix, a command, or a call for its effect."""
        command = node.owner if isinstance(node, tree.Call) else node
        if isinstance(command, tree.Name) and not self.find(command.name):
            words = [str(getattr(argument, "value", "")) for argument in getattr(node, "arguments", ())]
            if command.name in ("clear", "clearvars") and not self.python:
                return self.clear(words)
            if command.name == "syms":
                for word in words:
                    self.store(self.scope, word, unknown(node.line, f"{word[:30]} is symbolic"), updates=False)
                return None
            is_script = command is node and command.name not in _HARMLESS_COMMANDS and not self.python
            if command.name in _READ_OTHER_FILES or is_script:
                self.run.outside.append(node.line)
        started, term = self.steps, self.evaluate(node)
        if (
            term.how == "set"
            and isinstance(node, tree.Call)
            and not self.python
            and node.arguments
            and term.parts[0].name
        ):
            self.assign(node.arguments[0], term, started)
        is_value = isinstance(term.value, np.ndarray | np.generic | float | int | list | System)
        is_first_failure = not term.known and UNNAMED not in self.scope.names
        is_shown = not isinstance(node, tree.Name) and term.how != "set" and not self.active and not self.written
        if is_shown and (is_value or is_first_failure):
            self.store(self.scope, UNNAMED, term, updates=False)
        return None

    def clear(self, words: list[str]) -> None:
        if self.written or not all(word.isidentifier() for word in words):
            return
        everything = not words or words[0] in ("all", "variables")
        for name in list(self.scope.names) if everything else [word for word in words if word in self.scope.names]:
            self.run.assignments.append(Assignment(self.scope, name, None, self.scope.names.pop(name), False))

    def assignment(self, statement: tree.Assign) -> Term:
        first, started = statement.targets[0], self.steps
        wanted = len(first.operands) if isinstance(first, tree.Operation) and not self.python else 1
        term = self.evaluate(statement.value, wanted)
        for target in statement.targets:
            old = self.evaluate(target) if statement.in_place else None
            self.assign(target, term, started)
            if old and (isinstance(old.value, list) or np.ndim(old.value) > 0):
                self.mark_changed(old, statement.line)
        return term

    def assign(self, target: Node, term: Term, started: int) -> None:
        """``started`` is the step at which the statement began."""
        match target:
            case tree.Name(name=name):
                scope = self.scope_for(name)
                old = scope.names.get(name)
                self.store(scope, name, term, updates=old is not None and old.read_at > started)
            case tree.Operation(sign="list", operands=targets):
                for part, item in zip(targets, self.unpacked(term, targets), strict=True):
                    self.assign(part, item, started)
            case tree.Operation(sign="spread", operands=[rest]):
                self.assign(rest, term, started)
            case tree.Field(owner=node, name=name):
                owner = self.container(node, {})
                if isinstance(owner.value, Scope):
                    old = owner.value.names.get(name)
                    self.store(owner.value, name, term, updates=old is not None and old.read_at > started)
                else:
                    self.replace_in(node, owner, self.calculator.with_member(target.line, owner, name, term), started)
            case tree.Call(owner=node, arguments=arguments) | tree.Index(owner=node, arguments=arguments):
                owner = self.container(node, np.empty((0, 0)) if isinstance(target, tree.Call) else [])
                changed = self.calculator.with_index(target.line, owner, self.indices(owner, arguments), term)
                self.replace_in(node, owner, changed, started)

    def container(self, node: Node, empty: object) -> Term:
        """What is about to get a new entry. MATLAB starts it empty, unless another file may have defined it."""
        if not self.python and isinstance(node, tree.Name) and not self.find(node.name):
            if isinstance(empty, dict) or not self.run.outside:
                return Term(empty, node.line)
        elif not self.python and isinstance(node, tree.Field):
            owner = self.container(node.owner, {})
            if isinstance(owner.value, dict) and node.name not in owner.value and isinstance(empty, dict):
                return Term(empty, node.line)
        term = self.evaluate(node)
        # The fields that are set on a struct from elsewhere are known, though its others are not.
        return Term({}, node.line) if isinstance(empty, dict) and not term.known and not term.parts else term

    def replace_in(self, node: Node, old: Term, new: Term, started: int) -> None:
        scope = self.scope
        while self.python and isinstance(node, tree.Name) and scope.parent and node.name not in scope.names:
            scope = scope.parent  # Setting an entry changes an outer variable, with no `global`.
        if scope is self.scope or not isinstance(node, tree.Name):
            self.assign(node, new, started)
        else:
            self.store(scope, node.name, new, updates=True)
        if self.python:
            self.mark_changed(old, node.line)

    def mark_changed(self, term: Term, line: int) -> None:
        """Every other name for this array or list has changed with it."""
        memory = term.view_of or term
        if not self.idle and not memory.change and term.known:
            cause = unknown(
                line, f"{memory.name[:30] or 'an array'} is changed in place here, in a way that is not followed"
            )
            memory.change = len(self.run.assignments), cause.value

    def unpacked(self, term: Term, targets: Sequence[Node]) -> list[Term]:
        items = self.calculator.items(term, 1000) if self.python or isinstance(term.value, list) else None
        count = len(targets)
        starred = [at for at, node in enumerate(targets) if isinstance(node, tree.Operation) and node.sign == "spread"]
        if items is not None and starred and len(items) >= count - 1:
            stop = len(items) - (count - starred[0] - 1)
            return [*items[: starred[0]], self.calculator.listed(term.line, items[starred[0] : stop]), *items[stop:]]
        if items is not None and (len(items) == count or (len(items) > count and not self.python)):
            return items[:count]
        cause = f"the right side does not give {count} values" if term.known else str(term.value)
        return [self.calculator.record(unknown(term.line, cause, "item", [term])) for _ in targets]

    def scope_for(self, name: str) -> Scope:
        if name not in self.scope.shared:
            return self.scope
        scope = self.scope.parent
        while scope and name not in scope.names:
            scope = scope.parent
        return scope or self.run.main

    def find(self, name: str) -> Term | None:
        return self.scope_for(name).find(name)

    def store(self, scope: Scope, name: str, term: Term, updates: bool) -> None:
        if self.idle and not scope.idle:
            return
        old = scope.names.pop(name, None)
        scope.names[name] = term
        term.name = term.name or name
        self.run.assignments.append(Assignment(scope, name, term, old, updates))
        if self.written:
            self.written[-1][scope, name] = None

    def forget(self, scope: Scope, name: str, line: int, why: str, updates: bool) -> None:
        old = scope.names.get(name)
        term = unknown(line, f"{name[:30]} is set inside {why}", "forgotten", [old] if old else [])
        self.store(scope, name, self.calculator.record(term), updates)

    @contextmanager
    def uncertain(self, line: int, why: str, updates: bool) -> Iterator[None]:
        """A block that may run any number of times. What it sets is unknown after it."""
        self.written.append({})
        yield
        for scope, name in self.written.pop():
            if not isinstance(getattr(scope.names.get(name), "value", None), Closure | Blueprint | Library):
                self.forget(scope, name, line, why, updates)

    def perhaps(self, body: Sequence[Node], line: int) -> None:
        try:
            self.block(body)
        except _Returned:
            self.scope.may_have_returned = line

    def truth(self, node: Node) -> bool | None:
        try:
            return is_true(plain(self.evaluate(node)), self.python)
        except InputError:
            return None

    def branch(self, statement: tree.If) -> None:
        holds = self.truth(statement.condition)
        if holds is not None:
            return self.block(statement.body if holds else statement.otherwise)
        with self.uncertain(statement.line, "a condition that cannot be worked out", updates=False):
            first = len(self.run.assignments)
            self.perhaps(statement.body, statement.line)
            self.steps += len(self.run.assignments) - first
            for done in reversed(self.run.assignments[first:]):  # The other branch starts from the same values.
                if done.old:
                    done.scope.names[done.name] = done.old
                else:
                    done.scope.names.pop(done.name, None)
            self.perhaps(statement.otherwise, statement.line)
        return None

    def loop(self, statement: tree.Repetition) -> None:
        """Follow a short loop turn by turn, and any other once, with what it sets unknown."""
        values, inside = self.evaluate(statement.values), list(statements_in(statement.body))
        self.steps += len(inside)
        turns = self.calculator.items(values, MOST_LOOP_TURNS)
        if statement.target and turns is not None and not any(isinstance(node, tree.Jump) for node in inside):
            for turn in turns:
                if self.unrolled > MOST_STEPS // 8 or not self.calculator.budget.ample:
                    break
                started, before = self.steps, self.unrolled
                self.assign(statement.target, turn, started)
                self.block(statement.body)
                self.unrolled = before + self.steps - started + 1
            else:
                return
        why = "a loop that is too long or irregular to follow"
        with self.uncertain(statement.line, why, updates=True):
            targets = [target for node in inside if isinstance(node, tree.Assign) for target in node.targets]
            targets += [
                node.target for node in (statement, *inside) if isinstance(node, tree.Repetition) and node.target
            ]
            for target in targets:
                self.forget_target(target, statement.line, why)
            self.perhaps(statement.body, statement.line)

    def forget_target(self, target: Node, line: int, why: str) -> None:
        match target:
            case tree.Name(name=name):
                self.forget(self.scope_for(name), name, line, why, updates=True)
            case tree.Operation(operands=targets):
                for part in targets:
                    self.forget_target(part, line, why)
            case tree.Field(name=name):
                self.assign(target, unknown(line, f"{name[:30]} is set inside {why}"), -1)
            case tree.Call(owner=node) | tree.Index(owner=node):
                old = self.evaluate(node)
                self.forget_target(node, line, why)
                if self.python:
                    self.mark_changed(old, line)

    # Expressions

    def evaluate(self, node: Node, wanted: int = 1) -> Term:
        self.steps += 1
        if self.steps > self.spare_steps or len(self.run.operations) > MOST_STEPS:
            raise TooLong
        line, calculator = node.line, self.calculator
        match node:
            case tree.Literal(value=value):
                return Term(value, line, size=value.size if isinstance(value, np.ndarray) else 1)
            case tree.Name():
                return self.variable(node, wanted)
            case tree.Brackets(rows=rows):
                entries = [
                    [entry if isinstance(entry, float) else self.evaluate(entry) for entry in row] for row in rows
                ]
                self.steps += sum(map(len, rows)) // 2
                return calculator.brackets(line, entries, node.listed)
            case tree.Operation():
                return self.operation(node)
            case tree.Field(owner=owner, name=name):
                return self.field(line, self.owner(owner, name), name)
            case tree.Index(owner=owner, arguments=arguments):
                indexed = self.evaluate(owner)
                return self.current(calculator.index(line, indexed, self.indices(indexed, arguments), braces=True))
            case tree.Call():
                return self.call(node, wanted)
            case tree.Function():
                return self.closure(node)
            case tree.Class():
                return self.blueprint(node)
            case tree.Assign():
                return self.assignment(node)
        return unknown(line, getattr(node, "cause", "this is not understood"))

    def current(self, term: Term) -> Term:
        term.read_at = self.steps
        error = term.outdated()
        return self.calculator.record(Term(error, term.line, "forgotten", (term,), term.name)) if error else term

    def variable(self, node: tree.Name, wanted: int) -> Term:
        name, line = node.name, node.line
        if term := self.find(name):
            return self.current(term)
        if name in self.functions:
            return self.invoke(self.functions[name], [], {}, wanted)
        constants = CONSTANTS if self.python else MATLAB_CONSTANTS
        if name in constants:
            return Term(constants[name], line)
        if self.python and name in ("__name__", *_BUILT_IN):
            return Term("__main__" if name == "__name__" else Library(f".{name}"), line)
        if name == "end" and self.ends and self.ends[-1] is not None:
            return Term(float(self.ends[-1]), line)
        if name in ("float32", "float64"):  # As NumPy prints an array's type.
            return Term(Library(f".{name}"), line)
        return replace(unknown(line, f"“{name[:30]}” is not a number, and is not defined above"), name=name)

    def owner(self, node: Node, member: str) -> Term:
        """What stands before a dot. A pasted part of a script may lack its imports."""
        is_module = getattr(node, "name", "") in _USUAL_ALIASES or is_module_function(member)
        if isinstance(node, tree.Name) and is_module and not self.find(node.name):
            return Term(Library(f".{node.name}"), node.line)
        return self.evaluate(node)

    def field(self, line: int, owner: Term, name: str) -> Term:
        scope = owner.value.scope if isinstance(owner.value, Blueprint) else owner.value
        if not isinstance(scope, Scope):
            return self.current(self.calculator.member(line, owner, name))
        found = scope.find(name)
        if not found:
            return replace(unknown(line, f"the attribute {name[:30]} is not set above"), name=name)
        if isinstance(found.value, Closure) and name not in scope.names and found.value.function.kind != "staticmethod":
            method = replace(found.value, owner=owner)
            return self.invoke(method, [], {}) if method.function.kind == "property" else Term(method, line)
        return self.current(found)

    def spread(self, nodes: Sequence[Node]) -> list[Term]:
        terms: list[Term] = []
        for node in nodes:
            if isinstance(node, tree.Operation) and node.sign == "spread":
                packed = self.evaluate(node.operands[0])
                items = self.calculator.items(packed, 1000)
                terms += [unknown(node.line, "these values cannot be unpacked", "spread")] if items is None else items
            else:
                terms.append(self.evaluate(node))
        return terms

    def operation(self, node: tree.Operation) -> Term:
        if node.sign == "handle":
            name = getattr(node.operands[0], "name", "")
            return Term(self.functions.get(name, Library(f".{name}")), node.line)
        if node.sign == "choice":
            test, chosen, otherwise = node.operands
            if (holds := self.truth(test)) is not None:
                return self.evaluate(chosen if holds else otherwise)
            return unknown(node.line, "the condition cannot be worked out")
        operands = self.spread(node.operands)
        if spread := next((term for term in operands if term.how == "spread"), None):
            return spread
        if node.sign == "list":
            return self.calculator.listed(node.line, operands)
        if node.sign == "dict":
            return _record(node.line, operands)
        return self.calculator.operation(node.line, node.sign, operands)

    def indices(self, owner: Term, nodes: Sequence[Node]) -> list[Term]:
        terms = []
        for axis, node in enumerate(nodes):
            if isinstance(owner.value, np.ndarray | float):
                self.ends.append((*matlab_shape(np.asarray(owner.value), len(nodes)), *[1] * len(nodes))[axis])
            else:
                self.ends.append(len(owner.value) if isinstance(owner.value, list) else None)
            terms.append(self.evaluate(node))
            self.ends.pop()
        return terms

    # Calls

    def call(self, node: tree.Call, wanted: int) -> Term:
        line, head, receiver = node.line, node.owner, []
        if isinstance(head, tree.Name) and not self.find(head.name):
            package = "control" if self.find("* control") else ""  # After `from control import *`.
            callee = Term(self.functions.get(head.name, Library(f"{package}.{head.name}")), line)
        elif isinstance(head, tree.Field):
            owner = self.owner(head.owner, head.name)
            if self.python and not isinstance(owner.value, Library | Scope | Blueprint):
                callee, receiver = Term(Library(f".{head.name}"), line), [owner]
            else:
                callee = self.field(line, owner, head.name)
        else:
            callee = self.evaluate(head)
        if not self.python and not isinstance(callee.value, Closure | Library):
            return self.calculator.index(line, callee, self.indices(callee, node.arguments))
        arguments = receiver + self.spread(node.arguments)
        keywords = {key: self.evaluate(value) for key, value in node.keywords.items()}
        if isinstance(packed := keywords.get("**"), Term) and isinstance(packed.value, dict):
            keywords |= keywords.pop("**").value
        if "**" in keywords or any(term.how == "spread" for term in arguments):
            return unknown(line, "these arguments cannot be unpacked")
        match callee.value:
            case Closure() as closure:
                return self.invoke(closure, arguments, keywords, wanted)
            case Blueprint() as blueprint:
                return self.instance_of(blueprint, arguments, keywords)
            case Library() as library if is_trusted(library):
                return self.library_call(line, library.path, arguments, keywords, wanted)
        name = getattr(head, "name", "")[:30]
        return self.calculator.record(unknown(line, not_understood(name), f"other {name}", arguments))

    def library_call(self, line: int, path: str, arguments: list[Term], keywords: dict[str, Term], wanted: int) -> Term:
        name = path.rpartition(".")[2]
        if name in _ODE_SOLVERS and arguments and isinstance(arguments[0].value, Closure):
            extra = keywords["args"].value if "args" in keywords and isinstance(keywords["args"].value, list) else []
            state = [unknown(line, "this depends on the time or the state") for _ in range(2)]
            slope = self.invoke(arguments[0].value, state + extra, {})
            return self.calculator.record(unknown(line, not_understood(name), "ode", [slope]))
        if name == "struct" and not self.python:
            return _record(line, arguments)
        if name == "deal" and len(arguments) in (1, wanted):
            return self.calculator.listed(line, arguments * (wanted // len(arguments))) if wanted > 1 else arguments[0]
        if name == "dict" and not arguments:
            return Term(keywords, line)
        if name == "tf2ss" and path.startswith("control") and len(arguments) > 1:
            name = "tf"  # In python-control this returns a system, and in SciPy its matrices.
        elif name == "ss2tf" and path.startswith("control") and len(arguments) > 1:
            name = "ss"
        elif name == "copy" and path.startswith(("numpy", ".np")):
            name = "array"  # Unlike the method, the function does not keep a matrix's class.
        elif name in ("list", "tuple") and len(arguments) == 1 and (items := self.calculator.items(arguments[0], 1000)):
            return self.calculator.listed(line, items)
        changes = self.python and name in _CHANGE_IN_PLACE and not path.startswith(("control", ".place"))
        for term in [*arguments[: int(changes)], *([keywords["out"]] if "out" in keywords else [])]:
            self.mark_changed(term, line)
        return self.calculator.call(line, name, arguments, keywords, wanted)

    def closure(self, node: tree.Function) -> Term:
        # MATLAB's anonymous functions keep the values that they were made with.
        seen = self.scope if self.python else Scope(names=dict(self.scope.names))
        self.steps += 0 if self.python else len(self.scope.names) // 10
        closure = Closure(node, seen, {key: self.evaluate(value) for key, value in node.defaults.items()})
        if not self.active:
            self.defined.append(closure)
        return Term(closure, node.line)

    def blueprint(self, node: tree.Class) -> Term:
        bases = [base.value for base in map(self.evaluate, node.bases) if isinstance(base.value, Blueprint)]
        outer, known = self.scope, len(self.defined)
        self.scope = Scope(outer, self.idle)
        self.until_return(node.body)
        made, self.scope = Blueprint(node, self.scope), outer
        for method in self.defined[known:]:
            if isinstance(method, Closure):
                method.scope = outer
        made.scope.parent = bases[0].scope if bases else None
        self.defined[known:] = [made]
        return Term(made, node.line)

    def instance_of(self, blueprint: Blueprint, arguments: Sequence[Term], keywords: Mapping[str, Term]) -> Term:
        blueprint.instance = scope = Scope(blueprint.scope, self.idle)
        instance = Term(scope, blueprint.node.line)
        if not scope.find("__init__"):  # A dataclass.
            for name, term in (*zip(blueprint.node.fields, arguments, strict=False), *keywords.items()):
                self.store(scope, name, term, updates=False)
            arguments, keywords = [], {}
        start = scope.find("__init__") or scope.find("__post_init__")
        if start and isinstance(start.value, Closure):
            self.invoke(replace(start.value, owner=instance), arguments, keywords)
        return instance

    def bind(self, closure: Closure, arguments: Sequence[Term], keywords: Mapping[str, Term]) -> None:
        """Give a function's parameters their values in the present scope."""
        function, names = closure.function, self.scope.names
        given = [closure.owner, *arguments] if closure.owner else list(arguments)
        parameters = list(function.parameters)
        by_place = parameters[: parameters.index("*")] if "*" in parameters else parameters
        for name in parameters:
            names[name] = replace(unknown(function.line, f"{name[:30]} is an argument with no value"), name=name)
        names |= {**closure.defaults, **dict(zip(by_place, given, strict=False)), **keywords}
        if not self.python:
            names["nargin"] = Term(float(len(given)), function.line)

    def invoke(
        self, closure: Closure, arguments: Sequence[Term], keywords: Mapping[str, Term], wanted: int = 1
    ) -> Term:
        function = closure.function
        if function in self.active or len(self.active) >= MOST_NESTING // 2:
            return unknown(function.line, f"{function.name[:30]} calls itself, which is not followed")
        self.called.add(function)
        outer, self.scope = self.scope, Scope(closure.scope, self.idle)
        self.active.append(function)
        self.bind(closure, arguments, keywords)
        result = self.until_return(function.body)
        inner, self.scope = self.scope, outer
        self.active.pop()
        if inner.may_have_returned:
            return unknown(inner.may_have_returned, "the function may return here, under a condition that is not known")
        if function.outputs:
            missing = unknown(function.line, f"{function.name[:30]} does not set all its results")
            results = [inner.names.get(name, missing) for name in function.outputs]
            return results[0] if wanted == 1 else self.calculator.listed(function.line, results)
        return result or Term(None, function.line)


def _record(line: int, pairs: Sequence[Term]) -> Term:
    """A dict or a struct, from names and values in turn."""
    if len(pairs) % 2 or not all(isinstance(key.value, str) for key in pairs[::2]):
        return unknown(line, "only names are understood as keys")
    return Term({key.value: value for key, value in zip(pairs[::2], pairs[1::2], strict=True)}, line)
