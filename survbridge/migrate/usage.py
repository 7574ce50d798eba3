"""Which variables a piece of R reads and sets."""

from __future__ import annotations

from dataclasses import dataclass, field

from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, walk

ASSIGNMENTS = ("<-", "=", "<<-")
COLUMN = "a column"
_OF_TABLES = ("ggplot", "mutate", "filter", "select", "group_by", "arrange", "merge", "transform")


@dataclass
class Usage:
    """What the translation of one top-level statement came across.

    bundled : the package and name of each of R's data sets that survbridge's copy stands for
    tables : for each name that was looked up, where. That is ``COLUMN`` if a column is known to
        have the name, else the code of a table that may have such a column, or else "".
    left_out : whether a call in it that changes no value was left out
    """

    bundled: set[tuple[str, str]] = field(default_factory=set)
    tables: dict[str, set[str]] = field(default_factory=dict)
    left_out: bool = False

    def sought(self, name: str, table: str) -> None:
        self.tables.setdefault(name, set()).add(table)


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
        if is_call(node, *ASSIGNMENTS, "for", "%<>%") and node.values:
            found[root_name(node.values[0])] = None
        elif is_call(node, "data"):
            found |= dict.fromkeys(root_name(a.value) for a in node.arguments if a.name is None)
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
        elif is_call(node, "data"):
            stack.append(node.function)
        elif (
            is_call(node, *ASSIGNMENTS, "for") and node.values and isinstance(node.values[0], Name)
        ):
            stack.extend(node.values[1:])
        elif isinstance(node, Call):
            stack.extend([node.function, *node.values])
    return found


def needed(root: Node) -> set[str]:
    """Return the names that ``root`` may read before it has set them itself."""
    found = set()
    stack: list[tuple[Node, frozenset[str]]] = [(root, frozenset())]
    while stack:
        node, own = stack.pop()
        if not isinstance(node, Call) or is_call(node, "data", "::", "library", "require"):
            found |= {node.id} - own if isinstance(node, Name) else set()
            continue
        parts = [node.function, *node.values]
        if node.name == "$":
            parts = parts[1:2]
        elif node.name == "function":
            own |= {argument.name for argument in node.arguments if argument.name}
        elif (target := whole_target(node)) is not None:
            parts = parts[2:]
            if node.name == "for":
                stack.append((parts.pop(), own | {target}))
        for part in parts:
            stack.append((part, own))
            if node.name == "{" and (target := whole_target(part)) is not None:
                own |= {target}
    return found


def column_names(program: list[Node]) -> tuple[set[str], set[str]]:
    """Return the names outside formulas, and those in a comparison whose ``NA`` would matter."""
    used, compared = set(), set()
    stack = [(node, False, False) for node in program]
    while stack:
        node, comparing, filtering = stack.pop()
        if isinstance(node, Name | String):
            used.add(name := node.id if isinstance(node, Name) else node.value)
            compared |= {name} if comparing and not filtering else set()
        elif isinstance(node, Call) and node.name != "~":
            comparing = comparing or node.name in ("==", "!=", "<", ">", "<=", ">=")
            filtering = filtering or node.name in ("subset", "filter", "which")
            stack += [(part, comparing, filtering) for part in node.values]
    return used, compared


def factor_names(every: list[Node]) -> set[str]:
    """Return the names in what the script makes a factor of, without giving its levels."""
    made = (n for n in every if is_call(n, "factor", "as.factor") and len(n.values) == 1)
    return {part.id for node in made for part in walk(node) if isinstance(part, Name)}


def table_names(every: list[Node]) -> set[str]:
    """Return the variables that the script gives to a function as its table."""
    given = [
        argument.value
        for node in every
        if isinstance(node, Call) and node.name != "matrix"
        for place, argument in enumerate(node.arguments)
        if argument.name in ("data", "newdata") or (not place and node.name in _OF_TABLES)
    ]
    return {node.id for node in given if isinstance(node, Name)}


def whole_target(node: Node) -> str | None:
    """Return the variable that an assignment or a loop replaces, whatever it held before."""
    if is_call(node, *ASSIGNMENTS, "for") and node.values and isinstance(node.values[0], Name):
        return node.values[0].id
    return None
