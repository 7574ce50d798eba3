"""Changes to a model's formula, and the terms that may be added to it or dropped from it."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

from survbridge.errors import FormulaError, InputError, warn
from survbridge.frame.terms import Term, Terms, expand, parse_formula, variable_label
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import (
    Call,
    Name,
    Node,
    Number,
    call,
    is_call,
    rewrite,
    variable_names,
    walk,
)

_DOT = Name(".")


def read_formula(argument: str, text: Any) -> Call:
    """Parse a formula in which ``.`` stands for what a model has already."""
    if not isinstance(text, str):
        raise InputError(
            f"{argument} must be a formula such as '. ~ . + age', not {type(text).__name__}."
        )
    if "~" not in text:
        raise FormulaError(f"{argument} must be a formula such as '. ~ . + age', not {text!r}.")
    return parse_formula(text)


def terms_of(formula: Call) -> list[Term]:
    """List the terms as R's ``terms`` labels them, without any ``cluster()``."""
    found = expand(formula)
    clusters = found.calling("cluster")
    return [term for term in _in_written_order(found) if term[0] not in clusters]


def _in_written_order(found: Terms) -> list[Term]:
    place = {label: k for k, label in enumerate(found.variables)}
    return [tuple(sorted(term, key=place.__getitem__)) for term in found.terms]


def written_out(response: Node, found: Terms, *, cluster: bool = True) -> Call:
    """Write a formula term by term, with its offsets last."""

    def variable(label: str) -> Node:
        node = found.variables[label]
        loose = is_call(node, "|", "||", "&", "&&", "==", "!=", "<", ">", "<=", ">=", "!")
        return call("(", node) if loose else node

    left_out = () if cluster else found.calling("cluster")
    terms = [term for term in _in_written_order(found) if term[0] not in left_out]
    terms += [(label,) for label in found.calling("offset")]
    parts = [_joined(":", [variable(label) for label in term]) for term in terms]
    right = _joined("+", parts or [Number(1)])
    return call("~", response, right if found.intercept else call("-", right, Number(1)))


def _joined(operator: str, parts: Sequence[Node]) -> Node:
    return functools.reduce(lambda left, right: call(operator, left, right), parts)


def updated(formula: Call, template: Call) -> Call:
    """Put each side of ``formula`` for the dots on that side of ``template``, and simplify."""

    def filled(side: Node, old: Node) -> Node:
        return rewrite(side, lambda node: old if node == _DOT else node)

    *left, right = template.values
    response = filled(left[0], formula.values[0]) if left else formula.values[0]
    if "." in variable_names(right):
        # An offset stays as it is, although the dot may be crossed with other terms.
        offsets = [node for node in walk(formula.values[1]) if is_call(node, "offset")]
        right = _joined("+", [filled(right, _without_offsets(formula.values[1])), *offsets])
    return written_out(response, expand(call("~", response, right)))


def _without_offsets(right: Node) -> Node:
    def rest(node: Node) -> Node:
        if not is_call(node, "+") or len(node.values) != 2:
            return node
        first, second = node.values
        if is_call(second, "offset"):
            return first
        return second if is_call(first, "offset") else node

    return rewrite(
        rewrite(right, rest), lambda node: Number(1) if is_call(node, "offset") else node
    )


def with_term(formula: Call, sign: str, term: Term) -> Call:
    """Add ("+") or drop ("-") one term."""
    labels = ":".join(f"({label})" for label in term)
    return updated(formula, parse_formula(f"~ . {sign} {labels}"))


def warn_of_idle_removals(formula: Call, template: Call) -> None:
    """Warn where ``. - x`` leaves the model as it was, which R does in silence."""
    known = {label for term in terms_of(formula) for label in term}
    for label in (label for label in known if label.startswith("eyring(")):
        after = expand(updated(formula, template))
        if label not in after.variables and after.calling("offset"):
            warn(f"- {label} leaves its offset, the factor 1 / T. Write the terms without a dot.")
    for node in _removed(template.values[-1]):
        label = variable_label(node)
        if is_call(node, "cluster"):
            warn(f"As in R, - {label} does not remove the cluster. Pass cluster=None.")
        elif is_call(node, "offset"):
            warn(f"As in R, - {label} does not remove an offset. Write the terms without a dot.")
        elif isinstance(node, Name) and node != _DOT and label not in known:
            warn(f"- {label} removes nothing: the model is {deparse(formula)}.")


def _removed(node: Node) -> Iterator[Node]:
    """Yield what is subtracted, back to the last place where the template adds something."""
    while is_call(node, "-", "+") and len(node.values) == 2:
        if node.name == "-":
            yield node.values[1]
        elif not isinstance(node.values[1], Name):
            return
        node = node.values[0]


def outside(terms: Sequence[Term], others: Sequence[Term]) -> list[Term]:
    """List the ``terms`` that are not among ``others``. a:b and b:a are one term."""
    known = set(map(frozenset, others))
    return [term for term in terms if frozenset(term) not in known]


def droppable(terms: Sequence[Term], lower: Sequence[Term] = ()) -> list[Term]:
    """List the terms beyond ``lower`` that are part of no other such term."""
    free = outside(terms, lower)
    return [term for term in free if not any(set(term) < set(other) for other in free)]


def addable(terms: Sequence[Term], upper: Sequence[Term]) -> list[Term]:
    """List the terms of ``upper`` that the model lacks, and that contain no other such term."""
    free = outside(upper, terms)
    return [term for term in free if not any(set(other) < set(term) for other in free)]
