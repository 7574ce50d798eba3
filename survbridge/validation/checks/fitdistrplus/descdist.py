"""What to compare for ``descdist``."""

from __future__ import annotations

from survbridge.fitdistrplus.descdist import STATISTICS, DescDist
from survbridge.validation.check import Check, Quantity
from survbridge.validation.releases import Release


def check(fit: DescDist, release: Release) -> Check:
    """Compare every statistic. Those that can be zero are judged against their natural size."""
    sizes = {"mean": fit.sd, "median": fit.sd, "skewness": 1, "kurtosis": 1}
    quantities = [Quantity(key, getattr(fit, key), scale=sizes.get(key, 0)) for key in STATISTICS]
    notes = (
        [] if fit.boot is None else ["R does not return its resamples, so ours are not compared."]
    )
    return Check("descdist", quantities, ("fitdistrplus",), notes=notes)
