"""``--check``: compares what a script and its translation compute, statement by statement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from survbridge.migrate import evidence, running
from survbridge.migrate.snapshots import FAILED, Components, Leaf, Outcome, judged, pairs
from survbridge.migrate.translation import Statement, Translation
from survbridge.migrate.usage import ASSIGNMENTS, assigned, mentioned
from survbridge.rsyntax.nodes import Name, Node, String, is_call, walk
from survbridge.validation import installation
from survbridge.validation.comparison import AGREES, DISAGREES, EXPLAINED, NOT_CHECKED, Comparison
from survbridge.validation.report import Report
from survbridge.validation.section import Section
from survbridge.validation.tolerances import CLOSED_FORM, EXACT, ITERATIVE
from survbridge.validation.validate import new_report
from survbridge.validation.worker import WORKER

RANDOM = "Not comparable: R and Python draw different random numbers."
STOPS = "the translation runs"
_FOLLOWS = (
    "This follows from a difference in an earlier fit, which is shown there to be R's. Given "
    "survbridge's numbers for that fit, R computes this value too."
)


@dataclass
class _Lineage:
    """Follows, through the script's variables, what cannot be compared and what comes from a fit."""

    excuses: dict[str, str] = field(default_factory=dict)
    fitted: set[str] = field(default_factory=set)
    deferred: dict[str, Node] = field(default_factory=dict)  # functions and formulas
    attached: set[str] = field(default_factory=set)

    def reads(self, node: Node) -> set[str]:
        names, waiting = set(self.attached), mentioned(node)
        # A string may name a function, as "gumbel" names dgumbel in fitdist().
        waiting |= {
            prefix + n.value for n in walk(node) if isinstance(n, String) for prefix in ("", *"dpq")
        } & self.deferred.keys()
        while waiting:
            name = waiting.pop()
            names.add(name)
            waiting |= mentioned(self.deferred[name]) - names if name in self.deferred else set()
        return names

    def excuse(self, node: Node) -> str | None:
        return next(
            (self.excuses[name] for name in sorted(self.reads(node)) if name in self.excuses), None
        )

    def advance(self, node: Node, excuse: str | None, fitted: bool) -> None:
        whole = is_call(node, *ASSIGNMENTS) and isinstance(node.values[0], Name)
        for name in assigned(node):
            if whole or is_call(node, "data"):
                self.excuses.pop(name, None)
                self.fitted.discard(name)
                self.deferred.pop(name, None)
            if any(is_call(part, "function", "~") for part in walk(node)) and not fitted:
                self.deferred[name] = node
            self.excuses |= {name: excuse} if excuse else {}
            self.fitted |= {name} if fitted else set()
        if is_call(node, "attach"):
            self.attached |= mentioned(node)


def _values(statement: Statement, ours: Outcome, theirs: Outcome) -> Iterator[tuple[str, Any, Any]]:
    """Pair everything but the fits: the variables that were set, and what was printed."""
    for name in assigned(statement.node):
        if name in ours.variables and name in theirs.variables:
            yield name, ours.variables[name], theirs.variables[name]
    if len(ours.shown) == len(theirs.shown) and not isinstance(statement.node, Name):
        for place, pair in enumerate(zip(ours.shown, theirs.shown, strict=True), 1):
            yield "value" + f" {place}" * (len(ours.shown) > 1), *pair


def _rows(statement: Statement, ours: Outcome, theirs: Outcome, fitted: bool) -> list[Comparison]:
    rows = []
    if [name for name, _ in ours.fits] == [name for name, _ in theirs.fits]:
        for place, ((_, own), (_, other)) in enumerate(zip(ours.fits, theirs.fits, strict=True)):
            rows += [
                judged(*pair, ITERATIVE) for pair in pairs(_fit_label(ours, place), own, other)
            ]
    for label, own, other in _values(statement, ours, theirs):
        if other is FAILED:
            rows.append(_unchecked(label, "R stopped with an error inside try()."))
        elif (
            own is not Ellipsis
            and (own is not None or other is None or isinstance(other, Leaf))
            and not (isinstance(own, Components) and other is None)
            and not (own is None and other is None)
        ):
            rows += [
                judged(*pair, ITERATIVE if fitted else CLOSED_FORM)
                for pair in pairs(label, own, other)
            ]
    if ours.text or theirs.text:
        verdict = AGREES if ours.text == theirs.text else DISAGREES
        rows.append(
            Comparison(
                quantity="text",
                verdict=verdict,
                value=ours.text[:200],
                reference_value=theirs.text[:200],
                tolerance=EXACT.name,
            )
        )
    return rows


def _fit_label(outcome: Outcome, place: int) -> str:
    return f"{outcome.fits[place][0]}()" + f" {place + 1}" * (len(outcome.fits) > 1)


def _unchecked(label: str, reason: str) -> Comparison:
    return Comparison(quantity=label, verdict=NOT_CHECKED, note=reason)


def _packages(translation: Translation) -> list[str]:
    calls = [
        n
        for s in translation.statements
        for n in walk(s.node)
        if is_call(n, "library", "require", "::") and n.values
    ]
    names = [call.values[0] for call in calls]
    return list(
        dict.fromkeys(
            n.id if isinstance(n, Name) else n.value for n in names if isinstance(n, Name | String)
        )
    )


def _first_look(
    translation: Translation, python: list[Outcome], r: list[Outcome], absent: list[str]
) -> list[list[Comparison]]:
    lineage, found = _Lineage(), []
    for statement, ours, theirs in zip(translation.statements, python, r, strict=True):
        node, where = statement.node, f"line {statement.line}"
        excuse = lineage.excuse(node)
        fitted = bool(ours.fits or lineage.reads(node) & lineage.fitted)
        label = ", ".join(assigned(node)) or "statement"
        if ours.untranslated:
            rows = [_unchecked(label, "It was not translated.")]
            excuse = f"It needs {where}, which was not translated."
        elif excuse not in (None, RANDOM):
            rows = [_unchecked(label, str(excuse))]
        elif theirs.failure is not None:
            lacking = installation.missing_packages(absent) if absent else ""
            rows = [_unchecked(label, f"R stopped: {theirs.failure.strip()}. {lacking}".strip())]
            excuse = f"It needs {where}, at which R stopped. {lacking}".strip()
        elif ours.failure is not None:
            rows = [
                Comparison(
                    quantity=STOPS,
                    verdict=DISAGREES,
                    value="no",
                    reference_value="yes",
                    note=ours.failure,
                )
            ]
            excuse = f"It needs {where}, at which the translation stopped."
        elif excuse or (theirs.random and not is_call(node, "set.seed")):
            has_values = ours.variables or ours.shown or ours.text or ours.fits
            rows, excuse = [_unchecked(label, RANDOM)] if has_values else [], RANDOM
        else:
            rows = _rows(statement, ours, theirs, fitted)
        lineage.advance(node, excuse, fitted)
        found.append(rows)
    return found


def _explain_fits(
    rows: list[Comparison], ours: Outcome, theirs: Outcome, timeout: float
) -> dict[str, dict[str, Any]]:
    """Settle the rows of the statement's fits. Return, of each settled fit, our numbers for R."""
    changes = {}
    for place, (_, own) in enumerate(ours.fits):
        prefix = _fit_label(ours, place) + "$"
        mine = [k for k, row in enumerate(rows) if row.quantity.startswith(prefix)]
        if not mine:
            continue
        other = theirs.fits[place][1]
        if any(rows[k].verdict == DISAGREES for k in mine) and ours.fits[place][0] != "gofstat":
            found = evidence.verdicts(
                own, other, ours.kept.get(place), theirs.kept.get(place), timeout
            )
            for k in mine:
                rows[k] = evidence.with_verdict(rows[k], found)
        if all(rows[k].verdict != DISAGREES for k in mine):
            changes[str(place + 1)] = {
                label[1:]: a.values
                for label, a, b in pairs("", own, other)
                if label[1:] in other
                and isinstance(a, Leaf)
                and not a.is_text
                and len(a.values) == len(b.values)
                and not (a.values == b.values).all()
            }
    return {key: parts for key, parts in changes.items() if parts}


def _differs(rows: list[Comparison]) -> bool:
    return any(row.verdict == DISAGREES and row.quantity != STOPS for row in rows)


def compare_runs(
    translation: Translation, script: Path, folder: Path, timeout: float
) -> list[list[Comparison]]:
    """Run both scripts in ``folder``, and return the rows of each statement."""
    absent = [
        name for name, version in WORKER.versions(_packages(translation)).items() if not version
    ]
    r = running.in_r(translation, folder, timeout)
    python = running.in_python(translation, script, folder, timeout)
    found = _first_look(translation, python, r, absent)
    changes = {k: _explain_fits(rows, python[k], r[k], timeout) for k, rows in enumerate(found)}
    if not any(map(_differs, found)) or not any(changes.values()):
        return found
    # What is computed from a fit inherits its difference. R shows that by taking our fit's numbers.
    again = _first_look(
        translation, python, running.in_r(translation, folder, timeout, changes), absent
    )
    for rows, others in zip(found, again, strict=True):
        agreeing = {row.quantity for row in others if row.verdict == AGREES}
        rows[:] = [
            replace(row, verdict=EXPLAINED, note=_FOLLOWS)
            if row.verdict == DISAGREES and row.quantity in agreeing
            else row
            for row in rows
        ]
    return found


def check(translation: Translation, original: Path, script: Path, timeout: float) -> Report:
    """Run ``original`` in R and its translation, ``script``, in Python, and compare them."""
    found = compare_runs(translation, script, original.parent, timeout)
    versions = {
        name: version
        for name, version in WORKER.versions(_packages(translation)).items()
        if version
    }
    # A report's section must hold a comparison, so a statement with none joins its neighbour's.
    groups: list[list[tuple[Statement, list[Comparison]]]] = [[]]
    for statement, rows in zip(translation.statements, found, strict=True):
        if _has_comparison(rows) and any(_has_comparison(earlier) for _, earlier in groups[-1]):
            groups.append([])
        groups[-1] += [(statement, rows)] if rows else []
    lines = translation.python.split("\n")
    sections = [
        Section(
            python_call="\n".join(
                lines[n - 1]
                for s, _ in group
                for n in s.lines
                if lines[n - 1].strip()[:1] not in ("", "#")
            ),
            r_call="\n".join(statement.source for statement, _ in group),
            source="live",
            versions=versions,
            comparisons=tuple(
                replace(
                    row,
                    quantity=f"line {s.line}: {row.quantity}",
                    reference="R",
                    version=versions["R"],
                )
                for s, rows in group
                for row in rows
            ),
        )
        for group in groups
    ]
    return new_report(
        sections, {original.name: translation.source, script.name: translation.python}
    )


def _has_comparison(rows: list[Comparison]) -> bool:
    return any(row.verdict != NOT_CHECKED for row in rows)
