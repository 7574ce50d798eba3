"""``survfit``: survival curves from data, or from a Cox model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, probability, strict, time, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.frame.limits import check_groups
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.surv import Surv, bounds
from survbridge.frame.timefix import merge_near_ties
from survbridge.frame.values import Coded, Factor
from survbridge.results.base import Fit
from survbridge.survival.curves import competing_risks
from survbridge.survival.curves.competing_risks import INITIAL_STATE, SurvFitMS
from survbridge.survival.curves.counts import (
    RiskSets,
    Sample,
    risk_sets_by_stratum,
    rows_by_stratum,
)
from survbridge.survival.curves.kaplan_meier import Method, kaplan_meier
from survbridge.survival.curves.limits import CONF_TYPES
from survbridge.survival.curves.result import SurvFit
from survbridge.survival.curves.turnbull import impute_events

_TYPES = {"kaplan-meier": (1, 1), "fleming-harrington": (2, 1), "fh2": (2, 2)}
_RESPONSES = ("right", "left", "interval", "counting", "mright", "mcounting")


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
    *,
    timefix: bool = True,
    se_fit: bool = True,
    conf_type: str = "log",
    conf_lower: str = "usual",
    conf_int: float = 0.95,
    start_time: float | None = None,
    type: str | None = None,
    influence: bool = False,
    newdata: Any = None,
    censor: bool = True,
    individual: bool = False,
) -> Any:
    """Estimate a survival curve for each group of a formula, or predict curves from a Cox model.

    With d events among n at risk at each time, the Kaplan–Meier curve is the product of 1 - d/n and
    the Nelson–Aalen cumulative hazard the sum of d/n (Kalbfleisch and Prentice, 1980). A factor as
    the event gives the Aalen–Johansen curves of competing risks, as a ``SurvFitMS``. Left- and
    interval-censored data give Turnbull's estimate, with R's standard errors, which are rough:
    they treat the imputed numbers of events as data. Otherwise the result is a ``SurvFit``.

    Parameters
    ----------
    formula : such as ``"Surv(time, status) ~ arm"``; a ``Surv``; or the result of ``coxph``
    weights, subset, id, cluster : a column's name, an R expression, or a value for each row
    na_action : "omit" (the default), "exclude" or "fail"
    stype : 1 for the product (the default), or 2 for exp(-cumhaz)
    ctype : 1 for Nelson–Aalen (the default), or 2 for Fleming and Harrington's handling of ties
    robust : use the infinitesimal jackknife variance. By default it is used if there are clusters,
        weights that are not whole numbers, or several events for one ``id``.
    timefix : treat times that differ by rounding error as tied
    conf_type : "log", "log-log", "plain", "logit", "arcsin" or "none"
    conf_lower : "usual", or "peto" or "modified", whose lower limits fall with censoring
    start_time : give curves conditional on no event before this time
    type : R's older "kaplan-meier", "fleming-harrington" or "fh2", for ``stype`` and ``ctype``
    newdata, censor, individual : only for a Cox model, which has its own defaults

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
    _refuse(given, ("newdata", "censor", "individual"), "unless its first argument is a Cox model")
    _refuse(given, ("influence",), "yet: it gives the variance, but not each row's influence")
    timefix = flag("timefix", timefix)
    method = _method(stype, ctype, type, se_fit, conf_type, conf_int, conf_lower)
    robust = None if robust is None else flag("robust", robust)
    extras = {"weights": weights, "id": id, "cluster": cluster}
    action = "omit" if na_action is None else na_action
    frame = model_frame(formula, data, subset=subset, na_action=action, **extras)
    response, groups = frame.response("survfit", _RESPONSES), curve_groups(frame)
    if start_time is not None:
        start_time = given["start_time"] = time("start_time", start_time, frame.in_days)
    if response.type in ("left", "interval"):
        parts = _interval_curves(frame, groups, method, robust, timefix, given)
    else:
        parts = _exact_curves(frame, groups, method, robust, timefix, start_time)
    options = {k: v for k, v in given.items() if k not in (*extras, "data", "subset", "na_action")}
    return (SurvFitMS if "pstate" in parts else SurvFit)(
        call=frame.invocation(survfit, **options),
        **parts,
        conf_type=method.conf_type if method.se_fit else None,
        conf_int=method.conf_int if method.se_fit else None,
        start_time=start_time,
        na_action=frame.omitted,
        _note=frame.deletion_note(),
    )


def _differing_from_defaults(arguments: dict[str, Any]) -> dict[str, Any]:
    defaults = survfit.__wrapped__.__kwdefaults__  # type: ignore[attr-defined]
    return {
        name: value
        for name, value in arguments.items()
        if name != "formula" and value is not defaults.get(name)
    }


def _refuse(given: dict[str, Any], names: Sequence[str], when: str) -> None:
    for name in names:
        if name in given:
            raise UnsupportedError(f"survfit() does not support the argument {name!r} {when}.")


def _from_model(model: Any, given: dict[str, Any]) -> SurvFit:
    if model.call.function != "coxph":
        raise InputError(
            f"survfit() takes a formula, a Surv or a Cox model, not a {model.call.function}() fit."
        )
    # Cox curves build on this package's result, so they cannot be imported before it.
    from survbridge.survival.cox.curves import cox_survfit

    if "data" in given:
        if "newdata" in given:
            raise InputError("With a Cox model, give newdata but not data.")
        given["newdata"] = given.pop("data")
    only_data = ("weights", "subset", "cluster", "robust", "timefix", "conf_lower")
    _refuse(given, only_data, "for a Cox model")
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


def _exact_curves(
    frame: ModelFrame,
    groups: Factor | None,
    method: Method,
    robust: bool | None,
    timefix: bool,
    start_time: float | None,
) -> dict[str, Any]:
    """Fit data whose events have known times: one kind of event, or several."""
    response = frame.response("survfit", _RESPONSES)
    for times in (response.time, response.start):
        if times is not None:
            frame.require(np.isfinite(times), times, "Times must be finite")
    # Otherwise the sort that orders the rows merges the times too.
    if timefix and (response.start is not None or start_time is not None):
        response, timefix = merge_near_ties(response), False
    sample = _sample(frame, response)
    if competing := response.type.startswith("m"):
        _check_competing(frame, response, sample, method, robust)
    method = replace(method, robust=competing or _is_robust(sample, robust))
    if sample.cluster is None and _repeats(sample.subject):
        sample = replace(sample, cluster=sample.subject)
    if start_time is not None:
        sample, groups = _from_start_time(sample, groups, start_time)
    all_sets = risk_sets_by_stratum(sample, None if groups is None else groups.codes, timefix)
    parts = (
        _competing_curves(sample, all_sets, response.states, method, groups)
        if competing
        else _pasted([kaplan_meier(sets, method) for sets in all_sets], groups)
        | {"conf_lower": method.conf_lower}
    )
    return parts | {
        "n": np.array([len(sets.died) for sets in all_sets]),
        "type": response.type,
        "logse": method.logse,
        "_entries": tuple(sets.entries() for sets in all_sets if sample.start is not None),
    }


def _sample(frame: ModelFrame, response: Surv) -> Sample:
    cluster, subject = frame.cluster(), frame.extras.get("id")
    if isinstance(subject, Factor):
        subject = subject.codes
    elif isinstance(subject, Coded | np.ndarray):
        subject = pd.factorize(subject.values if isinstance(subject, Coded) else subject)[0]
    elif subject is not None:
        raise InputError("id must be one column.")
    codes = None if cluster is None else cluster.codes
    return Sample(response.time, response.status, response.start, frame.weights(), codes, subject)


def _is_robust(sample: Sample, robust: bool | None) -> bool:
    if robust is None:
        repeats = sample.subject is not None and _repeats(sample.subject[sample.status > 0])
        return bool(sample.cluster is not None or repeats or _fractional(sample.weights))
    if robust and sample.start is not None and sample.cluster is None and sample.subject is None:
        raise InputError("A robust variance for (start, stop] data needs id= or cluster=.")
    if not robust and sample.cluster is not None:
        warn("As in R, the clusters are ignored because robust=False.")
    return robust


def _repeats(codes: Integers | None) -> bool:
    return codes is not None and bool((np.bincount(codes) > 1).any())


def _fractional(weights: Floats | None) -> bool:
    return weights is not None and bool((weights != np.floor(weights)).any())


def _from_start_time(
    sample: Sample, groups: Factor | None, start_time: float
) -> tuple[Sample, Factor | None]:
    kept = sample.time >= start_time
    if not kept.any():
        raise InputError(
            f"start_time is {start_time:g}, after the last time, {sample.time.max():g}."
        )
    return sample[kept], None if groups is None else groups[kept].used()


def _check_competing(
    frame: ModelFrame, response: Surv, sample: Sample, method: Method, robust: bool | None
) -> None:
    lacking = {
        "stype=2": method.stype == 2,
        "ctype=2": method.ctype == 2,
        "robust=False": robust is False,
        f"conf_lower={method.conf_lower!r}": method.conf_lower != "usual",
    }
    for option, asked in lacking.items():
        if asked:
            raise UnsupportedError(f"survfit() does not support {option} for competing risks.")
    if not response.states or INITIAL_STATE in response.states:
        raise InputError(
            "As a factor, the event needs a first level for censoring and at least one more, "
            f"and none of those may be called {INITIAL_STATE!r}."
        )
    rows: Integers = np.arange(len(frame)) if frame.kept is None else frame.kept
    competing_risks.check_histories(sample, rows + 1)


def _competing_curves(
    sample: Sample,
    all_sets: Sequence[RiskSets],
    causes: tuple[str, ...],
    method: Method,
    groups: Factor | None,
) -> dict[str, Any]:
    curves = [competing_risks.aalen_johansen(sets, len(causes), method) for sets in all_sets]
    parts, states = _pasted(curves, groups), (INITIAL_STATE, *causes)
    occurring = np.flatnonzero(parts["n_event"][:, 1:].any(axis=0))
    return parts | {
        "cumhaz": parts["cumhaz"][:, occurring] if len(occurring) else None,
        "states": states,
        "transitions": competing_risks.transition_table(sample, states),
        "_columns": states,
        "_transition_labels": tuple(causes[k] for k in occurring),
    }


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
    left, right = bounds(merge_near_ties(response) if timefix else response)
    weights = np.ones(len(frame)) if (found := frame.weights()) is None else found
    strata = [np.arange(len(frame))] if groups is None else rows_by_stratum(groups.codes)
    fits = [impute_events(left[rows], right[rows], weights[rows]) for rows in strata]
    if robust is None:
        robust = any(fit.shared for fit in fits) or _fractional(weights)
    method = replace(method, robust=robust)
    all_sets = [risk_sets_by_stratum(fit.sample, None, False)[0] for fit in fits]
    if not (converged := all(fit.converged for fit in fits)):
        warn("Turnbull's iteration did not converge.", ConvergenceWarning)
    return _pasted([kaplan_meier(sets, method) for sets in all_sets], groups) | {
        "n": np.array([len(rows) for rows in strata]),
        "cumhaz": None,
        "std_chaz": None,
        "type": "interval",
        "logse": method.logse,
        "conf_lower": method.conf_lower,
        "converged": converged,
    }


def _pasted(curves: Sequence[dict[str, Any]], groups: Factor | None) -> dict[str, Any]:
    """Join the curves end to end."""
    if groups is None:
        return curves[0]
    parts = {
        name: np.concatenate([curve[name] for curve in curves])
        for name, value in curves[0].items()
        if value is not None
    }
    sizes = [len(curve["time"]) for curve in curves]
    return parts | {"strata": pd.Series(sizes, index=list(groups.levels))}
