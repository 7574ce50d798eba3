"""``neardate``: finds each subject's nearest row in another table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, strict, temporal, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.frame.dates import has_zone
from survbridge.frame.table import to_vector
from survbridge.frame.values import Coded, Dates, Factor, text
from survbridge.survival.timedep.intervals import keys, subject_numbers


@strict
def neardate(
    id1: Any, id2: Any, y1: Any, y2: Any, best: str = "after", nomatch: int | None = None
) -> pd.Series:
    """For each subject and time of one table, find that subject's nearest row in a second table.

    With ``best="after"`` it has the least ``y2 >= y1``, and with "prior" the greatest ``y2 <= y1``.
    Of tied rows, "after" takes the first and "prior" the last, as in R.

    Parameters
    ----------
    id1, y1 : array-like
        The subject and the time of each row of the first table.
    id2, y2 : array-like
        The same for the second. The times are numbers, dates, durations or text.
    best : str
        "after" for the first time at or after ``y1``, or "prior" for the last at or before it.
    nomatch : int
        The value for a row with no match, in the place of ``pandas.NA``.

    Returns
    -------
    pandas.Series
        Positions in the second table, from 0, as a nullable Series with the labels of ``id1``.

    References
    ----------
    R's ``survival::neardate``.

    Examples
    --------
    >>> import pandas as pd, survbridge as sb
    >>> labs = pd.DataFrame({"id": [1, 1, 2], "day": [3, 9, 4], "chol": [190, 210, 250]})
    >>> rows = sb.neardate([1, 2], labs["id"], [5, 5], labs["day"])
    >>> labs["chol"].reindex(rows).tolist()
    [210.0, nan]
    """
    after = choice("best", best, ("after", "prior")) == "after"
    filler = None if nomatch is None else whole("nomatch", nomatch, -(2**31), 2**31)
    subject, owner = subject_numbers(id1, id2, ("id1", "id2"))
    wanted, offered = _comparable(y1, y2)
    for k, (ids, times) in enumerate([(subject, wanted), (owner, offered)], 1):
        if len(ids) != len(times):
            raise InputError(f"id{k} has {len(ids)} values, but y{k} has {len(times)}.")
    rows = np.flatnonzero((owner >= 0) & ~np.isnan(offered))
    rows = rows[np.lexsort([offered[rows], owner[rows]])]
    ordered, sought = keys(owner[rows], offered[rows]), keys(subject, wanted)
    place = np.searchsorted(ordered, sought, side="left" if after else "right") - (not after)
    found = np.append(rows, -1)[place]  # -1 stands for no such date
    absent = (found < 0) | (np.append(owner, -1)[found] != subject) | np.isnan(wanted)
    labels = id1.index if isinstance(id1, pd.Series) else None
    positions = pd.Series(pd.arrays.IntegerArray(found.astype(np.int64), absent), labels)
    return positions if filler is None else positions.fillna(filler)


def _comparable(y1: Any, y2: Any) -> tuple[Floats, Floats]:
    """Turn two columns into numbers that are in the same order."""
    first, second = to_vector(y1, "y1"), to_vector(y2, "y2")
    kinds = [_kind(first, y1), _kind(second, y2)]
    if "a factor" in kinds:
        raise InputError("y1 and y2 must have an order, so neither can be a factor.")
    if kinds[0] != kinds[1] and len(first) and len(second):
        raise InputError(f"y1 holds {kinds[0]}, but y2 holds {kinds[1]}.")
    if isinstance(first, Factor) and isinstance(second, Factor):
        codes = text(np.concatenate([first.labels(), second.labels()])).codes
        ranks = np.where(codes < 0, np.nan, codes)
        return ranks[: len(first)], ranks[len(first) :]
    numbers = [v.values if isinstance(v, Coded) else v for v in (first, second)]
    return np.asarray(numbers[0], dtype=float), np.asarray(numbers[1], dtype=float)


def _kind(vector: Any, given: Any) -> str:
    if isinstance(vector, Factor):
        return "text" if vector.text else "a factor"
    if isinstance(vector, Dates):
        return "dates with a time zone" if has_zone(vector) else "dates"
    return temporal(given) or "numbers"
