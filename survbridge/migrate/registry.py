"""The table of R functions that have a translation, and the matching of their arguments."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from survbridge import declarations
from survbridge.declarations.model import Function
from survbridge.migrate.code import Expr
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.packages import PACKAGES, hider
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Empty, Name

F = TypeVar("F", bound=Callable[..., Expr])
_CONSTANTS = {"bool": "logical", "str": "text", "float": "number"}


@dataclass(frozen=True)
class Rule:
    """How one R function is translated. A ``statement`` has no value that could be used."""

    handler: Callable[..., Expr]
    formals: tuple[str, ...] | None
    statement: bool


RULES: dict[str, Rule] = {}
USER_CALL = "a function of the script"
METHOD_CALL = "a method of a result"
PLOT_CALL = "a call that takes a plot"
SET_UP = "a statement that installs and attaches packages"
# What has a translation only where ``statements`` finds it.
_MISPLACED = {
    "return": "return() is translated only as a statement of a function.",
    "tryCatch": "tryCatch() is translated only as a statement, or to assign its value.",
    **dict.fromkeys(["<-", "=", "<<-"], "An assignment inside an expression is not supported."),
    **{
        name: f"{name}() is translated at the top level, with no options, for a file at hand."
        for name in ("source", "knit_child")
    },
}


def ports() -> dict[str, Function]:
    """Return, by R's name, what survbridge ports from the packages that are translated."""
    return {f.r_name: f for f in declarations.functions().values() if f.package in PACKAGES}


def public(name: str) -> Any:
    """Return what a translation means by ``sb.name``."""
    return getattr(importlib.import_module("survbridge"), name.replace(".", "_"))


def rule(names: str, formals: str | None = None, statement: bool = False) -> Callable[[F], F]:
    """Register a handler, which gets the context and the call, for the functions in ``names``.

    With R's ``formals``, it also gets the arguments that it has parameters for, and any other is
    refused. A parameter's annotation says in what form: ``Expr`` translated, ``Node`` as parsed,
    and ``bool``, ``str`` or ``float`` as a constant. ``dots`` gets those that fall to ``...``.
    """

    def register(handler: F) -> F:
        for name in (
            [names] if names in (USER_CALL, METHOD_CALL, PLOT_CALL, SET_UP) else names.split()
        ):
            RULES[name] = Rule(
                handler, None if formals is None else tuple(formals.split()), statement
            )
        return handler

    return register


@rule(" ".join(_MISPLACED))
def _misplaced(t: Context, call: Call) -> Expr:
    raise Untranslatable(_MISPLACED[str(call.name)])


def translate(t: Context, call: Call) -> Expr:
    """Translate a call of a function or an operator."""
    name = call.name
    if name is None and (qualified := deparse(call.function)) in RULES:
        return RULES[qualified].handler(t, call)
    if name is None:
        raise Untranslatable(f"A call of {deparse(call.function)} is not supported.")
    if isinstance(call.function, Name):
        own = t.variables.get(name)
        if own is not None and (
            own.kind == "function" or (own.kind in ("any", "failed") and name not in RULES)
        ):
            return RULES[USER_CALL].handler(t, call)
        package = hider(name, t.packages, t.settings.get("hides", {}))
        if package and f"preferred {name}" not in t.settings:
            raise Untranslatable(
                f"{package}::{name}() has no translation, and hides any other {name}()."
            )
    elif deparse(call.function) in RULES:
        name = deparse(call.function)
    elif isinstance(call.function, Call) and deparse(call.function.values[0]) not in PACKAGES:
        raise Untranslatable(f"{deparse(call.function)}() has no translation.")
    if call.arguments[-1:] == (Argument(None, Empty()),) and name[0].isalpha():  # a last comma
        return t.passed_on(call, replace(call, arguments=call.arguments[:-1]))
    if (plot := RULES[PLOT_CALL].handler(t, call)) is not None:
        return plot
    if (method := RULES[METHOD_CALL].handler(t, call)) is not None:
        return method
    if name not in RULES:
        raise Untranslatable(f"{name}{'()' * name[0].isalpha()} has no translation.")
    found = RULES[name]
    if found.statement and t.tail is not call:
        raise Untranslatable(
            f"{name}{'()' * name[0].isalpha()} is translated only as a statement of its own."
        )
    with t.changed(caller=call):
        given = {} if found.formals is None else _arguments(t, call, found)
        return found.handler(t, call, **given)


def _arguments(t: Context, call: Call, found: Rule) -> dict[str, Any]:
    parameters = dict(list(inspect.signature(found.handler).parameters.items())[2:])
    matched, rest = match_arguments(call, found.formals or ())
    if rest and "dots" not in parameters:
        raise unsupported(call, rest[0].name or deparse(rest[0].value))
    given: dict[str, Any] = {"dots": rest} if "dots" in parameters else {}
    for formal, node in matched.items():
        key = formal.strip(".").replace(".", "_").lower()
        key = key if key in parameters and key != "call" else key + "_"
        if key not in parameters:
            raise unsupported(call, formal)
        kind = parameters[key].annotation.removesuffix(" | None")
        if kind in _CONSTANTS:
            given[key] = t.constant(node, _CONSTANTS[kind], f"{formal} in {call.name}()")
        else:
            given[key] = node if kind == "Node" else t.expr(node)
    for key, parameter in parameters.items():
        if key not in given and parameter.default is parameter.empty:
            raise Untranslatable(f"{call.name}() needs the argument {key.rstrip('_')!r}.")
    return given


def unsupported(call: Call, argument: str) -> Untranslatable:
    return Untranslatable(f"The argument {argument!r} of {call.name}() is not supported.")
