"""Weighted log-rank tests, and the test for trend."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.values import Factor, as_factor
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.results.printing import format_number, format_table
from survbridge.rsyntax.deparse import deparse
from survbridge.survival.comparing.weights import Weights, tested_rows
from survbridge.survival.survdiff import chi_square, weighted_log_rank

_NOT_TESTED = ("weights", "cluster", "start_time")


@strict
def surv_pvalue(
    fit: Any,
    data: Any = None,
    method: str = "survdiff",
    test_for_trend: bool = False,
    *,
    rho: float | None = None,
    gamma: float | None = None,
    scores: Any = None,
    subset: Any = None,
    na_action: str = "omit",
) -> SurvPvalue:
    """Test whether survival curves differ, with weights for early or late events, or for a trend.

    Parameters
    ----------
    fit : SurvFit or str
        The result of ``survfit``, or a formula. ``strata()`` terms stratify the test.
    data : DataFrame or dict
        The formula's data. A fit has its own.
    method : str
        The weight of an event time at which d of n fail, by name or code, in any case:

        - "log-rank" or "survdiff": 1
        - "Gehan-Breslow" or "n": n
        - "Tarone-Ware" or "sqrtN": the root of n
        - "Peto-Peto" or "S1": the product so far of 1 - d / (n + 1)
        - "modified Peto-Peto" or "S2": that times n / (n + 1)
        - "Fleming-Harrington" or "FH": S^rho (1 - S)^gamma, with S the pooled curve just before

    test_for_trend : bool
        Test for a hazard that rises or falls with the order of the groups.
    rho, gamma : float
        Fleming and Harrington's p and q. Without them, both are 1, as in survminer.
    scores : array-like or dict
        For the trend, a number for each group, in order or by level; by default 1, 2, 3, ...
    subset : str or array-like
        With a formula, the rows to use: an R expression such as ``"age > 60"``, or a true or false
        value for each row.
    na_action : str
        With a formula, an incomplete row is left out ("omit") or is an error ("fail").

    Returns
    -------
    SurvPvalue
        The test: ``pval``, ``statistic`` and ``df``, with ``pval_txt`` for a plot.

    Notes
    -----
    U holds each group's weighted sum of observed less expected events, and V is its hypergeometric
    variance. Both are summed over the strata, each of which has its own weights. The statistic is
    U' V^- U, or with scores a, (a' U)^2 / (a' V a).

    References
    ----------
    Klein and Moeschberger (2003). Survival Analysis, 2nd edition, sections 7.3 to 7.5.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.surv_pvalue("Surv(time, censor) ~ group", sb.datasets.remission(), "Gehan-Breslow")
      variable         pval        method    pval.txt statistic df
    1    group 0.0002439829 Gehan-Breslow p = 0.00024  13.45785  1
    """
    weights, trend = Weights.of(method, rho, gamma), flag("test_for_trend", test_for_trend)
    if scores is not None and not trend:
        raise InputError("scores are for test_for_trend=True.")
    frame = _frame(fit, data, subset, na_action)
    response, labels, groups, strata = tested_rows(frame, "surv_pvalue")
    contrast = _scores(frame, labels, scores) if trend else np.arange(len(groups.levels))
    observed, expected, variance = weighted_log_rank(
        response.time, response.status, groups.codes, strata, weights, True
    )
    z = _standardised(contrast, (observed - expected).sum(axis=1), variance)
    if not trend:
        statistic, df = chi_square(observed, expected, variance)
    else:
        statistic, df = (0.0, 0) if np.isnan(z) else (z**2, 1)
    if df == 0:
        warn("No event has any weight while two groups are at risk, so the test has no p-value.")
    pval = float(special.chdtrc(df, statistic)) if df else np.nan
    options = {"method": method, "test_for_trend": trend, "rho": rho, "gamma": gamma}
    made = frame.invocation(surv_pvalue, **options, scores=None if scores is None else contrast)
    arguments = {"fit" if k == "formula" else k: value for k, value in made.arguments.items()}
    return SurvPvalue(
        call=Invocation(made.function, arguments, made.table, 1, made.rows_used),
        variable="+".join(frame.terms.labels),
        pval=pval,
        method=weights.title + ", tft" * trend,
        pval_txt=p_value_text(pval),
        statistic=statistic,
        df=df,
        z=z if trend or len(contrast) == 2 else None,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvPvalue(Fit):
    """The result of ``surv_pvalue``.

    Attributes
    ----------
    variable : str
        The right side of the formula.
    pval, pval_txt
        The p-value, and a text of it for a plot.
    method : str
        The name of the test, followed by "tft" for a trend.
    statistic, df
        The chi-square and its degrees of freedom.
    z : float
        For a trend or two groups, the signed root of ``statistic``, and else None. It is positive
        if the later groups, or those with higher scores, fail sooner.
    """

    variable: str
    pval: float
    method: str
    pval_txt: str
    statistic: float
    df: int
    z: float | None

    def to_frame(self) -> pd.DataFrame:
        """Return survminer's table, which has one row."""
        names = ("variable", "pval", "method", "pval_txt", "statistic", "df")
        return pd.DataFrame({name: [getattr(self, name)] for name in names})

    def _describe(self) -> str:
        return format_table(self.to_frame().rename(index={0: 1}, columns={"pval_txt": "pval.txt"}))


def _frame(fit: Any, data: Any, subset: Any, na_action: str) -> ModelFrame:
    if isinstance(fit, str):
        return model_frame(fit, data, subset=subset, na_action=na_action)
    if isinstance(fit, list | tuple | Mapping):
        raise UnsupportedError("surv_pvalue() does not support a list of fits. Call it for each.")
    given = fit.call.arguments if isinstance(fit, Fit) and fit.call.function == "survfit" else {}
    if not given or isinstance(given["formula"], Invocation):
        raise InputError(
            f"fit must be a formula or the result of survfit() on one, not {type(fit).__name__}."
        )
    for name in given.keys() & _NOT_TESTED:
        raise UnsupportedError(f"surv_pvalue() does not support curves that were given {name}.")
    if fit._picked != (None, None):
        raise UnsupportedError("surv_pvalue() does not support fit[i]. Fit those groups alone.")
    if subset is not None or na_action != "omit":
        raise InputError("subset and na_action are for a formula. A fit has its own.")
    formula = deparse(given["formula"], exact=True)
    chosen = deparse(given["subset"], exact=True) if "subset" in given else None
    frame = model_frame(formula, fit.call.table, subset=chosen)
    if data is not None and not _same_variables(formula, fit.call.table, data):
        raise InputError(
            "data is not the data of the fit. Leave it out, or give a formula in the fit's place."
        )
    if len(frame) != fit.n.sum():
        raise UnsupportedError("surv_pvalue() does not support curves with a missing id.")
    return frame


def _same_variables(formula: str, table: Any, data: Any) -> bool:
    own, other = (model_frame(formula, rows).table for rows in (table, data))
    return own.digest() == other.digest()


def _scores(frame: ModelFrame, labels: list[str], scores: Any) -> Floats:
    if len(labels) > 1:
        raise InputError(f"A trend needs one ordered variable, not {' + '.join(labels)}.")
    variable: Any = frame.variables[labels[0]]
    levels = as_factor(variable).used().levels
    if len(levels) < 3:
        raise InputError(f"A trend needs three or more groups, but {labels[0]} has two.")
    by_name = isinstance(scores, pd.Series) and scores.index.inferred_type == "string"
    if by_name or isinstance(scores, Mapping):
        named = {_level(key): value for key, value in scores.items()}
        if absent := [level for level in levels if level not in named]:
            raise InputError(f"scores has no value for {listing(absent)}.")
        scores = [named[level] for level in levels]
    elif isinstance(variable, Factor) and variable.text:
        warn(
            f"{labels[0]} is text, so the trend takes it in alphabetical order: {listing(levels)}. "
            "For another order, give scores as a dict."
        )
    found = np.arange(1.0, len(levels) + 1) if scores is None else vector("scores", scores)
    if len(found) != len(levels) or not np.ptp(found):
        raise InputError(
            f"scores must have a number for each of {listing(levels)}, and not all the same."
        )
    return found


def _level(key: Any) -> str:
    return format_number(float(key), 15) if isinstance(key, float | np.floating) else str(key)


def _standardised(scores: Floats, excess: Floats, variance: Floats) -> float:
    centred = scores - scores.mean()
    spread = centred @ variance @ centred
    if spread <= 1e-12 * (centred**2 @ variance.diagonal()):
        return np.nan
    return float(centred @ excess / np.sqrt(spread))


def p_value_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {format_number(p, 2)}"
