"""The bootstrap of a fitted distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from survbridge.arguments import choice, flag, probability, strict, times, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.fitdistrplus.boot_density import BootDensity, density_of
from survbridge.fitdistrplus.families.base import Distribution, Values
from survbridge.fitdistrplus.fitdist import FitDist, require_spread
from survbridge.fitdistrplus.fitdistcens import FitDistCens, require_maximum
from survbridge.fitdistrplus.fitted import FittedDistribution
from survbridge.fitdistrplus.inputs import interval_ends
from survbridge.fitdistrplus.methods import Method
from survbridge.fitdistrplus.model import Model, parameter_values
from survbridge.fitdistrplus.quantiles import DECILES, BootQuantiles, by_probability, converged_only
from survbridge.fitdistrplus.sample import Sample
from survbridge.numerics.replicates import resolve_seed, run_replicates
from survbridge.plotting.replicates import draw_replicates
from survbridge.results.base import Fit, Result
from survbridge.results.call import Invocation
from survbridge.results.printing import format_named, format_number, format_table

LEVELS = (0.5, 0.025, 0.975)
_FAILED = 100  # R's code for a fit that gave no estimate
_FEW_ROWS = 50  # of 30 values, 95% limits for a Weibull shape cover about 87%
_CAUTION = f"\nWith fewer than {_FEW_ROWS} values, percentile limits can cover well below 95%."
_KINDS = {"param": "parametric", "nonparam": "nonparametric"}
SIDES = ("two.sided", "less", "greater")


@strict
def bootdist(
    f: FitDist,
    bootmethod: str = "param",
    niter: int = 1001,
    *,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BootDist:
    """Refit a result of ``fitdist`` to ``niter`` samples, for percentile limits.

    Parameters
    ----------
    f : FitDist
        A result of ``fitdist``, without weights.
    bootmethod : str
        "param" draws the samples from the fitted distribution, and "nonparam" from the data.
    niter : int
        The number of samples, at least 10.
    seed : int
        Makes the result repeatable. By default one is drawn, and kept with the result.
    n_jobs : int
        The number of workers, which does not change the result. By default
        ``joblib.parallel_config`` decides.
    progress : bool
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    BootDist
        Each sample's estimates in ``estim``, their 95% limits in ``CI``, and ``quantile()``,
        ``density()`` and ``plot()``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.fitdist(sb.datasets.remission().time, "exp")
    >>> sb.bootdist(fit, seed=1).CI.round(2).to_dict()
    {'Median': 0.08, '2.5%': 0.06, '97.5%': 0.11}
    """
    if not isinstance(f, FitDist):
        raise InputError(f"bootdist() takes a result of fitdist(), not {type(f).__name__}.")
    kind = choice("bootmethod", bootmethod, tuple(_KINDS))
    call = Invocation.of(
        bootdist, {"f": f.call, "bootmethod": kind, "niter": niter}, f.call.table, positional=1
    )
    return _bootstrap(call, f, (f.data,), kind, niter, seed, n_jobs, progress)


@strict
def bootdistcens(
    f: FitDistCens,
    niter: int = 1001,
    *,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BootDist:
    """Refit a result of ``fitdistcens`` to ``niter`` resamples of its rows, for percentile limits.

    Parameters
    ----------
    f : FitDistCens
        A result of ``fitdistcens``, without weights.
    niter : int
        The number of resamples, at least 10.
    seed : int
        Makes the result repeatable. By default one is drawn, and kept with the result.
    n_jobs : int
        The number of workers, which does not change the result. By default
        ``joblib.parallel_config`` decides.
    progress : bool
        Show a progress bar; by default only in a terminal or a notebook.

    Returns
    -------
    BootDist
        Each sample's estimates in ``estim``, their 95% limits in ``CI``, and ``quantile()``,
        ``density()`` and ``plot()``.

    References
    ----------
    Delignette-Muller and Dutang (2015). fitdistrplus: an R package for fitting distributions.
    Journal of Statistical Software 64(4).

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.fitdistcens(sb.datasets.bcos(), "weibull")
    >>> sb.bootdistcens(fit, niter=20, seed=1).estim.shape
    (20, 2)
    """
    if not isinstance(f, FitDistCens):
        raise InputError(f"bootdistcens() takes a result of fitdistcens(), not {type(f).__name__}.")
    call = Invocation.of(bootdistcens, {"f": f.call, "niter": niter}, f.call.table, positional=1)
    columns = (*interval_ends(f.call.table), *([] if f.entry is None else [f.entry]))
    return _bootstrap(call, f, columns, "nonparam", niter, seed, n_jobs, progress)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootDist(Fit):
    """The result of ``bootdist`` and ``bootdistcens``.

    Attributes
    ----------
    estim : DataFrame
        The estimates, with a row for each sample.
    converg : ndarray
        For each sample: 0; 1 if the search did not converge, as when a parameter runs to infinity,
        where the row still counts; or 100 if there is no estimate, where the row is NaN.
    CI : DataFrame or Series
        The medians and the 95% percentile limits; a Series for one parameter.
    method : str
        "param" or "nonparam".
    nbboot, seed : int
        The number of samples, and the seed that repeats them.
    fitpart : FitDist or FitDistCens
        The fit that was bootstrapped.
    """

    _block: ClassVar[int] = 25  # samples that share a random stream

    estim: pd.DataFrame
    converg: Integers
    method: str
    nbboot: int
    CI: pd.DataFrame | pd.Series
    fitpart: FittedDistribution
    seed: int
    _values: Floats  # every parameter of the family, since a function may set the fixed ones

    @property
    def _nbconverg(self) -> int:
        return int((self.converg == 0).sum())

    @property
    def _distributions(self) -> list[Distribution]:
        """The fit to each sample that has one."""
        family = self.fitpart._model.family
        return [Distribution(family, row) for row in self._values[self.converg != _FAILED]]

    @strict
    def summary(self) -> BootSummary:
        """Return the medians and the 95% percentile limits."""
        return BootSummary(
            CI=self.CI,
            method=self.method,
            nbboot=self.nbboot,
            nbconverg=self._nbconverg,
            _table=self.to_frame(),
            _rows=self.fitpart.n,
        )

    @strict
    def quantile(
        self, probs: Any = DECILES, CI_type: str = "two.sided", CI_level: float = 0.95
    ) -> BootQuantiles:
        """Return quantiles of the fitted distribution with percentile limits.

        Parameters
        ----------
        probs : array-like
            The probabilities; by default the deciles.
        CI_type : str
            "two.sided"; "less" for only the upper limit; or "greater" for only the lower.
        CI_level : float
            The confidence level.

        Returns
        -------
        BootQuantiles
            The estimates in ``quantiles``, and their limits in ``quantCI``.
        """
        kind = choice("CI_type", CI_type, SIDES)
        level, original = probability("CI_level", CI_level), self.fitpart.quantile(probs)
        probs = original.probs
        found, usable = np.full((self.nbboot, len(probs)), np.nan), self.converg != _FAILED
        found[usable] = [one.quantile(probs) for one in self._distributions]
        tails = tails_of(kind, level)
        median, *limits = percentiles(found[usable], [0.5, *tails])
        labels = [f"{format_number(100 * tail, 6)} %" for tail in tails]
        return BootQuantiles(
            quantiles=original.quantiles,
            probs=probs,
            bootquant=by_probability(found, probs),
            quantCI=by_probability(limits, probs, labels),
            quantmedian=by_probability([median], probs, ["estimate"]),
            CI_type=kind,
            CI_level=level,
            nbboot=self.nbboot,
            nbconverg=self._nbconverg,
            _censored=self.fitpart._censored,
        )

    @strict
    def density(
        self, *others: BootDist, bw: Any = "nrd0", adjust: float = 1, kernel: str = "gaussian"
    ) -> BootDensity:
        """Smooth each parameter's estimates t by the mean of K((x - t) / h) / h (Silverman, 1986).

        Parameters
        ----------
        *others : BootDist
            More bootstraps of the same parameters, to compare with this one.
        bw, adjust
            The bandwidth h is their product. ``bw`` is a number, or the rule "nrd0" or "nrd".
        kernel : str
            K, with a variance of 1: "gaussian", "epanechnikov", "rectangular", "triangular",
            "biweight", "cosine" or "optcosine".

        Returns
        -------
        BootDensity
            The densities, which have a ``plot()``.

        Examples
        --------
        >>> import survbridge as sb
        >>> sb.bootdist(sb.fitdist([1, 2, 3, 10], "exp"), niter=50, seed=1).density()
        Bootstrap values for: exp for 1 object(s) with 50 bootstrap values (original sample size 4).
        """
        for other in others:
            if not isinstance(other, BootDist):
                raise InputError(
                    f"density() compares bootstraps, not {type(other).__name__}. Give bw, adjust "
                    "and kernel by name."
                )
        tables = [boot.estim for boot in (self, *others)]
        return density_of(tables, self.fitpart.distname, self.fitpart.n, bw, adjust, kernel)

    @strict
    def plot(
        self,
        ax: Any = None,
        main: str = "Bootstrapped values of parameters",
        enhance: bool = False,
        trueval: Any = None,
        rampcol: Any = ("green", "yellow", "orange", "red"),
        nbgrid: int = 100,
        nbcol: int = 100,
    ) -> Any:
        """Draw the bootstrapped values: a strip, a scatter, or a matrix of scatters.

        Parameters
        ----------
        ax : array of Axes
            One Matplotlib axes for each panel; by default those of a new figure.
        main : str
            The title.
        enhance : bool
            Draw a matrix whose lower half holds heat maps.
        trueval : list of float
            A value to mark for each parameter.
        rampcol, nbgrid, nbcol
            The heat maps' colours, the size of their grid, and the number of shades.
        """
        names = list(self.estim.columns)
        truth = None if trueval is None else times("trueval", trueval, self.call.table.in_days)
        if truth is not None and len(truth) != len(names):
            raise InputError(f"trueval must hold one value for each of {names}.")
        heat = (rampcol, whole("nbcol", nbcol, 2), whole("nbgrid", nbgrid, 2, 2000))
        values = self.estim.dropna().to_numpy()
        return draw_replicates(
            ax, values, names, main, truth, heat if flag("enhance", enhance) else None
        )

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each parameter, with its estimate, median and 95% limits."""
        median, lower, upper = np.atleast_2d(self.CI.to_numpy()).T
        table = self.fitpart.to_frame().drop(columns="sd")
        return table.assign(median=median, lower=lower, upper=upper)

    def _describe(self) -> str:
        first = self.estim.head(6).rename(index=lambda row: row + 1)
        heading = f"Parameter values obtained with {_KINDS[self.method]} bootstrap "
        return f"{heading}\n{format_table(first)}{converged_only(self._nbconverg, self.nbboot)}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BootSummary(Result):
    """The medians and the 95% percentile limits of a bootstrap.

    Attributes
    ----------
    CI : DataFrame or Series
        The medians and the limits; a Series for one parameter.
    method : str
        "param" or "nonparam".
    nbboot, nbconverg : int
        The number of samples, and of those whose fit converged.
    """

    CI: pd.DataFrame | pd.Series
    method: str
    nbboot: int
    nbconverg: int
    _table: pd.DataFrame
    _rows: int

    @property
    def _caution(self) -> str:
        return _CAUTION if self._rows < _FEW_ROWS else ""

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each parameter."""
        return self._table.copy()

    def _describe(self) -> str:
        table = format_named(self.CI) if isinstance(self.CI, pd.Series) else format_table(self.CI)
        return (
            f"{_KINDS[self.method].capitalize()} bootstrap medians and 95% percentile CI \n{table}"
            + converged_only(self.nbconverg, self.nbboot)
            + self._caution
        )


def tails_of(side: str, level: float) -> list[float]:
    """Return the probability below each limit."""
    sides = {"less": [level], "greater": [1 - level]}
    return sides.get(side, [(1 - level) / 2, (1 + level) / 2])


def percentiles(values: Floats, levels: Any) -> Floats:
    """Return R's default quantiles of each column, whose values may be infinite."""
    with np.errstate(invalid="ignore"):
        found = np.quantile(values, levels, axis=0)
    return np.where(np.isnan(found), np.quantile(values, levels, axis=0, method="nearest"), found)


def _bootstrap(
    call: Invocation,
    fit: FittedDistribution,
    columns: tuple[Floats, ...],
    kind: str,
    niter: int,
    seed: int | None,
    n_jobs: int | None,
    progress: bool | None,
) -> BootDist:
    niter, seed, model = whole("niter", niter, 10), resolve_seed(seed), fit._model
    if fit.weights is not None:
        raise UnsupportedError("As in R, a weighted fit cannot be bootstrapped. Repeat the rows.")
    if not model.family.built_in:
        model = model.starting_at(fit.estimate.to_numpy())
    drawn_from = fit._distribution.values if kind == "param" else None
    task = _Refit(model, fit._method, columns, drawn_from, fit._fix_arg_fun)
    blocks = run_replicates(
        [task],
        niter,
        seed=seed,
        block=BootDist._block,
        n_jobs=n_jobs,
        progress=progress,
        description="Bootstrap",
    )
    rows = np.vstack(blocks[0])
    codes, values = rows[:, 0].astype(int), rows[:, 1:]
    if (codes == _FAILED).all():
        raise InputError("No bootstrap sample could be fitted. The data are too few or too alike.")
    if codes.any():
        warn(
            f"Of {niter} bootstrap samples, {(codes == _FAILED).sum()} gave no estimate and are "
            f"left out of the limits, and {(codes == 1).sum()} did not converge and count where "
            "the search stopped.",
            ConvergenceWarning,
        )
    estimates = values[:, model.places]
    found = percentiles(estimates[codes != _FAILED], LEVELS).T
    limits = pd.DataFrame(found, model.names, ["Median", "2.5%", "97.5%"])
    return BootDist(
        call=call,
        estim=pd.DataFrame(estimates, columns=model.names),
        converg=codes,
        method=kind,
        nbboot=niter,
        CI=limits if len(limits) > 1 else limits.iloc[0].rename(None),
        fitpart=fit,
        seed=seed,
        _values=values,
    )


@dataclass(frozen=True, eq=False)
class _Refit:
    """Draws samples and fits them. ``columns`` holds the values, or the ends and any entry."""

    model: Model
    method: Method
    columns: tuple[Floats, ...]
    drawn_from: Values | None
    fix_arg_fun: Callable[..., Any] | None

    def __call__(self, generator: np.random.Generator, count: int) -> Floats:
        """Return a row for each sample: its code of convergence, and then the parameters."""
        with np.errstate(all="ignore"):
            return np.array([self._fit(self._draw(generator)) for _ in range(count)])

    def _draw(self, generator: np.random.Generator) -> tuple[Floats, ...]:
        n = len(self.columns[0])
        if self.drawn_from is not None:
            return (self.model.family.random(generator, n, self.drawn_from),)
        rows = generator.integers(n, size=n)
        return tuple(column[rows] for column in self.columns)

    def _fit(self, columns: tuple[Floats, ...]) -> list[float]:
        model, failed = self._model_for(columns), [_FAILED, *self.model.values(math.nan)]
        try:
            if len(columns) > 1:
                left, right, *entry = columns
                sample = Sample.censored(left, right, None, model.family.edges, *entry)
                require_maximum(model, sample)
            else:
                sample = Sample.complete(columns[0])
                if len(model.free) > 1:  # one parameter can be estimated from equal values
                    require_spread(model, self.method, sample)
            solution = self.method.estimate(model, sample)
        except InputError:
            return failed
        if not np.isfinite(solution.value + solution.values.sum()):
            return failed
        return [not solution.converged, *solution.values]

    def _model_for(self, columns: tuple[Floats, ...]) -> Model:
        if self.fix_arg_fun is None:
            return self.model
        data = columns[0].copy()
        if len(columns) > 1:
            data = pd.DataFrame({"left": columns[0], "right": columns[1]})
            data = data.replace([-np.inf, np.inf], np.nan)
        fixed = parameter_values("fix_arg", self.fix_arg_fun, True, data) or {}
        return replace(self.model, fixed={**self.model.fixed, **fixed})
