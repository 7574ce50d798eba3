"""The residuals of a Cox model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.values import Factor
from survbridge.survival.cox.design import covariates, subjects_of
from survbridge.survival.cox.predict import by_term
from survbridge.survival.cox.state import CoxState
from survbridge.survival.regression.prediction import read_na_action
from survbridge.survival.regression.rows import by_row_or_group

TYPES = (
    "martingale", "deviance", "score", "schoenfeld", "dfbeta", "dfbetas", "scaledsch", "partial",
)  # fmt: skip


def residuals(
    fit: CoxState, kind: str, collapse: Any, weighted: bool, na_action: str | None
) -> Any:
    """Return one kind of residual, labelled."""
    frame, names = fit._frame, list(fit.coefficients.index)
    if na_action is not None:
        frame = replace(frame, na_action=read_na_action(na_action, ("omit", "exclude")))
    if isinstance(collapse, bool | np.bool_):
        collapse = _own_groups(frame) if collapse else None
    weights = fit.weights if weighted and fit.weights is not None else np.ones(fit.n)
    martingale = fit._martingale * weights
    if kind == "martingale":
        return by_row_or_group(frame, martingale, collapse)
    if kind == "deviance":
        observed = by_row_or_group(frame, fit._timeline.event * weights, collapse)
        return _deviance(observed, by_row_or_group(frame, martingale, collapse))
    if not names and (kind != "partial" or fit._effects is None):
        raise InputError(f"A model without covariates has no {kind} residuals.")
    if kind == "partial":
        centred = covariates(frame) - fit.means.to_numpy()
        terms, _, labels = by_term(fit, fit._frame, centred)
        return by_row_or_group(frame, terms + martingale[:, None], collapse, labels)
    if fit.method == "exact":
        raise UnsupportedError(f"ties='exact' does not support {kind} residuals. Use 'efron'.")
    if kind in ("schoenfeld", "scaledsch"):
        if collapse is not None:
            raise UnsupportedError(f"{kind} residuals belong to events, so they have no collapse.")
        return _schoenfeld(fit, weights, scaled=kind == "scaledsch")
    data = fit._design().data
    values = data.at(fit._beta).scores()
    values *= (weights / data.weights)[:, None]
    if kind != "score":
        variance = fit._model_variance
        if kind == "dfbetas" and fit.nevent:
            error = np.sqrt(variance.diagonal())
            variance = variance / np.where(error > 0, error, np.nan)
        values = values @ variance
    return by_row_or_group(frame, values, collapse, names)


def _own_groups(frame: ModelFrame) -> Factor:
    groups = frame.cluster() or subjects_of(frame)
    if groups is None:
        raise InputError("collapse=True needs a fit with a cluster or an id. Give the groups.")
    return groups


def _deviance(observed: pd.Series, martingale: pd.Series) -> pd.Series:
    """Return the signed root of the Poisson deviance, 2 (O log(O / E) - (O - E))."""
    half = special.rel_entr(observed, (observed - martingale).clip(0)) - martingale
    return np.sign(martingale) * np.sqrt(2 * half.clip(0))


def _schoenfeld(fit: CoxState, weights: Floats, scaled: bool) -> pd.DataFrame:
    line = fit._timeline
    rows = line.events_in_order()
    values = fit._design().data.at(fit._beta).schoenfeld(rows) * weights[rows, None]
    if scaled:
        values = fit._beta + len(rows) * values @ fit._model_variance
    table = pd.DataFrame(values, pd.Index(line.y.time[rows], name="time"), fit.coefficients.index)
    if (strata := fit._frame.strata()) is not None:
        counts = strata[rows].counts().tolist()
        table.attrs["strata"] = dict(zip(strata.levels, counts, strict=True))
    return table
