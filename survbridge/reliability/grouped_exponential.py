"""The exponential rate from the counts of failures found at inspections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, flag, positive, probability, strict
from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError, warn
from survbridge.frame.table import Table
from survbridge.numerics.incomplete import clopper_pearson
from survbridge.numerics.roots import false_position, likelihood_limits
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_curves
from survbridge.reliability import inputs, limits
from survbridge.results.base import Fit
from survbridge.results.call import Data, Invocation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where each method puts a failure within its interval.
_PLACES = {"midpoint": 0.5, "lower": 0.0, "upper": 1.0}
METHODS = (*_PLACES, "last", "mean", "weighted1", "weighted2", "weighted3", "mle")
INTERVALS = ("wald", "likelihood", "exact")


@strict
def grouped_exponential(
    times: Any, failures: Any, n: int, method: str = "weighted3", correction: bool = True
) -> GroupedExponential:
    """Estimate an exponential failure rate from the counts of failures found at inspections.

    With W_j failures found by time t_j, each inspection gives the rate
    θ_j = -ln(1 - W_j / (n + 1)) / t_j, and most methods are weighted means of these.

    Parameters
    ----------
    times : array-like
        The inspection times, which must increase.
    failures : array-like
        The number of new failures found at each inspection.
    n : int
        The number of units on test.
    method : str
        "weighted3" weights θ_j by W_j, "weighted2" by its inverse variance, and "weighted1" by the
        inverse covariance matrix; "mean" weights all alike and "last" takes the last. "mle"
        maximises the multinomial likelihood. "midpoint", "lower" and "upper" put each failure at
        that point of its interval.
    correction : bool
        Divide W_j by n + 1, as the paper does, which keeps θ_j finite. False divides by n.

    Returns
    -------
    GroupedExponential
        The rate as ``estimate``, its ``se``, ``confint()`` and ``plot()``.

    References
    ----------
    Asadian and Poursaeed (2023). Methods for estimating parameter of exponential distribution in
    interval censored data; comparison study. In Persian.

    Examples
    --------
    >>> fit = grouped_exponential([16, 42], [11, 10], n=30)
    >>> round(fit.estimate, 5), fit.confint().round(4).tolist()
    (0.02709, [0.0148, 0.0394])
    """
    times, failures, n = inputs.inspections(times, failures, n)
    method, correction = choice("method", method, METHODS), flag("correction", correction)
    estimate, se = estimate_rate(times, failures, n, method, correction)
    if not np.isfinite(estimate):
        raise InputError(_why_undefined(times, failures, n, method))
    if not failures.any():
        warn("No unit failed, so the estimate is 0 and only its upper limit is informative.")
    arguments = {"times": Data("times"), "failures": Data("failures"), "n": n, "method": method}
    table = Table.of({"times": times, "failures": failures})
    return GroupedExponential(
        call=Invocation.of(grouped_exponential, arguments | {"correction": correction}, table),
        estimate=float(estimate),
        se=float(se),
        method=method,
        times=times,
        failures=failures,
        n=n,
    )


@strict
def best_inspection_time(rate: float) -> float:
    """Return the single inspection time that estimates ``rate`` with the least variance.

    It is x / rate, where x = 1.593624 minimises (e^x - 1) / x². About 80% have failed by then.

    Parameters
    ----------
    rate : float
        A guess of the exponential failure rate.

    Returns
    -------
    float
        The time of the inspection.

    References
    ----------
    docs/reliability/grouped-exponential.md

    Examples
    --------
    >>> round(best_inspection_time(0.03), 2)
    53.12
    """
    return float(2 + special.lambertw(-2 * np.exp(-2)).real) / positive("rate", rate)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedExponential(Fit):
    """The result of ``grouped_exponential``.

    Attributes
    ----------
    estimate, se : float
        The failure rate and its standard error. If no unit failed, they are 0 and NaN.
    method, times, failures, n
        As given.
    """

    estimate: float
    se: float
    method: str
    times: Floats
    failures: Floats
    n: int

    @strict
    def confint(self, level: float = 0.95, method: str = "wald") -> pd.Series:
        """Return confidence limits for the rate.

        Where the counts leave an interval undefined, the exact one is returned with a warning.
        There is a warning too where the Wald interval is known to cover too rarely.

        Parameters
        ----------
        level : float
            The confidence level.
        method : str
            "wald" is the estimate ± z standard errors, cut at 0. "likelihood" inverts the
            likelihood ratio, and "exact" is Clopper and Pearson's interval from the total count;
            neither depends on the estimator.
        """
        level, method = probability("level", level), choice("method", method, INTERVALS)
        if _needs_exact(self.failures, self.n, method):
            warn(f"These counts have no {method} interval, so this is the exact one.")
        elif method == "wald" and self._caution():
            warn(self._caution())
        return self._limits(level, method)

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        level: float = 0.95,
        col: Any = None,
        lty: Any = None,
        lwd: Any = None,
        xlab: str = "Time",
        ylab: str = "Fraction failed",
        main: str | None = None,
    ) -> Axes:
        """Draw the fitted distribution function, its limits, and the fractions found failed.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        level : float
            The confidence level of the band.
        col, lty, lwd
            R's colours, line types and line widths.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        """
        if caution := self._caution():
            warn(caution)
        grid = np.linspace(0, 1.1 * self.times[-1], 201)[1:]
        rates = [self.estimate, *self._limits(probability("level", level), "wald")]
        fitted, lower, upper = (-np.expm1(-rate * grid) for rate in rates)
        observed = self.times, self.failures.cumsum() / self.n
        curve = "Exponential", grid, fitted, (lower, upper)
        ax = draw_curves(ax, [curve], observed, col=col, lty=lty, lwd=lwd)
        decorate(ax, xlab=xlab, ylab=ylab, main=main)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return the estimate, its standard error and its 95% limits."""
        interval = self._limits(limits.PRINTED_LEVEL, "wald").tolist()
        return limits.estimate_table("rate", self.estimate, self.se, interval)

    def _limits(self, level: float, interval: str) -> pd.Series:
        counts = self.times, self.failures, self.n
        found = rate_limits(*counts, self.estimate, self.se, level, interval)
        return limits.labelled(*found, level)

    def _caution(self) -> str:
        """Say why the Wald interval covers too rarely for counts like these, if it does."""
        if self.method == "mle" or _needs_exact(self.failures, self.n, "wald"):
            return ""
        gap = abs(self.estimate - _maximum_likelihood(self.times, self.failures, self.n))
        if gap > self.se / 2:
            return (
                f"The {self.method} estimate is biased: it lies over half a standard error from "
                "the maximum-likelihood estimate, so its Wald interval covers too rarely. Use "
                "method='mle', or confint(method='likelihood')."
            )
        if self.failures.sum() < limits.FEW:
            return (
                f"With fewer than {limits.FEW} failures, the Wald interval covers too rarely. Use "
                "confint(method='likelihood')."
            )
        return ""

    def _describe(self) -> str:
        interval = "exact" if _needs_exact(self.failures, self.n, "wald") else "Wald"
        return (
            f"Exponential rate from inspection counts, by the method {self.method}\n\n"
            f"{self.failures.sum():.0f} of {self.n} units failed by time {self.times[-1]:g}\n"
            f"{limits.describe_estimate(self.to_frame(), interval)}\n{self._caution()}"
        ).rstrip()


def _why_undefined(times: Floats, failures: Floats, n: int, method: str) -> str:
    empty = (failures == 0) & (failures.cumsum() < n)
    if failures[0] == n and method in ("mle", "lower", "weighted1", "weighted2"):
        cause, advice = "every unit had failed by the first inspection", "method='weighted3'"
    elif method in ("weighted1", "weighted2") and empty.any():
        cause, advice = f"no new failure was found at time {times[empty][0]:g}", "method='mle'"
    else:
        cause, advice = "every unit failed", "correction=True"
    return f"The {method} estimate is undefined, because {cause}. Use {advice}."


def estimate_rate(
    times: Floats, failures: Floats, n: float, method: str, correction: bool = True
) -> tuple[Floats, Floats]:
    """Return the estimate and its standard error for each row of ``failures``.

    An undefined estimate is not finite. With no failure it is 0, and its error is NaN.
    """
    with np.errstate(all="ignore"):
        if method in _PLACES:
            estimate, se = _substitution(times, failures, n, _PLACES[method])
        elif method == "mle":
            estimate = _maximum_likelihood(times, failures, n)
            width = np.diff(times, prepend=0)
            curvature = (width / (2 * np.sinh(estimate[..., None] * width / 2))) ** 2
            se = (failures * curvature).sum(axis=-1) ** -0.5
        else:
            failed = failures.cumsum(axis=-1)
            weights = inspection_weights(times, failed, n, method)
            estimate, se = weighted_rate(times, failed, n, weights, correction)
    none = ~failures.any(axis=-1)
    return np.where(none, 0.0, estimate), np.where(none, np.nan, se)


def inspection_weights(times: Floats, failed: Floats, total: float, method: str) -> Floats:
    """Weight each inspection, given the running counts ``failed`` out of ``total``."""
    odds = failed / (total - failed)
    if method == "weighted1":
        # t_j θ_j has independent increments on the scale of the odds, so Σ^-1 1 has a closed form.
        # After the last unit has failed the odds stay infinite, and an interval has no weight.
        slopes = np.diff(times, prepend=0) / np.diff(odds, prepend=0)
        return -times * np.diff(np.where(failed == total, 0, slopes), append=0)
    if method == "weighted2":
        return times**2 / odds
    if method == "weighted3":
        return failed
    return np.ones_like(failed) * (times == times[-1] if method == "last" else 1)


def weighted_rate(
    times: Floats, failed: Floats, n: float, weights: Floats, correction: bool
) -> tuple[Floats, Floats]:
    """Average the rates θ_j, whose covariances are F(t_min) / (n t_i t_j R(t_min))."""
    share = failed / (n + correction)
    loads = weights / weights.sum(axis=-1, keepdims=True) / times
    estimate = np.where(loads == 0, 0, -loads * np.log1p(-share)).sum(axis=-1)
    later = np.flip(np.flip(loads, -1).cumsum(axis=-1), -1)
    increments = np.diff(failed / n / (1 - share), prepend=0)
    return estimate, np.sqrt(np.where(later == 0, 0, later**2 * increments).sum(axis=-1) / n)


def _substitution(times: Floats, failures: Floats, n: float, place: float) -> tuple[Floats, Floats]:
    moments = times - (1 - place) * np.diff(times, prepend=0)
    total = failures.sum(axis=-1)
    exposure = failures @ moments + (n - total) * times[-1]
    rate = total / exposure
    # The variance of a ratio of two sums over the units.
    squares = (failures * (1 - rate[..., None] * moments) ** 2).sum(axis=-1)
    return rate, np.sqrt(squares + (n - total) * (rate * times[-1]) ** 2) / exposure


def _known_exposure(times: Floats, failures: Floats, n: float) -> Floats:
    """Return the total time for which the units are known to have worked."""
    return failures[..., 1:] @ times[:-1] + (n - failures.sum(axis=-1)) * times[-1]


def _maximum_likelihood(times: Floats, failures: Floats, n: float) -> Floats:
    width, total = np.diff(times, prepend=0), failures.sum(axis=-1)
    exposure = _known_exposure(times, failures, n)

    def score(rate: Floats) -> Floats:
        return (failures * width / np.expm1(rate[..., None] * width)).sum(axis=-1) - exposure

    with np.errstate(all="ignore"):
        # The midpoint and lower estimates bracket the root.
        root = false_position(score, total / (exposure + failures @ width / 2), total / exposure)
    return np.where(exposure == 0, np.inf, root)


def _needs_exact(failures: Floats, n: float, interval: str) -> Mask:
    """Mark the counts that give no such interval: none failed, or all did in one interval."""
    total = failures.sum(axis=-1)
    all_at_once = failures[..., 0] == n if interval == "likelihood" else failures.max(axis=-1) == n
    return ((total == 0) | all_at_once) & (interval != "exact")


def rate_limits(
    times: Floats, failures: Floats, n: float, estimate: Any, se: Any, level: float, interval: str
) -> tuple[Floats, Floats]:
    """Return the limits for each row of ``failures``; the exact ones where others do not exist."""
    z, exact = limits.critical_value(level), _needs_exact(failures, n, interval)
    width, exposure = np.diff(times, prepend=0), _known_exposure(times, failures, n)

    def log_likelihood(rate: Floats) -> Floats:
        inside = np.log(-np.expm1(-rate[..., None] * width))
        return (failures * inside).sum(axis=-1) - rate * exposure

    if interval == "likelihood":
        found = likelihood_limits(log_likelihood, _maximum_likelihood(times, failures, n), z**2 / 2)
    else:
        found = np.maximum(estimate - z * se, 0), estimate + z * se
    if interval != "exact" and not exact.any():
        return found
    with np.errstate(divide="ignore"):
        shares = clopper_pearson(failures.sum(axis=-1), n, level)
        lower, upper = (-np.log1p(-share) / times[-1] for share in shares)
    exact = exact | (interval == "exact")
    return np.where(exact, lower, found[0]), np.where(exact, upper, found[1])
