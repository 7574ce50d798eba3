"""Reads a bundled table."""

from __future__ import annotations

from importlib import resources

import pandas as pd


def read(name: str, **levels: list[str]) -> pd.DataFrame:
    """Read ``<name>.csv``. The columns in ``levels`` become factors with those levels."""
    types = {column: pd.CategoricalDtype(names) for column, names in levels.items()}
    with (resources.files(__package__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=types, float_precision="round_trip")
