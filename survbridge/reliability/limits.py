"""The labels, the table and the printout of an estimate with its confidence limits."""

from __future__ import annotations

from typing import Any

import pandas as pd
from scipy import special

from survbridge.results.printing import format_number

PRINTED_LEVEL = 0.95
# With fewer failures or survivors than this, a Wald interval can miss three times too often.
FEW = 5


def critical_value(level: float) -> float:
    """Return the normal quantile of a two-sided interval."""
    return float(-special.ndtri((1 - level) / 2))


def labelled(lower: Any, upper: Any, level: float) -> pd.Series:
    """Name two limits by their percentage points, as R's ``confint`` does."""
    tail = 50 * (1 - level)
    return pd.Series([float(lower), float(upper)], [f"{tail:.10g} %", f"{100 - tail:.10g} %"])


def estimate_table(term: str, estimate: float, se: float, limits: Any) -> pd.DataFrame:
    """Return the tidy row of one estimate."""
    row = {"estimate": estimate, "std_error": se, "conf_low": limits[0], "conf_high": limits[1]}
    return pd.DataFrame({"term": [term], **{name: [float(v)] for name, v in row.items()}})


def describe_estimate(table: pd.DataFrame, interval: str) -> str:
    """Print the row that ``estimate_table`` made."""
    estimate, se, lower, upper = (format_number(value) for value in table.iloc[0, 1:])
    return (
        f"{table.term[0]} = {estimate}, standard error {se}\n"
        f"{PRINTED_LEVEL:.0%} interval ({interval}): {lower} to {upper}"
    )
