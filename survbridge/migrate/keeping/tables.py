"""What Python may do with a value of R's whose class is not known, and what R knows of a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from survbridge.migrate.context import Context
from survbridge.migrate.keeping.sorts import TABLES, column_of, unpiped, words
from survbridge.migrate.keeping.steps import Types, Variable
from survbridge.migrate.registry import ports
from survbridge.migrate.usage import ASSIGNMENTS, root_name
from survbridge.rsyntax.nodes import (
    Call,
    Empty,
    Name,
    Node,
    Number,
    String,
    is_call,
    variable_names,
    walk,
)

# These mean the same for a data frame, a tibble and a grouped table.
_READS_COLUMNS = words("$ [[ with attach detach nrow ncol dim names colnames")
_TAKES_ROWS = words("subset (")
_UNGROUPED = words("filter mutate select rename arrange")
_COMPUTES_COLUMNS = words("as.formula formula reformulate across")
_TABLE_ARGUMENTS = ("data", "newdata")
_BY_ROW = ("weights", "subset", "cluster", "id")
_INTEGERS = words(": seq_len seq_along as.integer length nrow ncol which order match nchar")
_NEW_TABLES = words("$ [[ with data.frame as.data.frame tibble aggregate expand.grid merge")
_LOSSY = words("summary table prop.table xtabs logLik tmerge scale try read_sav read_dta read_sas")
_UNITS = words("units time_length as.period as.duration")
_DATES = words("as.Date as_date ymd dmy mdy make_date read_csv read_excel")
_TEXT_FILES = words("read.csv read.csv2 read.table read.delim read.delim2")


def fitted_tables(node: Node) -> Iterator[str]:
    """Yield the variables that a statement with no pipes gives to a ported function as data."""
    for call in (part for part in walk(node) if is_call(part, *ports())):
        assert isinstance(call, Call)
        given = [a.value for a in call.arguments if a.name in _TABLE_ARGUMENTS]
        if call.values[1:] and is_call(call.values[0], "~") and call.arguments[1].name is None:
            given.append(call.values[1])
        yield from (value.id for value in given if isinstance(value, Name))


def columns_in(code: list[Node]) -> list[str]:
    """List the names that may be columns, with "." if the code may use others."""
    found = [name for root in code for name in variable_names(unpiped(root))]
    for call in (part for root in code for part in walk(root) if isinstance(part, Call)):
        key = call.values[-1] if call.values else None
        if call.name in ("[[", "$") and isinstance(key, String):
            found.append(key.value)
        elif call.name in _COMPUTES_COLUMNS or (call.name == "[[" and not isinstance(key, String)):
            found.append(".")
        elif call.name in ("coxph", "survreg", "survfit", "survdiff") and len(call.values) > 1:
            first = next((a.value for a in call.arguments if a.name in (None, "formula")), None)
            has_data = any(a.name == "data" for a in call.arguments) or call.name != "survfit"
            written = any(is_call(part, "~") for root in code for part in walk(root))
            found += ["."] * (has_data and isinstance(first, Name) and not written)
    return list(dict.fromkeys(found))


@dataclass
class Uses:
    """Finds the variables of a statement with no pipes whose class would matter to it.

    ``sorts`` has the tables, and the values of unknown sort that may be columns of a fit.
    """

    sorts: Mapping[str, str]
    data_table: bool  # the script has data.table, whose [ is another language
    whole: set[str] = field(default_factory=set)

    def visit(self, node: Node) -> None:
        if (name := self.table(node)) is not None:
            self.whole.add(name)

    def table(self, node: Node) -> str | None:
        """Visit ``node``, and return the variable if the value is some rows or columns of it."""
        if isinstance(node, Name):
            return node.id if node.id in self.sorts else None
        if not isinstance(node, Call) or not node.values:
            return None
        if is_call(node, *ports(), "predict"):
            self._fit(node)
            return None
        first, *rest = node.values
        if node.name in ASSIGNMENTS:
            self._assignment(first, rest[0])
            return None
        found = self.table(first)
        for value in [] if node.name == "$" else rest:
            self.visit(value)
        if found is None:
            return None
        sort = self.sorts[found]
        rows = node.name == "[" and len(rest) == 2 and isinstance(rest[1], Empty)
        verb = node.name in _UNGROUPED and sort != "table"
        if sort in TABLES and (node.name in _TAKES_ROWS or verb or (rows and not self.data_table)):
            return found
        if sort not in TABLES or node.name not in _READS_COLUMNS:
            self.whole.add(found)
        return None

    def _assignment(self, target: Node, value: Node) -> None:
        found = self.table(value)
        if found and (isinstance(target, Call) or self.sorts[found] not in TABLES):
            self.whole.add(found)
        if is_call(target, "names", "colnames"):
            self.visit(target.values[0])
        elif isinstance(target, Call):
            self.visit(target)

    def _fit(self, call: Call) -> None:
        for place, argument in enumerate(call.arguments):
            value = argument.value
            if is_call(value, "~") or argument.name in _BY_ROW:
                self._terms(value)
            elif (found := self.table(value)) is not None:
                is_data = argument.name in _TABLE_ARGUMENTS or (
                    argument.name is None and place == 1
                )
                if not is_data or self.sorts[found] not in TABLES:
                    self.whole.add(found)

    def _terms(self, node: Node) -> None:
        if is_call(node, "$", "[[", "["):
            self.visit(node)
        elif is_call(node, "~") and len(node.values) == 2 and isinstance(node.values[0], Name):
            self.visit(node.values[0])  # it is a Surv
            self._terms(node.values[1])
        elif isinstance(node, Call):
            for value in node.values:
                self._terms(value)


def _is_integer(node: Node) -> bool:
    if isinstance(node, Number):
        return node.integer
    if is_call(node, "c", "+", "-", "*") and node.values:
        return all(map(_is_integer, node.values))
    if is_call(node, "rep", "rev", "sort", "sample", "(") and node.values:
        return _is_integer(node.values[0])
    return is_call(node, *_INTEGERS)


def types_of(t: Context, name: str, node: Node, needs: Mapping[str, Variable]) -> Types:
    """Return what R would know of the value that a Python statement with no pipes gives a name."""
    parts = [p for p in walk(node) if is_call(p, *ASSIGNMENTS, "for") and root_name(p) == name]
    assignments = [part.values[:2] for part in parts if isinstance(part, Call)]
    if t.variables[name].kind != "frame":
        whole = all(isinstance(a, Name) and _is_integer(b) for a, b in assignments)
        return Types(integers=bool(assignments) and whole)
    found, columns = _origin(t, node, name, needs), {}
    for target, value in assignments:
        if (column := column_of(target)) is not None:
            columns[column] = value
        for call in (part for part in walk(value) if isinstance(part, Call)):
            if call.name in ("mutate", "transform", "data.frame", "tibble", "summarise", "cbind"):
                columns |= {a.name: a.value for a in call.arguments if a.name}
            elif call.name == "within":
                inner = [p.values for p in walk(call) if is_call(p, *ASSIGNMENTS)]
                columns |= {str(root_name(a)): b for a, b in inner}
    whole_columns = [column for column, value in columns.items() if _is_integer(value)]
    but = [column for column in (*found.but, *columns) if column not in whole_columns]
    integers = found.integers
    if integers is not True:
        integers = (*(c for c in integers or () if c not in columns), *whole_columns) or False
    has_model = found.like is not None or integers is True
    return replace(found, integers=integers, but=tuple(dict.fromkeys(but)) if has_model else ())


def _base(node: Node) -> Node:
    """Follow a table through the calls that keep its class and columns, to where it comes from."""
    while isinstance(node, Call) and node.values and node.name not in (*_NEW_TABLES, *ports()):
        node = node.values[0]
    return node


def made_from(node: Node, name: str) -> str | None:
    """Return the variable from whose table a statement with no pipes makes that of ``name``."""
    for part in walk(node):
        if is_call(part, *ASSIGNMENTS) and root_name(part) == name:
            base = _base(part.values[-1]) if isinstance(part.values[0], Name) else Name(name)
            return base.id if isinstance(base, Name) else None
    return None


def _origin(t: Context, node: Node, name: str, needs: Mapping[str, Variable]) -> Types:
    base = made_from(node, name)
    if base is not None and base in needs:
        return (
            Types(base)
            if needs[base].in_r or needs[base].step.head == "data"
            else needs[base].types
        )
    if base in t.datasets:
        return Types(base)
    return Types(integers=any(is_call(part, *_TEXT_FILES) for part in walk(node)))


def is_lossy(t: Context, node: Node) -> bool:
    """Whether R gives the value of a statement with no pipes a class that Python's has not."""
    if is_call(node.values[-1] if is_call(node, *ASSIGNMENTS) else node, *_LOSSY):
        return True
    # A difference of dates is a number in Python, which matters only where a script asks its unit.
    dated = t.words & _UNITS and t.words & _DATES
    waiting = [node]
    while waiting:
        part = waiting.pop()
        variables = is_call(part, "-") and not any(isinstance(v, Number) for v in part.values)
        if is_call(part, "difftime") or (dated and variables):
            return True
        if isinstance(part, Call) and part.name not in ("as.numeric", "as.double", "as.integer"):
            waiting += part.values
    return False
