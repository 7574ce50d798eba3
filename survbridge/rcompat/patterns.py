"""Base R's string functions. Each works on the distinct strings, and leaves ``NA`` as it is."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Logical, text
from survbridge.rcompat.values import Value, cycled, floats, is_frame, is_text, labels, read, write

_CLASSES = {"digit": "0-9", "space": r"\s", "blank": r" \t", "punct": re.escape(string.punctuation)}
# Python has no such classes within brackets, so these hold the letters of Latin-1.
_CLASSES |= {"upper": "A-ZÀ-ÖØ-Þ", "lower": "a-zß-öø-ÿ"}
_CLASSES["alpha"] = _CLASSES["upper"] + _CLASSES["lower"]
_CLASSES["alnum"] = _CLASSES["alpha"] + "0-9"
_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\[:\w+:\]|[^\]])*\]|\(\?.|.", re.DOTALL)


def _words(x: Any) -> Value:
    """Read as text. Only what is text already keeps its names and shape."""
    if is_frame(x) or isinstance(x, dict):
        raise UnsupportedError("String functions are supported for vectors.")
    value = read(x)
    return value if is_text(value.data) else Value(text(labels(value.data)))


def _mapped(value: Value, function: Callable[[str], Any], blank: Any = None) -> list[Any]:
    data: Any = value.data
    found = [*map(function, data.levels), blank]
    return [found[code] for code in data.codes]


def _one(x: Any, what: str) -> str:
    found = labels(read(x).data)
    if len(found) != 1 or found[0] is None:
        raise InputError(f"{what} must be one string.")
    return found[0]


class _Pattern:
    """One of R's patterns. What Python would read in another sense is refused."""

    def __init__(self, pattern: Any, fixed: bool, perl: bool, ignore_case: bool = False) -> None:
        self.given = _one(pattern, "The pattern")
        self.perl, self.posix = perl, not (fixed or perl)
        tokens = _TOKEN.findall(self.given)
        self.source = re.escape(self.given) if fixed else "".join(map(self._spelled, tokens))
        self.flags = (re.ASCII if perl else re.DOTALL) | re.IGNORECASE * (ignore_case and not fixed)
        self.classes = not fixed and "[:" in self.given
        try:
            self.compiled = re.compile(self.source, self.flags)
        except re.error:
            raise self.refusal() from None

    def refusal(self) -> UnsupportedError:
        return UnsupportedError(f"The pattern {self.given!r} may mean something else in Python.")

    def _spelled(self, token: str) -> str:
        if re.fullmatch(r"\\[^\WdDsSwWbntr1-9]|\\[<>]|\(\?[^:i=!<]", token) or (
            "\\" in token[1:] and token[0] == "[" and self.perl and re.search(r"\\\]", token)
        ):
            raise self.refusal()
        if token[0] != "[" or len(token) == 1:
            return r"\Z" if token == "$" and self.posix else token
        inside = token[1:-1].replace("\\", "\\\\") if self.posix else token[1:-1]
        if set(re.findall(r"\[:(\w+):\]", inside)) - _CLASSES.keys():
            raise self.refusal()
        inside = re.sub(
            r"\\.|\[:(\w+):\]|([\[\]&|~])",
            lambda m: _CLASSES[m[1]] if m[1] else "\\" * bool(m[2]) + m[0],
            inside,
        )
        return f"[{inside}]"

    def search(self, word: str, start: int = 0) -> re.Match[str] | None:
        """Find the first match. Of alternatives, POSIX takes the longest and Python the first."""
        if self.classes and not all(c.isascii() or (c.isalpha() and "À" <= c <= "ÿ") for c in word):
            raise UnsupportedError(f"Classes such as [:alpha:] are not supported for {word!r}.")
        if self.classes and self.perl and not word.isascii():
            raise self.refusal()
        found = self.compiled.search(word, start)
        if found and self.posix and "|" in self.source:
            for left in range(len(word) - found.end()):
                longer = re.compile(f"(?:{self.source})(?=.{{{left}}}\\Z)", self.flags)
                if match := longer.match(word, found.start()):
                    return match
        return found

    def matches(self, word: str) -> Iterator[re.Match[str]]:
        start = 0
        while (start == 0 or start < len(word)) and (found := self.search(word, start)):
            yield found
            start = found.end() + (not found[0])


def grepl(
    pattern: Any, x: Any, ignore_case: bool = False, perl: bool = False, fixed: bool = False
) -> Any:
    """R's ``grepl``: whether each string matches. ``NA`` does not."""
    sought = _Pattern(pattern, fixed, perl, ignore_case)
    found = _mapped(_words(x), lambda word: bool(sought.search(word)), False)
    return write(Logical(np.array(found, dtype=float)))


def gsub(
    pattern: Any,
    replacement: Any,
    x: Any,
    ignore_case: bool = False,
    perl: bool = False,
    fixed: bool = False,
    once: bool = False,
) -> Any:
    """R's ``gsub``, or its ``sub`` if ``once``.

    >>> gsub("(.+)=", r"\\1: ", "sex=1")
    'sex: 1'
    """
    sought, new = _Pattern(pattern, fixed, perl, ignore_case), _one(replacement, "The replacement")
    if re.search(r"\\" if fixed else r"\\[ULE0]", new):
        raise UnsupportedError(f"The replacement {new!r} is not supported.")

    if "\\b" in sought.source and not (once or sought.source.endswith("\\b")):
        raise sought.refusal()  # R finds a boundary wherever it goes on after a match

    def filled(match: re.Match[str]) -> str:
        groups = dict(enumerate(match.groups(""), 1))
        return re.sub(
            r"\\(.)", lambda m: groups.get(int(m[1]), "") if m[1].isdigit() else m[1], new
        )

    def changed(word: str) -> str:
        result, end = "", 0
        for match in sought.matches(word):
            if (
                not match[0]
                and new
                and word
                and not (once or re.fullmatch(r"\^[^|]*", sought.given))
            ):
                raise sought.refusal()  # R has its own ways with a match of nothing
            result, end = result + word[end : match.start()] + filled(match), match.end()
            if once:
                break
        return result + word[end:]

    value = _words(x)
    return value.holding(text(_mapped(value, changed)))


def strsplit(x: Any, split: Any, fixed: bool = False, perl: bool = False) -> Any:
    """R's ``strsplit``: a list with the pieces of each string. An empty last piece is dropped."""
    sought, value = _Pattern(split, fixed, perl), _words(x)

    def pieces(word: str) -> Any:
        found = []
        while word:
            match = sought.search(word)
            start, end = (match.span() if match.end() else (1, 1)) if match else (len(word),) * 2
            found.append(word[:start])
            word = word[end:]
        return write(text(found))

    found = _mapped(value, pieces, write(text([None])))
    if value.names and len(set(value.names)) < len(found):
        raise UnsupportedError("Each element of a list needs a name of its own.")
    return dict(zip(value.names, found, strict=True)) if value.names else found


def substr(x: Any, start: Any, stop: Any = 1e6, longest: bool = False) -> Any:
    """R's ``substr``, or its ``substring`` if ``longest``, which also recycles ``x``."""
    value, ends = _words(x), [read(start).data, read(stop).data]
    if longest and 0 < len(value) < max(map(len, ends)):
        value = Value(cycled(value.data, max(map(len, ends))))
    rows = zip(labels(value.data), *(floats(cycled(e, len(value))) for e in ends), strict=True)
    found = [
        None if word is None or np.isnan(a + b) else word[max(int(a) - 1, 0) : max(int(b), 0)]
        for word, a, b in rows
    ]
    return value.holding(text(found))


def nchar(x: Any) -> Any:
    """R's ``nchar``, which is ``NA`` for a missing value."""
    return read(x).holding(np.array(_mapped(_words(x), len, np.nan), dtype=float))


def casefold(x: Any, upper: bool = False) -> Any:
    """R's ``tolower``, or its ``toupper``, which change no letter into two."""
    value, change = _words(x), str.upper if upper else str.lower
    found = _mapped(value, lambda w: "".join(c if change(c)[1:] else change(c) for c in w))
    return value.holding(text(found))
