"""A function applied to each element or group."""

from __future__ import annotations

from survbridge.migrate.code import Expr, invoke
from survbridge.migrate.context import Context
from survbridge.migrate.facts import (
    ANY,
    Facts,
    Untranslatable,
    vector,
)
from survbridge.migrate.functions import as_callback
from survbridge.migrate.library.vectors import some_of
from survbridge.migrate.registry import rule
from survbridge.migrate.statements import item_of
from survbridge.rsyntax.nodes import Argument, Call, Node


@rule("sapply lapply", "X FUN ... simplify USE.NAMES")
def _sapply(t: Context, call: Call, x: Expr, fun: Node, dots: list[Argument]) -> Expr:
    item = item_of(x.facts) if x.facts.kind != "factor" else vector("factor", 1)
    function = as_callback(t, fun, dots, item)
    each = function.facts.other or ANY
    if call.name == "lapply":
        return Expr(
            invoke("rc.sapply", x, function, simplify=False),
            Facts("list", other=each.but(size=None, index=None) if not each.scalar else each.but()),
        )
    filled = isinstance(x.facts.size, int) and x.facts.size > 0
    return Expr(
        invoke("rc.sapply", x, function),
        vector(each.kind, None, True) if each.scalar and filled else ANY,
    )


@rule("split", "x f")
def _split(t: Context, call: Call, x: Expr, f: Expr) -> Expr:
    if f.facts.kind in ("list", "formula", "frame"):
        raise Untranslatable("split() is supported for one grouping vector.")
    return Expr(invoke("rc.split", x, f), Facts("list", other=some_of(x.facts, x.facts.named)))


@rule("tapply", "X INDEX FUN ... default simplify")
def _tapply(t: Context, call: Call, x: Expr, index: Expr, fun: Node, dots: list[Argument]) -> Expr:
    function = as_callback(t, fun, dots, some_of(x.facts, x.facts.named))
    each = function.facts.other or ANY
    return Expr(
        invoke("rc.tapply", x, index, function),
        vector(each.kind, None, True) if each.scalar else ANY,
    )
