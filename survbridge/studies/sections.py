"""What every study shares: its options, its output, and the comparison with published values."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats
from survbridge.simulation import study, vectorized

GAP_NOTE = (
    "A gap is the published value minus ours, less one unit of its last digit, in Monte Carlo "
    "standard errors of that difference. A blank is a published value that could not be read."
)
_FAR = 4


@dataclass(frozen=True)
class Run:
    """How to run a study. ``replicates`` replaces the study's own number."""

    replicates: int | None = None
    seed: int = 1
    n_jobs: int | None = None
    progress: bool | None = None

    def study(self, replicates: int, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Return the table of a study, with the number of its replicates."""
        count = self.replicates or replicates
        options |= vars(self) | {"replicates": count}
        return study(*arguments, **options).table.assign(replicates=count)


@dataclass(frozen=True, eq=False)
class Section:
    """One table. ``name`` names its file."""

    name: str
    title: str
    table: pd.DataFrame
    notes: Sequence[str] = ()


def published(name: str, keys: Sequence[str]) -> pd.DataFrame:
    """Read a paper's values. They stay text, which keeps their printed digits; ``keys`` do not."""
    path = resources.files(__package__) / "published" / f"{name}.csv"
    with path.open(encoding="utf-8") as file:
        table = pd.read_csv(file, dtype=str, keep_default_na=False)
    numeric = {
        key: pd.to_numeric(table[key]) for key in keys if table[key].str.fullmatch(r"[\d.]+").all()
    }
    table = table.assign(**numeric)
    return table.rename(columns={name: f"paper_{name}" for name in table if name not in keys})


def with_gaps(table: pd.DataFrame, figures: Sequence[str], replicates: int) -> pd.DataFrame:
    """Add the gap of each figure from that of a paper which ran ``replicates``."""
    table = table.copy()
    for name in figures:
        texts = table[f"paper_{name}"] = table[f"paper_{name}"].fillna("")
        values = np.array([float(text or "nan") for text in texts])
        units = np.array([10.0 ** int(Decimal(text or 0).as_tuple().exponent) for text in texts])
        difference = values - table[name]
        excess = np.sign(difference) * (difference.abs() - units).clip(lower=0)
        error = table[f"{name}_se"] * np.sqrt(1 + table.replicates / replicates)
        table[f"{name}_gap"] = (excess / error).where(excess != 0, 0).round(1)
    return table


def beside_paper(
    name: str, title: str, table: pd.DataFrame, labels: Sequence[str], notes: Sequence[str] = ()
) -> Section:
    """Lay each figure of ``with_gaps`` beside the paper's, and count those that are far from it."""
    figures = [column.removesuffix("_gap") for column in table if column.endswith("_gap")]
    columns = [c for figure in figures for c in (figure, f"paper_{figure}", f"{figure}_gap")]
    gaps = table[[f"{figure}_gap" for figure in figures]].to_numpy()
    summary = (
        f"{table.replicates.iloc[0]:,} replicates. {(np.abs(gaps) <= _FAR).sum()} of the "
        f"{(~np.isnan(gaps)).sum()} legible values are within {_FAR} standard errors."
    )
    return Section(name, title, table[[*labels, "failed", *columns]], [summary, *notes])


def coverage_section(
    title: str, table: pd.DataFrame, labels: Sequence[str], notes: Sequence[str] = ()
) -> Section:
    """Keep the coverage columns of a study's table."""
    shown = table[[*labels, "estimator", "failed", "coverage", "coverage_se"]]
    shown = shown.rename(columns={"estimator": "interval"})
    count = [] if "replicates" in labels else [f"{table.replicates.iloc[0]:,} replicates."]
    return Section("coverage", title, shown, [*count, *notes])


def by_place(names: Sequence[str]) -> dict[str, Callable[..., Any]]:
    """Return an estimator for each name, where a sampler has already put its result in a row."""
    return {name: vectorized(functools.partial(_row, k)) for k, name in enumerate(names)}


def _row(place: int, samples: Floats) -> Floats:
    return samples[:, place].T


def spaced(values: Any) -> str:
    """Write the times or removals of a design as a label."""
    return " ".join(f"{value:g}" for value in values)
