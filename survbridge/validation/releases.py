"""Reads ``r_reference/releases.R``: which releases of R packages have a convention or a fault."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from survbridge.bridge.worker import WORKER
from survbridge.errors import RUnavailableError
from survbridge.rsyntax.matching import match_arguments
from survbridge.rsyntax.nodes import String, is_call
from survbridge.rsyntax.parser import parse_program
from survbridge.validation.r_files import reference_file

_FORMALS = {
    "tried": ("package", "oldest", "newest"),
    "trait": ("name", "package", "since", "before"),
}


def files() -> list[Path]:
    return sorted(reference_file("releases").parent.glob("releases*.R"))


@functools.cache
def _declared(kind: str) -> dict[str, dict[str, str]]:
    """Return the arguments of each call of ``tried`` or ``trait``, under its first."""
    formals, found = _FORMALS[kind], {}
    for node in parse_program("\n".join(file.read_text("utf-8") for file in files())):
        if is_call(node, kind):
            given = match_arguments(node, formals)[0]
            row = {name: value.value for name, value in given.items() if isinstance(value, String)}
            found[row[formals[0]]] = row
    return found


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


@dataclass(frozen=True)
class Release:
    """The versions of R's packages on one machine. One that is absent counts as the newest."""

    versions: Mapping[str, str | None]

    def has(self, trait: str) -> bool:
        """Whether these packages have a convention or a fault."""
        span = _declared("trait")[trait]
        package = span["package"]
        version = _numbers(self.versions.get(package) or _declared("tried")[package]["newest"])
        return _numbers(span.get("since", "0")) <= version < _numbers(span.get("before", "9999"))


NEWEST = Release({})


def installed() -> Release:
    """Return the release of the user's R, or the newest if there is no R."""
    try:
        return Release(WORKER.versions([name for name in _declared("tried") if name != "R"]))
    except RUnavailableError:
        return NEWEST
