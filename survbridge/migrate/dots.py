"""Functions with ``...``. Each is written once for every way in which the script fills that."""

from __future__ import annotations

import functools
from dataclasses import replace

from survbridge.errors import InputError
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Untranslatable
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Constant, Empty, Name, Node, is_call, walk
from survbridge.rsyntax.parser import parse_program

# The name of each argument that falls to the dots, and its value if that is TRUE or FALSE.
Shape = tuple[tuple[str | None, str], ...]
_FLAGS = {"T": "TRUE", "TRUE": "TRUE", "F": "FALSE", "FALSE": "FALSE"}
_DOTS = Name("...")


def has_dots(function: Call) -> bool:
    return any(argument.name == "..." for argument in function.arguments)


def _formals(function: Call) -> list[str]:
    return [argument.name for argument in function.arguments if argument.name]


def _shape(rest: list[Argument]) -> Shape:
    return tuple((a.name, _FLAGS.get(deparse(a.value), "")) for a in rest)


def _values(shape: Shape) -> list[Node]:
    """The parameters get names that a script is most unlikely to have, and so hide nothing."""
    return [
        Constant(flag) if flag else Name(f"{name or f'value{place}'}.passed")
        for place, (name, flag) in enumerate(shape, 1)
    ]


@functools.lru_cache(1)
def _parts(source: str) -> list[Node]:
    return [part for statement in parse_program(source) for part in walk(statement)]


def shapes(t: Context, name: str, function: Call) -> list[Shape]:
    """List how the script's calls of ``name`` fill its dots. The first is to leave them empty."""
    found: dict[Shape, None] = {(): None}
    for node in _parts(t.source):
        if is_call(node, name) and _DOTS not in node.values:
            try:
                found[_shape(match_arguments(node, _formals(function))[1])] = None
            except InputError:  # it is refused where it stands
                continue
    return list(found)


def name_for(name: str, shape: Shape) -> str:
    words = [word.lower() for key, flag in shape for word in (key or "value", flag) if word]
    return ".".join([name, "with", *words]) if shape else name


def filled(function: Call, shape: Shape) -> Call:
    """Return ``function`` with a parameter for each argument in ``shape``, and no dots."""
    passed = [Argument(key, value) for (key, _), value in zip(shape, _values(shape), strict=True)]

    def spread(node: Node) -> Node:
        if not isinstance(node, Call) or (node.name == "function" and has_dots(node)):
            return node
        parts = [
            passed if a.value == _DOTS else [replace(a, value=spread(a.value))]
            for a in node.arguments
        ]
        return replace(node, arguments=tuple(a for part in parts for a in part))

    *own, body = (a for a in function.arguments if a.name != "...")
    added = [Argument(a.value.id, Empty()) for a in passed if isinstance(a.value, Name)]
    # What is known of a function is kept under its span, so each form needs one of its own.
    span = (function.span[0], hash(shape)) if shape else function.span
    return replace(
        function, arguments=(*own, *added, Argument(None, spread(body.value))), span=span
    )


def resolved(t: Context, call: Call, function: Call) -> tuple[str, Call, Call]:
    """Return the name and the form of the function that ``call`` needs, and the call of it."""
    matched, rest = match_arguments(call, _formals(function))
    name, shape = str(call.name), _shape(rest)
    if shape not in shapes(t, name, function):
        raise Untranslatable(f"What this call gives to the ... of {name}() is not supported.")
    matched |= {
        v.id: a.value for v, a in zip(_values(shape), rest, strict=True) if isinstance(v, Name)
    }
    leading = 0
    order = _formals(function)
    while leading < len(order) and order[leading] in matched:
        leading += 1
    given = [Argument(None, matched.pop(key)) for key in order[:leading]]
    given += [Argument(key, value) for key, value in matched.items()]
    return name_for(name, shape), filled(function, shape), replace(call, arguments=tuple(given))
