"""The reliability estimators in the form that ``study`` runs on whole blocks of samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.arguments import (
    as_time,
    choice,
    flag,
    probability,
    strict,
    temporal,
    time,
    whole,
)
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.reliability import inputs
from survbridge.reliability.grouped_exponential import INTERVALS as RATE_INTERVALS
from survbridge.reliability.grouped_exponential import METHODS, estimate_rate, rate_limits
from survbridge.reliability.grouped_uniform import INTERVALS as END_INTERVALS
from survbridge.reliability.grouped_uniform import end_limits, estimate_end
from survbridge.reliability.progressive_exponential import INTERVALS as MEAN_INTERVALS
from survbridge.reliability.progressive_exponential import Totals
from survbridge.results.call import Invocation
from survbridge.simulation.runner import ReadyMade, vectorized


@strict
def grouped_exponential_estimator(
    method: str = "weighted3",
    correction: bool = True,
    interval: str | None = None,
    level: float = 0.95,
) -> vectorized:
    """Return ``grouped_exponential`` as an estimator for samples of ``inspection_counts``.

    It takes the study's settings ``times`` and ``n``.

    Parameters
    ----------
    method, correction
        As in ``grouped_exponential``.
    interval : str
        Also give limits: "wald", "likelihood" or "exact".
    level : float
        The confidence level of those limits.

    Returns
    -------
    vectorized
        An estimator for ``study``, which ``validate`` can repeat in R.

    References
    ----------
    Asadian and Poursaeed (2023). Methods for estimating parameter of exponential distribution in
    interval censored data; comparison study. In Persian.
    """
    given = {"method": method, "correction": correction, "interval": interval, "level": level}
    method, level = choice("method", method, METHODS), probability("level", level)
    correction = flag("correction", correction)
    kind = None if interval is None else choice("interval", interval, RATE_INTERVALS)

    def estimate(samples: Any, times: Any, n: int) -> Any:
        design = _read_counts(samples, times, n)
        rate, se = estimate_rate(*design, method, correction)
        if kind is None:
            return rate
        with np.errstate(invalid="ignore"):
            return rate, *rate_limits(*design, rate, se, level, kind)

    return ReadyMade(estimate, Invocation.of(grouped_exponential_estimator, given))


@strict
def grouped_uniform_estimator(interval: str | None = None, level: float = 0.95) -> vectorized:
    """Return ``grouped_uniform`` as an estimator for samples of ``inspection_counts``.

    It takes the study's settings ``times`` and ``n``.

    Parameters
    ----------
    interval : str
        Also give limits: "wald" or "exact".
    level : float
        The confidence level of those limits.

    Returns
    -------
    vectorized
        An estimator for ``study``, which ``validate`` can repeat in R.

    References
    ----------
    Poursaeed (2019). A consistent estimator of the parameter of the uniform distribution under
    interval censoring. In Persian; the title is translated.
    """
    level = probability("level", level)
    kind = None if interval is None else choice("interval", interval, END_INTERVALS)

    def estimate(samples: Any, times: Any, n: int) -> Any:
        design = _read_counts(samples, times, n)
        end = estimate_end(*design)
        return end if kind is None else (end, *end_limits(*design, level, kind))

    given = {"interval": interval, "level": level}
    return ReadyMade(estimate, Invocation.of(grouped_uniform_estimator, given))


@strict
def progressive_exponential_estimator(
    interval: str | None = None, level: float = 0.95
) -> vectorized:
    """Return ``progressive_exponential`` as an estimator for samples of ``progressive_sample``.

    It takes the study's settings ``removals``, ``unobserved`` and ``location``.

    Parameters
    ----------
    interval : str
        Also give limits: "auto", "exact" or "likelihood".
    level : float
        The confidence level of those limits.

    Returns
    -------
    vectorized
        An estimator for ``study``, which ``validate`` can repeat in R.

    References
    ----------
    Mirniam, Shenavari and Borhani Haghighi (2016). The estimation of the right censored exponential
    distribution parameter. In Persian.
    """
    level = probability("level", level)
    kind = None if interval is None else choice("interval", interval, MEAN_INTERVALS)

    def estimate(samples: Any, removals: Any, unobserved: int = 0, location: Any = 0) -> Any:
        removals = inputs.counts("removals", removals)
        location = time("location", location, temporal(np.asarray(samples)) == "durations")
        times = _read_block(samples, len(removals), "removals")
        if (times < location).any() or (np.diff(times) < 0).any():
            raise InputError(f"Each sample must be increasing times from {location:g} on.")
        totals = Totals.of([(times, removals, whole("unobserved", unobserved))], location)
        with np.errstate(all="ignore"):
            mean = totals.estimate()
            return mean if kind is None else (mean, *totals.limits(level, kind))

    given = {"interval": interval, "level": level}
    return ReadyMade(estimate, Invocation.of(progressive_exponential_estimator, given))


def _read_block(samples: Any, width: int, setting: str) -> Floats:
    block = np.asarray(as_time("A sample", np.asarray(samples), True), dtype=float)
    if block.shape[1:] != (width,):
        raise InputError(
            f"Each sample needs {width} values to match {setting}, but has shape {block.shape[1:]}."
        )
    return block


def _read_counts(samples: Any, times: Any, n: int) -> tuple[Floats, Floats, int]:
    times, n = inputs.inspection_times(times), inputs.unit_count(n)
    failures = _read_block(samples, len(times), "times")
    inputs.counts("The sampled counts", failures.ravel())
    if (failures.sum(axis=1) > n).any():
        raise InputError(f"A sample has more failures than the n = {n} units on test.")
    return times, failures, n
