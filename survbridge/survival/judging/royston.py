"""``royston``: how far a Cox model's linear predictor separates the subjects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from survbridge.arguments import flag, strict
from survbridge.arrays import Floats
from survbridge.errors import ConvergenceWarning, InputError, UnsupportedError, warn
from survbridge.frame.surv import Surv
from survbridge.survival.cox.likelihood import CoxData
from survbridge.survival.cox.result import CoxPH
from survbridge.survival.cox.search import Control, estimate
from survbridge.survival.judging.inputs import check_cox, new_response
from survbridge.survival.regression.prediction import linear_combination
from survbridge.survival.timeline import Timeline

_KAPPA = np.sqrt(8 / np.pi)  # the gap between the means of the two halves of a standard normal
_ERROR_VARIANCE = np.pi**2 / 6  # of the extreme value distribution
_FAR = 40.0  # 1 + exp(-40) rounds to 1


@strict
def royston(fit: CoxPH, newdata: Any = None, ties: bool = True, adjust: bool = False) -> pd.Series:
    """Return Royston and Sauerbrei's (2004) D, and other measures of prognostic separation.

    The linear predictor is replaced by the normal scores of its ranks, on which a Cox model has
    the coefficient b. Then D = b sqrt(8 / pi), the log hazard ratio between the upper and the lower
    half. As in R, that model has no strata, weights or robust variance, whatever the fit has.

    Parameters
    ----------
    fit : CoxPH
        A Cox model.
    newdata : DataFrame or dict
        Other subjects, with their outcomes. The linear predictor is first multiplied by its
        coefficient among them, so only its ranks and shape are judged, and not its calibration.
    ties : bool
        Give tied subjects the mean of their scores, and not the score of their mean rank.
    adjust : bool
        Shrink D for overfitting, by the number of events for each coefficient.

    Returns
    -------
    pandas.Series
        ``D`` and ``se(D)``; ``R.D``, which is b^2 / (pi^2 / 6 + b^2), or b^2 / (1 + b^2) after
        ``adjust``; Kent and O'Quigley's ``R.KO``; Nagelkerke's ``R.N``, but not for ``newdata``;
        and Gönen and Heller's concordance ``C.GH``.

    References
    ----------
    Royston and Sauerbrei (2004). A new measure of prognostic separation in survival data.
    Statistics in Medicine 23, 723–748.

    Examples
    --------
    >>> import survbridge as sb
    >>> fit = sb.coxph("Surv(time, censor) ~ group", sb.datasets.remission())
    >>> sb.royston(fit)[["D", "se(D)"]].round(3).to_dict()
    {'D': 1.605, 'se(D)': 0.421}
    """
    check_cox(fit, "royston")
    ties, adjust = flag("ties", ties), flag("adjust", adjust)
    eta, line = _own_rows(fit) if newdata is None else _new_rows(fit, newdata)
    slope, error = _slope(line, _normal_scores(eta, ties))
    explained = slope**2 / (_ERROR_VARIANCE + slope**2)
    if adjust:
        slope, error, explained = _adjusted(slope, error, fit.nevent, fit.coefficients.count())
    spread = eta.var(ddof=1)
    values = {"D": _KAPPA * slope, "se(D)": _KAPPA * error, "R.D": explained}
    values["R.KO"] = spread / (_ERROR_VARIANCE + spread)
    if newdata is None:
        null, best = 2 * fit.loglik / fit.n
        values["R.N"] = np.expm1(null - best) / np.expm1(null)
    return pd.Series({**values, "C.GH": _expected_concordance(eta)})


def _own_rows(fit: CoxPH) -> tuple[Floats, Timeline]:
    """Return the linear predictor, about the mean covariates of each stratum as in ``predict``."""
    frame, strata = fit._frame, fit._timeline.strata
    eta = fit._linear_predictor(frame)
    if strata is not None:
        eta = eta - linear_combination(fit._design().centres, fit._beta)[strata]
    return eta, Timeline(fit.y)


def _new_rows(fit: CoxPH, newdata: Any) -> tuple[Floats, Timeline]:
    if fit._timeline.strata is not None:
        raise UnsupportedError(
            "royston() does not support newdata for a stratified model. Use concordance()."
        )
    frame = fit._frame.on_new_data(newdata, response=True)
    y: Surv = new_response(frame, fit, "royston")
    eta, line = fit._linear_predictor(frame), Timeline(y, timefix=True)
    if not len(line):
        raise InputError("royston() needs an event, but newdata has none.")
    calibration = _slope(line, eta)[0]
    if calibration < 0:
        warn(
            f"In newdata, a higher linear predictor goes with a lower hazard (its coefficient is "
            f"{calibration:.3g}). As in R, the measures are those of the predictor turned round."
        )
    return calibration * eta, line


def _normal_scores(eta: Floats, ties: bool) -> Floats:
    """Return Blom's approximation to the expected normal order statistics."""
    _, group, sizes = np.unique(eta, return_inverse=True, return_counts=True)
    ends = np.cumsum(sizes)
    ranks = np.arange(1, len(eta) + 1) if ties else ends - (sizes - 1) / 2
    scores = special.ndtri((ranks - 3 / 8) / (len(eta) + 1 / 4))
    return (np.add.reduceat(scores, ends - sizes) / sizes if ties else scores)[group]


def _slope(line: Timeline, x: Floats) -> tuple[float, float]:
    """Return the coefficient of one covariate in a Cox model, and its standard error."""
    data = CoxData(line, (x - x.mean())[:, None], np.ones(len(x)), None, efron=True)
    found = estimate(data, False, np.zeros(1), Control.of({}))
    if not np.ptp(x) or not found.estimable[0]:
        raise InputError("The linear predictor is the same for all at risk, so it separates none.")
    if not found.converged:
        warn("D may be infinite: the linear predictor orders every event.", ConvergenceWarning)
    return float(found.coefficients[0]), float(np.sqrt(found.variance[0, 0]))


def _adjusted(slope: float, error: float, events: int, width: int) -> tuple[float, float, float]:
    """Shrink b^2 / (1 + b^2) as an adjusted R^2 is shrunk. The error is by the delta method."""
    if events <= width:
        raise InputError(f"adjust needs more events than coefficients, not {events} for {width}.")
    kept = 1 - width / events
    square = (1 + slope**2) * kept - 1
    size = np.sqrt(abs(square))
    return np.sign(slope * square) * size, error * kept * abs(slope) / size, square / (1 + square)


def _expected_concordance(eta: Floats) -> float:
    """Average 1 / (1 + exp(-|d|)) = (1 + tanh(|d| / 2)) / 2 over the differences d of all pairs.

    tanh(d / 2) is twice the integral of sin(w d) / sinh(pi w) over w > 0, which the midpoint rule
    gives to rounding error. Among sorted values, the sines of all pairs are one running sum.
    """
    values, counts = np.unique(eta, return_counts=True)
    values = np.append(0, np.cumsum(np.minimum(np.diff(values), _FAR)))
    spacing = 2 * np.pi / (values[-1] + _FAR)
    waves, turn = counts * np.exp(0.5j * spacing * values), np.exp(1j * spacing * values)
    total = 0.0
    for frequency in np.arange(spacing / 2, _FAR / np.pi, spacing):
        total += np.vdot(np.cumsum(waves), waves).imag / np.sinh(np.pi * frequency)
        waves *= turn
    return float(0.5 + 2 * spacing * total / (len(eta) * (len(eta) - 1)))
