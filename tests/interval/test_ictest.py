from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import survbridge as sb
from tests.cases.interval import RESPONSE, ictest, intervals
from tests.support import assert_follows_conventions

FORMULA = f"{RESPONSE} ~ treatment"
METHODS = ["pclt", "scoretest", "exact.ce", "exact.mc", "wsr.HLY", "wsr.pclt", "wsr.mc"]
FEW = {"nwsr": 50, "np": 50}


def test_prints_as_r_does(bcos):
    assert repr(sb.ictest(FORMULA, bcos)).strip().splitlines() == [
        "Asymptotic Logrank two-sample test (permutation form), Sun's scores",
        "",
        'data:  Surv(left, right, type = "interval2") by treatment',
        "Z = -2.6684, p-value = 0.007622",
        "alternative hypothesis: survival distributions not equal",
        "",
        "                   n Score Statistic*",
        "treatment=Rad     46        -9.141846",
        "treatment=RadChem 48         9.141846",
        "* like Obs-Exp, positive implies earlier failures than expected",
    ]


@pytest.mark.parametrize("method", METHODS)
def test_every_result_follows_the_conventions(method):
    assert_follows_conventions(ictest(np.random.default_rng(3), method))


def test_hand_worked_scores():
    # The hazards are 1/4, 2/3 and 1, and an event scores 1 less their sum so far.
    assert sb.wlr_trafo([1, 2, 2, 4]).tolist() == pytest.approx([3 / 4, 1 / 12, 1 / 12, -11 / 12])
    censored = sb.wlr_trafo(sb.Surv([1, 2, 3], [1, 0, 1]))
    assert censored.tolist() == pytest.approx([2 / 3, -1 / 3, -1 / 3])


@pytest.mark.parametrize(
    ("scores", "dqfunc"),
    [
        ("wmw", lambda u: stats.logistic.pdf(stats.logistic.ppf(u))),
        ("normal", lambda u: stats.norm.pdf(stats.norm.ppf(u))),
        ("logrank2", lambda u: -u * np.log(u)),
    ],
)
def test_general_scores_include_the_others(bcos, scores, dqfunc):
    general = sb.ictest(FORMULA, bcos, scores="general", dqfunc=dqfunc)
    expected = sb.wlr_trafo(bcos.left, bcos.right, scores)
    assert general.scores.tolist() == pytest.approx(expected.tolist(), abs=1e-12)
    assert_follows_conventions(general)


@pytest.mark.parametrize("rho", [0, 1])
def test_on_right_censored_data_u_is_that_of_the_log_rank_test(remission, rho):
    log_rank = sb.survdiff("Surv(time, censor) ~ group", remission, rho=rho)
    test = sb.ictest("Surv(time, censor) ~ group", remission, rho=rho)
    assert test.U[log_rank.n.index].to_numpy() == pytest.approx(log_rank.obs - log_rank.exp)


def test_with_exact_times_nothing_is_imputed(remission):
    options = {"data": remission, "mcontrol": {"nwsr": 3}}
    assert sb.ictest("time ~ group", method="wsr.HLY", **options).statistic == pytest.approx(
        sb.survdiff("Surv(time) ~ group", remission).chisq
    )
    assert sb.ictest("time ~ group", method="wsr.pclt", **options).statistic == pytest.approx(
        sb.ictest("time ~ group", remission).statistic ** 2
    )


@pytest.mark.parametrize("seed", range(20))
def test_exact_p_values_count_every_permutation(seed):
    rng = np.random.default_rng(seed)
    data = intervals(rng, 11)
    first = np.arange(11) < rng.integers(1, 11)
    test = sb.ictest(data.left, data.right, first, scores=["wmw", "logrank1"][seed % 2])
    scores = test.scores.to_numpy()
    sums, seen = np.array(list(map(sum, combinations(scores, first.sum())))), scores[first].sum()
    tails = [abs(sums) > abs(seen) - 1e-8, sums < seen + 1e-8, sums > seen - 1e-8]
    expected = np.mean([*tails, tails[1] & tails[2]], axis=1)
    assert test.p_values.to_numpy()[1:] == pytest.approx(expected, rel=1e-10)


def test_exact_wilcoxon_reaches_samples_that_cannot_be_listed():
    rng = np.random.default_rng(0)
    early, late = rng.random(40), rng.random(45) + 0.2
    options = {"scores": "wmw", "method": "exact.network", "alternative": "greater"}
    test = sb.ictest([*early, *late], None, [0] * 40 + [1] * 45, **options)
    expected = stats.mannwhitneyu(early, late, alternative="less", method="exact")
    assert test.p_value == pytest.approx(expected.pvalue, rel=1e-9)


def test_exact_test_of_two_times_is_fishers_far_into_the_tail():
    time, arm = np.repeat([1, 2, 1, 2], [900, 600, 600, 900]), np.repeat([1, 2], 1500)
    test, law = sb.ictest(time, group=arm, method="exact.ce"), stats.hypergeom(3000, 1500, 1500)
    assert test.p_values["p.gte"] == pytest.approx(law.sf(899), rel=1e-9, abs=0)
    assert test.p_values["p.equal"] == pytest.approx(law.pmf(900), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("n", "variable", "exact", "method"),
    [
        (20, "arm", None, "exact.network"),
        (20, "arm", False, "pclt"),
        (20, "site", None, "exact.mc"),
        (20, "dose", True, "exact.mc"),
        (21, "arm", None, "pclt"),
        (21, "arm", True, "exact.mc"),
    ],
)
def test_the_method_is_chosen_by_rs_rule(n, variable, exact, method):
    data = intervals(np.random.default_rng(0), n)
    assert sb.ictest(f"{RESPONSE} ~ {variable}", data, exact=exact).algorithm == method


def test_a_rule_of_ones_own_sees_the_scores_and_groups(bcos):
    def rule(x, group, exact):
        return "scoretest" if (len(x), len(set(group)), exact) == (94, 2, None) else "pclt"

    assert sb.ictest(FORMULA, bcos, methodRule=rule).algorithm == "scoretest"


@pytest.mark.parametrize("method", METHODS)
def test_the_phrase_names_the_side_that_is_tested(method):
    # Group b comes first and fails first, though it sorts second.
    data = {"t": [1, 2, 3, 5, 4, 6, 7, 8], "g": list("bbbbaaaa"), "dose": [9, 8, 8, 7, 3, 2, 2, 1]}
    options = {"method": method, "alternative": "greater", "mcontrol": FEW}
    test = sb.ictest("t ~ g", data, **options)
    assert (test.alt_phrase, test.p_value < 0.1) == ("g=a has later event times", True)
    if method not in ("exact.ce", "wsr.HLY"):
        trend = sb.ictest("t ~ dose", data, **options)
        assert trend.alt_phrase == "higher group implies earlier event times"
        assert trend.p_value < 0.1


@pytest.mark.parametrize("method", ["pclt", "scoretest", "exact.network"])
def test_row_order_changes_no_two_sided_p_value(bcos, method):
    one, other = (sb.ictest(FORMULA, rows, method=method) for rows in (bcos[::4], bcos[::4][::-1]))
    assert one.p_value == pytest.approx(other.p_value, rel=1e-12)
    assert one.U.to_dict() == pytest.approx(other.U.to_dict())


@pytest.mark.parametrize("method", ["pclt", "scoretest", "exact.mc", "wsr.pclt", "wsr.mc"])
def test_a_trend_does_not_depend_on_the_covariates_units(method):
    data = intervals(np.random.default_rng(1), 40)
    found = [
        sb.ictest(data.left, data.right, dose, method=method, mcontrol=FEW).p_values.tolist()
        for dose in (data.dose, data.dose * 1e-8, data.dose * 1e8 + 1e12)
    ]
    assert np.ravel(found) == pytest.approx(found[0] * 3, rel=1e-9)


@pytest.mark.parametrize("method", ["exact.mc", "wsr.mc"])
def test_random_methods_depend_on_the_seed_alone(bcos, method):
    def p_values(**options):
        control = {"nmc": 10_500, "nwsr": 150, "np": 20, **options.pop("mcontrol", {})}
        test = sb.ictest(FORMULA, bcos[::3], method=method, mcontrol=control, **options)
        return test.p_values.tolist(), test.call.arguments["mcontrol"].get("seed")

    assert p_values() == p_values(n_jobs=2) != p_values(seed=5)
    fresh, seed = p_values(mcontrol={"setSEED": False})
    assert p_values(seed=seed)[0] == fresh


def test_monte_carlo_limits_are_clopper_and_pearsons(bcos):
    test = sb.ictest(FORMULA, bcos[::2], method="exact.mc", alternative="less")
    expected = stats.binomtest(round(1000 * test.p_value) - 1, 999).proportion_ci(0.99)
    assert test.p_conf_int == pytest.approx(expected)


def test_icfit_is_checked_before_it_is_trusted(bcos):
    test = sb.ictest(FORMULA, bcos)
    assert sb.ictest(FORMULA, bcos, icFIT=test.fit).p_value == pytest.approx(test.p_value)
    with pytest.raises(sb.InputError, match="not the NPMLE of all these rows"):
        sb.ictest(FORMULA, bcos, icFIT=sb.icfit(FORMULA, bcos)[0])


def test_scores_keep_the_users_row_labels(bcos):
    bcos.loc[2, "treatment"] = None
    test = sb.ictest(FORMULA, bcos.set_axis(bcos.index + 100), na_action="exclude")
    assert test.scores.index[test.scores.isna()].tolist() == [102]
    assert "1 observation deleted due to missingness" in repr(test)


def test_several_groups_have_no_sides():
    data = intervals(np.random.default_rng(0), 30)
    with pytest.warns(sb.SurvbridgeWarning, match="has no sides"):
        test = sb.ictest(f"{RESPONSE} ~ site", data, alternative="less")
    assert (test.alternative, test.parameter) == ("two.sided", 2)


def test_a_variance_that_is_not_positive_gives_no_p_value():
    # The rows of the second group could have failed at any time.
    with pytest.warns(sb.SurvbridgeWarning, match="no p-value"):
        test = sb.ictest([0, 2, 0, 0], [1, 3, 9, 9], list("aabb"), method="scoretest")
    assert np.isnan(test.p_value)
    assert_follows_conventions(test)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (FORMULA, {"subset": "treatment == 'Rad'"}, "only 'treatment=Rad'.*use icfit"),
        (f"{RESPONSE} ~ 1", {}, "two or more groups"),
        (f"{FORMULA} + left", {}, "the one variable"),
        (f"{RESPONSE} ~ strata(treatment)", {}, "strata"),
        (f"{RESPONSE} ~ right", {}, "right must be finite, but row 1"),
        (FORMULA, {"subset": "right == Inf"}, "censored on one side"),
        ("I(0 * left) ~ treatment", {}, "nothing to test"),
        (FORMULA, {"method": "exact.ce"}, "too many permutations.*exact.mc"),
        (f"{RESPONSE} ~ left", {"method": "exact.network"}, "for two samples"),
        (f"{RESPONSE} ~ left", {"method": "wsr.HLY"}, "use 'wsr.pclt'"),
        (FORMULA, {"method": "scoretest", "scores": "normal"}, "needs a permutation method"),
        (FORMULA, {"scores": "general"}, "needs a function dqfunc"),
        (FORMULA, {"dqfunc": np.sqrt}, "only with scores='general'"),
        (FORMULA, {"scores": "general", "dqfunc": np.log}, "gave -inf at 0"),
        (FORMULA, {"scores": "general", "dqfunc": lambda u: min(u, 1 - u)}, "NumPy array"),
        (FORMULA, {"scores": "general", "dqfunc": lambda u: u}, "the same score"),
        (FORMULA, {"rho": 0.5}, "rho must be 0"),
        (FORMULA, {"mcontrol": {"digits": 3}}, "setting 'digits'"),
        (FORMULA, {"mcontrol": {"nmc": 0}}, "nmc must be at least 1"),
    ],
)
def test_bad_input_names_its_cause(bcos, formula, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.ictest(formula, bcos, **options)
