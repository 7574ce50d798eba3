"""The distributions of ``survreg``: their table, densities, probabilities, quantiles and draws."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from survbridge.arguments import as_time, choice, positive, strict, temporal, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError, UnsupportedError
from survbridge.numerics.replicates import resolve_seed
from survbridge.survival.aft.families import Extreme, Family, Gaussian, Logistic, Student

_FAMILIES = {"extreme": Extreme(), "logistic": Logistic(), "gaussian": Gaussian()}
_DEFAULT_DF = 4.0


@dataclass(frozen=True)
class Distribution:
    """One entry of ``survreg_distributions``.

    ``dist`` names the distribution of log(time), and is None if time is not transformed.
    ``scale`` is the value at which ``survreg`` fixes the scale, if it does.
    """

    name: str
    dist: str | None = None
    scale: float | None = None

    @property
    def parms(self) -> dict[str, float] | None:
        """The default of any further parameter."""
        return {"df": _DEFAULT_DF} if self.name == "Student-t" else None

    def trans(self, y: Any) -> Any:
        """Take times to the scale of the linear predictor."""
        with np.errstate(all="ignore"):
            return np.log(y) if self.dist else y

    def itrans(self, x: Any) -> Any:
        """Take values on the scale of the linear predictor back to times."""
        with np.errstate(over="ignore"):
            return np.exp(x) if self.dist else x


class Distributions(Mapping[str, Distribution]):
    """The ten distributions of ``survreg`` by name, in R's order. It cannot be changed.

    Examples
    --------
    >>> import survbridge as sb
    >>> sb.survreg_distributions["rayleigh"]
    Distribution(name='Rayleigh', dist='extreme', scale=0.5)
    """

    def __init__(self, **entries: Distribution) -> None:
        self._entries = entries

    def __getitem__(self, name: str) -> Distribution:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return "\n".join(f"{key:<12}{entry!r}" for key, entry in self.items())


survreg_distributions = Distributions(
    extreme=Distribution("Extreme value"),
    logistic=Distribution("Logistic"),
    gaussian=Distribution("Gaussian"),
    weibull=Distribution("Weibull", "extreme"),
    exponential=Distribution("Exponential", "extreme", 1.0),
    rayleigh=Distribution("Rayleigh", "extreme", 0.5),
    loggaussian=Distribution("Log Normal", "gaussian"),
    lognormal=Distribution("Log Normal", "gaussian"),
    loglogistic=Distribution("Log logistic", "logistic"),
    t=Distribution("Student-t"),
)


def distribution_name(argument: str, value: object) -> str:
    """Return the key of ``survreg_distributions`` that a name, a prefix or an entry stands for."""
    for key, entry in survreg_distributions.items():
        if value is entry:
            return key
    if isinstance(value, Mapping | Distribution):
        raise UnsupportedError(
            f"{argument} must name one of survreg_distributions: "
            "user-defined distributions are not supported."
        )
    return choice(argument, value, list(survreg_distributions))


def read_parms(name: str, parms: Any) -> dict[str, float] | None:
    """Return the further parameters of a distribution, given as R allows or left as the default."""
    default = survreg_distributions[name].parms
    if parms is None:
        return default
    if default is None:
        raise InputError(f"The {name} distribution has no further parameters, so give no parms.")
    if hasattr(parms, "keys"):
        if list(parms.keys()) != ["df"]:
            raise InputError(f"parms takes only 'df', not {list(parms.keys())}.")
        parms = parms["df"]
    elif isinstance(parms, list | tuple | np.ndarray) and np.size(parms) == 1:
        parms = np.ravel(parms)[0]
    return {"df": positive("The degrees of freedom in parms", parms)}


def family_of(name: str, parms: Mapping[str, float] | None) -> Family:
    """Return the standard distribution of the error."""
    return Student(parms["df"]) if parms else _FAMILIES[survreg_distributions[name].dist or name]


@strict
def dsurvreg(
    x: Any,
    mean: Any,
    scale: Any = 1,
    distribution: str = "weibull",
    parms: Any = None,
    *,
    dist: str | None = None,
) -> Any:
    """Return the density of a ``survreg`` distribution.

    The time T has trans(T) = mean + scale × error. The arguments broadcast, and NaN stays NaN.

    Parameters
    ----------
    x : float or array-like
        The times. A duration is read as days.
    mean : float or array-like
        As in R, the linear predictor and not the mean of T: a Weibull has shape 1 / ``scale`` and
        scale exp(``mean``).
    scale : float or array-like
        The scale of the error. It is used as given, even for "exponential" and "rayleigh".
    distribution, dist : str
        A key of ``survreg_distributions``, such as "lognormal". The second name is short for the
        first.
    parms : float
        The degrees of freedom of "t".

    Returns
    -------
    float or numpy.ndarray
        The density at each time.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, 2nd edition,
    chapter 2.

    Examples
    --------
    >>> dsurvreg([1, 2], mean=0, distribution="exponential").round(4)
    array([0.3679, 0.1353])
    """
    entry, family = _resolve(distribution, dist, parms)
    shape, x, mean, scale = _broadcast("x", as_time("x", x, False), mean, scale, entry)
    with np.errstate(all="ignore"):
        y = entry.trans(x)
        log_density = family.density((y - mean) / scale)[0] - np.log(scale)
        density = np.where(np.isinf(x), 0, np.exp(log_density - y if entry.dist else log_density))
        if entry.dist:
            # Near 0 the Weibull and log-logistic densities go as x^(1 / scale - 1).
            at_zero = np.power(0, 1 / scale - 1) * np.exp(-mean) if entry.dist != "gaussian" else 0
            density = np.select([x < 0, x == 0], [0, at_zero], density)
    return _shaped(np.where(np.isnan(mean + scale), np.nan, density), shape)


@strict
def psurvreg(
    q: Any,
    mean: Any,
    scale: Any = 1,
    distribution: str = "weibull",
    parms: Any = None,
    *,
    dist: str | None = None,
) -> Any:
    """Return the chance to fail by time ``q``, under a ``survreg`` distribution.

    Parameters
    ----------
    q : float or array-like
        The times. A duration is read as days.
    mean : float or array-like
        As in R, the linear predictor and not the mean of T: a Weibull has shape 1 / ``scale`` and
        scale exp(``mean``).
    scale : float or array-like
        The scale of the error. It is used as given, even for "exponential" and "rayleigh".
    distribution, dist : str
        A key of ``survreg_distributions``, such as "lognormal". The second name is short for the
        first.
    parms : float
        The degrees of freedom of "t".

    Returns
    -------
    float or numpy.ndarray
        The probabilities. One less these is the survival.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, 2nd edition,
    chapter 2.

    Examples
    --------
    >>> round(psurvreg(1, mean=0, scale=0.5), 4)
    0.6321
    """
    entry, family = _resolve(distribution, dist, parms)
    shape, q, mean, scale = _broadcast("q", as_time("q", q, False), mean, scale, entry)
    with np.errstate(all="ignore"):
        z = (entry.trans(q.clip(0) if entry.dist else q) - mean) / scale
        return _shaped(np.exp(family.lower(z)[0]), shape)


@strict
def qsurvreg(
    p: Any,
    mean: Any,
    scale: Any = 1,
    distribution: str = "weibull",
    parms: Any = None,
    *,
    dist: str | None = None,
) -> Any:
    """Return the time by which a share ``p`` has failed, under a ``survreg`` distribution.

    Parameters
    ----------
    p : float or array-like
        The probabilities.
    mean : float or array-like
        As in R, the linear predictor and not the mean of T: a Weibull has shape 1 / ``scale`` and
        scale exp(``mean``).
    scale : float or array-like
        The scale of the error. It is used as given, even for "exponential" and "rayleigh".
    distribution, dist : str
        A key of ``survreg_distributions``, such as "lognormal". The second name is short for the
        first.
    parms : float
        The degrees of freedom of "t".

    Returns
    -------
    float or numpy.ndarray
        The quantiles.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, 2nd edition,
    chapter 2.

    Examples
    --------
    >>> round(qsurvreg(0.5, mean=2, distribution="lognormal"), 4)
    7.3891
    """
    entry, family = _resolve(distribution, dist, parms)
    shape, p, mean, scale = _broadcast("p", p, mean, scale, entry)
    return _shaped(entry.itrans(mean + scale * standard_quantiles(family, p)), shape)


@strict
def rsurvreg(
    n: int,
    mean: Any,
    scale: Any = 1,
    distribution: str = "weibull",
    parms: Any = None,
    *,
    dist: str | None = None,
    seed: int | np.random.Generator | None = None,
) -> Floats:
    """Draw random times from a ``survreg`` distribution.

    The draws are NumPy's, so no seed repeats R's.

    Parameters
    ----------
    n : int
        The number of draws. ``mean`` and ``scale`` have one value, or this many.
    mean : float or array-like
        As in R, the linear predictor and not the mean of T: a Weibull has shape 1 / ``scale`` and
        scale exp(``mean``).
    scale : float or array-like
        The scale of the error. It is used as given, even for "exponential" and "rayleigh".
    distribution, dist : str
        A key of ``survreg_distributions``, such as "lognormal". The second name is short for the
        first.
    parms : float
        The degrees of freedom of "t".
    seed : int or numpy.random.Generator
        Makes the draws repeatable. They are NumPy's, so no seed repeats R's.

    Returns
    -------
    numpy.ndarray
        The times.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data, 2nd edition,
    chapter 2.

    Examples
    --------
    >>> rsurvreg(3, mean=2, scale=0.5, seed=1).shape
    (3,)
    """
    n = whole("n", n)
    mean, scale = _location_and_scale(_resolve(distribution, dist, parms)[0], mean, scale)
    for name, shape in {"mean": mean.shape, "scale": scale.shape}.items():
        if shape not in ((), (1,), (n,)):
            raise InputError(f"{name} must have 1 or n = {n} values, but has shape {shape}.")
    source = seed if isinstance(seed, np.random.Generator) else resolve_seed(seed)
    uniform = np.random.default_rng(source).random(n)
    return qsurvreg(uniform, mean, scale, distribution, parms, dist=dist)


def standard_quantiles(family: Family, p: Floats) -> Floats:
    """Return quantiles of the error, after checking that ``p`` holds probabilities."""
    _require("p must lie from 0 to 1", p, (p < 0) | (p > 1))
    with np.errstate(all="ignore"):
        return family.quantile(p)


def _resolve(distribution: str, dist: str | None, parms: Any) -> tuple[Distribution, Family]:
    if dist is not None and distribution not in ("weibull", dist):
        raise InputError("dist is short for distribution: give only one of them.")
    name = distribution_name("distribution", distribution if dist is None else dist)
    return survreg_distributions[name], family_of(name, read_parms(name, parms))


def _numbers(name: str, values: Any) -> Floats:
    if values is None:
        raise InputError(f"{name} must be numbers, not None.")
    if kind := temporal(values):
        raise InputError(f"{name} must be numbers, not {kind}.")
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}.") from None


def _location_and_scale(entry: Distribution, mean: Any, scale: Any) -> tuple[Floats, Floats]:
    if not entry.dist:  # with a logarithm, these two have no unit of time
        mean, scale = as_time("mean", mean, False), as_time("scale", scale, False)
    return _numbers("mean", mean), _numbers("scale", scale)


def _broadcast(
    name: str, values: Any, mean: Any, scale: Any, entry: Distribution
) -> tuple[Any, Floats, Floats, Floats]:
    """Return the shape of the result, and the three arguments as flat arrays of that size."""
    values, (mean, scale) = _numbers(name, values), _location_and_scale(entry, mean, scale)
    _require("mean must be finite", mean, np.isinf(mean))
    _require("scale must be positive and finite", scale, (scale <= 0) | np.isinf(scale))
    try:
        values, mean, scale = np.broadcast_arrays(values, mean, scale)
    except ValueError:
        raise InputError(
            f"{name}, mean and scale must each have one value or the same number, "
            f"but have shapes {values.shape}, {mean.shape} and {scale.shape}."
        ) from None
    return values.shape, values.ravel(), mean.ravel(), scale.ravel()


def _require(rule: str, values: Floats, broken: Any) -> None:
    if broken.any():
        place = int(np.argmax(broken))
        raise InputError(f"{rule}, but value {place + 1} is {values.flat[place]:g}.")


def _shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])
