"""What R's ``survreg`` gets wrong, and the evidence that a difference is due to that."""

from __future__ import annotations

from dataclasses import replace

from survbridge.frame.surv import EXACT, INTERVAL_CENSORED
from survbridge.survival.aft.result import SurvReg
from survbridge.validation.check import Quantity, Values
from survbridge.validation.comparison import AGREES, compare

_FROM_VARIANCE = ("var", "standard errors", "z", "p", "confint")
_FROM_DF = ("df", "df_residual", "AIC", "BIC", "anova Df", "anova Pr(>Chi)")


def explainable(fit: SurvReg, quantity: Quantity) -> Quantity:
    """Let a known fault of R explain a difference, if R's own corrected value matches ours."""

    def explain(_: Values, tight: Values | None) -> str | None:
        corrected = (tight or {}).get(".evidence") or {}
        faults = _faults(fit, quantity.name)
        if not faults or quantity.name not in corrected:
            return None
        row = compare(quantity, corrected[quantity.name])
        if row.verdict != AGREES:
            return None
        gap = "" if row.difference is None else f" (largest difference {row.difference:.1e})"
        return f"{' '.join(faults)} Worked out correctly in R, the value agrees{gap}."

    return replace(quantity, explain=explain)


def _faults(fit: SurvReg, name: str) -> list[str]:
    """List R's faults that bear on this quantity of this fit."""
    status = fit.y.status
    intervals = bool((status == INTERVAL_CENSORED).any())
    centred = name in ("residuals response", "residuals deviance")
    sandwich = fit.naive_var is not None and (name in _FROM_VARIANCE or name.endswith(" se"))
    derived = sandwich or (name.startswith("residuals") and name != "residuals response")
    redundant = bool(fit.coefficients.isna().any())
    family = fit._model.distribution.dist or fit.dist
    faults = {
        "For an interval-censored row, R's derivatives in log(scale) do not match numerical "
        "derivatives of its likelihood.": (
            intervals and derived and not centred and name != "residuals working"
        ),
        "R does not take these residuals from the location that makes each row most likely.": (
            centred and (family == "t" or (intervals and family == "extreme"))
        ),
        "R counts a coefficient that it could not estimate as a degree of freedom.": (
            redundant and name in _FROM_DF
        ),
        "R lets the NA of a redundant coefficient into its predictions.": (
            redundant and name.startswith("predict")
        ),
        "R multiplies the standard error of each term by its coefficient.": (
            name == "predict terms se"
        ),
        "R leaves the offset out of predictions for new data.": (
            name == "predict newdata" and fit._frame.offset() is not None
        ),
        "R fits the smaller models to rows that the whole model drops, so its likelihoods are not "
        "comparable.": name.startswith("anova") and len(fit.na_action) > 0,
    }
    found = [fault for fault, applies in faults.items() if applies]
    if not found and derived and (status != EXACT).any():
        return ["R loses the digits of a censored row's probability far out in a tail."]
    return found
