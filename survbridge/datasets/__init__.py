"""Small public data sets. Each call returns a new data frame."""

from __future__ import annotations

from importlib import resources

import pandas as pd

__all__ = ["bcos", "remission"]


def _read(name: str, **types: str) -> pd.DataFrame:
    with (resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=types)


def remission() -> pd.DataFrame:
    """Weeks in remission of 42 leukaemia patients, on 6-mercaptopurine or a placebo.

    Columns: ``group`` (Control, Treatment), ``censor`` (1 if the relapse was seen) and ``time``.

    The trial is Freireich et al. (1963), Blood 21, 699–716, and the data are as given by Gehan
    (1965), Biometrika 52, 203–223.
    """
    return _read("remission", group="category")


def bcos() -> pd.DataFrame:
    """Months to breast retraction in 94 patients, on radiotherapy alone or with chemotherapy.

    Columns: ``left`` and ``right``, the ends of (left, right], with ``right`` infinite if no
    retraction was seen; and ``treatment`` (Rad, RadChem).

    From Finkelstein and Wolfe (1985), Biometrics 41, 933–945, in the row order of R's ``bcos``.
    """
    return _read("bcos", left="float", right="float", treatment="category")
