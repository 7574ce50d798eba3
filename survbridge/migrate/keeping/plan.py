"""Decides, statement by statement, which language runs it and what passes between the two."""

from __future__ import annotations

import copy
import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from survbridge.migrate import statements
from survbridge.migrate.context import Context
from survbridge.migrate.datasets import KNOWN
from survbridge.migrate.facts import ANY, Facts
from survbridge.migrate.keeping import needs, sorts
from survbridge.migrate.keeping.sorts import PLAIN, TABLES, Reader, column_of, unpiped, words
from survbridge.migrate.keeping.steps import (
    LIBRARIES,
    READS_ANY,
    Step,
    Variable,
    changed_inside,
    set_by,
    sets_any,
    surely_set,
    words_in,
)
from survbridge.migrate.keeping.tables import (
    Uses,
    columns_in,
    fitted_tables,
    is_lossy,
    made_from,
    types_of,
)
from survbridge.migrate.library.assignment import with_part
from survbridge.migrate.registry import ports
from survbridge.migrate.usage import ASSIGNMENTS, COLUMN, assigned, needed, root_name, whole_target
from survbridge.rcompat.htests import TESTS
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, Name, Node, is_call, walk

# R cannot run these without a screen, and they need no value when Python leaves them out.
_NO_VALUES = words("View edit fix help ? rm remove library require")
# These look at what a value loses on its way to Python.
_INSPECTS = words(
    "class typeof inherits is.integer is.double attr attributes units str glimpse as_factor"
)
_MAKES_OBJECTS = words("function ~ as.formula formula try ggplot integrate").union(TESTS)
_FITS = "coxph survreg clogit survfit survdiff concordance model.matrix update step"
# By option of R's, the functions whose translations would not follow it.
_OPTIONS = {
    "contrasts": _FITS,
    "na.action": _FITS,
    "digits": "cat format",
    "scipen": "cat format paste paste0 as.character",
    "OutDec": "cat format paste paste0",
    "stringsAsFactors": "data.frame read.csv read.table",
}
_STATE = ("variables", "datasets", "attached", "packages", "settings", "calls", "returns", "unset")


@dataclass
class Plan:
    """One pass over a script. ``forced`` says, by place, why statements belong in R."""

    program: list[Node]
    forced: Mapping[int, str] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    r_columns: set[str] = field(default_factory=set)  # that Python cannot hold
    r_functions: set[str] = field(default_factory=set)  # whose meaning R's session has changed
    attached: int = 0  # tables that only R has attached, in which a formula may find variables

    def statement(self, t: Context, node: Node) -> None:
        """Translate the next statement, or leave it to R."""
        step = Step(len(self.steps), node, len(t.output.lines))
        self._find_tables_in_r(t, step)
        before = {name: copy.copy(getattr(t, name)) for name in _STATE}
        step.kept = self.forced.get(step.place) or self._translate(t, step)
        if step.kept:
            vars(t).update(before)
            t.prelude.clear()
            t.usage.bundled.clear()
            self._keep(t, step)
        else:
            self._note_python(t, step, before["variables"])
            self._note_setting(t, step, before["packages"])
        self.steps.append(step)

    def _find_tables_in_r(self, t: Context, step: Step) -> None:
        """A fit's table that the script never sets comes from a package, or from a file of R's."""
        loaded = any(s.kept and sets_any(s.calls) for s in self.steps)
        last = next((s for s in self.steps[::-1] if s.kept or (s.is_setting and not loaded)), None)
        if last is None or not last.kept:
            return
        names = set(fitted_tables(unpiped(step.node))) | (KNOWN if loaded else set())
        for name in sorted(names & needed(step.node) - t.variables.keys()):
            if loaded or (name not in t.datasets and not t.attached and not _is_data_set(t, name)):
                self._set_in_r(t, last, name, "table" if self._is_fitted(name, last) else "unknown")

    def _translate(self, t: Context, step: Step) -> str:
        """Translate a statement, or say why R must run it."""
        plotted = t.settings.pop("plots", None)
        with t.changed(output=type(t.output)()):
            statements.statement(t, step.node, statements.PRINT)
            output = t.output
        step.draws = bool(t.settings.get("plots"))
        t.settings["plots"] = plotted or step.draws
        step.python = "\n".join(line.text for line in output.lines if not line.is_comment)
        # The translation may look up more than the statement names, as that of update() does.
        own = {a.name for p in walk(step.node) if is_call(p, "function") for a in p.arguments}
        names = needs.read_by(step.node) | (t.usage.tables.keys() - own - set(assigned(step.node)))
        names -= {name for name, tables in t.usage.tables.items() if tables == {COLUMN}}
        code = needs.note(step, self.variables, set() if step.head in _NO_VALUES else names)
        for function in (
            v.step for v in step.needs.values() if is_call(v.code or step.node, "function")
        ):
            step.draws |= function.draws
            step.python += f"\n{function.python}"
        if output.problems:
            problem = output.problems[0].message
            held = self._objects(step, PLAIN)
            return problem if "no translation" in problem else held or problem
        if not (
            reason := self._objects(step, (*PLAIN, "unknown")) or self._obstacle(t, step, code)
        ):
            t.output.extend(output)
        return reason

    def _objects(self, step: Step, passing: tuple[str, ...]) -> str:
        held = [k for k, v in step.needs.items() if v.in_r and v.sort not in passing]
        return f"It needs {held[0]}, which stays in R." if held else ""

    def _obstacle(self, t: Context, step: Step, code: list[Node]) -> str:
        """Say what Python cannot have that a statement needs, or else ask R for its part."""
        foreign = {name: v for name, v in step.needs.items() if v.in_r or v.sources}
        fits = [v.step.node for v in step.needs.values() if v.later]
        if changed := sorted(step.called & (self.r_functions | words(_FITS * bool(self.attached)))):
            return f"An earlier statement in R changes what {changed[0]}() does."
        if foreign and step.called & _INSPECTS:
            return f"It looks at the class of {min(foreign)}, which only R knows."
        uses = Uses(
            {name: v.sort for name, v in foreign.items() if v.sort in (*TABLES, "unknown")},
            bool(t.words & {"data.table", "fread"}),
        )
        for root in code:
            uses.visit(unpiped(root))
        tables = [name for name, sort in uses.sorts.items() if sort in TABLES]
        if unsure := sorted(name for name in uses.whole if foreign[name].sort != "frame"):
            return f"It depends on the class of {unsure[0]}, which only R knows."
        responses = {c.values[0] for c in step.calls if c.name == "~" and len(c.values) == 2}
        stored = {r.id for r in responses if isinstance(r, Name)} - self.variables.keys() - {"."}
        # A response that is a column is a Surv.
        if tables and (
            held := sorted(stored | self.r_columns.intersection(words_in([*code, *fits])))
        ):
            return f"It needs the column {held[0]}, which stays in R."
        columns = columns_in([*code, *fits])
        variables = {
            *tables,
            *surely_set(step.node),
            *(k for k, v in step.needs.items() if v.code or v.later),
        }
        everything = "." in columns
        columns = [name for name in columns if name not in variables]
        for name, variable in foreign.items():
            for source in variable.sources or (variable,):
                if source.sort not in TABLES:
                    source.wanted = "vector" if source.sort == "unknown" else source.sort
                elif everything or name in uses.whole or source.wanted == "table":
                    source.wanted = "table"
                else:
                    source.wanted = list(dict.fromkeys([*(source.wanted or ()), *columns]))
        return ""

    def _note_python(self, t: Context, step: Step, before: dict[str, Facts]) -> None:
        node = unpiped(step.node)
        names = [*set_by(step.node), *(name for name in t.variables if name not in before)]
        # The translator names some functions itself, and leaves a loop's unused variable unnamed.
        counters = {root_name(call) for call in step.calls if call.name == "for"}
        names = [
            name
            for name in names
            if not name.startswith("function.") and name not in counters - t.settings["read"]
        ]
        makes_objects = step.called & {*_MAKES_OBJECTS, *ports()} or step.head == "function"
        of_objects = makes_objects or not all(v.sendable for v in step.needs.values())
        lossy = is_lossy(t, node)
        # A Surv may have become a column, unless it is only a fit's response.
        stores = step.called if step.called & ports().keys() <= {"Surv"} else set()
        stores |= {"Surv" for name in step.needs if before.get(name, ANY).kind == "surv"}
        of_lossy = any(not v.sendable and v.sort in TABLES for v in step.needs.values())
        self.variables = {name: v for name, v in self.variables.items() if name in t.variables}
        for name in (name for name in dict.fromkeys(names) if name in t.variables):
            facts = t.variables[name]
            exists = name in before or name in surely_set(step.node) or name in step.needs
            exists = exists or (name in KNOWN and name in needed(step.node))
            plain = facts.atomic or facts.kind in ("frame", "null")
            plain = plain or (facts.kind in ("any", "list") and not of_objects)
            lost = lossy or ((of_lossy or "Surv" in stores) and facts.kind == "frame")
            variable = Variable(name, step, sorts.of_facts(facts))
            variable.sendable = plain and exists and not (lost or facts.counts or step.is_setting)
            if facts.kind in ("function", "formula") and isinstance(facts.value, Node):
                variable.code = facts.value
            elif not plain:
                variable.later = frozenset(step.needs) | needed(step.node)
            if variable.sendable:
                types = types_of(t, name, node, step.needs)
                variable.types = replace(
                    types, tibble=bool(facts.tibble), groups=facts.groups or ()
                )
                variable.renumbered = facts.row_names == "renumbered" and not facts.tibble
            base = step.needs.get(made_from(node, name) or "") if facts.kind == "frame" else None
            if base is not None and base.sort in TABLES and (base.in_r or base.sources):
                variable.sources = base.sources or (base,)
                variable.sort = max(variable.sort, base.sort, key=TABLES.index)
            self.variables[name] = step.sets[name] = variable
        needs.note_reach(step, self.variables)

    def _note_setting(self, t: Context, step: Step, packages: list[str]) -> None:
        if step.head == "attach" and t.attached:
            label, data = t.attached[-1]
            for variable in step.needs.values():
                for source in variable.sources or [variable] * variable.in_r:
                    source.wanted = "list" if source.sort == "list" else "table"
            # R attached a copy, which no block may replace.
            if any(label in assigned(later) for later in self.program[step.place :]):
                t.emit(f"{(name := t.names.fresh(f'attached_{label}'))} = {data}.copy()")
                t.attached[-1] = (label, replace(data, code=name))
        elif (t.usage.left_out and t.packages != packages) or "p_load" in step.called:
            step.attaches = [name for name in t.packages if name not in packages]
            step.needs, step.reaches = {}, {}
        elif t.usage.left_out and step.is_setting and not step.python:
            step.attaches = []

    def _keep(self, t: Context, step: Step) -> None:
        step.python, step.draws = "", False
        t.emit("pass")  # takes the comment at the end of the line, which the block has verbatim
        # R finds a method, or a function such as `second<-`, that the script never names.
        methods = {
            name
            for name, v in self.variables.items()
            if v.code and re.search(r"\w\.\w|<-$", name) and name not in t.settings["read"]
        }
        needs.note(
            step,
            self.variables,
            set() if step.head in _NO_VALUES else needs.read_by(step.node) | methods,
        )
        changed = changed_inside(step.calls)
        anything = sets_any(step.calls)
        if anything or step.called & READS_ANY:
            step.needs = {**self.variables, **step.needs}
        step.needs |= {name: self.variables[name] for name in changed if name in self.variables}
        needs.note_reach(step, self.variables)
        self._note_session(t, step)
        known = dict.fromkeys((name for name in KNOWN if name in t.words), "table")
        known |= {k: "frame" for k in known if k in t.datasets or _is_data_set(t, k)}
        known |= {name: v.sort for name, v in self.variables.items()}
        functions = {k: v.code for k, v in self.variables.items() if v.code}
        reader = Reader(
            ChainMap({}, known),
            {name: code for name, code in functions.items() if is_call(code, "function")},
            self.r_columns,
        )
        reader.sort(unpiped(step.node))
        made = {name: reader.sorts.maps[0].get(name) for name in set_by(step.node)}
        for name in [*changed, *(self.variables if anything else ())]:
            sort = known.get(name, "unknown")
            made[name] = "table" if sort in TABLES else sort if anything else "unknown"
        for name, found in made.items():
            is_part = name in step.needs or name in needed(step.node)
            partly = is_part and name not in surely_set(step.node)
            sort = found or (known.get(name, "unknown") if partly else "unknown")
            if sort == "unknown" and self._is_fitted(name, step):
                sort = "table"
            self._set_in_r(t, step, name, "tibble" if sort == "frame" and self.r_columns else sort)

    def _set_in_r(self, t: Context, step: Step, name: str, sort: str) -> None:
        variable, facts = Variable(name, step, sort), sorts.facts_of(sort)
        node, old = step.node, t.variables.get(name, t.datasets.get(name, ANY))
        if is_call(node, *ASSIGNMENTS) and root_name(node) == name:
            target, value = node.values
            if isinstance(target, Name) and is_call(value, "function", "~"):
                variable.code = value
            elif old.kind == "frame" and sort in TABLES and (column := column_of(target)):
                facts = self._with_column(t, old, column, node, facts)
        elif name in self.variables and name not in assigned(node):
            variable.code = self.variables[name].code
        if sort not in PLAIN and variable.code is None:
            variable.later = frozenset(step.needs) | needed(node)
        self.variables[name] = step.sets[name] = variable
        t.variables[name] = facts.marked()
        t.datasets.pop(name, None)
        t.unset.discard(name)

    def _with_column(self, t: Context, old: Facts, column: str, node: Call, new: Facts) -> Facts:
        """R has set one column, so what was known of the others still holds."""
        known = ChainMap({name: v.sort for name, v in self.variables.items()})
        sort = Reader(known, {}, set(self.r_columns)).sort(unpiped(node.values[1]))
        whole = is_call(node.values[0], "$", "[[") and sort in sorts.VECTORS
        found = with_part(old, column, sorts.facts_of(sort if whole else "vector"))
        closed = old.closed and (whole or column not in (old.columns or {}))
        return replace(new, columns=found.columns, closed=closed, other=old.other, size=old.size)

    def _is_fitted(self, name: str, step: Step) -> bool:
        """Whether a later statement takes this value for a fit's data, which shows it a table."""
        for node in map(unpiped, self.program[step.place + 1 :]):
            if name in fitted_tables(node):
                return True
            if whole_target(node) == name:
                break
        return False

    def _note_session(self, t: Context, step: Step) -> None:
        """Note what a statement of R's changes for the translation of those after it."""
        for call in step.calls:
            given = [root_name(value) for value in call.values if not isinstance(value, Call)]
            if call.name == "options":
                hidden = [_OPTIONS.get(str(argument.name), "") for argument in call.arguments]
                self.r_functions.update(*map(words, hidden))
            elif call.name in LIBRARIES:
                with t.changed(output=type(t.output)()):  # for the packages that it attaches
                    statements.statement(t, call, statements.PRINT)
            elif call.name == "attach" or (
                call.name == "detach" and "package:" not in deparse(call)
            ):
                self.attached = max(self.attached + (1 if call.name == "attach" else -1), 0)
            elif call.name in ("rm", "remove") and step.head == call.name:
                everything = any(is_call(value, "ls") for value in call.values)
                for name in list(self.variables) if everything else map(str, given):
                    self.variables.pop(name, None)
                    t.variables.pop(name, None)


def _is_data_set(t: Context, name: str) -> bool:
    return f"package of {name}" in t.settings or t.load.owner(name, t.packages) is not None
