"""Goodness-of-fit statistics for fitted distributions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, number, strict, times
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError, warn
from survbridge.fitdistrplus.compared import fits_of, labels_of
from survbridge.fitdistrplus.criteria import Distance
from survbridge.fitdistrplus.fitdist import FitDist
from survbridge.fitdistrplus.fitdistcens import FitDistCens
from survbridge.results.base import Fit
from survbridge.results.call import Invocation
from survbridge.results.printing import format_number, format_table

_DISTANCES = {
    "ks": ("KS", "Kolmogorov-Smirnov statistic"),
    "cvm": ("CvM", "Cramer-von Mises statistic"),
    "ad": ("AD", "Anderson-Darling statistic"),
}
# Stephens' (1986) 5% points for a gamma distribution, by its estimated shape.
_GAMMA_SHAPES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20)
_GAMMA_POINTS = {
    "cvm": (0.136, 0.131, 0.129, 0.128, 0.128, 0.128, 0.127, 0.127, 0.127, 0.127, 0.126),
    "ad": (0.786, 0.768, 0.762, 0.759, 0.758, 0.757, 0.755, 0.754, 0.754, 0.754, 0.753),
}
_NORMAL_POINTS = {"cvm": 0.126, "ad": 0.752}


@strict
def gofstat(
    f: Any,
    chisqbreaks: Any = None,
    meancount: float | None = None,
    discrete: bool | None = None,
    fitnames: Any = None,
) -> GofStat:
    """Compute goodness-of-fit statistics for one result of ``fitdist``, or for a list of them.

    Unless the fits are discrete, the chi-squared test is joined by the Kolmogorov–Smirnov,
    Cramér–von Mises and Anderson–Darling statistics, with each test's decision at the 5% level
    where Stephens gives one. Results of ``fitdistcens`` get only the information criteria.

    Parameters
    ----------
    f : FitDist, FitDistCens or list
        One fit, or several to the same data, without weights.
    chisqbreaks : array-like
        Where the cells of the chi-squared test end.
    meancount : float
        In place of ``chisqbreaks``, about how many values each cell holds; by default n /
        (4n)^(2/5).
    discrete : bool
        Treat the values as counts; by default, if the first fit does.
    fitnames : list of str
        A name for each fit.

    Returns
    -------
    GofStat
        ``chisq``, ``ks``, ``cvm``, ``ad``, ``aic`` and ``bic``, each with a value for each fit.

    References
    ----------
    Stephens (1986). Tests based on EDF statistics. In D'Agostino and Stephens (eds),
    Goodness-of-Fit Techniques. Marcel Dekker.

    Examples
    --------
    >>> import survbridge as sb
    >>> time = sb.datasets.remission().time
    >>> sb.gofstat([sb.fitdist(time, "weibull"), sb.fitdist(time, "gamma")]).ad.round(2).to_dict()
    {'1-mle-weibull': 0.23, '2-mle-gamma': 0.21}
    """
    first = f[0] if isinstance(f, list | tuple) and f else f
    fits = fits_of(f, censored=isinstance(first, FitDistCens))
    if fits[0].weights is not None:
        raise UnsupportedError("As in R, gofstat() takes no weighted fit. Repeat the values.")
    counts = fits[0].discrete if discrete is None else flag("discrete", discrete)
    names = [f"{k + 1}-{fit.method}-{fit.distname}" for k, fit in enumerate(fits)]
    names = names if fitnames is None else labels_of(fits, fitnames, "fitnames")
    if fits[0]._censored:
        if chisqbreaks is not None or meancount is not None or counts:
            warn(
                "As in R, chisqbreaks, meancount and discrete are not used: censored data have no "
                "chi-squared test."
            )
        breaks, chisqbreaks, meancount, discrete, counts = np.empty(0), None, None, None, False
    elif chisqbreaks is None:
        x = np.sort(fits[0].data)
        default = round(len(x) / (4 * len(x)) ** 0.4)
        breaks = _breaks(x, default if meancount is None else number("meancount", meancount, 1))
    elif meancount is not None:
        raise InputError("Give chisqbreaks or meancount, not both.")
    else:
        breaks = times("chisqbreaks", chisqbreaks, fits[0].call.table.in_days)
        if not len(breaks) or (np.diff(breaks) <= 0).any():
            raise InputError(f"chisqbreaks must be increasing numbers, not {breaks.tolist()}.")
    calls = [fit.call for fit in fits]
    given: dict[str, Any] = {"f": calls if len(calls) > 1 else calls[0], "meancount": meancount}
    given |= {"chisqbreaks": None if chisqbreaks is None else breaks}
    options = {"discrete": discrete, "fitnames": None if fitnames is None else names}
    return GofStat(
        call=Invocation.of(gofstat, given | options, fits[0].call.table, positional=1),
        **_statistics(fits, names, breaks, counts),
        discrete=counts,
        nbfit=len(fits),
        _fits=tuple(fits),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GofStat(Fit):
    """The result of ``gofstat``. Each statistic is a Series with one value for each fit.

    The chi-squared components are None if the sample is too small for two cells, and the distances
    are None for discrete fits. Censored data have neither.

    Attributes
    ----------
    chisq, chisqdf, chisqpvalue : Series
        The chi-squared statistic, its degrees of freedom and its p-value.
    chisqbreaks, chisqtable : ndarray and DataFrame
        The ends of its cells, and their observed and expected counts.
    ks, cvm, ad : Series
        The Kolmogorov–Smirnov, Cramér–von Mises and Anderson–Darling statistics.
    kstest, cvmtest, adtest : Series
        Their decisions at the 5% level: "rejected", "not rejected" or "not computed".
    aic, bic : Series
        The information criteria.
    discrete, nbfit : bool and int
        Whether the values were treated as counts, and the number of fits.
    """

    chisq: pd.Series | None
    chisqbreaks: Floats | None
    chisqpvalue: pd.Series | None
    chisqdf: pd.Series | None
    chisqtable: pd.DataFrame | None
    cvm: pd.Series | None
    cvmtest: pd.Series | None
    ad: pd.Series | None
    adtest: pd.Series | None
    ks: pd.Series | None
    kstest: pd.Series | None
    aic: pd.Series
    bic: pd.Series
    discrete: bool
    nbfit: int
    _fits: tuple[FitDist | FitDistCens, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each fit."""
        parts = {name: getattr(self, name) for name in vars(self) if not name.startswith("_")}
        columns = {k: part.to_numpy() for k, part in parts.items() if isinstance(part, pd.Series)}
        return pd.DataFrame({"fit": self.aic.index, **columns})

    def _describe(self) -> str:
        titles = ["Akaike's Information Criterion", "Bayesian Information Criterion"]
        criteria = format_table(pd.DataFrame([self.aic, self.bic], titles))
        first = ""
        if not self._fits[0]._censored:
            first = (self._chi_squared_text() if self.discrete else self._distances_text()) + "\n"
        return f"{first}\nGoodness-of-fit criteria\n{criteria}{self._caution}"

    @property
    def _caution(self) -> str:
        pairs = zip(self.aic.index, self._fits, strict=True)
        failed = [name for name, fit in pairs if not fit.converged]
        return f"\nThe fit did not converge: {', '.join(failed)}." if failed else ""

    def _distances_text(self) -> str:
        rows = [getattr(self, name) for name in _DISTANCES]
        table = pd.DataFrame(rows, [title for _, title in _DISTANCES.values()])
        return f"Goodness-of-fit statistics\n{format_table(table)}"

    def _chi_squared_text(self) -> str:
        def line(title: str, values: Any) -> str:
            return f"{title}:  " + " ".join(map(format_number, values))

        if self.chisqtable is None or self.chisqdf is None:
            return "The sample is too small to automatically define cells for Chi-squared test"
        lines = [
            line("Chi-squared statistic", self.chisq),
            line("Degree of freedom of the Chi-squared distribution", self.chisqdf),
        ]
        if (self.chisqdf > 0).any():
            lines.append(line("Chi-squared p-value", self.chisqpvalue))
            if (self.chisqtable.iloc[:, 1:] < 5).any(axis=None):
                lines.append("   the p-value may be wrong with some theoretical counts < 5")
        else:
            lines.append("  The degree of freedom of the chi-squared distribution is less than 1")
            lines.append("  The number of cells is insufficient to calculate the p-value.")
        return "\n".join([*lines, "Chi-squared table:", format_table(self.chisqtable)])


def _breaks(x: Floats, meancount: float) -> Floats:
    """End a cell after every ``meancount`` values and their ties, while enough are left."""
    breaks, used = [], 0
    while len(x) - used > math.ceil(1.5 * meancount):
        breaks.append(x[used + int(meancount) - 1])
        used = int(np.searchsorted(x, breaks[-1], side="right"))
    return np.array(breaks)


def _statistics(
    fits: Sequence[Any], names: list[str], breaks: Floats, discrete: bool
) -> dict[str, Any]:
    """Return the components that are computed from the fits."""
    found: dict[str, Any] = {
        key: pd.Series([getattr(fit, key) for fit in fits], names) for key in ("aic", "bic")
    }
    with np.errstate(all="ignore"):
        for key, (kind, _) in _DISTANCES.items():
            found[key] = found[f"{key}test"] = None
            if not discrete and not fits[0]._censored:
                values = [_distance(fit, kind) for fit in fits]
                decisions = [_decision(key, *pair) for pair in zip(values, fits, strict=True)]
                found[key] = pd.Series(values, names)
                found[f"{key}test"] = pd.Series(decisions, names)
        return found | _chi_squared(fits, names, breaks)


def _distance(fit: FitDist, kind: str) -> float:
    return Distance(fit._model.family, fit._sample, kind).as_in_r(fit._distribution.values)


def _chi_squared(fits: Sequence[FitDist], names: list[str], breaks: Floats) -> dict[str, Any]:
    if not len(breaks):
        return dict.fromkeys(["chisq", "chisqbreaks", "chisqpvalue", "chisqdf", "chisqtable"])
    observed = np.bincount(np.searchsorted(breaks, fits[0].data), minlength=len(breaks) + 1)
    expected = np.array([fit.n * _cell_probabilities(fit, breaks) for fit in fits])
    chisq = ((observed - expected) ** 2 / expected).sum(axis=1)
    if np.isnan(chisq).any():
        warn(
            "A cell can hold no value under a fitted distribution, so as in R its chi-squared "
            "statistic is NaN. Give chisqbreaks that lie inside the support."
        )
    df = np.array([len(breaks) - len(fit.estimate) for fit in fits])
    ends = [format_number(float(f"{end:.4g}")) for end in breaks]
    cells = [*(f"<= {end}" for end in ends), f"> {ends[-1]}"]
    titles = ["theocounts"] if len(fits) == 1 else [f"theo {name}" for name in names]
    return {
        "chisq": pd.Series(chisq, names),
        "chisqbreaks": breaks,
        "chisqpvalue": pd.Series(np.where(df > 0, special.chdtrc(df, chisq), np.nan), names),
        "chisqdf": pd.Series(df, names),
        "chisqtable": pd.DataFrame(
            np.vstack([observed, expected]).T, cells, ["obscounts", *titles]
        ),
    }


def _cell_probabilities(fit: FitDist, breaks: Floats) -> Floats:
    family, values = fit._model.family, fit._distribution.values
    inner = family.log_probability(breaks[:-1], breaks[1:], values)
    first, last = family.log_cdf(breaks[:1], values), family.log_sf(breaks[-1:], values)
    return np.exp(np.concatenate([first, inner, last]))


def _decision(test: str, statistic: float, fit: FitDist) -> str:
    point = _five_percent_point(test, fit)
    if point is None:
        return "not computed"
    return "rejected" if statistic > point else "not rejected"


def _five_percent_point(test: str, fit: FitDist) -> float | None:
    """Stephens' (1986) critical values, in the cases for which R uses them."""
    n, model, squared = fit.n, fit._model, test == "cvm"
    if test == "ks":  # as if the parameters were known
        return 1.358 / (math.sqrt(n) + 0.12 + 0.11 / math.sqrt(n)) if n >= 30 else None
    if n < 5 or fit.method != "mle" or model.fixed or not model.family.built_in:
        return None
    if fit.distname == "exp":
        return 0.222 / (1 + 0.16 / n) if squared else 1.321 / (1 + 0.6 / n)
    if fit.distname == "weibull":
        return (0.124 if squared else 0.757) / (1 + 0.2 / math.sqrt(n))
    if fit.distname == "logis":
        return (0.098 * (n - 1) + 0.08) / n if squared else 0.66 / (1 + 0.25 / n)
    if fit.distname == "gamma" and (shape := fit.estimate["shape"]) >= 1:
        return float(
            np.interp(shape, _GAMMA_SHAPES, _GAMMA_POINTS[test], right=_NORMAL_POINTS[test])
        )
    return None
