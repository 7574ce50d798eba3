"""``validate``: reruns fits in R and in lifelines, and gives each quantity a verdict."""

from __future__ import annotations

import functools
import importlib.metadata
import platform
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from survbridge._version import __version__
from survbridge.arguments import choice, flag, positive, strict
from survbridge.bridge.worker import DEFAULT_TIMEOUT, WORKER
from survbridge.errors import InputError, RUnavailableError
from survbridge.frame.values import Factor
from survbridge.results.base import Fit
from survbridge.results.call import Data, to_node
from survbridge.rsyntax import nodes
from survbridge.rsyntax.deparse import deparse
from survbridge.validation import recordings, releases
from survbridge.validation.check import Check, Overlay, Quantity, Unchecked
from survbridge.validation.checks import check_of
from survbridge.validation.comparison import (
    AGREES,
    DISAGREES,
    EXPLAINED,
    NOT_CHECKED,
    Comparison,
    compare,
)
from survbridge.validation.reference import Reply, Request, request_of, run_live
from survbridge.validation.releases import Release
from survbridge.validation.report import Report
from survbridge.validation.section import Plot, Section

MISSING_LIFELINES = "lifelines is not installed. Install it with: python -m pip install lifelines"
# Two log-likelihoods this close, relative to their size, are equal up to rounding.
_OBJECTIVE_ROUNDING = 1e-10
_CURVE_POINTS = 400
_LEVELS_SHOWN = 20


@strict
def validate(
    *fits: Any, source: str = "auto", baselines: bool = True, timeout: float = DEFAULT_TIMEOUT
) -> Report:
    """Rerun one fit or several in R, and compare the results quantity by quantity.

    Parameters
    ----------
    fits : results of survbridge's fits and tests, or one list of them
    source : "live" runs R and raises ``RUnavailableError`` if it cannot. "recorded" uses the R
        results that ship for the bundled analyses. "auto" tries both in turn; with neither, each
        quantity is "not checked" and the report says what to install.
    baselines : also compare Kaplan–Meier and Weibull fits with lifelines, if it is installed
    timeout : seconds after which one R call is stopped with an ``RError``

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.survdiff("Surv(time, censor) ~ group", data=sb.datasets.remission())
    >>> sb.validate(test).ok
    True
    """
    source = choice("source", source, ("auto", "live", "recorded"))
    baselines, timeout = flag("baselines", baselines), positive("timeout", timeout)
    listed = [fit for item in fits for fit in (item if isinstance(item, list | tuple) else [item])]
    if not listed:
        raise InputError("validate() needs at least one fit.")
    return new_report([_validate_one(fit, source, baselines, timeout) for fit in listed])


def new_report(sections: Sequence[Section], scripts: Mapping[str, str] | None = None) -> Report:
    """Stamp sections with the time and with the versions of the Python side."""
    versions = {"survbridge": __version__, "Python": platform.python_version()}
    versions |= {
        name: found for name in ("numpy", "scipy", "pandas") if (found := package_version(name))
    }
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return Report(
        sections=tuple(sections), versions=versions, created=created, scripts=dict(scripts or {})
    )


@functools.cache
def package_version(package: str) -> str:
    """Return the version of a Python package, or nothing if it is not installed."""
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return ""


def live_setting(versions: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """Add the route to the versions of live R, and list what a reader should know of this R."""
    notes = [*WORKER.process.installation.notes, *releases.untried(versions)]
    return {**versions, **WORKER.route()}, notes


def _validate_one(fit: Fit, source: str, baselines: bool, timeout: float) -> Section:
    sources: dict[str, tuple[Callable[[], Release], Callable[[Request, bool], Reply]]] = {
        "live": (releases.installed, functools.partial(run_live, timeout=timeout)),
        "recorded": (recordings.BUNDLED.release, recordings.BUNDLED.run),
    }
    check_for = functools.cache(functools.partial(check_of, fit))
    used, reply, problems = "unavailable", Reply(), []
    for name in sources if source == "auto" else [source]:
        release, run = sources[name]
        check = check_for(release())
        request = request_of(fit, check)
        if check.refusal:
            problems.append(check.refusal)
            break
        try:
            used, reply = name, run(request, False)
            break
        except RUnavailableError as error:
            if source != "auto":
                raise
            problems.append(str(error))
    if used == "unavailable":
        rows = [compare(quantity, Unchecked(problems[0])) for quantity in check.quantities]
    else:
        rows = judge(check, reply, functools.cache(lambda: run(request, True)))
    versions, about_r = live_setting(reply.versions) if used == "live" else ({**reply.versions}, [])
    if baselines and check.baseline is not None:
        rows += _baseline_rows(check.baseline)
        versions |= {"lifelines": found} if (found := package_version("lifelines")) else {}
    table, warned = fit.call.table, [f"R warned: {text}" for text in reply.warnings]
    return Section(
        python_call=repr(fit.call),
        r_call=deparse(request.call, exact=True),
        r_code=_r_code(request),
        r_files={file.name: file.read_text("utf-8") for file in request.files},
        source=used,
        data_hash=None if table is None else table.digest(),
        rows_given=None if table is None else len(table),
        rows_used=fit.call.rows_used or (None if table is None else len(table)),
        versions=versions,
        notes=(*problems[:1], *about_r, *check.notes, *warned),
        comparisons=tuple(rows),
        plots=_plots(check, reply),
    )


def judge(check: Check, reply: Reply, rerun: Callable[[], Reply]) -> list[Comparison]:
    """Give each quantity its verdict. ``rerun`` repeats the fit in R at a tight tolerance."""
    rows = []
    for quantity in check.quantities:
        row = _against(quantity, reply)
        if row.verdict == DISAGREES and quantity.name in reply.values:
            tight = None if check.objective is None else rerun()
            row = _explained(row, check, quantity, reply, tight)
        package = reply.package(quantity.name)
        reference = "R" if package == "R" else f"R {package}"
        rows.append(replace(row, reference=reference, version=reply.versions.get(package, "")))
    return rows


def _against(quantity: Quantity, reply: Reply) -> Comparison:
    if reply.error is not None:
        return compare(quantity, Unchecked(f"R stopped with an error: {reply.error}"))
    if quantity.name not in reply.values:
        return Comparison(quantity=quantity.name, verdict=DISAGREES, note="R gave no such value.")
    return compare(quantity, reply.values[quantity.name])


def _explained(
    row: Comparison, check: Check, quantity: Quantity, reply: Reply, tight: Reply | None
) -> Comparison:
    """Return a row that disagrees as explained, if there is evidence of the cause."""
    if tight is not None and check.objective is not None:
        again = _against(quantity, tight)
        reached = float(np.ravel(reply.values[".objective"])[0])
        behind = not check.objective >= reached - _OBJECTIVE_ROUNDING * (1 + abs(reached))
        if again.verdict == AGREES and not behind:
            note = (
                "R's default settings are too coarse. Rerun at a tight tolerance, R agrees; and "
                f"our objective, {check.objective:.12g}, is no lower than R's, {reached:.12g}."
            )
            return replace(row, verdict=EXPLAINED, note=note, rerun_difference=again.difference)
    rerun = tight.values if tight is not None and tight.error is None else None
    reason = None if quantity.explain is None else quantity.explain(reply.values, rerun)
    if isinstance(reason, Unchecked):
        return replace(row, verdict=NOT_CHECKED, note=reason.reason)
    return replace(row, verdict=EXPLAINED, note=reason) if reason else row


def _baseline_rows(baseline: Callable[[], Sequence[tuple[Quantity, Any]]]) -> list[Comparison]:
    whole, version = Quantity("baseline", None), package_version("lifelines")
    if not version:
        return [replace(compare(whole, Unchecked(MISSING_LIFELINES)), reference="lifelines")]
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            pairs = baseline()
    except Exception as error:  # lifelines raises many kinds, and none says that our fit is wrong
        first_line = str(error).strip().partition("\n")[0]
        pairs = [(whole, Unchecked(f"lifelines stopped with {type(error).__name__}: {first_line}"))]
    return [replace(compare(*pair), reference="lifelines", version=version) for pair in pairs]


def _r_code(request: Request) -> str:
    options = {
        name: nodes.Name(name) if hasattr(value, "columns") else _as_argument(value)
        for name, value in request.options.items()
    }
    data = nodes.Constant("NULL") if request.table is None else nodes.Name("data")
    call = nodes.call(f"reference_{request.script}", _as_argument(request.call), data, **options)
    lines = [f'source("r_reference/{file.name}")' for file in request.files]
    for name, column in request.table.columns.items() if request.table is not None else ():
        # A long list of levels is an ID, which has no place in a report.
        if isinstance(column, Factor) and not column.text and len(column.levels) <= _LEVELS_SHOWN:
            target = to_node(Data(name))
            maker = "ordered" if column.ordered else "factor"
            made = nodes.call(maker, target, levels=to_node(column.levels))
            lines.append(deparse(nodes.call("<-", target, made)))
    return "\n".join([*lines, deparse(call, exact=True)])


def _as_argument(value: Any) -> nodes.Node:
    return nodes.call("quote", value) if isinstance(value, nodes.Node) else to_node(value)


def _plots(check: Check, reply: Reply) -> tuple[Plot, ...]:
    if check.overlays is None or not reply.values:
        return ()
    return tuple(map(_plot, check.overlays(reply.values)))


def _plot(overlay: Overlay) -> Plot:
    def thinned(points: tuple[Any, Any]) -> list[list[float]]:
        xy = np.array([np.ravel(points[0]), np.ravel(points[1])], dtype=float)
        xy = xy[:, np.isfinite(xy).all(axis=0)]
        keep = np.linspace(0, xy.shape[1] - 1, min(xy.shape[1], _CURVE_POINTS)).round()
        return xy[:, keep.astype(int)].tolist()

    curves = tuple(
        {"label": curve.label, "ours": thinned(curve.ours), "reference": thinned(curve.reference)}
        for curve in overlay.curves
    )
    return Plot(overlay.title, overlay.x_label, overlay.y_label, overlay.steps, curves)
