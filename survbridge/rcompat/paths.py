"""Finds files, gets their content, and sends printed text to them."""

from __future__ import annotations

import contextlib
import io
import os
import re
import urllib.request
from pathlib import Path
from typing import TypeAlias

from survbridge.errors import InputError
from survbridge.io import formats
from survbridge.io.decoding import decode

File: TypeAlias = str | os.PathLike[str]
_ROOTS = (".here", "*.Rproj", "DESCRIPTION", "remake.yml", ".projectile", ".git", ".svn")
_SECONDS = 60  # R's own limit on a download
_SINKS: list[contextlib.ExitStack] = []


def content_of(file: File) -> tuple[bytes, str]:
    """Return the unpacked bytes of a file or a web address, and their format."""
    if not re.match("https?://", name := os.fspath(file)):
        return formats.load(file)
    try:
        with urllib.request.urlopen(name, timeout=_SECONDS) as response:
            return formats.unpacked(formats.stored_bytes(io.BufferedReader(response)), name)
    except OSError as error:
        raise InputError(f"Cannot read {name!r}: {error}.") from None


def text_of(file: File | None, text: str | None = None, encoding: str | None = None) -> str:
    """Return ``text``, or else that of the file, with every line ended by a line feed."""
    if text is None:
        encoding = encoding and re.sub("(?i)-bom$", "", encoding)
        text = decode(content_of(file or "")[0], encoding or None)[0]
    return re.sub("\r\n?", "\n", text if isinstance(text, str) else "\n".join(text))


def project_root(folder: Path) -> Path:
    """Return the nearest folder, from this one up, that holds a project. Else it is this one."""
    marked = (p for p in (folder, *folder.parents) if any(any(p.glob(name)) for name in _ROOTS))
    return next(marked, folder)


def here(*parts: str) -> str:
    """R's ``here::here``: a path from the folder of the project that holds the working folder."""
    return "/".join([project_root(Path.cwd()).as_posix(), *parts])


def sink(file: File | None = None, append: bool = False) -> None:
    """R's ``sink``: send what is printed to a file, or with no file stop doing so."""
    if file is None:
        if _SINKS:
            _SINKS.pop().close()
        return
    stack = contextlib.ExitStack()
    try:
        opened = Path(file).expanduser().open("a" if append else "w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(file)!r}: {error}.") from None
    stack.enter_context(contextlib.redirect_stdout(stack.enter_context(opened)))
    _SINKS.append(stack)
