"""What R's ``survreg`` gets wrong, and the evidence that a difference is due to that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from survbridge.frame.evaluate import evaluate
from survbridge.frame.surv import INTERVAL_CENSORED
from survbridge.frame.values import missing
from survbridge.survival.aft.result import SurvReg
from survbridge.validation.check import Quantity, Values
from survbridge.validation.comparison import AGREES, compare
from survbridge.validation.releases import Release

_FROM_VARIANCE = ("var", "standard errors", "z", "p", "confint")
_FROM_DF = ("df", "df_residual", "AIC", "BIC", "anova Df", "anova Pr(>Chi)")


def explainable(fit: SurvReg, quantity: Quantity, release: Release) -> Quantity:
    """Let a known fault of R explain a difference, if R's own corrected value matches ours."""

    def explain(values: Values, tight: Values | None) -> str | None:
        corrected = (tight or {}).get(".evidence")
        if not isinstance(corrected, dict) or quantity.name not in corrected:
            return None
        faults = _faults(fit, quantity.name, values, corrected, release)
        row = compare(quantity, corrected[quantity.name])
        if not faults or row.verdict != AGREES:
            return None
        gap = "" if row.difference is None else f" (largest difference {row.difference:.1e})"
        return f"{' '.join(faults)} Worked out correctly in R, the value agrees{gap}."

    return replace(quantity, explain=explain)


def _faults(
    fit: SurvReg, name: str, values: Values, corrected: Values, release: Release
) -> list[str]:
    """List R's faults that bear on this quantity of this fit."""
    intervals = bool((fit.y.status == INTERVAL_CENSORED).any())
    centred = name in ("residuals response", "residuals deviance")
    sandwich = fit.naive_var is not None and (name in _FROM_VARIANCE or name.endswith(" se"))
    derived = sandwich or (name.startswith("residuals") and name != "residuals response")
    redundant = bool(fit.coefficients.isna().any())
    family = fit._model.distribution.dist or fit.dist
    faults = {
        "R's search misses the maximum, or that the design is singular; it was repeated on "
        "orthogonal columns with an independent likelihood.": corrected[".lost"][0],
        "R loses the digits of a row far out in a tail, or of a narrow interval.": (
            derived and corrected[".tails"][0]
        ),
        "R leaves the case weights out of the middle of its robust variance.": (
            sandwich and fit.weights is not None and release.has("survreg_robust_unweighted")
        ),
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
        "Where a row has no cluster, R drops it from the fit but not from the model matrix that it "
        "rebuilds, so its rows are out of step.": (
            name.startswith(("residuals", "predict")) and _lacks_clusters(fit)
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
    rooted = name == "residuals deviance" or name.endswith(" se")
    if not found and rooted and np.isnan(np.asarray(values[name], dtype=float)).any():
        return ["R takes the square root of a rounding error below 0."]
    return found


def _lacks_clusters(fit: SurvReg) -> bool:
    frame = fit._frame
    nodes = [frame.terms.variables[label] for label in frame.terms.calling("cluster")]
    nodes += [node for name, node in frame.expressions.items() if name == "cluster"]
    return any(missing(evaluate(node, frame.table.columns)).any() for node in nodes)  # type: ignore[arg-type]
