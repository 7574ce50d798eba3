"""Subscripts and ``$``."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, BY_HAND, Facts, Untranslatable, constant, vector
from survbridge.migrate.library import conventions, places, results, tibbles
from survbridge.migrate.library.logic import selection
from survbridge.migrate.library.places import constants, positions
from survbridge.migrate.registry import rule
from survbridge.rcompat.values import Parts
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Empty, Name, Node, is_call


def subscripts_of(t: Context, call: Call) -> tuple[list[Expr | None], bool]:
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


def spelled(subscripts: list[Expr | None]) -> tuple[list[str], dict[str, str]]:
    texts = [None if s is None else s.argument for s in subscripts]
    if len(texts) == 1:
        return [texts[0] or "..."], {}
    return [], {key: text for key, text in zip(("rows", "columns"), texts, strict=True) if text}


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


def mask_of(t: Context, node: Node, skipping: bool) -> Expr | None:
    """Translate a subscript as a mask. ``which()`` passes over ``NA``, and so does ``skipping``."""
    if is_call(node, "which") and len(node.values) == 1:
        node, skipping = node.values[0], True
    test = t.expr(node)
    if test.facts.kind != "logical":
        return None
    return selection(t, node) if skipping else test


@rule("[")
def _subscript(t: Context, call: Call) -> Expr:
    x = results.as_array(t.expr(call.values[0]))
    subscripts, drop = subscripts_of(t, call)
    facts, first = x.facts, subscripts[0]
    if facts.kind == "result":
        return results.part(x, subscripts)
    if len(subscripts) == 1 and first is None:
        return x
    dropping = tibbles.dropping(t, call, facts, subscripts, drop)
    drop = dropping is not False
    if facts.kind == "frame":
        if (
            len(subscripts) == 2
            and is_call(rows := call.values[1], "which")
            and len(rows.values) == 1
        ):
            mask = selection(t, rows.values[0])
            subscripts[0] = mask if is_mask(mask, facts) else first
        if (
            len(subscripts) == 2
            and subscripts[1] is None
            and (plain := _sorted(t, x, call.values[1]))
        ):
            return plain
        if plain := _of_frame(x, subscripts, drop) or _by_position(x, subscripts, dropping):
            return plain
    elif dropping and (plain := places.of_table(x, subscripts)):
        return replace(plain, facts=replace(plain.facts, inexact=facts.inexact))
    elif len(subscripts) == 1 and first is not None:
        chosen = mask_of(t, call.values[1], False) if is_call(call.values[1], "which") else first
        once = t.results is None and not t.looped
        if plain := _masked(t, x, chosen) or places.of_vector(x, first, once):
            return replace(plain, facts=replace(plain.facts, inexact=facts.inexact))
    positional, keywords = spelled(subscripts)
    code = invoke("rc.pick", x, *positional, **keywords, drop=None if dropping else str(dropping))
    picked = _picked(facts, subscripts, drop)
    picked = replace(picked, inexact=facts.inexact, by_hand=facts.by_hand)
    if len(subscripts) == 2 and first is not None and not _are_distinct(call.values[1], first):
        picked = replace(picked, row_names=None)
    return Expr(code, picked)


def _sorted(t: Context, x: Expr, rows: Node) -> Expr | None:
    """Translate ``d[order(d$a, -d$b), ]``, for columns that pandas sorts as R does."""
    if not is_call(rows, "order") or any(a.name for a in rows.arguments):
        return None
    rising = [not (is_call(key, "-") and len(key.values) == 1) for key in rows.values]
    keys = [t.expr(k if up else k.values[0]) for k, up in zip(rows.values, rising, strict=True)]  # type: ignore[attr-defined]
    sortable = (n for n, f in (x.facts.columns or {}).items() if f.kind in ("number", "factor"))
    columns = {f"{x.atom}[{quoted(name)}]": name for name in sortable}
    if not keys or len(x.facts.columns or {}) < 2 or not all(key.code in columns for key in keys):
        return None
    made = invoke(
        f"{x.atom}.sort_values",
        literal([columns[key.code] for key in keys]),
        ascending=None if all(rising) else rising,
        kind='"stable"',
    )
    return Expr(made, x.facts.some_rows(size=x.facts.size, owned=True))


def _are_distinct(node: Node, rows: Expr) -> bool:
    """Whether a subscript is sure to choose no row twice, for which R would make up a name."""
    if values := constants(rows):
        return len(set(values)) == len(values)
    is_full_mask = rows.facts.kind == "logical" and rows.facts.complete
    is_one = rows.facts.kind == "number" and rows.facts.scalar
    return is_full_mask or is_one or is_call(node, "which", "order", ":", "seq_len")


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


def chosen_columns(frame: Facts, columns: Expr | None) -> list[str] | None:
    values, known = constants(columns), list(frame.columns or {})
    if not values or len(set(values)) < len(values):
        return None
    if isinstance(values[0], str):
        return list(values) if not frame.closed or set(values) <= set(known) else None
    found = positions(columns, len(known)) if frame.closed else None
    if frame.closed and all(v <= -1 and v.is_integer() for v in values):
        return [name for k, name in enumerate(known, 1) if -k not in values]
    return [known[place] for place in found] if found else None


def with_columns(frame: Facts, names: list[str]) -> Facts:
    return frame.but(columns={name: frame.column(name).as_part() for name in names}, closed=True)


def with_rows(frame: Facts, gaps: bool = False) -> Facts:
    """Return the facts of some rows of a data frame, among which may be rows of ``NA``."""
    columns = frame.columns
    if gaps and columns:
        columns = {name: replace(facts, complete=False) for name, facts in columns.items()}
    return frame.some_rows(columns=columns)


def _of_frame(x: Expr, subscripts: list[Expr | None], drop: bool) -> Expr | None:
    rows, columns = subscripts if len(subscripts) == 2 else (None, subscripts[0])
    names = chosen_columns(x.facts, columns)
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


def _by_position(x: Expr, subscripts: list[Expr | None], drop: bool | None) -> Expr | None:
    rows, columns = subscripts if len(subscripts) == 2 else (None, subscripts[0])
    if drop is None:
        return None
    if rows is None:
        return columns and places.columns_of_unknown(x, columns, drop and len(subscripts) == 2)
    names = chosen_columns(x.facts, columns)
    if drop and names and len(names) == 1:
        column = Expr(f"{x.atom}[{quoted(names[0])}]", x.facts.column(names[0]))
        return places.of_vector(column, rows, False)
    several = len(x.facts.columns or {}) > 1 or not drop
    if not (names or (columns is None and several)) or not (chosen := places.rows_of(x, rows)):
        return None
    made, facts = f"{x.atom}.iloc[{chosen[0]}]", x.facts.some_rows(size=chosen[1])
    return (
        Expr(f"{made}[{literal(names)}]", with_columns(facts, names))
        if names
        else Expr(made, facts)
    )


def _picked_from_frame(x: Facts, subscripts: list[Expr | None], drop: bool) -> Facts:
    rows, columns = subscripts if len(subscripts) == 2 else (None, subscripts[0])
    names = chosen_columns(x, columns)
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
        facts.but(columns=None, closed=False, other=None if x.columns else x.other, owned=True)
        if several or not dropped
        else ANY
    )


def _masked(t: Context, x: Expr, index: Expr | None) -> Expr | None:
    facts = x.facts
    if facts.form not in ("array", "series"):
        return None
    if not is_mask(index, facts):
        return None
    # Within one statement that runs once, the same mask chooses the same elements.
    once = not (t.depth or t.masks or t.results is not None or "rng" in str(index))
    size = (t.tail.span, str(index)) if once and t.tail and t.tail.span != (0, 0) else None
    chosen = facts.but(size=size, index=size and facts.index and (*size, facts.index))
    return Expr(f"{x.atom}[{index}]", chosen)


def surv_columns(t: Context) -> dict[str, str]:
    """Return the type of each ``Surv`` that the script has made a column, by the column's name."""
    return t.settings.setdefault("Surv columns", {})


def key_of(t: Context, call: Call) -> Expr:
    if len(call.values) != 2:
        raise Untranslatable("[[ with several subscripts is not supported.")
    key = call.values[1]
    if call.name == "$" and isinstance(key, Name):
        return Expr(quoted(key.id), constant("text", key.id))
    return t.expr(key)


@rule("$ [[")
def _element(t: Context, call: Call) -> Expr:
    x, key = (t.whole if call.name == "$" else t.expr)(call.values[0]), key_of(t, call)
    facts, name = (
        x.facts,
        key.facts.value if key.facts.kind == "text" and key.facts.scalar else None,
    )
    if facts.kind in ("frame", "any") and name in surv_columns(t):
        raise Untranslatable("A column that holds a Surv is supported only as the response.")
    if facts.kind == "result" and (curve := results.curve_of(x, key)):
        return curve
    if facts.kind == "result" and name is not None:
        found = conventions.component(t, x, name)
        return found or results.component(x, name, conventions.may_pad(t))
    if facts.kind == "result" and key.facts.kind == "number":
        raise Untranslatable("A fit's component must be chosen by name.")
    if facts.kind == "any" and name is not None:
        conventions.check_unknown(t, x, name)
    if facts.kind in ("distributions", "surv", "formula", "function", "graphical settings"):
        raise Untranslatable(f"The parts of {deparse(call.values[0])} are not the same as R's.")
    if facts.kind == "frame" and (names := chosen_columns(facts, key)) and len(names) == 1:
        return Expr(f"{x.atom}[{quoted(names[0])}]", facts.column(names[0]))
    if facts.classes == (Parts,) and not any(
        k.startswith(name or "?") for k in facts.columns or ()
    ):
        raise Untranslatable(f"Of R's components, this has only {', '.join(facts.columns or ())}.")
    if facts.kind == "list" and name is not None and name in (facts.columns or {}):
        return Expr(f"{x.atom}[{key}]", facts.column(name))
    if call.name == "[[" and (plain := places.one_estimate(x, key)):
        return plain
    if (
        facts.kind == "frame"
        and key.facts.scalar
        and (plain := places.columns_of_unknown(x, key, True))
    ):
        return plain
    if facts.kind == "frame" and key.facts.kind == "text" and key.facts.scalar and not facts.closed:
        return Expr(f"{x.atom}[{key}]", replace(facts, columns=None, other=None).column(""))
    if facts.kind == "any" and facts.by_hand and name is not None:
        return Expr(f"{x.atom}[{key}]", BY_HAND)
    result = vector(facts.kind, 1) if facts.atomic else ANY
    if facts.kind == "list" and key.facts.kind == "number":
        result = facts.other or ANY
    partial = call.name == "$" and not facts.tibble
    result = BY_HAND if facts.by_hand and result == ANY else result
    return Expr(invoke("rc.element", x, key, partial=partial or None), result)
