"""The difference and ratio of the restricted mean survival times of two arms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge import arguments
from survbridge.arguments import probability, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.model_matrix import model_matrix
from survbridge.frame.surv import Surv
from survbridge.frame.table import Source, Table
from survbridge.frame.values import Factor, as_factor
from survbridge.observing import unobserved
from survbridge.results.printing import format_number
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Name
from survbridge.survival.comparing.mean_regression import MeanRegression
from survbridge.survival.comparing.rmst2_result import Rmst1, Rmst2
from survbridge.survival.curves.readings import restricted_mean
from survbridge.survival.curves.survfit import survfit

_CONTRASTS = ["RMST (arm=1)-(arm=0)", "RMST (arm=1)/(arm=0)", "RMTL (arm=1)/(arm=0)"]


@strict
def rmst2(
    time: Any,
    status: Any = None,
    arm: Any = None,
    tau: Any = None,
    covariates: Any = None,
    alpha: float = 0.05,
    *,
    data: Any = None,
    subset: Any = None,
    na_action: str = "omit",
) -> Rmst2:
    """Compare the mean survival time up to ``tau`` in two arms, by its difference and its ratio.

    Parameters
    ----------
    time : array-like or str
        The times; or a formula, such as ``"Surv(time, status) ~ arm + age"``, followed by its data.
        The first term is the arm, whose second level is "arm=1". Any others are covariates.
    status : array-like
        1 for an event, and 0 for censoring.
    arm : array-like
        1 for the treated, and 0 for the controls.
    tau : float
        Where the mean ends. The default, and the most allowed, is the last time at which both
        curves are known. Choose it before seeing the data.
    covariates : DataFrame or array-like
        A table, matrix or vector to adjust for.
    alpha : float
        The limits have the level 1 - alpha.
    data : DataFrame or dict
        With a formula, the table that holds its columns.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit") or is an error ("fail").

    Returns
    -------
    Rmst2
        The contrasts are in ``unadjusted_result``, or with covariates in ``adjusted_result``.
        Without covariates, ``RMST_arm0`` and ``RMST_arm1`` have each arm's mean, and ``plot``
        shades the areas.

    Notes
    -----
    The restricted mean (RMST) is the area under the Kaplan–Meier curve up to tau, and the time lost
    (RMTL) is tau less that. The variance is the sum over event times of A^2 d / (n (n - d)), where
    A is the area that is still to come. Ratios get their limits on the log scale. With covariates,
    each contrast is the coefficient of the arm in a regression weighted for censoring.

    References
    ----------
    Uno and others (2014). Journal of Clinical Oncology 32, 2380–2385.

    Tian, Zhao and Wei (2014). Biostatistics 15, 222–233.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.rmst2("Surv(time, censor) ~ group", sb.datasets.remission(), tau=20)
    >>> fit.unadjusted_result.round(3)
                           Est.  lower .95  upper .95      p
    RMST (arm=1)-(arm=0)  7.688      4.196     11.180  0.000
    RMST (arm=1)/(arm=0)  1.912      1.372      2.665  0.000
    RMTL (arm=1)/(arm=0)  0.336      0.172      0.654  0.001
    """
    alpha = probability("alpha", alpha)
    formula, data = _as_formula(time, status, arm, covariates, data)
    frame = model_frame(formula, data, subset=subset, na_action=na_action)
    response, arms = frame.response("rmst2", ["right"]), _arms(frame, isinstance(time, str))
    valid = np.isfinite(response.time) & (response.time >= 0)
    frame.require(valid, response.time, "Times must be finite and not negative")
    with unobserved():
        members = (arms.codes == 0, arms.codes == 1)
        curves = [survfit(Surv(response.time[k], response.status[k])) for k in members]
    if tau is not None:
        tau = arguments.time("tau", tau, frame.in_days)
    end = _end(tau, [float(response.time[k].max()) for k in members], curves)
    if len(frame.terms.terms) > 1:
        parts = _adjusted(frame, response, arms, end, alpha)
    else:
        parts = _unadjusted(curves, end, alpha)
    made = frame.invocation(rmst2, tau=tau, alpha=alpha)
    given = {"time" if name == "formula" else name: item for name, item in made.arguments.items()}
    return Rmst2(
        call=replace(made, arguments=given),
        tau=end,
        note=_note(tau, end),
        arms=(arms.levels[0], arms.levels[1]),
        na_action=frame.omitted,
        **parts,
        _variable=frame.terms.labels[0],
        _dropped=frame.deletion_note(),
    )


def _as_formula(time: Any, status: Any, arm: Any, covariates: Any, data: Any) -> tuple[str, Any]:
    if isinstance(time, str):
        if arm is not None or covariates is not None or not (status is None or data is None):
            raise InputError(
                "A formula has the status, the arm and the covariates in it. Give only its data, "
                "and tau by name."
            )
        return time, status if data is None else data
    if status is None or arm is None or data is not None:
        raise InputError("rmst2() takes time, status and arm, or else a formula and its data.")
    columns, more = {"time": time, "status": status, "arm": arm}, _covariate_columns(covariates)
    if taken := [name for name in more if name in columns]:
        raise InputError(f"covariates must not have a column called {listing(taken)}.")
    terms = " + ".join(deparse(Name(name)) for name in ("arm", *more))
    return f"Surv(time, status) ~ {terms}", Table.of(columns | more)


def _covariate_columns(covariates: Any) -> dict[str, Any]:
    if covariates is None:
        return {}
    if isinstance(covariates, pd.DataFrame | dict):
        return {str(name): column for name, column in covariates.items()}
    if hasattr(covariates, "columns"):
        source = Source(covariates)
        return dict(source.table(source.names).columns)
    if np.ndim(covariates) == 2:
        return {f"x{k}": column for k, column in enumerate(np.transpose(covariates), 1)}
    return {"covariates": covariates}


def _arms(frame: ModelFrame, from_formula: bool) -> Factor:
    terms = frame.terms
    for name in ("strata", "cluster", "offset"):
        if terms.calling(name):
            raise UnsupportedError(
                f"rmst2() does not support {name}(). A covariate can be a plain term."
            )
    if not terms.terms or len(terms.terms[0]) > 1 or not terms.intercept:
        raise InputError("The right side must be the arm and then any covariates: ~ arm + age.")
    label = terms.labels[0]
    if any(label in term for term in terms.terms[1:]):
        raise UnsupportedError("rmst2() does not support an interaction with the arm.")
    frame.groups([label])  # refuses a term of several columns
    variable: Any = frame.variables[label]
    arms = as_factor(variable).used()
    if len(arms.levels) != 2:
        raise InputError(
            f"rmst2() compares two arms, but {label} has {listing(arms.levels)}."
            + " Choose two with subset." * (len(arms.levels) > 2)
        )
    # With 1 and 2, or a factor whose first level is 1, "arm=1" would name the other arm.
    if not from_formula and arms.levels not in (("0", "1"), ("FALSE", "TRUE")):
        raise InputError(
            f"arm must be the numbers 0 and 1, but has the levels {listing(arms.levels)}. "
            "A formula takes any two levels."
        )
    return arms


def _end(tau: float | None, last: list[float], curves: list[Any]) -> float:
    """Return where the mean ends. A curve that has reached 0 is known ever after."""
    known = [max(last) if fit.surv[-1] == 0 else own for own, fit in zip(last, curves, strict=True)]
    end = min(known) if tau is None else tau
    if not 0 < end <= min(known):
        raise InputError(
            f"tau must be above 0 and at most {min(known):.10g}, the last time at which both "
            f"curves are known, not {end:.10g}."
        )
    return end


def _note(tau: float | None, end: float) -> str:
    if tau is not None:
        return f"The truncation time: tau = {format_number(end, 15)}  was specified."
    shown = format_number(round(end, 2), 15)
    return f"The truncation time, tau, was not specified. Thus, the default tau  {shown}  is used."


def _limits(estimate: Any, error: Any, alpha: float) -> dict[str, Any]:
    level, margin = f"{1 - alpha:.10f}"[1:].rstrip("0"), -special.ndtri(alpha / 2) * error
    return {f"lower {level:0<3}": estimate - margin, f"upper {level:0<3}": estimate + margin}


def _p_values(z: Floats) -> Floats:
    return 2 * special.ndtr(-np.abs(z))


def _contrasts(estimate: Floats, error: Floats, alpha: float) -> pd.DataFrame:
    """Tabulate a difference and two ratios, which are given as logs."""
    table = pd.DataFrame({"Est.": estimate, **_limits(estimate, error, alpha)}, index=_CONTRASTS)
    table.iloc[1:] = np.exp(table.iloc[1:])
    return table.assign(p=_p_values(estimate / error))


def _unadjusted(curves: list[Any], tau: float, alpha: float) -> dict[str, Any]:
    arms = []
    for fit in curves:
        area, error = restricted_mean(fit.time, fit.surv, fit.n_risk, fit.n_event, 0, tau)
        # Without an event, the widths of the steps would add up to tau only within rounding.
        area = area if fit.n_event[fit.time < tau].any() else tau
        both = np.array([area, tau - area])
        table = {"Est.": both, "se": error, **_limits(both, error, alpha)}
        result = pd.DataFrame(table, index=["RMST", "RMTL"])
        arms.append(Rmst1(result=result, tau=tau, rmst_var=error**2, fit=fit))
    means = np.array([one.result["Est."].to_numpy() for one in arms])
    variances = np.array([one.rmst_var for one in arms])
    if not means.all():
        warn("An arm has no time lost before tau, or none lived, so that ratio has no limits.")
    with np.errstate(all="ignore"):
        estimate = np.append(means[1, 0] - means[0, 0], np.log(means[1]) - np.log(means[0]))
        variance = np.append(variances.sum(), (variances[:, None] / means**2).sum(axis=0))
        table = _contrasts(estimate, np.sqrt(variance), alpha)
    return {"RMST_arm1": arms[1], "RMST_arm0": arms[0], "unadjusted_result": table}


def _adjusted(
    frame: ModelFrame, response: Surv, arms: Factor, tau: float, alpha: float
) -> dict[str, Any]:
    label = frame.terms.labels[0]
    coded = {**frame.variables, label: arms.codes.astype(float)}
    design = model_matrix(replace(frame, variables=coded))
    names = ["intercept", "arm", *design.names[2:]]
    model = MeanRegression(response.time, response.status, design.values, names, tau)
    outcomes = {
        "RMST_difference_adjusted": (model.time, False),
        "RMST_ratio_adjusted": (model.time, True),
        "RMTL_ratio_adjusted": (tau - model.time, True),
    }
    parts, of_arm = {}, []
    for name, (y, log_link) in outcomes.items():
        coef, error = model.fit(y, log_link)
        table = {"coef": coef, "se(coef)": error, "z": coef / error, "p": _p_values(coef / error)}
        limits = _limits(coef, error, alpha)
        if log_link:
            with np.errstate(over="ignore"):
                limits = {k: np.exp(v) for k, v in {"exp(coef)": coef, **limits}.items()}
        parts[name] = pd.DataFrame(table | limits, index=names)
        of_arm.append((coef[1], error[1]))
    estimate, error = np.transpose(of_arm)
    return parts | {"adjusted_result": _contrasts(estimate, error, alpha)}
