"""Runs a function that is written in R, such as ``function(x, t, ...) x * log(t)``.

It may use what a formula may, and braces, assignments, ``cbind``, arithmetic on a basis, and
``unlist(tapply(x, riskset, f))`` with ``rank``, ``length`` and ``sum``. Nothing else is run.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.errors import FormulaError, InputError, UnsupportedError
from survbridge.frame import operators
from survbridge.frame.bases import Basis, NamedColumns
from survbridge.frame.evaluate import BUILT_IN, Evaluator, Value
from survbridge.frame.terms import parse_source
from survbridge.frame.values import as_factor, as_numbers, recycle
from survbridge.frame.vocabulary import function_name
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, is_call, walk

_ARITHMETIC = ("+", "-", "*", "/", "^")
_OF_ONE_VECTOR = {
    "rank": lambda values: pd.Series(values).rank(na_option="bottom").to_numpy(),
    "length": lambda values: np.array([float(len(values))]),
    "sum": lambda values: values.sum(keepdims=True),
}
_OWN = frozenset(["function", "{", "<-", "=", "return", "cbind", "unlist", "tapply", "::"])


def check(function: Node) -> Call:
    """Refuse all that could not be run here, also in a part that is never reached."""
    if not is_call(function, "function"):
        raise FormulaError(
            f'tt must be a function, such as "function(x, t, ...) x * log(t)", not '
            f"{deparse(function)!r}."
        )
    for node in walk(function):
        if not isinstance(node, Call):
            continue
        if node.name == "if":
            raise UnsupportedError("if is not supported in tt. Write ifelse(test, yes, no).")
        if isinstance(node.function, Call) or node.name not in {*_OWN, *_OF_ONE_VECTOR}:
            try:
                function_name(node)
            except UnsupportedError as error:
                advice = "Give a Python function for it."
                message = str(error).replace("Compute the column before the call.", advice)
                raise UnsupportedError(message.replace("a formula", "tt")) from None
    return function


def run(function: Call, arguments: Sequence[Any], outer: Mapping[str, Any] | None = None) -> Value:
    """Call ``function`` with arguments by position. One that is None is R's ``NULL``."""
    *parameters, body = function.arguments
    names = [str(parameter.name) for parameter in parameters]
    taken = names[: names.index("...")] if "..." in names else names
    runner = _Runner({k: v for k, v in (outer or {}).items() if k not in names})
    runner.scope |= dict(zip(taken, arguments, strict=False))
    runner.scope |= {
        str(p.name): _Default(p.value) for p in parameters if p.name not in runner.scope
    }
    with np.errstate(all="ignore"):
        return runner.body(body.value)


def at_times(argument: str, function: Node, times: Floats) -> Value:
    """Check and run a function of time alone, which the user gave as ``argument``."""
    try:
        return run(check(function), [times])
    except InputError as error:  # its messages are written for tt()
        message = re.sub(r"\btt\b", argument, str(error).replace(" but the one in tt()", ""))
        raise type(error)(message.replace("(x, t, ...) x * log(t)", "(t) log(t)")) from None


class _Default:
    """The default of a parameter, which R evaluates only if it is used."""

    def __init__(self, node: Node) -> None:
        self.node = node


class _Runner(Evaluator):
    def __init__(self, scope: dict[str, Any]) -> None:
        super().__init__(scope, ())
        self.scope = scope

    def body(self, node: Node) -> Value:
        statements = node.values if is_call(node, "{") else (node,)
        for place, statement in enumerate(statements, 1):
            if is_call(statement, "return") and len(statement.values) == 1:
                return self.value(statement.values[0])
            if is_call(statement, "<-", "=") and isinstance(statement.values[0], Name):
                target, given = statement.values
                is_function = is_call(given, "function")
                self.scope[deparse(target).strip("`")] = given if is_function else self.value(given)
                statement = target
            if place == len(statements):
                return self.value(statement)
        raise FormulaError("The function of tt gives no value.")

    def value(self, node: Node) -> Value:
        if not isinstance(node, Name) or (node.id in BUILT_IN and node.id not in self.scope):
            return super().value(node)
        if node.id not in self.scope:
            raise FormulaError(
                f"tt uses {node.id!r}, which is none of its arguments. It sees no column of the "
                "data but the one in tt(), so write a constant out."
            )
        found = self.scope.pop(node.id)  # so that a default cannot refer to itself
        if found is None or isinstance(found, Call):
            raise FormulaError(f"In tt, {node.id} is {'a function' if found else 'NULL'} here.")
        self.scope[node.id] = self.value(found.node) if isinstance(found, _Default) else found
        return self.scope[node.id]

    def call(self, node: Call) -> Value:
        name, values = node.name, node.values
        if isinstance(self.scope.get(str(name)), Call):
            raise UnsupportedError(f"A function within tt, as {name} is, serves only tapply().")
        if name in ("(", "I") and len(values) == 1:
            return self.value(values[0])
        if name in _ARITHMETIC and len(values) == 2:
            return self.arithmetic(name, *values)
        if name == "cbind" and values:
            return self.cbind(node)
        if name in _OF_ONE_VECTOR:
            (given,) = match_arguments(node, ["x"])[0].values() or [Name("x")]
            return _OF_ONE_VECTOR[name](as_numbers(self.vector(given), f"x in {name}()"))
        if name == "unlist" and len(values) == 1 and is_call(values[0], "tapply"):
            return self.by_group(values[0])
        if name in _OWN:
            raise UnsupportedError(f"{deparse(node)} is not supported in this place in tt.")
        return super().call(node)

    def arithmetic(self, symbol: str, left: Node, right: Node) -> Value:
        sides: list[Any] = [self.value(left), self.value(right)]
        labels = repr(deparse(left)), repr(deparse(right))
        bases = [side for side in sides if isinstance(side, Basis)]
        if not bases:
            return operators.binary(symbol, sides[0], sides[1], labels)
        if any(type(basis) not in (Basis, NamedColumns) for basis in bases):
            raise UnsupportedError("In tt, a penalised term must be the whole value.")
        if bases[0].matrix.shape != bases[-1].matrix.shape:
            raise FormulaError(f"{labels[0]} and {labels[1]} have different shapes.")
        first, second = (
            _matrix(side, len(bases[0]), label) for side, label in zip(sides, labels, strict=True)
        )
        matrix: Any = operators.binary(symbol, first, second, labels)
        return NamedColumns(matrix, None, _names(bases[0]))

    def cbind(self, node: Call) -> Value:
        parts = [self.value(value) for value in node.values]
        length = max(map(len, parts))
        names: list[str] = []
        for argument, part in zip(node.arguments, parts, strict=True):
            own = argument.value.id if isinstance(argument.value, Name) else ""
            names += _names(part) if isinstance(part, Basis) else [argument.name or own]
        matrix = np.hstack([_matrix(part, length, "An argument of cbind()") for part in parts])
        return NamedColumns(matrix, None, tuple(names) if any(names) else None)

    def by_group(self, node: Call) -> Value:
        matched, _ = match_arguments(node, ["X", "INDEX", "FUN"])
        if len(matched) < 3:
            raise FormulaError("tapply() needs the values, the groups and a function.")
        values = as_numbers(self.vector(matched["X"]), "X in tapply()")
        groups = recycle(as_factor(self.vector(matched["INDEX"])), len(values), "INDEX")
        function = matched["FUN"]
        if isinstance(function, Name):
            function = self.scope.get(function.id, function)
        if isinstance(function, Name):
            function = _calling(function)
        if not is_call(function, "function"):
            raise FormulaError("The FUN of tapply() must be a function.")
        outer = {k: v for k, v in self.scope.items() if v is not function}
        ordered = values[np.argsort(groups.codes, kind="stable")]
        parts = np.split(ordered, np.cumsum(groups.used().counts())[:-1])
        return np.concatenate([as_numbers(run(function, [p], outer), "FUN") for p in parts])


def _calling(name: Name) -> Call:
    return check(parse_source(f"function(x) {deparse(name)}(x)"))


def _names(basis: Basis) -> Any:
    """R's bases number their columns."""
    if isinstance(basis, NamedColumns):
        return basis.names or ("",) * basis.matrix.shape[1]
    return tuple(str(k) for k in range(1, basis.matrix.shape[1] + 1))


def _matrix(value: Value, length: int, what: str) -> Any:
    if isinstance(value, Basis):
        return recycle(value.matrix, length, what)
    return recycle(as_numbers(value, what), length, what)[:, None]
