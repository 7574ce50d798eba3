"""Finds, without running a script, the files that it names."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from survbridge.rcompat.paths import project_root
from survbridge.rsyntax.nodes import Name, Node, String, is_call

Definitions = Callable[[str], Node | None]  # the value of a variable that is set only once


def spelled(node: Node, folder: Path, definition: Definitions, depth: int = 0) -> str | None:
    """Return the path that ``node`` gives, if it is made of constants."""
    if isinstance(node, String):
        return node.value
    if isinstance(node, Name) and depth < 10 and (value := definition(node.id)) is not None:
        return spelled(value, folder, definition, depth + 1)
    if not is_call(node, "file.path", "paste0", "here", "getwd") or any(
        argument.name for argument in node.arguments
    ):
        return None
    parts = [spelled(value, folder, definition, depth + 1) for value in node.values]
    if None in parts:
        return None
    start = {"here": [project_root(folder)], "getwd": [folder]}.get(str(node.name), [])
    return ("" if node.name == "paste0" else "/").join(map(str, [*start, *parts]))


def located(node: Node, folder: Path | None, definition: Definitions) -> Path | None:
    """Return the file or folder that ``node`` names from ``folder``, if it is there."""
    if folder is None or (name := spelled(node, folder, definition)) is None:
        return None
    try:
        return path if (path := folder / Path(name).expanduser()).exists() else None
    except (OSError, ValueError, RuntimeError):
        return None
