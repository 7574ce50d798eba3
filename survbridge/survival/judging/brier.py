"""``brier``: the mean squared error of a Cox model's predicted risks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge import arguments
from survbridge.arguments import flag, strict
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.evaluate import BUILT_IN, evaluate
from survbridge.frame.from_file import as_in_fit
from survbridge.frame.limits import check_expansion
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import Surv, changed
from survbridge.frame.table import Source
from survbridge.frame.timefix import merge_near_ties
from survbridge.results.base import Result
from survbridge.results.printing import format_table
from survbridge.rsyntax.nodes import variable_names
from survbridge.survival.cox.design import covariates
from survbridge.survival.cox.likelihood import CoxData
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.judging.inputs import check_cox, new_response
from survbridge.survival.regression.prediction import strata_codes
from survbridge.survival.timeline import Timeline


@strict
def brier(
    fit: CoxPH,
    times: Any = None,
    newdata: Any = None,
    ties: bool = True,
    detail: bool = False,
    timefix: bool = True,
    efron: bool = False,
) -> Brier:
    """Score the risks that a Cox model predicts, by their squared error.

    At time t the score is sum w (y - p)^2 / sum w, where y tells whether a subject has had the
    event by t, and p is the predicted chance of that. The weight w is 0 for a subject censored
    before t. For any other it is the case weight over the Kaplan-Meier chance of being still
    uncensored, at t or at the subject's event if that is earlier.

    Parameters
    ----------
    fit : CoxPH
        A Cox model of ``Surv(time, status)``.
    times : float or array-like
        The times at which to score; by default, each time with an event.
    newdata : DataFrame or dict
        Other subjects, with their outcomes, on whom to judge the model. Without it the score is
        that of the fit's own rows, and so is optimistic.
    ties : bool
        Take a censoring that is tied with an event to come after it.
    detail : bool
        Also return ``p0``, ``phat`` and ``eff_n``.
    timefix : bool
        Treat times that differ by rounding error as tied.
    efron : bool
        If the fit has Efron's ties, compare it with a Cox model without covariates, and not with
        the Kaplan-Meier curve.

    Returns
    -------
    Brier
        The score ``brier``, and its scaled form ``rsquared``, at each of ``times``.

    References
    ----------
    Graf, Schmoor, Sauerbrei and Schumacher (1999). Assessment and comparison of prognostic
    classification schemes for survival data. Statistics in Medicine 18, 2529–2545.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
    >>> sb.brier(fit, times=[10, 20]).brier.round(4).tolist()
    [0.2178, 0.1681]
    """
    check_cox(fit, "brier", covariates=False)
    if fit.call.function == "clogit":
        raise UnsupportedError("brier() does not support clogit(), which predicts no risks.")
    if fit.y.start is not None:
        raise UnsupportedError(
            "brier() does not support (start, stop] data: it needs one row for each subject, from "
            "time 0. Fit Surv(time, status), or use concordance()."
        )
    ties, detail = flag("ties", ties), flag("detail", detail)
    efron = flag("efron", efron) and fit.method == "efron"
    frame = fit._frame if newdata is None else _new_subjects(fit._frame, newdata)
    y = new_response(frame, fit, "brier")
    y = merge_near_ties(y) if flag("timefix", timefix) else y
    weights = frame.weights(allow_zero=False)
    weights = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()
    event = y.status == 1
    if times is None:
        at = np.unique(y.time[event])
    else:
        at = arguments.times("times", times, fit._frame.in_days)
    if not len(at):
        raise InputError("There is no time to score at: times is empty, or no row has an event.")
    if detail:
        check_expansion(len(at), len(y), f"detail, for {len(y):,} subjects,", " Give fewer times.")
    null = 1 - _survival(y, weights, efron)(at)
    phat = np.empty((len(at), len(y))) if detail else None
    errors, null_errors, sizes = np.empty((3, len(at)))
    known = _outcomes(y, event, weights, ties, at)
    with np.errstate(all="ignore"):
        for k, (risk, (failed, w)) in enumerate(zip(_risks(fit, frame, at), known, strict=True)):
            total, failures = w.sum(), w @ failed
            errors[k] = w @ (failed - risk) ** 2 / total
            null_errors[k] = (failures * (1 - null[k]) ** 2 + (w @ ~failed) * null[k] ** 2) / total
            sizes[k] = 1 / (w @ w)
            if phat is not None:
                phat[k] = risk
        scaled = 1 - errors / null_errors
    details = {"p0": null, "phat": phat, "eff_n": sizes} if detail else {}
    return Brier(rsquared=scaled, brier=errors, times=at, **details)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Brier(Result):
    """The result of ``brier``, with one value for each of ``times``.

    Attributes
    ----------
    brier : numpy.ndarray
        The weighted mean squared error of the predicted risks.
    rsquared : numpy.ndarray
        1 - ``brier`` / the same for a model without covariates.
    p0, phat, eff_n : numpy.ndarray
        With ``detail``, the risk without covariates, the predicted risks (a column for each
        subject) and the effective sample size; else None.
    """

    rsquared: Floats
    brier: Floats
    times: Floats
    p0: Floats | None = None
    phat: Floats | None = None
    eff_n: Floats | None = None

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each time."""
        columns = {name: getattr(self, name) for name in ("times", "brier", "rsquared")}
        details = {} if self.p0 is None else {"p0": self.p0, "eff_n": self.eff_n}
        return pd.DataFrame(columns | details)

    def _describe(self) -> str:
        # Where a model is no better than the null one, only rounding error is left of rsquared.
        table = self.to_frame().assign(rsquared=self.rsquared.round(12))
        return format_table(table, row_names=False)


def _new_subjects(fitted: ModelFrame, newdata: Any) -> ModelFrame:
    """Return the complete new rows, with the case weights that the fit's call gives them."""
    frame, node = fitted.on_new_data(newdata, response=True), fitted.expressions.get("weights")
    if node is None:
        return frame
    source = as_in_fit(Source(newdata), fitted.table)
    names = [name for name in variable_names(node) if name not in BUILT_IN or name in source]
    if names == ["(weights)"]:
        raise InputError(
            "The fit's weights were given as values, so newdata has none. Fit with the name of a "
            "column that both tables have."
        )
    table = source.table(names)
    weights = evaluate(node, table.columns, None, table.dated)
    return replace(
        frame, extras={"weights": weights if frame.kept is None else weights[frame.kept]}
    )


def _survival(y: Surv, weights: Floats, efron: bool = False) -> Any:
    """Return the Kaplan-Meier curve, or Efron's exp(-hazard), as a function of time."""
    line = Timeline(y)
    at_risk, events = line.sums(weights)
    if efron and len(line):
        data = CoxData(line, np.empty((len(y), 0)), weights, None, efron=True)
        values = np.exp(-np.cumsum(data.at(np.empty(0)).increment))
    else:
        values = np.cumprod(1 - events / at_risk)
    return lambda times: np.append(1.0, values)[line.passed(times, None)]


def _outcomes(
    y: Surv, event: Mask, weights: Floats, ties: bool, times: Floats
) -> Iterator[tuple[Mask, Floats]]:
    """Yield for each time who has had the event, and each subject's weight."""
    ends, gaps = y.time, np.diff(np.unique(y.time))
    if ties:  # as in R, each censoring moves on by half of the smallest gap
        ends = np.where(event, ends, ends + (gaps.min() if len(gaps) else np.inf) / 2)
    uncensored = _survival(changed(y, time=ends, status=1.0 - event), weights)
    at_own_end = np.where(event, weights / np.where(event, uncensored(ends), 1), 0)
    for time, remaining in zip(times, uncensored(times), strict=True):
        yield event & (ends <= time), np.where(ends < time, at_own_end, weights / remaining)


def _risks(fit: CoxPH, frame: ModelFrame, times: Floats) -> Iterator[Floats]:
    """Yield for each time every subject's chance of the event by then, as ``survfit`` has it."""
    design, line = fit._design(), fit._timeline
    hazard, strata = design.data.at(fit._beta), strata_codes(fit._frame, frame)
    own = np.zeros(len(frame), dtype=np.intp) if strata is None else strata
    offset = frame.offset()
    eta = (covariates(frame) - design.centres[own]) @ fit._beta - design.offset_centres[own]
    relative = np.exp(eta + (0 if offset is None else offset) - hazard.level)
    layers = np.arange(len(design.centres))
    totals, first = (
        np.append(0, line.accumulate(hazard.increment)),
        np.searchsorted(line.stratum, layers),
    )
    for time in times:
        passed = line.passed(np.full(len(layers), time), None if strata is None else layers)
        baseline = np.where(passed > first, totals[passed], 0)
        yield -np.expm1(-relative * (baseline[0] if strata is None else baseline[own]))
