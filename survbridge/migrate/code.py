"""Pieces of Python source: expressions with their precedence, literals and names."""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from survbridge.migrate.facts import ANY, NULL, Facts, constant

CONDITIONAL, OR, AND, NOT, COMPARISON, BIT_OR, BIT_AND, SUM, PRODUCT, SIGN, POWER, ATOM = range(12)
# What translations themselves use, and the names that look like digits.
_TAKEN = frozenset(
    "np pd plt sb rc stats special os sys rng Path print len range float int str bool "  # noqa: SIM905
    "list dict isinstance abs Exception RuntimeError l I O".split()
)


@dataclass(frozen=True)
class Expr:
    """A Python expression. ``short`` is a simpler spelling that will do as an argument."""

    code: str
    facts: Facts = ANY
    precedence: int = ATOM
    short: str | None = None
    visible: bool = True

    def __str__(self) -> str:
        return self.code

    @property
    def loose(self) -> str:
        return self.short or self.code

    @property
    def argument(self) -> str:
        """The spelling for a function that takes a Python list for a vector."""
        return self.loose if self.facts.flat else self.code

    def within(self, precedence: int) -> str:
        """Return the code, in brackets if it binds less tightly than ``precedence``."""
        return self.code if self.precedence >= precedence else f"({self.code})"

    @property
    def atom(self) -> str:
        return self.within(ATOM)


NONE = Expr("None", NULL)
DONE = Expr("", NULL, visible=False)  # what a call gives that has written its own statements


def quoted(text: str) -> str:
    """Write a string literal, in which nothing can end the string or start code."""
    if (
        "\n" in text.strip()
        and len(text) > 60
        and re.fullmatch(r"[ !#-\[\]-~\n]*", text)
        and " \n" not in text
    ):
        return f'"""{text}"""'
    quote = "'" if '"' in text and "'" not in text else '"'
    return quote + escaped(text, quote) + quote


def escaped(text: str, quote: str) -> str:
    return "".join("\\" + c if c == quote else c if c in "'\"" else repr(c)[1:-1] for c in text)


def literal(value: Any) -> str:
    """Write a constant, or a list of them."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        if not math.isfinite(value):
            return "np.nan" if math.isnan(value) else "np.inf" if value > 0 else "-np.inf"
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return repr(float(value))
    return repr(value)


def number(value: float) -> Expr:
    facts = constant("number", float(value), math.isfinite(value))
    return Expr(literal(float(value)), facts, SIGN if value < 0 else ATOM)


def whole(x: Expr) -> str:
    """Spell a number where Python needs an ``int``."""
    counted = re.fullmatch(r"[\d +*-]+|len\(\w+\)", x.code)
    return x.code if counted else f"int({x})"


def is_identifier(name: str) -> bool:
    return (
        name.isidentifier()
        and not keyword.iskeyword(name)
        and name == unicodedata.normalize("NFKC", name)
    )


def invoke(function: str, /, *arguments: Any, **keywords: Any) -> str:
    """Write a call. A keyword whose value is None is left out."""
    parts = list(map(str, arguments))
    given = {name: value for name, value in keywords.items() if value is not None}
    if all(map(is_identifier, given)):
        parts += [f"{name}={value}" for name, value in given.items()]
    else:
        parts.append("**" + dictionary(given))
    return f"{function}({', '.join(parts)})"


def dictionary(items: Mapping[str, Any]) -> str:
    return "{" + ", ".join(f"{quoted(key)}: {value}" for key, value in items.items()) + "}"


def loose(value: Expr | None) -> str | None:
    return None if value is None else value.loose


class Namer:
    """Gives each R name a Python name of its own."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names: dict[str, str] = {}
        self._used = set(_TAKEN)
        # Names that need no change choose first, so that a.b cannot take a_b's.
        for name in sorted(dict.fromkeys(names), key=lambda name: not is_identifier(name)):
            self(name)

    def __call__(self, name: str) -> str:
        if name not in self._names:
            self._names[name] = self.fresh(name)
        return self._names[name]

    def alias(self, name: str) -> None:
        """Let a name that ``fresh`` gave stand for itself in R code that the translator builds."""
        self._names[name] = name

    def fresh(self, name: str) -> str:
        """Return a name like ``name`` that nothing else has."""
        name = "".join(
            c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name)
        )
        name = name if name.isidentifier() and not name.startswith("__") else f"x{name}"
        while name in self._used or keyword.iskeyword(name):
            name += "_"
        self._used.add(name)
        return name
