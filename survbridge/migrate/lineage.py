"""Follows, through the variables, what cannot run or be compared and what comes from a fit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from survbridge.migrate.usage import ASSIGNMENTS, COLUMN, Usage, assigned, needed, whole_target
from survbridge.rsyntax.nodes import Node, String, is_call, walk

Origin: TypeAlias = tuple[int, int]  # the place of a statement, and of a fit within it
# Calls whose value may be, or hold, a function or a formula that is written inside them.
_HOLDERS = ("function", "~", "list", "c", "as.formula", "formula", "(", "{", "if")


@dataclass
class Lineage:
    """``excuses`` says why a variable cannot be compared, and ``origins`` which fits it is from.

    ``deferred`` holds functions and formulas, which read their variables only when they are used,
    and ``columns`` the columns of the tables that a running script has shown.
    """

    excuses: dict[str, str] = field(default_factory=dict)
    origins: dict[str, set[Origin]] = field(default_factory=dict)
    deferred: dict[str, tuple[Node, Usage]] = field(default_factory=dict)
    columns: dict[str, set[str]] = field(default_factory=dict)
    attached: set[str] = field(default_factory=set)

    def _needed(self, node: Node, usage: Usage) -> set[str]:
        """Return the variables that ``node`` reads, which those that a column hides are not."""
        hidden = {
            name
            for name, tables in usage.tables.items()
            if all(table == COLUMN or name in self.columns.get(table, ()) for table in tables)
        }
        return needed(node) - (hidden - self.deferred.keys())

    def _reads(self, node: Node, usage: Usage) -> set[str]:
        if is_call(node, *ASSIGNMENTS) and is_call(node.values[-1], "function", "~"):
            return needed(node.values[0]) - {whole_target(node)}
        if usage.left_out and not usage.tables and not assigned(node):
            return set()
        names, waiting = set(self.attached), self._needed(node, usage)
        # A string may name a function, as "gumbel" names dgumbel in fitdist().
        words = [part.value for part in walk(node) if isinstance(part, String)]
        waiting |= {prefix + word for word in words for prefix in ("", *"dpq")} & set(self.deferred)
        while waiting:
            name = waiting.pop()
            names.add(name)
            if name in self.deferred:
                # A function's names were looked up where it was defined, and a formula's are here.
                source, earlier = self.deferred[name]
                is_formula = not any(is_call(part, "function") for part in walk(source))
                waiting |= self._needed(source, usage if is_formula else earlier) - names
        return names

    def code_of(self, node: Node, usage: Usage) -> list[Node]:
        """Return the parts of a statement, and of the script's functions that it may call."""
        used = [self.deferred[name][0] for name in self._reads(node, usage) & set(self.deferred)]
        return [part for root in (node, *used) for part in walk(root)]

    def excuses_of(self, node: Node, usage: Usage) -> list[str]:
        names = sorted(self._reads(node, usage))
        return [self.excuses[name] for name in names if name in self.excuses]

    def origins_of(self, node: Node, usage: Usage) -> set[Origin]:
        return {
            origin for name in self._reads(node, usage) for origin in self.origins.get(name, ())
        }

    def advance(
        self, node: Node, usage: Usage, excuse: str | None, origins: Iterable[Origin] = ()
    ) -> None:
        """Pass what holds for a statement on to the variables that it sets."""
        holds_code = any(is_call(part, "function", "~") for part in walk(node)) and (
            not is_call(node, *ASSIGNMENTS) or is_call(node.values[-1], *_HOLDERS)
        )
        for name in assigned(node):
            if name == whole_target(node) or is_call(node, "data"):
                for known in (self.excuses, self.origins, self.deferred):
                    known.pop(name, None)
            if holds_code and not origins:
                self.deferred[name] = node, usage
            if excuse:
                self.excuses[name] = excuse
            self.origins[name] = self.origins.get(name, set()).union(origins)
        if is_call(node, "attach"):
            self.attached |= needed(node)
        elif is_call(node, "detach"):
            self.attached -= needed(node)
