"""The tidyverse's language for choosing columns."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.values import Logical, Vector
from survbridge.rcompat.values import floats, is_factor, is_text, read, strings
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, Number, String, is_call
from survbridge.rsyntax.parser import parse_program

PATTERNS: dict[str, Callable[[str], str]] = {
    "starts_with": lambda word: "^" + re.escape(word),
    "ends_with": lambda word: re.escape(word) + "$",
    "contains": re.escape,
    "matches": str,
}
TYPES: dict[str, Callable[[Vector], bool]] = {
    "is.numeric": lambda data: hasattr(data, "dtype"),
    "is.character": is_text,
    "is.factor": is_factor,
    "is.logical": lambda data: isinstance(data, Logical),
}


def columns(frame: pd.DataFrame, selection: str, /, **variables: Any) -> list[str]:
    """List the columns that dplyr's ``select`` chooses. ``variables`` are those that it names.

    >>> columns(pd.DataFrame(columns=["id", "x1", "x2", "y"]), 'y, starts_with("x"), -x1')
    ['y', 'x2']
    """
    names = list(frame)

    def listed(node: Node, strict: bool = True) -> list[str]:
        if isinstance(node, Name) and node.id in variables:
            data = read(variables[node.id]).data
            found = strings(data) if is_text(data) else [at(place) for place in floats(data)]
        elif isinstance(node, Name | String):
            found = [node.id if isinstance(node, Name) else node.value]
        elif is_call(node, "c"):
            found = [name for part in node.values for name in listed(part, strict)]
        else:
            found = chosen(node)
        if strict and (lacking := [name for name in found if name not in names]):
            raise InputError(f"The table has no column {lacking[0]!r}.")
        return [name for name in dict.fromkeys(found) if name in names]

    def at(place: float) -> str:
        if place not in range(1, len(names) + 1):
            raise InputError(f"The table has no column {place:g}.")
        return names[int(place) - 1]

    def chosen(node: Node) -> list[str]:
        if isinstance(node, Number):
            return [at(node.value)]
        if not isinstance(node, Call):
            return [node.id] if isinstance(node, Name) and node.id in names else listed(node)
        function, parts = str(node.name), node.values
        if function in ("c", "(", "|"):
            found: list[str] = []
            for place, part in enumerate(parts):
                if place and function == "c" and is_call(part, "-"):
                    dropped = chosen(part.values[0])
                    found = [name for name in found if name not in dropped]
                else:
                    found = list(dict.fromkeys(found + chosen(part)))
            return found
        if function in ("-", "!", "&"):
            last = chosen(parts[-1])
            first = chosen(parts[0]) if function == "&" else names
            return [name for name in first if (name in last) == (function == "&")]
        if function == ":":
            start, end = (names.index(chosen(part)[0]) for part in parts)
            return names[start : end + 1] or names[end : start + 1][::-1]
        if function in ("everything", "last_col"):
            return names if function == "everything" else names[-1:]
        if function in ("all_of", "any_of", "one_of"):
            return listed(Call(Name("c"), node.arguments), function == "all_of")
        if function in PATTERNS and isinstance(parts[0], String):
            pattern = re.compile(PATTERNS[function](parts[0].value), re.IGNORECASE)
            return list(filter(pattern.search, names))
        if function == "where" and deparse(parts[0]) in TYPES:
            return [name for name in names if TYPES[deparse(parts[0])](read(frame[name]).data)]
        raise UnsupportedError(f"{deparse(node)} is not supported for choosing columns.")

    return chosen(parse_program(f"c({selection})")[0])
