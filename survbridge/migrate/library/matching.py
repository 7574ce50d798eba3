"""Base R's functions that match, merge, cross and summarise tables."""

from __future__ import annotations

from survbridge.migrate.code import Expr, dictionary, invoke, literal, loose, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, array, vector
from survbridge.migrate.functions import as_callback
from survbridge.migrate.library.frames import as_frame, changed
from survbridge.migrate.library.tidyselect import substituted, template
from survbridge.migrate.registry import rule
from survbridge.migrate.usage import ASSIGNMENTS, root_name
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, String, is_call, walk

_MOST_NODES = 400
_STEPS = {"[": "replace(X, I, V)", "levels": "factor(X, levels(X), V)"}


def _plain(call: Call, x: Expr, *others: str) -> Expr:
    if not (x.facts.atomic or x.facts.kind in ("any", *others)):
        raise Untranslatable(f"{call.name}() is not supported for a {x.facts.kind}.")
    return x


def _size(x: Expr) -> object:
    return x.facts.size if x.facts.flat or x.facts.kind == "frame" else None


def _table(columns: dict[str, Facts] | None, size: int | None = None) -> Facts:
    known = {"columns": columns, "closed": columns is not None, "size": size}
    return Facts("frame", named=False, owned=True, row_names="plain", tibble=False, **known)  # type: ignore[arg-type]


@rule("match", "x table nomatch incomparables")
def _match(t: Context, call: Call, x: Expr, table: Expr, nomatch: float | None = None) -> Expr:
    parts = (_plain(call, part, "null").argument for part in (x, table))
    made = invoke("rc.match", *parts, nomatch=nomatch)
    return Expr(made, vector("number", _size(x), complete=nomatch is not None))


@rule("duplicated", "x incomparables fromLast")
def _duplicated(t: Context, call: Call, x: Expr, fromlast: bool = False) -> Expr:
    if x.facts.form == "matrix":
        raise Untranslatable("duplicated() is not supported for a matrix.")
    facts = array("logical", _size(x), complete=True)
    if x.facts.form == "series" or x.facts.kind == "frame":
        made = invoke(f"{x.atom}.duplicated", keep='"last"' if fromlast else None)
        return Expr(f"{made}.to_numpy()", facts)
    made = invoke("rc.duplicated", _plain(call, x), from_last=fromlast or None)
    return Expr(made, vector("logical", _size(x), complete=True))


@rule("rank", "x na.last ties.method")
def _rank(
    t: Context, call: Call, x: Expr, na_last: Expr | None = None, ties_method: str | None = None
) -> Expr:
    last = True if na_last is None else na_last.facts.value
    if ties_method not in (None, "average", "first", "min", "max") or last not in (True, "keep"):
        raise Untranslatable("This form of rank() is not supported.")
    ties, keep = ties_method and quoted(ties_method), last == "keep" or None
    made = invoke("rc.rank", _plain(call, x), ties=ties, keep_na=keep)
    return Expr(made, vector("number", _size(x), x.facts.named, complete=not keep))


@rule("scale", "x center scale")
def _scale(t: Context, call: Call, x: Expr, center: bool = True, scale: bool = True) -> Expr:
    flags = {name: False for name, flag in (("center", center), ("scale", scale)) if not flag}
    made = invoke("rc.scale", _plain(call, x, "frame"), **flags)
    return Expr(made, Facts("number", "matrix", native=False))


@rule("replace", "x list values")
def _replace(t: Context, call: Call, x: Expr, list: Expr, values: Expr) -> Expr:
    a, b = _plain(call, x, "frame").facts, values.facts
    kind = a.kind if a.kind in (b.kind, "factor") else "atomic"
    inside = list.facts.kind == "logical" and list.facts.flat and list.facts.size == a.size
    facts = Facts(a.kind if a.kind in ("frame", "any") else kind, native=False)
    if a.flat:
        named = a.named or list.facts.kind not in ("number", "logical")
        facts = vector(kind, a.size if inside else None, named)
    return Expr(invoke("rc.replace", x, list.argument, value=values), facts)


@rule("expand.grid", "... KEEP.OUT.ATTRS stringsAsFactors")
def _expand_grid(
    t: Context,
    call: Call,
    dots: list[Argument],
    keep_out_attrs: Node | None = None,
    stringsasfactors: bool = True,
) -> Expr:
    parts = {a.name or f"Var{k}": _plain(call, t.expr(a.value)) for k, a in enumerate(dots, 1)}
    if len(parts) < len(dots) or not parts:
        raise Untranslatable("expand.grid() needs vectors with different names.")
    kinds = {"text": "factor" if stringsasfactors else "text", "any": "atomic", "field": "atomic"}
    columns = {
        name: Facts(kinds.get(x.facts.kind, x.facts.kind), complete=x.facts.complete)
        for name, x in parts.items()
    }
    listed = dictionary({name: x.argument for name, x in parts.items()})
    made = invoke("rc.expand_grid", listed, strings_as_factors=None if stringsasfactors else False)
    return Expr(made, _table(columns))


@rule("merge", "x y by by.x by.y all all.x all.y sort suffixes")
def _merge(
    t: Context,
    call: Call,
    x: Expr,
    y: Expr,
    by: Expr | None = None,
    by_x: Expr | None = None,
    by_y: Expr | None = None,
    all: bool = False,
    all_x: bool | None = None,
    all_y: bool | None = None,
    sort: bool = True,
    suffixes: Expr | None = None,
) -> Expr:
    own, other = by_x or by, by_y or by
    keys = [key.facts for key in (own, other) if key]
    if len(keys) == 1 or any(k.kind != "text" or k.value == "row.names" for k in keys) or not sort:
        raise Untranslatable("merge() is supported by the names of columns, with sort = TRUE.")
    made = invoke(
        "rc.merge",
        as_frame(x, "merge()"),
        as_frame(y, "merge()"),
        *dict.fromkeys(key.loose for key in (own, other) if key),
        all_x=(all if all_x is None else all_x) or None,
        all_y=(all if all_y is None else all_y) or None,
        suffixes=loose(suffixes),
    )
    return Expr(made, _table(None))


def _summed(node: Node) -> list[Node]:
    return [p for side in node.values for p in _summed(side)] if is_call(node, "+") else [node]


@rule("aggregate", "x by FUN ... data")
def _aggregate(
    t: Context,
    call: Call,
    x: Node,
    dots: list[Argument],
    by: Node | None = None,
    fun: Node | None = None,
    data: Node | None = None,
) -> Expr:
    if data is not None and fun is None:  # the formula's method has other positions
        fun, by = by, None
    if fun is None or {a.name for a in dots} & {"subset", "na.action", "simplify", "drop"}:
        raise Untranslatable("This form of aggregate() is not supported.")
    source, omit = by or data, is_call(x, "~") or None
    if source is None:
        raise Untranslatable("aggregate() needs its data or its groups.")
    if is_call(x, "~"):
        *left, right = x.values
        values = list(left[0].values) if left and is_call(left[0], "cbind") else left
        terms, table = _summed(right), as_frame(t.expr(source), "aggregate()")
        if values == [Name(".")] and table.facts.closed:
            values = [Name(n) for n in table.facts.columns or {} if Name(n) not in terms]
        kinds = {table.facts.column(deparse(value)).kind for value in values}
        if not all(isinstance(n, Name) and n.id != "." for n in (*values, *terms)) or (
            values[1:] and kinds - {"number", "field"}  # cbind() would make numbers of them
        ):
            raise Untranslatable(
                "The formula of aggregate() must name columns of numbers and groups."
            )
        named = [[n.id for n in side if isinstance(n, Name)] for side in (values, terms)]
        lacking = {name for side in named for name in side} - set(table.facts.columns or {})
        if lacking and table.facts.closed:
            raise Untranslatable("The variables of aggregate() must be columns of its data.")
        parts = [f"{table.atom}[{literal(side)}]" for side in named]
        columns = {name: table.facts.column(name).kind for name in named[1]}
        columns |= dict.fromkeys(named[0], "atomic")
    else:
        value = t.expr(x)
        if is_call(source, "list"):
            listed = enumerate(source.arguments, 1)
            given = {a.name or f"Group.{k}": t.expr(a.value) for k, a in listed}
            groups = Expr(dictionary(given), Facts("frame"))
        else:
            groups = t.expr(source)
        if groups.facts.kind != "frame" or not (value.facts.flat or value.facts.kind == "frame"):
            raise Untranslatable("aggregate() takes a vector or a table, and by = list(...).")
        parts, columns = (
            [dictionary({"x": value}) if value.facts.flat else value.code, groups.code],
            {},
        )
    function = as_callback(t, fun, dots, vector("atomic"))
    if (isinstance(size := (function.facts.other or ANY).size, int) and size != 1) or (
        fun in (Name("summary"), Name("quantile"), Name("range"), Name("table")) and not dots
    ):
        raise Untranslatable("aggregate() is supported for one value in each group.")
    facts = _table({name: Facts(kind) for name, kind in columns.items()} or None)
    return Expr(invoke("rc.aggregate", *parts, function, omit=omit), facts)


@rule("outer", "X Y FUN ...")
def _outer(
    t: Context, call: Call, x: Expr, y: Expr, dots: list[Argument], fun: Node | None = None
) -> Expr:
    if "matrix" in (x.facts.form, y.facts.form):
        raise Untranslatable("outer() is supported for vectors.")
    size = object()
    given = [
        vector(v.facts.kind if v.facts.atomic else "atomic", size, v.facts.named) for v in (x, y)
    ]
    function = as_callback(t, fun or String("*", span=call.span), dots, *given)
    kind = (function.facts.other or ANY).kind
    facts = Facts(
        kind if kind in ("number", "logical", "text") else "atomic", "matrix", native=False
    )
    return Expr(
        invoke("rc.outer", _plain(call, x).argument, _plain(call, y).argument, function), facts
    )


@rule("within", "data expr")
def _within(t: Context, call: Call, data: Expr, expr: Node) -> Expr:
    """Write each variable in terms of the table as it was. Until the end it has its own length."""
    found: dict[str, Node] = {}
    removed: list[str] = []
    for step in expr.values if is_call(expr, "{") else [expr]:
        if is_call(step, "rm") and all(a.name is None for a in step.arguments):
            removed += [str(root_name(value)) for value in step.values]
            continue
        target = step.values[0] if is_call(step, *ASSIGNMENTS[:2]) else step
        name = root_name(target)
        if target is step or name is None or name in removed or not isinstance(step, Call):
            raise Untranslatable("within() is supported for assignments and rm().")
        value = step.values[1]
        if isinstance(target, Call):
            places = len(target.values) == 1 + (target.name == "[")
            if target.name not in _STEPS or not places or target.values[0] != Name(name):
                raise Untranslatable(f"within() cannot assign to {deparse(target)}.")
            value = template(_STEPS[target.name], X=Name(name), I=target.values[-1], V=value)
        if any(is_call(part, "function", "~", "with", "subset") for part in walk(value)):
            raise Untranslatable(
                "within() is supported without functions, formulas or other tables."
            )
        found[name] = substituted(value, found)
        if sum(1 for _ in walk(found[name])) > _MOST_NODES:
            raise Untranslatable(f"within() changes {name} too often. Assign to the column itself.")
    # R puts the last new variable first.
    found |= dict.fromkeys(removed, nodes.Constant("NULL"))
    columns = [Argument(name, value) for name, value in reversed(found.items())]
    made = changed(t, as_frame(data, "within()"), columns)
    if made.code.count("rng") > 1 + data.code.count("rng"):
        raise Untranslatable("within() is not supported with random numbers.")
    return made
