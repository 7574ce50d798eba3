"""Pseudo-values and residuals of curves, laid out by row or by subject."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from survbridge import arguments
from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.evaluate import evaluate
from survbridge.frame.limits import check_expansion
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.values import Factor, as_factor
from survbridge.rsyntax.nodes import Call, Name
from survbridge.survival.curves.counts import RiskSets
from survbridge.survival.curves.fitted_rows import FittedRows
from survbridge.survival.curves.influence import Influence
from survbridge.survival.curves.layout import CurveLayout
from survbridge.survival.curves.state_curves import curve_starts

_TYPES = {
    **dict.fromkeys(["pstate", "survival"], "pstate"),
    **dict.fromkeys(["cumhaz", "chaz"], "cumhaz"),
    **dict.fromkeys(["sojourn", "rmst", "rmts", "auc"], "sojourn"),
}


@strict
def pseudo(
    fit: Any,
    times: Any = None,
    type: str = "pstate",
    collapse: bool = True,
    data_frame: bool = False,
    *,
    weighted: bool | None = None,
) -> pd.Series | pd.DataFrame | Floats:
    """Give each subject a value whose mean is the curve's, to use as the response of a regression.

    Parameters
    ----------
    fit : SurvFit or SurvFitMS
        The result of ``survfit`` on a formula.
    times : float or array-like
        The times at which the curves are read.
    type : str
        "pstate" (or "surv") for the curve, "cumhaz" for the cumulative hazard, or "sojourn" (or
        "rmst") for the area under the curve.
    collapse : bool
        Give one value for each ``id``, and not for each row.
    data_frame : bool
        Return the long form, with the residuals too.
    weighted : bool
        Multiply by the case weights. By default it is as ``collapse``.

    Returns
    -------
    pandas.DataFrame, pandas.Series or numpy.ndarray
        A table of subjects by times, or for one time a Series. With states, it is laid out as the
        residuals are.

    Notes
    -----
    The value is the estimate plus n times the residual, where n counts the subjects of that curve.
    This is the first-order form of the jackknife's n S - (n - 1) S[-i]. A regression on these
    values needs a robust variance, and is biased if subjects enter late.

    References
    ----------
    Parner, Andersen and Overgaard (2023). Lifetime Data Analysis 29, 654–671.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.survfit(sb.Surv([1, 2, 3, 4]))
    >>> sb.pseudo(fit, times=3, type="rmst").tolist()
    [1.0, 2.0, 3.0, 3.0]
    """
    found = _residuals(fit, "pseudo", times, type, collapse, weighted)
    ends = [fit.time[rows].max() for rows in fit._spans()]
    if found.times[-1] > min(ends):
        warn(
            f"A curve ends at {min(ends):g}, before time {found.times[-1]:g}. As in R, it is taken "
            "to stay level."
        )
    values = found.estimates[found.curve] + found.sizes[found.curve, None, None] * found.values
    if flag("data_frame", data_frame):
        return found.long(values)
    table = found.wide(values)
    single = found.columns is None and len(found.times) == 1
    return pd.DataFrame(table).iloc[:, 0].rename(None) if single else table


def curve_residuals(
    fit: CurveLayout, times: Any, type: Any, collapse: Any, weighted: Any, data_frame: Any
) -> pd.DataFrame | Floats:
    """Do the work of ``fit.residuals``."""
    found = _residuals(fit, "residuals", times, type, collapse, weighted)
    return found.long() if flag("data_frame", data_frame) else found.wide(found.values)


def residual_type(given: Any) -> str:
    """Return "pstate", "cumhaz" or "sojourn" for any of their names."""
    return _TYPES[choice("type", given.lower() if isinstance(given, str) else given, list(_TYPES))]


@dataclass(frozen=True, eq=False)
class _Residuals:
    """``values`` are units by states by times, where a unit is a row unless ``collapsed``.

    ``curve`` is each unit's curve, whose ``estimates`` rest on ``sizes`` subjects. ``ids`` has each
    unit's id, if there is one. ``labels`` take the place of the data's row labels. ``columns`` is
    the name of the second axis with its labels.
    """

    frame: ModelFrame
    times: Floats
    values: Floats
    curve: Integers
    estimates: Floats
    sizes: Floats
    ids: pd.Index | None
    labels: pd.Index | None
    collapsed: bool
    columns: tuple[str, tuple[str, ...]] | None

    def wide(self, values: Floats) -> pd.DataFrame | Floats:
        flat = values.reshape(len(values), -1)
        table = pd.DataFrame(flat) if self.collapsed else self.frame.per_row(flat)
        if self.labels is not None:
            table.index = self.labels
        if self.columns is None:
            return table.set_axis(pd.Index(self.times, name="times"), axis=1)
        if len(self.times) == 1:
            return table.set_axis(list(self.columns[1]), axis=1)
        return table.to_numpy(copy=True).reshape(len(table), *values.shape[1:])

    def long(self, pseudo: Floats | None = None) -> pd.DataFrame:
        count, width, _ = self.values.shape
        unit, ids = np.arange(self.values.size) % count, self.ids
        if ids is None:
            # As in R, these count the rows of the subset. The index has the user's own labels.
            rows = np.arange(count)
            if self.frame.kept is not None:
                rows += np.searchsorted(self.frame.omitted, self.frame.kept)
            ids = pd.Index(rows + 1, name="(id)")
        table: dict[Any, Any] = {}
        if self.columns is not None:
            name, labels = self.columns
            table[name] = np.array(labels, dtype=object)[np.arange(len(unit)) // count % width]
        table |= {"time": np.repeat(self.times, count * width), "resid": self.values.ravel("F")}
        if len(self.sizes) > 1:
            table["curve"] = self.curve[unit] + 1
        if pseudo is not None:
            table["pseudo"] = pseudo.ravel("F")
        first = {"(id)" if ids.name in table else ids.name: ids.to_numpy()[unit]}
        return pd.DataFrame(first | table, None if self.collapsed else self.frame.index[unit])


def _residuals(
    fit: Any, function: str, times: Any, type: Any, collapse: Any, weighted: Any
) -> _Residuals:
    rows, kind, collapse = _rows_of(fit, function), residual_type(type), flag("collapse", collapse)
    weighted = collapse if weighted is None else flag("weighted", weighted)
    if times is None or not np.size(times):
        raise InputError(f"{function}() needs times, at which the curves are read.")
    times = np.unique(arguments.times("times", times, fit._in_days))
    columns = None
    if states := getattr(fit, "states", None):
        columns = ("transition", fit.transition_names) if kind == "cumhaz" else ("state", states)
    width, count = 1 if columns is None else len(columns[1]), len(rows.frame)
    if not width:
        raise InputError("No event occurs, so there is no cumulative hazard.")
    check_expansion(count * width * len(times), 6, f"{function}()", " Ask for fewer times.")
    values, curve, estimates, sizes = _by_row(fit, rows, kind, times, width)
    if weighted and rows.sample.weights is not None:
        values *= rows.sample.weights[:, None, None]
    frame, by_cluster = rows.frame, collapse and function == "residuals"
    ids = _ids(frame, by_cluster, frame.kept)
    collapsed = collapse and ids is not None and not ids.is_unique
    if collapsed and ids is not None:
        if not weighted and rows.sample.weights is not None:
            raise InputError("Rows can be collapsed only with their weights, so weighted=True.")
        values, curve, ids = _collapsed(values, curve, ids)
    labels = ids
    if frame.na_action == "exclude" and len(frame.omitted) and not collapsed:
        padded = np.union1d(cast(Integers, frame.kept), frame.omitted)
        labels = _ids(frame, by_cluster, padded) if collapse else None
    return _Residuals(
        frame, times, values, curve, estimates, sizes, ids, labels, collapsed, columns
    )


def _rows_of(fit: Any, function: str) -> FittedRows:
    if not isinstance(fit, CurveLayout):
        raise InputError(f"{function}() takes the result of survfit(), not {type(fit).__name__}.")
    if fit._rows is None:
        raise UnsupportedError(
            f"{function}() does not support Turnbull's curves, nor those of a Cox model. The model "
            "itself has residuals()."
        )
    if fit._picked != (None, None):
        raise UnsupportedError(
            f"{function}() does not support fit[i]. Call it on all the curves, and pick from that."
        )
    if fit._rows.groups is not None and len(fit.n) < len(fit._rows.groups.levels):
        raise InputError("start_time leaves a group with no curve. Leave it out with subset.")
    return fit._rows


def _by_row(
    fit: Any, rows: FittedRows, kind: str, times: Floats, width: int
) -> tuple[Floats, Integers, Floats, Floats]:
    """Return each row's residuals and curve, and each curve's estimates and subjects."""
    pairs = None
    if getattr(fit, "states", None):
        moves = [name.split(":") for name in fit.transition_names]
        pairs = np.array(moves, dtype=np.intp).reshape(-1, 2) - 1
    values = np.zeros((len(rows.frame), width, len(times)))
    curve, estimates, sizes = np.empty(len(values), dtype=np.intp), [], []
    curves = list(rows.by_curve(fit.start_time))
    starts = _influences_on_p0(fit, [sets for _, _, sets in curves])
    for k, (members, used, sets) in enumerate(curves):
        influence = Influence(sets, pairs, fit._initial()[k], fit.t0, rows.method)
        if kind == "cumhaz":
            estimate, values[used] = influence.of_hazards(times)
        else:
            estimate, values[used] = influence.of_states(times, kind == "sojourn", starts[k])
        curve[members] = k
        estimates.append(estimate)
        subject = rows.sample.subject
        sizes.append(len(used if subject is None else pd.unique(subject[used])))
    return values, curve, np.array(estimates), np.array(sizes)


def _influences_on_p0(fit: Any, all_sets: list[RiskSets]) -> list[Floats | None]:
    """Return each row's influence on the shares of the states at the start, if those are p0."""
    if getattr(fit, "_p0", None) is None or "p0" in fit.call.arguments:
        return [None] * len(all_sets)
    size, found = len(fit.states), list[Floats | None]()
    starts = curve_starts(all_sets, size, fit._strata_labels(), fit.start_time, None)
    for sets, start in zip(all_sets, starts, strict=True):
        if start.rows is None:
            found.append(None)
        else:
            share = start.rows / sets.rows.row_weights()[start.rows].sum()
            found.append(share[:, None] * (np.eye(size)[sets.rows.moves()[0]] - start.p0))
    return found


def _ids(frame: ModelFrame, clusters: bool, rows: Integers | None) -> pd.Index | None:
    """Return the clusters of some ``rows`` of the data if they are wanted, or else the ids."""
    terms = frame.terms.calling("cluster") if clusters else []
    key = "cluster" if clusters and "cluster" in frame.extras else "id"
    if terms:
        written = cast(Call, frame.terms.variables[terms[0]]).values[0]
    elif key in frame.extras:
        written = frame.expressions[key]
    else:
        return None
    value: Any = evaluate(written, frame.table.columns, None, frame.table.dated)
    value = value if rows is None else value[rows]
    if not isinstance(value, np.ndarray):
        value = (value if isinstance(value, Factor) else as_factor(value)).labels()
    elif not (value > np.floor(value)).any() and np.nanmax(np.abs(value)) < 2**53:
        value = pd.array(value, "Int64") if np.isnan(value).any() else value.astype(np.int64)
    return pd.Index(value, name=written.id if isinstance(written, Name) else "(id)")


def _collapsed(values: Floats, curve: Integers, ids: pd.Index) -> tuple[Floats, Integers, pd.Index]:
    codes, distinct = pd.factorize(ids)
    own = np.empty(len(distinct), dtype=np.intp)
    own[codes] = curve
    if (apart := own[codes] != curve).any():
        raise InputError(
            f"{ids.name} {ids[np.argmax(apart)]} is in more than one curve, so its rows cannot be "
            "added up. Pass collapse=False."
        )
    sums = [np.bincount(codes, column) for column in values.reshape(len(values), -1).T]
    return np.transpose(sums).reshape(-1, *values.shape[1:]), own, distinct.rename(ids.name)
