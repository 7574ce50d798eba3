"""Samplers of random life tests and of censored pairs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from survbridge.arguments import as_time, choice, number, strict, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError
from survbridge.frame.surv import changed
from survbridge.reliability import inputs
from survbridge.reliability.coherent_systems.system import System, read_system
from survbridge.reliability.kendall_tau import copulas
from survbridge.reliability.schemes import at_risk
from survbridge.simulation.draws import generator_of, traced

Seed = int | np.random.Generator | None
FAMILIES = (*copulas.FAMILIES, "normal")


@traced
@strict
def inspection_counts(
    distribution: Any, times: Any, n: int, size: int | None = None, seed: Seed = None
) -> Integers:
    """Draw the new failures among ``n`` units at each of the inspection ``times``.

    The counts are one multinomial draw, so the cost does not grow with ``n``.

    Parameters
    ----------
    distribution
        A SciPy distribution with its parameters, such as ``stats.expon(scale=10)``.
    times : array-like
        The inspection times, which must increase.
    n : int
        The number of units on test.
    size : int
        Draw this many samples, along the first axis. By default there is one, and no such axis.
    seed : int or numpy.random.Generator
        Makes the draws repeatable.

    Returns
    -------
    numpy.ndarray
        The count at each time.

    References
    ----------
    docs/simulation.md

    Examples
    --------
    >>> from scipy import stats
    >>> inspection_counts(stats.uniform(0, 100), [50, 80], n=20_000, size=5, seed=1).shape
    (5, 2)
    """
    times, n = inputs.inspection_times(as_time("times", times, False)), inputs.unit_count(n)
    chances = np.diff(_evaluate(distribution, "cdf", times), prepend=0, append=1)
    if (chances < -1e-12).any():
        raise InputError("The cdf of distribution must rise, and stay between 0 and 1.")
    return generator_of(seed).multinomial(n, chances.clip(0), _shape(size))[..., :-1]


@traced
@strict
def progressive_sample(
    distribution: Any,
    removals: Any,
    unobserved: int = 0,
    size: int | None = None,
    seed: Seed = None,
) -> Floats:
    """Draw the observed failure times of a general progressive Type-II test.

    The gaps between failures, in cumulative hazard, are independent exponentials whose rates are
    the numbers of units on test.

    Parameters
    ----------
    distribution
        A SciPy distribution with its parameters, such as ``stats.expon(scale=10)``.
    removals : array-like
        The number of working units taken off test at each observed failure.
    unobserved : int
        The number of failures before the first observed one.
    size : int
        Draw this many samples, along the first axis. By default there is one, and no such axis.
    seed : int or numpy.random.Generator
        Makes the draws repeatable.

    Returns
    -------
    numpy.ndarray
        The observed times in order, one for each of ``removals``.

    References
    ----------
    docs/simulation.md

    Examples
    --------
    >>> from scipy import stats
    >>> progressive_sample(stats.weibull_min(2), [0, 3, 5], unobserved=1, seed=1).shape
    (3,)
    """
    rates, missed = at_risk(inputs.counts("removals", removals)), whole("unobserved", unobserved)
    generator, shape = generator_of(seed), _shape(size)
    gaps = generator.standard_exponential((*shape, len(rates))) / rates
    if missed:
        gaps[..., 0] = -np.log1p(-generator.beta(missed + 1, rates[0], shape))
    return _evaluate(distribution, "ppf", -np.expm1(-gaps.cumsum(axis=-1)))


@traced
@strict
def censor_progressively(
    lifetimes: Any, removals: Any, unobserved: int = 0, seed: Seed = None
) -> Floats:
    """Return the failures that a progressive test would observe among complete ``lifetimes``.

    At each failure, the units to remove are drawn at random from those still on test (Fallah's
    Algorithm 1).

    Parameters
    ----------
    lifetimes : array-like
        The lifetime of every unit. Each row of a matrix is one test.
    removals : array-like
        The number of working units taken off test at each observed failure.
    unobserved : int
        The number of failures before the first observed one.
    seed : int or numpy.random.Generator
        Makes the draws repeatable.

    Returns
    -------
    numpy.ndarray
        The observed times of each test in order, one for each of ``removals``.

    References
    ----------
    Fallah. Nonparametric inference for component lifetime distribution of coherent systems based on
    progressively censored data. In Persian.

    Examples
    --------
    >>> censor_progressively([5, 1, 4, 2, 3], [0, 0, 2]).tolist()
    [1.0, 2.0, 3.0]
    """
    removals, missed = inputs.counts("removals", removals), whole("unobserved", unobserved)
    try:
        left = np.sort(np.array(as_time("lifetimes", np.asarray(lifetimes), True), float, ndmin=1))
    except (TypeError, ValueError) as error:
        raise InputError(f"lifetimes must be numbers: {error}.") from None
    inputs.require(~np.isnan(left).ravel(), left.ravel(), "Sorted lifetimes cannot be missing")
    if left.shape[-1] != (needed := missed + at_risk(removals)[0]):
        raise InputError(
            f"removals account for {needed:.0f} units, but there are {left.shape[-1]} lifetimes."
        )
    generator, left = generator_of(seed), left[..., missed:]
    observed = np.empty((*left.shape[:-1], len(removals)))
    for k, removed in enumerate(removals.astype(int)):
        observed[..., k], left = left[..., 0], left[..., 1:]
        if removed and k + 1 < len(removals):
            left = np.sort(generator.permuted(left, axis=-1)[..., removed:])
    return observed


@traced
@strict
def system_lifetimes(
    system: System, distribution: Any, n: int, size: int | None = None, seed: Seed = None
) -> Floats:
    """Draw the lifetimes of ``n`` systems whose components follow ``distribution``.

    Which component failure ends a system is drawn from the signature, independently of the
    lifetimes. The time of that failure is then an order statistic.

    Parameters
    ----------
    system : System
        The structure that every system on test has.
    distribution
        A SciPy distribution with its parameters, such as ``stats.expon(scale=10)``.
    n : int
        The number of systems.
    size : int
        Draw this many samples, along the first axis. By default there is one, and no such axis.
    seed : int or numpy.random.Generator
        Makes the draws repeatable.

    Returns
    -------
    numpy.ndarray
        The ``n`` lifetimes.

    References
    ----------
    Fallah. Nonparametric inference for component lifetime distribution of coherent systems based on
    progressively censored data. In Persian.

    Examples
    --------
    >>> from scipy import stats
    >>> system = System.from_expression("min(X1, max(X2, X3))")
    >>> system_lifetimes(system, stats.expon(), n=19, size=4, seed=1).shape
    (4, 19)
    """
    signature, shape = read_system(system).signature, (*_shape(size), inputs.unit_count(n))
    generator = generator_of(seed)
    survived = generator.choice(len(signature), shape, p=signature)
    return _evaluate(distribution, "ppf", generator.beta(survived + 1, len(signature) - survived))


@traced
@strict
def censored_pairs(
    family: str,
    tau: float,
    n: int,
    censored: float = 0.2,
    size: int | None = None,
    seed: Seed = None,
) -> Any:
    """Draw ``n`` pairs of times with Kendall's ``tau``, as two right-censored ``Surv``.

    The times are unit exponentials whose joint survival is a copula. Each has its own independent
    exponential censoring.

    Parameters
    ----------
    family : str
        The copula: "clayton", "gumbel", "frank" or "normal".
    tau : float
        Kendall's tau, strictly between -1 and 1. For "gumbel" it cannot be negative.
    n : int
        The number of pairs.
    censored : float
        The share of each time that is censored, on average.
    size : int
        Draw this many samples, as a list.
    seed : int or numpy.random.Generator
        Makes the draws repeatable.

    Returns
    -------
    tuple of Surv
        The first and the second times; with ``size``, a list of such tuples.

    References
    ----------
    Genest and Rivest (1993). Statistical inference procedures for bivariate Archimedean copulas.
    Journal of the American Statistical Association 88, 1034–1043.

    Examples
    --------
    >>> x, y = censored_pairs("frank", tau=0.4, n=100, seed=1)
    >>> len(x), y.type
    (100, 'right')
    """
    family = choice("family", family, FAMILIES)
    tau, censored = number("tau", tau, -1, 1), number("censored", censored, 0, 1)
    if abs(tau) == 1 or censored == 1:
        raise InputError(f"{'censored' if censored == 1 else 'The size of tau'} must be below 1.")
    if family == "gumbel" and tau < 0:
        raise InputError(f"The Gumbel copula has no negative dependence, but tau is {tau:g}.")
    generator = generator_of(seed)
    times = _dependent_times(
        family, tau, (math.prod(_shape(size)), inputs.unit_count(n)), generator
    )
    odds = (1 - censored) / censored if censored else np.inf
    ends = odds * generator.standard_exponential(times.shape)
    seen, status = np.minimum(times, ends), (times <= ends).astype(float)
    samples = [
        tuple(changed(None, type="right", time=seen[j, k], status=status[j, k]) for j in (0, 1))
        for k in range(times.shape[1])
    ]
    return samples[0] if size is None else samples


def _dependent_times(
    family: str, tau: float, shape: tuple[int, int], generator: np.random.Generator
) -> Floats:
    """Return -ln U and -ln V for (U, V) from the copula. Logarithms avoid overflow."""
    first, second = generator.standard_exponential((2, *shape))
    if abs(tau) < 1e-8:  # no sample can tell this from 0, and the formulas below divide by α
        return np.array([first, second])
    if family == "normal":
        angle, normal = np.pi * tau / 2, generator.standard_normal((2, *shape))
        normal[1] = np.sin(angle) * normal[0] + np.cos(angle) * normal[1]
        return -special.log_ndtr(normal)
    alpha = copulas.parameter_of(family, tau)
    if family == "gumbel":
        # Genest and Rivest (1993): -ln C(U, V) is Gamma(2) with chance 1/α and else Gamma(1), and a
        # uniform share of the generator's value goes to each time.
        depth = first + second * (generator.random(shape) < 1 / alpha)
        share = generator.random(shape)
        return depth * np.array([share, 1 - share]) ** (1 / alpha)
    # Invert the law of V given U = e^-first, at the uniform e^-second.
    if family == "frank":
        log_odds = np.log(np.expm1(second)) - alpha * np.exp(-first)
        v = (np.logaddexp(log_odds, 0) - np.logaddexp(log_odds, -alpha)) / alpha
        return np.array([first, -np.log(v)])
    growth = np.expm1(second * alpha / (1 + alpha))
    if alpha < 0:
        return np.array([first, np.log1p(growth * np.exp(alpha * first)) / alpha])
    return np.array([first, np.logaddexp(0, np.log(growth) + alpha * first) / alpha])


def _shape(size: int | None) -> tuple[int, ...]:
    return () if size is None else (whole("size", size, 1),)


def _evaluate(distribution: Any, method: str, values: Floats) -> Floats:
    if not callable(getattr(distribution, method, None)):
        raise InputError(
            f"distribution needs a {method}() method, as scipy.stats.expon(scale=10) has, "
            f"but is {distribution!r}."
        )
    found = np.asarray(getattr(distribution, method)(values), dtype=float)
    if np.isnan(found).any():
        raise InputError(f"The {method}() of distribution gives NaN. Check its parameters.")
    return found
