"""Pairs what each statement gave in R and in Python, as the rows of ``--check``."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE
from survbridge.migrate.library.idle import is_idle
from survbridge.migrate.lineage import Lineage, Origin
from survbridge.migrate.snapshots import (
    FAILED,
    Components,
    Leaf,
    Outcome,
    Printed,
    is_empty,
    judged,
    pairs,
    unmatched_names,
)
from survbridge.migrate.translation import Statement, Translation
from survbridge.migrate.usage import ASSIGNMENTS, assigned
from survbridge.reporting.section import AGREES, DISAGREES, NOT_CHECKED, Comparison
from survbridge.rsyntax.nodes import Name, Node, is_call, walk

RANDOM = "Not comparable: R and Python draw different random numbers."
IN_R = "R computed this on both sides, so it is no evidence for Python."
STOPS = "the translation runs"
_PRINTED = "number of printed values"
_ONLY_PRINTED = "R only prints this, and returns no numbers to compare."
_HAS_OPTIONS = "R's values are recorded only from print(x) with no options."
_A_PLOT = "R prints a plot or its device, and plots are not compared."
_BY_DATA = "data() set this name on one side only."
_NO_DATA = "Only one side set this, and it holds no data."
_LEFT_OUT = "The translation leaves this out, as it changes no value."
_TRIED = "R stopped with an error inside try(), and survbridge did not."
# In an origin, these stand for a fault of R's and for a method's value, and not for a fit.
MENDED, CALLED = -1, -2
_TO_MATRIX = ("as.matrix", "model.matrix", "scale", "rowSums", "rowMeans")
_TEXT_SHOWN = 200
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?| *[-+]?\b(?:nan|NaN|NA|[Ii]nf)\b)")
_DRAWING = ("dev.off", "par", "ggsurvplot", "ggforest", "ggsave")
# Why a row is not checked although the R script has no number there.
NO_NUMBER = (_ONLY_PRINTED, _HAS_OPTIONS, _A_PLOT, _BY_DATA, _NO_DATA, _LEFT_OUT, _TRIED)


@dataclass
class Item:
    """One row, with the two values and the fits that they come from; ``fit`` if it is of one."""

    row: Comparison
    ours: Any = None
    theirs: Any = None
    origins: frozenset[Origin] = frozenset()
    fit: Origin | None = None

    @property
    def differs(self) -> bool:
        return self.row.verdict == DISAGREES and self.row.quantity != STOPS


def unchecked(label: str, reason: str) -> Item:
    return Item(Comparison(quantity=label, verdict=NOT_CHECKED, note=reason))


def _printed(ours: Outcome, theirs: Outcome) -> tuple[list[Any], list[Any]]:
    """Return what each side printed. R also prints the ``NULL`` of a call made for its effect."""
    if len(ours.shown) == len(theirs.shown):
        return ours.shown, theirs.shown
    return [v for v in ours.shown if not is_empty(v)], [v for v in theirs.shown if not is_empty(v)]


def _values(statement: Statement, ours: Outcome, theirs: Outcome) -> Iterator[tuple[str, Any, Any]]:
    """Pair everything but the fits: the variables that were set, and what was printed."""
    if is_call(statement.node, *ASSIGNMENTS) and is_call(statement.node.values[-1], "par"):
        return  # settings of R's device, which only par() is given
    for name in assigned(statement.node):
        if name in ours.variables and name in theirs.variables:
            yield name, ours.variables[name], theirs.variables[name]
    shown, expected = _printed(ours, theirs)
    if len(shown) == len(expected) and not isinstance(statement.node, Name):
        for number, (own, other) in enumerate(zip(shown, expected, strict=True), 1):
            own = own.like(other) if isinstance(own, Printed) else own
            yield "value" + f" {number}" * (len(shown) > 1), own, other


def _unpaired(node: Node, code: list[Node], ours: Outcome, theirs: Outcome) -> Iterator[Item]:
    """Account for what ``_values`` cannot pair. ``code`` is all that the statement may run."""
    by_data = {name for part in walk(node) if is_call(part, "data") for name in assigned(part)}
    for name in assigned(node):
        if (name in ours.variables) == (name in theirs.variables):
            continue
        if name in by_data:
            yield unchecked(name, _BY_DATA)
        elif is_empty((ours.variables | theirs.variables)[name]):
            yield unchecked(name, _NO_DATA)
        else:
            own, other = ("set" if name in side.variables else "not set" for side in (ours, theirs))
            yield _unlike(name, own, other)
    shown, expected = map(len, _printed(ours, theirs))
    prints = [part for part in code if is_call(part, "print")]
    if shown > expected and (
        any(len(call.values) != 1 for call in prints)
        or sum(isinstance(part, Name) and part.id == "print" for part in code) > len(prints)
        or any(is_call(part, "str") for part in code)
    ):
        yield unchecked("value", _HAS_OPTIONS)
    elif shown > expected and is_call(node, "summary"):
        yield unchecked("value", _ONLY_PRINTED)
    elif shown < expected and any(is_call(part, *_DRAWING) for part in code):
        yield unchecked("value", _A_PLOT)
    elif shown != expected:
        yield _unlike(_PRINTED, str(shown), str(expected))


def _unlike(label: str, ours: str, theirs: str) -> Item:
    return Item(Comparison(quantity=label, verdict=DISAGREES, value=ours, reference_value=theirs))


def _unless_only_in_r(item: Item) -> Item:
    """Pass over what R alone prints or sets in a statement of which a call was left out."""
    row = item.row
    unpaired = row.quantity == _PRINTED or row.value in ("not set", "")
    return unchecked(row.quantity, _LEFT_OUT) if unpaired else item


def _by_stratum(value: Any, node: Node) -> bool:
    """Whether rows have their stratum's name, as the quantiles that R predicts for survreg do."""
    labels = value.rows if isinstance(value, Leaf) else None
    # A row that na.exclude puts back has its number instead.
    names = [name for name in labels or () if not re.fullmatch(r"\d*|<NA>", name)]
    if not names or not all("=" in name for name in names):
        return False
    return len(set(names)) < len(names) or any(is_call(part, "predict") for part in walk(node))


def _items(
    place: int,
    statement: Statement,
    ours: Outcome,
    theirs: Outcome,
    origins: frozenset[Origin],
    numbered: bool,
) -> Iterator[Item]:
    """``numbered`` says that the script makes matrices of tables, with R's row numbers as names."""
    by_row = bool(origins or statement.kept or numbered)
    if statement.kept:
        pass  # its fits are among its values
    elif [name for name, _ in ours.fits] != [name for name, _ in theirs.fits]:
        if not any(value is FAILED for value in theirs.variables.values()):
            yield unchecked("fits", "R and Python did not complete the same fits.")
    else:
        for k, ((name, own), (_, other)) in enumerate(zip(ours.fits, theirs.fits, strict=True)):
            label = f"{name}()" + f" {k + 1}" * (len(ours.fits) > 1)
            for part, a, b in pairs(label, own, other):
                yield Item(judged(part, a, b, ITERATIVE), a, b, origins, (place, k))
    for label, own, other in _values(statement, ours, theirs):
        if other is FAILED and own is not FAILED:
            yield unchecked(label, _TRIED)
        elif isinstance(own, Components) and not isinstance(other, dict):
            yield unchecked(label, _ONLY_PRINTED)
        else:
            for part, a, b in pairs(label, own, other):
                yield Item(judged(part, a, b, ITERATIVE if origins else CLOSED_FORM), a, b, origins)
                if origins and _by_stratum(b, statement.node):
                    b = replace(b, rows=None)
                if not (statement.kept and "$" in part):  # a column has no names in Python
                    yield from map(Item, unmatched_names(part, a, b, by_row))
    if ours.text or theirs.text:
        yield Item(_text_row(ours.text, theirs.text))


def _reads_alike(ours: str, theirs: str) -> bool:
    """Whether two texts differ only as Python and R spell the same number, or ``NA``."""

    def alike(a: str, b: str) -> bool:
        x, y = (float(word.replace("NA", "nan")) for word in (a, b))
        respelt = "e" in a + b or not 0 < abs(x) < math.inf
        return a == b or (respelt and (x == y or (math.isnan(x) and math.isnan(y))))

    own, other = (_NUMBER.split(text) for text in (ours, theirs))
    return own[::2] == other[::2] and all(map(alike, own[1::2], other[1::2]))


def _text_row(ours: str, theirs: str) -> Comparison:
    same = next((k for k, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), 0)
    shown = slice(max(0, same - _TEXT_SHOWN // 2), max(same + _TEXT_SHOWN // 2, _TEXT_SHOWN))
    return Comparison(
        quantity="text",
        verdict=AGREES if _reads_alike(ours, theirs) else DISAGREES,
        value=ours[shown],
        reference_value=theirs[shown],
        tolerance=EXACT.name,
    )


def _obstacle(
    statement: Statement, ours: Outcome, theirs: Outcome, excuses: list[str], lacking: str
) -> tuple[list[Item], str] | None:
    """If a statement's values cannot be compared, return its rows and its dependants' excuse."""
    label, where = ", ".join(assigned(statement.node)) or "statement", f"line {statement.line}"
    if ours.untranslated:
        return [
            unchecked(label, "It was not translated.")
        ], f"It needs {where}, which was not translated."
    if ours.taken_over:
        reason = f"R runs the rest of the script in Python's place, as {ours.taken_over}."
        return [unchecked(label, reason)], reason
    if blocked := [excuse for excuse in excuses if excuse != RANDOM]:
        return [unchecked(label, blocked[0])], blocked[0]
    if theirs.failure is not None and is_idle(statement.node):  # View() needs a screen
        return [unchecked(label, _LEFT_OUT)], _LEFT_OUT
    if theirs.failure is not None:
        message = theirs.failure.strip()
        reason = (
            f"R could not run this. {lacking}" if lacking else f"R stopped on {where}: {message}"
        )
        return [Item(replace(unchecked(label, reason).row, reference_value=message))], reason
    if ours.failure is not None:
        row = Comparison(quantity=STOPS, verdict=DISAGREES, value="no", reference_value="yes")
        return [
            Item(replace(row, note=ours.failure))
        ], f"It needs {where}, where the translation stopped."
    if ours.unread is not None:
        reason = f"The translation ran, but the check could not read {where}: {ours.unread}"
        return [unchecked(label, reason)], reason
    if excuses or (theirs.random and ours.stream != theirs.stream):
        has_values = ours.variables or ours.shown or ours.text or ours.fits
        return [unchecked(label, RANDOM)] if has_values else [], RANDOM
    return None


def _unopened(ours: Outcome, earlier: list[Outcome]) -> str | None:
    """Return R's error for a plot's file that Python, which writes it later, cannot open either."""
    for outcome in earlier:
        file = re.search(r"(?:could not|cannot) open file ('.+')", outcome.failure or "")
        if file and file[1] in (ours.failure or ""):
            return outcome.failure
    return None


def compared(
    translation: Translation, python: list[Outcome], r: list[Outcome], lacking: str
) -> list[list[Item]]:
    lineage, found = Lineage(), []
    numbered = any(is_call(n, *_TO_MATRIX) for s in translation.statements for n in walk(s.node))
    for place, statement in enumerate(translation.statements):
        node, ours, theirs = statement.node, python[place], r[place]
        if any(is_call(part, "dev.off") for part in walk(node)):
            theirs = replace(theirs, failure=theirs.failure or _unopened(ours, r[:place]))
        usage = statement.usage
        origins = lineage.origins_of(node, usage) | {(place, k) for k in range(len(ours.fits))}
        # A branch or a loop that does not run leaves its variables as they were.
        earlier = set(assigned(node)) if is_call(node, "if", "for", "while") else set()
        origins |= {origin for name in earlier for origin in lineage.origins.get(name, ())}
        lost = earlier & lineage.excuses.keys() - ours.variables.keys()
        theirs = replace(
            theirs, variables={k: v for k, v in theirs.variables.items() if k not in lost}
        )
        origins |= {(place, CALLED)} if origins and ours.calls else set()
        origins |= {(place, MENDED)} if theirs.mended else set()
        obstacle = _obstacle(statement, ours, theirs, lineage.excuses_of(node, usage), lacking)
        items, excuse = obstacle or (
            [
                *_items(place, statement, ours, theirs, frozenset(origins), numbered),
                *_unpaired(node, lineage.code_of(node, usage), ours, theirs),
            ],
            None,
        )
        if not obstacle and (usage.left_out or any(map(is_idle, lineage.code_of(node, usage)))):
            items = [_unless_only_in_r(item) for item in items]
        lineage.advance(node, usage, excuse, origins)
        for name in assigned(node):
            value = ours.variables.get(name)
            lineage.columns[translation.names[name]] = set(value if type(value) is dict else ())
        found.append(items)
    return found
