"""The options of predict, residuals, confint and anova that validation does not cover."""

import numpy as np
import pandas as pd
import pytest

import survbridge as sb

MODEL = "Surv(time, status) ~ ns(age, 2) + factor(ph.ecog) + strata(sex)"
COSMESIS = "Surv(left, right, type = 'interval2') ~ treatment"


@pytest.fixture
def lung(r):
    return r.dataset("lung").query("inst > 0 and `ph.ecog` < 3").reset_index(drop=True)


@pytest.fixture
def fit(lung):
    return sb.survreg(MODEL, lung, weights="age / 60")


@pytest.fixture
def in_r(r, lung):
    def evaluate(code, **values):
        fitted = f"fit <- survreg({MODEL}, data, weights = age / 60)"
        return r(f"{{{fitted}; {code}}}", data=lung, **values)

    return evaluate


def test_new_data_reuses_levels_bases_and_strata(fit, in_r):
    new = pd.DataFrame({"age": [50, 90], "ph.ecog": [2, 2], "sex": [2, 1]}, index=["x", "y"])
    ours = fit.predict(new, "quantile", se_fit=True, p=[0.05, 0.5, 0.99])
    theirs = in_r("predict(fit, new, 'quantile', se.fit = TRUE, p = c(.05, .5, .99))", new=new)
    np.testing.assert_allclose(ours.fit, theirs["fit"], rtol=1e-6)
    np.testing.assert_allclose(ours.se_fit, theirs["se.fit"], rtol=1e-6)
    assert ours.fit.index.tolist() == ["x", "y"]
    alone = fit.predict(new.loc[["x"]], "quantile", p=0.5)
    assert alone["x"] == pytest.approx(ours.fit.loc["x", 0.5])
    # Only quantiles depend on the stratum.
    pd.testing.assert_series_equal(fit.predict(new.drop(columns="sex")), fit.predict(new))


def test_incomplete_new_rows_follow_na_action(fit):
    new = {"age": [50, np.nan, 60], "ph.ecog": [0, 1, 1]}
    assert fit.predict(new).isna().tolist() == [False, True, False]
    assert fit.predict(new, na_action="omit").index.tolist() == [0, 2]
    with pytest.raises(sb.InputError, match="Row 2 of newdata"):
        fit.predict(new, na_action="fail")


def test_several_strata_terms_are_crossed(lung):
    formula = "Surv(time, status) ~ strata(sex) + strata(age > 60)"
    fit = sb.survreg(formula, lung, subset="sex == 1 | age > 60")
    median = fit.predict({"sex": [2], "age": [70]}, "uquantile", p=0.5)[0]
    assert median == pytest.approx(fit.coefficients.iloc[0] + fit.scale.iloc[2] * np.log(np.log(2)))
    with pytest.raises(sb.InputError, match="stratum 'sex=2, age > 60=FALSE'"):
        fit.predict({"sex": [2], "age": [50]}, "quantile")


def test_predictions_for_new_data_keep_the_offset(lung):
    fit = sb.survreg("Surv(time, status) ~ age + offset(log(sex)) + cluster(inst)", lung)
    assert fit.predict(lung[["age", "sex"]]).tolist() == pytest.approx(fit.fitted().tolist())


def test_a_level_that_the_fit_had_no_rows_for_is_not_predicted(lung):
    with pytest.warns(sb.SurvbridgeWarning, match="singular"):
        fit = sb.survreg("Surv(time, status) ~ factor(ph.ecog)", lung, subset="ph.ecog < 2")
    with pytest.warns(sb.SurvbridgeWarning, match=r"need 'factor\(ph.ecog\)2'"):
        assert fit.predict({"ph.ecog": [0, 1, 2]}).isna().tolist() == [False, False, True]


def test_terms_can_be_chosen_by_label_or_position(fit, in_r):
    theirs = in_r("predict(fit, type = 'terms', terms = 2)")
    for choice in (1, "factor(ph.ecog)"):
        ours = fit.predict(type="terms", terms=choice)
        assert ours.columns.tolist() == ["factor(ph.ecog)"]
        np.testing.assert_allclose(ours.to_numpy().ravel(), np.ravel(theirs), rtol=1e-6)


def test_excluded_rows_come_back_as_nan(r):
    lung = r.dataset("lung")
    fit = sb.survreg("Surv(time, status) ~ wt.loss", lung, na_action="exclude")
    for values in (fit.predict(), fit.residuals("deviance"), fit.residuals("dfbeta").iloc[:, 0]):
        assert values.isna().equals(lung["wt.loss"].isna())


@pytest.mark.parametrize("kind", ["deviance", "dfbeta", "ldcase", "matrix"])
def test_residuals_are_weighted_and_collapsed_as_in_r(fit, in_r, lung, kind):
    theirs = in_r("residuals(fit, kind, collapse = data$inst, weighted = TRUE)", kind=kind)
    ours = fit.residuals(kind, collapse=lung.inst, weighted=True)
    assert ours.index.tolist() == theirs.index.tolist()
    np.testing.assert_allclose(ours.squeeze(), theirs.squeeze(), rtol=1e-6, atol=1e-8)


def test_influence_can_leave_out_the_scales(fit, in_r):
    theirs = in_r("(residuals(fit, 'matrix')[, 'dg'] * model.matrix(fit)) %*% fit$var[1:5, 1:5]")
    np.testing.assert_allclose(fit.residuals("dfbeta", rsigma=False), theirs, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "t"])
def test_dfbeta_of_an_interval_is_the_effect_of_its_weight(bcos, dist):
    def estimates(weight):
        weights = np.where(bcos.index == row, weight, 1)
        return sb.survreg(COSMESIS, bcos, weights, dist=dist).to_frame().estimate.to_numpy()

    row = bcos.index[(bcos.left > 0) & np.isfinite(bcos.right)][0]
    slope = (estimates(1.001) - estimates(0.999)) / 0.002
    dfbeta = sb.survreg(COSMESIS, bcos, dist=dist).residuals("dfbeta")
    np.testing.assert_allclose(dfbeta.loc[row], slope, rtol=1e-5)


def test_the_response_of_an_interval_is_its_likeliest_location(r, bcos):
    fit = sb.survreg(COSMESIS, bcos)
    row = bcos.index[(bcos.left > 0) & np.isfinite(bcos.right)][0]
    code = "optimize(\\(b) diff(pweibull(ends, shape, b)), ends, maximum = TRUE, tol = 1e-9)"
    best = r(code, ends=[bcos.left[row] * 1.0, bcos.right[row]], shape=1 / fit.scale)
    assert (fit.residuals() + fit.fitted())[row] == pytest.approx(best["maximum"][0], rel=1e-6)


@pytest.mark.parametrize("level", [0.9, 0.6827, 0.999])
def test_confint_and_vcov_have_the_labels_of_r(fit, in_r, level):
    theirs = in_r("confint(fit, c(2, 4), level)", level=level)
    pd.testing.assert_frame_equal(fit.confint([1, 3], level), theirs, rtol=1e-6)
    pd.testing.assert_frame_equal(fit.vcov(), in_r("vcov(fit)"), rtol=1e-6)
    np.testing.assert_allclose(fit.extractAIC(3), in_r("extractAIC(fit, k = 3)"))


def test_anova_of_several_fits_agrees_with_r(r, lung):
    models = [
        ("age", "exponential"),
        ("age", "weibull"),
        ("age * sex", "weibull"),
        ("1", "weibull"),
    ]
    fits = [sb.survreg(f"Surv(time, status) ~ {x}", lung, dist=dist) for x, dist in models]
    calls = [f"survreg(Surv(time, status) ~ {x}, data, dist = '{dist}')" for x, dist in models]
    theirs = r(f"anova({', '.join(calls)})", data=lung)
    ours = fits[0].anova(*fits[1:]).table
    assert ours.columns.tolist() == theirs.columns.tolist()
    assert ours.Terms.tolist() == theirs.Terms.tolist()
    assert ours.Test.tolist() == ["", "=", "+sex+age:sex", "-age-sex-age:sex"]
    numbers = ours.columns.drop(["Terms", "Test"])
    np.testing.assert_allclose(ours[numbers], theirs[numbers], rtol=1e-6)
    assert "Pr(>Chi)" not in fits[0].anova(fits[1], test="none").table


def test_anova_without_an_intercept_starts_from_a_predictor_of_zero():
    fit = sb.survreg("Surv(t) ~ x - 1", {"t": [1, 2, 4], "x": [1, 1, 1]}, dist="exponential")
    assert fit.anova().table["-2*LL"].tolist() == pytest.approx([14, 6 * np.log(7 / 3) + 6])


def test_anova_refuses_fits_to_other_data(fit, lung):
    with pytest.raises(sb.InputError, match="same rows"):
        fit.anova(sb.survreg("Surv(time, status) ~ wt.loss", lung, weights="age / 60"))
    with pytest.raises(sb.InputError, match="response or weights"):
        fit.anova(sb.survreg("Surv(time, status) ~ age", lung))
    with pytest.raises(sb.InputError, match="model 2 is a str"):
        fit.anova("Chisq")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda fit: fit.predict({"age": [60], "ph.ecog": [7]}), "level '7'"),
        (lambda fit: fit.predict({"age": [60]}), "no column 'ph.ecog'"),
        (lambda fit: fit.predict(type="risk"), "type must be one of"),
        (lambda fit: fit.predict(type="quantile", p=50), "p must lie from 0 to 1"),
        (lambda fit: fit.predict(type="terms", terms="sex"), "terms must be among"),
        (lambda fit: fit.predict(terms=0), "type is 'response'"),
        (lambda fit: fit.predict(se=True), "argument 'se'"),
        (lambda fit: fit.residuals("martingale"), "type must be one of"),
        (lambda fit: fit.residuals(collapse=[1, 2]), "collapse has 2 values"),
        (lambda fit: fit.confint(level=95), "between 0 and 1"),
        (lambda fit: fit.confint("weight"), "parm must be among"),
    ],
)
def test_bad_input_names_its_cause(fit, use, message):
    with pytest.raises(sb.InputError, match=message):
        use(fit)
