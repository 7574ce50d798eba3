"""Splits R source text into tokens."""

from __future__ import annotations

import re
from typing import NamedTuple

from survbridge.errors import FormulaError


class Token(NamedTuple):
    kind: str  # number, string, name, word (reserved), operator, newline, comment or end
    text: str  # for strings and back-quoted names, the value with escapes resolved
    start: int
    end: int


CONSTANTS = frozenset(
    ["TRUE", "FALSE", "NULL", "NA", "NA_integer_", "NA_real_", "NA_character_", "NA_complex_"]
)
RESERVED = CONSTANTS.union(
    ["if", "else", "for", "in", "while", "repeat", "function", "break", "next", "Inf", "NaN"]
)
# Letters of any script, with the combining marks that Python's \w leaves out.
NAME_PATTERN = r"(?:[^\W\d_]|\.(?![0-9]))[\w.\u0300-\u036f\u064b-\u065f]*"

_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]+)
    |(?P<newline>\n)
    |(?P<comment>\#[^\n]*)
    |(?P<number>(?:0[xX][0-9a-fA-F]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?:L|i\b)?)
    |(?P<raw>[rR]["']-*[(\[{{])
    |(?P<name>{NAME_PATTERN}|_(?!\w))
    |(?P<quoted>"(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'|`(?:[^`\\]++|\\.)*+`)
    |(?P<operator><<-|->>|:::|<-|->|<=|>=|==|!=|&&|\|\||\|>|::|:=|\*\*|\[\[|%[^%\n]*%
        |[-+*/^<>=!&|~?:$@,;()\[\]{{}}\\])""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(
    r"\\(?:(?P<octal>[0-7]{1,3})|(?P<hex>x[0-9a-fA-F]{1,2}|u[0-9a-fA-F]{1,4}|U[0-9a-fA-F]{1,8}"
    r"|[uU]\{[0-9a-fA-F]{1,8}\})|(?P<single>.))",
    re.DOTALL,
)
_ADVICE = {
    "%": "; R writes %% for the remainder",
    "_": "; a name that starts with it goes between back-quotes",
}
ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


def error_at(source: str, offset: int, problem: str) -> FormulaError:
    """Build an error that shows the line and points at the place."""
    line_start = source.rfind("\n", 0, offset) + 1
    line = source[line_start:].partition("\n")[0]
    column = offset - line_start
    skipped = max(0, column - 70)
    shown = "".join(c if c.isprintable() else " " for c in line[skipped : column + 30])
    where = f"column {column + 1}"
    if "\n" in source.strip():
        line_number = source.count("\n", 0, offset) + 1
        where = f"line {line_number}, {where}"
    return FormulaError(f"{problem} (at {where}):\n  {shown}\n  {' ' * (column - skipped)}^")


def tokenize(source: str) -> list[Token]:
    """Return the tokens of ``source``, comments included, closed by an ``end`` token."""
    tokens: list[Token] = []
    position = 0
    while position < len(source):
        match = _TOKEN.match(source, position)
        if match is None:
            found = source[position]
            problem = "This quote is never closed" if found in "\"'`" else f"Unexpected {found!r}"
            problem += _ADVICE.get(found, "")
            raise error_at(source, position, problem)
        kind, text, end = str(match.lastgroup), match.group(), match.end()
        if kind == "raw":
            closer = {"(": ")", "[": "]", "{": "}"}[text[-1]] + text[2:-1] + text[1]
            close = source.find(closer, end)
            if close < 0:
                raise error_at(source, position, "This raw string is never closed")
            kind, text, end = "string", source[end:close], close + len(closer)
        elif kind == "quoted":
            if text == "``":
                raise error_at(source, position, "A name cannot be empty")
            kind = "name" if text[0] == "`" else "string"
            text = _unescape(source, position + 1, end - 1)
        elif kind == "name" and text in RESERVED:
            kind = "word"
        elif kind == "operator" and text == "**":
            text = "^"
        if kind != "space":
            tokens.append(Token(kind, text, position, end))
        position = end
    tokens.append(Token("end", "", len(source.rstrip()), len(source)))
    return tokens


def _unescape(source: str, start: int, end: int) -> str:
    def resolve(match: re.Match[str]) -> str:
        if single := match["single"]:
            if single in ESCAPES or single in "\\\"'` \n":
                return ESCAPES.get(single, single)
        else:
            code = (
                int(match["octal"], 8) if match["octal"] else int(match["hex"].strip("xuU{}"), 16)
            )
            if 0 < code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF:
                return chr(code)
        raise error_at(source, start + match.start(), f"Unknown escape {match.group()!r}")

    return _ESCAPE.sub(resolve, source[start:end])
