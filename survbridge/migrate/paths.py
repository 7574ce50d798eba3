"""Finds, without running a script, the files that it names."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path

from survbridge.rcompat.paths import project_root
from survbridge.rsyntax.nodes import Name, Node, String, is_call

_MOST_ABOVE = 2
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
    """Return the file or folder that ``node`` names, if it is there.

    A script in a subfolder of its project often gives paths from a folder above it.
    """
    for start in (folder, *folder.parents[:_MOST_ABOVE]) if folder else ():
        name = spelled(node, start, definition)
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            if name is not None and (path := start / Path(name).expanduser()).exists():
                return path
    return None
