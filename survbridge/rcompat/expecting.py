"""Checks that a file still has what its translation relies on."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import InputError
from survbridge.frame.values import text

NO_NA, CODES = "no NA", "codes"
_WANTED = {
    "number": "hold numbers",
    "text": "hold text",
    "logical": "hold TRUE and FALSE",
    "factor": "be a factor",
    NO_NA: "have no missing or infinite value",
    CODES: "hold whole numbers below 100000, or text that pandas sorts as R does",
}


def are_codes(values: pd.Series) -> bool:
    """Whether pandas would find the levels that R's ``factor`` does."""
    found = sorted(values.dropna().unique())
    if values.dtype == np.float64:
        return all(x.is_integer() and 0 <= x < 1e5 and not np.signbit(x) for x in found)
    return found == list(text(found).levels)


def qualities(values: pd.Series) -> set[str]:
    """Return R's type of a column, if it is a plain one, and ``NO_NA`` if that holds."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        kind = "factor"
    elif values.dtype == np.float64:
        kind = "number"
    else:
        inferred = pd.api.types.infer_dtype(values)
        kind = {"string": "text", "boolean": "logical"}.get(inferred, "")
    present = np.isfinite(values) if kind == "number" else values.notna()
    return {kind, NO_NA if present.all() else ""} - {""} if kind and len(values) else set()


def checked(reader: Callable[..., Any]) -> Callable[..., Any]:
    """Give a reader the argument ``expect``."""

    @functools.wraps(reader)
    def read(*given: Any, expect: Mapping[str, Sequence[str]] | None = None, **options: Any) -> Any:
        table = reader(*given, **options)
        for quality, names in (expect or {}).items():
            if quality not in _WANTED:
                raise InputError(f"The keys of expect are {list(_WANTED)}, not {quality!r}.")
            for name in names:
                found = isinstance(table, pd.DataFrame) and name in table
                held = qualities(table[name]) if found else set()
                if quality == CODES and held & {"number", "text"} and are_codes(table[name]):
                    continue
                if quality not in held:
                    raise InputError(
                        f"The code that follows needs the column {name!r} to "
                        f"{_WANTED[quality] if found else 'be there'}, as it did when the script "
                        "was translated. Mend the file, or translate the script again."
                    )
        return table

    read.__doc__ = (reader.__doc__ or "").rstrip() + (
        '\n\n    ``expect`` lists the columns that must be "number", "text", "logical" or "factor",'
        '\n    have "no NA", or hold "codes" for a factor. It is an error if one is not so.\n'
    )
    return read
