"""Follows, through a script's variables, what cannot be compared and what comes from a fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from survbridge.migrate.usage import ASSIGNMENTS, assigned, mentioned
from survbridge.rsyntax.nodes import Name, Node, String, is_call, walk

Origin: TypeAlias = tuple[int, int]  # the place of a statement, and of a fit within it


@dataclass
class Lineage:
    """``excuses`` says why a variable cannot be compared, and ``origins`` which fits it is from."""

    excuses: dict[str, str] = field(default_factory=dict)
    origins: dict[str, set[Origin]] = field(default_factory=dict)
    deferred: dict[str, Node] = field(default_factory=dict)  # functions and formulas
    attached: set[str] = field(default_factory=set)

    def _reads(self, node: Node) -> set[str]:
        names, waiting = set(self.attached), mentioned(node)
        # A string may name a function, as "gumbel" names dgumbel in fitdist().
        words = [part.value for part in walk(node) if isinstance(part, String)]
        waiting |= {prefix + word for word in words for prefix in ("", *"dpq")} & set(self.deferred)
        while waiting:
            name = waiting.pop()
            names.add(name)
            if name in self.deferred:
                waiting |= mentioned(self.deferred[name]) - names
        return names

    def code_of(self, node: Node) -> list[Node]:
        """Return the parts of a statement, and of the script's functions that it may call."""
        roots = [node, *(self.deferred[name] for name in self._reads(node) & set(self.deferred))]
        return [part for root in roots for part in walk(root)]

    def excuses_of(self, node: Node) -> list[str]:
        return [self.excuses[name] for name in sorted(self._reads(node)) if name in self.excuses]

    def origins_of(self, node: Node) -> set[Origin]:
        return {origin for name in self._reads(node) for origin in self.origins.get(name, ())}

    def advance(self, node: Node, excuse: str | None, origins: set[Origin]) -> None:
        """Pass what holds for a statement on to the variables that it sets."""
        whole = is_call(node, *ASSIGNMENTS) and isinstance(node.values[0], Name)
        for name in assigned(node):
            if whole or is_call(node, "data"):
                for known in (self.excuses, self.origins, self.deferred):
                    known.pop(name, None)
            if not origins and any(is_call(part, "function", "~") for part in walk(node)):
                self.deferred[name] = node
            if excuse:
                self.excuses[name] = excuse
            self.origins[name] = self.origins.get(name, set()) | origins
        if is_call(node, "attach"):
            self.attached |= mentioned(node)
