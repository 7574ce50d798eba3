"""``fitdistcens`` has the components of ``fitdist``, and so the same comparison."""

from survbridge.validation.checks.fitdistrplus.fitdist import check

__all__ = ["check"]
