"""What to compare for ``icfit``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from survbridge.arrays import Floats
from survbridge.interval.bootstrap import ConfidenceBand, monte_carlo_errors
from survbridge.interval.estimate import CONVENTIONS, survival_at
from survbridge.interval.icfit import IcFit
from survbridge.validation.check import Check, Quantity
from survbridge.validation.checks.interval import common
from survbridge.validation.releases import Release
from survbridge.validation.tolerances import EXACT, ITERATIVE, MONTE_CARLO

# Rows times replicates. Beyond this, icfit.R does not repeat the bootstrap.
_LARGEST_BOOTSTRAP = 1_000_000


def check(fit: IcFit, release: Release) -> Check:
    """Compare the intervals, their masses, ``getsurv`` by each convention, and any limits."""
    times = _round_times(fit)
    quantities = [
        Quantity("strata", fit.strata, EXACT),
        Quantity("pf", fit.pf, ITERATIVE),
        Quantity("intmap", fit.intmap, EXACT),
        Quantity("LRin", fit.LRin, EXACT),
        Quantity("anypzero", fit.anypzero, EXACT),
        Quantity("rows dropped", len(fit.na_action), EXACT),
    ]
    for convention in CONVENTIONS:
        survival = [survival_at(times, *curve, convention)[0] for curve in fit._curves()]
        quantities.append(Quantity(f"getsurv {convention}", np.concatenate(survival), ITERATIVE))
    notes = [common.ROUTE_NOTE]
    if fit._bands:
        quantities += _limits(fit._bands)
        notes.append(common.MONTE_CARLO_NOTE.format("the bootstrap's limits"))
    picked = {} if fit._picked is None else {"stratum": fit._picked + 1}
    return Check(
        "icfit",
        [replace(q, explain=partial(common.known_fault, q)) for q in quantities],
        common.PACKAGES,
        call=common.call_in_r(fit.call),
        options={"times": times.tolist(), **picked},
        objective=sum(found.log_likelihood for found in fit._estimates),
        overlays=partial(common.npmle_overlay, fit),
        notes=notes,
        includes=["npmle"],
    )


def _round_times(fit: IcFit) -> Floats:
    """Return round times that span the curves, at which to compare ``getsurv``."""
    ends = np.append(fit.intmap[np.isfinite(fit.intmap)], 0)
    step = 2.0 ** np.ceil(np.log2((np.ptp(ends) or 1) / 30))
    return step * np.arange(np.floor(ends.min() / step), np.floor(ends.max() / step) + 2)


def _limits(bands: Sequence[ConfidenceBand]) -> list[Quantity]:
    time, lower, upper = np.hstack([[band.time, band.lower, band.upper] for band in bands])
    errors = np.zeros((2, len(time)))
    if all(len(band._rows) * band._count <= _LARGEST_BOOTSTRAP for band in bands):
        # Both sides have Monte Carlo error, so each need stray only this far.
        reach = MONTE_CARLO.size / np.sqrt(2)
        errors = np.sqrt(2) * np.hstack([monte_carlo_errors(band, reach) for band in bands])
    return [
        Quantity("CI time", time),
        Quantity("CI lower", lower, MONTE_CARLO, errors[0]),
        Quantity("CI upper", upper, MONTE_CARLO, errors[1]),
    ]
