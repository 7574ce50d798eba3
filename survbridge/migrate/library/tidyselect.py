"""What the tidyverse's verbs share: their table, its groups, and the choice of its columns."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from survbridge.migrate.code import Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.library.frames import as_frame
from survbridge.migrate.library.pipes import PIPES
from survbridge.migrate.registry import F, rule, unsupported
from survbridge.migrate.templates import substituted, template
from survbridge.rcompat.selecting import PATTERNS, TYPES, columns
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, Number, String, is_call

# Without dplyr, these are functions of stats, MASS, plyr, Hmisc or car.
_SHARED = "filter lag select arrange count mutate rename summarise summarize recode"
_DTYPES = {"number": float, "text": object, "factor": "category", "logical": bool, "date": "M8[ns]"}
_LISTS = ("all_of", "any_of", "one_of")


def of_dplyr(t: Context, call: Call) -> None:
    """Refuse a call that R would give to another package's function of this name."""
    packages = [deparse(call.function.values[0])] if isinstance(call.function, Call) else t.packages
    if call.name in _SHARED.split() and "dplyr" not in packages:
        raise Untranslatable(
            f"{call.name}() is translated as dplyr's, which the script has not loaded."
        )


def verb(names: str, formals: str) -> Callable[[F], F]:
    """Register a rule whose first argument is a table, and note where its groups may get lost."""

    def register(handler: F) -> F:
        @functools.wraps(handler)
        def checked(t: Context, call: Call, **given: Any) -> Expr:
            of_dplyr(t, call)
            key = formals.split()[0].strip(".")
            data = as_frame(given.pop(key), f"{call.name}()")
            source, loose = call.values[0], t.settings.setdefault("grouped calls", set())
            loose.discard((source.values[-1] if is_call(source, *PIPES) else source).span)
            result = handler(t, call, replace(data, facts=data.facts.marked()), **given)
            if result.facts.groups and (t.tail is not call or t.depth):
                loose.add(call.span)
            return result

        rule(names, formals)(checked)
        return handler

    return register


def groups_of(t: Context, data: Expr) -> tuple[str, ...]:
    """Return the columns by which a table is grouped, and refuse if they may have been lost."""
    if data.facts.groups is not None or data.facts.tibble is False:
        return data.facts.groups or ()
    loose = t.settings.get("grouped calls") or t.settings.get("loose groups") or t.depth
    if loose and "group_by" in t.words:
        raise Untranslatable(
            "It is not known whether this table is grouped. Call ungroup() or group_by() on it."
        )
    return ()


def unnamed(call: Call, dots: list[Argument]) -> list[Node]:
    if named := [a.name for a in dots if a.name]:
        raise unsupported(call, named[0])
    return [a.value for a in dots]


def _variables(t: Context, node: Node, listing: bool = False) -> list[str]:
    """Refuse what ``rcompat.columns`` does not take, and list the variables that it needs."""
    if isinstance(node, Name) and (listing or node.id in t.variables):
        return (
            [node.id]
            if listing or t.name(node.id).facts.kind in ("text", "atomic", "any", "number")
            else []
        )
    if isinstance(node, Name | String | Number):
        return []
    if isinstance(node, Call) and not any(a.name for a in node.arguments):
        parts = node.values
        if node.name in PATTERNS and len(parts) == 1 and isinstance(parts[0], String):
            if "[:" not in parts[0].value:
                return []
        elif node.name == "where" and len(parts) == 1 and deparse(parts[0]) in TYPES:
            return []
        elif node.name in ("c", "(", "|", "&", "!", "everything", "last_col", *_LISTS):
            return [n for p in parts for n in _variables(t, p, listing or node.name in _LISTS)]
        elif (node.name, len(parts)) == ("-", 1) or (
            node.name == ":" and not any(is_call(end, "-") for end in parts)
        ):
            return [name for part in parts for name in _variables(t, part, listing)]
    raise Untranslatable(f"{deparse(node)} is not supported for choosing columns.")


def spelled_out(parts: Sequence[Node]) -> list[Node]:
    """Take the ``c()`` from around parts that it only lists."""
    lists = [p for p in parts if is_call(p, "c") and not any(is_call(v, "-") for v in p.values)]
    return [q for p in parts for q in (spelled_out(p.values) if p in lists else [p])]  # type: ignore[attr-defined]


def choice(t: Context, data: Expr, parts: Sequence[Node]) -> list[str] | Callable[[Any], str]:
    """Return the chosen columns, or else a function from a table's code to code that lists them."""
    facts, whole = data.facts, nodes.call("c", *parts)
    known = facts.columns or {}
    listed = any(is_call(node, *_LISTS) for node in nodes.walk(whole))
    variables = [name for name in _variables(t, whole) if listed or name not in known]
    text = ", ".join(map(deparse, parts))
    typed = all(column.kind in _DTYPES for column in known.values())
    if facts.closed and not variables and (typed or "where(" not in text):
        samples = {k: pd.Series([None], dtype=_DTYPES.get(v.kind)) for k, v in known.items()}
        return columns(pd.DataFrame(samples), text)
    plain = spelled_out(parts)
    if not variables and all(isinstance(part, Name | String) for part in plain):
        return list(dict.fromkeys(p.id if isinstance(p, Name) else p.value for p in plain))  # type: ignore[attr-defined]
    given = {name: t.name(name) for name in variables}
    return lambda table: invoke("rc.columns", table, quoted(text), **given)


def chosen(t: Context, data: Expr, parts: Sequence[Node]) -> list[str]:
    """Return the chosen columns, which must be known in advance."""
    if not isinstance(found := choice(t, data, parts), list):
        text = ", ".join(map(deparse, parts))
        raise Untranslatable(f"The columns that {text} chooses are not known in advance.")
    return found


def with_choice(
    t: Context, data: Expr, parts: Sequence[Node], write: Callable[[str, str], str]
) -> str:
    """Return ``write(table, list of columns)``, whenever those are worked out."""
    found = choice(t, data, parts)
    if isinstance(found, list):
        return write(data.atom, literal(found))
    if data.code.isidentifier():
        return write(data.code, found(data))
    name = t.temporary("df" + "_" * len(t.masks))
    return f"{data.atom}.pipe({t.anonymous([name], write(name, found(name)))})"


def applied(function: Node, column: Node, extra: Sequence[Argument] = ()) -> Node:
    """Call a function of ``across``: a name, a formula or a function of one expression."""
    if isinstance(function, Name) or is_call(function, "::"):
        return Call(function, (Argument(None, column), *extra))
    if is_call(function, "~") and len(function.values) == 1 and not extra:
        return substituted(function.values[0], {".": column, ".x": column})
    if is_call(function, "function") and len(function.values) == 2 and not extra:
        return substituted(function.values[1], {str(function.arguments[0].name): column})
    raise Untranslatable(f"{deparse(function)} is not supported as a function of each column.")


def scoped(call: Call, dots: list[Argument]) -> list[Argument]:
    """Write the arguments of ``mutate_at``, ``summarise_if`` and their kin as one ``across``."""
    scope = str(call.name).partition("_")[2]
    if not scope:
        return dots
    formals = {"at": [".vars"], "if": [".predicate"], "all": []}[scope] + [".funs", "..."]
    given, extra = match_arguments(replace(call, arguments=tuple(dots)), formals)
    where, functions = given.get(formals[0]), given.get(".funs")
    if where is None or functions is None:
        raise Untranslatable(f"{call.name}() needs columns and a function.")
    if scope == "at" and is_call(where, "vars"):
        where = replace(where, function=Name("c"))
    elif scope == "at":
        where = nodes.call("all_of", where) if isinstance(where, Name) else where
    else:
        where = nodes.call("where", where) if scope == "if" else nodes.call("everything")
    if is_call(functions, "funs", "list") and not any(a.name for a in functions.arguments):
        if len(functions.values) != 1:
            raise Untranslatable(f"Give each function of {call.name}() a name.")
        (only,) = functions.values
        functions = (
            nodes.call("~", only) if functions.name == "funs" and isinstance(only, Call) else only
        )
    return [
        Argument(
            None, Call(Name("across"), (Argument(None, where), Argument(None, functions), *extra))
        )
    ]


def across(node: Call) -> tuple[Node, Node, Node | None, list[Argument]]:
    """Return the columns, the functions, the pattern for names and the further arguments."""
    given, extra = match_arguments(node, [".cols", ".fns", "...", ".names", ".unpack"])
    if ".unpack" in given:
        raise unsupported(node, ".unpack")
    where = given.get(".cols", nodes.call("everything"))
    return where, given.get(".fns", template("~ .x")), given.get(".names"), extra


def expanded(t: Context, call: Call, data: Expr, item: Argument) -> list[Argument]:
    """Return the named columns that one argument of a verb stands for."""
    if item.name and item.name.startswith("."):
        raise unsupported(call, item.name)
    if item.name or not is_call(item.value, "across"):
        name = item.name or (item.value.id if isinstance(item.value, Name) else deparse(item.value))
        if not item.name and len(name) > 60:  # dplyr would shorten it
            raise Untranslatable(f"Give a name to the column {name}.")
        return [Argument(name, item.value)]
    where, functions, pattern, extra = across(item.value)
    keys = groups_of(t, data)
    if call.name != "mutate_at":  # the others count positions without the grouping columns
        others = {k: f for k, f in (data.facts.columns or {}).items() if k not in keys}
        data = replace(data, facts=replace(data.facts, columns=others))
    names = [name for name in chosen(t, data, [where]) if name not in keys]
    several = is_call(functions, "list", "c")
    listed = (
        functions.arguments
        if isinstance(functions, Call) and several
        else [Argument(None, functions)]
    )
    pairs = [(name, a.name or str(k), a.value) for name in names for k, a in enumerate(listed, 1)]
    form = "{.col}_{.fn}" if several else "{.col}"
    if several and "_" in str(call.name):  # the older verbs go function by function
        pairs = [pair for k in range(len(listed)) for pair in pairs[k :: len(listed)]]
        form = "{.fn}" if len(names) == 1 else form
    form = (
        form
        if pattern is None
        else t.constant(pattern, "text", ".names")
        .replace("{col}", "{.col}")
        .replace("{fn}", "{.fn}")
    )
    if "{" in form.replace("{.col}", "").replace("{.fn}", ""):
        raise Untranslatable(".names is supported with {.col} and {.fn} only.")
    return [
        Argument(
            form.replace("{.col}", name).replace("{.fn}", label), applied(f, Name(name), extra)
        )
        for name, label, f in pairs
    ]
