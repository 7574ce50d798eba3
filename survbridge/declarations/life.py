"""The methods of life data analysis, which fits of ``survreg`` and ``fitdist`` share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT, FINITE_DIFFERENCES, ITERATIVE

_VALUES = ("estimate", "lower", "upper")


def prepare_life(call: RCall, step: Step, release: Release) -> None:
    """Load R's files only for these calls, and spell out the options."""
    from survbridge.life.estimates import spelled_out

    call.files += ["life", "life_models", "life_profile", "survreg_likelihood"]
    call.needs.append("survival")
    for name in ("side", "method"):
        if isinstance(given := call.named.get(name), str):
            call.named[name] = spelled_out(name, given)


def _prepare_plot(call: RCall, step: Step, release: Release) -> None:
    from survbridge.life.model import TooManyConditions
    from survbridge.life.probability_plot import paper_name, wants_band

    prepare_life(call, step, release)
    call.files += ["life_plot", "npmle"]
    model, given = step.receiver._life(), step.arguments
    call.asked["paper"] = paper_name(model, given.get("paper"))
    call.asked["view"] = step.shown.panels[0].view.ravel()
    call.asked["banded"] = wants_band(model, given.get("band"), given.get("method"))
    try:
        call.asked["grouped"] = bool(model.conditions())
    except TooManyConditions:
        call.asked["grouped"] = False


def _tolerance(table: Any) -> Any:
    """Wald limits are no nearer to R's than the variance that they rest on."""
    fit = table._made_by.args[0] if table._made_by else None
    return FINITE_DIFFERENCES if table.method == "wald" and hasattr(fit, "sd") else ITERATIVE


def _sizes(table: Any) -> Any:
    """Judge each value on its own, unless values can be negative and so be near 0 by chance."""
    made = table._made_by
    is_age = made and made.name in ("b_life", "mean_life") and hasattr(made.args[0], "_life")
    if is_age and (model := made.args[0]._life()).support[0] < 0:
        ends = np.concatenate([model.units.left, model.units.right])
        return np.full(len(table.estimate), ends[np.isfinite(ends)].std())
    values = np.nan_to_num([getattr(table, name) for name in _VALUES], posinf=0, neginf=0)
    return np.abs(values).max(axis=0) if (values < 0).any() else np.full(values.shape[1], 1e-300)


def _frame(step: Step) -> Part:
    return Part(scale=dict.fromkeys(_VALUES, _sizes(step.receiver)) | {"r_estimate": 1})


def _tour(table: Any) -> Iterator[Visit]:
    yield Visit(table.to_frame, "table {}")


LIFE_METHOD = Method(prepare=prepare_life, own=True)
METHODS = Kind(
    "LifeMethods",
    methods={
        **{
            name: replace(LIFE_METHOD, r=name)
            for name in ("b_life", "hazard", "mean_life", "weibull_parameters")
        },
        "reliability": replace(LIFE_METHOD, r="life_reliability"),  # a system has one too
        "probability_plot": plot_method(r="probability_plot", prepare=_prepare_plot, own=True),
    },
)
ESTIMATES = Kind(
    "LifeEstimates",
    tolerance=_tolerance,
    parts={
        "rows": Part(r="x$keys", scale={"r_estimate": 1}, table="Estimates", frame=True),
        **{
            name: Part(r=f'life_values(x, "{name}")', scale=_sizes, lead=True, table="Estimates")
            for name in _VALUES
        },
        **dict.fromkeys(["level", "side", "method"], Part(EXACT)),
    },
    methods={"to_frame": Method(returns=_frame)},
    tour=_tour,
)
