"""``survfit0``: curves with a row for their start."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import strict
from survbridge.errors import InputError, UnsupportedError
from survbridge.survival.curves.competing_risks import SurvFitMS
from survbridge.survival.curves.result import SurvFit

_BY_TIME = (
    "time", "n_risk", "n_event", "n_censor", "n_enter", "n_transition", "surv", "pstate", "cumhaz",
    "std_err", "std_chaz", "std_auc", "lower", "upper",
)  # fmt: skip


@strict
def survfit0(x: SurvFit | SurvFitMS) -> SurvFit | SurvFitMS:
    """Put a row for the starting time, ``t0``, ahead of each curve that has none.

    Parameters
    ----------
    x : SurvFit or SurvFitMS
        The result of ``survfit``.

    Returns
    -------
    SurvFit or SurvFitMS
        Curves of the same kind. A new row has no events, the estimates of the start, such as a
        survival of 1 with no error, and the number at risk of the row after it. So the table is
        ready to draw as steps.

    References
    ----------
    R's ``survival::survfit0``.

    Examples
    --------
    >>> import survbridge as sb
    >>> curve = sb.survfit0(sb.survfit(sb.Surv([1, 2])))
    >>> curve.time.tolist(), curve.surv.tolist()
    ([0.0, 1.0, 2.0], [1.0, 0.5, 0.0])
    """
    if not isinstance(x, SurvFit | SurvFitMS):
        raise InputError(f"survfit0() takes the result of survfit(), not {type(x).__name__}.")
    if x._row_labels():
        raise UnsupportedError(
            "survfit0() does not support the curves of a multi-state Cox model. Pass time0=True to "
            "survfit(), or use summary(times=...)."
        )
    spans = x._spans()
    lacking = [k for k, rows in enumerate(spans) if (x.time[rows][:1] > x.t0).any()]
    places = np.array([spans[k].start for k in lacking], dtype=np.intp)
    starts = [{"time": x.t0, "n_risk": x.n_risk[spans[k].start]} | x._before(k) for k in lacking]
    parts: dict[str, Any] = {}
    for name in _BY_TIME:
        if (values := getattr(x, name, None)) is not None:
            rows = np.zeros((len(starts), *values.shape[1:]))
            for k, start in enumerate(starts):
                rows[k] = np.squeeze(start.get(name, 0))
            parts[name] = np.insert(values, places, rows, axis=0)
    if (strata := x.strata) is not None:
        parts["strata"] = strata + np.isin(np.arange(len(strata)), lacking)
    if (counts := x.counts) is not None:
        first = counts.to_numpy()[places] * counts.columns.str.startswith("nrisk")
        parts["counts"] = pd.DataFrame(
            np.insert(counts.to_numpy(), places, first, axis=0), columns=counts.columns
        )
    return replace(x, **parts)
