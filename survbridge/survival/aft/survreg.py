"""Parametric regression for censored times: the accelerated failure time model."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import as_time, flag, number, positive, probability, strict, vector, whole
from survbridge.arrays import Floats
from survbridge.errors import (
    ConvergenceWarning,
    FormulaError,
    InputError,
    UnsupportedError,
    listing,
    warn,
)
from survbridge.frame.covariates import check_covariates
from survbridge.frame.limits import check_working_memory
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv, refuse_late_entry
from survbridge.numerics.linear import unit_diagonal
from survbridge.results.base import named
from survbridge.survival.aft.distributions import (
    distribution_name,
    read_parms,
    survreg_distributions,
)
from survbridge.survival.aft.fitting import Control
from survbridge.survival.aft.likelihood import Observations
from survbridge.survival.aft.model import Model, refuse_entry_after_exit, response_of
from survbridge.survival.aft.result import SurvReg
from survbridge.survival.penalised.base import refuse_start
from survbridge.survival.penalised.survreg import SurvRegPenal, penalised_estimate
from survbridge.survival.penalised.terms import has_penalty
from survbridge.survival.regression.fitting import (
    read_control,
    warn_infinite,
    warn_not_converged,
    warn_singular,
)

__all__ = ["SurvReg", "survreg"]

_MOST_ROWS_TO_PROBE = 5_000  # a probe costs a dozen fits
_CONTROLS = ("maxiter", "iter_max", "rel_tolerance", "toler_chol", "outer_max")


@strict
def survreg(
    formula: str | Surv,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    dist: str = "weibull",
    init: Any = None,
    scale: float = 0,
    control: Mapping[str, Any] | None = None,
    parms: Any = None,
    model: bool = False,
    x: bool = False,
    y: bool = True,
    robust: bool | None = None,
    cluster: Any = None,
    score: bool = False,
    *,
    maxiter: int | None = None,
    iter_max: int | None = None,
    rel_tolerance: float | None = None,
    toler_chol: float | None = None,
    outer_max: int | None = None,
) -> SurvReg:
    """Fit a parametric regression, such as the Weibull, to censored times.

    The model is trans(T) = x'b + offset + scale × error, fitted by maximum likelihood. ``trans`` is
    the logarithm, or nothing for "extreme", "logistic", "gaussian" and "t". A Weibull model has
    shape 1 / ``scale``, and exp(b) is a ratio of times.

    The times may be exact or right-, left- or interval-censored. ``Surv(entry, exit, event)``,
    which R's survreg refuses, is left-truncated: each row's likelihood is divided by its chance to
    survive until ``entry``.

    Parameters
    ----------
    formula : str or Surv
        R's formula, such as ``"Surv(time, status) ~ age"``, or a ``Surv`` for one sample. It may
        hold ``offset()``, ``cluster()``, ``strata()`` for a scale in each stratum, and the
        penalised terms ``pspline()`` and ``ridge()``.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    weights : str or array-like
        Positive case weights, such as counts of units: a column's name, an R expression, or a value
        for each row.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit"), is left out but gets NaN in residuals and
        predictions ("exclude"), or is an error ("fail").
    dist : str
        "weibull", "exponential", "rayleigh", "lognormal" (or "loggaussian"), "loglogistic",
        "extreme", "gaussian", "logistic" or "t": a key of ``survreg_distributions``.
    init : array-like
        Starting coefficients, optionally followed by each log(scale).
    scale : float
        A positive value fixes the scale. With 0 it is estimated.
    control : dict
        Any of ``iter_max`` (or ``maxiter``), ``rel_tolerance``, ``toler_chol`` and ``outer_max``,
        like R's ``survreg.control``.
    parms : float
        The degrees of freedom of "t", 4 by default.
    model, x, y, score : bool
        R keeps these components on request. Here a fit always offers them.
    robust : bool
        Use the sandwich variance; by default, only if there is a cluster.
    cluster : str or array-like
        Groups of rows that are not independent, given as ``weights`` is.
    maxiter, iter_max : int
        Two names for the most Newton steps (30).
    rel_tolerance : float
        The tolerance of the search (1e-9). A smaller value makes it stricter.
    toler_chol : float
        The tolerance below which a column counts as redundant (1e-10).
    outer_max : int
        The most steps in the search for the theta of a penalised term (10).

    Returns
    -------
    SurvReg
        The fit, with ``coefficients``, ``scale``, ``var`` and ``loglik``; R's methods ``summary``,
        ``predict``, ``residuals`` and ``anova``; and for life data ``b_life``, ``reliability`` and
        ``probability_plot``. It is a ``SurvRegPenal`` if a term is penalised.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, 2nd edition,
    chapters 2 and 3.

    Meeker and Escobar (1998). Statistical Methods for Reliability Data. Wiley.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.survreg("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> fit.coefficients.round(6).to_dict(), round(fit.scale, 6)
    ({'(Intercept)': 2.248352, 'groupTreatment': 1.267335}, 0.732194)
    """
    for name, value in {"model": model, "x": x, "y": y, "score": score}.items():
        flag(name, value)
    given = dict(
        zip(_CONTROLS, (maxiter, iter_max, rel_tolerance, toler_chol, outer_max), strict=True)
    )
    settings = read_control("survreg", control, _CONTROLS, **given)
    dist = distribution_name("dist", dist)
    rows = {"subset": subset, "weights": weights, "cluster": cluster}
    logged = survreg_distributions[dist].dist is not None
    frame = model_frame(formula, data, na_action=na_action, takes_eyring=logged, **rows)
    frame = replace(frame, terms=replace(frame.terms, drops_strata=True))
    if response_of(frame).start is not None:
        _check_truncated(formula, frame)
    if not logged:  # with a logarithm, the scale has no unit of time
        scale = as_time("scale", scale, frame.in_days)
    spec = _model(dist, parms, number("scale", scale, low=0), settings)
    observations, matrix, clusters = spec.observations(frame), model_matrix(frame), frame.cluster()
    check_working_memory("survreg", len(frame), 40)
    if not matrix.names:
        raise FormulaError("survreg() needs an intercept or a covariate.")
    sandwich = clusters is not None if robust is None else flag("robust", robust)
    if clusters is not None and not sandwich:
        warn("The cluster is ignored, because robust is False.")
    if sandwich and clusters is not None and len(clusters.levels) == 1:
        raise InputError("A robust variance needs two or more clusters, but there is only one.")
    start = None if init is None else _start(init, len(matrix.names), spec, observations)
    options = {"robust": sandwich, "cluster": None if clusters is None else clusters.codes}
    if penalised := has_penalty(frame):
        refuse_start("survreg", start, spec.control.iter_max)
        estimate, names, components = penalised_estimate(spec, frame, matrix, **options)
    else:
        names, intercept = matrix.names, frame.terms.intercept
        estimate = spec.fit(observations, matrix.values, intercept, init=start, **options)
        converged = estimate.levelled and not estimate.unsettled.any()
        components = {"iter": estimate.iterations, "converged": converged}
    p = len(matrix.names)
    scales = np.exp(estimate.parameters[p:]) if spec.fixed_scale is None else [spec.fixed_scale]
    strata = frame.strata() if observations.strata > 1 else None
    fit = (SurvRegPenal if penalised else SurvReg)(
        call=frame.invocation(
            survreg,
            dist=spec.dist,
            init=start,
            scale=scale,
            parms=None if parms is None or spec.parms is None else spec.parms["df"],
            robust=robust,
            **settings,
        ),
        coefficients=named(estimate.parameters[:p], names),
        scale=float(scales[0]) if strata is None else pd.Series(scales, index=list(strata.levels)),
        var=estimate.variance if estimate.robust_variance is None else estimate.robust_variance,
        naive_var=estimate.variance if sandwich else None,
        score=estimate.score,
        **components,
        dist=spec.dist,
        parms=spec.parms,
        na_action=frame.omitted,
        _frame=frame,
        _model=spec,
        _estimate=estimate,
    )
    check_covariates(frame)
    warn_singular(names, ~np.isnan(estimate.parameters[:p]))
    if not fit._finished and spec.control.iter_max:
        _warn_unsettled(fit)
    if fit.converged and dist == "t" and fit._is_truncated and len(frame) <= _MOST_ROWS_TO_PROBE:
        _warn_of_higher_peak(fit)
    return fit


def _warn_of_higher_peak(fit: SurvReg) -> None:
    """Search again from far along the weakest axes. A heavy tail lets late entries lie anywhere."""
    model, frame, best = fit._model, fit._frame, fit._estimate
    rows, x = model.observations(frame), model_matrix(frame).values
    correlation, errors = unit_diagonal(np.nan_to_num(best.variance))
    sizes, axes = np.linalg.eigh(correlation)
    moves = (errors[:, None] * axes * np.sqrt(sizes.clip(0))).T[-3:]
    for move, distance in itertools.product(moves, (-8, -4, 4, 8)):
        start = np.nan_to_num(fit._estimate.parameters + distance * move)
        with contextlib.suppress(InputError):  # the likelihood is not finite there
            found = model.fit(rows, x.copy(), frame.terms.intercept, init=start)
            # A scale that shrinks onto a few rows can rise for ever, but that is no estimate.
            is_peak = found.levelled and not found.unsettled.any()
            if is_peak and found.log_likelihood > best.log_likelihood + 1e-4:
                best = found
    if best is not fit._estimate:
        init = ", ".join(f"{value:.6g}" for value in np.nan_to_num(best.parameters))
        warn(
            "This fit is not the highest peak of the truncated t likelihood, so its estimates and "
            f"limits mislead. The log-likelihood is {best.log_likelihood:.6g}, against "
            f"{fit.logLik():.6g}, at init=[{init}]. Start there, or try another distribution."
        )


def _check_truncated(formula: str | Surv, frame: ModelFrame) -> None:
    if has_penalty(frame):
        raise UnsupportedError(
            "survreg() does not support pspline(), ridge() or frailty() with left truncation, "
            "since R could not check the fit. For a smooth effect, use ns()."
        )
    if isinstance(formula, Surv):
        refuse_late_entry(formula, frame.omitted)
    else:
        refuse_entry_after_exit(frame)


def _warn_unsettled(fit: SurvReg) -> None:
    if fit._estimate.receded:
        warn(
            f"{fit._failure()} Give scale, try another dist, or add units that were watched from "
            "an earlier age.",
            ConvergenceWarning,
        )
    elif fit._lacks_scale():
        warn(
            f"The data do not determine {listing(fit._unsettled())}: the likelihood has no single "
            "maximum, as when a model fits every time exactly. Give scale, or simplify the model.",
            ConvergenceWarning,
        )
    elif fit._estimate.levelled:
        warn_infinite(fit._unsettled())
    else:
        warn_not_converged("survreg", fit._estimate.iterations, fit._unsettled())


def _model(dist: str, parms: Any, scale: float, settings: Mapping[str, Any]) -> Model:
    own_scale = survreg_distributions[dist].scale
    if own_scale and scale > 0 and scale != own_scale:
        warn(f"The {dist} distribution fixes the scale at {own_scale:g}, so scale is not used.")
    further = read_parms(dist, parms)
    if further and further["df"] <= 2:
        raise InputError(f"The degrees of freedom in parms must exceed 2, not {further['df']:g}.")
    if "maxiter" in settings and "iter_max" in settings:
        raise InputError("maxiter and iter_max are the same setting: give only one.")
    control = Control(
        whole("iter_max", settings.get("iter_max", settings.get("maxiter", Control.iter_max))),
        positive("rel_tolerance", settings.get("rel_tolerance", Control.rel_tolerance)),
        probability("toler_chol", settings.get("toler_chol", Control.toler_chol)),
        whole("outer_max", settings.get("outer_max", Control.outer_max), 1),
    )
    return Model(dist, further, own_scale or (scale if scale > 0 else None), control)


def _start(init: Any, columns: int, spec: Model, observations: Observations) -> Floats:
    start = vector("init", init)
    scales = 0 if spec.fixed_scale else observations.strata
    if len(start) not in (columns, columns + scales):
        more = f", or {columns + scales} with the log of each scale" if scales else ""
        raise InputError(
            f"init needs {columns} values for the coefficients{more}, but has {len(start)}."
        )
    return start
