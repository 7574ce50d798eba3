"""The likelihood-ratio test that the stress levels of an accelerated test share one shape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arrays import Integers
from survbridge.errors import InputError
from survbridge.life.model import Conditions, TooManyConditions, Units
from survbridge.life.settings import tested_settings
from survbridge.results.base import Result
from survbridge.results.printing import format_number, format_table, wrap_notes
from survbridge.survival.aft.fitting import Control, Estimate
from survbridge.survival.aft.life import RegressionLife

_ENOUGH_FAILURES = 10  # at each level, for the chi-squared approximation to hold


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EqualShapes(Result):
    """The result of ``equal_shapes_test``.

    The shape is 1 / scale for the Weibull and the log-logistic, and else the scale itself.

    Attributes
    ----------
    chisq, df, p_value
        The likelihood-ratio statistic, its degrees of freedom and its p-value.
    common_shape : float
        The one shape of the levels in the test, each with a life of its own.
    levels : pandas.DataFrame
        The stresses, ``units`` and ``failures`` of each level, and its own ``shape`` with 95% Wald
        limits. These are NaN for a level that is left out.
    caution : str
        Which levels were left out, and whether the others have few failures.
    """

    chisq: float
    df: int
    p_value: float
    common_shape: float
    levels: pd.DataFrame
    caution: str | None

    def to_frame(self) -> pd.DataFrame:
        """Return the test as one row: common_shape, chisq, df and p_value."""
        names = ("common_shape", "chisq", "df", "p_value")
        return pd.DataFrame({name: [getattr(self, name)] for name in names})

    def _describe(self) -> str:
        lines = [
            "Likelihood-ratio test of equal shapes",
            format_table(self.levels, 4, row_names=False),
            f"Common shape = {format_number(self.common_shape, 4)}",
            f"Chisq = {format_number(self.chisq, 4)} on {self.df} degrees of freedom, "
            f"p = {format_number(self.p_value, 3)}",
            *wrap_notes(self.caution),
        ]
        return "\n".join(lines)


def equal_shapes(model: RegressionLife) -> EqualShapes:
    """See ``AcceleratedMethods.equal_shapes_test``."""
    if model.spec.fixed_scale:
        raise InputError("The fit's shape is fixed, so there is none to test. Fit a Weibull.")
    if model.fit.naive_var is not None:
        raise InputError("The fit has a robust variance, so a likelihood ratio is not valid.")
    try:
        table, groups = tested_settings(model.frame)
    except TooManyConditions:
        raise InputError(
            "The rows do not fall into a few stress levels. Fit the nominal stresses alone."
        ) from None
    labels = Conditions(table, [None] * len(table)).labels()
    units = [model.units[rows] for rows in groups]
    used = [k for k, level in enumerate(units) if _has_shape(level)]
    if len(used) < 2:
        raise InputError(
            "The test needs two or more stress levels with a shape of their own, which takes at "
            f"least two failures and some spread. There {'is one' if used else 'are none'}."
        )
    own = [_fit(model, [groups[k]], labels[k]) for k in used]
    common = _fit(model, [groups[k] for k in used], "the levels together")
    chisq = max(2 * (sum(fit.log_likelihood for fit in own) - common.log_likelihood), 0.0)
    sign = -1 if model.name in ("weibull", "loglogistic") else 1
    shapes = np.full((len(groups), 3), np.nan)
    for k, fit in zip(used, own, strict=True):
        margin = special.ndtri(0.975) * np.sqrt(fit.variance[-1, -1])
        shapes[k] = np.exp(sign * fit.parameters[-1] + margin * np.array([0, -1, 1]))
    columns = {
        "units": [level.weights.sum() for level in units],
        "failures": [level.failures for level in units],
        **dict(zip(("shape", "lower", "upper"), shapes.T, strict=True)),
    }
    notes = []
    if left_out := [label for k, label in enumerate(labels) if k not in used]:
        notes.append(f"Left out, with too few failures for a shape: {'; '.join(left_out)}.")
    if min(units[k].failures for k in used) < _ENOUGH_FAILURES:
        notes.append("With so few failures at a level, the p-value tends to be too small.")
    return EqualShapes(
        chisq=float(chisq),
        df=len(used) - 1,
        p_value=float(special.chdtrc(len(used) - 1, chisq)),
        common_shape=float(np.exp(sign * common.parameters[-1])),
        levels=table.rename(columns={name: f"{name}.1" for name in columns}).assign(**columns),
        caution="\n".join(notes) or None,
    )


def _has_shape(level: Units) -> bool:
    """If one time suits every row, the likelihood is highest with no spread at all."""
    return level.failures >= 2 and bool(level.left.max() > level.right.min())


def _fit(model: RegressionLife, groups: Sequence[Integers], label: str) -> Estimate:
    """Fit one shape, and a life for each group of rows."""
    rows, whole = np.concatenate(groups), model.spec.observations(model.frame)
    part: Any = {k: v[rows] for k, v in vars(whole).items() if isinstance(v, np.ndarray)}
    data = replace(whole, **part | {"stratum": None, "strata": 1, "log_slope": 0.0})
    x = np.eye(len(groups)).repeat(list(map(len, groups)), axis=0)
    x[:, 0] = 1
    spec = replace(model.spec, control=Control(iter_max=200))
    found = spec.fit(data, np.asfortranarray(x), True)
    if not found.levelled or found.unsettled.any():
        raise InputError(
            f"The data do not determine a shape for {label}. Fit without that level to test the "
            "others."
        )
    return found
