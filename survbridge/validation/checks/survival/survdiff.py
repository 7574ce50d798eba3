"""What to compare for ``survdiff``."""

from __future__ import annotations

from survbridge.survival.survdiff import SurvDiff
from survbridge.validation.check import Check, Quantity
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT


def check(fit: SurvDiff, release: Release) -> Check:
    """Compare every component."""
    quantities = [
        Quantity("n", fit.n, EXACT),
        Quantity("obs", fit.obs),
        Quantity("exp", fit.exp),
        Quantity("var", fit.var, scale=1e-6),
        Quantity("chisq", fit.chisq, scale=1e-6),
        Quantity("pvalue", fit.pvalue),
        Quantity("rows dropped", len(fit.na_action), EXACT),
    ]
    if fit.strata is not None:
        quantities.append(Quantity("strata", fit.strata, EXACT))
    return Check("survdiff", quantities)
