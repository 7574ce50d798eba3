"""R's argument matching: by exact name, then by unique prefix, then by position."""

from __future__ import annotations

from collections.abc import Sequence

from survbridge.errors import FormulaError, UnsupportedError, listing, suggest
from survbridge.rsyntax.nodes import Argument, Call, Empty, Node


def match_arguments(node: Call, formals: Sequence[str]) -> tuple[dict[str, Node], list[Argument]]:
    """Return the arguments by formal name, and those that fall to ``...`` if it is a formal."""
    has_dots = "..." in formals
    leading = list(formals[: formals.index("...")] if has_dots else formals)
    taken: dict[int, str] = {}

    def take(index: int, formal: str) -> None:
        if formal in taken.values():
            raise FormulaError(f"{node.name}() is given the argument {formal!r} twice.")
        taken[index] = formal

    for index, argument in enumerate(node.arguments):
        if argument.name is not None and argument.name in formals:
            take(index, argument.name)
    free = [formal for formal in leading if formal not in taken.values()]
    for index, argument in enumerate(node.arguments):
        if argument.name is None or index in taken:
            continue
        matches = [formal for formal in free if formal.startswith(argument.name)]
        if len(matches) > 1:
            raise FormulaError(
                f"In {node.name}(), the argument {argument.name!r} could mean "
                f"{' or '.join(matches)}."
            )
        if matches:
            take(index, matches[0])
        elif not has_dots:
            raise UnsupportedError(
                f"{node.name}() does not support the argument {argument.name!r}."
                + (suggest(argument.name, formals) or f" It takes {listing(formals)}.")
            )
    free = [formal for formal in leading if formal not in taken.values()]
    for index, argument in enumerate(node.arguments):
        if argument.name is None and free:
            taken[index] = free.pop(0)
        elif argument.name is None and not has_dots:
            raise FormulaError(f"{node.name}() is given too many arguments.")
    matched = {
        formal: node.arguments[index].value
        for index, formal in sorted(taken.items())
        if not isinstance(node.arguments[index].value, Empty)
    }
    return matched, [argument for i, argument in enumerate(node.arguments) if i not in taken]
