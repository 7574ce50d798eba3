"""The plots of curves, and ``qqnorm`` and ``qqline``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from survbridge.arguments import as_time, choice, times
from survbridge.declarations.common import ASIDE, DATA
from survbridge.declarations.graphics import GRAPHICAL, give_rows, in_full, plot_method
from survbridge.declarations.model import Function, Kind, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tracing import expression_of
from survbridge.rsyntax import nodes

_FUNS = ("S", "surv", "identity", "event", "F", "log", "pct", "logpct", "cloglog", "cumhaz")


def _prepare_curves(call: RCall, step: Step, release: Release) -> None:
    from survbridge.survival.curves.drawing import median_directions
    from survbridge.survival.curves.limits import CONF_TYPES

    fit, given, named, panel = step.receiver, step.arguments, call.named, step.shown.panels[0]
    call.files.append("survfit_plots")
    for name, options in (
        ("fun", _FUNS),
        ("conf.type", CONF_TYPES),
        ("conf.int", ("only", "none")),
        ("surv.scale", ("default", "percent")),
    ):
        in_full(call, name, options)
    if callable(fun := named.get("fun")) and (traced := expression_of(fun, "y")):
        named["fun"] = nodes.call("quote", traced)
    for name in ("xscale", "xmax", "mark.time", "conf.times"):
        if name in named:
            named[name] = as_time(name, named[name], True)
    if isinstance(named.get("noplot"), set | frozenset):
        named["noplot"] = sorted(named["noplot"])
    if not isinstance(stacked := named.get("cumprob", False), bool | np.bool_):
        states = stacked if np.ndim(stacked) else [stacked]
        named["cumprob"] = [fit.states.index(s) + 1 if isinstance(s, str) else s for s in states]
    if (censor := named.pop("censor", None)) is not None:
        named["mark.time"] = censor
    if medians := median_directions(named.pop("surv.median.line", False)):
        named["surv.median.line"] = medians
    _prepare_labels(call, step)
    _prepare_test(call)
    if panel.risk_times and hasattr(fit, "_model") and fit._subjects.paths.start is None:
        named["model"] = fit._model
    picked = fit._picked[0]
    call.asked |= {
        "adding": step.name == "lines",
        "symbols": given.get("pch") is not None,
        "coloured_marks": given.get("mark_col") is not None,
        "start_time": fit.start_time,
        "strata": None if picked is None else np.add(picked, 1),
        "log": "x" * panel.logged[0] + "y" * panel.logged[1],
        # The view depends on Matplotlib, so R gets it only where it places something.
        "view": panel.view[0] if medians or given.get("conf_times") is not None else None,
        "bottom": min(panel.view[1]) if medians else None,
        **_table_asked(given, panel),
    }


def _prepare_labels(call: RCall, step: Step) -> None:
    from survbridge.survival.curves import naming

    labels, legend = call.named.pop("legend.labs", None), step.arguments.get("legend", True)
    if labels is not None:
        call.named["legend.labs"] = naming.as_labels(step.arguments["legend_labs"])
    elif not isinstance(legend, bool | np.bool_):
        # One word labels a lone curve. Among several it is a place, and R passes over it.
        call.asked["words"] = naming.as_labels(legend)


def _prepare_test(call: RCall) -> None:
    from survbridge.survival.comparing.weights import method_code

    if call.named.get("pval") is not None and call.named["pval"] is not False:
        call.files += ["survdiff", "weighted_tests"]
    if (weights := call.named.pop("log.rank.weights", None)) is not None:
        call.named["log.rank.weights"] = method_code(weights)


def _table_asked(given: Mapping[str, Any], panel: Any) -> dict[str, Any]:
    """The table follows the ticks and the room. Where it has no column, R says which should be."""
    from survbridge.survival.curves.tabling import FORMS

    wanted = given.get("risk_table", False)
    at_ticks = isinstance(wanted, bool | np.bool_ | str)
    form = choice("risk_table", wanted, tuple(FORMS)) if isinstance(wanted, str) else "absolute"
    asked = {"risk_form": None if at_ticks and not wanted else form, "risk_times": None}
    if not (asked["risk_form"] or given.get("cumevents") or given.get("cumcensor")):
        return asked
    low, high = sorted(panel.view[0])
    due = np.array([high]) if at_ticks else np.ravel(as_time("risk_table", wanted, True))
    shown = panel.risk_times or due[(due >= low) & (due <= high)]
    return asked | {"risk_times": np.array(shown, dtype=float)}


_ASIDE = [
    *["legend", "legend_title", "risk_table", "cumevents", "cumcensor", "pval_coord"],
    *["risk_table_title", "cumevents_title", "cumcensor_title", "break_time_by", "break_y_by"],
    *["palette", "linetype", "title"],
]
_OF_CURVES = plot_method(dict.fromkeys(_ASIDE, ASIDE), prepare=_prepare_curves)
PLOTTED = Kind("PlottedCurves", methods={"plot": _OF_CURVES, "lines": _OF_CURVES})


def _prepare_sample(call: RCall, step: Step, release: Release) -> None:
    give_rows(call, "y", times("y", step.arguments["y"], True, finite=False))
    if "distribution" in call.named:
        # R cannot run the user's function, so it gets the two values that it would ask it for.
        shares = np.array(step.arguments.get("probs", (0.25, 0.75)), dtype=float)
        values = np.array(call.named.pop("distribution")(shares), dtype=float)
        call.variables["quantiles"] = values
        call.named["distribution"] = nodes.call("always", nodes.Name("quantiles"))


QUANTILE_PLOTS = [
    Function(
        name,
        "stats",
        about,
        shows="plot",
        arguments={**GRAPHICAL, "y": DATA},
        returns=Part(by_row="other", frame=True),
        prepare=_prepare_sample,
        needs=[],
        files=["qq_plots"],
    )
    for name, about in [
        ("qqnorm", "Normal Q-Q plot"),
        ("qqline", "The line through the quartiles of a Q-Q plot"),
    ]
]
