"""Text from single values, as f-strings.

Python spells a few numbers otherwise than R does: ``nan``, ``100000``, ``0.0001``. So numbers go
into an f-string only where the text is shown, or where they are sure to be spelled alike.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from survbridge.migrate.code import OR, Expr, escaped, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import constant
from survbridge.migrate.library.places import unnamed
from survbridge.rsyntax.nodes import Call, Node, is_call

_Pieces = list[str | tuple[Expr, str]]  # fixed text, and values with their formats
_FIELD = re.compile(r"(%%|%[-+ 0]*\d*(?:\.\d+)?[dfegs])")


def _field(x: Expr, spec: str) -> _Pieces | None:
    x = unnamed(x) or x
    facts, of_text = x.facts, spec.endswith("s")
    if facts.kind == "text" and isinstance(facts.value, str) and spec == "s":
        return [facts.value]
    if not facts.scalar or re.search(r"[\\'{}#\n]|.{70}", x.code):  # too much for an f-string
        return None
    if facts.kind == "text" and facts.complete and of_text:
        return [(x, spec[:-1])]
    return [(x, spec)] if facts.kind == "number" and not of_text else None


def _plain_field(x: Expr, digits: int) -> _Pieces | None:
    if x.facts.kind == "text" or x.facts.count is not None:
        return _field(x, "s" if x.facts.kind == "text" else "")
    # cat() shows all 8 digits of 12345678, and no format of Python's does both that and 0.3333333.
    fits = digits == 15 or (x.facts.number is not None and abs(x.facts.number) < 10**digits - 1)
    return _field(x, f".{digits}g") if fits else None


def _formatted(t: Context, call: Call) -> _Pieces | None:
    if not call.values or any(a.name for a in call.arguments):
        return None
    template, *values = map(t.expr, call.values)
    if not isinstance(template.facts.value, str):
        return None
    pieces: _Pieces = []
    for place, part in enumerate(_FIELD.split(template.facts.value)):
        found: _Pieces | None = None
        if part == "%%" or (place % 2 == 0 and "%" not in part):
            found = [part.replace("%%", "%")]
        elif part == "%s" and values:
            found = _plain_field(values.pop(0), 15)
        elif place % 2 and values and (match := re.fullmatch(r"%(-?)(\+?0?\d*)(\.\d+)?(.)", part)):
            left, width, precision, kind = match.groups("")
            side = "<" if left else ">" if kind == "s" and width else ""
            spec = side + width + (".0f" if kind == "d" else precision + kind)
            found = None if left and width[:1] == "0" else _field(values.pop(0), spec)
        if found is None:
            return None
        pieces += found
    return None if values else pieces


def _pasted(t: Context, call: Call) -> _Pieces | None:
    options = {a.name: t.expr(a.value).facts.value for a in call.arguments if a.name}
    sep = options.get("sep", " " * (call.name == "paste"))
    if options.keys() - {"sep", "collapse"} or not isinstance(sep, str):
        return None
    return _joined(t, [a.value for a in call.arguments if not a.name], sep, 15)


def _pieces(t: Context, node: Node, digits: int) -> _Pieces | None:
    if is_call(node, "paste", "paste0", "sprintf") and node.name not in t.variables:
        return (_formatted if node.name == "sprintf" else _pasted)(t, node)
    return _plain_field(t.expr(node), digits)


def _joined(t: Context, parts: Sequence[Node], sep: str, digits: int) -> _Pieces | None:
    pieces: _Pieces = []
    for place, part in enumerate(parts):
        if (found := _pieces(t, part, digits)) is None:
            return None
        pieces += [sep * bool(place), *found]
    return pieces


def _written(pieces: _Pieces) -> Expr:
    pieces = [piece for piece in pieces if piece]
    values = [piece for piece in pieces if not isinstance(piece, str)]
    if not values:
        text = "".join(map(str, pieces))
        return Expr(quoted(text), constant("text", text))
    if len(pieces) == 1 and values[0][0].facts.kind == "text" and not values[0][1]:
        return values[0][0]
    body = "".join(
        re.sub(r"[{}]", r"\g<0>\g<0>", escaped(piece, '"'))
        if isinstance(piece, str)
        else "{" + piece[0].within(OR).replace('"', "'") + f":{piece[1]}" * bool(piece[1]) + "}"
        for piece in pieces
    )
    return Expr(f'f"{body}"', constant("text", None))


def shown_text(t: Context, parts: Sequence[Node], sep: str = "", digits: int = 15) -> Expr | None:
    """Join single values for a message or a label, with numbers to ``digits`` places."""
    pieces = _joined(t, parts, sep, digits)
    numeric = any(not isinstance(piece, str) and piece[1].endswith("g") for piece in pieces or ())
    if not pieces or (numeric and "options" in t.words and t.words & {"digits", "scipen"}):
        return None
    return _written(pieces)


def exact_text(t: Context, call: Call) -> Expr | None:
    """Translate ``paste`` or ``sprintf`` of single values, if Python's text will be R's."""
    pieces = _formatted(t, call) if call.name == "sprintf" else _pasted(t, call)
    values = [piece for piece in pieces or () if not isinstance(piece, str)]
    if not pieces or any(not x.facts.complete or spec == ".15g" for x, spec in values):
        return None
    return _written(pieces)
