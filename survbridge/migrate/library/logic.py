"""Comparisons, logic, and the tests of filters and of ``if``."""

from __future__ import annotations

import math
from dataclasses import replace

from survbridge.migrate import code
from survbridge.migrate.code import Expr, invoke, literal
from survbridge.migrate.context import Context, choose
from survbridge.migrate.facts import Facts, broadcast, constant, either, paired, shaped_like, vector
from survbridge.migrate.library.operators import (
    NUMERIC,
    aligned,
    as_number,
    general,
    infix,
    operands,
)
from survbridge.migrate.library.places import constants
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Call, Name, Node, is_call

_COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")
_OPPOSITE = dict(zip(_COMPARISONS, ("!=", "==", ">=", "<=", ">", "<"), strict=True))


def _comparable(left: Expr, symbol: str, right: Expr) -> tuple[Expr, Expr] | None:
    """Return the sides so that Python's comparison is R's wherever neither is ``NA``."""
    left, right = aligned(left, right)
    a, b, equality = left.facts, right.facts, symbol in ("==", "!=")
    if not paired(a, b):
        return None
    if "number" in (a.kind, b.kind):
        if a.kind == b.kind or ({a.kind, b.kind} <= set(NUMERIC) and not equality):
            return left, right  # pandas refuses to order text and numbers
        if (a.is_raw or b.is_raw) and not equality:
            return as_number(left), as_number(right)
    for column, word in ((a, b), (b, a)):
        if equality and word.kind == "text" and word.scalar and word.complete:
            plain = isinstance(word.value, str) and _is_word(word.value)
            if column.kind in ("text", "factor") or (column.kind in ("field", "atomic") and plain):
                return (left, right) if column.complete or column.form == "series" else None
    return None


def _is_word(text: str) -> bool:
    """Whether no number or logical value is spelled like this."""
    return text[:1].isalpha() and text not in ("TRUE", "FALSE", "Inf", "NaN")


def _has_no_na(facts: Facts) -> bool:
    return facts.complete or (isinstance(facts.value, float) and not math.isnan(facts.value))


@rule(" ".join(_COMPARISONS))
def _comparison(t: Context, call: Call) -> Expr:
    left, right = operands(t, call)
    symbol, a, b = str(call.name), left.facts, right.facts
    if (
        _is_truth(a)
        and b.kind == "logical"
        and isinstance(b.value, bool)
        and symbol in ("==", "!=")
    ):
        return left if b.value == (symbol == "==") else _not(t, call, left)
    sides = _comparable(left, symbol, right)
    if sides and _has_no_na(a) and _has_no_na(b):
        return _compared(sides[0], symbol, sides[1])
    if sides and all(_has_no_na(side.facts) or side.facts.form == "series" for side in sides):
        dtype = "string" if "text" in (a.kind, b.kind) else "Float64"
        found = _compared(_nullable(sides[0], dtype), symbol, _nullable(sides[1], dtype))
        return replace(found, facts=replace(found.facts, complete=False, nullable=True))
    return general(left, symbol, right, "logical", _has_no_na(a) and _has_no_na(b))


def _nullable(x: Expr, dtype: str) -> Expr:
    """Give a Series one of the types of pandas whose comparisons keep ``NA``."""
    if _has_no_na(x.facts):
        return x
    return Expr(f'{x.atom.removesuffix(".astype(float)")}.astype("{dtype}")', x.facts)


def _compared(left: Expr, symbol: str, right: Expr) -> Expr:
    a, b = left.facts, right.facts
    native = (a.native and b.native) or (a.kind == "text" and b.kind == "text")
    facts = broadcast(a, b).but(kind="logical", complete=True, native=native)
    return infix(left, symbol, right, code.COMPARISON, facts)


def _is_truth(facts: Facts) -> bool:
    return facts.kind == "logical" and facts.complete


@rule("& |")
def _logic(t: Context, call: Call) -> Expr:
    left, right = operands(t, call)
    return _joined(left, str(call.name), right) or general(left, str(call.name), right, "logical")


def _joined(left: Expr, symbol: str, right: Expr) -> Expr | None:
    a, b = left.facts, right.facts
    if not (all(_is_truth(side) or side.nullable for side in (a, b)) and paired(a, b)):
        return None
    # Brackets around an & inside an | are for the reader.
    left = (
        replace(left, precedence=code.NOT)
        if symbol == "|" and left.precedence == code.BIT_AND
        else left
    )
    gaps = a.nullable or b.nullable
    facts = broadcast(a, b).but(native=a.native and b.native, nullable=gaps, complete=not gaps)
    return infix(left, symbol, right, code.BIT_AND if symbol == "&" else code.BIT_OR, facts)


@rule("!", "x")
def _not(t: Context, call: Call, x: Expr) -> Expr:
    facts = x.facts
    if _is_truth(facts) and facts.scalar:
        value = None if facts.value is None else not facts.value
        return Expr(f"not {x.within(code.NOT)}", facts.but(value=value, native=True), code.NOT)
    if (
        _is_truth(facts)
        and facts.form == "series"
        and x.code.endswith(".isna()")
        and x.precedence == code.ATOM
    ):
        return Expr(x.code.removesuffix(".isna()") + ".notna()", facts.but())
    if facts.nullable or (
        _is_truth(facts) and (not facts.native or facts.form in ("array", "series"))
    ):
        return Expr(f"~{x.within(code.SIGN)}", facts.but(nullable=facts.nullable), code.SIGN)
    result = shaped_like(facts, "logical", facts.complete) if facts.flat else Facts("logical")
    return Expr(f"rc.negate({x})", result)


def _among(x: Expr, codes: Expr) -> Expr | None:
    """Find whole numbers in a column of any type. R finds 1 also where it is the text "1"."""
    values = constants(codes) if codes.facts.kind == "number" else None
    if not (x.facts.is_column and values and all(v in range(-9999, 10000) for v in values)):
        return None
    listed = [*values] * (x.facts.kind not in ("text", "factor")) + [literal(v) for v in values]
    made = f"{x.atom}.isin({literal(listed)})"
    return Expr(made, x.facts.but(kind="logical", complete=True)) if len(values) < 5 else None


@rule("%in%", "x table")
def _within(t: Context, call: Call, x: Expr, table: Expr) -> Expr:
    a, b = x.facts, table.facts
    words = b.kind == "text" and all(map(_is_word, constants(table) or [""]))
    texts = b.kind == "text" and (a.kind in ("text", "factor") or (a.atomic and words))
    numbers = a.kind == b.kind == "number"
    if a.is_column and b.flat and (numbers or (texts and b.complete)):
        listed = f"[{table}]" if b.scalar else table.loose
        listed = f"np.ravel({table})" if b.form in ("bare", "vector") else listed
        return Expr(f"{x.atom}.isin({listed})", a.but(kind="logical", complete=True))
    if a.kind != "date" and (found := _among(x, table)):
        return found
    facts = vector("logical", a.length, complete=True)
    return Expr(invoke("rc.op", x, '"%in%"', table.argument), facts)


def _opposite(node: Node) -> Node | None:
    """Return a test without ``!`` that is true where ``node`` is false."""
    if is_call(node, "("):
        return _opposite(node.values[0])
    if is_call(node, "!"):
        return node.values[0]
    if is_call(node, *_COMPARISONS):
        return replace(node, function=Name(_OPPOSITE[str(node.name)]))
    if is_call(node, "&", "|"):
        sides = (nodes.call("!", side) for side in node.values)
        return nodes.call("|" if node.name == "&" else "&", *sides)
    return None


def selection(t: Context, node: Node) -> Expr:
    """Translate a filter, in which ``NA`` counts as false."""
    if is_call(node, "("):
        return selection(t, node.values[0])
    if _is_truth((value := t.expr(node)).facts):
        return value
    opposite = _opposite(node.values[0]) if is_call(node, "!") else None
    if opposite is not None and t.expr(opposite).facts.kind == "logical":
        return selection(t, opposite)
    if is_call(node, "&", "|") and all(t.expr(v).facts.kind == "logical" for v in node.values):
        left, right = (selection(t, side) for side in node.values)
        if joined := _joined(left, str(node.name), right):
            return joined
    if is_call(node, *_COMPARISONS):
        left, right = operands(t, node)
        if sides := _comparable(left, str(node.name), right):
            result: Expr | None = _compared(sides[0], str(node.name), sides[1])
            for side in sides if node.name == "!=" else ():
                if result and not _has_no_na(side.facts):
                    result = _joined(result, "&", present(side))
            if result:
                return result
        elif node.name in ("==", "!=") and right.facts.scalar and (found := _among(left, right)):
            unlike = Expr(f"~{found}", found.facts, code.SIGN)
            return found if node.name == "==" else _joined(unlike, "&", present(left)) or value
    facts = vector("logical", value.facts.length, complete=True)
    made = f"rc.is_true({_spread(node, value)})"
    if value.facts.nullable:
        made = f"{value.atom}.to_numpy(bool, na_value=False)"
    return Expr(made, replace(facts, form="array"))


def present(x: Expr) -> Expr:
    """Mark what is not ``NA``."""
    column = x.atom.removesuffix(".astype(float)")
    made = f"{column}.notna()" if x.facts.form == "series" else f"pd.notna({x})"
    return Expr(made, x.facts.but(kind="logical", complete=True))


def _spread(node: Node, test: Expr) -> str:
    """``rc.condition`` and ``rc.is_true`` take the arguments of ``rc.op`` directly."""
    general = test.code.startswith("rc.op(") and test.precedence == code.ATOM
    return test.code[len("rc.op(") : -1] if general and is_call(node, *_COMPARISONS) else test.code


def condition(t: Context, node: Node) -> Expr:
    """Translate the test of ``if``, where R stops at ``NA`` and Python would go on."""
    test = t.expr(node)
    if _is_truth(test.facts) and test.facts.scalar:
        return test
    return Expr(f"rc.condition({_spread(node, test)})", constant("logical", None))


@rule("&& ||")
def _short_circuit(t: Context, call: Call) -> Expr:
    left, right = (condition(t, side) for side in call.values)
    word, precedence = ("and", code.AND) if call.name == "&&" else ("or", code.OR)
    return infix(left, word, right, precedence, constant("logical", None))


@rule("if")
def _conditional(t: Context, call: Call) -> Expr:
    test = condition(t, call.values[0])
    yes, no = t.expr(call.values[1]), t.expr(call.values[2]) if call.values[2:] else code.NONE
    return choose(test.within(code.OR), yes, no, either(yes.facts, no.facts))
