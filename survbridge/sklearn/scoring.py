"""Scorers and predicted survival, for an estimator that may be inside a pipeline or a search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest
from sklearn.utils.validation import check_is_fitted

from survbridge import arguments
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.timefix import merge_near_ties
from survbridge.sklearn.estimators import CoxEstimator, SurvivalEstimator, unrecorded
from survbridge.survival.judging.brier import _outcomes


def predict_survival(model: Any, X: Any, times: Any, **options: Any) -> Any:
    """Predict survival through a pipeline or a search, which pass on only ``predict``.

    Parameters
    ----------
    model
        A fitted estimator, a ``Pipeline`` that ends in one, or a search over either.
    X : DataFrame or array
        New rows, as ``model`` takes them.
    times : array-like
        The times to outlive.
    **options
        As in the ``predict`` of ``coxph`` and ``survreg``, such as ``conf_int``.

    Returns
    -------
    pandas.DataFrame or SurvivalPrediction
        A table with the row labels of ``X`` and a column for each time; or, with limits, a
        ``SurvivalPrediction``.

    References
    ----------
    docs/predictions.md

    Examples
    --------
    >>> import survbridge as sb
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> lung = sb.datasets.lung()
    >>> X, y = lung[["age", "sex"]], lung[["time", "status"]]
    >>> model = make_pipeline(StandardScaler(), CoxEstimator()).fit(X, y)
    >>> predict_survival(model, X[:1], [365]).round(3).to_numpy().tolist()
    [[0.269]]
    """
    estimator, transformed = _innermost(model, X)
    return estimator._survival(transformed, X, times, **options)


def concordance_scorer() -> Scorer:
    """Return a scorer of Harrell's concordance, which is also the estimators' own ``score``.

    Returns
    -------
    Scorer
        A callable for ``scoring=``.

    References
    ----------
    Harrell, Califf, Pryor, Lee and Rosati (1982). Evaluating the yield of medical tests. Journal of
    the American Medical Association 247, 2543–2546.

    Examples
    --------
    >>> scoring = {"concordance": concordance_scorer(), "brier": brier_scorer(365)}
    """
    return Scorer(None)


def brier_scorer(times: Any) -> Scorer:
    """Return a scorer of minus the Brier score, so that the highest score is the best.

    Parameters
    ----------
    times : float or array-like
        One time; or several, over whose range the score is averaged by the trapezoidal rule.

    Returns
    -------
    Scorer
        A callable for ``scoring=``. At each time it is minus ``brier(fit, times, newdata)``, with
        the weights for censoring estimated from the rows that are scored.

    References
    ----------
    Graf, Schmoor, Sauerbrei and Schumacher (1999). Assessment and comparison of prognostic
    classification schemes for survival data. Statistics in Medicine 18, 2529–2545.

    Examples
    --------
    >>> import survbridge as sb
    >>> lung = sb.datasets.lung()
    >>> X, y = lung[["age", "sex"]], lung[["time", "status"]]
    >>> round(brier_scorer(365)(CoxEstimator().fit(X, y), X, y), 4)
    -0.2361
    """
    if not len(arguments.times("times", times, in_days=True)):
        raise InputError("times is empty. Give the times at which to score.")
    return Scorer(times)


@dataclass(frozen=True, eq=False)
class Scorer:
    """A scorer for scikit-learn's ``scoring=``, of minus the Brier score or of the concordance.

    Attributes
    ----------
    times : array-like or None
        The times of the Brier score; None for the concordance.
    """

    times: Any

    @unrecorded
    def __call__(self, model: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Score a fitted estimator, pipeline or search on these rows. Higher is better."""
        estimator, X = _innermost(model, X)
        if self.times is None:
            return estimator.score(X, y, sample_weight)
        return -_brier(estimator, X, y, sample_weight, self.times)

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for ``sample_weight``, where scikit-learn's routing is enabled."""
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sample_weight", alias=True)
        return request

    def _accept_sample_weight(self) -> bool:
        """A weighted search asks this of each of several scorers."""
        return True


def _innermost(model: Any, X: Any) -> tuple[SurvivalEstimator, Any]:
    """Find our estimator, and the rows as the steps before it transform them."""
    while not isinstance(model, SurvivalEstimator):
        if isinstance(model, Pipeline):
            check_is_fitted(model)
            for _, step in model.steps[:-1]:
                X = X if step is None or step == "passthrough" else step.transform(X)
            model = model[-1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        else:
            raise InputError(
                f"{type(model).__name__} is not a CoxEstimator or an AFTEstimator, a Pipeline that "
                "ends in one, or a search over these that was fitted with refit."
            )
    check_is_fitted(model)
    return model, X


def _brier(estimator: SurvivalEstimator, X: Any, y: Any, sample_weight: Any, times: Any) -> float:
    at = np.unique(arguments.times("times", times, estimator.fit_._frame.in_days))
    # As in brier(), a Cox curve keeps its last value after the training rows' follow-up.
    options = {"extend": True} if isinstance(estimator, CoxEstimator) else {}
    survival = estimator.predict_survival(X, at, **options).to_numpy()
    y, weights = estimator._outcomes(y, len(survival), sample_weight)
    if y.type != "right":
        raise UnsupportedError(f"The Brier score does not support a Surv of type {y.type!r}.")
    weights = np.ones(len(y)) if weights is None else weights
    y, survival, weights = (part[weights > 0] for part in (y, survival, weights))
    y = merge_near_ties(y)
    event, last = y.status == 1, y.time.max()
    if at[-1] > last and not event[y.time == last].all():
        raise InputError(
            f"The rows to score are followed only to {last:g}, so their Brier score at {at[-1]:g} "
            "is unknown. Choose times within the follow-up of every fold."
        )
    with np.errstate(all="ignore"):
        known = _outcomes(y, event, weights, True, at)
        errors = [
            np.average((1 - failed - chance) ** 2, weights=share)
            for (failed, share), chance in zip(known, survival.T, strict=True)
        ]
    return float(np.trapezoid(errors, at) / np.ptp(at) if len(at) > 1 else errors[0])
