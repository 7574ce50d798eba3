"""What to compare for ``bootdist`` and ``bootdistcens``, whose random numbers are not R's."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.fitdistrplus.bootstrap import LEVELS, BootDist, percentiles
from survbridge.validation.check import Check, Curve, Overlay, Quantity, Values
from survbridge.validation.checks.fitdistrplus.fitdist import INCLUDES, packages, refusal
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, MONTE_CARLO

_PROBS = [0.05, 0.5, 0.95]
_NOTE = "R draws its own samples, so medians and limits are compared within Monte Carlo error."


def check(fit: BootDist, release: Release) -> Check:
    """Compare the medians and the limits of the parameters and of three quantiles."""
    quantiles, reason = fit.quantile(_PROBS), refusal(fit.fitpart)
    estimates, at_probs = fit.estim.dropna().to_numpy(), quantiles.bootquant.dropna().to_numpy()
    if fit.fitpart._fix_arg_fun is not None:
        reason = "fix_arg is a Python function, which R cannot apply to its own samples."
    quantities = [
        Quantity("nbboot", fit.nbboot, EXACT),
        _percentiles("CI", fit.CI, estimates, LEVELS),
        _percentiles("quantmedian", quantiles.quantmedian, at_probs, LEVELS[:1]),
        _percentiles("quantCI", quantiles.quantCI, at_probs, LEVELS[1:]),
    ]
    return Check(
        "bootdist",
        quantities,
        packages(fit.fitpart),
        options={"probs": _PROBS, "seed": fit.seed % (2**31 - 1)},
        overlays=functools.partial(_overlays, fit),
        notes=[_NOTE],
        refusal=reason,
        includes=(*INCLUDES, "fitdist"),
    )


def _percentiles(name: str, value: Any, replicates: Floats, levels: tuple[float, ...]) -> Quantity:
    def by_level(table: Any) -> Floats:
        return np.atleast_2d(table).T if name == "CI" else np.asarray(table)

    p = np.array(levels)
    middle, error = percentiles(replicates, p), _standard_error(replicates, p)

    def explain(values: Values, tight: Values | None) -> str | None:
        if not np.allclose(by_level(value), middle, rtol=1e-12, atol=0):
            return None
        theirs, total = by_level(values[name]), int(values[".estimates"][0])
        # A limit beyond all our replicates has no standard error there, but it has a rank.
        chance = _rank_chance(replicates, theirs, p[:, None], total)
        if chance.min() < special.ndtr(-MONTE_CARLO.size):
            return None
        return (
            "The replicates are too few or too coarse to give a standard error here. The rank of "
            f"R's value among ours is within Monte Carlo error (least chance {chance.min():.2g})."
        )

    scale = error.T.reshape(np.shape(value)) if name == "CI" else error
    return Quantity(name, value, MONTE_CARLO, scale, explain)


def _standard_error(replicates: Floats, p: Floats) -> Floats:
    """Return that of the difference between our percentiles and those of as many others.

    It is sqrt(2 p (1 - p) / n) over the density, which comes from the slope of our percentiles
    against normal scores on either side of p.
    """
    count = len(replicates)
    spread = np.sqrt(2 * p * (1 - p) / count)
    around = np.clip([p - 4 * spread, p + 4 * spread], 0.5 / count, 1 - 0.5 / count)
    low, high = (percentiles(replicates, side) for side in around)
    density = np.exp(-(special.ndtri(p) ** 2) / 2) / np.sqrt(2 * np.pi)
    return (high - low) * (spread / density / np.ptp(special.ndtri(around), axis=0))[:, None]


def _rank_chance(replicates: Floats, theirs: Floats, p: Floats, total: int) -> Floats:
    """Return the chance of so extreme a rank, were both sets of replicates from one distribution.

    The count of ours below R's k-th least is then beta-binomial. R's percentile lies between two of
    its replicates, and its estimates are good to about three digits, but that excuses no more than
    a tenth of a standard error.
    """
    from scipy.stats import betabinom

    size, rank = np.abs(theirs), 1 + (total - 1) * p
    with np.errstate(invalid="ignore"):
        slack = np.fmin(1e-3 * size, 0.1 * replicates.std(axis=0) + 1e-8 * size)
    at_most = (replicates[:, None] <= theirs + slack).sum(axis=0)
    below = (replicates[:, None] < theirs - slack).sum(axis=0)
    first, second = (
        betabinom(len(replicates), k, total + 1 - k) for k in (np.floor(rank), np.ceil(rank))
    )
    return np.minimum(first.cdf(at_most), second.sf(below - 1))


def _overlays(fit: BootDist, values: Values) -> list[Overlay]:
    levels = np.arange(1, 100) / 100
    ours = percentiles(fit.estim.dropna().to_numpy(), levels)
    return [
        Overlay(
            f"Bootstrap distribution of {name}",
            name,
            "Share of samples",
            [Curve(name, (ours[:, k], levels), (values[".curves"][:, k], levels))],
        )
        for k, name in enumerate(fit.estim.columns)
    ]
