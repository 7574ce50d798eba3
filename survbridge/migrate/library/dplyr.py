"""The verbs of dplyr that choose, order and change rows and columns."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import reduce

from survbridge.migrate.code import Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library import grouped, tidyselect
from survbridge.migrate.library.assignment import column_value
from survbridge.migrate.library.frames import changed, columns_of, filtered, piped
from survbridge.migrate.library.grouped import in_groups, is_by_row
from survbridge.migrate.library.indexing import with_columns
from survbridge.migrate.library.session import word
from survbridge.migrate.library.tidyselect import choice, chosen, groups_of, template, unnamed, verb
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, String, is_call

_TYPES = {"is.numeric": "number", "is.character": "text", "is.factor": "factor"}


def by_columns(t: Context, data: Expr, by: Node | None) -> Expr:
    """Group a table for one verb, as ``.by`` does."""
    return data if by is None else regrouped(data, tuple(chosen(t, data, [by])))


def regrouped(data: Expr, groups: tuple[str, ...] | None) -> Expr:
    return replace(data, facts=replace(data.facts, groups=groups))


def kept(t: Context, data: Expr, test: Node) -> Expr:
    found = filtered(t, data, in_groups(t, data, test))
    return replace(found, facts=replace(found.facts, row_names="renumbered"))


@verb("filter", ".data ... .by")
def _filter(
    t: Context, call: Call, data: Expr, dots: list[Argument], by: Node | None = None
) -> Expr:
    if not dots:
        return data
    test = reduce(lambda a, b: nodes.call("&", a, b), unnamed(call, dots))
    return regrouped(kept(t, by_columns(t, data, by), test), data.facts.groups)


@rule("if_any if_all")
def _of_columns(t: Context, call: Call) -> Expr:
    if not t.masks:
        raise Untranslatable(f"{call.name}() is translated only within a verb of dplyr.")
    where, function, _, extra = tidyselect.across(call)
    names = chosen(t, t.masks[-1], [where])
    if not names or t.masks[-1].facts.groups:
        raise Untranslatable(f"{call.name}() needs some columns of an ungrouped table.")
    tests = [tidyselect.applied(function, Name(name), extra) for name in names]
    return t.expr(
        reduce(lambda a, b: nodes.call("|" if call.name == "if_any" else "&", a, b), tests)
    )


def mutated(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    """Add columns one after the other, in one call of ``assign`` where they can share it."""
    shared: list[str] = []  # the columns of the call of assign that the code ends with
    touched: set[str] = set()
    for item in dots:
        if not item.name and is_call(item.value, "across") and (each := _each(t, data, item.value)):
            data, shared = each, []
            continue
        batch = tidyselect.expanded(t, call, data, item)
        batch = [
            a
            for a in batch
            if not (a.name and a.value == Name(a.name) and grouped.column_named(t, data, a.value))
        ]
        if touched & set(data.facts.groups or ()) and not all(
            is_by_row(t, data, a.value) for a in batch
        ):
            raise Untranslatable("Change a grouping column in a mutate() of its own.")
        touched |= {str(a.name) for a in batch}
        read = {name for a in batch for name in set(nodes.variable_names(a.value)) - {a.name}}
        for step in [batch] if read & {a.name for a in batch} else [[a] for a in batch]:
            new = changed(t, data, [replace(a, value=in_groups(t, data, a.value)) for a in step])
            start = f"{data.atom}.assign("
            named = re.match(r"(\w+)=", new.code.removeprefix(start)) if len(step) == 1 else None
            name = named[1] if named and new.code.startswith(start) else None
            if name and shared and name not in shared:
                new = replace(new, code=f"{data.code[:-1]}, {new.code.removeprefix(start)}")
                shared.append(name)
            else:
                shared = [name] if name else []
            data = new
    return data


def _each(t: Context, data: Expr, node: Call) -> Expr | None:
    """Translate an ``across`` whose columns only the running script knows."""
    where, function, pattern, extra = tidyselect.across(node)
    found = choice(t, data, [where])
    if isinstance(found, list) or pattern or is_call(function, "list", "c") or groups_of(t, data):
        return None
    kind = _TYPES.get(word(where.values[0]), "atomic") if is_call(where, "where") else "atomic"
    with columns_of(t, data) as alias:
        value = t.expr(tidyselect.applied(function, nodes.call(".column", String(kind)), extra))
    if (stored := column_value(value, alias.facts)) is None:
        stored = Expr(
            f"rc.set_element({alias}, {t.temporary('name')}, {value})[{t.temporary('name')}]"
        )
    name = t.temporary("name")
    body = f"{alias}.assign(**{{{name}: {stored} for {name} in {found(alias)}}})"
    columns = dict.fromkeys(data.facts.columns or {}, Facts("atomic"))
    return Expr(
        piped(t, data, alias, body), alias.facts.but(columns=columns, other=None, owned=True)
    )


@rule(".column", "kind")
def _column(t: Context, call: Call, kind: str) -> Expr:
    data = t.masks[-1]
    return Expr(
        f"{data}[{t.temporary('name')}]", data.facts.column("").but(kind=kind, complete=False)
    )


@verb("mutate mutate_at mutate_if mutate_all", ".data ... .by .before .after")
def _mutate(
    t: Context,
    call: Call,
    data: Expr,
    dots: list[Argument],
    by: Node | None = None,
    before: Node | None = None,
    after: Node | None = None,
) -> Expr:
    new = mutated(t, call, by_columns(t, data, by), tidyselect.scoped(call, dots))
    new = regrouped(new, data.facts.groups)
    if before is None and after is None:
        return new
    if not data.facts.closed:  # only new columns are moved
        raise Untranslatable(".before and .after need a table whose columns are known.")
    added = [Name(k) for k in new.facts.columns or {} if k not in (data.facts.columns or {})]
    return relocated(t, new, nodes.call("c", *added), before, after)


@verb("transmute", ".data ...")
def _transmute(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    names = []
    for item in dots:
        names += [
            a.name
            for a in tidyselect.expanded(t, call, data, item)
            if a.value != nodes.Constant("NULL")
        ]
    return selected(t, mutated(t, call, data, dots), [String(str(name)) for name in names])


def _renamed(t: Context, data: Expr, new: dict[str, str]) -> Expr:
    if not new:
        return data
    facts = data.facts
    columns = facts.columns and {new.get(k, k): f for k, f in facts.columns.items()}
    made = invoke(
        f"{data.atom}.rename",
        columns=dictionary({old: quoted(name) for old, name in new.items()}),
        errors=None if new.keys() <= (facts.columns or {}).keys() else '"raise"',
    )
    groups = facts.groups and tuple(new.get(key, key) for key in facts.groups)
    return Expr(made, facts.but(columns=columns, groups=groups, owned=True))


def _new_names(t: Context, data: Expr, dots: list[Argument]) -> dict[str, str]:
    pairs = [(chosen(t, data, [a.value]), a.name) for a in dots if a.name]
    new = {old[0]: name for old, name in pairs if len(old) == 1}
    if len(new) < len(pairs):
        raise Untranslatable("Each new name must be for one column of its own.")
    return new


def selected(t: Context, data: Expr, parts: list[Node]) -> Expr:
    """Keep the chosen columns, and those by which the table is grouped."""
    facts, groups = data.facts, groups_of(t, data)
    if parts and all(is_call(part, "-") for part in parts):
        dropped = choice(t, data, [part.values[0] for part in parts])  # type: ignore[attr-defined]
        if isinstance(dropped, list) and not set(dropped) & set(groups):
            left = {name: f for name, f in (facts.columns or {}).items() if name not in dropped}
            made = f"{data.atom}.drop(columns={literal(dropped)})"
            return Expr(made, facts.but(columns=left, owned=True))
    if groups:
        found = chosen(t, data, parts)
        parts = list(map(String, [*(key for key in groups if key not in found), *found]))
    made = tidyselect.with_choice(t, data, parts, "{}[{}]".format)
    if isinstance(names := choice(t, data, parts), list):
        return Expr(made, with_columns(facts, names))
    return Expr(
        made, facts.but(columns=None, closed=False, other=None if facts.columns else facts.other)
    )


@verb("select", ".data ...")
def _select(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    return _renamed(t, selected(t, data, [a.value for a in dots]), _new_names(t, data, dots))


@verb("rename", ".data ...")
def _rename(t: Context, call: Call, data: Expr, dots: list[Argument]) -> Expr:
    if not all(a.name for a in dots):
        raise Untranslatable("rename() needs new = old.")
    return _renamed(t, data, _new_names(t, data, dots))


def relocated(t: Context, data: Expr, moved: Node, before: Node | None, after: Node | None) -> Expr:
    if (place := before or after) is not None and len(chosen(t, data, [place])) != 1:
        raise Untranslatable(".before and .after are supported for one column.")
    source = "c(1:P & !P & !X, X, everything())" if before else "c(1:P & !X, X, everything())"
    order = template(source if place else "c(X, everything())", P=place or moved, X=moved)
    new = selected(t, regrouped(data, ()), list(order.values))  # type: ignore[attr-defined]
    facts = new.facts if new.facts.closed else data.facts.but(closed=False)
    return Expr(new.code, replace(facts, groups=data.facts.groups))


@verb("relocate", ".data ... .before .after")
def _relocate(
    t: Context,
    call: Call,
    data: Expr,
    dots: list[Argument],
    before: Node | None = None,
    after: Node | None = None,
) -> Expr:
    return relocated(t, data, nodes.call("c", *unnamed(call, dots)), before, after)


def arranged(t: Context, data: Expr, keys: list[Node]) -> Expr:
    down = [is_call(key, "desc") for key in keys]
    keys = [key.values[0] if is_call(key, "desc") else key for key in keys]
    names = [name for key in keys if (name := grouped.column_named(t, data, key))]
    if len(set(names)) == len(keys):
        return grouped.sorted_by(t, data, names, down) if keys else data
    with columns_of(t, data) as alias:
        values = [t.expr(nodes.call(".sort_key", key)) for key in keys]
    order = invoke("rc.order", *values, decreasing=literal(down) if any(down) else None)
    facts = data.facts.but(index=None, owned=True, row_names="renumbered")
    return Expr(piped(t, data, alias, f"rc.pick({alias}, rows={order}, drop=False)"), facts)


@verb("arrange", ".data ... .by_group")
def _arrange(
    t: Context, call: Call, data: Expr, dots: list[Argument], by_group: bool = False
) -> Expr:
    return arranged(
        t, data, [*map(Name, groups_of(t, data) if by_group else ()), *unnamed(call, dots)]
    )


@verb("pull", ".data var")
def _pull(t: Context, call: Call, data: Expr, var: Node | None = None) -> Expr:
    if var is None or (is_call(var, "-") and var.values == (nodes.Number(1),)):
        if not data.facts.closed:
            return Expr(f"{data.atom}.iloc[:, -1]", data.facts.column("").but(kind="atomic"))
        var = nodes.call("last_col")
    if is_call(var, "-") or len(names := chosen(t, data, [var])) != 1:
        raise Untranslatable("pull() is supported for one column, by its name or its place.")
    return Expr(f"{data.atom}[{quoted(names[0])}]", data.facts.column(names[0]))


@verb("distinct", ".data ... .keep_all")
def _distinct(
    t: Context, call: Call, data: Expr, dots: list[Argument], keep_all: bool = False
) -> Expr:
    groups = groups_of(t, data) if dots else ()
    names = [str(a.name) for item in dots for a in tidyselect.expanded(t, call, data, item)]
    names = list(dict.fromkeys([*(key for key in groups if key not in names), *names]))
    data = regrouped(mutated(t, call, regrouped(data, ()), dots), data.facts.groups)
    facts = replace(data.facts.some_rows(), row_names="renumbered")
    made = invoke(f"{data.atom}.drop_duplicates", *[literal(names)] * bool(names))
    if len(names) == 1 and data.facts.column(names[0]).kind not in ("number", "factor"):
        made = f"{grouped.group_by(data, names)}.head(1)"  # which takes None and NaN for one value
    if keep_all or not names:
        return Expr(made, facts)
    if len(names) > 1 and not t.has("distinct_in_given_order"):
        in_order = template("everything() & X", X=nodes.call("c", *map(String, names)))
        return regrouped(
            selected(t, Expr(made, replace(facts, groups=())), [in_order]), facts.groups
        )
    return Expr(f"{made}[{literal(names)}]", with_columns(facts, names))
