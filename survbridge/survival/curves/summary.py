"""The life table of a set of curves, at their event times or at chosen ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, warn
from survbridge.results.base import Result
from survbridge.results.printing import format_number, format_table
from survbridge.survival.curves.layout import CurveLayout, as_matrix
from survbridge.survival.histories import INITIAL_STATE

_COUNTS = ("n_event", "n_censor", "n_enter")
_ESTIMATES = ("surv", "pstate", "std_err", "lower", "upper", "cumhaz", "std_chaz")
_HAZARDS = ("cumhaz", "std_chaz")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveSummary(Result):
    """The result of ``summary()`` on curves.

    The estimates, limits and counts are named as in the curves, with a value for each of ``time``.

    Attributes
    ----------
    time : numpy.ndarray
        The times, curve after curve.
    surv, pstate : numpy.ndarray
        The survival, or the probability of each of ``states``. The other is None.
    std_err : numpy.ndarray
        Unlike the fit's, always the standard error of ``surv`` or ``pstate``.
    lower, upper : numpy.ndarray
        The pointwise limits.
    n_risk, n_event, n_censor, n_enter : numpy.ndarray
        Those at risk, and the events, censorings and entries since the row before.
    strata : numpy.ndarray
        The label of each row's stratum, or None.
    table : pandas.Series or pandas.DataFrame
        Each curve's counts, restricted mean and median.
    rmean_endtime : numpy.ndarray
        Where each restricted mean ends.
    caution : str
        Why the limits are rough, or None.
    """

    n: Integers
    n_id: Integers | None = None
    time: Floats
    n_risk: Floats
    n_event: Floats
    n_censor: Floats
    n_enter: Floats | None = None
    n_transition: Floats | None = None
    surv: Floats | None = None
    pstate: Floats | None = None
    std_err: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    cumhaz: Floats | None = None
    std_chaz: Floats | None = None
    strata: np.ndarray | None
    states: tuple[str, ...] | None
    conf_int: float | None
    conf_type: str | None
    table: pd.Series | pd.DataFrame
    rmean_endtime: Floats | None
    caution: str | None = None
    _columns: tuple[str, ...]
    _strata_labels: tuple[str, ...]
    _heading: str
    _fit_caution: str | None = None
    _picked_columns: tuple[int, ...] | None = None
    _row_labels: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each time of each curve."""
        if self._fit_caution:
            warn(self._fit_caution)
        return tidy_curves(self, self.strata, self._columns, self._picked_columns, self._row_labels)

    def _describe(self) -> str:
        estimate = np.asarray(self.pstate if self.surv is None else self.surv)
        if not self._row_labels:
            return self._heading + self._blocks(as_matrix(estimate), "")
        blocks = (
            self._blocks(estimate[:, k], f"data {row}") for k, row in enumerate(self._row_labels)
        )
        return self._heading + "\n\n".join(blocks)

    def _blocks(self, estimate: Floats, title: str) -> str:
        table = self._printed_columns(estimate)
        # R rounds times to three digits too, which can print two rows with one time.
        digits = dict.fromkeys(table.columns, 3) | {"time": 7}
        if self.strata is None:
            return f"{' ' * 16}{title}\n" * bool(title) + _format_rows(table, digits)
        title = f", {title}" * bool(title)
        blocks = [
            f"{' ' * 16}{label}{title}\n{_format_rows(table[self.strata == label], digits)}"
            for label in self._strata_labels
        ]
        return "\n\n".join(blocks)

    def _printed_columns(self, estimate: Floats) -> pd.DataFrame:
        shown = {"time": self.time}
        shown |= {
            "n.risk": as_matrix(self.n_risk).sum(1),
            "n.event": as_matrix(self.n_event).sum(1),
        }
        if self.n_enter is not None:
            shown["censored"] = as_matrix(self.n_censor).sum(1)
        if estimate.shape[1] > 1:
            names = [f"Pr({state})" for state in self.states or ()]
            names = names or [f"survival{k + 1}" for k in range(estimate.shape[1])]
            return pd.DataFrame(shown | dict(zip(names, estimate.T, strict=True)), copy=False)
        level = format_number(100 * (self.conf_int or 0))
        parts = {
            "P" if self.states else "survival": estimate,
            "std.err": self.std_err,
            f"lower {level}% CI": self.lower,
            f"upper {level}% CI": self.upper,
        }
        return pd.DataFrame(shown | {k: v.ravel() for k, v in parts.items() if v is not None})


def _format_rows(table: pd.DataFrame, digits: Mapping[str, int]) -> str:
    lines = format_table(table, digits, row_names=False).split("\n")
    return "\n".join(f" {line}" for line in lines)


def tidy_curves(
    curves: Any,
    strata: np.ndarray | None,
    columns: Sequence[str],
    picked: Sequence[int] | None,
    rows: Sequence[str] = (),
) -> pd.DataFrame:
    """Lay out the components of a fit or its summary in long form.

    ``picked`` has the places of the columns among the call's. ``rows`` labels the rows of new data,
    if the estimates have those as well as states.
    """
    states, size, depth = getattr(curves, "states", None), len(curves.time), len(rows) or 1
    repeats = (len(columns) or 1) * depth
    table = {} if strata is None else {"strata": np.tile(strata, repeats)}
    if rows:
        table["curve"] = np.tile(np.repeat(np.array(rows, dtype=object), size), len(columns))
    if columns:
        labels = np.array(columns, dtype=object)
        table["state" if states else "curve"] = np.repeat(labels, size * depth)
    for name in ("time", "n_risk", *_COUNTS, *_ESTIMATES):
        values = getattr(curves, name, None)
        # The cumulative hazards of competing risks belong to transitions, not to states.
        if values is not None and not (states and name in _HAZARDS):
            # Picking states keeps every column of these counts, as in R.
            if values.ndim == 2 and states and name in ("n_censor", "n_enter") and picked:
                values = values[:, list(picked)]
            if values.ndim == 2 and rows:
                values = np.repeat(values, depth, axis=1)
            table[name] = np.tile(values, repeats) if values.ndim == 1 else values.ravel("F")
    return pd.DataFrame(table, copy=True)


def r_data_frame(fit: CurveLayout, parts: Mapping[str, Any]) -> pd.DataFrame:
    """Lay out a life table with the columns of R's ``summary(data.frame = TRUE)``."""
    states = getattr(fit, "states", None)
    picked, rows = fit._picked[1], fit._row_labels()
    if states and parts["n_censor"].ndim == 1:
        first = np.array(states) == INITIAL_STATE
        parts, picked = {**parts, "n_censor": np.outer(parts["n_censor"], first)}, None
    curves = SimpleNamespace(**parts, states=states)
    long = tidy_curves(curves, parts["strata"], fit._columns, picked, rows)
    order = ["time", "n_risk", "n_event", "n_censor", "surv", "pstate", "cumhaz", "std_err"]
    order += ["std_chaz", "lower", "upper", "strata", "state", "curve"]
    table = long[[name for name in order if name in long]]
    labels = {"strata": fit._strata_labels(), "state": fit._columns, "curve": rows or fit._columns}
    table = table.astype({k: pd.CategoricalDtype(v) for k, v in labels.items() if k in table})
    if (covariates := fit._covariates()) is None:
        return table
    if fit._columns:
        places = table["curve"].cat.codes.to_numpy()
    elif len(covariates) > 1:
        places = table["strata"].cat.codes.to_numpy()
    else:
        places = np.zeros(len(table), dtype=int)
    parts_of_table = [table.drop(columns="curve", errors="ignore"), covariates.iloc[places]]
    return pd.concat([part.reset_index(drop=True) for part in parts_of_table], axis=1)


def life_table(
    fit: CurveLayout, times: Floats | None, censored: bool, extend: bool, summed: bool
) -> dict[str, Any]:
    """Return the components of a summary that have one row for each time."""
    pieces = []
    for stratum, rows in enumerate(fit._spans()):
        own = fit.time[rows]
        if times is not None:
            wanted = times if extend else times[times <= own.max(initial=-np.inf)]
        else:
            wanted = own if censored else own[as_matrix(fit.n_event[rows]).any(axis=1)]
        pieces.append(_values_at(fit, stratum, rows, wanted, summed))
    sizes, parts = [len(piece["time"]) for piece in pieces], {}
    for name in list(pieces[0]):  # one at a time, so that many curves are not held twice
        parts[name] = np.concatenate([piece.pop(name) for piece in pieces])
    if times is not None and not len(parts["time"]):
        raise InputError(
            f"None of times lies within the curves, which run from {fit._origin:g} to "
            f"{fit.time.max(initial=fit._origin):g}. For later times, pass extend=True."
        )
    if fit.logse and "std_err" in parts:
        with np.errstate(invalid="ignore"):
            parts["std_err"] *= parts[fit._estimate_name]
    labels = np.array(fit._strata_labels(), dtype=object)
    return parts | {"strata": np.repeat(labels, sizes) if len(labels) else None}


def _values_at(
    fit: CurveLayout, stratum: int, rows: slice, times: Floats, summed: bool
) -> dict[str, Floats]:
    """Read one stratum at ``times``. The number at risk is that of the curve's next time."""
    own = fit.time[rows]
    passed = np.searchsorted(own, times, side="right")
    values = {
        "time": times,
        "n_risk": _padded(fit.n_risk[rows], 0)[1:][np.searchsorted(own, times)],
    }
    for name in (*_COUNTS, "n_transition"):
        if (counts := getattr(fit, name, None)) is None:
            continue
        padded = _padded(counts[rows], 0)
        if summed:
            values[name] = np.add.reduceat(padded[1:], np.append(0, passed))[:-1]
            values[name][np.diff(passed, prepend=0) == 0] = 0
        else:
            values[name] = padded[passed]
    before = fit._before(stratum)
    for name in _ESTIMATES:
        if (estimates := getattr(fit, name, None)) is not None:
            values[name] = found = np.empty((len(times), *estimates.shape[1:]))
            if len(own):
                found[:] = estimates[rows][passed - 1]
            found[passed == 0] = before.get(name, 0)
    return values


def _padded(values: Floats, before: Any) -> Floats:
    """Put a row of ``before`` ahead of the values, and a row of zeros after them."""
    padded = np.zeros((len(values) + 2, *values.shape[1:]))
    padded[:1], padded[1:-1] = before, values
    return padded
