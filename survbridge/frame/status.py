"""Lets a status be written in words, by turning it into the comparison that R needs."""

from __future__ import annotations

from survbridge.frame.table import Source
from survbridge.frame.values import Factor
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import Call, Name, Node, String, call, is_call, rewrite

_WORDS = ({"no": False, "yes": True}, {"n": False, "y": True}, {"false": False, "true": True})


def spell_out_status(formula: Call, source: Source) -> Call:
    """Rewrite ``Surv(time, dead)`` as ``Surv(time, dead == "yes")`` where ``dead`` is yes/no text.

    The same goes for a column of labels that its file stores as 0/1 or 1/2. Any other factor
    keeps R's meaning of competing risks.
    """
    response = formula.values[0]
    if not is_call(response, "Surv"):
        return formula
    matched, _ = match_arguments(response, ["time", "time2", "event", "type", "origin"])
    status = matched.get("event", matched.get("time2"))
    kind = matched.get("type")
    if not isinstance(status, Name) or status.id not in source or not source.holds_words(status.id):
        return formula
    if isinstance(kind, String) and kind.value[:1] in ("i", "m"):  # interval or multi-state
        return formula
    event = _event_word(source, status.id)
    if event is None:
        return formula
    replacement: Node = call("==", status, String(event))
    changed = rewrite(response, lambda node: replacement if node is status else node)
    return call("~", changed, *formula.values[1:])


def _event_word(source: Source, name: str) -> str | None:
    column = source.table([name]).columns[name]
    if not isinstance(column, Factor):
        return None
    codes = source.codes(name)
    if set(column.levels) <= set(codes) and set(codes.values()) in ({"0", "1"}, {"1", "2"}):
        return max(codes, key=codes.__getitem__)
    folded = {level.casefold(): level for level in column.levels}
    for words in _WORDS if column.text and len(folded) == len(column.levels) else ():
        if set(folded) <= set(words):
            return next(folded.get(word, word) for word, is_event in words.items() if is_event)
    return None
