"""Subscripts, ``$``, and assignment to them."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import NONE, Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, constant, either, vector
from survbridge.migrate.library import results
from survbridge.migrate.library.operators import as_number, selection
from survbridge.migrate.registry import rule
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Empty, Name, Node, Number, is_call

_AXES = {"names": None, "rownames": "rows", "row.names": "rows", "colnames": "columns"}


def _subscripts(t: Context, call: Call) -> tuple[list[Expr | None], bool]:
    """Return the subscripts, with None for one left empty, and whether dimensions are dropped."""
    drop, found = True, []
    for argument in call.arguments[1:]:
        if argument.name == "drop":
            drop = t.constant(argument.value, "logical", "drop")
        else:
            found.append(None if isinstance(argument.value, Empty) else t.expr(argument.value))
    if len(found) not in (1, 2):
        raise Untranslatable("Arrays of more than two dimensions are not supported.")
    return found, drop


def _spelled(subscripts: list[Expr | None]) -> tuple[list[str], dict[str, str]]:
    texts = [None if s is None else s.loose if s.facts.flat else s.code for s in subscripts]
    if len(texts) == 1:
        return [texts[0] or "..."], {}
    return [], {key: text for key, text in zip(("rows", "columns"), texts, strict=True) if text}


def constants(x: Expr | None) -> tuple | None:
    """Return the values of a constant vector that has no ``NA``."""
    if (
        x is None
        or x.facts.value is None
        or not x.facts.complete
        or x.facts.kind not in ("number", "text")
    ):
        return None
    return x.facts.value if isinstance(x.facts.value, tuple) else (x.facts.value,)


def _positions(x: Expr | None, size: object) -> list[int] | None:
    """Return constant positions, counted from 0, if all lie within a known size."""
    values = constants(x) if x and x.facts.kind == "number" else None
    if values and isinstance(size, int) and all(v.is_integer() and 1 <= v <= size for v in values):
        return [int(v) - 1 for v in values]
    return None


def _count(x: Expr | None) -> object:
    """Return how many elements a subscript chooses, if that is known."""
    values = constants(x)
    if x is not None and x.facts.kind == "text" and x.facts.flat:
        return x.facts.size
    return len(values) if values and all(v >= 1 for v in values) else None


def is_mask(mask: Expr | None, x: Facts) -> bool:
    if mask is None or mask.facts.kind != "logical" or not mask.facts.complete:
        return False
    m = mask.facts
    aligned = m.form == "array" or (
        m.form == "series" and (x.bare or (m.index is not None and m.index == x.index))
    )
    return aligned and m.size is not None and m.size == x.size


@rule("[")
def _subscript(t: Context, call: Call) -> Expr:
    x = t.expr(call.values[0])
    subscripts, drop = _subscripts(t, call)
    facts, first = x.facts, subscripts[0]
    if facts.kind == "result":
        return results.part(x, subscripts)
    if len(subscripts) == 1 and first is None:
        return x
    if facts.kind == "frame":
        if (
            len(subscripts) == 2
            and is_call(rows := call.values[1], "which")
            and len(rows.values) == 1
        ):
            mask = selection(t, rows.values[0])
            subscripts[0] = mask if is_mask(mask, facts) else first
        if plain := _of_frame(x, subscripts, drop):
            return plain
    elif len(subscripts) == 1 and first is not None and (plain := _of_vector(x, first)):
        return plain
    positional, keywords = _spelled(subscripts)
    code = invoke("rc.pick", x, *positional, **keywords, drop=None if drop else False)
    return Expr(code, _picked(facts, subscripts, drop))


def _picked(x: Facts, subscripts: list[Expr | None], drop: bool) -> Facts:
    last = subscripts[-1]
    if x.kind == "surv":
        return (
            x.but(size=None, value=x.value)
            if len(subscripts) == 1 or last is None
            else Facts("number")
        )
    if x.kind == "frame":
        return _picked_from_frame(x, subscripts, drop)
    if x.kind == "list":
        return Facts("list", other=x.other)
    if not x.atomic:
        return ANY
    if len(subscripts) == 1:
        return vector(x.kind, _count(last), x.named)
    if drop and _count(last) == 1 and subscripts[0] is None and x.other is not None:
        return x.other  # a whole column
    flat = drop and 1 in map(_count, subscripts)
    if flat and all(_count(s) == 1 for s in subscripts):
        return vector(x.kind, 1, x.named)
    return vector(x.kind, None, x.named) if flat else Facts(x.kind, named=x.named, native=False)


def _chosen_columns(frame: Facts, columns: Expr | None) -> list[str] | None:
    values, known = constants(columns), list(frame.columns or {})
    if not values or len(set(values)) < len(values):
        return None
    if isinstance(values[0], str):
        return list(values) if not frame.closed or set(values) <= set(known) else None
    places = _positions(columns, len(known)) if frame.closed else None
    if frame.closed and all(v <= -1 and v.is_integer() for v in values):
        return [name for k, name in enumerate(known, 1) if -k not in values]
    return [known[place] for place in places] if places else None


def with_columns(frame: Facts, names: list[str]) -> Facts:
    columns = {
        name: Facts(frame.column(name).kind, complete=frame.column(name).complete) for name in names
    }
    return frame.but(columns=columns, closed=True)


def with_rows(frame: Facts, gaps: bool = False) -> Facts:
    """Return the facts of some rows of a data frame, among which may be rows of ``NA``."""
    columns = frame.columns
    if gaps and columns:
        columns = {name: replace(facts, complete=False) for name, facts in columns.items()}
    return frame.but(size=None, index=None, columns=columns)


def _of_frame(x: Expr, subscripts: list[Expr | None], drop: bool) -> Expr | None:
    rows, columns = subscripts if len(subscripts) == 2 else (None, subscripts[0])
    names = _chosen_columns(x.facts, columns)
    if (rows is not None and not is_mask(rows, x.facts)) or (columns is not None and not names):
        return None
    facts = x.facts if rows is None else with_rows(x.facts)
    if names is None:
        single = x.facts.closed and len(x.facts.columns or {}) == 1
        return None if rows is None or single else Expr(f"{x.atom}[{rows}]", facts)
    one = len(names) == 1 and drop and len(subscripts) == 2
    key = literal(names[0] if one else names)
    code = f"{x.atom}[{key}]" if rows is None else f"{x.atom}.loc[{rows}, {key}]"
    return Expr(code, facts.column(names[0]) if one else with_columns(facts, names))


def _picked_from_frame(x: Facts, subscripts: list[Expr | None], drop: bool) -> Facts:
    rows, columns = subscripts if len(subscripts) == 2 else (None, subscripts[0])
    names = _chosen_columns(x, columns)
    facts = x.but() if rows is None else with_rows(x, gaps=True)
    if len(subscripts) == 1 and not (columns and columns.facts.flat):
        return ANY
    dropped = drop and len(subscripts) == 2
    if dropped and (len(names) if names else _count(columns)) == 1:
        return vector(
            facts.column(names[0]).kind if names else "atomic",
            facts.size if rows is None else _count(rows),
        )
    if names:
        return replace(with_columns(facts, names), owned=True)
    if columns is None:  # a table of one column would give a vector
        return (
            ANY
            if dropped and x.closed and len(x.columns or {}) == 1
            else replace(facts, owned=True)
        )
    several = isinstance(_count(columns), int)
    return (
        facts.but(columns=None, closed=False, other=None, owned=True)
        if several or not dropped
        else ANY
    )


def _of_vector(x: Expr, index: Expr) -> Expr | None:
    facts = x.facts
    if facts.form not in ("array", "series"):
        return None
    if is_mask(index, facts):
        return Expr(f"{x.atom}[{index}]", facts.but(size=None, index=None))
    places = _positions(index, facts.size)
    if not places or facts.form != "array" or facts.kind != "number":
        return None
    result = vector("number", len(places), complete=facts.complete)
    if len(places) == 1:
        return Expr(f"{x.atom}[{places[0]}]", result)
    run = places == list(range(places[0], places[-1] + 1))
    return Expr(f"{x.atom}[{f'{places[0] or str()}:{places[-1] + 1}' if run else places}]", result)


def _key(t: Context, call: Call) -> Expr:
    if len(call.values) != 2:
        raise Untranslatable("[[ with several subscripts is not supported.")
    key = call.values[1]
    if call.name == "$" and isinstance(key, Name):
        return Expr(quoted(key.id), constant("text", key.id))
    return t.expr(key)


@rule("$ [[")
def _element(t: Context, call: Call) -> Expr:
    x, key = t.expr(call.values[0]), _key(t, call)
    facts, name = (
        x.facts,
        key.facts.value if key.facts.kind == "text" and key.facts.scalar else None,
    )
    if facts.kind == "result" and name is not None:
        return results.component(x, name)
    if facts.kind in ("distributions", "surv", "formula", "function"):
        raise Untranslatable(f"The parts of {deparse(call.values[0])} are not the same as R's.")
    if facts.kind == "frame" and (names := _chosen_columns(facts, key)) and len(names) == 1:
        return Expr(f"{x.atom}[{quoted(names[0])}]", facts.column(names[0]))
    if facts.kind == "list" and name is not None and name in (facts.columns or {}):
        return Expr(f"{x.atom}[{key}]", facts.column(name))
    result = vector(facts.kind, 1) if facts.atomic else ANY
    if facts.kind == "list" and key.facts.kind == "number":
        result = facts.other or ANY
    return Expr(invoke("rc.element", x, key, partial=True if call.name == "$" else None), result)


def column_value(value: Expr, frame: Facts) -> Expr | None:
    """Return ``value`` if pandas would store it in ``frame`` as R does."""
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
        columns[name] = Facts(value.kind if value.atomic else "atomic", complete=value.complete)
    else:
        columns[name] = value.stored()
    return x.but(columns=columns, other=x.other if x.kind == "frame" else None)


def in_place(t: Context, target: Call, value: Expr) -> Expr | None:
    """Write ``d$x <- value`` as pandas users do, if that is safe, and return the new column."""
    owner = target.values[0] if target.values else None
    if not is_call(target, "$", "[[") or not isinstance(owner, Name):
        return None
    x, key = t.expr(owner), _key(t, target)
    stored = column_value(value, x.facts)
    if x.facts.kind != "frame" or not isinstance(key.facts.value, str) or stored is None:
        return None
    if any(data.code == x.code for _, data in t.attached) or x.code != t.names(owner.id):
        return None
    if not t.variables.get(owner.id, t.datasets.get(owner.id, ANY)).owned:
        t.emit(f"{x} = {x}.copy()")
    t.emit(f"{x}[{key}] = {stored}")
    facts = t.variables[owner.id] = replace(
        with_part(x.facts, key.facts.value, value.facts), owned=True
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
        changed = _masked_frame(t, target, x, value) or _replaced(t, target, x, value)
    elif target.name in ("$", "[["):
        changed = _with_element(x, _key(t, target), value)
    elif target.name in _AXES and len(target.values) == 1:
        changed = renamed(x, value, _AXES[target.name])
    elif target.name == "levels" and len(target.values) == 1 and value.facts.kind != "list":
        changed = Expr(
            invoke("rc.levels", x, value.loose), vector("factor", x.facts.size, x.facts.named)
        )
    else:
        raise Untranslatable(f"An assignment to {target.name}() is not supported.")
    inner = target.values[0]
    if isinstance(inner, Call) and in_place(t, inner, changed):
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
        if value.facts.kind == "any":  # it may be NULL
            facts = replace(facts, columns=None, closed=False, other=None)
    elif x.facts.atomic and value.facts.atomic:
        facts = Facts(x.facts.kind if x.facts.kind == value.facts.kind else "atomic", native=False)
    return Expr(invoke("rc.set_element", x, key, value), facts)


def _masked_frame(t: Context, target: Call, x: Expr, value: Expr) -> Expr | None:
    """``d[d == 99] <- NA`` on a table of numbers."""
    test, facts = target.values[-1], x.facts
    numeric = (
        facts.kind == "frame"
        and facts.closed
        and all(c.kind == "number" for c in (facts.columns or {}).values())
    )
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
    subscripts, _ = _subscripts(t, target)
    a, b, first = x.facts, value.facts, subscripts[0]
    if a.kind == "list":
        raise Untranslatable("[<- on a list is not supported. Use [[<-.")
    if a.kind == "number" and b.kind == "logical":
        value = as_number(value)
        b = value.facts
    positional, keywords = _spelled(subscripts)
    code = invoke("rc.replace", x, *positional, **keywords, value=value)
    kept = a.kind == b.kind or a.kind == "factor" or (a.kind == "text" and b.atomic)
    kind = a.kind if kept else "atomic"
    if a.kind == "frame":
        facts = a.but(columns=None, closed=False, other=None, owned=True)
        if (names := _chosen_columns(a, subscripts[-1])) and b.kind != "null" and b.atomic:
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
    inside = _positions(first, a.size) or (
        first.facts.kind == "logical" and first.facts.flat and first.facts.size == a.size
    )
    named = a.named or first.facts.kind not in ("number", "logical")
    return Expr(
        code,
        vector(
            kind,
            a.size if inside else None,
            named,
            bool(inside) and a.complete and b.complete and kept and kind != "factor",
        ),
    )


def renamed(x: Expr, labels: Expr, axis: str | None) -> Expr:
    """Translate ``names<-`` and its relatives."""
    facts, new = x.facts, constants(labels)
    if facts.kind == "frame" and axis == "rows":
        facts = facts.but(named=True, index=None, owned=True)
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
    return Expr(invoke("rc.set_names", x, labels.loose, axis=axis and quoted(axis)), facts)


@rule(" ".join(_AXES), "x")
def _names(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind in ("result", "surv"):
        raise Untranslatable("The names of a fit's components are not the same as R's.")
    axis = _AXES[str(call.name)]
    if x.facts.flat and not x.facts.named:
        return NONE
    facts = vector("text") if x.facts.kind == "frame" else ANY  # it may be NULL
    return Expr(invoke("rc.names", x, axis=axis and quoted(axis)), facts)


@rule("setNames", "object nm")
def _set_names(t: Context, call: Call, object: Expr, nm: Expr) -> Expr:
    return renamed(object, nm, None)
