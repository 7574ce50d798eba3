"""Reads the words in which a status is written, only ever for a warning or a hint."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from survbridge.errors import listing, warn
from survbridge.frame.values import Factor, Vector
from survbridge.rsyntax.deparse import quote

_CENSORED = re.compile(
    r"\b(cens|censor\w*|alive|living|surviv(ed|ing|or)|event ?free|no ?event|suspen(ded|sion)"
    r"|(not|non) ?(dead|failed|event))\b|^(none|no|false|0)$"
)
_EVENT = re.compile(
    r"\b(dead|deaths?|died|deceased|event|fail(ed|ure)?|relapsed?|recurrence|progress(ed|ion)"
    r"|uncensored|not censored)\b|^(yes|true)$"
)
_DENIED = re.compile(r"\b(no|not|non|without|free|none)\b")
_OPPOSITE_NAME = re.compile(r"(\w+[._])?cnsr|(is[._]?)?(censored|alive)|survived", re.IGNORECASE)


def _plain(word: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", word.casefold()))


def reads_as_censored(word: str) -> bool:
    """Tell whether a label says that there was no event."""
    plain = _plain(word)
    return bool(_CENSORED.search(plain)) and not re.search(r"\bnot (censored|alive)", plain)


def reads_as_event(word: str) -> bool:
    """Tell whether a label names an event."""
    plain = _plain(word).replace("not censored", "uncensored")
    return bool(_EVENT.search(plain)) and not _DENIED.search(plain) and not reads_as_censored(word)


def check_censoring_level(levels: Sequence[str], what: str) -> None:
    """Warn if the first level of a categorical event seems not to be the one for censoring."""
    if len(levels) < 2 or reads_as_censored(levels[0]):
        return
    others = [level for level in levels if reads_as_censored(level)]
    said = f"{what} is a factor, so its first level, {levels[0]!r}, counts as censored"
    if others and (reads_as_event(levels[0]) or not _DENIED.search(_plain(levels[0]))):
        warn(
            f"{said}, and {listing(others)} as an event. Put the censoring level first: "
            f"relevel(..., ref = {quote(others[0])}), or .cat.reorder_categories() in pandas."
        )
    elif reads_as_event(levels[0]):
        warn(f"{said}. Put a level for censoring first, even if no row has it.")


def check_status_name(name: str, column: Vector | None) -> None:
    """Warn if a column that is the status has a name by which 1 means censored."""
    if _OPPOSITE_NAME.fullmatch(name):
        warn(
            f"Surv() takes {name!r} as true where the event happened, but its name says the "
            f"opposite. Write a comparison that is true for the events, such as "
            f"{name} == {_lower_value(column)}."
        )


def _lower_value(column: Vector | None) -> str:
    """Write the value of a status that ``Surv()`` takes as censoring."""
    if isinstance(column, Factor):
        noes = [level for level in column.levels if level.casefold() in ("no", "n", "false")]
        return quote([*noes, *column.levels, ""][0])
    return "1" if isinstance(column, np.ndarray) and (column == 2).any() else "0"


def status_advice(label: str, levels: Sequence[str]) -> str:
    """Say how to write a status that is text, naming the event only if the words leave no doubt."""
    rest = [level for level in levels if not reads_as_censored(level)]
    if len(rest) == 1 and (len(levels) > 1 or reads_as_event(rest[0])):
        return f"Say which is the event: {label} == {quote(rest[0])}."
    return (
        f'Say which is the event, as {label} == "..." or {label} %in% c(...). For competing risks, '
        "make it a factor whose first level is censoring."
    )
