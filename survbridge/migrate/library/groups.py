"""A function applied to each element or group."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, invoke
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, vector
from survbridge.migrate.functions import as_callback
from survbridge.migrate.library.idle import left_out
from survbridge.migrate.library.ordering import some_of
from survbridge.migrate.registry import rule
from survbridge.migrate.statements import item_of
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Empty, Name, Node, is_call


def _item(x: Expr) -> Facts:
    return item_of(x.facts) if x.facts.kind != "factor" else vector("factor", 1)


def _listed(each: Facts) -> Facts:
    return Facts("list", other=each.but(size=None, index=None) if not each.scalar else each.but())


@rule("lapply", "X FUN ...")
def _lapply(t: Context, call: Call, x: Expr, fun: Node, dots: list[Argument]) -> Expr:
    return _sapply(t, call, x, fun, dots, simplify=False, use_names=False)


@rule("sapply", "X FUN ... simplify USE.NAMES")
def _sapply(
    t: Context,
    call: Call,
    x: Expr,
    fun: Node,
    dots: list[Argument],
    simplify: bool = True,
    use_names: bool = True,
) -> Expr:
    if fun in (Name("class"), Name("typeof")) and t.tail is call and t.results is None:
        return left_out(t, nodes.call(deparse(fun), *call.values))
    function = as_callback(t, fun, dots, _item(x))
    each = function.facts.other or ANY
    simplify = simplify and each.kind != "formula"  # which Python holds as text
    naming = None if use_names == simplify else use_names
    made = invoke("rc.sapply", x, function, simplify=None if simplify else False, use_names=naming)
    if not simplify:
        return Expr(made, _listed(each))
    filled = isinstance(x.facts.size, int) and x.facts.size > 0
    return Expr(made, vector(each.kind, None, True) if each.scalar and filled else ANY)


@rule("vapply", "X FUN FUN.VALUE ... USE.NAMES")
def _vapply(
    t: Context,
    call: Call,
    x: Expr,
    fun: Node,
    fun_value: Expr,
    dots: list[Argument],
    use_names: bool = True,
) -> Expr:
    if fun_value.facts.size != 1 or fun_value.facts.kind not in ("number", "logical", "text"):
        raise Untranslatable("vapply() is supported for one value from each call.")
    # Unlike sapply(), it takes no names from the results.
    function = as_callback(t, fun, dots, _item(x))
    item = t.temporary("element")
    bare = t.anonymous([item], f"rc.as_vector({function.atom}({item}))")
    plain = (each := function.facts.other or ANY).flat and not each.named
    made = invoke("rc.sapply", x, function if plain else bare)
    facts = vector(fun_value.facts.kind, None, use_names)
    return Expr(made if use_names else f"rc.as_vector({made})", facts)


@rule("replicate", "n expr simplify")
def _replicate(t: Context, call: Call, n: Node, expr: Node, simplify: bool = True) -> Expr:
    function = replace(nodes.call("function", **{"_": Empty()}), span=call.span)
    function = replace(function, arguments=(*function.arguments, Argument(None, expr)))
    return _sapply(t, call, t.expr(nodes.call("seq_len", n)), function, [], simplify)


@rule("mapply Map", "FUN ... MoreArgs SIMPLIFY USE.NAMES")
def _mapply(t: Context, call: Call, fun: Node, dots: list[Argument], simplify: bool = True) -> Expr:
    if not dots or any(a.name for a in dots):
        raise Untranslatable(f"{call.name}() is supported for vectors that are given by position.")
    vectors = [t.expr(a.value) for a in dots]
    function = as_callback(t, fun, [], *map(_item, vectors))
    each = function.facts.other or ANY
    simplify = simplify and call.name == "mapply" and each.kind != "formula"
    made = invoke("rc.mapply", function, *vectors, simplify=None if simplify else False)
    return Expr(made, ANY if simplify else _listed(each))


@rule("split", "x f")
def _split(t: Context, call: Call, x: Expr, f: Expr) -> Expr:
    if f.facts.kind in ("list", "formula", "frame"):
        raise Untranslatable("split() is supported for one grouping vector.")
    return Expr(invoke("rc.split", x, f), Facts("list", other=some_of(x.facts, x.facts.named)))


@rule("tapply", "X INDEX FUN ... default simplify")
def _tapply(t: Context, call: Call, x: Expr, index: Expr, fun: Node, dots: list[Argument]) -> Expr:
    function = as_callback(t, fun, dots, some_of(x.facts, x.facts.named))
    each, given = function.facts.other or ANY, match_arguments(call, ["X", "INDEX", "..."])[0]
    listed = len(given["INDEX"].values) if is_call(given["INDEX"], "list") else None
    count = 1 if index.facts.atomic else listed
    if count not in (None, 1, 2):
        raise Untranslatable("tapply() is supported for one or two groupings.")
    facts = vector(each.kind, None, True) if count == 1 and each.scalar else ANY
    if count == 2:
        facts = Facts(each.kind if each.atomic else "atomic", "matrix", native=False)
    return Expr(invoke("rc.tapply", x, index, function), facts)
