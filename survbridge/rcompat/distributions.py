"""Distributions with a shape or spread of 0, which R takes as a point mass and SciPy as NaN."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from survbridge.errors import UnsupportedError

# By SciPy's name, the places of the parameters that may be 0.
MAY_VANISH = {
    "norm": (1,),
    "lognorm": (0,),
    "gamma": (0,),
    "chi2": (0,),
    "beta": (0, 1),
    "logistic": (1,),
    "cauchy": (1,),
    "uniform": (1,),
}


def point_mass(function: Any) -> Callable[..., Any]:
    """Extend a method of a SciPy distribution to a shape, ``df`` or ``sd`` of 0, as R does.

    >>> from scipy import stats
    >>> float(point_mass(stats.beta.ppf)(0.975, 11, 0))
    1.0
    """
    family, method = function.__self__.name, function.__name__

    def extended(*arguments: Any) -> Any:
        x, *parameters = np.broadcast_arrays(*(np.asarray(a, dtype=float) for a in arguments))
        zeros = {place: parameters[place] == 0 for place in MAY_VANISH[family]}
        count = sum(zero.astype(int) for zero in zeros.values())
        if not np.any(count):
            return function(x, *parameters)
        if family in ("logistic", "cauchy", "uniform") or np.any(count > 1):
            raise UnsupportedError(f"The {family} distribution needs a scale or shape above 0.")
        if family == "beta" and method.endswith(("cdf", "sf")) and method != "isf":
            _refuse_upper_end(x, zeros[1])
        point = _point(family, parameters)
        # With 1 for 0, SciPy still gives the ends of the support, and NaN for other bad input.
        for place, zero in zeros.items():
            parameters[place] = np.where(zero, 1.0, parameters[place])
        usual = function(x, *parameters)
        limit = _limit(family, method, x, point, usual)
        return np.where((count > 0) & ~np.isnan(usual), limit, usual)[()]

    return extended


def _refuse_upper_end(x: np.ndarray, zero: np.ndarray) -> None:
    if np.any(zero & (x >= 1)):
        raise UnsupportedError("pbeta(1, a, 0) is 1, but 0 in R 4.2. Use a shape above 0.")


def _point(family: str, parameters: list[np.ndarray]) -> Any:
    if family == "beta":
        return np.where(parameters[1] == 0, 1.0, 0.0)
    return parameters[0] if family == "norm" else parameters[2] if family == "lognorm" else 0.0


def _limit(family: str, method: str, x: np.ndarray, point: Any, usual: Any) -> np.ndarray:
    if method in ("ppf", "isf"):
        return np.where((x > 0) & (x < 1), point, usual)
    if method.endswith("pdf"):
        values = np.where(x == point, np.inf, 0.0)
    else:
        # R gives no probability to 0 itself where the support starts there.
        reached = (x >= point) & ((x > 0) | (family == "norm"))
        values = np.where(reached == method.endswith("cdf"), 1.0, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(values) if method.startswith("log") else values
