"""``translate``: an R script in, a Python script out, with a record of each statement."""

from __future__ import annotations

import ast
import functools
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from survbridge.declarations import releases
from survbridge.declarations.releases import Release
from survbridge.migrate import library, pages, registry, statements
from survbridge.migrate.code import Namer
from survbridge.migrate.context import Context, Line, Problem
from survbridge.migrate.datasets import KNOWN, Exporter
from survbridge.migrate.including import code_of, included
from survbridge.migrate.keeping import blocks, repeats
from survbridge.migrate.keeping.plan import Plan
from survbridge.migrate.layout import INDENT, WIDTH, comment, wrap
from survbridge.migrate.library import layers
from survbridge.migrate.lineage import Lineage
from survbridge.migrate.usage import (
    ASSIGNMENTS,
    Usage,
    assigned,
    column_names,
    factor_names,
    mentioned,
    root_name,
    table_names,
    whole_target,
)
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, walk
from survbridge.rsyntax.tokens import tokenize

_Ends = list[tuple[int, int, Usage]]  # after each statement: the lines and problems, and its usage
_MOST_PASSES = 8
_IMPORTS = (
    {"os": "import os", "sys": "import sys", "Path": "from pathlib import Path"},
    {
        "plt": "import matplotlib.pyplot as plt",
        "np": "import numpy as np",
        "pd": "import pandas as pd",
        "sb": "import survbridge as sb",
        "rc": "import survbridge.rcompat as rc",
    },
)


@dataclass(frozen=True)
class Statement:
    """One top-level statement. ``lines`` holds the numbers of its lines in the Python script.

    ``kept`` says why R runs it, if R does. The first statement of a block has all its lines.
    """

    line: int
    node: Node
    source: str
    lines: range
    problems: tuple[Problem, ...]
    usage: Usage
    kept: str = ""


@dataclass(frozen=True)
class Translation:
    """``files`` holds the data for the script's folder, and ``missing`` what R must yet write."""

    source: str
    python: str
    statements: tuple[Statement, ...]
    notes: tuple[Problem, ...]
    names: Mapping[str, str]
    files: Mapping[str, bytes]
    missing: Mapping[str, str]

    @property
    def problems(self) -> list[Problem]:
        return [problem for statement in self.statements for problem in statement.problems]

    @property
    def counts(self) -> dict[str, int]:
        """Count the top-level statements by what becomes of them.

        One that is "blocked" has a translation, but needs a value from a statement that cannot run.
        """
        lineage = Lineage()
        found = dict.fromkeys(["python", "kept_in_r", "blocked", "untranslated"], 0)
        for statement in self.statements:
            blocked = lineage.excuses_of(statement.node, statement.usage)
            fate = "untranslated" if statement.problems else "blocked" if blocked else "python"
            lineage.advance(statement.node, statement.usage, None if fate == "python" else fate)
            found["kept_in_r" if statement.kept else fate] += 1
        return {"statements": len(self.statements), **found}


def translate(
    source: str,
    use_r: bool = True,
    keep_r: bool = False,
    original: str | None = None,
    folder: Path | None = None,
    stopped: Mapping[int, str] | None = None,
) -> Translation:
    """Translate R code. R is asked only for its data sets and versions, and only if ``use_r``.

    With ``keep_r``, what has no translation runs in R. ``original`` is then the path, from the
    Python file's folder, of a file that holds ``source``. The files that the script names are
    looked for from ``folder``, if that is given. ``stopped`` says, by line, why R is to run
    statements that have a translation.
    """
    library.load()
    (whole, program), exporter = included(source, folder), Exporter(use_r)
    release = functools.cache(releases.installed if use_r else lambda: releases.NEWEST)
    one_pass = functools.partial(_one_pass, whole, len(source), folder, program, exporter, release)
    t, ends, plan = _settled(one_pass, {}, lambda: None)
    starts = [source.count("\n", 0, node.span[0]) + 1 for node in program]
    known = {k: stopped[line] for k, line in enumerate(starts) if stopped and line in stopped}
    needs_r = keep_r and bool(t.output.problems or known or "better in R" in t.settings)
    if needs_r and whole != source:  # R then sources the files itself
        whole, program = included(source, None)
        one_pass = functools.partial(
            one_pass.func, whole, len(whole), folder, program, exporter, release
        )
    forced: dict[int, str] | None = known if needs_r else None
    signatures = t.calls
    while forced is not None:
        t, ends, plan = _settled(one_pass, signatures, functools.partial(Plan, program, forced))
        forced = forced | more if plan and (more := repeats.settle(plan.steps)) else None
    kept = [step.kept for step in plan.steps] if plan else [""] * len(program)
    if any(kept) or (keep_r and original and program):  # R may yet have to finish the script
        steps = plan.steps if plan else blocks.in_python(program, [end for end, _, _ in ends])
        moved = blocks.write(t, steps, [end for end, _, _ in ends], original)
        ends = [(end, count, usage) for end, (_, count, usage) in zip(moved, ends, strict=True)]
    body, places = _render(pages.laid_out(t.output.lines))
    if t.settings.get("plots"):
        body += ["", *[""] * _ends_definition(t.output.lines), "plt.show()"]
    header = _header("\n".join(body), t.settings.get("plotnine", {}))
    header += [""] * bool(header and re.match(r"(#.*\n)*def ", "\n".join(body)))
    found, start, seen = [], 0, 0
    for node, (end, count, usage), why in zip(program, ends, kept, strict=True):
        lines = range(len(header) + places[start] + 1, len(header) + places[end] + 1)
        line = source.count("\n", 0, node.span[0]) + 1
        problems = tuple(t.output.problems[seen:count])
        found.append(Statement(line, node, code_of(node, whole), lines, problems, usage, why))
        start, seen = end, count
    python = blocks.signed("\n".join([*header, *body]).rstrip("\n") + "\n")
    names = {name: t.names(name) for name in t.settings["globals"]}
    # R has its own copy of a data set that only its blocks use.
    files = {name: data for name, data in exporter.files.items() if not plan or name in python}
    missing = {name: why for name, why in exporter.missing.items() if not plan or name in python}
    return Translation(source, python, tuple(found), tuple(t.output.notes), names, files, missing)


def _settled(
    one_pass: Callable[[dict, Plan | None], tuple[Context, _Ends]],
    signatures: dict,
    new_plan: Callable[[], Plan | None],
) -> tuple[Context, _Ends, Plan | None]:
    """Pass over the script until its functions are translated for the calls that it makes."""
    for _ in range(_MOST_PASSES):
        t, ends = one_pass(signatures, plan := new_plan())
        if t.calls == signatures:
            return t, ends, plan
        signatures = t.calls
    return *one_pass({}, plan := new_plan()), plan


def _one_pass(
    source: str,
    length: int,
    folder: Path | None,
    program: list[Node],
    exporter: Exporter,
    release: Callable[[], Release],
    signatures: dict,
    plan: Plan | None,
) -> tuple[Context, _Ends]:
    comments = [
        (token.start, token.end, re.sub(r"^#+'? ?", "", token.text))
        for token in tokenize(source)
        if token.kind == "comment" and not token.text.startswith("#!")
    ]
    every = [node for statement in program for node in walk(statement)]
    names = [name for node in every if is_call(node, "function") for name in _locals(node)]
    defined = [name for node in program for name in assigned(node)]
    others = [n.id for n in every if isinstance(n, Name) and n.id.isidentifier() and n.id in KNOWN]
    words = {node.id for node in every if isinstance(node, Name)}
    words |= {a.name for node in every if isinstance(node, Call) for a in node.arguments if a.name}
    words |= {w for n in every if isinstance(n, String) for w in re.findall(r"\w+", n.value)}
    namer = Namer([*defined, *names, *others])
    t = Context(
        source, comments, namer, registry.translate, exporter, signatures, release, frozenset(words)
    )
    t.packages.append("datasets")
    t.folder, t.settings["home"], t.settings["length"] = folder, folder, length
    t.settings["keeps R"] = plan is not None
    t.settings |= {"globals": defined, "read": set().union(*map(mentioned, program))}
    t.settings |= {"columns": column_names(program), "tables": table_names(every)}
    t.settings["factors"] = factor_names(every)
    t.settings["assignments"] = Counter(
        root_name(n.values[0]) for n in every if is_call(n, *ASSIGNMENTS) and n.values
    )
    t.settings["saves last"] = any(map(layers.saves_last, every))
    t.settings["definitions"] = {
        whole_target(node): node.values[1] for node in program if is_call(node, *ASSIGNMENTS)
    }
    t.settings["functions"] = {
        root_name(node.values[0]): node.values[-1]
        for node in program
        if is_call(node, *ASSIGNMENTS) and node.values and is_call(node.values[-1], "function")
    }
    ends, position = [], 0
    for node in program:
        statements.between(t, position, node.span[0])
        start, t.usage = len(t.output.lines), Usage()
        if plan is None:
            statements.statement(t, node, statements.PRINT)
        else:
            plan.statement(t, node)
        t.output.lines[start:start] = [Line(0, text) for text in t.prelude]
        t.prelude.clear()
        ends.append((len(t.output.lines), len(t.output.problems), t.usage))
        position = node.span[1]
    statements.between(t, position, length)
    return t, ends


def _locals(function: Call) -> list[str]:
    return [*(a.name for a in function.arguments if a.name), *assigned(function.values[-1])]


def _ends_definition(lines: list[Line]) -> bool:
    last = next((line for line in reversed(lines) if line.text and not line.depth), None)
    return last is not None and not last.is_comment and last.text.startswith("def ")


def _render(lines: list[Line]) -> tuple[list[str], list[int]]:
    """Return the physical lines, and how many of them come before each of ``lines``."""
    result: list[str] = []
    places, gap, defining = [], 0, False
    for number, line in enumerate(lines):
        places.append(len(result))
        if not line.text and not line.is_comment:
            gap = max(gap, 1)
            continue
        if not line.depth:
            opens = _opens_definition(lines, number)
            gap = (
                2 if defining or (opens and not (number and lines[number - 1].is_comment)) else gap
            )
            defining = not line.is_comment and line.text.startswith("def ")
        opened = not result or (
            result[-1].endswith(":") and not lines[number - 1].is_comment and line.depth
        )
        result += [""] * (0 if opened else gap) + _physical(line)
        gap = 0
    return result, [*places, len(result)]


def _opens_definition(lines: list[Line], number: int) -> bool:
    while number < len(lines) - 1 and lines[number].is_comment:
        number += 1
    return not lines[number].is_comment and lines[number].text.startswith("def ")


def _physical(line: Line) -> list[str]:
    indent = INDENT * line.depth
    if line.verbatim:
        return line.text.split("\n")
    if line.is_comment:
        return comment(line.text, indent)
    code = "\n".join(wrap(line.text, indent)).split("\n")
    remark = comment(line.trailing, indent) if line.trailing.strip() else []
    if len(remark) == 1 and len(code[-1] + remark[0].strip()) + 2 <= WIDTH:
        return [*code[:-1], f"{code[-1]}  {remark[0].strip()}"]
    return remark + code


def _header(body: str, plotnine: dict[str, str]) -> list[str]:
    used = {node.id for node in ast.walk(ast.parse(body)) if isinstance(node, ast.Name)}
    groups = [[line for name, line in group.items() if name in used] for group in _IMPORTS]
    drawn = [
        n if n == own else f"{n} as {own}" for n, own in sorted(plotnine.items()) if own in used
    ]
    if drawn:  # the comment is what Python shows if the import fails
        groups[1].append("from plotnine import (  # python -m pip install plotnine")
        groups[1] += [*(f"{INDENT}{name}," for name in drawn), ")"]
    if scipy := [name for name in ("special", "stats") if name in used]:
        groups[1].append(f"from scipy import {', '.join(scipy)}")
    return [line for group in groups if group for line in (*group, "")]
