"""What every plot of fitted distributions starts from, and the fits that ``gofstat`` compares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from survbridge.arguments import flag
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.families import family_of
from survbridge.fitdistrplus.families.base import Distribution
from survbridge.fitdistrplus.model import member_of, parameter_values
from survbridge.fitdistrplus.state import DistributionState
from survbridge.frame.table import Table
from survbridge.plotting.fitted import Against, Layout, labelled_styles

T = TypeVar("T", Layout, Against)
QQ_TEXTS = ("Q-Q plot", "Theoretical quantiles", "Empirical quantiles")
PP_TEXTS = ("P-P plot", "Theoretical probabilities", "Empirical probabilities")
CDF_TITLE = "Empirical and theoretical CDFs"
_MOST_REPEATS = 10**7


@dataclass(frozen=True, eq=False)
class Comparison:
    """The data, the distributions to draw against them, and R's graphical arguments."""

    table: Table
    fits: list[Distribution]
    labels: list[str]
    discrete: bool
    layout: Layout
    look: Against
    fitlty: Any = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any], censored: bool, times_on: str = "x") -> Comparison:
        """Read the arguments that R's comparison plots share, from the ``locals()`` of one.

        ``times_on`` names the axes that are in the unit of the data.
        """
        results = fits_of(arguments["ft"], censored)
        table, layout = results[0].call.table, _taken_from(arguments, Layout)
        if times_on:
            layout = layout.with_times(table.in_days, y_too="y" in times_on)
        if (discrete := arguments.get("discrete")) is None:
            discrete = any(result.discrete for result in results)
        return cls(
            table,
            [result._distribution for result in results],
            labels_of(results, arguments["legendtext"]),
            flag("discrete", discrete),
            layout,
            _taken_from(arguments, Against),
            arguments.get("fitlty"),
        )

    @classmethod
    def of_panels(cls, table: Table, fit: Distribution | None, discrete: bool) -> Comparison:
        """Compare data with at most one distribution, as ``plotdist`` and ``plotdistcens`` do."""
        fits = [fit] if fit else []
        layout = Layout(CDF_TITLE if fit else "Cumulative distribution", "Data", "CDF")
        return cls(table, fits, ["theoretical"] * len(fits), discrete, layout, Against())

    def titled(self, main: str | None, xlab: str, ylab: str, **options: Any) -> Comparison:
        """Return the comparison for another panel, whose layout has these arguments."""
        return replace(self, layout=Layout(main, xlab, ylab, **options))

    @property
    def styles(self) -> list[dict[str, Any]]:
        """The keywords of each distribution's curve."""
        return labelled_styles(self.labels, self.look.fitcol, self.fitlty, self.look.fitlwd)

    def theoretical(self, quantiles: bool, x: Floats, p: Floats) -> list[Floats]:
        """Return each distribution's quantiles at ``p``, or else its probabilities at ``x``."""
        return [fit.quantile(p) if quantiles else fit.cdf(x) for fit in self.fits]


def _taken_from(arguments: Mapping[str, Any], group: type[T]) -> T:
    return group(**{f.name: arguments[f.name] for f in fields(group) if f.name in arguments})


def fits_of(given: Any, censored: bool) -> list[Any]:
    """Return one fit or several as a list, if all are of this kind and to the same data."""
    fits = list(given) if isinstance(given, list | tuple) else [given]
    usable = (isinstance(fit, DistributionState) and fit._censored == censored for fit in fits)
    if not fits or not all(usable):
        found = ", ".join(type(fit).__name__ for fit in fits) or "an empty list"
        function = "fitdistcens" if censored else "fitdist"
        raise InputError(f"Give a result of {function}() or a list of them, not {found}.")
    digests = [fit.call.table.digest() for fit in fits] if len(fits) > 1 else []
    for place, digest in enumerate(digests):
        if digest != digests[0]:
            raise InputError(
                f"Fit {place + 1} is to other data than fit 1. All must share the data."
            )
    return fits


def labels_of(fits: Sequence[DistributionState], given: Any, what: str = "legendtext") -> list[str]:
    """Return the user's labels, or else the shortest that tell the fits apart."""
    if given is not None:
        labels = [given] if isinstance(given, str) else list(map(str, given))
        if len(labels) != len(fits):
            raise InputError(f"{what} has {len(labels)} names for {len(fits)} fits.")
        return labels
    labels = [fit.distname for fit in fits]
    if len(set(labels)) < len(fits):
        labels = [f"{fit.distname}-{fit.method}" for fit in fits]
    if len(set(labels)) < len(fits):
        labels = [f"{label}-{place + 1}" for place, label in enumerate(labels)]
    return labels


def repeated(table: Table, values: Floats) -> Floats:
    """Repeat each row's value as often as its weight says."""
    if "weights" not in table.columns:
        return values
    counts = np.asarray(table.columns["weights"])
    if counts.sum() > _MOST_REPEATS:
        raise InputError(f"The weights add up to {counts.sum():g}, too many values to draw.")
    return np.repeat(values, counts.astype(int))


def named_distribution(
    distr: Any, para: Any, in_days: bool, discrete: bool = False
) -> Distribution | None:
    """Return the distribution that ``distr`` and ``para`` describe, if they are given."""
    given = parameter_values("para", para, in_days)
    if distr is None and given is None:
        return None
    if distr is None or given is None:
        raise InputError("Give both distr and para, or neither.")
    return member_of(family_of(distr, given, discrete), "para", given)
