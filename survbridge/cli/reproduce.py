"""``survbridge reproduce``: the tables of the reliability papers, and the coverage of intervals."""

from __future__ import annotations

import importlib
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import click

from survbridge.studies import PAPERS

if TYPE_CHECKING:
    from survbridge.studies.sections import Section

_NAMES = PAPERS | {"speed": "The time and memory of the largest computations"}


@click.command(
    epilog="\b\nNAME is one of:\n" + "\n".join(f"  {k:<25}{v}" for k, v in _NAMES.items())
)
@click.argument("name", type=click.Choice(list(_NAMES)), metavar="NAME")
@click.option(
    "--coverage", is_flag=True, help="Measure the real coverage of the intervals instead."
)
@click.option(
    "--replicates",
    type=click.IntRange(2),
    help="Replaces the paper's own number, where it simulates.",
)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@click.option("--n-jobs", type=int, help="Workers; -1 for all cores. The figures are the same.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder in which to write each table as CSV too.",
)
def reproduce(
    name: str,
    coverage: bool,
    replicates: int | None,
    seed: int,
    n_jobs: int | None,
    output: Path | None,
) -> None:
    """Regenerate the tables of a reliability paper, beside its published values."""
    if coverage and name not in PAPERS:
        raise click.UsageError(f"{name} has no intervals, so --coverage does not apply.")
    from survbridge.io.output import write_whole
    from survbridge.studies.sections import Run

    module = importlib.import_module(f"survbridge.studies.{name.replace('-', '_')}")
    for section in (module.coverage if coverage else module.tables)(Run(replicates, seed, n_jobs)):
        click.echo(_text(section))
        if output is not None:
            path = output / f"{name}-{section.name}.csv"
            try:
                output.mkdir(parents=True, exist_ok=True)
                write_whole(path, section.table.to_csv(index=False).encode())
            except OSError as error:
                raise click.BadParameter(
                    f"{path}: {error.strerror}.", param_hint="--output"
                ) from None


def _text(section: Section) -> str:
    from survbridge.results.printing import format_table

    table = section.table.copy()
    for name, column in section.table.items():
        if column.dtype.kind == "f":
            digits = 2 if name.endswith("_se") else 4 if name in ("bias", "sd", "coverage") else 7
            digits = 5 if name in ("mse", "efficiency", "mean", "confidence", "stated") else digits
            table[name] = column.map(f"{{:.{digits}g}}".format).where(column.notna(), "")
    notes = "".join(f"{textwrap.fill(note, 100)}\n" for note in section.notes)
    return f"{section.title}\n\n{format_table(table, row_names=False)}\n\n{notes}"
