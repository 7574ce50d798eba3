"""R's classical tests and ``integrate``, by SciPy, with R's defaults and names of components."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.polynomial.polynomial import polyval

from survbridge.errors import InputError, SurvbridgeWarning, UnsupportedError
from survbridge.rcompat.summaries import table
from survbridge.rcompat.values import Matrix, Parts, floats, is_factor, read, single

_ENDS = (
    (0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)
_MOMENTS = (
    ((0.544, -0.39978, 0.025054, -0.0006714), (1.3822, -0.77857, 0.062767, -0.0020322)),
    ((-1.5861, -0.31082, -0.083751, 0.0038915), (-0.4803, -0.082676, 0.0030302)),
)


def _named(**values: Any) -> pd.Series:
    return pd.Series(values, dtype=float)


def _numbers(x: Any) -> np.ndarray:
    if is_factor(data := read(x).data):
        raise InputError("A test needs numbers here, not a factor.")
    return floats(data)


def _samples(x: Any, y: Any, paired: bool = False) -> list[np.ndarray]:
    """Return the samples without ``NA``. ``x`` may hold them all, as ``split`` gives them."""
    given = [*x.values()] if isinstance(x, dict) else x if isinstance(x, list) else [x, y]
    found = [_numbers(part) for part in given if part is not None]
    if paired:
        gaps = np.isnan(found).any(axis=0)
        return [part[~gaps] for part in found]
    found = [part[~np.isnan(part)] for part in found]
    return [part for part in found if len(part) or not isinstance(x, dict)]


def _one_or_two(x: Any, y: Any, paired: bool) -> list[np.ndarray]:
    found = _samples(x, y, paired)
    if not all(map(len, found)) or (len(found) != 2 and (paired or isinstance(x, dict))):
        raise InputError("This test needs two groups, each with some values.")
    return [found[0] - found[1]] if paired else found


def _t(x: Any, y: Any = None, *, alternative: str = "two-sided", mu: float = 0, paired: Any = False,
       var_equal: bool = False, conf_level: float = 0.95) -> dict:  # fmt: skip
    a, *b = _one_or_two(x, y, paired)
    if b:
        test = scipy.stats.ttest_ind(a - mu, b[0], equal_var=var_equal, alternative=alternative)
        groups = [k for k in x if np.size(_samples(x[k], None))] if isinstance(x, dict) else []
        labels = [f"in group {name}" for name in groups] or ["of x", "of y"]
    else:
        test = scipy.stats.ttest_1samp(a - mu, 0, alternative=alternative)
        labels = ["difference" if paired else "of x"]
    means = pd.Series([part.mean() for part in (a, *b)], [f"mean {label}" for label in labels])
    limits = np.add(test.confidence_interval(conf_level), mu)
    found = {"parameter": _named(df=test.df), "conf.int": limits, "estimate": means}
    return _result(test.pvalue, t=test.statistic) | found


def _rank_sum_p(ranks: np.ndarray, seen: float, size: int | None, alternative: str) -> float:
    """The exact p-value of a sum of ``size`` of the ranks, or of any number of them."""
    steps, seen = np.rint(2 * ranks).astype(int), round(2 * seen)  # tied ranks may be halves
    ways = np.zeros((1 + (size or 0), 1 + steps.sum()))
    ways[0, 0], taken = 1, size is not None
    for step in steps:
        ways[taken:, step:] += ways[: len(ways) - taken, :-step].copy()
    less, greater = (
        part.sum() / ways[-1].sum() for part in (ways[-1, : seen + 1], ways[-1, seen:])
    )
    return {"less": less, "greater": greater}.get(alternative, min(1, 2 * less, 2 * greater))


def _wilcox(x: Any, y: Any = None, *, alternative: str = "two-sided", mu: float = 0,
            paired: bool = False, exact: Any = None, correct: bool = True,
            exact_ties: bool = False) -> dict:  # fmt: skip
    a, *b = _one_or_two(x, y, paired)
    a = a - mu
    ranked = np.concatenate([a, *b]) if b else np.append(np.abs(a), 0)
    exact = max(map(len, (a, *b))) < 50 if exact is None else exact
    method = "exact" if exact and len(np.unique(ranked)) == len(ranked) else "asymptotic"
    if exact and method != "exact":
        if exact_ties:  # zeros are ranked too, as Pratt has it
            ranks = scipy.stats.rankdata(ranked if b else np.abs(a))
            seen = ranks[: len(a)].sum() if b else ranks[a > 0].sum()
            p = _rank_sum_p(ranks if b else ranks[a != 0], seen, len(a) if b else None, alternative)
            return _result(p, W=seen - len(a) * (len(a) + 1) / 2) if b else _result(p, V=seen)
        message = "With ties or zeros the p-value is approximate. That of R 4.6 is exact."
        warnings.warn(message, SurvbridgeWarning, stacklevel=3)
    if b:
        test = scipy.stats.mannwhitneyu(a, b[0], correct, alternative, method=method)
        return _result(test.pvalue, W=test.statistic)
    a = a[a != 0]
    method = method.replace("asymptotic", "approx")
    test = scipy.stats.wilcoxon(a, correction=correct, alternative=alternative, method=method)
    return _result(test.pvalue, V=scipy.stats.rankdata(np.abs(a))[a > 0].sum())


def _kruskal(x: Any) -> dict:
    test = scipy.stats.kruskal(*(groups := _samples(x, None)))
    found = _result(test.pvalue, **{"Kruskal-Wallis chi-squared": test.statistic})
    return found | {"parameter": _named(df=len(groups) - 1)}


def _shapiro(x: Any) -> dict:
    if not 3 <= len(values := _samples(x, None)[0]) <= 5000 or not np.ptp(values):
        raise InputError("shapiro.test() needs from 3 to 5000 values that are not all the same.")
    # Royston's approximation. SciPy's takes rougher normal scores, and differs in the 7th digit.
    n = len(values)
    scores = scipy.stats.norm.ppf((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    weights, k = scores / np.linalg.norm(scores), 1 + (n > 5)
    if n > 3:
        ends = weights[:k] - [polyval(n**-0.5, terms) for terms in _ENDS[:k]]
        inner = weights[k:-k] / np.linalg.norm(weights[k:-k]) * np.sqrt(1 - 2 * ends @ ends)
        weights = np.concatenate([ends, inner, -ends[::-1]])
    w = np.corrcoef(weights, np.sort(values))[0, 1] ** 2
    if n == 3:
        return _result(max(0, 6 / np.pi * np.arcsin(np.sqrt(w)) - 2), W=w)
    z = np.log1p(-w) if n > 11 else -np.log(0.459 * n - 2.273 - np.log1p(-w))
    mean, log_sd = (polyval(np.log(n) if n > 11 else n, terms) for terms in _MOMENTS[n > 11])
    return _result(scipy.stats.norm.sf(z, mean, np.exp(log_sd)), W=w)


def _cor(x: Any, y: Any, *, alternative: str = "two-sided", conf_level: float = 0.95) -> dict:
    a, b = _samples(x, y, paired=True)
    test, df = scipy.stats.pearsonr(a, b, alternative=alternative), len(a) - 2
    found = _result(test.pvalue, t=test.statistic * np.sqrt(df / (1 - test.statistic**2)))
    found |= {"parameter": _named(df=df), "estimate": _named(cor=test.statistic)}
    return found | {"conf.int": np.array(test.confidence_interval(conf_level)) if df > 1 else None}


def _counts(x: Any, y: Any) -> pd.DataFrame:
    if y is None or np.ndim(x) == 2:
        return pd.DataFrame(x, dtype=float) if np.ndim(x) == 2 else pd.DataFrame(_numbers(x))
    counts = table(x, y)
    counts = counts.loc[counts.any(axis=1), counts.any(axis=0)]
    if min(counts.shape) < 2:
        raise InputError("x and y need at least two values each.")
    return counts


def _chisq(x: Any, y: Any = None, *, correct: bool = True, p: Any = None) -> dict:
    seen = (counts := _counts(x, y)).to_numpy()
    if min(seen.shape) == 1:
        shares = np.full(seen.size, 1 / seen.size) if p is None else _numbers(p)
        expected, df = seen.sum() * shares, seen.size - 1
        statistic = scipy.stats.chisquare(seen.ravel(), expected).statistic
        expected = pd.Series(expected, names) if (names := read(x).names) else expected
    else:
        expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
        df, gaps = np.prod(np.subtract(seen.shape, 1)), np.abs(seen - expected)
        statistic = np.sum((gaps - min(0.5, gaps.min()) * (correct and df == 1)) ** 2 / expected)
        expected = Matrix(expected, counts.index, counts.columns)
    if np.min(np.asarray(expected)) < 5:
        warnings.warn("An expected count is below 5.", SurvbridgeWarning, stacklevel=3)
    found = _result(scipy.stats.chi2.sf(statistic, df), **{"X-squared": statistic})
    return found | {"parameter": _named(df=df), "expected": expected}


def _fisher(x: Any, y: Any = None, *, alternative: str = "two-sided") -> dict:
    if (counts := _counts(x, y)).shape != (2, 2):
        raise UnsupportedError("fisher.test() is supported for two rows and two columns.")
    return Parts({"p.value": scipy.stats.fisher_exact(counts.round(), alternative).pvalue})


def _result(p: float, **statistic: float) -> dict:
    return {"statistic": _named(**statistic), "p.value": p}


TESTS: dict[str, Callable[..., Any]] = {
    f"{test.__name__[1:]}.test": test
    for test in (_t, _wilcox, _kruskal, _shapiro, _cor, _chisq, _fisher)
}


def htest(name: str, /, *samples: Any, **options: Any) -> Parts:
    """One of R's tests, such as "t.test", as a dict with ``p.value`` and its other components.

    >>> round(float(htest("t.test", np.array([1.0, 2, 6]), mu=1)["p.value"]), 4)
    0.3206
    """
    return Parts(TESTS[name](*samples, **options))


def integrate(f: Callable[[Any], Any], lower: Any, upper: Any) -> Parts:
    """R's ``integrate``, with its tolerance. The result has the ``value``."""
    ends, close = (single(lower, "lower"), single(upper, "upper")), np.finfo(float).eps ** 0.25
    value, _, _, *fault = scipy.integrate.quad(
        lambda x: _numbers(f(np.array([x])))[0], *ends, (), 1, close, close, limit=100
    )
    if fault or not np.isfinite(value):
        raise InputError(f"integrate() failed. {''.join(fault)}")
    return Parts(value=value)
