"""Assignment to subscripts, columns and names."""

from __future__ import annotations

import re
from dataclasses import replace

from survbridge.migrate.code import NONE, Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Fitted, Untranslatable, array, either, vector
from survbridge.migrate.library.idle import left_out
from survbridge.migrate.library.indexing import (
    chosen_columns,
    key_of,
    spelled,
    subscripts_of,
    surv_columns,
    with_rows,
)
from survbridge.migrate.library.operators import as_number, by_position
from survbridge.migrate.library.places import constants, positions, unnamed
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Empty, Name, Node, Number, String, is_call

_AXES = {"names": None, "rownames": "rows", "row.names": "rows", "colnames": "columns"}


def column_value(value: Expr, frame: Facts) -> Expr | None:
    """Return ``value`` if pandas would store it in ``frame`` as R does."""
    if isinstance(value.facts.size, Fitted) and value.facts.form in ("array", "series"):
        return by_position(value, frame.size)
    value = unnamed(value) or value
    facts = value.facts
    if facts.scalar and facts.kind == "number":
        fixed = isinstance(facts.value, float) and value.code.lstrip("-").isdigit()
        return Expr(
            f"{value}.0" if fixed else f"float({value})" if facts.native else value.code, facts
        )
    if facts.scalar or not facts.flat or facts.size is None or facts.size != frame.size:
        return value if facts.scalar and facts.complete else None
    return value if facts.bare or (facts.index is not None and facts.index == frame.index) else None


def with_part(x: Facts, name: str | None, value: Facts) -> Facts:
    """Return the facts of a frame or list after one part is set, or removed by ``NULL``."""
    if name is None:
        other = either(x.other, value) if x.other and x.kind == "list" else None
        return x.but(columns=None, closed=False, other=other)
    columns = dict(x.columns or {})
    if value.kind == "null":
        columns.pop(name, None)
    elif x.kind == "frame":
        columns[name] = value.as_part()
    else:
        columns[name] = value.stored()
    return x.but(columns=columns, other=x.other if x.kind == "frame" else None)


def as_column(t: Context, target: Call, value: Expr) -> Expr:
    """Return a ``Surv`` that becomes a table's column as text, and any other value as it is."""
    if value.facts.kind != "surv" or not is_call(target, "$", "[["):
        return value
    name, kind = key_of(t, target).facts.value, (value.facts.other or value.facts).value
    if (table := t.expr(target.values[0]).facts).kind not in ("frame", "any") or not isinstance(
        name, str
    ):
        return value
    # R, or a file, would be given the text.
    leaves = t.settings["keeps R"] or any(
        re.match(r"f?write(?!Lines)|save(RDS)?$", w) for w in t.words
    )
    if (
        leaves
        or kind not in ("right", "counting")
        or surv_columns(t).setdefault(name, kind) != kind
    ):
        raise Untranslatable("This Surv cannot be a column. Write Surv() in the formula.")
    own = value.facts.source is not None and value.facts.source[1] == table.index
    facts = Facts("atomic", "array", table.size if own else None, named=False)
    return Expr(f"rc.surv_column({value})", facts)


def in_place(t: Context, target: Call, value: Expr) -> Expr | None:
    """Write ``d$x <- value`` as pandas users do, if that is safe, and return the new column."""
    owner = target.values[0] if target.values else None
    if is_call(target, "[") and target.arguments[1:-1] in ((), (Argument(None, Empty()),)):
        if not isinstance(target.values[-1], String) or target.arguments[-1].name:
            return None
        target = nodes.call("[[", target.values[0], target.values[-1])
    if not is_call(target, "$", "[[") or not isinstance(owner, Name):
        return None
    x, key = t.expr(owner), key_of(t, target)
    stored = column_value(value, x.facts)
    if value.code == f"rc.seq(1, len({x}))":  # for which R needs a row
        stored = Expr(f"np.arange(1.0, len({x}) + 1)")
    if value.code == "pd.NA":
        stored = Expr(f'pd.Series(pd.NA, {x}.index, "boolean")')
    if x.facts.kind != "frame" or not isinstance(key.facts.value, str) or stored is None:
        return None
    if any(data.code == x.code for _, data in t.attached) or x.code != t.names(owner.id):
        return None
    old = t.variables.get(owner.id, t.datasets.get(owner.id, ANY))
    t.changing(owner.id, key.facts.value)
    if not old.owned:
        t.emit(f"{x} = {x}.copy()")
    t.emit(f"{x}[{key}] = {stored}")
    facts = t.variables[owner.id] = replace(
        with_part(x.facts, key.facts.value, value.facts),
        owned=True,
        private=old.private or not old.owned,
    )
    return Expr(f"{x}[{key}]", facts.column(key.facts.value))


def assigned_into(t: Context, target: Node, value: Expr) -> Expr:
    """Return the new value of the variable that ``target <- value`` changes."""
    if not isinstance(target, Call):
        return value
    x = t.expr(target.values[0])
    if x.facts.kind in ("result", "surv", "distributions", "formula") or (
        value.facts.kind == "surv" and x.facts.kind == "frame"
    ):
        raise Untranslatable(f"An assignment to {deparse(target)} is not supported.")
    if target.name == "[":
        if (renaming := _renaming(t, target, value)) is not None:
            return assigned_into(t, target.values[0].values[0], renaming)  # type: ignore[attr-defined]
        changed = _masked_frame(t, target, x, value) or _replaced(t, target, x, value)
    elif target.name in ("$", "[["):
        changed = _with_element(x, key_of(t, target), value)
    elif target.name in _AXES and len(target.values) == 1:
        changed = renamed(x, value, _AXES[target.name])
    elif target.name == "levels" and len(target.values) == 1 and value.facts.kind != "list":
        changed = Expr(
            invoke("rc.levels", x, value.loose), vector("factor", x.facts.size, x.facts.named)
        )
    else:
        raise Untranslatable(f"An assignment to {target.name}() is not supported.")
    inner = target.values[0]
    if is_call(inner, "$", "[[") and in_place(t, inner, changed):
        return _variable(t, inner.values[0])
    return assigned_into(t, inner, changed)


def _variable(t: Context, node: Node) -> Expr:
    assert isinstance(node, Name)
    return Expr(t.names(node.id), t.variables[node.id])


def _with_element(x: Expr, key: Expr, value: Expr) -> Expr:
    name = key.facts.value if isinstance(key.facts.value, str) else None
    facts = ANY
    if x.facts.kind in ("frame", "list"):
        facts = replace(with_part(x.facts, name, value.facts), owned=x.facts.kind == "frame")
        if x.facts.kind == "list" and x.facts.closed and not x.facts.columns and name is None:
            facts = replace(facts, other=value.facts.stored())
        if value.facts.kind == "any" and not (value.facts.by_hand and name):  # it may be NULL
            facts = replace(facts, columns=None, closed=False, other=None)
    elif x.facts.atomic and value.facts.atomic:
        facts = Facts(x.facts.kind if x.facts.kind == value.facts.kind else "atomic", native=False)
    if x.facts.kind == "frame" and value.code == "None" and name is not None:
        lenient = None if name in (x.facts.columns or {}) else '"ignore"'
        return Expr(invoke(f"{x.atom}.drop", columns=key, errors=lenient), facts)
    return Expr(invoke("rc.set_element", x, key, value), facts)


def _renaming(t: Context, target: Call, value: Expr) -> Expr | None:
    """Translate ``names(d)[names(d) == "a"] <- "b"`` and ``names(d)[2] <- "b"``."""
    names, which = target.values[0], target.values[-1]
    if not is_call(names, "names", "colnames") or len(target.values) != 2 or len(names.values) != 1:
        return None
    x, new = t.expr(names.values[0]), constants(value)
    if x.facts.kind != "frame" or not new or value.facts.kind != "text":
        return None
    which = which.values[0] if is_call(which, "which") and len(which.values) == 1 else which
    if is_call(which, "==") and which.values[0] == names and isinstance(which.values[1], String):
        old: list[str] | None = [which.values[1].value]
    else:
        old = (
            chosen_columns(x.facts, index)
            if (index := t.expr(which)).facts.kind == "number"
            else None
        )
        places = positions(index, 2**31) or []
        if old is None and len(places) == len(new):
            pairs = (
                f"{x.atom}.columns[{p}]: {quoted(n)}" for p, n in zip(places, new, strict=True)
            )
            facts = x.facts.but(columns=None, closed=False, other=None, owned=True)
            return Expr(f"{x.atom}.rename(columns={{{', '.join(pairs)}}})", facts)
    if old is None or len(old) != len(new):
        return None
    changes = dict(zip(old, new, strict=True))
    columns = {changes.get(name, name): part for name, part in (x.facts.columns or {}).items()}
    made = f"{x.atom}.rename(columns={dictionary({k: quoted(v) for k, v in changes.items()})})"
    return Expr(made, x.facts.but(columns=columns, owned=True))


def _masked_frame(t: Context, target: Call, x: Expr, value: Expr) -> Expr | None:
    """``d[d == 99] <- NA`` on a table of numbers."""
    test, facts = target.values[-1], x.facts
    numeric = facts.kind == "frame" and facts.all_numbers
    if not (numeric and len(target.values) == 2 and is_call(test, "==", "<", ">", "<=", ">=")):
        return None
    if (
        test.values[0] != target.values[0]
        or not isinstance(test.values[1], Number)
        or value.code != "pd.NA"
    ):
        return None
    columns = dict.fromkeys(facts.columns or {}, Facts("number"))
    code = f"{x.atom}.mask({x.atom} {test.name} {t.expr(test.values[1])})"
    return Expr(code, facts.but(columns=columns, owned=True))


def _replaced(t: Context, target: Call, x: Expr, value: Expr) -> Expr:
    subscripts, _ = subscripts_of(t, target)
    a, b, first = x.facts, value.facts, subscripts[0]
    if a.kind == "list":
        raise Untranslatable("[<- on a list is not supported. Use [[<-.")
    if a.kind == "number" and b.kind == "logical":
        value = as_number(value)
        b = value.facts
    positional, keywords = spelled(subscripts)
    code = invoke("rc.replace", x, *positional, **keywords, value=value)
    kept = a.kind == b.kind or a.kind == "factor" or (a.kind == "text" and b.atomic)
    kind = a.kind if kept else "atomic"
    if a.kind == "frame":
        facts = a.but(columns=None, closed=False, other=None, owned=True)
        if (names := chosen_columns(a, subscripts[-1])) and b.kind != "null" and b.atomic:
            facts = a.but(
                columns={**(a.columns or {}), **dict.fromkeys(names, Facts("atomic"))}, owned=True
            )
        return Expr(code, with_rows(facts, gaps=True) if len(subscripts) == 2 and first else facts)
    if not a.flat or first is None:
        return Expr(
            code,
            Facts(kind, "matrix" if len(subscripts) == 2 else None, native=False)
            if a.atomic
            else ANY,
        )
    inside = positions(first, a.size) or (
        first.facts.kind == "logical" and first.facts.flat and first.facts.size == a.size
    )
    named = a.named or first.facts.kind not in ("number", "logical")
    complete = bool(inside) and a.complete and b.complete and kept and kind != "factor"
    facts = vector(kind, a.size if inside else None, named, complete)
    return Expr(code, replace(facts, index=a.index) if inside else facts)


def renamed(x: Expr, labels: Expr, axis: str | None) -> Expr:
    """Translate ``names<-`` and its relatives."""
    facts, new = x.facts, constants(labels)
    if facts.kind == "frame" and axis == "rows":
        facts = facts.but(named=True, index=None, owned=True, row_names="index")
    elif facts.kind == "frame":
        known = list((facts.columns or {}).values())
        if facts.closed and new and len(set(new)) == len(known) and labels.facts.kind == "text":
            facts = facts.but(columns=dict(zip(new, known, strict=True)), owned=True)
        else:
            facts = facts.but(columns=None, closed=False, other=None, owned=True)
    elif facts.atomic:
        facts = (
            vector(facts.kind, facts.size, True)
            if facts.flat
            else Facts(facts.kind, facts.form, native=False)
        )
    else:
        facts = Facts("list", other=facts.other) if facts.kind == "list" else ANY
    if x.facts.kind == "frame" and axis == "rows" and labels.code == "None":
        return Expr(f"{x.atom}.reset_index(drop=True)", replace(facts, named=False))
    if x.facts.kind == "frame" and labels.facts.kind == "text" and new:
        side = quoted("index" if axis == "rows" else "columns")
        return Expr(invoke(f"{x.atom}.set_axis", literal(new), axis=side), facts)
    return Expr(invoke("rc.set_names", x, labels.loose, axis=axis and quoted(axis)), facts)


@rule(" ".join(_AXES), "x")
def _names(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "result" and t.tail is call and t.results is None:
        return left_out(t, call)
    if x.facts.kind in ("result", "surv"):
        raise Untranslatable("The names of a fit's components are not the same as R's.")
    axis = _AXES[str(call.name)]
    is_matrix = x.facts.form == "matrix"
    if ((x.facts.flat or is_matrix) and not x.facts.named) or (is_matrix and axis is None):
        return NONE
    if x.facts.kind == "frame" and axis != "rows":
        facts = array("text", complete=True)
        return Expr(f"np.array({x.atom}.columns)", facts)
    if x.facts.labelled and x.facts.form == "series" and axis is None:
        facts = array("text", x.facts.size, complete=True)
        return Expr(f"np.array({x.atom}.index)", facts)
    if axis == "rows" and x.facts.row_names == "index":
        x = replace(x, code=f"rc.with_row_names({x})")
    elif axis == "rows" and x.facts.row_names == "renumbered" and not x.facts.named:
        x = replace(x, code=f"{x.atom}.reset_index(drop=True)")
    facts = vector("text") if x.facts.kind == "frame" else ANY  # it may be NULL
    return Expr(invoke("rc.names", x, axis=axis and quoted(axis)), facts)


@rule("setNames", "object nm")
def _set_names(t: Context, call: Call, object: Expr, nm: Expr) -> Expr:
    return renamed(object, nm, None)
