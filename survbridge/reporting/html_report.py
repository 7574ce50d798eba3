"""The report as one HTML page that needs nothing else and runs no script."""

from __future__ import annotations

import base64
import functools
import io
import re
import textwrap
import warnings
from importlib import resources
from typing import Any

from survbridge.declarations import tolerances
from survbridge.plotting.canvas import COLOURS, decorate
from survbridge.reporting import findings, grids
from survbridge.reporting.first_page import first_page
from survbridge.reporting.section import Plot
from survbridge.reporting.state import ReportState
from survbridge.reporting.verdict import BASES, Outcome
from survbridge.results.printing import printable

_RIGHT_TO_LEFT = r"\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
_END_OF_NAME = re.compile(rf"[{_RIGHT_TO_LEFT}]\S*(?=  | [^{_RIGHT_TO_LEFT}\n]*$)", re.MULTILINE)


def render(report: ReportState, outcome: Outcome) -> str:
    """Fill in the template, which escapes every value."""
    used = {row.tolerance for _, row in outcome.rows()}
    known = [t for t in vars(tolerances).values() if isinstance(t, tolerances.Tolerance)]
    files = (pair for section in report.sections for pair in section.r_files.items())
    return _template().render(
        report=report,
        outcome=outcome,
        page=first_page(report, outcome),
        tolerances=[tolerance for tolerance in known if tolerance.name in used],
        r_files=list(dict.fromkeys(files)),
        bases=BASES,
        colours=COLOURS,
    )


@functools.cache
def _template() -> Any:
    import jinja2

    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "captions": grids.captions,
        "cell": findings.cell,
        "commands": findings.checksum_commands,
        "image": _image,
        "in_columns": _in_columns,
        "notes": findings.numbered_notes,
        "outcome": lambda section: Outcome([section]),
    }
    return environment.get_template("report.html")


def _visible(value: Any) -> Any:
    """Show control characters, with which a level's name could reorder the text around it."""
    if not isinstance(value, str) or hasattr(value, "__html__"):
        return value
    return printable(value.replace("\r\n", "\n").expandtabs(4))


def _in_columns(printout: str) -> str:
    """Mark where a right-to-left name ends, or a browser would reverse the numbers after it."""
    return _END_OF_NAME.sub("\\g<0>\u200e", printout)


def _image(plot: Plot) -> str:
    """Draw our curves wide and pale, with R's dashed on top, as a data address.

    The title and the legend are left to the page, which can wrap long names and shape any script.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.2, 3.2), layout="constrained")
    ax = figure.subplots()
    steps = "steps-post" if plot.steps else "default"
    for k, curve in enumerate(plot.curves):
        ax.plot(*curve["ours"], drawstyle=steps, c=COLOURS[k % len(COLOURS)], lw=4.5, alpha=0.5)
        ax.plot(*curve["reference"], drawstyle=steps, c="black", lw=1, ls="--", zorder=3)
    x, y = (textwrap.fill(text, 40, max_lines=2) for text in (plot.x_label, plot.y_label))
    decorate(ax, xlab=x, ylab=y)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
