"""``cox_zph``, the test of proportional hazards."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.declarations.common import POSITIONS, covariance_scale
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Function, Kind, Method, Part, Visit
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse

if TYPE_CHECKING:
    from survbridge.declarations.releases import Release


def _prepare(call: RCall, step: Step, release: Release) -> None:
    fit = step.value._model
    call.positional[0] = fit
    # A result does not keep a function among its arguments, but its call does.
    if callable(transform := step.value.call.arguments.get("transform")):
        call.variables["values"] = np.asarray(transform(fit.y.time.copy()), dtype=float)[
            np.argsort(fit.y.time)
        ]
        call.named["transform"] = nodes.call("in_order_of_time", nodes.Name("values"))
        call.asked["name"] = step.value.transform
        call.notes.append("The transform is a Python function, so R was given its values.")
    elif isinstance(transform, nodes.Node):  # our own evaluator has passed it
        source = nodes.call("str2lang", nodes.String(deparse(transform, exact=True)))
        call.named["transform"] = nodes.call("eval", source)
        call.asked["name"] = step.value.transform


def _subscript(call: RCall, step: Step, release: Release) -> None:
    """Give R positions from 1, since older releases take no names."""
    names, key = list(step.receiver.y.columns), step.arguments["key"]
    key = range(len(names))[key] if isinstance(key, slice) else key
    keys = key if np.ndim(key) or isinstance(key, range) else [key]
    call.positional.append([1 + (names.index(k) if isinstance(k, str) else int(k)) for k in keys])
    call.named.clear()


def _sorted_within_ties(test: Any) -> Any:
    """The order of tied events means nothing, and R's depends on the kind of data."""
    strata = np.zeros(len(test.time)) if test.strata is None else pd.factorize(test.strata)[0]
    return np.column_stack([y[np.lexsort([y, test.time, strata])] for y in test.y.to_numpy().T])


def _column(name: str, tolerance: Any = None, scale: Any = 0.0) -> Part:
    return Part(
        tolerance,
        ours=lambda test: test.table[name],
        r=f'setNames(x$table[, "{name}"], rownames(x$table))',
        scale=scale,
        label=name,
        lead=True,
        table="Test of proportional hazards",
    )


def _prepare_plot(call: RCall, step: Step, release: Release) -> None:
    call.files += ["drawn", "cox_plots"]
    if not step.arguments.get("plot", True):
        call.function = "zph_smooths"
        return
    # Which times get a label is a matter of style. R says where they belong.
    labels = (mark for mark in step.shown.panels[0].marks if mark.kind == "bottom labels")
    call.asked["times"] = [text for mark in labels for text in mark.texts]


def _smooths(found: Any) -> Any:
    """Lay side by side the grid and the curves of each term."""
    listed = found if isinstance(found, list) else [found]
    return np.column_stack([part for curve in listed for part in (curve["x"], curve["y"])])


def _curves(step: Step) -> Part:
    """A curve crosses 0, so it is judged on the scale of its own size."""
    if step.shown is not None:
        return Part()
    sizes = np.nan_to_num(np.abs(_smooths(step.value))).mean(axis=0)
    return Part(ours=_smooths, scale=sizes, label="smooth")


def _tour(test: Any) -> Iterator[Visit]:
    yield Visit(partial(test.plot, se=False, plot=False))
    yield Visit(partial(test.plot, resid=False, se=False), "plot: {}")


COX_ZPH = Function(
    "cox_zph",
    "survival",
    "Test of proportional hazards",
    r="cox.zph",
    prepare=_prepare,
    files=["regression", "coxph", "cox_zph"],
)
TEST = Kind(
    "CoxZPH",
    tolerance=ITERATIVE,
    parts={
        "table": _column("chisq", scale=1),
        "df": _column("df"),
        "p": _column("p"),
        "time": Part(CLOSED_FORM, r="unname(x$time)", by_row="other"),
        "x": Part(CLOSED_FORM, r="unname(x$x)", by_row="other"),
        "y": Part(
            ours=_sorted_within_ties,
            r="sorted_within_ties(x$y, x$time, x$strata)",
            scale=lambda test: np.sqrt(np.abs(test.var.diagonal())),
            by_row="other",
        ),
        "terms": Part(EXACT, ours=lambda test: list(test.y.columns), r="colnames(x$y)"),
        "var": Part(scale=lambda test: covariance_scale(test.var)),
        "strata": Part(EXACT, r="as.character(x$strata)", by_row="other"),
        "transform": Part(EXACT),
    },
    methods={
        "__getitem__": Method(r="[", prepare=_subscript),
        "plot": plot_method({"var": POSITIONS}, prepare=_prepare_plot, returns=_curves),
        "to_frame": Method(returns=Part(scale={"chisq": 1})),
    },
    tour=_tour,
)
