"""The top-level statements of a script that two languages run, and the values between them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from survbridge.migrate.keeping.sorts import unpiped, words
from survbridge.migrate.usage import ASSIGNMENTS, assigned, root_name
from survbridge.rsyntax.nodes import Call, Name, Node, String, is_call, rewrite, walk

LIBRARIES = words("library require p_load")
# What changes R's session, and so is repeated there when Python has a translation of it.
SETTINGS = LIBRARIES | words(
    """options attach detach set.seed RNGkind rm remove data source Sys.setenv Sys.setlocale
    theme_set theme_update palette conflict_prefer conflicts_prefer par"""
)
# What may read or set any variable.
READS_ANY = words("get get0 mget exists ls objects eval evalq source sys.source save.image sqldf")
SETS_ANY = words("load source sys.source list2env eval")
_IN_PLACE = words("setnames setorder setorderv setkey setDT setDF set setcolorder")
_OWN_SCOPE = words("within with local quote expression bquote replicate transform mutate")
WRAPPERS = ("suppressWarnings", "suppressMessages", "suppressPackageStartupMessages", "invisible")
RANDOM = re.compile(
    r"r(norm|unif|exp|weibull|binom|nbinom|pois|gamma|lnorm|beta|logis|chisq|t|multinom|survreg)"
    r"|sample(\.int|_n|_frac)?|slice_sample|mvrnorm|rmvnorm|jitter|simulate|simsurv|boot|censboot"
    r"|mice|validate|calibrate|cv\.glmnet|createDataPartition|createFolds|initial_split|rfsrc"
    r"|ranger|randomForest|kmeans"
)


@dataclass(frozen=True)
class Types:
    """What R knows of a value that Python holds: the arguments of ``RSession.typed``."""

    like: str | None = None
    integers: bool | tuple[str, ...] = False
    but: tuple[str, ...] = ()
    tibble: bool = False
    groups: tuple[str, ...] = ()


@dataclass(eq=False)
class Variable:
    """One value of a variable, from the statement that sets it until the next that does.

    sendable : Python's value can be passed to R. Otherwise R repeats ``step`` to get its own.
    code : the function or formula that it is, which reads its variables when it is used
    later : the variables that R may look up through it, as ``update`` does a fit's data
    sources : the values of R's that this table was made from
    wanted : what Python asks of a value of R's: its kind, or the columns that it uses
    """

    name: str
    step: Step
    sort: str
    sendable: bool = True
    code: Node | None = None
    later: frozenset[str] = frozenset()
    sources: tuple[Variable, ...] = ()
    types: Types = field(default_factory=Types)
    renumbered: bool = False  # R numbers its rows from 1, whatever its index
    wanted: str | list[str] | None = None

    @property
    def in_r(self) -> bool:
        return bool(self.step.kept)


@dataclass(eq=False)
class Step:
    """One statement. ``needs`` is what it reads, and ``reaches`` what R may look up through that.

    ``calls`` includes the calls of the script's functions that it uses, and ``python`` their text.
    """

    place: int
    node: Node
    start: int  # of its lines in the output
    kept: str = ""  # why R runs it
    repeated: bool = False
    draws: bool = False
    python: str = ""
    attaches: list[str] | None = None  # the packages of a statement that would also install them
    calls: list[Call] = field(default_factory=list)
    needs: dict[str, Variable] = field(default_factory=dict)
    reaches: dict[str, Variable] = field(default_factory=dict)
    sets: dict[str, Variable] = field(default_factory=dict)

    @property
    def called(self) -> set[str]:
        return {call.name for call in self.calls if call.name}

    @property
    def head(self) -> str:
        """The function that the statement calls, whatever it assigns the value to."""
        node = self.node
        while is_call(node, *ASSIGNMENTS, *WRAPPERS, "(") and node.values:
            node = node.values[-1]
        return (node.name or "") if isinstance(node, Call) else ""

    @property
    def is_setting(self) -> bool:
        """Whether it changes R's session. Packages are often loaded in an ``if`` or a loop."""
        named = {part.id for part in walk(self.node) if isinstance(part, Name)}
        loads = self.attaches or (self.head != "function" and named & LIBRARIES)
        return self.head in SETTINGS or bool(loads)


def changed_inside(calls: list[Call]) -> list[str]:
    """List the variables that calls set otherwise than by a plain assignment."""
    found = []
    for call in (call for call in calls if call.values):
        by_reference = call.name == "[" and any(is_call(value, ":=") for value in call.values)
        by_name = call.name == "assign" and isinstance(call.values[0], String)
        if call.name in ("<<-", *_IN_PLACE) or by_reference or by_name:
            found.append(root_name(call.values[0]))
    return [name for name in found if name]


def sets_any(calls: list[Call]) -> bool:
    return any(
        call.name in SETS_ANY
        or (call.name == "assign" and not isinstance([call, *call.values][:2][-1], String))
        or (call.name == "data" and any(a.name == "list" for a in call.arguments))
        for call in calls
    )


def set_by(root: Node) -> list[str]:
    """List the variables that a statement may set, without those of a table or another scope."""

    def emptied(node: Node) -> Node:
        return replace(node, arguments=()) if is_call(node, *_OWN_SCOPE) else node

    return assigned(rewrite(unpiped(root), emptied))


def surely_set(node: Node) -> set[str]:
    """Return the variables that a statement replaces on every path. A loop is taken to run."""
    if is_call(node, "if"):
        return set.intersection(*map(surely_set, node.values[1:])) if node.values[2:] else set()
    if is_call(node, "data"):
        return {str(root_name(a.value)) for a in node.arguments if a.name is None}
    if not is_call(node, *ASSIGNMENTS, *WRAPPERS, "for", "{", "(") or not node.values:
        return set()
    found = set().union(*map(surely_set, node.values))
    if node.name in (*ASSIGNMENTS, "for") and not isinstance(node.values[0], Call):
        found.add(str(root_name(node.values[0])))
    return found


def words_in(code: list[Node]) -> list[str]:
    """List the names and the strings of R code, and the names within those strings."""
    found = []
    for part in (part for root in code for part in walk(root)):
        if isinstance(part, Name):
            found.append(part.id)
        elif isinstance(part, String):
            found += [part.value, *re.findall(r"[^\W\d][\w.]*", part.value)]
    return list(dict.fromkeys(found))
