"""What the rows of a report add up to, in words that claim no more than they show."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from survbridge import declarations
from survbridge.reporting.section import (
    AGREES,
    CONVERGENCE,
    DISAGREES,
    EXPLAINED,
    LIFELINES,
    NOT_CHECKED,
    OWN_CODE,
    PACKAGE,
    UNSTATED,
    VERDICTS,
    Comparison,
    Section,
)

Rows: TypeAlias = list[tuple[Section, Comparison]]
BASES = {
    PACKAGE: "published R packages",
    OWN_CODE: "survbridge's own R code",
    LIFELINES: "lifelines",
    UNSTATED: "R code of unstated origin",
}


@dataclass(frozen=True)
class Outcome:
    """The verdict on some sections. With ``by_line``, their rows name lines of a script."""

    sections: Sequence[Section]
    by_line: bool = False

    def rows(self, verdict: str | None = None, *, leading: bool | None = None) -> Rows:
        """Select rows, the leading ones first."""
        found = [
            (section, row)
            for section in self.sections
            for row in section.comparisons
            if verdict in (None, row.verdict) and leading in (None, row.leading)
        ]
        return sorted(found, key=lambda pair: not pair[1].leading)

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(row.verdict for _, row in self.rows())
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def checked(self) -> Rows:
        """The leading results for which R gave a value.

        Rows that only compare the data confirm no estimate, so they count only without an analysis.
        """
        found = [pair for pair in self.rows(leading=True) if pair[1].checked]
        if self.by_line or all(map(is_data, self.sections)):
            return found
        return [
            (section, row)
            for section, row in found
            if not is_data(section)
            and not any(row.quantity.startswith(f"{file.name}: ") for file in section.files)
        ]

    @property
    def own(self) -> Rows:
        """The leading rows whose verdict rests on our own R code."""
        return [pair for pair in self.checked if pair[1].basis == OWN_CODE]

    @property
    def ok(self) -> bool:
        faults = self.rows(DISAGREES) or self.rows(NOT_CHECKED, leading=True)
        return bool(self.checked) and not faults

    def named(self, rows: Rows) -> str:
        """Name the first of some rows, and count the others."""
        section, row = rows[0]
        name = row.quantity if self.by_line else f"{row.quantity} of {self.plain_name(section)}"
        return name + f" and {len(rows) - 1} more" * (len(rows) > 1)

    def plain_name(self, section: Section) -> str:
        """Name a method by the function that made its result, since ``fit3`` is only our name."""
        owner, dot, method = section.name.partition(".")
        made = (s for s in self.sections if dot and s.python_call.startswith(f"{owner} = "))
        earlier = [s for s in made if s is not section and not s.name.startswith(f"{owner}.")]
        return f"{earlier[0].name}.{method}" if len(earlier) == 1 else section.name

    @property
    def unfinished(self) -> list[Section]:
        """The calls that made a fit which did not converge, or rest on one."""
        rows = self.rows(NOT_CHECKED, leading=True)
        return [section for section, row in rows if row.quantity == CONVERGENCE]

    @property
    def headline(self) -> str:
        if differing := self.rows(DISAGREES):
            return f"The results DISAGREE: {self.named(differing)}"
        if calls := self.unfinished:
            more = f", or {counted(len(calls) - 1, 'more call')}" * (len(calls) > 1)
            place = next(k for k, section in enumerate(self.sections, 1) if section is calls[0])
            name = f"call {place}, " * (len(self.sections) > 1) + self.plain_name(calls[0])
            return f"NOT VALIDATED: a fit did not converge, so nothing confirms {name}{more}"
        if unchecked := self.rows(NOT_CHECKED, leading=True):
            return f"NOT VALIDATED: R did not check {self.named(unchecked)}"
        if not self.ok:
            return "NOT VALIDATED: R did not check any estimate, error, limit or test"
        apart = ", apart from explained differences" * bool(self.rows(EXPLAINED, leading=True))
        own = self.own
        if len(own) == len(self.checked):
            return f"Only {BASES[OWN_CODE]} agrees{apart}; no published package confirms this"
        if own:
            return (
                f"R agrees{apart}, but the evidence for {self.named(own)} is {BASES[OWN_CODE]}, "
                "not a published package"
            )
        return f"R agrees{apart}"

    @property
    def details(self) -> str:
        """The tally, the source of R's values and, unless all are packages, the references."""
        found = Counter(row.basis for _, row in self.rows() if row.verdict != NOT_CHECKED)
        against = ", ".join(f"{found[b]} against {name}" for b, name in BASES.items() if found[b])
        origins = dict.fromkeys(section.origin for section in self.sections)
        parts = [tally(self.counts, DISAGREES), *origins]
        return "; ".join(parts + [against] * bool(found.keys() - {PACKAGE}))

    @property
    def sentence(self) -> str:
        return f"{self.headline} ({self.details})."

    @property
    def word(self) -> str:
        """The outcome of one call, for a list of calls."""
        if self.rows(DISAGREES):
            return DISAGREES
        if self.rows(NOT_CHECKED, leading=True) or not any(s.checked for s in self.sections):
            return NOT_CHECKED
        return EXPLAINED if self.rows(EXPLAINED, leading=True) else AGREES

    def statement(self) -> str:
        """Say what a reviewer signs for."""
        findings = self._agreement() if self.ok else self._failure()
        if minor := len(self.rows(NOT_CHECKED, leading=False)):
            findings.append(f"R did not check {counted(minor, 'minor quantity')}.")
        if warned := len({text for section in self.sections for text in section.warnings}):
            findings.append(f"survbridge gave {counted(warned, 'warning')}.")
        if self.ok:
            unseen = ": neither calls in other processes nor the analyst's own arithmetic are seen"
            scope = "This does not show that the methods suit the data, and covers no other result"
            scope += unseen * (not self.by_line) + "."
        else:
            scope = "A signature acknowledges this report, and does not approve the results."
        return " ".join([self._procedure(), *findings, *self._preparation(), scope])

    def _procedure(self) -> str:
        sources = {section.source for section in self.sections} - {"unavailable"}
        if not sources:
            return "R was not run."
        if self.by_line:
            return "The R script and its translation were both run, and their values compared."
        if "recorded" in sources:
            extent = "Some" if "live" in sources else "The"
            return f"{extent} results were compared with values recorded earlier from R."
        repeated = sum(section.checked for section in self.sections)
        extent = f"{repeated} of " * (repeated < len(self.sections))
        calls = f"{len(self.sections)} calls" if len(self.sections) > 1 else "call"
        return f"R was given the same data, and gave values for {extent}the {calls} in this report."

    def _agreement(self) -> list[str]:
        checked, own = len(self.checked), len(self.own)
        explained = len(self.rows(EXPLAINED, leading=True))
        found = [
            f"Of {counted(checked, 'leading result')} (estimates, errors, limits and tests), "
            f"{checked - explained if explained else 'all'} matched within the stated tolerances"
            + f", and {explained} differed for a cause that is shown" * bool(explained)
            + "."
        ]
        if own:
            found.append(
                f"For {'all' if own == checked else own} of them the evidence is "
                f"{BASES[OWN_CODE]}, which is not an independent check by a published package."
            )
        if minor := len(self.rows(EXPLAINED, leading=False)):
            found.append(f"{counted(minor, 'minor quantity')} differed for a cause that is shown.")
        return found

    def _failure(self) -> list[str]:
        found = ["The results are not validated."]
        if self.unfinished:
            found.append("A fit did not converge, and its numbers are no estimates.")
        if differing := len(self.rows(DISAGREES)):
            found.append(
                f"{counted(differing, 'quantity')} differed from the reference for no known cause, "
                "and should not be used."
            )
        if unchecked := len(self.rows(NOT_CHECKED, leading=True)) - len(self.unfinished):
            found.append(f"R did not check {counted(unchecked, 'leading result')}.")
        elif not self.checked:
            found.append("No estimate, error, limit or test was compared.")
        return found

    def _preparation(self) -> list[str]:
        if self.by_line:
            return []
        found = {s.preparation_checked for s in self.sections if s.preparation or s.data_hash}
        if found == {True}:
            return ["R read the data from file itself, and the columns used were compared."]
        misread = any(section.files for section, _ in self.rows(DISAGREES))
        state = "confirmed" if misread else "checked"
        return [f"The preparation of {'some of ' * (True in found)}the data was not {state}."]


def is_data(section: Section) -> bool:
    """Whether a call only reads or prepares data, as ``Surv`` does, or shows such data."""
    name = section.name.removeprefix("print(")
    return bool(_data_names() & set(re.findall(r"([A-Za-z_]\w*?)\d*(?=[.()])", name)))


@functools.cache
def _data_names() -> set[str]:
    return {f.short_name for f in declarations.functions().values() if f.role != "analysis"}


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "2 quantities"."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count} {noun if count == 1 else plural}"


def tally(counts: Mapping[str, int], always: str = "") -> str:
    """Write the count of each verdict that occurs, and of ``always``."""
    return ", ".join(
        f"{count} {verdict.removesuffix('s') if count != 1 else verdict}"
        for verdict, count in counts.items()
        if count or verdict == always
    )
