"""Which variables a statement needs, itself or through the functions and objects that it uses."""

from __future__ import annotations

import re
from collections.abc import Mapping

from survbridge.migrate.keeping.sorts import PLAIN, unpiped, words
from survbridge.migrate.keeping.steps import Step, Variable, set_by, surely_set, words_in
from survbridge.migrate.usage import ASSIGNMENTS, needed
from survbridge.rsyntax.nodes import Call, Node, String, is_call, variable_names, walk

_FROM_TEXT = words("as.formula formula reformulate parse str2lang do.call match.fun save glue")


def read_by(node: Node) -> set[str]:
    """Return what a statement reads, with what it may leave as it was."""
    return needed(node) | (set(set_by(node)) - surely_set(node))


def _named_in_text(node: Node, variables: Mapping[str, Variable]) -> set[str]:
    """A string may name a function, as "gumbel" does in fitdist(), or be made into code."""
    texts = [part for part in walk(node) if isinstance(part, String)]
    as_code = any(is_call(part, *_FROM_TEXT) for part in walk(node))
    names = {prefix + text.value for text in texts for prefix in ("", *"dpqrm")}
    found = {name for name in names & variables.keys() if variables[name].code is not None}
    return found.union(words_in([s for s in texts if as_code or re.search("[~{]", s.value)]))


def note(step: Step, variables: Mapping[str, Variable], names: set[str]) -> list[Node]:
    """Note what a statement needs through ``names``. Return its code, with that which it calls."""
    defines = is_call(step.node, *ASSIGNMENTS) and step.head == "function"
    code: list[Node] = [] if defines else [step.node]
    waiting = [] if defines else sorted(names | _named_in_text(step.node, variables))
    found: dict[str, Variable] = {}
    while waiting:
        variable = variables.get(name := waiting.pop(0))
        if variable is None or name in found:
            continue
        if variable.code is not None:
            code.append(variable.code)
            waiting += sorted(needed(variable.code) | _named_in_text(variable.code, variables))
        found[name] = variable
    step.calls = [part for root in code for part in walk(unpiped(root)) if isinstance(part, Call)]
    only_called = step.called - {name for root in code for name in variable_names(root)}
    step.needs = {k: v for k, v in found.items() if k not in only_called or v.sort not in PLAIN}
    return code


def note_reach(step: Step, variables: Mapping[str, Variable]) -> None:
    """Note what R may look up through the objects that a statement needs."""
    waiting = [name for variable in step.needs.values() for name in sorted(variable.later)]
    while waiting:
        found = variables.get(name := waiting.pop(0))
        if found and name not in (*step.needs, *step.reaches, *step.sets):
            step.reaches[name] = found
            waiting += sorted(found.later | (needed(found.code) if found.code else set()))
