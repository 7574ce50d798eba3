"""Prints a result, saves its plot, and validates it."""

from __future__ import annotations

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

import survbridge as sb
from survbridge.cli import DISAGREES, NOT_VALIDATED
from survbridge.cli.flags import Values
from survbridge.errors import InputError
from survbridge.io.output import csv_text, save_figure

_PLOT_ENDINGS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def output_flags(plots: bool) -> list[click.Option]:
    """The flags that every analysis has."""
    path = click.Path(dir_okay=False, path_type=Path)
    flags = [
        click.Option(["--json", "as_json"], is_flag=True, help="print only the result as JSON"),
        click.Option(["--csv", "as_csv"], is_flag=True, help="print only the tidy table as CSV"),
        click.Option(["--validate"], is_flag=True, help="rerun the call in R, and compare"),
        click.Option(["--report"], type=path, help="validate, and write HTML with a .json twin"),
    ]
    if plots:
        example = 'arguments of the plot, such as "fun=cumhaz, log=xy"'
        flags.append(click.Option(["--plot"], type=path, help="save the plot as PNG, PDF or SVG"))
        flags.append(click.Option(["--plot-options"], type=Values(), help=example))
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

    def check(self, data_path: str | None) -> None:
        """Refuse before the fit what could not be written after it, or would destroy something."""
        if self.as_json and self.as_csv:
            raise click.UsageError("Choose --json or --csv, not both.")
        if self.plot_options is not None and not (
            self.plot and isinstance(self.plot_options, dict)
        ):
            raise click.UsageError(
                '--plot-options needs --plot, and reads "name=value, name=value".'
            )
        if "ax" in (self.plot_options or {}):
            raise click.UsageError("ax is for Python; the command draws on a new figure.")
        if self.plot and self.plot.suffix.lower() not in _PLOT_ENDINGS:
            raise InputError(f"The plot's name must end in one of {', '.join(_PLOT_ENDINGS)}.")
        twin = self.report and twin_of(self.report)
        for path in filter(None, [self.plot, self.report, twin]):
            check_target(path, data_path, "the data")
        if twin and twin.exists():
            try:
                sb.Report.load(twin)
            except InputError:
                raise InputError(
                    f"The report's twin would overwrite {str(twin)!r}, which is not a report. "
                    "Give the report another name."
                ) from None

    def deliver(self, fit: Any, shown: Any, text: str) -> None:
        """Print ``shown`` as JSON or CSV, or else ``text``; then plot and validate ``fit``."""
        if self.as_json:
            click.echo(json.dumps(shown.to_dict(), allow_nan=False))
        else:
            click.echo(csv_text(shown.to_frame()) if self.as_csv else text + "\n", nl=False)
        if self.plot:
            save_plot(fit, self.plot, self.plot_options or {})
        if self.validate or self.report:
            report = sb.validate(fit)
            click.echo(f"\n{report!r}", err=self.as_json or self.as_csv)
            if self.report:
                save_report(report, self.report)
            exit_with(report)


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
