"""``coxph``: fits the proportional hazards model."""

from __future__ import annotations

from dataclasses import fields
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.covariates import check_covariates
from survbridge.frame.limits import check_working_memory
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.penalties import penalties_in
from survbridge.frame.surv import Surv
from survbridge.frame.values import Factor
from survbridge.survival.cox.design import Design, covariates, subjects_of
from survbridge.survival.cox.inference import (
    chi_squared,
    report,
    sandwich_variance,
    warn_few_clusters,
)
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.cox.search import Control, estimate
from survbridge.survival.multistate.coxph import is_multistate, multistate_coxph
from survbridge.survival.multistate.formulas import read_formulas
from survbridge.survival.penalised.base import refuse_start
from survbridge.survival.penalised.coxph import (
    CoxPenal,
    check_options,
    penalised_estimates,
    without_rounding_gaps,
)
from survbridge.survival.penalised.terms import has_penalty
from survbridge.survival.regression.fitting import (
    read_control,
)
from survbridge.survival.regression.prediction import linear_combination
from survbridge.survival.timedep.transforms import over_risk_sets
from survbridge.survival.timeline import Timeline

_TIES = ("efron", "breslow", "exact")


class _Unsaid(str):
    """Tells the default from the same word given, since a multi-state model has another."""


_UNSAID = _Unsaid("efron")
_NOCENTER = (-1, 0, 1)


@strict
def coxph(
    formula: str | list[str],
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    init: Any = None,
    control: dict[str, Any] | None = None,
    ties: str = _UNSAID,
    singular_ok: bool = True,
    robust: bool | None = None,
    model: bool = False,
    x: bool = False,
    y: bool = True,
    tt: Any = None,
    *,
    method: str | None = None,
    id: Any = None,
    cluster: Any = None,
    istate: Any = None,
    nocenter: Any = _NOCENTER,
    eps: float | None = None,
    toler_chol: float | None = None,
    iter_max: int | None = None,
    toler_inf: float | None = None,
    outer_max: int | None = None,
    timefix: bool | None = None,
) -> Any:
    """Fit a Cox proportional hazards model.

    The hazard is h(t) = h0(t) exp(x b + offset), and b maximises the partial likelihood. With a
    factor as the event, and ``id``, each transition between states has its own h0 and b.

    Parameters
    ----------
    formula : str or list of str
        R's formula, such as ``"Surv(time, status) ~ age + sex"``. The response can also be
        ``Surv(start, stop, status)``. Each ``strata()`` group has its own baseline h0, and the
        terms ``pspline()``, ``ridge()`` and ``frailty()`` are penalised. A multi-state model can
        take a list, whose later formulas change some transitions: ``"1:2 ~ x"`` adds a term,
        ``"1:3 + 2:3 ~ x / common"`` gives it one coefficient, and ``"0:3 ~ 1 / shared"`` makes the
        baselines proportional.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    weights : str or array-like
        Positive case weights: a column's name, an R expression, or a value for each row.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit"), is left out but gets NaN in residuals and
        predictions ("exclude"), or is an error ("fail").
    init : array-like
        Starting coefficients, against which the three tests compare the fit.
    control : dict
        Any of ``eps``, ``toler_chol``, ``iter_max``, ``toler_inf``, ``outer_max`` and ``timefix``,
        like R's ``coxph.control``.
    ties, method : str
        The likelihood for tied times: "efron" (the default), "breslow" (the default of a
        multi-state model), or "exact" for the conditional logistic likelihood.
    singular_ok : bool
        Give a redundant column a NaN coefficient and a warning, not an error.
    robust : bool
        Use the sandwich variance (Lin and Wei, 1989). It is the default with clusters, with weights
        that are not whole numbers, with an ``id`` that has several events, and with states.
    model, x, y : bool
        R keeps these components on request. Here a fit always offers them.
    tt : str, callable or list
        The value of each ``tt(x)`` term at time t: R's text, such as
        ``"function(x, t, ...) x * log(t)"``, or a Python function of x and t; a list for several
        terms. By default it is x's rank in the risk set, as odds.
    id : str or array-like
        The subject of each row, given as ``weights`` is. A multi-state model needs it.
    cluster : str or array-like
        Groups of rows that are not independent, given as ``weights`` is.
    istate : str or array-like
        The state in which each row is spent, given as ``weights`` is. By default all start in
        "(s0)".
    nocenter : array-like
        A column with only these values has a reference value, in ``means``, of 0.
    eps : float
        Stop when a step changes the log-likelihood by less than this share of it (1e-9).
    toler_chol : float
        The share of a column's information below which it is redundant (1.8e-12).
    iter_max : int
        The most Newton steps (20). With 0, the model is evaluated at ``init``.
    toler_inf : float
        A coefficient that still moves by this share may be infinite (``sqrt(eps)``).
    outer_max : int
        The most steps in the search for the theta of a penalised term (10).
    timefix : bool
        Treat times that differ by rounding error as tied (True).

    Returns
    -------
    CoxPH
        The fit, with ``coefficients``, ``var``, ``loglik`` and ``concordance``, and the methods
        ``summary``, ``predict``, ``residuals``, ``anova`` and ``plot``. Pass it to ``survfit`` for
        curves, and to ``cox_zph`` to check it. It is a ``CoxPenal`` if a term is penalised, and a
        ``CoxPHMS`` if the event is a factor.

    References
    ----------
    Cox (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34,
    187–220.

    Lin and Wei (1989). The robust inference for the Cox proportional hazards model. Journal of the
    American Statistical Association 84, 1074–1078.

    Putter, Fiocco and Geskus (2007). Tutorial in biostatistics: competing risks and multi-state
    models. Statistics in Medicine 26, 2389–2430.

    Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> fit.coefficients.round(4).to_dict()
    {'groupTreatment': -1.5721}
    """
    asked = _tie_method(None if ties is _UNSAID else ties, method)
    ties = asked or _TIES[0]
    settings = read_control(
        "coxph", control, [field.name for field in fields(Control)],
        eps=eps, toler_chol=toler_chol, iter_max=iter_max, toler_inf=toler_inf,
        outer_max=outer_max, timefix=timefix,
    )  # fmt: skip
    limits = Control.of(settings)
    for name, value in {"singular_ok": singular_ok, "model": model, "x": x, "y": y}.items():
        flag(name, value)
    nocenter = np.empty(0) if nocenter is None else vector("nocenter", nocenter)
    formulas = read_formulas(formula) if isinstance(formula, list | tuple) else None
    extras = {"weights": weights, "id": id, "cluster": cluster, "istate": istate}
    text: Any = formula if formulas is None else formulas.joined()
    frame = model_frame(text, data, subset=subset, na_action=na_action, takes_tt=True, **extras)
    check_working_memory("coxph", len(frame), 80)
    options = {"ties": ties, "robust": robust, "singular_ok": singular_ok, **settings}
    if init is not None:
        options["init"] = init = vector("init", init)
    if not np.array_equal(nocenter, _NOCENTER):
        options["nocenter"] = nocenter
    if is_multistate(frame, formulas):
        return multistate_coxph(coxph, frame, formulas, limits, nocenter, options | {"ties": asked})
    rows, frame = frame, over_risk_sets(frame, _response(frame), tt, limits.timefix)
    strata = frame.strata()
    timeline = Timeline(_response(frame), None if strata is None else strata.codes, limits.timefix)
    case_weights = frame.weights(allow_zero=False)
    subjects = subjects_of(frame)
    if penalised := has_penalty(frame):
        refuse_start("coxph", init, limits.iter_max)
        check_options(frame, ties, robust)
    sandwich, groups = _robust_variance(frame, timeline, subjects, False if penalised else robust)
    if ties == "exact":
        _check_exact(case_weights, sandwich)
    if penalised:
        estimates = penalised_estimates(frame, timeline, ties == "efron", limits, singular_ok)
    else:
        estimates = _estimates(frame, timeline, ties, init, limits, singular_ok, sandwich, groups)
    check_covariates(frame)
    return (CoxPenal if penalised else CoxPH)(
        call=frame.invocation(coxph, **options),
        **estimates,
        **_centred_predictor(frame, timeline, estimates, nocenter),
        method=ties,
        n=len(rows),
        nevent=int(timeline.event.sum()),
        n_id=None if subjects is None else len((subjects_of(rows) or subjects).levels),
        weights=None if case_weights is None or (case_weights == 1).all() else case_weights,
        na_action=frame.omitted,
        timefix=limits.timefix,
        _frame=frame,
        _timeline=timeline,
        _groups=groups,
        _control=limits,
    )


def _estimates(
    frame: ModelFrame,
    timeline: Timeline,
    ties: str,
    init: Floats | None,
    control: Control,
    singular_ok: bool,
    sandwich: bool,
    groups: Factor | None,
) -> dict[str, Any]:
    """Fit the model, and return the components that need its centred matrix."""
    matrix = model_matrix(frame, baseline=True)
    names = matrix.names
    start = np.zeros(len(names)) if init is None else init
    if len(start) != len(names):
        raise InputError(f"init has {len(start)} values for the coefficients {listing(names)}.")
    data = Design.of(frame, timeline, matrix.values, ties == "efron").data
    found = estimate(data, ties == "exact", start, control)
    report(found, names, len(timeline), control, singular_ok)
    variances: dict[str, Any] = {"var": found.variance, "naive_var": None, "rscore": None}
    if sandwich and len(timeline) and names:
        variances = sandwich_variance(data, found, start, groups)
        warn_few_clusters(groups, found)
    return {
        "coefficients": pd.Series(np.where(found.estimable, found.coefficients, np.nan), names),
        **variances,
        "loglik": found.loglik if names else found.loglik[:1],
        "score": found.score,
        "wald_test": chi_squared(found.coefficients - start, variances["var"]),
        "iter": found.iterations,
        "converged": found.converged,
        "assign": matrix.assign,
        "_martingale": timeline.event - found.expected / data.weights,
        "_infinite": tuple(compress(names, found.infinite)),
    }


def _centred_predictor(
    frame: ModelFrame, timeline: Timeline, estimates: dict[str, Any], nocenter: Floats
) -> dict[str, Any]:
    """Return ``means``, and the offset and the linear predictor measured from their means."""
    coefficients, effects = estimates["coefficients"], estimates.get("_effects")
    x, offset, beta = covariates(frame), frame.offset(), np.nan_to_num(coefficients.to_numpy())
    # As in R, the means are weighted only for right-censored data without a penalty.
    weights = frame.weights() if timeline.y.start is None and not has_penalty(frame) else None

    def reference(column: Floats) -> float:
        uncentred = column[0] in nocenter and np.isin(column, nocenter).all()
        return 0.0 if uncentred else np.average(column, weights=weights)

    means = np.array([reference(column) for column in x.T])
    eta = linear_combination(x, beta) - means @ beta
    if effects is not None:
        eta += effects.values
    if offset is not None:
        offset = offset - offset.mean()
        eta += offset
    if any(penalty.is_frailty for penalty in penalties_in(frame.variables).values()):
        eta = without_rounding_gaps(eta)
    return {
        "means": pd.Series(means, coefficients.index),
        "offset": offset,
        "linear_predictors": eta,
    }


def _tie_method(ties: str | None, method: str | None) -> str | None:
    ties = None if ties is None else choice("ties", ties, _TIES)
    if method is None:
        return ties
    method = choice("method", method, _TIES)
    if ties not in (None, _TIES[0], method):
        raise InputError(f"method is another name for ties, but they are {method!r} and {ties!r}.")
    return method


def _response(frame: ModelFrame) -> Surv:
    response = frame.response("coxph", ["right", "counting"])
    for times in (response.time, response.start):
        if times is not None:
            frame.require(np.isfinite(times), times, "Times must be finite")
    return response


def _robust_variance(
    frame: ModelFrame, timeline: Timeline, subjects: Factor | None, robust: bool | None
) -> tuple[bool, Factor | None]:
    """Decide, as R does, whether the variance is robust, and which rows then belong together."""
    groups, weights = frame.cluster(), frame.weights()
    if robust is None:
        recurrent = subjects is not None and subjects[timeline.event].counts().max() > 1
        fractional = weights is not None and bool((weights % 1).any())
        robust = groups is not None or recurrent or fractional
    elif not flag("robust", robust):
        if groups is not None:
            warn("The cluster is ignored, because robust is False.")
    elif groups is None and subjects is None and timeline.y.start is not None:
        raise InputError(
            "A robust variance for (start, stop] data needs cluster or id, to tell which rows "
            "belong to one subject."
        )
    return bool(robust), (groups or subjects) if robust else None


def _check_exact(weights: Floats | None, sandwich: bool) -> None:
    if weights is not None and (weights != 1).any():
        raise UnsupportedError("ties='exact' does not support weights. Use 'efron'.")
    if sandwich:
        raise UnsupportedError("ties='exact' does not support a robust variance. Use 'efron'.")
