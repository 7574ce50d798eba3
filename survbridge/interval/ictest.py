"""``ictest``: weighted log-rank tests for interval-censored data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, number, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.interval import permutation
from survbridge.interval.control import (
    FIT_SETTINGS,
    METHOD_SETTINGS,
    changed_settings,
    read_settings,
)
from survbridge.interval.design import K_SAMPLE, TREND, TWO_SAMPLE, Design, Outcome, read_design
from survbridge.interval.estimate import Estimate
from survbridge.interval.icfit import IcFit, assemble, icfit
from survbridge.interval.ictest_result import IcTest, alternative_phrase, title
from survbridge.interval.imputation import imputation_test
from survbridge.interval.observations import as_observations, read_observations
from survbridge.interval.score_test import score_test
from survbridge.interval.scores import pooled_estimate, rank_scores, read_scores, tabulate_density
from survbridge.numerics.replicates import resolve_seed

PERMUTATION_METHODS = ("pclt", "exact.ce", "exact.network", "exact.mc")
RANDOM_METHODS = ("exact.mc", "wsr.HLY", "wsr.pclt", "wsr.mc")
METHODS = (*PERMUTATION_METHODS, "scoretest", *RANDOM_METHODS[1:])
P_VALUE_NAMES = {
    "two.sided": "p.twosided",
    "less": "p.lte",
    "greater": "p.gte",
    "two.sidedAbs": "p.twosidedAbs",
}
_SMALL_SAMPLE = 20


@strict
def ictest(
    L: Any = None,
    R: Any = None,
    group: Any = None,
    scores: str = "logrank1",
    rho: float | None = None,
    alternative: str = "two.sided",
    icFIT: IcFit | None = None,
    initfit: Any = None,
    icontrol: Mapping[str, Any] | None = None,
    exact: bool | None = None,
    method: str | None = None,
    methodRule: Callable[..., str] | None = None,
    mcontrol: Mapping[str, Any] | None = None,
    Lin: Any = None,
    Rin: Any = None,
    dqfunc: Callable[..., Any] | None = None,
    *,
    formula: str | None = None,
    data: Any = None,
    subset: Any = None,
    na_action: str = "omit",
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> IcTest:
    """Test whether survival depends on a group or a covariate, from interval-censored data.

    Call it as ``ictest(formula, data)`` or as ``ictest(L, R, group)``. Each row gets a rank score
    from the NPMLE of all rows (see ``wlr_trafo``), and U sums the scores of each group. A numeric
    variable with more than two values gives a test for trend.

    Parameters
    ----------
    L, R : array-like
        The ends of each row's interval. Equal ends are an exact time, and an infinite ``R`` is
        right-censored. ``L`` may be a ``Surv`` instead; or the formula, and ``R`` then its data.
    group : array-like
        With ``L`` and ``R``, each row's group, or its number for a trend.
    scores : str
        "logrank1" (Sun's), "logrank2" (Finkelstein's), "wmw" (Wilcoxon's), "normal", or "general"
        with ``dqfunc``.
    rho : float
        In place of ``scores``: 0 stands for "logrank1" and 1 for "wmw".
    alternative : str
        "two.sided"; "less", which says that the first group, or a higher covariate, has later
        events; or "greater", earlier ones. As in R, the first group is that of the first row.
    icFIT : IcFit
        The NPMLE of all the rows together, if you have it already.
    initfit : IcFit or dict
        An earlier fit to start from, or a dict with ``pf`` and ``intmap``.
    icontrol : dict
        R's ``icfitControl`` settings by name, such as ``maxit``.
    exact : bool
        Whether the default method is an exact one; by default, if there are at most 20 rows.
    method : str
        By permutation "pclt", "exact.ce", "exact.network" or "exact.mc"; "scoretest"; or by
        imputation "wsr.HLY", "wsr.pclt" or "wsr.mc".
    methodRule : function
        Takes the scores, the groups and ``exact``, and names the method.
    mcontrol : dict
        R's ``mControl`` settings by name, such as ``nmc``, the number of permutations.
    Lin, Rin : bool or array-like
        Whether each end belongs to the interval, once or for each row. By default it is (L, R].
    dqfunc : function
        For "general" scores: takes an array of probabilities, and returns a density at their
        quantiles.
    formula : str
        R's formula, such as ``'Surv(left, right, type="interval2") ~ arm'``.
    data : DataFrame or dict
        The table that holds the formula's columns.
    subset : str or array-like
        The rows to use: an R expression such as ``"age > 60"``, or a true or false value for each
        row.
    na_action : str
        An incomplete row is left out ("omit" or "exclude") or is an error ("fail").
    seed : int
        The seed of the random methods; by default R's.
    n_jobs : int
        The number of workers, which does not change the result. By default
        ``joblib.parallel_config`` decides.
    progress : bool
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    IcTest
        The ``statistic`` and ``p_value``, with each group's sum of scores in ``U``.

    References
    ----------
    Fay and Shaw (2010). Exact and asymptotic weighted logrank tests for interval censored data: the
    interval R package. Journal of Statistical Software 36(2).

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.ictest('Surv(left, right, type="interval2") ~ treatment', sb.datasets.bcos())
    >>> round(test.statistic, 4), round(test.p_value, 6)
    (-2.6684, 0.007622)
    """
    if rho is not None and scores not in ("logrank1", _scores_of(rho)):
        raise InputError(f"rho={rho!r} chooses other scores than {scores!r}. Give only one.")
    scores = read_scores(scores if rho is None else _scores_of(rho), dqfunc)
    alternative = choice("alternative", alternative, tuple(P_VALUE_NAMES)[:3])
    exact = None if exact is None else flag("exact", exact)
    fitting = read_settings("icontrol", icontrol, FIT_SETTINGS)
    settings = read_settings("mcontrol", mcontrol, METHOD_SETTINGS, seed)
    source = {"formula": formula, "data": data, "subset": subset, "na_action": na_action}
    observed = read_observations("ictest", L, R, {"Lin": Lin, "Rin": Rin}, group=group, **source)
    design = read_design(observed)
    found = pooled_estimate(observed.intervals, icFIT, initfit, fitting)
    row_scores = rank_scores(found.mass, found.first, found.stop, scores, dqfunc)
    _require_information(found, row_scores)
    algorithm = _choose_method(method, methodRule, exact, row_scores, design)
    _require_support(algorithm, scores, design.kind)
    sides = _sides(alternative, design.kind, settings["tsmethod"])
    if algorithm in RANDOM_METHODS:
        settings |= {"seed": resolve_seed(settings["seed"]), "setSEED": True}
    running = {"seed": settings["seed"], "n_jobs": n_jobs, "progress": progress}
    outcome = _run(algorithm, found, row_scores, design, scores, sides, settings, running)

    icontrol = changed_settings(fitting, FIT_SETTINGS)
    pooled = as_observations(observed.intervals, observed.table.in_days)
    response = "{L,R}" if observed.frame is None else observed.frame.terms.response
    return IcTest(
        call=observed.invocation(
            ictest,
            scores=scores,
            alternative=alternative,
            icontrol=icontrol,
            exact=exact,
            method=None if method is None and methodRule is None else algorithm,
            mcontrol=changed_settings(settings, METHOD_SETTINGS),
            dqfunc=None if dqfunc is None else "<function>",
        ),
        **_statistics(outcome, algorithm, sides, row_scores, design),
        alternative=sides,
        alt_phrase=alternative_phrase(sides, design),
        method=title(algorithm, scores, design.kind),
        algorithm=algorithm,
        data_name=f"{response} by {design.label}",
        scores=observed.per_row(row_scores),
        U=pd.Series(row_scores @ design.columns, index=list(design.names)),
        N=pd.Series(np.bincount(design.codes), index=list(design.names)),
        **outcome.components,
        fit=assemble(pooled.invocation(icfit, control=icontrol), {"NPMLE": found}, pooled),
        na_action=observed.omitted,
        _kind=design.kind,
        _level=settings["p_conf_level"],
        _note=observed.deletion_note(),
        _densities=None if dqfunc is None else tabulate_density(dqfunc, found.mass),
    )


def _scores_of(rho: object) -> str:
    if number("rho", rho) not in (0, 1):
        raise InputError(f"rho must be 0 (scores='logrank1') or 1 (scores='wmw'), not {rho}.")
    return "wmw" if rho else "logrank1"


def _require_information(found: Estimate, row_scores: Floats) -> None:
    if len(found.mass) == 1:
        raise InputError(
            "All the intervals share a time, as when every row is censored on one side or all are "
            "equal, so no event is known to precede another and there is nothing to test. "
            "Check the response: it needs at least two intervals that do not overlap."
        )
    if np.ptp(row_scores) <= 1e-9 * np.abs(row_scores).max():
        raise InputError("Every row has the same score, so there is nothing to test. Check dqfunc.")


def _choose_method(
    method: object, rule: Any, exact: bool | None, row_scores: Floats, design: Design
) -> str:
    if method is not None:
        named = choice("method", method, METHODS)
        if exact and named not in ("exact.ce", "exact.network", "exact.mc", "wsr.mc"):
            warn(f"As in R, method={named!r} overrides exact=True, so the test is asymptotic.")
        return named
    if rule is not None:
        if not callable(rule):
            raise InputError(f"methodRule must be a function of (x, group, exact), not {rule!r}.")
        named = rule(row_scores.copy(), design.values.copy(), exact)
        return choice("The result of methodRule", named, METHODS)
    small = len(row_scores) <= _SMALL_SAMPLE
    if not (small if exact is None else exact):
        return "pclt"
    return "exact.network" if small and design.kind == TWO_SAMPLE else "exact.mc"


def _require_support(method: str, scores: str, kind: str) -> None:
    if method in ("exact.ce", "exact.network") and kind != TWO_SAMPLE:
        raise UnsupportedError(
            f"method={method!r} is for two samples. For a {kind} test, use 'exact.mc' or 'pclt'."
        )
    if method not in PERMUTATION_METHODS and scores in ("normal", "general"):
        raise UnsupportedError(
            f"scores={scores!r} needs a permutation method, such as 'pclt', and not {method!r}."
        )
    if method == "wsr.HLY" and (scores == "logrank2" or kind == TREND):
        raise UnsupportedError(
            "method='wsr.HLY' compares groups by the scores 'logrank1' or 'wmw'. "
            "For a trend or for 'logrank2', use 'wsr.pclt'."
        )


def _sides(alternative: str, kind: str, two_sided: str) -> str:
    if kind != K_SAMPLE:
        return "two.sidedAbs" if (alternative, two_sided) == ("two.sided", "abs") else alternative
    if alternative != "two.sided":
        warn(
            f"A test of more than two groups has no sides, so alternative={alternative!r} is not "
            "used. For a trend, give the groups as numbers."
        )
    return "two.sided"


def _run(
    method: str,
    found: Estimate,
    row_scores: Floats,
    design: Design,
    scores: str,
    sides: str,
    settings: Mapping[str, Any],
    running: Mapping[str, Any],
) -> Outcome:
    if method == "pclt":
        return permutation.central_limit_test(row_scores, design)
    if method == "exact.mc":
        return permutation.monte_carlo_test(row_scores, design, settings, sides, **running)
    if method in PERMUTATION_METHODS:
        return permutation.exact_test(row_scores, design)
    if method == "scoretest":
        return score_test(found, row_scores, design, scores, settings["tol_svd"])
    return imputation_test(found, design, scores, method, settings, **running)


def _statistics(
    outcome: Outcome, method: str, sides: str, row_scores: Floats, design: Design
) -> dict[str, Any]:
    """Return the statistic, the p-values and the estimate, each where R has it."""
    permuted, several = method in PERMUTATION_METHODS, design.kind == K_SAMPLE
    statistic, df, estimate = outcome.root, None, None
    if statistic is not None and (several or (not permuted and sides.startswith("two"))):
        statistic, df = statistic**2, design.contrasts.shape[1]
    if permuted and design.kind == TWO_SAMPLE:
        means = np.bincount(design.codes, row_scores) / np.bincount(design.codes)
        estimate = float(means[0] - means[1])
    elif permuted and design.kind == TREND:
        estimate = float(np.corrcoef(row_scores, design.contrasts[:, 0])[0, 1])
    return {
        "statistic": statistic,
        "parameter": df,
        "p_value": outcome.p_values[P_VALUE_NAMES[sides]],
        "p_values": None if permuted and several else pd.Series(outcome.p_values),
        "estimate": estimate,
        "null_value": None if estimate is None else 0.0,
    }
