"""The report as plain text."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence

from survbridge.reporting import findings, grids, tables
from survbridge.reporting.findings import Finding, cell
from survbridge.reporting.section import AGREES, EXPLAINED, OWN_CODE, PACKAGE, VERDICTS, Section
from survbridge.reporting.state import ReportState
from survbridge.reporting.verdict import BASES, Outcome, counted, tally

__all__ = ["cell", "describe", "render"]

_WIDTH = 100
_GAP = 2
_TABLE_LINES = 60
_FEW_CALLS = 12
_FEW_ROWS = 60
_NAMES_SHOWN = 40


def render(report: ReportState, outcome: Outcome) -> str:
    """The verdict comes first, on one line, since programs read it there."""
    sections = report.sections
    routes = dict.fromkeys(section.route for section in sections if section.route)
    heading = {"Title": report.title, "Study": report.study, "Analyst": report.analyst}
    head = [f"R was run through {route}." for route in routes]
    head += [f"{name}: {text}" for name, text in heading.items() if text]
    head += [findings.format_note(report.original)]
    gaps = [f"{names}: {reason}" for names, reason in findings.gaps(outcome, _NAMES_SHOWN)]
    data = [f"{f.name}, {f.size:,} bytes, SHA-256 {f.sha256}" for f in findings.files(sections)]
    few = len(sections) <= _FEW_CALLS and len(outcome.rows(leading=True)) <= _FEW_ROWS
    rows = _each_call if few or len(sections) == 1 else _in_brief
    minor = _differences(outcome, findings.findings(outcome, EXPLAINED, leading=False))
    blocks = [
        [outcome.sentence, *(line for text in head for line in _wrapped(text))],
        _titled("Warnings", _items([": ".join(pair) for pair in findings.warnings(outcome)])),
        *_tables(sections),
        _titled("Not checked", _items(gaps + findings.one_sided(sections))),
        _titled("Data", _items(data + findings.preparations(outcome))),
        _titled("Notes", _items(findings.cautions(sections))),
        _titled("Differences", _differences(outcome, findings.differences(outcome))),
        _titled("Leading results", list(rows(outcome, True))),
        _titled("Other quantities", [*rows(outcome, False), *minor]),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def describe(section: Section) -> str:
    """Return the rows of one section, with their notes."""
    outcome = Outcome([section])
    explained = findings.findings(outcome, EXPLAINED, leading=False)
    gaps = [f"Not checked: {names}: {why}" for names, why in findings.gaps(outcome, _NAMES_SHOWN)]
    lines = [
        *_each_call(outcome, True),
        *_titled("Other quantities", list(_names(section))),
        *_differences(outcome, findings.differences(outcome) + explained),
        *_items(gaps + findings.cautions([section])),
    ]
    return "\n".join(lines)


def _wrapped(text: str, first: str = "", rest: str | None = None) -> list[str]:
    rest = first if rest is None else rest
    wrapper = textwrap.TextWrapper(
        _WIDTH, first, rest, break_long_words=False, break_on_hyphens=False
    )
    lines: list[str] = []
    for line in text.splitlines():
        lines += wrapper.wrap(line)
        wrapper.initial_indent = rest
    return lines


def _items(texts: Sequence[str]) -> list[str]:
    return [line for text in texts for line in _wrapped(text, "  ", "    ")]


def _titled(title: str, lines: Sequence[str]) -> list[str]:
    return [f"{title}:", *lines] if lines else []


def _tables(sections: Sequence[Section]) -> Iterator[list[str]]:
    """Show the tables that fit in a screen or two."""
    found, room, drawn = tables.chosen(sections), _TABLE_LINES, {}
    if len(sections) > 2 * _FEW_CALLS:
        room //= 2
    for shown in sorted(found, key=lambda shown: shown.rank):
        if len(shown.table.rows) < room:
            lines = list(_table(shown))
            if len(lines) <= room:
                drawn[shown], room = lines, room - len(lines) - 1
    kept = [shown for shown in found if shown in drawn]
    for calls, own in tables.grouped(kept):
        named = [line for call in calls for line in _wrapped(call, "", "    ")]
        named += _wrapped(own[0].sample, "  ")
        yield [*named, *itertools.chain(*(drawn[shown] for shown in own))]
    left = len(found) - len(kept)
    closing = [grids.legend(kept)] * bool(kept)
    closing += [f"to_html() has {counted(left, 'more table' if kept else 'table')}."] * bool(left)
    yield _wrapped(" ".join(closing))


def _table(shown: tables.Shown) -> Iterator[str]:
    for caption, text in zip(grids.captions(shown.table), shown.printout, strict=False):
        yield from [f"  {caption}:", *textwrap.indent(text, "    ").splitlines()]
    for grid in [] if shown.printout else grids.laid_out(shown.table, _WIDTH - _GAP, _GAP + 0.5):
        yield from _grid(grid)


def _grid(grid: grids.Grid) -> Iterator[str]:
    names = [(column.name, _span(column)) for column in grid.columns]
    title = [*textwrap.wrap(grid.title, grid.label_width), "", ""]
    yield from _line((title[0], grid.label_width), names)
    sides = [grids.Cell("ours" * c.paired, grid.against, "", "") for c in grid.columns]
    rows = zip(grid.rows, *(column.cells for column in grid.columns), strict=True)
    for name, *cells in [(" ".join(title[1:]).strip(), *sides), *rows]:
        texts, evidence = [], []
        for column, one in zip(grid.columns, cells, strict=True):
            used = 1 + column.paired
            texts += list(zip((one.ours, one.theirs), column.widths, strict=True))[:used]
            evidence += list(zip(("", one.evidence), column.widths, strict=True))[:used]
        yield from _line((name, grid.label_width), texts)
        yield from _line(("", grid.label_width), evidence)


def _span(column: grids.Column) -> int:
    return sum(column.widths) + _GAP * column.paired


def _line(label: tuple[str, int], cells: Sequence[tuple[str, int]]) -> Iterator[str]:
    """Set a label on the left and cells on the right, each wrapped within its width."""
    widths = [width for _, width in (label, *cells)]
    wrapped = [textwrap.wrap(text, max(width, 1)) for text, width in (label, *cells)]
    for first, *others in itertools.zip_longest(*wrapped, fillvalue=""):
        parts = [first + " " * (widths[0] - grids.length(first))]
        parts += [" " * (w - grids.length(t)) + t for t, w in zip(others, widths[1:], strict=True)]
        yield ("  " + (" " * _GAP).join(parts)).rstrip()


def _differences(outcome: Outcome, found: Sequence[Finding]) -> list[str]:
    lines = []
    for finding in found:
        word = "explained" if finding.verdict == EXPLAINED else "DISAGREES"
        for section, row in finding.rows[:_NAMES_SHOWN]:
            name = findings.label(row) + f" of {section.name}" * (not outcome.by_line)
            lines += _wrapped(f"{word}: {name}: {findings.values(row)}", "  ", "      ")
        if len(finding.rows) > _NAMES_SHOWN:
            lines.append(f"  and {len(finding.rows) - _NAMES_SHOWN} more: see to_frame()")
        lines += _wrapped(finding.note, "    ")
    return lines


def _each_call(outcome: Outcome, leading: bool) -> Iterator[str]:
    widths, named = (14, 14, 11, 21), len(outcome.sections) > 1 and not outcome.by_line
    if leading and outcome.rows(leading=True):
        heads = ("ours", "reference", "verdict", "against")
        yield from _line(("", 30), list(zip(heads, widths, strict=True)))
    for section in outcome.sections:
        rows = [row for row in section.comparisons if row.leading == leading]
        if rows and not leading:
            yield from _wrapped(section.name) if named else []
            yield from _names(section)
        elif rows:
            yield from [] if outcome.by_line else _wrapped(section.python_call, "", "    ")
            for row in rows:
                against = f"{row.reference} {row.version}".strip()
                if row.basis == OWN_CODE and "own" not in against:
                    against = "own R code"
                texts = (cell(row.value, 7), cell(row.reference_value, 7), row.verdict, against)
                yield from _line((findings.label(row), 30), list(zip(texts, widths, strict=True)))


def _names(section: Section) -> Iterator[str]:
    """List the minor rows by their verdict and basis."""
    for verdict, basis in itertools.product(VERDICTS, BASES):
        rows = (r for r in section.comparisons if (r.verdict, r.basis) == (verdict, basis))
        if names := [row.quantity for row in rows if not row.leading]:
            word = "agree" if verdict == AGREES else verdict
            word += f" ({BASES[basis]})" * (basis != PACKAGE)
            yield from _wrapped(f"{word}: {'; '.join(names)}", "  ", "    ")


def _in_brief(outcome: Outcome, leading: bool) -> Iterator[str]:
    """Count the rows of each function or method, however often it was called."""
    groups: dict[str, list[Section]] = {}
    for section in outcome.sections:
        unnumbered = re.sub(r"\b([a-z_]+)\d+\b(?!\()", r"\1", section.name)
        name = "the script" if outcome.by_line else unnumbered
        groups.setdefault(name if leading else "in all", []).append(section)
    for name, sections in groups.items():
        rows = [
            row for section in sections for row in section.comparisons if row.leading == leading
        ]
        counts = {verdict: sum(row.verdict == verdict for row in rows) for verdict in VERDICTS}
        own = sum(row.basis == OWN_CODE and row.checked for row in rows)
        times = f", {len(sections)} calls" * (leading and len(sections) > 1 and not outcome.by_line)
        text = f"{name}{times}: {tally(counts)}" + f" ({own} on {BASES[OWN_CODE]})" * bool(own)
        yield from _wrapped(text, "  ", "    ") if rows else []
