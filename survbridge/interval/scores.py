"""``wlr_trafo``: the rank scores of interval-censored rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import choice, strict
from survbridge.arrays import Floats, Integers
from survbridge.errors import InputError
from survbridge.interval.control import FIT_SETTINGS, read_settings
from survbridge.interval.estimate import Estimate, survival_steps
from survbridge.interval.icfit import IcFit, estimate_groups
from survbridge.interval.observations import Intervals, read_observations

SCORES = ("logrank1", "logrank2", "wmw", "normal", "general")


@strict
def wlr_trafo(
    x: Any,
    R: Any = None,
    scores: str = "logrank1",
    icFIT: IcFit | None = None,
    initfit: Any = None,
    control: Mapping[str, Any] | None = None,
    Lin: Any = None,
    Rin: Any = None,
    dqfunc: Callable[..., Any] | None = None,
) -> pd.Series:
    """Return each row's score for a weighted log-rank test. An early event scores high.

    With S the NPMLE of all rows, the score of (L, R] is (g(S(R)) - g(S(L))) / (S(L) - S(R)), where
    g(S) is

    - "logrank1" (Sun, 1996): S times the sum of the discrete hazards so far
    - "logrank2" (Finkelstein, 1986): -S log S
    - "wmw" (Wilcoxon, Mann and Whitney): S (1 - S)
    - "normal": the normal density at the normal quantile of S
    - "general": ``dqfunc(S)``, the density at the quantile for any other distribution

    Parameters
    ----------
    x, R : array-like
        The left and the right ends. With no ``R``, ``x`` is a ``Surv`` or the exact times.
    scores : str
        One of the five kinds above.
    icFIT : IcFit
        The NPMLE of all the rows together, if you have it already.
    initfit : IcFit or dict
        An earlier fit to start from, or a dict with ``pf`` and ``intmap``.
    control : dict
        R's ``icfitControl`` settings.
    Lin, Rin : bool or array-like
        Whether each end belongs to the interval, once or for each row. By default it is (L, R].
    dqfunc : function
        For "general" scores: takes an array of probabilities, and returns a density at their
        quantiles.

    Returns
    -------
    pandas.Series
        The score of each row.

    References
    ----------
    Fay and Shaw (2010). Exact and asymptotic weighted logrank tests for interval censored data: the
    interval R package. Journal of Statistical Software 36(2).

    Examples
    --------
    >>> wlr_trafo([1, 2, 2, 4], scores="wmw").tolist()
    [0.75, 0.0, 0.0, -0.75]
    """
    scores = read_scores(scores, dqfunc)
    if isinstance(x, str):
        raise InputError("wlr_trafo() takes a Surv or arrays. For a formula, use ictest().scores.")
    observed = read_observations("wlr_trafo", x, R, {"Lin": Lin, "Rin": Rin})
    settings = read_settings("control", control, FIT_SETTINGS)
    found = pooled_estimate(observed.intervals, icFIT, initfit, settings)
    return observed.per_row(rank_scores(found.mass, found.first, found.stop, scores, dqfunc))


def read_scores(scores: object, dqfunc: object) -> str:
    """Check the name of the scores, and that ``dqfunc`` comes with "general" and only with it."""
    name = choice("scores", scores, SCORES)
    if name == "general" and not callable(dqfunc):
        raise InputError("scores='general' needs a function dqfunc, such as lambda u: u * (1 - u).")
    if name != "general" and dqfunc is not None:
        raise InputError(f"dqfunc is used only with scores='general', not with {name!r}.")
    return name


def pooled_estimate(
    rows: Intervals, known: Any, initfit: Any, settings: Mapping[str, Any]
) -> Estimate:
    """Return the NPMLE of all rows. ``known`` is R's ``icFIT``, which R would take on trust."""
    if not isinstance(known, IcFit | None):
        raise InputError(f"icFIT must be a result of icfit(), not {type(known).__name__}.")
    found = estimate_groups({"NPMLE": rows}, initfit if known is None else known, settings)["NPMLE"]
    if known is not None and not (
        np.array_equal(known.intmap, [found.support.left, found.support.right])
        and np.allclose(known.pf, found.mass, rtol=0, atol=1e-6)
    ):
        raise InputError(
            "icFIT is not the NPMLE of all these rows together. Drop it, or give it as initfit."
        )
    return found


def rank_scores(
    mass: Floats, first: Integers, stop: Integers, scores: str, dqfunc: Any = None
) -> Floats:
    """Return the score of each run ``mass[first:stop]``."""
    survival = survival_steps(mass)
    if scores == "wmw":
        return survival[first] + survival[stop] - 1
    if scores == "logrank1":
        density = survival * np.concatenate([[0], np.cumsum(mass / survival[:-1])])
    elif scores == "logrank2":
        density = special.entr(survival)
    elif scores == "normal":
        density = np.exp(-(special.ndtri(survival) ** 2) / 2) / np.sqrt(2 * np.pi)
    else:
        density = density_at_quantile(dqfunc, survival)
    return (density[stop] - density[first]) / (survival[first] - survival[stop])


def density_at_quantile(dqfunc: Callable[..., Any], levels: Floats) -> Floats:
    """Evaluate the user's function on an array of probabilities."""
    try:
        with np.errstate(all="ignore"):
            values = np.array(dqfunc(levels.copy()), dtype=float)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"dqfunc must work on a NumPy array of probabilities: {error}") from error
    if values.shape != levels.shape:
        raise InputError(f"dqfunc gave {values.size} values for {len(levels)} probabilities.")
    # At an infinite quantile the density tends to zero, though its formula may give 0 * inf.
    values[np.isnan(values) & ((levels == 0) | (levels == 1))] = 0
    if not (finite := np.isfinite(values)).all():
        place = np.argmin(finite)
        raise InputError(f"dqfunc must be finite, but gave {values[place]} at {levels[place]:g}.")
    return values


def tabulate_density(dqfunc: Callable[..., Any], mass: Floats) -> Floats:
    """Return probabilities and the function's values, which unlike it pickle and can go to R."""
    levels = np.union1d(special.expit(np.linspace(-20, 20, 4001)), survival_steps(mass))
    return np.array([levels, density_at_quantile(dqfunc, levels)])
