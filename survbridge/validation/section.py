"""The record of one fit's validation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from survbridge.validation.comparison import NO_VALUE, NOT_CHECKED, Comparison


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
    """``source`` is "live", "recorded" or "unavailable". ``r_files`` holds the R code by name."""

    python_call: str
    r_call: str
    r_code: str = ""
    r_files: Mapping[str, str] = field(default_factory=dict)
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
            row.verdict != NOT_CHECKED and row.note != NO_VALUE and row.reference != "lifelines"
            for row in self.comparisons
        )

    @property
    def origin(self) -> str:
        """Say where the reference values came from."""
        if self.source == "unavailable":
            return "R was not run"
        kind = "live R" if self.source == "live" else "results recorded from R"
        return f"{kind} {self.versions.get('R', '')}".rstrip()

    @property
    def route(self) -> str:
        """Name the program through which live R was run."""
        return next((name for name in ("rpy2", "Rscript") if name in self.versions), "")

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Section:
        """Undo the conversion to JSON."""
        parts = {
            "notes": tuple(stored["notes"]),
            "comparisons": tuple(map(_comparison, stored["comparisons"])),
            "plots": tuple(Plot(**p | {"curves": tuple(p["curves"])}) for p in stored["plots"]),
        }
        return cls(**{**stored, **parts})


def _comparison(stored: Mapping[str, Any]) -> Comparison:
    if stored["difference"] is None:  # its values are text, or absent
        return Comparison(**stored)
    names = ("value", "reference_value", "difference", "allowed")
    numbers = {name: float("nan" if stored[name] is None else stored[name]) for name in names}
    return Comparison(**{**stored, **numbers})
