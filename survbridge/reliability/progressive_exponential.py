"""The exponential mean under general progressive Type-II censoring."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, probability, strict, temporal, time
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.frame.table import Table
from survbridge.numerics.roots import false_position, likelihood_limits
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_curves
from survbridge.reliability import inputs, limits
from survbridge.reliability.schemes import product_limit
from survbridge.results.base import Fit
from survbridge.results.call import Data, Invocation, to_node
from survbridge.results.printing import format_number
from survbridge.rsyntax.nodes import call

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INTERVALS = ("auto", "exact", "likelihood")
# The observed times, the removals at each, and the number of failures missed before the first.
Sample = tuple[Floats, Floats, float]


@strict
def progressive_exponential(
    times: Any, removals: Any, unobserved: Any = 0, location: Any = 0
) -> ProgressiveExponential:
    """Estimate an exponential mean from progressively censored failures.

    The first r failures are unobserved, and x is the first of the m - r observed times. With
    w = Σ (1 + R_i) x_i, the estimate is the root of w - (m - r) θ - r x / (e^(x/θ) - 1). False
    position finds it, between the bounds of Mirniam, Shenavari and Borhani Haghighi (2016).

    Parameters
    ----------
    times : array-like
        The observed failure times in order, or a list of such samples to pool.
    removals : array-like
        The working units removed at each failure, laid out like ``times``.
    unobserved : int or list
        The number r of failures before the first observed one, or an r for each sample.
    location : float
        A known time before which no unit fails. θ is the mean life beyond it.

    Returns
    -------
    ProgressiveExponential
        θ as ``estimate``, its ``se``, ``confint()`` and ``plot()``.

    References
    ----------
    Mirniam, Shenavari and Borhani Haghighi (2016). The estimation of the right censored exponential
    distribution parameter. In Persian.

    Examples
    --------
    >>> times = [0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35]
    >>> fit = progressive_exponential(times, [0, 3, 0, 3, 0, 0, 5], unobserved=1)
    >>> round(fit.estimate, 6), fit.bounds.round(6).tolist()
    (9.110554, [9.110527, 9.110564])
    """
    location = time("location", location, _in_days(times))
    samples = _read_samples(times, removals, unobserved, location)
    totals = Totals.of(samples, location)
    if totals.exposure == 0:
        raise InputError(f"Every time equals the location, {location:g}, so the mean would be 0.")
    estimate = totals.estimate()
    return ProgressiveExponential(
        call=_record(samples, location),
        estimate=float(estimate),
        se=float(totals.standard_error(estimate)),
        bounds=np.array(totals.bounds()),
        loglik=float(totals.log_likelihood(estimate)),
        n=int(sum(len(x) + removed.sum() + missed for x, removed, missed in samples)),
        observed=totals.observed,
        unobserved=int(totals.missed.sum()),
        location=location,
        _samples=tuple(samples),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProgressiveExponential(Fit):
    """The result of ``progressive_exponential``.

    Attributes
    ----------
    estimate, se : float
        The mean life beyond ``location``, and its standard error.
    bounds : ndarray
        They bracket the root of the likelihood equation, and are not a confidence interval.
    loglik : float
        The log-likelihood, without its combinatorial constant.
    n, observed, unobserved : int
        The numbers of units and of failures, in all the samples.
    location : float
        The time before which no unit fails.
    """

    estimate: float
    se: float
    bounds: Floats
    loglik: float
    n: int
    observed: int
    unobserved: int
    location: float
    _samples: tuple[Sample, ...]

    @strict
    def confint(self, level: float = 0.95, method: str = "auto") -> pd.Series:
        """Return confidence limits for the mean.

        Parameters
        ----------
        level : float
            The confidence level.
        method : str
            "exact" uses the χ² law of the total time on test. With unobserved failures it can use
            only the time after the first observed one. "likelihood" inverts the likelihood ratio.
            "auto" is exact if no failure is unobserved, and else the likelihood ratio.
        """
        level, method = probability("level", level), choice("method", method, INTERVALS)
        totals = Totals.of(self._samples, self.location)
        if method == "exact" and not totals.pivot > 0:
            raise InputError(
                "With unobserved failures, the exact interval needs two different observed times. "
                "Use method='likelihood'."
            )
        return limits.labelled(*totals.limits(level, method), level)

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        level: float = 0.95,
        col: Any = None,
        lty: Any = None,
        lwd: Any = None,
        xlab: str = "Time",
        ylab: str = "Reliability",
        main: str | None = None,
    ) -> Axes:
        """Draw the fitted reliability, its limits, and each sample's product-limit estimate.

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
        times = np.concatenate([sample[0] for sample in self._samples])
        observed = np.concatenate([product_limit(*sample[1:]) for sample in self._samples])
        ages = np.linspace(0, 1.1 * (times.max() - self.location), 200)
        fitted, lower, upper = (np.exp(-ages / v) for v in (self.estimate, *self.confint(level)))
        curve = "Exponential", self.location + ages, fitted, (lower, upper)
        ax = draw_curves(ax, [curve], (times, observed), col=col, lty=lty, lwd=lwd)
        decorate(ax, xlab=xlab, ylab=ylab, main=main)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return the estimate, its standard error and its 95% limits."""
        interval = self.confint(limits.PRINTED_LEVEL).tolist()
        return limits.estimate_table("mean", self.estimate, self.se, interval)

    def _describe(self) -> str:
        pooled = f" in {len(self._samples)} samples" if len(self._samples) > 1 else ""
        beyond = f" beyond time {self.location:g}" if self.location else ""
        interval = "likelihood ratio" if self.unobserved else "exact"
        lower, upper = map(format_number, self.bounds)
        bounds = f"\nBounds on the root (not a confidence interval): {lower} to {upper}"
        return (
            f"Exponential mean{beyond} under progressive Type-II censoring\n\n"
            f"{self.n} units{pooled}: {self.observed} failures observed, {self.unobserved} "
            f"unobserved, {self.n - self.observed - self.unobserved} units removed\n"
            f"{limits.describe_estimate(self.to_frame(), interval)}"
        ) + (bounds if self.unobserved else "")


def _as_samples(values: Any) -> list[Any]:
    """Return the rows of a matrix or a list of sequences, or else ``values`` as the one sample."""
    listed = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim)
    nested = listed and len(values) and isinstance(values[0], Iterable)
    return list(values) if nested and not isinstance(values[0], str) else [values]


def _in_days(times: Any) -> bool:
    kinds = {temporal(sample) == "durations" for sample in _as_samples(times)}
    if len(kinds) > 1:
        raise InputError("times must be durations in every sample, or numbers in every sample.")
    return kinds.pop()


def _read_samples(times: Any, removals: Any, unobserved: Any, location: float) -> list[Sample]:
    times, removals = _as_samples(times), _as_samples(removals)
    missed = inputs.counts("unobserved", unobserved)
    if len(removals) != len(times):
        raise InputError(f"times has {len(times)} samples, but removals has {len(removals)}.")
    if len(missed) not in (1, len(times)):
        raise InputError(f"times has {len(times)} samples, but unobserved has {len(missed)}.")
    samples = []
    for k, count in enumerate(np.broadcast_to(missed, len(times))):
        where = f" of sample {k + 1}" if len(times) > 1 else ""
        seen, removed = inputs.progressive_test(times[k], removals[k], where)
        valid = seen > location if count else seen >= location
        inputs.require(valid, seen, f"times{where} must come after the location, {location:g}")
        samples.append((seen, removed, float(count)))
    return samples


def _record(samples: Sequence[Sample], location: float) -> Invocation:
    times, removals, missed = zip(*samples, strict=True)
    columns = {"times": np.concatenate(times), "removals": np.concatenate(removals)}
    arguments: dict[str, Any] = {name: Data(name) for name in columns}
    counts = [int(count) for count in missed]
    if len(samples) > 1:
        columns["sample"] = np.repeat(np.arange(1, len(samples) + 1), list(map(len, times)))
        by = to_node(Data("sample"))
        arguments = {name: call("split", to_node(data), by) for name, data in arguments.items()}
    arguments |= {"unobserved": counts if len(counts) > 1 else counts[0], "location": location}
    return Invocation.of(progressive_exponential, arguments, Table.of(columns))


@dataclass(frozen=True, eq=False)
class Totals:
    """The sufficient statistics of one data set, or of an array of them with one design.

    ``exposure`` is w. ``first`` and ``missed`` are x and r of the samples with r > 0, along the
    last axis. ``pivot`` / θ has the gamma law with shape ``spacings``.
    """

    exposure: Floats
    observed: int
    first: Floats
    missed: Floats
    pivot: Floats
    spacings: int

    @classmethod
    def of(cls, samples: Sequence[Sample], location: float = 0) -> Totals:
        """Add up samples, whose times run along their last axis."""
        exposure: Any = 0.0
        pivot: Any = 0.0
        for times, removals, missed in samples:
            exposure += (times - location) @ (1 + removals)
            pivot += (times - (times[..., :1] if missed else location)) @ (1 + removals)
        counts = np.array([sample[2] for sample in samples])
        first = np.stack([sample[0][..., 0] - location for sample in samples], axis=-1)
        observed, late = sum(len(sample[1]) for sample in samples), counts > 0
        return cls(exposure, observed, first[..., late], counts[late], pivot, observed - late.sum())

    def log_likelihood(self, mean: Floats) -> Floats:
        """Return the log-likelihood, without its combinatorial constant."""
        early = np.log(-np.expm1(-self.first / np.expand_dims(mean, -1))) @ self.missed
        return early - self.observed * np.log(mean) - self.exposure / mean

    def bounds(self) -> tuple[Floats, Floats]:
        """Bracket the estimate."""
        w, r = self.exposure, self.missed.sum()
        m = self.observed + r
        if len(self.missed) != 1:
            # From 1 - u/2 < u / (e^u - 1) < 1. The paper's tighter bounds need a single x.
            return w / m, np.minimum(w / (m - r), (w + self.first @ self.missed / 2) / m)
        x = self.first[..., 0] / w  # in units of w, so that the sixth powers cannot overflow
        rho = 6 - (m - 3 * r) * x
        upper = np.minimum(1 / (m - r), (rho + np.sqrt(rho**2 + 24 * m * x)) / (12 * m))
        a, b, c = np.array([3 * (m - r) * x - 6, (m - r) * x**2 - 3 * x, -(x**2)]) / (6 * m)
        u, v = a * b / 6 - c / 2 - (a / 3) ** 3, b / 3 - (a / 3) ** 2
        spread = np.sqrt(np.maximum(u**2 + v**3, 0))
        # The two cube roots multiply to -v, which spares the subtraction in the second.
        larger = np.cbrt(u + np.copysign(spread, u))
        return w * np.minimum(larger - v / larger - a / 3, upper), w * upper

    def estimate(self) -> Floats:
        """Solve the likelihood equation."""

        def score(mean: Floats) -> Floats:
            early = (self.first / np.expm1(self.first / mean[..., None])) @ self.missed
            return self.exposure - self.observed * mean - early

        return false_position(score, *self.bounds())

    def standard_error(self, mean: Floats) -> Floats:
        """Return the error of the estimate ``mean``, from the observed information."""
        half = self.first / np.expand_dims(mean, -1) / 2
        return mean / np.sqrt(self.observed + (half / np.sinh(half)) ** 2 @ self.missed)

    def limits(self, level: float, interval: str) -> tuple[Floats, Floats]:
        """Return confidence limits."""
        if interval == "likelihood" or (interval == "auto" and len(self.missed)):
            drop = limits.critical_value(level) ** 2 / 2
            return likelihood_limits(self.log_likelihood, self.estimate(), drop)
        tail = (1 - level) / 2
        return (
            self.pivot / special.gammainccinv(self.spacings, tail),
            self.pivot / special.gammaincinv(self.spacings, tail),
        )
