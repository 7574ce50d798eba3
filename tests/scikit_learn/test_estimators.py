"""The estimators and scorers for scikit-learn. It is imported in each test, as it is an extra."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survbridge as sb

extra = pytest.mark.extra
COLUMNS = ["trt", "karno", "age"]


@pytest.fixture
def veteran():
    return sb.datasets.veteran()


@pytest.fixture
def X(veteran):
    return veteran[COLUMNS]


@pytest.fixture
def y(veteran):
    return sb.Surv(veteran.time, veteran.status)


def pipeline(estimator):
    from sklearn.compose import make_column_transformer
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import OneHotEncoder, StandardScaler

    steps = (OneHotEncoder(), ["celltype"]), (StandardScaler(), COLUMNS)
    columns = make_column_transformer(*steps, sparse_threshold=1)
    return Pipeline([("columns", columns), ("nothing", "passthrough"), ("model", estimator)])


def test_scikit_learn_is_loaded_only_on_request_and_its_absence_is_explained():
    code = """
import sys
import survbridge
assert "sklearn" not in [*sys.modules, *survbridge.__all__]
sys.modules["sklearn"] = None
import survbridge.sklearn
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "python -m pip install scikit-learn" in done.stderr


@pytest.mark.parametrize("alpha", [0, 7.5])
def test_fits_and_scores_are_those_of_r(r, veteran, alpha):
    data = veteran.assign(w=1 + np.arange(len(veteran)) % 3)
    train, test = data[::2], data[1::2]
    right = f"ridge(trt, karno, age, theta = {alpha}, scale = FALSE)" if alpha else "trt+karno+age"
    expected = r(
        f"""{{library(survival); formula <- Surv(time, status) ~ {right}
        cox <- coxph(formula, train, weights = w, model = TRUE)
        aft <- survreg(formula, train, weights = w, dist = "lognormal")
        harrell <- function(x)
          concordance(Surv(time, status) ~ x, cbind(test, x), weights = w)[[1]]
        list(cox = c(coef(cox), harrell(-predict(cox, test))), median = predict(aft, test),
             aft = c(coef(aft)[-1], harrell(predict(aft, test))))}}""",
        train=train, test=test,
    )  # fmt: skip
    models = {"cox": sb.sklearn.CoxEstimator(), "aft": sb.sklearn.AFTEstimator(dist="lognormal")}
    for name, model in models.items():
        model.set_params(alpha=alpha).fit(train[COLUMNS], train[["time", "status"]], train.w)
        score = model.score(test[COLUMNS], test[["status", "time"]], test.w)
        assert_allclose([*model.coef_, score], expected[name], rtol=1e-6)
    assert_allclose(models["aft"].predict(test[COLUMNS]), expected["median"], rtol=1e-6)


def test_the_brier_scorer_is_minus_the_score_that_r_proves(r, veteran):
    data = veteran.assign(w=1 + np.arange(len(veteran)) % 3)
    train, test = data[::2], data[1::2]
    with sb.record() as log:
        fit = sb.coxph("Surv(time, status) ~ trt + karno + age", train, weights="w")
        a, b, c = sb.brier(fit, [30, 100, 130], test).brier
    assert sb.validate(log, source="live").ok
    model = sb.sklearn.CoxEstimator().fit(train[COLUMNS], train[["time", "status"]], train.w)
    rows = model, test[COLUMNS], test[["time", "status"]], test.w
    assert sb.sklearn.brier_scorer(100)(*rows) == pytest.approx(-b)
    integral = 70 * (a + b) / 2 + 30 * (b + c) / 2
    assert sb.sklearn.brier_scorer([130, 30, 100])(*rows) == pytest.approx(-integral / 100)


@extra
def test_the_brier_score_of_a_parametric_model_by_hand(X, y):
    """The second row is censored, so the last two stand for one and a half rows each."""
    model, rows = sb.sklearn.AFTEstimator().fit(X, y), X[:4]
    outcomes = sb.Surv([10, 20, 30, 60], [1, 0, 1, 0])
    s = np.exp(
        -((50 / np.exp(model.intercept_ + rows.to_numpy() @ model.coef_)) ** (1 / model.scale_))
    )
    expected = (s[0] ** 2 + 1.5 * s[2] ** 2 + 1.5 * (1 - s[3]) ** 2) / 4
    assert sb.sklearn.brier_scorer(50)(model, rows, outcomes) == pytest.approx(-expected)
    with pytest.raises(sb.InputError, match="followed only to 60"):
        sb.sklearn.brier_scorer(61)(model, rows, outcomes)


@extra
def test_every_form_of_y_gives_one_fit(veteran, X, y):
    time, status = veteran.time.to_numpy(), veteran.status.to_numpy()
    forms = [
        np.rec.fromarrays([status == 1, time], names="event,time"),
        np.column_stack([time, status]),
        np.column_stack([status + 1, time]),
        list(zip(status == 1, time, strict=True)),
        pd.DataFrame({"a": status, "b": pd.to_timedelta(time, "D")}),
    ]
    expected = sb.coxph("Surv(time, status) ~ trt + karno + age", veteran).coefficients
    for form in [y, *forms]:
        model = sb.sklearn.CoxEstimator().fit(X, form)
        pd.testing.assert_series_equal(model.fit_.coefficients, expected)


@extra
def test_a_fold_of_censored_rows_keeps_the_coding_of_the_training_rows(veteran, X):
    coded = veteran[["time"]].assign(status=veteran.status + 1)
    model, censored = sb.sklearn.CoxEstimator().fit(X, coded), coded.status == 1
    scorer, explicit = sb.sklearn.brier_scorer(100), coded.assign(status=~censored)
    assert scorer(model, X[censored], coded[censored]) == scorer(
        model, X[censored], explicit[censored]
    )


@extra
@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([5, 6, 7], "shape"),
        ([[1, 0], [2, 1], [2, 1]], "each of"),
        ([[5, 0], [6, 1], [7, 2]], "neither of"),
        ([[5, 0], [np.nan, 1], [7, 1]], "missing in row 2"),
        ([[5, 0], [6, 0], [7, 0]], "needs an event"),
        ([[5, 0], [6, 1]], "y has 2 rows"),
        (pd.DataFrame({"t": [5, 6, 7], "s": ["dead", "alive", "dead"]}), "text"),
        (sb.Surv([5, 6, 7], pd.Categorical(["censored", "x", "y"])), "competing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unclear_y_is_refused(y, message):
    with pytest.raises(sb.InputError, match=message):
        sb.sklearn.CoxEstimator().fit([[1], [3], [2]], y)


@extra
def test_whole_weights_are_repeated_rows(X, y):
    weights = np.arange(len(y)) % 3
    rows = np.arange(len(y)).repeat(weights)
    for model in sb.sklearn.CoxEstimator(2, ties="breslow"), sb.sklearn.AFTEstimator(2):
        weighted = model.fit(X, y, weights).coef_
        assert_allclose(weighted, model.fit(X.iloc[rows], y[rows]).coef_, rtol=1e-6)


@extra
def test_a_redundant_column_counts_for_nothing(X, y):
    with pytest.warns(sb.SurvbridgeWarning, match="singular"):
        model = sb.sklearn.AFTEstimator().fit(X.assign(time=0), y)
    expected = sb.sklearn.AFTEstimator().fit(X, y).predict_survival(X, 50)
    assert_allclose(model.predict_survival(X.assign(time=1), 50), expected, rtol=1e-6)


@pytest.mark.parametrize("brier", [False, True])
def test_a_search_prefers_the_better_model_and_records_nothing(r, veteran, y, brier):
    from sklearn.model_selection import GridSearchCV

    scoring = sb.sklearn.brier_scorer([30, 90]) if brier else None
    grid = {"model__alpha": [1, 1e9], "model__dist": ["weibull", "lognormal"]}
    search = GridSearchCV(pipeline(sb.sklearn.AFTEstimator()), grid, scoring=scoring, cv=2)
    rows = veteran[:3].set_axis(["a", "b", "a"])
    with sb.record() as log:
        search.set_params(error_score="raise").fit(veteran, y)
        assert len(log) == 0
        found = sb.sklearn.predict_survival(search, rows, [200], given="diagtime", conf_int=0.9)
    assert search.best_params_["model__alpha"] == 1 if brier else search.best_score_ > 0.6
    assert found.fit.index.equals(rows.index)
    assert len(log) == 1
    assert sb.validate(log, source="live").ok
    assert_allclose(pickle.loads(pickle.dumps(search)).predict(rows), search.predict(rows))


@extra
def test_weights_reach_several_scorers_in_other_processes(X, y):
    from sklearn import config_context
    from sklearn.model_selection import GridSearchCV

    weights, train, test = 1 + np.arange(len(y)) % 4, np.arange(90), np.arange(90, len(y))
    scoring = {"c": sb.sklearn.concordance_scorer(), "brier": sb.sklearn.brier_scorer(60)}
    model = sb.sklearn.CoxEstimator().fit(X.iloc[train], y[train], weights[train])
    for routing, n_jobs in (False, 2), (True, 1):
        with config_context(enable_metadata_routing=routing):
            estimator = model.set_fit_request(sample_weight=True) if routing else model
            options = {"scoring": scoring, "refit": False, "cv": [(train, test)], "n_jobs": n_jobs}
            search = GridSearchCV(estimator, {}, **options).fit(X, y, sample_weight=weights)
        for name, scorer in scoring.items():
            expected = scorer(model, X.iloc[test], y[test], weights[test])
            assert search.cv_results_[f"mean_test_{name}"] == pytest.approx([expected])


def with_times(y):
    """Turn the plain target of scikit-learn's checks into times, all of events."""
    if y is None or np.asarray(y).ndim != 1:
        return y
    return sb.Surv(np.exp(np.arcsinh(np.asarray(y, dtype=float))))


@extra
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["CoxEstimator", "AFTEstimator"])
def test_the_checks_of_scikit_learn(name):
    from sklearn.utils.estimator_checks import check_estimator

    class Checked(getattr(sb.sklearn, name)):
        def fit(self, X, y, sample_weight=None):
            return super().fit(X, with_times(y), sample_weight)

        def score(self, X, y, sample_weight=None):
            return super().score(X, with_times(y), sample_weight)

        def __reduce__(self):  # a local class has no name to be pickled by
            return getattr(sb.sklearn, name), (), vars(self)

    if name == "CoxEstimator":
        check_estimator(Checked(1.0, ties="breslow"))  # Efron's repeated rows are not weights
    else:
        reason = "With 30 columns for 15 rows, the scale has no estimate."
        names = [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")]
        check_estimator(Checked(1.0), expected_failed_checks=dict.fromkeys(names, reason))
