"""The words and the printout of ``ictest``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from survbridge.interval.design import TREND, Design
from survbridge.results.printing import format_number, format_numbers, format_p_value, format_table

if TYPE_CHECKING:
    from survbridge.interval.ictest import IcTest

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


def describe_test(test: IcTest) -> str:
    """Print a test as R does."""
    p = format_p_value(test.p_value)
    figures = f"p-value {p if p.startswith('<') else '= ' + p}"
    if test.statistic is not None:
        name = "Z" if test.parameter is None else "Chi Square"
        figures = f"{name} = {format_number(round(test.statistic, 4))}, {figures}"
    table = pd.DataFrame({"n": test.N, "Score Statistic*": test.U})
    lines = [
        f"        {test.method}",
        "",
        f"data:  {test.data_name}",
        figures,
        f"alternative hypothesis: {test.alt_phrase}",
        "",
        format_table(table),
        _reading(test),
    ]
    if test.nmc is not None and test.p_conf_int is not None:
        lines += [
            f"p-value estimated from {test.nmc} Monte Carlo replications",
            f"{100 * test._level:g} percent confidence interval on p-value:",
            " " + " ".join(format_numbers(test.p_conf_int)),
        ]
    if test.nwsr is not None:
        lines.append(f"p-value estimated from {test.nwsr} Monte Carlo replications")
    if test.np is not None:
        lines.append(f"and {test.np} permutation resamples")
    if test._note:
        lines.append(f"({test._note})")
    if not test.converged:
        lines.append("The NPMLE behind the scores did not converge.")
    return "\n".join(lines)


def _reading(test: IcTest) -> str:
    if test._kind != TREND:
        return "* like Obs-Exp, positive implies earlier failures than expected"
    sign, timing = ("positive", "earlier") if test.U.iloc[0] > 0 else ("negative", "later")
    return f"* {sign} so larger covariate values give {timing} failures than expected"
