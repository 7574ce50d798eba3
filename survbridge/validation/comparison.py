"""Compares one quantity with its reference value."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.validation.check import Quantity, Unchecked

AGREES, EXPLAINED, DISAGREES, NOT_CHECKED = "agrees", "explained", "disagrees", "not checked"
NO_VALUE = "Neither has a value."
VERDICTS = (AGREES, EXPLAINED, DISAGREES, NOT_CHECKED)
# An element this much smaller than the largest of its vector is within that one's rounding error.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One row of a report. A vector or matrix of ``size`` values shows its worst ``element``."""

    quantity: str
    verdict: str
    element: str = ""
    size: int = 0
    value: float | str | None = None
    reference_value: float | str | None = None
    difference: float | None = None
    allowed: float | None = None
    rerun_difference: float | None = None  # from R's rerun at a tight tolerance, if that agreed
    tolerance: str = ""
    reference: str = ""
    version: str = ""
    note: str = ""


def compare(quantity: Quantity, reference: Any) -> Comparison:
    """Judge every element, and describe the one that is furthest beyond its tolerance."""
    row = Comparison(quantity=quantity.name, verdict=DISAGREES, tolerance=quantity.tolerance.name)
    if isinstance(reference, Unchecked):
        return replace(row, verdict=NOT_CHECKED, note=reference.reason)
    ours, theirs = (np.asarray([] if v is None else v) for v in (quantity.value, reference))
    row = replace(row, size=ours.size)
    if not ours.size and not theirs.size:
        return replace(row, verdict=AGREES, note=NO_VALUE)
    if ours.squeeze().shape != theirs.squeeze().shape:
        shapes = [" x ".join(map(str, array.shape)) or "1" for array in (ours, theirs)]
        return replace(row, value=f"{shapes[0]} values", reference_value=f"{shapes[1]} values")
    for own, other in zip(_labels(quantity.value), _labels(reference), strict=False):
        for a, b in zip(own, other, strict=False):
            if a != b:
                return replace(row, value=a, reference_value=b, note="The labels differ.")
    if _is_text(ours) or _is_text(theirs):
        equal = ours.astype(str).ravel() == theirs.astype(str).ravel()
        worst = int(np.argmin(equal))
        row = replace(row, value=str(ours.flat[worst]), reference_value=str(theirs.flat[worst]))
        passed = bool(equal.all())
    else:
        ours, theirs = ours.astype(float), theirs.astype(float).reshape(ours.shape)
        difference, allowed = _differences(quantity, ours, theirs)
        with np.errstate(all="ignore"):
            excess = np.where(difference == 0, 0, difference / allowed)
        # Where all are equal, the largest element says more than a first 0 or NaN.
        worst = int(np.argmax(excess if excess.any() else _finite_size(ours)))
        passed = bool((excess <= 1).all())
        row = replace(
            row,
            value=float(ours.flat[worst]),
            reference_value=float(theirs.flat[worst]),
            difference=float(difference.flat[worst]),
            allowed=float(allowed.flat[worst]),
        )
    element = _element(quantity.value, ours.shape, worst)
    return replace(row, verdict=AGREES if passed else DISAGREES, element=element)


def _differences(
    quantity: Quantity, ours: np.ndarray, theirs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(all="ignore"):
        difference = np.nan_to_num(np.abs(ours - theirs), nan=np.inf, posinf=np.inf)
    difference = np.where((ours == theirs) | (np.isnan(ours) & np.isnan(theirs)), 0.0, difference)
    scale = np.broadcast_to(_finite_size(quantity.scale), ours.shape)
    if not quantity.tolerance.absolute:
        size = _finite_size(theirs)
        # A scale for each element says that the elements are in different units.
        floor = 0 if np.ndim(quantity.scale) else _NEGLIGIBLE * size.max()
        scale = np.maximum(scale, np.maximum(size, floor))
    return difference, np.asarray(quantity.tolerance.size * scale)


def _finite_size(values: Any) -> np.ndarray:
    return np.nan_to_num(np.abs(np.asarray(values, dtype=float)), nan=0, posinf=0)


def _is_text(array: np.ndarray) -> bool:
    if array.dtype.kind == "O":
        return any(isinstance(item, str) for item in array.flat)
    return array.dtype.kind == "U"


def _labels(value: Any) -> list[list[str]]:
    """List the labels of each axis; an axis that is only numbered has none."""
    axes = value.axes if isinstance(value, pd.Series | pd.DataFrame) else []
    return [[] if isinstance(axis, pd.RangeIndex) else list(map(str, axis)) for axis in axes]


def _element(value: Any, shape: tuple[int, ...], position: int) -> str:
    labels = _labels(value) or [[] for _ in shape]
    if np.prod(shape) == 1 and not any(labels):
        return ""
    places = zip(np.unravel_index(position, shape), labels, strict=True)
    return ", ".join(names[place] if names else str(place + 1) for place, names in places)
