"""What R is asked for a fit, and what it replies."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from survbridge.bridge.worker import WORKER
from survbridge.frame.table import Table
from survbridge.results.base import Fit, to_json
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Node
from survbridge.validation.check import Check
from survbridge.validation.r_files import reference_file


@dataclass(frozen=True, eq=False)
class Request:
    """One call of a function in ``r_reference``."""

    script: str
    call: Node
    table: Table | None
    options: Mapping[str, Any]
    packages: Sequence[str]
    includes: Sequence[str] = ()

    @property
    def files(self) -> list[Path]:
        names = ("common", "releases", *self.includes, self.script)
        return [reference_file(name) for name in names]

    def key(self, tight: bool) -> str:
        """Identify the request by its call, its options and the hash of its data."""
        options = {
            name: value.digest() if isinstance(value, Table) else _plain(value)
            for name, value in self.options.items()
        }
        data = None if self.table is None else self.table.digest()
        parts = [self.script, deparse(self.call, exact=True), data, options, tight]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def request_of(fit: Fit, check: Check) -> Request:
    """Return what R is asked for a fit."""
    call = check.call or fit.call.in_r()
    return Request(
        check.script, call, fit.call.table, check.options, check.packages, check.includes
    )


def _plain(value: Any) -> Any:
    return deparse(value, exact=True) if isinstance(value, Node) else to_json(value)


@dataclass(frozen=True, eq=False)
class Reply:
    """R's values by name, or its error; the versions of R and of the packages that it used."""

    values: Mapping[str, Any] = field(default_factory=dict)
    error: str | None = None
    warnings: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)

    def package(self, quantity: str) -> str:
        """Name the package that gave a quantity."""
        own = self.values.get(".packages") or {}
        return str(own.get(quantity, self.values.get(".package", ["R"]))[0])


def run_live(request: Request, tight: bool, timeout: float) -> Reply:
    """Run the request in the worker."""
    WORKER.require(request.packages)
    arguments = {"call": request.call, "data": request.table, **request.options}
    arguments |= {"tight": True} if tight else {}
    answer = WORKER.call(request.files, f"reference_{request.script}", arguments, timeout)
    values = answer.value or {}
    used = [values.get(".package", []), *(values.get(".packages") or {}).values()]
    required = [name for name in request.packages if "|" not in name]
    found = WORKER.versions([*required, *(name for names in used for name in names)])
    versions = {name: version for name, version in found.items() if version}
    return Reply(values, answer.error, answer.warnings, versions)
