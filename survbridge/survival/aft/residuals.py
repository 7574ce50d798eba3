"""Residuals and measures of influence of a ``survreg`` fit (Escobar and Meeker, 1992)."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import UnsupportedError, listing
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import EXACT, INTERVAL_CENSORED
from survbridge.survival.aft.likelihood import Derivatives, at_entry, row_derivatives
from survbridge.survival.aft.state import SurvRegState
from survbridge.survival.regression.prediction import standard_errors
from survbridge.survival.regression.rows import by_row_or_group

TYPES = (
    "response", "deviance", "dfbeta", "dfbetas", "working", "ldcase", "ldresp", "ldshape", "matrix",
)  # fmt: skip
NOT_TRUNCATED = ("response", "deviance", "ldresp")
_MATRIX_COLUMNS = ["g", "dg", "ddg", "ds", "dds", "dsg"]


def residuals(fit: SurvRegState, kind: str, rsigma: bool, collapse: Any, weighted: bool) -> Any:
    """See ``SurvReg.residuals``."""
    values = by_row(fit, kind, rsigma)
    if weighted and fit.weights is not None:
        values = (values.T * fit.weights).T
    columns = _MATRIX_COLUMNS if kind == "matrix" else fit._parameter_names()[: values.shape[-1]]
    return by_row_or_group(fit._frame, values, collapse, columns)


def by_row(fit: SurvRegState, kind: str, rsigma: bool) -> Floats:
    """Return the unweighted residuals of the rows in use."""
    if kind in NOT_TRUNCATED and fit._is_truncated:
        raise UnsupportedError(
            f"A left-truncated fit has no residuals of type {kind!r}, which take no account of "
            f"entry. It has {listing(name for name in TYPES if name not in NOT_TRUNCATED)}."
        )
    with np.errstate(all="ignore"):
        rows = _Rows(fit)
        if kind == "response":
            back = fit._model.distribution.itrans
            best = fit.linear_predictors + rows.sigma * (rows.z - rows.saturated_z())
            return back(best) - back(fit.linear_predictors)
        found = rows.derivatives(rows.z)
        if kind == "deviance":
            # A time censored on one side can be fitted perfectly, with a log-likelihood of 0.
            bounded = np.isin(rows.data.kind, (EXACT, INTERVAL_CENSORED))
            saturated = np.where(bounded, rows.derivatives(rows.saturated_z()).g, 0)
            return np.sign(found.eta) * np.sqrt(2 * (saturated - found.g).clip(0))
        if kind == "working":
            return -found.eta / found.eta_eta
        return np.column_stack(found) if kind == "matrix" else _influence(rows, found, kind, rsigma)


class _Rows:
    """The rows of a fit in their own order, each with its sigma and standardised residual."""

    def __init__(self, fit: SurvRegState) -> None:
        self.fit, self.family = fit, fit._model.family
        self.data = data = fit._model.observations(fit._frame)
        self.stratum = np.zeros(len(data.y), np.intp) if data.stratum is None else data.stratum
        self.sigma = fit._scales()[self.stratum]
        offset = fit._frame.offset()
        self.z = (data.y + (0 if offset is None else offset) - fit.linear_predictors) / self.sigma
        self.width = np.zeros(len(data.y)) if data.width is None else data.width / self.sigma

    def saturated_z(self) -> Floats:
        """Return z at the linear predictor that suits each row best; 0 at a one-sided time."""
        return self.family.likeliest_start(self.width)

    def derivatives(self, z: Floats) -> Derivatives:
        """Differentiate each row's log-likelihood, with eta in its own units."""
        found = np.empty((len(Derivatives._fields), len(z)))
        for kind in np.flatnonzero(np.bincount(self.data.kind)).tolist():
            own = self.data.kind == kind
            found[:, own] = row_derivatives(
                self.family, kind, z[own], self.width[own], np.log(self.sigma[own])
            )
        if self.data.watched is not None:
            found -= at_entry(self.family, z - self.data.watched / self.sigma)
        g, eta, eta_eta, s, s_s, eta_s = found
        return Derivatives(g, eta / self.sigma, eta_eta / self.sigma**2, s, s_s, eta_s / self.sigma)


def _influence(rows: _Rows, found: Derivatives, kind: str, rsigma: bool) -> Floats:
    """Perturb a row's weight, its response or its scale, and measure how the estimates move."""
    by_eta, by_scale = {
        "ldresp": (found.eta_eta * rows.sigma, found.eta_s * rows.sigma),
        "ldshape": (found.eta_s, found.s_s),
    }.get(kind, (found.eta, found.s))
    fit = rows.fit
    x = model_matrix(fit._frame).values
    p, size = x.shape[1], len(fit.var) if rsigma else x.shape[1]
    variance = fit._model_variance[:size, :size]
    scores = np.zeros((len(x), size))
    np.multiply(x, by_eta[:, None], out=scores[:, :p])
    if size > p:
        scores[np.arange(len(x)), p + rows.stratum] = by_scale
    if kind.startswith("ld"):
        return standard_errors(scores, variance) ** 2
    changes = scores @ variance
    return changes if kind == "dfbeta" else changes / np.sqrt(variance.diagonal())
