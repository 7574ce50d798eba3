"""The tables for a manuscript. R lays them out with code of ours, from its own fits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from survbridge import declarations
from survbridge.declarations.common import ASIDE
from survbridge.declarations.model import Function, Kind, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.survival.regression import wald_scale
from survbridge.declarations.tolerances import CLOSED_FORM, Tolerance


def _with_names(call: RCall, step: Step, release: Release) -> None:
    """R is given our words for the heads of the columns, and none of our numbers."""
    from survbridge.survival.regression.levels import infinite_coefficients

    fit = step.arguments["x"]
    call.named["words"] = list(step.value._sheet.header[1:4])
    if "include" in call.named and not isinstance(call.named["include"], str):
        call.named["include"] = list(call.named["include"])
    if hasattr(fit, "_frame") and (infinite := infinite_coefficients(fit)):
        call.named["infinite"] = infinite


def _with_variables(call: RCall, step: Step, release: Release) -> None:
    table = step.value
    call.named["variables"], call.named["prefixes"] = map(list, zip(*table._variables, strict=True))
    call.named["meaning"] = table._meaning


def _without_path(call: RCall, step: Step, release: Release) -> None:
    call.asked.clear()


def _loosest(table: Any) -> Tolerance:
    """A table of several fits is no nearer to R's than the least exact of them."""
    kinds: list[Any] = [declarations.kind_of(type(fit)) for fit in table._fits]
    found = [
        kind.tolerance(fit) if callable(kind.tolerance) else kind.tolerance or CLOSED_FORM
        for kind, fit in zip(kinds, table._fits, strict=True)
    ]
    return max(found, key=lambda tolerance: tolerance.size)


def _regression_scale(table: Any) -> Mapping[str, Any]:
    return wald_scale(table.table_body, table._exponentiated)


# A risk near 0 is a difference from 1.
_NEAR_ZERO = dict.fromkeys(["estimate", "conf_low", "conf_high"], 1e-6)
TBL_REGRESSION = Function(
    "tbl_regression",
    about="A regression as a table for a manuscript",
    arguments={"digits": ASIDE},
    prepare=_with_names,
    files=["levels", "tables"],
    own=True,
)
TBL_SURVFIT = Function(
    "tbl_survfit",
    about="Survival at chosen times, or quantiles, as a table for a manuscript",
    arguments=dict.fromkeys(["digits", "conf_level"], ASIDE),
    prepare=_with_variables,
    files=["tables"],
    own=True,
)
TABLE = Kind(
    "ManuscriptTable",
    methods={"save": Method(arguments={"path": ASIDE}, shows="printout", prepare=_without_path)},
    remarks=[lambda table: table._sheet.notes[1:]],  # only the first note states a result
)
_BODY = Part(r="x$body", lead=True, table="The table", frame=True)
OF_A_REGRESSION = Kind(
    "TblRegression",
    parts={"table_body": replace(_BODY, scale=_regression_scale)},
    methods={"to_frame": Method(returns=lambda step: Part(scale=_regression_scale(step.receiver)))},
)
OF_CURVES = Kind(
    "TblSurvfit",
    parts={"table_body": replace(_BODY, scale=_NEAR_ZERO)},
    methods={"to_frame": Method(returns=Part(scale=_NEAR_ZERO))},
    tolerance=_loosest,
)
