"""``--check``: compares what a script and its translation compute, statement by statement."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from survbridge.bridge import installation
from survbridge.bridge.worker import WORKER
from survbridge.declarations.r_files import reference_file
from survbridge.declarations.tolerances import CLOSED_FORM
from survbridge.migrate import evidence, running
from survbridge.migrate.datasets import bundled_table
from survbridge.migrate.reruns import (
    IN_ANOTHER_ORDER,
    ROUNDING,
    ROUNDING_GIVEN_FIT,
    changes_of,
    explain,
    is_noise,
    is_reordered,
)
from survbridge.migrate.rows import (
    IN_R,
    NO_NUMBER,
    RANDOM,
    STOPS,
    Item,
    compared,
    unchecked,
)
from survbridge.migrate.snapshots import Outcome, judged, of_python, of_r, pairs
from survbridge.migrate.translation import Statement, Translation
from survbridge.migrate.usage import assigned
from survbridge.reporting.report import Report
from survbridge.reporting.section import (
    AGREES,
    DISAGREES,
    EXPLAINED,
    NOT_CHECKED,
    Comparison,
    Section,
)
from survbridge.rsyntax.nodes import Name, String, is_call, walk
from survbridge.validation.judging import Verdict
from survbridge.validation.validate import live_setting, new_report

_AS_A_PART = "These values are part of a result that agrees, each on the scale of that result."
_OUR_DRAWS = "R made this call again, with the translation's random numbers."
_OTHER_DRAWS = "The script draws other random numbers, so only its calls were checked, with ours."
# What is not checked for any other reason is a value of the script, and the check is not ok.
_VARIES = "R itself gives another value each time, as it does for a clock or a temporary file."
_MINOR = (*NO_NUMBER, IN_R, _VARIES, ROUNDING, ROUNDING_GIVEN_FIT, _OTHER_DRAWS)


def _settle(item: Item, place: int, verdicts: Callable[[int], list[tuple[str, Verdict]]]) -> None:
    """Give a value that differs the verdict that ``validate`` gives the same two values."""
    for earlier in dict.fromkeys([place, *sorted((p for p, _ in item.origins), reverse=True)]):
        for _, verdict in verdicts(earlier):
            if evidence.covers(verdict, item.ours, item.theirs):
                item.row = replace(verdict.row, quantity=item.row.quantity)
                return
            if evidence.holds(verdict, item.ours, item.theirs):
                row = replace(item.row, tolerance=verdict.row.tolerance, allowed=None)
                item.row = replace(row, verdict=AGREES, note=_AS_A_PART)
                return


def _with_our_draws(items: list[Item], judged: list[tuple[str, Verdict]]) -> list[Item]:
    """Check the calls of a statement with random numbers as ``validate`` does, with our draws."""
    rows = [
        replace(
            v.row,
            quantity=f"{name}(): {v.row.quantity}".rstrip(": "),
            note=v.row.note or _OUR_DRAWS,
        )
        for name, v in judged
        if v.row.leading or v.row.verdict == DISAGREES
    ]
    if all(row.verdict == NOT_CHECKED for row in rows):
        return items
    return [*map(Item, rows), *(unchecked(item.row.quantity, _OTHER_DRAWS) for item in items)]


def _versions(translation: Translation) -> dict[str, str | None]:
    nodes = [node for statement in translation.statements for node in walk(statement.node)]
    given = [n.values[0] for n in nodes if is_call(n, "library", "require", "::") and n.values]
    names = [
        n.id if isinstance(n, Name) else n.value for n in given if isinstance(n, Name | String)
    ]
    return WORKER.versions(list(dict.fromkeys(names)))


def compare_runs(
    translation: Translation, script: Path, folder: Path, timeout: float
) -> list[list[Comparison]]:
    """Run both scripts in ``folder``, and return the rows of each statement."""
    absent = [name for name, version in _versions(translation).items() if not version]
    lacking = installation.missing_packages(absent) if absent else ""
    r = running.in_r(translation, folder, timeout)
    python = running.in_python(translation, script, folder, timeout)
    found = compared(translation, python, r, lacking)
    items = [item for listed in found for item in listed]

    @functools.cache
    def verdicts(place: int) -> list[tuple[str, Verdict]]:
        return evidence.verdicts(python[place], timeout)

    if translation.counts["kept_in_r"] and any(item.differs for item in items):
        second = running.in_r(translation, folder, timeout)
        _pass_over_what_varies(found, compared(translation, python, second, lacking))
    for item in items:
        if item.differs and item.fit:
            _settle(item, item.fit[0], verdicts)
    # What is computed from a fit inherits its difference, or meets a fault of R's. R shows that by
    # taking our numbers, with its known faults mended. A fit that starts from another can be
    # settled only then, and so what follows from it takes one more run.
    # validate cannot repeat a fit of the script's own distribution, or by another optimiser.
    given, unsettled = None, {item.fit[0] for item in items if item.differs and item.fit}
    while running.ports_in(translation) and any(item.differs for item in items):
        changes = changes_of(items)
        settled = {(place, int(k) - 1) for place, fits in changes.items() for k in fits}
        if settled == given:
            break
        given = settled
        rerun = running.in_r(translation, folder, timeout, changes, unsettled)
        again = compared(translation, python, rerun, lacking)
        for statement, listed, others in zip(translation.statements, found, again, strict=True):
            for other in others:
                if other.differs and other.fit:
                    _settle(other, other.fit[0], verdicts)
            explain(statement.node, listed, others, rerun, settled)
    for place, (statement, listed) in enumerate(zip(translation.statements, found, strict=True)):
        for item in listed:
            if item.differs and is_noise(item, statement.node):
                item.row = replace(item.row, verdict=NOT_CHECKED, note=ROUNDING)
            elif item.differs:
                _settle(item, place, verdicts)
            if item.differs and not item.row.note and is_reordered(item):
                item.row = replace(item.row, note=IN_ANOTHER_ORDER)
        if [item.row.note for item in listed] == [RANDOM]:
            listed[:] = _with_our_draws(listed, verdicts(place))
        if statement.kept:
            listed[:] = _without_evidence(statement, listed)
    rows = _with_leading(found, python)
    for place, table in _bundled_tables(translation):
        rows[place] += _compared_with_rs(*table)
    return rows


def _pass_over_what_varies(found: list[list[Item]], again: list[list[Item]]) -> None:
    for listed, others in zip(found, again, strict=True):
        second = {other.row.quantity: other for other in others}
        for item in (item for item in listed if item.differs and item.row.quantity in second):
            if item.row.reference_value != second[item.row.quantity].row.reference_value:
                item.row = replace(item.row, verdict=NOT_CHECKED, note=_VARIES)


def _without_evidence(statement: Statement, items: list[Item]) -> list[Item]:
    """Of a statement that R ran on both sides, keep what differs, and one row for the rest."""
    same = [item for item in items if item.row.verdict in (AGREES, EXPLAINED)]
    label = ", ".join(assigned(statement.node)) or "value"
    others = [item for item in items if item.row.verdict not in (AGREES, EXPLAINED)]
    return [*others, unchecked(label, IN_R)] if same else others


def _bundled_tables(translation: Translation) -> list[tuple[int, tuple[str, str]]]:
    """List the bundled data sets in use, each with the place of the first statement to use it."""
    first: dict[tuple[str, str], int] = {}
    for place, statement in enumerate(translation.statements):
        first = dict.fromkeys(sorted(statement.usage.bundled), place) | first
    return [(place, table) for table, place in first.items()]


def _compared_with_rs(package: str, name: str) -> list[Comparison]:
    """Compare every cell of a bundled table with that of the user's R."""
    label, arguments = f"{package}::{name}", {"name": name, "package": package}
    answer = WORKER.call([reference_file("migrate")], "plain_data", arguments)
    if answer.error is not None:  # the script's own run shows what R lacks
        return []
    found = pairs(label, of_python(bundled_table(package, name)), of_r(answer.value))
    rows = [judged(*pair, CLOSED_FORM) for pair in found]
    whole = Comparison(quantity=label, verdict=AGREES, size=sum(row.size or 0 for row in rows))
    return [replace(row, leading=True) for row in rows if row.verdict != AGREES] or [whole]


def _with_leading(found: list[list[Item]], python: list[Outcome]) -> list[list[Comparison]]:
    """Mark the rows that must be checked for the check to be ok.

    Random numbers need not be, until a statement shows or fits them. If most rows are not checked,
    none is passed over.
    """
    verdicts = [item.row.verdict for listed in found for item in listed if item.row.note != IN_R]
    mostly_unchecked = 2 * verdicts.count(NOT_CHECKED) > len(verdicts)

    def leads(row: Comparison, outcome: Outcome) -> bool:
        unseen = row.note == RANDOM and not (outcome.shown or outcome.text or outcome.fits)
        return row.note != IN_R and (mostly_unchecked or not (unseen or row.note in _MINOR))

    return [
        [replace(item.row, leading=leads(item.row, outcome)) for item in listed]
        for listed, outcome in zip(found, python, strict=True)
    ]


def check(translation: Translation, original: Path, script: Path, timeout: float) -> Report:
    """Run ``original`` in R and its translation, ``script``, in Python, and compare them."""
    found = compare_runs(translation, script, original.parent, timeout)
    versions, notes = live_setting({k: v for k, v in _versions(translation).items() if v})
    # A report's section must hold a comparison, so a statement with none joins its neighbour's.
    groups: list[list[tuple[Statement, list[Comparison]]]] = [[]]
    for statement, rows in zip(translation.statements, found, strict=True):
        if _has_comparison(rows) and any(_has_comparison(earlier) for _, earlier in groups[-1]):
            groups.append([])
        groups[-1] += [(statement, rows)] if rows else []
    lines = translation.python.split("\n")
    sections = [_section(group, lines, versions) for group in groups]
    sections[0] = replace(sections[0], notes=tuple(notes))
    return new_report(
        sections, {original.name: translation.source, script.name: translation.python}
    )


def stops(report: Report) -> dict[int, str]:
    """Return, by line, why the translation stopped where R went on."""
    rows = [row for section in report.sections for row in section.comparisons]
    return {
        int(row.quantity.partition(":")[0].split()[1]): f"Its translation stops: {row.note}"
        for row in rows
        if row.quantity.endswith(f": {STOPS}")
    }


def _has_comparison(rows: list[Comparison]) -> bool:
    return any(row.verdict != NOT_CHECKED for row in rows)


def _section(
    group: list[tuple[Statement, list[Comparison]]], lines: list[str], versions: dict[str, str]
) -> Section:
    # The heading, and so the report's overview, shows only what was compared.
    shown = [s for s, rows in group if _has_comparison(rows)] or [s for s, _ in group]
    python = [lines[number - 1] for statement in shown for number in statement.lines]
    return Section(
        python_call="\n".join(line for line in python if line and not line.startswith("#")),
        r_call="\n".join(statement.source for statement in shown),
        source="live",
        versions=versions,
        comparisons=tuple(
            replace(
                row,
                quantity=f"line {s.line}: {row.quantity}",
                reference=row.reference or "R",
                version=row.version if row.reference else versions["R"],
            )
            for s, rows in group
            for row in rows
        ),
    )
