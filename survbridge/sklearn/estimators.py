"""``CoxEstimator`` and ``AFTEstimator``."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from survbridge.arguments import number
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.surv import Surv, as_formula
from survbridge.frame.table import Source, Table
from survbridge.observing import P, T, unobserved
from survbridge.rsyntax.deparse import quote_name
from survbridge.sklearn.outcomes import read_outcomes
from survbridge.survival.aft.survreg import survreg
from survbridge.survival.concordance import concordance
from survbridge.survival.cox.coxph import coxph
from survbridge.survival.regression.prediction import linear_combination

_USABLE_NAME = re.compile(r"\w[^`\\\n]*")


def unrecorded(method: Callable[P, T]) -> Callable[P, T]:
    """Keep out of recordings what a search calls for every fold and candidate."""

    @functools.wraps(method)
    def hidden(*args: P.args, **kwargs: P.kwargs) -> T:
        with unobserved():
            return method(*args, **kwargs)

    return hidden


class SurvivalEstimator(BaseEstimator):
    """What the estimators share."""

    alpha: float
    _longer_life: int  # the sign of the linear predictor that goes with a longer life

    @unrecorded
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, and return the estimator.

        Parameters
        ----------
        X : DataFrame or array
            The covariates, as numbers with no missing value.
        y : Surv, DataFrame or array
            A ``Surv``; scikit-survival's structured array; or two columns in either order, of which
            just one is a status: True/False, or 0/1 or 1/2 for censored/event.
        sample_weight : array-like
            Case weights. A row with a weight of 0 is left out.
        """
        alpha = number("alpha", self.alpha, low=0)
        x = self._matrix(X, reset=True)
        y, weights, self._event_code = read_outcomes(y, len(x), sample_weight)
        if weights is not None:
            x, y, weights = x[weights > 0], y[weights > 0], weights[weights > 0]
        if len(x) < 2 or not (y.status.any() or y.type == "left"):
            raise InputError("A fit needs an event, and more than 1 sample.")
        formula, table = as_formula(y)
        self._names = self._column_names(table)
        names = list(map(quote_name, self._names))
        right = " + ".join(names)
        if alpha:
            right = f"ridge({', '.join(names)}, theta = {alpha!r}, scale = FALSE)"
        table = replace(table, columns={**table.columns, **self._columns(x)})
        self.fit_ = self._fit(f"{formula.removesuffix('1')}{right}", table, weights)
        self.coef_ = np.nan_to_num(self.fit_.coefficients.to_numpy()[-x.shape[1] :])
        return self

    def predict_survival(self, X: Any, times: Any, **options: Any) -> Any:
        """Return the chance that each row outlives each of ``times``, as a DataFrame.

        Parameters
        ----------
        X : DataFrame or array
            New rows, with the columns of the fit.
        times : array-like
            The times to outlive.
        **options
            Those of the fit's own ``predict``, such as ``conf_int`` and ``given``.
        """
        return self._survival(X, X, times, **options)

    @unrecorded
    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return Harrell's concordance on these rows: 1 is perfect, and 0.5 is chance.

        Parameters
        ----------
        X, y, sample_weight
            The rows to score, in the forms that ``fit`` takes.
        """
        longevity = self._longer_life * self._linear_predictor(X)
        y, weights = self._outcomes(y, len(longevity), sample_weight)
        if y.type not in ("right", "counting"):
            raise UnsupportedError(f"The concordance does not support a Surv of type {y.type!r}.")
        formula, table = as_formula(y)
        formula, table = formula.removesuffix("1") + "x", table.with_column("x", longevity)
        subset = None if weights is None else weights > 0
        return float(concordance(formula, data=table, weights=weights, subset=subset).concordance)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.input_tags.sparse = True
        return tags

    def _fit(self, formula: str, table: Table, weights: Floats | None) -> Any:
        raise NotImplementedError

    def _matrix(self, X: Any, reset: bool = False) -> Floats:
        if not reset:
            check_is_fitted(self)
        # OneHotEncoder gives a sparse matrix by default.
        x = validate_data(self, X, reset=reset, dtype=np.float64, accept_sparse="csr")
        return x.toarray() if sparse.issparse(x) else x

    def _column_names(self, response: Table) -> list[str]:
        """Name the columns as the user did, if a formula can hold those names."""
        names = list(getattr(self, "feature_names_in_", ()))
        usable = {name for name in names if _USABLE_NAME.fullmatch(name)} - response.columns.keys()
        count = self.n_features_in_
        return names if len(usable) == count else [f"x{k}" for k in range(count)]

    def _columns(self, x: Floats) -> dict[str, Floats]:
        return dict(zip(self._names, x.T.copy(), strict=True))

    def _linear_predictor(self, X: Any) -> Floats:
        return linear_combination(self._matrix(X), self.coef_)

    def _survival(self, X: Any, raw: Any, times: Any, **options: Any) -> Any:
        """Predict for ``X``. ``raw`` is the user's own table, before any transformer."""
        table = Table.of(self._columns(self._matrix(X)))
        table = replace(table, index=raw.index) if isinstance(raw, pd.DataFrame) else table
        if isinstance(given := options.get("given"), str):
            options["given"] = Source(raw)._column(given)
        options |= {"type": "survival", "times": times}
        if not self.fit_.coefficients.hasnans:
            return self.fit_.predict(table, **options)
        # As in predict(), a redundant column counts as 0. R has no such fit, so it is not recorded.
        with unobserved():
            fit = replace(self.fit_, coefficients=self.fit_.coefficients.fillna(0))
            return fit.predict(table, **options)

    def _outcomes(self, y: Any, count: int, sample_weight: Any) -> tuple[Surv, Floats | None]:
        return read_outcomes(y, count, sample_weight, self._event_code)[:2]


class CoxEstimator(SurvivalEstimator):
    """The Cox model for scikit-learn, with an optional ridge penalty.

    Parameters
    ----------
    alpha : float
        Subtract alpha / 2 times the sum of squared coefficients from the log-likelihood. This is
        R's ``ridge(theta = alpha, scale = FALSE)``, so scale the columns first.
    ties : str
        How tied times are handled, as in ``coxph``.
    iter_max : int
        The most iterations; by default as in ``coxph``.

    Attributes
    ----------
    coef_ : ndarray
        The log hazard ratios; 0 for a redundant column.
    fit_ : CoxPH
        The result of ``coxph``, to summarise or to give to ``validate``.

    References
    ----------
    Cox (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34,
    187–220.

    Examples
    --------
    >>> import survbridge as sb
    >>> lung = sb.datasets.lung()
    >>> X, y = lung[["age", "sex"]], sb.Surv(lung.time, lung.status)
    >>> model = CoxEstimator().fit(X, y)
    >>> model.coef_.round(4).tolist(), round(model.score(X, y), 3)
    ([0.017, -0.5132], 0.603)
    """

    _longer_life = -1

    def __init__(
        self, alpha: float = 0.0, *, ties: str = "efron", iter_max: int | None = None
    ) -> None:
        self.alpha = alpha
        self.ties = ties
        self.iter_max = iter_max

    def predict(self, X: Any) -> Floats:
        """Return the risk score ``X @ coef_``. A higher one means an earlier event."""
        return self._linear_predictor(X)

    def _fit(self, formula: str, table: Table, weights: Floats | None) -> Any:
        return coxph(formula, table, weights, ties=self.ties, iter_max=self.iter_max)


class AFTEstimator(SurvivalEstimator):
    """An accelerated failure time model for scikit-learn, with an optional ridge penalty.

    Parameters
    ----------
    alpha : float
        The ridge penalty, as for ``CoxEstimator``. The intercept and the scale have none.
    dist, parms
        The distribution and its own parameters, as in ``survreg``.
    iter_max : int
        The most iterations; by default as in ``survreg``.

    Attributes
    ----------
    coef_, intercept_, scale_
        The estimates, on the scale of log(time) for a ``dist`` that takes logs.
    fit_ : SurvReg
        The result of ``survreg``, to summarise or to give to ``validate``.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, second edition.
    Wiley.

    Examples
    --------
    >>> import survbridge as sb
    >>> lung = sb.datasets.lung()
    >>> model = AFTEstimator(dist="weibull").fit(lung[["age", "sex"]], lung[["time", "status"]])
    >>> model.coef_.round(4).tolist(), round(model.scale_, 3)
    ([-0.0123, 0.3821], 0.754)
    """

    _longer_life = 1

    def __init__(
        self,
        alpha: float = 0.0,
        *,
        dist: str = "weibull",
        parms: Any = None,
        iter_max: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.dist = dist
        self.parms = parms
        self.iter_max = iter_max

    def predict(self, X: Any) -> Floats:
        """Return the median time to the event. A higher one means a later event."""
        location, model = self._linear_predictor(X) + self.intercept_, self.fit_._model
        return model.distribution.itrans(location + self.scale_ * model.family.quantile(0.5))

    def _fit(self, formula: str, table: Table, weights: Floats | None) -> Any:
        options = {"dist": self.dist, "parms": self.parms, "iter_max": self.iter_max}
        fit = survreg(formula, table, weights, **options)
        self.intercept_, self.scale_ = float(fit.coefficients.iloc[0]), fit.scale
        return fit
