"""``coxph``: fits the proportional hazards model."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv
from survbridge.frame.values import Factor, as_factor
from survbridge.numerics.linear import generalised_inverse
from survbridge.survival import regression
from survbridge.survival.cox.design import Design, covariates
from survbridge.survival.cox.likelihood import CoxData
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.cox.search import Control, Estimate, estimate
from survbridge.survival.timeline import Timeline

_TIES = ("efron", "breslow", "exact")
_NOCENTER = (-1, 0, 1)


@strict
def coxph(
    formula: str,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    init: Any = None,
    control: dict[str, Any] | None = None,
    ties: str = "efron",
    singular_ok: bool = True,
    robust: bool | None = None,
    model: bool = False,
    x: bool = False,
    y: bool = True,
    *,
    method: str | None = None,
    id: Any = None,
    cluster: Any = None,
    nocenter: Any = _NOCENTER,
    eps: float | None = None,
    toler_chol: float | None = None,
    iter_max: int | None = None,
    toler_inf: float | None = None,
    timefix: bool | None = None,
) -> CoxPH:
    """Fit the hazard h(t) = h0(t) exp(x b + offset) by partial likelihood (Cox, 1972).

    The response is ``Surv(time, status)`` or ``Surv(start, stop, status)``. Each ``strata()`` group
    has its own baseline h0.

    Parameters
    ----------
    weights, subset, id, cluster : one value for each row, or an R expression in the columns
    na_action : "omit", "exclude" (residuals and predictions are padded with NaN) or "fail"
    init : starting coefficients, against which the three tests compare the fit
    control : a dict of the last five arguments, like R's ``coxph.control``
    ties, method : "efron", "breslow", or "exact" for the conditional logistic likelihood
    singular_ok : give a redundant column a NaN coefficient and a warning, not an error
    robust : use the sandwich variance (Lin and Wei, 1989). It is the default with clusters, with
        weights that are not whole numbers, and with an ``id`` that has several events.
    model, x, y : R keeps these components on request. Here a fit always offers them.
    nocenter : a column with only these values has a reference value, in ``means``, of 0
    eps : stop when a step changes the log-likelihood by less than this share of it (1e-9)
    toler_chol : the share of a column's information below which it is redundant (1.8e-12)
    iter_max : the most Newton steps (20). With 0, the model is evaluated at ``init``.
    toler_inf : a coefficient that still moves by this share may be infinite (``sqrt(eps)``)
    timefix : treat times that differ by rounding error as tied (True)

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> fit.coefficients.round(4).to_dict()
    {'groupTreatment': -1.5721}
    """
    ties = _tie_method(ties, method)
    settings = regression.read_control(
        "coxph", control, [field.name for field in fields(Control)],
        eps=eps, toler_chol=toler_chol, iter_max=iter_max, toler_inf=toler_inf, timefix=timefix,
    )  # fmt: skip
    limits = Control.of(settings)
    for name, value in {"singular_ok": singular_ok, "model": model, "x": x, "y": y}.items():
        flag(name, value)
    nocenter = np.empty(0) if nocenter is None else vector("nocenter", nocenter)
    frame = model_frame(
        formula, data, subset=subset, na_action=na_action, weights=weights, id=id, cluster=cluster
    )
    strata = frame.strata()
    timeline = Timeline(_response(frame), None if strata is None else strata.codes, limits.timefix)
    case_weights = frame.weights(allow_zero=False)
    sandwich, groups = _robust_variance(frame, timeline, robust)
    if ties == "exact":
        _check_exact(case_weights, sandwich)
    matrix = model_matrix(frame, baseline=True)
    start = _initial(init, matrix.names)
    # R weights the means, except for (start, stop] data.
    means = _reference_values(
        matrix.values, case_weights if timeline.y.start is None else None, nocenter
    )
    arrays = Design.of(frame, timeline, matrix.values, ties == "efron").data
    found = estimate(arrays, ties == "exact", start, limits)
    _report(found, matrix.names, len(timeline), limits, singular_ok)
    variances = {"var": found.variance, "naive_var": None, "rscore": None}
    if sandwich and len(timeline) and matrix.names:
        variances = _sandwich(arrays, found, start, groups)
    moved = found.coefficients - start
    martingale = timeline.event - arrays.at(found.coefficients).expected() / arrays.weights
    names, assign = matrix.names, matrix.assign
    del arrays, matrix  # the centred matrix makes room for the plain one
    plain, offset = covariates(frame), frame.offset()
    offset = None if offset is None else offset - offset.mean()
    eta = regression.linear_combination(plain, found.coefficients) - means @ found.coefficients
    options = {"init": None if init is None else start, "ties": ties, "robust": robust}
    options["singular_ok"] = singular_ok
    if not np.array_equal(nocenter, _NOCENTER):
        options["nocenter"] = nocenter
    return CoxPH(
        call=frame.invocation(coxph, **options, **settings),
        coefficients=pd.Series(np.where(found.estimable, found.coefficients, np.nan), index=names),
        **variances,  # type: ignore[arg-type]
        loglik=found.loglik if names else found.loglik[:1],
        score=found.score,
        wald_test=float(moved @ generalised_inverse(np.asarray(variances["var"]), 1e-9) @ moved),
        iter=found.iterations,
        converged=found.converged,
        linear_predictors=eta if offset is None else eta + offset,
        means=pd.Series(means, index=names),
        method=ties,
        n=len(frame),
        nevent=int(timeline.event.sum()),
        assign=assign,
        weights=None if case_weights is None or (case_weights == 1).all() else case_weights,
        offset=offset,
        na_action=frame.omitted,
        timefix=limits.timefix,
        _martingale=martingale,
        _frame=frame,
        _timeline=timeline,
        _groups=groups,
        _control=limits,
        _infinite=tuple(name for name, flat in zip(names, found.infinite, strict=True) if flat),
    )


def _tie_method(ties: str, method: str | None) -> str:
    ties = choice("ties", ties, _TIES)
    if method is None:
        return ties
    method = choice("method", method, _TIES)
    if ties not in (_TIES[0], method):
        raise InputError(f"method is another name for ties, but they are {method!r} and {ties!r}.")
    return method


def _response(frame: ModelFrame) -> Surv:
    if getattr(frame.variables.get(frame.terms.response or ""), "states", ()):
        raise UnsupportedError(
            "coxph() does not support multi-state models, which a factor as the event asks for. "
            "For the hazard of one cause, write a comparison such as Surv(time, event == 'death')."
        )
    response = frame.response("coxph", ["right", "counting"])
    for times in (response.time, response.start):
        if times is not None:
            frame.require(np.isfinite(times), times, "Times must be finite")
    return response


def _robust_variance(
    frame: ModelFrame, timeline: Timeline, robust: bool | None
) -> tuple[bool, Factor | None]:
    """Decide, as R does, whether the variance is robust, and which rows then belong together."""
    groups, weights = frame.cluster(), frame.weights()
    subjects = as_factor(frame.extras["id"]).used() if "id" in frame.extras else None  # type: ignore[arg-type]
    if robust is None:
        recurrent = subjects is not None and subjects[timeline.event].counts().max() > 1
        robust = groups is not None or recurrent or (weights is not None and (weights % 1).any())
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


def _initial(init: Any, names: list[str]) -> Floats:
    start = np.zeros(len(names)) if init is None else vector("init", init)
    if len(start) != len(names):
        raise InputError(f"init has {len(start)} values for the coefficients {listing(names)}.")
    return start


def _reference_values(x: Floats, weights: Floats | None, nocenter: Floats) -> Floats:
    def uncentred(column: Floats) -> bool:
        return column[0] in nocenter and bool(np.isin(column, nocenter).all())

    return np.array([0.0 if uncentred(c) else np.average(c, weights=weights) for c in x.T])


def _report(
    found: Estimate, names: list[str], event_times: int, control: Control, singular_ok: bool
) -> None:
    def among(chosen: np.ndarray) -> list[str]:
        return [name for name, wanted in zip(names, chosen, strict=True) if wanted]

    if not event_times:
        warn("No row has an event, so the model has nothing to estimate.")
        return
    if not singular_ok and not found.estimable.all():
        raise InputError(
            f"The design is singular in {listing(among(~found.estimable))}, and singular_ok is "
            "False."
        )
    regression.warn_singular(names, found.estimable)
    regression.warn_infinite(among(found.infinite))
    if control.iter_max and not found.converged and not found.infinite.any():
        regression.warn_not_converged("coxph", found.iterations, among(found.moving))


def _sandwich(
    data: CoxData, found: Estimate, start: Floats, groups: Factor | None
) -> dict[str, Any]:
    """Return the robust variance, and the robust score test of ``start``."""

    def scores(coefficients: Floats) -> Floats:
        by_row = data.at(coefficients).scores()
        if groups is None:
            return by_row
        return regression.sum_by_group(by_row, groups.codes, len(groups.levels))

    def squares(rows: Floats) -> tuple[Floats, Floats]:
        return rows.sum(axis=0), rows.T @ rows

    dfbeta = scores(found.coefficients) @ found.variance
    variance = dfbeta.T @ dfbeta
    del dfbeta
    total, spread = squares(scores(start))
    spread *= np.outer(found.estimable, found.estimable)
    rscore = float(total @ generalised_inverse(spread, 1e-9) @ total)
    return {"var": variance, "naive_var": found.variance, "rscore": rscore}
