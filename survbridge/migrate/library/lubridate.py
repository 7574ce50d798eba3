"""lubridate: reading dates, their parts, and the time between two."""

from __future__ import annotations

from survbridge.migrate.code import Expr, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable, array, vector
from survbridge.migrate.library.tidyselect import template
from survbridge.migrate.registry import rule
from survbridge.rsyntax.nodes import Call, Node, Number, is_call

_DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}  # in a duration


@rule("ymd mdy dmy", "x")
def _parse(t: Context, call: Call, x: Expr) -> Expr:
    if not (x.facts.atomic or x.facts.kind == "any"):
        raise Untranslatable(f"{call.name}() is supported for a vector.")
    made = invoke("rc.parse_date", x.argument, quoted(str(call.name)))
    return Expr(made, vector("date", x.facts.length))


@rule("year month day mday", "x")
def _part(t: Context, call: Call, x: Expr) -> Expr:
    if x.facts.kind not in ("date", "field", "atomic", "any"):
        raise Untranslatable(f"{call.name}() is supported for dates.")
    part = str(call.name).replace("mday", "day")
    if x.facts.kind == "date" and x.facts.form == "series":
        return Expr(f"{x.atom}.dt.{part}.astype(float)", x.facts.but(kind="number"))
    facts = array("number", x.facts.length)
    return Expr(f"pd.Series({x}).dt.{part}.to_numpy(float)", facts)


@rule("time_length", "x unit")
def _length(t: Context, call: Call, x: Node, unit: str) -> Expr:
    """Translate the length of a span that is written out. Python holds no such value."""
    unit, exact = unit.removesuffix("s"), is_call(x, "as.duration")
    span = x.values[0] if is_call(x, "as.duration") and len(x.values) == 1 else x
    ends = span.values if isinstance(span, Call) and not any(a.name for a in span.arguments) else ()
    forward = is_call(span, "%--%", "interval")
    if len(ends) != 2 or unit not in _DAYS or not (forward or is_call(span, "-", "difftime")):
        raise Untranslatable("A duration is supported as that of an interval between two dates.")
    if forward and not exact and unit in ("month", "year"):
        raise Untranslatable("Months and years of the calendar are not supported as units.")
    kinds = {t.expr(end).facts.kind for end in ends}
    if kinds != {"date"}:
        raise Untranslatable("Both ends of the interval must be known to be dates.")
    start, end = ends if forward else ends[::-1]
    source = "as.numeric(B - A)" + " / N" * (unit != "day")
    return t.expr(template(source, A=start, B=end, N=Number(_DAYS[unit])))


@rule(".per", "span unit")
def _per(t: Context, call: Call, span: Node, unit: Node) -> Expr:
    """``span / dyears(1)``, and its kin."""
    assert isinstance(unit, Call)
    if unit.values not in ((), (Number(1),)):
        raise Untranslatable(f"A span is divided only by {unit.name}(1).")
    span = span.values[0] if is_call(span, "(") else span
    span = span if is_call(span, "as.duration") else template("as.duration(X)", X=span)
    return _length(t, call, span, str(unit.name)[1:])
