"""Reads back what a notebook showed or a file holds, so that it is checked as a printout is."""

from __future__ import annotations

import html
import re
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from survbridge.reporting.manuscript.formats import IN_LATEX

_FROM_LATEX = {
    **{code: sign for sign, code in IN_LATEX.items()},
    **{f"\\{sign}": sign for sign in "&%$#_{}"},
    r"\textless{}": "<",
    r"\textgreater{}": ">",
    r"\textbackslash{}": "\\",
    r"\textasciitilde{}": "~",
    r"\textasciicircum{}": "^",
    "\\\\": "",
    "&": " ",
    "{": "",
    "}": "",
}
_LATEX_SIGN = re.compile("|".join(map(re.escape, sorted(_FROM_LATEX, key=len, reverse=True))))
_LATEX_LAYOUT = re.compile(r"(?m)^(%|\\(begin|end|\w+rule|tabcolsep|setlength|par\b)).*|\\caption")


def text_of_page(page: str) -> str:
    """Return the text of HTML, with a line for each row of a table."""
    return _without_tags(
        re.sub(r"(?s)<(style|title|script)\b.*?</\1>", "", page), "t[dh]", "tr|div"
    )


def _without_tags(markup: str, cell: str, line: str) -> str:
    markup = re.sub(r">\s*\n\s*<", "><", markup)
    markup = re.sub(f"</({line})>", "\n", re.sub(f"</({cell})>", "  ", markup))
    return html.unescape(re.sub("<[^>]*>", "", markup)).strip("\n")


def text_of_file(path: Path) -> str:
    """Return the text of a table that was just saved."""
    if path.suffix.lower() == ".docx":
        with zipfile.ZipFile(path) as archive:
            markup = archive.read("word/document.xml").decode()
        return _without_tags(markup.replace("</w:p></w:tc>", "</w:tc>"), "w:tc", "w:tr|w:p")
    text = path.read_text("utf-8")
    if path.suffix.lower() != ".tex":
        return text_of_page(text)
    text = re.sub(r"(?s)\\endfirsthead.*?\\endhead", "", text)  # the header again
    text = _LATEX_SIGN.sub(lambda code: _FROM_LATEX[code.group()], _LATEX_LAYOUT.sub("", text))
    return re.sub(r"\n\s*\n", "\n", text).strip()


def _text_in_notebook(page: str, result: Any) -> str:
    """Where the page has just the words of the printout, that is the clearer form for a report."""
    # The count of the rows that were cut is no result.
    text, printed = text_of_page(re.sub("<tfoot>.*</tfoot>", "", page)), repr(result)
    return printed if text.split() == printed.split() else text


# By the name of a method: what gives the text that it showed, from its value and its result.
READERS: Mapping[str, Callable[[Any, Any], str]] = {
    "_printout_html": _text_in_notebook,
    "save": lambda path, _: text_of_file(path),
}
