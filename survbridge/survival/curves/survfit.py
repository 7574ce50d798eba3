"""``survfit``: survival curves from data, or from a Cox model."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.arguments import choice, flag, probability, strict, time, whole
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.limits import check_groups, check_working_memory
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.surv import Surv, bounds
from survbridge.frame.timefix import merge_near_ties
from survbridge.frame.values import Factor
from survbridge.numerics.replicates import resolve_seed
from survbridge.results.base import Fit
from survbridge.survival.cox.curves import cox_survfit
from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.counts import (
    rows_by_stratum,
)
from survbridge.survival.curves.exact_curves import exact_curves
from survbridge.survival.curves.forms import Form
from survbridge.survival.curves.interval_curves import VARIANCES, Rows, interval_curves
from survbridge.survival.curves.kaplan_meier import Method
from survbridge.survival.curves.layout import pasted
from survbridge.survival.curves.limits import CONF_TYPES
from survbridge.survival.curves.relaying import relaid
from survbridge.survival.curves.result import SurvFit
from survbridge.survival.multistate.curves import multistate_survfit
from survbridge.survival.multistate.result import CoxPHMS
from survbridge.survival.regression.rows import model_table

_TYPES = {"kaplan-meier": (1, 1), "fleming-harrington": (2, 1), "fh2": (2, 2)}
_RESPONSES = ("right", "left", "interval", "counting", "mright", "mcounting")
_FOR_MODELS = ("newdata", "censor", "individual", "use_index", "path_origin")
_BOOTSTRAP = ("replicates", "seed", "n_jobs")


@strict
def survfit(
    formula: Any,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str | None = None,
    stype: int | None = None,
    ctype: int | None = None,
    id: Any = None,
    cluster: Any = None,
    robust: bool | None = None,
    istate: Any = None,
    *,
    timefix: bool = True,
    se_fit: bool = True,
    conf_type: str = "log",
    conf_lower: str = "usual",
    conf_int: float = 0.95,
    start_time: float | None = None,
    type: str | None = None,
    influence: bool = False,
    p0: Any = None,
    newdata: Any = None,
    censor: bool = True,
    individual: bool = False,
    model: bool = False,
    entry: bool = False,
    time0: bool = False,
    layout: str | None = None,
    variance: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    use_index: bool = False,
    path_origin: str = "zero",
) -> Any:
    """Estimate a survival curve for each group of a formula, or predict curves from a Cox model.

    With d events among n at risk at each time, the Kaplan–Meier curve is the product of 1 - d/n and
    the Nelson–Aalen cumulative hazard the sum of d/n. A factor as the event gives the probability
    of each state: p0 times the product of I + dA, where dA has the Nelson–Aalen steps of the
    transitions. With ``id``, a subject can pass through any states. Left- and interval-censored
    data give Turnbull's estimate.

    Parameters
    ----------
    formula : str, Surv or CoxPH
        R's formula, such as ``"Surv(time, status) ~ arm"``, or with ``~ 1`` for one curve; a
        ``Surv``; or the result of ``coxph``.
    data : DataFrame or dict
        The table that holds the formula's columns. After a Cox model it stands for ``newdata``.
    weights : str or array-like
        Case weights: a column's name, an R expression, or a value for each row.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit", the default, or "exclude"), or is an error ("fail").
    stype : int
        1 for the product (the default), or 2 for exp(-cumhaz) (the default for a Cox model).
    ctype : int
        1 for Nelson–Aalen (the default), or 2 for Fleming and Harrington's handling of ties. A Cox
        model's default follows its ``ties``.
    id : str or array-like
        The subject of each row, given as ``weights`` is. For a Cox model, the rows of ``newdata``
        with one ``id`` are the path of that subject's covariates.
    cluster : str or array-like
        Groups of rows that are not independent, given as ``weights`` is.
    robust : bool
        Use the infinitesimal jackknife variance. By default it is used if there are clusters,
        weights that are not whole numbers, or several events for one ``id``.
    istate : str or array-like
        The state in which each row is spent, given as ``weights`` is. Without it, every subject
        starts in "(s0)".
    timefix : bool
        Treat times that differ by rounding error as tied.
    se_fit : bool
        Compute standard errors and limits.
    conf_type : str
        The scale of the limits: "log", "log-log", "plain", "logit", "arcsin" or "none".
    conf_lower : str
        "usual", or "peto" or "modified", whose lower limits fall with censoring.
    conf_int : float
        The level of the limits.
    start_time : float
        Give curves conditional on no event before this time.
    type : str
        R's older "kaplan-meier", "fleming-harrington" or "fh2", for ``stype`` and ``ctype``.
    influence : bool
        Not supported: it must be false. See the curves' ``residuals``.
    p0 : array-like or dict
        The probability of each state at the start, in their order or as a dict. By default it is
        the share of each among those at risk.
    newdata : DataFrame or dict
        For a Cox model, the covariates of those whose curves are wanted. By default they are the
        fit's ``means``.
    censor : bool
        For a Cox model, also list the times at which there is only censoring.
    individual : bool
        For a Cox model, take all of ``newdata`` as the path of one subject.
    model : bool
        Keep the model frame, as ``model``.
    entry : bool
        With ``id`` and (start, stop] data, list the times of entry too, with ``n_enter``.
    time0 : bool
        Start the curves of competing risks with a row at ``t0``.
    layout : str
        Lay out the times and counts as survival "3.5" does, or as "3.6" and later do. It is "3.5"
        unless ``entry`` or ``time0`` is used, or the data are more than competing risks. The
        estimates are the same.
    variance : str
        For Turnbull's curve: "information" (the default), "bootstrap", or "imputed" for R's errors,
        which take the expected events as data and need not shrink with the sample.
    replicates, seed, n_jobs : int
        The bootstrap's number of resamples (500 by default), its seed, and its number of workers.
    use_index : bool
        For a Cox model, name the curves by the row labels of ``newdata``, of any type.
    path_origin : str
        For a Cox model, where the times of an ``id``'s path begin: "zero" or "start".

    Returns
    -------
    SurvFit
        The curves, with ``time``, ``n_risk``, ``surv``, ``lower`` and ``upper``, and the methods
        ``summary``, ``quantile``, ``plot`` and ``to_frame``. With a factor as the event it is a
        ``SurvFitMS``, which has ``pstate``. A Cox model gives ``CoxCurves`` or ``CoxCurvesMS``.

    References
    ----------
    Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
    American Statistical Association 53, 457–481.

    Aalen and Johansen (1978). An empirical transition matrix for non-homogeneous Markov chains
    based on censored observations. Scandinavian Journal of Statistics 5, 141–150.

    Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
    truncated data. Journal of the Royal Statistical Society B 38, 290–295.

    Tsiatis (1981). A large sample study of Cox's regression model. Annals of Statistics 9, 93–108.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.survfit("Surv(time, censor) ~ group", data=sb.datasets.remission())
    Call: survfit(Surv(time, censor) ~ group, data = data)
    <BLANKLINE>
                     n events median 0.95LCL 0.95UCL
    group=Control   21     21      8       4      12
    group=Treatment 21      9     23      16      NA
    """
    given = _differing_from_defaults(locals())
    if isinstance(formula, Fit):
        return _from_model(formula, given)
    _refuse(given, _FOR_MODELS, "unless its first argument is a Cox model")
    _refuse(given, ("influence",), "yet: it gives the variance, but not each row's influence")
    timefix = flag("timefix", timefix)
    method = _method(stype, ctype, type, se_fit, conf_type, conf_int, conf_lower)
    robust = None if robust is None else flag("robust", robust)
    extras = {"weights": weights, "id": id, "cluster": cluster, "istate": istate}
    action = "omit" if na_action is None else na_action
    frame = model_frame(formula, data, subset=subset, na_action=action, **extras)
    check_working_memory("survfit", len(frame), 25)
    response, groups = frame.response("survfit", _RESPONSES), curve_groups(frame)
    if not response.type.startswith("m"):
        _refuse(given, ("istate", "p0"), "unless the event is a factor")
    if start_time is not None:
        start_time = given["start_time"] = time("start_time", start_time, frame.in_days)
    form = _form(frame, response, layout, flag("entry", entry), flag("time0", time0))
    if response.type in ("left", "interval"):
        if variance is not None:
            variance = given["variance"] = choice("variance", variance, VARIANCES)
        if variance == "bootstrap":
            given["seed"] = resolve_seed(seed)
        parts = _interval_curves(frame, groups, method, robust, timefix, given)
    else:
        _refuse(given, ("variance", *_BOOTSTRAP), "unless the data are left- or interval-censored")
        parts = exact_curves(frame, response, groups, method, robust, timefix, start_time, form, p0)
    if "_p0" in parts:
        if layout is not None and not form.newer:
            raise UnsupportedError(
                'survfit() does not support layout="3.5" with istate, p0 or rows after an event.'
            )
        form = replace(form, newer=True)
        given |= {} if p0 is None else {"p0": parts["_p0"][0]}
    unrecorded = (*extras, "data", "subset", "na_action", "n_jobs")
    fit = (SurvFitMS if "pstate" in parts else SurvFit)(
        call=frame.invocation(survfit, **{k: v for k, v in given.items() if k not in unrecorded}),
        **parts,
        conf_type=method.conf_type if method.se_fit else None,
        conf_int=method.conf_int if method.se_fit else None,
        start_time=start_time,
        na_action=frame.omitted,
        model=model_table(frame, dates=True) if flag("model", model) else None,
        _note=frame.deletion_note(),
    )
    return relaid(fit, form)


def _differing_from_defaults(arguments: dict[str, Any]) -> dict[str, Any]:
    defaults = inspect.unwrap(survfit).__kwdefaults__
    return {
        name: value
        for name, value in arguments.items()
        if name != "formula" and not _is_default(value, defaults.get(name))
    }


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, str) and value == default)


def _refuse(given: dict[str, Any], names: Sequence[str], when: str) -> None:
    for name in names:
        if name in given:
            raise UnsupportedError(f"survfit() does not support the argument {name!r} {when}.")


def _from_model(model: Any, given: dict[str, Any]) -> SurvFit | SurvFitMS:
    if model.call.function != "coxph":
        raise InputError(
            f"survfit() takes a formula, a Surv or a Cox model, not a {model.call.function}() fit."
        )
    if "data" in given:
        if "newdata" in given:
            raise InputError("With a Cox model, give newdata but not data.")
        given["newdata"] = given.pop("data")
    only_data = (
        "weights",
        "subset",
        "cluster",
        "robust",
        "istate",
        "timefix",
        "conf_lower",
        "model",
        "entry",
        "layout",
        "variance",
        *_BOOTSTRAP,
    )
    _refuse(given, only_data, "for a Cox model")
    if isinstance(model, CoxPHMS):
        return multistate_survfit(model, given)
    _refuse(given, ("p0",), "unless the Cox model has a factor as the event")
    return cox_survfit(model, **given)


def _method(
    stype: Any, ctype: Any, type: Any, se_fit: Any, conf_type: Any, conf_int: Any, conf_lower: Any
) -> Method:
    if type is not None:
        if stype is not None or ctype is not None:
            raise InputError("type stands for stype and ctype, so give it or them, not both.")
        stype, ctype = _TYPES[choice("type", type, tuple(_TYPES))]
    conf_type = choice("conf_type", conf_type, CONF_TYPES)
    return Method(
        stype=1 if stype is None else whole("stype", stype, 1, 2),
        ctype=1 if ctype is None else whole("ctype", ctype, 1, 2),
        robust=False,
        se_fit=flag("se_fit", se_fit),
        conf_type="none" if conf_int is False else conf_type,
        conf_int=0.95 if conf_int is False else probability("conf_int", conf_int),
        conf_lower=choice("conf_lower", conf_lower, ("usual", "peto", "modified")),
    )


def _form(frame: ModelFrame, response: Surv, layout: Any, entry: bool, time0: bool) -> Form:
    newer = (
        (entry or time0) if layout is None else choice("layout", layout, ("3.5", "3.6")) == "3.6"
    )
    if (entry or time0) and not newer:
        raise InputError('entry and time0 add rows that only layout="3.6" has.')
    if entry and (response.start is None or "id" not in frame.extras):
        warn("As in R, entry=True has no effect without (start, stop] data and id=.")
        entry = False
    if time0 and not response.states:
        warn(
            "As in R, time0=True has no effect unless the event is a factor. "
            "summary(times=...) gives the curve at any time, its start included."
        )
        time0 = False
    return Form(newer, entry, time0)


def curve_groups(frame: ModelFrame) -> Factor | None:
    """Return each row's curve. As in R, a single group is not a stratum."""
    if frame.terms.calling("offset"):
        raise UnsupportedError("survfit() does not support offset(), which cannot move its curves.")
    if any(len(term) > 1 for term in frame.terms.terms):
        raise UnsupportedError("survfit() takes no interaction: a + b already crosses a with b.")
    labels = [label for label in frame.terms.labels if label not in frame.terms.calling("cluster")]
    if not labels:
        return None
    groups = frame.groups(labels)
    check_groups(len(groups.levels), " + ".join(labels))
    return groups if len(groups.levels) > 1 else None


def _interval_curves(
    frame: ModelFrame,
    groups: Factor | None,
    method: Method,
    robust: bool | None,
    timefix: bool,
    given: dict[str, Any],
) -> dict[str, Any]:
    lacking = {"stype": method.stype == 2, "ctype": method.ctype == 2, "cluster": frame.cluster()}
    asked = given.keys() & {"id", "start_time"} | {k for k, v in lacking.items() if v}
    _refuse(dict.fromkeys(asked), sorted(asked), "for left- or interval-censored data")
    response = frame.response("survfit", _RESPONSES)
    frame.require(np.isfinite(response.time), response.time, "Times must be finite")
    variance = given.get("variance", "information")
    if variance != "bootstrap":
        _refuse(given, _BOOTSTRAP, 'without variance="bootstrap"')
    bootstrap = {name: given.get(name) for name in _BOOTSTRAP}
    bootstrap["replicates"] = whole("replicates", given.get("replicates", 500), 2)
    left, right = bounds(merge_near_ties(response) if timefix else response)
    weights = np.ones(len(frame)) if (found := frame.weights()) is None else found
    places = [np.arange(len(frame))] if groups is None else rows_by_stratum(groups.codes)
    strata = [Rows(left, right, weights)[rows] for rows in places]
    curves, common = interval_curves(strata, method, robust, variance, bootstrap)
    parts = pasted(curves, () if groups is None else groups.levels) | common
    sizes = np.array([len(rows) for rows in places])
    return parts | {"n": sizes, "type": "interval", "conf_lower": method.conf_lower}
