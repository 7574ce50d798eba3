"""Ends and times given as durations are days, and never their raw storage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbridge as sb

DAY = pd.Timedelta(days=1)
L, R = pd.to_timedelta([0, 2, 4, 6], unit="D"), pd.to_timedelta([2, 4, 6, None], unit="D")


@pytest.mark.parametrize(
    "make",
    [
        lambda: sb.icfit(L, R),
        lambda: sb.icfit(L.to_numpy(), [*R[:3], np.inf]),
        lambda: sb.icfit(
            pd.Series(L), pd.Series(R), initfit={"pf": [1] * 3, "intmap": [L[:3], R[:3]]}
        ),
        lambda: sb.icfit(sb.Surv(L, R, type="interval2")),
        lambda: sb.icfit('Surv(l, r, type="interval2") ~ 1', {"l": L, "r": R}),
        lambda: sb.ictest(L, R, ["a", "b", "a", "b"]).fit,
    ],
)
def test_ends_and_times_may_be_durations(make):
    fit = make()
    assert_allclose(fit.intmap, [[0, 2, 4, 6], [2, 4, 6, np.inf]])
    assert_allclose(sb.getsurv([2 * DAY, np.timedelta64(72, "h")], fit).S, [0.75, 0.625])


def test_the_plot_and_the_control_take_durations():
    fit = sb.icfit(L, R, conf_int=True, control={"B": 39, "timeEpsilon": DAY / 4})
    assert fit.CI.time[:4].tolist() == [0, 0.25, 1.75, 2.25]
    ax = fit.plot(xlim=(0, 14 * DAY), xscale=7 * DAY, LEGEND=True, XLEG=3 * DAY)
    assert (ax.get_xlim(), ax.xaxis.get_major_formatter()(14)) == ((0, 14), "2")
    assert ax.get_legend().get_bbox_to_anchor().x0 == pytest.approx(
        ax.transData.transform((3, 0))[0]
    )


def test_a_duration_beside_plain_numbers_gets_a_warning():
    with pytest.warns(sb.SurvbridgeWarning, match="R is given as a duration"):
        fit = sb.icfit([0, 2, 4, 6], R)
    with pytest.warns(sb.SurvbridgeWarning, match="times is given as a duration"):
        sb.getsurv(DAY, fit)
