"""The functions of R's that are refused by name, in Python and by ``migrate``."""

from __future__ import annotations

from survbridge.errors import UnsupportedError

# What each does, and the nearest thing here.
UNPORTED = {
    "survexp": (
        "expected survival from population rate tables",
        "For the survival that a Cox model expects of a cohort, average the curves of "
        "survfit(fit, newdata). There are no rate tables.",
    ),
    "pyears": (
        "tables of person-years",
        "Cut the follow-up with survSplit(), then sum the time and the events of each group with "
        "pandas. For rates with limits, use survreg(dist='exponential').",
    ),
    "aareg": (
        "Aalen's additive hazards model",
        "To see how an effect changes with time, plot cox_zph(fit), or fit a tt() term in coxph(). "
        "Those effects multiply the hazard, and do not add to it.",
    ),
    "cch": (
        "Cox models for case-cohort studies",
        "Use coxph() with robust=True, and weights of 1 for a case and 1 / the sampling fraction "
        "for any other member of the subcohort. That is near to the method 'LinYing', but has "
        "other standard errors.",
    ),
    "yates": (
        "population marginal means",
        "Set the factor to each level in a copy of the data, and average fit.predict(newdata). To "
        "test a term, use fit.drop1(test='Chisq').",
    ),
}

# Functions of survminer and MASS whose work is done under another name.
_ELSEWHERE = {
    "ggsurvplot": "survfit(...).plot(), which takes its arguments with underscores for dots",
    "ggforest": "coxph(...).plot()",
    "ggcoxzph": "cox_zph(fit).plot()",
    "ggcompetingrisks": "cuminc(...).plot()",
    "ggadjustedcurves": "survfit(fit, newdata).aggregate(by=...).plot()",
    "surv_median": "tbl_survfit(curves, probs=0.5)",
    "stepAIC": "step(fit)",
}


class UnportedError(UnsupportedError, AttributeError):
    """A function that R has was asked for. As an AttributeError, it lets ``hasattr`` work."""


def refusal(name: str) -> str:
    """Say that a function is missing, and what to use."""
    what, instead = UNPORTED[name]
    return f"{name}(), for {what}, is not supported. {instead}"


def refuse(name: str) -> None:
    """Raise an error if ``name`` is one of these functions."""
    if name in UNPORTED:
        error = UnportedError(refusal(name))
    elif name in _ELSEWHERE:
        error = UnportedError(f"survbridge has no {name}(). Use {_ELSEWHERE[name]}.")
    else:
        return
    error.name = ""  # with a name of its own, the error gets no "Did you mean" from Python
    raise error
