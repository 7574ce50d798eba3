"""``predict(type="survival", times=...)`` of a Cox or a parametric model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import days, temporal
from survbridge.declarations.model import Kind, Method, Part
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.survival.regression import with_row_labels
from survbridge.declarations.tolerances import EXACT
from survbridge.frame.table import to_vector
from survbridge.rsyntax.nodes import Name

if TYPE_CHECKING:
    from survbridge.declarations.releases import Release

_FILES = {
    "coxph": ["survfit", "cox_survfit", "survreg", "survival_at"],
    "survreg": ["survival_at"],
}
_IN_R = (
    "newdata", "times", "se.fit", "conf.int", "conf.type", "given", "origin", "extend", "na.action",
)  # fmt: skip
_SMALLEST = 1e-6  # R has a parametric survival as 1 - F, which leaves few digits below this
_TITLES = {
    "fit": "Predicted survival",
    "se_fit": "Its standard error",
    "lower": "Its lower limit",
    "upper": "Its upper limit",
}


def with_times(method: Method) -> Method:
    """Extend the declaration of a ``predict`` to the calls that have ``times``."""

    def prepare(call: RCall, step: Step, release: Release) -> None:
        if step.arguments.get("times") is not None:
            _prepare(call, step)
        elif method.prepare:
            for name in ("conf.type", "origin", "extend"):  # they can only have their defaults
                call.named.pop(name, None)
            method.prepare(call, step, release)

    def returns(step: Step) -> Any:
        if step.arguments.get("times") is not None:
            return _tables(step)
        return method.returns(step) if callable(method.returns) else method.returns

    return replace(method, prepare=prepare, returns=returns)


def _prepare(call: RCall, step: Step) -> None:
    call.function = "survival_at"
    call.files += _FILES[step.receiver.call.function]
    call.named = {name: value for name, value in call.named.items() if name in _IN_R}
    # Written out, a report would show each subject's time.
    if np.ndim(given := call.named.get("given", 0)):
        call.variables["given"] = days(given) if temporal(given) else to_vector(given, "given")
        call.named["given"] = Name("given")


def _named_as_in_r(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis([f"{time:.15g}" for time in table.columns], axis=1)


def _tables(step: Step) -> Part | Mapping[str, Part]:
    whole = not isinstance(step.value, pd.DataFrame)
    shape = (step.value.fit if whole else step.value).shape
    part = Part(ours=_named_as_in_r, scale=np.full(shape, _SMALLEST), by_row="data", lead=True)
    if not whole:
        return part

    def table(name: str) -> Part:
        return replace(
            part,
            ours=lambda result: _named_as_in_r(getattr(result, name)),
            table=_TITLES[name],
            own=name != "fit" and step.receiver.call.function == "survreg",
        )

    return {name: table(name) for name in _TITLES}


SURVIVAL_PREDICTION = Kind(
    "SurvivalPrediction",
    parts={"conf_int": Part(EXACT)},
    methods={
        "to_frame": Method(returns=Part(by_row="other", scale=1)),
        "__repr__": Method(shows="printout", prepare=with_row_labels),
    },
)
