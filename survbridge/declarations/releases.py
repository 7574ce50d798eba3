"""Reads ``r_reference/releases.R``: which releases of R packages have a convention or a fault."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from survbridge.bridge.locate import version_numbers
from survbridge.bridge.worker import WORKER
from survbridge.declarations.r_files import reference_file
from survbridge.errors import RUnavailableError
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import String, is_call
from survbridge.rsyntax.parser import parse_program

_FORMALS = {
    "tried": ("package", "oldest", "newest"),
    "trait": ("name", "package", "since", "before"),
}


@functools.cache
def _declared(kind: str) -> dict[str, dict[str, str]]:
    """Return the arguments of each call of ``tried`` or ``trait``, under its first."""
    formals, found = _FORMALS[kind], {}
    for node in parse_program(reference_file("releases").read_text("utf-8")):
        if is_call(node, kind):
            given = match_arguments(node, formals)[0]
            row = {name: value.value for name, value in given.items() if isinstance(value, String)}
            found[row[formals[0]]] = row
    return found


def _tried() -> dict[str, dict[str, str]]:
    return _declared("tried")


@dataclass(frozen=True)
class Release:
    """The version of each of R's packages on one machine."""

    versions: tuple[tuple[str, str], ...]
    live: bool = field(default=False, compare=False)  # R can be asked about other packages

    @classmethod
    def of(cls, found: Mapping[str, str | None]) -> Release:
        """Take the newest for a package that is absent."""
        rows = {name: row for name, row in _tried().items() if name != "R"}
        return cls(tuple((name, found.get(name) or row["newest"]) for name, row in rows.items()))

    def has(self, trait: str) -> bool:
        """Whether these packages have a convention or a fault."""
        span = _declared("trait")[trait]
        since, before = span.get("since", "0"), span.get("before", "9999")
        package, known = span["package"], dict(self.versions)
        found = WORKER.versions([package]) if self.live and package not in known else known
        if (version := found.get(package)) is None:  # the newest stands for one that is absent
            return "before" not in span
        return version_numbers(since) <= version_numbers(version) < version_numbers(before)

    def behind(self, other: Release) -> str:
        """Name the packages that are older here than in ``other``."""
        return ", ".join(
            f"{name} {version}"
            for (name, version), (_, theirs) in zip(self.versions, other.versions, strict=True)
            if version_numbers(version) < version_numbers(theirs)
        )


NEWEST = Release.of({})


def installed() -> Release:
    """Return the release of the user's R, or the newest if there is no R."""
    try:
        found = Release.of(WORKER.versions([name for name, _ in NEWEST.versions]))
        return replace(found, live=True)
    except RUnavailableError:
        return NEWEST


def untried(versions: Mapping[str, str | None]) -> list[str]:
    """Describe each version that lies outside the range with which survbridge was tried."""
    notes = []
    for name, span in _tried().items():
        version = versions.get(name) or span["newest"]
        oldest, newest = version_numbers(span["oldest"]), version_numbers(span["newest"])
        if version_numbers(version)[: len(newest)] > newest:
            notes.append(
                f"{name} {version} is newer than any release that survbridge was tried with "
                f"({span['newest']}). A disagreement may come from a change in {name}: read its "
                "NEWS, and look for a newer survbridge."
            )
        elif version_numbers(version) < oldest:
            notes.append(
                f"{name} {version} is older than any release that survbridge was tried with "
                f"({span['oldest']}), so a disagreement may be a false alarm. Update {name}."
            )
    return notes
