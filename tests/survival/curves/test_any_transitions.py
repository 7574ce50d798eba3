import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbridge as sb
from survbridge.survival.curves import sweep
from tests.analyses import trial
from tests.analyses.multistate import EVENTS, courses
from tests.cases.multistate import curves

# 1 falls ill at 1 and recovers at 3. 2 falls ill at 2 and dies at 4. 3 and 4 are censored.
FOUR = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 2, 3, 4],
        "start": [0, 1, 3, 0, 2, 0, 0],
        "stop": [1, 3, 5, 2, 4, 5, 5],
        "state": ["well", "ill", "well", "well", "ill", "well", "ill"],
        "event": pd.Categorical(
            ["ill", "well", "-", "ill", "dead", "-", "-"], ["-", "well", "ill", "dead"]
        ),
    }
)
GIVEN = {"id": "id", "istate": "state"}


def test_illness_recovery_and_death_by_hand():
    fit = sb.survfit(f"{EVENTS} ~ 1", FOUR, **GIVEN)
    assert (fit.states, fit.t0, fit.p0.tolist()) == (("well", "ill", "dead"), 1, [0.75, 0.25, 0])
    # Nobody is censored before 5, so the curves are the shares of the four, with binomial errors.
    shares = np.array([[2, 2, 0], [1, 3, 0], [2, 2, 0], [2, 1, 1], [2, 1, 1]]) / 4
    assert_allclose(fit.pstate, shares)
    assert_allclose(fit.std_err, np.sqrt(shares * (1 - shares) / 4), atol=1e-15)
    assert_allclose(fit.se0, [np.sqrt(3 / 64), np.sqrt(3 / 64), 0])
    assert fit.transition_names == ("2:1", "1:2", "2:3")
    assert_allclose(fit.cumhaz[-1], [1 / 3, 1 / 3 + 1 / 2, 1 / 2])
    assert fit.n_risk.tolist() == [[3, 1, 0], [2, 2, 0], [1, 3, 0], [2, 2, 0], [2, 1, 0]]
    assert fit.to_frame().n_censor.sum() == 3
    # From 1 to 4.5 the four are ill for 2, 2, 0 and 3.5.
    table, ill = fit.summary(rmean=4.5).table, np.array([2, 2, 0, 3.5])
    assert_allclose(table.loc["ill", ["rmean", "se(rmean)"]], [ill.mean(), ill.std() / 2])


def test_p0_is_taken_by_place_or_by_name():
    fit = sb.survfit(f"{EVENTS} ~ 1", FOUR, p0={"ill": 1}, **GIVEN)
    assert_allclose(fit.pstate[2:4], [[1 / 3, 2 / 3, 0], [1 / 3, 1 / 3, 1 / 3]])
    assert fit.se0 is None
    assert_allclose(sb.survfit(f"{EVENTS} ~ 1", FOUR, p0=[0, 1, 0], **GIVEN).pstate, fit.pstate)


def test_the_general_routine_gives_the_closed_form_of_competing_risks():
    options = {"weights": "weight", "cluster": "site", "layout": "3.6"}
    closed = sb.survfit("Surv(time, cause) ~ sex", trial(), **options)
    general = sb.survfit("Surv(time, cause) ~ sex", trial(), p0=[1, 0, 0], **options)
    for name in ("pstate", "std_err", "cumhaz", "std_chaz", "std_auc", "n_risk", "n_censor"):
        assert_allclose(getattr(general, name), getattr(closed, name), atol=1e-11)


@pytest.mark.parametrize("cells", [0, sweep._BLOCK_CELLS])
def test_the_errors_are_the_derivatives_in_each_clusters_weight(monkeypatch, cells):
    monkeypatch.setattr(sweep, "_BLOCK_CELLS", cells)
    data = courses(40)

    def fit(site=None):
        weights = data.weight * (1 + 1e-7 * (data.site == site))
        options = {"weights": weights, "cluster": "site", "se_fit": site is None}
        return sb.survfit(f"{EVENTS} ~ arm", data, **options, **GIVEN)

    whole = fit()
    slopes = [(fit(site).pstate - whole.pstate) / 1e-7 for site in data.site.unique()]
    assert_allclose(whole.std_err, np.sqrt(np.square(slopes).sum(axis=0)), atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"start": [0, 1, 2, 0, 2, 0, 0]}, {}, "overlap in time: subject 1 "),
        ({"start": [0, 1, 3, 0, 3, 0, 0]}, {}, "gap in time: subject 2 "),
        ({"state": "well"}, {}, "change state with no event: subject 1 "),
        ({}, {"id": None}, "need id="),
        ({}, {"p0": [0.5, 0.6, 0]}, "add up to 1"),
        ({}, {"p0": {"sick": 1}}, "p0 names 'sick'"),
        ({}, {"start_time": -1}, "nobody is at risk at time -1"),
        ({"event": 1}, {}, "'istate' unless the event is a factor"),
    ],
)
def test_bad_input_names_its_cause(changes, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.survfit(f"{EVENTS} ~ 1", FOUR.assign(**changes), **GIVEN | options)


@pytest.mark.parametrize("seed", [2, 6, 16])
def test_random_histories_agree_with_r(r, seed):
    r.check(curves(np.random.default_rng(seed)), explained=True)


def test_a_state_entered_before_start_time_is_remembered(r):
    fit = sb.survfit(f"{EVENTS} ~ 1", FOUR, id="id", start_time=1.5)
    # At time 3, subjects 1 and 2 are ill, and one of them recovers.
    assert fit.cumhaz[-1, fit.transition_names.index("3:2")] == 0.5
    r.check(fit, explained=True)


@pytest.mark.parametrize(
    "seed",
    [50_000_008, 70_000_008, 70_000_040],
    ids=["unset memory", "clusters with start_time", "errors of picked states at the start"],
)
def test_rs_rarer_faults_are_explained(r, seed):
    r.check(curves(np.random.default_rng(seed)), explained=True)
