"""What ``survreg`` and ``coxph`` share: R's generics, tables, control and warnings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, number, probability, strict
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import (
    ConvergenceWarning,
    InputError,
    UnsupportedError,
    listing,
    suggest,
    warn,
)
from survbridge.frame.bases import Basis
from survbridge.frame.model_frame import ModelFrame
from survbridge.frame.surv import Surv
from survbridge.frame.table import to_vector
from survbridge.frame.values import Coded, Factor, Logical, as_factor, missing
from survbridge.results.base import Fit, Result
from survbridge.results.printing import format_number, format_numbers, format_table

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Fit):
    """A fitted regression. A subclass defines ``_likelihood``.

    A coefficient whose column is a combination of earlier ones is NaN, and its variance is 0.
    ``var`` starts with the rows of ``coefficients``; ``_parameter_names`` labels all its rows.
    """

    coefficients: pd.Series
    var: Floats

    def _likelihood(self) -> tuple[float, int, int]:
        """Return the log-likelihood, its degrees of freedom, and the sample size for BIC."""
        raise NotImplementedError

    def _parameter_names(self) -> list[str]:
        return list(self.coefficients.index)

    @strict
    def coef(self, complete: bool = True) -> pd.Series:
        """Return the coefficients; without those that are NaN if ``complete`` is false."""
        return self.coefficients if flag("complete", complete) else self.coefficients.dropna()

    @strict
    def vcov(self, complete: bool = True) -> pd.DataFrame:
        """Return ``var`` with its labels; without NaN coefficients if ``complete`` is false."""
        names = self._parameter_names()
        keep = np.ones(len(names), dtype=bool)
        if not flag("complete", complete):
            keep[: len(self.coefficients)] = self.coefficients.notna()
        return pd.DataFrame(self.var, index=names, columns=names, copy=True).loc[keep, keep]

    @strict
    def confint(self, parm: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Return Wald limits of the coefficients in ``parm`` (names, or positions from 0)."""
        tail = (1 - probability("level", level)) / 2
        estimate = self.coefficients
        margin = -special.ndtri(tail) * np.sqrt(self.var.diagonal()[: len(estimate)])
        labels = [f"{text} %" for text in _percentages([tail, 1 - tail])]
        limits = pd.concat([estimate - margin, estimate + margin], axis=1).set_axis(labels, axis=1)
        return limits.iloc[positions("parm", parm, list(estimate.index))]

    @strict
    def logLik(self) -> float:
        """Return the maximised log-likelihood."""
        return float(self._likelihood()[0])

    @strict
    def nobs(self) -> int:
        """Return the sample size that ``BIC`` uses."""
        return int(self._likelihood()[2])

    @strict
    def AIC(self, k: float = 2) -> float:
        """Return -2 log L + k df."""
        value, df, _ = self._likelihood()
        return float(-2 * value + number("k", k) * df)

    @strict
    def BIC(self) -> float:
        """Return -2 log L + df log(nobs)."""
        return self.AIC(math.log(self.nobs())) if self.nobs() else math.nan

    @strict
    def extractAIC(self, k: float = 2) -> Floats:
        """Return the degrees of freedom and the AIC."""
        return np.array([self._likelihood()[1], self.AIC(k)])


def _percentages(shares: Sequence[float]) -> list[str]:
    texts = [np.format_float_positional(float(f"{100 * share:.3g}")) for share in shares]
    decimals = max(len(text.partition(".")[2]) for text in texts)
    return [f"{100 * share:.{decimals}f}" for share in shares]


def positions(argument: str, wanted: Any, names: Sequence[str]) -> list[int]:
    """Find names, or positions from 0, among ``names``. None stands for all of them."""
    if wanted is None:
        return list(range(len(names)))
    found = []
    for item in wanted if np.ndim(wanted) or isinstance(wanted, range) else [wanted]:
        counted = isinstance(item, int | np.integer) and not isinstance(item, bool)
        if counted and 0 <= item < len(names):
            found.append(int(item))
        elif isinstance(item, str) and item in names:
            found.append(names.index(item))
        else:
            raise InputError(
                f"{argument} must be among {listing(names)}, or a position from 0, not {item!r}."
                + suggest(str(item), names)
            )
    return found


def wald_table(estimate: pd.Series, variance: Floats) -> pd.DataFrame:
    """Return a tidy table: term, estimate, std_error, statistic, p_value, conf_low, conf_high."""
    value, error = estimate.to_numpy(), np.sqrt(variance.diagonal())
    with np.errstate(all="ignore"):
        statistic = value / error
    margin = special.ndtri(0.975) * error
    return pd.DataFrame(
        {
            "term": estimate.index,
            "estimate": value,
            "std_error": error,
            "statistic": statistic,
            "p_value": 2 * special.ndtr(-np.abs(statistic)),
            "conf_low": value - margin,
            "conf_high": value + margin,
        }
    )


def format_p_values(values: Any, digits: int, smallest: float = _EPSILON) -> list[str]:
    """R's ``format.pval`` of a column: small and large values each share a notation."""
    values = np.asarray(values, dtype=float)
    texts = np.full(len(values), "NA", dtype=object)
    with np.errstate(all="ignore"):
        exponent = np.floor(np.log10(values))
    fixed = (exponent >= -3) | ((exponent == -4) & (digits > 1))
    for group in (fixed & (values >= smallest), ~fixed & (values >= smallest)):
        texts[group] = format_numbers(values[group], digits)
    widest = max(map(len, texts[values >= smallest]), default=0)
    places = max(1, min(digits - 2, widest - 7) if widest else digits - 2)
    gap = " " if (widest > 6 if widest else places > 1) or places > 1 else ""
    texts[values < smallest] = f"<{gap}{format_number(smallest, places)}"
    return list(texts)


def format_coefficients(
    table: pd.DataFrame,
    digits: int = 4,
    *,
    estimates: Sequence[str] = (),
    statistics: Sequence[str] = (),
    stars: bool = False,
    blank: bool = False,
) -> str:
    """Print a table as R's ``printCoefmat`` does. Its last column holds the p-values.

    The columns ``estimates`` (coefficients and errors) share their decimals, ``statistics`` are
    rounded to one digit fewer, and ``blank`` leaves missing values empty.
    """
    shown: dict[Any, Any] = {}
    test_digits = max(1, min(5, digits - 1))
    block = table[list(estimates)].to_numpy(float)
    sizes = np.abs(block[np.isfinite(block) & (block != 0)])
    decimals = max(1, digits - 1 - int(np.floor(np.log10(sizes.min())))) if sizes.size else 1
    together = np.reshape(format_numbers(_rounded(block.ravel(), decimals), digits), block.shape)
    for name, column in table.items():
        if name in estimates:
            shown[name] = list(together[:, list(estimates).index(name)])
        elif name in statistics:
            shown[name] = format_numbers(_rounded(column, test_digits), digits)
        elif _holds_p_values(name):
            shown[name] = format_p_values(column, test_digits)
        else:
            shown[name] = format_numbers(column, digits) if column.dtype.kind in "fi" else column
        if blank:
            shown[name] = np.where(column.isna(), "", shown[name])
    legend = ""
    if stars and _holds_p_values(table.columns[-1]) and (table.iloc[:, -1] < 0.1).any():
        marks = np.array(["***", "** ", "*  ", ".  ", "   "])
        shown[""] = marks[np.searchsorted([0.001, 0.01, 0.05, 0.1], table.iloc[:, -1])]
        legend = "\n---\nSignif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"
    return format_table(pd.DataFrame(shown, index=table.index)) + legend


def _holds_p_values(name: object) -> bool:
    return name == "p" or str(name).startswith("Pr(")


def _rounded(values: Any, decimals: int) -> list[float]:
    return [round(float(value), decimals) for value in values]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Anova(Result):
    """Likelihood-ratio tests between models. ``table`` has R's rows and columns."""

    table: pd.DataFrame
    heading: str

    def to_frame(self) -> pd.DataFrame:
        """Return ``table``, with its row labels as the column ``term``."""
        return self.table.rename_axis("term").reset_index()

    def _describe(self) -> str:
        table = self.table
        statistics = [name for name in table if name in ("Deviance", "Chisq")]
        body = format_coefficients(table, 5, statistics=statistics, stars=True, blank=True)
        return f"{self.heading}\n{body}"


def likelihood_ratios(
    log_likelihoods: Sequence[float], dfs: Sequence[float]
) -> tuple[Floats, Floats, Floats]:
    """Compare each model with the one before: twice the gain, the added df, and the p-value.

    The first two keep their signs. There is no p-value where the df do not change, or where the
    larger model fits worse, which nested models cannot.
    """
    values = np.asarray(log_likelihoods, dtype=float)
    gain = 2 * np.diff(values, prepend=np.nan)
    added = np.diff(np.asarray(dfs, dtype=float), prepend=np.nan)
    statistic = gain * np.sign(added)
    testable = (added != 0) & (statistic > -1e-9 * (1 + np.abs(values)))
    return gain, added, np.where(testable, special.chdtrc(abs(added), statistic.clip(0)), np.nan)


def check_comparable(fits: Sequence[Any]) -> None:
    """Refuse an ``anova`` of fits of different kinds, responses or rows. Each has a ``_frame``."""
    first = fits[0]._frame
    for place, fit in enumerate(fits[1:], 2):
        if type(fit) is not type(fits[0]):
            raise InputError(
                f"anova() compares {fits[0].call.function}() fits, "
                f"but model {place} is a {type(fit).__name__}."
            )
        if len(fit._frame) != len(first):
            raise InputError(
                f"anova() needs fits to the same rows, but model 1 has {len(first)} and model "
                f"{place} has {len(fit._frame)}. Drop the incomplete rows before fitting."
            )
        if not np.array_equal(_outcomes(first), _outcomes(fit._frame)):
            raise InputError(
                f"anova() needs fits to the same data, but models 1 and {place} differ in their "
                "response or weights."
            )


def _outcomes(frame: ModelFrame) -> Floats:
    """List the response and the weight of each row, in an order that ignores the rows' own."""
    response: Any = frame.variables[frame.terms.response or ""]
    weights = frame.weights()
    rows = response.to_frame().assign(weight=1.0 if weights is None else weights).to_numpy()
    return rows[np.lexsort(rows.T)]


def read_control(function: str, control: Any, known: Sequence[str], **given: Any) -> dict[str, Any]:
    """Merge R's ``control`` list with the settings ``given`` as arguments, None being unset.

    Keys may have R's dots; those returned have underscores.
    """
    if control is not None and not isinstance(control, Mapping):
        raise InputError(f"control must be a dict such as {{'iter_max': 50}}, not {control!r}.")
    settings = {str(key).replace(".", "_"): value for key, value in (control or {}).items()}
    for name in settings.keys() - set(known):
        raise UnsupportedError(
            f"The control of {function}() does not support {name!r}; it takes {listing(known)}."
        )
    for name, value in given.items():
        if value is not None and settings.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice: as an argument and in control.")
    return settings


def warn_singular(names: Sequence[str], estimable: Mask) -> None:
    """Name the columns, if any, that are combinations of earlier ones."""
    if dropped := [name for name, keep in zip(names, estimable, strict=True) if not keep]:
        warn(
            f"The design is singular: {listing(dropped)} cannot be told apart from the terms "
            "before, so the coefficient is NaN."
        )


def warn_infinite(names: Sequence[str]) -> None:
    """Name the parameters, if any, along which the likelihood rises without reaching a maximum."""
    if len(names):
        warn(
            f"The estimate of {listing(names)} may be infinite: the likelihood keeps rising along "
            "it, as when a group has no events. Its value and Wald test mean nothing; use the "
            "likelihood-ratio test.",
            ConvergenceWarning,
        )


def warn_not_converged(function: str, iterations: int, moving: Sequence[str]) -> None:
    """Say that a search stopped short, and name the parameters that were still ``moving``."""
    which = f", with {listing(moving)} still changing" if len(moving) else ""
    warn(
        f"{function}() did not converge in {iterations} iterations{which}. "
        "Raise iter_max, give other values in init, or simplify the model.",
        ConvergenceWarning,
    )


def sum_by_group(values: Floats, codes: Integers, groups: int) -> Floats:
    """Add up the values, or the rows, of each group."""
    if values.ndim == 1:
        return np.bincount(codes, values, groups)
    sums = np.empty((groups, values.shape[1]))
    for k, column in enumerate(values.T):
        sums[:, k] = np.bincount(codes, column, groups)
    return sums


def by_row_or_group(
    frame: ModelFrame, values: Floats, collapse: Any = None, columns: Sequence[Any] | None = None
) -> Any:
    """Label residuals by row, or sum them by the groups in ``collapse``.

    ``collapse`` has a value for each row of the data or each row in use, or names a column that
    the call uses.
    """
    if collapse is None or collapse is False:
        return frame.per_row(values, columns)
    groups = as_factor(row_values(frame, collapse)).used()
    sums, index = sum_by_group(values, groups.codes, len(groups.levels)), list(groups.levels)
    return pd.Series(sums, index) if sums.ndim == 1 else pd.DataFrame(sums, index, columns)


def row_values(frame: ModelFrame, values: Any, argument: str = "collapse") -> Any:
    """Return a group for each row in use, from an ``argument`` given as ``collapse`` is."""
    if isinstance(values, str):
        if values not in frame.table.columns:
            raise InputError(
                f"The fit kept no column {values!r}. Give {argument} the column's values."
            )
        vector = frame.table.columns[values]
    elif np.ndim(values) and len(values) == len(frame.table):
        vector = frame.table.with_column(argument, values).columns[argument]
    else:
        vector = to_vector(values, argument)
    if frame.kept is not None and len(vector) == len(frame.table):
        vector = vector[frame.kept]
    if len(vector) != len(frame):
        raise InputError(f"{argument} has {len(vector)} values, but the fit has {len(frame)} rows.")
    gaps = missing(vector)
    frame.require(~gaps, np.where(gaps, np.nan, 0), f"{argument} must give every row a group")
    return vector


def model_table(frame: ModelFrame) -> pd.DataFrame:
    """Return R's ``model`` component. A variable with several columns gets one for each."""
    extras = {f"({name})": value for name, value in frame.extras.items()}
    columns: dict[str, Any] = {}
    for label, value in {**frame.variables, **extras}.items():
        if isinstance(value, Surv | Basis):
            parts = value.to_frame() if isinstance(value, Surv) else pd.DataFrame(value.matrix)
            for k, (name, part) in enumerate(parts.items(), 1):
                columns[f"{label}.{name if isinstance(name, str) else k}"] = part.to_numpy()
        elif isinstance(value, Factor):
            columns[label] = pd.Categorical.from_codes(value.codes, value.levels, value.ordered)
        elif isinstance(value, Logical):
            columns[label] = value.values == 1
        else:
            columns[label] = value.values if isinstance(value, Coded) else value
    return pd.DataFrame(columns, index=frame.index, copy=True)


def linear_combination(x: Floats, coefficients: Floats) -> Floats:
    """Return x b, taking NaN as 0. Equal rows get equal values, which BLAS does not promise."""
    total = np.zeros(len(x))
    for column, coefficient in zip(x.T, np.nan_to_num(coefficients), strict=True):
        total += column * coefficient
    return total


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Result):
    """Predictions and their standard errors: two Series, or two DataFrames of one shape."""

    fit: Any
    se_fit: Any

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each prediction; ``column`` names its term or probability, if any."""
        if isinstance(self.fit, pd.Series):
            return pd.DataFrame({"fit": self.fit, "se_fit": self.se_fit.to_numpy()})
        rows, columns = self.fit.axes
        values = {name: getattr(self, name).to_numpy().ravel() for name in ("fit", "se_fit")}
        labels = np.tile(columns, len(rows))
        return pd.DataFrame({"column": labels, **values}, index=rows.repeat(len(columns)))

    def _describe(self) -> str:
        return format_table(self.to_frame())


def prediction(
    frame: ModelFrame, fit: Floats, se_fit: Floats | None, columns: Sequence[Any] | None = None
) -> Any:
    """Label predictions by row. With standard errors the result is a ``Prediction``."""
    if se_fit is None:
        return frame.per_row(fit, columns)
    return Prediction(fit=frame.per_row(fit, columns), se_fit=frame.per_row(se_fit, columns))


def standard_errors(gradients: Floats, variance: Floats) -> Floats:
    """Return sqrt(g' V g) for each row g of ``gradients``: the delta method."""
    return np.sqrt(np.einsum("ij,ij->i", gradients @ variance, gradients).clip(0))


def term_contributions(
    centred: Floats,
    assign: Mapping[str, Integers],
    coefficients: Floats,
    variance: Floats,
    terms: Any = None,
) -> tuple[Floats, Floats, list[str]]:
    """Split the linear predictor by term: the values, their standard errors, and the labels."""
    labels = [label for label in assign if label != "(Intercept)"]
    labels = [labels[k] for k in positions("terms", terms, labels)]
    values, errors = np.empty((2, len(centred), len(labels)))
    for k, label in enumerate(labels):
        own = assign[label]
        values[:, k] = centred[:, own] @ np.nan_to_num(coefficients[own])
        errors[:, k] = standard_errors(centred[:, own], variance[np.ix_(own, own)])
    return values, errors, labels
