"""Expands a formula into its terms, as R's ``terms`` does."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

from survbridge.errors import FormulaError, UnsupportedError
from survbridge.frame.limits import MAX_FORMULA_LENGTH, MAX_TERMS
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import (
    Call,
    Constant,
    Name,
    Node,
    Number,
    String,
    call,
    is_call,
    rewrite,
    variable_names,
)
from survbridge.rsyntax.parser import parse_expression

# A term is the labels of its variables, in the order in which the formula first names them.
Term: TypeAlias = tuple[str, ...]
_Terms: TypeAlias = list[frozenset[str]]


@dataclass(frozen=True, eq=False)
class Terms:
    """A formula's variables by label, the response first, and its terms in R's order.

    ``doubts`` are warnings of operators that did nothing, and ``nestings`` the pairs ``a/b``.
    With ``drops_strata``, as in R's ``survreg``, the model matrix is that of the formula without
    its ``strata()`` terms, which are then no margin of their interactions.
    """

    variables: Mapping[str, Node]
    response: str | None
    terms: tuple[Term, ...]
    intercept: bool
    doubts: tuple[str, ...] = ()
    nestings: tuple[tuple[str, str], ...] = ()
    drops_strata: bool = False

    @property
    def labels(self) -> list[str]:
        """R's ``term.labels``."""
        return [":".join(term) for term in self.terms]

    def calling(self, function: str) -> list[str]:
        """List the variables that are calls of ``function``, such as ``strata``."""
        return [label for label, node in self.variables.items() if is_call(node, function)]

    @property
    def plain_strata(self) -> list[str]:
        """The ``strata()`` terms that are in no interaction, and so not in the model matrix."""
        crossed = {label for term in self.terms if len(term) > 1 for label in term}
        return [label for label in self.calling("strata") if label not in crossed]

    def as_coded(self) -> dict[Term, Term]:
        """Map each term that bears on the model matrix to its variables in the order used there."""
        strata = [label for label in self.calling("strata") if (label,) in self.terms]
        gone = strata if self.drops_strata else []
        kept = [term for term in self.terms if len(term) > 1 or term[0] not in gone]
        return dict(zip(kept, _in_order_of_terms(kept, ()) if gone else kept, strict=True))


@functools.lru_cache(maxsize=256)
def parse_source(text: str) -> Node:
    """Parse a formula or another short R expression."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise FormulaError(f"A formula can have at most {MAX_FORMULA_LENGTH:,} characters.")
    return parse_expression(text)


def parse_formula(text: str) -> Call:
    """Parse ``response ~ terms``."""
    node = parse_source(text)
    if not is_call(node, "~") or len(node.values) not in (1, 2):
        raise FormulaError(
            f'{text!r} is not a formula. Write one such as "Surv(time, status) ~ group", '
            'with "~ 1" for no covariates.'
        )
    return cast(Call, rewrite(node, _without_package)) if "::" in text else node


def _without_package(node: Node) -> Node:
    """Read ``survival::strata`` as ``strata``, as survival does from 3.8 on. An older release
    would fit a covariate, so R is never shown the prefix."""
    for name in (Name("strata"), Name("cluster"), Name("tt")):
        if node == call("::", Name("survival"), name):
            return name
    return node


@functools.lru_cache(maxsize=64)
def expand_text(text: str, columns: tuple[str, ...]) -> Terms:
    """Parse and expand a formula once, for a loop that fits it to many samples."""
    return expand(parse_formula(text), columns)


def expand(formula: Call, columns: Sequence[str] = ()) -> Terms:
    """Expand a formula. ``.`` stands for the ``columns`` that the response does not use."""
    *left, right = formula.values
    in_response = variable_names(left[0]) if left else []
    expander = _Expander([name for name in columns if name not in in_response])
    response = expander.variable(left[0]) if left else None
    found = expander.terms(right)
    place = {label: index for index, label in enumerate(expander.variables)}
    offsets = {label for label, node in expander.variables.items() if is_call(node, "offset")}
    terms = [tuple(sorted(term, key=place.__getitem__)) for term in sorted(found, key=len)]
    for term in terms:
        if response in term:
            raise FormulaError(f"The response {response} is also on the right of the formula.")
        if len(term) > 1 and offsets.intersection(term):
            raise FormulaError(f"An offset cannot be part of an interaction: {':'.join(term)}.")
    terms = [term for term in terms if term[0] not in offsets]
    for function in ("cluster", "strata"):
        specials = {label for label, node in expander.variables.items() if is_call(node, function)}
        if specials and not any(len(term) > 1 and specials.intersection(term) for term in terms):
            terms = _in_order_of_terms(terms, specials)
    notes = tuple(expander.doubts), tuple(expander.nestings)
    return Terms(expander.variables, response, tuple(terms), expander.intercept, *notes)


def _in_order_of_terms(terms: Sequence[Term], specials: Collection[str]) -> list[Term]:
    """R's survival models write the formula anew without its special terms, which can turn
    ``a:b`` into ``b:a``."""
    labels = dict.fromkeys(label for term in terms for label in term if label not in specials)
    place = {label: index for index, label in enumerate(labels)}
    return [tuple(sorted(term, key=lambda label: place.get(label, 0))) for term in terms]


def variable_label(node: Node) -> str:
    """Return the name that R gives a variable of a formula."""
    return deparse(rewrite(node, _as_in_label))


def _as_in_label(node: Node) -> Node:
    """R's labels show ``3L`` as ``3``, and every kind of ``NA`` alike."""
    if isinstance(node, Constant) and node.word.startswith("NA_"):
        return Constant("NA")
    return Number(node.value) if isinstance(node, Number) else node


def _starts_with_number(node: Node) -> bool:
    while is_call(node, "+"):
        node = node.values[0]
    return isinstance(node, Number)


def _distinct(terms: Iterable[frozenset[str]]) -> _Terms:
    found: dict[frozenset[str], None] = {}
    for term in terms:
        found[term] = None
        if len(found) > MAX_TERMS:
            raise FormulaError(f"The formula expands to more than {MAX_TERMS:,} terms.")
    return list(found)


class _Expander:
    def __init__(self, dot: Sequence[str]) -> None:
        self.dot = dot
        self.variables: dict[str, Node] = {}
        self.intercept = True
        self.adding = True
        self.doubts: list[str] = []
        self.nestings: list[tuple[str, str]] = []

    def variable(self, node: Node) -> str:
        label = variable_label(node)
        self.variables.setdefault(label, node)
        return label

    def terms(self, node: Node) -> _Terms:
        # Operators chain to the left, so a long formula is walked by a loop and not by recursion.
        chain = []
        while is_call(node, "+", "-", "*", ":", "/", "^", "%in%") and len(node.values) == 2:
            chain.append(node)
            node = node.values[0]
        found = self.operand(node)
        for link in reversed(chain):
            found = self.combine(found, link)
        return found

    def operand(self, node: Node) -> _Terms:
        if isinstance(node, Number) and node.value in (0, 1):
            self.intercept = self.adding == bool(node.value)
            return []
        if isinstance(node, Name):
            names = self.dot if node.id == "." else [node.id]
            return _distinct(frozenset([self.variable(Name(name))]) for name in names)
        if not isinstance(node, Call) or node.name == "~":
            advice = {
                Number: " Write arithmetic inside I(), as I(age/10).",
                String: " Write a column's name bare, or between back-quotes if it has spaces.",
            }.get(type(node), "")
            raise FormulaError(f"{deparse(node)} cannot be a term of a formula.{advice}")
        if node.name == "|" and _starts_with_number(node.values[0]):
            raise UnsupportedError(
                f"Random effects are not supported: ({deparse(node)}). For a random intercept "
                "in coxph(), write frailty(group, 'gaussian')."
            )
        if node.name in ("(", "+") and len(node.values) == 1:
            return self.terms(node.values[0])
        if node.name == "-" and len(node.values) == 1:
            return self.without([], node.values[0])
        return [frozenset([self.variable(node)])]

    def without(self, left: _Terms, node: Node) -> _Terms:
        self.adding = not self.adding
        removed = set(self.terms(node))
        self.adding = not self.adding
        return [term for term in left if term not in removed]

    def combine(self, left: _Terms, link: Call) -> _Terms:
        operator, operand = link.name, link.values[1]
        if operator == "-":
            rest = self.without(left, operand)
            if rest == left and isinstance(operand, Name) and "." not in variable_names(link):
                name, before = deparse(operand), link.values[0]
                before = before.values[-1] if is_call(before, "+") else before
                self.doubts.append(
                    f"In a formula, - {name} removes a term, and there is none to remove. "
                    f"For a difference, write I({deparse(before)} - {name})."
                )
            return rest
        if operator == "^":
            if not isinstance(operand, Number) or not 2 <= operand.value <= MAX_TERMS:
                raise FormulaError(
                    f"In {deparse(link)}, ^ crosses terms and needs a whole number from 2. "
                    "For arithmetic, write it inside I()."
                )
            if len(left) == 1 and "." not in variable_names(link):
                self.doubts.append(
                    f"In a formula, ^ and ** cross terms, so {deparse(link)} is only "
                    f"{deparse(link.values[0])}. For the power, write I({deparse(link)})."
                )
            crossed = left
            for _ in range(min(int(operand.value), len(left)) - 1):
                crossed = _distinct(a | b for a in left for b in crossed)
            return crossed
        right = self.terms(operand)
        if operator == "+":
            return _distinct(left + right)
        if not left or not right:
            raise FormulaError(f"In {deparse(link)}, one side of {operator} has no term.")
        if len(left) == len(right) == len(left[0]) == len(right[0]) == 1:
            (first,), (second,) = left[0], right[0]
            if first == second and operator in ("*", ":") and "." not in variable_names(link):
                self.doubts.append(
                    f"In a formula, {deparse(link)} is only {first}. For the square, write "
                    f"I({first}^2)."
                )
            elif operator == "/":
                self.nestings.append((first, second))
        if operator == "/":
            return _distinct(left + [term.union(*left) for term in right])
        if operator == "%in%":
            return _distinct(term.union(*right) for term in left)
        products = _distinct(a | b for a in left for b in right)
        return products if operator == ":" else _distinct(left + right + products)
