"""Survival curves and the baseline hazard of a Cox model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, probability, strict, time, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.results.call import Invocation
from survbridge.rsyntax.nodes import Name
from survbridge.survival.cox.aggregate import averaged
from survbridge.survival.cox.baseline import BATCH_POINTS, Baseline
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.cox.subjects import (
    Subjects,
    check_frailty,
    reference_subjects,
    subjects_to_follow,
)
from survbridge.survival.curves.limits import CONF_TYPES, confidence_limits
from survbridge.survival.curves.result import SurvFit

_MOST_AT_ONCE = 2**20  # points
# R's older names for pairs of stype and ctype.
_TYPES = {
    "kalbfleisch-prentice": (1, 1), "aalen": (2, 1), "efron": (2, 2), "kaplan-meier": (1, 1),
    "breslow": (2, 1), "fleming-harrington": (2, 2), "greenwood": (2, 1), "tsiatis": (2, 1),
    "exact": (2, 1),
}  # fmt: skip
_SUMMARY_COLUMNS = (
    "time", "n_risk", "n_event", "n_censor", "surv", "cumhaz", "std_err", "std_chaz", "lower",
    "upper", "strata",
)  # fmt: skip


@strict
def cox_survfit(
    formula: CoxPH,
    newdata: Any = None,
    se_fit: bool = True,
    conf_int: float = 0.95,
    individual: bool = False,
    stype: int | None = None,
    ctype: int | None = None,
    conf_type: str = "log",
    censor: bool = True,
    start_time: Any = None,
    id: Any = None,
    influence: bool = False,
    na_action: str = "pass",
    type: str | None = None,
    time0: bool = False,
    *,
    use_index: bool = False,
    path_origin: str = "zero",
) -> CoxCurves:
    """Do the work of ``survfit(fit, newdata)``: predict a survival curve for each new row.

    The variance of the cumulative hazard is Tsiatis's (1981), with the fit's ``var``.
    """
    fit = formula
    fit._frame.refuse_tt("A curve")
    if influence is not False:
        raise UnsupportedError("survfit() does not support influence for a Cox model.")
    if flag("time0", time0):
        warn("time0 adds no row to the curves of a Cox model, as in R. Use summary(times=[0]).")
    if start_time is not None:
        start_time = time("start_time", start_time, fit._frame.in_days)
    options: dict[str, Any] = {
        "se_fit": flag("se_fit", se_fit),
        "conf_int": probability("conf_int", conf_int),
        "conf_type": choice("conf_type", conf_type, CONF_TYPES),
        "censor": flag("censor", censor),
        "start_time": start_time,
        "use_index": flag("use_index", use_index),
        "path_origin": choice("path_origin", path_origin, ("zero", "start")),
    }
    product_limit, efron = _estimators(fit, stype, ctype, type)
    if newdata is None and any(len(term) > 1 for term in fit._frame.terms.terms):
        warn(
            "The model has interactions, so the curve at the means of its columns describes no "
            "one. Give newdata."
        )
    subjects = subjects_to_follow(
        fit, newdata, id, flag("individual", individual), na_action, use_index
    )
    from_start = options["path_origin"] == "start"
    if from_start and subjects.paths.start is None:
        raise InputError("path_origin is for curves along a path, which need id.")
    baseline = Baseline(fit, efron, start_time, censor)
    paths, width = subjects.paths, len(subjects.columns)
    surv = baseline.cumhaz(paths, product_limit)
    # Large curves are mostly read for surv, so their cumhaz waits until it is asked for.
    deferred = len(surv) > _MOST_AT_ONCE
    estimates = {}
    if not deferred:
        estimates["cumhaz"] = baseline.cumhaz(paths) if product_limit else surv.copy()
    estimates["surv"] = np.exp(np.negative(surv, out=surv), out=surv)
    if se_fit:
        estimates["std_err"] = errors = baseline.std_err(paths, product_limit)
        if not product_limit:
            estimates["std_chaz"] = errors
        if options["conf_type"] != "none":
            estimates |= _limits(surv, errors, options["conf_type"], conf_int)
    # The columns share their times and counts.
    parts = baseline.counts(paths.head(len(paths.x) // (width or 1)), from_start)
    parts |= {name: _by_column(values, width) for name, values in estimates.items()}
    if "lower" in parts:
        parts |= {"conf_int": options["conf_int"], "conf_type": options["conf_type"]}
    sizes, labels = parts.pop("sizes"), subjects.labels
    if labels is not None and not parts["n"].all():
        empty = listing(compress(labels, parts["n"] == 0))
        warn(f"start_time leaves no subject for {empty}, so such a curve's summaries mean nothing.")
    given = {"formula": fit.call, "newdata": None if newdata is None else Name("newdata")}
    given |= {"id": subjects.id, "stype": stype, "ctype": ctype, "type": type}  # type: ignore[dict-item]
    call = Invocation.of(
        cox_survfit, given | options, fit.call.table, positional=1, rows_used=fit.n
    )
    whole_lives = subjects.paths.start is None
    curves = CoxCurves(
        call=replace(call, function="survfit"),
        **parts,
        strata=None if labels is None else pd.Series(sizes, index=labels),
        start_time=start_time,
        # R's Cox curves do not take start_time as their t0.
        _t0=None if start_time is None else float(parts["time"].min(initial=0)),
        _columns=subjects.columns,
        _entries=_entries(fit, subjects.paths.stratum[: len(sizes)]) if whole_lives else (),
        _subjects=subjects,
        _model=fit,
        _efron=efron,
    )
    if deferred:
        del vars(curves)["cumhaz"]
    return curves


@strict
def basehaz(
    fit: CoxPH, newdata: Any = None, centered: bool = True, *, use_index: bool = False
) -> pd.DataFrame:
    """Return the cumulative baseline hazard of a Cox model.

    The estimate is Breslow's, with Efron's correction for ties if the fit has it.
    ``survfit(fit, newdata)`` adds standard errors and limits.

    Parameters
    ----------
    fit : CoxPH
        The result of ``coxph``.
    newdata : DataFrame or dict
        Covariates. Each row gets its own hazard, in place of the baseline.
    centered : bool
        Without ``newdata``, take the covariates in ``fit.means``; if false, take covariates of
        zero.
    use_index : bool
        Name the rows of ``newdata`` by their own labels, as in ``survfit``.

    Returns
    -------
    pandas.DataFrame
        The columns ``hazard``, ``time`` and any ``strata``. Several rows of ``newdata`` get a
        column each, unless each names its stratum.

    References
    ----------
    Breslow (1974). Covariance analysis of censored survival data. Biometrics 30, 89–99.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> sb.basehaz(fit).head(2).round(4)
       hazard  time
    0  0.0805   1.0
    1  0.1680   2.0
    """
    if not isinstance(fit, CoxPH) or fit.call.function == "clogit":
        raise InputError(f"basehaz() takes a coxph() fit, not {type(fit).__name__}.")
    if flag("centered", centered) or newdata is not None:
        curves = cox_survfit(fit, newdata, se_fit=False, use_index=use_index)
        hazard, times, strata = np.asarray(curves.cumhaz), curves.time, curves.strata
        names = [f"hazard.{label}" for label in curves._columns] or ["hazard"]
    else:
        check_frailty(fit, None)
        subjects = reference_subjects(fit, np.zeros(len(fit.means)))
        baseline = Baseline(fit, fit.method == "efron")
        parts = baseline.counts(subjects.paths)
        hazard, times, names = baseline.cumhaz(subjects.paths), parts["time"], ["hazard"]
        strata = None if subjects.labels is None else pd.Series(parts["sizes"], subjects.labels)
    table = pd.DataFrame(hazard, columns=names, copy=True).assign(time=times)
    if strata is not None:
        codes = np.repeat(np.arange(len(strata)), strata)
        table["strata"] = pd.Categorical.from_codes(codes, strata.index)
    return table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxCurves(SurvFit):
    """The result of ``survfit`` on a Cox model.

    It has the components of ``SurvFit``. The counts are those of the fitted data.

    Attributes
    ----------
    surv, cumhaz : numpy.ndarray
        The predicted curves, with a column for each row of ``newdata``. Rows that name their
        strata, and paths, are pasted end to end instead.
    """

    _subjects: Subjects
    _model: CoxPH
    _groups: pd.DataFrame | None = None  # of averaged curves
    _efron: bool = False

    @cached_property  # type: ignore[misc]
    def cumhaz(self) -> Floats:  # type: ignore[override]
        """The cumulative hazards. Only curves that were made without them get this far."""
        censor = self.call.arguments.get("censor", True)
        baseline = Baseline(self._model, self._efron, self.start_time, censor)
        return _by_column(baseline.cumhaz(self._subjects.paths), len(self._columns))

    @property
    def newdata(self) -> pd.DataFrame | None:
        """The rows of ``newdata`` that these curves are for, under their own labels."""
        rows, owners = self._subjects.rows, self._subjects.owners
        strata, columns = self._picked
        if self._groups is not None and len(self._groups):
            return self._groups if columns is None else self._groups.iloc[list(columns)]
        if rows is None or self._groups is not None:
            return None
        if owners is not None:
            return rows if strata is None else rows[np.isin(owners, strata)]
        picked = columns if self._subjects.columns or len(rows) == 1 else strata
        return rows if picked is None else rows.iloc[list(picked)]

    @strict
    def aggregate(self, by: Any = None, FUN: Any = "mean") -> CoxCurves:
        """Average the curves over the rows of ``newdata``, which gives adjusted curves.

        Parameters
        ----------
        by : str, array-like, dict or DataFrame
            A group for each row; the name of a column of ``newdata``; or a list, dict or table of
            those. By default all rows are averaged together.
        FUN : str or callable
            "mean", "median", "min" or "max", or a function of the rows' values at one time.

        Returns
        -------
        CoxCurves
            Curves with a column for each group, and the groups as ``newdata``. As in R, they have
            no errors, limits or cumulative hazard.

        Notes
        -----
        With a copy of every subject in each arm as ``newdata``, the mean of S(t | arm, x) over x is
        the directly adjusted curve (Makuch, 1982, Journal of Chronic Diseases 35, 437–443).

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
        >>> curves = sb.survfit(fit, {"group": ["Control", "Treatment"]})
        >>> curves.aggregate().surv[:2].round(3).tolist()
        [0.953, 0.906]
        """
        surv, groups, labels = averaged(self, by, FUN)
        lost: Any = dict.fromkeys(
            ["cumhaz", "std_err", "std_chaz", "lower", "upper", "conf_int", "conf_type"]
        )
        picked = (self._picked[0], None)
        return replace(self, **lost, surv=surv, _groups=groups, _columns=labels, _picked=picked)

    def _exits(self, stratum: int) -> tuple[Floats, Floats]:
        if self.call.arguments.get("censor", True) or self._subjects.paths.start is not None:
            return super()._exits(stratum)
        # These curves list no censoring, so the next listed time has too few at risk.
        line, weights = self._model._timeline, self._model.weights
        code = self._subjects.paths.stratum[(self._picked[0] or range(len(self.n)))[stratum]]
        own = np.full(self._model.n, True) if line.strata is None else line.strata == code
        times = np.unique(line.y.time[own])

        def from_then(ends: Floats) -> Floats:
            place = np.searchsorted(times, ends[own], side="right")
            sums = np.bincount(place, None if weights is None else weights[own], len(times) + 1)
            return np.cumsum(sums[::-1])[-2::-1]

        waiting = 0 if line.y.start is None else from_then(line.y.start)
        return times, from_then(line.y.time) - waiting

    def _covariates(self) -> pd.DataFrame | None:
        # As in R, a summary lists the covariates only if the curves are columns of a matrix.
        if not self._columns or (rows := self.newdata) is None:
            return None
        return rows.rename(columns=lambda name: f"{name}.1" if name in _SUMMARY_COLUMNS else name)


def _by_column(values: Floats, width: int) -> Floats:
    return values.reshape(width, len(values) // width).T if width else values


def _limits(surv: Floats, errors: Floats, conf_type: str, conf_int: float) -> dict[str, Floats]:
    """Find the limits piece by piece, since each takes several working arrays."""
    lower, upper = np.empty_like(surv), np.empty_like(surv)
    for start in range(0, len(surv), BATCH_POINTS):
        part = slice(start, start + BATCH_POINTS)
        lower[part], upper[part] = confidence_limits(surv[part], errors[part], conf_type, conf_int)
    return {"lower": lower, "upper": upper}


def _entries(fit: CoxPH, strata: Integers) -> tuple[tuple[Floats, Floats], ...]:
    """Return the times at which the fit's rows enter each of ``strata``, and their weights."""
    line = fit._timeline
    if line.y.start is None:
        return ()
    weights = np.ones(fit.n) if fit.weights is None else fit.weights
    codes = np.zeros(fit.n, dtype=np.intp) if line.strata is None else line.strata
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    each = [(line.y.start[own], weights[own]) for own in rows]
    return tuple(each[k] for k in strata)


def _estimators(fit: CoxPH, stype: Any, ctype: Any, name: str | None) -> tuple[bool, bool]:
    """Tell whether the curve is a product, and whether the hazard is corrected for ties."""
    if name is not None:
        if stype is not None or ctype is not None:
            raise InputError("Give either type, or stype and ctype.")
        stype, ctype = _TYPES[choice("type", name, list(_TYPES))]
    product_limit = stype is not None and whole("stype", stype, 1, 2) == 1
    if ctype is None:
        return product_limit, fit.method == "efron" and not product_limit
    if whole("ctype", ctype, 1, 2) == 2 and product_limit:
        raise UnsupportedError("ctype=2 needs stype=2: the product-limit curve has its own ties.")
    return product_limit, ctype == 2
