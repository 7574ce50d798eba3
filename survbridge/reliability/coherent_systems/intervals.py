"""Distribution-free intervals for a component's lifetime, from censored system failures."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, probability, strict
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.frame.table import Table
from survbridge.numerics.roots import false_position
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_rank_interval
from survbridge.reliability import inputs, schemes
from survbridge.reliability.coherent_systems.coverage import (
    METHODS,
    QuantileTails,
    TwoSidedTolerance,
)
from survbridge.reliability.coherent_systems.system import System, failure_probability, read_system
from survbridge.results.base import Fit
from survbridge.results.call import Data, Invocation
from survbridge.results.printing import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDES = ("two-sided", "lower", "upper")
# Coverages this close are equal, so that rounding does not choose between symmetric ranks.
_ROUNDING = 1e-10
# The ranks, None for an open side, and their coverage.
Choice = tuple[int | None, int | None, float]


@strict
def quantile_interval(
    times: Any,
    removals: Any,
    system: System,
    q: float,
    level: float = 0.95,
    side: str = "two-sided",
    method: str = "cdf",
) -> ComponentInterval:
    """Return a confidence interval for the ``q`` quantile of the lifetime of one component.

    The limits are two of the times. Their ranks r and s depend only on the design: the smallest s -
    r that reaches ``level``, and then the highest coverage.

    Parameters
    ----------
    times : array-like
        The observed failure times of whole systems, in order.
    removals : array-like
        The number of working units taken off test at each observed failure.
    system : System
        The structure that every system on test has.
    q : float
        The share of components that fail by the quantile, such as 0.1 for the B10 life.
    level : float
        The least confidence that the interval must have.
    side : str
        "two-sided"; "lower" for a lower limit alone; or "upper" for an upper limit alone.
    method : str
        "cdf" follows the chain of observed failures, and "mixture" uses Guilbaud's matrix. They
        differ only by rounding.

    Returns
    -------
    ComponentInterval
        The ``limits``, the ``ranks`` of the failures that give them, their exact ``confidence``,
        and ``plot()``.

    References
    ----------
    Fallah. Nonparametric inference for component lifetime distribution of coherent systems based on
    progressively censored data. In Persian.

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.datasets.system_failures()
    >>> system = System.from_expression("min(X1, max(X2, X3, X4))")
    >>> found = quantile_interval(test.time, test.removed, system, q=0.2)
    >>> found.ranks, round(found.confidence, 4)
    ((1, 7), 0.9612)
    """
    options = {"q": probability("q", q), "method": choice("method", method, METHODS)}
    return _interval(quantile_interval, times, removals, system, level, side, options)


@strict
def tolerance_interval(
    times: Any,
    removals: Any,
    system: System,
    content: float,
    level: float = 0.95,
    side: str = "two-sided",
) -> ComponentInterval:
    """Return limits that hold at least ``content`` of component lifetimes, with chance ``level``.

    The limits are two of the times, whose ranks are chosen as in ``quantile_interval``.

    Parameters
    ----------
    times : array-like
        The observed failure times of whole systems, in order.
    removals : array-like
        The number of working units taken off test at each observed failure.
    system : System
        The structure that every system on test has.
    content : float
        The least share of component lifetimes that the interval must hold.
    level : float
        The least confidence that the interval must have.
    side : str
        "two-sided"; "lower" for a lower limit alone; or "upper" for an upper limit alone.

    Returns
    -------
    ComponentInterval
        The ``limits``, the ``ranks`` of the failures that give them, their exact ``confidence``,
        and ``plot()``.

    References
    ----------
    Fallah. Nonparametric inference for component lifetime distribution of coherent systems based on
    progressively censored data. In Persian.

    Examples
    --------
    >>> import survbridge as sb
    >>> test = sb.datasets.system_failures()
    >>> system = System.from_expression("min(X1, max(X2, X3, X4))")
    >>> found = tolerance_interval(test.time, test.removed, system, 0.8, 0.9, side="lower")
    >>> found.ranks, found.limits.tolist()
    ((2, None), [0.0666, inf])
    """
    options = {"content": probability("content", content)}
    return _interval(tolerance_interval, times, removals, system, level, side, options)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentInterval(Fit):
    """The result of ``quantile_interval`` or ``tolerance_interval``.

    Attributes
    ----------
    ranks : tuple
        The ranks of the two failures, counted from 1, with None for an open side.
    limits : ndarray
        Their times. That of an open side is 0 or infinity.
    confidence : float
        The exact coverage, which is at least ``level``.
    q, content : float or None
        The quantile's probability, or the share of lifetimes. The other is None.
    level, side, system, times, removals
        As given.
    """

    ranks: tuple[int | None, int | None]
    limits: Floats
    confidence: float
    level: float
    side: str
    q: float | None = None
    content: float | None = None
    system: System
    times: Floats
    removals: Floats

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        xlab: str = "Time",
        ylab: str = "Fraction of components failed",
        main: str | None = None,
    ) -> Axes:
        """Shade the interval over the components' distribution, as the system failures imply it.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        """
        systems = 1 - schemes.product_limit(self.removals)
        components = false_position(
            lambda x: failure_probability(self.system.signature, x) - systems,
            np.zeros(len(systems)),
            1,
        )
        label = f"Interval, with {self.confidence:.1%} confidence"
        ax = draw_rank_interval(ax, self.times, components, tuple(self.limits), label)
        if self.q is not None:
            ax.axhline(self.q, color="grey", linestyle=":")
        decorate(ax, xlab=xlab, ylab=ylab, main=main)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return one row with the ranks, the limits and the confidence."""
        row = {"content": self.content} if self.q is None else {"q": self.q}
        ranks = pd.array(self.ranks, dtype="Int64")
        limits = {"lower": self.limits[0], "upper": self.limits[1], "confidence": self.confidence}
        return pd.DataFrame({**row, "level": self.level, "r": ranks[:1], "s": ranks[1:], **limits})

    def _describe(self) -> str:
        title = (
            f"Tolerance interval for a share {self.content:g} of component lifetimes"
            if self.q is None
            else f"Confidence interval for the {self.q:g} quantile of a component's lifetime"
        )
        lower, upper = (
            format_number(limit) + ("" if rank is None else f" (failure {rank})")
            for rank, limit in zip(self.ranks, self.limits, strict=True)
        )
        return (
            f"{title}\n\n{len(self.times)} failures among "
            f"{len(self.times) + self.removals.sum():.0f} systems of "
            f"{len(self.system.signature)} components\nFrom {lower} to {upper}\n"
            f"Confidence {format_number(self.confidence, 6)}, for a level of {self.level:g}"
        )


def _interval(
    function: Callable[..., Any],
    times: Any,
    removals: Any,
    system: System,
    level: float,
    side: str,
    options: dict[str, Any],
) -> ComponentInterval:
    times, removals = inputs.progressive_test(times, removals)
    inputs.require(times >= 0, times, "times cannot be negative")
    system, rates = read_system(system), schemes.read_scheme(removals)
    level, side = probability("level", level), choice("side", side, SIDES)
    if side == "two-sided" and len(times) < 2:
        raise InputError("A two-sided interval needs at least two failure times.")
    r, s, confidence = choose_ranks(system.signature, rates, level, side, **options)
    if confidence < level - _ROUNDING:
        ranks = " and ".join(str(rank) for rank in (r, s) if rank is not None)
        raise InputError(
            f"No ranks reach the level {level:g} with this system and these removals. The best "
            f"level is {_rounded_down(confidence)}, from rank{'s' * (side == SIDES[0])} {ranks}."
        )
    arguments = {"times": Data("times"), "removals": Data("removals"), "system": system.call}
    arguments |= {**options, "level": level, "side": side}
    return ComponentInterval(
        call=Invocation.of(function, arguments, Table.of({"times": times, "removals": removals})),
        ranks=(r, s),
        limits=np.array([0 if r is None else times[r - 1], np.inf if s is None else times[s - 1]]),
        confidence=confidence,
        level=level,
        side=side,
        q=options.get("q"),
        content=options.get("content"),
        system=system,
        times=times,
        removals=removals,
    )


def _rounded_down(level: float) -> str:
    """Write a level so that asking for it succeeds."""
    return f"{math.floor((level + _ROUNDING) * 1e6) / 1e6:g}" if level > 1e-6 else "below 1e-06"


def choose_ranks(
    signature: Floats,
    rates: Floats,
    level: float,
    side: str,
    q: float | None = None,
    content: float = math.nan,
    method: str = "cdf",
) -> Choice:
    """Choose the ranks for ``q``, or else for ``content``; the widest if none reach ``level``."""
    m, level = len(rates), level - _ROUNDING
    if q is None and side == "two-sided":
        return _closest_ranks(TwoSidedTolerance(signature, rates, content).from_rank, m, level)
    if q is None:
        q = content if side == "upper" else 1 - content
    tails, ranks = QuantileTails(signature, rates, q, method), np.arange(1, m + 1)
    if side == "two-sided":
        return _closest_ranks(tails.from_rank, m, level)
    if side == "lower":
        r = max(1, int((tails.between(ranks, m + 1) >= level).sum()))
        return r, None, float(tails.between(r, m + 1))
    s = min(m, 1 + int((tails.between(0, ranks) < level).sum()))
    return None, s, float(tails.between(0, s))


def _closest_ranks(from_rank: Callable[[int], Floats], m: int, level: float) -> Choice:
    best, width, r = (1, m, -1.0), m, 1
    while r < m:
        coverages = from_rank(r)
        if coverages[-1] < level:  # no higher r can reach the level either
            return best if r > 1 else (1, m, float(coverages[-1]))
        gap = int(np.argmax(coverages >= level)) + 1
        if gap < width or (gap == width and coverages[gap - 1] > best[2] + _ROUNDING):
            best, width = (r, r + gap, float(coverages[gap - 1])), gap
        # The upper rank cannot fall as r rises, so the ranks skipped here are too far below it.
        r += max(1, gap - width)
    return best
