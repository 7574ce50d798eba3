"""What the results of ``fitdist`` and ``fitdistcens`` share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, number, probability, strict
from survbridge.errors import InputError, listing, warn
from survbridge.fitdistrplus.criteria import Likelihood
from survbridge.fitdistrplus.families.base import Distribution
from survbridge.fitdistrplus.life import DistributionLife, life_of
from survbridge.fitdistrplus.methods import TITLES, WITH_ERRORS
from survbridge.fitdistrplus.profile import profile_limit
from survbridge.fitdistrplus.quantiles import DECILES, Quantiles, by_probability, read_probs
from survbridge.fitdistrplus.state import DistributionState
from survbridge.life.methods import LifeMethods
from survbridge.results.base import Result, to_json
from survbridge.results.printing import format_number, format_table

_FEW_EVENTS = 10  # with 4 failures among 30, 95% Wald limits of a Weibull scale cover about 81%


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedDistribution(LifeMethods, DistributionState):
    """A fitted distribution, with R's components.

    Attributes
    ----------
    estimate : Series
        The estimated parameters, by name.
    sd, cor : Series and DataFrame, or None
        Their standard errors and correlations, if the method is "mle" or "mme" and ``calcvcov`` is
        true. They are NaN if the peak is not a smooth one inside the bounds, or if a moment that
        they need is infinite. R's ``fit$vcov`` is the method ``vcov()``.
    loglik, aic, bic : float
        The log-likelihood at the estimates, and the information criteria.
    n : int
        The number of rows, whatever their weights.
    distname, method : str
        The names of the distribution and of the method.
    converged, convergence : bool and int
        Whether the search converged, and R's code: 0 if it did, and else 1.
    fix_arg, dots : dict or None
        The values that were given as fixed; and the options of the method, with the bounds.
    discrete : bool
        Whether the values are treated as counts.
    weights : ndarray or None
        How often each row occurs.
    """

    def _life(self) -> DistributionLife:
        return life_of(self)

    @strict
    def coef(self) -> pd.Series:
        """Return the estimates."""
        return self.estimate

    @strict
    def vcov(self) -> pd.DataFrame | None:
        """Return the covariance of the estimates, or None where ``sd`` is None.

        For "mle" it is the inverse of the observed information, and for "mme" the delta method's.
        """
        return None if self._vcov is None else self._vcov.copy()

    @strict
    def logLik(self) -> float:
        """Return the log-likelihood at the estimates."""
        return self.loglik

    @strict
    def AIC(self, k: float = 2) -> float:
        """Return Akaike's information criterion, with the penalty ``k`` for each parameter."""
        return number("k", k) * len(self.estimate) - 2 * self.loglik

    @strict
    def BIC(self) -> float:
        """Return the Bayesian information criterion. As in R, it counts rows, not weights."""
        return self.bic

    @strict
    def quantile(self, probs: Any = DECILES) -> Quantiles:
        """Return quantiles of the fitted distribution.

        Parameters
        ----------
        probs : array-like
            The probabilities; by default the deciles.

        Returns
        -------
        Quantiles
            The table ``quantiles``, with a column for each probability.
        """
        levels = read_probs(probs)
        table = by_probability([self._distribution.quantile(levels)], levels, ["estimate"])
        return Quantiles(quantiles=table, probs=levels, _censored=self._censored)

    @strict
    def confint(self, parm: Any = None, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Return confidence limits for the parameters of a fit that has standard errors.

        Parameters
        ----------
        parm : list
            The parameters, by name or by position from 0; by default all.
        level : float
            The confidence level.
        method : str
            "wald" gives R's limits, the estimate plus and minus z standard errors, and warns of one
            outside the parameter's range, or of heavy censoring. For maximum likelihood, "profile"
            gives the values at which the likelihood, maximised over the other parameters, has
            fallen by z^2 / 2.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with its lower and upper limits.
        """
        method, level = choice("method", method, ("wald", "profile")), probability("level", level)
        bootstrap = f"{'bootdistcens' if self._censored else 'bootdist'}(fit)"
        if method == "profile" and self.method != "mle":
            raise InputError(f"Profile limits need a maximum-likelihood fit. Use {bootstrap}.")
        if self.sd is None and self.method in WITH_ERRORS:
            raise InputError("These limits need standard errors. Fit again without calcvcov=False.")
        if not self._has_errors:
            raise InputError(
                f"These limits need a fit with standard errors. Use {bootstrap} instead."
            )
        limits = self._limits(self._places(parm), level, method)
        if method == "wald" and (doubt := self._doubt(limits)):
            better = "confint(method='profile')" if self.method == "mle" else bootstrap
            warn(f"{doubt}, so the normal approximation is poor here. Use {better}.")
        return limits

    def _limits(self, places: list[int], level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        tails = np.array([1 - level, 1 + level]) / 2
        estimate, sd, deviates = self.estimate.to_numpy(), np.array(self.sd), special.ndtri(tails)
        limits = (estimate[:, None] + sd[:, None] * deviates)[places]
        if method == "profile":
            with np.errstate(all="ignore"):
                model, likelihood = self._model, Likelihood(self._model.family, self._sample)
                for row, k in zip(limits, places, strict=True):
                    row[:] = [
                        profile_limit(model, likelihood, estimate, k, sd[k], z) for z in deviates
                    ]
        columns = [f"{format_number(100 * tail, 6)} %" for tail in tails]
        return pd.DataFrame(limits, self.estimate.index[places], columns)

    def _doubt(self, limits: pd.DataFrame) -> str:
        """Give a reason, if there is one, to distrust Wald limits."""
        if impossible := self._impossible(limits):
            return f"A Wald limit lies outside the range of its parameter ({impossible})"
        sample = self._sample
        for side, rows in (("right", sample.above), ("left", sample.below)):
            others = sample.points[1].sum() - rows.weights.sum()
            if len(rows) and others < _FEW_EVENTS:
                return f"Only {others:g} of the values are not {side}-censored"
        return ""

    def _impossible(self, limits: pd.DataFrame) -> str:
        """List the limits that their parameters cannot take."""
        model, found = self._model, []
        for name, row in limits.iterrows():
            parameter = model.free[model.names.index(str(name))]
            for limit in row:
                # A user's family declares no ranges, but it has no density outside them.
                values = model.values(self.estimate.mask(self.estimate.index == name, limit))
                moved = Distribution(model.family, values)
                if not parameter.low <= limit <= parameter.high or (
                    not model.family.built_in
                    and np.isnan(moved.density(self._sample.points[0])).all()
                ):
                    found.append(f"{name} = {limit:.4g}")
        return ", ".join(found)

    def _places(self, parm: Any) -> list[int]:
        names = self._model.names
        if parm is None:
            return list(range(len(names)))
        wanted: list[Any] = [parm] if np.isscalar(parm) else list(parm)
        for item in wanted:
            if item not in [*names, *range(len(names))]:
                raise InputError(f"parm must be among {listing(names)}, not {item!r}.")
        return [names.index(item) if item in names else int(item) for item in wanted]

    @strict
    def summary(self) -> FitSummary:
        """Add the log-likelihood, the information criteria and the correlations to the printout."""
        shown = ("estimate", "method", "sd", "cor", "loglik", "aic", "bic", "n", "distname")
        return FitSummary(
            **{name: getattr(self, name) for name in (*shown, "fix_arg", "converged")},
            _fit=self,
        )

    def _summary_text(self) -> str:
        heading = self._heading() + "\nParameters : "
        if self._censored:
            heading = f"{self._subject()} By maximum likelihood on censored data \nParameters"
        criteria = {"Loglikelihood": self.loglik, "AIC": self.aic, "BIC": self.bic}
        lines = [heading, self._tables(with_errors=True)]
        lines.append("   ".join(f"{name}:  {format_number(v)}" for name, v in criteria.items()))
        if self.cor is not None and len(self.cor) > 1:
            lines += ["Correlation matrix:", format_table(self.cor)]
        return "\n".join([*lines, self._note]).rstrip()

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each estimated parameter."""
        sd = np.nan if self.sd is None else self.sd.to_numpy()
        estimate = self.estimate
        return pd.DataFrame(
            {"parameter": estimate.index, "estimate": estimate.to_numpy(), "sd": sd}
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the components as valid JSON."""
        return super().to_dict() | {"vcov": to_json(self._vcov)}

    def _subject(self) -> str:
        return f"Fitting of the distribution ' {self.distname} '"

    def _heading(self) -> str:
        data = " on censored data" if self._censored else ""
        return f"{self._subject()}{data} by {TITLES[self.method]} "

    def _tables(self, with_errors: bool) -> str:
        table = self.estimate.to_frame("estimate")
        if with_errors and self.sd is not None:
            table["Std. Error"] = self.sd
        if not (fixed := self._model.fixed):
            return format_table(table)
        held = format_table(pd.Series(fixed, dtype=float).to_frame("value"))
        return f"{format_table(table)}\nFixed parameters:\n{held}"

    def _describe(self) -> str:
        tables = self._tables(with_errors=not self._censored)
        return f"{self._heading()}\nParameters:\n{tables}\n{self._note}".rstrip()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitSummary(Result):
    """The summary of a fitted distribution.

    Attributes
    ----------
    estimate, sd, cor
        The fit's estimates, with their standard errors and correlations.
    loglik, aic, bic : float
        Its log-likelihood and information criteria.
    distname, method, n, fix_arg, converged
        As in the fit.
    """

    estimate: pd.Series
    method: str
    sd: pd.Series | None
    cor: pd.DataFrame | None
    loglik: float
    aic: float
    bic: float
    n: int
    distname: str
    fix_arg: dict[str, float] | None
    converged: bool
    _fit: FittedDistribution

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each estimated parameter."""
        return self._fit.to_frame()

    def _describe(self) -> str:
        return self._fit._summary_text()
