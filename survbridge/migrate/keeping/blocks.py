"""Writes the calls that run R's statements, and says which packages they use."""

from __future__ import annotations

import itertools
import re
from dataclasses import asdict, replace

from survbridge.migrate.code import dictionary, invoke, literal, quoted
from survbridge.migrate.context import Context, Line
from survbridge.migrate.keeping.steps import Step, Variable
from survbridge.migrate.layout import INDENT, wrap
from survbridge.rcompat.session import UNSIGNED, checksum
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse


def _string(code: str) -> str:
    """Write R code as a string in which it stands as it is, if any can hold it so."""
    if not re.search(r"[\0-\x08\x0b-\x1f\x7f\x85\u2028\u2029]", code):
        for quote in ('"""', "'''"):
            if quote not in code:
                return f"{'r' * (chr(92) in code)}{quote}\n{code}\n{quote}"
    lines = (
        quoted(line)[1:-1].replace("\\'", "'").replace('\\"', '"') for line in code.split("\n")
    )
    return '"""\n' + "\n".join(line.replace('"', '\\"') for line in lines) + '\n"""'


def _path(original: str) -> str:
    beside = "/" not in original
    return f"Path(__file__).{'with_name' if beside else 'parent.joinpath'}({quoted(original)})"


def _call(head: str, code: str, **options: str | None) -> Line:
    rest = [
        line
        for name, value in options.items()
        for line in (wrap(f"{name}={value},", INDENT, enclosed=True) if value else ())
    ]
    return Line(0, "\n".join([f"{head}(", f"{INDENT}{_string(code)},", *rest, ")"]), verbatim=True)


class _Writer:
    """Follows which value of each variable R has, so that it is sent only what it needs."""

    def __init__(self, t: Context, original: str | None) -> None:
        self.t, self.original = t, original
        self.session = t.temporary("r")
        self.in_r: dict[str, Variable] = {}
        self.pending: list[Step] = []

    def lacking(self, steps: list[Step]) -> dict[str, Variable]:
        """Return what statements take from Python."""
        found: dict[str, Variable] = {}
        for step in steps:
            stale = {k: v for k, v in step.reaches.items() if self.in_r.get(k) is not v}
            for name, variable in (step.needs | stale).items():
                has_it = variable.wanted is not None if variable.in_r else variable.sendable
                if has_it and variable.step not in steps:
                    found.setdefault(name, variable)
        return found

    def given(self, steps: list[Step]) -> str | None:
        found = self.lacking(steps)
        self.in_r |= found | {name: v for step in steps for name, v in step.sets.items()}
        return dictionary({k: self.spelled(v) for k, v in found.items()}) if found else None

    def spelled(self, variable: Variable) -> str:
        code = self.t.names(variable.name) + ".reset_index(drop=True)" * variable.renumbered
        types = {key: literal(value) for key, value in asdict(variable.types).items() if value}
        return invoke(f"{self.session}.typed", code, **types) if types else code

    def repeated(self) -> list[Line]:
        steps, self.pending = self.pending, []
        code = "\n".join(line for step in steps for line in self.text(step))
        return [_call(f"{self.session}.repeat", code, given=self.given(steps))] if code else []

    def text(self, step: Step) -> list[str]:
        if step.attaches is None:
            return [self.t.source[slice(*step.node.span)]]
        return [deparse(nodes.call("library", nodes.Name(name))) for name in step.attaches]

    def before_python(self, step: Step) -> list[Line]:
        """R repeats a statement only when a block comes, or before Python changes its inputs."""
        lines = []
        if step.repeated:
            # One call sends all its values first, so none may be new since its first statement.
            touched = {name for s in self.pending for name in (*s.needs, *s.reaches, *s.sets)}
            new = self.lacking([*self.pending, step]).items() - self.lacking(self.pending).items()
            removes = any(s.head in ("rm", "remove", "data") for s in self.pending)
            if new and (removes or touched.intersection(name for name, _ in new)):
                lines = self.repeated()
            self.pending.append(step)
        if self.lacking(self.pending).keys() & step.sets.keys() or (
            self.pending and "os.chdir" in step.python
        ):
            lines += self.repeated()
        return lines

    def block(self, steps: list[Step]) -> list[Line]:
        source, lines = self.t.source, self.repeated()
        start, end = steps[0].node.span[0], steps[-1].node.span[1]
        remark = re.match(r"[ \t;]*#.*", source[end:])
        last = {name: v for step in steps for name, v in step.sets.items()}
        back = {name: v.wanted for name, v in last.items() if v.wanted is not None}
        head = f"{', '.join(map(self.t.names, back))} = " * bool(back) + f"{self.session}.run"
        call = _call(
            head,
            source[start:end] + (remark[0] if remark else ""),
            line=str(source.count("\n", 0, start) + 1),
            given=self.given(steps),
            back=dictionary({k: literal(v) for k, v in back.items()}) if back else None,
        )
        return [*lines, call]


def in_python(program: list[nodes.Node], ends: list[int]) -> list[Step]:
    """Return the steps of a script that has no blocks."""
    return list(map(Step, range(len(program)), program, [0, *ends]))


def signed(python: str) -> str:
    """Put the finished file's checksum into the call that starts the session."""
    return python.replace(quoted(UNSIGNED), quoted(checksum(python)), 1)


def write(t: Context, steps: list[Step], ends: list[int], original: str | None) -> list[int]:
    """Put R's calls among the lines of the output, and return where each statement now ends."""
    old, writer = t.output.lines, _Writer(t, original)
    whole = f"{_path(original)}, unedited=(__file__, {quoted(UNSIGNED)})" if original else ""
    lines = [Line(0, f"{writer.session} = rc.RSession({whole})")]
    lines.append(Line(0, ""))
    new_ends: list[int] = []
    for kept, group in itertools.groupby(steps, lambda step: bool(step.kept)):
        run = list(group)
        for step in run[:1] if kept else run:
            lines += old[ends[step.place - 1] if step.place else 0 : step.start]
            own = old[step.start : ends[step.place]]
            lines += writer.block(run) if kept else writer.before_python(step)
            lines += [] if kept else own
            new_ends += [len(lines)] * (len(run) if kept else 1)
    lines += [*old[ends[-1] :], Line(0, ""), Line(0, f"{writer.session}.close()")]
    t.output = replace(t.output, lines=lines)
    return new_ends
