"""Pointwise confidence limits of a probability, on each of R's scales."""

from __future__ import annotations

import numpy as np
from scipy import special

from survbridge.arrays import Floats

CONF_TYPES = ("log", "log-log", "plain", "none", "logit", "arcsin")


def confidence_limits(
    p: Floats,
    std_err: Floats,
    conf_type: str,
    conf_int: float,
    *,
    logse: bool = True,
    lower_std_err: Floats | None = None,
) -> tuple[Floats, Floats] | tuple[None, None]:
    """Return the lower and upper limits of ``p``, or two Nones if ``conf_type`` is "none".

    ``std_err`` is that of log(p) if ``logse``, else of p. ``lower_std_err`` replaces it in the
    lower limit. As in R, a limit is NaN where the scale is infinite at ``p``, unless the error is
    0: then it is ``p``, on every scale but the arcsine.
    """
    if conf_type == "none":
        return None, None
    z = special.ndtri((1 + conf_int) / 2)
    below = std_err if lower_std_err is None else lower_std_err
    with np.errstate(all="ignore"):
        lower, upper = (
            _moved(p, step if logse else np.where(step == 0, 0, step / p), conf_type)
            for step in (-z * below, z * std_err)
        )
    if conf_type == "arcsin":
        return lower, upper
    exact = std_err == 0
    return np.where(exact & np.isnan(lower), p, lower), np.where(exact, p, upper)


def _moved(p: Floats, step: Floats, conf_type: str) -> Floats:
    """Move ``p`` on the chosen scale by what the delta method makes of ``step`` in log(p)."""
    if conf_type == "plain":
        return np.clip(p * (1 + step), 0, 1)
    if conf_type == "log":
        return np.where(p > 0, np.minimum(p * np.exp(step), 1), np.nan)
    if conf_type == "log-log":
        log_p = np.log(p)
        moved = np.exp(log_p * np.exp(step / log_p))
    elif conf_type == "logit":
        moved = special.expit(special.logit(p) + step / (1 - p))
    else:
        angle = np.arcsin(np.sqrt(p)) + step * np.sqrt(p / (1 - p)) / 2
        moved = np.sin(np.clip(angle, 0, np.pi / 2)) ** 2
    return np.where((p > 0) & (p < 1), moved, np.nan)


def modified_std_err(std_err: Floats, at_risk: Floats, events: Floats) -> Floats:
    """Widen one curve's errors by the censoring since the last event (Dorey and Korn, 1987)."""
    last_event = np.maximum.accumulate(np.where(events > 0, np.arange(len(events)), 0))
    with np.errstate(all="ignore"):
        return std_err * np.sqrt(at_risk[last_event] / at_risk)


def peto_std_err(surv: Floats, at_risk: Floats, logse: bool) -> Floats:
    """Return Peto's approximation to the standard error of log(surv), or of surv."""
    with np.errstate(all="ignore"):
        return np.where(surv > 0, np.sqrt((1 - surv) / at_risk) * (1 if logse else surv), np.nan)
