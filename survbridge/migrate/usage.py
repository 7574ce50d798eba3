"""Which variables a piece of R reads and sets."""

from __future__ import annotations

from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call

ASSIGNMENTS = ("<-", "=", "<<-")


def root_name(target: Node) -> str | None:
    """Return the variable that an assignment to ``target`` changes: ``d`` for ``names(d)[2]``."""
    while isinstance(target, Call) and target.values:
        target = target.values[0]
    return (
        target.id
        if isinstance(target, Name)
        else target.value
        if isinstance(target, String)
        else None
    )


def assigned(root: Node) -> list[str]:
    """List the variables that ``root`` sets, leaving out the locals of functions."""
    found: dict[str | None, None] = {}
    stack = [root]
    while stack:
        node = stack.pop()
        if is_call(node, *ASSIGNMENTS, "for", "%<>%", "data") and node.values:
            found[root_name(node.values[0])] = None
        if isinstance(node, Call) and node.name != "function":
            stack.extend(reversed(node.values))
    return [name for name in found if name is not None]


def mentioned(root: Node) -> set[str]:
    """Return the names that ``root`` may read, as variables or as functions."""
    found = set()
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, Name):
            found.add(node.id)
        elif is_call(node, "$") and node.values:
            stack.append(node.values[0])
        elif (
            is_call(node, *ASSIGNMENTS, "for") and node.values and isinstance(node.values[0], Name)
        ):
            stack.extend(node.values[1:])
        elif isinstance(node, Call):
            stack.extend([node.function, *node.values])
    return found
