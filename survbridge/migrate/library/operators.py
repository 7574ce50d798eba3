"""Arithmetic, comparisons and logic."""

from __future__ import annotations

import math
import operator
from dataclasses import replace

from survbridge.migrate import code
from survbridge.migrate.code import Expr, invoke, literal, number, quoted
from survbridge.migrate.context import Context, choose
from survbridge.migrate.facts import (
    ANY,
    Facts,
    Fitted,
    Untranslatable,
    broadcast,
    constant,
    either,
    paired,
    shaped_like,
    vector,
)
from survbridge.migrate.library.places import constants, unnamed
from survbridge.migrate.registry import rule
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Call, Name, Node, is_call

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
_COMPARISONS = ("==", "!=", "<", ">", "<=", ">=")
_OPPOSITE = dict(zip(_COMPARISONS, ("!=", "==", ">=", "<=", ">", "<"), strict=True))
_NUMERIC = ("number", "field")


def _sides(t: Context, call: Call) -> tuple[Expr, Expr]:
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
    left, right = _sides(t, call)
    return arithmetic(left, str(call.name), right)


def _may_be_truths(facts: Facts, symbol: str) -> bool:
    """Logical values with NA must not reach NumPy as pandas' masked arrays, which sums skip."""
    unsure = facts.kind == "field" or (facts.kind == "atomic" and symbol not in ("+", "-"))
    return facts.kind == "logical" or (unsure and facts.form != "series")


def _without_second_name(left: Expr, right: Expr) -> tuple[Expr, Expr]:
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
    left, right = _without_second_name(left, right)
    a, b = left.facts, right.facts
    kinds = {"number" if side.numeric else side.kind for side in (a, b)}
    from_number = symbol == "-" and a.kind == "number"  # no date can be taken from a number
    dated = symbol in "+-" and not kinds <= set(_NUMERIC) and not from_number
    if a.kind == b.kind == "field" and symbol in ("+", "*"):  # both might be logical
        right = Expr(f"{right.atom}.astype(float)", b.but(kind="number"))
        b = right.facts
    usable = kinds <= set(_NUMERIC) or (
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


def _comparable(left: Expr, symbol: str, right: Expr) -> tuple[Expr, Expr] | None:
    """Return the sides so that Python's comparison is R's wherever neither is ``NA``."""
    left, right = _without_second_name(left, right)
    a, b, equality = left.facts, right.facts, symbol in ("==", "!=")
    if not paired(a, b):
        return None
    if "number" in (a.kind, b.kind):
        if a.kind == b.kind or ({a.kind, b.kind} <= set(_NUMERIC) and not equality):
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
    left, right = _sides(t, call)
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
    left, right = _sides(t, call)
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
    facts = vector("logical", a.size if a.flat else None, complete=True)
    return Expr(invoke("rc.op", x, '"%in%"', table.argument), facts)


@rule("%*%", "x y")
def _product(t: Context, call: Call, x: Expr, y: Expr) -> Expr:
    return Expr(invoke("rc.op", x, '"%*%"', y), Facts("number", "matrix", native=False))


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
        left, right = _sides(t, node)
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
    facts = vector("logical", value.facts.size if value.facts.flat else None, complete=True)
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


@rule("( {")
def _brackets(t: Context, call: Call) -> Expr:
    if len(call.values) != 1:
        raise Untranslatable("Several statements in braces cannot stand inside an expression.")
    inner = t.passed_on(call, call.values[0])
    return replace(inner, visible=inner.visible or (call.name == "(" and bool(inner.code)))


@rule("<- = <<-")
def _nested_assignment(t: Context, call: Call) -> Expr:
    raise Untranslatable("An assignment inside an expression is not supported.")
