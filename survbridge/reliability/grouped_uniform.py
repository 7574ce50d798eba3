"""The upper end of a uniform lifetime from the counts of failures found at inspections."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, positive, probability, strict, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, warn
from survbridge.frame.table import Table
from survbridge.numerics.incomplete import clopper_pearson
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_curves
from survbridge.reliability import inputs, limits
from survbridge.results.base import Fit
from survbridge.results.call import Data, Invocation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INTERVALS = ("wald", "exact")


@strict
def grouped_uniform(times: Any, failures: Any, n: int) -> GroupedUniform:
    """Estimate θ of a Uniform(0, θ) lifetime from the counts of failures found at inspections.

    With W failures by the last time t, the estimate is n t / W, or n t if W = 0. If the last unit
    is found failed at t_j, it is the smaller of t_j and n t_(j-1) / W_(j-1).

    Parameters
    ----------
    times : array-like
        The inspection times, which must increase.
    failures : array-like
        The number of new failures found at each inspection.
    n : int
        The number of units on test.

    Returns
    -------
    GroupedUniform
        θ as ``estimate``, its ``se``, ``confint()``, ``mean_residual_life()`` and ``plot()``.

    References
    ----------
    Poursaeed (2019). A consistent estimator of the parameter of the uniform distribution under
    interval censoring. In Persian; the title is translated.

    Examples
    --------
    >>> fit = grouped_uniform([7, 11], [30, 21], n=98)
    >>> round(fit.estimate, 4), fit.confint(0.9).round(4).tolist()
    (21.1373, [18.2295, 25.1486])
    """
    times, failures, n = inputs.inspections(times, failures, n)
    estimate, total = float(estimate_end(times, failures, n)), failures.sum()
    if total == 0:
        warn(
            "No unit failed, so the likelihood has no maximum. The estimate is the paper's n t, "
            "and only its lower limit is informative."
        )
    arguments = {"times": Data("times"), "failures": Data("failures"), "n": n}
    table = Table.of({"times": times, "failures": failures})
    return GroupedUniform(
        call=Invocation.of(grouped_uniform, arguments, table),
        estimate=estimate,
        se=float(estimate * np.sqrt((n - total) / total / n)) if 0 < total < n else np.nan,
        times=times,
        failures=failures,
        n=n,
    )


@strict
def next_inspection(times: Any, failures: Any, n: int, factor: float = 0.95) -> float:
    """Return when to inspect next: ``factor`` times the estimate of θ from the counts so far.

    The variance is least when the last inspection comes just before θ, and jumps if it comes after.

    Parameters
    ----------
    times : array-like
        The inspection times, which must increase.
    failures : array-like
        The number of new failures found at each inspection.
    n : int
        The number of units on test.
    factor : float
        The share of the estimate at which to inspect.

    Returns
    -------
    float
        The time of the next inspection.

    References
    ----------
    Poursaeed (2019). A consistent estimator of the parameter of the uniform distribution under
    interval censoring. In Persian; the title is translated.

    Examples
    --------
    >>> next_inspection([50], [40], n=100)
    118.75
    """
    times, failures, n = inputs.inspections(times, failures, n)
    if failures.sum() == n:
        raise InputError("Every unit has failed, so there is nothing left to inspect.")
    planned = positive("factor", factor) * float(estimate_end(times, failures, n))
    if planned <= times[-1]:
        raise InputError(
            f"The next inspection would be at {planned:g}, which is not after the last one at "
            f"{times[-1]:g}. That one was close enough to the end, or factor is too small."
        )
    return planned


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupedUniform(Fit):
    """The result of ``grouped_uniform``.

    Attributes
    ----------
    estimate, se : float
        θ and its standard error, which is NaN if no unit failed, or every unit did.
    times, failures, n
        As given.
    """

    estimate: float
    se: float
    times: Floats
    failures: Floats
    n: int

    @strict
    def confint(self, level: float = 0.95, method: str = "wald") -> pd.Series:
        """Return confidence limits for θ.

        If no unit failed, or every unit did, there is no Wald interval, and the exact one is
        returned with a warning. With only a few failures or survivors, the Wald interval covers too
        rarely, and a warning says so.

        Parameters
        ----------
        level : float
            The confidence level.
        method : str
            "wald" is t / (p ± z sqrt(p (1 - p) / n)) with p = W / n, and never below the last time
            t. "exact" inverts the binomial law of the counts.
        """
        level, method = probability("level", level), choice("method", method, INTERVALS)
        if method == "wald" and np.isnan(self.se):
            warn("These counts have no wald interval, so this is the exact one.")
        elif method == "wald" and self._caution():
            warn(self._caution())
        return limits.labelled(*end_limits(self.times, self.failures, self.n, level, method), level)

    @strict
    def expected_failure_time(self, m: int) -> float:
        """Return the expected time of the m-th failure, which must be still to come.

        It is t + (θ - t) (m - W) / (n - W + 1).
        """
        m = whole("m", m, 1, self.n)
        return float(self.times[-1] + (self.estimate - self.times[-1]) * self._share_to_come(m))

    @strict
    def mean_residual_life(self, r: int = 1) -> float:
        """Return the life left, at the last inspection, to a system that needs ``r`` of the units.

        ``r=1`` is the parallel system and ``r=n`` the series.
        """
        return float((self.estimate - self.times[-1]) * self._system_share(r))

    @strict
    def mean_residual_life_confint(
        self, level: float = 0.95, method: str = "wald", r: int = 1
    ) -> pd.Series:
        """Return confidence limits for ``mean_residual_life(r)``, from those for θ.

        Parameters
        ----------
        level, method
            As in ``confint``.
        r : int
            The number of the units that the system needs.
        """
        share = self._system_share(r)
        return (self.confint(level, method) - self.times[-1]) * share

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
        ends = end_limits(self.times, self.failures, self.n, probability("level", level), "wald")
        grid = np.linspace(0, 1.25 * max(self.estimate, self.times[-1]), 501)[1:]
        fitted, upper, lower = (grid / np.maximum(end, grid) for end in (self.estimate, *ends))
        observed = self.times, self.failures.cumsum() / self.n
        curve = "Uniform", grid, fitted, (lower, upper)
        ax = draw_curves(ax, [curve], observed, col=col, lty=lty, lwd=lwd)
        decorate(ax, xlab=xlab, ylab=ylab, main=main)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return the estimate, its standard error and its 95% limits."""
        interval = end_limits(self.times, self.failures, self.n, limits.PRINTED_LEVEL, "wald")
        return limits.estimate_table("theta", self.estimate, self.se, interval)

    def _caution(self) -> str:
        failed = self.failures.sum()
        if not 0 < min(failed, self.n - failed) < limits.FEW:
            return ""
        return (
            f"With fewer than {limits.FEW} {'failures' if failed < limits.FEW else 'survivors'}, "
            "the Wald interval covers too rarely. Use confint(method='exact')."
        )

    def _share_to_come(self, m: int) -> float:
        total = self.failures.sum()
        if m <= total:
            raise InputError(
                f"Failure {m} has already happened: {total:.0f} units are known to have failed."
            )
        return (m - total) / (self.n - total + 1)

    def _system_share(self, r: int) -> float:
        r, working = whole("r", r, 1, self.n), self.n - self.failures.sum()
        if working < r:
            raise InputError(
                f"The system has already failed: it needs {r} of the units, and {working:.0f} work."
            )
        return self._share_to_come(self.n - r + 1)

    def _describe(self) -> str:
        interval = "exact" if np.isnan(self.se) else "Wald"
        return (
            "Uniform(0, theta) lifetime from inspection counts\n\n"
            f"{self.failures.sum():.0f} of {self.n} units failed by time {self.times[-1]:g}\n"
            f"{limits.describe_estimate(self.to_frame(), interval)}\n{self._caution()}"
        ).rstrip()


def _last_survivors(times: Floats, failures: Floats, n: float) -> tuple[Floats, Floats, Floats]:
    """Find the last inspection with a survivor: its time, its running count, and the next time.

    These are sufficient for θ. Time 0 counts as an inspection, and infinity follows the last.
    """
    failed = failures.cumsum(axis=-1)
    alive = failed < n
    before = np.where(alive, times, 0).max(axis=-1)
    return before, np.where(alive, failed, 0).max(axis=-1), np.where(alive, np.inf, times).min(-1)


def estimate_end(times: Floats, failures: Floats, n: float) -> Floats:
    """Return the estimate for each row of ``failures``. ``times`` may have a row for each too."""
    before, failed, after = _last_survivors(times, failures, n)
    scaled = n * before / np.maximum(failed, 1)
    return np.where((failed == 0) & np.isfinite(after), after, np.minimum(scaled, after))


def end_limits(
    times: Floats, failures: Floats, n: float, level: float, interval: str
) -> tuple[Floats, Floats]:
    """Return the limits for each row of ``failures``; the exact ones where others do not exist."""
    before, failed, after = _last_survivors(times, failures, n)
    share = failed / n
    margin = limits.critical_value(level) * np.sqrt(share * (1 - share) / n)
    exact = (failed == 0) | np.isfinite(after) | (interval == "exact")
    with np.errstate(all="ignore"):
        lower, upper = before / np.minimum(share + margin, 1), before / (share - margin).clip(0)
        if not exact.any():
            return lower, upper
        found = _exact_limits(before, failed, after, n, level)
    return np.where(exact, found[0], lower), np.where(exact, found[1], upper)


def _exact_limits(
    before: Floats, failed: Floats, after: Floats, n: float, level: float
) -> tuple[Floats, Floats]:
    """Invert the law of the counts, ordered by ``after`` and then by the survivors at ``before``.

    An outcome lies at or below the observed one with probability min(1, after / θ)^n times
    P(Binomial(n, before / min(θ, after)) >= failed). Up to θ = after, that gives Clopper and
    Pearson's limits; beyond it only the first factor changes.
    """
    tail, ratio = (1 - level) / 2, before / after
    least, most = clopper_pearson(failed, n, level)
    above = special.betainc(failed + 1, n - failed, ratio)
    at_least = np.where(failed == 0, 1, special.betainc(failed, n - failed + 1, ratio))
    lower = np.where(above > 1 - tail, after * (above / (1 - tail)) ** (1 / n), before / most)
    return lower, np.where(at_least > tail, after * (at_least / tail) ** (1 / n), before / least)
