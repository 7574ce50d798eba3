"""Gets the R code out of a script, a notebook or a console transcript.

Every line keeps its number, so that messages point into the user's file.
"""

from __future__ import annotations

import re
from pathlib import Path

from survbridge.errors import InputError
from survbridge.io.decoding import decode
from survbridge.migrate import console

_FENCE = re.compile(r"\s*(`{3,}|~{3,})\s*(.*)")
_R_CHUNK = re.compile(r"\{\s*[rR](?:[\s,].*)?\}\s*")
_EVAL = re.compile(r"\beval\s*[=:]\s*([^,}#\n]*[^\s,}#])")
_CHILD = re.compile(r"""\bchild\s*[=:]\s*(c\(.*?\)|"[^"]*"|'[^']*'|[^\s,}]+)""")
_ENGINE = re.compile(r"""\bengine\s*[=:]\s*["']?(?![rR]\b)\w""")
_YAML_EVAL = re.compile(r"^execute:\n(?:[ \t].*\n)*?[ \t]+eval: *(\w+)", re.MULTILINE)
_SET_EVAL = re.compile(r"^\s*(?:knitr::)?opts_chunk\$set\([^#]*?\beval\s*=\s*(\w+)", re.MULTILINE)
_NO, _YES = ("F", "FALSE", "false", "no"), ("T", "TRUE", "true", "yes")


def read_source(path: Path, encoding: str | None = None) -> str:
    """Return the R code of a file."""
    try:
        content = path.read_bytes()
        text, _ = decode(content, encoding)
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    except LookupError:
        raise InputError(f"{encoding!r} is not the name of an encoding.") from None
    except InputError as error:
        cause = "It is not a text file." if b"\0" in content else error
        raise InputError(f"Cannot read {path.name}. {cause}") from None
    return r_code(text, notebook=path.suffix.lower() in (".rmd", ".qmd", ".rmarkdown"))


def r_code(text: str, notebook: bool = False) -> str:
    """Return the R code of a notebook, a transcript or a script."""
    lines = re.split(r"\r\n|\r|\n", text)
    if notebook:
        lines = _chunks(lines)
    elif _is_transcript(lines):
        lines = console.typed(lines)
    return "\n".join(console.entered(lines))


def _is_transcript(lines: list[str]) -> bool:
    """A script with an error may also have a line or two that were pasted with their prompt."""
    prompts = sum(bool(console.PROMPT.match(line)) for line in lines)
    assignments = sum(bool(re.match(r"[\w.$]+\s*<-|library\(", line)) for line in lines)
    return prompts > assignments and console.fault(lines) is not None


def _chunk(header: str, body: list[str], default: str) -> tuple[str, list[str], str]:
    """Return the code for a chunk's opening fence, its body and its closing fence."""
    own = [line for line in body if line.lstrip().startswith("#|")]
    options = "\n".join([header, *(line.replace("!expr ", "") for line in own)])
    run = (_EVAL.findall(options) or [default])[-1]
    if not _R_CHUNK.fullmatch(header) or _ENGINE.search(options) or run in _NO:
        return "", [f"# {line}" for line in body], ""
    children = re.findall(r"""[^\s"',(\[]+\.\w+""", "".join(_CHILD.findall(options)))
    start = "".join(f'knitr::knit_child("{child}"); ' for child in children)
    if run in _YES:
        return start, body, ""
    # knitr takes numbers for the places of the statements to run, which `if` would not.
    known = re.fullmatch(r"!?[A-Za-z][\w.$]*", run)
    return f"if ({run if known else 'knitr::opts_current$get()'}) {{ {start}", body, "}"


def _chunks(lines: list[str]) -> list[str]:
    """Keep the R chunks. Prose, and chunks that are not run, become comments."""
    result = [""] * len(lines)
    front = re.match(r"\s*---\n.*?\n---", "\n".join(lines), re.DOTALL)
    default = (_YAML_EVAL.findall(front[0] if front else "") or ["TRUE"])[0]
    opened: tuple[int, str, str] | None = None
    for number, line in enumerate(lines):
        fence = _FENCE.fullmatch(line.rstrip())
        if opened is None and fence and fence[1][0] not in fence[2]:
            opened = (number, fence[1], fence[2])
        elif opened is None:
            result[number] = f"# {line}" if line.strip() not in ("", "---") else ""
        elif fence and fence[1].startswith(opened[1]) and not fence[2]:
            first, body, last = _chunk(opened[2], lines[opened[0] + 1 : number], default)
            result[opened[0] : number + 1] = [first, *body, last]
            default = [default, *_SET_EVAL.findall("\n".join(body))][-1]
            opened = None
    if opened is not None:
        raise InputError(f"The chunk that starts on line {opened[0] + 1} is never closed.")
    return result
