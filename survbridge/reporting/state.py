"""What a report holds, from which its text and its page are made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from survbridge.reporting.section import Section
from survbridge.results.base import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReportState(Result):
    """The stored fields of a report. ``Report`` adds the methods."""

    sections: tuple[Section, ...]
    versions: Mapping[str, str]
    created: str
    scripts: Mapping[str, str] = field(default_factory=dict)
    system: str = ""
    title: str = ""
    study: str = ""
    analyst: str = ""
    original: Mapping[str, Any] = field(default_factory=dict)
