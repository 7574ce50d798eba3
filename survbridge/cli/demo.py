"""``survbridge demo``: the bundled analyses, their plots and their comparison with R."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

_WIDTH = 80
_CURVES: dict[str, dict[str, Any]] = {
    "survival": {},
    "events": {"fun": "event"},
    "cumulative-hazard": {"fun": "cumhaz"},
    "log-log": {"fun": "cumhaz", "log": "xy"},
}


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="survbridge-demo",
    show_default=True,
    help="the folder for the plots and the report",
)
@click.option("-v", "--verbose", is_flag=True, help="also print each fit, and each value compared")
def demo(output: Path, verbose: bool) -> None:
    """Run the remission and breast cosmesis analyses, and compare them with R.

    It uses live R if there is one, and otherwise the results recorded from R.
    """
    import survbridge as sb
    from survbridge.cli.outputs import exit_with, save_report
    from survbridge.validation.bundled import analyses

    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise sb.InputError(f"Cannot make the folder {str(output)!r}: {error.strerror}.") from None
    fits = analyses()
    report = sb.validate(list(fits.values()))
    click.secho(_wrapped(report.verdict), bold=True, fg="green" if report.ok else "red")
    click.echo(f"\n{_findings(fits)}\n\n{_verdicts(fits, report.sections)}")
    if verbose:
        _print_details(fits, report.sections)
    for note in _advice(report.sections):
        click.echo(f"\n{_wrapped(note)}")
    _save_plots(fits, output)
    save_report(report, output / "report.html")
    click.echo(f"\nThe plots and report.html are in {output.resolve()}")
    if not verbose:
        click.echo("--verbose prints each fit, and each value compared.")
    exit_with(report)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _findings(fits: dict[str, Any]) -> str:
    import numpy as np

    from survbridge import getsurv

    def ratio(fit: Any) -> str:
        term = "groupTreatment"
        estimate, lower, upper = np.exp([fit.coefficients[term], *fit.confint().loc[term]])
        return f"{estimate:.2f} (95% limits {lower:.2f} to {upper:.2f})"

    control, treated = fits["remission-kaplan-meier"].quantile([0.5]).to_frame()["quantile"]
    alone, combined = 100 * getsurv([36], fits["bcos-npmle"]).to_frame()["S"]
    return f"""\
Remission of leukaemia in 42 patients, on 6-mercaptopurine or a placebo
  Median remission       {treated:g} weeks on treatment, {control:g} on placebo
  Log-rank test          p = {fits["remission-log-rank"].pvalue:.2g}
  Cox hazard ratio       {ratio(fits["remission-cox"])}
  Weibull time ratio     {ratio(fits["remission-regression-weibull"])}

Breast retraction in 94 patients, seen only at visits
  Free of it at 3 years  {alone:.0f}% on radiotherapy alone, {combined:.0f}% with chemotherapy
  Log-rank test          p = {fits["bcos-test-two.sided"].p_value:.2g}"""


def _verdicts(names: Iterable[str], sections: Sequence[Any]) -> str:
    from survbridge.reporting.verdict import Outcome, tally

    lines = ["Each fit beside R; the report gives the cause of each explained difference"]
    for name, section in zip(names, sections, strict=True):
        outcome = Outcome([section])
        lines.append(f"  {name:<38}{outcome.word:<12}{tally(outcome.counts)}")
    return "\n".join(lines)


def _advice(sections: Sequence[Any]) -> list[str]:
    """The notes that every fit has, which concern the machine, such as how to install R."""
    return [note for note in sections[0].notes if all(note in s.notes for s in sections)]


def _print_details(fits: dict[str, Any], sections: Sequence[Any]) -> None:
    from survbridge.reporting.text_report import describe

    advice = _advice(sections)
    for (name, fit), section in zip(fits.items(), sections, strict=True):
        summarised = hasattr(fit, "summary") and fit.call.function != "survfit"
        click.secho(f"\n== {name} ".ljust(_WIDTH, "="), bold=True)
        click.echo(f"{fit.summary() if summarised else fit!r}\n\nCompared with {section.origin}:")
        own = tuple(note for note in section.notes if note not in advice)
        click.echo(describe(replace(section, notes=own)))


def _save_plots(fits: dict[str, Any], folder: Path) -> None:
    os.environ["MPLBACKEND"] = "Agg"
    import survbridge as sb
    from survbridge.cli.outputs import save_plot
    from survbridge.io.output import save_figure

    for name, fit in fits.items():
        variants: dict[str, dict[str, Any]] = {"": {}} if hasattr(fit, "plot") else {}
        if fit.call.function == "survfit":
            variants = {f"-{kind}": options for kind, options in _CURVES.items()}
        elif fit.call.function == "icfit":
            variants["-cdf"] = {"dtype": "cdf"}
        for ending, options in variants.items():
            save_plot(fit, folder / f"{name}{ending}.png", options)
    residuals = fits["remission-regression-exp"].residuals(type="response")
    ax = sb.qqnorm(residuals)
    sb.qqline(residuals, ax=ax)
    save_figure(ax.figure, folder / "remission-regression-exp-residuals.png")
