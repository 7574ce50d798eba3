"""Reads lines as R's console does: it waits for a statement's end, and goes on after an error.

Every line keeps its number.
"""

from __future__ import annotations

import itertools
import re

from survbridge.errors import FormulaError, InputError
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, String, is_call, walk
from survbridge.rsyntax.parser import parse_program

PROMPT = re.compile(r"\s*R?>(?: |$)|\s*>(?=[\w(#])")
_UNFINISHED = re.compile(r"Unexpected end of input|This (quote|raw string) is never closed")
_NUMBERS = re.compile(r"\s*(?:\d+:)?((?:\s*(?:[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?|NA|-?Inf),?)++)\s*")
_NO_TEXT = re.compile(r"\s*(`{3,}\w*|\d+:)?\s*")
_TARGET = re.compile(r"\s*([^\W\d_][\w.]*)(\$[\w.]+|\[.*?\])?\s*(<-|=(?!=))")


def fault(lines: list[str]) -> FormulaError | None:
    """Return the syntax error of these lines, if they have one."""
    try:
        parse_program("\n".join(lines))
    except FormulaError as error:
        return error
    return None


def _is_unfinished(lines: list[str]) -> bool:
    return bool(_UNFINISHED.match(str(fault(lines))))


def _keyboard(command: list[str]) -> Call | None:
    """Return the call of ``scan()`` that reads the lines after these."""
    if not any("scan" in line for line in command) or fault(command):
        return None
    calls = [n for s in parse_program("\n".join(command)) for n in walk(s) if is_call(n, "scan")]
    found = [call for call in calls if all(a.name in ("sep", "quiet") for a in call.arguments)]
    return found[0] if len(found) == 1 else None


def _data(lines: list[str], first: int) -> list[str]:
    """Pick the numbers from what a listing shows after ``scan()``, perhaps over several pages."""
    places = [k for k, line in enumerate(lines) if _NUMBERS.fullmatch(line)]
    alone = [k for k in places if len(lines[k].split()) == 1]
    for k, line in enumerate(lines[: max(places, default=0) + 1]):
        page = k in alone and k - 1 not in places and 0 < k and len(alone) < len(places)  # noqa: SIM300
        if page or not (k in places or _NO_TEXT.fullmatch(line)):
            raise InputError(f"Line {first + k} stands among the numbers of scan(). Remove it.")
    return [lines[k] for k in places]


def typed(lines: list[str]) -> list[str]:
    """Keep what was typed at the prompts. A printed listing may break a line without a ``+``."""
    starts = [k for k, line in enumerate(lines) if PROMPT.match(line)]
    result = [""] * starts[0]
    for start, end in itertools.pairwise([*starts, len(lines)]):
        command, rest = [PROMPT.sub("", lines[start], count=1)], lines[start + 1 : end]
        while rest and (_is_unfinished(command) or rest[0].lstrip().startswith(";")):
            command.append(re.sub(r"^\s*(\+ ?|;|`{3,}\w*\s*$)", "", rest.pop(0)))
        if _keyboard(command):
            command += _data(rest, start + len(command) + 1)
        result += command + [""] * (end - start - len(command))
    return result


def entered(lines: list[str]) -> list[str]:
    """Give ``scan()`` the numbers that follow it, and set apart a statement that R cannot parse."""
    if not (whole := fault(lines)) and not any(re.search(r"\bscan\s*\(", s) for s in lines):
        return lines
    result: list[str] = []
    faults = sound = 0
    while len(result) < len(lines):
        rest = lines[len(result) :]
        size = next((n for n in range(1, len(rest) + 1) if not _is_unfinished(rest[:n])), None)
        if size is None:
            raise fault(result + rest) or InputError("The script is unfinished.")
        command, text = rest[:size], "\n".join(rest[:size])
        data = list(itertools.takewhile(bool, map(_NUMBERS.fullmatch, rest[size:])))
        if fault(command):
            # R gives the same error for this, and the variable is known to be lost.
            target = _TARGET.match(text)
            failing = f"eval(parse(text = {deparse(String(text))}))"
            command = [f"{target[1]} <- {failing}" if target else failing, *[""] * (size - 1)]
            faults += 1
        elif data and (call := _keyboard(command)):
            numbers, end = "".join(f"\n{found[1].strip()}" for found in data if found), call.span[1]
            given = f'{", " * bool(call.arguments)}text = "{numbers}"'
            command = (text[: end - 1] + given + text[end - 1 :]).split("\n")
        sound += bool(text.split("#")[0].strip())
        result += command
    if whole and 2 * faults >= sound:  # it is not R
        raise whole
    return result
