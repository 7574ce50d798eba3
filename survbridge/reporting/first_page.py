"""Decides what the first page holds, so that the signature is on it on both A4 and Letter.

The page runs no script, so heights are estimated here, from the sizes in ``report.css``. They are
in its unit, the size of the type, and assume the widest of its fonts.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from survbridge.declarations.tolerances import ITERATIVE
from survbridge.reporting import findings, grids, tables
from survbridge.reporting.grids import LONGEST_LABEL, Grid
from survbridge.reporting.section import (
    AGREES,
    DISAGREES,
    EXPLAINED,
    NOT_CHECKED,
    OWN_CODE,
    PACKAGE,
    ResultTable,
)
from survbridge.reporting.state import ReportState
from survbridge.reporting.tables import Shown
from survbridge.reporting.verdict import Outcome, counted, is_data

_WIDTH, _HEIGHT = 75.0, 103.0  # within the margins, of A4 and of Letter
_LINE = 1.3
_CHARACTER = 0.63  # a digit; prose is narrower
_CODE = 0.605  # a character of a call
_GAP = 1.3  # the padding of a cell, in characters
_HEADING, _SIGNATURE = 2.6, 5.0
_FILES_SHOWN = 2
_ROWS_SHOWN = 15


@dataclass(frozen=True)
class Block:
    """Calls and their tables. The grids of one shelf stand side by side."""

    place: int
    calls: Sequence[str]
    shelves: Sequence[Sequence[Grid]]
    printouts: Sequence[Shown]
    sample: str


@dataclass(frozen=True)
class Item:
    """A line of a list: what it is about, and what is said of that."""

    subject: str
    text: str
    verdict: str = ""


@dataclass(frozen=True)
class FirstPage:
    """``later`` has the tables that did not fit, and ``facts`` the texts under each label."""

    title: str
    lists: Mapping[str, Sequence[Item]]
    facts: Sequence[tuple[str, str]]
    statement: str
    legend: str = ""
    warnings: Sequence[Item] = ()
    blocks: Sequence[Block] = ()
    later: Sequence[Block] = ()


def first_page(report: ReportState, outcome: Outcome) -> FirstPage:
    """Shorten the lists until there is room for tables, and then add those that fit."""
    found = _with_stand_ins(outcome)
    title = _clipped(report.title, 200)
    for most in (6, 3, 1):
        page = FirstPage(title, _lists(outcome, most), [], outcome.statement())
        facts, warned = list(_facts(report, outcome, most)), findings.warnings(outcome)
        page = replace(page, facts=facts, warnings=_first([Item(*w) for w in warned], most + 1))
        room = _HEIGHT - _height(page, outcome)
        if room > _HEIGHT / 3:
            break
    room -= _lines(_legend(found, found, found)) * _LINE
    kept: set[Shown] = set()
    for shown in sorted(found, key=lambda shown: shown.rank):
        trial = [other for other in found if other is shown or other in kept]
        if len(shown.table.rows) * _LINE < room and sum(map(_block_height, _blocks(trial))) <= room:
            kept.add(shown)
    first, later = ([s for s in found if (s in kept) == side] for side in (True, False))
    legend = _legend(found, first, later)
    return replace(page, legend=legend, blocks=_blocks(first), later=_blocks(later))


def _legend(found: Sequence[Shown], first: Sequence[Shown], later: Sequence[Shown]) -> str:
    parts = [grids.legend(found)] if found else []
    if later:
        odd = sum(shown.table.verdict != AGREES for shown in later)
        state = f"{odd} marked" if odd else "no cell differs"
        count = counted(len(later), "more table" if first else "table")
        parts.append(f"There is no room here for {count}: see the next page ({state}).")
    return " ".join(parts)


def _with_stand_ins(outcome: Outcome) -> list[Shown]:
    """Add leading rows for a fit with no table, as in a script's check or a report of format 1."""
    if outcome.by_line:
        return [Shown(0, ("",), table) for table in _leading_rows(outcome)]
    found = tables.chosen(outcome.sections)
    covered = {call for shown in found for call in shown.calls}
    for place, calls in enumerate(tables.lineages(outcome.sections)):
        section = outcome.sections[place]
        if len(calls) == 1 and calls[0] not in covered and not is_data(section):
            rows = (replace(table, leading=False) for table in _leading_rows(Outcome([section])))
            found += [Shown(place, calls, table, sample=section.sample) for table in rows]
    return sorted(found, key=lambda shown: shown.place)


def _leading_rows(outcome: Outcome) -> Iterator[ResultTable]:
    rows = [
        row
        for _, row in outcome.checked
        if isinstance(row.value, float) or (row.value and row.verdict != AGREES)
    ]
    # In a script, what comes from a fit says more than the columns of its data.
    rows.sort(key=lambda row: (row.verdict == AGREES, row.tolerance != ITERATIVE.name))
    title = "Leading results" + f" ({_ROWS_SHOWN} of {len(rows)})" * (len(rows) > _ROWS_SHOWN)
    if rows := rows[:_ROWS_SHOWN]:
        own = any(row.basis == OWN_CODE and row.verdict != EXPLAINED for row in rows)
        yield ResultTable(
            title=title,
            rows=tuple(map(findings.label, rows)),
            columns=("worst element",),
            ours=tuple((_brief(row.value),) for row in rows),
            reference=tuple((_brief(row.reference_value),) for row in rows),
            verdict=next((r.verdict for r in rows if r.verdict == DISAGREES), rows[0].verdict),
            marks=tuple((k, 0, row.verdict) for k, row in enumerate(rows) if row.verdict != AGREES),
            basis=OWN_CODE if own else PACKAGE,
        )


def _brief(value: float | str | None) -> float | str | None:
    return _clipped(value, LONGEST_LABEL) if isinstance(value, str) else value


def _clipped(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def _lists(outcome: Outcome, most: int) -> dict[str, list[Item]]:
    differences = []
    for finding in findings.differences(outcome):
        row, subject = finding.rows[0][1], outcome.named(finding.rows)
        element = f"at {row.element}, " * bool(row.element)
        text = f"{finding.verdict}: {element}{findings.values(row)}. {finding.note}"
        differences.append(Item(subject, text, finding.verdict))
    gaps = [Item(*gap, NOT_CHECKED) for gap in findings.gaps(outcome, most)]
    closing = [] if gaps else [Item("", "Every quantity was compared.")]
    if findings.one_sided(outcome.sections):
        closing.append(Item("", "Components that only one side has are named with each call."))
    notes = [Item("", note) for note in findings.cautions(outcome.sections)]
    ending = [Item("", " ".join(item.text for item in closing))] * bool(closing)
    return {
        "Differences": _first(differences, most),
        "Not checked": _first(gaps, most) + ending,
        "Notes": _first(notes, min(most, 3)),
    }


def _first(items: Sequence[Item], most: int) -> list[Item]:
    shown = [Item(_clipped(i.subject, 200), _clipped(i.text, 450), i.verdict) for i in items[:most]]
    rest = Item("", f"{len(items) - most} more are given with their calls, after this page.")
    return shown + [rest] * (len(items) > most)


def _facts(report: ReportState, outcome: Outcome, most: int) -> Iterator[tuple[str, str]]:
    files, shown = findings.files(report.sections), min(most, _FILES_SHOWN)
    for file in files[:shown]:
        yield "File", f"{file.name}, {file.size:,} bytes"
        yield "SHA-256", file.sha256
        if file is files[0]:
            commands = findings.checksum_commands(file).items()
            yield "To recompute", "  ·  ".join(f"{name}: {command}" for name, command in commands)
    if len(files) > shown:
        yield "Other files", f"{len(files) - shown} more are given with their calls."
    if said := findings.preparations(outcome):
        room = most + 1
        more = f" {len(said) - room} more are given with their calls." * (len(said) > room)
        yield "Preparation", " ".join(_clipped(text, 250) for text in said[:room]) + more
    if report.scripts:
        yield "Scripts", " and ".join(report.scripts) + ", in the appendix"
    versions = dict.fromkeys(pair for s in report.sections for pair in s.versions.items())
    routes = dict.fromkeys(f"through {s.route}" for s in report.sections if s.route)
    found = {
        "Reference": ", ".join([*map(" ".join, versions), *routes]),
        "System": ", ".join(filter(None, [*map(" ".join, report.versions.items()), report.system])),
        "Study": _clipped(report.study, 300),
        "Made": report.created
        + f"  ·  Analyst: {_clipped(report.analyst, 300)}" * bool(report.analyst),
        "Format": findings.format_note(report.original),
    }
    yield from ((name, text) for name, text in found.items() if text)


def _width(text: str) -> float:
    """Estimate in digits. Capitals are wider, and most other signs narrower."""
    wide = sum(0.15 * c.isupper() + 0.5 * (c in "mwMW@%") for c in text)
    return grids.length(text) + wide - 0.5 * sum(c in " .,:;()'ijltfr" for c in text)


def _lines(text: str, room: float = _WIDTH / _CHARACTER) -> int:
    if not text:
        return 0
    characters = max(1, int(room * len(text) / _width(text)))
    return max(1, len(textwrap.wrap(text, characters, break_on_hyphens=False)))


def _height(page: FirstPage, outcome: Outcome) -> float:
    """The height of all but the tables."""
    full = _WIDTH / _CHARACTER
    title = 2.0 * _lines(f"survbridge validation report: {page.title}", full / 1.7) + 0.5
    verdict = 1.9 * _lines(outcome.headline, full / 1.7) + 1.6
    lines = _lines(outcome.details, full - 6) + _lines(page.statement, full / 1.1) * 1.1
    lines += sum(_lines(text, full - 14) for _, text in page.facts)
    items = [item for listed in [page.warnings, *page.lists.values()] for item in listed]
    lines += sum(
        _lines(f"{item.subject}: {item.text}", full - 4 - 0.12 * len(item.subject))
        for item in items
    )
    headings = 3 + sum(map(bool, [page.warnings, *page.lists.values()]))
    return title + verdict + lines * _LINE + headings * _HEADING + _SIGNATURE


def _blocks(found: Sequence[Shown]) -> list[Block]:
    room, blocks = _WIDTH / _CHARACTER, []
    for calls, own in tables.grouped(found):
        shelves: list[list[Grid]] = []
        for shown in (shown for shown in own if not shown.printout):
            parts = grids.laid_out(shown.table, room, _GAP)
            # A grid that goes on below stands alone, so that its parts stay together.
            beside = shelves and len(parts) == 1 and shelves[-1][0].title != "continued"
            if beside and sum(g.width(_GAP) + 2 for g in [*shelves[-1], *parts]) <= room + 2:
                shelves[-1] += parts
            else:
                shelves += [[grid] for grid in parts]
        printouts = [shown for shown in own if shown.printout]
        named = list(filter(None, calls))
        blocks.append(Block(own[0].place, named, shelves, printouts, own[0].sample))
    return blocks


def _block_height(block: Block) -> float:
    heading = f"{block.place}. {'; '.join(block.calls)} [{block.sample}]"
    # The sample is in the narrower type of prose.
    width = grids.length(heading) - 0.1 * len(block.sample)
    calls = len(textwrap.wrap(heading, int(_WIDTH / _CODE * len(heading) / width)))
    calls *= bool(block.calls)
    shelves = sum(max(map(_grid_height, shelf)) + 0.5 for shelf in block.shelves)
    return calls * _LINE + 0.4 + shelves + sum(map(_printout_height, block.printouts))


def _printout_height(shown: Shown) -> float:
    """The two texts stand side by side if they can. A line of code is 0.9 of another."""
    room = int((_WIDTH - 3) / (0.9 * _CHARACTER))
    sides = [[grids.length(line) for line in text.splitlines()] or [0] for text in shown.printout]
    heights = [sum(1 + n // room for n in side) * 0.9 * _LINE + _LINE + 1.4 for side in sides]
    return max(heights) if sum(map(max, sides)) <= room else sum(heights)


def _grid_height(grid: Grid) -> float:
    def wrapped(text: str) -> int:
        return _lines(text, LONGEST_LABEL) or 1

    names = max([1, *(wrapped(column.name) for column in grid.columns)])
    lines = max(names + 1, _lines(grid.title, grid.label_width))
    for label, *cells in zip(grid.rows, *(column.cells for column in grid.columns), strict=True):
        heights = (max(wrapped(c.ours), wrapped(c.theirs) + bool(c.evidence)) for c in cells)
        lines += max([wrapped(label), *heights])
    return lines * _LINE + 0.3
