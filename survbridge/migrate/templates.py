"""R code that the translator writes, to say one call in terms of others."""

from __future__ import annotations

from dataclasses import replace

from survbridge.rsyntax.nodes import Call, Name, Node
from survbridge.rsyntax.parser import parse_program


def template(source: str, **parts: Node) -> Node:
    """Parse R code, and put ``parts`` in the place of the names that they have."""
    return substituted(parse_program(source)[0], parts)


def substituted(node: Node, parts: dict[str, Node]) -> Node:
    """Replace variables, but not the names of functions, nor those after ``$``."""
    if not isinstance(node, Call):
        return parts.get(node.id, node) if isinstance(node, Name) else node
    own = 1 if node.name == "$" else len(node.arguments)
    changed = [replace(a, value=substituted(a.value, parts)) for a in node.arguments[:own]]
    return replace(node, arguments=(*changed, *node.arguments[own:]))
