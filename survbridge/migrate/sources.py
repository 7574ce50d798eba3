"""Gets the R code out of a script, a notebook or a console transcript.

Every line keeps its number, so that messages point into the user's file.
"""

from __future__ import annotations

import re
from pathlib import Path

from survbridge.errors import FormulaError, InputError
from survbridge.rsyntax.parser import parse_program

_FENCE = re.compile(r"\s*(`{3,}|~{3,})\s*(.*)")
_R_CHUNK = re.compile(r"\{\s*[rR](?:[\s,].*)?\}\s*")
_NOT_RUN = re.compile(r"\beval\s*=\s*F(ALSE)?\b|^\s*#\|\s*eval:\s*false\b")
_PROMPT = re.compile(r"\s*R?>(?: |$)|\s*>(?=[\w(#])")


def read_source(path: Path) -> str:
    """Return the R code of a file."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeError as error:
        raise InputError(f"{path.name} is not UTF-8 ({error}). Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file.")
    return r_code(text, notebook=path.suffix.lower() in (".rmd", ".qmd"))


def r_code(text: str, notebook: bool = False) -> str:
    """Return the R code of a notebook, a transcript or a script."""
    lines = re.split(r"\r\n|\r|\n", text)
    if notebook:
        return "\n".join(_chunks(lines))
    code = "\n".join(lines)
    if any(map(_PROMPT.match, lines)):
        try:
            parse_program(code)
        except FormulaError:
            return "\n".join(_typed(lines))
    return code


def _chunks(lines: list[str]) -> list[str]:
    """Keep the R chunks. Prose, and chunks that are not run, become comments."""
    result = [""] * len(lines)
    opened: tuple[int, str, str] | None = None
    for number, line in enumerate(lines):
        fence = _FENCE.fullmatch(line)
        if opened is None and fence and fence[1][0] not in fence[2]:
            opened = (number, fence[1], fence[2])
        elif opened is None:
            result[number] = f"# {line}" if line.strip() not in ("", "---") else ""
        elif fence and fence[1].startswith(opened[1]) and not fence[2]:
            body = lines[opened[0] + 1 : number]
            run = _R_CHUNK.fullmatch(opened[2]) and not any(
                map(_NOT_RUN.search, [opened[2], *(s for s in body if s.lstrip().startswith("#|"))])
            )
            result[opened[0] + 1 : number] = body if run else [f"# {line}" for line in body]
            opened = None
    if opened is not None:
        raise InputError(f"The chunk that starts on line {opened[0] + 1} is never closed.")
    return result


def _typed(lines: list[str]) -> list[str]:
    """Keep what was typed at the prompts, and drop what R printed."""
    result, typing = [], False
    for line in lines:
        prompt = _PROMPT.match(line) or (typing and re.match(r"\s*\+ ?", line))
        typing = bool(prompt)
        result.append(line[prompt.end() :] if prompt else "")
    return result
