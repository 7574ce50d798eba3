"""Puts the statements of a file that a script sources in the place of that call."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from survbridge.errors import InputError
from survbridge.migrate.paths import located
from survbridge.migrate.sources import read_source
from survbridge.migrate.usage import assigned, whole_target
from survbridge.rsyntax import nodes
from survbridge.rsyntax.nodes import Call, Node, is_call, walk
from survbridge.rsyntax.parser import parse_program

_CALLS = ("source", "knit_child")
_MOST_DEPTH = 10


def _expanded(source: str, folder: Path | None, depth: int) -> list[tuple[Node, str | None]]:
    """Return each statement, with the code of the file that it sources if that is at hand."""
    found: list[tuple[Node, str | None]] = []
    definitions: dict[str | None, Node] = {}
    for node in parse_program(source):
        code = None
        if is_call(node, *_CALLS) and node.values and depth < _MOST_DEPTH:
            plain = all(a.name in ("encoding", "local") for a in node.arguments[1:])
            if plain and (path := located(node.values[0], folder, definitions.get)):
                code = _code(path, folder, depth + 1)
        elif is_call(node, "setwd") and len(node.values) == 1:
            folder = located(node.values[0], folder, definitions.get)
        elif any(is_call(part, "setwd") for part in walk(node)):
            folder = None
        elif isinstance(node, Call):
            value = node.values[-1] if is_call(node, "<-", "=") else node
            definitions |= dict.fromkeys(assigned(node), node) | {whole_target(node): value}
        found.append((node, code))
    return found


def _code(path: Path, folder: Path | None, depth: int) -> str | None:
    try:
        text = read_source(path)
        statements = _expanded(text, folder, depth)
    except InputError:
        return None
    if any(is_call(part, "setwd") for node, _ in statements for part in walk(node)):
        return None
    for node, code in reversed(statements):
        text = text[: node.span[0]] + code + text[node.span[1] :] if code else text
    return f"{{\n{text}\ninvisible()\n}}"


def included(source: str, folder: Path | None) -> tuple[str, list[Node]]:
    """Return the script with the sourced files after it, and its statements.

    A call of ``source()`` keeps its place in the script, and holds the block that follows.
    """
    statements = _expanded(source, folder, 0)
    program, whole = [], source
    for node, code in statements:
        if code is not None:
            (block,) = parse_program(" " * len(whole) + "\n" + code)
            whole += "\n" + code
            node = replace(nodes.call("suppressMessages", block), span=node.span)
        program.append(node)
    return whole, program


def code_of(node: Node, whole: str) -> str:
    """Return the R code of a statement, which for ``source()`` is that of its file."""
    inner = node.values[0] if is_call(node, "suppressMessages") and node.values else node
    return whole[slice(*(inner if inner.span[0] >= node.span[1] else node).span)]
