"""The validation report: its verdict, its table and its JSON form."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from survbridge.results.base import Result, to_json
from survbridge.results.printing import format_number
from survbridge.validation.comparison import AGREES, DISAGREES, EXPLAINED, VERDICTS, Comparison

REPORT_VERSION = 1


@dataclass(frozen=True)
class Plot:
    """Each curve has a ``label``, and ``ours`` and ``reference`` as lists of x and of y."""

    title: str
    x_label: str
    y_label: str
    steps: bool
    curves: tuple[Mapping[str, Any], ...]


@dataclass(frozen=True, kw_only=True)
class Section:
    """The validation of one fit. ``source`` is "live", "recorded" or "unavailable"."""

    python_call: str
    r_call: str
    r_code: str = ""
    source: str
    data_hash: str | None = None
    rows_given: int | None = None
    rows_used: int | None = None
    versions: Mapping[str, str]
    notes: tuple[str, ...] = ()
    comparisons: tuple[Comparison, ...]
    plots: tuple[Plot, ...] = ()

    @property
    def checked(self) -> bool:
        """Whether R gave a value for anything."""
        return any(
            row.verdict in (AGREES, EXPLAINED, DISAGREES) and row.reference != "lifelines"
            for row in self.comparisons
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Result):
    """The result of ``validate``."""

    sections: tuple[Section, ...]
    versions: Mapping[str, str]
    created: str

    @property
    def counts(self) -> dict[str, int]:
        """The number of quantities with each verdict."""
        found = Counter(row.verdict for section in self.sections for row in section.comparisons)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def ok(self) -> bool:
        """True only if R checked something of every fit, and nothing disagrees."""
        return not self.counts[DISAGREES] and all(section.checked for section in self.sections)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each quantity."""
        return pd.DataFrame(
            {"call": section.python_call, "source": section.source, **asdict(row)}
            for section in self.sections
            for row in section.comparisons
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the whole report as valid JSON."""
        return {
            "format_version": REPORT_VERSION,
            "sections": to_json([asdict(s) for s in self.sections]),
        }

    def _describe(self) -> str:
        lines = []
        for section in self.sections:
            lines += [section.python_call, *section.notes]
            for row in section.comparisons:
                cells = [row.quantity, row.element, row.value, row.reference_value, row.difference]
                texts = [format_number(c, 10) if isinstance(c, float) else str(c) for c in cells]
                lines.append("  ".join([row.verdict, *texts, row.reference, row.note]))
        return "\n".join(lines)
