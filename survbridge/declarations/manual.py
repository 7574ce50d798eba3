"""What ``make docs`` writes from the declarations: the table of functions, and the commands."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator

from survbridge import declarations
from survbridge.declarations.model import Function

_HEAD = """\
# Functions

Every public function, with what `validate` checks it against. Each result also prints, and has
`to_frame()` and `to_dict()`. [Coming from R](from-r.md) links to the differences from R.
`make docs` writes this page from the [declarations](../CONTRIBUTING.md#adding-a-method).
"""
_COLUMNS = ("survbridge", "R", "What it does", "Methods", "Command", "Checked against")
_OF_EVERY_RESULT = ("__repr__", "to_frame", "to_dict")


def page() -> str:
    """Return the page, with a table for each R package or module."""
    groups: dict[str, list[Function]] = {}
    for function in declarations.functions().values():
        module = function.name.rpartition(".")[0].partition(".")[0]
        groups.setdefault(module or function.package or "others", []).append(function)
    parts = [_HEAD]
    for title in sorted(groups, key=lambda title: (title != "survival", title == "others")):
        rows = [_COLUMNS, ("---",) * len(_COLUMNS)]
        rows += [tuple(_cells(f)) for f in sorted(groups[title], key=lambda f: f.name.lower())]
        table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
        parts.append(f"## {title}\n\n{table}")
    return "\n".join(parts)


def _cells(function: Function) -> Iterator[str]:
    kinds = filter(None, map(declarations.kind_of, declarations.results_of(function)))
    methods = dict.fromkeys(name for kind in kinds for name in kind.methods)
    names = ["[i]" if name == "__getitem__" else name for name in methods]
    yield f"`{function.name.partition('.')[2] or function.name}`"
    yield f"`{function.r_name}`" if function.is_port else ""
    yield function.about
    yield ", ".join(f"`{name}`" for name in sorted(names) if name not in _OF_EVERY_RESULT)
    yield f"`{function.command_name}`" if function.command else ""
    if function.unchecked:
        yield f"Nothing. {function.unchecked}"
    else:
        yield function.package if function.is_port and not function.own else "Our own R code"


def commands() -> str:
    """Return the commands by their group, as JSON. With it, ``--help`` need load nothing."""
    groups: dict[str, dict[str, str]] = {"Analyses": {}, "Reliability": {}}
    for function in sorted(declarations.functions().values(), key=lambda f: f.command_name):
        if function.command:
            group = "Analyses" if function.is_port else "Reliability"
            groups[group][function.command_name] = function.about
    return json.dumps(groups, indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    print(commands() if sys.argv[1:] == ["commands"] else page(), end="")
