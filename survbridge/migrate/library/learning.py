"""What a data file that is at hand tells of its columns.

The file may be replaced before the script runs. So whatever is learnt here is also written into
the call that reads it, as ``expect``, and nothing is learnt of a column that the script leaves
to its formulas.
"""

from __future__ import annotations

import functools
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from survbridge import rcompat
from survbridge.migrate.code import Expr, dictionary, literal
from survbridge.migrate.context import Context
from survbridge.migrate.facts import Facts, Filled
from survbridge.migrate.library.folders import at_hand, namesake
from survbridge.rcompat.expecting import CODES, NO_NA, are_codes, qualities
from survbridge.rsyntax.nodes import Node

_Seen = tuple[int, dict[str, set[str]]]  # the number of rows, and each column's qualities
_MOST_BYTES = 10_000_000
_TIMED = "date-times"
_CHANGE_TYPES = frozenset(["as_factor"])  # haven's, which becomes an option of the reader
_WRITERS = ("write", "save", "download", "fwrite", "unzip", "file.copy")


@functools.lru_cache(maxsize=32)
def _columns(helper: str, path: Path, options: tuple, stamp: tuple) -> _Seen | None:
    """Read a file once for all passes. One that cannot be read is left to fail when run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            table = getattr(rcompat, helper)(path, **dict(options))
    except Exception:  # the readers of other formats each have errors of their own
        return None
    if not isinstance(table, pd.DataFrame):
        return None
    seen = {name: qualities(x) for name, x in table.items() if x.notna().any()}
    for name, found in seen.items():
        found |= {CODES} if found & {"number", "text"} and are_codes(table[name]) else set()
        found |= {_TIMED} if isinstance(table[name].dtype, pd.DatetimeTZDtype) else set()
    return len(table), seen


def _known(t: Context, helper: str, file: Node, options: dict[str, Any]) -> _Seen | None:
    path = at_hand(t, file) or namesake(t, file)
    if path is None or not path.is_file() or (status := path.stat()).st_size > _MOST_BYTES:
        return None
    writes = any(word.startswith(_WRITERS) for word in t.words)
    if (writes and t.source.count(path.name) > 1) or t.words & _CHANGE_TYPES:
        return None  # the script may make the file anew
    fixed = {}
    for key, value in options.items():
        if isinstance(value, Expr) and not isinstance(value := value.facts.value, tuple):
            return None
        fixed[key] = int(value) if isinstance(value, float) and value.is_integer() else value
    return _columns(helper, path, tuple(fixed.items()), (status.st_mtime_ns, status.st_size))


def learnt(
    t: Context, helper: str, file: Node, options: dict[str, Any], frame: Facts
) -> tuple[Facts, str | None]:
    """Return the facts of the table that a reader gives, and the code of its ``expect``."""
    used, compared = t.settings["columns"]
    expected: dict[str, list[str]] = {}
    columns = {}
    rows, seen = (frame.kind == "frame" and _known(t, helper, file, options)) or (0, {})
    for name, found in seen.items():
        if name in used and _TIMED in found:  # which only refuses, so nothing relies on it
            columns[name] = Facts("atomic", timed=True)
        elif name in used and found:
            (kind,) = found - {NO_NA, CODES}
            columns[name] = Facts(
                kind,
                complete=NO_NA in found and name in compared,
                codes=CODES in found and name in t.settings["factors"],
            )
            expected.setdefault(kind, []).append(name)
    if not expected:
        return replace(frame, columns=columns or frame.columns), None
    if complete := [name for name, facts in columns.items() if facts.complete]:
        expected[NO_NA] = complete
    if codes := [name for name, facts in columns.items() if facts.codes]:
        expected[CODES] = codes
    facts = replace(frame, columns=columns, size=Filled(rows))  # a column with no rows has no type
    return facts, dictionary({quality: literal(names) for quality, names in expected.items()})
