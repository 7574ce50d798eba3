"""The families of distributions that can be fitted, under R's names and parameters."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from survbridge.errors import InputError, UnsupportedError, listing, suggest
from survbridge.fitdistrplus.families import continuous, counts, location_scale
from survbridge.fitdistrplus.families.base import Family
from survbridge.fitdistrplus.families.custom import FunctionFamily, SciPyFamily

# Where R has two sets of parameters, the first is the one that it estimates by default.
BUILT_IN: dict[str, tuple[Family, ...]] = {
    "exp": (location_scale.Exponential(),),
    "weibull": (location_scale.Weibull(),),
    "gamma": (continuous.Gamma(), continuous.GammaByScale()),
    "lnorm": (location_scale.LogNormal(),),
    "norm": (location_scale.Normal(),),
    "logis": (location_scale.Logistic(),),
    "llogis": (location_scale.LogLogistic(), location_scale.LogLogisticByRate()),
    "cauchy": (location_scale.Cauchy(),),
    "beta": (continuous.Beta(),),
    "unif": (continuous.Uniform(),),
    "pois": (counts.Poisson(),),
    "nbinom": (counts.NegativeBinomial(), counts.NegativeBinomialByProbability()),
    "geom": (counts.Geometric(),),
    "binom": (counts.Binomial(),),
}


def family_of(distr: Any, named: Collection[str], discrete: bool = False) -> Family:
    """Return the family that ``distr`` stands for, with the parameters that the user ``named``."""
    family = _find(distr, named, discrete)
    for name in named:
        if name not in family.names:
            raise InputError(
                f"The parameters of the {family.name} distribution are {listing(family.names)}; "
                f"{name!r} is not one.{suggest(name, family.names)}"
            )
    return family


def _find(distr: Any, named: Collection[str], discrete: bool) -> Family:
    if isinstance(distr, str):
        if distr == "weibull3":
            raise UnsupportedError("For the three-parameter Weibull, use reliability.weibull3().")
        if distr not in BUILT_IN:
            raise UnsupportedError(
                f"There is no built-in distribution {distr!r}.{suggest(distr, BUILT_IN)} They are "
                f"{listing(BUILT_IN, len(BUILT_IN))}. For another, pass a SciPy distribution, or "
                "{'d': density, 'p': cdf}."
            )
        return max(BUILT_IN[distr], key=lambda family: len(set(named) & set(family.names)))
    if hasattr(distr, "shapes") and hasattr(distr, "logcdf"):
        return SciPyFamily(distr)
    if isinstance(distr, Mapping):
        return FunctionFamily(distr, named, discrete)
    if isinstance(distr, tuple | list) and 0 < len(distr) <= 3:
        return FunctionFamily(dict(zip("dpq", distr, strict=False)), named, discrete)
    if callable(distr):
        return FunctionFamily({"d": distr}, named, discrete)
    raise InputError(
        "distr must be a name such as 'weibull', a SciPy distribution without its parameters, or "
        f"{{'d': density, 'p': cdf}}, not {type(distr).__name__}."
    )
