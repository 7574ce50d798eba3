"""What the regression models share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.declarations.common import POSITIONS, covariance_scale
from survbridge.declarations.model import Kind, Method, Part
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT
from survbridge.frame.table import to_vector
from survbridge.results.printing import MAX_ROWS
from survbridge.rsyntax import nodes

if TYPE_CHECKING:
    from survbridge.declarations.releases import Release


def errors(fit: Any) -> Any:
    """Return the model's own error of each coefficient, the unit in which it is judged."""
    return np.sqrt(fit._model_variance.diagonal())[: len(fit.coefficients)]


def is_collapsed(step: Step) -> bool:
    """Whether a method was asked to sum its rows by group."""
    groups = step.arguments.get("collapse")
    return bool(groups) if isinstance(groups, bool | np.bool_) else groups is not None


def by_rows(step: Step, unit: Any = 0.0) -> Part:
    """Describe values by row, or by group if they were summed. ``unit`` is their natural size."""
    return Part(by_row="other" if is_collapsed(step) else "data", scale=unit)


def with_groups(call: RCall, step: Step, release: Release) -> None:
    """Send ``collapse`` as a column or a variable. Written out, a report would show its IDs."""
    groups: Any = call.named.get("collapse")
    if isinstance(groups, str):
        table = nodes.Name("newdata" if "newdata" in call.named else "data")
        call.named["collapse"] = nodes.call("$", table, nodes.Name(groups))
    elif np.ndim(groups):
        call.variables["groups"] = to_vector(groups, "collapse")
        call.named["collapse"] = nodes.Name("groups")


def _in_errors(step: Step) -> Part:
    """Judge a vector or a table that has a row for some of the coefficients."""
    fit = step.receiver
    by_name = dict(zip(fit.coefficients.index, errors(fit), strict=True))
    scale = np.array([by_name.get(name, 0) for name in step.value.index])
    return Part(scale=scale if step.value.ndim == 1 else scale[:, None])


def wald_scale(table: pd.DataFrame, ratios: Any) -> dict[str, Any]:
    """Judge a coefficient by its size or its error, and in the rows ``ratios`` its exponential."""
    error, scale = table["std_error"].to_numpy(), {}
    for name in ("estimate", "conf_low", "conf_high"):
        value = table[name].to_numpy()
        with np.errstate(all="ignore"):
            scale[name] = np.where(ratios, value * np.fmax(error, np.abs(np.log(value))), error)
    return {**scale, "statistic": 1, "p_value": np.zeros(len(table))}


def _tidy(step: Step) -> Part:
    coefficients = np.arange(len(step.value)) < len(step.receiver.coefficients)
    ratios = coefficients & bool(step.arguments.get("exponentiate"))
    return Part(scale=wald_scale(step.value, ratios))


def _model_columns(fit: Any) -> pd.DataFrame | None:
    """Arrange the model frame as ``model_columns`` does in R, with numbers in the place of IDs."""
    if fit.model is None:
        return None
    table = fit.model.rename(columns=lambda name: name.replace("`", ""))
    table = table.rename(columns=lambda name: "(cluster)" if name.startswith("cluster(") else name)
    for name in table.columns.intersection(["(cluster)", "(id)"]):
        table[name] = pd.factorize(table[name])[0] + 1
    for name in table.select_dtypes("datetime"):
        table[name] = (table[name] - pd.Timestamp(0)) / pd.Timedelta(days=1)
    extras = [name for name in ("(weights)", "(cluster)", "(id)") if name in table]
    return table[[*table.columns.drop(extras), *extras]]


def with_row_labels(call: RCall, step: Step, release: Release) -> None:
    """R knows its rows only by number, so it is given the labels that our printout shows."""
    call.function = "prediction_printout"
    call.variables["labels"] = list(map(str, step.receiver.to_frame().index[:MAX_ROWS]))
    call.named["labels"] = nodes.Name("labels")


def _tests_of(anova: Any) -> pd.DataFrame:
    return anova.table.select_dtypes("number")


def deviance_scale(table: pd.DataFrame) -> dict[str, Any]:
    """A p-value is judged by its own size, and a deviance near 0 is a difference of sums."""
    return {name: np.zeros(len(table)) if name.startswith("Pr") else 1 for name in table}


MODEL = Part(CLOSED_FORM, ours=_model_columns, r="model_columns(x)", by_row="other", frame=True)
_CRITERION = Method(returns=Part(scale=1))
REGRESSION = Kind(
    "LikelihoodFit",
    parts={
        "coefficients": Part(scale=errors, lead=True),
        "var": Part(scale=lambda fit: covariance_scale(fit.var), lead=True),
        "naive_var": Part(scale=lambda fit: covariance_scale(fit.naive_var)),
    },
    methods={
        "coef": Method(returns=_in_errors),
        "vcov": Method(returns=lambda step: Part(scale=covariance_scale(step.value))),
        "confint": Method(arguments={"parm": POSITIONS}, returns=_in_errors),
        "nobs": Method(returns=Part(EXACT)),
        "to_frame": Method(returns=_tidy),
        **dict.fromkeys(["logLik", "AIC", "BIC", "extractAIC"], _CRITERION),
    },
    files=["regression"],
    remarks=["_footnotes"],
)
ANOVA = Kind(
    "Anova",
    parts={
        "table": Part(
            ours=_tests_of,
            r="as.matrix(Filter(Negate(holds_text), x))",
            scale=lambda x: np.array([np.max(s) for s in deviance_scale(_tests_of(x)).values()]),
            lead=True,
            table="Analysis of deviance",
        ),
        "labels": Part(
            EXACT,
            ours=lambda x: x.table.select_dtypes(exclude="number").to_numpy(),
            r="unname(as.matrix(Filter(holds_text, x)))",
        ),
        "heading": Part(unlike="our own words"),
    },
    methods={"to_frame": Method(returns=lambda step: Part(scale=deviance_scale(step.value)))},
)
PREDICTION = Kind(
    "Prediction",
    parts={name: Part(by_row="data", lead=True, table="Predictions") for name in ("fit", "se_fit")},
    methods={
        "to_frame": Method(r="prediction_frame", returns=Part(by_row="other")),
        "__repr__": Method(shows="printout", prepare=with_row_labels),
    },
)
