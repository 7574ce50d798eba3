"""Breaks long lines of Python at their brackets, much as formatters do."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator

from survbridge.results.printing import printable

WIDTH = 88
INDENT = "    "
_PIECE = re.compile(r'''""".*?"""|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|lambda [^:]*:|.''', re.DOTALL)
_OPERATORS = (("if", "else"), ("or", "and"), ("|", "&"), ("+", "-"), ("*", "/"))


def comment(text: str, indent: str = "") -> list[str]:
    """Write text as comment lines, whatever characters it holds."""
    lines = []
    for line in text.expandtabs(4).splitlines() or [""]:
        # Python would take "coding:" near the top of a file for the file's encoding.
        line = re.sub(r"coding(?=[:=])", "coding ", printable(line)).rstrip()
        parts = (
            [line]
            if len(indent + line) <= WIDTH - 2
            else textwrap.wrap(line, WIDTH - 2 - len(indent))
        )
        lines += [f"{indent}# {part}".rstrip() for part in parts]
    return lines


def _outside(code: str) -> Iterator[tuple[int, str]]:
    """Yield the pieces that no bracket encloses, outermost brackets included, with their places."""
    depth = 0
    for match in _PIECE.finditer(code):
        piece = match.group()
        depth -= piece in (")", "]", "}")
        if depth == 0:
            yield match.start(), piece
        depth += piece in ("(", "[", "{")


def _cut(code: str, places: list[int]) -> list[str]:
    return [code[a:b].strip() for a, b in zip([0, *places], [*places, len(code)], strict=True)]


def _links(code: str) -> list[int]:
    """Find where a chain of method calls can be broken."""
    found = [p for p, piece in _outside(code) if piece == "." and re.match(r"\.\w+[(\[]", code[p:])]
    chained = not any(piece == " " for _, piece in _outside(code))
    return [p for p in found if code[:p] not in ("rc", "np", "pd", "sb", "plt")] if chained else []


def _operators(code: str) -> list[int]:
    spaces = [place for place, piece in _outside(code) if piece == " "]
    for symbols in _OPERATORS:
        if found := [p for p in spaces if code[p:].startswith(tuple(f" {s} " for s in symbols))]:
            return found
    return []


def wrap(code: str, indent: str = "", enclosed: bool = False) -> list[str]:
    """Return the lines of one statement, or of one argument if ``enclosed``."""
    if max(map(len, (indent + code).split("\n"))) <= WIDTH:
        return [indent + code]
    inner = indent + INDENT
    if enclosed and (places := _operators(code)):
        return [line for part in _cut(code, places) for line in _bracketed(part, indent)]
    if enclosed and len(places := _links(code)) > 2:
        return [line for part in _cut(code, places) for line in _bracketed(part, indent)]
    if not enclosed and (match := re.fullmatch(r"(\w+ = |return )(.*)", code, re.DOTALL)):
        head, value = match.groups()
        places = _operators(value) or (_links(value) if len(_links(value)) > 1 else [])
        if places:
            parts = (
                [value]
                if len(inner + value) <= WIDTH and _operators(value)
                else _cut(value, places)
            )
            body = [line for part in parts for line in _bracketed(part, inner)]
            return [f"{indent}{head}(", *body, f"{indent})"]
    return _bracketed(code, indent, enclosed)


def _bracketed(code: str, indent: str, enclosed: bool = True) -> list[str]:
    """Break at the widest pair of brackets."""
    if max(map(len, (indent + code).split("\n"))) <= WIDTH:
        return [indent + code]
    marks = [place for place, piece in _outside(code) if piece in ("(", "[", "{", ")", "]", "}")]
    pairs = [(a, b) for a, b in zip(marks[::2], marks[1::2], strict=True) if b > a + 1]
    if not pairs:
        return _long_string(code, indent) if enclosed else [indent + code]
    start, end = max(pairs, key=lambda pair: pair[1] - pair[0])
    body, inner = code[start + 1 : end], indent + INDENT
    items = _cut(body, [place + 1 for place, piece in _outside(body) if piece == ","])
    if len(items) == 1 or (len(inner + body) <= WIDTH and "\n" not in body):
        lines = wrap(body, inner, enclosed=True)
    elif all(re.fullmatch(r"[-+\w.]+,?", item) for item in items) and len(items) > 8:
        lines = textwrap.wrap(
            body + ",",
            WIDTH,
            initial_indent=inner,
            subsequent_indent=inner,
            break_on_hyphens=False,
            break_long_words=False,
        )
    else:
        lines = [line for item in items for line in wrap(item.removesuffix(",") + ",", inner, True)]
    return [indent + code[: start + 1], *lines, indent + code[end:]]


def _long_string(code: str, indent: str) -> list[str]:
    """Write a long string as adjacent ones, broken after spaces."""
    match = re.fullmatch(r"""(\w+=)?(f?)(["'])((?:\\.|(?!\3)[^\\])*)\3(,?)""", code)
    if match is None:
        return [indent + code]
    name, mark, quote, text, comma = match.groups("")
    parts = [""]
    for word in re.findall(r"(?:{{|{[^}]*}|[^ ])+ *| +" if mark else r"[^ ]+ *| +", text):
        if parts[-1] and len(indent + name + parts[-1] + word) > WIDTH - 3 - len(mark):
            parts.append("")
        parts[-1] += word
    lines = [mark * bool(re.search("[{}]", part)) + quote + part + quote for part in parts]
    lines[0], lines[-1] = name + lines[0], lines[-1] + comma
    return [indent + line for line in lines] if len(lines) > 1 else [indent + code]
