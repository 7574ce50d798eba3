"""Small public data sets. Each call returns a new data frame."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from survbridge.datasets.survival import (
    aml,
    capacitor,
    cgd,
    colon,
    genfan,
    heart,
    imotor,
    kidney,
    lung,
    mgus2,
    ovarian,
    pbc,
    veteran,
)
from survbridge.datasets.workshop import (
    bcos,
    insulating_fluid,
    led,
    parallel_inspections,
    remission,
    system_failures,
    system_lifetimes,
)
from survbridge.errors import InputError, suggest

__all__ = [
    "aml",
    "bcos",
    "capacitor",
    "cgd",
    "colon",
    "genfan",
    "heart",
    "imotor",
    "insulating_fluid",
    "kidney",
    "led",
    "load",
    "lung",
    "mgus2",
    "ovarian",
    "parallel_inspections",
    "pbc",
    "remission",
    "system_failures",
    "system_lifetimes",
    "veteran",
]
_NAMES = [name for name in __all__ if name != "load"]


class _UnknownDataError(InputError, AttributeError):
    """Also an AttributeError, as ``hasattr`` and imports expect of a module."""

    def __init__(self, name: object) -> None:
        super().__init__(
            f"There is no data set {name!r}.{suggest(str(name), _NAMES)} "
            f"The data sets are {', '.join(_NAMES)}."
        )


def load(name: str) -> pd.DataFrame:
    """Return the data set of that name, as R's ``data()`` does.

    Parameters
    ----------
    name : str
        The name of a function of ``datasets``, such as "lung".

    Returns
    -------
    pandas.DataFrame
        A new copy of the data.

    References
    ----------
    R's ``data``.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.datasets.load("lung").shape
    (228, 10)
    """
    if name not in _NAMES:
        raise _UnknownDataError(name)
    return globals()[name]()


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        raise _UnknownDataError(name)
