"""Formulas, and the variables that they find outside their data."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from survbridge.frame import operators
from survbridge.frame.functions import FUNCTIONS
from survbridge.frame.laws import LAWS
from survbridge.frame.vocabulary import function_name
from survbridge.migrate.code import Expr, dictionary, quoted
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.migrate.registry import rule
from survbridge.migrate.usage import COLUMN
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Argument, Call, Name, Node, String, is_call, variable_names
from survbridge.rsyntax.parser import parse_expression

_IN_FORMULAS = frozenset([*FUNCTIONS, *operators.BINARY, *operators.UNARY, "Surv", "strata", "~"])
_IN_FORMULAS -= frozenset(LAWS)  # R has none of these, so a script means a function of its own
_CONSTANT_NAMES = (".", "T", "F", "pi")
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


@dataclass
class Model:
    """Collects the formula of one fit, its other expressions, and the data that they need."""

    t: Context
    data: Expr | None
    outside: dict[str, Expr] = field(default_factory=dict)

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
            return given.code
        *left, right = tree.values
        changed = nodes.call("~", *map(self._response, left), self._variables(right))
        if self.outside and self.data is not None and "." in variable_names(right):
            raise Untranslatable(
                "A formula with . cannot also use variables from outside its data."
            )
        return given.code if changed == tree else quoted(deparse(changed, exact=True))

    def expression(self, node: Node) -> str:
        """Return the code of an argument that R evaluates in the data, such as ``subset``."""
        tree = self._variables(node)
        return quoted(tree.id if isinstance(tree, Name) else deparse(tree, exact=True))

    def source(self) -> str | None:
        """Return the code of the data."""
        extra = dictionary(self.outside)
        if self.data is None:
            return extra if self.outside else None
        return f"rc.scope({self.data}, {extra})" if self.outside else self.data.code

    def has_competing_risks(self, node: Node) -> bool | None:
        """Whether the formula's response has competing events, or None if that is not known."""
        tree = self.t.expr(node).facts.value
        response = tree.values[0] if isinstance(tree, Call) and len(tree.values) == 2 else None
        if response is None or not is_call(response, "Surv"):
            # A Surv variable of any other type is refused.
            return False if isinstance(response, Name) else None
        parts = match_arguments(response, ["time", "time2", "event", "type", "origin"])[0]
        status, kind = parts.get("event") or parts.get("time2"), parts.get("type", String("right"))
        if kind not in (String("right"), String("counting")):
            return _COMPETING.get(kind.value) if isinstance(kind, String) else None
        if status is None or is_call(status, *operators.BINARY, "!", "as.numeric", "as.integer"):
            return False
        if not isinstance(status, Name):
            return is_call(status, "factor", "as.factor") or None
        kinds = {self.outside[status.id].facts.kind} if status.id in self.outside else set()
        if self.data is not None and (self._in_data(status.id) or not self.data.facts.closed):
            kinds.add(self.data.facts.column(status.id).kind)
        return False if kinds <= {"number", "logical", "field"} else kinds == {"factor"} or None

    def _in_data(self, name: str) -> bool:
        return self.data is not None and name in (self.data.facts.columns or {})

    def _find(self, name: str) -> Expr | None:
        """Find a variable outside the data. One that is not there is left to the data."""
        if self._in_data(name) or name == ".":
            self.t.usage.sought(name, COLUMN)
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

    def _response(self, node: Node) -> Node:
        found = self._find(node.id) if isinstance(node, Name) else None
        if found is None or found.facts.kind != "surv":
            return self._variables(node)
        if found.facts.value not in ("right", "left", "counting", "interval"):
            raise Untranslatable(
                f"The type of {deparse(node)} is not known. Write Surv() in the formula."
            )
        parts = {"counting": ["start", "time", "status"], "interval": ["time", "time2", "status"]}
        columns = {
            f"{found}.{part}": Expr(f"{found}.{part}")
            for part in parts.get(found.facts.value, ["time", "status"])
        }
        self.outside |= columns
        option = (
            {"type": String(found.facts.value)} if found.facts.value in ("left", "interval") else {}
        )
        return nodes.call("Surv", *map(Name, columns), **option)

    def _variables(self, node: Node) -> Node:
        """Note the variables of ``node``, and make each ``d$x`` in it a variable of its own."""
        if isinstance(node, Name):
            if (found := self._find(node.id)) is not None:
                if found.facts.kind in ("surv", "frame", "list") or found.facts.form == "matrix":
                    raise Untranslatable(f"{node.id} in a formula must be a vector.")
                self.outside[node.id] = found
            return node
        if not isinstance(node, Call):
            return node
        if node.name in ("$", "[[", "["):
            with self.t.changed(
                masks=[*self.t.masks, self.data]
                if self.data and self.data.facts.closed and self.data.code.isidentifier()
                else self.t.masks
            ):
                if self.data is not None and not self.data.facts.closed and node.name != "$":
                    raise Untranslatable(
                        f"{deparse(node)} in a formula may or may not refer to the data."
                    )
                self.outside[deparse(node)] = self.t.expr(node)
            return Name(deparse(node))
        if (
            node.name not in _IN_FORMULAS
            or self.t.variables.get(str(node.name), Facts()).kind == "function"
        ):
            raise Untranslatable(f"{deparse(node.function)}() is not supported in a formula.")
        function_name(node)  # which refuses such as survival::strata()
        arguments = tuple(Argument(a.name, self._variables(a.value)) for a in node.arguments)
        return replace(node, arguments=arguments)
