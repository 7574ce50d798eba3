"""The result of ``ictest``, with its words and its printout."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.interval.design import TREND, Design
from survbridge.interval.icfit import IcFit
from survbridge.results.base import Fit
from survbridge.results.printing import format_number, format_numbers, format_p_value, format_table

_FAMILIES = {
    "logrank1": ("Logrank", ", Sun's scores"),
    "logrank2": ("Logrank", ", Finkelstein's scores"),
    "wmw": ("Wilcoxon", ""),
    "normal": ("Normal Scores", ""),
    "general": ("General Scores", ""),
}
_FORMS = {
    "scoretest": "score form",
    "wsr.HLY": "WSR HLY",
    "wsr.pclt": "WSR pclt",
    "wsr.mc": "WSR Monte Carlo",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IcTest(Fit):
    """The result of ``ictest``. A component that its method lacks is None.

    Attributes
    ----------
    statistic, parameter : float and int
        Z with no parameter, or chi-square with its degrees of freedom.
    p_value, p_values : float and Series
        The p-value for ``alternative``, and those for every alternative.
    estimate, null_value : float
        The first group's mean score less the second's, or for a trend the correlation; and its
        value under the null hypothesis, which is 0.
    alternative, alt_phrase : str
        The alternative hypothesis, by name and in words.
    method, algorithm, data_name : str
        The test's title, the name of its method, and what it compares.
    scores, U, N : Series
        Each row's score, and each group's sum of scores and size. A positive U means earlier events
        than expected.
    p_conf_int, nmc
        For "exact.mc", limits for the p-value and the number of permutations.
    nwsr, np : int
        The number of imputations, and for "wsr.mc" of permutations within each.
    V, d2L_dB2, d2L_dgam2, d2L_dBdgam : ndarray
        For "scoretest", the variance of U and the second derivatives of the log-likelihood.
    fit : IcFit
        The NPMLE of all rows.
    na_action : ndarray
        The positions of the incomplete rows.
    """

    statistic: float | None
    parameter: int | None
    p_value: float
    p_values: pd.Series | None
    estimate: float | None
    null_value: float | None
    alternative: str
    alt_phrase: str
    method: str
    algorithm: str
    data_name: str
    scores: pd.Series
    U: pd.Series
    N: pd.Series
    p_conf_int: Floats | None = None
    nmc: int | None = None
    nwsr: int | None = None
    np: int | None = None
    V: Floats | None = None
    d2L_dB2: Floats | None = None
    d2L_dgam2: Floats | None = None
    d2L_dBdgam: Floats | None = None
    fit: IcFit
    na_action: Integers
    _kind: str
    _level: float
    _note: str
    _densities: Floats | None  # the record of dqfunc, which a call cannot hold
    _computed: ClassVar[tuple[str, ...]] = ("converged",)

    @property
    def converged(self) -> bool:
        """Whether the NPMLE behind the scores converged."""
        return self.fit.converged

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each group, each with the test's statistic and p-value."""
        table = pd.DataFrame({"group": self.N.index, "n": self.N.array, "U": self.U.array})
        statistic = float("nan") if self.statistic is None else self.statistic
        return table.assign(statistic=statistic, p_value=self.p_value)

    def _describe(self) -> str:
        p = format_p_value(self.p_value)
        figures = f"p-value {p if p.startswith('<') else '= ' + p}"
        if self.statistic is not None:
            name = "Z" if self.parameter is None else "Chi Square"
            figures = f"{name} = {format_number(round(self.statistic, 4))}, {figures}"
        table = pd.DataFrame({"n": self.N, "Score Statistic*": self.U})
        lines = [
            f"        {self.method}",
            "",
            f"data:  {self.data_name}",
            figures,
            f"alternative hypothesis: {self.alt_phrase}",
            "",
            format_table(table),
            self._reading(),
        ]
        if self.nmc is not None and self.p_conf_int is not None:
            lines += [
                f"p-value estimated from {self.nmc} Monte Carlo replications",
                f"{100 * self._level:g} percent confidence interval on p-value:",
                " " + " ".join(format_numbers(self.p_conf_int)),
            ]
        if self.nwsr is not None:
            lines.append(f"p-value estimated from {self.nwsr} Monte Carlo replications")
        if self.np is not None:
            lines.append(f"and {self.np} permutation resamples")
        if self._note:
            lines.append(f"({self._note})")
        if not self.converged:
            lines.append("The NPMLE behind the scores did not converge.")
        return "\n".join(lines)

    def _reading(self) -> str:
        if self._kind != TREND:
            return "* like Obs-Exp, positive implies earlier failures than expected"
        sign, timing = ("positive", "earlier") if self.U.iloc[0] > 0 else ("negative", "later")
        return f"* {sign} so larger covariate values give {timing} failures than expected"


def title(method: str, scores: str, kind: str) -> str:
    """Describe the test in R's words."""
    family, author = _FAMILIES[scores]
    accuracy = "Exact" if method.startswith("exact") or method == "wsr.mc" else "Asymptotic"
    form = _FORMS.get(method, "permutation form")
    return f"{accuracy} {family} {kind} test{' ' * (kind != TREND)}({form}){author}"


def alternative_phrase(alternative: str, design: Design) -> str:
    """Say which events come earlier under the alternative."""
    if alternative.startswith("two"):
        return "survival distributions not equal"
    if design.kind == TREND:
        # R's phrase has these two the wrong way round; its p-values are ours.
        return f"higher group implies {'later' if alternative == 'less' else 'earlier'} event times"
    return f"{design.names[1]} has {'earlier' if alternative == 'less' else 'later'} event times"
