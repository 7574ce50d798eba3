"""The components of a fitted distribution, from which its limits, lives and plots are computed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from survbridge.arrays import Floats
from survbridge.fitdistrplus.families.base import Distribution
from survbridge.fitdistrplus.methods import Method
from survbridge.fitdistrplus.model import Model
from survbridge.fitdistrplus.sample import Sample
from survbridge.results.base import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistributionState(Fit):
    """What a fit holds. ``FittedDistribution`` adds the methods."""

    _censored: ClassVar[bool]

    estimate: pd.Series
    method: str
    sd: pd.Series | None
    cor: pd.DataFrame | None
    loglik: float
    aic: float
    bic: float
    n: int
    distname: str
    fix_arg: dict[str, float] | None
    dots: dict[str, Any] | None
    convergence: int
    converged: bool
    discrete: bool
    weights: Floats | None
    _vcov: pd.DataFrame | None
    _model: Model
    _method: Method
    _sample: Sample
    _fix_arg_fun: Callable[..., Any] | None
    _note: str
    _regular: bool  # the optimum is a smooth one inside the bounds

    @property
    def _is_searched(self) -> bool:
        """Whether the estimate comes from a search in R, and not from a formula."""
        plain = not self._censored and not self._model.walls
        by_range = self.distname == "unif" and self.method == "mle" and plain
        return not self._method.by_formula and not by_range

    @property
    def _distribution(self) -> Distribution:
        return Distribution(self._model.family, self._model.values(self.estimate.to_numpy()))

    @property
    def _has_errors(self) -> bool:
        return self.sd is not None and not self.sd.isna().any()
