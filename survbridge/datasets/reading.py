"""Reads a bundled table."""

from __future__ import annotations

import io
from importlib import resources

import pandas as pd


def read(name: str, **levels: list[str]) -> pd.DataFrame:
    """Read ``<name>.csv``. The columns in ``levels`` become factors with those levels."""
    types = {column: pd.CategoricalDtype(names) for column, names in levels.items()}
    content = (resources.files(__package__) / f"{name}.csv").read_bytes()
    table = pd.read_csv(io.BytesIO(content), dtype=types)
    # The reader of pandas 2 can miss the last bit of a long decimal, which Python's does not.
    decimals = list(table.select_dtypes("float"))
    table[decimals] = pd.read_csv(io.BytesIO(content), dtype=object)[decimals].astype(float)
    return table
