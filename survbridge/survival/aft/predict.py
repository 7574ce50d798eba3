"""Predictions of a ``survreg`` fit, with standard errors by the delta method."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from survbridge.arguments import choice, vector
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, listing, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.survival.aft.distributions import standard_quantiles
from survbridge.survival.regression.prediction import (
    prediction,
    rows_to_predict,
    standard_errors,
    strata_codes,
    term_contributions,
)

if TYPE_CHECKING:
    from survbridge.survival.aft.result import SurvReg

DEFAULT_P = (0.1, 0.9)
_TYPES = ("response", "link", "lp", "linear", "terms", "quantile", "uquantile")


def predict(
    fit: SurvReg, newdata: Any, kind: str, se_fit: bool, terms: Any, p: Any, na_action: str
) -> Any:
    """See ``SurvReg.predict``."""
    kind = choice("type", kind, _TYPES)
    if terms is not None and kind != "terms":
        raise InputError(f"terms chooses columns of type='terms', but type is {kind!r}.")
    quantiles = kind.endswith("quantile")
    if p is not DEFAULT_P and not quantiles:
        raise InputError(f"p chooses the quantiles of type='quantile', but type is {kind!r}.")
    frame = rows_to_predict(fit._frame, newdata, na_action, strata=quantiles)
    matrix = model_matrix(frame)
    x, columns = matrix.values, None
    if newdata is not None and fit.coefficients.hasnans:
        _blank_inestimable(fit, x)
    if kind == "terms":
        x -= fit.means.to_numpy() if frame.terms.intercept else 0
        coefficients = fit.coefficients.to_numpy()
        *parts, labels = term_contributions(x, matrix.assign, coefficients, fit.var, terms)
        return prediction(frame, parts[0], parts[1] if se_fit else None, labels)
    values, size = fit._linear_predictor(frame, x), x.shape[1]
    errors = standard_errors(x, fit.var[:size, :size]) if se_fit else None
    if quantiles:
        columns = vector("p", p).tolist()
        with np.errstate(invalid="ignore"):  # a quantile at p = 0 or 1 has no standard error
            values, errors = _quantiles(fit, frame, x, values, errors, np.array(columns))
    if kind in ("response", "quantile") and fit._model.distribution.dist:
        values = fit._model.distribution.itrans(values)
        with np.errstate(all="ignore"):
            errors = None if errors is None else errors * values
    return prediction(frame, values, errors, columns)


def _blank_inestimable(fit: SurvReg, x: Floats) -> None:
    """Set to NaN the new rows in which a redundant column is not the combination that it was."""
    fitted, dropped = model_matrix(fit._frame).values, fit.coefficients.isna().to_numpy()
    size = np.abs(fitted).max(axis=0)
    size[size == 0] = 1
    fitted, new = fitted / size, x / size
    combination = np.linalg.lstsq(fitted[:, ~dropped], fitted[:, dropped])[0]
    slack = np.abs(fitted[:, dropped] - fitted[:, ~dropped] @ combination).max(axis=0)
    allowed = (2 * slack + 1e-8) * np.abs(new).max(axis=1, keepdims=True).clip(1)
    astray = np.abs(new[:, dropped] - new[:, ~dropped] @ combination) > allowed
    if astray.any():
        x[astray.any(axis=1)] = np.nan
        names = listing(fit.coefficients.index[dropped][astray.any(axis=0)])
        warn(f"Some predictions are NaN: they need {names}, which the fit could not estimate.")


def _quantiles(
    fit: SurvReg, frame: ModelFrame, x: Floats, location: Floats, errors: Floats | None, p: Floats
) -> tuple[Floats, Floats | None]:
    """Return eta + sigma z(p), whose derivative in log(sigma) is sigma z(p)."""
    stratum = _strata(fit, frame)
    spread = fit._scales()[stratum, None] * standard_quantiles(fit._model.family, p)
    values = location[:, None] + spread
    if errors is not None:
        variance = np.broadcast_to(errors[:, None] ** 2, spread.shape)
        if not fit._model.fixed_scale:
            size, own = x.shape[1], x.shape[1] + stratum
            covariance = np.einsum("ij,ij->i", x, fit.var[own, :size])[:, None]
            variance = variance + spread * (2 * covariance + spread * fit.var[own, own][:, None])
        errors = np.sqrt(variance.clip(0))
    if len(p) == 1:
        return values[:, 0], None if errors is None else errors[:, 0]
    return values, errors


def _strata(fit: SurvReg, frame: ModelFrame) -> Integers:
    """Return the position in ``fit.scale`` of each row's stratum."""
    codes = strata_codes(fit._frame, frame)
    return np.zeros(len(frame), dtype=np.intp) if codes is None else codes
