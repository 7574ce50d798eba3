"""Reads the fits or the distribution that a plot or a table compares with data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.families import family_of
from survbridge.fitdistrplus.fitted import Distribution, FittedDistribution
from survbridge.fitdistrplus.model import parameter_values, require_in_range
from survbridge.frame.table import Table

F = TypeVar("F", bound=FittedDistribution)
_MOST_REPEATS = 10**7


def fits_of(given: Any, kind: type[F]) -> list[F]:
    """Return one fit or several as a list, if all are of this kind and to the same data."""
    fits = list(given) if isinstance(given, list | tuple) else [given]
    if not fits or not all(isinstance(fit, kind) for fit in fits):
        found = ", ".join(type(fit).__name__ for fit in fits) or "an empty list"
        raise InputError(
            f"Give a result of {kind.__name__.lower()}() or a list of them, not {found}."
        )
    digests = [fit.call.table.digest() for fit in fits] if len(fits) > 1 else []
    for place, digest in enumerate(digests):
        if digest != digests[0]:
            raise InputError(
                f"Fit {place + 1} is to other data than fit 1. All must share the data."
            )
    return fits


def labels_of(
    fits: Sequence[FittedDistribution], given: Any, what: str = "legendtext"
) -> list[str]:
    """Return the user's labels, or else the shortest that tell the fits apart."""
    if given is not None:
        labels = [given] if isinstance(given, str) else list(map(str, given))
        if len(labels) != len(fits):
            raise InputError(f"{what} has {len(labels)} names for {len(fits)} fits.")
        return labels
    labels = [fit.distname for fit in fits]
    if len(set(labels)) < len(fits):
        labels = [f"{fit.distname}-{fit.method}" for fit in fits]
    if len(set(labels)) < len(fits):
        labels = [f"{label}-{place + 1}" for place, label in enumerate(labels)]
    return labels


def repeated(table: Table, values: Floats) -> Floats:
    """Repeat each row's value as often as its weight says."""
    if "weights" not in table.columns:
        return values
    counts = np.asarray(table.columns["weights"])
    if counts.sum() > _MOST_REPEATS:
        raise InputError(f"The weights add up to {counts.sum():g}, too many values to draw.")
    return np.repeat(values, counts.astype(int))


def named_distribution(
    distr: Any, para: Any, in_days: bool, discrete: bool = False
) -> Distribution | None:
    """Return the distribution that ``distr`` and ``para`` describe, if they are given."""
    given = parameter_values("para", para, in_days)
    if distr is None and given is None:
        return None
    if distr is None or given is None:
        raise InputError("Give both distr and para, or neither.")
    family = family_of(distr, given, discrete)
    require_in_range(family, "para", given)
    values = [given.get(parameter.name, parameter.default) for parameter in family.parameters]
    if None in values:
        raise InputError(f"para needs a value for {family.names[values.index(None)]!r}.")
    return Distribution(family, np.array(values, dtype=float))
