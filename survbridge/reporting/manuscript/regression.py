"""``tbl_regression``: a regression by variable and level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import flag, probability, strict
from survbridge.cmprsk.result import Crr
from survbridge.errors import InputError, UnsupportedError
from survbridge.reporting.manuscript.sheet import NONE, Sheet, p_text, with_enough_digits
from survbridge.reporting.manuscript.table import ManuscriptTable, checked_digits, checked_text
from survbridge.results.printing import format_number
from survbridge.rsyntax.nodes import variable_names
from survbridge.survival.aft.result import SurvReg
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.multistate.result import CoxPHMS
from survbridge.survival.regression import levels

_RATIOS = {
    "HR": "hazard ratio",
    "sHR": "subdistribution hazard ratio",
    "OR": "odds ratio",
    "TR": "time ratio",
    "Beta": "difference in time",
}
_MEANINGS = {
    levels.REDUNDANT: "Not estimable: the data cannot tell this effect from those before it.",
    levels.TREND: "A trend is a polynomial contrast of ordered levels, and compares no two groups.",
    levels.BASIS: "Numbered rows are the coefficients of a basis, and compare no two groups.",
    levels.TEST: "A row with only a p-value is the Wald test of a penalised term.",
}


@strict
def tbl_regression(
    x: Any,
    *,
    exponentiate: bool = False,
    label: Mapping[str, str] | None = None,
    include: Any = None,
    conf_level: float = 0.95,
    intercept: bool = False,
    digits: int | None = None,
    title: str | None = None,
) -> TblRegression:
    """Tabulate a regression for a manuscript, with each level under its variable.

    Parameters
    ----------
    x : CoxPH, SurvReg or Crr
        A fit of ``coxph``, ``clogit``, ``survreg`` or ``crr``.
    exponentiate : bool
        Give hazard, odds or time ratios, and not their logarithms.
    label : dict
        What to call each variable, such as ``{"ph.ecog": "ECOG score"}``. That serves
        ``factor(ph.ecog)`` and its interactions too.
    include : list of str
        The variables to show, in this order. The estimates stay those of the whole model.
    conf_level : float
        The level of the Wald limits, which are robust if the fit is.
    intercept : bool
        Show the intercept of ``survreg``.
    digits : int
        The decimals of an estimate. By default two, or as many as tell it from its limits.
    title : str
        The text above the table.

    Returns
    -------
    TblRegression
        The table, which prints, and has ``to_frame()`` and ``save(path)``.

    References
    ----------
    The names are those of Sjoberg, Whiting, Curry, Lavery and Larmarange (2021). Reproducible
    summary tables with the gtsummary package. The R Journal 13, 570–580.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
    >>> sb.tbl_regression(fit, exponentiate=True, label={"group": "Arm"})
    Characteristic   N  Events    HR      95% CI  p-value
    Arm
      Control       21      21     —   reference
      Treatment     21       9  0.21  0.09, 0.47   <0.001
    <BLANKLINE>
    N = 42, events = 30.
    HR = hazard ratio; CI = confidence interval.
    """
    exponentiate = flag("exponentiate", exponentiate)
    conf_level = probability("conf_level", conf_level)
    digits, title = checked_digits(digits), checked_text("title", title)
    ratio = _ratio(x)
    if exponentiate and isinstance(x, SurvReg):
        x._require_logarithms()
    terms = _terms(x, include, flag("intercept", intercept))
    if isinstance(x, Crr):
        body = _crr_rows(x, conf_level, exponentiate, label, terms)
        totals, dropped = {"n": x.n, "n_event": x._nevent}, x.n_missing
    else:
        body = levels.level_rows(x, conf_level, exponentiate, label, terms)
        totals, dropped = levels.Counts.of(x).among(), len(x.na_action)
    words = (
        "N" if isinstance(x, Crr) or not levels.counts_rows(x) else "Intervals",
        "Cases" if ratio == "OR" else "Events",
        ratio if exponentiate or ratio == "Beta" else f"log({ratio})",
    )
    counts = f"{words[0]} = {totals['n']}, {words[1].lower()} = {totals['n_event']}"
    counts += f"; rows left out for missing values = {dropped}." if dropped else "."
    remarks = [f"{ratio} = {_RATIOS[ratio]}; CI = confidence interval.", *_notes(x, body)]
    groups = [
        (own[0].label, [(_level(row, len(own)), _cells(row, digits)) for row in own])
        for _, rows in body.groupby("term", sort=False)
        for own in [list(rows.itertuples())]
    ]
    header = ["Characteristic", *words, f"{format_number(100 * conf_level)}% CI", "p-value"]
    return TblRegression(
        table_body=body,
        _sheet=Sheet.of(title, header, groups, [counts, *remarks]),
        _exponentiated=exponentiate,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TblRegression(ManuscriptTable):
    """The result of ``tbl_regression``. Its ``table_body`` has a row for each level.

    Attributes
    ----------
    table_body : DataFrame
        The columns ``term``, ``variable``, ``label``, ``level``, ``reference_row``, ``n``,
        ``n_event``, ``estimate``, ``std_error``, ``statistic``, ``conf_low``, ``conf_high``,
        ``p_value`` and ``note``. ``std_error`` is that of the coefficient, and never exponentiated.
    """

    _exponentiated: bool


def _ratio(fit: Any) -> str:
    """Name what exp(coefficient) is, and refuse a fit that has no such table."""
    if isinstance(fit, CoxPHMS):
        raise UnsupportedError(
            "tbl_regression() does not support a multi-state model. Its hazard ratios are in "
            "to_frame(exponentiate=True). For a table, fit each transition by itself, to the rows "
            "that are in its first state."
        )
    if isinstance(fit, SurvReg):
        return "TR" if fit._is_logarithmic else "Beta"
    if isinstance(fit, CoxPH) and fit.call.function == "clogit":
        return "OR"
    if isinstance(fit, CoxPH):
        return "sHR" if _is_fine_gray(fit) else "HR"
    if isinstance(fit, Crr):
        return "sHR"
    raise UnsupportedError(
        "tbl_regression() takes a fit of coxph(), clogit(), survreg() or crr(), not "
        f"{type(fit).__name__}."
    )


def _is_fine_gray(fit: CoxPH) -> bool:
    """Tell by the names that ``finegray`` gives its columns, whatever their prefix."""
    frame = fit._frame
    names = variable_names(frame.formula.values[0])
    prefix = names[0].removesuffix("start") if names else ""
    own = [prefix + end for end in ("start", "stop", "status")]
    if list(names) != own or not prefix or "weights" not in frame.expressions:
        return False
    return prefix == "fg" or f"{prefix}wt" in variable_names(frame.expressions["weights"])


def _variables(fit: Any) -> dict[str, str]:
    return {k: k for k in fit.coef.index} if isinstance(fit, Crr) else levels.variables_of(fit)


def _terms(fit: Any, include: Any, intercept: bool) -> list[str]:
    variables = _variables(fit)
    terms = variables if include is None else levels.chosen_terms("include", include, variables)
    if intercept and not (isinstance(fit, SurvReg) and fit._frame.terms.intercept):
        raise InputError("intercept is True, but this model has none.")
    if not terms and not intercept:
        raise InputError("There is no covariate to tabulate.")
    return [levels.INTERCEPT] * intercept + list(terms)


def _crr_rows(
    fit: Crr, conf_level: float, exponentiate: bool, label: Any, terms: list[str]
) -> pd.DataFrame:
    """Return a row for each column of the matrix of ``crr``, which has no factors."""
    if fit.res is None:
        raise InputError("A fit with variance=False has no limits or tests to tabulate.")
    names = list(fit.coef.index)
    if len(set(names)) < len(names):
        raise InputError("Two covariates of the fit have one name. Give each column its own.")
    labels, errors = levels.checked_labels(label, names), np.sqrt(fit.var.diagonal())
    rows = [
        {"term": name, "variable": name, "label": labels.get(name, name)}
        | {"n": fit.n, "n_event": fit._nevent}
        | {"estimate": fit.coef[name], "std_error": errors[names.index(name)]}
        for name in terms
    ]
    return levels.with_limits(rows, conf_level, exponentiate)


def _level(row: Any, count: int) -> str | None:
    return row.level if row.level or count > 1 else None


def _cells(row: Any, digits: int | None) -> list[str]:
    if not np.isnan(row.estimate):
        estimate, *limits = with_enough_digits([row.estimate, row.conf_low, row.conf_high], digits)
        shown = [estimate, ", ".join(limits)]
    elif row.note == levels.TEST:
        shown = ["", ""]
    else:
        shown = [NONE, "reference" if row.reference_row else row.note]
    return [str(row.n), str(row.n_event), *shown, p_text(row.p_value)]


def _notes(fit: Any, body: pd.DataFrame) -> Iterator[str]:
    """Say what a reader must know of the model, and cannot see in the rows."""
    shown = set(body["term"])
    if others := [name for term, name in _variables(fit).items() if term not in shown]:
        yield f"Also adjusted for {', '.join(others)}."
    if isinstance(fit, Crr):
        yield fit._caution or ("" if fit.converged else "The fit did not converge.")
        return
    yield from _of_the_formula(fit)
    yield from (text for note, text in _MEANINGS.items() if note in set(body["note"]))
    yield from _of_counts(fit, body)
    if fit.naive_var is not None:
        yield "Limits and p-values use robust standard errors."
    yield fit.caution or ""
    if isinstance(fit, SurvReg):
        yield "" if fit.converged else fit._failure()
    else:
        yield fit._search_note()


def _of_the_formula(fit: Any) -> Iterator[str]:
    terms = fit._frame.terms
    nodes = {label: terms.variables[label] for label in terms.calling("strata")}
    strata = ", ".join(name for node in nodes.values() for name in variable_names(node))
    if isinstance(fit, SurvReg):
        yield f"{fit._model.distribution.name} distribution."
        yield f"The scale differs by {strata}." * bool(strata)
        if not terms.intercept:
            yield "The model has no intercept, so a factor without a reference has no comparisons."
    elif strata:
        yield f"Stratified by {strata}."
    crossed = {label for term in terms.terms if len(term) > 1 for label in term}
    if any((label,) in terms.terms for label in crossed - nodes.keys()):
        ordered = any(getattr(fit._frame.variables[label], "ordered", False) for label in crossed)
        mean = "; over ordered levels, its mean effect" if ordered else ""
        yield (
            "A variable that is also in an interaction has here its effect where the other is at "
            f"its reference level, or is zero{mean}."
        )
    if terms.calling("tt"):
        yield "A tt() term is the effect of a function of the covariate and time."


def _of_counts(fit: Any, body: pd.DataFrame) -> Iterator[str]:
    if levels.counts_rows(fit):
        yield "The fit has no id, so intervals of follow-up are counted, and not subjects."
    elif "id" in fit._frame.extras:
        factors = body[body["term"].isin(body.loc[body["reference_row"], "term"])]
        if (factors.groupby("term")["n"].sum() > levels.Counts.of(fit).among()["n"]).any():
            yield "A subject whose level changes is counted in each."
    if fit.weights is not None:
        yield "The estimates are weighted, and the counts are not."
