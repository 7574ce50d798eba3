"""A user's own family: a SciPy distribution, or plain functions."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from survbridge.arrays import Floats
from survbridge.errors import InputError, listing
from survbridge.fitdistrplus.families.base import Family, Parameter, Values
from survbridge.fitdistrplus.families.counts import first_count_reaching
from survbridge.fitdistrplus.sample import Sample

_ROLES = {"d": "density", "p": "distribution function", "q": "quantile function", "m": "moments"}


class SciPyFamily(Family):
    """A distribution of ``scipy.stats``, with SciPy's names for its parameters."""

    built_in = unimodal = False

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        self.name = distribution.name or type(distribution).__name__
        self.discrete = hasattr(distribution, "logpmf")
        shapes = (distribution.shapes or "").replace(",", " ").split()
        self.parameters = (*map(Parameter, shapes), Parameter("loc", default=0))
        if not self.discrete:
            self.parameters += (Parameter("scale", 0, default=1),)

    @property
    def slides(self) -> bool:
        """Whether ``loc`` is estimated unasked: only if it does not move an end of the support."""
        ends = (self._distribution.a, self._distribution.b)
        return not self.discrete and not np.isfinite(ends).any()

    def _call(self, method: str, x: Any, values: Values) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            return np.array(getattr(self._distribution, method)(x, *values), dtype=float)

    def log_density(self, x: Floats, values: Values) -> Floats:
        return self._call("logpmf" if self.discrete else "logpdf", x, values)

    def log_cdf(self, x: Floats, values: Values) -> Floats:
        return self._call("logcdf", x, values)

    def log_sf(self, x: Floats, values: Values) -> Floats:
        return self._call("logsf", x, values)

    def quantile(self, p: Floats, values: Values) -> Floats:
        return self._call("ppf", p, values)

    def random(self, generator: np.random.Generator, size: int, values: Values) -> Floats:
        return self._distribution.rvs(*values, size=size, random_state=generator).astype(float)

    def moment(self, order: float, values: Values) -> float:
        if order != int(order) or order < 1:
            raise InputError(f"SciPy gives moments of order 1, 2, ..., not {order:g}.")
        return float(self._call("moment", int(order), values))

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> tuple[float, ...] | None:
        if self.discrete:
            return None
        # SciPy's own search suits only values of ordinary size.
        x = sample.points[0]
        centre = fixed.get("loc", float(np.median(x)))
        spread = fixed.get("scale", float(np.abs(x - centre).mean()) or 1.0)
        held = {f"f{name}": {"loc": 0, "scale": 1}.get(name, v) for name, v in fixed.items()}
        try:
            with warnings.catch_warnings(action="ignore"):
                *shapes, loc, scale = self._distribution.fit((x - centre) / spread, **held)
        except (ValueError, RuntimeError):
            return None
        return (*shapes, centre + spread * loc, spread * scale)


class FunctionFamily(Family):
    """Functions of ``(x, parameter, ...)`` under the keys "d", "p", "q" and "m", as in R."""

    built_in = unimodal = False

    def __init__(self, given: Mapping[str, Any], named: Collection[str], discrete: bool) -> None:
        self._functions: dict[str, Callable[..., Any]] = {
            key: value for key, value in given.items() if key != "name"
        }
        for key, function in self._functions.items():
            if key not in _ROLES or not callable(function):
                raise InputError(
                    f"distr may hold a 'name' and functions under {listing(_ROLES)}, "
                    f"but {key!r} holds {function!r}."
                )
        density = self._function("d")
        self.name = str(given.get("name", getattr(density, "__name__", "custom")))
        self.name = "custom" if self.name == "<lambda>" else self.name
        self.discrete = discrete
        try:
            arguments = list(inspect.signature(density).parameters.values())[1:]
        except ValueError:
            raise InputError("Write the density as a function of (x, parameter, ...).") from None
        # A parameter with a default that the user does not name is left to that default.
        names = [a.name for a in arguments if a.name in named or a.default is a.empty]
        if any(a.kind in (a.VAR_KEYWORD, a.VAR_POSITIONAL) for a in arguments):
            names = list(named)
        self.parameters = tuple(map(Parameter, names))

    def _function(self, key: str) -> Callable[..., Any]:
        if key not in self._functions:
            raise InputError(f"This needs the {_ROLES[key]}. Add it to distr under {key!r}.")
        return self._functions[key]

    def _call(self, key: str, x: Any, values: Values) -> Floats:
        function = self._function(key)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = function(np.copy(x), **dict(zip(self.names, values, strict=True)))
        except (ArithmeticError, ValueError):  # the way that ``math`` rejects a parameter
            return np.full(np.shape(x), np.nan)
        except TypeError as error:
            raise InputError(
                f"The {_ROLES[key]} must take an array and then {listing(self.names)}: {error}."
            ) from error
        if np.shape(found) != np.shape(x):
            raise InputError(f"The {_ROLES[key]} must return one number for each that it gets.")
        return np.array(found, dtype=float)

    def log_density(self, x: Floats, values: Values) -> Floats:
        return np.log(self._call("d", x, values))

    def cdf(self, x: Floats, values: Values) -> Floats:
        found = np.where(np.isinf(x), x > 0, self._call("p", x, values))
        return np.where((found < -1e-12) | (found > 1 + 1e-12), np.nan, np.clip(found, 0, 1))

    def log_cdf(self, x: Floats, values: Values) -> Floats:
        return np.log(self.cdf(x, values))

    def log_sf(self, x: Floats, values: Values) -> Floats:
        return np.log1p(-self.cdf(x, values))

    def quantile(self, p: Floats, values: Values) -> Floats:
        if "q" in self._functions:
            return self._call("q", p, values)
        if self.discrete:
            found = first_count_reaching(lambda k: self.cdf(k, values), p)
            return np.where(p == 1, np.inf, found)
        # Bisection on the ranks of the floating-point numbers needs no scale to start from.
        # Searching the positive side first suits functions that are not defined below zero.
        sign = np.where(self.cdf(np.full(1, np.finfo(float).tiny), values) > p, -1.0, 1.0)
        low, high = np.zeros(len(p), np.int64), np.full(len(p), np.float64(1e300).view(np.int64))
        for _ in range(63):
            middle = low + (high - low) // 2
            further = sign * (self.cdf(sign * middle.view(float), values) - p) < 0
            low, high = np.where(further, middle, low), np.where(further, high, middle)
        return np.where((p > 0) & (p < 1), sign * high.view(float), math.nan)

    def moment(self, order: float, values: Values) -> float:
        return float(self._call("m", order, values))

    def start(self, sample: Sample, fixed: Mapping[str, float]) -> None:
        return None
