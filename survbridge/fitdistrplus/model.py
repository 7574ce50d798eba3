"""A family with some parameters fixed and the rest bounded, and the coordinates of its search."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import as_time, number, vector
from survbridge.arrays import Floats
from survbridge.errors import InputError, listing, warn
from survbridge.fitdistrplus.families import family_of
from survbridge.fitdistrplus.families.base import Distribution, Family, Parameter, Values
from survbridge.fitdistrplus.families.custom import SciPyFamily

_NO_TIMES = ("rate", "shape", "shape1", "shape2", "meanlog", "sdlog", "prob", "size")


@dataclass(frozen=True, eq=False)
class Model:
    """``free`` lists the parameters to estimate, in the order of the estimate, with their bounds.

    ``start`` holds the user's starting values, if any.
    """

    family: Family
    free: tuple[Parameter, ...]
    fixed: Mapping[str, float]
    start: Mapping[str, float] | None = None

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.free]

    @cached_property
    def places(self) -> list[int]:
        """Where each free parameter stands among the family's."""
        return [self.family.names.index(name) for name in self.names]

    @cached_property
    def walls(self) -> list[tuple[str, float]]:
        """The user's bounds inside a parameter's own range, on which an estimate may lie."""
        own = [self.family.parameters[place] for place in self.places]
        return [
            (bounded.name, bound)
            for bounded, natural in zip(self.free, own, strict=True)
            for bound in (bounded.low, bounded.high)
            if natural.low < bound < natural.high
        ]

    @property
    def unbounded(self) -> Model:
        """This model without the user's bounds, which do not affect an estimate inside them."""
        return replace(self, free=tuple(self.family.parameters[place] for place in self.places))

    def values(self, estimate: Any) -> Values:
        """Return every parameter of the family, given the free ones."""
        values = np.array([self.fixed.get(name, np.nan) for name in self.family.names])
        values[self.places] = estimate
        return values

    def allows(self, estimate: Floats) -> bool:
        return all(p.low <= value <= p.high for p, value in zip(self.free, estimate, strict=True))

    def holding(self, name: str, value: float) -> Model:
        """Return this model with one more parameter fixed."""
        free = tuple(parameter for parameter in self.free if parameter.name != name)
        return replace(self, free=free, fixed={**self.fixed, name: value})

    def starting_at(self, estimate: Floats) -> Model:
        return replace(self, start=dict(zip(self.names, estimate, strict=True)))


class Coordinates:
    """Unbounded coordinates that are zero at a starting point, and free of the data's units."""

    def __init__(self, model: Model, start: Floats, units: Floats) -> None:
        self._places, self._values = model.places, model.values(start)
        self._axes = [_Axis(*parts) for parts in zip(model.free, start, units, strict=True)]
        self.origin = np.zeros(len(start))

    def values(self, point: Floats) -> Values:
        """Return every parameter of the family at ``point``."""
        values = self._values.copy()
        for place, axis, u in zip(self._places, self._axes, point, strict=True):
            values[place] = axis.value(u)
        return values

    def slopes(self, values: Values) -> Floats:
        """Return the first and the second derivatives of the free parameters, as two rows."""
        pairs = zip(self._axes, self._places, strict=True)
        return np.array([axis.slopes(values[place]) for axis, place in pairs]).T


class _Axis:
    """A logit between two bounds, a logarithm from one bound, or else a linear scale."""

    def __init__(self, parameter: Parameter, start: float, unit: float) -> None:
        self.low, self.high, self.start, self.unit = parameter.low, parameter.high, start, unit
        self.bounds = [bound for bound in (self.low, self.high) if math.isfinite(bound)]
        if len(self.bounds) == 2:
            self.shift = np.log((start - self.low) / (self.high - start))

    def value(self, u: float) -> float:
        if len(self.bounds) == 2:
            return self.low + (self.high - self.low) * special.expit(u + self.shift)
        if self.bounds:
            return self.bounds[0] + (self.start - self.bounds[0]) * np.exp(u)
        return self.start + self.unit * u

    def slopes(self, value: float) -> tuple[float, float]:
        if len(self.bounds) == 2:
            share = (value - self.low) / (self.high - self.low)
            return share * (self.high - value), share * (self.high - value) * (1 - 2 * share)
        if self.bounds:
            return value - self.bounds[0], value - self.bounds[0]
        return self.unit, 0.0


def parameter_values(
    what: str, given: Any, in_days: bool, data: Any = None
) -> dict[str, float] | None:
    """Read ``start`` or ``fix_arg``: numbers by name, or a function of the data that gives them."""
    if callable(given):
        given = given(data)
    if given is None:
        return None
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{what} must be a dict such as {{'shape': 1}}, not {given!r}.")
    return {
        str(name): number(f"{what}[{name!r}]", v)
        for name, v in _in_days(what, given, in_days).items()
    } or None


def _in_days(what: str, given: Any, in_days: bool) -> dict[Any, Any]:
    """Turn durations into days, but leave them to be refused where a parameter is no time."""
    return {
        name: value if name in _NO_TIMES else as_time(f"{what}[{name!r}]", value, in_days)
        for name, value in given.items()
    }


def build_model(
    distr: Any,
    start: Mapping[str, float] | None,
    fix_arg: Mapping[str, float] | None,
    lower: Any = None,
    upper: Any = None,
    discrete: bool = False,
) -> Model:
    """Check the user's description of a model."""
    fixed = dict(fix_arg or {})
    family = family_of(distr, [*(start or {}), *fixed], discrete)
    require_apart("start", start or {}, fixed)
    require_size(family, fixed)
    require_in_range(family, "start", start or {})
    require_in_range(family, "fix_arg", fixed)
    fixed |= _left_at_defaults(family, start, fixed)
    names = list(start or [name for name in family.names if name not in fixed])
    if not names:
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    lows = _bounds("lower", lower, names, -math.inf)
    highs = _bounds("upper", upper, names, math.inf)
    free = []
    for name, low, high in zip(names, lows, highs, strict=True):
        own = family.parameters[family.names.index(name)]
        free.append(replace(own, low=max(low, own.low), high=min(high, own.high)))
        if not free[-1].low < free[-1].high:
            raise InputError(
                f"The bounds {low:g} and {high:g} leave no room for {name!r}. "
                "To hold it at one value, use fix_arg."
            )
        if start and not low <= start[name] <= high:
            raise InputError(f"start[{name!r}] is {start[name]:g}, outside [{low:g}, {high:g}].")
    return Model(family, tuple(free), fixed, start)


def require_apart(what: str, names: Iterable[str], fixed: Mapping[str, float]) -> None:
    """Refuse a parameter that is to vary and is fixed too."""
    if both := [name for name in names if name in fixed]:
        raise InputError(f"{both[0]!r} is in both {what} and fix_arg. Remove it from one.")


def require_size(family: Family, fixed: Mapping[str, float]) -> None:
    """Refuse a binomial distribution whose size is not known."""
    if family.built_in and family.name == "binom" and not fixed.get("size", 0.5).is_integer():
        raise InputError("The binomial size must be a known whole number: fix_arg={'size': 10}.")


def require_in_range(family: Family, what: str, given: Mapping[str, float]) -> None:
    """Refuse a value that no member of the family has."""
    for p in family.parameters:
        if p.name in given and not p.low < given[p.name] < p.high:
            rule = "be positive" if p.high == math.inf else f"lie between {p.low:g} and {p.high:g}"
            raise InputError(f"{what}[{p.name!r}] must {rule}, not {given[p.name]:g}.")


def member_of(
    family: Family, what: str, given: Mapping[str, float], varying: Sequence[str] = ()
) -> Distribution:
    """Complete the ``given`` parameters by their defaults. Those that are ``varying`` are NaN."""
    require_in_range(family, what, given)
    known = {**given, **dict.fromkeys(varying, np.nan)}
    values = [known.get(parameter.name, parameter.default) for parameter in family.parameters]
    if None in values:
        raise InputError(f"{what} needs a value for {family.names[values.index(None)]!r}.")
    return Distribution(family, np.array(values, dtype=float))


def _left_at_defaults(
    family: Family, start: Mapping[str, float] | None, fixed: Mapping[str, float]
) -> dict[str, float]:
    """As in R, a parameter that ``start`` leaves out keeps the default of the density function."""
    if start is None:
        anchored = isinstance(family, SciPyFamily) and not family.slides and "loc" not in fixed
        return {"loc": 0.0} if anchored else {}
    held = {}
    for parameter in family.parameters:
        if parameter.name not in start and parameter.name not in fixed:
            if parameter.default is None:
                raise InputError(f"{parameter.name!r} needs a value in start or in fix_arg.")
            held[parameter.name] = float(parameter.default)
    for name, value in held.items():
        if family.built_in:
            warn(f"start has no value for {name!r}, so as in R it stays at its default, {value:g}.")
    return held


def by_name(given: Any) -> dict[Any, Any] | None:
    """Return bounds that are given by name, as a dict or a labelled Series; else None."""
    labelled = isinstance(given, pd.Series) and any(isinstance(key, str) for key in given.index)
    return dict(given) if labelled or isinstance(given, Mapping) else None


def bounds_in_days(what: str, given: Any, in_days: bool) -> Any:
    """Turn the durations among the bounds into days."""
    named = by_name(given)
    return as_time(what, given, in_days) if named is None else _in_days(what, named, in_days)


def _bounds(what: str, given: Any, names: list[str], absent: float) -> Floats:
    if (named := by_name(given)) is not None:
        if unknown := [name for name in named if name not in names]:
            raise InputError(f"{what} names {unknown[0]!r}, but {listing(names)} are estimated.")
        given = [named.get(name, absent) for name in names]
    bounds = vector(what, absent if given is None else given, finite=False)
    if len(bounds) not in (1, len(names)) or np.isnan(bounds).any():
        raise InputError(f"{what} must be one number, or one for each of {listing(names)}.")
    return np.broadcast_to(bounds, len(names))
