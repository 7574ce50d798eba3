"""Survival curves and the baseline hazard of a Cox model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, number, probability, strict, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.table import Source, Table
from survbridge.frame.values import Vector, as_factor, missing
from survbridge.results.call import Invocation
from survbridge.rsyntax.nodes import Name, variable_names
from survbridge.survival.cox.baseline import Baseline, Paths
from survbridge.survival.cox.design import covariates, has_stratum_effects
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.curves.limits import CONF_TYPES, confidence_limits
from survbridge.survival.curves.result import SurvFit
from survbridge.survival.regression.prediction import rows_to_predict, strata_codes

# R's older names for pairs of stype and ctype.
_TYPES = {
    "kalbfleisch-prentice": (1, 1), "aalen": (2, 1), "efron": (2, 2), "kaplan-meier": (1, 1),
    "breslow": (2, 1), "fleming-harrington": (2, 2), "greenwood": (2, 1), "tsiatis": (2, 1),
    "exact": (2, 1),
}  # fmt: skip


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
    start_time: float | None = None,
    id: Any = None,
    influence: bool = False,
    na_action: str = "pass",
    type: str | None = None,
) -> CoxCurves:
    """Do the work of ``survfit(fit, newdata)``: predict a survival curve for each new row.

    The variance of the cumulative hazard is Tsiatis's (1981), with the fit's ``var``.
    """
    fit = formula
    if influence is not False:
        raise UnsupportedError("survfit() does not support influence for a Cox model.")
    options = {
        "se_fit": flag("se_fit", se_fit),
        "conf_int": probability("conf_int", conf_int),
        "conf_type": choice("conf_type", conf_type, CONF_TYPES),
        "censor": flag("censor", censor),
        "start_time": None if start_time is None else number("start_time", start_time),
    }
    product_limit, efron = _estimators(fit, stype, ctype, type)
    if newdata is None and any(len(term) > 1 for term in fit._frame.terms.terms):
        warn(
            "The model has interactions, so the curve at the means of its columns describes no "
            "one. Give newdata."
        )
    subjects = _subjects(fit, newdata, id, flag("individual", individual), na_action)
    baseline = Baseline(fit, efron, start_time, censor)
    parts = baseline.follow(subjects.paths, product_limit, se_fit)
    if subjects.columns:
        count = len(subjects.columns)
        for name, values in parts.items():
            by_column = values.reshape(count, len(values) // count).T
            shared = name.startswith("n") or name in ("time", "sizes")
            parts[name] = by_column[:, 0] if shared else by_column
    sizes, labels = parts.pop("sizes"), subjects.labels
    limits: dict[str, Any] = {}
    if se_fit:
        lower, upper = confidence_limits(
            parts["surv"], parts["std_err"], str(options["conf_type"]), conf_int
        )
        limits = {
            "std_chaz": None if product_limit else parts["std_err"],
            "lower": lower,
            "upper": upper,
        }
        if lower is not None:
            limits |= {"conf_int": options["conf_int"], "conf_type": options["conf_type"]}
    given = {"formula": fit.call, "newdata": None if newdata is None else Name("newdata")}
    given |= {"id": subjects.id, "stype": stype, "ctype": ctype, "type": type}  # type: ignore[dict-item]
    call = Invocation.of(
        cox_survfit, given | options, fit.call.table, positional=1, rows_used=fit.n
    )
    return CoxCurves(
        call=replace(call, function="survfit"),
        **parts,
        **limits,
        strata=None if labels is None else pd.Series(sizes, index=labels),
        start_time=start_time,
        _columns=subjects.columns,
        _newdata=subjects.table,
        _model=fit,
    )


@strict
def basehaz(fit: CoxPH, newdata: Any = None, centered: bool = True) -> pd.DataFrame:
    """Return the cumulative hazard of a Cox model: ``hazard``, ``time`` and any ``strata``.

    It is for the covariates in ``fit.means``, for covariates of zero if ``centered`` is false, or
    for each row of ``newdata``. The estimate is Breslow's, with Efron's correction for ties if the
    fit has it. ``survfit(fit, newdata)`` adds standard errors and limits.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> sb.basehaz(fit).head(2).round(4)
       hazard  time
    0  0.0805   1.0
    1  0.1680   2.0
    """
    if not isinstance(fit, CoxPH):
        raise InputError(f"basehaz() takes a coxph() fit, not {type(fit).__name__}.")
    if flag("centered", centered) or newdata is not None:
        curves = cox_survfit(fit, newdata, se_fit=False)
        hazard, time, strata = np.asarray(curves.cumhaz), curves.time, curves.strata
        names = [f"hazard.{label}" for label in curves._columns] or ["hazard"]
    else:
        subjects = _reference_subjects(fit, np.zeros(len(fit.means)))
        parts = Baseline(fit, fit.method == "efron").follow(subjects.paths, False, False)
        hazard, time, names = parts["cumhaz"], parts["time"], ["hazard"]
        strata = None if subjects.labels is None else pd.Series(parts["sizes"], subjects.labels)
    table = pd.DataFrame(hazard, columns=names, copy=True).assign(time=time)
    if strata is not None:
        codes = np.repeat(np.arange(len(strata)), strata)
        table["strata"] = pd.Categorical.from_codes(codes, strata.index)
    return table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxCurves(SurvFit):
    """The result of ``survfit`` on a Cox model. The counts are those of the fitted data."""

    _newdata: Table | None
    _model: CoxPH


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


@dataclass(frozen=True, eq=False)
class _Subjects:
    """Whom the curves are for. ``labels`` names those pasted end to end, within each column."""

    paths: Paths
    labels: list[str] | None
    columns: tuple[str, ...] = ()
    table: Table | None = None
    id: Name | None = None


def _subjects(fit: CoxPH, newdata: Any, id: Any, individual: bool, na_action: str) -> _Subjects:
    terms = fit._frame.terms
    if newdata is None:
        if id is not None or individual:
            raise InputError("id needs newdata, with the path of each subject's covariates.")
        if has_stratum_effects(fit._frame):
            raise InputError("A model with a covariate for each stratum needs newdata.")
        return _reference_subjects(fit, fit.means.to_numpy())
    source, followed = Source(newdata), id is not None or individual
    if followed and fit._timeline.y.start is None:
        raise InputError("id describes covariates that change, which needs (start, stop] data.")
    needed = [name for k in terms.calling("strata") for name in variable_names(terms.variables[k])]
    placed = followed or any(name in source for name in needed)
    frame = rows_to_predict(fit._frame, newdata, na_action, response=followed, strata=placed)
    if not len(frame):
        raise InputError("newdata has no complete rows.")
    if followed:
        return _followed_subjects(
            fit, frame, source, np.ones(len(frame.table)) if id is None else id
        )
    if len(frame.omitted) and frame.na_action != "omit":
        warn(f"Row {frame.omitted[0] + 1} of newdata has a missing value; such rows get no curve.")
    x, offset, names = covariates(frame), _offsets(frame), row_names(frame.table)
    names = names if frame.kept is None else [names[row] for row in frame.kept]
    if placed:
        paths = Paths(x, offset, _codes(fit, frame), np.arange(len(x)))
        return _Subjects(paths, names, table=frame.table)
    columns = tuple(names) if len(names) > 1 else ()
    return replace(_in_every_stratum(fit, x, offset), columns=columns, table=frame.table)


def row_names(table: Table) -> list[str]:
    """Name rows by their labels if these are distinct words, and else count from 1, as R does."""
    index = table.index
    if index.inferred_type == "string" and index.is_unique:
        return list(index)
    return [str(place) for place in range(1, len(index) + 1)]


def _offsets(frame: ModelFrame) -> Floats:
    offset = frame.offset()
    return np.zeros(len(frame)) if offset is None else offset


def _codes(fit: CoxPH, frame: ModelFrame) -> Integers:
    codes = strata_codes(fit._frame, frame)
    return np.zeros(len(frame), dtype=np.intp) if codes is None else codes


def _reference_subjects(fit: CoxPH, x: Floats) -> _Subjects:
    offset = np.average(_offsets(fit._frame), weights=fit.weights)
    return _in_every_stratum(fit, x[None, :], np.array([offset]))


def _in_every_stratum(fit: CoxPH, x: Floats, offset: Floats) -> _Subjects:
    strata = fit._frame.strata()
    count = 1 if strata is None else len(strata.levels)
    rows, codes = np.divmod(np.arange(len(x) * count), count)
    paths = Paths(x[rows], offset[rows], codes, np.arange(len(rows)))
    return _Subjects(paths, None if strata is None or count == 1 else list(strata.levels))


def _followed_subjects(fit: CoxPH, frame: ModelFrame, source: Source, id: Any) -> _Subjects:
    """Join the rows of each ``id``, in their order, into one path."""
    name = id if isinstance(id, str) else "(id)"
    values: Vector = source.table([id]).columns[id] if isinstance(id, str) else id
    table = frame.table.with_column(name, values)
    gaps = np.union1d(frame.omitted, np.flatnonzero(missing(table.columns[name])))
    if len(gaps):
        raise InputError(
            f"Row {gaps[0] + 1} of newdata has a missing value, so its path is broken."
        )
    groups = as_factor(table.columns[name])
    subject, seen = pd.factorize(groups.codes)
    y, order = frame.response("survfit", ["counting"]), np.argsort(subject, kind="stable")
    parts = covariates(frame), _offsets(frame), _codes(fit, frame), subject, y.start, y.time
    paths = Paths(*(np.asarray(part)[order] for part in parts))
    labels = [groups.levels[code] for code in seen] if len(seen) > 1 else None
    return _Subjects(paths, labels, table=table, id=Name(name))
