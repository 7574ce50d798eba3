"""Coefficient and deviance tables, as R prints them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survbridge.results.printing import format_number, format_numbers, format_table

_EPSILON = float(np.finfo(float).eps)


def format_p_values(values: Any, digits: int, smallest: float = _EPSILON) -> list[str]:
    """R's ``format.pval`` of a column: small and large values each share a notation."""
    values = np.asarray(values, dtype=float)
    texts = np.full(len(values), "NA", dtype=object)
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(values))
    fixed = (exponent >= -3) | ((exponent == -4) & (digits > 1))
    for group in (fixed & (values >= smallest), ~fixed & (values >= smallest)):
        texts[group] = format_numbers(values[group], digits)
    widest = max(map(len, texts[values >= smallest]), default=0)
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
    block = table[list(estimates)].to_numpy(float)
    sizes = np.abs(block[np.isfinite(block) & (block != 0)])
    decimals = max(1, digits - 1 - int(np.floor(np.log10(sizes.min())))) if sizes.size else 1
    together = np.reshape(format_numbers(_rounded(block.ravel(), decimals), digits), block.shape)
    for name, column in table.items():
        if name in estimates:
            shown[name] = list(together[:, list(estimates).index(name)])
        elif name in statistics:
            shown[name] = format_numbers(_rounded(column, test_digits), digits)
        elif _holds_p_values(name):
            shown[name] = format_p_values(column, test_digits)
        else:
            shown[name] = format_numbers(column, digits) if column.dtype.kind in "fi" else column
        if blank:
            shown[name] = np.where(column.isna(), "", shown[name])
    legend = ""
    if stars and _holds_p_values(table.columns[-1]) and (table.iloc[:, -1] < 0.1).any():
        marks = np.array(["***", "** ", "*  ", ".  ", "   "])
        shown[""] = marks[np.searchsorted([0.001, 0.01, 0.05, 0.1], table.iloc[:, -1])]
        legend = "\n---\nSignif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"
    return format_table(pd.DataFrame(shown, index=table.index)) + legend


def _holds_p_values(name: object) -> bool:
    return name == "p" or str(name).startswith("Pr(")


def _rounded(values: Any, decimals: int) -> list[float]:
    return [round(float(value), decimals) for value in values]
