"""The kinds of value that a function takes in R, and its translation does not.

Such a call would stop when it is run, or would take a ``Surv`` or a formula for plain values.
"""

from __future__ import annotations

from survbridge.migrate.facts import Facts, Untranslatable
from survbridge.rsyntax.deparse import deparse
from survbridge.rsyntax.nodes import Call, walk

_MATHS = """+ - * / ^ %% %/% %*% ! & | abs exp log log10 sqrt round signif sum prod max min any all
    cumsum cumprod cummax cummin range median quantile IQR cut which.max which.min prop.table"""
_LABELS = "factor as.factor ordered table as.character"
_SHAPES = "matrix as.matrix t cbind rbind rep ifelse pmax pmin"
_OF_OBJECTS = f"""{_MATHS} {_LABELS} {_SHAPES} == != < > <= >= %in% mean sd var c order sort
    rev unique head tail is.na levels unname unlist setNames split all.equal rowSums colSums
    rowMeans colMeans data.frame as.numeric sapply lapply"""
_TIMES = "date-times. Pass them through as.Date() first"
_MISFITS = {
    "a fit or its summary": _OF_OBJECTS,
    "a plot or a printed table": f"{_OF_OBJECTS} $ [ [[ names nrow write.csv as.data.frame",
    "a formula": f"{_OF_OBJECTS} [ nrow ncol names rownames colnames",
    "a Surv": f"{_MATHS} {_LABELS} c unique pmax pmin setNames",
    "a list": f"{_SHAPES} mean median sd levels",
    "a list with names": "max min paste paste0 sprintf %in% all.equal",
    "a data frame": "c rep factor as.factor as.character matrix %in% ifelse pmax pmin",
    "a data frame with text and numbers": "as.matrix t",
    "dates": "round mean median sd var quantile IQR summary cut pmax pmin is.finite as.logical",
    _TIMES: f"""{_MATHS} == != < > <= >= %in% mean sd
        summary factor as.factor as.character as.numeric as.integer ifelse pmax pmin difftime format
        paste paste0 substr substring nchar sub gsub grepl strsplit str_sub""",
    "a factor": "t is.finite",
    "a matrix": "format",
    "a table of counts": "summary factor as.factor data.frame as.data.frame",
}
_FUNCTIONS = {sort: frozenset(names.split()) for sort, names in _MISFITS.items()}
_REFITS = "update drop1 add1 step model.matrix coxph.detail royston brier"
# By a term of its formula, what is not offered for a regression.
NOT_WITH_TERM = {
    "tt": f"{_REFITS} predict fitted residuals survfit basehaz cox.zph concordance termplot",
    **dict.fromkeys(["frailty", "frailty.gamma", "frailty.gaussian"], f"{_REFITS} cox.zph"),
    **dict.fromkeys(["pspline", "ridge"], _REFITS),
}
_NOT_OF_STATES = f"{_REFITS} predict anova concordance cox.zph"


def check_fit(function: str, fit: Facts) -> None:
    """Refuse what survbridge does not offer for a model of this kind."""
    if fit.kind != "result" or not isinstance(fit.value, Call):
        return
    if fit.competing and function in _NOT_OF_STATES.split():
        raise Untranslatable(f"{function}() is not supported for a multi-state model.")
    for part in walk(fit.value) if function in ("survfit", "basehaz") else ():
        if isinstance(part, Call) and str(part.name).startswith("frailty"):
            sparse = [deparse(a.value) for a in part.arguments if a.name == "sparse"]
            if sparse not in (["F"], ["FALSE"]):
                raise Untranslatable("The curves of a frailty model need sparse = FALSE.")
    for term in (part.name for part in walk(fit.value) if isinstance(part, Call)):
        if function in NOT_WITH_TERM.get(str(term), "").split():
            raise Untranslatable(f"{function}() is not supported for a model with {term}().")


def check(function: str, given: Facts) -> None:
    """Refuse an argument that the translation of ``function`` cannot take."""
    check_fit(function, given)
    kinds = {column.kind for column in (given.columns or {}).values() if given.kind == "frame"}
    sorts = {
        "a data frame with text and numbers": "number" in kinds
        and bool(kinds & {"text", "factor"}),
        "a fit or its summary": given.kind == "result",
        "a plot or a printed table": given.kind in ("plot", "ggplot", "layers", "printed table"),
        "a formula": given.kind == "formula",
        "a Surv": given.kind == "surv",
        "a list": given.kind == "list",
        "a list with names": given.kind == "list" and bool(given.columns),
        "a data frame": given.kind == "frame",
        "dates": given.kind == "date",
        _TIMES: given.timed,
        "a factor": given.kind == "factor",
        "a matrix": given.form == "matrix",
        "a table of counts": given.counts,
    }
    for sort, holds in sorts.items():
        if holds and function in _FUNCTIONS[sort]:
            called = function + "()" * function[0].isalpha()
            raise Untranslatable(f"{called} is not supported for {sort}.")
