"""Predictions of a ``survreg`` fit, with standard errors by the delta method."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from survbridge.arguments import choice, vector
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, listing, warn
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.model_matrix import model_matrix
from survbridge.survival.aft.distributions import standard_quantiles
from survbridge.survival.aft.families import Extreme, Family, Gaussian, Logistic
from survbridge.survival.aft.state import SurvRegState
from survbridge.survival.regression.at_times import (
    Question,
    read_question,
    refuse_unused,
    warn_unless,
)
from survbridge.survival.regression.prediction import (
    prediction,
    rows_to_predict,
    standard_errors,
    strata_codes,
    term_contributions,
)

DEFAULT_P = (0.1, 0.9)
_TYPES = ("response", "link", "lp", "linear", "terms", "quantile", "uquantile", "survival")


def predict(
    fit: SurvRegState,
    newdata: Any,
    kind: str,
    se_fit: bool,
    terms: Any,
    p: Any,
    na_action: str,
    times: Any,
    conf_int: Any,
    given: Any,
    origin: str,
) -> Any:
    """See ``SurvReg.predict``."""
    kind = choice("type", kind, _TYPES)
    if terms is not None and kind != "terms":
        raise InputError(f"terms chooses columns of type='terms', but type is {kind!r}.")
    quantiles = kind.endswith("quantile")
    if p is not DEFAULT_P and not quantiles:
        raise InputError(f"p chooses the quantiles of type='quantile', but type is {kind!r}.")
    refuse_unused(
        kind, times, conf_int=conf_int is not None, given=given is not None, origin=origin != "zero"
    )
    if kind == "survival":
        if times is None:
            raise InputError("type='survival' needs times, such as times=[100, 365].")
        asked = se_fit, times, conf_int, given, origin
        return _survival(fit, read_question(fit._frame, newdata, na_action, *asked))
    frame = rows_to_predict(fit._frame, newdata, na_action, strata=quantiles)
    matrix = model_matrix(frame)
    x, columns = matrix.values, None
    if newdata is not None and fit.coefficients.hasnans:
        blank_inestimable(fit, x)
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
            values, errors = _quantiles(fit, frame, x, values, se_fit, np.array(columns))
    if kind in ("response", "quantile") and fit._model.distribution.dist:
        values = fit._model.distribution.itrans(values)
        with np.errstate(all="ignore"):
            errors = None if errors is None else errors * values
    return prediction(frame, values, errors, columns)


def blank_inestimable(fit: SurvRegState, x: Floats) -> None:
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
    fit: SurvRegState, frame: ModelFrame, x: Floats, location: Floats, se_fit: bool, p: Floats
) -> tuple[Floats, Floats | None]:
    """Return eta + sigma z(p), whose derivative in log(sigma) is sigma z(p)."""
    stratum = _strata(fit, frame)
    spread = fit._scales()[stratum, None] * standard_quantiles(fit._model.family, p)
    values = location[:, None] + spread
    errors = _combined_errors(fit, x, stratum, 1.0, spread) if se_fit else None
    if len(p) == 1:
        return values[:, 0], None if errors is None else errors[:, 0]
    return values, errors


def _survival(fit: SurvRegState, question: Question) -> Any:
    """Return S(end) / S(start) = exp(-H), where S is the upper tail of the standardised residual.

    The limits are made for the residual whose upper tail is exp(-H). Without a condition that is
    the residual of the end itself.
    """
    warn_unless(fit.converged or (fit._finished and not fit._model.control.iter_max))
    frame, family = question.frame, fit._model.family
    x, stratum = model_matrix(frame).values, _strata(fit, frame)
    if frame is not fit._frame and fit.coefficients.hasnans:
        blank_inestimable(fit, x)
    location, scale = fit._linear_predictor(frame, x)[:, None], fit._scales()[stratum, None]

    def tail(times: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return z, log S(z), and the derivatives of that in the location and in log(scale)."""
        distribution = fit._model.distribution
        z = (distribution.trans(times.clip(0) if distribution.dist else times) - location) / scale
        before = z == -np.inf
        finite = np.where(before, 0, z)
        value, slope = (np.where(before, 0, part) for part in family.upper(finite)[:2])
        return z, value, -slope / scale, -slope * finite

    with np.errstate(all="ignore"):
        (z, *at_end), (z_start, *at_start) = tail(question.ends), tail(question.starts[:, None])
        certain = z == z_start
        hazard, by_location, by_scale = (
            np.where(certain, 0, start - end) for start, end in zip(at_start, at_end, strict=True)
        )
        # Where log S(end) has overflowed, the chance to survive is 0 whatever the start.
        hazard = np.where(~certain & (at_end[0] == -np.inf), np.inf, hazard.clip(0))
        survival = np.exp(-hazard)
        if question.level is None:
            return question.answer(survival)
        unconditional = z_start == -np.inf
        z = np.where(unconditional, z, _residual_at(family, hazard))
        # H changes by the family's hazard for each unit of z.
        rate = -family.upper(z)[1]
        by_location = np.where(unconditional, -1 / scale, by_location / rate)
        by_scale = np.where(unconditional, -z, by_scale / rate)
        error = np.where(np.isinf(z), 0, _combined_errors(fit, x, stratum, by_location, by_scale))
        se_fit = np.where(np.isinf(z), 0, np.exp(family.density(z)[0]) * error)
    return question.answer(survival, se_fit, *wald_limits(family, z, error, question.level))


def wald_limits(family: Family, z: Floats, error: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the limits of the chance to exceed the standardised residual z, from z's ``error``."""
    margin = special.ndtri((1 + level) / 2) * error
    with np.errstate(all="ignore"):
        return np.exp(family.upper(z + margin)[0]), np.exp(family.upper(z - margin)[0])


def _residual_at(family: Family, hazard: Floats) -> Floats:
    """Return the z whose upper tail is exp(-hazard), with all its digits in either tail."""
    if isinstance(family, Extreme):
        return np.log(hazard)
    if isinstance(family, Gaussian):
        return -special.ndtri_exp(-hazard)
    if isinstance(family, Logistic):
        return hazard + np.log(-np.expm1(-hazard))
    return np.where(
        hazard < 1, family.quantile(-np.expm1(-hazard)), -family.quantile(np.exp(-hazard))
    )


def _combined_errors(
    fit: SurvRegState, x: Floats, stratum: Integers, by_location: Floats | float, by_scale: Floats
) -> Floats:
    """Apply the delta method, given derivatives in each row's location and log(scale)."""
    size = x.shape[1]
    variance = (by_location * standard_errors(x, fit.var[:size, :size])[:, None]) ** 2
    if not fit._model.fixed_scale:
        own = size + stratum
        covariance = np.einsum("ij,ij->i", x, fit.var[own, :size])[:, None] * by_location
        variance = variance + by_scale * (2 * covariance + by_scale * fit.var[own, own][:, None])
    return np.sqrt(np.broadcast_to(variance, by_scale.shape).clip(0))


def _strata(fit: SurvRegState, frame: ModelFrame) -> Integers:
    """Return the position in ``fit.scale`` of each row's stratum."""
    codes = strata_codes(fit._frame, frame)
    return np.zeros(len(frame), dtype=np.intp) if codes is None else codes
