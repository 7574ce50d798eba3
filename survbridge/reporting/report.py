"""The validation report: its verdict, and its forms as a table, text, JSON and HTML."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from survbridge.errors import InputError
from survbridge.io.output import write_whole
from survbridge.reporting import html_report, storage, text_report
from survbridge.reporting.section import Comparison
from survbridge.reporting.state import ReportState
from survbridge.reporting.verdict import Outcome


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(ReportState):
    """The result of ``validate``: a section for each call, with a verdict on each quantity.

    Attributes
    ----------
    sections : tuple
        The record of each call, with its comparisons, R code and data files. ``to_frame()`` lists
        the comparisons.
    title, study, analyst : str
        The head of the report, as given.
    created, system : str
        When the report was made, in UTC, and on which operating system.
    versions : dict
        The versions of survbridge, Python and its libraries.
    scripts : dict
        By file name, the script that was validated or the two of a checked migration.
    original : dict
        For a report that was stored in an earlier format, that format's number and the verdict as
        it was.
    """

    @property
    def _outcome(self) -> Outcome:
        return Outcome(self.sections, by_line=len(self.scripts) > 1)

    @property
    def counts(self) -> dict[str, int]:
        """The number of quantities with each verdict."""
        return self._outcome.counts

    @property
    def ok(self) -> bool:
        """True only if nothing disagrees, and there are leading rows, and all were checked."""
        return self._outcome.ok

    @property
    def verdict(self) -> str:
        """The outcome in one sentence."""
        return self._outcome.sentence

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each quantity."""
        rows = [
            {"call": section.python_call, "source": section.source, **asdict(row)}
            for section in self.sections
            for row in section.comparisons
        ]
        return pd.DataFrame(rows, columns=["call", "source", *(f.name for f in fields(Comparison))])

    def to_dict(self) -> dict[str, Any]:
        """Return the whole report as valid JSON, which ``from_dict`` reads back."""
        outcome = {"ok": self.ok, "verdict": self.verdict, "counts": self.counts}
        return storage.written(self, outcome)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the report as JSON text, and write it to ``path`` if one is given."""
        return _written(json.dumps(self.to_dict(), allow_nan=False) + "\n", path)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the report as one self-contained page, and write it to ``path`` if given."""
        return _written(html_report.render(self, self._outcome), path)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Report:
        """Rebuild a report from ``to_dict``. The verdict is worked out again from its rows."""
        return storage.read(cls, stored)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Report:
        """Read a report that ``to_json`` wrote."""
        try:
            stored = json.loads(Path(path).read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"Cannot read the report {os.fspath(path)!r}: {error}.") from None
        return cls.from_dict(stored)

    def _repr_html_(self) -> str:
        return self._printout_html()  # to_frame() has too many rows to go with it

    def _describe(self) -> str:
        return text_report.render(self, self._outcome)


def _written(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_whole(path, text.encode("utf-8", "backslashreplace"))
    return text
