"""The kernel densities of the estimates of one bootstrap or several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, positive, strict
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError, UnsupportedError, listing
from survbridge.numerics.density import KERNELS, RULES, bandwidth, kernel_density
from survbridge.plotting import canvas, fitted
from survbridge.results.base import Result

_SELECTORS = ("ucv", "bcv", "sj", "sj-ste", "sj-dpi")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootDensity(Result):
    """The densities of the bootstrapped parameters.

    Attributes
    ----------
    x, y : ndarray
        ``x[j, k]`` and ``y[j, k]`` are the 512 places and heights for bootstrap j and parameter k.
    bw, mean, sd : DataFrame
        The bandwidths and the estimates' moments, with a row for each bootstrap and a column for
        each parameter.
    nbobject, nbboot
        The number of bootstraps, and the number of samples in each.
    distname, n
        As in R, the distribution and the number of rows of the first fit.
    """

    x: Floats
    y: Floats
    bw: pd.DataFrame
    mean: pd.DataFrame
    sd: pd.DataFrame
    distname: str
    nbobject: int
    nbboot: Integers
    n: int
    _used: tuple[int, ...]  # the samples that have an estimate

    @strict
    def plot(self, ax: Any = None, *, lty: Any = None, col: Any = None, lwd: Any = None) -> Any:
        """Draw a panel for each parameter, with a curve for each bootstrap. Return the axes.

        Parameters
        ----------
        ax : array of Axes
            One Matplotlib axes for each panel; by default those of a new figure.
        lty, col, lwd
            R's line type, colour and line width, for all the bootstraps or for each.
        """
        axes = canvas.panels(1, self.x.shape[1], ax)
        for k, (panel, name) in enumerate(zip(axes, self.bw.columns, strict=True)):
            moments = zip(self._used, self.mean[name], self.sd[name], strict=True)
            labels = [f"n = {n}, mean = {mean:.3g}, sd = {sd:.3g}" for n, mean, sd in moments]
            for j, style in enumerate(fitted.labelled_styles(labels, col, lty, lwd)):
                panel.plot(self.x[j, k], self.y[j, k], **style)
            canvas.decorate(panel, xlab=name, ylab="Density")
            if self.nbobject > 1:
                room = 1.05 + min(0.12 * self.nbobject, 1)
                panel.set_ylim(0, room * self.y[:, k].max())
                panel.legend(frameon=False, loc="upper right", fontsize="small")
        return axes[0] if len(axes) == 1 else np.array(axes)

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each place. The column "boot" counts the bootstraps from 1."""
        boot, parameter, _ = np.indices(self.x.shape).reshape(3, -1)
        keys = {"boot": boot + 1, "parameter": self.bw.columns[parameter]}
        return pd.DataFrame(keys | {"x": self.x.ravel(), "y": self.y.ravel()})

    def _describe(self) -> str:
        return (
            f"Bootstrap values for: {self.distname} for {self.nbobject} object(s) with "
            f"{', '.join(map(str, self.nbboot))} bootstrap values (original sample size {self.n})."
        )


def density_of(
    estimates: Sequence[pd.DataFrame], distname: str, n: int, bw: Any, adjust: float, kernel: str
) -> BootDensity:
    """Smooth each column of each table, without the rows that have no estimate."""
    kernel, adjust = choice("kernel", kernel, KERNELS), positive("adjust", adjust)
    names = list(estimates[0].columns)
    for place, table in enumerate(estimates, 1):
        if list(table.columns) != names:
            raise InputError(
                f"Bootstrap {place} estimates {listing(table.columns)}, but the first estimates "
                f"{listing(names)}. All must have the same parameters, in the same order."
            )
    samples = [table.dropna().to_numpy().T for table in estimates]
    if min(sample.shape[1] for sample in samples) < 2:
        raise InputError("A density needs at least 2 bootstrap samples that have an estimate.")
    widths = adjust * np.array(
        [[_width(x, name, bw) for x, name in zip(sample, names, strict=True)] for sample in samples]
    )
    curves = np.array(
        [
            [kernel_density(x, width, kernel) for x, width in zip(sample, row, strict=True)]
            for sample, row in zip(samples, widths, strict=True)
        ]
    )
    return BootDensity(
        x=curves[:, :, 0].copy(),
        y=curves[:, :, 1].copy(),
        bw=pd.DataFrame(widths, columns=names),
        mean=pd.DataFrame([sample.mean(axis=1) for sample in samples], columns=names),
        sd=pd.DataFrame([sample.std(axis=1, ddof=1) for sample in samples], columns=names),
        distname=distname,
        nbobject=len(estimates),
        nbboot=np.array(list(map(len, estimates))),
        n=n,
        _used=tuple(sample.shape[1] for sample in samples),
    )


def _width(x: Floats, name: str, bw: Any) -> float:
    if not isinstance(bw, str):
        return positive("bw", bw)
    if bw.lower() in _SELECTORS:
        raise UnsupportedError(f"bw={bw!r} is not offered. Give 'nrd0', 'nrd' or a number.")
    if not (width := bandwidth(x, choice("bw", bw, tuple(RULES)))):
        raise InputError(f"bw={bw!r} is 0, as most values of {name!r} are equal. Use 'nrd0'.")
    return width
