import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from tests.support import assert_follows_conventions

REMISSION = "Surv(time, censor) ~ group"


def test_the_remission_analysis_has_the_values_of_r(remission):
    fit = sb.survreg(REMISSION, remission)
    assert fit.coefficients.round(6).to_dict() == {
        "(Intercept)": 2.248352,
        "groupTreatment": 1.267335,
    }
    assert round(fit.scale, 6) == 0.732194


def test_hand_worked_exponential():
    # Arm a has 2 events in time 10, and arm b has 3 in time 9. The mean is time over events.
    data = {
        "time": [5, 2, 3, np.nan, 2, 4, 3],
        "status": [0, 1, 1, 1, 1, 1, 1],
        "arm": list("abaaabb"),
    }
    fit = sb.survreg("Surv(time, status) ~ arm", data, dist="exponential")
    exact = {"rel": 1e-11}
    assert np.exp(fit.coefficients).tolist() == pytest.approx([5, 3 / 5], **exact)
    assert fit.var.ravel() == pytest.approx([1 / 2, -1 / 2, -1 / 2, 1 / 2 + 1 / 3], **exact)
    full, null = -2 * math.log(5) - 3 * math.log(3) - 5, -5 * math.log(19 / 5) - 5
    assert fit.loglik == pytest.approx([null, full], **exact)
    assert fit.AIC() == pytest.approx(-2 * full + 4, **exact)
    assert fit.BIC() == pytest.approx(-2 * full + 2 * math.log(6), **exact)
    assert (fit.df, fit.idf, fit.df_residual, fit.na_action.tolist()) == (2, 1, 4, [3])
    assert fit.residuals().tolist() == pytest.approx([0, -1, -2, -3, 1, 0], abs=1e-10)
    # A row's score is time / mean - status.
    scores = [1, -1 / 3, -2 / 5, -3 / 5, 1 / 3, 0]
    assert fit.residuals("matrix").dg.tolist() == pytest.approx(scores, abs=1e-10)
    robust = sb.survreg("Surv(time, status) ~ arm", data, dist="exponential", robust=True)
    assert robust.var[0, 0] == pytest.approx((1 + 4 / 25 + 9 / 25) / 4, **exact)


def test_hand_worked_least_squares():
    # The line is 1/2 + 3/2 x, and the residuals are -1/2, 1 and -1/2.
    fit = sb.survreg("Surv(y) ~ x", {"y": [3, 0, 3], "x": [2, 0, 1]}, dist="gaussian")
    assert fit.coefficients.tolist() == pytest.approx([1 / 2, 3 / 2], rel=1e-11)
    assert fit.scale**2 == pytest.approx(1 / 2, rel=1e-11)
    expected = [[5 / 12, -1 / 4, 0], [-1 / 4, 1 / 4, 0], [0, 0, 1 / 6]]
    np.testing.assert_allclose(fit.var, expected, atol=1e-11)


def test_hand_worked_intervals():
    # With q = S(1), the rows (0, 1], (1, 2] and (2, Inf) have the likelihood (1 - q)^2 q^3.
    data = {"left": [1, 0, 2], "right": [2, 1, np.inf]}
    fit = sb.survreg("Surv(left, right, type = 'interval2') ~ 1", data, dist="exponential")
    assert math.exp(-1 / fit.predict()[0]) == pytest.approx(3 / 5, rel=1e-11)
    assert fit.logLik() == pytest.approx(math.log(4 / 25 * 27 / 125), rel=1e-12)


def test_prints_as_r_does(r):
    formula = "Surv(time, status) ~ age + factor(ph.ecog) + strata(sex)"
    lung = r.dataset("lung")
    for call, options in [("", {}), (", robust = TRUE", {"robust": True})]:
        fit = sb.survreg(formula, lung, **options)
        for ours, code in [(fit, "fit"), (fit.summary(True), "summary(fit, correlation = TRUE)")]:
            theirs = r(
                f"{{fit <- survreg({formula}, lung{call}, rel.tol = 1e-13); options(width = 200); "
                f"capture.output({code})}}"
            )
            left_out = ("survreg(", "strata(sex)", "Iterations")
            ours_words, their_words = (
                sorted(word for line in lines if not any(map(line.__contains__, left_out))
                       for word in line.split())
                for lines in (repr(ours).split("\n"), theirs)
            )  # fmt: skip
            assert ours_words == their_words


def test_every_result_follows_the_conventions(remission):
    fit = sb.survreg(REMISSION + " + strata(group)", remission, robust=True)
    simple = sb.survreg("Surv(time, censor) ~ 1", remission, dist="exponential")
    results = [fit, fit.summary(True), fit.anova(), simple, simple.summary(True), simple.anova()]
    predictions = [fit.predict(type=kind, se_fit=True) for kind in ("lp", "quantile")]
    for result in [*results, simple.anova(fit), *predictions]:
        assert_follows_conventions(result)


def test_keeps_the_frame_the_matrix_and_the_score(remission):
    fit = sb.survreg(REMISSION, remission, weights=np.full(42, 2), subset="time > 1", x=True)
    assert fit.x.groupTreatment.sum() == 21
    assert fit.model.shape == (40, 4)
    assert fit.model.index.equals(remission.index[remission.time > 1])
    assert len(fit.y) == len(fit.weights) == 40
    assert np.abs(fit.score).max() < 1e-7


def test_a_bare_surv_stands_in_for_the_formula(remission):
    fit = sb.survreg(sb.Surv(remission.time, remission.censor))
    assert 1 / fit.scale == pytest.approx(1.140822, abs=5e-7)
    assert fit.logLik() == pytest.approx(-116.405407, abs=5e-7)


def test_an_interval_from_zero_is_left_censored(bcos):
    fit = sb.survreg("Surv(left, right, type = 'interval2') ~ 1", bcos)
    assert (round(1 / fit.scale, 4), round(fit.logLik(), 4)) == (1.5, -148.7924)


def test_weights_count_as_repeated_rows_and_leave_the_sandwich_alone(r, remission):
    data = remission.assign(count=np.arange(42) % 3 + 1, subject=np.arange(42))
    fit = sb.survreg(REMISSION, data, weights="count", robust=True)
    theirs = r(
        f"survreg({REMISSION}, data[rep(1:42, data$count), ], cluster = subject)"
        "[c('var', 'naive.var')]",
        data=data,
    )
    np.testing.assert_allclose(fit.var, theirs["var"], rtol=1e-6)
    np.testing.assert_allclose(fit.naive_var, theirs["naive.var"], rtol=1e-6)
    for size in (1e-12, 1e9):
        scaled = sb.survreg(REMISSION, data, weights=data["count"] * size, robust=True)
        np.testing.assert_allclose(scaled.var, fit.var, rtol=1e-8)


@pytest.mark.parametrize("dist", ["weibull", "logistic"])
def test_covariates_on_very_different_scales_fit(r, dist):
    lung = r.dataset("lung")
    plain = sb.survreg("Surv(time, status) ~ age + wt.loss + sex", lung, dist=dist)
    formula = "Surv(time, status) ~ I(age * 1e-6) + I(wt.loss * 1e9) + I(sex + 1e9)"
    fit = sb.survreg(formula, lung, dist=dist)
    units = np.array([1e-6, 1e9, 1])
    np.testing.assert_allclose(fit.coefficients[1:] * units, plain.coefficients[1:], rtol=1e-9)
    np.testing.assert_allclose(fit.to_frame().p_value[1:], plain.to_frame().p_value[1:], rtol=1e-8)


def test_narrow_intervals_give_the_fit_of_exact_times(remission):
    exact = sb.survreg("Surv(time) ~ group", remission)
    fit = sb.survreg("Surv(time, time * (1 + 1e-12), type = 'interval2') ~ group", remission)
    np.testing.assert_allclose(fit.coefficients, exact.coefficients, rtol=1e-9)
    np.testing.assert_allclose(fit.var, exact.var, rtol=1e-8)


def test_a_gross_outlier_does_not_stop_the_search(r):
    times = np.append(np.random.default_rng(1).weibull(20, 3000), 1e12)
    fit = sb.survreg(sb.Surv(times))
    # The Weibull shape k solves 1/k + mean(log t) = sum(t^k log t) / sum(t^k).
    code = "uniroot(\\(k) 1/k + mean(log(t)) - sum(t^k * log(t)) / sum(t^k), c(.01, 5), tol=1e-14)"
    assert 1 / fit.scale == pytest.approx(r(code + "$root", t=times)[0], rel=1e-9)


def test_a_collinear_column_gets_nan_and_no_degree_of_freedom(remission):
    plain = sb.survreg(REMISSION, remission)
    with pytest.warns(sb.SurvbridgeWarning, match="singular: 'copyTreatment'"):
        fit = sb.survreg(REMISSION + " + copy", remission.assign(copy=remission.group))
    assert np.isnan(fit.coefficients["copyTreatment"])
    assert not fit.var[2].any()
    assert "(1 not defined because of singularities)" in repr(fit)
    assert fit.AIC() == pytest.approx(plain.AIC())
    pd.testing.assert_series_equal(fit.coef(complete=False), plain.coef())
    pd.testing.assert_frame_equal(fit.vcov(complete=False), plain.vcov())


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize(
    ("term", "named"),
    [("late", "'lateTRUE'"), ("I(!late)", r"'\(Intercept\)', 'I\(!late\)TRUE'")],
)
def test_a_group_without_events_is_named(remission, dist, term, named):
    data = remission.assign(late=remission.time > 30)
    with pytest.warns(sb.ConvergenceWarning, match=f"estimate of {named} may be infinite"):
        fit = sb.survreg(f"{REMISSION} + {term}", data, dist=dist)
    assert not fit.converged
    assert "may be infinite" in repr(fit)
    # In the limit the group adds nothing to the likelihood.
    rest = sb.survreg(REMISSION, data, subset="!late", dist=dist).to_frame().set_index("term")
    ours = fit.to_frame().set_index("term")
    np.testing.assert_allclose(ours.loc["groupTreatment"], rest.loc["groupTreatment"], rtol=1e-5)


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("Surv(t) ~ 1", {"t": [3, 3, 3]}),
        ("Surv(t) ~ x", {"t": [1.3, 2.7], "x": [0.1, 0.7]}),
        ("Surv(a, b, type = 'interval2') ~ 1", {"a": [1, 2, 1.5], "b": [3, 4, 5]}),
        ("Surv(a, b, type = 'interval2') ~ 1", {"a": [2, 2, np.nan], "b": [np.nan, np.nan, 2]}),
    ],
)
def test_a_scale_that_the_data_cannot_fix_is_named(formula, data):
    with pytest.warns(sb.ConvergenceWarning, match=r"Log\(scale\)"):
        fit = sb.survreg(formula, data)
    assert "did not converge" in repr(fit.summary())


@pytest.mark.parametrize("options", [{"iter_max": 1}, {"maxiter": 1}, {"control": {"iter.max": 1}}])
def test_a_search_cut_short_says_so(remission, options):
    with pytest.warns(sb.ConvergenceWarning, match=r"in 1 iterations, with .*'Log\(scale\)'"):
        fit = sb.survreg(REMISSION, remission, **options)
    assert not fit.converged
    assert "did not converge" in repr(fit)


@pytest.mark.parametrize("init", [[0, 0], [6, -2, 1]])
def test_other_starting_values_reach_the_same_maximum(remission, init):
    fit = sb.survreg(REMISSION, remission, init=init)
    assert fit.coefficients.round(6).tolist() == [2.248352, 1.267335]


def test_a_scale_that_the_distribution_overrides_is_reported(remission):
    with pytest.warns(sb.SurvbridgeWarning, match="fixes the scale at 1"):
        assert sb.survreg(REMISSION, remission, dist="exponential", scale=2).scale == 1


def test_many_rows_span_blocks_in_little_memory(r):
    rng, n = np.random.default_rng(0), 40_000
    data = pd.DataFrame(rng.normal(size=(n, 10)), columns=list("abcdefghij"))
    data = data.assign(time=np.exp(data.a / 2) * rng.weibull(1.5, n), status=rng.integers(0, 2, n))
    tracemalloc.start()
    fit = sb.survreg("Surv(time, status) ~ .", data, robust=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * data.memory_usage().sum()
    theirs = r("survreg(Surv(time, status) ~ ., data, robust = TRUE)$var", data=data)
    np.testing.assert_allclose(fit.var, theirs, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (
            "Surv(time - 6, censor) ~ group",
            {},
            r"weibull distribution needs times above 0.* row \d",
        ),
        ("Surv(time / 0, censor) ~ group", {"dist": "gaussian"}, "finite, but row 1 has inf"),
        ("Surv(time, censor * 0) ~ group", {}, "no events: every time is right-censored"),
        ("Surv(time, censor * 0, type = 'left') ~ 1", {}, "every time is left-censored"),
        ("Surv(time, factor(censor)) ~ group", {}, "type 'mright'"),
        ("time ~ group", {}, "must be Surv"),
        ("Surv(time, censor) ~ grop", {}, "Did you mean 'group'"),
        ("Surv(time, censor) ~ 0", {}, "needs an intercept or a covariate"),
        ("Surv(time, censor) ~ frailty(group)", {}, "frailty"),
        ("Surv(time, censor) ~ I(time * 1e200)", {}, "overflows"),
        ("Surv(time, censor) ~ strata(group)", {"scale": 1}, "but scale fixes the scale"),
        ("Surv(time, censor) ~ strata(group)", {"dist": "exp"}, "exponential distribution fixes"),
        (REMISSION, {"weights": "censor"}, r"positive, but row \d+ has 0"),
        (REMISSION, {"subset": "time > 99"}, "No rows are left"),
        (REMISSION, {"cluster": "time * 0"}, "two or more clusters"),
        (REMISSION, {"dist": "log"}, "dist must be one of"),
        (REMISSION, {"dist": {"name": "Cauchy"}}, "user-defined"),
        (REMISSION, {"dist": "t", "parms": 2}, "must exceed 2"),
        (REMISSION, {"dist": "t", "parms": {"nu": 5}}, "only 'df'"),
        (REMISSION, {"init": [1]}, "init needs 2 values for the coefficients, or 3"),
        (REMISSION, {"init": [-900, 0, 0]}, "zero at init"),
        (REMISSION, {"control": {"debug": 3}}, "does not support 'debug'"),
        (REMISSION, {"maxiter": 5, "iter_max": 6}, "same setting"),
        (REMISSION, {"robust": "FALSE"}, "True or False"),
        (REMISSION, {"ties": "efron"}, "argument 'ties'"),
    ],
)
def test_bad_input_names_its_cause(remission, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.survreg(formula, remission, **options)
