"""What the text and the page both say besides the tables: differences, gaps, notes and files."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from survbridge.reporting.grids import digits_apart
from survbridge.reporting.section import (
    DISAGREES,
    EXPLAINED,
    LIFELINES,
    NOT_CHECKED,
    OWN_CODE,
    Comparison,
    DataFile,
    Section,
    Value,
)
from survbridge.reporting.verdict import BASES, Outcome, Rows
from survbridge.results.printing import format_number

_ONE_SIDED = "Not compared, since"
_SENTENCE_END = re.compile(r"(?<=\.) (?=R read |The |After |New data|A documented )")
_AGREED = re.compile(
    r"R read (.+) itself, and (?:the columns used \((.+)\)|all \d+ col.+,) agree\."
)
_CHANGED = (
    "After the reading, rows or columns were chosen or changed in Python, as is said with each "
    "call: that part of the preparation was not checked."
)


@dataclass(frozen=True)
class Finding:
    """Rows that share a verdict, and the note that gives its reason."""

    verdict: str
    note: str
    rows: Rows

    @property
    def leading(self) -> bool:
        return any(row.leading for _, row in self.rows)


def cell(value: Value, digits: int = 10) -> str:
    """Write one value of a comparison."""
    return format_number(value, digits) if isinstance(value, float) else str(value or "")


def label(row: Comparison) -> str:
    return row.quantity + f" [{row.element}]" * bool(row.element)


def values(row: Comparison) -> str:
    """Give our value, the reference's and the evidence, to digits that show the difference."""
    digits = digits_apart(row.value, row.reference_value, 7)
    against = LIFELINES if row.basis == LIFELINES else "R"
    against = BASES[OWN_CODE] if row.reference == "own R code" else against
    source = f"by {BASES[OWN_CODE]}" if row.basis == OWN_CODE else "R"
    found = {
        "ours": cell(row.value, digits),
        against: cell(row.reference_value, digits),
        f"without the cause, {source}": cell(row.evidence_value, digits),
        "difference on rerun": cell(row.rerun_difference, 2) * (row.evidence_value is None),
    }
    return "; ".join(f"{name} {text}" for name, text in found.items() if text)


def findings(outcome: Outcome, verdict: str, *, leading: bool | None = None) -> list[Finding]:
    """Group the rows of a verdict by their note."""
    groups: dict[str, Rows] = {}
    for section, row in outcome.rows(verdict, leading=leading):
        groups.setdefault(row.note, []).append((section, row))
    return [Finding(verdict, note, rows) for note, rows in groups.items()]


def differences(outcome: Outcome) -> list[Finding]:
    """Every disagreement, and the explained differences of leading rows."""
    return findings(outcome, DISAGREES) + findings(outcome, EXPLAINED, leading=True)


def gaps(outcome: Outcome, most: int) -> list[tuple[str, str]]:
    """For each reason, name up to ``most`` of the rows that were not checked."""
    found = []
    for finding in findings(outcome, NOT_CHECKED):
        calls: dict[str, list[str]] = {}
        for section, row in finding.rows:
            call = "" if outcome.by_line else f" of {section.name}"
            calls.setdefault(call, []).append(row.quantity)
        names = listed([listed(rows, most) + call for call, rows in calls.items()], most, "; ")
        found.append((names + " (minor)" * (not finding.leading), finding.note))
    return found


def listed(names: Iterable[str], most: int, between: str = ", ") -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return between.join(distinct[:most]) + more


def cautions(sections: Sequence[Section]) -> list[str]:
    """The notes on whole calls, such as R's warnings, that no row gives already."""
    rows = (row for section in sections for row in section.comparisons)
    given = {row.note for row in rows} | {text for s in sections for text in s.warnings}
    notes = dict.fromkeys(note for section in sections for note in section.notes)
    return [note for note in notes if note not in given and not note.startswith(_ONE_SIDED)]


def one_sided(sections: Sequence[Section]) -> list[str]:
    """The notes on components that only we have, or only R."""
    notes = (f"{s.name}: {note}" for s in sections for note in s.notes if _ONE_SIDED in note)
    return list(dict.fromkeys(notes))


def numbered_notes(section: Section) -> dict[str, int]:
    """Number the different notes of a section's rows, since many rows share one."""
    notes = dict.fromkeys(row.note for row in section.comparisons if row.note)
    return {note: number for number, note in enumerate(notes, 1)}


def files(sections: Sequence[Section]) -> list[DataFile]:
    return list({(f.name, f.sha256): f for section in sections for f in section.files}.values())


def checksum_commands(file: DataFile) -> dict[str, str]:
    """The commands that recompute a file's checksum, by system."""
    name = "FILE" if file.name == "(stream)" else "./" * file.name.startswith("-") + file.name
    windows = name if re.fullmatch(r"[\w.]+", name) else f'"{name}"'
    return {
        "Linux": f"sha256sum {shlex.quote(name)}",
        "macOS": f"shasum -a 256 {shlex.quote(name)}",
        "Windows": f"certutil -hashfile {windows} SHA256",
    }


def preparations(outcome: Outcome) -> list[str]:
    """Say once how far the way from a file to the columns in use was checked, the gaps first."""
    sections = sorted(outcome.sections, key=lambda section: section.preparation_checked)
    said = list(dict.fromkeys(t for s in sections for t in _SENTENCE_END.split(s.preparation) if t))
    if len(changed := [text for text in said if text.startswith("After the reading, ")]) > 1:
        said = list(dict.fromkeys(_CHANGED if text in changed else text for text in said))
    # Drop a sentence on some columns of a file if another covers those and more.
    agreed = {match[0]: match for text in said if (match := _AGREED.fullmatch(text))}

    def is_within(own: re.Match[str], other: re.Match[str]) -> bool:
        if own[1] != other[1] or not own[2]:
            return False
        return not other[2] or set(own[2].split(", ")) < set(other[2].split(", "))

    spare = {t for t, own in agreed.items() if any(is_within(own, o) for o in agreed.values())}
    said = [text for text in said if text not in spare]
    return said or ["The preparation of the data was not checked."] * (not outcome.by_line)


def warnings(outcome: Outcome) -> list[tuple[str, str]]:
    """Give each of survbridge's own warnings once, with the first call that had it."""
    first: dict[str, str] = {}
    for place, section in enumerate(outcome.sections, 1):
        for text in section.warnings:
            first.setdefault(text, f"{place}. " * (len(outcome.sections) > 1) + section.name)
    return [(name, text) for text, name in first.items()]


def format_note(original: Any) -> str:
    """Tell the reader of a report from an earlier format what was done to it."""
    if not original:
        return ""
    ending = "; when it was made, it counted as ok." if original.get("ok") else "."
    return (
        "This report was stored in format 1, which held no whole tables, file or system. Its "
        f"verdict was worked out again from its rows, by the present rules{ending}"
    )
