"""Formulas, and the variables that they find outside their data."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from survbridge.errors import SurvbridgeError
from survbridge.frame import operators
from survbridge.frame.evaluate import evaluate
from survbridge.frame.functions import FUNCTIONS
from survbridge.frame.laws import LAWS
from survbridge.frame.vocabulary import function_name
from survbridge.migrate.code import Expr, dictionary, invoke, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.library.assignment import column_value
from survbridge.migrate.library.indexing import surv_columns
from survbridge.migrate.registry import rule
from survbridge.migrate.usage import COLUMN
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import (
    Argument,
    Call,
    Name,
    Node,
    Number,
    String,
    is_call,
    variable_names,
)
from survbridge.rsyntax.parser import parse_expression

_IN_FORMULAS = frozenset([*FUNCTIONS, *operators.BINARY, *operators.UNARY, "Surv", "strata", "~"])
_IN_FORMULAS -= frozenset(LAWS)  # R has none of these, so a script means a function of its own
_SURV = ["time", "time2", "event", "type", "origin"]
_SPECIALS = ("survival::strata", "survival::cluster")
_WITH_OPTIONS = frozenset(
    ["bs", "cut", "factor", "frailty", "frailty.gamma", "frailty.gaussian", "ns", "nsk", "ordered",
     "poly", "pspline", "relevel", "ridge"]
)  # fmt: skip
_SUMMARIES = ("max", "mean", "median", "min", "quantile", "sd")
_CONSTANT_NAMES = (".", "T", "F", "pi")
_RESPONSE_OF_NEW_DATA = r"concordance|brier|royston|type\s*=\s*.(exp|surv)|\bid\s*="
# These look a fit's response up again, perhaps after it or its table has changed.
_REFITS = frozenset(["update", "step", "stepAIC", "add1", "drop1"])
_COMPETING = {"mstate": True, "left": False, "interval": False, "interval2": False}


@rule("~")
def _formula(t: Context, call: Call) -> Expr:
    return Expr(quoted(deparse(call, exact=True)), Facts("formula", value=call))


@rule("as.formula formula", "object")
def _as_formula(t: Context, call: Call, object: Expr) -> Expr:
    if object.facts.kind == "formula":
        return object
    if object.facts.kind != "text":
        raise Untranslatable(f"{call.name}() is supported for text.")
    text = object.facts.value
    if isinstance(text, str) and is_call(tree := parse_expression(text), "~"):
        return replace(object, facts=Facts("formula", value=tree))
    return replace(object, facts=Facts("formula"))


def surv_source(t: Context, call: Call) -> tuple[str, object, Node] | None:
    """If a ``Surv`` is made of one table's columns, return it as that table's formulas would."""
    tables = set()

    def bare(node: Node) -> Node | None:
        if is_call(node, "$") and all(isinstance(part, Name) for part in node.values):
            tables.add(deparse(node.values[0]))
            return node.values[1]
        if isinstance(node, Name) and len(t.masks) == 1:  # within with()
            tables.add(t.masks[0].code)
            return node if t.expr(node).code == f"{t.masks[0]}[{quoted(node.id)}]" else None
        if node is call or is_call(node, "(", "+", "-", "*", "/", "==", "!=", "<", ">", "<=", ">="):
            parts = [(a.name, bare(a.value)) for a in node.arguments]
            given = tuple(Argument(name, part) for name, part in parts if part is not None)
            return Call(Name(str(node.name)), given) if len(given) == len(parts) else None
        return node if isinstance(node, Number | String) else None

    tree = bare(call)
    if tree is None or len(tables) != 1 or t.results is not None:
        return None
    name = tables.pop()
    table = t.variables.get(name, t.datasets.get(name))
    return (name, table.index, tree) if table and table.kind == "frame" and table.index else None


@dataclass
class Model:
    """Collects the formula of one fit, its other expressions, and the data that they need."""

    t: Context
    data: Expr | None
    outside: dict[str, Expr] = field(default_factory=dict)
    responses: set[str] = field(default_factory=set)  # which of those are parts of a Surv
    reads_data: bool = False
    beside_dot: set[str] | None = None  # what may be added to the data of a formula with a dot

    def formula(self, node: Node) -> str:
        """Return the code of the formula."""
        given = self.t.expr(node)
        if given.facts.kind == "surv":
            return given.code
        if given.facts.kind not in ("formula", "any"):
            raise Untranslatable(f"{deparse(node)} is not a formula.")
        tree = given.facts.value
        if tree is None:
            if self.data is None:
                raise Untranslatable(
                    "A formula that is computed needs data = with all its variables."
                )
            own = {name for name, facts in self.t.variables.items() if facts.kind == "function"}
            for name in sorted({*LAWS, *(own & FUNCTIONS.keys())}):
                if re.search(rf"\b{re.escape(name)}\s*\(", self.t.source):
                    raise Untranslatable(f"A computed formula may call the script's own {name}().")
            return self._computed(given)
        *left, right = tree.values
        if (held := surv_columns(self.t)) and {".", *held} & set(variable_names(right)):
            raise Untranslatable("A column that holds a Surv is supported only as the response.")
        responses = [self._response(node, right) for node in left]
        changed = nodes.call("~", *responses, self._variables(right))
        if "." in variable_names(right):  # which leaves out the variables of the response
            self.beside_dot = {name for side in responses for name in variable_names(side)}
        return given.code if changed == tree else quoted(deparse(changed, exact=True))

    def _computed(self, formula: Expr) -> str:
        """Return a formula built from text, with the parts of a ``Surv`` that the text names."""
        t, made = self.t, formula.code
        stored = {name for name, node in t.settings["definitions"].items() if is_call(node, "Surv")}
        stored |= {name for name, facts in t.variables.items() if facts.kind == "surv"}
        starts = re.findall(r"""["']( *([\w.]+) *)(~?)""", t.source)
        named = {start: name for start, name, _ in starts if name in {*stored, *surv_columns(t)}}
        if not named:
            return made
        (start, name), *others = named.items()
        if others or (start, name, "~") not in starts or re.search(r"""["'] *Surv\(""", t.source):
            raise Untranslatable("The response of this formula is not known. Write Surv() in it.")
        written = t.settings["definitions"].get(name, Name(name))
        if (
            is_call(written, "Surv")
            and t.results is not None
            and t.settings["assignments"][name] == 1
        ):
            # A function is told only of the variables that its code names.
            plain = len(written.values) == 2 and "type" not in match_arguments(written, _SURV)[0]
            t.variables[name] = Facts("surv", other=Facts("surv", value="right") if plain else None)
        self.reads_data = True
        response = deparse(self._response(Name(name), Name(".")), exact=True)
        return f"{formula.atom}.replace({quoted(start + '~')}, {quoted(response + ' ~')}, 1)"

    def expression(self, node: Node) -> str:
        """Return the code of an argument that R evaluates in the data, such as ``subset``."""
        if self.data is None and is_call(node, "c", "rep"):  # whose parts are not a row each
            self.outside[deparse(node)] = self.t.expr(node)
            return quoted(deparse(node))
        tree = self._variables(node)
        return quoted(tree.id if isinstance(tree, Name) else deparse(tree, exact=True))

    def source(self) -> str | None:
        """Return the code of the data."""
        extra = dictionary(self.outside)
        if self.data is None and len({v.facts.size == 1 for v in self.outside.values()}) > 1:
            return f"rc.scope({{}}, {extra})"
        if self.data is None:
            return extra if self.outside else None
        if not self.outside:
            return self.data.code
        if self.beside_dot is not None and self.outside.keys() - self.beside_dot:
            raise Untranslatable("With . in a formula, only the response may be outside the data.")
        frame = self.data.facts
        # No refit can give curves more terms.
        is_curve = self.t.caller is not None and self.t.caller.name == "survfit"
        if self.responses == self.outside.keys() and not self.reads_data and is_curve:
            return extra  # which need not be as long as the data
        # A column comes before a variable of the same name, and the data may have any column.
        stored = {
            name: value if name in self.responses else column_value(value, frame)
            for name, value in self.outside.items()
            if name in self.responses or frame.closed or "$" in name or "[" in name
        }
        if frame.kind == "frame" and len(stored) == len(self.outside) and all(stored.values()):
            return invoke(f"{self.data.atom}.assign", **stored)
        return f"rc.scope({self.data}, {extra})"

    def has_competing_risks(self, node: Node) -> bool | None:
        """Whether the formula's response has competing events, or None if that is not known."""
        tree = self.t.expr(node).facts.value
        response = tree.values[0] if isinstance(tree, Call) and len(tree.values) == 2 else None
        if response is None or not is_call(response, "Surv"):
            # A Surv variable of any other type is refused.
            return False if isinstance(response, Name) else None
        parts = match_arguments(response, _SURV)[0]
        status, kind = parts.get("event") or parts.get("time2"), parts.get("type", String("right"))
        if kind not in (String("right"), String("counting")):
            return _COMPETING.get(kind.value) if isinstance(kind, String) else None
        if status is None or is_call(status, *operators.BINARY, "!", "as.numeric", "as.integer"):
            return False
        if not isinstance(status, Name):
            return is_call(status, "factor", "as.factor") or None
        kinds = {self.outside[status.id].facts.kind} if status.id in self.outside else set()
        if self.data is not None and (self._in_data(status.id) or not self.data.facts.closed):
            column = self.data.facts.column(status.id)
            kinds.add("field" if column.as_read else column.kind)
        return False if kinds <= {"number", "logical", "field"} else kinds == {"factor"} or None

    def _in_data(self, name: str) -> bool:
        return self.data is not None and name in (self.data.facts.columns or {})

    def _find(self, name: str) -> Expr | None:
        """Find a variable outside the data. One that is not there is left to the data."""
        if self._in_data(name) or name == ".":
            self.t.usage.sought(name, COLUMN)
            self.reads_data = True
            return None
        if name in _CONSTANT_NAMES and name not in self.t.variables:
            return None
        open_data = self.data is not None and not self.data.facts.closed
        with self.t.changed(masks=[m for m in self.t.masks if m.facts.closed or not open_data]):
            found = self.t.find(name, self.data is None, self.data.code if self.data else "")
        if found is None and not open_data:
            raise Untranslatable(f"{name} is neither a column of the data nor a variable.")
        if (
            found is not None
            and open_data
            and found.facts.kind in ("function", "frame", "result", "formula")
        ):
            return None
        return found

    def _as_columns(self, surv: Facts, terms: Node) -> Node | None:
        """Return the call that made a stored ``Surv``, if the data still hold its columns."""
        t, data = self.t, self.data
        if surv.source is None or data is None or t.results is not None or t.words & _REFITS:
            return None
        table, index, tree = surv.source
        if data.code != t.names(table) or data.facts.index != index:
            return None
        # R would not look in newdata for a stored response.
        if "newdata" in t.words and re.search(_RESPONSE_OF_NEW_DATA, t.source):
            return None
        return None if {".", *variable_names(tree)} & set(variable_names(terms)) else tree

    def _response(self, node: Node, terms: Node) -> Node:
        found = self._find(node.id) if isinstance(node, Name) else None
        if held := self._surv_column(node, found):
            made = (
                self.t.variables.get(f"{self.data}${held[0]}") if isinstance(node, Name) else None
            )
            if made and found is None and (tree := self._as_columns(made, terms)) is not None:
                self.reads_data = True
                return tree
            return self._of_parts(*held)
        if found is None or found.facts.kind != "surv":
            return self._variables(node)
        if (likely := found.facts.other) and likely.value in ("right", "counting"):
            return self._of_parts(found.code, Expr(f"rc.as_surv({found})", likely))
        if found.facts.value not in ("right", "left", "counting", "interval"):
            raise Untranslatable(
                f"The type of {deparse(node)} is not known. Write Surv() in the formula."
            )
        if (tree := self._as_columns(found.facts, terms)) is not None:
            self.reads_data = True
            return tree
        return self._of_parts(found.code, found)

    def _surv_column(self, node: Node, found: Expr | None) -> tuple[str, Expr] | None:
        """Return the name and the value of a response that is a table's ``Surv`` column."""
        key = node.values[1] if is_call(node, "$") else node
        if not isinstance(key, Name) or key.id not in (types := surv_columns(self.t)):
            return None
        if isinstance(node, Call):
            found = Expr(f"{self.t.expr(node.values[0]).atom}[{quoted(key.id)}]")
        elif found is None and self.data is not None:
            found = Expr(f"{self.data.atom}[{quoted(key.id)}]")
        elif found is None or found.facts.form != "series":
            raise Untranslatable(f"{key.id} is both a variable and a column that holds a Surv.")
        return key.id, Expr(f"rc.as_surv({found})", Facts("surv", value=types[key.id]))

    def _of_parts(self, name: str, found: Expr) -> Node:
        parts = {"counting": ["start", "time", "status"], "interval": ["time", "time2", "status"]}
        columns = {
            self._unused(f"{name}_{part}"): Expr(f"{found}.{part}")
            for part in parts.get(found.facts.value, ["time", "status"])
        }
        self.outside |= columns
        self.responses |= columns.keys()
        option = (
            {"type": String(found.facts.value)} if found.facts.value in ("left", "interval") else {}
        )
        return nodes.call("Surv", *map(Name, columns), **option)

    def _unused(self, name: str) -> str:
        return self._unused(f"{name}_") if name in self.t.words else name

    def _is_one_column(self, node: Call) -> bool:
        """Whether this is ``d[[v]]`` or ``d[, v]``, which fails in R if ``v`` is a column."""
        table, *rows, key = node.values
        if rows != [nodes.Empty()] * (node.name == "[") or not isinstance(table, Name):
            return False
        return self.t.expr(table).facts.kind == "frame" and not isinstance(key, Call)

    def _variables(self, node: Node) -> Node:
        """Note the variables of ``node``, and make each ``d$x`` in it a variable of its own."""
        if isinstance(node, Name):
            if (found := self._find(node.id)) is not None:
                self._add(node, found)
            self.reads_data = True
            return node
        if not isinstance(node, Call):
            return node
        if is_call(node, "get") and len(node.values) == 1 and self.data is not None:
            column = f"{self.data.atom}[{self.t.expr(node.values[0])}]"
            self.outside[deparse(node)] = Expr(
                column, self.data.facts.column("").but(kind="atomic")
            )
            return Name(deparse(node))
        if node.name in ("$", "[[", "["):
            with self.t.changed(
                masks=[*self.t.masks, self.data]
                if self.data and self.data.facts.closed and self.data.code.isidentifier()
                else self.t.masks
            ):
                of_table = node.name == "$" or self._is_one_column(node)
                if self.data is not None and not self.data.facts.closed and not of_table:
                    raise Untranslatable(
                        f"{deparse(node)} in a formula may or may not refer to the data."
                    )
                self._add(node, self.t.expr(node))
            return Name(deparse(node))
        if (
            node.name not in _IN_FORMULAS
            or self.t.variables.get(str(node.name), Facts()).kind == "function"
        ):
            raise Untranslatable(f"{deparse(node.function)}() is not supported in a formula.")
        if deparse(node.function) in _SPECIALS and self.t.has("specials_with_package"):
            node = replace(node, function=Name(str(node.name)))
        function_name(node)  # which refuses such as survival::strata()
        arguments = tuple(Argument(a.name, self._variables(a.value)) for a in node.arguments)
        return self._with_fixed_options(replace(node, arguments=arguments))

    def _add(self, node: Node, value: Expr) -> None:
        name, facts = node.id if isinstance(node, Name) else deparse(node), value.facts
        made = self.t.settings["definitions"].get(name, node)
        # As in model.matrix(fit)[, -1].
        columns = is_call(made, "[") and len(made.values) == 3 and is_call(made.values[2], "-")
        if (
            facts.kind in ("surv", "frame", "list")
            or facts.form == "matrix"
            or (columns and not facts.flat)
        ):
            raise Untranslatable(f"{name} in a formula must be a vector.")
        self.outside[name] = value

    def _with_fixed_options(self, term: Call) -> Call:
        """Refuse options that the fit would refuse. A variable reaches it as a column."""
        if term.name not in _WITH_OPTIONS:
            return term
        matched, options = match_arguments(term, ["x", "..."])
        for option in (a.value for a in options if a.name or term.name != "ridge"):
            bare = nodes.rewrite(option, lambda n: Number(0) if is_call(n, *_SUMMARIES) else n)
            for name in (name for name in variable_names(bare) if name in self.outside):
                raise Untranslatable(
                    f"An option of {term.name}() uses {name}. Write its value there."
                )
        if str(term.name).startswith("frailty") and "x" in matched:
            trial = replace(term, arguments=(Argument(None, Number(1)), *options))
            try:
                if set(variable_names(trial)) <= set(_CONSTANT_NAMES):
                    evaluate(trial, {})
            except SurvbridgeError as error:
                raise Untranslatable(str(error)) from None
        return term
