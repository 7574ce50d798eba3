"""Writes a syntax tree as R's ``deparse`` does, which is where R's term labels come from."""

from __future__ import annotations

import math
import re

from survbridge.rsyntax.nodes import Call, Constant, Name, Node, Number, String, fold
from survbridge.rsyntax.parser import PREFIX_POWER, infix_power
from survbridge.rsyntax.tokens import ESCAPES, NAME_PATTERN, RESERVED

_SYNTACTIC = re.compile(NAME_PATTERN)
_ESCAPED = {character: "\\" + letter for letter, character in ESCAPES.items()}
_UNSPACED = frozenset(["/", "^", ":", "$", "@", "::", ":::", "%%", "%/%"])
_ATOM = 100


def deparse(node: Node, *, exact: bool = False) -> str:
    """Return R source for ``node``. Numbers keep 15 digits as in R, or every digit if ``exact``."""
    if isinstance(node, Name):
        return quote_name(node.id)

    def combine(node: Node, parts: list[tuple[str, int]]) -> tuple[str, int]:
        if isinstance(node, Call):
            return _call(node, parts[0][0], parts[1:])
        if isinstance(node, Number):
            text = number_text(node.value)
            if node.integer:
                text = f"{int(node.value)}L"
            elif exact and math.isfinite(node.value) and float(text) != node.value:
                text = repr(float(node.value))
            return text, PREFIX_POWER["-"] if node.value < 0 else _ATOM
        if isinstance(node, Name):
            return quote_name(node.id), _ATOM
        if isinstance(node, String):
            return quote(node.value), _ATOM
        return node.word if isinstance(node, Constant) else "", _ATOM

    return fold(node, combine)[0]


def number_text(value: float) -> str:
    """Write a number as R's ``as.character`` does: 15 digits, in the shorter notation."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    if value == 0:
        return "0"
    if abs(value) < 1e15 and not value % 1 and value % 100_000:  # too few zeros for an exponent
        return f"{value:.0f}"
    mantissa, exponent = f"{value:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = max(0, len(mantissa.partition(".")[2]) - int(exponent))
    return min(f"{value:.{decimals}f}", f"{mantissa}e{exponent}", key=len)


def quote(text: str, mark: str = '"') -> str:
    """Write text between quotation marks, with R's escapes."""

    def escape(character: str) -> str:
        if character in (mark, "\\"):
            return "\\" + character
        if character < " " or character == "\x7f":
            return _ESCAPED.get(character, f"\\{ord(character):03o}")
        return character

    return mark + "".join(map(escape, text)) + mark


def quote_name(name: str) -> str:
    """Back-quote a name unless R can read it bare."""
    return name if _SYNTACTIC.fullmatch(name) and name not in RESERVED else quote(name, "`")


def _call(node: Call, function: str, parts: list[tuple[str, int]]) -> tuple[str, int]:
    """Return the text of a call and how tightly it binds, given the same for its arguments."""
    symbol = node.function.id if isinstance(node.function, Name) else ""
    texts = [text for text, _ in parts]
    listed = [
        text if argument.name is None else f"{quote_name(argument.name)} = {text}".rstrip(" =")
        for argument, text in zip(node.arguments, texts, strict=True)
    ]
    power = infix_power(symbol)

    def operand(index: int, needed: int) -> str:
        return texts[index] if parts[index][1] >= needed else f"({texts[index]})"

    match symbol, len(parts):
        case "(", 1:
            return f"({texts[0]})", _ATOM
        case "{", _:
            return "{ " + "; ".join(texts) + " }", _ATOM
        case "[" | "[[", count if count:
            return f"{operand(0, power)}{symbol}{', '.join(listed[1:])}{']' * len(symbol)}", _ATOM
        case "function", count if count:
            return f"function({', '.join(listed[:-1])}) {texts[-1]}", 1
        case ("if" | "while", 2) | ("if", 3):
            return f"{symbol} ({texts[0]}) " + " else ".join(texts[1:]), 1
        case "for", 3:
            return f"for ({texts[0]} in {texts[1]}) {texts[2]}", 1
        case ("repeat", 1) | ("break" | "next", 0):
            return " ".join([symbol, *texts]), 1
        case _, 1 if symbol in PREFIX_POWER:
            needed = 0 if _is_prefix(node.values[0]) else PREFIX_POWER[symbol]
            return symbol + operand(0, needed), PREFIX_POWER[symbol]
        case _, 2 if power and symbol != "(":
            from_right = symbol in ("^", "<-", "<<-", "=")
            left = operand(0, power + from_right)
            right = operand(1, 0 if _is_prefix(node.values[1]) else power + (not from_right))
            gap = "" if symbol in _UNSPACED else " "
            return f"{left}{gap}{symbol}{gap}{right}", power
    return f"{function}({', '.join(listed)})", _ATOM


def _is_prefix(node: Node) -> bool:
    """Tell whether a node opens with its own operator, and so needs no brackets on the right."""
    if not isinstance(node, Call):
        return False
    opens_with_word = node.name in ("if", "for", "while", "repeat", "function")
    return opens_with_word or (node.name in PREFIX_POWER and len(node.arguments) == 1)
