"""``survbridge life``: from a sheet of times, suspensions and counts to B-lives and a plot."""

from __future__ import annotations

from dataclasses import dataclass, fields
from types import SimpleNamespace
from typing import Any

import click
import numpy as np
import pandas as pd

import survbridge as sb
from survbridge.arguments import positive
from survbridge.cli.exits import complain
from survbridge.cli.flags import Values
from survbridge.cli.inputs import DataFile, reader_flags
from survbridge.cli.life_sheet import ROLES, Layout, Sheet, read_sheet, survey
from survbridge.cli.outputs import Outputs, output_flags
from survbridge.errors import InputError, listing
from survbridge.frame.model_frame import model_frame
from survbridge.frame.surv import bounds
from survbridge.reporting.verdict import counted
from survbridge.results.base import FORMAT_VERSION
from survbridge.results.printing import printable
from survbridge.survival.aft.distributions import distribution_name

_COLUMN_HELP = {
    "time": "the times of failure or suspension",
    "state": "which units failed",
    "count": "the number of units in each row",
    "entry": "the ages at which units came under observation",
    "left": "the last times at which units were seen working",
    "right": "the times by which they had failed",
    "failures": "counts of failures; or their times, if no other column has times",
    "suspensions": "the same for suspensions",
}
_GIVE_SHAPE = "If the Weibull shape is known, pass it, as --shape 2."


@dataclass(frozen=True)
class _Analysis:
    """The results that the command shows, by their keys in its JSON."""

    reading: dict[str, Any]
    fit: Any
    tables: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        head = {"format_version": FORMAT_VERSION, "result": "LifeAnalysis", **self.reading}
        return head | {name: x.to_dict() for name, x in {"fit": self.fit, **self.tables}.items()}

    def to_frame(self) -> pd.DataFrame:
        return self.tables["b_life"].to_frame()

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self.tables.values()))


@click.command(
    params=[
        click.Argument(["path"], metavar="FILE"),
        *(
            click.Option([f"--{role}"], metavar="COLUMN", help=text)
            for role, text in _COLUMN_HELP.items()
        ),
        click.Option(
            ["--failed"], metavar="VALUE", multiple=True, help="a state that is a failure"
        ),
        click.Option(["--all-failed"], is_flag=True, help="there are no suspensions"),
        click.Option(
            ["--inspections/--exact"],
            default=None,
            help="whether each failure happened at some time since the one before it in the sheet",
        ),
        click.Option(["--ignore"], metavar="COLUMN", multiple=True, help="a column to leave alone"),
        click.Option(["--subset"], help='the rows to use, such as "batch == 2"'),
        click.Option(
            ["--na-action"],
            type=click.Choice(["fail", "omit"]),
            default="fail",
            help="omit drops incomplete rows",
        ),
        click.Option(["--dist"], help="as in survreg  [default: weibull]"),
        click.Option(["--shape"], type=float, help="a Weibull shape that is known"),
        click.Option(
            ["--percent"], type=Values(), default="1,10,50", help="B-lives  [default: 1,10,50]"
        ),
        click.Option(["--times"], type=Values(), help="also give the reliability at these times"),
        click.Option(["--level"], type=float, help="of the limits  [default: 0.95]"),
        click.Option(["--side"], help="two-sided, lower or upper"),
        click.Option(["--method"], help="likelihood, wald or none"),
        *output_flags(plots=True),
        *reader_flags(),
    ]
)
def life(path: str, **flags: Any) -> None:
    """Fit a sheet of life data, and give its B-lives and its probability plot.

    The columns are found by their headers, and the command says how it read them. What could be
    read in two ways is an error that names the flag to settle it. - as FILE reads standard input.
    """
    options = {name: value for name, value in flags.items() if value is not None and value != ()}

    def taken(names: Any) -> dict[str, Any]:
        return {name: options.pop(name) for name in names if name in options}

    outputs = Outputs(**taken(field.name for field in fields(Outputs)))
    outputs.check(path)
    file = DataFile(path, taken(flag.name for flag in reader_flags()))
    layout = survey(file, Layout(taken(ROLES), **taken(field.name for field in fields(Layout))))
    with outputs.recording() as log:
        sheet = read_sheet(file, layout, options.get("subset"))
        model = _model(sheet, **taken(["subset", "na_action"]))
        reading = {"columns": sheet.reading, **_count_units(model)}
        click.echo(printable(_describe(reading)), err=outputs.as_json or outputs.as_csv)
        found = _analyse(model, reading, **options)
        if outputs.plot and not reading["failures"]:
            raise InputError("With no failure there is nothing to plot, so leave out --plot.")

        def plot(**given: Any) -> Any:
            limits = {name: options[name] for name in ("level", "method") if name in options}
            return found.fit.probability_plot(**{"xlab": sheet.time_label} | limits | given)

        outputs.deliver(SimpleNamespace(plot=plot), found, lambda: found)
    if outputs.validates:
        outputs.prove(found.fit, log)


def _model(sheet: Sheet, na_action: str, subset: str | None = None) -> dict[str, Any]:
    """Return the arguments of the fit that hold its data."""
    if sheet.has_empty_rows:
        subset = f"({subset}) & {sheet.count} > 0" if subset else f"{sheet.count} > 0"
    rows = {"weights": sheet.count, "subset": subset, "na_action": na_action}
    return {"formula": f"{sheet.response} ~ 1", "data": sheet.data, **rows}


def _count_units(model: dict[str, Any]) -> dict[str, int]:
    frame = model_frame(**{name: value for name, value in model.items() if name != "na_action"})
    if len(frame.omitted) and model["na_action"] == "fail":
        row = model["data"].iloc[frame.omitted[0]]
        raise InputError(
            f"Row {frame.omitted[0] + 1} has no value for {listing(row.index[row.isna()])}. Fill "
            "it in, or leave such rows out with --na-action omit."
        )
    if frame.deletion_note():
        complain(frame.deletion_note())
    left, right = bounds(frame.response("life", ["right", "interval", "counting"]))
    counts = np.ones(len(frame)) if model["weights"] is None else np.asarray(frame.weights())
    failed = right < np.inf
    kinds = {"failures": failed, "suspensions": ~failed, "in_intervals": failed & (left < right)}
    return {name: int(counts[rows].sum()) for name, rows in kinds.items()}


def _describe(reading: dict[str, Any]) -> str:
    width = max(map(len, reading["columns"]))
    lines = [f"  {name:<{width}}  {meaning}" for name, meaning in reading["columns"].items()]
    failures, suspensions = reading["failures"], reading["suspensions"]
    total = (
        f"{counted(failures, 'failure')} and {counted(suspensions, 'suspension')} among "
        f"{counted(failures + suspensions, 'unit')}"
    )
    if reading["in_intervals"]:
        total += f"; {counted(reading['in_intervals'], 'failure')} known only to an interval"
    return "\n".join(["Columns", *lines, total, ""])


def _analyse(
    model: dict[str, Any],
    reading: dict[str, Any],
    percent: Any,
    dist: str = "weibull",
    shape: float | None = None,
    times: Any = None,
    **limits: Any,
) -> _Analysis:
    dist = distribution_name("dist", "gaussian" if dist == "normal" else dist)
    if shape is not None and dist != "weibull":
        raise InputError(f"--shape is that of a Weibull, but --dist is {dist}.")
    scale = sb.survreg_distributions[dist].scale if shape is None else 1 / positive("shape", shape)
    if not reading["failures"]:
        fit: Any = _bound(model, scale, limits)
        tables = {"parameters": fit}
    elif reading["failures"] == 1 and not scale and limits.get("method") != "none":
        raise InputError(f"One failure cannot give both a shape and limits. {_GIVE_SHAPE}")
    else:
        given: dict[str, Any] = {} if dist == "weibull" else {"dist": dist}
        if shape is not None:
            given["scale"] = scale
        fit = sb.survreg(**model, **given)
        if not (fit.converged or scale or limits.get("method") == "none"):
            raise InputError(
                "The fit did not converge, as when all failures are at one age and no unit lasted "
                f"longer. {_GIVE_SHAPE}"
            )
        is_weibull = dist in ("weibull", "exponential", "rayleigh")
        tables = {"parameters": fit.weibull_parameters(**limits) if is_weibull else fit}
    tables["b_life"] = fit.b_life(percent, **limits)
    if times is not None:
        tables["reliability"] = fit.reliability(times, **limits)
    return _Analysis(reading, fit, tables)


def _bound(model: dict[str, Any], scale: float | None, limits: dict[str, Any]) -> Any:
    """Bound the life of units that have not failed."""
    if not scale:
        raise InputError(
            f"Nothing has failed, so no distribution can be fitted. {_GIVE_SHAPE} It gives lower "
            "bounds."
        )
    if "method" in limits:
        raise InputError("With no failure the bounds are exact, so leave out --method.")
    rows = {name: model[name] for name in ("data", "weights", "subset")}
    level = {name: value for name, value in limits.items() if name == "level"}
    return sb.reliability.weibayes(model["formula"], **rows, shape=1 / scale, **level)
