"""``bootdistcens`` has the components of ``bootdist``, and so the same comparison."""

from survbridge.validation.checks.fitdistrplus.bootdist import check

__all__ = ["check"]
