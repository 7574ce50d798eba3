"""The rows of a Cox model's forest plot, and what that of subgroups shares with it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from survbridge.arguments import probability
from survbridge.errors import InputError
from survbridge.plotting import canvas, forest
from survbridge.plotting.forest_row import Row
from survbridge.survival.regression import levels
from survbridge.survival.regression.base import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOTES = {levels.TREND: "trend, not a ratio between groups"}


def chosen_terms(fit: Any, terms: Any) -> list[str]:
    """Find terms by position, by label or by variable."""
    variables, labels = levels.variables_of(fit), list(fit.assign)
    if terms is None:
        return list(variables)
    found = []
    single = isinstance(terms, str) or not hasattr(terms, "__iter__")
    for term in [terms] if single else terms:
        if isinstance(term, str) and term not in labels:
            found += levels.chosen_terms("terms", term, variables)
        else:
            found += [labels[k] for k in positions("terms", term, labels)]
    return list(dict.fromkeys(found))


def plot_fit(
    fit: Any, ax: Axes | None, conf_int: Any, terms: Any, labels: Any, **look: Any
) -> Axes:
    """Do the work of ``fit.plot``."""
    level, chosen = probability("conf_int", conf_int), chosen_terms(fit, terms)
    if not chosen or not len(fit.coefficients):
        raise InputError("There is no coefficient to plot.")
    of_levels: dict[str, str] = {}
    if labels is not False:
        labels, of_levels = split_labels(labels, levels.level_rows(fit))
    table = levels.level_rows(fit, level, True, labels or None, chosen)
    if labels is False:
        rows = [replace(_row(line), label=name) for line, name in _by_coefficient(fit, table)]
    else:
        rows = list(grouped(table, of_levels, _row))
    counted = "Rows" if levels.counts_rows(fit) else "N"
    return plot_rows(ax, rows, ["Variable", counted, "Events", "p"], level, **look)


def _row(line: Any) -> Row:
    counts = str(line.n), str(line.n_event)
    if line.reference_row:
        return Row("", 1.0, note="reference", counts=counts)
    note = _NOTES.get(line.note, line.note)
    return Row("", line.estimate, line.conf_low, line.conf_high, line.p_value, note, counts)


def _by_coefficient(fit: Any, table: pd.DataFrame) -> Iterator[tuple[Any, str]]:
    """Give each row the name of its coefficient, or the like if it has none."""
    for term, group in itertools.groupby(table.itertuples(), lambda line: line.term):
        lines, names = list(group), list(fit.coefficients.index[fit.assign.get(term, [])])
        if term.startswith(("pspline(", "frailty")):
            names = [f"{term} {line.level}".strip() for line in lines]
        if len(lines) > len(names):  # the reference level has no coefficient
            names.insert(0, term + lines[0].level)
        yield from zip(lines, names, strict=True)


def split_labels(labels: Any, table: pd.DataFrame) -> tuple[dict[str, str], dict[str, str]]:
    """Part the labels of variables from those of levels, whose keys are like "sex=1"."""
    if labels is None:
        return {}, {}
    if not isinstance(labels, Mapping):
        raise InputError(f"labels must be a dict such as {{'age': 'Age'}}, not {labels!r}.")
    variables = {*table["term"], *table["variable"]}
    keys = {key for line in table.itertuples() for key in _keys(line)} - variables
    of_levels = {key: text for key, text in labels.items() if key in keys}
    rest = {key: text for key, text in labels.items() if key not in keys}
    return rest, levels.checked_labels(of_levels, list(keys), "labels")


def _keys(line: Any) -> list[str]:
    """List the names of a level: with its variable or its term, or as its coefficient."""
    forms = [f"{line.variable}={line.level}", f"{line.term}={line.level}", line.term + line.level]
    return forms if line.level else []


def level_label(line: Any, of_levels: Mapping[str, str]) -> str:
    """Return what to call the level of one line of a table."""
    return next((of_levels[key] for key in _keys(line) if key in of_levels), line.level)


def grouped(
    table: pd.DataFrame,
    of_levels: Mapping[str, str],
    row_of: Callable[[Any], Row],
    heading_of: Callable[[Any], Row] = lambda line: Row(""),
) -> Iterator[Row]:
    """Put the levels of each term under a heading."""
    for _, group in itertools.groupby(table.itertuples(), lambda line: line.term):
        lines: list[Any] = list(group)
        if len(lines) == 1 and not lines[0].level:
            yield replace(row_of(lines[0]), label=lines[0].label)
            continue
        yield replace(heading_of(lines[0]), label=lines[0].label, rank="heading")
        for line in lines:
            yield replace(row_of(line), label=level_label(line, of_levels), rank="level")


def plot_rows(
    ax: Axes | None,
    rows: Sequence[Row],
    headings: Sequence[str],
    level: float,
    *,
    xlab: str | None,
    main: str | None,
    xlim: Any,
    col: Any,
    about: str = "",
) -> Axes:
    """Draw hazard ratios. ``headings`` lacks that of their column, which comes before the last."""
    colour = canvas.line_styles(1, col)[0]["color"]
    own_figure, ax = ax is None, canvas.axes(ax)
    xlab = f"Hazard ratio ({100 * level:g}% limits){about}" if xlab is None else xlab
    canvas.decorate(ax, xlab=xlab, main=main)
    headings = [*headings[:-1], f"HR ({100 * level:g}% CI)", headings[-1]]
    forest.draw(ax, rows, colour, xlim, headings, own_figure)
    return ax
