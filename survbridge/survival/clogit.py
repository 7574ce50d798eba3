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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CLogit(CoxPH):
    """The result of ``clogit``: a Cox model whose coefficients are log odds ratios.

    ``nevent`` counts the cases. It has no survival curve and no baseline hazard.
    """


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
    """Fit a logistic model with an intercept for each matched set, by conditional likelihood.

    A set with d cases adds exp(the sum of x b over its cases) / (the sum of the same over every
    choice of d of its members). That is the exact partial likelihood of a Cox model in which all
    times are equal (Gail, Lubin and Rubinstein, 1981).

    Parameters
    ----------
    formula : such as ``"case ~ exposure + strata(set)"``. A case is 1, true or "yes".
    weights, subset, cluster : one value for each row, or an R expression in the columns. As in R,
        the exact method ignores weights, with a warning.
    method : "exact", or the approximation "efron" or "breslow" (also called "approximate"). With
        one case in each set, they are all the same. A robust variance needs an approximation.
    na_action, robust, init, control, model, x, y, eps, toler_chol, iter_max, toler_inf : as for
        ``coxph``

    Returns
    -------
    A ``CLogit``, with the components and methods of a Cox model. exp(coef) is an odds ratio.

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
