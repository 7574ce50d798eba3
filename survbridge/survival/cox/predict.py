"""Predictions from a Cox model for single rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.arguments import choice, flag
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.penalties import Frailty
from survbridge.frame.table import Source
from survbridge.numerics.spans import Spans
from survbridge.rsyntax.nodes import variable_names
from survbridge.survival.cox.design import covariates
from survbridge.survival.cox.state import CoxState
from survbridge.survival.curves.limits import CONF_TYPES, confidence_limits
from survbridge.survival.regression.at_times import Question, warn_unless
from survbridge.survival.regression.base import positions
from survbridge.survival.regression.prediction import (
    Prediction,
    linear_combination,
    prediction,
    rows_to_predict,
    standard_errors,
    strata_codes,
    term_contributions,
)
from survbridge.survival.regression.rows import by_row_or_group

TYPES = ("lp", "risk", "expected", "terms", "survival")


def predict(
    fit: CoxState,
    newdata: Any,
    kind: str,
    se_fit: bool,
    na_action: str,
    terms: Any,
    collapse: Any,
    reference: str,
    raw_offset: bool,
) -> Any:
    """Return one kind of prediction, labelled."""
    if terms is not None and kind != "terms":
        raise InputError("terms is only for type='terms'.")
    absolute = kind in ("expected", "survival")
    if kind == "survival" and newdata is not None:
        _check_has_follow_up(fit._frame, newdata)
    needs_strata = absolute or reference == "strata"
    frame = rows_to_predict(fit._frame, newdata, na_action, response=absolute, strata=needs_strata)
    labels, error = None, None
    with np.errstate(all="ignore"):
        if absolute:
            value, error = _expected(fit, frame, se_fit)
        elif kind == "terms":
            x = _centred(fit, frame, reference)
            value, error, labels = by_term(fit, frame, x, terms)
        else:
            x = _centred(fit, frame, reference)
            value = linear_combination(x, fit._beta) + _offset(fit, frame, raw_offset)
            error = standard_errors(x, fit.var) if se_fit else None
            if fit._effects is not None and frame is fit._frame:
                value += fit._effects.values
                # As in R, the error is that of the fixed effects, if there are any.
                error = error if x.shape[1] else np.sqrt(fit._effects.variances)
        if kind in ("risk", "survival"):
            value = np.exp(value if kind == "risk" else -value)
            error = None if error is None else error * value
    if collapse is None:
        return prediction(frame, value, error if se_fit else None, labels)
    total = by_row_or_group(frame, value, collapse, labels)
    if error is None or not se_fit:
        return total
    return Prediction(fit=total, se_fit=by_row_or_group(frame, error**2, collapse, labels) ** 0.5)


def _check_has_follow_up(fitted: ModelFrame, newdata: Any) -> None:
    """New subjects seldom have an outcome, so its absence most likely means forgotten times."""
    response, source = fitted.terms.variables[fitted.terms.response or ""], Source(newdata)
    needed = [name for name in variable_names(response) if name in fitted.table.columns]
    if needed and not any(name in source for name in needed):
        raise InputError(
            f"The data has no column {needed[0]!r}. Without times, type='survival' is for each "
            "row's own follow-up. For chosen times, pass them, as in times=[365, 730]."
        )


def by_term(
    fit: CoxState, frame: ModelFrame, centred: Floats, terms: Any = None
) -> tuple[Floats, Floats, list[str]]:
    """Split the linear predictor by term. A sparse frailty adds nothing to new rows."""
    if (effects := fit._effects) is None:
        return term_contributions(centred, fit.assign, fit._beta, fit.var, terms)
    values, errors, labels = term_contributions(centred, fit.assign, fit._beta, fit.var)
    own = frame is fit._frame
    values = np.insert(values, effects.place, effects.values if own else 0, axis=1)
    errors = np.insert(errors, effects.place, np.sqrt(effects.variances) if own else 0, axis=1)
    labels.insert(effects.place, effects.label)
    chosen = positions("terms", terms, labels)
    return values[:, chosen], errors[:, chosen], [labels[k] for k in chosen]


def _centred(fit: CoxState, frame: ModelFrame, reference: str) -> Floats:
    x = covariates(frame)
    if reference == "strata" and fit._timeline.strata is not None:
        x -= fit._design().centres[strata_codes(fit._frame, frame)]
    elif reference != "zero":
        x -= fit.means.to_numpy()
    return x


def _offset(fit: CoxState, frame: ModelFrame, raw: bool) -> Floats | float:
    """Return the offset as given, or less its mean in the fit as in ``linear_predictors``."""
    offset, fitted = frame.offset(), fit._frame.offset()
    if offset is None or fitted is None:
        return 0.0
    return offset if raw else offset - fitted.mean()


def _expected(fit: CoxState, frame: ModelFrame, se_fit: bool) -> tuple[Floats, Floats | None]:
    """Return the cumulative hazard of each row over its own follow-up, and its standard error."""
    line, own_rows = fit._timeline, frame is fit._frame
    if own_rows and not se_fit:
        return line.event - fit._martingale, None
    if fit._effects is not None:
        raise UnsupportedError(
            f"With the sparse term {fit._effects.label}, expected events and survival take neither "
            "newdata nor se_fit. Fit with sparse = FALSE."
        )
    strata = strata_codes(fit._frame, frame)
    first, end = line.first, line.end
    if not own_rows:
        y = frame.response("predict", [line.y.type])
        first = line.opening(strata, len(y)) if y.start is None else line.passed(y.start, strata)
        end = line.passed(y.time, strata)
    value, error = _hazards(fit, frame, strata, first, end[:, None], slice(None), se_fit)
    value = line.event - fit._martingale if own_rows else value[:, 0]
    return value, None if error is None else error[:, 0]


def _hazards(
    fit: CoxState,
    frame: ModelFrame,
    strata: Integers | None,
    first: Integers,
    ends: Integers,
    spans: Integers | slice,
    se_fit: bool,
) -> tuple[Floats, Floats | None]:
    """Sum each row's hazard over the slots from ``first`` to each column of ``ends``.

    Rows may share those: ``spans`` picks each row's. The variance is Tsiatis's (1981).
    """
    design = fit._design()
    hazard, place = design.data.at(fit._beta), 0 if strata is None else strata
    x, offset = covariates(frame) - design.centres[place], frame.offset()
    eta = linear_combination(x, fit._beta)
    eta += 0 if offset is None else offset - design.offset_centres[place]
    risk = np.exp(eta - hazard.level)[:, None]
    parts = [
        hazard.increment,
        *([hazard.increment_deviation() ** 2, hazard.drift()] if se_fit else []),
    ]
    between = Spans(first.repeat(ends.shape[1]), ends.ravel(), len(hazard.increment))
    sums = np.column_stack([between.within(column) for column in np.column_stack(parts).T])
    sums = sums.reshape(*ends.shape, sums.shape[1])
    baseline = sums[spans, :, 0]
    # Before the first event there is no hazard, even for a risk that has overflowed.
    risk = np.where(baseline == 0, 0, risk)
    if not se_fit:
        return risk * baseline, None
    variance = np.empty_like(baseline)
    for k in range(ends.shape[1]):
        own = sums[spans, k]
        variance[:, k] = own[:, 1] + standard_errors(x * own[:, :1] - own[:, 2:], fit.var) ** 2
    return risk * baseline, risk * np.sqrt(variance)


def survival(fit: CoxState, question: Question, conf_type: str, extend: bool) -> Any:
    """Read each row's curve at some times, without building the curves."""
    conf_type = choice("conf_type", conf_type, [name for name in CONF_TYPES if name != "none"])
    if conf_type != "log" and question.level is None:
        raise InputError("conf_type is the scale of the limits. Ask for those with conf_int.")
    _check_has_curves(fit)
    warn_unless(fit.converged or not fit._control.iter_max)
    frame, line, starts, ends = question.frame, fit._timeline, question.starts, question.ends
    strata = strata_codes(fit._frame, frame)
    codes = np.zeros(len(frame), dtype=np.intp) if strata is None else strata
    # With one start for all, the rows of a stratum share their sums of the baseline hazard.
    layers, spans = codes, np.arange(len(frame))
    if len(starts) == 1:
        layers, spans = np.unique(codes, return_inverse=True)
    first = line.passed(np.broadcast_to(starts, len(layers)), layers)
    last = line.passed(ends, layers[:, None].repeat(ends.shape[1], axis=1))
    with np.errstate(all="ignore"):
        hazard, error = _hazards(fit, frame, strata, first, last, spans, question.level is not None)
        parts = [np.exp(-hazard)]
        if error is not None and question.level is not None:
            limits: Any = confidence_limits(parts[0], error, conf_type, question.level)
            parts += [parts[0] * error, *(np.where(hazard == 0, 1, limit) for limit in limits)]
    if not flag("extend", extend):
        late = _beyond_follow_up(fit, question, codes)
        parts = [np.where(late, np.nan, part) for part in parts]
    return question.answer(*parts)


def _check_has_curves(fit: CoxState) -> None:
    if fit.call.function == "clogit":
        raise UnsupportedError("A fit of clogit() has no times, so it predicts no survival.")
    for label, value in fit._frame.variables.items():
        if isinstance(value, Frailty):
            raise UnsupportedError(
                f"Survival at given times is not supported with {label}: a subject's curve and its "
                "limits depend on the unknown frailty. Use cluster() in its place."
            )


def _beyond_follow_up(fit: CoxState, question: Question, codes: Integers) -> Mask:
    """Mark the times at which the row's stratum has nobody left, and warn if there are any."""
    line, strata = fit._timeline, fit._frame.strata()
    last = np.full(1 if strata is None else len(strata.levels), -np.inf)
    np.maximum.at(last, np.zeros(fit.n, np.intp) if strata is None else strata.codes, line.y.time)
    late = question.ends > np.maximum(last[codes], question.starts)[:, None]
    late &= ~question.unknown[:, None]
    if late.any():
        where = f"at {last[0]:g}"
        if strata is not None:
            short = np.unique(codes[late.any(axis=1)])
            where = "in " + listing([f"{strata.levels[k]} at {last[k]:g}" for k in short], 4)
        warn(
            f"The follow-up ends {where}, and a Cox model says nothing of later times, so their "
            "predictions are NaN. To carry the last value forward, pass extend=True."
        )
    return late
