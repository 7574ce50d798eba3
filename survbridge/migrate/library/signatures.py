"""Matches R's arguments to a ported function, by the function's own Python signature."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from survbridge.migrate.code import dictionary, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.library.styles import drawable, is_cosmetic, leave_out
from survbridge.migrate.registry import unsupported
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node

PYTHON_ONLY = frozenset(["self", "ax", "seed", "n_jobs", "progress", "legend", "risk_table"])
# What we add to a function or method of R's. R would pass over such an argument, or stop.
_OURS = {
    "basehaz": "use_index",
    "confint": "method",
    "fitted": "raw_offset",
    "icfit": "subset na_action",
    "pairwise_survdiff": "method",
    "predict": "conf_int conf_type extend given origin raw_offset times",
    "print": "from_t0",
    "rmst2": "data subset na_action",
    "summary": "from_t0 sort",
    "surv_pvalue": "gamma na_action rho scores subset",
    "survfit": "layout path_origin replicates use_index variance",
}
# An argument that only R has, and that would otherwise be taken for the start of a longer name.
R_ONLY = ("add",)
_SEARCH = {
    "optim.method": "optim.method is left out: survbridge's one search runs to the optimum.",
    "silent": "silent is left out.",
    "parallel": "parallel is left out: n_jobs is all that survbridge needs.",
}
_FROM_ZERO = ("parm", "terms", "var")  # where a number is a position


def r_name(parameter: str) -> str:
    return parameter.rstrip("_").replace("_", ".")


def is_ours(function: str, argument: str) -> bool:
    """Whether survbridge's function has this argument and R's has not."""
    name = argument.replace(".", "_")
    return name in PYTHON_ONLY or name in _OURS.get(function, "").split()


def formals(function: Callable[..., Any]) -> tuple[list[str], list[str]]:
    """Return the parameters that R also takes by position, and those it takes only by name."""
    parameters = inspect.signature(function).parameters.values()
    listed = [p for p in parameters if not is_ours(function.__name__, p.name)]
    return (
        [p.name for p in listed if p.kind is p.POSITIONAL_OR_KEYWORD],
        [p.name for p in listed if p.kind is p.KEYWORD_ONLY],
    )


def match(
    t: Context,
    call: Call,
    function: Callable[..., Any],
    leading: Sequence[str] | None = None,
    draws: bool = False,
) -> dict[str, Node]:
    """Return the arguments by Python name. ``leading`` overrides which are taken by position."""
    positional, named = formals(function)
    if leading is not None:
        positional, named = list(leading), [p for p in positional + named if p not in leading]
    python = {r_name(p): p for p in positional + named}
    if "dist" in python and "distribution" in python:
        del python["dist"]
    kept, loose = [], []
    for argument in call.arguments:
        name = argument.name
        if name in python or name is None:
            kept.append(argument)
        elif name in _SEARCH and not draws:
            t.note(_SEARCH[name])
        elif draws and (is_cosmetic(name) or name == "data"):
            loose.append(name)
        elif name in R_ONLY:
            raise unsupported(call, name)
        else:
            kept.append(argument)
    leave_out(t, loose)
    matched, _ = match_arguments(Call(call.function, tuple(kept)), list(python))
    by_name = {id(a.value) for a in kept if a.name}
    for name, node in matched.items():
        if python[name] not in positional and id(node) not in by_name:
            raise Untranslatable(f"Give the argument {deparse(node)} of {call.name}() its name.")
    found = {python[name]: drawable(t, name, n) if draws else n for name, n in matched.items()}
    return {name: node for name, node in found.items() if node is not None}


def spelled(t: Context, name: str, node: Node) -> str:
    """Return the code of one argument of a ported function."""
    if name == "na_action":
        word = node.id if isinstance(node, Name) else t.constant(node, "text", "na.action")
        return quoted(word.removeprefix("na."))
    if name == "FUN" and isinstance(node, Name) and node.id not in t.variables:
        return quoted(node.id)
    if isinstance(node, Call) and str(node.name).endswith((".control", "Control")):
        if not all(a.name for a in node.arguments):
            raise Untranslatable(f"Give the arguments of {node.name}() their names.")
        return dictionary(
            {str(a.name).replace(".", "_"): t.expr(a.value).loose for a in node.arguments}
        )
    value = t.expr(node)
    facts = value.facts
    if name in _FROM_ZERO and facts.kind not in ("text", "logical", "null"):
        if (
            facts.kind != "number"
            or facts.value is None
            or min(facts.value if isinstance(facts.value, tuple) else [facts.value]) < 1
        ):
            raise Untranslatable(f"{name} must be names, or fixed positive positions.")
        return literal(
            [v - 1 for v in facts.value] if isinstance(facts.value, tuple) else facts.value - 1
        )
    if value.code == "pd.NA":
        return "None" if name.startswith("fill") else "np.nan"
    return value.argument
