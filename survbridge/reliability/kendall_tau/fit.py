"""Kendall's tau of two right-censored times that follow an Archimedean copula."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from survbridge.arguments import choice, probability, strict, whole
from survbridge.arrays import Floats, Integers
from survbridge.errors import ConvergenceWarning, InputError, warn
from survbridge.frame.surv import Surv
from survbridge.numerics.replicates import resolve_seed, run_replicates
from survbridge.numerics.roots import false_position
from survbridge.plotting.canvas import decorate
from survbridge.plotting.reliability import draw_pairs
from survbridge.reliability import limits
from survbridge.reliability.kendall_tau import copulas
from survbridge.reliability.kendall_tau.dabrowska import (
    Pairs,
    describe_pairs,
    joint_survival,
    read_pairs,
    record,
)
from survbridge.results.base import Fit
from survbridge.results.printing import format_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INTERVALS = ("normal", "basic", "percentile")
_ROUNDING = 1e-12
_ALMOST_ONE = 1 - _ROUNDING
_TIED_SHARE = 0.02
BLOCK = 25  # resamples that share a random stream


@strict
def kendall_tau(x: Surv, y: Surv, family: str = "clayton") -> KendallTau:
    """Estimate Kendall's tau from pairs of right-censored times.

    It solves τ(α) = 4 mean(V_i) - 1. V_i is Dabrowska's estimate of the joint survival at pair i if
    both times are observed, and else its conditional mean under the copula.

    Parameters
    ----------
    x, y : Surv
        The first and the second time of each unit, both right-censored.
    family : str
        The copula: "clayton", "gumbel" or "frank".

    Returns
    -------
    KendallTau
        τ as ``estimate``, the copula's ``parameter``, ``confint()`` and ``plot()``.

    References
    ----------
    Jabbari Nooghabi, Mokhtari and Azarnoosh (2011). Estimating Kendall's correlation coefficient
    for dependent survival data by bivariate Archimedean copula models under random censoring.
    Second Workshop on Reliability and its Applications. In Persian; the titles are translated.

    Examples
    --------
    >>> import survbridge as sb
    >>> x, y = sb.simulation.censored_pairs("clayton", tau=0.5, n=2000, seed=1)
    >>> round(kendall_tau(x, y).estimate, 1)
    0.5
    """
    family = choice("family", family, copulas.FAMILIES)
    pairs, kept = read_pairs(x, y)
    if len(pairs.x) < 2:
        raise InputError("Kendall's tau needs at least two complete pairs.")
    estimate = estimate_tau(pairs, family)
    if math.isnan(estimate):
        raise InputError("No pair has both times observed, so tau cannot be estimated.")
    fit = KendallTau(
        call=record(kendall_tau, x, y, kept, family=family),
        estimate=estimate,
        parameter=copulas.parameter_of(family, estimate),
        family=family,
        converged=_lowest(family) < estimate < 1,
        n=len(pairs.x),
        na_action=np.flatnonzero(~kept),
        _pairs=pairs,
    )
    if not fit.converged:
        warn(fit._boundary_note(), ConvergenceWarning)
    if (tied := _tied_share(pairs)) > _TIED_SHARE:
        warn(
            f"{tied:.0%} of the comparisons between two pairs are tied at an observed time. The "
            "method counts ties as discordant, so it understates tau."
        )
    return fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KendallTau(Fit):
    """The result of ``kendall_tau``.

    Attributes
    ----------
    estimate, parameter : float
        τ, and the copula's parameter α.
    family : str
        The copula.
    converged : bool
        False if the equation has no root within the family, and τ is its nearest end.
    n : int
        The number of complete pairs.
    na_action : ndarray
        The positions of the others.
    """

    estimate: float
    parameter: float
    family: str
    converged: bool
    n: int
    na_action: Integers
    _pairs: Pairs

    @strict
    def confint(
        self,
        level: float = 0.95,
        method: str = "normal",
        replicates: int = 1000,
        seed: int | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.Series:
        """Return bootstrap limits for τ, from resampling the pairs.

        Parameters
        ----------
        level : float
            The confidence level.
        method : str
            "normal" and "basic" remove the estimator's bias of about -(1 + τ) / n. "percentile"
            doubles it, and covers poorly when τ is large.
        replicates : int
            The number of resamples, at least 20.
        seed : int
            Makes the limits repeatable. Their ``attrs["seed"]`` holds the one that was used.
        n_jobs : int
            The number of workers, which does not change the result. By default
            ``joblib.parallel_config`` decides.
        progress : bool
            Show a progress bar; by default only in a terminal or a notebook.
        """
        level, method = probability("level", level), choice("method", method, INTERVALS)
        replicates, seed = whole("replicates", replicates, 20), resolve_seed(seed)
        (blocks,) = run_replicates(
            [functools.partial(resample, self._pairs, self.family)],
            replicates,
            seed=seed,
            block=BLOCK,
            n_jobs=n_jobs,
            progress=progress,
            description="Bootstrap",
        )
        draws = np.concatenate(blocks)
        if failed := int(np.isnan(draws).sum()):
            warn(f"{failed} of {replicates} resamples had no fully observed pair and gave no tau.")
        lower, upper = bootstrap_limits(self.estimate, draws, self.family, level, method)
        found = limits.labelled(lower, upper, level)
        found.attrs["seed"] = seed
        return found

    @strict
    def plot(
        self,
        ax: Axes | None = None,
        xlab: str = "x",
        ylab: str = "y",
        main: str | None = None,
        log: str | None = None,
    ) -> Axes:
        """Draw the pairs, marked by which of their times are censored.

        Parameters
        ----------
        ax : Axes
            The Matplotlib axes to draw on; by default those of a new figure.
        xlab, ylab, main : str
            The labels of the axes, and the title.
        log : str
            The logarithmic axes: "x", "y" or "xy".
        """
        x, x_seen, y, y_seen = self._pairs
        ax = draw_pairs(ax, x, y, x_seen, y_seen)
        title = f"Kendall's tau = {self.estimate:.3f} ({self.family.title()})"
        decorate(ax, xlab=xlab, ylab=ylab, main=title if main is None else main, log=log)
        return ax

    def to_frame(self) -> pd.DataFrame:
        """Return one row with the family, τ and α."""
        names = ("family", "n", "estimate", "parameter", "converged")
        return pd.DataFrame({name: [getattr(self, name)] for name in names})

    def _boundary_note(self) -> str:
        negative = self.family == "gumbel" and self.estimate == 0
        cause = "has no negative dependence" if negative else "cannot match these pairs"
        return (
            f"The {self.family.title()} copula {cause}: the equation has no root inside its range, "
            f"and tau = {self.estimate:g} is only the nearest end."
        )

    def _describe(self) -> str:
        return (
            f"Kendall's tau for censored pairs, by the {self.family.title()} copula\n\n"
            f"{describe_pairs(self._pairs, self.na_action)}\n"
            f"tau = {format_number(self.estimate)}, alpha = {format_number(self.parameter)}"
        ) + ("" if self.converged else f"\nNOT CONVERGED. {self._boundary_note()}")


def _lowest(family: str) -> float:
    return 0.0 if family == "gumbel" else -1.0


def _tied_share(pairs: Pairs) -> float:
    """Return the larger of the two margins' shares of comparisons that are tied events."""
    n, margins = len(pairs.x), (pairs.x[pairs.x_seen], pairs.y[pairs.y_seen])
    groups = [np.unique(events, return_counts=True)[1] for events in margins]
    return max(float(sizes @ (sizes - 1)) for sizes in groups) / (n * (n - 1))


def estimate_tau(pairs: Pairs, family: str) -> float:
    """Return τ, the nearest end of its range if there is no root, or NaN with no observed pair."""
    seen = pairs.x_seen * 1 + pairs.y_seen
    if not (seen == 2).any():
        return math.nan
    survival = joint_survival(pairs, pairs.x, pairs.y)
    both, one, exact = (survival[(seen == count) & (survival > 0)] for count in range(3))
    weight = 4 / len(survival)
    known, slope = weight * exact.sum(), weight * (one.sum() + both.sum() / 2) / 2
    # In every family the means tend to S and S/2 as τ tends to 1, where the sides then balance.
    if known + 2 * slope >= 2:
        return 1.0
    if family == "clayton":  # the means are S (1 + τ) / 2 and half of that
        return float(known / (1 - slope) - 1)
    means = copulas.gumbel_means if family == "gumbel" else copulas.frank_means

    def member(near: Any) -> tuple[Any, Any]:
        """Return an α whose τ is ``near`` this, and that τ. The equation is nearly linear in it."""
        if family == "gumbel":
            return 1 / (1 - near), near
        alpha = near * (9 - 5 * abs(near)) / (1 - abs(near))
        return alpha, copulas.frank_tau(alpha)

    def excess(near: Any) -> Any:
        alpha, tau = member(near)
        return known + weight * sum(values.sum() for values in means(alpha, one, both)) - 1 - tau

    low = max(_lowest(family), -_ALMOST_ONE)
    if excess(low) <= _ROUNDING or (family == "frank" and not known):
        return _lowest(family)
    return float(member(false_position(excess, low, _ALMOST_ONE, unit=100))[1])


def resample(pairs: Pairs, family: str, generator: np.random.Generator, count: int) -> Floats:
    """Return the estimates from ``count`` bootstrap samples."""
    choices = [generator.integers(len(pairs.x), size=len(pairs.x)) for _ in range(count)]
    samples = (Pairs(*(part[rows] for part in pairs)) for rows in choices)
    return np.array([estimate_tau(sample, family) for sample in samples])


def bootstrap_limits(
    estimate: float, draws: Floats, family: str, level: float, interval: str
) -> Floats:
    """Return limits from bootstrap estimates, within the family's range."""
    draws = draws[~np.isnan(draws)]
    if len(draws) < 2:
        return np.full(2, np.nan)
    if interval == "normal":
        margin = limits.critical_value(level) * draws.std(ddof=1)
        found = 2 * estimate - draws.mean() + np.array([-margin, margin])
    else:
        found = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="weibull")
        found = 2 * estimate - found[::-1] if interval == "basic" else found
    return found.clip(_lowest(family), 1)
