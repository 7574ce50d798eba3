"""``tmerge``: builds (start, stop] data from tables of events and measurements."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from survbridge.arguments import flag, strict, time
from survbridge.errors import InputError, UnsupportedError, listing, suggest
from survbridge.frame.table import Source
from survbridge.results.base import Result
from survbridge.results.printing import format_table
from survbridge.survival.timedep.columns import COUNTS, RETAINED, as_frame
from survbridge.survival.timedep.merging import KEYS, Merge, Options
from survbridge.survival.timedep.operations import parse_operations
from survbridge.survival.timedep.updates import Updates


@strict
def tmerge(
    data1: Any,
    data2: Any,
    id: str,
    *,
    tstart: Any = None,
    tstop: Any = None,
    options: Mapping[str, Any] | None = None,
    **operations: str | list[str],
) -> pd.DataFrame:
    """Add events and time-dependent covariates to each subject's intervals (tstart, tstop].

    The first call sets each subject's follow-up, from ``tstop`` or else from the time of a first
    ``event()``. A later call takes the result as ``data1``. An interval is cut at each new time
    within it. An event at time t belongs to the interval that ends at t, and a covariate changes in
    the one that starts at t.

    Parameters
    ----------
    data1 : DataFrame
        One row for each subject, or the result of an earlier call.
    data2 : DataFrame
        The table in which ``id`` and every expression are evaluated.
    id : str
        The name of the column that tells the subjects apart.
    tstart, tstop : str or array-like
        In the first call, the follow-up: an R expression, or a value for each row of ``data2``. It
        starts at 0 by default.
    options : dict
        A dict with any of ``idname``, ``tstartname`` and ``tstopname`` (the names of those
        columns), ``delay`` (by which a covariate's change comes later), ``na_rm`` (pass over a
        missing value; True) and ``tdcstart`` (a covariate's value before its first; missing).
    **operations : str or list of str
        ``name="tdc(time, value, init)"`` carries a value forward, and ``tdc(time)`` turns from 0 to
        1; ``cumtdc`` adds the values up. ``event(time, value)`` marks an event, and ``cumevent``
        with its running total. A list of these is applied to one name in turn.

    Returns
    -------
    pandas.DataFrame
        A row for each interval. Its ``attrs`` hold what the next call needs, and R's ``tcount``,
        which ``summary_tmerge`` shows.

    References
    ----------
    Therneau, Crowson and Atkinson. Using time dependent covariates and time dependent coefficients
    in the Cox model. Vignette of R's survival package.

    Examples
    --------
    >>> import survbridge as sb
    >>> d = {"id": [1, 2], "futime": [50, 30], "status": [1, 0], "txtime": [12, None]}
    >>> sb.tmerge({"id": [1, 2]}, d, id="id", death="event(futime, status)", tx="tdc(txtime)")
       id  tstart  tstop  death  tx
    0   1     0.0   12.0      0   0
    1   1    12.0   50.0      1   1
    2   2     0.0   30.0      0   0
    """
    base, steps = as_frame(data1, "data1"), parse_operations(operations)
    updates = Updates(as_frame(data2, "data2"), id)
    retained = retained_by(base)
    settings = read_options(options, Source(base).header(id), retained, updates)
    for step in steps:
        if step.name in settings.names:
            raise InputError(f"{step.name!r} names the subjects or their intervals. Use another.")
    if retained is None:
        merge = Merge.begin(base, updates, settings, tstart, tstop, steps)
    elif tstart is None and tstop is None:
        merge = Merge.resume(base, updates, settings, retained)
    else:
        raise InputError("tstart and tstop belong to the first call, but data1 is from tmerge().")
    for step in steps:
        merge.apply(step)
    return merge.to_frame()


def retained_by(table: pd.DataFrame) -> dict[str, Any] | None:
    """Return what ``tmerge`` noted on a table, unless rows or key columns have gone since."""
    notes = table.attrs.get(RETAINED)
    if notes and notes["n"] == len(table) and all(notes[key] in table for key in KEYS):
        return dict(notes)
    return None


def read_options(given: Any, id: str, retained: Any, updates: Updates) -> Options:
    """Check ``options``. The names of the key columns are those of the first call."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f'options must be a dict, such as {{"delay": 14}}, not {given!r}.')
    named = {str(key).replace(".", "_"): value for key, value in (given or {}).items()}
    settings = Options(*(retained[key] for key in KEYS)) if retained else Options(id)
    for key, value in named.items():
        if key not in vars(settings):
            raise UnsupportedError(
                f"tmerge() does not support the option {key!r}."
                + (suggest(key, vars(settings)) or f" It has {listing(vars(settings))}.")
            )
        if key in KEYS and (not isinstance(value, str) or not value):
            raise InputError(f"{key} must be the name of a column, not {value!r}.")
        if key in KEYS and retained and value != retained[key]:
            raise InputError(f"{key} is {retained[key]!r} since the first call, and cannot change.")
    settings = replace(settings, **named)
    if len(set(settings.names)) < len(KEYS):
        raise InputError(f"{listing(KEYS)} must differ, but are {listing(settings.names)}.")
    start = settings.tdcstart
    start = start.item() if hasattr(start, "dtype") and start.ndim == 0 else start
    if start is not None and start is not pd.NA and not isinstance(start, str | numbers.Real):
        raise InputError(f"tdcstart must be one number, text or truth value, not {start!r}.")
    return replace(
        settings,
        delay=time("delay", settings.delay, updates.has_dates, 0, math.inf),
        na_rm=flag("na_rm", settings.na_rm),
        tdcstart=None if pd.isna(start) else start,
    )


@strict
def summary_tmerge(object: pd.DataFrame) -> TmergeSummary:
    """Count where the times of each ``tmerge`` operation fell: R's ``summary`` of such a table.

    Parameters
    ----------
    object : pandas.DataFrame
        A result of ``tmerge``, with all its rows.

    Returns
    -------
    TmergeSummary
        The counts, as ``tcount``. Many times that are early, late or in a gap are a sign of a wrong
        scale.

    References
    ----------
    R's ``summary`` method for the result of ``survival::tmerge``.

    Examples
    --------
    >>> import survbridge as sb
    >>> d = {"id": [1, 2], "futime": [50, 30], "txtime": [12, 45]}
    >>> sb.summary_tmerge(sb.tmerge(d, d, id="id", tstop="futime", tx="tdc(txtime)"))
       early late gap within boundary leading trailing tied missid
    tx     0    1   0      1        0       0        0    0      0
    """
    if not isinstance(object, pd.DataFrame) or retained_by(object) is None:
        raise InputError(
            "summary_tmerge() needs a result of tmerge(), with all its rows. As in R, a subset or "
            "a merge of it no longer has the counts."
        )
    return TmergeSummary(tcount=pd.DataFrame(**object.attrs[COUNTS], dtype="int64"))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TmergeSummary(Result):
    """The result of ``summary_tmerge``.

    A time is ``early``, ``late``, in a ``gap`` or ``within`` an interval; or it is on the
    ``boundary`` of two, or only on the ``leading`` or ``trailing`` edge of one. ``tied`` counts the
    repeats of a subject's time, and ``missid`` the rows whose subject is not in ``data1``.

    Attributes
    ----------
    tcount : pandas.DataFrame
        A row for each operation of each call, which counts its times by place.
    """

    tcount: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return ``tcount``, with its row labels as the column ``variable``."""
        return self.tcount.rename_axis("variable").reset_index()

    def _describe(self) -> str:
        return format_table(self.tcount)
