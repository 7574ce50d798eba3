"""Fits as the tables of broom and survminer, with their names for the columns."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from survbridge.errors import UnsupportedError
from survbridge.frame.names import Unread
from survbridge.rcompat.factors import factor

_TESTS = {"log": "logtest", "sc": "sctest", "wald": "waldtest", "robust": "robscore"}
_OF_CURVE = {"se(rmean)": "rmean.std.error", "LCL": "conf.low", "UCL": "conf.high"}


def _kind(fit: Any, function: str, *kinds: str) -> str:
    if (kind := type(fit).__name__) not in kinds:
        raise UnsupportedError(f"{function}() of {kind} is not supported.")
    return kind


def tidy(
    fit: Any, exponentiate: bool = False, conf_int: bool = False, conf_level: float = 0.95
) -> pd.DataFrame:
    """broom's ``tidy`` of a regression, curves or ``survdiff``.

    As in broom, only a Cox model is exponentiated, and never its errors. The ``std.error`` of
    curves is that of the cumulative hazard.
    """
    kind = _kind(fit, "tidy", "CoxPH", "SurvReg", "SurvFit", "CoxCurves", "SurvDiff")
    if kind == "SurvDiff":
        counts = {"N": fit.n, "obs": fit.obs, "exp": fit.exp}
        totals = {k: np.reshape(np.asarray(v, float), (len(fit.n), -1)) for k, v in counts.items()}
        return pd.DataFrame(_levels(fit.n.index) | {k: v.sum(axis=1) for k, v in totals.items()})
    if kind in ("SurvFit", "CoxCurves"):
        return _tidy_curves(fit)
    table = fit.summary().coefficients if kind == "CoxPH" else fit.summary().table
    values = table.drop(columns=["exp(coef)", "(Naive SE)"], errors="ignore")
    values.columns = [
        "estimate", "std.error", *["robust.se"] * ("robust se" in table), "statistic", "p.value"
    ]  # fmt: skip
    if conf_int:
        limits = fit.confint(level=conf_level).reindex(table.index)
        values[["conf.low", "conf.high"]] = limits.to_numpy()
    if exponentiate and kind == "CoxPH":
        ratios = values.columns.intersection(["estimate", "conf.low", "conf.high"])
        values[ratios] = np.exp(values[ratios])
    return values.rename_axis("term").reset_index()


def _levels(labels: Any) -> dict[str, list[str]]:
    """Split labels such as "sex=1, stage=II" into a column for each variable."""
    rows = [[part.rpartition("=") for part in label.split(", ")] for label in labels]
    names = [name for name, _, _ in rows[0]]
    if any([name for name, _, _ in row] != names for row in rows) or not all(
        re.fullmatch(r"[^=]+", name) for name in names
    ):
        raise UnsupportedError(f"The label {labels[0]!r} cannot be split into its variables.")
    return {name: [row[k][2].strip() for row in rows] for k, name in enumerate(names)}


def _counts(fit: Any, needs_limits: bool = True) -> dict[str, Any]:
    if needs_limits and fit.lower is None:
        raise UnsupportedError("A table of curves needs their confidence limits.")
    names = ("time", "n.risk", "n.event", "n.censor")
    return {name: np.asarray(getattr(fit, name.replace(".", "_")), float) for name in names}


def _tidy_curves(fit: Any) -> pd.DataFrame:
    table = _counts(fit)
    parts = {"estimate": "surv", "std.error": "std_err", "conf.high": "upper", "conf.low": "lower"}
    for name, part in parts.items():
        values = np.asarray(getattr(fit, part)).reshape(len(fit.time), -1)
        labels = [""]
        if (count := values.shape[1]) > 1:  # R's errors alone have no names
            names = range(1, count + 1) if part == "std_err" else _curve_names(fit)
            labels = [f".{label}" for label in names]
        table |= {name + label: column for label, column in zip(labels, values.T, strict=True)}
    if fit.strata is not None:
        table["strata"] = np.repeat(fit.strata.index, fit.strata)
    return pd.DataFrame(table)


def _curve_names(fit: Any) -> list[str]:
    """Return R's row names of ``newdata``. pandas counts from 0 where R counts from 1."""
    return [name if isinstance(name, str) else str(name + 1) for name in fit.newdata.index]


def glance(fit: Any) -> pd.DataFrame:
    """broom's ``glance`` of a regression, a single curve or ``survdiff``."""
    from scipy import stats

    kind = _kind(fit, "glance", "CoxPH", "SurvReg", "SurvFit", "SurvDiff")
    row: dict[str, Any]
    if kind == "SurvDiff":
        row = {"statistic": fit.chisq, "df": fit.df, "p.value": fit.pvalue}
    elif kind == "SurvFit":
        if fit.strata is not None:
            raise UnsupportedError("glance() takes a single curve, as in R.")
        table = fit.summary().table
        row = {_OF_CURVE.get(name.lstrip("0123456789."), name): v for name, v in table.items()}
        row["nobs"] = np.sum(fit.n)
    elif kind == "SurvReg":
        gain = 2 * (fit.loglik[1] - fit.loglik[0])
        row = {"df": fit.df, "statistic": gain, **_criteria(fit), "df.residual": fit.df_residual}
        row["nobs"] = len(fit.linear_predictors)
        row["p.value"] = stats.chi2.sf(gain, fit.df - fit.idf) if fit.df > fit.idf else 1
    else:
        summary, row = fit.summary(), {"n": fit.n, "nevent": fit.nevent}
        for name, part in _TESTS.items():
            test = getattr(summary, part)
            found = (np.nan, np.nan) if test is None else (test["test"], test["pvalue"])
            row[f"statistic.{name}"], row[f"p.value.{name}"] = found
        row["statistic.wald"] = round(row["statistic.wald"], 2)  # as R's summary holds it
        row["r.squared"], row["r.squared.max"] = summary.rsq
        row["concordance"], row["std.error.concordance"] = summary.concordance
        row |= {**_criteria(fit), "nobs": fit.n}
    result = pd.DataFrame([row], dtype=float)
    if kind == "SurvReg":
        result.insert(0, "iter", [Unread("The number of iterations is not R's.")])
    return result


def _criteria(fit: Any) -> dict[str, float]:
    return {"logLik": fit.logLik(), "AIC": fit.AIC(), "BIC": fit.BIC()}


def surv_summary(fit: Any, data: pd.DataFrame | None = None) -> pd.DataFrame:
    """survminer's ``surv_summary``. ``data`` gives the levels of the grouping variables."""
    _kind(fit, "surv_summary", "SurvFit", "CoxCurves")
    curves = np.size(fit.surv) // len(fit.time)
    counts = _counts(fit, needs_limits=curves == 1)  # as in R, where several get NA for them
    table = {name: np.tile(values, curves) for name, values in counts.items()}
    for name in ("surv", "std.err", "upper", "lower"):
        part = getattr(fit, name.replace(".", "_"))
        table[name] = (
            np.full(np.size(fit.surv), np.nan) if part is None else np.ravel(part, order="F")
        )
    if curves > 1:
        if fit.strata is not None:
            raise UnsupportedError("surv_summary() takes strata or several curves, not both.")
        table["strata"] = factor(
            np.repeat(np.array(_curve_names(fit), dtype=object), len(fit.time))
        )
    elif fit.strata is not None:
        labels = list(fit.strata.index)
        table["strata"] = pd.Categorical(np.repeat(labels, fit.strata), labels)
        for name, values in _levels(labels).items() if "=" in labels[0] else ():
            if data is None:
                raise UnsupportedError("surv_summary() of groups needs the data.")
            if name in data:
                column = data[name]
                known = isinstance(column.dtype, pd.CategoricalDtype)
                levels = column.cat.categories if known else factor(column).categories
                table[name] = pd.Categorical(np.repeat(values, fit.strata), levels)
    return pd.DataFrame(table)


def surv_median(fit: Any) -> pd.DataFrame:
    """survminer's ``surv_median``: each curve's median, with its limits."""
    _kind(fit, "surv_median", "SurvFit")
    _counts(fit)
    table = fit.summary().table
    table = table.to_frame("All").T if isinstance(table, pd.Series) else table
    medians = table.iloc[:, -3:].set_axis(["median", "lower", "upper"], axis=1)
    return medians.rename_axis("strata").reset_index()
