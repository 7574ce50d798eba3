"""The labels that a user gives to plotted curves, and the place of their legend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from survbridge.errors import InputError, listing, warn
from survbridge.plotting.curves import StepLine
from survbridge.results.printing import format_number
from survbridge.survival.curves.layout import CurveLayout

C = TypeVar("C", bound=CurveLayout)

_PLACES = (
    "top", "bottom", "right", "left", "none", "best", "upper right", "upper left", "lower left",
    "lower right", "center left", "center right", "upper center", "lower center", "center",
)  # fmt: skip


def as_labels(given: Any) -> list[str] | dict[str, str]:
    """Read one label, a list of them, or a dict of them by level or by old label."""
    by_name = isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex)
    if by_name or isinstance(given, Mapping):
        return {_level(key): str(label) for key, label in given.items()}
    several = hasattr(given, "__iter__") and not isinstance(given, str)
    return [str(label) for label in (given if several else [given])]


def _level(key: Any) -> str:
    if isinstance(key, bool | np.bool_):
        return str(key).upper()
    return format_number(float(key), 15) if isinstance(key, float | np.floating) else str(key)


def named(fit: C, legend_labs: Any) -> tuple[C, list[str] | dict[str, str] | None]:
    """Give the groups their new labels. Labels that are not for the groups are returned."""
    if legend_labs is None:
        return fit, None
    labels, groups = as_labels(legend_labs), fit._strata_labels()
    if isinstance(labels, dict) and all(_known_as(key, groups) for key in labels):
        labels = _looked_up(labels, groups)
    if fit.strata is None or isinstance(labels, dict) or len(labels) != len(groups):
        return fit, labels
    return replace(fit, strata=fit.strata.set_axis(labels)), None


def _known_as(key: str, labels: Sequence[str]) -> list[int]:
    """Find a label such as "sex=1" by itself or by its level. R pads those of crossed variables."""
    plain = [" ".join(label.split()).replace(" ,", ",") for label in labels]
    key = " ".join(key.split()).replace(" ,", ",")
    return [k for k, label in enumerate(plain) if label == key] or [
        k for k, label in enumerate(plain) if label.partition("=")[2] == key
    ]


def _looked_up(new: dict[str, str], labels: Sequence[str]) -> list[str]:
    found = list(labels)
    for key, label in new.items():
        if len(places := _known_as(key, labels)) != 1:
            raise InputError(f"legend_labs names {key!r}, but the curves are {listing(labels)}.")
        found[places[0]] = label
    return found


def _place_of(legend: Any, count: int, has_labels: bool) -> str | None:
    """Return the place that ``legend`` names. A word is the label of a lone curve that has none."""
    if isinstance(legend, str) and legend in _PLACES and (count > 1 or has_labels):
        return "center left" if legend == "left" else legend
    return None


def labelled(
    lines: list[StepLine], legend: Any, labels: list[str] | dict[str, str] | None, has_labels: bool
) -> tuple[list[StepLine], str | None]:
    """Return the lines with their labels, and any place that was asked for the legend."""
    place, old = _place_of(legend, len(lines), has_labels), [line.label for line in lines]
    switch = isinstance(legend, bool | np.bool_)
    if isinstance(labels, dict):
        labels = _looked_up(labels, old)
    elif labels is not None and len(labels) != len(lines):
        raise InputError(
            f"legend_labs has {len(labels)} labels for the {len(lines)} curves {listing(old)}."
        )
    if not switch and place is None:
        labels = list(map(str, legend if np.ndim(legend) else [legend]))
        if has_labels or legend is None or len(labels) != len(lines):
            words = "" if has_labels else f", {len(lines)} labels"
            raise InputError(
                f"legend must be True, False{words} or a place such as 'top', 'right' or "
                f"'lower left', not {legend!r}."
            )
        if len(labels) == 2 and all(isinstance(x, float) and 0 < x < 1 for x in legend):
            warn(
                f"legend={legend!r} labels the two curves, whereas survminer takes it for a "
                "position. Give a place such as 'upper right', or the labels as legend_labs."
            )
    listed = bool(legend) if switch else place != "none"
    pairs = zip(lines, labels or old, strict=True)
    return [replace(line, label=label, in_legend=listed) for line, label in pairs], place
