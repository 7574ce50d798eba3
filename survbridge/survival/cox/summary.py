"""What a Cox model prints, and its summary."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import probability, vector
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError
from survbridge.results.base import Result
from survbridge.results.printing import format_number, format_p_value, format_table
from survbridge.survival.cox.state import CoxEstimates
from survbridge.survival.regression.tables import format_coefficients


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoxSummary(Result):
    """The summary of a Cox model.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        Each coefficient with its exponential, standard error and Wald test.
    conf_int : pandas.DataFrame
        The hazard ratios with their limits, or None.
    logtest, waldtest, sctest, robscore : pandas.Series
        The likelihood-ratio, Wald, score and robust score tests, each with ``test``, ``df`` and
        ``pvalue``. The last is None unless ``used_robust``.
    concordance : pandas.Series
        Harrell's ``C`` and ``se(C)``.
    rsq : pandas.Series
        Cox and Snell's R^2 and its upper bound.
    used_robust : bool
        Whether the errors and the Wald tests use the sandwich variance.
    n, nevent, loglik, na_action
        As in the fit.
    """

    n: int
    nevent: int
    loglik: Floats
    coefficients: pd.DataFrame
    conf_int: pd.DataFrame | None
    logtest: pd.Series
    waldtest: pd.Series
    sctest: pd.Series
    robscore: pd.Series | None
    rsq: pd.Series
    concordance: pd.Series
    used_robust: bool
    na_action: Integers
    _heading: str
    _caution: str

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each coefficient, with the columns of both tables."""
        limits = [] if self.conf_int is None else [self.conf_int.iloc[:, 1:]]
        return pd.concat([self.coefficients, *limits], axis=1).rename_axis("term").reset_index()

    def _describe(self) -> str:
        if not len(self.coefficients):
            return self._heading
        parts = [self._heading, coefficient_text(self.coefficients, stars=True)]
        if self.conf_int is not None:
            parts.append(format_table(self.conf_int, 4))
        estimate, error = (format_number(round(value, 3)) for value in self.concordance)
        lines = [f"Concordance= {estimate}  (se = {error} )"]
        titles = ("Likelihood ratio test", "Wald test            ", "Score (logrank) test ")
        for title, test in zip(titles, (self.logtest, self.waldtest, self.sctest), strict=True):
            statistic, p = statistic_and_p(test, 1)
            lines.append(f"{title}= {statistic}  on {test.df:g} df,   p={p}")
        if self.robscore is not None:
            lines[-1] += ",   Robust = {}  p={}".format(*statistic_and_p(self.robscore, 1))
            lines += [
                "\n  (Note: the likelihood ratio and score tests assume independence of",
                "     observations within a cluster, the Wald and robust score tests do not).",
            ]
        return "\n\n".join([*parts, "\n".join(lines)]) + self._caution


def summarise(fit: CoxEstimates, conf_int: Any, scale: Any) -> CoxSummary:
    """Build the summary."""
    scale = vector("scale", scale)
    if len(scale) not in (1, len(fit.coefficients)) or (scale == 0).any():
        raise InputError("scale must be one number, or one for each coefficient, and not 0.")
    level = None if conf_int is False else probability("conf_int", conf_int)
    table = coefficient_table(fit, scale)
    gain = fit.loglik[-1] - fit.loglik[0]
    heading = f"Call:\n{fit._call_text()}\n\n  {counts_text(fit)}"
    return CoxSummary(
        n=fit.n,
        nevent=fit.nevent,
        loglik=fit.loglik,
        coefficients=table,
        conf_int=None if level is None else ratio_table(table, level),
        logtest=overall_test(fit, 2 * gain),
        waldtest=overall_test(fit, fit.wald_test),
        sctest=overall_test(fit, fit.score),
        robscore=None if fit.rscore is None else overall_test(fit, fit.rscore),
        rsq=pd.Series(_r_squared(np.array([-gain, fit.loglik[0]]), fit.n), ["rsq", "maxrsq"]),
        concordance=fit.concordance.iloc[-2:].set_axis(["C", "se(C)"]),
        used_robust=fit.naive_var is not None,
        na_action=fit._frame.omitted,
        _heading=heading if len(table) else describe(fit),
        _caution=fit._footnotes() + fit._search_note(),
    )


@np.errstate(all="ignore")
def _r_squared(losses: Floats, count: int) -> Floats:
    return -np.expm1(2 * losses / count)


def describe(fit: CoxEstimates) -> str:
    """Write the fit as R prints it."""
    if not len(fit.coefficients):
        note = fit._frame.deletion_note()
        return (
            f"Call:  {fit._call_text()}\n\nNull model\n"
            f"  log likelihood= {format_number(fit.loglik[0])}\n"
            + (f"  n={fit.n} ({note})" if note else f"  n= {fit.n}")
        )
    table = coefficient_table(fit, np.ones(1)).rename(columns={"Pr(>|z|)": "p"})
    test = overall_test(fit, 2 * (fit.loglik[1] - fit.loglik[0]))
    statistic, p = statistic_and_p(test, 4)
    return (
        f"Call:\n{fit._call_text()}\n\n{coefficient_text(table, stars=False)}\n\n"
        f"Likelihood ratio test={statistic}  on {test.df:g} df, p={p}\n"
        f"{counts_text(fit)}{fit._footnotes()}{fit._search_note()}"
    )


def counts_text(fit: CoxEstimates) -> str:
    note = fit._frame.deletion_note()
    return f"n= {fit.n}, number of events= {fit.nevent}" + (f"\n   ({note})" if note else "")


@np.errstate(all="ignore")
def coefficient_table(fit: CoxEstimates, scale: Floats) -> pd.DataFrame:
    estimate = fit.coefficients * scale
    error = np.sqrt(fit.var.diagonal()) * np.abs(scale)
    columns = {"coef": estimate, "exp(coef)": np.exp(estimate), "se(coef)": error}
    if fit.naive_var is not None:
        naive = np.sqrt(fit.naive_var.diagonal()) * np.abs(scale)
        columns |= {"se(coef)": naive, "robust se": error}
    z = estimate / error
    return pd.DataFrame({**columns, "z": z, "Pr(>|z|)": 2 * special.ndtr(-np.abs(z))})


@np.errstate(all="ignore")
def ratio_table(table: pd.DataFrame, level: float) -> pd.DataFrame:
    estimate, margin = table["coef"], special.ndtri((1 + level) / 2) * table.iloc[:, -3]
    label = f".{format_number(round(100 * level, 2))}"
    logs = {"exp(coef)": estimate, "exp(-coef)": -estimate}
    logs |= {f"lower {label}": estimate - margin, f"upper {label}": estimate + margin}
    return np.exp(pd.DataFrame(logs))


def coefficient_text(table: pd.DataFrame, stars: bool) -> str:
    estimates = list(table.columns[:-2])
    return format_coefficients(table, 4, estimates=estimates, statistics=["z"], stars=stars)


def overall_test(fit: CoxEstimates, statistic: float) -> pd.Series:
    df = fit.coefficients.count()
    p = special.chdtrc(df, max(statistic, 0)) if df else 1.0
    return pd.Series({"test": statistic, "df": df, "pvalue": p})


def statistic_and_p(test: pd.Series, digits: int) -> tuple[str, str]:
    return format_number(round(test.test, 2)), format_p_value(test.pvalue, digits)
