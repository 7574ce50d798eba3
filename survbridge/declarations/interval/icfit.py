"""``icfit`` and ``getsurv``, and the methods of their results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from survbridge.arguments import days, temporal
from survbridge.declarations.common import ASIDE, DATA, DROPPED_ROWS, OF_THE_SEARCH, drawn_again
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.interval import intervals
from survbridge.declarations.interval.intervals import sourced
from survbridge.declarations.model import Argument, Command, Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE

_LARGEST_BOOTSTRAP = 1_000_000  # rows times replicates
_LARGEST_MATRIX = 100_000
NOT_CONVERGED = "The search did not converge, so there is no estimate to agree on."


def _is_repeated(fit: Any, _: Any = None) -> bool:
    """Whether the bootstrap is short enough for R to make it again."""
    from survbridge.interval.control import FIT_SETTINGS

    count = intervals.setting(fit, "control", "B", FIT_SETTINGS)
    return bool(count * (fit.call.rows_used or len(fit.call.table)) <= _LARGEST_BOOTSTRAP)


def _resamples(rows: int, generator: np.random.Generator, count: int) -> Any:
    return np.concatenate([generator.integers(rows, size=rows) + 1 for _ in range(count)])


def _prepare(call: RCall, step: Step, release: Release) -> None:
    from survbridge.interval.bootstrap import BLOCK
    from survbridge.interval.control import FIT_SETTINGS

    if seed := (step.value.call.arguments.get("control") or {}).get("seed"):
        # The printed call shows it, even if it was drawn afresh.
        call.named["control"] = {**call.named.get("control", {}), "seed": seed}
    intervals.prepare_intervals(call, step)
    if step.value.CI is None or not _is_repeated(step.value):
        return
    count, seed = (intervals.setting(step.value, "control", k, FIT_SETTINGS) for k in ("B", "seed"))
    tasks: Any = [partial(_resamples, len(found.first)) for found in step.value._estimates]
    blocks = drawn_again(tasks, count, step.arguments.get("seed") or seed, BLOCK)
    call.variables["drawn_rows"] = list(map(np.concatenate, blocks))
    call.notes.append(intervals.DRAWN.format("the numbers of the rows of each resample"))


def _limits(name: str) -> Part:
    return Part(
        CLOSED_FORM if name == "time" else None,
        r=f'limits_of_strata(x, "{name}")',
        ours=lambda fit: np.concatenate([getattr(band, name) for band in fit._bands]),
        when=lambda fit, _: fit.CI is not None,
        lead=True,
        table="Bootstrap limits",
    )


def _has_small_matrix(fit: Any, _: Release) -> bool:
    return len(fit) == 1 and len(fit._estimates[0].first) * len(fit.pf) <= _LARGEST_MATRIX


def _prepare_summary(call: RCall, step: Step, release: Release) -> None:
    call.evidence["our_masses"] = step.value.Probability


def _prepare_plot(call: RCall, step: Step, release: Release) -> None:
    if temporal(unit := step.arguments.get("xscale")):
        call.named["xscale"] = 1 / float(days(unit))
    if link := step.arguments.get("dlink"):
        logits = np.linspace(-18, 18, 3601)
        with np.errstate(all="ignore"):
            values = link(np.concatenate([[0], 1 / (1 + np.exp(-logits)), [1]]))
        call.variables["link"] = {"logits": logits, "values": np.asarray(values, dtype=float)}
        call.notes.append("R cannot call the Python dlink, so it interpolates in a table of it.")


def _round_times(fit: Any) -> Any:
    """Return round times that span the curves, but none at which R's ``getsurv`` is wrong."""
    left, right = fit.intmap
    ends = np.append(fit.intmap[np.isfinite(fit.intmap)], 0)
    step = 2.0 ** np.ceil(np.log2((np.ptp(ends) or 1) / 30))
    times = step * np.arange(np.floor(ends.min() / step), np.floor(ends.max() / step) + 2)
    return np.setdiff1d(times, np.intersect1d(right[left == right], right[left < right]))


def _tour(fit: Any) -> Iterator[Visit]:
    from survbridge.interval.getsurv import getsurv

    times, (left, right) = _round_times(fit), fit.intmap
    # In an unbounded interval there is no line to interpolate on.
    first = right[np.isinf(left)].max(initial=-np.inf)
    bounded = times[(first <= times) & (times <= left[np.isinf(right)].min(initial=np.inf))]
    for method, at in {"interpolation": bounded, "left": times, "right": times}.items():
        yield Visit(partial(getsurv, at, fit, method), f"getsurv {method}", only=["S"])
    yield Visit(fit.plot, "plot: {}")


def _search_notes(fit: Any) -> list[str]:
    """Return what the printout says of our search, and of the values that it leaves out."""
    from survbridge.interval.summary import describe_components, left_out

    records = describe_components({"error": fit.error, "numit": fit.numit})
    return [records, left_out(len(fit.pf)), left_out(len(fit)), *fit._failures()]


_PICK = Method(r="[", prepare=intervals.pick_stratum)
ICFIT = Function(
    "icfit",
    "interval",
    "The NPMLE for interval-censored data",
    arguments={"L": DATA, **intervals.ARGUMENTS},
    prepare=_prepare,
    files=intervals.FILES,
    needs=intervals.NEEDS,
    positions={"formula": ("formula", "data")},
    command=Command(),
)
FIT = Kind(
    "IcFit",
    tolerance=ITERATIVE,
    parts={
        "pf": sourced("pf", lead=True, table="Masses"),
        "intmap": sourced("intmap", EXACT, lead=True),
        "strata": sourced("strata", EXACT),
        "LRin": sourced("intmap", EXACT, value='attr(x$intmap, "LRin")'),
        "anypzero": sourced("anypzero", EXACT),
        **{f"CI {name}": _limits(name) for name in ("time", "lower", "upper")},
        "CI": Part(r="x$CI", when=_is_repeated),
        "A": Part(EXACT, r="covering_matrix(x)", by_row="other", own=True, when=_has_small_matrix),
        **dict.fromkeys(["error", "numit", "converge", "converged", "message"], OF_THE_SEARCH),
        **DROPPED_ROWS,
    },
    methods={
        "__getitem__": _PICK,
        "summary": Method(prepare=_prepare_summary),
        "plot": plot_method({"dlink": ASIDE}, prepare=_prepare_plot),
    },
    tour=_tour,
    remarks=[_search_notes],
    objective=Part(
        r="icfit_log_likelihood(x)",
        ours=lambda fit: sum(found.log_likelihood for found in fit._estimates),
    ),
    doubt=lambda fit: None if fit.converged else NOT_CONVERGED,
)
SUMMARY = Kind(
    "IcFitSummary",
    parts={
        "Interval": Part(EXACT, lead=True, table="Masses"),
        "Probability": Part(lead=True, table="Masses"),
        "strata": Part(EXACT),
    },
)
BAND = Kind(
    "ConfidenceBand",
    parts={
        "time": sourced("time", CLOSED_FORM, lead=True, table="Bootstrap limits"),
        **{name: sourced(name, lead=True, table="Bootstrap limits") for name in ("lower", "upper")},
        "confMethod": sourced("confMethod", EXACT),
        "conf_level": sourced("conf.level", EXACT),
    },
)
GETSURV = Function(
    "getsurv",
    "interval",
    "The survival of an icfit at given times",
    arguments={"nonUMLE_method": Argument(r="nonUMLE.method")},
    needs=intervals.NEEDS,
)
_READ = Part(lead=True, table="Survival")
AT_TIMES = Kind(
    "SurvivalAtTimes",
    parts={
        "times": replace(_READ, tolerance=CLOSED_FORM, r='survival_read(x, "times")'),
        "S": replace(_READ, r='survival_read(x, "S")'),
        "unique_mle": Part(EXACT, r='survival_read(x, "unique.mle")', table="Survival"),
        "nonUMLE_method": Part(EXACT, r="x[[1]]$nonUMLE.method"),
    },
    methods={"__getitem__": _PICK},
)
