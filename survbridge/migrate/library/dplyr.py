"""Pipes, and the verbs of dplyr that work on an ungrouped table."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.migrate.library.frames import (
    as_frame,
    changed,
    columns_of,
    filtered,
    piped,
    selected,
)
from survbridge.migrate.library.session import word
from survbridge.migrate.library.vectors import ifelse
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, is_call, walk


@rule("|> %>%")
def _pipe(t: Context, call: Call) -> Expr:
    source, step = call.values
    dot = Name("_" if call.name == "|>" else ".")
    step = Call(step, (), span=step.span) if isinstance(step, Name) or is_call(step, "::") else step
    if not isinstance(step, Call) or step.name in ("{", "(", "function"):
        raise Untranslatable("The right side of a pipe must be a call of a function.")
    direct = dot in step.values
    if any(dot in walk(value) for value in step.values if value != dot and not is_call(value, "~")):
        raise Untranslatable(f"The {dot.id} of a pipe is supported only as a whole argument.")
    arguments = [replace(a, value=source) if a.value == dot else a for a in step.arguments]
    arguments = arguments if direct else [Argument(None, source), *arguments]
    return t.passed_on(call, replace(step, arguments=tuple(arguments)))


def _table(t: Context, call: Call, data: Expr) -> Expr:
    if isinstance(call.function, Name) and "dplyr" not in t.packages:
        raise Untranslatable(
            f"{call.name}() is translated as dplyr's, which the script has not loaded."
        )
    if (
        call.function == Name("select")
        and "MASS" in t.packages
        and t.packages.index("MASS") > t.packages.index("dplyr")
    ):
        raise Untranslatable("MASS, loaded after dplyr, hides its select(). Write dplyr::select().")
    if isinstance(call.function, Call) and call.function.values[0] != Name("dplyr"):
        raise Untranslatable(f"{call.name}() is translated as dplyr's only.")
    return as_frame(data, f"{call.name}()")


def _unnamed(call: Call, dots: list[Argument]) -> list[Node]:
    if named := [a.name for a in dots if a.name]:
        raise Untranslatable(f"The argument {named[0]!r} of {call.name}() is not supported.")
    return [a.value for a in dots]


@rule("filter", ".data ...")
def _filter(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    data, tests = _table(t, call, data), _unnamed(call, dots)
    while len(tests) > 1:
        tests[:2] = [nodes.call("&", *tests[:2])]
    kept = filtered(t, data, tests[0]) if tests else data
    return replace(kept, facts=replace(kept.facts, row_names="renumbered"))


@rule("mutate", ".data ...")
def _mutate(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    data = _table(t, call, data)
    for column in dots:
        if (column.name or "").startswith("."):
            raise Untranslatable(f"The argument {column.name!r} of mutate() is not supported.")
        data = changed(t, data, [column])
    return data


def _renamed(data: Expr, pairs: list[Argument]) -> Expr:
    new = {word(a.value): a.name for a in pairs if a.name}
    if not new:
        return data
    columns = data.facts.columns and {new.get(k, k): f for k, f in data.facts.columns.items()}
    mapping = dictionary({old: quoted(name) for old, name in new.items()})
    made = invoke(
        f"{data.atom}.rename",
        columns=mapping,
        errors=None if new.keys() <= (data.facts.columns or {}).keys() else '"raise"',
    )
    return Expr(made, data.facts.but(columns=columns, owned=True))


@rule("select", ".data ...")
def _select(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    return _renamed(selected(t, _table(t, call, data), [a.value for a in dots]), dots)


@rule("rename", ".data ...")
def _rename(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    if not all(a.name for a in dots):
        raise Untranslatable("rename() needs new = old.")
    return _renamed(_table(t, call, data), dots)


@rule("arrange", ".data ...")
def _arrange(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    data, keys = _table(t, call, data), _unnamed(call, dots)
    down = [is_call(key, "desc") for key in keys]
    keys = [key.values[0] if is_call(key, "desc") else key for key in keys]
    facts = data.facts.but(index=None, owned=True, row_names="renumbered")
    with columns_of(t, data) as alias:
        values = [t.expr(key) for key in keys]
    if any(value.facts.kind == "text" for value in values):
        t.note("Text is sorted as in an English locale; dplyr from 1.1 on sorts capitals first.")
    known = data.facts.columns or {}
    if keys and all(
        isinstance(k, Name) and k.id in known and known[k.id].kind in ("number", "factor")
        for k in keys
    ):
        ascending = literal([not d for d in down]) if any(down) else None
        by = literal(list(map(word, keys)))
        return Expr(
            invoke(f"{data.atom}.sort_values", by, ascending=ascending, kind='"stable"'), facts
        )
    order = invoke("rc.order", *values, decreasing=literal(down) if any(down) else None)
    return Expr(piped(t, data, alias, f"rc.pick({alias}, rows={order}, drop=False)"), facts)


@rule("pull", ".data var")
def _pull(t: Context, call: Call, data: Expr, var: Node) -> Expr:
    data = _table(t, call, data)
    return Expr(f"{data.atom}[{quoted(word(var))}]", data.facts.column(word(var)))


@rule("if_else", "condition true false")
def _if_else(t: Context, call: Call, condition: Expr, true: Expr, false: Expr) -> Expr:
    if any(
        branch.facts.kind not in ("number", "text", "logical", "field") for branch in (true, false)
    ):
        raise Untranslatable("if_else() is supported for numbers, text and logical values.")
    return ifelse(t, call, condition, true, false)


@rule("case_when", "... .default")
def _case_when(t: Context, call: Call, dots: list[Argument], default: Node | None = None) -> Expr:
    result = default = default or Constant("NA")
    for case in reversed(_unnamed(call, dots)):
        if not is_call(case, "~") or len(case.values) != 2:
            raise Untranslatable("Each case of case_when() must read test ~ value.")
        test, value = case.values
        if not t.expr(test).facts.complete:
            test = nodes.call("%in%", test, Constant("TRUE"))
        result = (
            value
            if test in (Constant("TRUE"), Name("T"))
            else nodes.call("if_else", test, value, result)
            if result is default
            else nodes.call("ifelse", test, value, result)
        )
    return t.expr(result)


@rule("between", "x left right")
def _between(t: Context, call: Call, x: Node, left: Node, right: Node) -> Expr:
    return t.expr(nodes.call("&", nodes.call(">=", x, left), nodes.call("<=", x, right)))
