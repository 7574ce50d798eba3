"""Factors, and tables of counts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from survbridge.migrate import code
from survbridge.migrate.code import Expr, invoke, literal, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import ANY, Facts, Untranslatable, array, shaped_like, vector
from survbridge.migrate.library.places import constants
from survbridge.migrate.library.vectors import argument
from survbridge.migrate.registry import rule
from survbridge.migrate.templates import template
from survbridge.rsyntax.nodes import Argument, Call, Name


def _factor_facts(x: Facts, complete: bool = False) -> Facts:
    complete = complete and x.complete
    return shaped_like(x, "factor", complete) if x.flat else vector("factor", None, x.named)


def _categorical(x: Expr, levels: Expr | None, labels: Expr | None, ordered: Any) -> Expr | None:
    """Write pandas' own code, where the script itself gives the labels and their order."""
    old, new = constants(levels), constants(labels or levels)
    if x.facts.codes and x.facts.is_column and not (levels or labels or ordered):
        names = '.cat.rename_categories("{:.0f}".format)' * (x.facts.kind == "number")
        return Expr(f'{x.atom}.astype("category"){names}', x.facts.but(kind="factor"))
    if (x.facts.kind, x.facts.form) == ("text", "array") and not (labels or ordered):
        if levels and levels.facts.kind == "text" and new and len(set(new)) == len(new):
            made = f"pd.Categorical({x.argument}).set_categories({literal(new)})"
            return Expr(made, x.facts.but(kind="factor", complete=False))
        if x.facts.codes and not levels:
            return Expr(f"pd.Categorical({x})", x.facts.but(kind="factor"))
    if not (x.facts.is_column and new and isinstance(new[0], str) and len(set(new)) == len(new)):
        return None
    facts = replace(x.facts.but(kind="factor"), complete=x.facts.complete and levels is None)
    if levels is None:
        if x.facts.kind != "number" or len(new) < 2:  # R numbers a single label
            return None
        made = f'{x.atom}.astype("category").cat.rename_categories({literal(new)})'
        return Expr(made + ".cat.as_ordered()" * bool(ordered), facts)
    if not old or len(set(old)) != len(new) or len(old) != len(new):
        return None
    if levels.facts.kind == x.facts.kind == "number":
        if not all(level.is_integer() for level in old):  # R matches their text, to 15 digits
            return None
    elif levels.facts.kind != "text" or x.facts.kind != "text":
        return None
    pairs = ", ".join(f"{literal(a)}: {quoted(b)}" for a, b in zip(old, new, strict=True))
    made = f"{x.atom}.map({{{pairs}}})" if labels else x.atom
    made = invoke(f'{made}.astype("category").cat.set_categories', literal(new), ordered=ordered)
    return Expr(made, facts)


@rule("factor ordered", "x levels labels exclude ordered")
def _factor(
    t: Context,
    call: Call,
    x: Expr,
    levels: Expr | None = None,
    labels: Expr | None = None,
    ordered: bool | None = None,
) -> Expr:
    ordered = True if call.name == "ordered" else ordered
    if plain := _categorical(x, levels, labels, ordered):
        return plain
    made = invoke(
        "rc.factor", argument(x), levels=argument(levels), labels=argument(labels), ordered=ordered
    )
    return Expr(made, _factor_facts(x.facts, levels is None))


@rule("as.factor droplevels", "x")
def _as_factor(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "factor" and call.name == "as.factor":
        return x
    if x.facts.kind == "frame" and call.name == "droplevels":
        return t.expr(template("dplyr::mutate_if(X, is.factor, droplevels)", X=call.values[0]))
    if x.facts.kind == "frame":
        raise Untranslatable(f"{call.name}() of a data frame is not supported.")
    if plain := _categorical(x, None, None, None):
        return plain
    # Unlike factor(), as.factor() keeps the unused levels of what is a factor already.
    unsure = call.name == "as.factor" and x.facts.kind in ("atomic", "any") and not x.facts.as_read
    return Expr(
        invoke("rc.factor", x, levels=f"rc.levels({x})" if unsure else None),
        _factor_facts(x.facts, True),
    )


@rule("relevel", "x ref")
def _relevel(t: Context, call: Call, x: Expr, ref: Expr) -> Expr:
    return Expr(invoke("rc.relevel", x, ref), _factor_facts(x.facts, True))


@rule("cut", "x breaks labels include.lowest right dig.lab ordered_result")
def _cut(
    t: Context,
    call: Call,
    x: Expr,
    breaks: Expr,
    labels: Expr | None = None,
    include_lowest: bool | None = None,
    right: bool | None = None,
    dig_lab: Expr | None = None,
    ordered_result: bool | None = None,
) -> Expr:
    options = {
        "include_lowest": include_lowest,
        "right": right,
        "dig_lab": dig_lab,
        "ordered_result": ordered_result,
    }
    kind = "factor" if labels is None or labels.facts.kind in ("text", "number") else "atomic"
    facts = vector(kind, x.facts.length)
    return Expr(invoke("rc.cut", x, argument(breaks), labels=argument(labels), **options), facts)


@rule("levels", "x")
def _levels(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind == "factor" and x.facts.form in ("series", "array", "bare"):
        made = f"np.array({x.atom}{'.cat' * (x.facts.form == 'series')}.categories)"
        return Expr(made, array("text", complete=True))
    return Expr(
        f"rc.levels({x})", vector("text", complete=True) if x.facts.kind == "factor" else ANY
    )


@rule("table", "... exclude useNA dnn deparse.level")
def _table(
    t: Context, call: Call, dots: list[Argument], usena: str | None = None, dnn: Expr | None = None
) -> Expr:
    parts = [t.expr(a.value) for a in dots]
    if len(parts) not in (1, 2) or any(p.facts.kind in ("frame", "list") for p in parts):
        raise Untranslatable("table() is supported for one or two vectors.")
    if (
        t.tail is call
        and t.results is None
        and usena is None
        and len(parts) == 1
        and parts[0].facts.is_column
    ):
        return Expr(f"{parts[0].atom}.value_counts().sort_index()")  # which is only printed
    use = usena and next(
        (quoted(w) for w in ("no", "ifany", "always") if w.startswith(usena)), None
    )
    facts = Facts(
        "number",
        "series" if len(parts) == 1 else "matrix",
        complete=True,
        native=False,
        counts=True,
        groups=tuple(
            a.name or (a.value.id if isinstance(a.value, Name) else f"Var{place}")
            for place, a in enumerate(dots, 1)
        ),
    )
    if dnn is not None:  # the names show only in as.data.frame()
        facts = facts.but(groups=dnn.facts.value if isinstance(dnn.facts.value, tuple) else None)
    return Expr(invoke("rc.table", *parts, use_na=use), facts)


@rule("prop.table proportions", "x margin")
def _proportions(t: Context, call: Call, x: Expr, margin: float | None = None) -> Expr:
    if margin is None:
        return Expr(
            f'rc.op({x}, "/", rc.numbers({x}, flat=True).sum())', x.facts.but(complete=False)
        )
    if x.facts.form != "matrix" or margin not in (1, 2):
        raise Untranslatable("margin must be 1 or 2, on a table of two vectors.")
    total = f"np.asarray({x}).sum(axis={2 - int(margin)}, keepdims=True)"
    return Expr(f"{x.within(code.PRODUCT)} / {total}", x.facts.but(complete=False), code.PRODUCT)
