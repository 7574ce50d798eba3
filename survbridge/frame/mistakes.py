"""Warns of formulas that are valid R, but seldom mean what their writer meant."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from survbridge.errors import listing, suggest, warn
from survbridge.frame.evaluate import Value
from survbridge.frame.operators import COMPARISONS
from survbridge.frame.surv import ARGUMENTS, Surv
from survbridge.frame.terms import Terms
from survbridge.frame.values import Dates, Factor, Logical, Vector, level_numbers
from survbridge.frame.words import check_status_name
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import (
    Call,
    Constant,
    Name,
    Node,
    Number,
    String,
    is_call,
    walk,
)

_BARE_DATE = re.compile(r"\d+( - |/)\d+\1\d+|\d{8}")


def check_formula(
    written: Call, terms: Terms, variables: Mapping[str, Value], columns: Mapping[str, Vector]
) -> None:
    """Warn of the likely mistakes in the terms and the response of a survival model."""
    response, y = written.values[0], variables.get(terms.response or "")
    if not isinstance(y, Surv) or not is_call(response, "Surv"):
        return
    for message in (*terms.doubts, *_in_terms(written.values[-1], terms, variables)):
        warn(message)
    parts = match_arguments(response, ARGUMENTS)[0]
    status = parts.get("event", parts.get("time2"))
    if isinstance(status, Name) and y.type in ("right", "left", "counting"):
        check_status_name(status.id, columns.get(status.id))
    if status is not None and y.type == "right":
        _check_censored_rows(y, deparse(status))


def _check_censored_rows(y: Surv, status: str) -> None:
    """Warn if the rows that are dropped seem to be just the censored ones."""
    timed = ~np.isnan(y.time)
    if (timed & (y.status == 0)).any():
        return
    if (count := np.count_nonzero(y.status == 0)) > 1:
        warn(
            f"All {count} censored rows have no time, so only the events are analysed. Give each "
            "the time at which it was last seen."
        )
    elif (count := np.count_nonzero(timed & np.isnan(y.status))) > 1 and (y.status == 1).any():
        warn(
            f"{status} is missing in {count} rows and an event in all others, so only the events "
            'are analysed. If a blank means censored, write the status as x %in% "Y" or x %in% 1.'
        )


def _in_terms(right: Node, terms: Terms, variables: Mapping[str, Value]) -> Iterator[str]:
    if is_call(right, *COMPARISONS, "&", "|") and any(is_call(v, "+") for v in right.values):
        yield (
            f"{deparse(right)} is one true-or-false variable, since + binds before {right.name}. "
            "Put a comparison that is one term of several inside I()."
        )
    for label, node in terms.variables.items():
        if is_call(node, "c") and len(node.values) == 1 and label != terms.response:
            yield f"{label} leaves its variable as it is. For a categorical one, write factor()."
    for outer, inner in terms.nestings:
        if _is_continuous(variables[outer]) and _is_continuous(variables[inner]):
            yield (
                f"In a formula, {outer}/{inner} means {outer} + {outer}:{inner}. "
                f"For the ratio, write I({outer}/{inner})."
            )


def _is_continuous(value: Value) -> bool:
    return isinstance(value, np.ndarray) and len(np.unique(value[~np.isnan(value)])) > 2


def check_comparisons(roots: Iterable[Node], columns: Mapping[str, Vector]) -> None:
    """Warn where a column is compared with a constant that is spelt unlike its values."""
    for node in (node for root in roots for node in walk(root)):
        for message in _bare_constants(node, columns):
            warn(message)
        if not is_call(node, "==", "!=", "%in%") or len(node.values) != 2:
            continue
        for name, other in (node.values, node.values[::-1]):
            if isinstance(name, Name) and name.id in columns:
                for constant in other.values if is_call(other, "c") else [other]:
                    if problem := _mismatch(columns[name.id], constant):
                        warn(f"In {deparse(node)}, {name.id!r} {problem}")


def _bare_constants(node: Node, columns: Mapping[str, Vector]) -> Iterator[str]:
    """Find ``x == 2 | 3``, and a date without its quotes."""
    if not is_call(node, "|", "&", *COMPARISONS) or len(node.values) != 2:
        return
    for side, other in (node.values, node.values[::-1]):
        if node.name in ("|", "&"):
            if isinstance(other, Number) and is_call(side, *COMPARISONS):
                yield (
                    f"In {deparse(node)}, {deparse(other)} is compared with nothing, and is the "
                    "same for every row. For one of several values, write x %in% c(...)."
                )
        elif isinstance(columns.get(getattr(side, "id", "")), Dates) and _BARE_DATE.fullmatch(
            written := deparse(other)
        ):
            yield f'In {deparse(node)}, {written} is a number. Quote a date, as "YYYY-MM-DD".'


def _mismatch(column: Vector, constant: Node) -> str:
    if isinstance(column, np.ndarray):
        if constant == Constant("TRUE") and (column == 2).any() and not (column == 0).any():
            return "holds 2 and no 0, and TRUE equals only 1. Compare it with a number."
        return ""
    if isinstance(column, Factor) and isinstance(constant, Number) and column.levels:
        words = np.isnan(level_numbers(column)).all()
        return f"never equals a number. It holds {listing(column.levels)}." if words else ""
    if not isinstance(column, Factor | Logical) or not isinstance(constant, String | Constant):
        return ""
    word = constant.value if isinstance(constant, String) else constant.word
    levels = column.levels if isinstance(column, Factor) else ("FALSE", "TRUE")
    if word in levels or (isinstance(constant, Constant) and word not in ("TRUE", "FALSE")):
        return ""
    hint = suggest(word, levels)
    # A value may rightly be absent, as "dead" is where nobody died.
    if hint or isinstance(column, Logical) or isinstance(constant, Constant):
        return f"never equals {word!r}.{hint or f' It holds {listing(levels)}.'}"
    return ""
