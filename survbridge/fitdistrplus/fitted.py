"""What the results of ``fitdist`` and ``fitdistcens`` share."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, probability, strict
from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, listing, warn
from survbridge.fitdistrplus.criteria import Likelihood, Mismatch
from survbridge.fitdistrplus.estimation import Solution, covariance
from survbridge.fitdistrplus.families.base import Family, Values
from survbridge.fitdistrplus.methods import TITLES, Method
from survbridge.fitdistrplus.model import Model
from survbridge.fitdistrplus.profile import profile_limit
from survbridge.fitdistrplus.quantiles import DECILES, Quantiles, by_probability, read_probs
from survbridge.fitdistrplus.sample import Sample
from survbridge.results.base import Fit, Result, to_json
from survbridge.results.printing import format_number, format_table


@dataclass(frozen=True, eq=False)
class Distribution:
    """One member of a family, as plots and tests use it."""

    family: Family
    values: Values

    def _at(self, function: Callable[[Floats, Values], Floats], x: Any) -> Floats:
        with np.errstate(all="ignore"):
            return function(np.array(x, dtype=float, ndmin=1), self.values)

    def density(self, x: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.exp(self._at(self.family.log_density, x))

    def cdf(self, x: Any) -> Floats:
        return self._at(self.family.cdf, x)

    def quantile(self, p: Any) -> Floats:
        return self._at(self.family.quantile, p)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedDistribution(Fit):
    """A fitted distribution, with R's components.

    ``sd`` and ``cor`` are None unless the method is maximum likelihood, and NaN if the peak is not
    a smooth one inside the bounds. ``convergence`` is R's code: 0 if ``converged``, and else 1.
    ``dots`` holds the options of the method and the bounds.
    """

    _censored: ClassVar[bool]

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
    dots: dict[str, Any] | None
    convergence: int
    converged: bool
    discrete: bool
    weights: Floats | None
    _vcov: pd.DataFrame | None
    _model: Model
    _method: Method
    _sample: Sample
    _fix_arg_fun: Callable[..., Any] | None
    _note: str

    @property
    def _distribution(self) -> Distribution:
        return Distribution(self._model.family, self._model.values(self.estimate.to_numpy()))

    @strict
    def coef(self) -> pd.Series:
        """Return the estimates."""
        return self.estimate

    @strict
    def vcov(self) -> pd.DataFrame | None:
        """Return the inverse of the observed information; None unless the method is "mle"."""
        return None if self._vcov is None else self._vcov.copy()

    @strict
    def logLik(self) -> float:
        """Return the log-likelihood at the estimates."""
        return self.loglik

    @strict
    def AIC(self) -> float:
        """Return Akaike's information criterion."""
        return self.aic

    @strict
    def BIC(self) -> float:
        """Return the Bayesian information criterion. As in R, it counts rows, not weights."""
        return self.bic

    @strict
    def quantile(self, probs: Any = DECILES) -> Quantiles:
        """Return quantiles of the fitted distribution."""
        levels = read_probs(probs)
        table = by_probability([self._distribution.quantile(levels)], levels, ["estimate"])
        return Quantiles(quantiles=table, probs=levels, _censored=self._censored)

    @strict
    def confint(self, parm: Any = None, level: float = 0.95, method: str = "wald") -> pd.DataFrame:
        """Return confidence limits for the parameters of a maximum-likelihood fit.

        ``method="wald"`` gives R's limits, the estimate plus and minus z standard errors.
        ``method="profile"`` gives the values at which the likelihood, maximised over the other
        parameters, has fallen by z^2 / 2. ``parm`` holds names, or positions from 0.
        """
        method, level = choice("method", method, ("wald", "profile")), probability("level", level)
        if self.sd is None or self.sd.isna().any():
            raise InputError(
                "These limits need a maximum-likelihood fit with standard errors. Use "
                f"{'bootdistcens' if self._censored else 'bootdist'}(fit) instead."
            )
        places, tails = self._places(parm), np.array([1 - level, 1 + level]) / 2
        estimate, sd, deviates = self.estimate.to_numpy(), self.sd.to_numpy(), special.ndtri(tails)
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

    def _places(self, parm: Any) -> list[int]:
        names = self._model.names
        wanted: list[Any] = names if parm is None else [parm] if np.isscalar(parm) else list(parm)
        for item in wanted:
            if item not in [*names, *range(len(names))]:
                raise InputError(f"parm must be among {listing(names)}, not {item!r}.")
        return [names.index(item) if item in names else int(item) for item in wanted]

    @strict
    def summary(self) -> FitSummary:
        """Add the log-likelihood, the information criteria and the correlations to the printout."""
        heading = self._heading() + "\nParameters : "
        if self._censored:
            heading = f"{self._subject()} By maximum likelihood on censored data \nParameters"
        criteria = {"Loglikelihood": self.loglik, "AIC": self.aic, "BIC": self.bic}
        lines = [heading, self._tables(with_errors=True)]
        lines.append("   ".join(f"{name}:  {format_number(v)}" for name, v in criteria.items()))
        if self.cor is not None and len(self.cor) > 1:
            lines += ["Correlation matrix:", format_table(self.cor)]
        shown = ("estimate", "method", "sd", "cor", "loglik", "aic", "bic", "n", "distname")
        return FitSummary(
            **{name: getattr(self, name) for name in (*shown, "fix_arg", "converged")},
            _table=self.to_frame(),
            _text="\n".join([*lines, self._note]).rstrip(),
        )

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
    """The summary of a fitted distribution."""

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
    _table: pd.DataFrame
    _text: str

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each estimated parameter."""
        return self._table.copy()

    def _describe(self) -> str:
        return self._text


def fit_components(model: Model, method: Method, sample: Sample, rows: int) -> dict[str, Any]:
    """Fit the model, and return the components that do not merely repeat the arguments."""
    with np.errstate(all="ignore"):
        solution = method.estimate(model, sample)
        _require_finite(model, method, solution)
        note = _note(model, method, sample, solution)
    if not solution.converged:
        warn(note, ConvergenceWarning)
    return components_at(model, method, sample, rows, solution) | {"_note": note}


def components_at(
    model: Model, method: Method, sample: Sample, rows: int, solution: Solution
) -> dict[str, Any]:
    """Return the components that follow from an estimate."""
    names, vcov, sd, cor = pd.Index(model.names), None, None, None
    with np.errstate(all="ignore"):
        searched = solution.criterion if isinstance(solution.criterion, Likelihood) else None
        loglik = (
            solution.value if searched else model.family.log_likelihood(sample, solution.values)
        )
        if method.name == "mle":
            matrix = covariance(model, searched or Likelihood(model.family, sample), solution)
            errors = np.sqrt(matrix.diagonal())
            vcov, sd = pd.DataFrame(matrix, names, names), pd.Series(errors, names)
            cor = pd.DataFrame(matrix / errors / errors[:, None], names, names)
    return {
        "estimate": pd.Series(solution.values[model.places], names),
        "method": method.name,
        "sd": sd,
        "cor": cor,
        "loglik": loglik,
        "aic": 2 * len(names) - 2 * loglik,
        "bic": math.log(rows) * len(names) - 2 * loglik,
        "n": rows,
        "distname": model.family.name,
        "convergence": int(not solution.converged),
        "converged": bool(solution.converged),
        "_vcov": vcov,
        "_model": model,
        "_method": method,
        "_sample": sample,
    }


def _require_finite(model: Model, method: Method, solution: Solution) -> None:
    if not (math.isfinite(solution.value) and np.isfinite(solution.values).all()):
        raise InputError(
            f"No {model.family.name} distribution was found for which the criterion of "
            f"{TITLES[method.name]} is finite. Check that every value lies in the support that "
            "fix_arg and the bounds allow, or give a better start."
        )


def _note(model: Model, method: Method, sample: Sample, solution: Solution) -> str:
    """Say what the reader of the estimates must know."""
    if not solution.converged:
        advice = "Fix or bound a parameter, or try another distribution."
        if model.family.name == "nbinom" and "size" in model.names:
            advice = "If size is very large, the counts are not overdispersed: fit 'pois'."
        return (
            "The fit did not converge: the best value of a parameter may be zero, infinite or "
            "not unique. " + advice
        )
    estimate = dict(zip(model.family.names, solution.values, strict=True))
    if walls := [name for name, bound in model.walls if estimate[name] == bound]:
        return f"The estimate lies on the bound of {' and of '.join(walls)}."
    if method.name == "mle" and not solution.regular and not model.family.built_in:
        return "The likelihood has no smooth peak here, so there are no standard errors."
    if method.levels and not solution.regular and not model.family.discrete:
        criterion = method.criterion(model.family, sample)
        if isinstance(criterion, Mismatch) and criterion(solution.values) < -1e-10:
            return "No member of the family matches exactly; this one comes closest."
    return ""
