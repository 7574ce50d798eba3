"""Describes a sample by its first four moments."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, strict, whole
from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.fitdistrplus.inputs import read_values
from survbridge.numerics.replicates import resolve_seed, run_replicates
from survbridge.plotting.cullen_frey import draw_cullen_frey
from survbridge.results.base import Fit
from survbridge.results.call import Data, Invocation
from survbridge.results.printing import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("min", "max", "median", "mean", "sd", "skewness", "kurtosis")


@strict
def descdist(
    data: Any,
    discrete: bool = False,
    boot: int | None = None,
    method: str = "unbiased",
    graph: bool = True,
    obs_col: Any = "darkblue",
    obs_pch: Any = 16,
    boot_col: Any = "orange",
    *,
    print: bool = True,
    ax: Axes | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> DescDist:
    """Summarise a sample, and place it on Cullen and Frey's graph of skewness and kurtosis.

    Parameters
    ----------
    data : array-like
        One column of numbers, or of durations, which become days.
    discrete : bool
        Show distributions of counts on the graph, in place of continuous ones.
    boot : int
        Add this many resamples to the graph; at least 10.
    method : str
        "sample" gives m3 / m2^1.5 and m4 / m2^2 from the central moments, and "unbiased" corrects
        them for the size of the sample.
    graph : bool
        Draw the graph now. Otherwise it is left to the result's ``plot()``.
    obs_col, obs_pch, boot_col
        R's colour and symbol for the sample, and the colour of the resamples.
    print : bool
        False keeps R from printing the statistics. Here they are only ever returned.
    ax : Axes
        The Matplotlib axes to draw on; by default those of a new figure.
    seed : int
        Makes the result repeatable. By default one is drawn, and kept with the result.
    n_jobs : int
        The number of workers, which does not change the result. By default
        ``joblib.parallel_config`` decides.
    progress : bool
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    DescDist
        The ``mean``, ``sd``, ``skewness``, ``kurtosis`` and other statistics, and ``plot()``.

    References
    ----------
    Cullen and Frey (1999). Probabilistic Techniques in Exposure Assessment. Plenum Press.

    Examples
    --------
    >>> round(descdist([1, 2, 3, 4, 10], graph=False).skewness, 4)
    1.6971
    """
    table = read_values(data, least=4)
    x, method = np.asarray(table.columns["x"]), choice("method", method, ("unbiased", "sample"))
    if x.min() == x.max():
        raise InputError(f"Every value is {x[0]:g}, so there is no skewness or kurtosis.")
    unbiased, replicates = method == "unbiased", None
    if boot is not None:
        seed, task = resolve_seed(seed), functools.partial(_resample, x, unbiased)
        count = whole("boot", boot, 10)
        blocks = run_replicates(
            [task], count, seed=seed, block=DescDist._block, n_jobs=n_jobs, progress=progress
        )
        replicates = pd.DataFrame(np.vstack(blocks[0])[:, 1:], columns=["skewness", "kurtosis"])
    given = {"data": Data("x"), "discrete": flag("discrete", discrete), "method": method}
    given["print"] = flag("print", print)
    found = (x.min(), x.max(), np.median(x), x.mean(), *_shape(x, unbiased))
    result = DescDist(
        call=Invocation.of(descdist, given, table, positional=1),
        **dict(zip(STATISTICS, map(float, found), strict=True)),
        method=method,
        boot=replicates,
        seed=None if boot is None else seed,
        _discrete=discrete,
    )
    if flag("graph", graph):
        result.plot(ax, obs_col, obs_pch, boot_col)
    return result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DescDist(Fit):
    """The result of ``descdist``.

    Attributes
    ----------
    min, max, median, mean, sd, skewness, kurtosis : float
        The statistics. The kurtosis of a normal distribution is 3.
    method : str
        "unbiased" or "sample".
    boot, seed
        The skewness and kurtosis of each resample, and the seed that repeats them; or None.
    """

    _block: ClassVar[int] = 100  # resamples that share a random stream

    min: float
    max: float
    median: float
    mean: float
    sd: float
    skewness: float
    kurtosis: float
    method: str
    boot: pd.DataFrame | None
    seed: int | None
    _discrete: bool

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        obs_col: Any = "darkblue",
        obs_pch: Any = 16,
        boot_col: Any = "orange",
    ) -> Axes:
        """Draw the Cullen and Frey graph.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        obs_col, obs_pch, boot_col
            R's colour and symbol for the sample, and the colour of the resamples.
        """
        resamples = None if self.boot is None else self.boot.dropna().to_numpy()
        point = (self.skewness, self.kurtosis)
        return draw_cullen_frey(ax, point, resamples, self._discrete, obs_col, obs_pch, boot_col)

    def to_frame(self) -> pd.DataFrame:
        """Return the statistics as one row."""
        return pd.DataFrame([{name: getattr(self, name) for name in STATISTICS}])

    def _describe(self) -> str:
        def entry(name: str) -> str:
            return f"{name}:  {format_number(getattr(self, name))}"

        kind = "estimated" if self.method == "unbiased" else "sample"
        lines = ["summary statistics", "------", f"{entry('min')}   {entry('max')}"]
        lines += [entry("median"), entry("mean")]
        return "\n".join([*lines, *(f"{kind} {entry(name)}" for name in STATISTICS[4:])])


def _shape(x: Floats, unbiased: bool) -> tuple[float, float, float]:
    """Return the standard deviation, the skewness and the kurtosis."""
    n, span = len(x), np.ptp(x)
    if not span:
        return 0.0, np.nan, np.nan
    centred = (x - x.mean()) / span
    squares = centred * centred
    variance = squares.mean()
    skewness, kurtosis = squares @ centred / n / variance**1.5, squares @ squares / n / variance**2
    if unbiased:
        variance *= n / (n - 1)
        skewness *= (n * (n - 1)) ** 0.5 / (n - 2)
        kurtosis = 3 + (n - 1) / ((n - 2) * (n - 3)) * ((n + 1) * kurtosis - 3 * (n - 1))
    return span * variance**0.5, skewness, kurtosis


def _resample(x: Floats, unbiased: bool, generator: np.random.Generator, count: int) -> Floats:
    return np.array([_shape(generator.choice(x, len(x)), unbiased) for _ in range(count)])
