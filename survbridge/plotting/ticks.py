"""Ticks at round values of another unit. It needs Matplotlib, so import it only to draw."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker

from survbridge.arrays import Floats
from survbridge.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_MOST_TICKS = 200


class ScaledLocator(ticker.Locator):
    """Puts ticks where the coordinate times ``factor`` is round, whatever the limits become."""

    def __init__(self, factor: float, logarithmic: bool) -> None:
        self.factor, self.logarithmic = factor, logarithmic
        self.nbins = 12 if logarithmic else 7

    def set_params(self, nbins: Any = None, **_: Any) -> None:
        """Set the most intervals, as ``Axes.locator_params`` does."""
        self.nbins = self.nbins if nbins in (None, "auto") else nbins

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return the ticks between two coordinates."""
        low, high = sorted([self.factor * vmin, self.factor * vmax])
        if not self.logarithmic or high <= 4 * low:
            even = ticker.MaxNLocator(self.nbins, steps=[1, 2, 5, 10])
            return np.asarray(even.tick_values(low, high)) / self.factor
        decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        values = _between(np.outer(decades, [1, 2, 5]).ravel(), low, high)
        if len(values) > min(self.nbins + 1, 9) and len(_between(decades, low, high)) > 1:
            values = _between(decades, low, high)
        return values[:: math.ceil(len(values) / (self.nbins + 1))] / self.factor


class RatioLocator(ticker.Locator):
    """Puts as many round ratios on a horizontal log axis as it has room to label."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        powers = np.arange(math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 307) + 1)
        choices = [np.outer(10.0**powers, subs).ravel() for subs in ([1, 2, 5], [1, 3], [1])]
        choices += [10.0 ** powers[powers % step == 0] for step in (2, 5, 10, 20, 50, 100, 1000)]
        if high < 4 * low:
            even = (ticker.MaxNLocator(bins, steps=[1, 2, 5, 10]) for bins in (6, 4, 3, 2))
            choices[:0] = [np.asarray(each.tick_values(low, high)) for each in even]
        letter = 0.65 * axis.get_major_ticks(1)[0].label1.get_size() * axis.figure.dpi / 72
        for choice in choices:
            values = _between(choice, low, high)
            widths = letter * np.array([len(f"{value:g}") + 1 for value in values])
            apart = np.abs(np.diff(shares(axis, values))) * axis.axes.bbox.width
            if (apart >= (widths[1:] + widths[:-1]) / 2).all():
                break
        return values


class ScaledFormatter(ticker.Formatter):
    """Labels a coordinate with its value times ``factor``."""

    def __init__(self, factor: float) -> None:
        self.factor = factor

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x * self.factor:g}"


def _between(values: Floats, low: float, high: float) -> Floats:
    return values[(values >= low * (1 - 1e-10)) & (values <= high * (1 + 1e-10))]


def relabel(axis: Axis, factor: float) -> None:
    """Label an axis with its values times ``factor``, leaving its coordinates as they are."""
    logarithmic = axis.get_scale() == "log"
    if factor != 1 or logarithmic:
        axis.set_major_locator(ScaledLocator(factor, logarithmic))
        axis.set_major_formatter(ScaledFormatter(factor))
        axis.set_minor_locator(ticker.NullLocator())


def space(axis: Axis, name: str, step: float) -> None:
    """Put a tick at each multiple of ``step``."""
    span = np.ptp(axis.get_view_interval())
    if span > _MOST_TICKS * step:
        raise InputError(
            f"{name}={step:g} would give {span / step:.0f} ticks. It is in the units of the data, "
            "whatever the scale of the labels."
        )
    axis.set_major_locator(ticker.MultipleLocator(step))


def automatic(axis: Axis) -> bool:
    """Tell whether the ticks are left to Matplotlib or to us, and not set by the user."""
    return isinstance(axis.get_major_locator(), ticker.AutoLocator | ScaledLocator)


def thin(axis: Axis, count: int) -> bool:
    """Make automatic ticks fewer than ``count``, if they can be, and tell whether they were."""
    if not automatic(axis) or count <= 2:
        return False
    locator: Any = axis.get_major_locator()
    before = locator()
    for nbins in range(count, 0, -1):
        locator.set_params(nbins=nbins)
        if len(locator()) < len(before):
            return True
    return False


def in_view(axis: Axis, places: Floats) -> Any:
    """Mark the places that lie within the limits, to within rounding."""
    with np.errstate(all="ignore"):
        along = shares(axis, places)
    return (along >= -1e-9) & (along <= 1 + 1e-9)


def shares(axis: Axis, places: Floats) -> Floats:
    """Return how far along the axis each place is, from 0 to 1."""
    scale = axis.get_transform()
    start, end = scale.transform(np.array(axis.get_view_interval()))
    return (scale.transform(places) - start) / (end - start)


def labelled(axis: Axis) -> Floats:
    """Return the places in view at which a major or a minor tick shows a label."""
    places = []
    for minor in (False, True):
        every = axis.get_ticklocs(minor=minor)
        formatter = axis.get_minor_formatter() if minor else axis.get_major_formatter()
        marks = (axis.get_minor_ticks if minor else axis.get_major_ticks)(len(every))
        for place, label, mark in zip(
            every, formatter.format_ticks(list(every)), marks, strict=True
        ):
            if label and (mark.label1.get_visible() or mark.label2.get_visible()):
                places.append(place)
    found = np.unique(places if axis.get_visible() and axis.axes.axison else [])
    return found[in_view(axis, found)]


def labels_for(axis: Axis, places: Floats) -> list[str]:
    """Label any places in the unit of the ticks, if their formatter knows it."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ScaledFormatter | ticker.FuncFormatter):
        labels = [str(formatter(place, k)) for k, place in enumerate(places)]
        if all(labels):
            return labels
    return [f"{place:g}" for place in places]
