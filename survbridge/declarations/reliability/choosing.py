"""``rank_distributions``, ``weibull3`` and ``weibayes``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from survbridge.declarations import life
from survbridge.declarations.common import ASIDE, DATA, covariance_scale
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, FINITE_DIFFERENCES, ITERATIVE

_LIVES = {"lives": DATA, "entry": DATA}
_COUNTS = dict.fromkeys(["n", "failures"], Part(EXACT))
_CRITERION = Part(scale=1, lead=True, table="Criteria")
_FILES = ["lives", "weibull3", "fitdist_criteria", "fitdist_search"]


def _function(name: str, about: str, **more: Any) -> Function:
    return Function(f"reliability.{name}", "", about, arguments=_LIVES, needs=["survival"], **more)


def _life_method(r: str) -> Method:
    return replace(life.LIFE_METHOD, r=r)


def _b10(fit: Any) -> Iterator[Visit]:
    yield Visit(partial(fit.b_life, 10), "B10 {}", lead=True, only=["estimate", "lower", "upper"])


WEIBAYES = _function("weibayes", "Lower bounds on life for a known Weibull shape", files=["lives"])
BOUND = Kind(
    "Weibayes",
    tolerance=CLOSED_FORM,
    parts=dict.fromkeys(["estimate", "lower"], Part(lead=True, table="Characteristic life"))
    | _COUNTS,
    methods={
        name: _life_method(f"weibayes_{name}") for name in ("b_life", "reliability", "mean_life")
    },
    tour=_b10,
)


def _sizes(fit: Any) -> Any:
    """A threshold near 0 is judged against its error."""
    return np.array([0, 0, np.nan_to_num(fit.sd["threshold"])])


def _estimates_frame(step: Step) -> Part:
    # One tolerance serves a table, so the scale of the errors makes up that of their own.
    looser = FINITE_DIFFERENCES.size / ITERATIVE.size * step.value["sd"].to_numpy()
    return Part(scale={"estimate": _sizes(step.receiver), "sd": looser})


WEIBULL3 = _function("weibull3", "The three-parameter Weibull distribution", files=_FILES)
THRESHOLD_FIT = Kind(
    "Weibull3",
    tolerance=ITERATIVE,
    parts={
        "estimate": Part(scale=_sizes, lead=True, table="Estimates"),
        "sd": Part(FINITE_DIFFERENCES, scale=np.zeros(3), lead=True, table="Estimates"),
        "vcov": Part(
            FINITE_DIFFERENCES,
            ours=lambda fit: fit.vcov(),
            scale=lambda fit: covariance_scale(fit._variance),
        ),
        **dict.fromkeys(["loglik", "aic"], _CRITERION),
        **_COUNTS,
    },
    methods={
        "coef": Method(returns=lambda step: Part(scale=_sizes(step.receiver))),
        "vcov": Method(
            returns=lambda step: Part(FINITE_DIFFERENCES, scale=covariance_scale(step.value))
        ),
        "logLik": Method(returns=Part(scale=1)),
        "AIC": Method(r="weibull3_aic", returns=Part(scale=1)),
        "to_frame": Method(returns=_estimates_frame),
        "weibull_parameters": _life_method("weibull3_in_full"),
    },
    tour=_b10,
)


def _prepare_ranking(call: RCall, step: Step, release: Release) -> None:
    """R makes each fit by the call that made ours, and ranks those."""
    ranking = step.value
    call.named.pop("distributions", None)
    call.named["fits"] = dict(sorted(ranking.fits.items()))
    if reasons := ranking.not_fitted:
        call.named["unfitted"] = list(reasons)
        call.named["searched"] = "no maximum" in reasons.get("weibull3", "")


def _prepare_panels(call: RCall, step: Step, release: Release) -> None:
    """Prepare each panel as the probability plot that it is."""
    prepare, panels = life.METHODS.methods["probability_plot"].prepare, {}
    assert prepare is not None
    given = {"band": None if step.arguments.get("band") else False}
    for (name, fit), panel in zip(step.receiver.fits.items(), step.shown.panels, strict=True):
        one, shown = RCall("probability_plot"), replace(step.shown, panels=[panel])
        prepare(one, Step("probability_plot", given, None, fit, shown), release)
        panels[name] = one.asked
        call.files += one.files
    call.named["panels"] = panels


def _of_each_fit(ranking: Any, *columns: str) -> dict[str, Any]:
    """Return, for each fit, whichever of these columns its table has."""
    tables = {name: fit.to_frame().filter(columns) for name, fit in ranking.fits.items()}
    return {name: table.iloc[:, 0].to_numpy() for name, table in tables.items()}


def _numbers(table: Any) -> Any:
    return table.drop(columns="note")


RANK = _function(
    "rank_distributions",
    "Rank the usual distributions of life by AIC",
    prepare=_prepare_ranking,
    files=["fitdist", *_FILES],
)
RANKING = Kind(
    "Ranking",
    tolerance=ITERATIVE,
    parts={
        "order": Part(EXACT, ours=lambda x: list(x.aic.index), r="names(x$aic)", lead=True),
        "aic": _CRITERION,
        **_COUNTS,
        "fits": Part(
            ours=lambda x: _of_each_fit(x, "estimate"),
            r="lapply(x$fits, function(fit) to_frame(fit)$estimate)",
            scale=lambda x: {
                k: np.nan_to_num(v) for k, v in _of_each_fit(x, "sd", "std_error").items()
            },
            lead=True,
        ),
        "best": Part(unlike="the first of the fits"),
        "not_fitted": Part(unlike="our own words"),
    },
    methods={
        "to_frame": Method(returns=Part(ours=_numbers, scale=1)),
        "plot": plot_method({"band": ASIDE}, prepare=_prepare_panels, own=True),
    },
    remarks=["_notes"],
    tour=lambda ranking: [Visit(ranking.to_frame, "table {}")],
)
