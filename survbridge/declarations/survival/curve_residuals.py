"""What derives from curves: their residuals, ``pseudo``, ``survfit0`` and ``aggregate``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from survbridge.declarations.model import Argument, Function, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.rsyntax import nodes

_FILES = ["survfit", "survfit_residuals"]


def _prepare_residuals(call: RCall, step: Step, release: Release) -> None:
    from survbridge.survival.curves.residuals import residual_type

    call.files += _FILES
    if "type" in call.named:
        call.named["type"] = residual_type(call.named["type"])


def _by_row(step: Step) -> Part:
    """Judge on the size of the estimate, of which a residual of 0 holds only a rounding error."""
    from survbridge.survival.curves.residuals import residual_type

    value, curves = step.value, step.receiver or step.arguments["fit"]
    areas = residual_type(step.arguments.get("type", "pstate")) == "sojourn"
    small = 1e-5 * (np.ptp([curves.t0, *curves.time[[0, -1]], curves.time.max()]) if areas else 1)
    if step.arguments.get("data_frame"):
        scales = dict.fromkeys(["resid", "pseudo"], np.full(len(value), small))
        return Part(by_row="other", frame=True, scale=scales)
    if isinstance(value, np.ndarray):
        scale = np.full((len(value), value[0].size), small)
        return Part(ours=_flat, r="matrix(x, nrow(x))", by_row="other", scale=scale)
    by_id = value.index.name is not None and value.index.name != curves._rows.frame.index.name
    return Part(
        ours=_by_id if by_id else _labelled,
        by_row="other" if by_id else "data",
        scale=np.full(value.shape, small),
    )


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1, order="F")


def _labelled(table: Any) -> Any:
    """Write the times as R does."""
    if isinstance(table, pd.Series) or table.columns.name != "times":
        return table
    return table.set_axis([f"{time:.10g}" for time in table.columns], axis=1)


def _by_id(table: Any) -> Any:
    """R has no id for an incomplete row that is put back."""
    put_back = pd.DataFrame(table).isna().all(axis=1).to_numpy()
    return _labelled(table.set_axis(table.index.astype(object).where(~put_back, "NA")))


def _prepare_start(call: RCall, step: Step, release: Release) -> None:
    call.positional, call.named, call.variables = [step.arguments["x"]], {}, {}


def _prepare_groups(call: RCall, step: Step, release: Release) -> None:
    from survbridge.survival.cox.aggregate import grouping, summary_name

    call.files += _FILES
    if (groups := grouping(step.receiver, step.arguments.get("by"))).columns:
        call.variables["by"], call.named["by"] = groups, nodes.call("as.list", nodes.Name("by"))
    else:
        call.named.pop("by", None)
    if name := summary_name(step.arguments.get("FUN", "mean")):
        call.named["FUN"] = nodes.Name(name)


RESIDUALS = Method(prepare=_prepare_residuals, returns=_by_row)
AGGREGATE = Method(arguments={"by": Argument("frame")}, prepare=_prepare_groups)
PSEUDO = Function(
    "pseudo",
    "survival",
    "Pseudo-values of curves",
    prepare=_prepare_residuals,
    returns=_by_row,
    files=_FILES,
)
SURVFIT0 = Function(
    "survfit0",
    "survival",
    "Curves with a row for their start",
    prepare=_prepare_start,
    files=_FILES,
    gives=[
        "survival.curves.result.SurvFit",
        "survival.curves.competing_risks.SurvFitMS",
        "survival.cox.curves.CoxCurves",
    ],
)
