"""Gets R's results for a request, from live R or from the recordings that ship with the package."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge.bridge.worker import WORKER
from survbridge.errors import RUnavailableError
from survbridge.frame.table import Table
from survbridge.results.base import to_json
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Node
from survbridge.validation import releases
from survbridge.validation.check import Unchecked
from survbridge.validation.r_files import reference_file

RECORDINGS = Path(__file__).with_name("recorded.json")
_RECORDINGS_VERSION = 1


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
        own = map(reference_file, (*self.includes, self.script))
        return [reference_file("common"), *releases.files(), *own]

    def key(self, tight: bool) -> str:
        """Identify the request by its call, its options and the hash of its data."""
        options = {
            name: value.digest() if isinstance(value, Table) else _plain(value)
            for name, value in self.options.items()
        }
        data = None if self.table is None else self.table.digest()
        parts = [self.script, deparse(self.call, exact=True), data, options, tight]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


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


def run_recorded(request: Request, tight: bool) -> Reply:
    """Look the request up in the recordings."""
    entry = _recordings().get(request.key(tight))
    if entry is None:
        raise RUnavailableError("No R result is recorded for this call and data.")
    return Reply(
        _decode(entry["values"]), entry["error"], tuple(entry["warnings"]), entry["versions"]
    )


@functools.cache
def _recordings() -> dict[str, Any]:
    return json.loads(RECORDINGS.read_text("utf-8"))["replies"]


def write_recordings(runs: Sequence[tuple[Request, bool, Reply]]) -> None:
    """Replace the recordings, one reply to a line."""
    lines = {
        request.key(tight): {
            "call": deparse(request.call),
            "tight": tight,
            "versions": reply.versions,
            "error": reply.error,
            "warnings": reply.warnings,
            "values": _encode(reply.values),
        }
        for request, tight, reply in runs
    }
    body = ",\n".join(f'"{key}": {json.dumps(entry)}' for key, entry in lines.items())
    text = f'{{"format_version": {_RECORDINGS_VERSION}, "replies": {{\n{body}\n}}}}\n'
    RECORDINGS.write_text(text, "utf-8")
    _recordings.cache_clear()


def _encode(value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, Unchecked):
        return {"unchecked": value.reason}
    if isinstance(value, Mapping):
        return {"named": {name: _encode(item) for name, item in value.items()}}
    if isinstance(value, list):
        return [_encode(item) for item in value]
    array = np.asarray(value)
    encoded = {"numbers" if array.dtype.kind == "f" else "text": to_json(array)}
    if isinstance(value, pd.Series | pd.DataFrame):
        encoded["axes"] = [None if isinstance(a, pd.RangeIndex) else list(a) for a in value.axes]
    return encoded


def _decode(encoded: Any) -> Any:
    if not isinstance(encoded, dict):
        return None if encoded is None else [_decode(item) for item in encoded]
    if "unchecked" in encoded:
        return Unchecked(encoded["unchecked"])
    if "named" in encoded:
        return {name: _decode(item) for name, item in encoded["named"].items()}
    array = np.array(encoded.get("numbers", encoded.get("text")), dtype=object)
    if "numbers" in encoded:
        array = array.astype(float)
    if "axes" not in encoded:
        return array
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array, *encoded["axes"])
