"""Dabrowska's estimate of the joint survival of two right-censored times."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from survbridge.arguments import strict, times
from survbridge.arrays import Floats, Integers, Mask
from survbridge.errors import InputError, UnsupportedError
from survbridge.frame.surv import Surv, incomplete
from survbridge.frame.table import Table
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_surface
from survbridge.reliability import inputs
from survbridge.results.base import Fit
from survbridge.results.call import Data, Invocation, to_node
from survbridge.results.printing import format_table
from survbridge.rsyntax.nodes import call

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS_AT_ONCE = 2**15  # so that the arrays of one block stay in the cache


class Pairs(NamedTuple):
    """Two times for each unit, and whether each was observed."""

    x: Floats
    x_seen: Mask
    y: Floats
    y_seen: Mask


@strict
def dabrowska(x: Surv, y: Surv) -> Dabrowska:
    """Estimate the joint survival of pairs of right-censored times.

    The estimate of ``P(T1 > s, T2 > t)`` is the product of the two Kaplan–Meier curves and of a
    cross-ratio at each pair of event times up to (s, t). Without censoring it is the share of pairs
    beyond (s, t). The work grows with the square of the number of pairs, and the memory in
    proportion to it.

    Parameters
    ----------
    x, y : Surv
        The first and the second time of each unit, both right-censored.

    Returns
    -------
    Dabrowska
        The ``estimate`` at each pair's own times, ``predict()`` for other times, and ``plot()``.

    References
    ----------
    Dabrowska (1988). Kaplan–Meier estimate on the plane. Annals of Statistics 16, 1475–1489.

    Examples
    --------
    >>> x, y = Surv([1, 2, 3, 4], [1, 1, 0, 1]), Surv([2, 1, 4, 3], [1, 1, 1, 0])
    >>> dabrowska(x, y).predict([1, 2], [1, 2]).round(4).tolist()
    [0.5, 0.5]
    """
    pairs, kept = read_pairs(x, y)
    estimate = np.full(len(kept), np.nan)
    estimate[kept] = joint_survival(pairs, pairs.x, pairs.y)
    return Dabrowska(
        call=record(dabrowska, x, y, kept),
        estimate=estimate,
        n=len(pairs.x),
        na_action=np.flatnonzero(~kept),
        _pairs=pairs,
        _in_days=(x._in_days, y._in_days),
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dabrowska(Fit):
    """The result of ``dabrowska``.

    Attributes
    ----------
    estimate : ndarray
        The joint survival at each pair's own times; NaN for a pair with a missing value. It need
        not fall as either time rises.
    n : int
        The number of complete pairs.
    na_action : ndarray
        The positions of the others.
    """

    estimate: Floats
    n: int
    na_action: Integers
    _pairs: Pairs
    _in_days: tuple[bool, bool] = (False, False)

    @strict
    def predict(self, x: Any, y: Any) -> Floats:
        """Return P(T1 > x, T2 > y) at each pair of times. A single time serves for every pair."""
        x, y = times("x", x, self._in_days[0]), times("y", y, self._in_days[1])
        if len(x) != len(y) and 1 not in (len(x), len(y)):
            raise InputError(f"x has {len(x)} times, but y has {len(y)}.")
        return joint_survival(self._pairs, *np.broadcast_arrays(x, y))

    @strict
    def plot(
        self, ax: Axes | None = None, xlab: str = "x", ylab: str = "y", main: str | None = None
    ) -> Axes:
        """Draw the joint survival as a contour map.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        """
        x, y = (np.linspace(min(0, t.min()), t.max() or 1, 150) for t in self._pairs[::2])
        surface = self.predict(np.repeat(x, len(y)), np.tile(y, len(x))).reshape(len(x), len(y))
        ax = draw_surface(ax, x, y, surface, "Joint survival")
        decorate(ax, xlab=xlab, ylab=ylab, main=main)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return each complete pair with its estimate, labelled by its position."""
        x, x_seen, y, y_seen = self._pairs
        kept = np.delete(np.arange(len(self.estimate)), self.na_action)
        columns = {"x": x, "x_status": x_seen * 1, "y": y, "y_status": y_seen * 1}
        return pd.DataFrame({**columns, "survival": self.estimate[kept]}, index=kept)

    def _describe(self) -> str:
        x, y = (np.quantile(t, [0.25, 0.5, 0.75]) for t in self._pairs[::2])
        table = pd.DataFrame(
            self.predict(np.repeat(x, 3), np.tile(y, 3)).reshape(3, 3),
            [f"x > {value:.4g}" for value in x],
            [f"y > {value:.4g}" for value in y],
        )
        return (
            "Dabrowska's estimate of joint survival\n\n"
            f"{describe_pairs(self._pairs, self.na_action)}\n\n"
            f"At the quartiles of the recorded times:\n{format_table(table, 4)}"
        )


def read_pairs(x: object, y: object) -> tuple[Pairs, Mask]:
    """Return the complete pairs of two right-censored ``Surv``, and mark their rows."""
    x, y = _right_censored("x", x), _right_censored("y", y)
    if len(x) != len(y):
        raise InputError(f"x and y must be paired, but x has {len(x)} times and y has {len(y)}.")
    kept = ~(incomplete(x) | incomplete(y))
    if not kept.any():
        raise InputError("No pair is complete.")
    x, y = x[kept], y[kept]
    return Pairs(x.time.astype(float), x.status == 1, y.time.astype(float), y.status == 1), kept


def _right_censored(name: str, surv: object) -> Surv:
    if not isinstance(surv, Surv):
        raise InputError(f"{name} must be a Surv(time, status), not {type(surv).__name__}.")
    if surv.type != "right":
        raise UnsupportedError(f"{name} must be right-censored, not of type {surv.type!r}.")
    inputs.require(~np.isinf(surv.time), surv.time, f"The times of {name} must be finite")
    return surv


def record(
    function: Callable[..., Any], x: Surv, y: Surv, kept: Mask, **options: Any
) -> Invocation:
    """Record a call on two ``Surv``."""
    table = Table.of({"x": x.time, "x_status": x.status, "y": y.time, "y_status": y.status})
    arguments = {n: call("Surv", to_node(Data(n)), to_node(Data(f"{n}_status"))) for n in "xy"}
    return Invocation.of(function, arguments | options, table, rows_used=int(kept.sum()))


def describe_pairs(pairs: Pairs, dropped: Integers) -> str:
    """Count the pairs by what was observed."""
    seen = np.bincount(pairs.x_seen * 1 + pairs.y_seen, minlength=3)
    return (
        f"{len(pairs.x)} pairs: {seen[2]} with both times observed, {seen[1]} with one, "
        f"{seen[0]} with neither"
    ) + (f" ({len(dropped)} deleted due to missingness)" if len(dropped) else "")


def joint_survival(pairs: Pairs, x: Floats, y: Floats) -> Floats:
    """Return the estimate at each ``(x[i], y[i])``."""
    rows, x_margin, at_rows = _margin(pairs.x, pairs.x_seen, x)
    columns, y_margin, at_columns = _margin(pairs.y, pairs.y_seen, y)
    survival = x_margin[at_rows] * y_margin[at_columns]
    order = np.argsort(at_rows, kind="stable")
    sorted_rows = at_rows[order]
    for first, block in _dependence(rows, pairs.x_seen, columns, pairs.y_seen):
        inside = order[slice(*np.searchsorted(sorted_rows, [first, first + len(block)]))]
        survival[inside] *= block[at_rows[inside] - first, at_columns[inside]]
    return survival


def _margin(times: Floats, seen: Mask, wanted: Floats) -> tuple[Integers, Floats, Integers]:
    """Number the event times from 1. Return the number that each time has reached, the
    Kaplan–Meier estimate at each number, and the number that each ``wanted`` time has reached."""
    events, deaths = np.unique(times[seen], return_counts=True)
    places = np.searchsorted(events, times, side="right")
    at_risk = np.cumsum(np.bincount(places)[:0:-1])[::-1]
    curve = np.cumprod(np.concatenate([[1], 1 - deaths / at_risk]))
    return places, curve, np.searchsorted(events, wanted, side="right")


def _dependence(
    rows: Integers, x_seen: Mask, columns: Integers, y_seen: Mask
) -> Iterator[tuple[int, Floats]]:
    """Yield S(s, t) / (S1(s) S2(t)) on the grid of event times, a block of rows at a time.

    The factor of one cell is the cross-ratio R R11 / (R10 R01). Of the R pairs at risk there, R10
    outlive the row's time, R01 the column's, and R11 both. A factor of 0/0 counts as 1.
    """
    height, width = rows.max() + 1, columns.max() + 1
    order = np.argsort(rows, kind="stable")
    rows, x_seen, columns, y_seen = rows[order], x_seen[order], columns[order], y_seen[order]
    # A pair is at risk in the columns up to its own, and outlives all but that of its own event.
    reaches = columns + 1, columns + 1 - y_seen
    remaining = [_beyond(np.bincount(reach, minlength=width + 1)) for reach in reaches]
    above = np.ones(width)
    step = max(1, _CELLS_AT_ONCE // width)
    for first in range(0, height, step):
        count = min(step, height - first)
        inside = slice(*np.searchsorted(rows, [first, first + count]))
        # A pair leaves before its row's time is outlived if that is its event, and else after.
        leaves = 2 * (rows[inside] - first) + 2 - x_seen[inside]
        stages = []
        for k, reach in enumerate(reaches):
            cells = np.bincount(
                leaves * (width + 1) + reach[inside], None, (2 * count + 1) * (width + 1)
            )
            stages.append(remaining[k] - _beyond(cells.reshape(-1, width + 1)).cumsum(axis=0))
            remaining[k] = stages[k][-1]
        risk, outlive_y = stages
        top, bottom = risk[:-1:2] * outlive_y[1::2], risk[1::2] * outlive_y[:-1:2]
        block = np.divide(top, bottom, out=np.ones(top.shape), where=bottom > 0).cumprod(axis=1)
        block[0] *= above
        block = block.cumprod(axis=0)
        above = block[-1]
        yield first, block


def _beyond(counts: Integers) -> Integers:
    """Return, for each column but the last, the sum of the columns after it."""
    return counts[..., :0:-1].cumsum(axis=-1)[..., ::-1]
