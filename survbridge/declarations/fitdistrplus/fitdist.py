"""``fitdist`` and ``fitdistcens``, and the methods of their results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from survbridge.declarations.common import ASIDE, DATA, OF_THE_SEARCH, POSITIONS, covariance_scale
from survbridge.declarations.fitdistrplus.plots import PLOT, visits_to_fit
from survbridge.declarations.model import Command, Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, FINITE_DIFFERENCES, ITERATIVE

PROBS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]
_MOST_ROWS_TO_PROFILE = 2_000


def sizes(fit: Any) -> np.ndarray:
    """A location near zero is judged against the precision with which it is known."""
    model = fit._model
    unit = model.family.unit(fit._distribution.values) or 0
    shifts = [model.family.parameters[place].low == -math.inf for place in model.places]
    return np.where(shifts, unit / math.sqrt(fit.n), 0)


def spread(fit: Any) -> float:
    """Return the size against which a quantile near zero is judged, if values can be negative."""
    family = fit._model.family
    if not family.built_in or family.support[0] >= 0:
        return 0.0
    return float(np.ptp(fit._distribution.quantile([0.25, 0.75])))


def objective(fit: Any) -> float:
    """Return minus the sum that R minimises."""
    if fit._method.by_formula:
        return 0.0
    with np.errstate(all="ignore"):
        criterion = fit._method.criterion(fit._model.family, fit._sample)
        value = -criterion.as_in_r(fit._distribution.values)
    return -math.inf if math.isnan(value) else value


def _prepare(call: RCall, step: Step, release: Release) -> None:
    prepare_fit(call, step.value)


def prepare_fit(call: RCall, fit: Any) -> None:
    """Give R the arguments of a fit in its own forms, and the evidence for the mends."""
    model = fit._model
    if not model.family.built_in:
        call.refusal = "The distribution is a Python object, which R cannot run."
        return
    if fit._method.memp is not None:
        call.refusal = "memp is a Python function, which R cannot run. Leave it out."
        return
    call.named.pop("memp", None)  # a formula does not use it
    for name in ("start", "fix_arg", "lower", "upper"):
        # R knows no Python function, duration or bound by name, so it gets what came of them.
        given = call.named.get(r_name := name.replace("_", "."))
        held = fit.call.arguments.get(name)
        if name in ("start", "fix_arg"):
            keeps_own = isinstance(given, Mapping) and bool(given) and _are_numbers(given.values())
        else:
            keeps_own = given is None or _differs_from(given, held)
        if not keeps_own:
            call.named.pop(r_name, None)
            if held is not None:
                call.named[r_name] = held
    if fit.distname == "llogis":
        call.needs.append("actuar")
    if getattr(fit, "entry", None) is not None:
        call.files.append("truncated")
        if not fit.converged:
            call.refusal = "The likelihood has no maximum, so two searches need not stop together."
    call.notes += [fit._note] * bool(fit._note)
    if fit._is_searched:
        # A fresh search, so that on a level top the fit must still hold the point that we find.
        with np.errstate(all="ignore"):
            found = fit._method.estimate(model, fit._sample)
        call.evidence["our_estimate"] = found.values[model.places]
        call.evidence["we_found_a_peak"] = bool(found.converged)


def _are_numbers(values: Any) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _differs_from(given: Any, held: Any) -> bool:
    """Whether bounds were given as plain numbers that the fit's call does not have."""
    listed = given if isinstance(given, list | tuple) else [given]
    plain = _are_numbers(listed) and held is not None
    return plain and not np.array_equal(np.resize(listed, np.size(held)), np.ravel(held))


def _options(fit: Any) -> dict[str, Any]:
    options = sorted((fit.dots or {}).items())
    return {name: value for name, value in options if name != "memp"}


def _mixed_parm(call: RCall, step: Step, release: Release) -> None:
    """A vector of R's cannot hold both names and positions."""
    parm = call.named.get("parm")
    if isinstance(parm, list) and any(isinstance(item, str) for item in parm):
        names = step.receiver.estimate.index
        call.named["parm"] = [item if isinstance(item, str) else names[item - 1] for item in parm]


def _limits(step: Step) -> Part:
    fit = step.receiver
    rows = fit.estimate.index.get_indexer(step.value.index)
    if step.arguments.get("method") == "profile":
        return Part(ITERATIVE, scale=sizes(fit)[rows, None], own=True)
    return Part(FINITE_DIFFERENCES, scale=fit.sd.to_numpy()[rows, None])


def _fit_of(result: Any) -> Any:
    """Return the fit that a summary or some quantiles came from."""
    while not hasattr(result, "_model") and result is not None:
        made = result._made_by
        result = getattr(result, "fitpart", None) or (made.args[0] if made else None)
    return result


def sizes_of(result: Any) -> Any:
    """Return ``sizes`` for a fit or for what derives from one."""
    return 0.0 if (fit := _fit_of(result)) is None else sizes(fit)


def quantile_scale(result: Any) -> np.ndarray:
    """Return the ``spread`` of the fit for each probability, as a column."""
    fit = _fit_of(result)
    return np.full((len(result.probs), 1), 0.0 if fit is None else spread(fit))


def _estimates_frame(step: Step) -> Part:
    # One tolerance serves a table, so the scale of the errors makes up that of their own.
    looser = FINITE_DIFFERENCES.size / ITERATIVE.size * step.value["sd"].to_numpy()
    return Part(ITERATIVE, scale={"estimate": sizes_of(step.receiver), "sd": looser})


def _quantiles_frame(step: Step) -> Part:
    scale = quantile_scale(step.receiver).ravel()
    return Part(scale=dict.fromkeys(["estimate", "median", "lower", "upper"], scale))


def _tour(fit: Any) -> Iterator[Visit]:
    yield Visit(partial(fit.quantile, PROBS), labels={"quantiles": "quantile"}, only=["quantiles"])
    yield Visit(fit.confint, "confint", lead=True)
    if fit.n <= _MOST_ROWS_TO_PROFILE:
        yield Visit(partial(fit.confint, method="profile"), "profile limits")
    yield from visits_to_fit(fit)


FILES = ["fitdist", "fitdist_criteria", "fitdist_search", "fitdist_mends", "fitdist_faults"]
FITDIST = Function(
    "fitdist",
    "fitdistrplus",
    "Fit a distribution to a sample",
    files=FILES,
    command=Command("column"),
)
FITDISTCENS = Function(
    "fitdistcens",
    "fitdistrplus",
    "Fit a distribution to a censored sample",
    arguments={"censdata": DATA, "entry": DATA},
    files=FILES,
    command=Command("intervals"),
)

_CRITERION = Part(scale=1, lead=True, table="Criteria")
_ESTIMATES = {
    "estimate": Part(scale=sizes_of, lead=True, table="Estimates"),
    "sd": Part(
        FINITE_DIFFERENCES, scale=lambda x: np.zeros(len(x.sd)), lead=True, table="Estimates"
    ),
    "cor": Part(FINITE_DIFFERENCES, scale=1),
    **dict.fromkeys(["loglik", "aic", "bic"], _CRITERION),
    "n": Part(EXACT),
    "fix_arg": Part(EXACT),
    "converged": OF_THE_SEARCH,
}
_R_FIT = ["fix.arg.fun", "data", "censdata", "vcov", "dots", "convergence", "discrete", "weights"]
FITTED = Kind(
    "FittedDistribution",
    tolerance=lambda fit: ITERATIVE if fit._is_searched else CLOSED_FORM,
    parts={
        **_ESTIMATES,
        "vcov": Part(
            FINITE_DIFFERENCES,
            ours=lambda fit: fit._vcov,
            scale=lambda fit: covariance_scale(fit._vcov),
        ),
        "dots": Part(EXACT, ours=_options, r="options_given(x)"),
        "weights": Part(EXACT, r="weights_of(x)", by_row="other"),
        "convergence": OF_THE_SEARCH,
    },
    methods={
        "coef": Method(returns=lambda step: Part(scale=sizes(step.receiver))),
        "vcov": Method(
            returns=lambda step: Part(
                FINITE_DIFFERENCES, scale=0 if step.value is None else covariance_scale(step.value)
            )
        ),
        **dict.fromkeys(["logLik", "AIC", "BIC"], Method(returns=Part(scale=1))),
        "quantile": Method(),
        "confint": Method(
            arguments={"parm": POSITIONS, "method": ASIDE}, returns=_limits, prepare=_mixed_parm
        ),
        "summary": Method(),
        "to_frame": Method(returns=_estimates_frame),
    },
    prepare=_prepare,
    tour=_tour,
    remarks=["_note"],
    objective=Part(r="fit_objective(x)", ours=objective),
)
FIT = Kind(
    "FitDist",
    parts={"data": Part(EXACT, by_row="other")},
    methods={"plot": PLOT},
)
CENSORED_FIT = Kind(
    "FitDistCens",
    parts={
        "censdata": Part(EXACT, by_row="other", frame=True),
        "entry": Part(EXACT, by_row="other", when=lambda fit, _: fit.entry is not None),
    },
    methods={"plot": PLOT},
)
SUMMARY = Kind(
    "FitSummary",
    parts=_ESTIMATES,
    methods={"to_frame": Method(returns=_estimates_frame)},
    r_only=[*_R_FIT, "entry", "ddistname", "pdistname", "qdistname"],
)


def by_probability(name: str) -> Part:
    """Declare a table that has a column for each probability. A report shows it on its side."""
    return Part(
        r=f"as.matrix(t(x${name}))",
        ours=lambda x: getattr(x, name).T,
        scale=quantile_scale,
        lead=True,
        table="Quantiles",
        frame=True,
    )


QUANTILES = Kind(
    "Quantiles",
    parts={"quantiles": by_probability("quantiles"), "probs": Part(CLOSED_FORM)},
    methods={"to_frame": Method(returns=_quantiles_frame)},
)
