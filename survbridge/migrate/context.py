"""The state of one pass over a script, and the translation of names, constants and calls."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from survbridge.declarations.releases import Release
from survbridge.errors import InputError
from survbridge.migrate import misfits
from survbridge.migrate.code import CONDITIONAL, NONE, Expr, Namer, number, quoted
from survbridge.migrate.datasets import Exporter
from survbridge.migrate.facts import Facts, Untranslatable, constant, either
from survbridge.migrate.usage import COLUMN, Usage
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Constant, Name, Node, Number, String, variable_names

_BUILT_IN = {
    "TRUE": Expr("True", constant("logical", True)),
    "FALSE": Expr("False", constant("logical", False)),
    "NULL": NONE,
    "NA": Expr("pd.NA", constant("logical", math.nan, complete=False)),
    "NA_real_": number(math.nan),
    "NA_integer_": number(math.nan),
}
_ALPHABET = Facts("text", "array", 26, named=False, complete=True)
_VARIABLES = {
    "T": _BUILT_IN["TRUE"],
    "F": _BUILT_IN["FALSE"],
    "letters": Expr('np.array([*"abcdefghijklmnopqrstuvwxyz"])', _ALPHABET),
    "LETTERS": Expr('np.array([*"ABCDEFGHIJKLMNOPQRSTUVWXYZ"])', _ALPHABET),
    "pi": Expr("np.pi", constant("number", math.pi)),
    "survreg.distributions": Expr("sb.survreg_distributions", Facts("distributions")),
}
_MOST_DEPTH = 80


@dataclass(frozen=True)
class Problem:
    """Why the statement on ``line`` has no translation, or a remark on one that has."""

    line: int
    message: str


@dataclass(frozen=True)
class Line:
    """One Python statement, or a comment, before long lines are broken."""

    depth: int
    text: str
    is_comment: bool = False
    trailing: str = ""
    verbatim: bool = False  # it has its line breaks already


@dataclass
class Output:
    """What has been written. A trial translation writes to a copy that is thrown away."""

    lines: list[Line] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def extend(self, other: Output) -> None:
        self.lines += other.lines
        self.problems += other.problems
        self.notes += other.notes


@dataclass
class Context:
    """``variables`` holds the facts of R's variables at the statement being translated."""

    source: str
    comments: list[Any]
    names: Namer
    rules: Callable[[Context, Call], Expr]  # translates a call
    load: Exporter  # finds one of R's data sets
    signatures: dict[Any, dict[str, Facts]]  # how the previous pass saw each function called
    release: Callable[[], Release]  # of the user's R, which is started only if this is asked
    words: frozenset[str]  # every word of the script, which can show only what it lacks
    calls: dict[Any, dict[str, Facts]] = field(default_factory=dict)
    returns: dict[Any, Expr] = field(default_factory=dict)
    variables: dict[str, Facts] = field(default_factory=dict)
    datasets: dict[str, Facts] = field(default_factory=dict)
    output: Output = field(default_factory=Output)
    usage: Usage = field(default_factory=Usage)
    prelude: list[str] = field(default_factory=list)  # goes before the top-level statement
    masks: list[Expr] = field(default_factory=list)  # the data of with(), subset() and so on
    attached: list[tuple[str, Expr]] = field(default_factory=list)
    behind: Expr | None = None  # the attached table, of unknown columns, on which with() falls back
    packages: list[str] = field(default_factory=list)  # in the order of loading
    settings: dict[str, Any] = field(default_factory=dict)
    exits: list[list[dict[str, Facts]]] = field(default_factory=list)  # by break and next
    looped: frozenset[str] = frozenset()  # the Python names that the enclosing loops set
    results: list[Expr] | None = None  # what the enclosing function returns, if there is one
    unset: set[str] = field(default_factory=set)  # its locals that would hide outer variables
    tail: Node | None = None  # the expression that is a whole statement
    caller: Call | None = None  # the call whose rule is at work
    folder: Path | None = None  # R's working folder, if it is known and its files may be read
    line: int = 1
    depth: int = 0
    nesting: int = 0

    def has(self, trait: str) -> bool:
        return self.release().has(trait)

    def emit(self, text: str) -> None:
        self.output.lines.append(Line(self.depth, text))

    def remark(self, text: str) -> None:
        self.output.lines.append(Line(self.depth, text, is_comment=True))

    def note(self, message: str) -> None:
        """Tell the user of something that was left out or changed, in the script as well."""
        if Problem(self.line, message) not in self.output.notes:
            self.output.notes.append(Problem(self.line, message))
            self.remark(message)

    def at_top(self, what: str) -> None:
        if self.depth:
            raise Untranslatable(f"{what} is translated only at the top level of a script.")

    @contextlib.contextmanager
    def changed(self, **state: Any) -> Iterator[None]:
        """Set attributes for the length of a block."""
        before = {name: getattr(self, name) for name in state}
        vars(self).update(state)
        try:
            yield
        finally:
            vars(self).update(before)

    def masked(self, data: Expr) -> contextlib.AbstractContextManager[None]:
        return self.changed(masks=[*self.masks, data])

    def changing(self, table: str, column: str | None = None) -> None:
        """Forget that a ``Surv`` holds the columns of a table, if this change may touch them."""
        for name, facts in self.variables.items():
            made = facts.source
            if (
                made
                and made[0] == table
                and (column in (None, *variable_names(made[2])) or name == f"{table}${column}")
            ):
                self.variables[name] = replace(facts, source=None)

    def temporary(self, name: str) -> str:
        """Return the one Python name that the translation uses for this purpose."""
        key = f"temporary {name}"
        if key not in self.settings:
            self.settings[key] = self.names.fresh(name)
        return self.settings[key]

    def anonymous(self, parameters: list[str], body: str) -> str:
        """Write a lambda. It binds the variables of a loop, as linters ask."""
        used = [
            n
            for n in dict.fromkeys(re.findall(r"(?<![\w.\"'])\w+(?![\w=\"'])", body))
            if n in self.looped
        ]
        listed = [*parameters, *(f"{n}={n}" for n in used if n not in parameters)]
        return f"lambda{' ' * bool(listed)}{', '.join(listed)}: {body}"

    def generator(self) -> str:
        """Return the name of the script's random number generator."""
        if not self.settings.get("rng"):
            self.settings["rng"] = True
            self.prelude.append("rng = np.random.default_rng()")
        return "rng"

    def expr(self, node: Node) -> Expr:
        """Translate an expression."""
        value = self._translated(node)
        if self.caller is not None and any(node is given for given in self.caller.values):
            misfits.check(str(self.caller.name), value.facts)
        return value

    def _translated(self, node: Node) -> Expr:
        if isinstance(node, Number):
            return number(node.value)
        if isinstance(node, String):
            return Expr(quoted(node.value), constant("text", node.value))
        if isinstance(node, Constant) and node.word in _BUILT_IN:
            return _BUILT_IN[node.word]
        if node == Constant("NA_character_"):
            return Expr("np.array([None])", Facts("text", "array", 1, named=False))
        if isinstance(node, Name):
            return self.name(node.id)
        if not isinstance(node, Call):
            raise Untranslatable(f"{deparse(node) or 'An empty argument'} has no translation here.")
        if self.nesting > _MOST_DEPTH:
            raise Untranslatable(f"The expression is more than {_MOST_DEPTH} operations deep.")
        try:
            with self.changed(nesting=self.nesting + 1):
                return self.rules(self, node)
        except InputError as error:  # from argument matching
            raise Untranslatable(str(error)) from None

    def passed_on(self, call: Node, inner: Node) -> Expr:
        """Translate ``inner`` in the place of ``call``, which only wraps it."""
        with self.changed(tail=inner if self.tail is call else self.tail):
            return self.expr(inner)

    def name(self, name: str) -> Expr:
        if (found := self.find(name)) is None:
            raise Untranslatable(
                f"{name} is not defined by the script, nor is it a known data set."
            )
        if found.facts.kind == "function" and found.facts.value is not None:
            self.calls[found.facts.value.span] = {}  # it may now be called with anything
        return found

    def whole(self, node: Node) -> Expr:
        """Translate a table or a fit where a column of that name would stop the script."""
        if isinstance(node, Name) and self.variables.get(node.id, Facts()).kind in (
            "frame",
            "result",
        ):
            hidden = (
                m.facts.kind != "frame" or node.id in (m.facts.columns or {}) for m in self.masks
            )
            if not any(hidden):
                with self.changed(masks=[]):
                    return self.expr(node)
        return self.expr(node)

    def find(self, name: str, datasets: bool = True, table: str = "") -> Expr | None:
        """Look a variable up where R would: in the data in use, the workspace, then packages.

        ``table`` is the code of a table whose columns come before all of these.
        """
        sure = next(
            (k for k, m in enumerate(self.masks[::-1]) if name in (m.facts.columns or {})), None
        )
        masks = self.masks[::-1] if sure is None else self.masks[::-1][: sure + 1]
        table = table or (masks[0].code if masks else "")
        self.usage.sought(name, table if sure is None else COLUMN)
        found = (
            None
            if sure is not None
            else self._outside_masks(name, datasets and all(m.facts.closed for m in masks))
        )
        if found is None and sure is None and self.behind and len(masks) == 1:
            key, own = quoted(name), masks[0].atom
            return Expr(f"({own} if {key} in {own} else {self.behind})[{key}]")
        for mask in reversed(masks):
            if name in (mask.facts.columns or {}) or (found is None and not mask.facts.closed):
                found = Expr(f"{mask.atom}[{quoted(name)}]", mask.facts.column(name))
            elif found is not None and not mask.facts.closed:
                # Only the running script can tell whether a column hides the variable.
                found = Expr(f"{mask.atom}.get({quoted(name)}, {found})")
        return found

    def _outside_masks(self, name: str, datasets: bool) -> Expr | None:
        if f"look {name}" in self.settings:
            raise Untranslatable(f"{name} holds a style that has no translation.")
        if name in self.unset:
            raise Untranslatable(f"The function reads {name} from outside, and also assigns to it.")
        if name in self.variables:
            facts = self.variables[name] = self.variables[name].marked()
            unknown = Facts(by_hand=facts.by_hand)
            return Expr(self.names(name), unknown if facts.kind == "failed" else facts.stored())
        return self._attached(name, [data for _, data in self.attached], datasets)

    def _attached(self, name: str, tables: list[Expr], datasets: bool) -> Expr | None:
        """Look in the tables from the last attached to the first, and then in packages."""
        if not tables:
            return _VARIABLES.get(name) or (self._dataset(name) if datasets else None)
        *earlier, data = tables
        own = Expr(f"{data}[{quoted(name)}]", data.facts.column(name))
        if name in (data.facts.columns or {}):
            return own
        hidden = self._attached(name, earlier, datasets)
        if data.facts.closed or not (hidden or datasets):
            return hidden
        if hidden is None:
            return own
        return choose(f"{quoted(name)} in {data}", own, hidden, either(own.facts, hidden.facts))

    def _dataset(self, name: str) -> Expr | None:
        if name not in self.datasets:
            package = self.settings.get(f"package of {name}") or self.load.owner(
                name, self.packages
            )
            if package is None:
                return None
            loaded = self.load(package, name, self.usage)
            self.prelude.append(f"{self.names(name)} = {loaded}")
            self.datasets[name] = loaded.facts.marked()
        return Expr(self.names(name), replace(self.datasets[name], owned=False))

    def constant(self, node: Node, kind: str, what: str) -> Any:
        """Return the value of an argument that decides how a call is translated."""
        short = node in (Name("T"), Name("F")) and not self.variables.keys() & {"T", "F"}
        with self.changed(**{"masks": [], "attached": []} if short else {}):
            facts = self.expr(node).facts
        if facts.kind == "number" and kind == "logical" and facts.scalar and facts.value in (0, 1):
            return bool(facts.value)
        if facts.kind != kind or not facts.scalar or facts.value is None or not facts.complete:
            wanted = {"logical": "TRUE or FALSE", "text": "a fixed string"}.get(
                kind, "a fixed number"
            )
            raise Untranslatable(f"{what} must be {wanted}, not {deparse(node)}.")
        return facts.value


def choose(test: str, yes: Expr, no: Expr, facts: Facts) -> Expr:
    """Write a conditional expression."""
    return Expr(f"{yes.within(CONDITIONAL + 1)} if {test} else {no}", facts, CONDITIONAL)
