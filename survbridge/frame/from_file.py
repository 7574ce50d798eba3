"""Uses what a file said about its columns: the codes behind labels, and reasons for doubt.

A labelled column is a factor. Where a call needs a number, as in ``1 - CNSR``, the table gets the
codes instead, so that R is given what it would have read from the file itself.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from typing import cast

import numpy as np

from survbridge.arrays import Integers
from survbridge.errors import listing, warn
from survbridge.frame.names import Origin
from survbridge.frame.operators import COMPARISONS
from survbridge.frame.surv import ARGUMENTS
from survbridge.frame.table import Source, Table
from survbridge.frame.values import Dates, Factor, Vector, level_numbers, missing
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import (
    Call,
    Name,
    Node,
    Number,
    String,
    is_call,
    rewrite,
    variable_names,
    walk,
)

_CODE = " (code)"  # ends the name of the codes, in a call that uses the labels too
_TERMS = ("+", "-", "*", "/", ":", "^", "%in%", "(")
_EQUALITIES = ("==", "!=", "%in%")
_COMPARISONS = (*COMPARISONS, "%in%")
_MAKE_WORDS = ("as.character", "as.factor", "as.ordered", "droplevels", "relevel", "strata")
_FACTORS = ("factor", "ordered")


def use_codes(
    formula: Call, arguments: Mapping[str, Node], source: Source
) -> tuple[Call, dict[str, Node], Source]:
    """Return the formula, the other expressions and the data, with codes where they are needed."""
    mentioned = (name for node in (formula, *arguments.values()) for name in variable_names(node))
    if not any(map(source.codes, mentioned)):
        return formula, dict(arguments), source
    formula = cast(Call, rewrite(formula, lambda node: _with_labels(node, source)))
    arguments = {
        k: rewrite(v, lambda node: _with_labels(node, source)) for k, v in arguments.items()
    }
    *left, right = formula.values
    roots = [(node, False) for node in (*left, *_variables(right))]
    roots += [(node, name == "weights") for name, node in arguments.items()]
    uses = list(_uses(roots, source))
    counted = {id(node): node.id for node, as_number in uses if as_number}
    worded = {source.header(node.id) for node, as_number in uses if not as_number}
    if "." in variable_names(right):
        response = {source.header(name) for node in left for name in variable_names(node)}
        worded |= set(source.names) - response
    names = {n: n + _CODE if source.header(n) in worded else n for n in counted.values()}
    source = _with_codes(source, names.values())
    if not any(name.endswith(_CODE) for name in names.values()):
        return formula, dict(arguments), source

    def renamed(node: Node) -> Node:
        return Name(names[counted[id(node)]]) if id(node) in counted else node

    changed = cast(Call, rewrite(formula, renamed))
    return changed, {key: rewrite(node, renamed) for key, node in arguments.items()}, source


def as_in_fit(source: Source, fitted: Table) -> Source:
    """Give new data the codes of those columns that were numbers in the fit."""
    numbers = (name for name, column in fitted.columns.items() if isinstance(column, np.ndarray))
    return _with_codes(source, numbers)


def _with_codes(source: Source, names: Iterable[str]) -> Source:
    columns: dict[str, Vector] = {}
    for name in names:
        stored = name if name in source else name.removesuffix(_CODE)
        if (found := labelled(source, stored)) is not None:
            columns[name] = found[1][found[0].codes]
        elif stored != name and stored in source and not source.holds_words(stored):
            columns[name] = source.table([stored]).columns[stored]
    return source.with_columns(columns)


def labelled(source: Source, name: str) -> tuple[Factor, np.ndarray] | None:
    """Return a column of labelled numbers and each level's code, with a last NaN for ``NA``."""
    column, codes = _as_read(source, name), source.codes(name)
    if column is None:
        return None
    numbers = level_numbers(Factor(column.codes, tuple(codes[level] for level in column.levels)))
    return None if np.isnan(numbers[:-1]).any() else (column, numbers)


def _as_read(source: Source, name: str) -> Factor | None:
    """Return a labelled column, unless the user has given it other values since it was read."""
    codes = source.codes(name)
    column = source.table([name]).columns[name] if codes else None
    return column if isinstance(column, Factor) and set(column.levels) <= set(codes) else None


def _with_labels(node: Node, source: Source) -> Node:
    """Turn ``sex == "F"`` into ``sex == "Female"``, where F is the code that the file stores."""
    if not is_call(node, *_EQUALITIES):
        return node
    for name in (side.id for side in node.values if isinstance(side, Name)):
        if _as_read(source, name) is not None:
            codes = source.codes(name)
            labels = {code: word for word, code in codes.items() if code not in codes}
            return rewrite(node, partial(_relabelled, labels))
    return node


def _relabelled(labels: Mapping[str, str], node: Node) -> Node:
    return String(labels.get(node.value, node.value)) if isinstance(node, String) else node


def _variables(terms: Node) -> Iterator[Node]:
    """Yield the variables of a formula's right side, where ``+`` and ``*`` are no arithmetic."""
    stack = [terms]
    while stack:
        node = stack.pop()
        if is_call(node, *_TERMS):
            stack.extend(node.values)
        else:
            yield node


def _uses(stack: list[tuple[Node, bool]], source: Source) -> Iterator[tuple[Name, bool]]:
    """Yield each mention of a labelled column, and whether it stands where a number is needed."""
    while stack:
        node, as_number = stack.pop()
        if isinstance(node, Name) and labelled(source, node.id):
            yield node, as_number
        elif is_call(node, "(", "I"):
            stack += [(value, as_number) for value in node.values]
        elif is_call(node, "Surv"):
            stack += _surv_uses(node, source)
        elif isinstance(node, Call):
            stack += [(value, _takes_numbers(node, source)) for value in node.values]


def _surv_uses(surv: Call, source: Source) -> list[tuple[Node, bool]]:
    """A status of several labels is a factor of competing risks. All else in Surv is a number."""
    matched, _ = match_arguments(surv, ARGUMENTS)
    status, kind = matched.get("event", matched.get("time2")), matched.get("type")
    if isinstance(kind, String) and kind.value.startswith("i"):
        status = None
    elif isinstance(status, Name) and (found := labelled(source, status.id)):
        status = status if len(found[0].levels) > 1 else None
    return [(value, value is not status) for value in matched.values()]


def _takes_numbers(node: Call, source: Source) -> bool:
    if node.name in _FACTORS:
        matched, _ = match_arguments(node, ["x", "levels", "labels", "exclude", "..."])
        chosen = [matched[key] for key in ("levels", "exclude") if key in matched]
        if not any(isinstance(part, Number) for value in chosen for part in walk(value)):
            return False
        return not _labels_mislead(node, source)
    if node.name in _COMPARISONS:
        if any(_is_words(side, source) for side in node.values):
            return False
        both = all(isinstance(side, Name) and labelled(source, side.id) for side in node.values)
        return not (both and node.name in _EQUALITIES) and not _labels_mislead(node, source)
    return node.name not in (*_MAKE_WORDS, "cluster", "is.na")


def _is_words(node: Node, source: Source) -> bool:
    if isinstance(node, Name):
        return node.id in source and source.holds_words(node.id) and not labelled(source, node.id)
    if is_call(node, "c", "("):
        return any(_is_words(value, source) for value in node.values)
    return isinstance(node, String) or is_call(node, *_MAKE_WORDS, *_FACTORS)


def _labels_mislead(node: Call, source: Source) -> bool:
    """Where the code 1 is labelled "10", a number could mean either. It matches the label."""
    for name in (side.id for side in node.values if isinstance(side, Name)):
        column, codes = labelled(source, name) or (None, None)
        if column is None or not (np.abs(level_numbers(column) - codes) > 0).any():
            continue
        matches = node.name in (*_EQUALITIES, *_FACTORS)
        warn(
            f"The labels of {name}, {listing(column.levels)}, are numbers other than their codes. "
            f"{deparse(node)} uses the {'labels' if matches else 'codes'}. Put a label in quotes, "
            f"or write as.numeric({deparse(Name(name))}) for the codes."
        )
        return matches
    return False


def warn_of_doubts(
    source: Source, table: Table, nodes: Collection[Node], omitted: Integers, status: str | None
) -> None:
    """Give the file's warnings about the columns that a call uses.

    ``status`` is a column of yes and no that serves as the status, where a blank is plainly a gap.
    """
    notes = source.notes
    for name, column in table.columns.items() if notes else ():
        header = source.header(name)
        if isinstance(column, Factor) and column.text and header in notes.get("doubts", ()):
            warn(f"Column {header!r} is text, and is used as it is. {notes['doubts'][header]}")
        if isinstance(column, Dates) and header in notes.get("doubts", ()):
            warn(f"Column {header!r} is a date-time. {notes['doubts'][header]}")
        doubt = None if name == status else notes.get("gaps", {}).get(header)
        if doubt and (count := int(missing(column)[omitted].sum())):
            rows = "1 row is" if count == 1 else f"{count} rows are"
            warn(f"{rows} left out where {header!r} is missing. {doubt}")
    for node in nodes if notes.get("units") else ():
        _check_units(node, source, table)
    check_places(nodes, source, table)


def _bare(node: Node, *wrappers: str) -> str:
    """Return the column that ``node`` only hands on, or "" if there is none."""
    while is_call(node, "(", "I", *wrappers) and len(node.values) == 1:
        node = node.values[0]
    return node.id if isinstance(node, Name) else ""


def check_places(roots: Iterable[Node], source: Source, table: Table) -> None:
    """Warn where a factor that may have lost a file's codes is turned into numbers."""
    for node in (node for root in roots for node in walk(root)):
        if not is_call(node, "as.numeric", "as.double", "as.integer", "ifelse"):
            continue
        for name in map(_bare, node.values):
            column = table.columns.get(name)
            if not isinstance(column, Factor) or column.text:
                continue
            origin = source.origin(name)
            # A file's labels come unordered, so an order is the user's own scale.
            if origin.codes if origin else not column.ordered:
                warn(
                    f"{deparse(node)} uses the places 1, 2, ... of the levels "
                    f"{listing(column.levels)}, and not any codes that a file had for them. "
                    "Compare with a label, or read the file with labels=False. If the places are "
                    f"meant, write as.numeric(as.factor({deparse(Name(name))}))."
                )


def own_contrasts(variables: Mapping[str, Node], source: Source, table: Table) -> frozenset[str]:
    """Return the labels of the variables that R would code by a factor's own contrasts."""
    names = {label: _bare(node, "as.factor", "as.ordered") for label, node in variables.items()}
    return frozenset(
        label
        for label, name in names.items()
        if isinstance(column := table.columns.get(name), Factor)
        and not column.text
        and (source.origin(name) or Origin()).contrasts
    )


def _check_units(root: Node, source: Source, table: Table) -> None:
    """R converts durations to one unit before it adds or compares them, but ours are numbers."""
    for node in walk(root):
        if not is_call(node, "+", "-", "/", "Surv", "pmin", "pmax", *_COMPARISONS):
            continue
        units = {}
        for name in (name for name in variable_names(node) if name in table.columns):
            if name in table.durations or isinstance(table.columns[name], Dates):
                units[name] = "days"
            elif unit := source.notes["units"].get(source.header(name)):
                units[name] = unit
        if len(set(units.values())) > 1:
            found = ", ".join(f"{name} in {unit}" for name, unit in units.items())
            warn(
                f"{deparse(node)} mixes units of time: {found}. No unit is converted for you, so "
                "check that the expression does it."
            )
            return
