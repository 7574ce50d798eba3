"""Fits the usual distributions of life to the same units, and ranks them by AIC."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import flag, strict
from survbridge.errors import InputError, listening, listing, suggest
from survbridge.fitdistrplus.fitdistcens import fitdistcens
from survbridge.plotting import canvas
from survbridge.reliability.lives import Lives, read_lives
from survbridge.reliability.weibull3.fit import weibull3
from survbridge.results.base import Fit
from survbridge.results.printing import format_table, wrap_notes
from survbridge.survival.aft.survreg import survreg

# Each candidate's name in fitdistcens and in survreg, if it has one there.
CANDIDATES = {
    "weibull": ("weibull", "weibull"),
    "lognormal": ("lnorm", "lognormal"),
    "loglogistic": ("llogis", "loglogistic"),
    "exponential": ("exp", "exponential"),
    "normal": ("norm", "gaussian"),
    "gamma": ("gamma", None),
    "weibull3": (None, None),
    "logistic": ("logis", "logistic"),
}
_UNUSUAL = ("logistic",)
_FEW_FAILURES = 20
_PANELS_IN_A_ROW = 3


@strict
def rank_distributions(
    lives: Any,
    data: Any = None,
    *,
    distributions: Any = None,
    weights: Any = None,
    entry: Any = None,
    subset: Any = None,
) -> Ranking:
    """Fit several distributions by maximum likelihood, and rank them by AIC, the best first.

    Parameters
    ----------
    lives : str, Surv, DataFrame or array-like
        A formula such as ``"Surv(hours, failed) ~ 1"``, a ``Surv``, the table of ``fitdistcens``,
        or the ages of units that all failed. A formula with covariates ranks fits of ``survreg``.
    data, subset
        For a formula: its table, and the rows to use, as in ``survreg``.
    distributions : list of str
        Some of "weibull", "lognormal", "loglogistic", "exponential", "normal", "gamma", "weibull3"
        and "logistic", or their names in ``fitdistcens`` or ``survreg``. The default is all but the
        last, and with covariates the first five.
    weights : array-like or str
        The number of units in each row, or the column that holds it.
    entry : array-like or str
        The age from which each unit was watched, if one that had failed by then would not be in the
        data; or the column that holds it.

    Returns
    -------
    Ranking
        The ``fits`` by name, the ``best`` of them, ``to_frame()`` and ``plot()``. A candidate that
        cannot be fitted comes last, with the reason.

    References
    ----------
    Burnham and Anderson (2002), Model Selection and Multimodel Inference, chapter 2.

    Examples
    --------
    >>> import survbridge as sb
    >>> ranking = sb.reliability.rank_distributions("Surv(hours, status) ~ 1", sb.datasets.genfan())
    >>> ranking.aic.head(3).round(1).to_dict()
    {'exponential': 272.4, 'lognormal': 273.1, 'loglogistic': 274.0}
    """
    read = read_lives("rank_distributions", lives, data, weights, entry, subset)
    names = _names(distributions, read.has_covariates)
    read.require_failures()
    if read.has_covariates and entry is not None:
        raise InputError(
            "With covariates, give the entry in the formula: Surv(entry, exit, event)."
        )

    def regression(dist: str) -> Any:
        return survreg(lives, data, weights=weights, subset=subset, dist=dist)

    fits, reasons = {}, {}
    for name in names:
        try:
            # A candidate's doubts go in the table's notes, so they are not warned of here.
            with listening(), warnings.catch_warnings(action="ignore"):
                fits[name] = _fit(name, read, regression)
        except InputError as error:
            reasons[name] = str(error)
    if not fits:
        why = "".join(f"\n{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"None of the distributions could be fitted.{why}")
    fits = dict(sorted(fits.items(), key=lambda item: item[1].AIC()))
    given = None if distributions is None else names
    return Ranking(
        call=read.invocation(rank_distributions, {"distributions": given}),
        aic=pd.Series({name: fit.AIC() for name, fit in fits.items()}),
        fits=fits,
        not_fitted=reasons,
        n=int(read.units.weights.sum()),
        failures=int(read.units.failures),
        _lives=read,
    )


def _names(given: Any, covariates: bool) -> list[str]:
    if given is None:
        usual = [name for name in CANDIDATES if name not in _UNUSUAL]
        return [name for name in usual if CANDIDATES[name][1] or not covariates]
    known = {
        other: name for name, others in CANDIDATES.items() for other in (name, *others) if other
    }
    wanted = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    for name in wanted or [[]]:
        if not isinstance(name, str) or name.lower() not in known:
            raise InputError(
                f"distributions must be among {listing(CANDIDATES)}, not {name!r}."
                + suggest(str(name), CANDIDATES)
            )
    return list(dict.fromkeys(known[name.lower()] for name in wanted))


def _fit(name: str, read: Lives, regression: Callable[[str], Any]) -> Any:
    """Return a fit at its maximum, or raise an error that says why there is none."""
    distr, dist = CANDIDATES[name]
    if read.has_covariates:
        if dist is None:
            raise InputError("survreg() has no such distribution, so it takes no covariates.")
        fit = regression(dist)
    elif distr is None:
        fit = weibull3(read.table, **read.by_row)
    else:
        fit = fitdistcens(read.table, distr, **read.by_row)
    if failure := fit._life().failure:
        raise InputError(failure.replace("The fit did", "Its search did"))
    if (size := _parameters(fit)) > read.units.failures:
        raise InputError(f"It has {size:g} parameters, and there are fewer failures than that.")
    return fit


def _parameters(fit: Any) -> float:
    """Return the degrees of freedom, which with a penalised term are not a whole number."""
    return round(fit.AIC(k=1) + 2 * fit.logLik(), 6)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ranking(Fit):
    """The result of ``rank_distributions``.

    Attributes
    ----------
    aic : Series
        The AIC of each distribution that was fitted, the least first.
    fits : dict
        By name and in that order, the results of ``fitdistcens``, ``weibull3`` or ``survreg``.
    not_fitted : dict
        By name, why each other candidate is not ranked.
    n, failures : int
        The numbers of units and of failures.
    """

    aic: pd.Series
    fits: dict[str, Any]
    not_fitted: dict[str, str]
    n: int
    failures: int
    _lives: Lives

    _computed = ("caution",)

    @property
    def best(self) -> Any:
        """The fit with the least AIC."""
        return next(iter(self.fits.values()))

    @property
    def caution(self) -> str | None:
        """Why the first place may mean little, or None."""
        aic, notes = self.aic, []
        if rivals := list(aic.index[1:][aic.iloc[1:] < aic.iloc[0] + 2]):
            notes.append(
                f"The data hardly tell {aic.index[0]} from {', '.join(rivals)}. Compare their "
                "B-lives before you rely on one."
            )
        if self.failures < _FEW_FAILURES:
            notes.append("With so few failures, the order can easily be chance.")
        return "\n".join(notes) or None

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each candidate, the best first.

        ``delta_aic`` is the excess over the least AIC, and ``bic`` counts units, not rows. ``note``
        says why a candidate was not fitted, or what is doubtful about its fit.
        """
        rows = [
            {
                "distribution": name,
                "parameters": _parameters(fit),
                "loglik": fit.logLik(),
                "aic": fit.AIC(),
                "delta_aic": fit.AIC() - self.aic.iloc[0],
                "bic": fit.AIC(math.log(self.n)),
                "note": (getattr(fit, "caution", None) or "").replace("\n", " "),
            }
            for name, fit in self.fits.items()
        ]
        rows += [{"distribution": name, "note": why} for name, why in self.not_fitted.items()]
        return pd.DataFrame(rows)

    @strict
    def plot(
        self, ax: Any = None, *, newdata: Any = None, band: bool = False, xlab: str | None = None
    ) -> Any:
        """Draw each fit's probability plot on its own paper, the best first.

        Parameters
        ----------
        ax : array of Axes
            One Matplotlib axes for each panel; by default those of a new figure.
        newdata, band, xlab
            As in ``probability_plot``.

        Returns
        -------
        numpy.ndarray
            The axes of each fit.
        """
        fits, band = self.fits, flag("band", band)
        rows = math.ceil(len(fits) / _PANELS_IN_A_ROW)
        if ax is None:
            axes = canvas.panels(rows, math.ceil(len(fits) / rows))
        else:
            axes = canvas.panels(1, len(fits), ax)
        for spare in axes[len(fits) :]:
            spare.remove()
        for panel, (name, fit) in zip(axes, fits.items(), strict=False):
            # None leaves out the band of a fit that has no limits, and says so.
            options = {"band": None if band else False, "xlab": xlab}
            title = f"{name}: AIC {fit.AIC():.1f}"
            fit.probability_plot(newdata=newdata, ax=panel, main=title, **options)
        return np.array(axes[: len(fits)])

    def _notes(self) -> list[str]:
        table = self.to_frame()
        notes = [
            f"{name}{' is not ranked' * (name in self.not_fitted)}: {note}"
            for name, note in zip(table.distribution, table.note, strict=True)
            if note
        ]
        return [*(self.caution or "").splitlines(), *notes]

    def _describe(self) -> str:
        table = self.to_frame().drop(columns="note").head(len(self.fits))
        shown = format_table(table.round(2), row_names=False)
        notes = wrap_notes(*self._notes(), break_on_hyphens=False)
        return "\n".join(["Distributions ranked by AIC", self._lives.summary(), shown, *notes])
