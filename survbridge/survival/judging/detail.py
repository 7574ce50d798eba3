"""``coxph_detail``: what each event time adds to a Cox model's score and information."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict
from survbridge.arrays import Floats, Integers
from survbridge.errors import UnsupportedError
from survbridge.frame.limits import check_expansion
from survbridge.results.base import Result
from survbridge.results.printing import format_table
from survbridge.survival.cox.likelihood import CoxData, Hazard
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.judging.inputs import check_cox

_BY_TIME = ("time", "nevent", "nrisk", "hazard", "varhaz")


@strict
def coxph_detail(object: CoxPH, riskmat: bool = False, rorder: str = "data") -> CoxDetail:
    """Split a Cox model's score, information and baseline hazard by event time.

    At a time with one event, the score is that subject's covariates less their mean over the risk
    set, and the information is their variance there, both weighted by exp(x b). Tied events follow
    the fit's method (Therneau and Grambsch, 2000, ch. 3).

    Parameters
    ----------
    object : CoxPH
        A Cox model with Efron's or Breslow's ties.
    riskmat : bool
        Also return who is at risk when, as a matrix of rows by times.
    rorder : str
        The order of the rows of ``x``, ``y`` and ``riskmat``: that of the "data", or by stratum and
        "time", with events before censorings.

    Returns
    -------
    CoxDetail
        ``score``, ``imat``, ``means`` and ``hazard`` at each ``time``. The scores sum to 0, and the
        information to the inverse of the variance.

    References
    ----------
    Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer,
    chapter 3.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
    >>> detail = sb.coxph_detail(fit)
    >>> detail.nrisk[:3].tolist(), bool(abs(detail.imat.sum() * fit.var[0, 0] - 1) < 1e-8)
    ([42, 40, 38], True)
    """
    fit = object
    check_cox(fit, "coxph_detail")
    if fit.method == "exact":
        raise UnsupportedError("coxph_detail() does not support exact ties. Refit with 'efron'.")
    by_time = choice("rorder", rorder, ("data", "time")) == "time"
    line, names = fit._timeline, fit.coefficients.index
    check_expansion(len(line), len(names) ** 2, "The information at each event time")
    if flag("riskmat", riskmat):
        check_expansion(fit.n, len(line), f"riskmat, for {len(line):,} event times,")
    design = fit._design()
    data, hazard = design.data, design.data.at(fit._beta)
    at_risk, events = (counts.astype(np.intp) for counts in line.sums(np.ones(fit.n)))
    means, score, information = _moments(data, hazard, events)
    # The risk scores are about each stratum's own means, so they are moved to the fit's.
    shift = (design.centres - fit.means.to_numpy()) @ fit._beta + design.offset_centres
    unit = np.exp(shift + hazard.level)[line.stratum]
    keys = (~line.event, line.y.time) + (() if line.strata is None else (line.strata,))
    order = np.lexsort(keys) if by_time or fit.weights is not None else np.empty(0, np.intp)
    rows = order if by_time else slice(None)
    slots, index, strata = np.arange(len(line)), fit._frame.index, fit._frame.strata()
    weighted = fit.weights is not None

    def table(values: Floats) -> Any:
        return _narrowed(pd.DataFrame(values, line.time, names))

    return CoxDetail(
        time=line.time,
        means=table(means + design.centres[line.stratum]),
        nevent=events,
        nrisk=at_risk,
        hazard=hazard.increment / unit,
        score=table(score),
        imat=information[0, 0] if len(names) == 1 else information,
        varhaz=(hazard.increment_deviation() / unit) ** 2 * data.deaths / events,
        wtrisk=hazard.total * unit,
        y=_response(fit).iloc[rows],
        x=_narrowed(fit.x.iloc[rows]),
        strata=None if strata is None else _counts(line.stratum, strata.levels),
        riskmat=((line.first[rows, None] <= slots) & (slots < line.end[rows, None])).astype(np.intp)
        if riskmat
        else None,
        sortorder=order if by_time and riskmat else None,
        weights=pd.Series(data.weights[order], index[order]) if weighted else None,
        nevent_wt=data.deaths if weighted else None,
        nrisk_wt=hazard.total * unit if weighted else None,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxDetail(Result):
    """The result of ``coxph_detail``, by stratum and event time.

    As in R, a model with one coefficient has vectors for ``means``, ``score``, ``imat`` and ``x``.

    Attributes
    ----------
    time, nevent, nrisk : numpy.ndarray
        Each event time, with its numbers of events and of rows at risk.
    means : pandas.DataFrame or pandas.Series
        The mean covariates of those at risk, weighted by risk; a row for each time.
    score, imat
        Each time's part of the score, and of the information (in the last axis).
    hazard, varhaz : numpy.ndarray
        The step in the cumulative hazard and its variance, for the covariates in ``fit.means`` and
        an offset of 0.
    wtrisk : numpy.ndarray
        The sum of the risk scores times the case weights, relative to that same subject.
    x, y
        The model matrix, and the response with a start even if the fit has none.
    strata : pandas.Series
        The number of times in each stratum, or None.
    riskmat : numpy.ndarray
        If asked for, 1 where a row of the data is at risk at a time.
    sortorder : numpy.ndarray
        For a ``riskmat`` by time, the position from 0 that each row has in the fit.
    weights, nevent_wt, nrisk_wt
        With case weights, those in the order of time, their sum over the events, and ``wtrisk``
        again; else None.
    """

    time: Floats
    means: pd.DataFrame | pd.Series
    nevent: Integers
    nrisk: Integers
    hazard: Floats
    score: pd.DataFrame | pd.Series
    imat: Floats
    varhaz: Floats
    wtrisk: Floats
    y: pd.DataFrame
    x: pd.DataFrame | pd.Series
    strata: pd.Series | None
    riskmat: Integers | None
    sortorder: Integers | None
    weights: pd.Series | None
    nevent_wt: Floats | None
    nrisk_wt: Floats | None

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each event time, with the mean and the score of each covariate."""
        columns: dict[str, Any] = {name: getattr(self, name) for name in _BY_TIME}
        if self.strata is not None:
            columns = {"strata": self.strata.index.repeat(self.strata), **columns}
        for part in ("means", "score"):
            table = pd.DataFrame(getattr(self, part))
            columns |= {f"{part}.{name}": column.to_numpy() for name, column in table.items()}
        return pd.DataFrame(columns)

    def _describe(self) -> str:
        table = self.to_frame()
        for name in table.columns[table.columns.str.startswith(("means.", "score."))]:
            size = table[name].abs()  # a sum that cancels leaves only rounding error
            table[name] = table[name].where(size > 1e-13 * size.max(), 0.0)
        return format_table(table, row_names=False)


def _narrowed(table: pd.DataFrame) -> pd.DataFrame | pd.Series:
    return table.iloc[:, 0] if table.shape[1] == 1 else table


def _counts(codes: Integers, levels: tuple[str, ...]) -> pd.Series:
    return pd.Series(np.bincount(codes, minlength=len(levels)), list(levels))


def _response(fit: CoxPH) -> pd.DataFrame:
    """As in R, rows without a start get one that is before every time."""
    y, earliest = fit.y, fit.y.time.min()
    before_all = 2 * earliest - 1 if earliest < 0 else -1.0
    start = before_all if y.start is None else y.start
    return pd.DataFrame({"start": start, "stop": y.time, "status": y.status}, fit._frame.index)


def _moments(data: CoxData, hazard: Hazard, events: Integers) -> tuple[Floats, Floats, Floats]:
    """Return the means, score and information of each slot, by a step for each of its events."""
    line, width = data.timeline, data.x.shape[1]
    slot, starts = np.arange(len(line)).repeat(events), np.cumsum(events) - events
    gone = (np.arange(len(slot)) - starts[slot]) / events[slot] * data.efron

    def remaining(values: Floats) -> Floats:
        at_risk, dying = line.sums(values)
        return at_risk[slot] - gone * dying[slot]

    def averaged(by_step: Floats) -> Floats:
        return np.add.reduceat(by_step, starts) / events

    total = remaining(hazard.risk)
    by_step = [remaining(hazard.risk * column) / total for column in data.x.T]
    means = np.column_stack([averaged(mean) for mean in by_step])
    observed = np.column_stack([line.sums(data.weights * column)[1] for column in data.x.T])
    information = np.empty((width, width, len(line)))
    for j, k in itertools.combinations_with_replacement(range(width), 2):
        products = remaining(hazard.risk * data.x[:, j] * data.x[:, k]) / total
        variance = averaged(products - by_step[j] * by_step[k])
        information[j, k] = information[k, j] = data.deaths * variance
    return means, observed - data.deaths[:, None] * means, information
