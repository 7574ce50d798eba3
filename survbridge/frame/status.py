"""Lets a status be written in words, by turning it into the comparison that R needs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from survbridge.errors import warn
from survbridge.frame.surv import ARGUMENTS
from survbridge.frame.table import Source
from survbridge.frame.values import Factor
from survbridge.frame.words import reads_as_censored
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Constant, Name, Node, String, call, is_call, rewrite

_WORDS = (("no", "yes"), ("n", "y"), ("false", "true"))


def spell_out_status(formula: Call, source: Source) -> tuple[Call, str | None]:
    """Rewrite ``Surv(time, dead)`` as ``Surv(time, dead == "yes")`` where ``dead`` is yes/no text.

    The same goes for a flag of yes and blanks, and for a column of labels that its file stores as
    0/1 or 1/2. Any other factor keeps R's meaning of competing risks. Also return its name.
    """
    response = formula.values[0]
    if not is_call(response, "Surv"):
        return formula, None
    matched, _ = match_arguments(response, ARGUMENTS)
    status = matched.get("event", matched.get("time2"))
    kind = matched.get("type")
    if not isinstance(status, Name) or status.id not in source:
        return formula, None
    if isinstance(kind, String) and kind.value[:1] in ("i", "m"):  # interval or multi-state
        return formula, None
    if not source.holds_words(status.id):
        _check_labels(status.id, source)
        return formula, None
    column = source.table([status.id]).columns[status.id]
    if not isinstance(column, Factor):
        return formula, None
    event = _labelled(status, column, source.codes(status.id)) or _answered(status, column)
    if event is None:
        return formula, None
    changed = rewrite(response, lambda node: event if node is status else node)
    return call("~", changed, *formula.values[1:]), status.id


def _check_labels(name: str, source: Source) -> None:
    """Warn of a status that is held as numbers, where the file's labels say the opposite."""
    if note := source.notes.get("reversed", {}).get(source.header(name)):
        label, rows, total = note
        column = source.table([name]).columns[name]
        # The same rows with another sum have been recoded since they were read.
        if isinstance(column, np.ndarray) and (len(column) != rows or np.nansum(column) == total):
            warn(
                f"As in R, the higher code of {name} is the event, but its label in the file is "
                f"{label!r}. Write a comparison that is true for the events."
            )


def _labelled(status: Name, column: Factor, codes: Mapping[str, str]) -> Node | None:
    if not set(column.levels) <= set(codes) or set(codes.values()) not in ({"0", "1"}, {"1", "2"}):
        return None
    other, word = sorted(codes, key=codes.__getitem__)
    if reads_as_censored(word) and not reads_as_censored(other):
        warn(
            f"As in R, the code {codes[word]} of {status.id} is the event, but its label is "
            f"{word!r}. If the event is {other!r}, write {deparse(_is(status, other))}."
        )
    return _is(status, word)


def _answered(status: Name, column: Factor) -> Node | None:
    folded = {level.casefold(): level for level in column.levels}
    for no, yes in _WORDS if column.text and len(folded) == len(column.levels) else ():
        event = _is(status, folded.get(yes, yes))
        if set(folded) <= {no, yes} or set(folded) == {"", yes}:
            return event
        if set(folded) == {"", no, yes}:  # beside both answers, a blank is no answer
            return call("ifelse", _is(status, ""), Constant("NA"), event)
    return None


def _is(status: Name, word: str) -> Node:
    return call("==", status, String(word))
