"""dplyr's expressions within groups: pandas' own methods where they agree, else one call each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from survbridge.migrate.code import Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable, array, vector
from survbridge.migrate.library.tidyselect import groups_of, of_dplyr, template
from survbridge.migrate.library.vectors import COUNT
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Constant, Name, Node, is_call, variable_names

# Functions whose value for a row depends on that row alone.
_BY_ROW = """( + - * / ^ %% %/% == != < > <= >= & | ! ~ abs exp log log2 log10 sqrt round signif
    floor ceiling is.na ifelse if_else case_when between coalesce pmin pmax paste paste0 as.numeric
    as.integer as.character as.logical as.Date ymd mdy dmy year month day str_detect"""
_REDUCERS = {"mean": "mean", "median": "median", "sd": "std", "var": "var", "sum": "sum",
             "min": "min", "max": "max"}  # fmt: skip
_RANKS = {"row_number": "first", "min_rank": "min", "dense_rank": "dense"}
_NOT_TEXT = ("number", "factor", "logical", "date")


def locale_of(t: Context, kinds: Sequence[str]) -> str:
    """Return how dplyr sorts keys of these kinds: "C" if as Python does, else "en"."""
    return "C" if set(kinds) <= set(_NOT_TEXT) or t.has("dplyr_sorts_in_c_locale") else "en"


def locale_by(t: Context, data: Expr, keys: Sequence[str]) -> str:
    return locale_of(t, [data.facts.column(key).kind for key in keys])


def sorted_by(t: Context, data: Expr, keys: Sequence[str], down: Sequence[bool] = ()) -> Expr:
    """Sort by columns, with ties in their first order and ``NA`` last."""
    made = invoke(
        f"{data.atom}.sort_values",
        literal(keys[0] if len(keys) == 1 else keys),
        ascending=literal(down[0] is False if len(keys) == 1 else [not d for d in down])
        if any(down)
        else None,
        kind='"stable"',
        key="rc.sort_key" if locale_by(t, data, keys) == "en" else None,
    )
    return Expr(made, data.facts.but(index=None, owned=True, row_names="renumbered"))


def group_by(data: Expr, keys: Sequence[str]) -> str:
    """Write ``groupby`` so that ``NA`` is a group, and an unused level is none."""
    found = [data.facts.column(key) for key in keys]
    return invoke(
        f"{data.atom}.groupby",
        literal(keys[0] if len(keys) == 1 else keys),
        observed=None if all(f.kind in ("number", "text", "logical") for f in found) else True,
        dropna=None if all(f.complete for f in found) else False,
    )


def column_named(t: Context, data: Expr, node: Node) -> str | None:
    """Return the name in ``node`` if that can only mean a column."""
    if not isinstance(node, Name):
        return None
    if node.id in (data.facts.columns or {}):
        return node.id
    return None if data.facts.closed or node.id in (*t.variables, "T", "F", "pi") else node.id


def _is_plain(t: Context, node: Node) -> bool:
    """Whether this calls R's function, and not one that the script defines."""
    return isinstance(node, Call) and t.variables.get(str(node.name), Facts()).kind != "function"


def reducer(t: Context, data: Expr, node: Node) -> tuple[str, str] | None:
    """Return the column and the function for pandas' ``agg``, if that gives R's number."""
    if not isinstance(node, Call) or not _is_plain(t, node):
        return None
    if node.name == "n" and not node.values:
        return (data.facts.groups or ("",))[0], '"size"'
    name = column_named(t, data, node.values[0]) if node.values else None
    if name is None or node.arguments[0].name:
        return None
    facts, options = data.facts.column(name), node.arguments[1:]
    skips = options in [(Argument("na.rm", true),) for true in (Constant("TRUE"), Name("T"))]
    if node.name == "n_distinct" and not options and facts.complete:
        return name, '"nunique"'
    if (
        node.name not in _REDUCERS
        or facts.kind not in ("number", "field")
        or (options and not skips)
    ):
        return None
    # Of no values, R's extremes are infinite. Those of text depend on the locale.
    if node.name in ("min", "max") and (facts.kind == "field" or (skips and not facts.complete)):
        return None
    method = _REDUCERS[str(node.name)]
    if skips or facts.complete:
        return name, quoted(method)
    return name, f"lambda x: x{'.astype(float)' * (facts.kind == 'field')}.{method}(skipna=False)"


def _marked(t: Context, data: Expr, node: Node) -> Node:
    """Wrap each part whose value depends on the group in a call of ``.by_group``."""
    if isinstance(node, Name):
        scalar = t.variables.get(node.id, COUNT).scalar or column_named(t, data, node)
        return node if scalar else nodes.call(".by_group", node)
    if not isinstance(node, Call):
        return node
    options = [argument.name for argument in node.arguments]
    if _is_plain(t, node) and node.name == "%in%" and is_call(node.values[1], "c", ":"):
        if not variable_names(node.values[1]):
            return nodes.call("%in%", _marked(t, data, node.values[0]), node.values[1])
    elif _is_plain(t, node) and node.name in _BY_ROW.split() and "collapse" not in options:
        parts = [replace(a, value=_marked(t, data, a.value)) for a in node.arguments]
        # ifelse() gives as many values as its test has, which may be one for the whole group.
        constant = not any(map(variable_names, node.values[1:])) and not any(options)
        if node.name != "ifelse" or constant or _has_column(t, data, parts[0].value):
            return replace(node, arguments=tuple(parts))
    return nodes.call(".by_group", node)


def _has_column(t: Context, data: Expr, node: Node) -> bool:
    if isinstance(node, Call):
        return node.name != ".by_group" and any(_has_column(t, data, part) for part in node.values)
    return column_named(t, data, node) is not None


def is_by_row(t: Context, data: Expr, node: Node) -> bool:
    return _marked(t, data, node) == node


def in_groups(t: Context, data: Expr, node: Node) -> Node:
    """Return an expression for the whole table that gives what ``node`` does group by group."""
    return node if is_by_row(t, data, node) or not groups_of(t, data) else _marked(t, data, node)


def of_group(t: Context, data: Expr, node: Node) -> Expr:
    """Translate ``node`` as a function of the rows of one group. The facts are its result's."""
    outer = [mask for mask in t.masks if mask is not data]
    name = t.temporary("group" + "_" * len(outer))
    rows = Expr(name, data.facts.some_rows().marked())
    with t.changed(masks=[*outer, rows], tail=None):
        value = t.expr(node)
    if value.facts.kind in ("list", "frame", "surv", "result") or value.facts.form == "matrix":
        raise Untranslatable("What is computed for a group must be a plain vector.")
    kind = value.facts.kind if value.facts.atomic else "atomic"
    return Expr(
        t.anonymous([name], value.code),
        Facts(kind, size=value.facts.size, complete=value.facts.complete),
    )


@rule(".by_group", "expr")
def _by_group(t: Context, call: Call, expr: Node) -> Expr:
    data = t.masks[-1]
    keys = data.facts.groups or ()
    if window := _window(t, data, expr, group_by(data, keys)):
        return window
    function = of_group(t, data, expr)
    facts = vector(function.facts.kind, data.facts.size, complete=function.facts.complete)
    # The order of the groups decides only that of a factor's levels.
    english = facts.kind in ("factor", "atomic") and locale_by(t, data, keys) == "en"
    made = invoke("rc.by_group", data, literal(keys), function, locale='"en"' if english else None)
    return Expr(made, replace(facts, form="array") if facts.kind == "number" else facts)


def _window(t: Context, data: Expr, node: Node, grouped: str) -> Expr | None:
    """Translate what pandas has a method of groups for."""
    numbers = data.facts.column("").but(kind="number", complete=False)
    if found := reducer(t, data, node):
        name, function = found
        counts = function in ('"size"', '"nunique"')
        cast = ".astype(float)" * (counts or data.facts.column(name).kind != "number")
        made = f"{grouped}[{quoted(name)}].transform({function}){cast}"
        return Expr(made, numbers.but(complete=counts))
    if not isinstance(node, Call) or not _is_plain(t, node):
        return None
    if node.name == "row_number" and not node.values:
        return Expr(f"{grouped}.cumcount().add(1.0)", numbers.but(complete=True))
    column = column_named(t, data, node.values[0]) if len(node.values) == 1 else None
    if column is None:
        return None
    facts = data.facts.column(column).but(complete=False)
    methods = {"lag": "shift()", "lead": "shift(-1)", ".down": "ffill()", ".up": "bfill()"}
    if facts.kind == "number":
        methods |= {"cumsum": "cumsum(skipna=False)", "first": 'transform("first", skipna=False)'}
        methods |= {"last": 'transform("last", skipna=False)'}
    if node.name not in methods or (facts.kind == "logical" and node.name in ("lag", "lead")):
        return None
    of_dplyr(t, node)
    return Expr(f"{grouped}[{quoted(column)}].{methods[node.name]}", facts)


@rule("n", "")
def _size(t: Context, call: Call) -> Expr:
    if not t.masks or t.masks[-1].facts.kind != "frame":
        raise Untranslatable("n() is translated only within a verb of dplyr.")
    return Expr(f"len({t.masks[-1]})", COUNT)


@rule("desc", "x")
def _descending(t: Context, call: Call, x: Node) -> Expr:
    return t.expr(nodes.call("-", nodes.call(".sort_key", x)))


@rule(".sort_key", "x")
def sort_key(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "number":
        return x
    in_c = x.facts.kind not in _NOT_TEXT and locale_of(t, [x.facts.kind]) == "C"
    facts = array("number", x.facts.size)
    return Expr(invoke("rc.sort_key", x, locale='"C"' if in_c else None), facts)


@rule(" ".join(_RANKS), "x")
def _rank(t: Context, call: Call, x: Expr | None = None) -> Expr:
    if x is None:
        facts = array("number", t.masks and t.masks[-1].facts.size, complete=True)
        return Expr(f"np.arange(1.0, {_size(t, call)} + 1)", facts)
    x, method = sort_key(t, call, x), quoted(_RANKS[str(call.name)])
    if x.facts.form == "series":
        return Expr(f"{x.atom}.rank(method={method})", x.facts.but())
    facts = array("number", x.facts.size)
    return Expr(f"pd.Series({x}).rank(method={method}).to_numpy()", facts)


@rule("ntile", "x n")
def _ntile(t: Context, call: Call, x: Expr, n: Expr) -> Expr:
    return Expr(invoke("rc.ntile", sort_key(t, call, x), n), vector("number", x.facts.size))


@rule("lag lead", "x n default order_by")
def _shift(t: Context, call: Call, x: Expr, n: float = 1, default: Expr | None = None) -> Expr:
    of_dplyr(t, call)
    steps = [] if n == 1 and call.name == "lag" else [int(n if call.name == "lag" else -n)]
    if x.facts.form == "series" and x.facts.kind == "number" and not x.facts.named and not default:
        return Expr(invoke(f"{x.atom}.shift", *steps), x.facts.but(complete=False))
    kind = (
        x.facts.kind
        if x.facts.atomic and (not default or default.facts.kind == x.facts.kind)
        else "atomic"
    )
    return Expr(invoke("rc.lag", x, *steps, default=default), vector(kind, x.facts.size))


@rule("first last nth", "x n")
def _nth(t: Context, call: Call, x: Node, n: float = 1) -> Expr:
    if not t.expr(x).facts.atomic or not n or (call.name != "nth" and len(call.values) > 1):
        raise Untranslatable(f"{call.name}() is supported for a vector, without options.")
    source = "rev(X)[N]" if call.name == "last" or n < 0 else "X[N]"
    return t.expr(template(source, X=x, N=nodes.Number(abs(n))))


@rule("n_distinct", "... na.rm")
def _distinct_values(t: Context, call: Call, dots: list[Argument], na_rm: bool = False) -> Expr:
    if len(dots) != 1 or not t.expr(dots[0].value).facts.atomic:
        raise Untranslatable("n_distinct() is supported for one vector.")
    source = "sum(!is.na(unique(X)))" if na_rm else "length(unique(X))"
    return t.expr(template(source, X=dots[0].value))
