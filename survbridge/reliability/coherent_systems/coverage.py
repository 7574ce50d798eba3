"""The confidence that observed system failures give about the lifetime of a component."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from survbridge.arguments import choice, probability, strict, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, warn
from survbridge.reliability import schemes
from survbridge.reliability.coherent_systems.system import (
    System,
    cumulative_hazard,
    failure_density,
    read_system,
)

METHODS = ("cdf", "mixture")
_NEGLIGIBLE = 1e-20
_CELLS_AT_ONCE = 2_000_000


@strict
def mixture_matrix(removals: Any) -> Floats:
    """Return Guilbaud's matrix W, which links observed failures to the order of all lifetimes.

    Parameters
    ----------
    removals : array-like
        The number of working units taken off test at each observed failure.

    Returns
    -------
    numpy.ndarray
        For m failures among n units, an m × n matrix. ``W[i, j]`` is the probability that observed
        failure i + 1 is the (j + 1)-th shortest of all n lifetimes, those of the removed units
        included.

    References
    ----------
    Guilbaud (2001). Exact non-parametric confidence intervals for quantiles with progressive
    type-II censoring. Scandinavian Journal of Statistics 28, 699–713.

    Examples
    --------
    >>> mixture_matrix([1, 0]).tolist()
    [[1.0, 0.0, 0.0], [0.0, 0.5, 0.5]]
    """
    rates = schemes.read_scheme(removals)
    return _mixture(rates, int(rates[0]))


@strict
def quantile_coverage(
    system: System,
    removals: Any,
    q: float,
    r: int | None = None,
    s: int | None = None,
    method: str = "cdf",
) -> float:
    """Return the probability that two system failures enclose a quantile of component lifetimes.

    Y_i is the i-th system failure observed under the progressive scheme, and ξ_q is the quantile.

    Parameters
    ----------
    system : System
        The structure that every system on test has.
    removals : array-like
        The number of working units taken off test at each observed failure.
    q : float
        The share of components that fail by the quantile, such as 0.1 for the B10 life.
    r, s : int
        The ranks of the failures that are the lower and the upper limit, counted from 1. None
        leaves a side open.
    method : str
        "cdf" follows the chain of observed failures, and "mixture" uses Guilbaud's matrix. They
        differ only by rounding.

    Returns
    -------
    float
        ``P(Y_r <= ξ_q <= Y_s)``.

    References
    ----------
    Fallah. Nonparametric inference for component lifetime distribution of coherent systems based on
    progressively censored data. In Persian.

    Examples
    --------
    >>> system = System.from_signature([1 / 4, 1 / 4, 1 / 2, 0])
    >>> round(quantile_coverage(system, [0, 0, 3, 0, 3, 0, 0, 5], 0.2, None, 7), 6)
    0.973608
    """
    signature, rates = read_system(system).signature, schemes.read_scheme(removals)
    q, method = probability("q", q), choice("method", method, METHODS)
    r, s = _read_ranks(r, s, len(rates))
    return float(QuantileTails(signature, rates, q, method).between(r, s))


@strict
def tolerance_coverage(
    system: System,
    removals: Any,
    content: float,
    r: int | None = None,
    s: int | None = None,
    method: str = "cdf",
) -> float:
    """Return the probability that two system failures enclose a share of component lifetimes.

    Y_i is the i-th system failure observed under the progressive scheme.

    Parameters
    ----------
    system : System
        The structure that every system on test has.
    removals : array-like
        The number of working units taken off test at each observed failure.
    content : float
        The least share of component lifetimes that the interval must hold.
    r, s : int
        The ranks of the failures that are the lower and the upper limit, counted from 1. None
        leaves a side open.
    method : str
        "cdf" integrates the joint law of the two failures. With two ranks, "mixture" is Fallah's
        shortcut ``P(U_s - U_r >= H(content))``. That is not the coverage unless the system lasts as
        one component does, so it comes with a warning.

    Returns
    -------
    float
        The probability that at least ``content`` of the lifetimes lie from Y_r to Y_s.

    References
    ----------
    Fallah. Nonparametric inference for component lifetime distribution of coherent systems based on
    progressively censored data. In Persian.

    Examples
    --------
    >>> system = System.from_signature([1 / 4, 1 / 4, 1 / 2, 0])
    >>> round(tolerance_coverage(system, [0, 0, 3, 0, 3, 0, 0, 5], 0.2, 1, 6), 6)
    0.771182
    """
    signature, rates = read_system(system).signature, schemes.read_scheme(removals)
    content, method = probability("content", content), choice("method", method, METHODS)
    r, s = _read_ranks(r, s, len(rates))
    if r == 0 or s > len(rates):
        q = content if r == 0 else 1 - content
        return float(QuantileTails(signature, rates, q, method).between(r, s))
    if method == "cdf":
        return float(TwoSidedTolerance(signature, rates, content).from_rank(r)[s - r - 1])
    if not np.allclose(signature, signature[0], rtol=1e-12, atol=0):
        warn(
            "method='mixture' is the paper's shortcut, which is not the coverage for components "
            "and can overstate it greatly. Use it only to reproduce the paper's Table 5."
        )
    return float(shortcut(signature, rates, content).from_rank(r)[s - r - 1])


def _read_ranks(r: object, s: object, m: int) -> tuple[int, int]:
    """Return the ranks, with 0 and m + 1 for the open sides."""
    if r is None and s is None:
        raise InputError("Give the rank r of the lower limit, the rank s of the upper, or both.")
    low = 0 if r is None else whole("The rank r", r, 1, m)
    high = m + 1 if s is None else whole("The rank s", s, 1, m)
    if low >= high:
        raise InputError(f"The rank r must be below s, but they are {low} and {high}.")
    return low, high


def _mixture(rates: Floats, columns: int) -> Floats:
    table = schemes.count_given_total(rates, columns)
    table *= rates
    table /= (rates[0] - np.arange(columns))[:, None]
    return table.T


class QuantileTails:
    """P(Y_i <= ξ_q) and P(Y_i > ξ_q) at the ranks 0 to m + 1, each accurate however small."""

    def __init__(self, signature: Floats, rates: Floats, q: float, method: str) -> None:
        hazard = float(cumulative_hazard(signature, q))
        if method == "cdf":
            law = schemes.count_by_uniformisation(rates, hazard)
            below, above = np.cumsum(law[::-1])[-2::-1], np.cumsum(law)[:-1]
        else:
            order = np.arange(1, schemes.open_ranks(rates) + 1)
            weights, rest = _mixture(rates, len(order)), rates[0] - order + 1
            below = weights @ special.betainc(order, rest, -math.expm1(-hazard))
            above = weights @ special.betainc(rest, order, math.exp(-hazard))
        self._below, self._above = np.r_[1, below, 0], np.r_[0, above, 1]

    def between(self, r: Any, s: Any) -> Floats:
        """Return P(Y_r <= ξ_q <= Y_s), as a difference of the smaller tails."""
        below, above = self._below, self._above
        return np.where(above[s] < below[r], above[s] - above[r], below[r] - below[s]).clip(0, 1)

    def from_rank(self, r: int) -> Floats:
        """Return the coverage with each upper rank from r + 1 to m."""
        return self.between(r, np.arange(r + 1, len(self._below) - 1))


class TwoSidedTolerance:
    """P(F(Y_s) - F(Y_r) >= content), by integration over x = F(Y_r).

    Given x, the test starts afresh with the units left, and the event is that fewer than s - r of
    them are seen to fail before F reaches x + content.
    """

    def __init__(self, signature: Floats, rates: Floats, content: float) -> None:
        # The integrand is a positive sum of Bernstein polynomials of this degree. Their Legendre
        # coefficients fall like exp(-j² / degree), so the relative error is near e^-48.
        degree = len(signature) * rates[0]
        nodes, weights = special.roots_legendre(math.ceil(math.sqrt(12 * degree)) + 10)
        x = (1 - content) * (1 + nodes) / 2
        start = cumulative_hazard(signature, x)
        slope = failure_density(signature, x) * np.exp(start)
        rows = schemes.open_ranks(rates)
        earlier = schemes.count_given_total(rates, rows)
        chunks = np.array_split(start, math.ceil(len(x) * rows / _CELLS_AT_ONCE))
        waiting = np.vstack([schemes.binomial_law(rates[0], h, rows) @ earlier for h in chunks])
        self._masses = waiting * rates * (slope * weights * (1 - content) / 2)[:, None]
        self._spans = (cumulative_hazard(signature, x + content) - start).clip(0)
        self._rates = rates

    def from_rank(self, r: int) -> Floats:
        """Return the coverage with each upper rank from r + 1 to m."""
        masses, rates = self._masses[:, r - 1], self._rates[r:]
        rows = schemes.open_ranks(rates)
        used = np.flatnonzero(masses >= _NEGLIGIBLE * masses.max())
        totals = np.zeros(rows)
        for chunk in np.array_split(used, math.ceil(len(used) * rows / _CELLS_AT_ONCE)):
            totals += masses[chunk] @ schemes.binomial_law(rates[0], self._spans[chunk], rows)
        rows = int(np.flatnonzero(totals >= _NEGLIGIBLE * totals.max())[-1]) + 1
        return np.cumsum(totals[:rows] @ schemes.count_given_total(rates, rows)).clip(0, 1)


def shortcut(signature: Floats, rates: Floats, content: float) -> TwoSidedTolerance:
    """Return the paper's P(U_s - U_r >= H(content)), a coverage of system lifetimes."""
    share = -math.expm1(-cumulative_hazard(signature, content))
    return TwoSidedTolerance(np.ones(1), rates, min(share, 1 - np.finfo(float).eps))
