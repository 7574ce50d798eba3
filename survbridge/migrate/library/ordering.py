"""Finding, sorting and picking the elements of vectors."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import SUM, Expr, invoke, loose, number
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, array, vector
from survbridge.migrate.library.logic import selection
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Node, Number


def _is_plain(x: Expr) -> bool:
    return x.facts.kind == "number" and (x.facts.form == "array" or x.facts.is_column)


@rule("which", "x")
def _which(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "logical" and (x.facts.bare or x.facts.is_column):
        mask = selection(t, call.values[0])
        facts = replace(vector("number", complete=True), form="array", found=True)
        return Expr(f"np.flatnonzero({mask}) + 1.0", facts, SUM)
    facts = vector("number", None, x.facts.named, complete=True)
    return Expr(f"rc.which({x})", replace(facts, found=True))


@rule("which.max which.min", "x")
def _which_extreme(t: Context, call: Call, x: Node) -> Expr:
    if _is_plain(values := t.expr(x)) and values.facts.complete and values.facts.filled:
        return Expr(
            f"np.arg{str(call.name)[-3:]}({values}) + 1.0", vector("number", 1, complete=True), SUM
        )
    extreme = nodes.call(str(call.name)[-3:], x, **{"na.rm": nodes.Constant("TRUE")})
    return t.expr(nodes.call("head", nodes.call("which", nodes.call("==", x, extreme)), Number(1)))


def _sortable(x: Expr) -> Expr:
    if x.facts.kind == "surv" and x.facts.value == "interval":
        raise Untranslatable("Interval-censored times cannot be sorted.")
    if x.facts.kind == "surv" and (x.facts.other or x.facts).value in (None, "mstate"):
        raise Untranslatable("A Surv that may have several states cannot be sorted.")
    return x


@rule("order", "... na.last decreasing method")
def _order(t: Context, call: Call, dots: list[Argument], decreasing: Expr | None = None) -> Expr:
    keys = [_sortable(t.expr(a.value)) for a in dots]
    size = keys[0].facts.size if keys and keys[0].facts.flat else None
    return Expr(
        invoke("rc.order", *keys, decreasing=loose(decreasing)),
        vector("number", size, complete=True),
    )


def some_of(x: Facts, named: bool) -> Facts:
    if x.kind == "frame":
        return x.some_rows()
    if x.kind == "surv":
        return Facts("surv", value=x.value)
    return vector(x.kind, None, named, x.complete) if x.flat else ANY


@rule("sort", "x decreasing")
def _sort(t: Context, call: Call, x: Expr, decreasing: Expr | None = None) -> Expr:
    if _is_plain(x) and (x.facts.complete or x.facts.form == "series") and decreasing is None:
        size = x.facts.size if x.facts.complete else None
        return Expr(
            f"np.sort({x if x.facts.complete else f'{x.atom}.dropna()'})",
            array("number", size, x.facts.complete),
        )
    return Expr(
        invoke("rc.sort", _sortable(x), decreasing=decreasing), some_of(x.facts, x.facts.named)
    )


@rule("unique", "x")
def _unique(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "list":
        raise Untranslatable("unique() of a list is not supported.")
    if _is_plain(x):
        return Expr(f"pd.unique({x})", array("number", None, x.facts.complete))
    made = f"{x.atom}.drop_duplicates()" if x.facts.kind == "frame" else f"rc.unique({x})"
    return Expr(made, some_of(x.facts, False))


@rule("rev", "x")
def _rev(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.form == "array" or x.facts.is_column:
        return Expr(f"{x.atom}{'.iloc' * x.facts.is_column}[::-1]", x.facts.but(index=None))
    facts = (
        vector(x.facts.kind, x.facts.size, x.facts.named, x.facts.complete) if x.facts.flat else ANY
    )
    facts = some_of(x.facts, False) if x.facts.kind == "surv" else facts
    return Expr(f"rc.pick({x}, np.arange(rc.length({x}), 0, -1))", facts)


@rule("head tail", "x n")
def _head(t: Context, call: Call, x: Expr, n: Expr = number(6)) -> Expr:  # noqa: B008
    facts = some_of(x.facts, x.facts.named)
    if x.facts.kind == "frame" and n.code.lstrip("-").isdigit():
        return Expr(f"{x.atom}.{call.name}({n})", facts)
    if n.code.lstrip("-").isdigit() and n.code != "0" and not x.facts.counts:
        if x.facts.form == "series":
            return Expr(f"{x.atom}.{call.name}({n})", x.facts.but(size=None, index=None))
        if x.facts.form == "array" or x.facts.kind == "surv":
            key = f":{n}" if call.name == "head" else f"{-int(n.code)}:"
            facts = replace(facts, form="array") if x.facts.flat else facts
            return Expr(f"{x.atom}[{key}]", facts)
    return Expr(invoke("rc.head", x, n, tail=True if call.name == "tail" else None), facts)
