"""The test whose p-value is written on a plot of curves."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from survbridge.arguments import flag, number, times
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.survival.comparing.surv_pvalue import SurvPvalue, p_value_text, surv_pvalue
from survbridge.survival.curves.layout import CurveLayout
from survbridge.survival.survdiff import SurvDiff

_OWN_TEST = "pval takes the result of survdiff() or surv_pvalue(), a number or a text."


def caption_of(
    fit: CurveLayout, pval: Any, pval_method: Any, pval_coord: Any, weights: Any, trend: Any
) -> tuple[str, Floats | None] | None:
    """Return the text that ``pval`` asks for, and its place if the user gave one."""
    named, trend = flag("pval_method", pval_method), flag("test_for_trend", trend)
    switch = isinstance(pval, bool | np.bool_)
    if (weights is not None or trend) and not (switch and pval):
        warn("log_rank_weights and test_for_trend have no effect without pval=True.")
    if pval is None or (switch and not pval):
        if named or pval_coord is not None:
            warn("pval_method and pval_coord have no effect without pval.")
        return None
    place = None if pval_coord is None else times("pval_coord", pval_coord, fit._in_days)
    if place is not None and len(place) != 2:
        raise InputError(f"pval_coord must be a time and a height, not {pval_coord!r}.")
    if switch:
        if reason := _why_not(fit):
            raise UnsupportedError(
                f"pval=True has no log-rank test for {reason} Besides True, {_OWN_TEST}"
            )
        pval = surv_pvalue(
            fit, method="survdiff" if weights is None else weights, test_for_trend=trend
        )
        # Each stratum has its own curves, so a stratified test would be read as one of all curves.
        named = named or _is_stratified(pval)
    if isinstance(pval, SurvPvalue | SurvDiff):
        return _described(pval, named), place
    if not isinstance(pval, str | numbers.Real):
        raise InputError(f"pval cannot be a {type(pval).__name__}. Besides True, {_OWN_TEST}")
    if named:
        warn("pval_method has no effect with a number or a text, whose test is not known.")
    return pval if isinstance(pval, str) else p_value_text(number("pval", pval, 0, 1)), place


def _why_not(fit: CurveLayout) -> str | None:
    """Name the kind of curves, if the log-rank test of their rows would mislead."""
    if fit.type in ("left", "interval"):
        return "left- or interval-censored data. Use ictest()."
    if fit._rows is None:
        return "the curves of a model. The model's summary has its tests."
    if fit._estimate_name != "surv":
        return "competing risks or several states. cuminc() has Gray's test for each cause."
    if len(fit.n) < 2:
        return "a single curve, which has no other to differ from."
    sample, by_cox = fit._rows.sample, "Use the score test in the summary of coxph()"
    if sample.weights is not None:
        return f"weighted rows. {by_cox} with the same weights, robust unless they are counts."
    if sample.cluster is not None:
        return f"rows in clusters, or several to an id. {by_cox} with cluster=."
    if sample.start is not None:
        return f"(start, stop] data. {by_cox}."
    if fit._picked[0] is not None or fit.start_time is not None:
        return "curves that were picked or have a start_time. Fit those rows alone, with subset=."
    return None


def _is_stratified(test: SurvPvalue | SurvDiff) -> bool:
    return test.strata is not None if isinstance(test, SurvDiff) else "strata(" in test.variable


def _described(test: SurvPvalue | SurvDiff, named: bool) -> str:
    if isinstance(test, SurvPvalue):
        p, name = test.pval, test.method.replace(", tft", " for trend")
    else:
        rho = test.call.arguments.get("rho", 0)
        p, name = test.pvalue, f"G-rho (rho={rho:g})" if rho else "Log-rank"
    if not test.df:
        raise InputError("No event occurs while two groups are at risk, so there is no p-value.")
    return f"{name}{', stratified' * _is_stratified(test)}\n" * named + p_value_text(p)
