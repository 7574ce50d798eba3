"""``step``: the stepwise choice of a model's terms."""

from __future__ import annotations

from typing import Any

from survbridge.arguments import strict
from survbridge.errors import InputError
from survbridge.survival.regression import selection
from survbridge.survival.regression.base import Regression
from survbridge.survival.regression.fitting import refuse_extended
from survbridge.survival.regression.refitting import keeps_no_data


@keeps_no_data
@strict
def step(
    object: Regression,
    scope: Any = None,
    scale: float = 0,
    direction: str | None = None,
    trace: int = 1,
    keep: None = None,
    steps: int = 1000,
    k: float = 2,
    *,
    data: Any = None,
) -> Regression:
    """Add or drop one term at a time, for as long as that lowers AIC = -2 log L + k df.

    An interaction is added after its main effects, and dropped before them (Hastie and Pregibon,
    1992). A Cox model keeps its ``strata()``, since partial likelihoods with other strata cannot be
    compared. It is an error if two models would have different complete rows.

    Parameters
    ----------
    object : CoxPH or SurvReg
        A fit of ``coxph``, ``clogit`` or ``survreg``, at which the search starts.
    scope : str or dict
        The largest model, as a formula in which ``.`` is the starting one, or a dict of such
        formulas under "lower" and "upper". By default the search stays within the starting model.
    scale, keep
        Not supported, and here for the order of R's arguments.
    direction : str
        "both", "backward" or "forward". The default is "both" with a scope, and "backward" without.
    trace : int
        Print each step if 1, also each model that is tried if 2, and nothing if 0.
    steps : int
        The most steps to take.
    k : float
        The penalty for each degree of freedom; ``log(fit.nobs())`` gives BIC.
    data : DataFrame or dict
        The table of the fit, which is needed if ``scope`` has a column that the fit did not use.

    Returns
    -------
    CoxPH or SurvReg
        The chosen fit. Its ``anova_path`` is the table of steps that R calls ``$anova``. Its errors
        and p-values make no allowance for the choice.

    References
    ----------
    Hastie and Pregibon (1992). Generalized linear models. Chapter 6 of Statistical Models in S,
    edited by Chambers and Hastie.

    Examples
    --------
    >>> import survbridge as sb
    >>> data = sb.datasets.remission()
    >>> null = sb.coxph("Surv(time, censor) ~ 1", data)
    >>> sb.step(null, "~ group", trace=0, data=data).anova_path[["Step", "AIC"]].round(2)
          Step     AIC
    0           186.37
    1  + group  172.02
    """
    refuse_extended(object, "step")
    if not isinstance(object, Regression):
        raise InputError(
            f"step() takes a fit of coxph(), clogit() or survreg(), not {type(object).__name__}."
        )
    return selection.step(object, scope, scale, direction, trace, keep, steps, k, data)
