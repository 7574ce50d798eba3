"""A list of formulas: which terms each transition has, and what transitions have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Integers
from survbridge.errors import FormulaError, InputError, UnsupportedError, listing, suggest, warn
from survbridge.frame.model_matrix import ModelMatrix
from survbridge.frame.terms import Terms, expand, parse_formula
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import (
    Call,
    Name,
    Node,
    Number,
    String,
    call,
    is_call,
    variable_names,
    walk,
)
from survbridge.survival.histories import move_names

BASELINE = "(Baseline)"
_Term = frozenset[str]


@dataclass(frozen=True, eq=False)
class Rule:
    """A formula after the first, such as ``1:3 + 2:3 ~ age - sex / common``."""

    formula: Call
    covariates: list[Node]
    added: list[_Term]
    dropped: list[_Term]
    common: bool
    baseline: str | None  # "common", "shared", or None for a baseline of its own


@dataclass(frozen=True, eq=False)
class Formulas:
    """The formula that every transition starts from, and the rules that change it for some."""

    default: Call
    rules: list[Rule]

    def joined(self) -> str:
        """Return one formula that has every term."""
        left, right = self.default.values
        for part in (part for rule in self.rules for part in rule.covariates):
            right = call("+", right, part)
        return deparse(call("~", left, right), exact=True)

    def as_written(self, response: Node) -> Call:
        """Return R's ``list(...)`` of them."""
        first = call("~", response, self.default.values[1])
        return call("list", first, *(rule.formula for rule in self.rules))


@dataclass(frozen=True, eq=False)
class Maps:
    """R's ``cmap`` and ``smap``, and the coefficients' names. Both maps count from 1."""

    cmap: pd.DataFrame
    smap: pd.DataFrame
    names: list[str]


def read_formulas(formulas: Sequence[Any]) -> Formulas:
    """Parse a list of formulas."""
    if not formulas or not all(isinstance(text, str) for text in formulas):
        raise InputError("A list of formulas must hold one or more strings.")
    parsed = [parse_formula(text) for text in formulas]
    for formula in parsed:
        if len(formula.values) != 2:
            raise FormulaError(
                f"{deparse(formula)} has no left side. The first formula of a list needs a Surv "
                'there, and each other one some transitions, as in "1:2 + 1:3 ~ age / common".'
            )
        if "." in variable_names(formula):
            raise UnsupportedError("A list of formulas does not support '.'. Name the columns.")
    return Formulas(parsed[0], [_rule(formula) for formula in parsed[1:]])


def _signed(node: Node) -> list[tuple[str, Node]]:
    """Split a sum into its parts, each with its sign."""
    parts = []
    while is_call(node, "+", "-") and len(node.values) == 2:
        parts.append((str(node.name), node.values[1]))
        node = node.values[0]
    return [("+", node), *reversed(parts)]


def _rule(formula: Call) -> Rule:
    parts, options = _signed(formula.values[1]), []
    # A slash binds tighter than a plus, but everything after it is an option.
    for place, (sign, part) in enumerate(parts):
        if is_call(part, "/"):
            after = part.values[1]
            after = after.values[0] if is_call(after, "(") else after
            options = [deparse(node) for _, node in [*_signed(after), *parts[place + 1 :]]]
            parts = [*parts[:place], (sign, part.values[0])]
            break
    if unknown := [option for option in options if option not in ("common", "shared")]:
        raise UnsupportedError(
            f"In {deparse(formula)}, only common and shared can follow the slash, not {unknown[0]}."
        )
    if is_call(parts[0][1], "-"):
        parts[0] = ("-", parts[0][1].values[0])
    # A number would take the intercept from all the formulas, once they are joined.
    terms = [(sign, part) for sign, part in parts if not isinstance(part, Number)]
    covariates = [part for sign, part in terms if sign == "+"]
    for node in (node for part in covariates for node in walk(part)):
        if is_call(node, "offset"):
            raise UnsupportedError("A multi-state model does not support offset().")
        if is_call(node, "cluster"):
            raise UnsupportedError("cluster() can only be in the first formula of a list.")
    added, dropped = (
        [term for sign, part in terms if sign == wanted for term in _terms_of(part)]
        for wanted in "+-"
    )
    common, baseline = "common" in options, None
    if "shared" in options:
        baseline = "shared"
    elif common and ("+", Number(1.0)) in parts:
        baseline = "common"
    return Rule(formula, covariates, added, dropped, common, baseline)


def _terms_of(right: Node) -> list[_Term]:
    return [frozenset(term) for term in expand(call("~", right)).terms]


def _named_states(node: Node, states: Sequence[str]) -> list[int]:
    """Read one side of ``from:to``. States count from 1, and 0 is any state."""
    if isinstance(node, Number) and node.value in range(len(states) + 1):
        return [int(node.value) - 1] if node.value else list(range(len(states)))
    if isinstance(node, String) and node.value in states:
        return [states.index(node.value)]
    if is_call(node, "c", "state", "("):
        return [state for value in node.values for state in _named_states(value, states)]
    if is_call(node, ":") and all(isinstance(end, Number) and end.value for end in node.values):
        (first,), (last,) = (_named_states(end, states) for end in node.values)
        return list(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    word = node.id if isinstance(node, Name) else ""
    if isinstance(node, String):
        word = node.value
    hint = suggest(word, states) if word else ""
    raise FormulaError(
        f"{deparse(node)} is no state. Write a number from 1 to {len(states)}, 0 for any state, or "
        f"a name in quotes. The states are {listing(states)}.{hint}"
    )


def _named_moves(rule: Rule, states: Sequence[str], pairs: Integers) -> list[int]:
    """Return the positions of those of a rule's transitions that occur."""
    known, found = {(a, b): k for k, (a, b) in enumerate(pairs.tolist())}, []
    for sign, node in _signed(rule.formula.values[0]):
        if sign != "+" or not is_call(node, ":"):
            raise FormulaError(
                f"The left side of {deparse(rule.formula)} must be transitions, such as 1:2 + 1:3."
            )
        sources, targets = (_named_states(side, states) for side in node.values)
        found += [known[a, b] for b, a in product(targets, sources) if (a, b) in known]
    if not found:
        warn(f"As in R, {deparse(rule.formula)} has no effect: nobody makes such a transition.")
    return list(dict.fromkeys(found))


def maps_of(
    formulas: Formulas | None,
    terms: Terms,
    matrix: ModelMatrix,
    states: Sequence[str],
    pairs: Integers,
) -> Maps:
    """Give each transition its coefficients, its baseline and its strata."""
    labels, fresh = move_names(pairs), count(1)
    # Transitions that have the same mark for a term have the same coefficients, and 0 is for none.
    marks = {frozenset(term): np.zeros(len(pairs), dtype=int) for term in terms.terms}

    def mark(term: _Term, moves: Sequence[int], common: bool) -> None:
        if term not in marks:
            raise UnsupportedError(f"A list of formulas cannot take the term {':'.join(term)}.")
        marks[term][moves] = next(fresh) if common else [next(fresh) for _ in moves]

    everywhere = list(marks) if formulas is None else _terms_of(formulas.default.values[1])
    for term in everywhere:
        mark(term, list(range(len(pairs))), False)
    baseline, scaled = np.arange(len(pairs)), np.zeros(len(pairs), dtype=bool)
    reference = baseline.copy()
    rules = [] if formulas is None else formulas.rules
    for rule in rules:
        moves = _named_moves(rule, states, pairs)
        for term in rule.added:
            mark(term, moves, rule.common)
        for term in marks.keys() & set(rule.dropped):
            marks[term][moves] = 0
        if rule.baseline and moves:
            baseline[moves], reference[moves] = len(pairs) + next(fresh), moves[0]
            scaled[moves] = [rule.baseline == "shared" and move != moves[0] for move in moves]

    by_label = {":".join(term): marks[frozenset(term)] for term in terms.terms}
    rows = [by_label[label] for label, columns in matrix.assign.items() for _ in columns]
    references = np.unique(reference[scaled])
    rows += [(scaled & (reference == k)) * np.arange(1, len(pairs) + 1) for k in references]
    row_names = [*matrix.names, *(f"ph({labels[k]})" for k in references)]
    cmap, names = np.zeros((len(rows), len(pairs)), dtype=int), []
    numbers: dict[tuple[int, int], int] = {}
    cells = product(range(len(pairs)), range(len(rows)))
    for move, row in sorted(cells, key=lambda cell: cell[1] >= len(matrix.names)):
        if (own := rows[row][move]) and (row, own) not in numbers:
            numbers[row, own] = len(numbers) + 1
            if row >= len(matrix.names):
                names.append(f"ph({labels[move]}/{labels[reference[move]]})")
            else:
                alone = len(set(rows[row]) - {0}) == 1
                names.append(row_names[row] + f"_{labels[move]}" * (not alone))
        cmap[row, move] = numbers.get((row, own), 0)
    smap = {BASELINE: pd.factorize(baseline)[0] + 1}
    smap |= {k: np.sign(by_label[k]) for k in terms.calling("strata") if k in by_label}
    columns = list(labels)
    return Maps(pd.DataFrame(cmap, row_names, columns), pd.DataFrame(smap, columns).T, names)
