"""Arithmetic, and brackets."""

from __future__ import annotations

import math
import operator
from dataclasses import replace

from survbridge.migrate import code
from survbridge.migrate.code import Expr, invoke, number, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import (
    ANY,
    Facts,
    Fitted,
    Untranslatable,
    broadcast,
    constant,
    paired,
    shaped_like,
    vector,
)
from survbridge.migrate.library.places import unnamed
from survbridge.migrate.registry import rule
from survbridge.rsyntax.nodes import Call, Name, is_call

_ARITHMETIC = {
    "+": ("+", code.SUM, operator.add),
    "-": ("-", code.SUM, operator.sub),
    "*": ("*", code.PRODUCT, operator.mul),
    "/": ("/", code.PRODUCT, operator.truediv),
    "%%": ("%", code.PRODUCT, operator.mod),
    "%/%": ("//", code.PRODUCT, operator.floordiv),
    "^": ("**", code.POWER, math.pow),
}
# Python's own numbers raise an error, or turn complex, where R's give Inf or NaN.
_UFUNCS = {"/": "np.divide", "^": "np.float_power"}
NUMERIC = ("number", "field")


def operands(t: Context, call: Call) -> tuple[Expr, Expr]:
    if len(call.values) != 2:
        raise Untranslatable(f"{call.name} needs two operands.")
    left, right = t.expr(call.values[0]), t.expr(call.values[1])
    is_code = right.code.isdigit() and len(right.code) < 5
    if call.name in ("==", "!=") and left.facts.kind in ("factor", "text") and is_code:
        right = Expr(quoted(right.code), constant("text", right.code))  # as R compares them
    return left, right


def infix(left: Expr, symbol: str, right: Expr, precedence: int, facts: Facts) -> Expr:
    tighter = precedence in (code.POWER, code.COMPARISON)
    second = right.within(code.SIGN if precedence == code.POWER else precedence + 1)
    return Expr(f"{left.within(precedence + tighter)} {symbol} {second}", facts, precedence)


def general(left: Expr, symbol: str, right: Expr, kind: str, complete: bool = False) -> Expr:
    """Leave an operation to ``rcompat.op``."""
    a, b = left.facts, right.facts
    facts = Facts(kind, native=False) if kind == "logical" or (a.atomic and b.atomic) else ANY
    facts = replace(facts, by_hand=a.by_hand or b.by_hand)
    if a.flat and b.flat:
        size = a.size if b.size == 1 or a.size == b.size else b.size if a.size == 1 else None
        if isinstance(a.size, int) and isinstance(b.size, int):
            size = max(a.size, b.size) if a.size and b.size else 0
        facts = vector(kind, size, a.named or b.named, complete)
        if b.scalar or a.scalar or a.index == b.index:
            facts = replace(facts, index=broadcast(a, b).index)
    elif a.kind == "frame" and kind != "logical":
        facts = numeric_frame(a)
    return Expr(invoke("rc.op", left.argument, quoted(symbol), right.argument), facts)


def numeric_frame(frame: Facts) -> Facts:
    """Return the facts of a data frame after arithmetic on all of it."""
    columns = frame.columns and dict.fromkeys(frame.columns, Facts("atomic"))
    return frame.but(columns=columns, other=None, owned=True)


def as_number(x: Expr) -> Expr:
    """Turn logical values into numbers, which NumPy would otherwise add as truths."""
    facts = x.facts
    if facts.kind == "number":
        return x
    if facts.kind == "logical" and facts.scalar and facts.value is not None:
        return number(float(facts.value))
    truths = facts.form == "series" or (facts.complete and facts.form == "array")
    if facts.is_raw or (facts.kind == "logical" and truths):
        return Expr(f"{x.atom}.astype(float)", facts.but(kind="number"))
    if facts.flat:
        return Expr(f"rc.numbers({x})", shaped_like(facts, "number", facts.complete))
    return Expr(f"rc.numbers({x})", Facts("number", native=False))


@rule("+ - * / ^ %% %/%")
def _arithmetic(t: Context, call: Call) -> Expr:
    if call.name == "/" and is_call(call.values[-1], "ddays", "dweeks", "dmonths", "dyears"):
        return t.expr(replace(call, function=Name(".per")))
    if len(call.values) == 1 and call.name in ("+", "-"):
        x = t.expr(call.values[0])
        if x.facts.kind == "frame" or x.facts.kind == "any":
            return arithmetic(number(-1 if call.name == "-" else 1), "*", x)
        if x.facts.kind == "logical":  # -FALSE is 0, where the float would be -0
            return arithmetic(number(0), str(call.name), x)
        x = as_number(x)
        if call.name == "+":
            return x
        held = None if x.facts.number is None else -x.facts.number
        value: object = None if x.facts.value is None else held
        if isinstance(x.facts.value, tuple):
            value = tuple(-number for number in x.facts.value)
        facts = x.facts.but(
            value=value, held=held, labelled=x.facts.labelled, inexact=x.facts.inexact
        )
        return Expr(f"-{x.within(code.POWER)}", facts, code.SIGN)
    left, right = operands(t, call)
    return arithmetic(left, str(call.name), right)


def _may_be_truths(facts: Facts, symbol: str) -> bool:
    """Logical values with NA must not reach NumPy as pandas' masked arrays, which sums skip."""
    unsure = facts.kind == "field" or (facts.kind == "atomic" and symbol not in ("+", "-"))
    return facts.kind == "logical" or (unsure and facts.form != "series")


def aligned(left: Expr, right: Expr) -> tuple[Expr, Expr]:
    """R drops the name of a single estimate beside a longer vector, or after other names."""
    a, b = left.facts, right.facts
    if paired(a, b):
        return left, right
    if isinstance(b.size, Fitted) and a.is_column:
        return left, by_position(right, a.size)
    if isinstance(a.size, Fitted) and b.is_column:
        return by_position(left, b.size), right
    if (a.labelled and a.form == "series") or _is_long(a):
        right = unnamed(right) or right
    return (unnamed(left) or left) if _is_long(b) else left, right


def by_position(x: Expr, size: object) -> Expr:
    """Take a fit's values by row for those of ``size`` rows. Another length will be an error."""
    made = x.code if x.facts.bare else f"{x.atom}.to_numpy()"
    facts = replace(x.facts, form="array", size=size, index=None, named=False)
    return replace(x, facts=facts) if x.facts.bare else Expr(made, facts)


def _is_long(x: Facts) -> bool:
    return (x.is_column and x.size != 1) or (x.flat and isinstance(x.size, int) and x.size > 1)


def arithmetic(left: Expr, symbol: str, right: Expr) -> Expr:
    """Translate one arithmetic operation."""
    left, right = (as_number(x) if _may_be_truths(x.facts, symbol) else x for x in (left, right))
    left, right = aligned(left, right)
    a, b = left.facts, right.facts
    kinds = {"number" if side.numeric else side.kind for side in (a, b)}
    from_number = symbol == "-" and a.kind == "number"  # no date can be taken from a number
    dated = symbol in "+-" and not kinds <= set(NUMERIC) and not from_number
    if a.kind == b.kind == "field" and symbol in ("+", "*"):  # both might be logical
        right = Expr(f"{right.atom}.astype(float)", b.but(kind="number"))
        b = right.facts
    usable = kinds <= set(NUMERIC) or (
        "number" in kinds and kinds <= {"number", "atomic", "any"} and not dated
    )
    whole_division = symbol in ("%%", "%/%") and not (a.complete and b.number and b.complete)
    if not usable or not paired(a, b) or whole_division:
        kind = "number" if not dated or a.kind == b.kind == "date" else "atomic"
        return general(left, symbol, right, kind)
    return _plain(left, symbol, right)


def _plain(left: Expr, symbol: str, right: Expr) -> Expr:
    """Write Python's operator, or a ufunc where Python's own numbers might raise an error."""
    a, b = left.facts, right.facts
    python, precedence, compute = _ARITHMETIC[symbol]
    natural = b.number is not None and b.number >= 0 and b.number.is_integer()
    if symbol == "^":
        safe, finite = natural or (a.number or 0) > 0, b.number in range(5)
    else:
        safe = finite = symbol in ("+", "-", "*") or bool(b.number)
    facts = broadcast(a, b).but(
        kind="any" if "any" in (a.kind, b.kind) else "number",
        complete=a.complete and b.complete and finite,
        native=a.native and b.native,
        labelled=broadcast(a, b).labelled,
        inexact=a.inexact or b.inexact,
        by_hand=a.by_hand or b.by_hand,
        numeric=all(side.numeric or side.kind == "number" for side in (a, b))
        and "any" in (a.kind, b.kind),
    )
    if a.number is not None and b.number is not None:
        try:
            value, safe = float(compute(a.number, b.number)), True
            written = a.value is not None and b.value is not None
            facts = facts.but(
                value=value if written else None, held=value, complete=math.isfinite(value)
            )
        except (ArithmeticError, ValueError):
            safe = False
    if facts.native and not safe and symbol in _UFUNCS:
        return Expr(invoke(_UFUNCS[symbol], left, right), replace(facts, native=False))
    return infix(left, python, right, precedence, facts)


@rule("%*%", "x y")
def _product(t: Context, call: Call, x: Expr, y: Expr) -> Expr:
    return Expr(invoke("rc.op", x, '"%*%"', y), Facts("number", "matrix", native=False))


@rule("( {")
def _brackets(t: Context, call: Call) -> Expr:
    if len(call.values) != 1:
        raise Untranslatable("Several statements in braces cannot stand inside an expression.")
    inner = t.passed_on(call, call.values[0])
    return replace(inner, visible=inner.visible or (call.name == "(" and bool(inner.code)))
