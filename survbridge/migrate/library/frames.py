"""Data frames: building, filtering and changing them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from survbridge.migrate import code
from survbridge.migrate.code import Expr, dictionary, invoke, is_identifier, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import AS_READ, Facts, Untranslatable, array, vector
from survbridge.migrate.library.assignment import column_value, with_part
from survbridge.migrate.library.indexing import is_mask, with_columns, with_rows
from survbridge.migrate.library.logic import selection
from survbridge.migrate.library.session import word
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.registry import rule
from survbridge.migrate.statements import DISCARD, statement
from survbridge.rcompat.components import annotated
from survbridge.rcompat.tables import distinct, syntactic
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import (
    Argument,
    Call,
    Name,
    Node,
    Number,
    String,
    is_call,
    variable_names,
    walk,
)
from survbridge.rsyntax.nodes import call as call_of

_OF_FITS = ("$", "confint", "coef", "vcov", "exp", "cbind", "rbind", "t")  # give no list or table


@rule("data.frame", "... row.names check.rows check.names fix.empty.names stringsAsFactors")
def _data_frame(
    t: Context,
    call: Call,
    dots: list[Argument],
    check_names: bool = True,
    stringsasfactors: bool = False,
    row_names: Expr | None = None,
) -> Expr:
    if (
        len(dots) == 1
        and not dots[0].name
        and row_names is None
        and is_call(dots[0].value, "table")
    ):
        return _as_data_frame(t, call, dots[0].value)
    parts: list[dict[str, Expr] | Expr] = []
    for item in dots:
        value = t.expr(item.value)
        facts = value.facts
        if facts.kind == "surv":
            raise Untranslatable("A Surv cannot be a column. Write Surv() in the formula.")
        if item.name is None and not facts.flat:
            parts.append(_as_columns(t, value, item.value))
            continue
        name = item.name or deparse(item.value)
        if not parts or not isinstance(parts[-1], dict) or name in parts[-1]:
            parts.append({})
        parts[-1][name] = value  # type: ignore[index]
    facts = replace(_frame_facts(parts, check_names, stringsasfactors), tibble=False)
    if not stringsasfactors and (made := _plain_frame(parts, facts)):
        facts = replace(facts, named=False, row_names="plain")
    else:
        spelled = [dictionary(part) if isinstance(part, dict) else part for part in parts]
        made = invoke(
            "rc.data_frame",
            *spelled,
            strings_as_factors=stringsasfactors or None,
            check_names=None if check_names else False,
        )
    if row_names is None:
        return Expr(made, facts)
    if row_names.facts.kind != "null" and (
        row_names.facts.kind != "text" or row_names.facts.size == 1
    ):
        raise Untranslatable(
            "row.names of data.frame() is supported as NULL or as several strings."
        )
    return Expr(
        invoke("rc.set_names", made, argument(row_names), axis='"rows"'),
        replace(facts, named=row_names.facts.kind != "null", row_names="index"),
    )


def _plain_frame(parts: list[Any], facts: Facts) -> str | None:
    """Write pandas' constructor, if no column is recycled or gives the rows names."""
    if not parts:
        return "pd.DataFrame()"
    if len(parts) > 1 or not facts.closed or facts.size is None:
        return None
    columns = {}
    for name, value in zip(facts.columns or {}, parts[0].values(), strict=True):
        if value.facts.is_column and value.facts.size == facts.size:
            value = Expr(
                f"{value.atom}.array", value.facts.but(form="array", named=False, index=None)
            )
        if value.facts.named or (stored := column_value(value, facts)) is None:
            return None
        columns[name] = stored
    forms = {value.facts.form for value in columns.values()}
    if forms == {"scalar"}:
        return f"pd.DataFrame([{dictionary(columns)}])"
    fits = "array" in forms and (facts.filled or "scalar" not in forms)
    return f"pd.DataFrame({dictionary(columns)})" if fits else None


def _frame_facts(parts: list[Any], check_names: bool, factors: bool) -> Facts:
    columns = [pair for part in parts if isinstance(part, dict) for pair in part.items()]
    if not all(isinstance(part, dict) for part in parts) or not all(
        v.facts.flat for _, v in columns
    ):
        return Facts("frame", owned=True)
    names = [name for name, _ in columns]
    names = distinct(list(map(syntactic, names))) if check_names else names
    sizes = {value.facts.size for _, value in columns}
    sizes = sizes - {1} or sizes
    size = (
        max(sizes)
        if sizes and all(isinstance(s, int) for s in sizes)
        else sizes.pop()
        if len(sizes) == 1
        else None
    )
    kinds = [
        Facts(
            "factor" if factors and v.facts.kind == "text" else v.facts.kind,
            complete=v.facts.complete,
        )
        for _, v in columns
    ]
    named = any(value.facts.named for _, value in columns)
    return Facts(
        "frame",
        size=size,
        named=named,
        columns=dict(zip(names, kinds, strict=True)),
        closed=True,
        owned=True,
        row_names=None if named else "plain",
    )


def _as_columns(t: Context, x: Expr, node: Node) -> Expr:
    """Return an argument of ``data.frame`` that has no name. A vector is named by its code."""
    if x.facts.kind in ("frame", "list") or x.facts.form == "matrix":
        return x
    # A table, which R would unfold, may come out of sort() or arithmetic, but not of a fit.
    counted = x.facts.named and t.words & {"table", "xtabs"}
    of_fit = any(is_call(part, "coef", "confint", "predict", "summary") for part in walk(node))
    if not (x.facts.atomic or x.facts.kind == "any") or (counted and not of_fit):
        raise Untranslatable(f"Give {deparse(node)} a name, or make it a data frame first.")
    return Expr(invoke("rc.as_columns", x, quoted(deparse(node))))


@rule("as.data.frame", "x row.names optional ... responseName check.names stringsAsFactors")
def _as_data_frame(
    t: Context,
    call: Call,
    x: Node,
    responsename: str = "Freq",
    check_names: bool = True,
    stringsasfactors: bool | None = None,
) -> Expr:
    with t.changed(caller=None):
        value = t.expr(x)
    facts = Facts("frame", owned=True, tibble=False)
    if value.facts.kind == "frame":
        return replace(value, facts=replace(value.facts, tibble=False, groups=None))
    if value.facts.labelled and value.facts.form == "matrix" and value.short:
        return Expr(
            value.short, replace(facts, owned=False, other=Facts("number"), row_names="index")
        )
    if value.facts.counts:
        names = [*map(syntactic, value.facts.groups or ()), responsename]
        if len(set(names)) < len(names) or not names[1:] or stringsasfactors is False:
            raise Untranslatable("as.data.frame() is supported for a table as table() makes it.")
        columns = dict.fromkeys(names, Facts("factor")) | {responsename: Facts("number")}
        facts = replace(facts, columns=columns, closed=True, named=False, row_names="plain")
        return Expr(invoke("rc.table_frame", value, literal(names)), facts)
    if (value.facts.kind == "any" and not is_call(x, *_OF_FITS)) or is_call(x, "summary"):
        raise Untranslatable("as.data.frame() is supported for a vector, matrix, list or table.")
    listed = value.facts.kind == "list"
    made = invoke(
        "rc.data_frame",
        _as_columns(t, value, x),
        strings_as_factors=stringsasfactors or None,
        check_names=None if listed and check_names else False,
        prefix=None if listed else '"V"',
    )
    return Expr(made, replace(facts, row_names="index" if value.facts.labelled else None))


def as_frame(x: Expr, what: str) -> Expr:
    """Take a value for a data frame, if it may be one. Anything else then fails when it is run."""
    if x.facts.kind == "any":
        return replace(x, facts=Facts("frame", other=AS_READ if x.facts.by_hand else None))
    if x.facts.kind != "frame":
        raise Untranslatable(f"{what} is supported for data frames.")
    return x


@contextmanager
def columns_of(t: Context, data: Expr) -> Iterator[Expr]:
    """Make the columns of ``data`` variables. Yields the name by which the code refers to it."""
    name = data.code if is_identifier(data.code) else t.temporary("df" + "_" * len(t.masks))
    alias = Expr(name, data.facts.marked())
    with t.masked(alias), t.changed(tail=None):
        yield alias


def _deferred(t: Context, data: Expr, alias: Expr, body: str) -> str:
    return body if alias.code == data.code else t.anonymous([alias.code], body)


def piped(t: Context, data: Expr, alias: Expr, body: str) -> str:
    function = t.anonymous([alias.code], body)
    made = f"({function})({data})" if data.facts.kind == "list" else f"{data.atom}.pipe({function})"
    return body if alias.code == data.code else made


@rule("with", "data expr")
def _with(t: Context, call: Call, data: Expr, expr: Node) -> Expr:
    if data.facts.kind == "result":  # as a list of the components that are used
        own = {key for cls in data.facts.classes for key in annotated(cls)}
        names = [name for name in variable_names(expr) if name.replace(".", "_") in own]
        owner = match_arguments(call, ["data", "expr"])[0]["data"]
        data = t.expr(call_of("list", **{k: call_of("$", owner, Name(k)) for k in names}))
    data = data if data.facts.kind == "list" else as_frame(data, "with()")
    whole = t.tail is call
    if whole and not is_identifier(data.code):
        t.emit(f"{t.temporary('table')} = {data}")
        data = replace(data, code=t.temporary("table"), precedence=code.ATOM)
    unknown = [other for _, other in t.attached if not other.facts.closed]
    in_doubt = len(unknown) == 1 and unknown[0].code != data.code and not data.facts.closed
    behind = unknown[0] if in_doubt else None
    with columns_of(t, data) as alias, t.changed(tail=expr if whole else None, behind=behind):
        if whole and is_call(expr, "{") and len(expr.values) > 1:
            for step in expr.values[:-1]:
                statement(t, step, DISCARD)
            t.tail = expr = expr.values[-1]
        value = t.expr(expr)
    if alias.code == data.code:
        return value
    return Expr(piped(t, data, alias, value.code), value.facts.but(), visible=value.visible)


def filtered(t: Context, data: Expr, test: Node) -> Expr:
    """Keep the rows where ``test`` is true, and not ``NA``."""
    facts = with_rows(data.facts)
    with columns_of(t, data) as alias:
        mask = selection(t, test)
        if is_mask(mask, alias.facts):
            key = _deferred(t, data, alias, mask.code)
            return Expr(f"{data.atom}{'' if key == mask.code else '.loc'}[{key}]", facts)
        body = f"rc.pick({alias}, rows={mask}, drop=False)"
    return Expr(piped(t, data, alias, body), replace(facts, owned=True))


def selected(t: Context, data: Expr, nodes: list[Node]) -> Expr:
    """Choose columns by bare name, string, position or range, or drop them with a minus sign."""
    known = list(data.facts.columns or {}) if data.facts.closed else None

    def names(node: Node) -> list[tuple[bool, str]]:
        if is_call(node, "c", "("):
            return [pair for part in node.values for pair in names(part)]
        if is_call(node, "-", "!") and len(node.values) == 1:
            return [(not keep, name) for keep, name in names(node.values[0])]
        if is_call(node, ":") and known:
            first, last = (known.index(names(end)[0][1]) for end in node.values)
            step = 1 if first <= last else -1
            return [(True, known[k]) for k in range(first, last + step, step)]
        if isinstance(node, Number) and known and node.value in range(1, len(known) + 1):
            return [(True, known[int(node.value) - 1])]
        if isinstance(node, String | Name) and (
            word(node) in (known or data.facts.columns or {})
            or (known is None and (isinstance(node, String) or node.id not in t.variables))
        ):
            return [(True, word(node))]
        raise Untranslatable(f"The columns that {deparse(node)} chooses are not known in advance.")

    pairs = [pair for node in nodes for pair in names(node)]
    chosen = list(dict.fromkeys(name for _, name in pairs))
    if len({keep for keep, _ in pairs}) != 1:
        raise Untranslatable("Columns must be either all kept or all dropped.")
    if pairs[0][0]:
        return Expr(f"{data.atom}[{literal(chosen)}]", with_columns(data.facts, chosen))
    left = {name: f for name, f in (data.facts.columns or {}).items() if name not in chosen}
    return Expr(
        f"{data.atom}.drop(columns={literal(chosen)})", data.facts.but(columns=left, owned=True)
    )


@rule("subset", "x subset select drop")
def _subset(
    t: Context, call: Call, x: Expr, subset: Node | None = None, select: Node | None = None
) -> Expr:
    if x.facts.flat and subset is not None and select is None:
        made = f"rc.pick({x}, {selection(t, subset)})"
        return Expr(made, vector(x.facts.kind, None, x.facts.named))
    data = as_frame(x, "subset()")
    data = data if subset is None else filtered(t, data, subset)
    return data if select is None else selected(t, data, [select])


def changed(t: Context, data: Expr, columns: list[Argument]) -> Expr:
    """Add or replace columns, each computed from the data as it was."""
    if not all(column.name for column in columns):
        raise Untranslatable("Each new column needs a name.")
    with columns_of(t, data) as alias:
        values = {str(column.name): t.expr(column.value) for column in columns}
    facts = alias.facts
    for name, value in values.items():
        if value.facts.kind in ("surv", "list", "frame", "result"):
            raise Untranslatable(f"A {value.facts.kind} cannot be a column.")
        facts = replace(with_part(facts, name, value.facts), owned=True)
    stored = {name: column_value(value, alias.facts) for name, value in values.items()}
    if all(stored.values()) and (len(values) == 1 or alias.code == data.code):
        spelled = {
            k: v.code if values[k].facts.value is not None else _deferred(t, data, alias, v.code)
            for k, v in stored.items()
            if v
        }
        return Expr(invoke(f"{data.atom}.assign", **spelled), facts)
    body = alias.code
    for name, value in values.items():
        body = invoke("rc.set_element", body, quoted(name), value)
    return Expr(piped(t, data, alias, body), facts)


@rule("transform", "_data ...")
def _transform(t: Context, call: Call, _data: Expr, dots: list[Argument]) -> Expr:
    new = changed(t, as_frame(_data, "transform()"), dots)
    return replace(new, facts=replace(new.facts, tibble=False, groups=None))


@rule("na.omit", "object")
def _na_omit(t: Context, call: Call, object: Expr) -> Expr:
    if object.facts.is_column:
        return Expr(f"{object.atom}.dropna()", object.facts.but(size=None, index=None))
    if object.facts.flat:
        return Expr(
            f"rc.pick({object}, rc.negate(rc.is_na({object})))",
            vector(object.facts.kind, None, object.facts.named),
        )
    data = as_frame(object, "na.omit()")
    return Expr(f"{data.atom}.dropna()", with_rows(data.facts))


@rule("complete.cases", "x")
def _complete_cases(t: Context, call: Call, x: Expr) -> Expr:
    data = as_frame(x, "complete.cases()")
    facts = array("logical", data.facts.size, complete=True)
    return Expr(f"{data.atom}.notna().all(axis=1).to_numpy()", facts)
