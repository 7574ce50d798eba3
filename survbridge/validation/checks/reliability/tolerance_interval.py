"""What to compare for ``tolerance_interval``."""

from __future__ import annotations

from dataclasses import replace

from survbridge.reliability.component_intervals import ComponentInterval
from survbridge.validation.check import Check
from survbridge.validation.checks.reliability import quantile_interval
from survbridge.validation.releases import Release

# R's search costs two integrals for each failure, and each grows with the number of systems.
_LARGEST_SEARCH = 10_000


def check(fit: ComponentInterval, release: Release) -> Check:
    """Compare as for a quantile. For a large two-sided test, R checks our ranks' coverage only."""
    failures = len(fit.times)
    large = fit.side == "two-sided" and failures * (failures + fit.removals.sum()) > _LARGEST_SEARCH
    return replace(
        quantile_interval.check(fit, release), options={"ranks": list(fit.ranks)} if large else {}
    )
