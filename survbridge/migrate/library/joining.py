"""dplyr's verbs for two tables or more."""

from __future__ import annotations

from dataclasses import replace

from survbridge.migrate.code import Expr, dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library.frames import as_frame
from survbridge.migrate.library.places import constants
from survbridge.migrate.library.session import word
from survbridge.migrate.library.tidyselect import verb
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, is_call

FIELDS = ("number", "text", "logical", "field")  # what a column of a text file may be


def new_table(like: Facts, columns: dict[str, Facts], closed: bool, *sources: Facts) -> Facts:
    """Describe a table of the class of ``like``, whose other columns come from ``sources``."""
    plain = all(source.closed or (source.other or Facts()).kind in FIELDS for source in sources)
    return Facts(
        "frame", named=False, columns=columns, closed=closed, owned=True, row_names="plain",
        other=Facts("field") if plain and sources and not closed else None, tibble=like.tibble,
        groups=like.groups and tuple(key for key in like.groups if key in columns or not closed),
    )  # fmt: skip


def fixed_words(t: Context, node: Node, what: str) -> list[str]:
    value = t.expr(node)
    if value.facts.kind != "text" or not (words := constants(value)):
        raise Untranslatable(f"{what} must be fixed strings, not {deparse(node)}.")
    return list(words)


def _keys(t: Context, by: Node) -> dict[str, str]:
    if is_call(by, "join_by") and not any(a.name for a in by.arguments):
        pairs = [p.values if is_call(p, "==") else (p, p) for p in by.values]
        return {word(a): word(b) for a, b in pairs}
    parts = by.arguments if is_call(by, "c") else [Argument(None, by)]
    return {a.name or key: key for a in parts for key in fixed_words(t, a.value, "by")}


@verb(
    "left_join inner_join right_join full_join semi_join anti_join",
    "x y by copy suffix ... relationship",
)
def _join(
    t: Context,
    call: Call,
    x: Expr,
    y: Expr,
    by: Node | None = None,
    suffix: Node | None = None,
    relationship: str = "",
) -> Expr:
    how, y = str(call.name).removesuffix("_join"), as_frame(y, f"{call.name}()")
    a, b = x.facts.columns or {}, y.facts.columns or {}
    closed = x.facts.closed and y.facts.closed
    keys = _keys(t, by) if by is not None else {k: k for k in a if k in b} if closed else {}
    ends = fixed_words(t, suffix, "suffix") if suffix else [".x", ".y"]
    same = list(keys) == list(keys.values())
    made = invoke(
        f"{x.atom}.pipe",
        "rc.join",
        y,
        quoted(how),
        by=(literal(list(keys)) if same else dictionary({k: quoted(v) for k, v in keys.items()}))
        if keys
        else None,
        suffixes=literal(ends) if suffix else None,
    )
    if how in ("semi", "anti"):
        return Expr(made, replace(x.facts.some_rows(), row_names="renumbered"))
    added = {k: f for k, f in b.items() if k not in keys.values()}
    columns = {
        k + ends[0] * (k in added and k not in keys): replace(
            f, complete=f.complete and how in ("left", "inner")
        )
        for k, f in a.items()
    }
    columns |= {
        k + ends[1] * (k in a): replace(f, complete=f.complete and how in ("right", "inner"))
        for k, f in added.items()
    }
    kinds = {k: {x.facts.column(k).kind, y.facts.column(v).kind} for k, v in keys.items()}
    columns |= {
        k: Facts(found.copy().pop() if len(found) == 1 else "atomic") for k, found in kinds.items()
    }
    if not keys or set(x.facts.groups or ()) & (added.keys() - keys.keys()):
        columns, closed = {}, False
    # pandas would make text of factors that differ, and objects of logical values with gaps.
    alike = all(
        found in ({"number"}, {"text"}) or found <= {"number", "field"} for found in kinds.values()
    )
    gapless = all(f.kind != "logical" for f in added.values()) and "stringsAsFactors" not in t.words
    if how == "left" and keys and same and alike and gapless:
        clash = not closed or bool(added.keys() & a.keys())
        made = invoke(
            f"{x.atom}.merge",
            y,
            how='"left"',
            on=literal(list(keys)),
            suffixes=literal(ends) if clash else None,
        )
    facts = new_table(x.facts, columns, closed, x.facts, y.facts)
    return Expr(made, facts if columns else replace(facts, other=None))


@rule("bind_rows", "... .id")
def _bind_rows(t: Context, call: Call, dots: list[Argument], id: str | None = None) -> Expr:
    parts = [t.expr(a.value) for a in dots]
    if len(parts) == 1 and parts[0].facts.kind in ("list", "any"):
        if any(f.kind != "frame" for f in (parts[0].facts.columns or {}).values()):
            raise Untranslatable("bind_rows() is supported for data frames.")
        return Expr(
            invoke("rc.bind_rows", parts[0], id=id and quoted(id)),
            Facts("frame", named=False, owned=True),
        )
    tables = [as_frame(part, "bind_rows()").facts for part in parts if part.facts.kind != "null"]
    names = [a.name for a in dots if a.name]
    if not tables or len(set(names)) not in (0, len(dots)):
        raise Untranslatable("bind_rows() needs tables, all or none of which have names.")
    listed = (
        dictionary(dict(zip(names, parts, strict=True)))
        if names and id
        else f"[{', '.join(map(str, parts))}]"
    )
    closed = all(table.closed for table in tables)
    columns = {id: Facts("text", complete=True)} if id else {}
    for name in (name for table in tables for name in table.columns or {}):
        found = [
            table.column(name)
            for table in tables
            if not table.closed or name in (table.columns or {})
        ]
        kind = found[0].kind if len({f.kind for f in found}) == 1 else "atomic"
        columns[name] = Facts(
            kind, complete=len(found) == len(tables) and all(f.complete for f in found)
        )
    plain = closed and not id and all(f.kind in ("number", "text") for f in columns.values())
    made = (
        f"pd.concat({listed}, ignore_index=True)"
        if plain
        else invoke("rc.bind_rows", listed, id=id and quoted(id))
    )
    return Expr(made, new_table(tables[0], columns, closed, *tables))


@rule("bind_cols", "...")
def _bind_columns(t: Context, call: Call, dots: list[Argument]) -> Expr:
    if not dots or dots[0].name:
        raise Untranslatable("bind_cols() is supported with a table first.")
    first, made = (
        as_frame(t.expr(dots[0].value), "bind_cols()"),
        t.expr(nodes.Call(Name("cbind"), tuple(dots))),
    )
    facts = new_table(first.facts, dict(first.facts.columns or {}), False)
    return Expr(f"{made.atom}.reset_index(drop=True)", facts)
