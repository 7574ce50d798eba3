"""``clogit``: logistic regression for matched sets."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields, replace
from typing import Any

from survbridge.arguments import choice, strict
from survbridge.errors import FormulaError, InputError, UnsupportedError, listing, warn
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.terms import parse_formula
from survbridge.results.call import Invocation
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Node, Number, call, is_call
from survbridge.survival.cox.coxph import coxph
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.regression.fitting import refuse_terms

_METHODS = ("exact", "approximate", "efron", "breslow")


@strict
def clogit(
    formula: str,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    method: str = "exact",
    *,
    cluster: Any = None,
    robust: bool | None = None,
    init: Any = None,
    control: dict[str, Any] | None = None,
    model: bool = False,
    x: bool = False,
    y: bool = True,
    eps: float | None = None,
    toler_chol: float | None = None,
    iter_max: int | None = None,
    toler_inf: float | None = None,
) -> CLogit:
    """Fit a conditional logistic regression to matched sets.

    Each set has its own intercept. A set with d cases adds exp(the sum of x b over its cases) /
    (the sum of the same over every choice of d of its members). That is the exact partial
    likelihood of a Cox model in which all times are equal.

    Parameters
    ----------
    formula : str
        R's formula, such as ``"case ~ exposure + strata(set)"``. A case is 1, true or "yes".
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    weights : str or array-like
        Case weights: a column's name, an R expression, or a value for each row. As in R, the exact
        method ignores them, with a warning.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit"), is left out but gets NaN in residuals and
        predictions ("exclude"), or is an error ("fail").
    method : str
        "exact", or the approximation "efron" or "breslow" (also called "approximate"). With one
        case in each set, they are all the same. A robust variance needs an approximation.
    cluster : str or array-like
        Groups of rows that are not independent, given as ``weights`` is.
    robust : bool
        Use the sandwich variance. It is the default with clusters, and with weights that are not
        whole numbers.
    init : array-like
        Starting coefficients; by default 0.
    control : dict
        The settings of the search, as for ``coxph``.
    model, x, y : bool
        R keeps these components on request. Here a fit always offers them.
    eps, toler_chol, toler_inf : float
        The tolerances of the search, as for ``coxph``.
    iter_max : int
        The most Newton steps (20).

    Returns
    -------
    CLogit
        The fit, with the components and methods of a Cox model. exp(coef) is an odds ratio.

    References
    ----------
    Gail, Lubin and Rubinstein (1981). Likelihood calculations for matched case-control studies and
    survival studies with tied death times. Biometrika 68, 703–707.

    Examples
    --------
    Only the case is exposed in two pairs, and only the control in one, so the odds ratio is 2.

    >>> import survbridge as sb
    >>> pairs = {"pair": [1, 1, 2, 2, 3, 3], "case": [1, 0] * 3, "exposed": [1, 0, 1, 0, 0, 1]}
    >>> sb.clogit("case ~ exposed + strata(pair)", pairs).coefficients.round(4).to_dict()
    {'exposed': 0.6931}
    """
    method = choice("method", method, _METHODS)
    if not isinstance(formula, str):
        raise InputError(f"formula must be a string, not {type(formula).__name__}.")
    *left, right = parse_formula(formula).values
    if not left or is_call(left[0], "Surv"):
        raise FormulaError(
            "The left side of a clogit() formula tells the cases from the controls, as in "
            "'case ~ exposure + strata(set)'."
        )
    refuse_terms([right], "clogit")
    if method == "exact" and weights is not None:
        warn("The weights are ignored: the exact method has none. Use method='efron'.")
        weights = None
    response = _response(left[0], data)
    try:
        fit = coxph(
            deparse(call("~", response, right), exact=True), data, weights, subset, na_action, init,
            control, "breslow" if method == "approximate" else method, robust=robust, model=model,
            x=x, y=y, cluster=cluster, eps=eps, toler_chol=toler_chol, iter_max=iter_max,
            toler_inf=toler_inf,
        )  # fmt: skip
    except UnsupportedError as error:
        raise UnsupportedError(str(error).replace("ties='exact'", "method='exact'")) from None
    # The frame has the status as it was evaluated, such as case == "yes".
    surv, right = fit._frame.formula.values
    status = surv.values[1]  # type: ignore[attr-defined]
    given = {name: value for name, value in fit.call.arguments.items() if name != "ties"}
    given |= {"formula": call("~", status, right), "method": method}
    parts = {field.name: vars(fit)[field.name] for field in fields(fit)}
    parts["call"] = Invocation.of(clogit, given, fit.call.table, positional=1, rows_used=fit.n)
    parts["_frame"] = _with_label(fit._frame, deparse(status))
    return CLogit(**parts)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CLogit(CoxPH):
    """The result of ``clogit``: a Cox model whose coefficients are log odds ratios.

    It has the components and methods of ``CoxPH``, but no survival curve and no baseline hazard.

    Attributes
    ----------
    coefficients : pandas.Series
        The log odds ratios.
    nevent : int
        The number of cases.
    """


def _response(case: Node, data: Any) -> Node:
    """Return a ``Surv`` with the time 1 in every row, whatever the type of ``case``."""
    time = call("+", Number(1), call("*", Number(0), call("is.na", case)))
    response = call("Surv", time, case)
    with warnings.catch_warnings(action="ignore"):  # the fit repeats these warnings
        frame = model_frame(deparse(call("~", response, Number(1)), exact=True), data)
    y: Any = frame.variables[frame.terms.response or ""]
    if y.states:
        raise InputError(
            f"clogit() needs to know which of the levels {listing([y.censoring, *y.states])} marks "
            f'a case. Write a comparison, as in {deparse(case)} == "{y.states[-1]}".'
        )
    return response


def _with_label(frame: ModelFrame, label: str) -> ModelFrame:
    """Call the response what the user did."""

    def renamed(by_label: Any) -> dict[str, Any]:
        return {label if k == frame.terms.response else k: v for k, v in by_label.items()}

    if label in frame.variables:
        raise FormulaError(f"The response {label} is also on the right of the formula.")
    terms = replace(frame.terms, variables=renamed(frame.terms.variables), response=label)
    return replace(frame, terms=terms, variables=renamed(frame.variables))
