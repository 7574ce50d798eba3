"""Coefficient and deviance tables, as R prints them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.results.printing import MAX_ROWS, format_columns, format_number, format_numbers

_EPSILON = float(np.finfo(float).eps)


def format_p_values(values: Any, digits: int, smallest: float = _EPSILON) -> list[str]:
    """R's ``format.pval`` of a column: small and large values each share a notation."""
    values = np.asarray(values, dtype=float)
    texts = np.full(len(values), "NA", dtype=object)
    with np.errstate(all="ignore"):
        fixed = np.log10(values) >= (-4 if digits > 1 else -3)
    shown = values >= smallest
    for group in (fixed & shown, ~fixed & shown):
        texts[group] = format_numbers(values[group], digits)
    widest = max(map(len, texts[shown]), default=0)
    places = max(1, min(digits - 2, widest - 7) if widest else digits - 2)
    gap = " " if widest > 6 or places > 1 else ""
    texts[values < smallest] = f"<{gap}{format_number(smallest, places)}"
    return list(texts)


def format_coefficients(
    table: pd.DataFrame,
    digits: int = 4,
    *,
    estimates: Sequence[str] = (),
    statistics: Sequence[str] = (),
    stars: bool = False,
    blank: bool = False,
) -> str:
    """Print a table as R's ``printCoefmat`` does. Its last column holds the p-values.

    The columns ``estimates`` (coefficients and errors) share their decimals, ``statistics`` are
    rounded to one digit fewer, and ``blank`` leaves missing values empty.
    """
    shown: dict[Any, Any] = {}
    test_digits = max(1, min(5, digits - 1))
    columns = _columns(table)
    block = np.array([columns[name] for name in estimates], dtype=float)
    sizes = np.abs(block[np.isfinite(block) & (block != 0)])
    decimals = max(1, digits - 1 - int(np.floor(np.log10(sizes.min())))) if sizes.size else 1
    together = np.reshape(format_numbers(_rounded(block.ravel(), decimals), digits), block.shape)
    for name, column in columns.items():
        if name in estimates:
            shown[name] = together[list(estimates).index(name)].tolist()
        elif name in statistics:
            shown[name] = format_numbers(_rounded(column, test_digits), digits)
        elif _holds_p_values(name):
            shown[name] = format_p_values(column, test_digits)
        else:
            shown[name] = format_numbers(column, digits) if column.dtype.kind in "fi" else column
        if blank:
            shown[name] = np.where(pd.isna(column), "", shown[name])
    legend = ""
    if stars and _holds_p_values(table.columns[-1]) and (table.iloc[:, -1] < 0.1).any():
        marks = np.array(["***", "** ", "*  ", ".  ", "   "])
        shown[""] = marks[np.searchsorted([0.001, 0.01, 0.05, 0.1], table.iloc[:, -1])]
        legend = "\n---\nSignif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"
    texts = ([name, *cells[:MAX_ROWS]] for name, cells in shown.items())
    names = ["", *table.index.tolist()[:MAX_ROWS]]
    return format_columns(texts, names, max(len(table) - MAX_ROWS, 0)) + legend


def _columns(table: pd.DataFrame) -> dict[Any, np.ndarray]:
    """Take a table apart. One of numbers needs no Series, each of which is slow to make."""
    values = table.to_numpy()
    if values.dtype.kind == "f":
        return dict(zip(table.columns.tolist(), values.T, strict=True))
    return {name: column.to_numpy() for name, column in table.items()}


def _holds_p_values(name: object) -> bool:
    return name == "p" or str(name).startswith("Pr(")


def _rounded(values: Any, decimals: int) -> list[float]:
    return [round(float(value), decimals) for value in values]
