"""Prints a result, saves its plot, and validates it."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import survbridge as sb
from survbridge.cli.exits import DISAGREES, NOT_VALIDATED
from survbridge.cli.flags import Values
from survbridge.errors import InputError
from survbridge.io.output import csv_text, save_figure
from survbridge.reporting.manuscript.formats import writer_for

_PLOT_ENDINGS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def heading_flags() -> list[click.Option]:
    """The flags for the head of a report."""
    return [
        click.Option([f"--{name}"], default="", help=f"the {name}, for the head of the report")
        for name in ("title", "study", "analyst")
    ]


def output_flags(plots: bool, tables: bool = False) -> list[click.Option]:
    """The flags that every analysis has."""
    path = click.Path(dir_okay=False, path_type=Path)
    flags = [
        click.Option(["--json", "as_json"], is_flag=True, help="print only the result as JSON"),
        click.Option(["--csv", "as_csv"], is_flag=True, help="print only the tidy table as CSV"),
        click.Option(["--validate"], is_flag=True, help="rerun the call in R, and compare"),
        click.Option(["--report"], type=path, help="validate, and write HTML with a .json twin"),
        *heading_flags(),
    ]
    if plots:
        example = 'arguments of the plot, such as "fun=cumhaz, log=xy"'
        flags.append(click.Option(["--plot"], type=path, help="save the plot as PNG, PDF or SVG"))
        flags.append(click.Option(["--plot-options"], type=Values(), help=example))
    if tables:
        about = "save a table for a manuscript, as .html, .tex or .docx"
        example = "arguments of the table, such as \"digits=3, label=c(age='Age')\""
        flags.append(click.Option(["--table"], type=path, help=about))
        flags.append(click.Option(["--table-options"], type=Values(), help=example))
    return flags


@dataclass(frozen=True)
class Outputs:
    """What the user asked to get."""

    as_json: bool = False
    as_csv: bool = False
    validate: bool = False
    report: Path | None = None
    plot: Path | None = None
    plot_options: Any = None
    table: Path | None = None
    table_options: Any = None
    title: str = ""
    study: str = ""
    analyst: str = ""

    @property
    def validates(self) -> bool:
        return self.validate or self.report is not None

    def check(self, data_path: str | None) -> None:
        """Refuse before the fit what could not be written after it, or would destroy something."""
        if self.as_json and self.as_csv:
            raise click.UsageError("Choose --json or --csv, not both.")
        for name in ("plot", "table"):
            options = getattr(self, f"{name}_options")
            if options is not None and not (getattr(self, name) and isinstance(options, dict)):
                raise click.UsageError(
                    f'--{name}-options needs --{name}, and reads "name=value, name=value".'
                )
        if "x" in (self.table_options or {}):
            raise click.UsageError("x is for Python; the command tabulates its own fit.")
        if "ax" in (self.plot_options or {}):
            raise click.UsageError("ax is for Python; the command draws on a new figure.")
        if self.plot and self.plot.suffix.lower() not in _PLOT_ENDINGS:
            raise InputError(f"The plot's name must end in one of {', '.join(_PLOT_ENDINGS)}.")
        if (self.title or self.study or self.analyst) and not self.validates:
            raise click.UsageError("--title, --study and --analyst need --report or --validate.")
        if self.plot:
            check_target(self.plot, data_path, "the data")
        if self.table:
            writer_for(self.table)
            check_target(self.table, data_path, "the data")
            if self.report and self.table.resolve() == self.report.resolve():
                raise InputError("--table and --report name the same file.")
        if self.report:
            check_report(self.report, [data_path], "the data")

    def recording(self) -> Any:
        """Return the context in which the command runs, which gives a log if one is needed."""
        return sb.record() if self.validates else contextlib.nullcontext()

    def deliver(self, fit: Any, shown: Any, printed: Callable[[], Any]) -> None:
        """Print ``shown`` as JSON or CSV, or else what ``printed`` gives; then plot ``fit``."""
        if self.as_json:
            click.echo(json.dumps(shown.to_dict(), allow_nan=False))
        elif self.as_csv:
            click.echo(csv_text(shown.to_frame()), nl=False)
        else:
            click.echo(repr(printed()))
        if self.plot:
            save_plot(fit, self.plot, self.plot_options or {})

    def tabulate(self, fit: Any, times: Any) -> None:
        """Save the table: of ratios where there are such, and of curves at ``times`` or medians."""
        if not self.table:
            return
        options = self.table_options or {}
        if fit.call.function != "survfit":
            ratios: Any = {"exponentiate": getattr(fit, "_is_logarithmic", True)}
            table: Any = sb.tbl_regression(fit, **ratios | options)
        elif options.keys() & {"times", "probs"}:
            table = sb.tbl_survfit(fit, **options)
        else:
            places = {"probs": 0.5} if times is None else {"times": times}
            table = sb.tbl_survfit(fit, **places | options)
        table.save(self.table)

    def prove(self, fit: Any, log: Any) -> None:
        """Validate the fit broadly, and all that the command read, printed and plotted."""
        from survbridge.validation.validate import validate

        broad = sb.validate(fit)
        sections = _joined(broad.sections[0], list(validate(log, baselines=False).sections))
        report = replace(
            broad, sections=sections, title=self.title, study=self.study, analyst=self.analyst
        )
        click.echo(f"\n{report!r}", err=self.as_json or self.as_csv)
        if self.report:
            save_report(report, self.report)
        exit_with(report)


def _joined(broad: Any, logged: list[Any]) -> tuple[Any, ...]:
    """Put the broad check of a fit in the place of the fit's section in the command's log."""
    place = next((k for k, s in enumerate(logged) if s.r_call == broad.r_call), None)
    if place is None:
        return (broad, *logged) if broad.source == "live" else (broad,)
    own = logged[place]
    fit = replace(
        broad,
        warnings=tuple(dict.fromkeys([*own.warnings, *broad.warnings])),
        files=own.files,
        preparation=own.preparation,
        preparation_checked=own.preparation_checked,
    )
    if broad.source != "live":  # R's recorded results are those of the broad check alone
        note = "Without R, the command's own printout and plot were not compared."
        return (replace(fit, notes=(*fit.notes, note)),)
    known = {(row.quantity, row.verdict) for row in broad.comparisons}
    rows = [
        *broad.comparisons,
        *(r for r in own.comparisons if (r.quantity, r.verdict) not in known),
    ]
    logged[place] = replace(
        fit,
        comparisons=tuple(sorted(rows, key=lambda row: not row.leading)),
        r_files={**own.r_files, **broad.r_files},
        versions={**own.versions, **broad.versions},
    )
    return tuple(logged)


def twin_of(report: Path) -> Path:
    """Name the JSON twin of a report."""
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError("The report's name must end in .html; its .json twin goes beside it.")
    return report.with_suffix(".json")


def check_target(path: Path, source: str | Path | None, source_is: str) -> None:
    """Refuse a file that cannot be written, or that is the command's own input."""
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {str(path)!r}: its folder does not exist.")
    if source and path.exists() and Path(source).exists() and path.samefile(source):
        raise InputError(f"Writing {str(path)!r} would overwrite {source_is}.")


def check_report(report: Path, sources: Iterable[str | Path | None], source_is: str) -> None:
    """Refuse a report that cannot be written, or that would destroy an input or another file."""
    twin = twin_of(report)
    for source in sources:
        check_target(report, source, source_is)
        check_target(twin, source, source_is)
    if twin.exists():
        try:
            sb.Report.load(twin)
        except InputError:
            raise InputError(
                f"The report's twin would overwrite {str(twin)!r}, which is not a report. "
                "Give the report another name."
            ) from None


def save_plot(fit: Any, path: Path, options: dict[str, Any]) -> None:
    """Draw a result without a screen, and save the figure."""
    os.environ["MPLBACKEND"] = "Agg"
    from matplotlib import pyplot

    try:
        figure = np.ravel(fit.plot(**options))[0].figure
        save_figure(figure, path)
    except (TypeError, ValueError) as error:  # Matplotlib's own refusals, such as of a colour
        if isinstance(error, InputError) or not options:
            raise
        raise InputError(f"The plot cannot be drawn with {options}: {error}") from None
    pyplot.close(figure)


def save_report(report: Any, path: Path) -> None:
    """Write the page and its JSON twin."""
    report.to_html(path)
    report.to_json(twin_of(path))


def exit_with(report: Any) -> None:
    """End the command with the code that a report calls for, unless it is ok."""
    if not report.ok:
        sys.exit(DISAGREES if report.counts["disagrees"] else NOT_VALIDATED)
