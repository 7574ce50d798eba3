"""Tests for missing values, and ``ifelse``."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from survbridge.migrate import code
from survbridge.migrate.code import Expr, invoke
from survbridge.migrate.context import Context, choose
from survbridge.migrate.facts import Facts, Untranslatable, array, constant, either, shaped_like
from survbridge.migrate.library.logic import present, selection
from survbridge.migrate.library.operators import as_number
from survbridge.migrate.library.vectors import WIDENING, argument, as_float
from survbridge.migrate.registry import rule
from survbridge.rcompat.expecting import are_codes
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Call, is_call


@rule("is.na", "x")
def _is_na(t: Context, call: Call, x: Expr) -> Expr:
    facts = x.facts
    if facts.kind in ("list", "surv"):
        raise Untranslatable(f"is.na() of a {facts.kind} is not supported.")
    if facts.form == "series":
        return Expr(f"{x.atom}.isna()", facts.but(kind="logical", complete=True))
    if facts.kind == "number" and facts.bare:
        return Expr(f"np.isnan({x})", facts.but(kind="logical", complete=True, native=False))
    if facts.kind == "text" and facts.bare:
        return Expr(f"pd.isna({x})", facts.but(kind="logical", complete=True, native=True))
    return Expr(f"rc.is_na({x})", shaped_like(facts, "logical", complete=True))


@rule("is.finite is.infinite", "x")
def _is_finite(t: Context, call: Call, x: Expr) -> Expr:
    x = as_number(x)
    function = "np.isfinite" if call.name == "is.finite" else "np.isinf"
    return Expr(f"{function}({x})", x.facts.but(kind="logical", complete=True, native=False))


@rule("is.null", "x")
def _is_null(t: Context, call: Call, x: Expr) -> Expr:
    if (x.facts.value is not None or x.code[0] in "[{") and not code.is_identifier(x.code):
        return Expr("False", constant("logical", False))
    return Expr(f"{x.within(code.BIT_OR)} is None", constant("logical", None), code.COMPARISON)


def _where_known(t: Context, call: Call, mask: Facts) -> str | None:
    """List where the test holds, and then where else it is not ``NA``."""
    test = call.values[0]
    if call.arguments[0].name or any(a.name in ("test", "condition") for a in call.arguments):
        return None
    holds, fails = selection(t, test), selection(t, nodes.call("!", test))
    if not holds.facts.is_column or not fails.facts.is_column:
        return None
    if is_call(test, "==", "<", ">", "<=", ">="):
        column, other = map(t.expr, test.values)
        if column.facts.form == "series" and other.facts.scalar and other.facts.complete:
            fails = present(column)
    return f"[{holds}, {fails}]"


def _alike(x: Expr, other: Expr, test: Expr) -> Expr:
    """Give a branch the type of the other, if it is ``NA`` or a column that the test counts on."""
    if x.code == "pd.NA" and other.facts.kind == "text":
        return Expr("None", constant("text", None, complete=False))
    # Where every test fails R's result is logical, and all NA: as a number it is the same.
    numeric = x.code == "pd.NA" or (x.facts.is_raw and f'{x}.astype("Float64")' in test.code)
    return as_number(x) if numeric and other.facts.kind == "number" else x


def chosen_from(facts: Facts, *values: Expr | None) -> Facts:
    """Add the words that a choice among ``values`` may give, if pandas sorts them as R does."""
    words: set[str] = set()
    for part in (value.facts for value in values if value and value.code != "None"):
        if not isinstance(part.codes, frozenset) and not isinstance(part.value, str):
            return facts
        words |= part.codes if isinstance(part.codes, frozenset) else {part.value}
    return replace(facts, codes=frozenset(words)) if are_codes(pd.Series(list(words))) else facts


@rule("ifelse", "test yes no")
def ifelse(t: Context, call: Call, test: Expr, yes: Expr, no: Expr) -> Expr:
    given = argument(yes), argument(no)
    yes, no = _alike(yes, no, test), _alike(no, yes, test)
    a, b, mask = yes.facts, no.facts, test.facts
    alike = a.kind == b.kind and a.kind in ("number", "text")
    sure = mask.kind == "logical" and mask.complete
    fits = all(f.scalar or (f.flat and f.size is not None and f.size == mask.size) for f in (a, b))
    complete = sure and fits and a.complete and b.complete
    if alike and sure and fits and (mask.form == "array" or mask.is_column):
        floated = [
            as_float(x)
            if x.facts.value is not None
            else f"float({x})"
            if x.facts.scalar and x.facts.native and a.kind == "number"
            else x
            for x in (yes, no)
        ]
        return Expr(
            invoke("np.where", test, *floated),
            chosen_from(array(a.kind, mask.size, complete), yes, no),
        )
    if (
        alike
        and sure
        and mask.scalar
        and a.scalar
        and b.scalar
        and "None" not in (yes.code, no.code)
    ):
        return choose(test.within(code.OR), yes, no, either(a, b).but())
    if alike and fits and (known := _where_known(t, call, mask)):
        branches = f"[{as_float(yes)}, {as_float(no)}]"
        made = invoke("np.select", known, branches, "np.nan" if a.kind == "number" else "None")
        return Expr(made, chosen_from(array(a.kind, mask.size), yes, no))
    # With no test that is true or false, the result is logical whatever the branches are.
    kind = (
        a.kind
        if a.kind == b.kind
        and a.kind in WIDENING
        and (sure or a.kind == "logical")
        and mask.size != 0
        else "atomic"
    )
    if kind == "atomic" and {a.kind, b.kind} <= {"number", "logical"}:
        kind = "field"
    return Expr(invoke("rc.ifelse", test, *given), shaped_like(mask, kind, complete))
