"""What the checks of ``icfit`` and ``ictest`` share."""

from __future__ import annotations

from typing import Any

import numpy as np

from survbridge.interval.estimate import survival_steps
from survbridge.interval.icfit import IcFit
from survbridge.plotting.npmle import outline
from survbridge.results.call import Invocation, to_node
from survbridge.rsyntax import nodes
from survbridge.validation.check import Curve, Overlay, Quantity, Values
from survbridge.validation.comparison import AGREES, compare

PACKAGES = ("survival", "interval|npsurv")
ROUTE_NOTE = (
    "The reference is R's interval if it is installed, and else npsurv with coin. Data too large "
    "for them are fitted by the plain R of npmle.R. Each row names the one that was used. "
    "A tight rerun gives interval the plain R solution to confirm, or else uses that solution."
)
MONTE_CARLO_NOTE = (
    "R and Python draw different random numbers, so {} are validated within their Monte Carlo "
    "error."
)
_FAULTS = {
    "sign": "For wsr.HLY, interval takes the sign from the first group in sorted order, but names "
    "the alternative by the first group to appear, as its other methods do.",
    "trend": "For wsr.pclt, interval treats the covariate's values as unordered groups, although "
    "it calls the test one for trend.",
    "centre": "For wsr.mc, interval does not measure p.twosidedAbs from each imputation's own "
    "mean, so its value changes when a constant is added to the covariate.",
    "ties": "interval loses tied sums of scores to rounding, even at a tight tolerance.",
    "ends": "The bootstrap of interval drops Lin and Rin, so its limits are for other data.",
    "shared": "Where an open interval ends at an exact time, getsurv in interval leaves out the "
    "mass at that time.",
}
_CONTROLS = {"control": "icfitControl", "icontrol": "icfitControl", "mcontrol": "mControl"}


def call_in_r(call: Invocation) -> nodes.Call:
    """Return the call with each dict of settings as the R function that makes it."""
    controls = {
        argument: nodes.call(
            function, **{name.replace("_", "."): to_node(value) for name, value in given.items()}
        )
        for argument, function in _CONTROLS.items()
        if (given := call.arguments.get(argument))
    }
    return call.changed(**controls, dqfunc=None).in_r()


def known_fault(quantity: Quantity, values: Values, tight: Values | None) -> str | None:
    """Explain a difference by a fault of ``interval``, if R agrees once that is avoided."""
    for found in (values, tight or {}):
        for fault, mended in (found.get(".mended") or {}).items():
            if (
                quantity.name in mended
                and compare(quantity, mended[quantity.name]).verdict == AGREES
            ):
                return f"{_FAULTS[fault]} The method's formulas, run in R, agree with us."
    return None


def npmle_overlay(fit: IcFit, values: Values) -> list[Overlay]:
    """Lay R's survival curves over ours."""
    mass, intmap = np.asarray(values["pf"]), np.asarray(values["intmap"])
    cuts = np.cumsum(np.asarray(values.get("strata", [len(mass)]), dtype=int))[:-1]
    theirs = zip(*(np.split(part, cuts) for part in (*intmap, mass)), strict=True)

    def line(left: Any, right: Any, masses: Any) -> tuple[Any, Any]:
        return outline(left, right, survival_steps(masses))

    curves = [
        Curve(name, line(*ours), line(*other))
        for name, ours, other in zip(fit.strata.index, fit._curves(), theirs, strict=False)
    ]
    return [Overlay("Nonparametric maximum likelihood estimate", "time", "Survival", curves)]
