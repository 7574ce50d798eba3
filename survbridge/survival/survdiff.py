"""The log-rank test and its G-rho family."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, number, strict
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.frame.limits import check_groups, check_working_memory
from survbridge.frame.model_frame import ModelFrame, model_frame
from survbridge.frame.values import Factor
from survbridge.numerics.linear import generalised_inverse, independent_columns
from survbridge.results.base import Fit
from survbridge.results.printing import format_number, format_p_value, format_table
from survbridge.survival.risk_sets import run_starts, sort_times, survival_before

# Weights each time from its events, its number at risk, and a mark on each stratum's first time.
Weight = Callable[[Floats, Floats, Mask], Floats]


@strict
def survdiff(
    formula: str,
    data: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    rho: float = 0,
    timefix: bool = True,
) -> SurvDiff:
    """Test whether the survival curves of two or more groups differ.

    Each event is weighted by S(t-)^rho, with S the pooled Kaplan–Meier curve of its stratum.

    Parameters
    ----------
    formula : str
        R's formula, such as ``"Surv(time, status) ~ arm"``. ``strata()`` terms stratify the test. A
        formula with only ``offset(p)`` tests one sample against known survival probabilities ``p``.
    data : DataFrame or dict
        The table that holds the formula's columns: a pandas or Polars frame, or a dict of columns.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit") or is an error ("fail").
    rho : float
        0 for the log-rank test, and 1 for Peto and Peto's, which gives more weight to early events.
    timefix : bool
        Treat times that differ by rounding error as tied.

    Returns
    -------
    SurvDiff
        The test: ``chisq``, ``df`` and ``pvalue``, with each group's events in ``obs`` and ``exp``.

    References
    ----------
    Harrington and Fleming (1982). A class of rank test procedures for censored survival data.
    Biometrika 69, 553–566.

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.survdiff("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> round(test.chisq, 2)
    16.79
    """
    rho, timefix = number("rho", rho), flag("timefix", timefix)
    frame = model_frame(formula, data, subset=subset, na_action=na_action)
    check_working_memory("survdiff", len(frame), 40)
    response = frame.response("survdiff", ["right"])
    frame.require(np.isfinite(response.time), response.time, "Times must be finite")
    if frame.terms.calling("cluster"):
        raise UnsupportedError("survdiff() does not support cluster(). Use coxph() with it.")
    strata = frame.strata()
    components = (
        _one_sample(frame, response.status, rho)
        if frame.terms.calling("offset")
        else _several_samples(frame, strata, rho, timefix)
    )
    return SurvDiff(
        call=frame.invocation(survdiff, rho=rho, timefix=timefix),
        **components,
        pvalue=float(special.chdtrc(components["df"], components["chisq"])),
        strata=None if strata is None else pd.Series(strata.counts(), index=list(strata.levels)),
        na_action=frame.omitted,
        _note=frame.deletion_note(),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurvDiff(Fit):
    """The result of ``survdiff``.

    Attributes
    ----------
    chisq, df, pvalue
        The test statistic, its degrees of freedom and its p-value.
    n : pandas.Series
        The number of rows in each group.
    obs, exp : numpy.ndarray
        The weighted events of each group, observed and expected, with a column for each stratum if
        there are several.
    var : numpy.ndarray
        The variance of ``obs - exp``, summed over the strata.
    strata : pandas.Series
        The number of rows in each stratum, or None.
    na_action : numpy.ndarray
        The positions of the incomplete rows.
    """

    n: pd.Series
    obs: Floats
    exp: Floats
    var: Floats
    chisq: float
    df: int
    pvalue: float
    strata: pd.Series | None
    na_action: Integers
    _note: str

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each group."""
        observed, expected = (part.reshape(len(self.n), -1).sum(1) for part in (self.obs, self.exp))
        columns = {"n": self.n.to_numpy(), "observed": observed, "expected": expected}
        return pd.DataFrame({"group": self.n.index, **columns, "variance": self.var.diagonal()})

    def _describe(self) -> str:
        table = self.to_frame().set_index("group")
        square = (table.observed - table.expected) ** 2
        shown = table[["n", "observed", "expected"]].set_axis(["N", "Observed", "Expected"], axis=1)
        shown = shown.assign(
            **{"(O-E)^2/E": square / table.expected, "(O-E)^2/V": square / table.variance}
        )
        dropped = f"n={self.n.sum()}, {self._note}.\n\n" if self._note else ""
        if len(table) == 1:
            z = np.sign(self.exp - self.obs) * np.sqrt(self.chisq)
            row = pd.DataFrame(
                {"Observed": self.obs, "Expected": self.exp, "Z": z, "p": self.pvalue}
            )
            return f"Call:\n{self._call_text()}\n\n{dropped}{format_table(row, 3, row_names=False)}"
        return (
            f"Call:\n{self._call_text()}\n\n{dropped}{format_table(shown, 3)}\n\n"
            f" Chisq= {format_number(round(self.chisq, 1))}  on {self.df} degrees of freedom, "
            f"p= {format_p_value(self.pvalue, 1)}"
        )


def compared_groups(frame: ModelFrame, function: str) -> tuple[list[str], Factor]:
    """Return the labels of the terms that are not strata, and the groups that they make."""
    if any(len(term) > 1 for term in frame.terms.terms):
        raise UnsupportedError(
            f"{function}() takes no interaction: a + b already crosses a with b."
        )
    labels = [label for label in frame.terms.labels if label not in frame.terms.calling("strata")]
    groups = frame.groups(labels) if labels else None
    if groups is None or len(groups.levels) < 2:
        raise InputError(f"{function}() needs two or more groups, but the formula gives only one.")
    count = len(groups.levels)
    check_groups(count, " + ".join(labels), cells=count * len(frame))
    return labels, groups


def chi_square(observed: Floats, expected: Floats, variance: Floats) -> tuple[float, int]:
    """Return the statistic of the test that all groups are alike, and its degrees of freedom."""
    excess = (observed - expected).sum(axis=1)
    at_risk = np.flatnonzero(expected.sum(axis=1) > 0)[1:]
    block = variance[np.ix_(at_risk, at_risk)]
    df = int(independent_columns(block).sum())
    if 0 < df < len(at_risk):
        warn(f"Some groups are never at risk together, so the test has {df} degrees of freedom.")
    return float(excess[at_risk] @ generalised_inverse(block) @ excess[at_risk]), df


def _several_samples(
    frame: ModelFrame, strata: Factor | None, rho: float, timefix: bool
) -> dict[str, Any]:
    _, groups = compared_groups(frame, "survdiff")
    response = frame.response("survdiff", ["right"])
    codes = None if strata is None else strata.codes
    observed, expected, variance = weighted_log_rank(
        response.time, response.status, groups.codes, codes, rho, timefix
    )
    chisq, df = chi_square(observed, expected, variance)
    if df == 0:
        warn("No event occurs while two groups are at risk, so the test has no p-value.")
    single = observed.shape[1] == 1
    return {
        "n": pd.Series(groups.counts(), index=list(groups.levels)),
        "obs": observed[:, 0] if single else observed,
        "exp": expected[:, 0] if single else expected,
        "var": variance,
        "chisq": chisq,
        "df": df,
    }


def _one_sample(frame: ModelFrame, status: Floats, rho: float) -> dict[str, Any]:
    survival = frame.offset()
    if frame.terms.terms or survival is None:
        raise InputError("With an offset, survdiff() tests one sample and takes no other term.")
    valid = (survival > 0) & (survival <= 1)
    frame.require(valid, survival, "The offset must be a survival probability above 0")
    weighted, variance = (-special.boxcox(survival, power).sum() for power in (rho, 2 * rho))
    if variance == 0:
        raise InputError("The offset is 1 in every row, so no event is expected.")
    return {
        "n": pd.Series([len(frame)], index=[""]),
        # As in R, the counts shown are unweighted whatever rho is.
        "obs": np.array([status.sum()]),
        "exp": np.array([-np.log(survival).sum()]),
        "var": np.array([[variance]]),
        "chisq": float((status @ survival**rho - weighted) ** 2 / variance),
        "df": 1,
    }


def weighted_log_rank(
    time: Floats,
    status: Floats,
    group: Integers,
    strata: Integers | None,
    rho: float | Weight,
    timefix: bool,
) -> tuple[Floats, Floats, Floats]:
    """Return the observed and expected events (groups by strata) and their variance.

    The events are weighted by a power ``rho`` of the pooled curve, or by a function in its place.
    """
    order, _, starts = sort_times(time, strata, timefix)
    groups = int(group.max()) + 1
    group = group.astype(np.min_scalar_type(groups))[order]
    died = (status == 1)[order]
    stratum_ends = np.array([len(time)]) if strata is None else np.cumsum(np.bincount(strata))
    first = np.flatnonzero(starts)
    events = np.add.reduceat(died, first, dtype=float)
    first, events = first[events > 0], events[events > 0]
    stratum = np.searchsorted(stratum_ends, first, side="right")
    last = stratum_ends[stratum]
    at_risk = (last - first).astype(float)
    weight = np.ones(len(first))
    if callable(rho):
        weight = rho(events, at_risk, run_starts(stratum))
    elif rho:
        weight = survival_before(events / at_risk, run_starts(stratum)) ** rho

    shares = np.empty((groups, len(first)))
    observed, expected = np.empty((2, groups, len(stratum_ends)))
    running = np.zeros(len(time) + 1, dtype=np.intp)
    for k in range(groups):
        member = group == k
        np.cumsum(member, out=running[1:])
        shares[k] = (running[last] - running[first]) / at_risk
        own_events = np.add.reduceat(died & member, first, dtype=float)
        observed[k] = np.bincount(stratum, weight * own_events, len(stratum_ends))
        expected[k] = np.bincount(stratum, weight * events * shares[k], len(stratum_ends))
    spread = weight**2 * events * (at_risk - events) / np.maximum(at_risk - 1, 1)
    variance = -(shares * spread) @ shares.T
    np.fill_diagonal(variance, (shares * (1 - shares)) @ spread)
    return observed, expected, variance
