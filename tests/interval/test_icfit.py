import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import survbridge as sb
from tests.cases.interval import RESPONSE, intervals
from tests.support import assert_follows_conventions

FORMULA = f"{RESPONSE} ~ treatment"
INF = np.inf


@pytest.fixture
def fit(bcos):
    return sb.icfit(FORMULA, bcos)


def test_an_interval_may_fail_at_its_right_end_but_not_at_its_left():
    assert sb.icfit([1, 3], [3, 3]).pf.to_dict() == {"[3,3]": 1}
    assert sb.icfit([1, 1], [3, 1]).pf.to_dict() == {"[1,1]": 0.5, "(1,3]": 0.5}


def test_lin_and_rin_reverse_that():
    ends = {"Lin": True, "Rin": [False, True]}
    assert sb.icfit([1, 3], [3, 3], **ends).pf.to_dict() == {"[1,3)": 0.5, "[3,3]": 0.5}
    assert sb.icfit([1, 1], [3, 1], **ends).pf.to_dict() == {"[1,1]": 1}


@pytest.mark.parametrize("seed", range(10))
def test_with_only_right_censoring_it_is_kaplan_meier(seed):
    rng = np.random.default_rng(seed)
    time, event = rng.integers(0, 15, 40), rng.random(40) < 0.6
    times = np.unique(time)
    product = np.cumprod([1 - (event & (time == t)).sum() / (time >= t).sum() for t in times])
    assert pytest.approx(product, abs=1e-9) == sb.getsurv(times, sb.icfit(sb.Surv(time, event))).S


@pytest.mark.parametrize("seed", range(10))
def test_row_order_changes_nothing(seed):
    data = intervals(np.random.default_rng(seed), 40)
    one, other = (sb.icfit(f"{RESPONSE} ~ arm", rows) for rows in (data, data[::-1]))
    assert one.to_frame().equals(other.to_frame())


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_unit_of_time_changes_no_mass(bcos, unit):
    plain, scaled = (sb.icfit(bcos.left * by, bcos.right * by) for by in (1, unit))
    assert scaled.pf.tolist() == plain.pf.tolist()


def test_the_clique_matrix_gives_the_kuhn_tucker_gradient(bcos, fit):
    pooled = sb.icfit(bcos.left, bcos.right)
    assert pooled.A.shape == (94, 12)
    assert (1 / (pooled.A @ pooled.pf.to_numpy())) @ pooled.A == pytest.approx(94, rel=1e-9)
    assert fit.A is None


def test_every_form_of_input_gives_the_same_fit(bcos):
    expected = sb.icfit(bcos.left, bcos.right).pf
    surv = sb.Surv(bcos.left.replace(0, np.nan), bcos.right, type="interval2")
    assert sb.icfit(surv).pf.equals(expected)
    assert sb.icfit(formula=f"{RESPONSE} ~ 1", data=bcos).pf.equals(expected)
    assert sb.icfit(L=list(bcos.left), R=list(bcos.right)).pf.equals(expected)
    assert sb.icfit("t ~ 1", {"t": [2, 1, 2, 2]}).pf.to_dict() == {"[1,1]": 0.25, "[2,2]": 0.75}


def test_strata_are_picked_by_position_or_label(bcos, fit):
    alone = sb.icfit(FORMULA, bcos, subset="treatment == 'RadChem'")
    for picked in (fit[1], fit[-1], fit["treatment=RadChem"], list(fit)[1]):
        assert picked.to_frame().equals(alone.to_frame())
    with pytest.raises(sb.InputError, match="2 strata, counted from 0"):
        fit[2]
    with pytest.raises(sb.InputError, match="Did you mean 'treatment=Rad'"):
        fit["treatment=rad"]


def test_any_start_reaches_the_same_estimate(bcos, fit):
    cold = sb.icfit(bcos.left, bcos.right)
    assert sb.icfit(bcos.left, bcos.right, cold).numit < cold.numit / 2
    for start in (fit[0], {"pf": [1], "intmap": [[100], [200]]}):
        warm = sb.icfit(bcos.left, bcos.right, start)
        assert warm.pf.to_dict() == pytest.approx(cold.pf.to_dict(), abs=1e-9)


def test_prints_as_r_does(fit):
    lines = repr(fit.summary()).splitlines()
    assert lines[:3] == ["treatment=Rad:", "  Interval Probability", "1    (4,5]      0.0463"]
    assert lines[-1] == "11  (48,60]      0.0552"
    assert "1 (0.33,0.67]        0.33" in repr(sb.icfit([1 / 3, 1, 5], [2 / 3, 1, INF]).summary(2))
    assert "[1,]    4    6    7   11   24   33   38   46" in repr(fit[0])
    for result in (fit, fit[1], fit.summary(), sb.getsurv([4.5, 9], fit)):
        assert_follows_conventions(result)


def test_dropped_rows_are_counted(bcos):
    bcos.loc[[3, 60], "treatment"] = None
    fit = sb.icfit(FORMULA, bcos)
    assert fit.na_action.tolist() == [3, 60]
    assert "2 observations deleted due to missingness" in repr(fit.summary())


def test_a_fit_that_stops_early_says_so(bcos):
    with pytest.warns(sb.ConvergenceWarning, match="did not converge in 2 iterations"):
        fit = sb.icfit(FORMULA, bcos, control={"maxit": 2})
    assert not fit.converged
    assert "did not converge for treatment=Rad." in repr(fit)
    assert "did not converge" in repr(fit.summary())


def test_no_events_put_all_mass_beyond_the_last_time():
    with pytest.warns(sb.SurvbridgeWarning, match="Every row is right-censored"):
        assert sb.icfit([1, 3, 2], INF).pf.to_dict() == {"(3,Inf)": 1}


def test_getsurv_conventions():
    fit, times = sb.icfit([1, 3, 4, 7], [2, 3, 6, INF]), [0, 1.25, 2, 3, 4.5, 7, INF]
    assert (4 * sb.getsurv(times, fit).S).tolist() == [4, 3.75, 3, 2, 1.75, 1, 0]
    assert (4 * sb.getsurv([*times, 8], fit, "left").S).tolist() == [4, 4, 3, 2, 2, 1, 0, 1]
    assert (4 * sb.getsurv([*times, 8], fit, "right").S).tolist() == [4, 3, 3, 2, 1, 1, 0, 0]
    assert np.flatnonzero(~sb.getsurv(times, fit).unique_mle).tolist() == [1, 4]
    with pytest.raises(sb.InputError, match="Time 8 lies in an unbounded interval"):
        sb.getsurv(8, fit)
    with pytest.raises(sb.InputError, match="missing at value 2"):
        sb.getsurv([1, np.nan], fit)
    with pytest.raises(sb.InputError, match="the times and then"):
        sb.getsurv(fit, [1])


def test_bootstrap_limits_of_two_equal_groups_are_binomial():
    control = {"B": 999, "timeEpsilon": 0.5}
    band = sb.icfit([2, 6] * 6, [4, 8] * 6, conf_int=True, control=control).CI
    low, high = stats.binom.ppf([0.025, 0.975], 12, 0.5) / 12
    edge = stats.binomtest(12, 12).proportion_ci().low
    assert band.time.tolist() == [0, 0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5]
    assert band.lower[[0, 1, 2, 7, 8, 9]] == pytest.approx([edge] * 3 + [0] * 3)
    assert band.upper[[0, 1, 2, 3, 4, 9]] == pytest.approx([1] * 5 + [1 - edge])
    assert band.lower[3:7] == pytest.approx([low] * 4, abs=1 / 11)
    assert band.upper[5:9] == pytest.approx([high] * 4, abs=1 / 11)


def test_bootstrap_depends_on_the_seed_alone(bcos):
    def limits(data, **options):
        fit = sb.icfit(FORMULA, data, conf_int=True, control={"B": 39}, **options)
        assert_follows_conventions(fit)
        assert_follows_conventions(fit[1].CI)
        return pd.concat(band.to_frame() for band in fit.CI)

    data = bcos[::4]
    assert limits(data).equals(limits(data[::-1], n_jobs=2))
    assert not limits(data).equals(limits(data, seed=1))


def test_plot_shades_where_the_curve_is_not_determined():
    ax = sb.icfit([1, 3, 4, 7], [2, 3, 6, INF]).plot()
    boxes = [path.get_extents().extents.tolist() for path in ax.collections[0].get_paths()]
    assert boxes == [[1, 0.75, 2, 1], [4, 0.25, 6, 0.5], [7, 0, ax.get_xlim()[1], 0.25]]
    corners = [[0, 1], [1, 1], [2, 0.75], [3, 0.75], [3, 0.5], [4, 0.5], [6, 0.25], [7, 0.25]]
    assert ax.lines[0].get_xydata()[:-1].tolist() == corners
    assert ax.get_ylim()[0] < 0
    assert ax.get_legend() is None


@pytest.mark.parametrize(
    ("options", "height", "label"),
    [
        ({"shade": False}, 0.465558, "Survival"),
        ({"dtype": "cdf"}, 0.534442, "Cumulative Distribution"),
        ({"dtype": "link"}, np.log(-np.log(0.465558)), "Transformed Distribution"),
        ({"dtype": "link", "dlink": special.logit, "YLAB": "y"}, np.log(0.534442 / 0.465558), "y"),
    ],
)
def test_plot_types(fit, options, height, label):
    ax = fit.plot(**options)
    assert dict(ax.lines[0].get_xydata())[46] == pytest.approx(height, abs=1e-5)
    assert ax.get_ylabel() == label
    assert len(ax.collections) == 2 * (options.get("dtype") == "cdf")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(fit.strata.index)


def test_plot_options(bcos, fit):
    limited = sb.icfit(bcos.left[:15], bcos.right[:15], conf_int=True, control={"B": 39})
    ax = limited.plot(estpar={"col": "red"}, cipar={"lty": 3}, yscale=100, LEGEND=True, XLEG=5)
    assert [line.get_linestyle() for line in ax.lines] == ["-", ":", ":"]
    assert ax.lines[0].get_color() == "red"
    assert ax.lines[1].get_ydata().tolist() == limited.CI.lower.tolist()
    assert ax.yaxis.get_major_formatter()(0.25, 0) == "25"
    assert len(limited.plot(conf_int=False).lines) == 1
    with pytest.raises(sb.InputError, match="conf_int=True"):
        fit.plot(conf_int=True)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 3], [2, 2]), {}, "row 2 has L = 3 and R = 2"),
        (([1, np.nan], [2, 2]), {}, "L is missing in row 2"),
        (([1, INF], [2, INF]), {}, "cannot be infinite, but row 2"),
        (([1, 2], [2, 3, 4]), {}, "2 values"),
        (([], []), {}, "no rows"),
        ((["a"], [1]), {}, "must be numeric"),
        (([1, 2], [2, 2]), {"Lin": False}, "exact time needs both Lin and Rin true, but row 2"),
        (([1, 2], [2, 3]), {"Lin": [0, 2]}, "Lin must be True or False"),
        (([1], [2]), {"subset": [True]}, "go with a formula"),
        (([1], [2]), {"weights": [1]}, "argument 'weights'"),
        (([1], [2]), {"initfit": "initEMICM"}, "initEMICM"),
        (([1], [2]), {"control": {"initfitOpts": {}}}, "setting 'initfitOpts'"),
        (([1], [2]), {"control": {"B": 20}, "conf_int": True}, "'B': 39"),
        ((), {}, "needs a formula"),
        ((pd.DataFrame({"left": [1], "right": [2]}),), {}, "data frame cannot come first"),
        (("Surv(a, b, d) ~ 1", {"a": [0], "b": [1], "d": [1]}), {}, "type 'counting'"),
        ((f"{RESPONSE} ~ 1", {"left": [None, -1], "right": [2, 3]}), {}, "row 2 has -1"),
        (("Surv(t, d) ~ 1", {"t": [None, 1, INF], "d": [1, 1, 0]}), {}, "infinite, but row 3"),
        (("t ~ offset(t)", {"t": [1]}), {}, "offset"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(sb.InputError, match=message):
        sb.icfit(*arguments, **options)
