"""R's ``timefix``: times that differ only by rounding error are one time."""

from __future__ import annotations

import numpy as np

from survbridge.arrays import Floats, Mask
from survbridge.errors import InputError, warn
from survbridge.frame.surv import INTERVAL_CENSORED, Surv, changed

_TOLERANCE = float(np.sqrt(np.finfo(float).eps))


def starts_new_time(distinct: Floats) -> Mask:
    """Mark which of the sorted, distinct, finite times are not a near tie with the one before.

    An estimator that has sorted its times already can call this and spare a second sort.
    """
    starts = np.ones(len(distinct), dtype=bool)
    if len(distinct) > 1:
        starts[1:] = np.diff(distinct) > _TOLERANCE * max(1.0, float(np.abs(distinct).mean()))
    if not starts.all() and _loses_real_times(distinct, starts):
        warn(
            f"timefix merged distinct times: as in R, it took {len(distinct)} times for "
            f"{starts.sum()}, as if they differed by rounding error. Pass timefix=False, or "
            "rescale the times so that their gaps are not tiny beside 1 or beside their mean."
        )
    return starts


def _loses_real_times(distinct: Floats, starts: Mask) -> bool:
    """Tell whether the merging changes a result. Any large sample has near ties, by chance."""
    quarter = len(distinct) // 4
    spread = distinct[-1 - quarter] - distinct[quarter]
    merged = np.flatnonzero(~starts)
    size = np.abs(distinct[merged])
    moved = distinct[merged] - distinct[starts][np.cumsum(starts)[merged] - 1]
    beyond_rounding = moved > 1e-11 * np.maximum(size, spread)
    far = moved > 1e-3 * spread
    # Times on two scales: many of the small ones lose their first digit.
    many = np.count_nonzero(beyond_rounding & (moved > 0.1 * size)) > max(2, 0.05 * len(distinct))
    return bool(many or (beyond_rounding & far).any())


def merge_near_ties(surv: Surv) -> Surv:
    """Replace each run of nearly equal times by its smallest, like R's ``aeqSurv``."""
    parts = {name: getattr(surv, name) for name in ("start", "time", "time2")}
    parts = {name: times for name, times in parts.items() if times is not None}
    distinct = np.unique(np.concatenate(list(parts.values())))
    distinct = distinct[np.isfinite(distinct)]
    starts = starts_new_time(distinct)
    if starts.all():
        return surv
    kept = distinct[starts]
    for name, times in parts.items():
        merged = kept[np.searchsorted(kept, times, side="right") - 1]
        parts[name] = np.where(np.isfinite(times), merged, times)
    fixed = changed(surv, **parts)
    collapsed = np.zeros(len(surv), dtype=bool)
    if fixed.start is not None:
        collapsed = fixed.start == fixed.time
    elif fixed.time2 is not None:
        was_open = (surv.status == INTERVAL_CENSORED) & (surv.time != surv.time2)
        collapsed = was_open & (fixed.time == fixed.time2)
    if collapsed.any():
        raise InputError(
            f"The interval at time {surv.time[np.argmax(collapsed)]:g} has length 0 once times "
            "that differ by rounding error are merged. Correct it, or pass timefix=False."
        )
    return fixed
