import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survbridge as sb
from survbridge.survival.curves import turnbull
from tests.support import assert_follows_conventions

FORMULA = 'Surv(left, right, type = "interval2") ~ treatment'


def test_hand_worked_left_censoring():
    # The likelihood is p1 * p2 * (p1 + p2) * p4, which is greatest at 3/8, 3/8 and 1/4.
    fit = sb.survfit(sb.Surv([3, 1, 2, 5, 4], [0, 0, 1, 0, 1], type="left"))
    assert fit.time.tolist() == [1, 2, 2.5, 4, 4.5]
    assert_allclose(fit.surv, [5 / 8, 1 / 4, 1 / 4, 0, 0], rtol=1e-10)
    assert_allclose(fit.n_event, [15 / 8, 15 / 8, 0, 5 / 4, 0], rtol=1e-10)


def test_intervals_that_touch_do_not_overlap_and_step_at_their_midpoints():
    fit = sb.survfit(sb.Surv([0, 2, 3, 6], [2, 3, 5, np.inf], type="interval2"))
    assert fit.time.tolist() == [1, 2.5, 4, 6]
    assert_allclose(fit.surv, [3 / 4, 1 / 2, 1 / 4, 1 / 4], rtol=1e-10)


def test_without_intervals_it_is_kaplan_meier(remission):
    right = np.where(remission.censor == 1, remission.time, np.nan)
    fit = sb.survfit(sb.Surv(remission.time, right, type="interval2"))
    plain = sb.survfit("Surv(time, censor) ~ 1", remission)
    for name in ("time", "n_risk", "n_event", "surv", "std_err", "lower"):
        assert_allclose(getattr(fit, name), getattr(plain, name), rtol=1e-12)


def test_breast_cosmesis_reaches_the_maximum_where_r_stops_early(bcos):
    fit = sb.survfit(FORMULA, bcos)
    assert fit.converged
    assert_allclose(fit["treatment=Rad"].summary([8, 42]).surv, [0.831622, 0.465558], atol=1e-6)
    for result in (fit, fit.summary()):
        with pytest.warns(sb.SurvbridgeWarning, match="limits are rough"):
            assert_follows_conventions(result)


def test_no_convergence_is_told(bcos, monkeypatch):
    monkeypatch.setattr(turnbull, "npmle", functools.partial(turnbull.npmle, max_iterations=1))
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.survfit(FORMULA, bcos)
    assert not fit.converged
    assert "did not converge" in repr(fit)


@pytest.mark.parametrize(
    "options", [{"stype": 2}, {"ctype": 2}, {"start_time": 5}, {"id": "left"}, {"cluster": "left"}]
)
def test_options_that_r_ignores_are_refused(bcos, options):
    with pytest.raises(sb.UnsupportedError, match=f"'{next(iter(options))}' for left- or interval"):
        sb.survfit(FORMULA, bcos, **options)


def test_left_after_right_names_the_row():
    with pytest.raises(sb.InputError, match="row 2: 5 > 4"):
        sb.survfit(FORMULA, {"left": [1, 5], "right": [2, 4], "treatment": [1, 1]})
