"""Checks against R for users' own test suites."""

from __future__ import annotations

from typing import Any

from survbridge.arguments import strict
from survbridge.bridge.worker import DEFAULT_TIMEOUT
from survbridge.reporting.report import Report
from survbridge.validation.validate import validate

__all__ = ["assert_matches_r"]


@strict
def assert_matches_r(*fits: Any, source: str = "auto", timeout: float = DEFAULT_TIMEOUT) -> Report:
    """Raise ``AssertionError``, with the report as its message, unless the report is ok.

    An estimate, error, limit or test that R could not check fails too, so a machine without R never
    passes in silence.

    Parameters
    ----------
    *fits
        Results, or a log of ``record``.
    source : str
        Where R's values come from: "auto", "live" or "recorded", as in ``validate``.
    timeout : float
        The seconds after which one run of R is stopped with an ``RError``.

    Returns
    -------
    Report
        The report, which is ok.

    References
    ----------
    docs/validation.md
    """
    __tracebackhide__ = True
    report = validate(*fits, source=source, baselines=False, timeout=timeout)
    if not report.ok:
        raise AssertionError(repr(report))
    return report
