"""Log-rank tests of each pair of groups, adjusted for their number."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, number, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError, listing, warn
from survbridge.frame.model_frame import model_frame
from survbridge.frame.values import as_factor
from survbridge.results.base import Fit
from survbridge.results.printing import format_cells, format_numbers
from survbridge.survival.comparing.weights import Weights, method_code, tested_rows
from survbridge.survival.curves.counts import rows_by_stratum
from survbridge.survival.survdiff import weighted_log_rank

ADJUSTMENTS = ("holm", "hochberg", "hommel", "bonferroni", "BH", "BY", "fdr", "none")
_MOST_GROUPS = 200


@strict
def pairwise_survdiff(
    formula: str,
    data: Any = None,
    p_adjust_method: str = "BH",
    na_action: str = "omit",
    rho: float = 0,
    method: str = "survdiff",
) -> PairwiseSurvDiff:
    """Compare the survival curves of every two groups, and adjust the p-values for their number.

    Parameters
    ----------
    formula : str
        R's formula, such as ``"Surv(time, status) ~ arm"``. ``strata()`` terms stratify each test.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    p_adjust_method : str
        "holm", "hochberg", "hommel" or "bonferroni" to bound the chance of any false finding; "BH"
        (or "fdr") or "BY" to bound their expected share; or "none".
    na_action : str
        An incomplete row is left out ("omit") or is an error ("fail").
    rho : float
        As in ``survdiff``: 0 for the log-rank test, and 1 for Peto and Peto's.
    method : str
        Another weight, as in ``surv_pvalue``.

    Returns
    -------
    PairwiseSurvDiff
        Its ``p_value`` is the triangle of adjusted p-values, and ``to_frame`` has a row for each
        pair.

    Notes
    -----
    Each test uses only the rows of its two groups. Of m p-values in rising order, the i-th is
    multiplied by m (Bonferroni), m - i + 1 (Holm, Hochberg) or m / i (Benjamini and Hochberg), and
    they are then made monotone. Hommel's is the largest Simes p-value of any set that holds it.

    References
    ----------
    Wright (1992). Adjusted p-values for simultaneous inference. Biometrics 48, 1005–1013.

    Examples
    --------
    >>> import survbridge as sb
    >>> data = {"time": range(1, 13), "arm": list("aaabacbbcbcc")}
    >>> sb.pairwise_survdiff("Surv(time) ~ arm", data, "holm").p_value.round(3)
           a      b
    b  0.053    NaN
    c  0.020  0.179
    """
    adjustment, rho = choice("p_adjust_method", p_adjust_method, ADJUSTMENTS), number("rho", rho)
    weights = Weights("survdiff", rho) if method_code(method) == "survdiff" else Weights.of(method)
    if rho and weights.code != "survdiff":
        raise InputError(f'rho is for method="survdiff", not {method!r}.')
    frame = model_frame(formula, data, na_action=na_action)
    response, labels, groups, strata = tested_rows(frame, "pairwise_survdiff")
    variable: Any = frame.variables[labels[0]]
    levels = groups.levels if len(labels) > 1 else as_factor(variable).used().levels
    if len(levels) > _MOST_GROUPS:
        raise InputError(
            f"{' + '.join(labels)} gives {len(levels):,} groups, and pairwise_survdiff() takes up "
            f"to {_MOST_GROUPS}. Is it an ID or a measurement?"
        )
    members, found = rows_by_stratum(groups.codes), []
    for first, second in combinations(range(len(levels)), 2):
        rows = np.concatenate([members[first], members[second]])
        observed, expected, variance = weighted_log_rank(
            response.time[rows],
            response.status[rows],
            (groups.codes[rows] == second).astype(np.intp),
            None if strata is None else strata[rows],
            weights,
            True,
        )
        excess, spread = (observed - expected)[1].sum(), variance[1, 1]
        found.append((levels[first], levels[second], excess**2 / spread if spread else np.nan))
    pairs = pd.DataFrame(found, columns=["group1", "group2", "chisq"])
    if len(empty := pairs[pairs.chisq.isna()]):
        names = listing(empty.group1 + " and " + empty.group2)
        warn(f"No event tells {names} apart while both are at risk. As in R, the p-value is 1.")
    pairs["chisq"] = pairs.chisq.fillna(0.0)
    pairs["p_unadjusted"] = special.chdtrc(1, pairs.chisq.to_numpy())
    pairs["p_value"] = adjusted(pairs.p_unadjusted.to_numpy(), adjustment)
    table = np.full((len(levels) - 1,) * 2, np.nan)
    table[np.triu_indices(len(table))] = pairs.p_value
    return PairwiseSurvDiff(
        call=frame.invocation(
            pairwise_survdiff, p_adjust_method=adjustment, rho=rho, method=method
        ),
        method=_title(weights),
        data_name=f"data and {' + '.join(labels)}",
        p_value=pd.DataFrame(table.T, index=list(levels[1:]), columns=list(levels[:-1])),
        p_adjust_method=adjustment,
        _pairs=pairs,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairwiseSurvDiff(Fit):
    """The result of ``pairwise_survdiff``.

    Attributes
    ----------
    p_value : pandas.DataFrame
        The triangle of adjusted p-values, labelled by group.
    method, p_adjust_method : str
        The names of the test and of the adjustment.
    data_name : str
        The variables that make the groups, as R's printout names them.
    """

    method: str
    data_name: str
    p_value: pd.DataFrame
    p_adjust_method: str
    _pairs: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each pair, with its chi-square and its p-value before and after."""
        return self._pairs.copy()

    def _describe(self) -> str:
        table = self.p_value
        cells = _p_texts(table.to_numpy())
        columns = [["", *table.index], *([k, *own] for k, own in zip(table, cells.T, strict=True))]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        rows = format_cells(list(zip(*padded, strict=True)), row_names=True)
        return (
            f"\tPairwise comparisons using {self.method}\n\ndata:  {self.data_name}\n\n{rows}\n\n"
            f"P value adjustment method: {self.p_adjust_method}"
        ).expandtabs()


def _title(weights: Weights) -> str:
    if weights.code != "survdiff":
        return f"{weights.title} test"
    return {0.0: "Log-Rank test", 1.0: "Peto & Peto test"}.get(weights.rho, "G-rho test")


def _p_texts(p: Floats) -> np.ndarray:
    """Write p-values to two digits. As in R, the large and the small each share a format."""
    texts, smallest = np.full(p.shape, "-", dtype=object), np.finfo(float).eps
    for chosen in (p >= 1e-4, (p < 1e-4) & (p >= smallest)):
        texts[chosen] = format_numbers(p[chosen], 2)
    texts[p < smallest] = "<2e-16"
    return texts


def adjusted(p: Floats, method: str) -> Floats:
    """Adjust p-values for their number, as R's ``p.adjust`` does."""
    count, order = len(p), np.argsort(p, kind="stable")
    rising, rank = p[order], np.arange(1, count + 1)
    if method in ("none", "bonferroni"):
        found = rising if method == "none" else rising * count
    elif method == "holm":
        found = np.maximum.accumulate(rising * rank[::-1])
    elif method == "hommel":
        found = _hommel(rising)
    else:
        factor = rank[::-1] if method == "hochberg" else count / rank
        factor = factor * (1 / rank).sum() if method == "BY" else factor
        found = np.minimum.accumulate((rising * factor)[::-1])[::-1]
    return np.minimum(found, 1)[np.argsort(order)]


def _hommel(rising: Floats) -> Floats:
    """Of the sets of one size that hold a p-value, Simes's is largest with the largest others."""
    found = rising
    for size in range(2, len(rising) + 1):
        of_largest = (size * rising[-size:] / np.arange(1, size + 1)).min()
        found = np.maximum(found, np.minimum(size * rising, of_largest))
    return found
