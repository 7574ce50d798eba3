"""Lists what remains in R, by package."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from survbridge.bridge.worker import WORKER
from survbridge.declarations.r_files import reference_file
from survbridge.errors import RError
from survbridge.migrate.keeping.steps import LIBRARIES
from survbridge.migrate.library.results import METHODS
from survbridge.migrate.registry import RULES
from survbridge.migrate.translation import Statement
from survbridge.migrate.usage import assigned, root_name
from survbridge.rsyntax.nodes import Call, is_call, walk
from survbridge.rsyntax.tokens import RESERVED

_ALWAYS = ["base", "methods", "utils", "grDevices", "graphics", "stats"]
UNKNOWN = "package not known"


def _without_translation(statement: Statement, own: set[str]) -> list[Call]:
    """List the calls that have no rule, or else the one that the reason names."""
    calls = [
        call
        for call in walk(statement.node)
        if isinstance(call, Call) and (call.name or "(")[0].isalpha()
        if call.name not in (*RESERVED, *LIBRARIES, "I")
        if isinstance(call.function, Call) or call.name not in own
    ]
    reason = "" if statement.kept.startswith(("It ", "An earlier")) else statement.kept
    named = [call for call in calls if f"{call.name}()" in reason]
    return [call for call in calls if call.name not in (*RULES, *METHODS)] or named


def by_package(statements: Sequence[Statement]) -> dict[str, dict[str, list[int]]]:
    """Return, by package, the functions that keep statements in R, each with its lines."""
    own = {name for statement in statements for name in assigned(statement.node)}
    found = [(s.line, call) for s in statements if s.kept for call in _without_translation(s, own)]
    loading = [c for s in statements for c in walk(s.node) if is_call(c, *LIBRARIES)]
    loaded = [root_name(a.value) for call in loading for a in call.arguments if a.name is None]
    names = list(dict.fromkeys(str(call.name) for _, call in found))
    owners: dict[str, str | None] = {}
    with contextlib.suppress(RError):  # with no R, only package::function is known
        arguments = {"names": names, "packages": [*_ALWAYS, *filter(None, loaded)]}
        answer = WORKER.call([reference_file("migrate")], "owners", arguments) if names else None
        if answer is not None and answer.error is None:
            owners = dict(zip(names, answer.value, strict=True))
    listed: dict[str, dict[str, list[int]]] = {}
    for line, call in found:
        package = root_name(call.function) if isinstance(call.function, Call) else None
        functions = listed.setdefault(package or owners.get(str(call.name)) or UNKNOWN, {})
        lines = functions.setdefault(str(call.name), [])
        lines += [line] * (line not in lines)
    return listed
