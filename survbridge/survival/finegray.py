"""``finegray``: the data on which a weighted Cox model is the model of Fine and Gray."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import FormulaError, InputError, UnsupportedError, listing, suggest, warn
from survbridge.frame.bases import Basis
from survbridge.frame.limits import check_expansion
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.selection import on_rows, table_rows, with_incomplete_rows
from survbridge.frame.surv import Surv, incomplete
from survbridge.frame.table import Source
from survbridge.frame.terms import expand, parse_formula
from survbridge.frame.timefix import merge_near_ties
from survbridge.frame.values import as_labels, missing
from survbridge.rsyntax.deparse import deparse, number_text
from survbridge.rsyntax.nodes import Name
from survbridge.survival.histories import checked_histories
from survbridge.survival.timedep.columns import as_frame, to_pandas

_WORKING_COLUMNS = 12  # the four new ones, and what they are made from


@strict
def finegray(
    formula: str,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str = "pass",
    etype: Any = None,
    prefix: str = "fg",
    count: str | None = None,
    id: Any = None,
    timefix: bool = True,
) -> pd.DataFrame:
    """Make the data on which a weighted ``coxph`` fits the Fine–Gray model for one cause.

    Parameters
    ----------
    formula : str
        ``Surv(time, event)`` or ``Surv(start, stop, event)``, where ``event`` is a factor whose
        first level is censoring; then the columns to keep, or ``.`` for all. With ``strata()``,
        each stratum has its own distributions of censoring and entry.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    weights : str or array-like
        Case weights, which multiply the new weights: a column's name, an R expression, or a value
        for each row.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        "pass" keeps a row with a missing covariate; or "omit" or "fail".
    etype : str
        The cause of interest; by default the first.
    prefix : str
        Begins the names of the new columns.
    count : str
        The name of one more column, which numbers the rows added for a subject from 1.
    id : str or array-like
        The subject of each row, which (start, stop] data need.
    timefix : bool
        Take times that differ only by rounding error as equal.

    Returns
    -------
    pandas.DataFrame
        The variables of the formula, and ``fgstart``, ``fgstop``, ``fgstatus`` and ``fgwt``.
        ``attrs["event"]`` names the cause.

    Notes
    -----
    A subject who fails of another cause at time s stays at risk at a later time t, with the weight
    G(t-) H(t-) / (G(s-) H(s-)). G is the Kaplan–Meier estimate of not being censored, and H the
    product-limit estimate of having entered. An interval with no event of interest is left out.
    The rows may still grow as the square of the subjects, which ``crr`` avoids.

    References
    ----------
    Fine and Gray (1999). A proportional hazards model for the subdistribution of a competing risk.
    Journal of the American Statistical Association 94, 496–509.

    Geskus (2011). Biometrics 67, 39–49.

    Examples
    --------
    >>> import survbridge as sb
    >>> data = {"time": [1, 2, 3, 4], "cause": [2, 0, 1, 0]}
    >>> sb.finegray("Surv(time, factor(cause)) ~ 1", data, etype="1").round(2)
       fgstart  fgstop  fgstatus  fgwt
    0      0.0     2.0         0  1.00
    1      2.0     4.0         0  0.67
    2      0.0     2.0         0  1.00
    3      0.0     3.0         1  1.00
    4      0.0     4.0         0  1.00
    """
    frame, columns = _rows_in_use(formula, data, na_action, weights=weights, subset=subset, id=id)
    names = _new_names(prefix, count, columns)
    y = frame.response("finegray", ["right", "counting", "mright", "mcounting"])
    if len(y.states) < 2:
        raise InputError(
            "finegray() needs two or more causes: the event must be a factor whose first level "
            "is censoring, as in Surv(time, factor(cause))."
        )
    frame.require(np.isfinite(y.time), y.time, "Times must be finite")
    y = merge_near_ties(y) if flag("timefix", timefix) else y
    cause, case_weights = _cause(y, etype), frame.weights()
    start, enters, leaves = _follow_up(frame, y)
    wanted = y.status == cause + 1
    plans = [
        _Stratum.of(rows, start[rows], y[rows], wanted[rows], enters[rows], leaves[rows])
        for rows in _strata(frame, wanted, y.states[cause])
    ]
    check_expansion(
        sum(int(plan.sizes.sum()) for plan in plans),
        len(columns) + _WORKING_COLUMNS,
        "finegray()",
        " Round the times, or fit the same model with crr(), which does not expand the data.",
    )
    parts = zip(*(plan.expanded() for plan in plans), strict=True)
    rows, begin, end, weight, added = (np.concatenate(part) for part in parts)
    if case_weights is not None:
        weight *= case_weights[rows]
    new = [begin, end, wanted[rows].astype(np.int64), weight, added]
    kept = {name: column.take(rows).reset_index(drop=True) for name, column in columns.items()}
    table = pd.DataFrame(kept | dict(zip(names, new, strict=False)), copy=False)
    table.attrs["event"] = y.states[cause]
    return table


def frame_of(formula: Any, data: Any, **extras: Any) -> tuple[ModelFrame, dict[str, str | None]]:
    """Evaluate all but the plain columns on the right, and keep the incomplete rows.

    Also returns the variables of the result, each with its header if it is a plain column. Those
    are only copied, so they may be of any type, and missing anywhere.
    """
    if not isinstance(formula, str) or data is None:
        raise InputError("finegray() needs a formula such as 'Surv(time, event) ~ .', and data.")
    source = Source(data)
    terms = expand(parse_formula(formula), source.names)
    if terms.response is None:
        raise FormulaError("The left side of a finegray() formula must be Surv(...).")
    if terms.calling("cluster"):
        raise UnsupportedError("finegray() takes no cluster(). Give it to coxph() afterwards.")
    right = {label: node for label, node in terms.variables.items() if label != terms.response}
    plain = {k: n.id for k, n in right.items() if isinstance(n, Name) and n.id in source}
    computed = " + ".join(f"({deparse(n, exact=True)})" for k, n in right.items() if k not in plain)
    response = deparse(terms.variables[terms.response], exact=True)
    frame = model_frame(f"{response} ~ {computed or 1}", data, **extras)
    evaluated = iter(list(frame.variables)[1:])
    labels = [plain[label] if label in plain else next(evaluated) for label in right]
    return with_incomplete_rows(frame), {
        label: source.header(label) if label in plain.values() else None
        for label in labels
        if label not in frame.terms.calling("strata")
    }


def _rows_in_use(
    formula: Any, data: Any, na_action: Any, **extras: Any
) -> tuple[ModelFrame, dict[str, pd.Series]]:
    """Return the frame, and on its rows the columns that the result repeats."""
    action = na_action.removeprefix("na.") if isinstance(na_action, str) else na_action
    action = choice("na_action", action, ("pass", "omit", "exclude", "fail"))
    frame, headers = frame_of(formula, data, **extras)
    table = as_frame(data).rename(columns=str)
    columns, gaps = {}, {}
    for label, value in {**frame.variables, **frame.extras}.items():
        if isinstance(value, Basis) or (isinstance(value, Surv) and label != frame.terms.response):
            raise UnsupportedError(
                f"finegray() cannot keep {label}, which has several columns. Keep its variable "
                "here, and write the term in the formula of coxph()."
            )
        gaps[label] = incomplete(value) if isinstance(value, Surv) else missing(value)
    for label, header in headers.items():
        computed: Any = frame.variables.get(label)
        own = to_pandas(computed) if header is None else table[header].take(table_rows(frame))
        columns[label] = pd.Series(own)
        gaps[label] = columns[label].isna().to_numpy()
    if "weights" in frame.extras:
        columns["(weights)"] = pd.Series(frame.extras["weights"])
    for label, gap in gaps.items():
        if gap.any() and (action == "fail" or (action == "pass" and label not in headers)):
            advice = "na_action is 'fail'" if action == "fail" else "na_action='omit' would drop it"
            row = table_rows(frame)[np.argmax(gap)] + 1
            raise InputError(f"{label} is missing in row {row}, and {advice}.")
    if action == "pass":
        return frame, columns
    rows = np.flatnonzero(~np.any(list(gaps.values()), axis=0))
    if not len(rows):
        raise InputError("No rows are left: each has a missing value.")
    return on_rows(frame, rows), {label: column.take(rows) for label, column in columns.items()}


def _new_names(prefix: Any, count: Any, columns: dict[str, Any]) -> list[str]:
    if not isinstance(prefix, str):
        raise InputError(f"prefix must be text, not {prefix!r}.")
    if count is not None and not (isinstance(count, str) and count):
        raise InputError(f"count must be the name of a new column, not {count!r}.")
    names = [prefix + end for end in ("start", "stop", "status", "wt")]
    names += [count] if count else []
    if taken := [name for name in names if name in columns or names.count(name) > 1]:
        raise InputError(f"The column {taken[0]!r} would be there twice. Change prefix or count.")
    return names


def _cause(y: Surv, etype: Any) -> int:
    if np.ndim(etype):
        raise InputError(f"etype must be one cause, not {etype!r}.")
    name = y.states[0] if etype is None else etype
    name = number_text(float(name)) if isinstance(name, numbers.Real) else str(name)
    if name not in y.states:
        hint = suggest(name, y.states) or f" The causes are {listing(y.states)}."
        raise InputError(f"etype is {name!r}, which is not a cause.{hint}")
    if not (y.status == y.states.index(name) + 1).any():
        raise InputError(f"The cause {name!r} never occurs, so there is nothing to model.")
    return y.states.index(name)


def _follow_up(frame: ModelFrame, y: Surv) -> tuple[Floats, Mask, Mask]:
    """Return the start of each row, and marks on the delayed entries and the last rows."""
    everyone = np.ones(len(y), dtype=bool)
    if y.start is None:
        earliest = y.time.min()  # as in R, a time of 0 or less gets an interval too
        return np.full(len(y), 0.0 if earliest > 0 else 2 * earliest - 1), ~everyone, everyone
    if "id" not in frame.extras:
        raise InputError("With (start, stop] data, finegray() needs the subject's id.")
    paths = checked_histories(frame, y)
    if len(early := np.flatnonzero(~paths.last & (y.status > 0))):
        subject: Any = frame.extras["id"][early[:1]]
        raise InputError(
            f"Subject {as_labels(subject)[0]} has an event at {y.time[early[0]]:g} and is followed "
            "after it. With competing risks, only a subject's last row can have an event."
        )
    latest, earliest = y.start.max(), y.time.min()
    if latest == earliest and (y.start[paths.first] == latest).any():
        warn(
            f"As in R, the weights do not allow for the entries at time {latest:g}, since no row "
            "starts later and none ends earlier. To count them, add a little to those entry times."
        )
    return y.start, paths.first & (latest > earliest), paths.last


def _strata(frame: ModelFrame, wanted: Mask, cause: str) -> list[Integers]:
    strata = frame.strata()
    if strata is None:
        return [np.arange(len(frame))]
    members = np.split(np.argsort(strata.codes, kind="stable"), np.cumsum(strata.counts())[:-1])
    found = dict(zip(strata.levels, members, strict=True))
    if empty := [name for name, rows in found.items() if not wanted[rows].any()]:
        warn(f"As in R, strata in which {cause!r} never occurs are left out: {listing(empty)}.")
    return [rows for rows in members if wanted[rows].any()]


@dataclass(frozen=True, eq=False)
class _Stratum:
    """The intervals between the times at which the weight changes, and each row's place in them.

    Interval k ends at ``ends[k]``. ``kept`` lists those with an event of interest. A row lies in
    the interval ``own``, and is carried on through the last ``sizes - 1`` of those that are kept.
    """

    rows: Integers
    start: Floats
    stop: Floats
    ends: Floats
    changes: Floats
    kept: Integers
    own: Integers
    sizes: Integers

    @classmethod
    def of(
        cls, rows: Integers, start: Floats, y: Surv, wanted: Mask, enters: Mask, leaves: Mask
    ) -> _Stratum:
        censored = np.sort(y.time[leaves & (y.status == 0)])
        entries, starts, stops = np.sort(start[enters]), np.sort(start), np.sort(y.time)
        cuts = np.union1d(censored, entries)
        lost, entered, passing = (
            np.searchsorted(times, cuts, "right") - np.searchsorted(times, cuts)
            for times in (censored, entries, np.sort(y.time[~leaves]))
        )
        # At one time, events come first, then censoring, and then entries. A subject who passes
        # to another row has stayed.
        stayed = np.searchsorted(starts, cuts) - np.searchsorted(stops, cuts, "right") + passing
        with np.errstate(all="ignore"):
            changes = np.where(lost, stayed / (stayed + lost), 1)
            changes *= np.where(entered, (stayed + entered) / stayed, 1)
        ends, own = np.append(cuts, stops[-1]), np.searchsorted(cuts, y.time)
        kept, carried = np.unique(own[wanted]), (y.status > 0) & ~wanted
        sizes = 1 + carried * (len(kept) - np.searchsorted(kept, own, "right"))
        stop = np.where(carried, ends[own], y.time)
        return cls(rows, start, stop, ends, changes, kept, own, sizes)

    def expanded(self) -> tuple[Integers, Floats, Floats, Floats, Integers]:
        """Return the row, start, stop, weight and count of each new row."""
        source = np.repeat(np.arange(len(self.rows)), self.sizes)
        first = np.cumsum(self.sizes) - self.sizes
        added = np.arange(len(source)) - first[source]
        interval = self.kept.take(added + (len(self.kept) - self.sizes)[source], mode="clip")
        interval[first] = self.own
        broken = ~(np.isfinite(self.changes) & (self.changes > 0))
        for cut in np.flatnonzero(broken[: self.kept[-1]])[-1:]:
            if (self.own[self.sizes > 1] <= cut).any():
                raise InputError(
                    f"Nobody is still followed when the entries at time {self.ends[cut]:g} come, "
                    "so an earlier competing event has no weight after it. Start the analysis "
                    "there, or use fewer strata."
                )
        level = np.append(1, np.cumprod(np.where(broken, 1, self.changes)))
        start, stop = self.ends[interval - 1], self.ends[interval]
        start[first], stop[first] = self.start, self.stop
        return self.rows[source], start, stop, level[interval] / level[self.own][source], added
