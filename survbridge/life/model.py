"""What a fit supplies, so that it can have the methods of life data analysis."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, listening
from survbridge.life.lifetimes import Lifetime
from survbridge.numerics.newton import Objective


@dataclass(frozen=True, eq=False)
class Units:
    """Rows that failed in (``left``, ``right``], each standing for ``weights`` units.

    The ends are equal for an exact time, and infinite where open. ``entry`` is the age at which a
    row came under observation, or None if all were watched from the start.
    """

    left: Floats
    right: Floats
    weights: Floats
    entry: Floats | None = None

    def __getitem__(self, rows: Any) -> Units:
        entry = None if self.entry is None else self.entry[rows]
        return Units(self.left[rows], self.right[rows], self.weights[rows], entry)

    @property
    def failures(self) -> float:
        return float(self.weights[self.right < np.inf].sum())


@dataclass(frozen=True, eq=False)
class Condition:
    """One setting of the covariates.

    ``life(point)`` is its distribution at a point of the model's parameters. That depends on the
    point only through ``along @ point``, if ``along`` is given. ``rows`` are the positions of the
    units that were tested at this setting.
    """

    life: Callable[[Floats], Lifetime]
    along: Floats | None = None
    rows: Integers | None = None


@dataclass(frozen=True, eq=False)
class Conditions:
    """Settings of the covariates, each a row of ``table``. An incomplete one is None."""

    table: pd.DataFrame
    each: Sequence[Condition | None]

    def labels(self) -> list[str]:
        """Return labels such as ``temp=150, volts=200``."""
        columns = [
            [f"{name}={v:.7g}" if isinstance(v, float) else f"{name}={v}" for v in column]
            for name, column in self.table.items()
        ]
        return [", ".join(column[k] for column in columns) for k in range(len(self.each))]


class LifeModel:
    """A fitted model of lives. A *point* holds its free parameters, on scales with no bounds.

    Attributes
    ----------
    name : of the distribution: "weibull", "lognormal", "exponential", "rayleigh", "loglogistic",
        "normal", "logistic", "extreme", or any other
    support : the least and greatest lives that any point allows
    estimate, variance : the fitted point, and its variance if there is one
    derivatives : gives the log-likelihood, its gradient and the information, if they are known
    spread : if a point is made of locations and one log(scale), the place of that
    in_days : whether the times are known to be days
    failure : why the estimates mean nothing, if the fit did not converge
    no_limits, no_likelihood, no_wald : why there are no limits at all, or none of one kind
    region : has the ``limit`` of a ``Surface``, if the likelihood needs a search of its own
    cautions : what else the reader of any limits must know
    """

    name: str
    support: tuple[float, float]
    estimate: Floats
    variance: Floats
    derivatives: Objective | None = None
    spread: int | None = None
    in_days = False
    region: Any = None
    failure = no_limits = no_likelihood = no_wald = ""
    cautions: Sequence[str] = ()

    @property
    def units(self) -> Units:
        """The rows of the fit."""
        raise NotImplementedError

    def log_likelihood(self, point: Floats) -> float:
        """Return the fit's own log-likelihood, but for any constant."""
        raise NotImplementedError

    def life(self, point: Floats) -> Lifetime:
        """Return the distribution at a point. A model with covariates has ``conditions``."""
        raise NotImplementedError

    def conditions(self, newdata: Any = None) -> Conditions:
        """Return the settings in ``newdata``, or else those that were tested."""
        if newdata is not None:
            raise InputError("This fit has no covariates, so it takes no newdata.")
        everything = Condition(self.life, rows=np.arange(len(self.units.left)))
        return Conditions(pd.DataFrame(index=range(1)), [everything])

    def remarked(self, newdata: Any) -> tuple[Conditions, list[str]]:
        """Return ``conditions``, and hold back their warnings for a result that keeps them."""
        with listening() as heard, warnings.catch_warnings(action="ignore"):
            return self.conditions(newdata), heard

    def weibull_in_r(self, life: Any) -> dict[str, float]:
        """Return R's names and values for the shape and the characteristic life of a Weibull."""
        return {"shape": 1 / life.scale, "scale": float(np.exp(life.location))}


class TooManyConditions(InputError):
    """The rows of a fit do not fall into a few groups."""
